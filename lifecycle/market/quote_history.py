"""The daily returns of today's quotes, from those that the store holds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from marketdata.quotes.tenors import years_to
from marketdata.snapshot import Quotes
from persistence.journal.view import View
from persistence.queries.market_queries import stored_quotes
from products.core.arrays import Bools, Days, Floats
from products.core.dates.days import BEGINNING, SATURDAY, iso, weekday
from products.core.errors import RefusedError
from valuation.scenarios.moves import Quoted
from valuation.scenarios.risk_classes import interpolating

_LONGEST_GAP_DAYS = 7  # a curve carries over a holiday of up to this; across a longer gap there is no daily return


@dataclass(frozen=True)
class History:
    days: Days  # on which each return ends, in order
    returns: Floats  # by day and quote: a difference, or a log return
    is_filled: Bools  # where a tenor was not quoted, and moves as its neighbours do, or not at all

    def __len__(self) -> int:
        return len(self.days)

    def between(self, first: int, stop: int) -> "History":
        rows = slice(max(first, 0), stop)
        return replace(self, days=self.days[rows], returns=self.returns[rows], is_filled=self.is_filled[rows])

    def notes(self, quoted: Quoted, needed: Collection[str]) -> list[str]:
        filled = {
            curve: int(self.is_filled[:, columns].any(axis=1).sum()) for curve, columns in quoted.by_curve.items()
        }
        return [
            f"{curve} lacks some of today's tenors on {count:,} of {len(self):,} days. Those follow their neighbours."
            for curve, count in filled.items()
            if count and curve in needed
        ]


def _levels(stored: Mapping[tuple[int, str], Quotes], quoted: Quoted, days: Days) -> tuple[Floats, Bools]:
    """By day: each quote, and whether each curve has any."""
    levels = np.full((len(days), len(quoted.factors)), np.nan)
    has_curve = np.zeros((len(days), len(quoted.by_curve)), dtype=bool)
    for position, (curve, columns) in enumerate(quoted.by_curve.items()):
        own = [quotes for (_, name), quotes in stored.items() if name == curve]
        tenors = [quoted.factors[column].tenor for column in columns.tolist()]
        table = np.array([[quotes.values.get(tenor, np.nan) for tenor in tenors] for quotes in own])
        own_days = np.array([quotes.day for quotes in own], dtype=int)
        latest = np.searchsorted(own_days, days, side="right") - 1
        rows = np.flatnonzero(latest >= 0)
        rows = rows[days[rows] - own_days[latest[rows]] <= _LONGEST_GAP_DAYS]
        has_curve[rows, position] = True
        if len(rows):
            levels[np.ix_(rows, columns)] = table[latest[rows]]
    return levels, has_curve


def _returns(quoted: Quoted, before: Floats, after: Floats, day: int) -> tuple[Floats, Bools]:
    with np.errstate(all="ignore"):
        returns = np.where(quoted.is_proportional, np.log(after / before), after - before)
    is_filled = ~np.isfinite(returns)
    scale = np.where(quoted.is_proportional, 1.0, quoted.units)
    returns = np.where(is_filled, 0.0, returns / scale)
    for columns in quoted.by_curve.values():
        years = np.array([years_to(quoted.factors[column].tenor, day) for column in columns.tolist()])
        for in_proportion in (False, True):
            alike = (years > 0) & (quoted.is_proportional[columns] == in_proportion)
            own, own_years = columns[alike], years[alike]
            for lacks in np.unique(is_filled[:, own], axis=0) if len(own) and len(returns) else ():
                if lacks.any() and not lacks.all():
                    rows = np.flatnonzero((is_filled[:, own] == lacks).all(axis=1))
                    weights = interpolating(own_years[lacks], own_years[~lacks])
                    returns[np.ix_(rows, own[lacks])] = returns[np.ix_(rows, own[~lacks])] @ weights
    return returns * scale, is_filled


class QuoteHistory:
    """A day counts only if every `needed` curve was quoted on it and on the day before, or was on holiday."""

    def __init__(self, view: View, quoted: Quoted, needed: Collection[str], day: int) -> None:
        self._view, self._quoted, self._needed, self._day = view, quoted, needed, day
        self._is_needed = np.array([curve in needed for curve in quoted.by_curve], dtype=bool)

    def _read(self, first: int, last: int) -> tuple[History, dict[str, int]]:
        """Also gives the number of returns that each needed curve has by itself."""
        stored = stored_quotes(self._view, max(first, BEGINNING), last)
        days = np.array(sorted({day for day, curve in stored if curve in self._needed or not self._needed}), dtype=int)
        days = days[weekday(days) < SATURDAY]
        levels, has_curve = _levels(stored, self._quoted, days)
        has_return = has_curve[1:] & has_curve[:-1] & (np.diff(days) <= _LONGEST_GAP_DAYS)[:, None]
        rows = np.flatnonzero(has_return[:, self._is_needed].all(axis=1))
        counts = dict(zip(self._quoted.by_curve, has_return.sum(axis=0).tolist(), strict=True))
        history = History(days[rows + 1], *_returns(self._quoted, levels[rows], levels[rows + 1], self._day))
        return history, {curve: counts[curve] for curve in self._needed}

    def latest(self, most: int | None, fewest: int, last_day: int | None = None) -> History:
        """The `most` latest returns up to the day; None for all."""
        last = self._day if last_day is None else last_day
        history, counts = self._read(last - most * 3 // 2 - 30 if most else BEGINNING, last)
        if most and len(history) < most:
            history, counts = self._read(BEGINNING, last)
        if len(history) < fewest:
            short = sorted((count, curve) for curve, count in counts.items() if count < fewest)
            named = ", ".join(f"{curve} has {count:,}" for count, curve in short[:8])
            named += f", and {len(short) - 8:,} more curves have too few" * (len(short) > 8)
            raise RefusedError(
                f"there is too little history: this needs {fewest:,} daily moves up to {iso(last)}, which is "
                f"{fewest + 1:,} days of quotes, and the store has {len(history):,}{f' ({named})' * bool(named)}. "
                "Load earlier days with 'swapbook load quotes'."
            )
        return history.between(len(history) - (most or len(history)), len(history))

    def between(self, first: int, last: int) -> History:
        """One return, from the quotes of `first` to those of `last`."""
        days, stored = np.array([first, last]), dict[tuple[int, str], Quotes]()
        for day in (first, last):
            stored |= stored_quotes(self._view, max(day - _LONGEST_GAP_DAYS, BEGINNING), day)
        levels, has_curve = _levels(dict(sorted(stored.items())), self._quoted, days)
        curves = np.array(list(self._quoted.by_curve))
        remedy = "Load them with 'swapbook load quotes', or give other dates."
        lacking = zip(days, (", ".join(curves[row]) for row in ~has_curve & self._is_needed), strict=True)
        if problems := [f"there are no {names} quotes for {iso(day)}. {remedy}" for day, names in lacking if names]:
            raise RefusedError(*problems)
        if not any(day > first for day, _ in stored):
            raise RefusedError(f"there are no quotes after {iso(first)} and up to {iso(last)}. {remedy}")
        return History(days[1:], *_returns(self._quoted, levels[:1], levels[1:], self._day))
