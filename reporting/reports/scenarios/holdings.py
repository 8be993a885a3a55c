"""A close's positions, in groups, and their P&L in scenarios: by stored deltas, or by full revaluation."""

from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lifecycle.market.quote_history import QuoteHistory
from lifecycle.workers.dispatch import Dispatcher, MarketsByKey
from lifecycle.workers.slices import detached, slices
from marketdata.quotes.rates import SPOT
from persistence.queries.close_queries import Close
from products.core.arrays import Floats, Ints
from products.core.errors import RefusedError
from products.core.progress import Advance
from products.portfolio import Portfolio
from reporting.inputs.positions import Positions
from reporting.inputs.request import ReportRequest
from reporting.wording import blocked_risk_notes, some_of
from valuation.market.quote_moves import Factor
from valuation.risk.deltas import DEFAULT, TRANSLATION, Deltas
from valuation.scenarios.moves import ScenarioQuotes, Scenarios
from valuation.scenarios.revaluation import Revalued, revalue

if TYPE_CHECKING:
    from scipy.sparse import csr_array

TOTAL = "TOTAL"
OWNER_COLUMNS = {"book": "book", "trade": "trade_id", "counterparty": "counterparty", "class": "risk_class"}
MOST_CELLS = 10**8  # of groups times scenarios
_FEWEST_SCENARIOS = 8  # in one job, which must also value the market as it is
_NOT_MOVED = -1  # in place of the column of a quote


class _Chunk(NamedTuple):
    positions: Positions
    owners: Ints  # for each trade, its row of the P&L


class _Part(NamedTuple):
    """Some trades of one chunk, in some scenarios."""

    chunk: int
    trades: slice
    scenarios: slice
    owners: Ints  # the rows of the P&L that those trades add to


class _RevaluationJob(NamedTuple):
    close_id: int
    portfolio: Portfolio
    scenarios: Scenarios
    groups: Ints  # for each trade, its row of the job's own result
    base: str


def _revalued(markets: MarketsByKey, job: _RevaluationJob) -> Revalued:
    """What a worker runs."""
    return revalue(job.portfolio, markets[job.close_id].on(job.portfolio.day), job.scenarios, job.groups, job.base)


def _owner_names(positions: Positions, by: str) -> list[str]:
    match by:
        case "book":
            return positions.books
        case "counterparty":
            return positions.counterparties
        case "trade":
            return list(positions.marks.trade_id.tolist())
    return [TOTAL] * len(positions.marks)


class Holdings:
    """The chosen trades of a close, grouped `by` book, trade or counterparty. By risk class, they are one group.

    Their P&L is in base currency, with a row for each of `owners` and a column for each scenario.
    """

    def __init__(
        self, request: ReportRequest, close: Close, by: str, progress: Callable[[str], None] | None = None
    ) -> None:
        """`progress` is told in place of the request's own."""
        workers = request.workers()
        self._dispatcher = Dispatcher(workers) if workers else None
        self._inputs = request.inputs
        self._progress = progress or request.progress
        self._estimated: set[str] = set()
        self._included: Collection[str] = ()
        self.close = close
        self.base = request.view.base_currency
        self.market = self._inputs.markets(close).on(close.day)

        named = [(each, _owner_names(each, by)) for each in self._inputs.positions(close, request.selection)]
        self.owners = sorted({name for _, names in named for name in names})
        row_of = {name: row for row, name in enumerate(self.owners)}
        self._chunks = [_Chunk(positions, np.array([row_of[name] for name in names])) for positions, names in named]
        self._trade_count = sum(len(chunk.owners) for chunk in self._chunks)

    def include(self, curves: Collection[str]) -> None:
        """Makes scenarios move these curves too, as if some trade had a delta to them."""
        self._included = curves
        for derived in ("quoted", "_trade_deltas", "needed", "history", "deltas"):
            self.__dict__.pop(derived, None)

    @cached_property
    def quoted(self) -> ScenarioQuotes:
        """The quotes of every curve that the closes read, since an option far from its strike may have no delta."""
        read = {curve for chunk in self._chunks for curve, _ in self._inputs.factors(chunk.positions.valued_in)}
        return ScenarioQuotes.of(self.market, sorted(read.union(self._included) & self.market.snapshot.quotes.keys()))

    def _column_of(self, factor: Factor) -> int:
        """The quote that a stored delta follows. That of translation into base currency is the spot rate."""
        if factor.tenor == DEFAULT:
            return _NOT_MOVED
        quote = Factor(factor.curve, SPOT) if factor.tenor == TRANSLATION else factor
        return self.quoted.columns.get(quote, _NOT_MOVED)

    @cached_property
    def _trade_deltas(self) -> list["csr_array"]:
        """For each chunk: by trade and quote, for a change of one in the quote."""
        from scipy.sparse import coo_array

        matrices = []
        for positions, owners in self._chunks:
            stored = Deltas.unpacked(positions.marks.deltas.tolist())
            factors = self._inputs.factors(positions.valued_in)
            column = np.array([self._column_of(factor) for factor in factors], dtype=int)[stored.factor]
            kept = column != _NOT_MOVED
            values = stored.delta[kept] / self.quoted.units[column[kept]]
            shape = len(owners), len(self.quoted.factors)
            matrices.append(coo_array((values, (stored.trade[kept], column[kept])), shape=shape).tocsr())
        return matrices

    @cached_property
    def needed(self) -> set[str]:
        """The curves to which some trade has a delta."""
        columns = {int(column) for matrix in self._trade_deltas for column in np.unique(matrix.indices)}
        return {self.quoted.factors[column].curve for column in columns}.union(self._included)

    @cached_property
    def history(self) -> QuoteHistory:
        return QuoteHistory(self._inputs.view, self.quoted, self.needed, self.close.day)

    @cached_property
    def deltas(self) -> "csr_array":
        """By owner and quote, for a change of one in the quote."""
        from scipy.sparse import coo_array, csr_array

        total = csr_array((len(self.owners), len(self.quoted.factors)))
        for (_, owners), matrix in zip(self._chunks, self._trade_deltas, strict=True):
            trades = len(owners)
            membership = coo_array((np.ones(trades), (owners, np.arange(trades))), shape=(len(self.owners), trades))
            total = total + membership.tocsr() @ matrix
        return total

    @property
    def total_deltas(self) -> Floats:
        """Of all the trades together, by quote."""
        return np.asarray(self.deltas.sum(axis=0)).ravel()

    def _refuse_too_many(self, scenarios: int) -> None:
        if len(self.owners) * scenarios > MOST_CELLS:
            raise RefusedError(
                f"{len(self.owners):,} rows of {scenarios:,} scenarios are more than the limit of {MOST_CELLS:,} "
                "results. Narrow it with `book`, or leave out `by='trade'`."
            )

    def linear_pnl(self, changes: Floats) -> Floats:
        """By the stored deltas, for changes by scenario and quote."""
        self._refuse_too_many(len(changes))
        pnl: Floats = self.deltas @ changes.T
        return pnl

    def revalued_pnl(self, scenarios: Scenarios) -> Floats:
        """A trade that a scenario cannot value, because a curve or model will not fit, moves by its deltas."""
        self._refuse_too_many(len(scenarios))
        pnl = np.zeros((len(self.owners), len(scenarios)))
        parts = self._on_workers(self._dispatcher, scenarios) if self._dispatcher else self._locally(scenarios)
        for part, revalued in parts:
            positions, owners = self._chunks[part.chunk]
            deltas = self._trade_deltas[part.chunk]
            pnl[part.owners, part.scenarios] += revalued.pnl
            for column, failed in revalued.failed.items():
                scenario = part.scenarios.start + column
                trades = part.trades.start + failed
                np.add.at(pnl[:, scenario], owners[trades], deltas[trades] @ scenarios.changes[scenario])
                self._estimated.update(positions.marks.trade_id[trades].tolist())
        return pnl

    def _locally(self, scenarios: Scenarios) -> Iterator[tuple[_Part, Revalued]]:
        def report_progress(chunk: int, done: int) -> None:
            which = f" (part {chunk + 1} of {len(self._chunks)})" if len(self._chunks) > 1 else ""
            text = f"{done:,} of {len(scenarios):,} scenarios{which}"
            self._progress(Advance(text, chunk * len(scenarios) + done, len(self._chunks) * len(scenarios)))

        for chunk, (positions, owners) in enumerate(self._chunks):
            own_owners, groups = np.unique(owners, return_inverse=True)
            progress = partial(report_progress, chunk)
            revalued = revalue(positions.portfolio, positions.market, scenarios, groups, self.base, progress)
            yield _Part(chunk, slice(0, len(owners)), slice(0, len(scenarios)), own_owners), revalued

    def _on_workers(self, dispatcher: Dispatcher, scenarios: Scenarios) -> Iterator[tuple[_Part, Revalued]]:
        whole = max(len(scenarios) * self._trade_count, 1)
        done = 0
        for part, revalued in dispatcher.map(_revalued, self._jobs(dispatcher, scenarios)):
            done += (part.trades.stop - part.trades.start) * revalued.pnl.shape[1]
            self._progress(Advance(f"{done / whole:.0%} of {len(scenarios):,} scenarios", done, whole))
            yield part, revalued

    def _jobs(self, dispatcher: Dispatcher, scenarios: Scenarios) -> Iterator[tuple[_Part, _RevaluationJob]]:
        """Split by scenarios before trades, since every slice of trades has to fit each scenario's curves again."""
        for chunk, (positions, owners) in enumerate(self._chunks):
            close = positions.valued_in
            dispatcher.send(close.close_id, self._inputs.markets(close), close.day)
            jobs_wanted = ceil(dispatcher.slices_wanted * len(owners) / self._trade_count)
            spans = max(min(jobs_wanted, len(scenarios) // _FEWEST_SCENARIOS), 1)
            bounds = [len(scenarios) * span // spans for span in range(spans + 1)]
            for trades in slices(positions.portfolio, ceil(jobs_wanted / spans)):
                portfolio = detached(positions.portfolio, trades)
                own_owners, groups = np.unique(owners[trades], return_inverse=True)
                for first, stop in pairwise(bounds):
                    job = _RevaluationJob(close.close_id, portfolio, scenarios.between(first, stop), groups, self.base)
                    yield _Part(chunk, trades, slice(first, stop), own_owners), job

    def notes(self) -> Iterator[str]:
        yield from blocked_risk_notes(self.close.blocked)
        if self._estimated:
            named = some_of(sorted(self._estimated))
            yield f"In some scenarios a curve or model could not be fitted. There, deltas stand in for {named}."

    @property
    def is_estimated(self) -> bool:
        """Whether deltas have stood in for a revaluation."""
        return bool(self._estimated)


def pnl_by_risk_class(
    class_changes: dict[str, Floats], changes: Floats, pnl_of: Callable[[Floats], Floats]
) -> tuple[list[str], Floats]:
    """The names and rows of the P&L with each class moved alone, and of `cross`: what moving them together adds."""
    stacked = np.concatenate([changes, *class_changes.values()])
    pnl = pnl_of(stacked).sum(axis=0).reshape(len(class_changes) + 1, len(changes))
    together = pnl[0]
    alone = pnl[1:]
    return [*class_changes, "cross"], np.vstack([alone, together - alone.sum(axis=0)])
