"""Our own value of trades on the day on which they were taken on."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from lifecycle.market.markets import DailyMarkets
from products.core.arrays import Floats
from products.core.dates.days import day_of
from products.portfolio import Portfolio, Style, Version
from valuation.portfolio.pricer import PortfolioPricer


def opens_on(version: Version) -> str | None:
    """The date of its opening value. A cancelled trade has none, nor has a part that was split off after a take-on."""
    return version.taken_on if version.points and version.first_date == version.taken_on else None


def values_at_take_on(versions: Sequence[Version], styles: Mapping[int, Style], markets: DailyMarkets) -> Floats:
    """Each trade's PV at the end of its take-on date, in its own currency. NaN where that day's data is missing."""
    rows_by_date = defaultdict(list)
    for row, version in enumerate(versions):
        rows_by_date[version.first_date].append(row)
    values = np.zeros(len(versions))
    for date, rows in rows_by_date.items():
        day = day_of(date)
        portfolio = Portfolio([versions[row] for row in rows], styles, day)
        values[rows] = PortfolioPricer(portfolio, markets.reference, day).present_values(markets.on(day))
    return values
