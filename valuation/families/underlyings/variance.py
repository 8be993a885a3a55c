"""Variance, volatility and gamma swaps: what has been realised, and what the smile implies for the rest."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from marketdata.quotes.series import EQUITY, EQUITY_VOLATILITY, PRICE, VOL_OF_VOL
from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.days import iso
from products.families.underlyings.legs import VarianceLeg
from products.reference.catalogue import Reference
from products.reference.series import DIVIDEND
from valuation.families.underlyings.equity_prices import EquityPrices, declared_dividends, past_dividends
from valuation.families.underlyings.forwards import equity_forwards
from valuation.families.underlyings.replication import implied_variance
from valuation.families.underlyings.variance_payoffs import expected_payoff, log_deviation
from valuation.market.market import Market, ValuationProblem
from valuation.numerics.option_formulas import years_between
from valuation.pricing.index_rates import numbers_between
from valuation.pricing.observed import ObservedPricer
from valuation.pricing.pricer import Figure, Flows, Modelled
from valuation.pricing.series import Readings

_POINTS = 100  # of volatility, in one
TRADING_DAYS = 252


class _Realised(NamedTuple):
    """What the published closes have settled, with one row a leg."""

    squares: Floats  # the sum of the squared returns so far
    returns: Ints
    last_price: Floats  # NaN until the first is known
    last_day: Days


class _Variances(NamedTuple):
    """The two parts of the final annualised variance."""

    known: Floats
    to_come: Floats  # as expected
    returns_left: Ints


class VariancePricer(ObservedPricer[VarianceLeg]):
    """Prices variance, volatility and gamma swaps. With N the vega notional and K the strike, the buyer is paid

        variance or gamma:  100 * N * (variance - K^2) / (2 * K)
        volatility:         100 * N * (volatility - K)

    The variance is the squared daily returns so far, plus the implied variance of those to come (`replication`).
    Under a cap or a square root, the part to come is taken to be lognormal (`variance_payoffs`).
    """

    _realised_cache: tuple[object, int, _Realised] | None = None  # with the fixings and the day that it is of

    @classmethod
    def observes(cls, style: VarianceLeg, reference: Reference) -> set[str]:
        if style.adjust_dividends:
            return {style.underlying, style.underlying + DIVIDEND}
        return {style.underlying}

    def _fixing_days(self) -> Days:
        return self.series.published_on(self.series.calendar.adjust(self.all_periods.end, "following"))

    @cached_property
    def _span(self) -> tuple[Ints, Ints]:
        """The numbers of each leg's first and last closes."""
        return self.series.calendar.number_on_or_after(self.start), self.series.calendar.number_on_or_after(self.end)

    @cached_property
    def _initial(self) -> EquityPrices:
        return EquityPrices(self.series, self.leg, self.start, self.block.values("initial_price")[self.leg])

    @property
    def readings(self) -> list[Readings]:
        first, last = self._span
        is_agreed = ~np.isnan(self.block.values("initial_price")[self.leg])
        row, numbers = numbers_between(first + is_agreed, last)
        return [Readings(self.series, self.leg[row], self.series.calendar.day_numbered(numbers))]

    def _squared(self, before: Floats, after: Floats, initial: Floats) -> Floats:
        """The squared return from one price to the next. A gamma swap weights it by the price over the first."""
        change = np.log(after / before) if self.style.returns == "log" else after / before - 1
        squared: Floats = change * change * (after / initial if self.style.measure == "gamma" else 1.0)
        return squared

    def _realised(self, market: Market) -> _Realised:
        """Scenarios and risk change only quotes, so they share it."""
        if self._realised_cache is None or self._realised_cache[:2] != (market.snapshot.fixings, market.day):
            self._realised_cache = market.snapshot.fixings, market.day, self._realised_by(market)
        _, _, realised = self._realised_cache
        return realised

    def _realised_by(self, market: Market) -> _Realised:
        first, last = self._span
        calendar = self.series.calendar
        closes = market.snapshot.fixings(self.series.name)
        agreed = self.block.values("initial_price")[self.leg]
        published = calendar.number_on_or_before(np.array([market.day]))[0] - self.series.definition.publication_lag
        reached = np.clip(published, first, last)
        initial = np.where(np.isnan(agreed), closes[calendar.day_numbered(first)], agreed)
        row, numbers = numbers_between(first + 1, reached)
        previous = calendar.day_numbered(numbers - 1)
        days = calendar.day_numbered(numbers)
        before = np.where(numbers - 1 == first[row], initial[row], closes[previous])
        if self.style.adjust_dividends:
            before = before - past_dividends(market, self.series, previous, days)
        before = np.where(before > 0, before, np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            squares = sum_by(row, self._squared(before, closes[days], initial[row]), len(first))
        last_day = calendar.day_numbered(reached)
        last_price = np.where(reached == first, initial, closes[last_day])
        has_started = published >= first
        squares = np.where(has_started & np.isnan(initial), np.nan, squares)
        return _Realised(squares, reached - first, np.where(has_started, last_price, np.nan), last_day)

    def _variances(self, market: Market) -> _Variances:
        first, last = self._span
        realised = self._realised(market)
        style = self.style
        scale = style.annualisation / (style.expected_returns or np.maximum(last - first, 1))
        left = last - first - realised.returns
        if not left.any():
            return _Variances(realised.squares * scale, np.zeros(len(left)), left)
        is_gamma = style.measure == "gamma"
        curve = EQUITY + self.series.name
        initial = self._initial.values(market) if is_gamma else np.ones(len(left))
        # The smile's variance is for a year of trading days, whatever number of them the contract counts.
        daily = implied_variance(market, self.series.name, self.start, self.end, is_gamma) / TRADING_DAYS
        if is_gamma:
            ends = (equity_forwards(market, self.series, days) for days in (self.start, self.end))
            daily = daily * sum(ends) / 2 / initial
        squares = realised.squares
        is_running = (left > 0) & ~np.isnan(realised.last_price)
        if is_running.any():
            # The move since the last close is part of the next return. A price from before that close says nothing.
            price = market.quote(curve, PRICE)
            quotes = market.snapshot.quotes.get(curve)
            is_running &= realised.last_day <= (quotes.day if quotes else market.day)
            moved = self._squared(np.where(is_running, realised.last_price, 1.0), price * np.ones(len(left)), initial)
            squares = np.where(is_running, squares + moved, squares)
        return _Variances(squares * scale, np.where(left > 0, daily * left, 0.0) * scale, left)

    @cached_property
    def _strike(self) -> Floats:
        return self.block.values("rate")[self.leg]

    def _settled_level(self, market: Market) -> Floats:
        """The variance, or for a volatility swap the volatility, that is expected to be paid on."""
        known, to_come, left = self._variances(market)
        cap = (self.block.values("cap_multiple", np.inf)[self.leg] * self._strike) ** 2
        power = 0.5 if self.style.measure == "volatility" else 1.0
        is_modelled = (left > 0) & (np.isfinite(cap) | (power != 1))
        level: Floats = np.minimum(np.where(is_modelled, 1.0, known + to_come), cap)
        if power != 1:
            level = np.sqrt(np.maximum(level, 1e-300))
        rows = np.flatnonzero(is_modelled)
        if not len(rows):
            return level
        vol_of_vol = market.quote(EQUITY_VOLATILITY + self.series.name, VOL_OF_VOL)
        years_to_start = years_between(market.day, self.start[rows])
        years_to_end = years_between(market.day, self.end[rows])
        deviation = log_deviation(vol_of_vol, years_to_start, years_to_end, left[rows])
        expected = expected_payoff(known[rows], to_come[rows], deviation, cap[rows], power)
        return np.where(is_modelled, sum_by(rows, expected, len(left)), level)

    def flows(self, market: Market) -> list[Flows]:
        level = self._settled_level(market)
        strike = self._strike
        gain = level - strike if self.style.measure == "volatility" else (level - strike * strike) / (2 * strike)
        amount = self.sign * self.notional * _POINTS * gain
        period = (self.start, self.end, self.notional)
        return [Flows("settlement", self.style.currency, self.leg, self.pay, amount, self.fixed_on, *period)]

    def inputs(self, market: Market) -> dict[str, Floats]:
        first, last = self._span
        known = self._variances(market).known
        return {"rate": np.sqrt(known), "strike": self._strike, "returns": last - first}

    def _dividends_used(self, market: Market) -> Iterator[tuple[int, int, float]]:
        if self.style.adjust_dividends:
            rows, days, cash = declared_dividends(market, self.series, self.start, np.minimum(self.end, market.day))
            yield from zip(self.leg[rows].tolist(), days.tolist(), cash.tolist(), strict=True)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        yield from super().observations(market)
        yield from ((leg, self.series.name + DIVIDEND, day) for leg, day, _ in self._dividends_used(market))

    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        yield from super().missing(market)
        closes = market.snapshot.fixings(self.series.name)
        calendar = self.series.calendar
        for leg, day, cash in self._dividends_used(market):
            if cash >= closes[calendar.add_to_day(day, -1)]:
                message = f"the dividend of {self.series.name} on {iso(day)} is not below its price. Correct either."
                yield leg, ValuationProblem("missing_fixing", message)

    def modelled(self, market: Market) -> Modelled:
        return Modelled("replication")

    def figures(self, market: Market) -> Iterator[Figure]:
        realised = self._realised(market)
        level = self._settled_level(market)
        rows = np.flatnonzero(realised.returns)
        so_far = realised.squares[rows] * self.style.annualisation / realised.returns[rows]
        yield Figure("realised_volatility", "rate", self.leg[rows], np.sqrt(so_far))
        volatility = level if self.style.measure == "volatility" else level**0.5
        yield Figure("expected_volatility", "rate", self.leg, volatility)
