"""Cash flows, the cash ladder and net payments."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.payments.outlook import DatedFlow, Outlook
from lifecycle.payments.settlement import counterparties_of, net_payments
from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.days import day_of, iso
from products.core.dates.tenor import parse_tenor
from products.core.errors import RefusedError
from products.core.money import from_minor_units
from products.legs.portfolio import Portfolio
from products.reference.catalogue import Reference
from reporting.report import Column, Report, columns
from valuation.market.fx import spot_rate

_STANDARD_BUCKETS = ("1D", "1W", "1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y", "20Y", "30Y")


def cash(units: float | None, currency: str, reference: Reference) -> Decimal | None:
    if units is None or units != units:
        return None
    return from_minor_units(int(units), reference.currency(currency).minor_unit)


def _unknown_note(outlook: Outlook, count: int, effect: str) -> list[str]:
    cause = f"a fixing or the quotes for {outlook.date} are missing"
    return [f"{count:,} flow{'s' * (count > 1)} cannot be worked out, since {cause}. {effect}"] if count else []


def cashflow_row(dated: DatedFlow, reference: Reference) -> tuple[Any, ...]:
    flow = dated.flow
    kind, amount = "adjustment" if dated.is_adjustment else flow.kind, cash(flow.units, flow.currency, reference)
    accrual = flow.accrual_start, flow.accrual_end, flow.notional, flow.rate
    return (
        flow.trade_id,
        flow.leg,
        kind,
        dated.pay_date,
        flow.currency,
        amount,
        dated.status,
        *accrual,
        flow.counterparty,
        flow.due_date,
    )


def cashflows_report(outlook: Outlook) -> Report:
    reference = outlook.view.reference
    rows = [
        cashflow_row(dated, reference) for portfolio in outlook.portfolios() for dated in outlook.all_flows(portfolio)
    ]
    layout = [
        Column("trade_id"),
        Column("leg", "integer"),
        Column("kind"),
        Column("pay_date", "date"),
        Column("currency"),
        Column("amount", "cash", "by_currency"),
        Column("status"),
        *columns("date", "accrual_start accrual_end"),
        Column("notional", "value"),
        Column("rate", "rate"),
        Column("counterparty", is_detail=True),
        Column("due_date", "date", is_detail=True),
    ]
    notes = _unknown_note(outlook, sum(row[5] is None for row in rows), "Their amounts are empty.")
    return Report(f"Cash flows as seen on {outlook.date}", layout, rows, notes)


class LadderFlows(NamedTuple):
    currency: str
    trade: Ints  # rows of the portfolio
    pay: Days
    units: Floats  # NaN where unknown
    is_fixed: NDArray[np.bool_]


def ladder_flows(outlook: Outlook, portfolio: Portfolio) -> Iterator[LadderFlows]:
    """Those that are paid after the day."""
    late: dict[str, list[tuple[str, int, int]]] = {}
    for dated in chain(outlook.adjustments_to_come(portfolio), outlook.pending(portfolio)):
        if dated.pay_date > outlook.date:
            flow = dated.flow
            late.setdefault(flow.currency, []).append((flow.trade_id, day_of(dated.pay_date), flow.units or 0))
    for currency, found in late.items():
        row_of, (ids, days, counts) = {name: row for row, name in enumerate(portfolio.ids)}, zip(*found, strict=True)
        rows = np.array([row_of[name] for name in ids])
        yield LadderFlows(currency, rows, np.array(days), np.array(counts, dtype=float), np.ones(len(rows), dtype=bool))
    for pricer, flows in outlook.pricer(portfolio).flows(outlook.market):
        trades, units = pricer.block.trade[flows.leg], flows.minor_units(outlook.view.reference)
        name = outlook.selection.counterparty
        kept = counterparties_of(portfolio, trades, flows.owed_on) == name if name else slice(None)
        yield LadderFlows(
            flows.currency, trades[kept], flows.pay[kept], units[kept], flows.fixed_on[kept] <= outlook.day
        )


def _daily_totals(outlook: Outlook) -> Iterator[tuple[str, int, tuple[float, float, float]]]:
    """Currency, day, and fixed units, projected units and the count of unknown flows."""
    for portfolio in outlook.portfolios():
        for currency, _, pay, units, is_fixed in ladder_flows(outlook, portfolio):
            (days, position), known = np.unique(pay, return_inverse=True), np.nan_to_num(units)
            sums = (
                sum_by(position, part, len(days)).tolist()
                for part in (known * is_fixed, known * ~is_fixed, np.isnan(units))
            )
            yield from ((currency, day, tuple(totals)) for day, *totals in zip(days.tolist(), *sums, strict=True))


def bucketing(buckets: str, day: int) -> Callable[[int], tuple[int, str]]:
    """Gives a pay day's place in the order of buckets, and its label."""
    if buckets == "daily":
        return lambda pay: (pay, iso(pay))
    if buckets != "standard":
        raise RefusedError(f"--buckets: {buckets[:60]!r} is neither daily nor standard.")
    ends = [int(parse_tenor(tenor).after(np.array([day]))[0]) for tenor in _STANDARD_BUCKETS]
    ends[0] = day_of(str(np.busday_offset(iso(day + 1), 0, roll="following")))
    labels = (*_STANDARD_BUCKETS, f">{_STANDARD_BUCKETS[-1]}")
    return lambda pay: (bisect_left(ends, pay), labels[bisect_left(ends, pay)])


def ladder_report(outlook: Outlook, buckets: str, in_base: bool) -> Report:
    bucket_of, reference = bucketing(buckets, outlook.day), outlook.view.reference
    totals: dict[tuple[str, int, str], list[int]] = defaultdict(lambda: [0, 0, 0])
    for currency, pay, parts in _daily_totals(outlook):
        total = totals[currency, *bucket_of(pay)]
        total[:] = (so_far + int(part) for so_far, part in zip(total, parts, strict=True))
    rows, running = [], dict[str, float]()
    for (currency, _, label), (fixed, projected, unknown) in sorted(totals.items()):
        projected_units = np.nan if unknown else projected
        running[currency] = running.get(currency, 0) + fixed + projected_units
        amounts = [
            cash(n, currency, reference) for n in (fixed + projected_units, fixed, projected_units, running[currency])
        ]
        row: list[Any] = [label, currency, *amounts]
        if in_base:
            base = outlook.view.base_currency
            value = float(amounts[0] if amounts[0] is not None else np.nan) * spot_rate(outlook.market, currency, base)
            row.append(round(value, reference.currency(base).minor_unit) if value == value else None)
        rows.append(row)
    layout = [
        *columns("text", "bucket currency"),
        *columns("cash", "amount fixed projected", "by_currency"),
        Column("cumulative", "cash"),
        *columns("value", "amount_base" * in_base, "all"),
    ]
    notes = _unknown_note(
        outlook, sum(total[2] for total in totals.values()), "Their buckets show only the fixed part."
    )
    return Report(f"Cash ladder after {outlook.date}", layout, rows, notes)


def payments_report(outlook: Outlook, first: int | None, dates: Collection[str] | None = None) -> Report:
    rows = [
        (net.pay_date.isoformat(), net.counterparty, net.currency, net.amount, net.status, net.status_amount)
        for net in net_payments(outlook, dates)
        if first is None or day_of(net.pay_date) >= first
    ]
    layout = [
        Column("pay_date", "date"),
        *columns("text", "counterparty currency"),
        Column("amount", "cash", "by_currency"),
        Column("status"),
        Column("status_amount", "cash", is_detail=all(row[5] in (None, row[3]) for row in rows)),
    ]
    return Report(f"Net payments fixed by {outlook.date}", layout, rows)
