"""The events of a block of swaps, each with what went into it."""

from collections.abc import Iterator, Sequence
from math import isnan

import numpy as np

from events.lifecycle.base import FixedAmount, LifecycleEvent, NotionalStep, ScheduledEvent
from events.lifecycle.bonds import (
    BondDefault,
    BondExit,
    BondInterest,
    BondRecovery,
    DefaultedFaceValue,
    DefaultSettlement,
    ExitPrices,
    FaceValueLeaving,
    FinalPrice,
    FixedBondInterest,
    Funding,
    Redemption,
    ReportedCoupon,
    WriteDown,
    bond_interest,
)
from events.lifecycle.interest import Coupon
from events.lifecycle.resets import IndexFixings, Reset, rate_reset
from products.core.arrays import dated_key, is_first
from products.core.dates.days import iso
from products.core.money import cash_texts
from valuation.families.bonds.accruals import Accruals
from valuation.families.bonds.cash import BondSwapCash, ExitSettlement
from valuation.families.bonds.face_value import DEFAULT, PAR
from valuation.market.market import Market
from valuation.pricing.pricer import Flows
from valuation.pricing.term_rates import TermRates

# By the type of an exit, other than a default.
_EXIT_EVENTS: dict[str, type[LifecycleEvent[BondExit]]] = {
    event.TYPE: event for event in (WriteDown, Redemption, FinalPrice)
}


def _cash_of(flows: Flows, market: Market) -> list[FixedAmount | None]:
    """None while the amount is not known."""
    digits = market.reference.currency(flows.currency).minor_unit
    amounts = cash_texts(flows.minor_units(market.reference), digits)
    return [
        {"pay_date": iso(pay), "currency": flows.currency, "amount": amount} if amount and fixed <= market.day else None
        for pay, fixed, amount in zip(flows.pay.tolist(), flows.fixed_on.tolist(), amounts, strict=True)
    ]


def _interest(accruals: Accruals, flows: Flows, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
    """A `coupon` or `funding` event on the day that each is paid."""
    periods = accruals.periods
    rows = np.flatnonzero((flows.pay > after) & (flows.pay <= through))
    assert flows.notional is not None and flows.rate is not None
    inputs: Sequence[IndexFixings | None] = [None] * len(rows)
    if accruals.index and len(rows):
        inputs = accruals.index.inputs(market, rows)
    event = Coupon if flows.kind == Coupon.TYPE else Funding
    paid = _cash_of(flows, market)
    seen = set[tuple[int, int, str]]()
    for row, observed in zip(rows.tolist(), inputs, strict=True):
        leg = int(flows.leg[row])
        pay = int(flows.pay[row])
        period = f"{iso(periods.start[row])}/{iso(periods.end[row])}"
        while (leg, pay, period) in seen:  # two parts left on one day
            period += "+"
        seen.add((leg, pay, period))
        result: BondInterest | None = None
        if cash := paid[row]:
            interest: FixedBondInterest = {
                "year_fraction": float(periods.fraction[row]),
                "notional": float(flows.notional[row]),
                "rate": round(float(flows.rate[row]), 14),
                **cash,
            }
            result = bond_interest(observed, interest)
        yield event.due(leg, pay, period, result)


def _resets(accruals: Accruals, side: str, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
    """Of term rates, which are known ahead. They give no amount, since a notice may yet change it."""
    periods = accruals.periods
    fixed_on = accruals.fixed_on
    rows = np.flatnonzero(is_first(dated_key(periods.leg, periods.start)) & (fixed_on > after) & (fixed_on <= through))
    if not isinstance(accruals.index, TermRates) or not len(rows):
        return
    rates = np.round(accruals.rates(market)[rows], 14).tolist()
    for row, rate, inputs in zip(rows.tolist(), rates, accruals.index.inputs(market, rows), strict=True):
        result = rate_reset(inputs, rate) if not isnan(rate) and fixed_on[row] <= market.day else None
        yield Reset.due(int(periods.leg[row]), int(fixed_on[row]), f"{side} {iso(periods.start[row])}", result)


def _settlements(cash: BondSwapCash, settlement: ExitSettlement, market: Market) -> Iterator[ScheduledEvent]:
    """The events of one exit. A default has two: on its own day, and on the day that it is settled."""
    exit, legs, faces = settlement
    block = cash.schedules.block
    flows = cash.settlement_flows(settlement, market)
    cost = cash.cost(market)
    initial_prices = block.values("initial_price")
    issue_sizes = block.values("issue_size")
    columns = legs.tolist(), faces.tolist(), flows.fixed_on.tolist(), _cash_of(flows, market)
    for leg, face, fixed_on, amount in zip(*columns, strict=True):
        day = int(exit.day[leg])
        before = round(float(exit.face_before[leg] * face / exit.face[leg]), 7)
        sizes = NotionalStep(notional_before=before, notional=round(before - face, 7))
        source = exit.source or ("price notice" if cash.schedules.ends_before_bond[leg] else "the bond's maturity")
        leaving = FaceValueLeaving(bond=block.style.bond, source=source, face_value=face)
        if exit.issue_amount is not None:
            leaving["issue_amount"] = exit.issue_amount
            leaving["issue_size"] = float(issue_sizes[leg])
        prices = ExitPrices(
            price=float(exit.price[leg]),
            initial_price=float(initial_prices[leg]),
            initial_accrued=round(float(cost[leg] * PAR - initial_prices[leg]), 12) + 0.0,
        )
        if exit.type == DEFAULT:
            defaulted: DefaultedFaceValue = {**leaving, **sizes}
            yield BondDefault.due(leg, day, iso(day), defaulted)
            if not np.isnan(exit.price[leg]):
                recovery: BondRecovery | None = {**leaving, **prices, **amount} if amount else None
                yield DefaultSettlement.due(leg, int(exit.pay[leg]), iso(day), recovery)
        else:
            fires = max(day, fixed_on)
            result: BondExit | None = None
            if amount and fires <= market.day:
                result = {**leaving, **prices, **sizes, **amount}
            yield _EXIT_EVENTS[exit.type].due(leg, fires, iso(day), result)


def events_of(cash: BondSwapCash, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
    """All that fall in (after, through], and some that do not."""
    block = cash.schedules.block
    for accruals, flows in ((cash.coupons, cash.coupon_flows(market)), (cash.funding, cash.funding_flows(market))):
        yield from _resets(accruals, flows.kind, market, after, through)
        yield from _interest(accruals, flows, market, after, through)
    for coupon in cash.reported:
        columns = coupon.leg.tolist(), coupon.pay.tolist(), block.values("issue_size")[coupon.leg].tolist()
        for leg, pay, size, paid in zip(*columns, _cash_of(cash.reported_flows(coupon), market), strict=True):
            reported: ReportedCoupon | None = None
            if paid:
                reported = {
                    "bond": block.style.bond,
                    "source": "coupon notice",
                    "issue_amount": coupon.issue_amount,
                    "issue_size": size,
                    **paid,
                }
            yield Coupon.due(leg, pay, iso(coupon.day), reported)
    for settlement in cash.settlements:
        if (settlement.exit.day[settlement.leg] <= through).any():
            yield from _settlements(cash, settlement, market)
