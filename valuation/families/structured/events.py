"""The events that record a structured leg's path, each with the fixings behind it.

An event fires again when its `rate`, `notional` or `amount` changes. So each piece of the path's state is one of those
three in some event, and a corrected fixing reaches every later event that it bears on.
"""

from collections.abc import Iterator, Mapping
from math import isnan
from typing import Any, TypeVar

import numpy as np

from events.lifecycle.base import LifecycleEvent, ScheduledEvent
from events.lifecycle.interest import Coupon, StructuredCoupon
from events.lifecycle.options import (
    BarrierTouch,
    CapletChosen,
    ChoicesUsed,
    CouponsToDate,
    KnockIn,
    KnockOut,
    NextStrike,
    RangeCount,
    RangeObservation,
    StrikeSet,
    TargetMet,
    TargetProgress,
)
from events.lifecycle.resets import Reset, rate_reset
from products.core.arrays import Bools, Days, is_first, is_last
from products.core.dates.days import iso
from products.core.money import cash_texts, to_minor_units
from products.core.notation import decimal_of, percent
from products.families.structured.formulas import BarrierCap
from valuation.families.structured.strip import CouponHistory, CouponStrip
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import EXACT_DECIMALS

_Result = TypeVar("_Result", bound=Mapping[str, Any])

# By formula: the events that record its path state.
_STATE_EVENTS: dict[str, tuple[type[LifecycleEvent[Any]], ...]] = {
    "tarn": (CouponsToDate, KnockOut),
    "barrier_cap": (KnockIn, KnockOut),
    "periodic_cap": (StrikeSet,),
}


class CouponEvents:
    """The events of a block's coupons that are dated in (after, through]."""

    def __init__(self, strip: CouponStrip, history: CouponHistory, market: Market, after: int, through: int) -> None:
        self._strip = strip
        self._history = history
        self._market = market
        self._after = after
        self._through = through
        self._is_live = strip.is_due & (history.exists != 0)

    def _in_window(self, days: Days) -> Bools:
        is_inside: Bools = (days > self._after) & (days <= self._through)
        return is_inside

    def _due(self, event: type[LifecycleEvent[_Result]], row: int, day: int, result: _Result | None) -> ScheduledEvent:
        """An event of one period. Its result is withheld until the day has come and the period is sure to exist."""
        periods = self._strip.periods
        is_known = day <= self._market.day and self._history.exists[row] == 1
        return event.due(int(periods.leg[row]), day, iso(periods.start[row]), result if is_known else None)

    def resets(self) -> Iterator[ScheduledEvent]:
        """The rate that each period's formula reads, with the fixings behind it."""
        strip = self._strip
        fixings = strip.fixings
        if fixings is None:
            return
        due = np.flatnonzero(self._in_window(fixings.fixed_on) & self._is_live[strip.fixing_rows])
        if not len(due):
            return
        rates = np.round(value_of(fixings.rates(self._market))[due], EXACT_DECIMALS).tolist()
        days = fixings.fixed_on[due].tolist()
        rows = strip.fixing_rows[due].tolist()
        for row, day, rate, inputs in zip(rows, days, rates, fixings.inputs(self._market, due), strict=True):
            yield self._due(Reset, row, day, None if isnan(rate) else rate_reset(inputs, rate))

    def range_observations(self) -> Iterator[ScheduledEvent]:
        """Each published fixing of a range, with the count of days so far. Those to come would fill a diary."""
        strip = self._strip
        ranges = strip.ranges
        market = self._market
        if ranges is None:
            return
        is_published = ranges.published_on <= market.day
        is_due = self._in_window(ranges.published_on) & is_published & self._is_live[ranges.period]
        # The count runs from the start of the period, which may be before the window.
        rows = np.flatnonzero(np.isin(ranges.period, ranges.period[is_due]))
        inside = ranges.in_range(market, rows)
        fixings = ranges.fixings(market, rows)
        period = ranges.period[rows]
        held = strip.block.share(strip.periods.leg[period], ranges.published_on[rows]) * strip.periods.notional[period]
        name = " - ".join(ranges.observable.weights)
        days_in_range = 0.0
        days_observed = 0
        for at, (row, opens_period) in enumerate(zip(rows.tolist(), is_first(period).tolist(), strict=True)):
            if opens_period:
                days_in_range = 0.0
                days_observed = 0
            days = int(ranges.days[row])
            days_in_range += inside[at] * days
            days_observed += days
            if not is_due[row] or held[at] == 0:
                continue
            result: RangeCount | None = None
            if not isnan(days_in_range):
                earning_notional = held[at] * days_in_range / int(ranges.total_days[period[at]])
                where = "in" if inside[at] else "out of"
                result = {
                    "index": name,
                    "fixing_date": iso(ranges.day[row]),
                    "rate": float(fixings[at]),
                    "in_range": bool(inside[at]),
                    "days_in_range": int(days_in_range),
                    "days_observed": days_observed,
                    "notional": round(float(earning_notional), 7),
                    "note": f"{where} range, {int(days_in_range)} of {days_observed} days so far",
                }
            yield self._due(RangeObservation, int(period[at]), int(ranges.published_on[row]), result)

    def coupons(self, fixed_on: Days) -> Iterator[ScheduledEvent]:
        """Each coupon, and then the path state that it leaves. `fixed_on` is when each is sure to be paid."""
        strip = self._strip
        history = self._history
        periods = strip.periods
        rows = np.flatnonzero(self._in_window(fixed_on) & self._is_live)
        if not len(rows):
            return
        sign = strip.block.sign[periods.leg[rows]]
        amounts = cash_texts(strip.cash(history)[rows] * sign + 0.0, strip.digits)
        for row, day, amount in zip(rows.tolist(), fixed_on[rows].tolist(), amounts, strict=True):
            result = self._coupon(row, amount) if amount is not None and history.is_settled[row] else None
            yield self._due(Coupon, row, day, result)

        is_final = is_last(periods.leg) & periods.is_last
        for row in rows[history.is_settled[rows] & (fixed_on[rows] <= self._market.day)].tolist():
            yield from self._state_events(row, int(fixed_on[row]), bool(is_final[row]))

    def _coupon(self, row: int, amount: str) -> StructuredCoupon:
        strip = self._strip
        history = self._history
        periods = strip.periods
        result: StructuredCoupon = {
            "accrual_end": iso(periods.end[row]),
            "pay_date": iso(periods.pay[row]),
            "rate": round(float(history.rate[row] * history.share[row]), EXACT_DECIMALS) + 0.0,  # never minus zero
            "year_fraction": float(periods.fraction[row]),
            "notional": float(strip.size[row]),
            "currency": strip.style.currency,
            "amount": amount,
        }
        days = int(strip.ranges.total_days[row]) if strip.ranges else 0
        if days:
            days_in_range = round(history.share[row] * days)
            result["days_in_range"] = days_in_range
            result["days"] = days
            result["note"] = f"{days_in_range} of {days} days in range"
        return result

    def _state_events(self, row: int, day: int, is_final: bool) -> Iterator[ScheduledEvent]:
        """What one settled period does to the path state: a TARN's total, a touch, the next strike or a choice."""
        strip = self._strip
        history = self._history
        formula = strip.formula
        style = strip.style
        state = float(history.state_after[row])
        was_knocked = bool(history.state_before[row]) and style.barrier_scope == "remaining"
        if isnan(state):
            # What has fired must stand until the missing fixing shows whether it should.
            for event in _STATE_EVENTS.get(style.formula, ()):
                yield self._due(event, row, day, None)
        elif style.target:
            yield self._due(CouponsToDate, row, day, self._coupons_to_date(row))
            if history.runs_on[row] == 0 and not is_final:
                ends_on = iso(strip.periods.end[row])
                note = f"the target is met, and the swap ends on {ends_on}"
                yield self._due(KnockOut, row, day, TargetMet(ends_on=ends_on, note=note))
        elif isinstance(formula, BarrierCap) and state and not was_knocked:
            barrier = percent(round(decimal_of(float(strip.terms.level[row])), 10))
            touch = BarrierTouch(rate=float(history.fixing[row]), note=f"touches the barrier of {barrier}")
            if formula.knocks_in:
                yield self._due(KnockIn, row, day, touch)
            else:
                yield self._due(KnockOut, row, day, touch)
        elif style.formula == "periodic_cap" and not is_final:
            yield self._due(StrikeSet, row, day, NextStrike(rate=state, note="the next caplet's strike"))
        elif strip.is_chosen[row]:
            count = f"choice {int(state)} of {style.choices}"
            choice = self._due(CapletChosen, row, day, ChoicesUsed(choices_used=int(state), note=count))
            # The count is in the event's key, so that it fires afresh if an earlier choice is reversed.
            yield choice._replace(period=count)

    def _coupons_to_date(self, row: int) -> TargetProgress:
        """A TARN's total so far. It is on the notional as booked, which the target is a share of."""
        strip = self._strip
        terms = strip.terms
        period = slice(row, row + 1)
        minor_units = np.minimum(self._history.state_after[period], terms.level[row])
        share = float(minor_units[0] / to_minor_units(terms.notional[period], strip.digits)[0])
        (paid,) = cash_texts(minor_units, strip.digits)
        (target,) = cash_texts(terms.level[period], strip.digits)
        assert paid is not None  # the path state is known
        return {
            "rate": round(share, EXACT_DECIMALS),
            "currency": strip.style.currency,
            "amount": paid,
            "notional": float(terms.notional[row]),
            "note": f"towards a target of {target}",
        }
