"""A close's marks, P&L and deltas as columns in memory, to be totalled and ranked in any way. It never changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from events.entries.close import DayClosed
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from persistence.journal.view import Row, View
from persistence.queries.close_listing import held_marks
from persistence.queries.close_queries import Close, Closes
from persistence.queries.trade_queries import Selection
from products.core.arrays import Floats, Ints, Texts
from products.core.errors import RefusedError, suggestion
from products.portfolio import Version
from reporting.cells import value_cells
from reporting.report import Column, Report, columns
from valuation.market.quote_moves import Factor
from valuation.pnl.attribution import BUCKETS
from valuation.risk.deltas import DEFAULT, TRANSLATION, Deltas

PNL = ("total", *BUCKETS, "unexplained")
AMOUNTS = ("pv", "pv_base", *PNL)
GROUPS = ("book", "counterparty", "currency")
_LABELS = ("counterparty", "book", "currency", "status")


class _Labels(NamedTuple):
    names: Texts  # in order
    codes: Ints

    @classmethod
    def of(cls, texts: Sequence[str]) -> "_Labels":
        code_of = {name: code for code, name in enumerate(sorted(set(texts)))}
        return cls(np.array(list(code_of), dtype=object), np.fromiter(map(code_of.get, texts), np.int64, len(texts)))


class Ranking(NamedTuple):
    """Some of the trades behind a number, largest first."""

    report: Report
    count_all: int
    total: float


@dataclass(frozen=True)
class CloseSheet:
    close: Close
    base: str
    trade_ids: Texts
    labels: dict[str, _Labels]
    amounts: dict[str, Floats]  # a PV is NaN for a trade that has never been valued
    deltas: Deltas
    factors: list[Factor]
    risk_classes: dict[str, str]  # by curve
    chosen: Any  # a mask of the trades

    @classmethod
    def read(cls, view: View, close: Close) -> "CloseSheet":
        texts: list[list[Any]] = [[] for _ in range(6)]
        numbers = [np.zeros((1 + len(AMOUNTS), 0))]
        for rows in held_marks(view, close.close_id, ("currency", "status", "deltas", "valued_in", *AMOUNTS)):
            ids, parties, books, _, *others = zip(*(_held(r, close) if r[3] else r for r in rows), strict=True)
            for so_far, column in zip(texts, (ids, parties, books, *others[:3]), strict=True):
                so_far += column
            numbers.append(np.array(others[3:], dtype=float))
        valued_in, *amounts = np.concatenate(numbers, axis=1)
        deltas, factors = _on_common_factors(view, Deltas.unpacked(texts[5]), valued_in)
        classes = {name: find_curve(name, view.reference)[1].RISK_CLASS for name in {f.curve for f in factors}}
        return cls(
            close,
            view.base_currency,
            np.array(texts[0], dtype=object),
            dict(zip(_LABELS, map(_Labels.of, texts[1:5]), strict=True)),
            dict(zip(AMOUNTS, amounts, strict=True)),
            deltas,
            factors,
            dict[str, str](classes),
            np.ones(len(valued_in), dtype=bool),
        )

    def only(self, selection: Selection, currency: str | None = None) -> "CloseSheet":
        chosen = self.chosen & (self.trade_ids == selection.trade) if selection.trade else self.chosen
        for label, name in (("book", selection.book), ("counterparty", selection.counterparty), ("currency", currency)):
            if name:
                chosen = chosen & (self.labels[label].names == name)[self.labels[label].codes]
        return replace(self, chosen=chosen)

    def __len__(self) -> int:
        return int(self.chosen.sum())

    def total(self, name: str) -> float:
        """As in a close's own totals, a trade that has never been valued counts for nothing."""
        return float(np.nansum(self.amounts[name][self.chosen]))

    def causes(self) -> list[str]:
        """The parts of the P&L that come to a cent for any trade."""
        return [name for name in PNL[1:] if (np.abs(self.amounts[name][self.chosen]) >= 0.005).any()]

    def totals_by(self, group: str) -> Report:
        if group not in GROUPS:
            raise RefusedError(f"by: {group[:60]!r} is not a way to group trades. {suggestion(group, GROUPS)}")
        (names, codes), shown = self.labels[group], list(dict.fromkeys(["pv_base", "total", *self.causes(), PNL[-1]]))
        codes = codes[self.chosen]
        counts = np.bincount(codes, minlength=len(names)).tolist()
        sums = (value_cells(np.bincount(codes, np.nan_to_num(self.amounts[n][self.chosen]), len(names))) for n in shown)
        layout = [Column(group), Column("trades", "integer"), *columns("value", " ".join(shown), "all")]
        rows = [row for row in zip(names, counts, *sums, strict=True) if row[1]]
        return Report(f"PV and P&L by {group}, in {self.base}", layout, rows)

    def ranked(self, name: str, first: int, count: int) -> Ranking:
        """By the size of an amount. A cause of P&L leaves out the trades that have none of it."""
        if name not in AMOUNTS[1:]:
            raise RefusedError(f"amount: {name[:60]!r} is not a part of a mark. {suggestion(name, AMOUNTS[1:])}")
        values = self.amounts[name]
        rows = np.flatnonzero(self.chosen & (np.round(values, 6) != 0) if name in PNL[1:] else self.chosen)
        others = ["pv"] if name == "pv_base" else self.causes() if name == "total" else ["total"]
        amounts = {shown: self.amounts[shown] for shown in (name, *others)}
        return Ranking(self._listed(rows, amounts, first, count), len(rows), self.total(name))

    def delta_totals(self) -> Report:
        """The rows of the risk report."""
        counts = self.chosen[self.deltas.trade]
        sums = np.bincount(self.deltas.factor[counts], self.deltas.delta[counts], len(self.factors))
        rows = [
            (*factor, delta)
            for factor, delta in zip(self.factors, value_cells(sums), strict=True)
            if delta and factor.tenor not in (TRANSLATION, DEFAULT)
        ]
        rows.sort(key=lambda row: (row[0], years_to(row[1], self.close.day), row[1]))
        layout = [*columns("text", "curve tenor"), Column("delta", "value", "all")]
        return Report(f"Delta to each quote, in {self.base}", layout, rows)

    def ranked_by_delta(self, curve: str, tenor: str | None, first: int, count: int) -> Ranking:
        """With no tenor, by the delta to all of the curve's quotes."""
        wanted = [f.curve == curve and tenor in (None, f.tenor) for f in self.factors]
        is_quote = [f.tenor not in (TRANSLATION, DEFAULT) for f in self.factors]
        counts = np.logical_and(wanted, is_quote)[self.deltas.factor] & self.chosen[self.deltas.trade]
        deltas = np.bincount(self.deltas.trade[counts], self.deltas.delta[counts], len(self.trade_ids)).astype(float)
        rows, amounts = np.flatnonzero(deltas), {"delta": deltas, "pv_base": self.amounts["pv_base"]}
        return Ranking(self._listed(rows, amounts, first, count), len(rows), float(deltas.sum()))

    def _listed(self, rows: Ints, amounts: dict[str, Floats], first: int, count: int) -> Report:
        sizes = np.abs(next(iter(amounts.values()))[rows])
        rows = rows[np.argsort(-np.nan_to_num(sizes, nan=np.inf), kind="stable")[first : first + count]]
        labels = {name: names[codes[rows]] for name, (names, codes) in self.labels.items()}
        layout = [
            *columns("text", "trade_id counterparty book"),
            Column("currency", is_detail="pv" not in amounts),  # beside base amounts alone, it would mislead
            *columns("value", " ".join(amounts)),
            Column("status", is_detail=bool((labels["status"] == "valued").all())),
        ]
        status, values = labels.pop("status"), (value_cells(column[rows]) for column in amounts.values())
        return Report("Trades", layout, list(zip(self.trade_ids[rows], *labels.values(), *values, status, strict=True)))


def _held(row: Row, close: Close) -> Row:
    """With the counterparty and book of the day, for a trade that has been novated or transferred."""
    version = Version(row[0], 0, 0, "", "", b"", row[1], row[2], row[3])
    return row[0], *version.held_after(close.date), *row[3:]


def _on_common_factors(view: View, deltas: Deltas, valued_in: Floats) -> tuple[Deltas, list[Factor]]:
    """Each close numbers its factors in its own way, and a mark may have been carried from an earlier one."""
    closes, numbers, common = Closes(view), dict[Factor, int](), deltas.factor.copy()
    for close_id in np.unique(valued_in[~np.isnan(valued_in)]).tolist():
        listed = view.entry(closes.by_id[int(close_id)].sequence).event_as(DayClosed).risk_factors
        renumbered = np.array([numbers.setdefault(Factor(*f), len(numbers)) for f in listed], dtype=np.int64)
        is_own = (valued_in == close_id)[deltas.trade]
        common[is_own] = renumbered[deltas.factor[is_own]]
    return Deltas(deltas.trade.astype(np.int32), common.astype(np.int32), deltas.delta), list(numbers)
