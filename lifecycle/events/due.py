"""The scheduled events that are due: those that the terms call for, less those that have fired."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from events.event_type import EventType
from events.lifecycle.base import LegEvent
from events.lifecycle.interest import Maturity, MaturityResult
from lifecycle.cohorts import Cohort
from persistence.journal.view import View
from persistence.queries.lifecycle_queries import EventKey, stored_events
from products.core.dates.days import iso
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

Result = Mapping[str, Any] | None
_WHOLE_TRADE = 0
_iso = lru_cache(maxsize=None)(iso)


def scheduled_events(
    pricer: PortfolioPricer, market: Market, after: int, through: int
) -> Iterator[tuple[EventKey, Result]]:
    """Events dated in (after, through], with their results where the market allows."""
    ids = pricer.portfolio.ids
    for leg_pricer in pricer.pricers:
        trade, number = leg_pricer.block.trade, leg_pricer.block.number
        for leg, type, day, period, result in leg_pricer.events(market, after, through):
            yield (ids[trade[leg]], type, int(number[leg]), period, _iso(day)), result
    last = pricer.last_days(market)
    for row in np.flatnonzero((last > after) & (last <= through) & ~pricer.ends_early(market)).tolist():
        date = _iso(int(last[row]))
        yield (ids[row], str(Maturity.TYPE), _WHOLE_TRADE, date, date), MaturityResult(last_flow_date=date)


def event_entries(
    view: View, cohort: Cohort, pricer: PortfolioPricer, market: Market, unpaid: Collection[str]
) -> dict[tuple[str, str, str], list[LegEvent[Any]]]:
    """The body of one journal entry for each trade, date and type. A trade in `unpaid` does not mature yet.

    An event whose outcome has changed fires again as a new revision. One that is no longer called for is withdrawn.
    """
    stored = stored_events(view, cohort.portfolio.ids, cohort.after, market.day)
    entries: dict[tuple[str, str, str], list[LegEvent[Any]]] = defaultdict(list)

    def fire(key: EventKey, revision: int, result: Result) -> None:
        trade_id, type, leg, period, date = key
        entries[trade_id, date, type].append(
            {"type": type, "leg": leg, "period": period, "revision": revision, "result": result}
        )

    for key, result in scheduled_events(pricer, market, cohort.after, market.day):
        revision, outcome = stored.pop(key, (0, None))
        if result is None or (key[1] == EventType.MATURITY and key[0] in unpaid):
            continue
        if outcome != (result.get("rate"), result.get("notional"), result.get("amount")):
            fire(key, revision + 1, result)
    for key, (revision, outcome) in sorted(stored.items()):
        if outcome is not None:
            fire(key, revision + 1, None)
    return entries
