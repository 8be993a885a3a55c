"""Tying the opening values of trades that were taken on to our own values on that date."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from lifecycle.market.markets import Markets
from lifecycle.take_on import opens_on, pricers_at_take_on
from operations.controls.alerts import replace_alerts, stored_alerts
from operations.controls.items import QueueItem
from operations.reconciliation.differences import PriceDifference
from operations.verification.items import PRICE_DIFFERENCE, capped, item_of, thresholds_of
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.market_history import days_written_after
from persistence.queries.take_on_queries import (
    opening_pvs,
    openings_counted_since,
    take_ons_written_since,
    taken_on_chunks,
)
from persistence.queries.trade_queries import Selection, Styles, latest_versions
from products.core.arrays import Bools, Floats
from products.core.dates.days import NEVER, day_of, iso
from products.portfolio import Version
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.risk.deltas import close_deltas
from valuation.risk.dv01 import dv01s
from valuation.risk.market import QuoteMarket

_TAKE_ON = "take-on"  # leads the scope of each date's alerts
_SEE_REPORT = "See `report('take-on')`."
_TRADES_VALUED_TOGETHER = 12_500


class TieOut(NamedTuple):
    """A trade's opening value beside our own, on its terms as they now stand."""

    version: Version
    values: PriceDifference  # `other` is the opening value. A DV01 is found only where the two differ


def tie_outs(markets: Markets, versions: Iterable[Version]) -> Iterator[TieOut]:
    """For those of the trades that have a take-on of their own, a bounded number at a time."""
    view = markets.view
    styles = Styles(view)
    taken_on = list(filter(opens_on, versions))
    for first in range(0, len(taken_on), _TRADES_VALUED_TOGETHER):
        batch = taken_on[first : first + _TRADES_VALUED_TOGETHER]
        given = opening_pvs(view, batch)
        for _, pricer in pricers_at_take_on(batch, styles, markets.reference):
            market = markets.on(pricer.after)
            pv = pricer.present_values(market)
            opening = np.array([float(given.get(trade_id, nan)) for trade_id in pricer.portfolio.ids])
            to_base = pricer.in_base(market, view.base_currency, np.ones(len(pricer)))
            dv01 = _dv01s(pricer, market, view.base_currency, pv, np.abs(pv - opening) >= 0.005)
            figures = zip(pv.tolist(), opening.tolist(), to_base.tolist(), dv01.tolist(), strict=True)
            for version, own in zip(pricer.portfolio.versions, figures, strict=True):
                yield TieOut(version, PriceDifference(version.trade_id, version.currency, *own))


def _dv01s(pricer: PortfolioPricer, market: Market, base: str, pv: Floats, is_wanted: Bools) -> Floats:
    """In base currency; NaN for the trades that are not wanted."""
    each_dv01 = np.full(len(pricer), nan)
    if is_wanted.any():
        wanted = PortfolioPricer(pricer.portfolio.only(is_wanted), pricer.reference, pricer.after)
        with_derivatives = QuoteMarket.over(market)
        deltas = close_deltas(wanted, with_derivatives, base, pv[is_wanted])
        each_dv01[is_wanted] = dv01s(deltas, with_derivatives.factors.listed, len(wanted), pricer.reference)
    return each_dv01


class _Findings(NamedTuple):
    """Of the opening values that were checked."""

    far: Sequence[QueueItem] = ()  # one for each that differs by much from our own value
    unvalued: Sequence[Version] = ()  # the trades that we have no value of on their take-on date

    def warnings(self) -> Iterator[str]:
        if self.far:
            yield f"{_values_are(len(self.far))} far from our own value on the take-on date. {_SEE_REPORT}"
        yield from (item.message for item in _unvalued_items(self.unvalued))


def check_written_take_ons(work: UnitOfWork) -> list[str]:
    """Ties out the take-ons that a transaction has booked or changed, and warns of those that do not tie."""
    return list(_check(work, take_ons_written_since(work, work.began_at)).warnings())


def check_closed_take_ons(work: UnitOfWork) -> None:
    """Ties out those that a transaction's closes have counted. Their market may have changed since their booking."""
    _check(work, openings_counted_since(work, work.began_at))


def check_take_ons_on_new_market(work: UnitOfWork) -> list[str]:
    """Ties out again each date with an alert, if a transaction has written quotes or fixings that can bear on it."""
    dates = {item.day for items in _standing(work).values() for item in items}
    if not dates:
        return []
    curves, indices = days_written_after(work, work.began_at)
    earliest = min(map(min, (*curves.values(), *indices.values())), default=NEVER)
    reached = {iso(day) for day in dates if day >= earliest}
    if not reached:
        return []
    return list(_check(work, {each.trade_id for each in _all_taken_on(work) if each.taken_on in reached}).warnings())


def _standing(view: View) -> dict[str, list[QueueItem]]:
    return {scope: items for scope, items in stored_alerts(view).items() if scope.startswith(f"{_TAKE_ON} ")}


def _all_taken_on(view: View) -> list[Version]:
    return [version for chunk in taken_on_chunks(view, Selection()) for version in chunk]


def _check(work: UnitOfWork, trade_ids: Collection[str]) -> _Findings:
    """Replaces those trades' alerts, and gives what was found of them."""
    if not trade_ids:
        return _Findings()
    view = work.at(work.known_at)  # with reference data of its own, so that a check pins no definition
    standing = _standing(view)
    kept = [item for items in standing.values() for item in items if item.trade_id not in trade_ids]
    if any(item.trade_id is None for item in kept):
        # One item stands for many trades, and does not say which.
        kept = []
        versions = _all_taken_on(view)
    else:
        versions = sorted(latest_versions(view, sorted(trade_ids)).values())
    far, unvalued = _find(view, versions)
    by_scope: dict[str, list[QueueItem]] = defaultdict(list, {scope: [] for scope in standing})
    for item in (*kept, *far):
        by_scope[f"{_TAKE_ON} {iso(item.day)}"].append(item)
    alerts = {scope: capped(items, f"the {scope}", _SEE_REPORT) for scope, items in by_scope.items()}
    for item in _unvalued_items(unvalued):
        alerts.setdefault(f"{_TAKE_ON} {iso(item.day)}", []).append(item)
    replace_alerts(work, alerts)
    return _Findings(
        [item for item in far if item.trade_id in trade_ids],
        [version for version in unvalued if version.trade_id in trade_ids],
    )


def _find(view: View, versions: Sequence[Version]) -> _Findings:
    thresholds = thresholds_of(view)
    given = opening_pvs(view, versions)
    far = []
    unvalued = []
    for version, values in tie_outs(Markets(view), (version for version in versions if version.trade_id in given)):
        if isnan(values.ours):
            unvalued.append(version)
        elif values.is_large(thresholds):
            far.append(_far_item(version, values))
    return _Findings(far, unvalued)


def _far_item(version: Version, values: PriceDifference) -> QueueItem:
    is_wrong_way_up = abs(values.ours + values.other) < abs(values.amount) / 10
    message = (
        f"Its opening value is {values.other:,.2f} and ours is {values.ours:,.2f}. The difference, "
        f"{values.in_words()}, is P&L. {'The sign looks reversed. ' if is_wrong_way_up else ''}"
        "Mend its terms or its opening_pv with `amend()`, or acknowledge the difference."
    )
    return item_of(values, day_of(version.first_date), _TAKE_ON, message)


def _unvalued_items(unvalued: Iterable[Version]) -> Iterator[QueueItem]:
    """One for each take-on date. Without it, a wrong opening value would pass for the first close's P&L."""
    for date, count in sorted(Counter(version.first_date for version in unvalued).items()):
        message = (
            f"{_values_are(count)} not tied out, for want of quotes or fixings for {date}, so an error would pass "
            "for P&L. Load that day's quotes, and see `report('missing-fixings')`."
        )
        subject = f"the {_TAKE_ON} {date}"
        yield QueueItem(PRICE_DIFFERENCE, "medium", subject, day_of(date), None, message, "unvalued", str(count))


def _values_are(count: int) -> str:
    return "1 opening value is" if count == 1 else f"{count:,} opening values are"
