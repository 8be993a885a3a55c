"""Deciding which of our trades each stated one is: by UTI, by a known reference, by its terms, or nearly so."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from math import isnan
from typing import NamedTuple

from operations.reconciliation.trades.column_values import Value, Values
from operations.reconciliation.trades.our_columns import in_terms, on_ticket
from operations.reconciliation.trades.positions import CANCELLED, LIVE, Position
from operations.reconciliation.trades.statements import StatedTrade
from operations.reconciliation.trades.term_comparison import Difference, StatedTerms, TermComparison

PROPOSED = "proposed"
# The terms by which people know a trade. Those of one group tend to be wrong together.
_HEADLINES = (
    ("notional",),
    ("rate", "spread", "upfront"),
    ("start", "end"),
    ("trade_date",),
    ("direction",),
    ("entity",),
)
# The same, with those that narrow a search most first.
_INDEXED = ("rate", "notional", "end", "entity", "spread", "upfront", "start", "trade_date", "direction")
_GROUP_OF = {column: group[0] for group in _HEADLINES for column in group} | {"fx_rate": "rate"}
_GROUP_OF |= {"product": "product", "convention": "product", "currency": "product"}
_FEWEST_STATED = 2  # headlines, for a match by terms
_FEWEST_AGREEING = 3  # headlines, for a near match
_MOST_DIFFERENCES = 3  # columns, for a near match
_MOST_ASKED_SINGLY = 3  # trades; for more, it pays to index the column
_MOST_RIVALS = 25  # trades that are weighed for one reference, or for one near match


class Pair(NamedTuple):
    """The trade of ours that a stated one is taken to be."""

    position: Position
    matched_by: str
    differences: list[Difference]


class _NearMatch(NamedTuple):
    rank: tuple[int, bool, float]  # the least is the best
    row: int  # the first of the twins
    position: int
    twins: list[int]  # the statement's rows that have these same terms, and are still to be paired
    differences: list[Difference]


def _indexed_values(position: Position, column: str) -> Values:
    values = in_terms(position, column, with_steps=True)
    ticket_may_differ = position.ticket.dated or position.header.parent
    return values + on_ticket(position, column) if ticket_may_differ else values


def _indexed_terms(terms: StatedTerms) -> Iterator[tuple[str, Value]]:
    for column in _INDEXED:
        value = terms.get(column)
        is_tenor = column in ("start", "end") and isinstance(value, str)  # that is left to the full comparison
        if value and not is_tenor:
            yield column, value


class _HeadlineIndex:
    """The trades that may agree with each value of a headline term, by their numbers. It only narrows the search."""

    def __init__(self, positions: Sequence[Position]) -> None:
        self._positions = positions
        self._columns: dict[str, dict[Value, set[int]]] = {}

    def _agreeing(self, column: str, value: Value) -> set[int]:
        """A column is indexed when it is first needed."""
        if column not in self._columns:
            numbers_by_value = self._columns[column] = defaultdict(set)
            for number, position in enumerate(self._positions):
                for each in _indexed_values(position, column):
                    numbers_by_value[each].add(number)
        return self._columns[column].get(value, set())

    def candidates(self, terms: StatedTerms, without: Sequence[str]) -> list[int]:
        """Those that agree in every stated headline, but for the columns `without`."""
        agreeing = [self._agreeing(column, value) for column, value in _indexed_terms(terms) if column not in without]
        agreeing.sort(key=len)
        return sorted(agreeing[0].intersection(*agreeing[1:])) if agreeing else []

    def narrowed(self, terms: StatedTerms) -> list[int]:
        """Those that may agree in every stated headline. Once one is left, the full comparison can tell."""
        numbers: set[int] | None = None
        for column, value in _indexed_terms(terms):
            if numbers is None:
                numbers = self._agreeing(column, value)
            elif len(numbers) <= 1:
                break
            elif column in self._columns or len(numbers) > _MOST_ASKED_SINGLY:
                numbers = numbers & self._agreeing(column, value)
            else:
                numbers = {number for number in numbers if value in _indexed_values(self._positions[number], column)}
        return sorted(numbers or ())


def _stated_headlines(stated: StatedTrade) -> set[str]:
    return {_GROUP_OF[column] for column in stated.terms if column in _GROUP_OF} - {"product"}


class Pairing:
    """Pairs a statement's rows with our trades, the surest way first. `confirmed` has their id for each of ours."""

    def __init__(
        self,
        positions: Sequence[Position],
        stated: Sequence[StatedTrade],
        comparison: TermComparison,
        confirmed: Mapping[str, str],
    ) -> None:
        self._stated = stated
        self._comparison = comparison
        self._confirmed = confirmed
        self.pairs: dict[int, Pair] = {}  # by the statement's row
        self.taken: set[Position] = set()
        # A trade that was cancelled and booked again may have left its references behind.
        self._pair_exactly([position for position in positions if position.status != CANCELLED])
        self._pair_exactly([position for position in positions if position.status == CANCELLED])
        self._pair_nearly([position for position in positions if position.status == LIVE])

    def _pair_exactly(self, positions: Sequence[Position]) -> None:
        confirmed = self._confirmed
        self._by_reference(positions, "uti", lambda ours: (ours.header.uti or "").upper(), lambda row: row.uti)
        self._by_reference(positions, "confirmed", lambda ours: confirmed.get(ours.trade_id), lambda row: row.their_id)
        self._by_reference(positions, "reference", lambda ours: ours.trade_id, lambda row: row.our_id)
        # Their id is never taken for one of ours, since both sides may well count from 1.
        self._by_reference(positions, "reference", lambda ours: ours.header.their_id, lambda row: row.their_id)
        self._by_terms(positions)

    def _untaken(self, positions: Iterable[Position]) -> list[Position]:
        return [position for position in positions if position not in self.taken]

    def _unpaired_rows(self) -> list[int]:
        return [row for row in range(len(self._stated)) if row not in self.pairs]

    def _pair(self, row: int, position: Position, matched_by: str, differences: list[Difference]) -> None:
        if row not in self.pairs and position not in self.taken:
            self.pairs[row] = Pair(position, matched_by, differences)
            self.taken.add(position)

    def _differences(self, position: Position, row: int) -> list[Difference]:
        return self._comparison.differences(position, self._stated[row].terms)

    def _by_reference(
        self,
        positions: Sequence[Position],
        matched_by: str,
        our_reference: Callable[[Position], str | None],
        their_reference: Callable[[StatedTrade], str | None],
    ) -> None:
        """Of several trades with one reference, the live come first, and then those with the fewest differences."""
        rows_with: dict[str, list[int]] = defaultdict(list)
        for row in self._unpaired_rows():
            if reference := their_reference(self._stated[row]):
                rows_with[reference].append(row)
        if not rows_with:
            return
        positions_with: dict[str | None, list[Position]] = defaultdict(list)
        for position in self._untaken(positions):
            positions_with[our_reference(position)].append(position)
        for reference, rows in rows_with.items():
            ours = positions_with[reference]
            if len(ours) * len(rows) > _MOST_RIVALS:
                continue  # a reference that many trades share, such as "TBC", is no reference
            rivals = [(row, position, self._differences(position, row)) for row in rows for position in ours]
            for row, position, differences in sorted(rivals, key=_reference_rank):
                self._pair(row, position, matched_by, differences)

    def _twins(self, rows: Sequence[int], fewest_headlines: int) -> list[list[int]]:
        """The rows in groups that state the same terms, the least ambiguous first."""
        by_terms: dict[Hashable, list[int]] = defaultdict(list)
        for row in rows:
            by_terms[tuple(self._stated[row].terms.items())].append(row)
        groups = [
            twins for twins in by_terms.values() if len(_stated_headlines(self._stated[twins[0]])) >= fewest_headlines
        ]
        return sorted(groups, key=lambda twins: -len(self._stated[twins[0]].terms))

    def _by_terms(self, positions: Sequence[Position]) -> None:
        """Live trades come first, and of those the ones that we do not know by another id of theirs."""
        positions = self._untaken(positions)
        rows = self._unpaired_rows()
        index = _HeadlineIndex(positions)
        for twins in self._twins(rows, _FEWEST_STATED):
            candidates = (positions[number] for number in index.narrowed(self._stated[twins[0]].terms))
            tiers: dict[tuple[bool, bool], list[Position]] = defaultdict(list)
            for position in self._untaken(candidates):
                if not self._differences(position, twins[0]):
                    has_other_id = position.header.their_id is not None or position.trade_id in self._confirmed
                    tiers[position.status != LIVE, has_other_id].append(position)
            for tier in sorted(tiers):
                self._by_nearest_value([row for row in twins if row not in self.pairs], tiers[tier])

    def _by_nearest_value(self, rows: list[int], positions: list[Position]) -> None:
        """Among trades that the stated terms cannot tell apart, the nearest PVs go together."""
        if len(rows) == len(positions) == 1:
            self._pair(rows[0], positions[0], "economics", [])
            return
        positions = sorted(positions, key=_pv_or_zero)
        values = [_pv_or_zero(position) for position in positions]

        def nearest(row: int) -> tuple[float, int]:
            """The gap to the nearest of our values, and the place of the first trade that has it."""
            pv = float(self._stated[row].pv or 0)
            above = bisect_left(values, pv)
            gap, place = min((abs(values[at] - pv), at) for at in (above - 1, above) if 0 <= at < len(values))
            return gap, bisect_left(values, values[place])

        for row in sorted(rows, key=lambda row: nearest(row)[0]):
            if values:
                _, place = nearest(row)
                del values[place]
                self._pair(row, positions.pop(place), "economics", [])

    def _pair_nearly(self, positions: Sequence[Position]) -> None:
        """One headline may differ, if enough others are stated and agree."""
        positions = self._untaken(positions)
        rows = self._unpaired_rows()
        index = _HeadlineIndex(positions)
        matches: list[_NearMatch] = []
        for twins in self._twins(rows, _FEWEST_AGREEING):
            stated = self._stated[twins[0]]
            most = _MOST_RIVALS + len(twins)
            near = {number for group in _HEADLINES for number in index.candidates(stated.terms, without=group)[:most]}
            for number in near:
                differences = self._differences(positions[number], twins[0])
                if _is_near(stated, differences):
                    rank = len(differences), stated.their_id != positions[number].trade_id, _distance(differences)
                    matches.append(_NearMatch(rank, twins[0], number, twins, differences))
        for match in sorted(matches, key=lambda match: (match.rank, match.row, match.position)):
            position = positions[match.position]
            if match.twins and position not in self.taken:
                self._pair(match.twins.pop(0), position, PROPOSED, match.differences)


def _reference_rank(rival: tuple[int, Position, list[Difference]]) -> tuple[bool, int]:
    _, position, differences = rival
    return position.status != LIVE, len(differences)


def _pv_or_zero(position: Position) -> float:
    return 0.0 if isnan(position.pv) else position.pv


def _is_near(stated: StatedTrade, differences: Sequence[Difference]) -> bool:
    wrong = {_GROUP_OF[difference.column] for difference in differences if difference.column in _GROUP_OF}
    agreeing = _stated_headlines(stated) - wrong
    return len(wrong) <= 1 and len(agreeing) >= _FEWEST_AGREEING and len(differences) <= _MOST_DIFFERENCES


def _distance(differences: Sequence[Difference]) -> float:
    """Only for choosing between near matches: the share by which numbers differ, and dates by years."""
    total = 0.0
    for _, ours, theirs in differences:
        try:
            gap = abs(ours - theirs)
            total += gap.days / 365 if isinstance(gap, timedelta) else float(gap / max(abs(ours), abs(theirs)))
        except (TypeError, ArithmeticError):
            total += 1
    return total
