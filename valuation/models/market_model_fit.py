"""An index's market model, from its curve and caplet volatilities."""

from math import isqrt

import numpy as np

from marketdata.quotes.models import MARKET_MODEL, MARKET_MODEL_DEFAULTS
from products.core.arrays import Floats
from products.core.dates.tenor import parse_tenor
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.lognormal import lognormal_deviations
from valuation.models.market_model import MarketModel, MarketModelPaths, Shape
from valuation.models.paths import Paths, Simulation
from valuation.models.steps import Steps, beyond_limit
from valuation.volatility.interpolation import column_of

_MOST_CELLS = 2**26  # of the paths, at eight bytes each
_MOST_A_YEAR = 4


def market_model_simulation(market: Market, index: str, setting: ModelSetting, last_day: int) -> Simulation:
    from valuation.volatility.caplets import caplet_volatilities  # it imports the pricers, which import this

    definition, quotes = market.reference.index(index), market.quotes(MARKET_MODEL + index)
    is_overnight, months = definition.tenor is None, parse_tenor(definition.tenor or "1D").months
    per_year = min(max(12 // max(months, 1), 1), _MOST_A_YEAR)
    most = isqrt(2 * _MOST_CELLS // setting.paths) - 1
    if (needed := Steps.reaching(market.day, per_year, last_day).number) > most:
        beyond_limit(market, f"{setting.model} with {setting.paths} paths", most, per_year, "Choose fewer --paths")
    # The last period needs the forward after it.
    steps = Steps(market.day, per_year, min(needed, most) + 1)

    accrual, starts = steps.accrual(definition.basis), steps.node_days[:-1]
    interest = steps.interest(market.curve(index))
    shape = column_of([quotes.get(name, MARKET_MODEL_DEFAULTS[name]) for name in Shape._fields])
    years = (np.arange(steps.number) + is_overnight / 3) / per_year
    normal = caplet_volatilities(market, index, steps.node_days[1:] - 1 if is_overnight else starts) * np.sqrt(years)
    shifted, remedy = interest / accrual + shape[:1], f"Load a larger {MARKET_MODEL}{index} shift, then run eod again."
    deviations = lognormal_deviations(market, f"{setting.model} on {index}, shifted,", starts, shifted, normal, remedy)

    def draw(forwards: Floats, spreads: Floats, plain: Floats) -> Paths:
        model = MarketModel(steps, accrual, is_overnight, forwards, spreads, Shape(*plain))
        return MarketModelPaths(model, setting.paths, setting.factors)

    factors = f"{setting.factors} factor{'s' * (setting.factors > 1)}"
    return Simulation(f"{setting.model}, {factors}, {setting.paths} paths", (interest, deviations, shape), draw)
