"""Bermudan and European exercise rights, under whichever model is chosen.

    value on an exercise date = max(value of what exercise brings, expected discounted value on the next date)

Hull-White has a closed form for one date, and a grid for more. Trees roll back by backward induction, and the LIBOR
market model uses Longstaff-Schwartz regression.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice, takewhile

import numpy as np

from products.core.arrays import Bools, Floats, sum_by
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.exercise_rights import ExerciseRights, RightValues
from valuation.models.hull_white.fit import hull_white
from valuation.models.hull_white.grid import MOST_EXPOSURE, HullWhiteGrid
from valuation.models.hull_white.jamshidian import european_rights
from valuation.models.hull_white.model import HullWhite
from valuation.models.simulated_rights import simulated_values
from valuation.models.steps import Steps
from valuation.models.trees.fit import TREES, described
from valuation.models.trees.rights import TreeRights
from valuation.numerics.dual import value_of
from valuation.numerics.finite_differences import with_finite_differences

Engine = Callable[[ExerciseRights], RightValues]
_HULL_WHITE = "hull_white"
_TREE_CELLS_AT_ONCE = 2_000_000  # opportunities times steps


def _in_parts(rights: ExerciseRights, description: str, parts: Iterable[tuple[Bools, Engine]]) -> RightValues:
    """Values each marked part of the rights with its own engine.

    A right that is in no part is worth nothing. The last part that has any rights describes the model.
    """
    values = np.zeros(rights.count)
    errors = None
    finders = []
    for is_in, engine in parts:
        if is_in.any():
            part = engine(rights.only(is_in))
            rows = np.flatnonzero(is_in)
            values = values + sum_by(rows, part.values, rights.count)
            description = part.description
            finders.append((is_in[rights.right], part.find_probabilities))
            if part.standard_errors is not None:
                errors = sum_by(rows, part.standard_errors, rights.count)

    def probabilities() -> Floats:
        by_opportunity = np.zeros(len(rights.day))
        for opportunities, find in finders:
            by_opportunity[opportunities] = find()
        return by_opportunity

    return RightValues(values, description, errors, probabilities)


def _closed_form(model: HullWhite, rights: ExerciseRights) -> RightValues:
    """Jamshidian's formula, for rights with one date each."""
    values, probabilities = european_rights(model, rights)
    return RightValues(values, _HULL_WHITE, None, lambda: probabilities)


def _on_grid(market: Market, model: HullWhite, rights: ExerciseRights) -> RightValues:
    grid = HullWhiteGrid(rights)
    plain = model.with_parameters(value_of(model.mean_reversion), value_of(model.sigmas))
    if grid.is_too_wide(plain):
        market.lacks(
            "bad_quote",
            f"under Hull-White a bond's log price would have a deviation above {MOST_EXPOSURE} by an exercise date, "
            "which is beyond the lattice. Check the volatility and mean reversion, then run eod again.",
        )

    def kernel(amounts: Floats, *parameters: Floats) -> Floats:
        return grid.values(model.with_parameters(*parameters), amounts)

    values = with_finite_differences(market, kernel, [rights.present_value], [model.mean_reversion, model.sigmas])
    return RightValues(values, _HULL_WHITE, None, partial(grid.probabilities, plain, value_of(rights.present_value)))


def _under_hull_white(market: Market, model: HullWhite, rights: ExerciseRights) -> RightValues:
    is_european = np.bincount(rights.right, minlength=rights.count) == 1
    parts = [(is_european, partial(_closed_form, model)), (~is_european, partial(_on_grid, market, model))]
    return _in_parts(rights, _HULL_WHITE, parts)


def _hull_white_values(market: Market, index: str, setting: ModelSetting, rights: ExerciseRights) -> RightValues:
    return _under_hull_white(market, hull_white(market, index), rights)


def _tree_values(market: Market, index: str, setting: ModelSetting, rights: ExerciseRights) -> RightValues:
    """In batches that bound the memory. A right that ends beyond the last step that can be fitted is NaN."""
    last_days = rights.last_days()
    steps, parameters, grow = TREES[setting.model](market, index, setting, int(last_days.max()))
    tree = list(takewhile(lambda column: np.isfinite(column.discounts).all(), grow(*map(value_of, parameters))))

    def rolled_back(batch: ExerciseRights) -> RightValues:
        own_steps = Steps.reaching(market.day, setting.steps, int(batch.last_days().max()))
        on_tree = TreeRights(own_steps, batch)

        def kernel(amounts: Floats, *plain: Floats) -> Floats:
            return on_tree.values(list(islice(grow(*plain), own_steps.number)), amounts)

        values = with_finite_differences(market, kernel, [batch.present_value], parameters)
        probabilities = partial(on_tree.probabilities, tree[: own_steps.number], value_of(batch.present_value))
        return RightValues(values, described(setting), None, probabilities)

    def unknown(batch: ExerciseRights) -> RightValues:
        probabilities = partial(np.full, len(batch.day), np.nan)
        return RightValues(np.full(batch.count, np.nan), described(setting), None, probabilities)

    is_reached = steps.position(last_days) <= len(tree)
    batch_of = np.cumsum(np.bincount(rights.right)) * len(tree) // _TREE_CELLS_AT_ONCE
    batches = [(is_reached & (batch_of == number), rolled_back) for number in np.unique(batch_of)]
    return _in_parts(rights, described(setting), [(~is_reached, unknown), *batches])


ENGINES: dict[str, Callable[[Market, str, ModelSetting, ExerciseRights], RightValues]] = {
    _HULL_WHITE: _hull_white_values,
    "hull_white_tree": _tree_values,
    "black_derman_toy": _tree_values,
    "market_model": simulated_values,
}


def bermudan_values(market: Market, index: str, setting: ModelSetting, rights: ExerciseRights) -> RightValues:
    """Each right's value to its holder.

    One with no date after the market's day needs no model. One that lacks data is NaN.
    """
    is_open = np.bincount(rights.right, minlength=rights.count) > 0
    can_wait = np.bincount(rights.right[rights.day > market.day], minlength=rights.count) > 0
    certainty = HullWhite(market.day, np.zeros(1), np.zeros(1), np.zeros(0, dtype=np.int64))

    def at_once(due: ExerciseRights) -> RightValues:
        return _under_hull_white(market, certainty, due)._replace(description=setting.model)

    by_model = partial(ENGINES[setting.model], market, index, setting)
    return _in_parts(rights, setting.model, [(is_open & ~can_wait, at_once), (can_wait, by_model)])
