"""European FX options: those that deliver both currencies on exercise, and those that pay cash on a fixing."""

from abc import abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from events.lifecycle.base import ScheduledEvent
from events.lifecycle.options import CashSettledExpiry, Expiry
from products.core.arrays import Bools, Days, Floats, Ints, Texts, sum_by
from products.core.dates.days import BEGINNING, NEVER, iso
from products.core.dates.schedule import NO_DATE
from products.core.money import cash_texts, to_minor_units
from products.families.fx_linked.legs import CashOptionLeg, FxOptionLeg
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.fx_linked.fixings import FxFixings
from valuation.families.fx_linked.volatility import fx_volatilities
from valuation.market.fx import forward_rates, present_value_factors, spot_day
from valuation.market.market import Market, Problem
from valuation.numerics.exact_rounding import as_written, off_the_half
from valuation.numerics.option_formulas import black_digital, years_between
from valuation.pricing.exercise_alerts import alert_window, exercise_alert, gains_to_alert, in_the_money
from valuation.pricing.missing import missing_among
from valuation.pricing.pricer import Figure, Flows, LegPricer, Modelled


class Outlook(NamedTuple):
    """Of options that are still open. Black's value is side x (forward x first - strike x second)."""

    forward: Floats
    volatility: Floats
    first: Floats  # the chance of exercise, weighted by what the first currency is then worth
    second: Floats  # the chance of exercise


class FxOptionPricer(LegPricer[FxOptionLeg]):
    """Rows are legs."""

    def __init__(self, block: LegBlock[FxOptionLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self.pair, self.side = self.style.fixing.pair, 1.0 if self.style.option == "call" else -1.0
        self.expiry, self.strike = block.days("expiry"), block.values("fx_rate")
        self.pay = reference.pair_calendar(*self.pair).adjust(block.days("date"), "following")
        self.size = np.round(block.values("notional") * block.share(block.legs, self.pay), 7)
        self.is_held: Bools = (self.size > 0) & (self.pay > after)

    @abstractmethod
    def _forwards(self, market: Market, rows: Ints) -> Floats: ...

    @abstractmethod
    def _pays(self, market: Market) -> Bools:
        """Marks the options that were exercised, once they have expired."""

    def _open_rows(self, market: Market) -> Ints:
        return np.flatnonzero(self.is_held & (self.expiry > market.day))

    def _size_on(self, day: int) -> Floats:
        block = self.block
        size: Floats = block.values("notional") * block.share(block.legs, np.full(len(block), day + 1))
        return size

    def _outlook(self, market: Market, rows: Ints) -> Outlook:
        forward, strike, expiry = self._forwards(market, rows), self.strike[rows], self.expiry[rows]
        volatility = fx_volatilities(market, self.pair, np.maximum(expiry, market.day + 1), strike / forward)
        deviation = volatility * np.sqrt(years_between(market.day, expiry))
        first = black_digital(strike, forward, deviation, -self.side)  # as the opposite option on the inverted pair
        return Outlook(forward, volatility, first, black_digital(forward, strike, deviation, self.side))

    def _factors(self, market: Market, rows: Ints) -> Floats:
        """From the pair's second currency, on each settlement day, to today in the trade's."""
        days = np.maximum(self.pay[rows], market.day)
        return present_value_factors(market, self.pair[1], days, self.block.currency, self.block.collateral)

    def modelled(self, market: Market) -> Modelled | None:
        return Modelled("black") if len(self._open_rows(market)) else None

    def figures(self, market: Market) -> Iterator[Figure]:
        if not len(rows := self._open_rows(market)):
            return
        (forward, volatility, first, second), strike = self._outlook(market, rows), self.strike[rows]
        weight = (self.block.sign * self.size)[rows] * self._factors(market, rows)
        foreign = market.discount_curve(self.pair[0], self.block.collateral)
        from_spot = foreign.discount(self.pay[rows]) / foreign.discount(np.array([spot_day(market, *self.pair)]))
        yield Figure("forward_fx_rate", "number", rows, forward)
        yield Figure("fx_volatility", "rate", rows, volatility)
        yield Figure("spot_delta", "number", rows, self.block.sign[rows] * self.side * first * from_spot)
        yield Figure("intrinsic_value", "value", rows, np.maximum(self.side * (forward - strike), 0) * weight)
        yield Figure("option_value", "value", rows, self.side * (forward * first - strike * second) * weight)
        yield Figure("exercise_probability", "number", rows, second, self.expiry[rows])

    def ends_early(self, market: Market) -> Bools:
        """An option expires or is exercised, and never matures."""
        return np.ones(len(self.block), dtype=bool)

    def statuses(self, market: Market, is_running: Bools) -> Texts:
        status = np.where(self._pays(market), "exercised", "expired").astype(object)
        status[(self.expiry > market.day) | self._is_undecided(market)] = "live"
        status[super().ends_early(market)] = ""
        return status

    def _is_undecided(self, market: Market) -> Bools:
        return np.zeros(len(self.block), dtype=bool)

    def _expiring(self, size: Floats, after: int, through: int) -> Ints:
        return np.flatnonzero((size > 0) & (self.expiry > after) & (self.expiry <= through))


class DeliveredOptionPricer(FxOptionPricer):
    def __init__(self, block: LegBlock[FxOptionLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self.unexercised = np.round(self.size * block.unexercised(block.legs, np.full(len(block), NEVER)), 7)
        self._exercised = np.round(self.size - self.unexercised, 6)

    def _forwards(self, market: Market, rows: Ints) -> Floats:
        return forward_rates(market, *self.pair, np.maximum(self.pay[rows], market.day))

    def _pays(self, market: Market) -> Bools:
        return self._exercised > 0

    def flows(self, market: Market) -> list[Flows]:
        """Before expiry, each currency's amount times its chance. Those discount to Black's value.

        Terms from before the expiry keep the option open, so that an exercise itself brings no P&L.
        """
        is_open = self.is_held & (self.unexercised > 0) & (self.expiry > min(market.day, self.block.as_of))
        first = second = self._exercised
        if len(rows := np.flatnonzero(is_open)):
            outlook = self._outlook(market, rows)
            first = first + sum_by(rows, outlook.first * self.unexercised[rows], len(is_open))
            second = second + sum_by(rows, outlook.second * self.unexercised[rows], len(is_open))
        legs = np.flatnonzero(is_open | (self.is_held & (self._exercised > 0)))
        bought, fixed_on = self.block.sign * self.side, np.where(is_open, NEVER, BEGINNING)[legs]
        return [
            Flows("principal", currency, legs, self.pay[legs], amounts[legs], fixed_on)
            for currency, amounts in zip(self.pair, (first * bought, second * -bought * self.strike), strict=True)
        ]

    def outstanding(self, market: Market) -> Floats:
        size, part = self._size_on(market.day), self._exercised / np.where(self.size > 0, self.size, 1)
        return np.where(self.expiry > market.day, size, size * part * (self.pay > market.day))

    def last_day(self, market: Market) -> Days:
        return np.where(self._exercised > 0, self.pay, np.where(self.size > 0, self.expiry, NO_DATE))

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        for leg in self._expiring(self.unexercised, after, through).tolist():
            day = int(self.expiry[leg])
            yield Expiry.due(leg, day, iso(day), {"notional": float(self.unexercised[leg])})

    def gains(self, market: Market, rows: Ints) -> Floats:
        """To the holder, from exercising what is left, at today's forward rates and in the trade's currency."""
        each = self.side * (self._forwards(market, rows) - self.strike[rows])
        gains: Floats = each * self.unexercised[rows] * self._factors(market, rows)
        return gains

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        window = alert_window(self.reference.pair_calendar(*self.pair), self.after, market.day)
        if not len(rows := self._expiring(self.unexercised, *window)):
            return
        action = f"{'buy' if self.side > 0 else 'sell'} {self.pair[0]} for {self.pair[1]}"
        for row, gain in gains_to_alert(market, self.expiry[rows], lambda on, chosen: self.gains(on, rows[chosen])):
            leg, money = int(rows[row]), in_the_money(self.block.currency, gain)
            is_ours, trade_id = self.block.sign[leg] > 0, self.block.trade_id(leg)
            yield leg, exercise_alert(is_ours, action, money, int(self.expiry[leg]), market.day, trade_id)


class CashOptionPricer(FxOptionPricer):
    def __init__(self, block: LegBlock[CashOptionLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self._fixings = FxFixings(self.style.fixing, self.expiry, reference)
        self._currency = block.style.settlement_currency or self.pair[1]
        self._digits = reference.currency(self._currency).minor_unit

    @classmethod
    def observes(cls, style: Any, reference: Reference) -> set[str]:
        return set(style.fixing.fixing_indices)

    def _forwards(self, market: Market, rows: Ints) -> Floats:
        return self._fixings.forwards(market, rows)

    def _intrinsic(self, market: Market) -> Floats:
        """For one unit, at the fixing; NaN if there is none."""
        gains: Floats = np.maximum(self.side * (self._fixings.fixed(market, self.block.legs) - self.strike), 0.0)
        return gains

    def _pays(self, market: Market) -> Bools:
        return self._intrinsic(market) > 0

    def _is_undecided(self, market: Market) -> Bools:
        return np.isnan(self._intrinsic(market))

    def _amounts(self, market: Market) -> Floats:
        is_converted, is_fixed = self._currency == self.pair[0], self.expiry <= market.day

        def exact(leg: int) -> Fraction:
            rate = self._fixings.exact(market, leg)
            gain = abs(rate - as_written(self.strike[leg])) * as_written(self.size[leg])
            return gain / rate if is_converted else gain

        fixed = (
            self._intrinsic(market) * self.size / (self._fixings.fixed(market, self.block.legs) if is_converted else 1)
        )
        amounts = np.where(is_fixed, off_the_half(fixed, is_fixed, self._digits, exact), 0.0)
        if len(rows := self._open_rows(market)):
            forward, _, first, second = self._outlook(market, rows)
            values = (forward * first - second * self.strike[rows]) * (self.side * self.size[rows])
            amounts = amounts + sum_by(rows, values / forward if is_converted else values, len(amounts))
        signed: Floats = amounts * self.block.sign
        return signed

    def flows(self, market: Market) -> list[Flows]:
        legs = np.flatnonzero(self.is_held)
        return [Flows("payoff", self._currency, legs, self.pay[legs], self._amounts(market)[legs], self.expiry[legs])]

    def outstanding(self, market: Market) -> Floats:
        return np.where(self.pay > market.day, self._size_on(market.day), 0.0)

    def last_day(self, market: Market) -> Days:
        return np.where(self.size > 0, self.pay, NO_DATE)

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        for index, legs, days in self._fixings.used(market, np.flatnonzero(self.is_held)):
            yield from missing_among(market, index, legs, days)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        for index, legs, days in self._fixings.used(market, np.flatnonzero(self.is_held)):
            yield from ((leg, index, day) for leg, day in zip(legs.tolist(), days.tolist(), strict=True))

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        if not len(legs := self._expiring(self.size, after, through)):
            return
        cash = cash_texts(to_minor_units(self._amounts(market)[legs], self._digits), self._digits)
        for leg, rate, amount in zip(legs.tolist(), self._fixings.fixed(market, legs).tolist(), cash, strict=True):
            day = int(self.expiry[leg])
            if day > market.day or not amount:
                yield Expiry.due(leg, day, iso(day), None)
                continue
            result: CashSettledExpiry = {
                "index": self.style.pair,
                "fixing_date": iso(day),
                "rate": rate,
                "fx_rate": float(self.strike[leg]),
                "notional": float(self.size[leg]),
                "pay_date": iso(self.pay[leg]),
                "currency": self._currency,
                "amount": amount,
                **self._fixings.inputs(market, leg),
            }
            yield Expiry.due(leg, day, iso(day), result)
