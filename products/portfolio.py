"""Many trades as columns, in blocks of legs that share a style."""

import marshal
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import compress, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import orjson

from products.core.arrays import Bools, Days, Floats, Ints, Texts, is_first
from products.core.dates.days import BEGINNING, NEVER, day_of
from products.legs.block import TRADES, LegBlock, Points
from products.legs.leg import Leg, Terms
from products.legs.points import EXERCISED, EXERCISED_FROM, HEADER, POINT, RETURNED_SHARE, SHARE, TAKES_EFFECT
from products.packing import pack
from products.registry import read_leg

_MOST_SERIES = 256  # a point's series is one byte
_MARSHAL_WITHOUT_SHARING = 2  # the last format that spends no time looking for repeated values


class Version(NamedTuple):
    """One version of a trade, with what valuing and paying it need."""

    trade_id: str
    version: int
    sequence: int  # of the journal entry that made it
    trade_date: str
    currency: str  # of its PV
    points: bytes  # empty if the trade is cancelled
    counterparty: str = ""
    book: str = ""
    earlier: str | None = None  # JSON of the terms' earlier_counterparties, earlier_books and history_adjustments
    taken_on: str | None = None  # flows paid on or before this date are not ours

    @property
    def first_date(self) -> str:
        """From which it is in closes: that of its take-on, or else its trade date."""
        return max(self.trade_date, self.taken_on) if self.taken_on else self.trade_date

    def counterparty_paid_on(self, day: str) -> str:
        """A flow paid on the day of a novation is still with the earlier counterparty."""
        if self.earlier is None:
            return self.counterparty
        earlier = sorted(orjson.loads(self.earlier)["counterparties"].items())
        return next((name for until, name in earlier if day <= until), self.counterparty)

    def held_after(self, day: str) -> tuple[str, str]:
        """The counterparty and book once the events of `day` have happened."""
        return holders_after(day, self.counterparty, self.book, self.earlier)


def holders_after(day: str, counterparty: str, book: str, earlier: str | None) -> tuple[str, str]:
    """As `Version.held_after`, from those three of a version's fields."""
    if earlier is None:
        return counterparty, book
    names = orjson.loads(earlier)
    return _name_after(day, names["counterparties"], counterparty), _name_after(day, names["books"], book)


def _name_after(day: str, earlier: Mapping[str, str], latest: str) -> str:
    return next((name for until, name in sorted(earlier.items()) if day < until), latest)


class AdjustedFlow(NamedTuple):
    """A difference that is owed on a flow from before a trade's take-on. No pricer gives it."""

    row: int  # of the trade in its portfolio
    leg: int
    kind: str
    due_date: str
    currency: str
    counterparty: str
    amount: Decimal  # positive if we receive it


class Style(NamedTuple):
    """What legs must share to be priced together, such as index, calendar and frequency."""

    leg: Leg  # any one leg of the style: its per-trade fields mean nothing
    currency: str  # of its trade's PV
    collateral: str

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "Style":
        return cls(read_leg(stored["leg"]), stored["currency"], stored["collateral"])


class _AllPoints(NamedTuple):
    """One row for each point of a portfolio, in the order in which they are stored."""

    trade: Ints
    series: Ints
    day: Days
    value: Floats


class Portfolio:
    """Trades as they stand on `day`: a trade, a take-on, a resize or an exercise dated later is left out."""

    def __init__(self, versions: Sequence[Version], styles: Mapping[int, Style], day: int = NEVER) -> None:
        self.versions = versions
        self.styles = styles
        self.day = day

    @classmethod
    def of(cls, trades: Iterable[Terms], day: int = NEVER) -> "Portfolio":
        """Trades that need not be in any store. Each has all its flows, even if it was taken on."""
        versions: list[Version] = []
        styles: dict[int, Style] = {}
        for terms in trades:
            packed = pack(terms)
            styles |= {key: Style.read(style) for key, style in packed.styles.items() if key not in styles}
            versions.append(Version(terms["trade_id"], 0, 0, terms["trade_date"], packed.currency, packed.points))
        return cls(versions, styles, day)

    def __len__(self) -> int:
        return len(self.versions)

    def __reduce__(self) -> tuple[Any, ...]:
        """For another process. marshal writes plain rows many times faster than pickle writes named ones."""
        rows = marshal.dumps(list(map(tuple, self.versions)), _MARSHAL_WITHOUT_SHARING)
        return _received, (rows, self.styles, self.day)

    def only(self, chosen: Bools) -> "Portfolio":
        if chosen.all():
            return self
        return Portfolio(list(compress(self.versions, chosen.tolist())), self.styles, self.day)

    @cached_property
    def ids(self) -> list[str]:
        return [version.trade_id for version in self.versions]

    @cached_property
    def counterparties(self) -> Texts:
        """Each trade's latest."""
        return np.array([version.counterparty for version in self.versions], dtype=object)

    @cached_property
    def has_moved(self) -> Bools:
        """Marks the trades that may have had another counterparty or book."""
        return np.array([version.earlier is not None for version in self.versions], dtype=bool)

    @cached_property
    def trade_days(self) -> Days:
        dates = [version.trade_date for version in self.versions]
        days = {date: day_of(date) for date in set(dates)}
        return np.fromiter(map(days.__getitem__, dates), dtype=np.int64, count=len(dates))

    @cached_property
    def has_take_ons(self) -> bool:
        return any(map(attrgetter("taken_on"), self.versions))

    @cached_property
    def take_on_days(self) -> Days:
        """BEGINNING for a trade that was booked from inception."""
        if not self.has_take_ons:
            return np.full(len(self), BEGINNING)
        dates = list(map(attrgetter("taken_on"), self.versions))
        days = {date: day_of(date) if date else BEGINNING for date in set(dates)}
        return np.fromiter(map(days.__getitem__, dates), dtype=np.int64, count=len(dates))

    @cached_property
    def first_days(self) -> Days:
        """From which each trade is in closes."""
        return np.maximum(self.trade_days, self.take_on_days) if self.has_take_ons else self.trade_days

    def from_inception(self) -> "Portfolio":
        """The same trades with all their flows, as if none had been taken on."""
        if not self.has_take_ons:
            return self
        return Portfolio([version._replace(taken_on=None) for version in self.versions], self.styles, self.day)

    def by_take_on(self, after: int) -> Iterator[tuple[int, "Portfolio"]]:
        """For each day after which some trades' flows count, those trades. The others keep their rows, with no legs.

        Flows count after `after`, or after a later take-on.
        """
        if not self.has_take_ons or self.take_on_days.max() <= after:
            yield after, self
            return
        starts = np.maximum(self.take_on_days, after)
        days = np.unique(starts).tolist()
        for day in days:
            yield day, self if len(days) == 1 else self._with_legs_of(starts == day)

    def _with_legs_of(self, chosen: Bools) -> "Portfolio":
        part = Portfolio(self.versions, self.styles, self.day)
        kept = chosen[self._points.trade]
        part._points = _AllPoints(*(column[kept] for column in self._points))
        part.trade_days = self.trade_days
        part.first_days = self.first_days
        return part

    def adjusted_flows(self) -> Iterator[AdjustedFlow]:
        """The `history_adjustments` of the trades that stand."""
        if not self.has_take_ons:
            return
        for row, version in enumerate(self.versions):
            if version.earlier is None or not version.points or self.first_days[row] > self.day:
                continue
            for owed in orjson.loads(version.earlier).get("adjustments", ()):
                counterparty = owed.get("counterparty") or version.counterparty_paid_on(owed["due_date"])
                flow = owed["leg"], owed["kind"], owed["due_date"], owed["currency"]
                yield AdjustedFlow(row, *flow, counterparty, Decimal(owed["amount"]))

    @cached_property
    def _points(self) -> _AllPoints:
        blobs = [version.points for version in self.versions]
        points = np.frombuffer(b"".join(blobs), dtype=POINT)
        counts = np.fromiter(map(len, blobs), dtype=np.int64, count=len(blobs)) // POINT.itemsize
        trade = np.repeat(np.arange(len(blobs)), counts)
        return _AllPoints(trade, points["series"].copy(), points["day"].astype(np.int64), points["value"].copy())

    @property
    def leg_styles(self) -> tuple[Ints, Floats]:
        """For each leg: the row of its trade, and the id of its style."""
        points = self._points
        headers = np.flatnonzero(points.series == HEADER)
        return points.trade[headers], points.value[headers]

    @property
    def first_styles(self) -> Floats:
        """The style id of each trade's first leg; zero for a cancelled trade."""
        points = self._points
        first = np.flatnonzero(is_first(points.trade))
        styles = np.zeros(len(self))
        styles[points.trade[first]] = points.value[first]
        return styles

    @property
    def last_resize_days(self) -> Days:
        """Of each trade's last termination, increase or partial novation; BEGINNING if it has had none."""
        trade, series, day, _ = self._points
        last = np.full(len(self), BEGINNING)
        np.maximum.at(last, trade[series == SHARE], day[series == SHARE])
        return last

    def changes_between(self, after: int, through: int) -> Bools:
        """Marks the trades with a post-trade event dated in (after, through]."""
        trade, series, day, _ = self._points
        rows = np.flatnonzero((series == SHARE) | (series == TAKES_EFFECT) | (series == EXERCISED))
        changed = np.zeros(len(self), dtype=bool)
        changed[trade[rows[(day[rows] > after) & (day[rows] <= through)]]] = True
        return changed

    def _standing_points(self) -> _AllPoints:
        """Without those of later trades and later events."""
        trade, series, day, value = self._points
        is_event = (series == SHARE) | (series == RETURNED_SHARE) | (series == EXERCISED) | (series == EXERCISED_FROM)
        stands = (self.first_days <= self.day)[trade] & ~(is_event & (day > self.day))
        if stands.all():
            return self._points
        return _AllPoints(trade[stands], series[stands], day[stands], value[stands])

    def style_ids(self) -> list[int]:
        """Of all its legs."""
        _, series, _, value = self._points
        return [int(style_id) for style_id in np.unique(value[series == HEADER])]

    @cached_property
    def blocks(self) -> list[LegBlock[Leg]]:
        """One for each style. Sorting the points by style and series puts each block's headers before its fields."""
        trade, series, day, value = self._standing_points()
        is_header = series == HEADER
        leg = np.cumsum(is_header) - 1
        styles = value[is_header]
        style_ids = np.unique(styles)
        style_of_leg = np.searchsorted(style_ids, styles)
        group = style_of_leg[leg] * _MOST_SERIES + series
        # Narrow integers get numpy's radix sort.
        order = np.argsort(group.astype(np.min_scalar_type(_MOST_SERIES * len(style_ids))), kind="stable")
        row_in_block = np.empty(len(style_of_leg), dtype=np.int64)
        blocks: list[LegBlock[Leg]] = []
        block_series: dict[int, Points] = {}
        shared: dict[Hashable, Any] = {TRADES: self.versions}
        for rows in np.split(order, np.flatnonzero(is_first(group[order])))[1:]:
            if series[rows[0]] != HEADER:
                block_series[int(series[rows[0]])] = Points(row_in_block[leg[rows]], day[rows], value[rows])
                continue
            row_in_block[leg[rows]] = np.arange(len(rows))
            block_series = {}
            style = self.styles[int(value[rows[0]])]
            owners = trade[rows]
            blocks.append(
                LegBlock(
                    style=style.leg,
                    currency=style.currency,
                    collateral=style.collateral,
                    trade=owners,
                    number=np.abs(day[rows]),
                    sign=np.sign(day[rows]).astype(float),
                    trade_day=self.trade_days[owners],
                    series=block_series,
                    as_of=self.day,
                    shared=shared,
                )
            )
        return blocks


def as_versions(rows: Iterable[tuple[Any, ...]]) -> list[Version]:
    """From rows that have every field. `Version._make` checks each row's length, which doubles the cost."""
    return list(map(tuple.__new__, repeat(Version), rows))


def _received(rows: bytes, styles: Mapping[int, Style], day: int) -> Portfolio:
    return Portfolio(as_versions(marshal.loads(rows)), styles, day)
