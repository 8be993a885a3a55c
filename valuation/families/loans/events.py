"""The events of swaps on loans, each with the figures behind it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from events.lifecycle.base import FixedAmount, LifecycleEvent, ScheduledEvent
from events.lifecycle.interest import Amortisation
from events.lifecycle.loans import (
    BalanceAdjustment,
    Drawdown,
    LoanBalanceChange,
    LoanDefault,
    LoanPaydown,
    LoanPriceReturn,
    Prepayment,
    PriceReset,
    Repayment,
)
from events.lifecycle.resets import FundingPeriod, Reset, funding_reset
from products.core.arrays import Days, Floats, Ints
from products.core.dates.days import iso
from products.core.money import cash_texts, to_minor_units
from valuation.families.loans.holdings import Holding
from valuation.families.loans.ledger import above_par
from valuation.families.loans.swaps import without_noise
from valuation.families.rates.coupons import Coupons
from valuation.market.market import Market
from valuation.pricing.pricer import Flows

# By the type of a loan's movement.
_MOVEMENT_EVENTS: dict[str, type[LifecycleEvent[Any]]] = {
    event.TYPE: event for event in (Amortisation, BalanceAdjustment, Drawdown, LoanDefault, Prepayment, Repayment)
}


def funding_resets(
    market: Market, coupons: Coupons, flows: Flows, after: int, through: int
) -> Iterator[ScheduledEvent]:
    """A rate that is set before its period's end has no amount yet, since the base may change."""
    rows = np.flatnonzero((coupons.fixed_on > after) & (coupons.fixed_on <= through))
    if not len(rows) or coupons.index_rates is None or flows.rate is None or flows.notional is None:
        return
    periods, digits = coupons.periods, market.reference.currency(flows.currency).minor_unit
    amounts = cash_texts(flows.minor_units(market.reference)[rows], digits)
    for row, fixings, amount in zip(rows.tolist(), coupons.index_rates.inputs(market, rows), amounts, strict=True):
        day, rate = int(coupons.fixed_on[row]), round(float(flows.rate[row]), 14)
        period: FundingPeriod = {
            "accrual_end": iso(periods.end[row]),
            "pay_date": iso(periods.pay[row]),
            "rate": rate,
            "year_fraction": float(periods.fraction[row]),
            "currency": flows.currency,
        }
        has_amount = day >= periods.end[row]
        if has_amount and amount is not None:
            period["notional"] = round(float(flows.notional[row]), 7)
            period["amount"] = amount
        is_known = day <= market.day and rate == rate and not (has_amount and amount is None)
        result = funding_reset(fixings, period) if is_known else None
        yield Reset.due(int(periods.leg[row]), day, iso(periods.start[row]), result)


def loan_events(held: Holding, after: int, through: int, digits: int) -> Iterator[ScheduledEvent]:
    yield from _movements(held, after, through, digits)
    yield from _price_resets(held, after, through, digits)


def _cash(held: Holding, leg: Ints, pay: Days, amounts: Floats, digits: int) -> list[str | None]:
    return cash_texts(to_minor_units(without_noise(held.swaps.received(leg, pay, amounts)), digits), digits)


def _movements(held: Holding, after: int, through: int, digits: int) -> Iterator[ScheduledEvent]:
    """A default's cash is on the price reset that settles it."""
    swaps, history, periods = held.swaps, held.history, held.swaps.periods
    for day, type, _, _ in history.movements:
        if max(after, held.day) < day <= through:
            legs = np.flatnonzero((swaps.start < day) & (day <= swaps.end))
            legs = legs[swaps.share(legs, np.full(len(legs), day)) > 0]
            yield from (_MOVEMENT_EVENTS[type].due(leg, day, held.name, None) for leg in legs.tolist())
    for settlement in held.ledger.settlements:
        (day, type, before, now), legs = settlement.movement, periods.leg[settlement.rows]
        settled_on, price = (history.recovery or (0, np.nan)) if type == "default" else (day, 100.0)
        if max(day, settled_on) <= after or day > through:
            continue
        pay, shares = held.pay_days(settlement), swaps.share(legs, np.full(len(legs), day))
        cash = _cash(held, legs, pay, held.ledger.gain(settlement, above_par(np.array([price]))), digits)
        for leg, share, paid_on, amount in zip(legs.tolist(), shares.tolist(), pay.tolist(), cash, strict=True):
            old, new = (round(units / history.scale * share, 7) for units in (before, now))
            change = LoanBalanceChange(loan=held.name, notional_before=old, notional=new)
            paydown: LoanPaydown | None = None
            recovery: LoanPriceReturn | None = None
            if amount:
                paid = FixedAmount(pay_date=iso(paid_on), currency=swaps.block.style.currency, amount=amount)
                paydown = {**change, **paid}
                recovery = LoanPriceReturn(loan=held.name, notional=old, price=price, **paid)
            if share and day > after:
                has_cash = now < before and type != "default"
                yield _MOVEMENT_EVENTS[type].due(leg, day, held.name, paydown if has_cash else change)
            if share and type == "default" and after < settled_on <= through:
                yield PriceReset.due(leg, settled_on, held.name, recovery)


def _price_resets(held: Holding, after: int, through: int, digits: int) -> Iterator[ScheduledEvent]:
    swaps, ledger, periods = held.swaps, held.ledger, held.swaps.periods
    shares = swaps.share(periods.leg, periods.pay)
    rows = np.flatnonzero((periods.end > after) & (periods.end <= through) & (ledger.closing_balance * shares > 0))
    returns = np.full(len(periods), np.nan)
    returns[ledger.resets] = ledger.price_returns
    cash = _cash(held, periods.leg[rows], periods.pay[rows], returns[rows], digits)
    for row, amount in zip(rows.tolist(), cash, strict=True):
        balance, premium = float(ledger.closing_balance[row]), float(ledger.premium[row])
        result: LoanPriceReturn | None = None
        if amount:
            result = {
                "loan": held.name,
                "notional": round(balance * float(shares[row]), 7),
                "price_before": round(100 + 100 * premium / balance, 10),
                "price": float(ledger.closing_price[row]),
                "pay_date": iso(periods.pay[row]),
                "currency": swaps.block.style.currency,
                "amount": amount,
            }
        yield PriceReset.due(int(periods.leg[row]), int(periods.end[row]), held.name, result)
