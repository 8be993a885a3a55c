"""The store's side of marking: where each cohort starts from, its stored cash, and its blocked trades."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache

import numpy as np

from lifecycle.close.mark_details import MarkDetails
from lifecycle.close.marking import BLOCKED, NOW, STALE, Appraisal, Fault, Start
from lifecycle.cohorts import Cohort, Cohorts
from lifecycle.market.markets import CurveCache, Markets
from persistence.journal.view import View
from persistence.projection.marks import Marks
from persistence.queries.close_queries import Close, marks_of
from persistence.queries.lifecycle_queries import fired_after, late_adjustments, stored_payments
from persistence.queries.trade_queries import latest_versions
from products.core.arrays import Bools, Floats, select
from products.core.dates.days import BEGINNING, iso
from products.core.remedies import for_command_line
from products.legs.portfolio import Portfolio
from valuation.market.market import Problem
from valuation.pnl.attribution import BUCKETS
from valuation.portfolio.pricer import in_base


class MarkKeeper:
    """Completes the marks of the close `close_id`, and collects in `problems` why any trade has none."""

    def __init__(
        self, view: View, cohorts: Cohorts, markets: Markets, curves: CurveCache, day: int, close_id: int
    ) -> None:
        self._view, self._cohorts, self._curves, self._close_id = view, cohorts, curves, close_id
        self._market, self._base = markets.on(day), view.base_currency
        self._fired_later = fired_after(view, day)
        self.markets = {NOW: markets}  # and as each close knew them that a cohort starts from
        self.problems: dict[Problem, list[str]] = defaultdict(list)
        self.details = MarkDetails()

    def start_of(self, cohort: Cohort) -> Start | None:
        if (close := cohort.valued_in) is None:
            return None
        if close.close_id not in self.markets:
            self.markets[close.close_id] = Markets(self._view.at(close.sequence), self._curves)
        corrections = self._cohorts.corrections(close)
        terms = self._as_valued(cohort.portfolio, close) if cohort.is_reopened else None
        is_corrected = bool(corrections.fixings or corrections.quotes or corrections.definitions)
        return Start(close.close_id, close.day, terms, is_corrected, corrections.definitions)

    def _as_valued(self, portfolio: Portfolio, close: Close) -> Portfolio:
        amended = [version.trade_id for version in portfolio.versions if version.sequence > close.sequence]
        then = latest_versions(self._view.at(close.sequence), amended)
        return Portfolio([then.get(v.trade_id, v) for v in portfolio.versions], portfolio.styles, close.day)

    def completed(self, cohort: Cohort, appraisal: Appraisal, unpaid: Collection[str], keep_all: bool) -> Marks:
        """Once the cohort's events have fired. A trade with nothing left and no P&L gets no mark, unless `keep_all`."""
        marks, portfolio = appraisal.marks, cohort.portfolio
        with self._market.traced() as conversions:
            cash = self._cash(cohort)
        paid = sum(cash.values(), np.zeros(len(marks)))
        total, buckets = marks["total"] + paid, [marks[bucket] for bucket in BUCKETS]
        is_finished = (marks["finished"] == 1) & ~_among(portfolio, self._fired_later)
        marks["cash"][:], marks["total"][:], marks["unexplained"][:] = paid, total, total - sum(buckets)
        marks["valued_in"][:], marks["finished"][:] = self._close_id, is_finished
        has_pnl = np.abs(np.column_stack([total, *buckets])).max(axis=1) > 1e-6

        is_blocked = ~np.isfinite(total) | _among(portfolio, unpaid)
        is_blocked[list(appraisal.faults)] = True
        self.details.absorb(appraisal.details, set(marks.trade_id[is_blocked].tolist()))
        if is_blocked.any():
            spots = list(dict.fromkeys([*appraisal.spot_problems, *conversions.problems]))
            self._note_problems(appraisal, is_blocked, cash, spots)
            self._keep_last_marks(marks, cohort, is_blocked)
        had_nothing_left = cohort.was_finished | (cohort.valued_in is None)
        return select(marks, is_blocked | has_pnl | keep_all | ~(had_nothing_left & is_finished))

    def _cash(self, cohort: Cohort) -> dict[tuple[str, int], Floats]:
        """The change in each trade's stored cash to date since it was last valued, at today's spot rates.

        By the currency that was paid, and its minor unit.
        """
        close, ids = cohort.valued_in, cohort.portfolio.ids
        payments = stored_payments(self._view, ids, close.day if close else BEGINNING, self._market.day)
        if close:
            payments += late_adjustments(self._view, close.day, close.sequence)
        row_of = {trade_id: row for row, trade_id in enumerate(ids)} if payments else {}
        units: dict[tuple[str, int], Floats] = defaultdict(lambda: np.zeros(len(ids)))
        for payment in payments:
            if (row := row_of.get(payment.trade_id)) is not None:
                units[payment.currency, payment.minor_unit][row] += payment.amount_minor
        return {
            (code, unit): in_base(self._market, code, self._base, units[code, unit] / 10**unit)
            for code, unit in sorted(units)
        }

    def _note_problems(
        self, appraisal: Appraisal, is_blocked: Bools, cash: dict[tuple[str, int], Floats], spots: list[Problem]
    ) -> None:
        unknown = Problem(
            "not_valued", f"its value on {iso(self._market.day)} is not finite. Check its terms and quotes."
        )
        lacking = cache(self._spot_problems)
        for row in np.flatnonzero(is_blocked).tolist():
            found, currencies = appraisal.faults.get(row) or Fault([], set())
            currencies = currencies | {code for (code, _), paid in cash.items() if paid[row]} if spots else set()
            problems = [*found, *(problem for code in sorted(currencies) for problem in lacking(code))]
            for problem in dict.fromkeys(problems or spots or [unknown]):
                # Stored messages keep the command line's wording, which earlier releases wrote.
                stored = problem._replace(message=for_command_line(problem.message))
                self.problems[stored].append(appraisal.marks.trade_id[row])

    def _spot_problems(self, currency: str) -> list[Problem]:
        with self._market.traced() as trace:
            in_base(self._market, currency, self._base, np.ones(1))
        return list(trace.problems)

    def _keep_last_marks(self, marks: Marks, cohort: Cohort, is_blocked: Bools) -> None:
        """A blocked trade has no P&L until it catches up."""
        rows, close = np.flatnonzero(is_blocked), cohort.valued_in
        versions = marks["version"][rows]
        marks.numbers[rows], marks.deltas[rows] = 0.0, b""
        marks.status[rows] = STALE if close else BLOCKED
        marks["version"][rows] = versions
        marks["valued_in"][rows] = close.close_id if close else np.nan
        if close is None:
            for name in ("pv", "pv_base", "accrued"):
                marks[name][rows] = np.nan
            return
        last = marks_of(self._view, close.close_id, marks.trade_id[rows].tolist())
        rows = rows[np.searchsorted(marks.trade_id[rows], last.trade_id)]
        marks.currency[rows], marks.deltas[rows] = last.currency, last.deltas
        for name in ("version", "pv", "pv_base", "accrued"):
            marks[name][rows] = last[name]


def _among(portfolio: Portfolio, trade_ids: Collection[str]) -> Bools:
    if not trade_ids:
        return np.zeros(len(portfolio), dtype=bool)
    return np.array([trade_id in trade_ids for trade_id in portfolio.ids])
