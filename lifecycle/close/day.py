"""Closing one day."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from math import fsum

import numpy as np

from events.entries.close import CloseException, CloseHeader, CloseTotals, DayClosed, QuotesUsed
from lifecycle.close.mark_keeping import MarkKeeper
from lifecycle.close.marking import BLOCKED, STALE, Appraisal, Marker
from lifecycle.close.remote_marking import RemoteMarker
from lifecycle.cohorts import Cohort, Cohorts
from lifecycle.events.sweep import fire
from lifecycle.market.markets import CurveCache, Markets
from lifecycle.workers.slices import Workers
from marketdata.quotes.tenors import years_to
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.projection.marks import Marks, MarksDigest
from persistence.queries.close_queries import Close, Closes, close_exceptions, mark_chunks
from persistence.queries.trade_queries import latest_versions
from products.core.arrays import select
from products.core.dates.days import date_of, iso
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer


@dataclass(frozen=True, kw_only=True)
class CloseResult:
    date: date
    version: int
    is_new: bool  # false if the day was closed already and nothing was written
    trades: int
    blocked: int
    pv_base: float
    pnl: float
    events: dict[str, int]  # journal entries by type
    problems: tuple[str, ...]  # one for each blocked trade and cause
    notices: tuple[str, ...]
    sequence: int
    head_hash: str


def close_result(view: View, close: Close, is_new: bool) -> CloseResult:
    entry = view.entry(close.sequence)
    summary = entry.event_as(DayClosed).summary
    return CloseResult(
        date=date_of(close.day),
        version=close.version,
        is_new=is_new,
        trades=close.trades,
        blocked=close.blocked,
        pv_base=summary["pv_base"],
        pnl=summary["pnl"],
        events=summary["events"] if is_new else {},
        problems=tuple(f"{trade_id}: {message}" for trade_id, _, message in close_exceptions(view, close)),
        notices=tuple(summary["notices"]),
        sequence=close.sequence,
        head_hash=entry.hash,
    )


class DayClose:
    """Fires the day's events, marks every trade and explains its P&L, all in the caller's transaction."""

    def __init__(
        self,
        work: UnitOfWork,
        day: int,
        curves: CurveCache,
        on_marked: Callable[[int], None],
        workers: Workers | None = None,
    ) -> None:
        self._work, self._day, self._on_marked = work, day, on_marked
        self._closes = closes = Closes(work)
        self._close_id = max(closes.by_id, default=0) + 1
        self._markets = Markets(work, curves)
        self._market = self._markets.on(day)
        self._cohorts = Cohorts(work, closes, closes.before(day), day)
        self._keeper = MarkKeeper(work, self._cohorts, self._markets, curves, day, self._close_id)
        self._marker = Marker(self._keeper.markets, day, work.base_currency)
        self._remote = workers and RemoteMarker(workers, self._keeper, self._marker.factors, day, work.base_currency)
        self._fired = Counter[str]()

    def run(self, reason: str = "") -> CloseResult:
        """A first version of the day, or a restated one."""
        return self._record(self._marked(filter(None, self._cohorts.chunks())), self._close_id, reason)

    def retry(self, close: Close) -> CloseResult:
        """A new version that values the blocked trades again, and leaves every other mark as it stands."""
        return self._record(self._retried(close), close.completes, "blocked trades retried")

    def _marked(self, chunks: Iterable[list[Cohort]], keep_all: bool = False) -> Iterator[Marks]:
        """Empties each chunk, so that one cohort's memory serves the next."""
        if self._remote:
            for appraised in self._remote.appraised(chunks):
                yield Marks.merged([self._marked_cohort(*found, keep_all) for found in appraised])
            return
        for cohorts in chunks:
            yield Marks.merged([self._marked_here(cohorts.pop(0), keep_all) for _ in range(len(cohorts))])

    def _marked_here(self, cohort: Cohort, keep_all: bool) -> Marks:
        pricer = PortfolioPricer(cohort.portfolio, self._market.reference, cohort.after)
        return self._marked_cohort(cohort, pricer, None, keep_all)

    def _marked_cohort(
        self, cohort: Cohort, pricer: PortfolioPricer, appraisal: Appraisal | None, keep_all: bool
    ) -> Marks:
        adjusted_on = max(self._day, self._closes.latest.day if self._closes.latest else self._day)
        dues = fire(self._work, cohort, pricer, self._market, adjusted_on, self._fired)
        appraisal = appraisal or self._marker.appraise(pricer, cohort.opening, self._keeper.start_of(cohort))
        return self._keeper.completed(cohort, appraisal, {flow.trade_id for flow in dues.withheld}, keep_all)

    def _retried(self, close: Close) -> Iterator[Marks]:
        for marks in mark_chunks(self._work, close.close_id):
            is_blocked = (marks.status == STALE) | (marks.status == BLOCKED)
            versions = sorted(latest_versions(self._work, marks.trade_id[is_blocked].tolist()).values())
            cohorts = self._cohorts.of(versions)
            # Without a mark, the next close would take a trade to have been finished in the version that it blocked.
            retried = self._marked([cohorts], keep_all=True) if cohorts else []
            yield Marks.merged([select(marks, ~is_blocked), *retried])

    def _record(self, chunks: Iterator[Marks], completes: int, reason: str) -> CloseResult:
        work, digest = self._work, MarksDigest()
        trades, pv_base, pnl = 0, [], []
        for marks in chunks:
            digest.add(marks)
            work.add_marks(self._close_id, marks)
            trades += len(marks)
            pv_base.append(np.nansum(marks["pv_base"]))
            pnl.append(marks["total"].sum())
            self._on_marked(trades)
        problems, earlier = self._keeper.problems, self._closes.by_day.get(self._day)
        header: CloseHeader = {
            "close_id": self._close_id,
            "version": earlier.version + 1 if earlier else 1,
            "completes": completes,
            "trades": trades,
            "blocked": len({trade_id for blocked in problems.values() for trade_id in blocked}),
            "exceptions": [
                CloseException(kind=problem.kind, message=problem.message, trades=blocked)
                for problem, blocked in sorted(problems.items())
            ],
        }
        totals = CloseTotals(pv_base=fsum(pv_base), pnl=fsum(pnl), events=self._fired, notices=list(self._notices()))
        quotes = {
            name: QuotesUsed(date=iso(q.day), sequence=q.sequence) for name, q in self._market.snapshot.quotes.items()
        }
        model = {"release": version("swapbook"), **self._market.settings.written()}
        work.pin_definitions()
        closed = DayClosed(
            close=header,
            summary=totals,
            market=quotes,
            model=model,
            marks=digest.proof(),
            risk_factors=[(factor.curve, factor.tenor) for factor in self._marker.factors.listed],
            **self._keeper.details.written(),
        )
        work.record(closed, effective=iso(self._day), reason=reason)
        return close_result(work, Closes(work).by_id[self._close_id], is_new=True)

    def _notices(self) -> Iterator[str]:
        previous = self._closes.before(self._day)
        yield from _quote_notices(self._market, self._markets.on(previous.day) if previous else None)


def _quote_notices(market: Market, previous: Market | None) -> Iterator[str]:
    for name, quotes in sorted(market.snapshot.quotes.items()):
        if quotes.day != market.day:
            yield f"{name} is on holiday: its quotes of {iso(quotes.day)} are carried."
        before = previous.snapshot.quotes.get(name) if previous else None
        if before and (dropped := [tenor for tenor in before.values if tenor not in quotes.values]):
            dropped.sort(key=lambda tenor: years_to(tenor, market.day))
            yield f"{name} is built without {', '.join(dropped)}, quoted on {iso(before.day)}."
