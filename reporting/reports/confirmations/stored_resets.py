"""A trade's resets as the journal has them, each with the revisions that it replaced and the fixings behind it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from events.event_type import EventType
from events.lifecycle.resets import Reset
from lifecycle.market.markets import Markets
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.queries.journal_queries import entries
from persistence.queries.trade_queries import Styles, latest_versions
from products.core.dates.days import BEGINNING, day_of
from products.portfolio import Portfolio
from valuation.portfolio.pricer import PortfolioPricer
from valuation.pricing.index_rates import RateWorking

_LENGTH_OF_A_DATE = len("2025-03-17")


class StoredReset(NamedTuple):
    """One revision of one period's reset."""

    entry: Entry
    leg: int
    period: str
    result: Mapping[str, Any]
    replaces: "StoredReset | None"

    @property
    def date(self) -> str:
        """When its last fixing was published."""
        return str(self.entry.effective_date)

    @property
    def start(self) -> str:
        """Of its period."""
        return self.period[-_LENGTH_OF_A_DATE:]


def standing_resets(view: View, trade_id: str) -> list[StoredReset]:
    """The latest revision of each, unless it was withdrawn. An amendment may move a period's reset to another day."""
    standing: dict[tuple[int, str, str | None], StoredReset] = {}
    last_of_period: dict[tuple[int, str], StoredReset] = {}
    for entry in entries(view, trade_id=trade_id, types=[EventType.RESET]):
        for event in entry.event_as(Reset).events:
            leg, period, result = event["leg"], event["period"], event["result"]
            if result is None:
                standing.pop((leg, period, entry.effective_date), None)
                continue
            reset = StoredReset(entry, leg, period, result, last_of_period.get((leg, period)))
            standing[leg, period, entry.effective_date] = last_of_period[leg, period] = reset
    return sorted(standing.values(), key=lambda reset: (reset.leg, reset.period))


def working_of(view: View, reset: StoredReset) -> RateWorking | None:
    """How its rate was worked out, from the terms and fixings that were known when it was stored."""
    then = view.at(reset.entry.sequence)
    trade_id = str(reset.entry.trade_id)
    portfolio = Portfolio([latest_versions(then, [trade_id])[trade_id]], Styles(then))
    market = Markets(then).on(day_of(reset.date))
    for pricer in PortfolioPricer(portfolio, then.reference, BEGINNING).pricers:
        rates = pricer.index_rates(market) if reset.leg in pricer.block.number else None
        if rates is not None:
            is_of_leg = pricer.block.number[rates.periods.leg] == reset.leg
            rows = np.flatnonzero(is_of_leg & (rates.periods.start == day_of(reset.start)))
            return rates.working(market, int(rows[0])) if len(rows) else None
    return None
