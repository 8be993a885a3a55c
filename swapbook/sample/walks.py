"""The seeded random walks that move the synthetic market. Each is 0 on the first close."""

import random
from datetime import date
from functools import cache

from swapbook.sample.days import (
    FIRST_CLOSE,
    FIRST_FIXING,
    FIRST_QUOTE,
    FIRST_STRESSED,
    LAST_STRESSED,
    NEXT_CLOSE,
    weekdays,
)

_STRESSED_MOVE = 2.5  # times a calm day's
_DAYS_TO_RECOVER = 300


def _backwards_from(day: date) -> list[date]:
    """The weekdays before a weekday, the latest first, back to the first quotes."""
    return weekdays(FIRST_QUOTE, day)[-2::-1]


@cache
def walk(name: str) -> dict[date, float]:
    """Moves by about 1 a day, and is pulled back towards where it was on the first fixing's day."""
    draws = random.Random(f"synthetic {name}")
    path = {}
    for days in (weekdays(FIRST_FIXING, NEXT_CLOSE), _backwards_from(FIRST_FIXING)):
        level = 0.0
        for day in days:
            level = 0.98 * level + 3.5 * (draws.random() - 0.5)
            path[day] = level
    return {day: value - path[FIRST_CLOSE] for day, value in path.items()}


@cache
def history(name: str) -> dict[date, float]:
    """Moves only before the first close: by about 1 a day, with fat tails, and by more in the stressed months."""
    draws = random.Random(f"synthetic history {name}")
    level = 0.0
    path = dict.fromkeys(weekdays(FIRST_CLOSE, NEXT_CLOSE), 0.0)
    for day in _backwards_from(FIRST_CLOSE):
        size = 2.0 if draws.random() < 0.1 else 0.8
        if FIRST_STRESSED <= day <= LAST_STRESSED:
            size *= _STRESSED_MOVE
        level = 0.99 * level + size * draws.gauss(0, 1)
        path[day] = level
    return path


@cache
def stress(day: date) -> float:
    """Rises from 0 to 1 through the stressed months, and then fades."""
    if day <= LAST_STRESSED:
        return max(0.0, (day - FIRST_STRESSED) / (LAST_STRESSED - FIRST_STRESSED))
    return max(0.0, 1 - (day - LAST_STRESSED).days / _DAYS_TO_RECOVER)
