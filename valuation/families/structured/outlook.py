"""What a structured trade's holder would want to know beyond its mark: its state, its odds, and decisions at hand."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from products.core.arrays import Days, Floats, is_last
from valuation.families.structured.closed_forms import range_coupons
from valuation.families.structured.history import Strip
from valuation.families.structured.projection import Projection
from valuation.market.market import Market, Problem
from valuation.numerics.option_formulas import years_between
from valuation.pricing.exercise_alerts import alert_window, exercise_alert
from valuation.pricing.pricer import Figure

if TYPE_CHECKING:
    from valuation.families.structured.pricer import StructuredPricer

_STATE = {"snowball": "last_coupon", "sticky_floater": "last_coupon", "periodic_cap": "next_strike"}
_LIKELY = 0.5


def _state_figures(strip: Strip, projection: Projection, market: Market) -> Iterator[Figure]:
    periods, history, style = strip.periods, projection.history, strip.style
    last = np.flatnonzero(is_last(periods.leg) & (periods.pay > market.day))
    leg, state = periods.leg[last], history.after[last]
    if style.formula in _STATE:
        is_set = np.isin(leg, periods.leg[history.is_settled]) & ~np.isinf(state)
        yield Figure(_STATE[style.formula], "rate", leg[is_set], state[is_set])
    elif style.target:
        paid = np.minimum(state, strip.terms.level[last]) / 10**strip.digits
        yield Figure("coupons_to_date", "rate", leg, paid / strip.terms.notional[last])
    elif style.choices:
        yield Figure("choices_left", "number", leg, style.choices - state)
    elif (ranges := strip.ranges) and len(rows := np.flatnonzero(projection.is_unset & (ranges.total_days > 0))):
        running = rows[periods.start[rows] <= market.day]
        yield Figure("days_in_range", "number", periods.leg[running], ranges.days_in_range(market)[running])
        shares = range_coupons(strip, market)[1]
        yield Figure("expected_share_in_range", "rate", periods.leg[rows], shares[rows], periods.end[rows])


def path_figures(strip: Strip, projection: Projection, market: Market) -> Iterator[Figure]:
    yield from _state_figures(strip, projection, market)
    style = strip.style
    found: dict[tuple[str, Any], list[tuple[int, Floats, Days | None]]] = defaultdict(list)
    for placed, _, outcome in projection.outcomes():
        leg, track = placed.leg, placed.track
        start, end = strip.periods.start[track.rows], strip.periods.end[track.rows]
        if style.can_end_the_trade:
            # Periods before the first that is simulated are sure to run.
            years = years_between(market.day, np.append(start[:1], end))
            found["expected_life", "number"].append((leg, years[:1] + np.diff(years) @ outcome.runs, None))
        if style.target or (style.barrier_scope == "remaining" and str(style.barrier_type).endswith("out")):
            found["knock_out_probability", "rate"].append((leg, np.diff(outcome.knocked_out[:, 0], prepend=0), end))
        if style.choices:
            found["exercise_probability", "rate"].append((leg, outcome.runs[:, 0], strip.known_on[track.rows]))
        if len(track.call_days):
            found["call_value", "value"].append((leg, outcome.call_value, None))
            found["exercise_probability", "rate"].append((leg, outcome.called[:, 0], track.call_days))
    for (name, kind), parts in found.items():
        legs = np.concatenate([np.full(len(values), leg) for leg, values, _ in parts])
        series = [days for _, _, days in parts if days is not None]
        yield Figure(
            name, kind, legs, np.concatenate([part[1] for part in parts]), np.concatenate(series) if series else None
        )


def decision_alerts(pricer: "StructuredPricer", market: Market) -> Iterator[tuple[int, Problem]]:
    """Calls and choices that are near, or have just gone by, and that the model would take."""
    strip, style = pricer.strip, pricer.strip.style
    calendar = pricer.reference.calendar(style.calendar)
    # A trade that is valued afresh has no last close to go by.
    since, until = alert_window(calendar, pricer.after, market.day)
    leg, day = pricer.calls.leg, pricer.calls.day
    if style.choices:
        leg, day = strip.periods.leg, strip.known_on
    is_near = (day > since) & (day <= until)
    if not is_near.any():
        return
    decided = {*zip(*pricer.block.exercises[:2], strict=True), *zip(*pricer.block.steps("chosen")[:2], strict=True)}
    near = {key for key in zip(leg[is_near], day[is_near], strict=True) if key not in decided}
    for placed, _, outcome in Projection(pricer, market, since).outcomes():
        days, odds = placed.track.call_days, outcome.called
        if style.choices:
            days, odds = strip.known_on[placed.track.rows], outcome.runs * (outcome.rates > 0)
        for date, chance in zip(days.tolist(), odds[:, 0].tolist(), strict=True):
            if (placed.leg, date) in near and chance > _LIKELY:
                is_ours = style.holder == "us" if style.holder else pricer.block.sign[placed.leg] > 0
                trade_id = pricer.block.trade_id(placed.leg)
                yield placed.leg, _alert(bool(style.choices), is_ours, date, chance, market.day, trade_id)
                break


def _alert(is_choice: bool, is_ours: bool, day: int, chance: float, today: int, trade_id: str) -> Problem:
    money = "though the model would use it" if day <= today else f"used on {chance:.0%} of paths"
    return exercise_alert(is_ours, "choose a caplet" if is_choice else "cancel the swap", money, day, today, trade_id)
