"""Deciding which of our trades each stated one is: by UTI, by a known reference, by its terms, or nearly so."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from operations.reconciliation.our_columns import in_terms, on_ticket
from operations.reconciliation.positions import CANCELLED, LIVE, Position
from operations.reconciliation.term_comparison import Difference, TermComparison
from operations.reconciliation.trade_statements import StatedTrade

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
_INDEXED = tuple(column for group in _HEADLINES for column in group)
_GROUP_OF = {column: group[0] for group in _HEADLINES for column in group} | {"fx_rate": "rate"}
_GROUP_OF |= {"product": "product", "convention": "product", "currency": "product"}
_FEWEST_STATED, _FEWEST_AGREEING, _MOST_DIFFERENCES = 2, 3, 3
_MOST_RIVALS = 25  # trades that are weighed for one reference, or for one near match


class Pair(NamedTuple):
    position: Position
    matched_by: str
    differences: list[Difference]


class _Index:
    """The trades that may agree with each value of a headline term. It only narrows the search."""

    def __init__(self, positions: Sequence[Position], columns: Iterable[str]) -> None:
        self._holders: dict[str, dict[Any, set[int]]] = {}
        for column in columns:
            holders = self._holders[column] = defaultdict(set)
            for number, position in enumerate(positions):
                values = in_terms(position, column, with_steps=True)
                if position.booked.dated or "parent" in position.booked.terms:
                    values += on_ticket(position, column)
                for value in values:
                    holders[value].add(number)

    def candidates(self, terms: Mapping[str, Any], without: Sequence[str] = ()) -> list[int]:
        found = [
            holders.get(value, set())
            for column, holders in self._holders.items()
            if column not in without and (value := terms.get(column))
            if not (column in ("start", "end") and isinstance(value, str))  # a tenor is left to the full comparison
        ]
        found.sort(key=len)
        return sorted(found[0].intersection(*found[1:])) if found else []


def _stated_headlines(stated: StatedTrade) -> set[str]:
    return {_GROUP_OF[column] for column in stated.terms if column in _GROUP_OF} - {"product"}


class Pairing:
    def __init__(
        self,
        positions: Sequence[Position],
        stated: Sequence[StatedTrade],
        comparison: TermComparison,
        confirmed: Mapping[str, str],
    ) -> None:
        self._stated, self._comparison, self._confirmed = stated, comparison, confirmed
        self.pairs: dict[int, Pair] = {}  # by the number of the stated trade
        self.taken: set[Position] = set()
        # A trade that was cancelled and booked again may have left its references behind.
        self._positions: Sequence[Position] = [position for position in positions if position.status != CANCELLED]
        self._exactly(confirmed)
        self._positions = [position for position in positions if position.status == CANCELLED]
        self._exactly(confirmed)
        self._positions = [position for position in positions if position.status == LIVE]
        self._nearly()

    def _exactly(self, confirmed: Mapping[str, str]) -> None:
        self._by_reference("uti", lambda ours: ours.booked.terms.get("uti", "").upper(), lambda theirs: theirs.uti)
        self._by_reference("confirmed", lambda ours: confirmed.get(ours.trade_id), lambda theirs: theirs.their_id)
        self._by_reference("reference", lambda ours: ours.trade_id, lambda theirs: theirs.our_id)
        # Their id is never taken for one of ours, since both sides may well count from 1.
        self._by_reference("reference", lambda ours: ours.booked.terms.get("their_id"), lambda theirs: theirs.their_id)
        self._by_terms()

    def _left(self) -> tuple[list[Position], list[int]]:
        ours = [position for position in self._positions if position not in self.taken]
        return ours, [number for number in range(len(self._stated)) if number not in self.pairs]

    def _pair(self, number: int, position: Position, matched_by: str, differences: list[Difference]) -> None:
        if number not in self.pairs and position not in self.taken:
            self.pairs[number] = Pair(position, matched_by, differences)
            self.taken.add(position)

    def _differences(self, position: Position, number: int) -> list[Difference]:
        return self._comparison.differences(position, self._stated[number].terms)

    def _by_reference(
        self, name: str, of_ours: Callable[[Position], str | None], of_theirs: Callable[[StatedTrade], str | None]
    ) -> None:
        positions, numbers = self._left()
        groups: dict[str, tuple[list[Position], list[int]]] = defaultdict(lambda: ([], []))
        for number in numbers:
            if reference := of_theirs(self._stated[number]):
                groups[reference][1].append(number)
        for position in positions if groups else ():
            if (reference := of_ours(position)) and reference in groups:
                groups[reference][0].append(position)
        for ours, theirs in groups.values():
            # A reference that many trades share, such as "TBC", is no reference.
            if len(ours) * len(theirs) <= _MOST_RIVALS:
                rivals = [(self._differences(p, number), number, p) for number in theirs for p in ours]
                rivals.sort(key=lambda rival: (rival[2].status != LIVE, len(rival[0])))
                for differences, number, position in rivals:
                    self._pair(number, position, name, differences)

    def _index(self, positions: Sequence[Position], numbers: Sequence[int]) -> _Index:
        return _Index(positions, [c for c in _INDEXED if any(c in self._stated[n].terms for n in numbers)])

    def _twins(self, numbers: Sequence[int], fewest_headlines: int) -> list[list[int]]:
        groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for number in numbers:
            groups[tuple(self._stated[number].terms.items())].append(number)
        found = [g for g in groups.values() if len(_stated_headlines(self._stated[g[0]])) >= fewest_headlines]
        return sorted(found, key=lambda group: -len(self._stated[group[0]].terms))  # the least ambiguous first

    def _by_terms(self) -> None:
        positions, numbers = self._left()
        index = self._index(positions, numbers)
        for twins in self._twins(numbers, _FEWEST_STATED):
            candidates = (positions[at] for at in index.candidates(self._stated[twins[0]].terms))
            equal = [p for p in candidates if p not in self.taken and not self._differences(p, twins[0])]
            tiers: dict[tuple[bool, ...], list[Position]] = defaultdict(list)
            for position in equal:
                has_other_id = "their_id" in position.booked.terms or position.trade_id in self._confirmed
                tiers[position.status != LIVE, has_other_id].append(position)
            for tier in sorted(tiers):
                self._share_out([number for number in twins if number not in self.pairs], tiers[tier])

    def _share_out(self, numbers: list[int], positions: list[Position]) -> None:
        """Among trades that the stated terms cannot tell apart, the nearest values go together."""
        if len(numbers) == len(positions) == 1:
            self._pair(numbers[0], positions[0], "economics", [])
            return

        def value(position: Position) -> float:
            return position.pv if position.pv == position.pv else 0.0

        positions = sorted(positions, key=value)
        values = [value(position) for position in positions]

        def nearest(number: int) -> tuple[float, int]:
            pv = float(self._stated[number].pv or 0)
            at = bisect_left(values, pv)
            gap, near = min((abs(values[near] - pv), near) for near in (at - 1, at) if 0 <= near < len(values))
            return gap, bisect_left(values, values[near])

        for number in sorted(numbers, key=lambda number: nearest(number)[0]):
            if values:
                at = nearest(number)[1]
                del values[at]
                self._pair(number, positions.pop(at), "economics", [])

    def _nearly(self) -> None:
        """One headline may differ, if enough others are stated and agree."""
        positions, numbers = self._left()
        index, rivals = self._index(positions, numbers), []
        for twins in self._twins(numbers, _FEWEST_AGREEING):
            stated = self._stated[twins[0]]
            most = _MOST_RIVALS + len(twins)
            near = {at for group in _HEADLINES for at in index.candidates(stated.terms, without=group)[:most]}
            for at in near:
                differences = self._differences(positions[at], twins[0])
                wrong = {_GROUP_OF[found.column] for found in differences if found.column in _GROUP_OF}
                is_near = len(wrong) <= 1 and len(_stated_headlines(stated) - wrong) >= _FEWEST_AGREEING
                if is_near and len(differences) <= _MOST_DIFFERENCES:
                    rank = len(differences), stated.their_id != positions[at].trade_id, _distance(differences)
                    rivals.append((rank, twins[0], at, twins, differences))
        for _, _, at, twins, differences in sorted(rivals, key=lambda rival: rival[:3]):
            if twins and positions[at] not in self.taken:
                self._pair(twins.pop(0), positions[at], PROPOSED, differences)


def _distance(differences: Sequence[Difference]) -> float:
    """Only for choosing between near matches: the share by which numbers differ, and dates by years."""
    total = 0.0
    for _, ours, theirs in differences:
        try:
            gap = abs(ours - theirs)
            total += gap.days / 365 if hasattr(gap, "days") else float(gap / max(abs(ours), abs(theirs)))
        except (TypeError, ArithmeticError):
            total += 1
    return total
