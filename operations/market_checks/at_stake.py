"""Roughly what a day's suspect quotes do to the value of the book."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from events.entries.close import DayClosed
from operations.market_checks.doubts import Doubt
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes, mark_chunks
from products.core.arrays import sum_by
from products.reference.catalogue import Reference
from valuation.market.quote_moves import unit_of
from valuation.risk.deltas import Deltas


class AtStake:
    """The last close's deltas, which are read only if a quote of that day or a later one is suspect."""

    def __init__(self, view: View, reference: Reference) -> None:
        self._view = view
        self._reference = reference
        self._totals: dict[tuple[str, str], float] | None = None

    def amount(self, curve: str, doubts: Sequence[Doubt]) -> float | None:
        """The gain in base currency from the quotes being as loaded and not as expected, to first order."""
        close = self._close
        known = [(doubt.tenor, doubt.value - doubt.expected) for doubt in doubts if doubt.expected is not None]
        if close is None or doubts[0].day < close.day or not known:
            return None
        deltas = self._deltas(close)
        gains = [
            deltas[curve, tenor] * move / unit_of(curve, tenor, self._reference)
            for tenor, move in known
            if (curve, tenor) in deltas
        ]
        return sum(gains) if gains else None

    @cached_property
    def _close(self) -> Close | None:
        return Closes(self._view).latest

    def _deltas(self, close: Close) -> dict[tuple[str, str], float]:
        if self._totals is None:
            factors = self._view.entry(close.sequence).event_as(DayClosed).risk_factors
            totals = np.zeros(len(factors))
            for marks in mark_chunks(self._view, close.close_id):
                # A mark that was carried from an earlier close numbers its deltas as that close did.
                deltas = Deltas.unpacked(marks.deltas[marks["valued_in"] == close.close_id].tolist())
                totals += sum_by(deltas.factor, deltas.delta, len(factors))
            self._totals = {
                (curve, tenor): total for (curve, tenor), total in zip(factors, totals.tolist(), strict=True)
            }
        return self._totals
