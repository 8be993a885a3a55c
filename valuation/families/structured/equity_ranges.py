"""An equity's closing price, as what a range watches. It is taken to be independent of rates."""

import numpy as np

from marketdata.quotes.series import EQUITY_VOLATILITY, VOL_OF_VOL
from products.core.arrays import Days, Floats
from products.core.dates.tenor import parse_tenor
from products.core.notation import stored_number
from products.reference.series import Series
from valuation.families.structured.watched import Outlook, Watched
from valuation.families.underlyings.forwards import equity_forwards
from valuation.market.market import Market
from valuation.numerics.option_formulas import years_between
from valuation.volatility.interpolation import Rows, column_of
from valuation.volatility.quoting import Quoting
from valuation.volatility.smile import Smile


def _smile(market: Market, curve: str, days: Days) -> Smile | None:
    """On a forward of one. Volatility is linear in the log of the strike, and total variance in time."""
    today, points = np.array([market.day]), {}
    for tenor, volatility in market.quotes(curve).items():
        if tenor != VOL_OF_VOL:
            expiry, _, strike = tenor.partition(":")
            points[int(parse_tenor(expiry).after(today)[0]), stored_number(strike or "1")] = volatility
    if not points:
        market.lacks_quotes(f"{curve} quotes")
        return None
    expiry_days, strikes = map(np.array, zip(*sorted(points), strict=True))
    quoted, (expiries, row) = (
        column_of([points[p] for p in sorted(points)]),
        np.unique(expiry_days, return_inverse=True),
    )
    smiles, times = Rows(row, np.log(strikes)), years_between(market.day, expiries)
    earlier, later, weight = Rows(np.zeros(len(times), dtype=np.int64), expiries).between(0 * days, days)

    def volatilities(strike: Floats) -> Floats:
        one, other = (smiles.at(quoted, at, np.log(strike)) for at in (earlier, later))
        first, second = times[earlier] * (1 - weight), times[later] * weight
        found: Floats = np.sqrt((one * one * first + other * other * second) / (first + second))
        return found

    return Smile(Quoting(curve, 0.0), np.ones(len(days)), years_between(market.day, days), volatilities)


class WatchedEquity(Watched):
    def __init__(self, series: Series) -> None:
        self._series, self.weights, self.calendar = series, {series.name: 1.0}, series.calendar

    def published_on(self, days: Days) -> Days:
        return self._series.published_on(days)

    def outlook(self, market: Market, days: Days, pay: Days) -> Outlook:
        forward = equity_forwards(market, self._series, days)
        smile = _smile(market, EQUITY_VOLATILITY + self._series.name, days)

        def chance_above(level: Floats) -> Floats:
            strike = np.where(level > 0, level / forward, 1.0)
            return smile.digitals(strike, 1.0) if smile else np.full(len(days), np.nan)

        return Outlook("black", chance_above)
