"""P&L as the previous close's deltas predict it, beside the full revaluation."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from marketdata.quotes.rates import SPOT
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from persistence.journal.view import View
from persistence.queries.close_queries import Close, marks_of
from persistence.queries.trade_queries import Selection
from products.core.arrays import select
from products.core.errors import RefusedError
from reporting.report import Column, Report, columns
from reporting.reports.closed import closes_between, selected_marks
from reporting.reports.risk.positions import CloseInputs
from valuation.pnl.attribution import MARKET_BUCKETS
from valuation.risk.deltas import DEFAULT, TRANSLATION
from valuation.risk.market import unit_of


@dataclass
class _Sums:
    by_quote: dict[tuple[str, str, str], float] = field(default_factory=lambda: defaultdict(float))
    deltas: dict[tuple[str, str, str], float] = field(default_factory=lambda: defaultdict(float))
    revalued: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by bucket
    by_trade: dict[str, list[float]] = field(default_factory=lambda: defaultdict(lambda: [0.0, 0.0]))
    gone: set[tuple[str, str, str]] = field(default_factory=set)
    books: dict[str, str] = field(default_factory=dict)


def _add_close(sums: _Sums, inputs: CloseInputs, close: Close, selection: Selection) -> None:
    previous, markets = inputs.closes.before(close.day), inputs.markets(close)
    for marks, holders in selected_marks(inputs.view, close, selection):
        sums.books.update(zip(marks.trade_id.tolist(), (book for _, book in holders), strict=True))
        days = [inputs.closes.by_id[int(at)].day if at == at else None for at in marks["valued_in"].tolist()]
        marks = select(marks, np.array([day == close.day for day in days], dtype=bool))
        for bucket in MARKET_BUCKETS:
            sums.revalued[bucket] += float(marks[bucket].sum())
        for trade_id, revalued in zip(
            marks.trade_id, np.sum([marks[bucket] for bucket in MARKET_BUCKETS], axis=0).tolist(), strict=True
        ):
            sums.by_trade[trade_id][1] += revalued
        if previous is None:
            continue
        before = marks_of(inputs.view, previous.close_id, marks.trade_id.tolist())
        for positions in inputs.positions_of(before, [""] * len(before)):
            # From the earlier quotes as since corrected, since a correction has a bucket of its own.
            old, new, predicted = (
                markets.on(positions.valued_in.day),
                markets.on(close.day),
                np.zeros(len(positions.marks)),
            )
            for (curve, tenor), rows, deltas in positions.stored_deltas():
                quoted = SPOT if tenor == TRANSLATION else tenor
                if tenor == DEFAULT:
                    continue
                key, move = (find_curve(curve, new.reference)[1].RISK_CLASS, curve, quoted), 0.0
                if quoted in old.quotes(curve) and quoted in new.quotes(curve):
                    move = (new.quotes(curve)[quoted] - old.quotes(curve)[quoted]) / unit_of(
                        curve, quoted, new.reference
                    )
                else:
                    sums.gone.add(key)
                sums.by_quote[key] += float(deltas.sum()) * move
                sums.deltas[key] += float(deltas.sum())
                predicted[rows] += deltas * move
            for trade_id, amount in zip(positions.marks.trade_id, predicted.tolist(), strict=True):
                sums.by_trade[trade_id][0] += amount


def _by_quote(sums: _Sums, day: int, is_one_close: bool) -> Iterator[tuple[Any, ...]]:
    for bucket in MARKET_BUCKETS:
        keys = sorted(
            (key for key in sums.by_quote if key[0] == bucket), key=lambda key: (key[1], years_to(key[2], day), key)
        )
        for key in keys:
            delta = sums.deltas[key] if is_one_close and sums.deltas[key] else None
            move = sums.by_quote[key] / delta if delta and key not in sums.gone else None
            yield *key, delta, move, sums.by_quote[key], 0.0, 0.0
        if keys or abs(sums.revalued[bucket]) > 1e-6:
            residual = sums.revalued[bucket] - sum(sums.by_quote[key] for key in keys)
            yield bucket, None, None, None, None, 0.0, sums.revalued[bucket], residual


def _by_owner(sums: _Sums, by: str) -> Iterator[tuple[Any, ...]]:
    totals: dict[str, Any] = defaultdict(float)
    for trade_id, amounts in sums.by_trade.items():
        owner = trade_id if by == "trade" else sums.books[trade_id]
        totals[owner] = totals[owner] + np.array(amounts)
    for owner, total in sorted(totals.items()):
        predicted, revalued = total.tolist()
        yield owner, predicted, revalued, revalued - predicted


def predicted_report(view: View, selection: Selection, day: int | None, first: int | None, by: str | None) -> Report:
    if by not in (None, "trade", "book"):
        raise RefusedError(f"--by: {str(by)[:60]!r} is neither trade nor book.")
    inputs, sums = CloseInputs(view), _Sums()
    chosen = closes_between(inputs.closes, first, day)
    last = chosen[-1]
    for close in chosen:
        _add_close(sums, inputs, close, selection)
    if by:
        layout, rows = [Column("trade_id" if by == "trade" else "book")], _by_owner(sums, by)
    else:
        layout = [*columns("text", "bucket curve tenor"), *columns("value", "delta move", detail=len(chosen) > 1)]
        rows = _by_quote(sums, last.day, len(chosen) == 1)
    table = [[round(cell, 6) + 0.0 if isinstance(cell, float) else cell for cell in row] for row in rows]
    period = f"from {chosen[0].date} to {last.date}" if len(chosen) > 1 else f"of {last.date}"
    layout += columns("value", "predicted revalued residual", "all")
    notes = [
        f"{curve} {tenor} is no longer quoted, so its risk is in the residual." for _, curve, tenor in sorted(sums.gone)
    ]
    title = f"Market P&L {period}, predicted from deltas and by full revaluation, in {view.base_currency}"
    return Report(title, layout, table, notes)
