"""Warnings of a structured trade's calls and choices that are near, or have just lapsed, and that are worth taking."""

from collections.abc import Callable, Iterator

from products.core.dates.calendar import Calendar
from products.families.structured.schedule import CallDates
from valuation.families.structured.projection import CouponProjection
from valuation.families.structured.strip import CouponStrip
from valuation.market.market import ValuationProblem
from valuation.pricing.exercise_alerts import alert_window, exercise_alert

_LIKELY = 0.5  # the probability of exercise above which there is a warning


def decision_alerts(
    strip: CouponStrip,
    calls: CallDates,
    project_from: Callable[[int], CouponProjection],
    calendar: Calendar,
    after: int,
    today: int,
) -> Iterator[tuple[int, ValuationProblem]]:
    """For each leg, the first undecided date in the alert window on which the model would exercise.

    `project_from` gives the projection in which every decision after a day is still open.
    """
    block = strip.block
    style = strip.style
    since, until = alert_window(calendar, after, today)
    legs = strip.periods.leg if style.choices else calls.leg
    days = strip.known_on if style.choices else calls.day
    is_near = (days > since) & (days <= until)
    if not is_near.any():
        return
    undecided = set(zip(legs[is_near], days[is_near], strict=True))
    for decisions in (block.exercises, block.steps("chosen")):
        undecided -= set(zip(decisions.leg, decisions.day, strict=True))

    action = "choose a caplet" if style.choices else "cancel the swap"
    for state, _, expected in project_from(since).simulated_trades():
        days = state.call_days
        probabilities = expected.called
        if style.choices:
            days = strip.known_on[state.rows]
            probabilities = expected.exists * (expected.rates > 0)
        for day, probability in zip(days.tolist(), probabilities[:, 0].tolist(), strict=True):
            if (state.leg, day) in undecided and probability > _LIKELY:
                is_ours = style.holder == "us" if style.holder else block.sign[state.leg] > 0
                why = "though the model would use it" if day <= today else f"used on {probability:.0%} of paths"
                yield state.leg, exercise_alert(is_ours, action, why, day, today, block.trade_id(state.leg))
                break
