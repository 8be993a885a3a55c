"""Structured legs. A flow that is not certain is the amount that gives its PV when it is discounted like any other."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from products.core.arrays import Bools, Days, Floats, Texts, is_last, select, sum_by
from products.core.dates.day_count import year_fraction
from products.core.dates.days import BEGINNING, iso
from products.families.rates.legs import InterestLeg
from products.families.structured.legs import StructuredLeg
from products.families.structured.schedule import call_dates
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.rates.interest import InterestPricer
from valuation.families.structured.events import PathEvents
from valuation.families.structured.funding import Funding, FundingPricer, kept_flows
from valuation.families.structured.history import Strip
from valuation.families.structured.outlook import decision_alerts, path_figures
from valuation.families.structured.projection import Projection
from valuation.market.market import Market, Problem, Trace
from valuation.pricing.pricer import Event, Figure, Flows, LegPricer, Modelled, latest_by


class StructuredPricer(InterestPricer):
    def __init__(self, block: LegBlock[StructuredLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self.strip = Strip(block, self._all, reference, after)
        calls = call_dates(block, self._all, reference)
        # Each call's notional, once the events of its day have happened.
        left = block.exercises.in_force(calls.leg, calls.day, np.ones(len(calls.leg)))
        booked = block.stepped("notional", calls.leg, calls.start)
        self.call_sizes = booked * left * block.share(calls.leg, calls.day + 1)
        self.every_call = calls
        is_held = calls.day >= latest_by(*block.exercises[:2], len(block))[calls.leg]
        self.calls = select(calls, is_held & (self.call_sizes > 0))
        self.funding = Funding(self)
        self._last: tuple[Market, Projection, Trace] | None = None

    @classmethod
    def observes(cls, style: InterestLeg, reference: Reference) -> set[str]:
        assert isinstance(style, StructuredLeg)
        return super().observes(style, reference) | set(filter(None, (style.reference_index, style.minus_index)))

    def projection(self, market: Market) -> Projection:
        """Terms from before a call's day keep it open, so that only the decision itself takes its value away."""
        if self._last is None or self._last[0] is not market:
            with market.traced() as trace:
                self._last = market, Projection(self, market, min(market.day, self.block.as_of)), trace
        market.note(self._last[2])
        return self._last[1]

    @cached_property
    def _fixed_on(self) -> Days:
        periods = self.strip.periods
        days: Days = np.maximum(self.strip.known_on, self.calls.last_before(periods.leg, periods.start))
        return days

    def flows(self, market: Market) -> list[Flows]:
        strip, periods, projection = self.strip, self.strip.periods, self.projection(market)
        history, sign = projection.history, self.block.sign[periods.leg]
        rate, amount = history.rate * history.share, strip.cash(history) / 10**strip.digits
        if (is_open := projection.is_open).any():
            rate = np.where(is_open, projection.rates[0], rate)
            amount = np.where(is_open, rate * (strip.size * periods.fraction), amount)
        kind, accrual = "payoff" if strip.style.is_cap else "interest", (periods.start, periods.end, strip.size)
        is_sure = strip.is_agreed & (self.calls.last_before(periods.leg, periods.start) == BEGINNING)
        fixed_on = np.where(is_sure, BEGINNING, self._fixed_on)
        columns = periods.leg, periods.pay, amount * sign, fixed_on, *accrual, rate, periods.fraction
        return [kept_flows(Flows(kind, self.style.currency, *columns), self._is_live(market))]

    def _is_live(self, market: Market) -> Bools:
        is_live: Bools = self.strip.is_due & (self.projection(market).history.exists != 0)
        return is_live

    def accrued(self, market: Market) -> Floats:
        """A coupon that is not set accrues by its fixings so far."""
        strip, periods, history = self.strip, self.strip.periods, self.projection(market).history
        rows = np.flatnonzero(self._is_live(market) & (periods.start < market.day) & (periods.pay > market.day))
        if not len(rows):
            return np.zeros(len(self.block))
        started, fixing = periods.rows(rows), np.zeros(len(rows))
        if strip.fixings and (reads := np.isin(rows, strip.reading)).any():
            fixing[reads] = strip.fixings.rates_so_far(market, np.searchsorted(strip.reading, rows[reads]))
        shares = strip.shares(market, before=market.day)[rows]
        so_far = strip.formula.coupon(select(strip.terms, rows), fixing, shares, history.before[rows], strip.exact)
        is_settled = history.is_settled[rows]
        rate = np.where(is_settled, history.rate[rows] * history.share[rows], so_far.rate * so_far.share)
        until = np.minimum(started.end, market.day)
        if strip.ranges:
            # Its share of days in range has counted the time already.
            is_counted = strip.ranges.total_days[rows] > 0
            rate = np.where(is_counted & (started.end > market.day), so_far.rate * so_far.share, rate)
            until = np.where(is_counted, started.end, until)
        fraction = year_fraction(self.style.day_count, started.start, until, started.cycle)
        accrued: Floats = self.block.sign * sum_by(started.leg, strip.size[rows] * rate * fraction, len(self.block))
        return accrued

    def outstanding(self, market: Market) -> Floats:
        return np.where(self.last_day(market) > market.day, super().outstanding(market), 0.0)

    def last_day(self, market: Market) -> Days:
        periods, is_live = self.strip.periods, self._is_live(market)
        return latest_by(periods.leg[is_live], periods.pay[is_live], len(self.block))

    def last_projected_day(self) -> Days:
        strip, leg, count = self.strip, self.strip.periods.leg, len(self.block)
        last = latest_by(leg[strip.reading], strip.fixings.reach if strip.fixings else leg[strip.reading], count)
        if ranges := strip.ranges:
            rows = is_last(ranges.period)
            last = np.maximum(last, latest_by(leg[ranges.period[rows]], ranges.watched.reach(ranges.day[rows]), count))
        return last

    def ends_early(self, market: Market) -> Bools:
        ends: Bools = super().ends_early(market) | self.block.is_used_up
        return ends

    def statuses(self, market: Market, is_running: Bools) -> Texts:
        is_cancelled = self.block.is_used_up & ~super().ends_early(market)
        return np.where(is_cancelled, np.where(is_running, "live", "exercised"), "").astype(object)

    def events(self, market: Market, after: int, through: int) -> Iterator[Event]:
        history, calls = self.projection(market).history, self.every_call
        path = PathEvents(self.strip, history, market, after, through)
        yield from (*path.resets(), *path.range_observations(), *path.coupons(self._fixed_on))
        yield from self._amortisations(after, through)
        periods, is_live, is_expiry = self.strip.periods, self._is_live(market), is_last(calls.leg)
        reaches = calls.start <= latest_by(periods.leg[is_live], periods.start[is_live], len(self.block))[calls.leg]
        for row in np.flatnonzero(reaches & (self.call_sizes > 0) & (calls.day > after) & (calls.day <= through)):
            type, day = "expiry" if is_expiry[row] else "exercise_date", int(calls.day[row])
            yield Event(int(calls.leg[row]), type, day, iso(day), {"notional": round(float(self.call_sizes[row]), 6)})

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        yield from self.strip.fixings.missing(market) if self.strip.fixings else ()
        yield from self.strip.ranges.missing(market) if self.strip.ranges else ()

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        yield from self.strip.fixings.observations(market) if self.strip.fixings else ()
        yield from self.strip.ranges.observations(market) if self.strip.ranges else ()

    def modelled(self, market: Market) -> Modelled | None:
        return self.projection(market).modelled()

    def figures(self, market: Market) -> Iterator[Figure]:
        return path_figures(self.strip, self.projection(market), market)

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        return decision_alerts(self, market)


PRICERS: dict[str, type[LegPricer[Any]]] = {
    **dict.fromkeys(("structured_term", "structured_overnight"), StructuredPricer),
    **dict.fromkeys(("funding_term", "funding_overnight"), FundingPricer),
}
