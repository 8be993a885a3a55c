"""An index's Hull-White model: from its quoted parameters, or else calibrated to swaptions."""

import numpy as np

from marketdata.quotes.models import HULL_WHITE, MEAN_REVERSION, SIGMA
from marketdata.quotes.volatility import SWAPTION_VOLATILITY
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.hull_white.calibration import HullWhiteFit, calibrated
from valuation.models.hull_white.model import HullWhite, HullWhitePaths
from valuation.models.monte_carlo.paths import Simulation
from valuation.volatility.quoting import built_on_curves
from valuation.volatility.swaptions import at_the_money_quotes


def hull_white_fit(market: Market, index: str) -> HullWhiteFit | None:
    """The calibration to swaptions. None if sigma is quoted, or there is nothing to fit it to."""

    def build() -> HullWhiteFit | None:
        parameters = market.quotes(HULL_WHITE + index)
        if SIGMA in parameters or not market.quotes(SWAPTION_VOLATILITY + index):
            return None
        quoted = at_the_money_quotes(market, index)
        return calibrated(market, index, parameters.get(MEAN_REVERSION), quoted) if quoted else None

    return built_on_curves(market, ("hull_white", index), build)


def hull_white(market: Market, index: str) -> HullWhite:
    """The model to value with. Its parameters are NaN where quotes are missing or cannot be fitted."""
    quotes = market.quotes(HULL_WHITE + index)
    one = np.ones(1)
    if SIGMA not in quotes:
        fit = hull_white_fit(market, index)
        if fit and fit.is_good:
            return fit.model
        if not fit:
            market.lacks_quotes(
                f"{HULL_WHITE}{index} {SIGMA} quotes, or {SWAPTION_VOLATILITY}{index} quotes to fit it to,"
            )
    elif MEAN_REVERSION not in quotes:
        market.lacks_quotes(f"{HULL_WHITE}{index} {MEAN_REVERSION} quotes")
    reversion, sigma = (quotes.get(name, np.nan) * one for name in (MEAN_REVERSION, SIGMA))
    return HullWhite(market.day, reversion, sigma, np.zeros(0, dtype=np.int64))


def hull_white_simulation(market: Market, index: str, setting: ModelSetting, last_day: int) -> Simulation:
    model = hull_white(market, index)
    return Simulation(
        f"hull_white, {setting.paths} paths",
        (model.mean_reversion, model.sigmas),
        lambda *parameters: HullWhitePaths(model.with_parameters(*parameters), last_day, setting.paths),
    )
