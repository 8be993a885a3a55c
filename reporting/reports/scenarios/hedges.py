"""Hedge proposals. The report's rows are tickets, so any file that it is written to can be priced or booked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from booking.new.submission import Submission
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.errors import RefusedError, suggestion
from reporting.report import Column, Report, columns
from reporting.reports.closed import cells
from reporting.reports.scenarios.hedge_instruments import (
    Instruments,
    at_the_money_options,
    key_swaps,
    par_swaps,
    quoted_futures,
)
from reporting.reports.scenarios.holdings import Holdings
from reporting.reports.scenarios.value_at_risk import window_of
from reporting.reports.scenarios.var_settings import VarSettings
from valuation.scenarios.hedging import OBJECTIVES, Measure, Shifts, effectiveness, least_squares, matching, programme
from valuation.scenarios.losses import normal_losses
from valuation.scenarios.moves import Scenarios
from valuation.scenarios.returns import deviations
from valuation.scenarios.revaluation import revalue

METHODS = ("delta", "gamma", "rotation", "options", "minimum_var")
_TICKET = ("trade_id", "trade_date", "counterparty", "book", "product", "convention", "direction", "notional", "end")
_SMALL_MOVE = 0.1  # of a basis point, for an instrument's deltas


@dataclass(frozen=True, kw_only=True)
class HedgeRequest:
    method: str
    objective: str | None
    instruments: Sequence[Submission] | None
    counterparty: str
    book: str
    residuals: bool
    var: VarSettings

    def check(self) -> None:
        if self.method not in METHODS:
            raise RefusedError(f"--method: {self.method[:60]!r} is not a hedge. {suggestion(self.method, METHODS)}")
        if self.objective is not None and (self.method != "options" or self.objective not in OBJECTIVES):
            raise RefusedError(f"--objective: goes with --method options, and is {' or '.join(OBJECTIVES)}.")
        if self.method != "minimum_var" and self.var != VarSettings(method="delta"):
            raise RefusedError("--confidence and --window go with --method minimum_var. Leave them out.")


class _Hedged(NamedTuple):
    multiples: Floats  # of each instrument
    labels: list[tuple[str, str, str]]
    before: Floats
    after: Floats

    @property
    def is_harmful(self) -> bool:
        return self.labels[-1][1] == "effectiveness" and bool(self.after[-1] < 0)


def _usual_instruments(holdings: Holdings, method: str) -> list[Submission]:
    market, curves = holdings.market, sorted(holdings.needed)
    shifts = Shifts(holdings.quoted, curves, market)
    if method == "delta":
        return [one for curve in curves for one in (*quoted_futures(market, curve), *par_swaps(market, curve))]
    if method == "minimum_var":
        return [swap for curve in curves for swap in key_swaps(market, curve)]
    found: list[Submission] = []
    for currency in shifts.rates:
        curve = market.reference.currency(currency).discount_curve
        surfaces = [name for name in shifts.volatilities if name.partition(":")[2].startswith(currency)]
        if method == "options":
            found += key_swaps(market, curve) + [o for name in surfaces for o in at_the_money_options(market, name)]
            continue
        # A swap has so little gamma that it could only hedge an option's in vast amounts.
        options = [option for name in surfaces for option in at_the_money_options(market, name, (2,))][:1]
        years = (2, 10) if method == "rotation" else (5,)
        found += par_swaps(market, curve, years if options else (*years, 30)) + options
    return found


class _Hedger:
    def __init__(self, holdings: Holdings, instruments: Instruments) -> None:
        self._holdings, self._instruments, self._quoted = holdings, instruments, holdings.quoted
        self._shifts = Shifts(holdings.quoted, holdings.needed, holdings.market)

    def _book_pnl(self, changes: Floats) -> Floats:
        pnl: Floats = self._holdings.revalued_pnl(Scenarios(self._quoted, changes)).sum(axis=0)
        return pnl

    def _instrument_pnl(self, changes: Floats) -> Floats:
        """By scenario and instrument."""
        portfolio, holdings = self._instruments.portfolio, self._holdings
        scenarios = Scenarios(self._quoted, changes)
        pnl, failed = revalue(portfolio, holdings.market, scenarios, np.arange(len(portfolio)), holdings.base)
        if failed:
            raise RefusedError("an instrument cannot be valued once its quotes move. Give others with --instruments.")
        return pnl.T

    def _deltas(self) -> tuple[Floats, Floats]:
        """By quote, for a move of one unit: the book's, and each instrument's."""
        is_read = np.array([curve in self._instruments.curves for curve, _ in self._quoted.factors])
        moves = np.diag(self._quoted.units * _SMALL_MOVE)[is_read]
        up, down = np.split(self._instrument_pnl(np.concatenate([moves, -moves])), 2)
        own = np.zeros((len(is_read), up.shape[1]))
        own[is_read] = (up - down) / (2 * _SMALL_MOVE)
        return np.asarray(self._holdings.deltas.sum(axis=0)).ravel() * self._quoted.units, own

    def by_delta(self) -> _Hedged:
        book, own = self._deltas()
        multiples = self._instruments.rounded(least_squares(book, own))
        labels = [(curve, "delta", tenor) for curve, tenor in self._quoted.factors]
        return _Hedged(multiples, labels, book, book + own @ multiples)

    def by_variance(self, settings: VarSettings) -> _Hedged:
        history = window_of(self._holdings, settings)
        moves = self._quoted.first_order_changes(history.returns) / self._quoted.units
        book, own = (moves @ deltas for deltas in self._deltas())
        multiples = self._instruments.rounded(least_squares(book, own))
        var = normal_losses(deviations(np.column_stack([book, book + own @ multiples])), settings.confidence).var
        terms = f"{settings.confidence * 100:g}% over 1 day, normal, on {len(history):,} daily moves"
        return _Hedged(multiples, [("all", "delta_var", terms)], var[:1], var[1:])

    def _measured(self, measures: list[Measure]) -> tuple[Floats, Floats]:
        changes, first = np.concatenate([measure.changes for measure in measures]), 0
        sums = np.zeros((len(measures), len(changes)))
        for row, measure in enumerate(measures):
            sums[row, first : (first := first + len(measure.weights))] = measure.weights
        return sums @ self._book_pnl(changes), sums @ self._instrument_pnl(changes)

    def by_measures(self, method: str, objective: str) -> _Hedged:
        if not (measures := list(self._shifts.banded() if method == "options" else self._shifts.parallel([method]))):
            raise RefusedError("these trades have no interest rate risk to hedge. Use --method delta.")
        (book, own), labels = self._measured(measures), [measure[:3] for measure in measures]
        if method != "options":
            multiples = self._instruments.rounded(matching(book, own))
            return _Hedged(multiples, labels, book, book + own @ multiples)
        # Deltas, gammas and vegas are made comparable by the book's own average of each.
        kinds = np.array([measure.kind for measure in measures])
        scale = np.array([np.abs(book[kinds == kind]).mean() or 1.0 for kind in kinds])
        multiples = self._instruments.rounded(programme(book / scale, own / scale[:, None], objective))
        grid = self._book_pnl(changes := self._shifts.grid())
        share = effectiveness(grid, grid + self._instrument_pnl(changes) @ multiples)
        labels.append(("all", "effectiveness", f"{len(changes)} shifts of rates and volatilities"))
        return _Hedged(multiples, labels, np.append(book, 0.0), np.append(book + own @ multiples, share))


def _summary(hedged: _Hedged, base: str) -> list[str]:
    kinds, lines = np.array([kind for _, kind, _ in hedged.labels]), []
    for kind in dict.fromkeys(kinds.tolist()):
        before, after = (np.abs(values[kinds == kind]).sum() for values in (hedged.before, hedged.after))
        if kind == "effectiveness" and hedged.is_harmful:
            lines.append(
                f"The hedge holds for small moves only: over {hedged.labels[-1][2]} it makes the P&L "
                f"{-hedged.after[-1]:.1%} larger. Give --instruments that are nearer the book's expiries and strikes."
            )
        elif kind == "effectiveness":
            lines.append(f"The hedge removes {hedged.after[-1]:.1%} of the P&L over {hedged.labels[-1][2]}.")
        else:
            lines.append(f"Gross {kind.replace('_var', ' VaR')} goes from {base} {before:,.2f} to {after:,.2f}.")
    return lines


def hedges_report(holdings: Holdings, request: HedgeRequest) -> Report:
    market, method = holdings.market, request.method
    given = request.instruments
    instruments = Instruments(_usual_instruments(holdings, method) if given is None else given, market)
    if not instruments.tickets:
        raise RefusedError("there is no instrument to hedge with. Give a file with --instruments.", *instruments.notes)
    holdings.include(instruments.curves)
    hedger = _Hedger(holdings, instruments)
    if method in ("delta", "minimum_var"):
        hedged = hedger.by_delta() if method == "delta" else hedger.by_variance(request.var)
    else:
        hedged = hedger.by_measures(method, request.objective or OBJECTIVES[0])
    notes = [*_summary(hedged, holdings.base), *instruments.notes, *holdings.notes()]
    title = f"Hedge by {method} at {holdings.close.date}"
    needs_attention = hedged.is_harmful or holdings.is_estimated
    if request.residuals:
        found = zip(hedged.labels, cells(hedged.before), cells(hedged.after), strict=True)
        layout = [*columns("text", "subject measure bucket"), *columns("value", "before after")]
        rows = [(*label, before, after) for label, before, after in found if before or after]
        return Report(f"{title}: what it leaves, in {holdings.base}", layout, rows, notes, needs_attention)
    prefix, header = (
        f"HEDGE-{iso(market.day).replace('-', '')}",
        {"counterparty": request.counterparty, "book": request.book},
    )
    sized = enumerate(instruments.sized(hedged.multiples, market), 1)
    tickets = [ticket | header | {"trade_id": f"{prefix}-{number}"} for number, ticket in sized]
    names = list(dict.fromkeys([*_TICKET, "rate", *(name for ticket in tickets for name in ticket)]))
    table = [[float(t[name]) if name == "notional" and name in t else t.get(name) for name in names] for t in tickets]
    layout = [Column(name, "value" if name == "notional" else "text", is_detail=name in _TICKET[1:4]) for name in names]
    return Report(title, layout, table, notes, needs_attention)
