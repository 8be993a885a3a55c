"""Trades that a close cannot value. Each keeps its last mark, and has no P&L until it catches up."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from lifecycle.close.inputs import PriorClose
from lifecycle.close.marking import BLOCKED, STALE
from lifecycle.close.outcome import CohortOutcome
from persistence.projection.marks import Marks
from products.core.arrays import Bools
from products.core.dates.days import iso
from valuation.market.market import Market, ValuationProblem
from valuation.portfolio.pricer import in_base

_VALUE_COLUMNS = ("pv", "pv_base", "accrued")


def blank_out(marks: Marks, is_blocked: Bools, prior: PriorClose | None) -> None:
    """Clears the marks of blocked trades, but for their versions."""
    rows = np.flatnonzero(is_blocked)
    versions = marks["version"][rows]
    marks.numbers[rows] = 0.0
    marks.deltas[rows] = b""
    marks["version"][rows] = versions
    if prior:
        marks.status[rows] = STALE
        marks["valued_in"][rows] = prior.close_id
        return
    marks.status[rows] = BLOCKED
    for name in ("valued_in", *_VALUE_COLUMNS):
        marks[name][rows] = np.nan


def repeat_last_marks(marks: Marks, last: Marks) -> None:
    """Gives stale marks the values and deltas in `last`. One that is not there was finished, and stays at zero."""
    stale = np.flatnonzero(marks.status == STALE)
    rows = stale[np.searchsorted(marks.trade_id[stale], last.trade_id)]
    marks.currency[rows] = last.currency
    marks.deltas[rows] = last.deltas
    for name in ("version", *_VALUE_COLUMNS):
        marks[name][rows] = last[name]


def reasons_blocked(
    outcome: CohortOutcome, market: Market, base_currency: str
) -> Iterator[tuple[str, ValuationProblem]]:
    """Each blocked trade of a whole cohort, with each thing that it lacks. Every one has at least one reason."""
    not_finite = ValuationProblem(
        "not_valued", f"its value on {iso(market.day)} is not finite. Check its terms and quotes."
    )

    @cache
    def spot_problems_of(currency: str) -> list[ValuationProblem]:
        with market.traced() as trace:
            in_base(market, currency, base_currency, np.ones(1))
        return list(trace.problems)

    for trade_id, blockage in outcome.blocked.items():
        problems = list(blockage.problems)
        if outcome.spot_problems:
            for currency in sorted(blockage.currencies):
                problems += spot_problems_of(currency)
        for problem in dict.fromkeys(problems or outcome.spot_problems or [not_finite]):
            yield trade_id, problem
