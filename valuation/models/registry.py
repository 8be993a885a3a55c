"""The models that can drive a Monte Carlo simulation."""

from collections.abc import Callable

from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.hull_white.fit import hull_white_simulation
from valuation.models.libor_market_model.fit import market_model_simulation
from valuation.models.monte_carlo.paths import Simulation
from valuation.models.trees.fit import tree_simulation

SIMULATIONS: dict[str, Callable[[Market, str, ModelSetting, int], Simulation]] = {
    "hull_white": hull_white_simulation,
    "market_model": market_model_simulation,
    "binomial": tree_simulation,
    "black_derman_toy": tree_simulation,
}


def simulation_of(market: Market, index: str, setting: ModelSetting, last_day: int) -> Simulation:
    """The chosen model, fitted to the market.

    `last_day` bounds the states and maturities, and has no effect on the paths.
    """
    return SIMULATIONS[setting.model](market, index, setting, last_day)
