"""The payments that are due: what the terms say should have been paid, less what has been."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from events.entries.payments import PaidFlow
from lifecycle.cohorts import Cohort
from persistence.journal.view import View
from persistence.queries.lifecycle_queries import PaymentKey, stored_payments
from products.core.arrays import Floats, select
from products.core.dates.days import iso, iso_dates
from products.core.money import from_minor_units
from products.legs.portfolio import Portfolio
from products.reference.catalogue import Reference
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.pricing.pricer import Flows, LegPricer


class Flow(NamedTuple):
    """One rounded flow. Its first six fields are its natural key."""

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


class Payment(NamedTuple):
    flow: Flow
    revision: int
    is_adjustment: bool


@dataclass(frozen=True)
class Dues:
    payments: list[Payment]
    withheld: list[Flow]  # due, but at or after a flow of the same trade whose amount is unknown


def _numbers(values: Floats | None, decimals: int) -> Any:
    if values is None:
        return repeat(None)
    return [None if value != value else value for value in np.round(values, decimals).tolist()]


def listed_flows(portfolio: Portfolio, pricer: LegPricer[Any], flows: Flows, market: Market) -> Iterator[Flow]:
    versions = [portfolio.versions[row] for row in pricer.block.trade[flows.leg].tolist()]
    pay_dates = iso_dates(flows.pay)
    columns = (
        versions,
        pricer.block.number[flows.leg].tolist(),
        pay_dates,
        pay_dates if flows.earned_on is None else iso_dates(flows.earned_on),
        flows.minor_units(market.reference).tolist(),
        (flows.fixed_on <= market.day).tolist(),
        *(repeat(None) if days is None else iso_dates(days) for days in (flows.start, flows.end)),
        _numbers(flows.notional, 7),
        _numbers(flows.rate, 14),
    )
    for version, leg, date, owed_on, units, is_fixed, *accrual in zip(*columns, strict=False):
        is_known = units == units
        key = version.trade_id, leg, flows.kind, date, flows.currency, version.counterparty_paid_on(owed_on)
        yield Flow(*key, int(units) if is_known else None, is_fixed and is_known, *accrual)


def find_dues(view: View, cohort: Cohort, pricer: PortfolioPricer, market: Market) -> Dues:
    flows = [
        flow
        for leg_pricer, batch in pricer.flows(market)
        if (is_due := batch.pay <= market.day).any()
        for flow in listed_flows(cohort.portfolio, leg_pricer, select(batch, is_due), market)
    ]
    # Paying one leg while the other is unknown would send the wrong net amount.
    held_from: dict[str, str] = {}
    for flow in flows:
        if flow.units is None:
            held_from[flow.trade_id] = min(flow.due_date, held_from.get(flow.trade_id, flow.due_date))

    paid: dict[PaymentKey, int] = defaultdict(int)
    revisions: dict[PaymentKey, int] = defaultdict(int)
    for stored in stored_payments(view, cohort.portfolio.ids, cohort.after, market.day):
        paid[stored[:6]] += stored.amount_minor
        revisions[stored[:6]] += 1
    expected: dict[PaymentKey, Flow] = {}
    withheld = []
    for flow in flows:
        key = flow[:6]
        if flow.trade_id in held_from and flow.due_date >= held_from[flow.trade_id]:
            withheld += [] if key in paid else [flow]
        elif key in expected:
            expected[key] = Flow(*key, (expected[key].units or 0) + (flow.units or 0))
        else:
            expected[key] = flow
    for key in paid.keys() - expected.keys():
        if key[0] not in held_from or key[3] < held_from[key[0]]:
            expected[key] = Flow(*key, 0)

    closed_through = cohort.valued_in.date if cohort.valued_in else ""
    payments = []
    for key, flow in sorted(expected.items()):
        if key in paid:
            if difference := (flow.units or 0) - paid[key]:
                payments.append(Payment(flow._replace(units=difference), revisions[key] + 1, True))
        elif flow.units:
            payments.append(Payment(flow, 1, flow.due_date <= cohort.inherited.get(key[0], closed_through)))
    return Dues(payments, withheld)


def payment_entries(
    payments: list[Payment], adjusted_on: int, reference: Reference
) -> dict[tuple[str, str], list[PaidFlow]]:
    """The body of one journal entry for each trade and pay date. Cash cannot move in a day that has been closed."""
    entries: dict[tuple[str, str], list[PaidFlow]] = defaultdict(list)
    adjustment_date = iso(adjusted_on)
    for flow, revision, is_adjustment in payments:
        amount = from_minor_units(flow.units or 0, reference.currency(flow.currency).minor_unit)
        entries[flow.trade_id, adjustment_date if is_adjustment else flow.due_date].append(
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
