"""An index's short-rate trees, from its curve and quotes.

- `binomial`: normal, with no mean reversion, in the manner of Ho and Lee (1986).
- `black_derman_toy`: lognormal and binomial (Black, Derman and Toy, 1990), on at-the-money caplet volatilities.
- `hull_white_tree`: trinomial (Hull and White, 1994), on the parameters of the Hull-White model.
"""

from collections.abc import Callable, Iterable
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from marketdata.quotes.models import HULL_WHITE, SIGMA
from products.core.arrays import Floats
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.hull_white.fit import hull_white
from valuation.models.lognormal import lognormal_deviations
from valuation.models.monte_carlo.paths import Simulation
from valuation.models.steps import Steps, beyond_limit
from valuation.models.trees.building import (
    TreeStep,
    binomial_tree,
    trinomial_branches,
    trinomial_spacing,
    trinomial_tree,
)
from valuation.models.trees.paths import TreePaths, moves_within_steps
from valuation.numerics.dual import value_of
from valuation.numerics.option_formulas import DAYS_IN_YEAR
from valuation.volatility.caplets import caplet_volatilities

MOST_STEPS = 800
MOST_NODES = 1_601
_LEAST_SIGMA = 1e-9


class Tree(NamedTuple):
    """How to grow a tree that is fitted to one market."""

    steps: Steps
    parameters: tuple[Floats, ...]  # they carry derivatives when risk is being taken
    grow: Callable[..., Iterable[TreeStep]]  # given the parameters as plain arrays. It may end early, or in NaN


def _steps(market: Market, setting: ModelSetting, last_day: int) -> tuple[Steps, Floats]:
    """The steps, and what to add to each one's parameter: NaN for one that stands for all beyond the limit."""
    steps = Steps.reaching(market.day, setting.steps, last_day)
    if steps.number > MOST_STEPS:
        beyond_limit(market, setting.model, MOST_STEPS, setting.steps, "Choose fewer `steps` or another model")
        steps = steps._replace(number=MOST_STEPS + 1)
    return steps, np.where(np.arange(steps.number) < MOST_STEPS, 0.0, np.nan)


def _binomial(market: Market, index: str, setting: ModelSetting, last_day: int) -> Tree:
    steps, unreached = _steps(market, setting, last_day)
    sigma = market.quotes(HULL_WHITE + index).get(SIGMA)
    if sigma is None:
        market.lacks_quotes(f"{HULL_WHITE}{index} {SIGMA} quotes, which the binomial model needs,")
    gap = 2 * steps.accrual(market.reference.index(index).basis) / np.sqrt(setting.steps)
    gaps = (np.nan if sigma is None else sigma) * gap + unreached
    interest = steps.interest(market.curve(index))
    return Tree(steps, (interest, gaps), partial(binomial_tree, is_lognormal=False))


def _black_derman_toy(market: Market, index: str, setting: ModelSetting, last_day: int) -> Tree:
    steps, unreached = _steps(market, setting, last_day)
    definition = market.reference.index(index)
    moves = np.arange(steps.number)
    interest = steps.interest(market.curve(index))
    starts = steps.node_days[:-1]
    last_fixings = starts if definition.tenor else np.maximum(steps.node_days[1:] - 1, starts)
    normal = caplet_volatilities(market, index, last_fixings) * np.sqrt(moves / setting.steps)
    rates = interest / steps.accrual(definition.basis)
    remedy = "Choose another model with `set_model()`."
    deviations = lognormal_deviations(market, f"{setting.model} on {index}", starts, rates, normal, remedy)
    gaps = deviations * (2 / np.sqrt(np.maximum(moves, 1))) + unreached
    return Tree(steps, (interest, gaps), partial(binomial_tree, is_lognormal=True))


def _hull_white_tree(market: Market, index: str, setting: ModelSetting, last_day: int) -> Tree:
    steps, _ = _steps(market, setting, last_day)
    model = hull_white(market, index)
    years = 1 / setting.steps
    days = steps.node_days[: MOST_STEPS + 1]

    def spacing(sigmas: Floats) -> Floats:
        variance = model.with_parameters(np.zeros(1), np.maximum(sigmas, _LEAST_SIGMA)).variance(days)
        return trinomial_spacing(np.sqrt(np.diff(variance) / np.diff(days) * DAYS_IN_YEAR), years)

    reversion = float(value_of(model.mean_reversion)[0])
    spaced = spacing(value_of(model.sigmas))
    is_fitted = np.isfinite(spaced + reversion).all()
    # The branches are held as the parameters move, so that values are continuous in them.
    middles = list(trinomial_branches(reversion, spaced, years, MOST_NODES)) if is_fitted else []
    if is_fitted and len(middles) < len(spaced):
        market.lacks(
            "model_limit",
            f"{setting.model} on {index} would need more than {MOST_NODES:,} nodes in a step, as sigma falls so far. "
            "Choose fewer `steps`, or hull_white, with `set_model()`.",
        )
    parameters = model.mean_reversion, model.sigmas
    return Tree(steps, parameters, lambda pull, sigmas: trinomial_tree(pull[0], spacing(sigmas), years, middles))


TREES: dict[str, Callable[[Market, str, ModelSetting, int], Tree]] = {
    "binomial": _binomial,
    "black_derman_toy": _black_derman_toy,
    "hull_white_tree": _hull_white_tree,
}


def described(setting: ModelSetting) -> str:
    """The tree, as it is stored with a mark."""
    steps = "steps" if setting.steps > 1 else "step"
    return f"{setting.model}, {setting.steps} {steps} a year"


def tree_simulation(market: Market, index: str, setting: ModelSetting, last_day: int) -> Simulation:
    if moves_within_steps(setting.steps):
        last_day += ceil(DAYS_IN_YEAR / setting.steps)
    steps, parameters, grow = TREES[setting.model](market, index, setting, last_day)
    return Simulation(
        f"{described(setting)}, up to {setting.paths} paths",
        parameters,
        lambda *plain: TreePaths(steps, list(grow(*plain)), setting.paths),
    )
