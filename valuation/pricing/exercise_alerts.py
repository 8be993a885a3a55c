"""Alerts that a right is in the money near its exercise date, or has lapsed though it was."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from products.core.arrays import Days, Floats, Ints
from products.core.dates.calendar import Calendar
from products.core.dates.days import BEGINNING, iso
from products.core.remedies import call_of
from valuation.market.market import Market, ValuationProblem

ALERT_DAYS = 5  # business days


def alert_window(calendar: Calendar, after: int, today: int) -> tuple[int, int]:
    """The days after the first of which, and through the second, an exercise date is alerted.

    A trade that is valued afresh has no last close to go by.
    """
    since = after if after > BEGINNING else calendar.add_to_day(today, -ALERT_DAYS)
    return since, calendar.add_to_day(today, ALERT_DAYS)


def gains_to_alert(market: Market, days: Days, gains: Callable[[Market, Ints], Floats]) -> list[tuple[int, float]]:
    """The row and gain of each right that is in the money, in the market of its day if that has passed.

    The gain is NaN for one that lapsed on a day whose market is incomplete.
    """
    by_row = np.zeros(len(days))
    judged_on = np.minimum(days, market.day)
    for day in np.unique(judged_on).tolist():
        rows = np.flatnonzero(judged_on == day)
        # What an earlier day lacks is no fault of today's value.
        then = market if day == market.day else replace(market.on(day), traces=[])
        by_row[rows] = gains(then, rows)
    lapsed_unvalued = np.isnan(by_row) & (days <= market.day)
    rows = np.flatnonzero((by_row.round(2) > 0) | lapsed_unvalued)
    return list(zip(rows.tolist(), by_row[rows].tolist(), strict=True))


def in_the_money(currency: str, gain: float) -> str:
    if np.isnan(gain):
        return "and may have been in the money: that day's market data is incomplete"
    return f"in the money by {currency} {gain:,.2f}"


def exercise_alert(is_ours: bool, action: str, money: str, day: int, today: int, trade_id: str) -> ValuationProblem:
    subject = f"{'our' if is_ours else 'their'} right to {action}"
    command = call_of("exercise", trade_id, date=iso(day))
    if day <= today:
        return ValuationProblem(
            "lapsed_in_the_money", f"{subject} lapsed on {iso(day)}, {money}. If it was exercised, run {command}."
        )
    remedy = "To exercise it" if is_ours else "If they exercise it"
    return ValuationProblem("in_the_money", f"{subject} on {iso(day)} is {money}. {remedy}, run {command}.")
