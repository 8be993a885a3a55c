"""Legs that share a style, as columns. Schedules and pricers work on these, for one leg or a million."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, dated_key
from products.core.dates.days import BEGINNING, NEVER
from products.core.dates.schedule import NO_DATE
from products.legs.leg import Leg
from products.legs.points import (
    EXERCISED,
    EXERCISED_FROM,
    POINT,
    RETURNED_SHARE,
    SHARE,
    series_numbers,
    take_field_points,
)

LegType = TypeVar("LegType", bound=Leg, covariant=True)
_OneLeg = TypeVar("_OneLeg", bound=Leg)

TRADES = "trades"  # the key in `LegBlock.shared` of the portfolio's trades, each of which has a `trade_id`


class Points(NamedTuple):
    """One series of a block, ordered by leg and day."""

    leg: Ints
    day: Days
    value: Floats

    def in_force(self, legs: Ints, days: Days, otherwise: Floats) -> Floats:
        """For each leg and day, the latest step on or before that day."""
        if not len(self.leg):
            return otherwise
        has_steps = np.zeros(max(self.leg[-1], legs.max(initial=0)) + 1, dtype=bool)
        has_steps[self.leg] = True
        rows = np.flatnonzero(has_steps[legs])
        step = np.searchsorted(dated_key(self.leg, self.day), dated_key(legs[rows], days[rows]), side="right") - 1
        is_in_force = (step >= 0) & (self.leg[step] == legs[rows])
        values = otherwise.copy()
        values[rows[is_in_force]] = self.value[step[is_in_force]]
        return values


_NO_POINTS = Points(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))


@dataclass(frozen=True)
class LegBlock(Generic[LegType]):
    """Legs of one style, one row each. Shared terms are on `style`; per-trade fields are read by name."""

    style: LegType  # any one of the legs: its per-trade fields mean nothing
    currency: str  # of the trades' PV
    collateral: str  # the currency whose overnight rate discounts the trades
    trade: Ints  # the row of each leg's trade in the portfolio
    number: Ints  # within the trade, from 1
    sign: Floats  # +1 to receive, -1 to pay
    trade_day: Days
    series: Mapping[int, Points]  # by the numbers of `points.py`
    as_of: int  # what is agreed after this day does not count yet
    shared: dict[Hashable, Any]  # for what the blocks of one portfolio need only work out once

    def __len__(self) -> int:
        return len(self.trade)

    @property
    def legs(self) -> Ints:
        return np.arange(len(self))

    def trade_id(self, leg: int) -> str:
        trades: Sequence[Any] = self.shared[TRADES]
        return str(trades[int(self.trade[leg])].trade_id)

    def steps(self, field: str) -> Points:
        """The points of a per-trade field. A leg that leaves the field at its default has none."""
        return self.series.get(series_numbers(type(self.style))[field], _NO_POINTS)

    def values(self, field: str, absent: float = np.nan) -> Floats:
        """A per-trade number, for each leg."""
        points = self.steps(field)
        values = np.full(len(self), absent)
        values[points.leg] = points.value
        return values

    def stepped(self, field: str, legs: Ints, days: Days, absent: float = np.nan) -> Floats:
        """For each leg and day: the latest of the field's steps, or before any of them the field itself."""
        return self.steps(f"{field}_steps").in_force(legs, days, self.values(field, absent)[legs])

    def days(self, field: str, absent: int = NO_DATE) -> Days:
        """A per-trade date, for each leg."""
        points = self.steps(field)
        days = np.full(len(self), absent)
        days[points.leg] = points.day
        return days

    def only(self, chosen: Bools) -> "LegBlock[LegType]":
        if chosen.all():
            return self
        new_row = np.cumsum(chosen) - 1
        series = {}
        for key, (leg, day, value) in self.series.items():
            kept = chosen[leg]
            if kept.any():
                series[key] = Points(new_row[leg[kept]], day[kept], value[kept])
        return replace(
            self,
            trade=self.trade[chosen],
            number=self.number[chosen],
            sign=self.sign[chosen],
            trade_day=self.trade_day[chosen],
            series=series,
        )

    @property
    def exercises(self) -> Points:
        """On the day of each exercise, the part of a right, or of the swap under it, that is left."""
        return self.series.get(EXERCISED, _NO_POINTS)

    def unexercised(self, legs: Ints, starts: Days) -> Floats:
        """The part that exercises leave of a period that starts on each day."""
        reached = self.series.get(EXERCISED_FROM, _NO_POINTS).value.astype(np.int64)
        return self.exercises._replace(day=reached).in_force(legs, starts, np.ones(len(legs)))

    @property
    def is_used_up(self) -> Bools:
        """Marks the legs of which exercises leave nothing."""
        used_up: Bools = self.unexercised(self.legs, np.full(len(self), NEVER)) == 0
        return used_up

    @property
    def is_resized(self) -> bool:
        return SHARE in self.series

    def share(self, legs: Ints, pay: Days) -> Floats:
        """The part of a flow paid on each day that is left by terminations, increases and novations."""
        return self.series.get(SHARE, _NO_POINTS).in_force(legs, pay - 1, np.ones(len(legs)))

    @property
    def returned_shares(self) -> Points:
        """The part of the original size that each termination removes; negative for an increase."""
        return self.series.get(RETURNED_SHARE, _NO_POINTS)


def block_of(leg: _OneLeg) -> LegBlock[_OneLeg]:
    """One leg as it was agreed, outside any trade: enough to build its periods."""
    points = np.frombuffer(b"".join(take_field_points(type(leg), leg.serialised())), dtype=POINT)
    series = {}
    for number in dict.fromkeys(points["series"].tolist()):
        own = points[points["series"] == number]
        series[number] = Points(np.zeros(len(own), dtype=np.int64), own["day"].astype(np.int64), own["value"].copy())
    return LegBlock(
        style=leg,
        currency=leg.currency,
        collateral=leg.currency,
        trade=np.zeros(1, dtype=np.int64),
        number=np.ones(1, dtype=np.int64),
        sign=np.full(1, float(leg.sign)),
        trade_day=np.full(1, BEGINNING),
        series=series,
        as_of=NEVER,
        shared={},
    )
