"""Where an axis has its ticks, and what they say."""

import math
from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

Unit = Literal["amount", "rate", "number"]


class _Scale(NamedTuple):
    size: float
    suffix: str


_UNSCALED = _Scale(1.0, "")
_PERCENT = _Scale(0.01, "%")
_AMOUNT_SCALES = (_Scale(1e12, "tn"), _Scale(1e9, "bn"), _Scale(1e6, "m"), _Scale(1e3, "k"))
_DAY_STEPS = (1, 2, 7, 14)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240)
_LONGEST_MONTH_STEP = 1200
_DAYS_A_MONTH = 30.44
_ROUNDING = 1e-9


class Axis(NamedTuple):
    """The range of an axis, and the place and label of each tick."""

    low: float
    high: float
    ticks: list[tuple[float, str]]

    def share(self, value: float) -> float:
        """How far along the axis a value is, from 0 to 1."""
        return (value - self.low) / (self.high - self.low)


def exact(value: float, unit: Unit) -> str:
    """For the title on hover."""
    if unit == "rate":
        return f"{value * 100:.4f}%"
    return f"{round(value, 2) + 0:,.2f}" if unit == "amount" else f"{value:.6g}"


def brief(value: float) -> str:
    """An amount to three figures, to fit over a bar."""
    value = float(f"{value:.3g}")
    scale = next((scale for scale in _AMOUNT_SCALES if abs(value) >= scale.size), _UNSCALED)
    return f"{round(value / scale.size, 2) + 0:,g}{scale.suffix}"


def _round_step(rough: float) -> float:
    """The next 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= rough * (1 - _ROUNDING))


def _label_scale(unit: Unit, largest: float, step: float) -> _Scale:
    """The largest in which a step takes no more than two decimals."""
    if unit != "amount":
        return _PERCENT if unit == "rate" else _UNSCALED
    return next((scale for scale in _AMOUNT_SCALES if largest >= scale.size and step >= scale.size / 100), _UNSCALED)


def number_axis(values: Iterable[float], unit: Unit, intervals: int = 6) -> Axis:
    """It begins and ends on a tick, and every label has the decimals that tell it from the next."""
    values = list(values)
    low = min(values)
    high = max(values)
    least_span = max(abs(high) * 1e-6, 0.01 if unit == "amount" else 1e-7)
    if high - low < least_span:
        margin = max(abs(high) / 10, 1 if unit == "amount" else 0.001)
        low -= margin
        high += margin
    step = _round_step((high - low) / intervals)
    counts = range(math.floor(low / step + _ROUNDING), math.ceil(high / step - _ROUNDING) + 1)
    ticks = [count * step for count in counts]
    scale = _label_scale(unit, max(-ticks[0], ticks[-1]), step)
    decimals = max(0, math.ceil(-math.log10(step / scale.size) - _ROUNDING))
    labels = [f"{tick / scale.size:,.{decimals}f}{scale.suffix}" if tick else "0" for tick in ticks]
    return Axis(ticks[0], ticks[-1], list(zip(ticks, labels, strict=True)))


def date_axis(ordinals: Iterable[float], most_ticks: int = 7) -> Axis:
    """Ticks fall on days, Mondays, or the first days of months or years."""
    days = [int(day) for day in ordinals]
    low = min(days)
    high = max(days)
    if low == high:
        low -= 1
        high += 1
    first = date.fromordinal(low)
    last = date.fromordinal(high)
    least_step = (high - low) / most_ticks
    if step := next((step for step in _DAY_STEPS if step >= least_step), None):
        to_monday = -first.weekday() % 7 if step >= 7 else 0
        tick_days = range(low + to_monday, high + 1, step)
        return Axis(low, high, [(day, date.fromordinal(day).isoformat()) for day in tick_days])
    months = next((count for count in _MONTH_STEPS if count * _DAYS_A_MONTH >= least_step), _LONGEST_MONTH_STEP)
    month_numbers = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
    month_starts = [date(number // 12, number % 12 + 1, 1) for number in month_numbers if number % months == 0]
    width = len("2025") if months >= 12 else len("2025-03")
    return Axis(low, high, [(day.toordinal(), day.isoformat()[:width]) for day in month_starts if day >= first])
