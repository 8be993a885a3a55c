"""An index's LIBOR market model. Each forward's volatility is scaled to reprice its at-the-money caplet."""

from math import isqrt

import numpy as np

from marketdata.quotes.models import MARKET_MODEL, MARKET_MODEL_DEFAULTS
from products.core.arrays import Floats
from products.core.dates.tenor import parse_tenor
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.libor_market_model.model import MarketModel, MarketModelPaths, VolatilityShape
from valuation.models.lognormal import lognormal_deviations
from valuation.models.monte_carlo.paths import Paths, Simulation
from valuation.models.steps import Steps, beyond_limit
from valuation.numerics.dual import column_of
from valuation.volatility.caplets import caplet_volatilities

_MOST_CELLS = 2**26  # of the paths, at eight bytes each
_MOST_A_YEAR = 4


def market_model_simulation(market: Market, index: str, setting: ModelSetting, last_day: int) -> Simulation:
    """Each forward is as long as the index's tenor, but from a quarter to a year."""
    definition = market.reference.index(index)
    quotes = market.quotes(MARKET_MODEL + index)
    is_overnight = definition.tenor is None
    months = parse_tenor(definition.tenor or "1D").months
    per_year = min(max(12 // max(months, 1), 1), _MOST_A_YEAR)
    most = isqrt(2 * _MOST_CELLS // setting.paths) - 1
    needed = Steps.reaching(market.day, per_year, last_day).number
    if needed > most:
        beyond_limit(market, f"{setting.model} with {setting.paths} paths", most, per_year, "Choose fewer `paths`")
    # The last period needs the forward after it.
    steps = Steps(market.day, per_year, min(needed, most) + 1)

    accrual = steps.accrual(definition.basis)
    starts = steps.node_days[:-1]
    interest = steps.interest(market.curve(index))
    shape = column_of([quotes.get(name, MARKET_MODEL_DEFAULTS[name]) for name in VolatilityShape._fields])
    in_own_period = 1 / 3 if is_overnight else 0.0  # of a period's variance
    years = (np.arange(steps.number) + in_own_period) / per_year
    last_fixings = steps.node_days[1:] - 1 if is_overnight else starts
    normal = caplet_volatilities(market, index, last_fixings) * np.sqrt(years)
    shifted = interest / accrual + shape[:1]
    remedy = f"Load a larger {MARKET_MODEL}{index} shift, then run eod again."
    deviations = lognormal_deviations(market, f"{setting.model} on {index}, shifted,", starts, shifted, normal, remedy)

    def draw(forwards: Floats, spreads: Floats, plain: Floats) -> Paths:
        model = MarketModel(steps, accrual, is_overnight, forwards, spreads, VolatilityShape(*plain))
        return MarketModelPaths(model, setting.paths, setting.factors)

    factors = f"{setting.factors} factors" if setting.factors > 1 else f"{setting.factors} factor"
    return Simulation(f"{setting.model}, {factors}, {setting.paths} paths", (interest, deviations, shape), draw)
