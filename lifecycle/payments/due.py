"""The payments that are due: what the terms say should have been paid, less what has been."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from math import isnan
from typing import Any, NamedTuple

import numpy as np

from events.entries.payments import PaidFlow
from lifecycle.cohorts import Cohort
from persistence.queries.lifecycle_queries import PaymentKey, StoredPayment
from products.core.arrays import Floats, select
from products.core.dates.days import iso, iso_dates
from products.core.money import from_minor_units
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.pricing.pricer import Flows, LegPricer

_AFTER_ANY_DATE = "9999-99-99"


class Flow(NamedTuple):
    """One cash flow of a leg, rounded to minor units."""

    trade_id: str
    leg: int
    kind: str
    due_date: str
    currency: str
    counterparty: str
    units: int | None  # minor units received; None where data is missing
    is_fixed: bool = True
    accrual_start: str | None = None
    accrual_end: str | None = None
    notional: float | None = None
    rate: float | None = None

    @property
    def key(self) -> PaymentKey:
        """What makes its payment unique."""
        return self[:6]


class Payment(NamedTuple):
    """A payment to be issued. That of an adjustment has the difference from what was paid as its flow's units."""

    flow: Flow
    revision: int
    is_adjustment: bool


@dataclass(frozen=True)
class Dues:
    """What a cohort owes and is owed, through one day."""

    payments: list[Payment]
    withheld: list[Flow]  # due, but at or after a flow of the same trade whose amount is unknown


def _rounded(values: Floats | None, decimals: int) -> Iterable[float | None]:
    """With None for NaN, and None for ever if there is no column."""
    if values is None:
        return repeat(None)
    return [None if isnan(value) else value for value in np.round(values, decimals).tolist()]


def listed_flows(portfolio: Portfolio, pricer: LegPricer[Any], flows: Flows, market: Market) -> Iterator[Flow]:
    """A pricer's columns of flows, one `Flow` to a row."""
    versions = [portfolio.versions[row] for row in pricer.block.trade[flows.leg].tolist()]
    pay_dates = iso_dates(flows.pay)
    columns: tuple[Iterable[Any], ...] = (
        versions,
        pricer.block.number[flows.leg].tolist(),
        pay_dates,
        pay_dates if flows.earned_on is None else iso_dates(flows.earned_on),
        flows.minor_units(market.reference).tolist(),
        (flows.fixed_on <= market.day).tolist(),
        *(repeat(None) if days is None else iso_dates(days) for days in (flows.start, flows.end)),
        _rounded(flows.notional, 7),
        _rounded(flows.rate, 14),
    )
    for version, leg, date, owed_on, units, is_fixed, *accrual in zip(*columns, strict=False):
        is_known = not isnan(units)
        key = version.trade_id, leg, flows.kind, date, flows.currency, version.counterparty_paid_on(owed_on)
        yield Flow(*key, int(units) if is_known else None, is_fixed and is_known, *accrual)


def history_flows(portfolio: Portfolio, reference: Reference) -> Iterator[Flow]:
    """All that is ours of the flows from before a take-on: the differences that amendments were told to pay."""
    for row, leg, kind, due_date, currency, counterparty, amount in portfolio.adjusted_flows():
        units = int(amount.scaleb(reference.currency(currency).minor_unit))
        yield Flow(portfolio.ids[row], leg, kind, due_date, currency, counterparty, units)


def find_dues(cohort: Cohort, stored: Iterable[StoredPayment], pricer: PortfolioPricer, market: Market) -> Dues:
    """Compares the flows due by the market's day with the `stored` payments of the same days."""
    old_flows = list(history_flows(pricer.portfolio, market.reference)) if cohort.is_reopened else []
    old_flows = [flow for flow in old_flows if flow.due_date <= iso(market.day)]
    flows = [*old_flows, *_flows_due(pricer, market)]
    held_from = _first_unknown_dates(flows)
    paid: dict[PaymentKey, int] = defaultdict(int)
    revisions: dict[PaymentKey, int] = defaultdict(int)
    for payment in stored:
        key = payment.key
        paid[key] += payment.amount_minor
        revisions[key] += 1

    expected: dict[PaymentKey, Flow] = {}
    withheld = []
    for flow in flows:
        key = flow.key
        if flow.due_date >= held_from.get(flow.trade_id, _AFTER_ANY_DATE):
            if key not in paid:
                withheld.append(flow)
        elif key in expected:
            expected[key] = Flow(*key, units=(expected[key].units or 0) + (flow.units or 0))
        else:
            expected[key] = flow
    for key in paid.keys() - expected.keys():
        no_longer_owed = Flow(*key, units=0)
        if no_longer_owed.due_date < held_from.get(no_longer_owed.trade_id, _AFTER_ANY_DATE):
            expected[key] = no_longer_owed

    closed_through = cohort.valued_in.date if cohort.valued_in else ""
    old_keys = {flow.key for flow in old_flows}
    payments = []
    for key, flow in sorted(expected.items()):
        if key in paid:
            if difference := (flow.units or 0) - paid[key]:
                payments.append(Payment(flow._replace(units=difference), revisions[key] + 1, is_adjustment=True))
        elif flow.units:
            is_late = key in old_keys or flow.due_date <= cohort.inherited.get(flow.trade_id, closed_through)
            payments.append(Payment(flow, 1, is_late))
    return Dues(payments, withheld)


def _flows_due(pricer: PortfolioPricer, market: Market) -> list[Flow]:
    due: list[Flow] = []
    for leg_pricer, flows in pricer.flows(market):
        is_due = flows.pay <= market.day
        if is_due.any():
            due += listed_flows(pricer.portfolio, leg_pricer, select(flows, is_due), market)
    return due


def _first_unknown_dates(flows: Iterable[Flow]) -> dict[str, str]:
    """By trade. Nothing is paid from then on: paying one leg while the other is unknown would send the wrong net."""
    first: dict[str, str] = {}
    for flow in flows:
        if flow.units is None:
            first[flow.trade_id] = min(flow.due_date, first.get(flow.trade_id, _AFTER_ANY_DATE))
    return first


def payment_entries(
    payments: list[Payment], adjustment_day: int, reference: Reference
) -> dict[tuple[str, str], list[PaidFlow]]:
    """The body of one journal entry for each trade and pay date.

    Cash cannot move in a day that has been closed, so adjustments are paid on `adjustment_day`.
    """
    entries: dict[tuple[str, str], list[PaidFlow]] = defaultdict(list)
    adjustment_date = iso(adjustment_day)
    for flow, revision, is_adjustment in payments:
        amount = from_minor_units(flow.units or 0, reference.currency(flow.currency).minor_unit)
        pay_date = adjustment_date if is_adjustment else flow.due_date
        entries[flow.trade_id, pay_date].append(
            {
                "leg": flow.leg,
                "kind": flow.kind,
                "due_date": flow.due_date,
                "currency": flow.currency,
                "counterparty": flow.counterparty,
                "revision": revision,
                "amount": str(amount),
                "is_adjustment": is_adjustment,
                "accrual_start": flow.accrual_start,
                "accrual_end": flow.accrual_end,
                "notional": flow.notional,
                "rate": flow.rate,
            }
        )
    return entries
