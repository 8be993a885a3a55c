"""The events of swaps on loans, each with the figures behind it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats, Ints
from products.core.dates.days import iso
from products.core.money import cash_texts, to_minor_units
from valuation.families.loans.holdings import Holding
from valuation.families.loans.ledger import above_par
from valuation.families.loans.swaps import without_noise
from valuation.families.rates.coupons import Coupons
from valuation.market.market import Market
from valuation.pricing.pricer import Event, Flows


def funding_resets(market: Market, coupons: Coupons, flows: Flows, after: int, through: int) -> Iterator[Event]:
    """A rate that is set before its period's end has no amount yet, since the base may change."""
    rows = np.flatnonzero((coupons.fixed_on > after) & (coupons.fixed_on <= through))
    if not len(rows) or coupons.index_rates is None or flows.rate is None or flows.notional is None:
        return
    periods, digits = coupons.periods, market.reference.currency(flows.currency).minor_unit
    amounts = cash_texts(flows.minor_units(market.reference)[rows], digits)
    for row, result, amount in zip(rows.tolist(), coupons.index_rates.inputs(market, rows), amounts, strict=True):
        day, rate = int(coupons.fixed_on[row]), round(float(flows.rate[row]), 14)
        result |= {"accrual_end": iso(periods.end[row]), "pay_date": iso(periods.pay[row]), "rate": rate}
        result |= {"year_fraction": float(periods.fraction[row]), "currency": flows.currency}
        if has_amount := day >= periods.end[row]:
            result |= {"notional": round(float(flows.notional[row]), 7), "amount": amount}
        is_known = day <= market.day and rate == rate and not (has_amount and amount is None)
        yield Event(int(periods.leg[row]), "reset", day, iso(periods.start[row]), result if is_known else None)


def loan_events(held: Holding, after: int, through: int, digits: int) -> Iterator[Event]:
    yield from _movements(held, after, through, digits)
    yield from _price_resets(held, after, through, digits)


def _cash(held: Holding, leg: Ints, pay: Days, amounts: Floats, digits: int) -> list[str | None]:
    return cash_texts(to_minor_units(without_noise(held.swaps.received(leg, pay, amounts)), digits), digits)


def _movements(held: Holding, after: int, through: int, digits: int) -> Iterator[Event]:
    """A default's cash is on the price reset that settles it."""
    swaps, history, periods = held.swaps, held.history, held.swaps.periods
    for day, type, _, _ in history.movements:
        if max(after, held.day) < day <= through:
            legs = np.flatnonzero((swaps.start < day) & (day <= swaps.end))
            legs = legs[swaps.share(legs, np.full(len(legs), day)) > 0]
            yield from (Event(leg, type, day, held.name, None) for leg in legs.tolist())
    for settlement in held.ledger.settlements:
        (day, type, before, now), legs = settlement.movement, periods.leg[settlement.rows]
        settled_on, price = (history.recovery or (0, np.nan)) if type == "default" else (day, 100.0)
        if max(day, settled_on) <= after or day > through:
            continue
        pay, shares = held.pay_days(settlement), swaps.share(legs, np.full(len(legs), day))
        cash = _cash(held, legs, pay, held.ledger.gain(settlement, above_par(np.array([price]))), digits)
        for leg, share, paid_on, amount in zip(legs.tolist(), shares.tolist(), pay.tolist(), cash, strict=True):
            old, new = (round(units / history.scale * share, 7) for units in (before, now))
            result: dict[str, Any] = {"loan": held.name, "notional_before": old, "notional": new}
            paid = {"pay_date": iso(paid_on), "currency": swaps.block.style.currency, "amount": amount}
            if share and day > after:
                has_cash = now < before and type != "default"
                yield Event(leg, type, day, held.name, (result | paid if amount else None) if has_cash else result)
            if share and type == "default" and after < settled_on <= through:
                last_reset = {"loan": held.name, "notional": old, "price": price} | paid
                yield Event(leg, "price_reset", settled_on, held.name, last_reset if amount else None)


def _price_resets(held: Holding, after: int, through: int, digits: int) -> Iterator[Event]:
    swaps, ledger, periods = held.swaps, held.ledger, held.swaps.periods
    shares = swaps.share(periods.leg, periods.pay)
    rows = np.flatnonzero((periods.end > after) & (periods.end <= through) & (ledger.closing_balance * shares > 0))
    returns = np.full(len(periods), np.nan)
    returns[ledger.resets] = ledger.price_returns
    cash = _cash(held, periods.leg[rows], periods.pay[rows], returns[rows], digits)
    for row, amount in zip(rows.tolist(), cash, strict=True):
        balance, premium = float(ledger.closing_balance[row]), float(ledger.premium[row])
        result = {"loan": held.name, "notional": round(balance * float(shares[row]), 7)}
        result |= {"price_before": round(100 + 100 * premium / balance, 10), "price": float(ledger.closing_price[row])}
        result |= {"pay_date": iso(periods.pay[row]), "currency": swaps.block.style.currency, "amount": amount}
        yield Event(int(periods.leg[row]), "price_reset", int(periods.end[row]), held.name, result if amount else None)
