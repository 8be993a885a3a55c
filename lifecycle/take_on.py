"""Our own value of trades on the day on which they were taken on."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lifecycle.market.markets import DailyMarkets
from products.core.arrays import Floats
from products.core.dates.days import day_of
from products.portfolio import Portfolio, Style, Version
from products.reference.catalogue import Reference
from valuation.portfolio.pricer import PortfolioPricer


def opens_on(version: Version) -> str | None:
    """The date of its opening value. A cancelled trade has none, nor has a part that was split off after a take-on."""
    return version.taken_on if version.points and version.first_date == version.taken_on else None


def pricers_at_take_on(
    versions: Sequence[Version], styles: Mapping[int, Style], reference: Reference
) -> Iterator[tuple[list[int], PortfolioPricer]]:
    """For each take-on date: the rows of its trades, and their pricer for the flows after it."""
    rows_by_date = defaultdict(list)
    for row, version in enumerate(versions):
        rows_by_date[version.first_date].append(row)
    for date, rows in rows_by_date.items():
        day = day_of(date)
        yield rows, PortfolioPricer(Portfolio([versions[row] for row in rows], styles, day), reference, day)


def values_at_take_on(versions: Sequence[Version], styles: Mapping[int, Style], markets: DailyMarkets) -> Floats:
    """Each trade's PV at the end of its take-on date, in its own currency. NaN where that day's data is missing."""
    values = np.zeros(len(versions))
    for rows, pricer in pricers_at_take_on(versions, styles, markets.reference):
        values[rows] = pricer.present_values(markets.on(pricer.after))
    return values
