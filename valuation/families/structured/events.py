"""The events that record a structured leg's path, each with the fixings behind it.

An event fires again when its `rate`, `notional` or `amount` changes. So each piece of the path's state is one of those
three in some event, and a corrected fixing reaches every later event that it bears on.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from products.core.arrays import Bools, Days, Ints, is_first, is_last
from products.core.dates.days import iso
from products.core.money import cash_texts, to_minor_units
from products.core.notation import decimal_of, percent
from products.families.structured.formulas import BarrierCap
from valuation.families.structured.history import History, Strip
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.pricing.pricer import Event

Result = dict[str, Any]


def _shown(rate: float) -> str:
    return percent(round(decimal_of(rate), 10))


class PathEvents:
    """Those dated in (after, through]. A period's coupon is dated `fixed_on`, when it is sure to be paid."""

    def __init__(self, strip: Strip, history: History, market: Market, after: int, through: int) -> None:
        self._strip, self._history, self._market, self._after, self._through = strip, history, market, after, through
        self._is_live = strip.is_due & (history.exists != 0)

    def _in_window(self, days: Days) -> Bools:
        is_inside: Bools = (days > self._after) & (days <= self._through)
        return is_inside

    def _event(self, row: int, type: str, day: int, result: Result | None) -> Event:
        periods = self._strip.periods
        is_known = day <= self._market.day and self._history.exists[row] == 1
        return Event(int(periods.leg[row]), type, day, iso(periods.start[row]), result if is_known else None)

    def resets(self) -> Iterator[Event]:
        strip, fixings = self._strip, self._strip.fixings
        if fixings is None:
            return
        own = np.flatnonzero(self._in_window(fixings.fixed_on) & self._is_live[strip.reading])
        if not len(own):
            return
        rates = np.round(value_of(fixings.rates(self._market))[own], EXACT_DECIMALS).tolist()
        days, rows = fixings.fixed_on[own].tolist(), strip.reading[own].tolist()
        for row, day, rate, inputs in zip(rows, days, rates, fixings.inputs(self._market, own), strict=True):
            yield self._event(row, "reset", day, inputs | {"rate": rate} if rate == rate else None)

    def range_observations(self) -> Iterator[Event]:
        strip, ranges, market = self._strip, self._strip.ranges, self._market
        if ranges is None:
            return
        # Those to come would fill a diary.
        due = self._in_window(ranges.published_on) & (ranges.published_on <= market.day) & self._is_live[ranges.period]
        rows = np.flatnonzero(np.isin(ranges.period, ranges.period[due]))
        inside, fixings, period = ranges.in_range(market, rows), ranges.fixings(market, rows), ranges.period[rows]
        held = strip.block.share(strip.periods.leg[period], ranges.published_on[rows]) * strip.periods.notional[period]
        name, counted, seen = " - ".join(ranges.watched.weights), 0.0, 0
        for at, (row, opens) in enumerate(zip(rows.tolist(), is_first(period).tolist(), strict=True)):
            days, total = int(ranges.days[row]), int(ranges.total_days[period[at]])
            counted, seen = inside[at] * days + (0 if opens else counted), days + (0 if opens else seen)
            if not due[row] or held[at] == 0:
                continue
            result: Result | None = None
            if counted == counted:
                result = {"index": name, "fixing_date": iso(ranges.day[row]), "rate": float(fixings[at])}
                result |= {"in_range": bool(inside[at]), "days_in_range": int(counted), "days_observed": seen}
                # The part of the notional that has earned the period's rate so far.
                result["notional"] = round(float(held[at] * counted / total), 7)
                result["note"] = f"{'in' if inside[at] else 'out of'} range, {int(counted)} of {seen} days so far"
            yield self._event(int(period[at]), "range_observation", int(ranges.published_on[row]), result)

    def coupons(self, fixed_on: Days) -> Iterator[Event]:
        strip, history, periods = self._strip, self._history, self._strip.periods
        rows = np.flatnonzero(self._in_window(fixed_on) & self._is_live)
        if not len(rows):
            return
        sign = strip.block.sign[periods.leg[rows]]
        amounts = cash_texts(strip.cash(history)[rows] * sign + 0.0, strip.digits)
        for row, day, amount in zip(rows.tolist(), fixed_on[rows].tolist(), amounts, strict=True):
            result = None
            if amount is not None and history.is_settled[row]:
                rate = round(float(history.rate[row] * history.share[row]), EXACT_DECIMALS) + 0.0
                result = {"accrual_end": iso(periods.end[row]), "pay_date": iso(periods.pay[row]), "rate": rate}
                result |= {"year_fraction": float(periods.fraction[row]), "notional": float(strip.size[row])}
                result |= {"currency": strip.style.currency, "amount": amount} | self._details(row)
            yield self._event(row, "coupon", day, result)
        yield from self._states(rows, fixed_on)

    def _details(self, row: int) -> Result:
        ranges = self._strip.ranges
        if not ranges or not (total := int(ranges.total_days[row])):
            return {}
        days = round(self._history.share[row] * total)
        return {"days_in_range": days, "days": total, "note": f"{days} of {total} days in range"}

    def _states(self, rows: Ints, fixed_on: Days) -> Iterator[Event]:
        strip, history, formula = self._strip, self._history, self._strip.formula
        ends_strip = is_last(strip.periods.leg) & strip.periods.is_last
        for row in rows[history.is_settled[rows] & (fixed_on[rows] <= self._market.day)].tolist():
            day, before, after = int(fixed_on[row]), float(history.before[row]), float(history.after[row])
            found: dict[str, Result] = {}
            if after != after:
                # What has fired must stand until the missing fixing shows whether it should.
                yield from (self._event(row, type, day, None) for type in _STATE_EVENTS.get(strip.style.formula, ()))
            elif strip.style.target:
                found["coupons_to_date"] = self._coupons_to_date(row)
                if history.runs_on[row] == 0 and not ends_strip[row]:
                    ends = iso(strip.periods.end[row])
                    found["knock_out"] = {"ends_on": ends, "note": f"the target is met, and the swap ends on {ends}"}
            elif (
                isinstance(formula, BarrierCap) and after and not (before and strip.style.barrier_scope == "remaining")
            ):
                barrier = float(strip.terms.level[row])
                touch = {"rate": float(history.fixing[row]), "note": f"touches the barrier of {_shown(barrier)}"}
                found["knock_in" if formula.knocks_in else "knock_out"] = touch
            elif strip.style.formula == "periodic_cap" and not ends_strip[row]:
                found["strike"] = {"rate": after, "note": "the next caplet's strike"}
            elif strip.is_chosen[row]:
                # The count is in the event's key, so that it fires afresh if an earlier choice is reversed.
                count = f"choice {int(after)} of {strip.style.choices}"
                yield self._event(row, "choice", day, {"choices_used": int(after), "note": count})._replace(
                    period=count
                )
            yield from (self._event(row, type, day, result) for type, result in found.items())

    def _coupons_to_date(self, row: int) -> Result:
        """On the notional as booked, which the target is a share of."""
        strip, terms = self._strip, self._strip.terms
        units = np.minimum(self._history.after[row : row + 1], terms.level[row])
        share = float(units[0] / to_minor_units(terms.notional[row : row + 1], strip.digits)[0])
        (paid,), (target,) = cash_texts(units, strip.digits), cash_texts(terms.level[row : row + 1], strip.digits)
        result = {"rate": round(share, EXACT_DECIMALS), "currency": strip.style.currency, "amount": paid}
        return result | {"notional": float(terms.notional[row]), "note": f"towards a target of {target}"}


_STATE_EVENTS = {
    "tarn": ("coupons_to_date", "knock_out"),
    "barrier_cap": ("knock_in", "knock_out"),
    "periodic_cap": ("strike",),
}
