"""Net payments, and their way from due through instructed to settled, failed or written off."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import chain
from math import isnan
from typing import Final, NamedTuple

import numpy as np

from events.entries.payments import NetPaymentStatus, PaymentStatusChanged, SettlementStatus
from lifecycle.payments.outlook import CashflowOutlook
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from persistence.journal.view import View
from persistence.queries.lifecycle_queries import NetKey, last_fired_day, paid_by_net, stored_statuses
from persistence.queries.payment_queries import first_due_day, written_off_nets
from persistence.queries.trade_queries import Selection
from products.core.arrays import Ints, Texts, select
from products.core.dates.days import NEVER, day_of, iso, iso_dates
from products.core.errors import RefusedError
from products.core.money import from_minor_units
from products.portfolio import Portfolio

DUE: Final = "due"
WRITTEN_OFF: Final = "written_off"
_MOST_DAYS_AHEAD = 31
# Any status can be given again to acknowledge a changed amount, and `due` takes back one given in error.
_REACHED_FROM: dict[SettlementStatus, tuple[SettlementStatus, ...]] = {
    "instructed": (DUE, "failed"),
    "settled": (DUE, "instructed", "failed"),
    "failed": (DUE, "instructed", "settled"),
    DUE: ("instructed", "settled", "failed", WRITTEN_OFF),
    WRITTEN_OFF: (DUE, "instructed", "failed"),
}
STATUSES = tuple(_REACHED_FROM)


@dataclass(frozen=True, kw_only=True)
class NetPayment:
    """The sum of all flows with one counterparty, in one currency, on one day."""

    pay_date: date
    counterparty: str
    currency: str
    amount: Decimal | None  # received; None if it has a status but a flow of it is no longer known
    status: str
    status_amount: Decimal | None  # the amount when its status was given

    @property
    def has_changed(self) -> bool:
        """Whether its amount has moved since it was instructed, settled or written off."""
        return self.status in ("instructed", "settled", WRITTEN_OFF) and self.amount != self.status_amount


def counterparties_of(portfolio: Portfolio, trades: Ints, days: Ints) -> Texts:
    """Who is on the other side of a flow of each of those trades on each of those days."""
    names = np.array([version.counterparty for version in portfolio.versions], dtype=object)[trades]
    has_moved = np.array([version.earlier is not None for version in portfolio.versions])
    for row in np.flatnonzero(has_moved[trades]).tolist():
        names[row] = portfolio.versions[trades[row]].counterparty_paid_on(iso(days[row]))
    return names


def _covers_whole_nets(selection: Selection) -> bool:
    """A book or a trade has only a part of each net payment."""
    return not selection.book and not selection.trade


def _net_units(outlook: CashflowOutlook, dates: Collection[str] | None) -> dict[NetKey, float]:
    """In minor units; NaN where a flow of the net is not fixed yet. With `dates`, only those days' are complete."""
    nets = defaultdict[NetKey, float](int)
    is_summed_in_store = _covers_whole_nets(outlook.selection) and outlook.traded_by == NEVER
    if is_summed_in_store:
        nets.update(paid_by_net(outlook.view, outlook.day, outlook.selection.counterparty))
    days_to_come = None if dates is None else [day_of(date) for date in dates if date > outlook.date]
    for portfolio in outlook.portfolios():
        made = () if is_summed_in_store else outlook.made(portfolio)
        for dated in chain(made, outlook.pending(portfolio)):
            flow = dated.flow
            nets[dated.pay_date, flow.counterparty, flow.currency] += np.nan if flow.units is None else flow.units
        if days_to_come != []:
            for key, units in _units_to_come(outlook, portfolio, days_to_come):
                nets[key] += units
    return nets


def _units_to_come(
    outlook: CashflowOutlook, portfolio: Portfolio, days: list[int] | None
) -> Iterator[tuple[NetKey, float]]:
    """Of each flow after the outlook's day, or only of those paid on `days`; NaN if it is not fixed."""
    for pricer, all_flows in outlook.pricer(portfolio).flows(outlook.market):
        flows = all_flows if days is None else select(all_flows, np.isin(all_flows.pay, days))
        if not len(flows.pay):
            continue
        names = counterparties_of(portfolio, pricer.block.trade[flows.leg], flows.owed_on)
        units = np.where(flows.fixed_on <= outlook.day, flows.minor_units(outlook.view.reference), np.nan)
        for day, name, count in zip(iso_dates(flows.pay), names.tolist(), units.tolist(), strict=True):
            if outlook.selection.counterparty in (None, name):
                yield (day, name, flows.currency), count if isnan(count) else int(count)


def net_payments(outlook: CashflowOutlook, dates: Collection[str] | None = None) -> Iterator[NetPayment]:
    """One for each day, counterparty and currency whose flows are all fixed; with `dates`, only on those."""
    nets = _net_units(outlook, dates)
    statuses = stored_statuses(outlook.view)
    is_whole = _covers_whole_nets(outlook.selection)
    keys = set(nets)
    if is_whole:  # a net that has a status is listed even if its flows have gone
        selected = outlook.selection.counterparty
        keys |= {(day, counterparty, code) for day, counterparty, code in statuses if selected in (None, counterparty)}
    for key in sorted(keys):
        pay_date, counterparty, currency = key
        if dates is not None and pay_date not in dates:
            continue
        units = nets.get(key, 0)
        status, status_units = statuses.get(key, (DUE, None))
        if status == DUE and (isnan(units) or not units):
            continue
        digits = outlook.view.reference.currency(currency).minor_unit
        yield NetPayment(
            pay_date=date.fromisoformat(pay_date),
            counterparty=counterparty,
            currency=currency,
            amount=None if isnan(units) else from_minor_units(int(units), digits),
            status=status,
            status_amount=from_minor_units(status_units, digits) if status_units is not None and is_whole else None,
        )


def settlement_outlook(view: View, selection: Selection) -> CashflowOutlook:
    """As seen from the last day that has fired: a payment can be instructed once a sweep has fixed it."""
    return CashflowOutlook(view, selection, not_before=last_fired_day(view))


class PaymentReview(NamedTuple):
    """What one pass over the net payments finds, so that a close need not make two."""

    changed: list[NetPayment]  # whose amounts have moved since they were instructed, settled or written off
    unsettled_days: set[int] | None  # on which one is outstanding. None: no status was ever given, so no pass was made


def review_payments(view: View) -> PaymentReview:
    dates = {pay_date for pay_date, _, _ in stored_statuses(view)}
    if not dates:
        return PaymentReview([], None)
    outlook = settlement_outlook(view, Selection())
    dates.update(map(iso, range(first_due_day(view) or outlook.day, outlook.day + 1)))
    nets = list(net_payments(outlook, dates))
    unsettled_days = {day_of(net.pay_date) for net in nets if net.status not in ("settled", WRITTEN_OFF)}
    return PaymentReview([net for net in nets if net.has_changed], unsettled_days)


def standing_write_offs(view: View, after: int) -> set[NetKey]:
    """The net payments after a day that are written off. One whose amount has changed since is expected again."""
    dates = {pay_date for pay_date, _, _ in written_off_nets(view, after)}
    nets = net_payments(settlement_outlook(view, Selection()), dates) if dates else ()
    standing = (net for net in nets if net.status == WRITTEN_OFF and not net.has_changed)
    return {(net.pay_date.isoformat(), net.counterparty, net.currency) for net in standing}


def set_status(
    work: UnitOfWork,
    status: str,
    day: date,
    counterparty: str | None,
    currency: str | None,
    reason: str | None,
    first: date | None = None,
) -> list[NetPayment]:
    """Gives the status to the matching net payments of a day, or from `first` through it. Returns those changed."""
    if status not in STATUSES:
        raise RefusedError(f"{status[:60]!r} is not a payment status. Choose from {', '.join(STATUSES)}.")
    if first and first > day:
        raise RefusedError(f"{first} is after {day}. Give an earlier date.", field="from_date")
    selection = Selection(counterparty=counterparty)
    selection.check(work)
    outlook = settlement_outlook(work, selection)
    if status == "settled" and outlook.closes.latest and day_of(day) > outlook.day + _MOST_DAYS_AHEAD:
        raise RefusedError(f"a payment of {day} cannot have settled: the store has only reached {outlook.date}.")
    nets = net_payments(outlook, {iso(each) for each in range(day_of(first or day), day_of(day) + 1)})
    matching = [net for net in nets if currency in (None, net.currency)]
    if not matching:
        days = f"from {first} to {day}" if first else f"for {day}"
        raise RefusedError(f"no such payment is known {days}. See `report('payments')`.")
    chosen = [net for net in matching if _can_become(net, status)]
    if first and first < day:
        _refuse_doubtful(chosen, status)
    if not chosen and all(net.status != status for net in matching):
        raise RefusedError(f"a payment that is {matching[0].status} cannot become {status}. Set it to due first.")
    needs_reason = status in (DUE, "failed", WRITTEN_OFF) or any(net.has_changed for net in chosen)
    return record_statuses(work, chosen, status, required_reason(reason) if needs_reason or reason else "")


def _can_become(net: NetPayment, status: SettlementStatus) -> bool:
    """A write-off is of the whole net, so it never covers one of which a part has settled."""
    if (net.status, status) == ("settled", WRITTEN_OFF):
        return False
    return net.status in _REACHED_FROM[status] or net.has_changed


def _refuse_doubtful(nets: list[NetPayment], status: SettlementStatus) -> None:
    """A payment that is known to have gone wrong must not be swept up with many that have not."""
    for net in nets:
        if status != DUE and (net.has_changed or (net.status == "failed" and status != WRITTEN_OFF)):
            trouble = "has changed since it was given its status" if net.has_changed else "failed"
            raise RefusedError(
                f"the {net.currency} payment with {net.counterparty} on {net.pay_date} {trouble}. "
                "Record its status by itself first, or choose days that leave it out."
            )


def record_statuses(
    work: UnitOfWork, nets: list[NetPayment], status: SettlementStatus, reason: str
) -> list[NetPayment]:
    """Journals the status of each net, with its amount now, and returns them as they then stand."""
    recorded = []
    for net in nets:
        if net.amount is None and status != DUE:
            raise RefusedError(
                f"the {net.currency} payment with {net.counterparty} on {net.pay_date} is not fixed yet."
            )
        amount = net.status_amount if net.amount is None else net.amount
        body = NetPaymentStatus(counterparty=net.counterparty, currency=net.currency, status=status, amount=str(amount))
        work.record(PaymentStatusChanged(payment_status=body), effective=net.pay_date.isoformat(), reason=reason)
        recorded.append(replace(net, status=status, status_amount=amount))
    return recorded
