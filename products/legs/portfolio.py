"""Many trades as columns, in blocks of legs that share a style."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import orjson

from products.core.arrays import Bools, Days, Floats, Ints, dated_key, is_first
from products.core.dates.days import NEVER, days_of
from products.core.dates.schedule import NO_DATE
from products.legs.leg import Leg
from products.legs.packing import (
    EXERCISED,
    EXERCISED_FROM,
    HEADER,
    LEG_TYPES,
    POINT,
    RETURNED_SHARE,
    SHARE,
    TAKES_EFFECT,
    Terms,
    pack,
    series_of,
    valuation_currency,
)

LegType = TypeVar("LegType", bound=Leg, covariant=True)


class Version(NamedTuple):
    """One version of a trade, with what valuing and paying it need."""

    trade_id: str
    version: int
    sequence: int
    trade_date: str
    currency: str
    points: bytes  # empty if the trade is cancelled
    counterparty: str = ""
    book: str = ""
    earlier: str | None = None  # JSON of the terms' earlier_counterparties and earlier_books, if there are any

    def counterparty_paid_on(self, day: str) -> str:
        """A flow paid on the day of a novation is still with the earlier counterparty."""
        if self.earlier is None:
            return self.counterparty
        earlier = sorted(orjson.loads(self.earlier)["counterparties"].items())
        return next((name for until, name in earlier if day <= until), self.counterparty)

    def held_after(self, day: str) -> tuple[str, str]:
        """The counterparty and book once the events of `day` have happened."""
        if self.earlier is None:
            return self.counterparty, self.book
        earlier = orjson.loads(self.earlier)
        counterparty, book = (
            next((name for until, name in sorted(earlier[kind].items()) if day < until), latest)
            for kind, latest in (("counterparties", self.counterparty), ("books", self.book))
        )
        return counterparty, book


class Style(NamedTuple):
    leg: Leg  # any one leg of the style: its per-trade fields mean nothing
    currency: str
    collateral: str

    @classmethod
    def read(cls, written: Mapping[str, Any]) -> "Style":
        return cls(LEG_TYPES[written["leg"]["kind"]].read(written["leg"]), written["currency"], written["collateral"])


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
        found = (step >= 0) & (self.leg[step] == legs[rows])
        values = otherwise.copy()
        values[rows[found]] = self.value[step[found]]
        return values


_NO_POINTS = Points(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))


@dataclass(frozen=True)
class LegBlock(Generic[LegType]):
    """One row a leg. Shared terms are on `style`; per-trade fields are read by name."""

    style: LegType
    currency: str  # of the trades' PV
    collateral: str
    trade: Ints  # the row of each leg's trade in the portfolio
    number: Ints  # within the trade, from 1
    sign: Floats  # +1 to receive
    trade_day: Days
    series: Mapping[int, Points]
    as_of: int  # what is agreed after this day does not count yet
    shared: dict[Hashable, Any]  # for what the blocks of one portfolio need only work out once

    def __len__(self) -> int:
        return len(self.trade)

    @property
    def legs(self) -> Ints:
        return np.arange(len(self))

    def trade_id(self, leg: int) -> str:
        versions: Sequence[Version] = self.shared[Version]
        return versions[int(self.trade[leg])].trade_id

    def steps(self, field: str) -> Points:
        return self.series.get(series_of(self.style.kind)[field], _NO_POINTS)

    def values(self, field: str, absent: float = np.nan) -> Floats:
        points, values = self.steps(field), np.full(len(self), absent)
        values[points.leg] = points.value
        return values

    def stepped(self, field: str, legs: Ints, days: Days, absent: float = np.nan) -> Floats:
        """For each leg and day: the latest of the field's steps, or before any of them the field itself."""
        return self.steps(f"{field}_steps").in_force(legs, days, self.values(field, absent)[legs])

    def days(self, field: str, absent: int = NO_DATE) -> Days:
        points, days = self.steps(field), np.full(len(self), absent)
        days[points.leg] = points.day
        return days

    def only(self, chosen: Bools) -> "LegBlock[LegType]":
        if chosen.all():
            return self
        row, series = np.cumsum(chosen) - 1, {}
        for key, (leg, day, value) in self.series.items():
            if (kept := chosen[leg]).any():
                series[key] = Points(row[leg[kept]], day[kept], value[kept])
        trade, number, sign, trade_day = (c[chosen] for c in (self.trade, self.number, self.sign, self.trade_day))
        return replace(self, trade=trade, number=number, sign=sign, trade_day=trade_day, series=series)

    @property
    def exercises(self) -> Points:
        """On the day of each, the part of a right, or of the swap under it, that is left."""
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


class Portfolio:
    """Trades as they stand on `day`: a trade, a resize or an exercise dated later is left out."""

    def __init__(self, versions: Sequence[Version], styles: Mapping[int, Style], day: int = NEVER) -> None:
        self.versions, self.styles, self.day = versions, styles, day

    @classmethod
    def of(cls, trades: Iterable[Terms], day: int = NEVER) -> "Portfolio":
        """Trades that need not be in any store."""
        versions, styles = list[Version](), dict[int, Style]()
        for terms in trades:
            packed = pack(terms)
            styles |= {key: Style.read(style) for key, style in packed.styles.items() if key not in styles}
            currency = valuation_currency(terms)
            versions.append(Version(terms["trade_id"], 0, 0, terms["trade_date"], currency, packed.points))
        return cls(versions, styles, day)

    def __len__(self) -> int:
        return len(self.versions)

    def only(self, chosen: Bools) -> "Portfolio":
        return (
            self if chosen.all() else Portfolio(list(compress(self.versions, chosen.tolist())), self.styles, self.day)
        )

    @cached_property
    def ids(self) -> list[str]:
        return [version.trade_id for version in self.versions]

    @cached_property
    def trade_days(self) -> Days:
        return days_of([version.trade_date for version in self.versions])

    @cached_property
    def _points(self) -> tuple[Ints, Ints, Days, Floats]:
        """The trade, series, day and value of every point."""
        blobs = [version.points for version in self.versions]
        points = np.frombuffer(b"".join(blobs), dtype=POINT)
        counts = np.fromiter(map(len, blobs), dtype=np.int64, count=len(blobs)) // POINT.itemsize
        trade = np.repeat(np.arange(len(blobs)), counts)
        return trade, points["series"].copy(), points["day"].astype(np.int64), points["value"].copy()

    @property
    def first_styles(self) -> Floats:
        """The style id of each trade's first leg; zero for a cancelled trade."""
        trade, _, _, value = self._points
        styles, first = np.zeros(len(self)), np.flatnonzero(is_first(trade))
        styles[trade[first]] = value[first]
        return styles

    def changes_between(self, after: int, through: int) -> Bools:
        """Marks the trades with a post-trade event dated in (after, through]."""
        trade, series, day, _ = self._points
        rows = np.flatnonzero((series == SHARE) | (series == TAKES_EFFECT) | (series == EXERCISED))
        changed = np.zeros(len(self), dtype=bool)
        changed[trade[rows[(day[rows] > after) & (day[rows] <= through)]]] = True
        return changed

    @cached_property
    def blocks(self) -> list[LegBlock[Leg]]:
        trade, series, day, value = self._points
        is_event = (series == SHARE) | (series == RETURNED_SHARE) | (series == EXERCISED) | (series == EXERCISED_FROM)
        stands = (self.trade_days <= self.day)[trade] & ~(is_event & (day > self.day))
        if not stands.all():
            trade, series, day, value = trade[stands], series[stands], day[stands], value[stands]
        is_header = series == HEADER
        leg = np.cumsum(is_header) - 1
        style_ids, style_of_leg = np.unique(value[is_header], return_inverse=True)
        group = style_of_leg[leg] * 256 + series
        # Narrow integers get numpy's radix sort.
        order = np.argsort(group.astype(np.min_scalar_type(256 * len(style_ids))), kind="stable")
        row_in_block = np.empty(len(style_of_leg), dtype=np.int64)
        blocks: list[LegBlock[Leg]] = []
        found: dict[int, Points] = {}
        shared: dict[Hashable, Any] = {Version: self.versions}
        for rows in np.split(order, np.flatnonzero(is_first(group[order])))[1:]:
            if series[rows[0]] != HEADER:
                found[int(series[rows[0]])] = Points(row_in_block[leg[rows]], day[rows], value[rows])
                continue
            row_in_block[leg[rows]] = np.arange(len(rows))
            found = {}
            style, owners = self.styles[int(value[rows[0]])], trade[rows]
            number, sign = np.abs(day[rows]), np.sign(day[rows]).astype(float)
            blocks.append(LegBlock(*style, owners, number, sign, self.trade_days[owners], found, self.day, shared))
        return blocks
