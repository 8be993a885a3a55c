"""A close's marks, P&L and deltas as columns in memory, to be totalled and ranked in any way."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from persistence.journal.view import Row, View
from persistence.queries.close_queries import Close, Closes, held_marks
from persistence.queries.trade_queries import Selection, name_set
from products.core.arrays import Bools, Floats, Ints, Texts
from products.core.errors import RefusedError, suggestion
from products.portfolio import holders_after
from reporting.cells import VALUE_DECIMALS, value_cells
from reporting.inputs.defaults import defaulted_names, status_with_default
from reporting.inputs.positions import risk_factors_of
from reporting.report import Column, Report, columns
from reporting.sheets.coded_texts import CodedTexts
from valuation.market.quote_moves import Factor
from valuation.pnl.attribution import BUCKETS
from valuation.risk.deltas import DEFAULT, TRANSLATION, Deltas

_CAUSES = (*BUCKETS, "unexplained")
PNL = ("total", *_CAUSES)
_IN_BASE = ("pv_base", *PNL)
AMOUNTS = ("pv", *_IN_BASE)
_NUMBERS = ("finished", "valued_in", *AMOUNTS)  # of a mark
GROUPS = ("book", "counterparty", "currency")
_LABELS = ("counterparty", "book", "currency", "status")
_HALF_CENT = 0.005


class Ranking(NamedTuple):
    """Some of the trades behind a number, largest first."""

    report: Report
    count_all: int
    total: float


@dataclass(frozen=True)
class CloseSheet:
    """Every trade of a close, of which some are `chosen`. It never changes, so many readers can share it."""

    close: Close
    base: str
    trade_ids: Texts
    sequences: Ints  # of the version of each that was marked
    is_finished: Bools  # nothing of it is left to value
    labels: dict[str, CodedTexts]
    amounts: dict[str, Floats]  # a PV is NaN for a trade that has never been valued
    deltas: Deltas
    factors: list[Factor]
    risk_classes: dict[str, str]  # by curve
    defaulted: dict[str, str]  # by trade: the names whose default has reached it
    chosen: Bools

    @classmethod
    def read(cls, view: View, close: Close) -> Self:
        texts: dict[str, list[Any]] = {name: [] for name in ("trade_id", *_LABELS, "deltas")}
        numbers = [np.zeros((1 + len(_NUMBERS), 0))]  # after each version's sequence
        for rows in held_marks(view, close.close_id, ("currency", "status", "deltas", *_NUMBERS)):
            held = (_as_held_then(row, close) if row[3] else row for row in rows)  # few trades have earlier holders
            trade_ids, counterparties, books, _, of_versions, *of_marks = zip(*held, strict=True)
            currencies, statuses, packed_deltas, *figures = of_marks
            texts["trade_id"] += trade_ids
            texts["counterparty"] += counterparties
            texts["book"] += books
            texts["currency"] += currencies
            texts["status"] += statuses
            texts["deltas"] += packed_deltas
            numbers.append(np.array([of_versions, *figures], dtype=float))
        sequences, finished, valued_in, *amounts = np.concatenate(numbers, axis=1)
        deltas, factors = _on_common_factors(view, Deltas.unpacked(texts["deltas"]), valued_in)
        curves = {factor.curve for factor in factors}
        return cls(
            close=close,
            base=view.base_currency,
            trade_ids=np.array(texts["trade_id"], dtype=object),
            sequences=sequences.astype(np.int64),
            is_finished=finished == 1,
            labels={name: CodedTexts.of(texts[name]) for name in _LABELS},
            amounts=dict(zip(AMOUNTS, amounts, strict=True)),
            deltas=deltas,
            factors=factors,
            risk_classes={curve: find_curve(curve, view.reference)[1].RISK_CLASS for curve in curves},
            defaulted=defaulted_names(view.at(close.sequence), texts["trade_id"], close.day),
            chosen=np.ones(len(valued_in), dtype=bool),
        )

    def only(self, selection: Selection, currency: str | None = None) -> Self:
        chosen = self.chosen
        if selection.trades:
            chosen = chosen & np.isin(self.trade_ids, list(selection.trades))
        wanted = {"book": selection.books, "counterparty": selection.counterparties, "currency": name_set(currency)}
        for label, allowed in wanted.items():
            if allowed:
                chosen = chosen & self.labels[label].is_among(allowed)
        return self if chosen is self.chosen else replace(self, chosen=chosen)

    def __len__(self) -> int:
        return int(self.chosen.sum())

    def total(self, name: str) -> float:
        """As in a close's own totals, a trade that has never been valued counts for nothing."""
        return float(self._counted(name).sum())

    def _counted(self, name: str) -> Floats:
        """The amounts of the chosen trades, with zero for one that is unknown."""
        amounts = self.amounts[name] if self.chosen.all() else self.amounts[name][self.chosen]
        is_unknown = np.isnan(amounts)
        return np.where(is_unknown, 0.0, amounts) if is_unknown.any() else amounts

    @cached_property
    def causes(self) -> tuple[str, ...]:
        """The parts of the P&L that come to a cent for any trade."""
        return tuple(name for name in _CAUSES if (np.abs(self._counted(name)) >= _HALF_CENT).any())

    def totals_by(self, group: str) -> Report:
        if group not in GROUPS:
            raise RefusedError(f"{group[:60]!r} is not a way to group trades. {suggestion(group, GROUPS)}", field="by")
        names = self.labels[group].names
        codes = self.labels[group].codes[self.chosen]
        shown = list(dict.fromkeys(["pv_base", "total", *self.causes, "unexplained"]))
        counts = np.bincount(codes, minlength=len(names)).tolist()
        sums = [np.bincount(codes, self._counted(name), len(names)) for name in shown]
        rows = [
            (name, count, *amounts)
            for name, count, *amounts in zip(names, counts, *map(value_cells, sums), strict=True)
            if count
        ]
        layout = [
            Column(group),
            Column("trades", "integer"),
            *(Column(name, "value", "all", hides_zero=name in BUCKETS) for name in shown),
        ]
        return Report(f"PV and P&L by {group}, in {self.base}", layout, rows)

    def ranked(self, name: str, first: int, count: int) -> Ranking:
        """By the size of an amount. A cause of P&L leaves out the trades that have none of it."""
        if name not in _IN_BASE:
            raise RefusedError(f"{name[:60]!r} is not a part of a mark. {suggestion(name, _IN_BASE)}", field="amount")
        is_listed = self.chosen
        if name == "pv_base":
            beside = ["pv"]
        elif name == "total":
            beside = list(self.causes)
        else:
            beside = ["total"]
            is_listed = is_listed & (np.round(self.amounts[name], VALUE_DECIMALS) != 0)
        rows = np.flatnonzero(is_listed)
        amounts = {shown: self.amounts[shown] for shown in (name, *beside)}
        return Ranking(self._listed(rows, amounts, first, count), len(rows), self.total(name))

    def delta_totals(self) -> Report:
        """The rows of the risk report."""
        is_counted = self.chosen[self.deltas.trade]
        sums = np.bincount(self.deltas.factor[is_counted], self.deltas.delta[is_counted], len(self.factors))
        by_factor = {
            factor: delta
            for factor, delta in zip(self.factors, value_cells(sums), strict=True)
            if delta and _is_quote(factor)
        }
        order = sorted(
            by_factor, key=lambda factor: (factor.curve, years_to(factor.tenor, self.close.day), factor.tenor)
        )
        layout = [*columns("text", "curve tenor"), Column("delta", "value", "all")]
        return Report(
            f"Delta to each quote, in {self.base}", layout, [(*factor, by_factor[factor]) for factor in order]
        )

    def ranked_by_delta(self, curve: str, tenor: str | None, first: int, count: int) -> Ranking:
        """With no tenor, by the delta to all of the curve's quotes."""
        is_wanted = [_is_quote(each) and each.curve == curve and tenor in (None, each.tenor) for each in self.factors]
        is_counted = np.array(is_wanted, dtype=bool)[self.deltas.factor] & self.chosen[self.deltas.trade]
        deltas = np.bincount(self.deltas.trade[is_counted], self.deltas.delta[is_counted], len(self.trade_ids))
        amounts = {"delta": deltas.astype(float), "pv_base": self.amounts["pv_base"]}
        rows = np.flatnonzero(deltas)
        return Ranking(self._listed(rows, amounts, first, count), len(rows), float(deltas.sum()))

    def _listed(self, rows: Ints, amounts: dict[str, Floats], first: int, count: int) -> Report:
        """A page of those trades, by the size of the first of the amounts. One that is unknown ranks highest."""
        sizes = np.abs(next(iter(amounts.values()))[rows])
        page = rows[np.argsort(-np.nan_to_num(sizes, nan=np.inf), kind="stable")[first : first + count]]
        labels = {name: column.at(page) for name, column in self.labels.items()}
        defaulted = [self.defaulted.get(trade_id) for trade_id in self.trade_ids[page]]
        layout = [
            *columns("text", "trade_id counterparty book"),
            Column("currency", is_detail="pv" not in amounts),  # beside base amounts alone, it would mislead
            *(Column(name, "value", hides_zero=name in BUCKETS) for name in amounts),
            Column("status", is_detail=bool((labels["status"] == "valued").all()) and not any(defaulted)),
        ]
        cells = (
            self.trade_ids[page],
            labels["counterparty"],
            labels["book"],
            labels["currency"],
            *(value_cells(column[page]) for column in amounts.values()),
            map(status_with_default, labels["status"], defaulted),
        )
        return Report("Trades", layout, list(zip(*cells, strict=True)))


def _is_quote(factor: Factor) -> bool:
    return factor.tenor not in (TRANSLATION, DEFAULT)


def _as_held_then(row: Row, close: Close) -> Row:
    """With the counterparty and book of the day, for a trade that has been novated or transferred."""
    trade_id, counterparty, book, earlier, *mark = row
    return trade_id, *holders_after(close.date, counterparty, book, earlier), earlier, *mark


def _on_common_factors(view: View, deltas: Deltas, valued_in: Floats) -> tuple[Deltas, list[Factor]]:
    """Each close numbers its factors in its own way, and a mark may have been carried from an earlier one."""
    closes = Closes(view)
    numbers: dict[Factor, int] = {}
    common = deltas.factor.copy()
    for close_id in np.unique(valued_in[~np.isnan(valued_in)]).tolist():
        factors = risk_factors_of(view, closes.by_id[int(close_id)])
        renumbered = np.array([numbers.setdefault(factor, len(numbers)) for factor in factors], dtype=np.int64)
        is_own = (valued_in == close_id)[deltas.trade]
        common[is_own] = renumbered[deltas.factor[is_own]]
    return Deltas(deltas.trade.astype(np.int32), common.astype(np.int32), deltas.delta), list(numbers)
