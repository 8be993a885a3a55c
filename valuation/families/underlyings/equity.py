"""The equity leg: the change in price over each period, its dividends, and any final exchange."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from events.lifecycle.base import ScheduledEvent
from events.lifecycle.prices import Dividend, DividendResult
from products.core.arrays import Days, Floats, dated_key, is_first
from products.core.dates.days import NEVER, iso
from products.core.money import cash_texts, to_minor_units
from products.families.rates.periods import Periods
from products.families.underlyings.equity_legs import EquityLeg
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from products.reference.series import DIVIDEND, Series
from valuation.families.rates.principal import Principal
from valuation.families.underlyings.equity_prices import Prices, declared_dividends, past_dividends
from valuation.families.underlyings.forwards import dividends_between
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import as_written, off_the_half
from valuation.pricing.observed import ObservedPricer
from valuation.pricing.pricer import Figure, Flows
from valuation.pricing.series import Readings


class _FinalExchange:
    """Of the last period's notional. With that period's return, it makes up what the shares are then worth."""

    def __init__(self, block: LegBlock[EquityLeg], periods: Periods, series: Series, principal: Principal) -> None:
        self.principal, self._resets = principal, block.style.notional_reset
        leg = principal.leg if self._resets else principal.leg[:0]
        rows = np.concatenate([np.flatnonzero(periods.is_last)[leg], np.flatnonzero(periods.is_first)[leg]])
        agreed = np.where(periods.is_first[rows], block.values("initial_price")[periods.leg[rows]], np.nan)
        self.prices = Prices(series, periods.leg[rows], periods.start[rows], agreed)

    def flows(self, market: Market) -> Flows:
        flows = self.principal.flows(market)
        if not self._resets:
            return flows
        prices, count = self.prices.values(market), len(flows.leg)
        return replace(
            flows, amount=flows.amount * prices[:count] / prices[count:], fixed_on=self.prices.fixed_on[:count]
        )


class EquityPricer(ObservedPricer[EquityLeg]):
    @classmethod
    def observes(cls, style: EquityLeg, reference: Reference) -> set[str]:
        return {style.underlying, *([style.underlying + DIVIDEND] if style.return_type == "total" else [])}

    def _fixing_days(self) -> Days:
        return self.series.published_on(self.series.calendar.adjust(self.all_periods.end, "following"))

    def _due_days(self) -> Days:
        periods, listed = self.all_periods, self.block.steps("payment_dates")
        if not len(listed.leg):
            return periods.pay
        at = np.searchsorted(dated_key(listed.leg, listed.day), dated_key(periods.leg, periods.end))
        at = np.minimum(at, len(listed.leg) - 1)
        return np.where((listed.leg[at] == periods.leg) & (listed.day[at] >= periods.end), listed.day[at], periods.pay)

    @cached_property
    def _prices(self) -> Prices:
        """Of each period's start, of its end, and of the day on which its shares were counted."""
        periods, initial = self.all_periods, self.block.values("initial_price")[self.leg]
        opening = np.where(periods.is_first[self.rows], initial, np.nan)
        base_days, base = self.start, opening
        if self.style.notional_reset:
            base_days, base = periods.start[periods.is_first][self.leg], initial
        days = np.concatenate([self.start, self.end, base_days])
        agreed = np.concatenate([opening, np.full(len(opening), np.nan), base])
        return Prices(self.series, np.tile(self.leg, 3), days, agreed)

    @cached_property
    def _exchange(self) -> _FinalExchange | None:
        if not self.style.final_exchange:
            return None
        principal = Principal(self.block, self.all_periods, self.reference, self.after, None)
        return _FinalExchange(self.block, self.all_periods, self.series, principal)

    @property
    def readings(self) -> list[Readings]:
        return [self._prices.readings, *([self._exchange.prices.readings] if self._exchange else [])]

    def last_day(self, market: Market) -> Days:
        last = super().last_day(market)
        if self._exchange:
            np.maximum.at(last, self._exchange.principal.leg, self._exchange.principal.pay)
        return last

    def _levels(self, market: Market) -> list[Floats]:
        prices, count = self._prices.values(market), len(self.leg)
        return [prices[np.arange(count) + part * count] for part in range(3)]

    @cached_property
    def _dividend_days(self) -> tuple[Days, Days]:
        """A period has those that go ex after the first day, and by the second."""
        opens, closes, _ = self._prices.days.reshape(3, -1)
        stated = np.where(
            self.all_periods.is_first[self.rows], self.block.days("dividends_after", NEVER)[self.leg], NEVER
        )
        return np.minimum(opens, stated), closes

    @cached_property
    def _dividend_share(self) -> Floats:
        return self.block.values("dividend_share", 1.0)[self.leg]

    def flows(self, market: Market) -> list[Flows]:
        opening, closing, base = self._levels(market)
        shares, is_fixed = self.notional / base, self.fixed_on <= market.published_by

        def exact(row: int) -> Fraction:
            size, first, last, counted = (as_written(value_of(c)[row]) for c in (self.notional, opening, closing, base))
            return size * (last - first) / counted

        gain = self.sign * off_the_half(shares * (closing - opening), is_fixed, self.digits, exact)
        held = value_of(self.notional * (opening / base))
        currency, period = self.style.currency, (self.fixed_on, self.start, self.end, held)
        found = [Flows("return", currency, self.leg, self.pay, gain, *period, value_of(closing / opening - 1))]
        if self.style.return_type == "total":
            dividends = past_dividends(market, self.series, *self._dividend_days)
            if not is_fixed.all():
                to_come = dividends_between(market, self.series, *self._dividend_days)
                dividends = np.where(is_fixed, dividends, dividends + to_come)
            amount = self.sign * shares * dividends * self._dividend_share
            rows = np.flatnonzero(~is_fixed | (value_of(dividends) != 0))
            found.append(Flows("dividend", currency, self.leg[rows], self.pay[rows], amount[rows], self.fixed_on[rows]))
        return [*found, self._exchange.flows(market)] if self._exchange else found

    def inputs(self, market: Market) -> dict[str, Floats]:
        opening, closing, base = self._levels(market)
        held = np.round(self.notional * (opening / base), 7)
        return {"rate": closing, "opening_price": opening, "shares": self.notional / base, "notional": held}

    def _dividends_used(self, market: Market, through: int) -> Iterator[tuple[int, int, float]]:
        if self.style.return_type == "total":
            opens, closes = self._dividend_days
            found = declared_dividends(market, self.series, opens, np.minimum(closes, through))
            yield from zip(*(column.tolist() for column in found), strict=True)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        yield from super().observations(market)
        for row, day, _ in self._dividends_used(market, market.day):
            yield int(self.leg[row]), self.series.name + DIVIDEND, day

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        yield from super().events(market, after, through)
        if not (due := [found for found in self._dividends_used(market, through) if found[1] > after]):
            return
        shares = self.notional / self._levels(market)[2]
        for row, day, cash in due:
            amount = self.sign[row] * shares[[row]] * cash * self._dividend_share[row]
            (text,) = cash_texts(to_minor_units(amount, self.digits), self.digits)
            result: DividendResult | None = None
            if day <= market.day and text:
                result = {
                    "index": self.series.name + DIVIDEND,
                    "fixing_date": iso(day),
                    "rate": cash,
                    "shares": float(shares[row]),
                    "pay_date": iso(self.pay[row]),
                    "currency": self.style.currency,
                    "amount": text,
                }
            yield Dividend.due(int(self.leg[row]), day, iso(day), result)

    def figures(self, market: Market) -> Iterator[Figure]:
        rows = np.flatnonzero(self.fixed_on > market.day)
        rows = rows[is_first(self.leg[rows])]
        opening, _, base = self._levels(market)
        yield Figure("shares", "number", self.leg[rows], (self.notional / base)[rows])
        yield Figure("period_notional", "value", self.leg[rows], (self.notional * opening / base)[rows])
