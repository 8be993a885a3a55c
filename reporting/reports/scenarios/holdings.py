"""A close's positions, in groups, as scenarios see them."""

from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from lifecycle.market.quote_history import QuoteHistory
from lifecycle.workers.dispatch import Dispatcher, MarketsByKey
from lifecycle.workers.slices import Workers, detached, slices
from marketdata.quotes.rates import SPOT
from persistence.queries.close_queries import Close
from persistence.queries.trade_queries import Selection
from products.core.arrays import Floats, Ints
from products.core.errors import RefusedError
from products.legs.portfolio import Portfolio
from reporting.reports.closed import selected_marks
from reporting.reports.risk.positions import CloseInputs, Positions
from valuation.risk.deltas import DEFAULT, TRANSLATION, Deltas
from valuation.risk.market import Factor
from valuation.scenarios.moves import Quoted, Scenarios
from valuation.scenarios.revaluation import Revalued, revalue

TOTAL = "TOTAL"
OWNER_COLUMNS = {"book": "book", "trade": "trade_id", "counterparty": "counterparty", "class": "risk_class"}
MOST_CELLS = 10**8  # of groups times scenarios
_FEWEST_SCENARIOS = 8  # in one job, which must also value the market as it is


def owner_column(by: str) -> str:
    if by not in OWNER_COLUMNS:
        raise RefusedError(f"--by: {str(by)[:60]!r} is not one of {', '.join(OWNER_COLUMNS)}.")
    return OWNER_COLUMNS[by]


class _Part(NamedTuple):
    """Some trades of one slice, in some scenarios."""

    number: int
    rows: slice
    scenarios: slice
    owners: Ints


class _Job(NamedTuple):
    close_id: int
    portfolio: Portfolio
    scenarios: Scenarios
    groups: Ints
    base: str


def _revalued(markets: MarketsByKey, job: _Job) -> Revalued:
    return revalue(job.portfolio, markets[job.close_id].on(job.portfolio.day), job.scenarios, job.groups, job.base)


class Holdings:
    """P&L has a row for each of `owners` and a column for each scenario. By class, all trades are one group."""

    def __init__(
        self,
        inputs: CloseInputs,
        close: Close,
        selection: Selection,
        by: str,
        progress: Callable[[str], None],
        workers: Workers | None = None,
    ) -> None:
        self.dispatcher = workers and Dispatcher(workers)
        self.close, self.base, self._inputs, self._progress = close, inputs.view.base_currency, inputs, progress
        self.market = inputs.markets(close).on(close.day)
        self._estimated: set[str] = set()
        self._included: Collection[str] = ()
        slices, names = list[Positions](), list[list[str]]()
        for marks, holders in selected_marks(inputs.view, close, selection):
            by_trade = dict(zip(marks.trade_id.tolist(), holders, strict=True))
            for positions in inputs.positions_of(marks, [book for _, book in holders]):
                slices.append(positions)
                names.append([_owner(by, trade, *by_trade[trade]) for trade in positions.marks.trade_id.tolist()])
        self.owners = sorted({name for part in names for name in part})
        row_of = {name: row for row, name in enumerate(self.owners)}
        self._slices = [
            (positions, np.array([row_of[name] for name in part]))
            for positions, part in zip(slices, names, strict=True)
        ]

    def include(self, curves: Collection[str]) -> None:
        """Makes scenarios move these curves too, as if some trade had a delta to them."""
        self._included = curves
        for derived in ("quoted", "_trade_deltas", "needed", "history", "deltas"):
            self.__dict__.pop(derived, None)

    @cached_property
    def quoted(self) -> Quoted:
        """Every curve that the closes read, since an option far from its strike may have no delta."""
        read = {curve for positions, _ in self._slices for curve, _ in self._inputs.factors(positions.valued_in)}
        return Quoted.of(self.market, sorted(read.union(self._included) & self.market.snapshot.quotes.keys()))

    @cached_property
    def _trade_deltas(self) -> list[Any]:
        """For each slice, a sparse matrix by trade and quote, for a change of one in the quote."""
        from scipy.sparse import coo_array

        matrices, quoted = [], self.quoted
        for positions, groups in self._slices:
            trade, factor, delta = Deltas.unpacked(positions.marks.deltas.tolist())
            listed = (Factor(c, SPOT if t == TRANSLATION else t) for c, t in self._inputs.factors(positions.valued_in))
            column = np.array([-1 if f.tenor == DEFAULT else quoted.columns.get(f, -1) for f in listed], dtype=int)[
                factor
            ]
            kept, shape = column >= 0, (len(groups), len(quoted.factors))
            entries = delta[kept] / quoted.units[column[kept]], (trade[kept], column[kept])
            matrices.append(coo_array(entries, shape=shape).tocsr())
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
    def deltas(self) -> Any:
        """Sparse, by owner and quote, for a change of one in the quote."""
        from scipy.sparse import coo_array, csr_array

        total = csr_array((len(self.owners), len(self.quoted.factors)))
        for (_, groups), matrix in zip(self._slices, self._trade_deltas, strict=True):
            members = (np.ones(len(groups)), (groups, np.arange(len(groups))))
            total = total + coo_array(members, shape=(len(self.owners), len(groups))).tocsr() @ matrix
        return total

    def _refuse_too_many(self, scenarios: int) -> None:
        if len(self.owners) * scenarios > MOST_CELLS:
            raise RefusedError(
                f"{len(self.owners):,} rows of {scenarios:,} scenarios are more than the limit of {MOST_CELLS:,} "
                "results. Narrow it with --book, or leave out --by trade."
            )

    def linear_pnl(self, changes: Floats) -> Floats:
        self._refuse_too_many(len(changes))
        pnl: Floats = self.deltas @ changes.T
        return pnl

    def revalued_pnl(self, scenarios: Scenarios) -> Floats:
        """A trade that a scenario cannot value, because a curve or model will not fit, moves by its deltas."""
        self._refuse_too_many(len(scenarios))
        pnl = np.zeros((len(self.owners), len(scenarios)))
        revalued = self._on_workers(self.dispatcher, scenarios) if self.dispatcher else self._here(scenarios)
        for (number, rows, span, owners), found in revalued:
            (positions, groups), deltas = self._slices[number], self._trade_deltas[number]
            pnl[owners, span] += found.pnl
            for column, failed in found.failed.items():
                scenario, trades = span.start + column, rows.start + failed
                np.add.at(pnl[:, scenario], groups[trades], deltas[trades] @ scenarios.changes[scenario])
                self._estimated.update(positions.marks.trade_id[trades].tolist())
        return pnl

    def _here(self, scenarios: Scenarios) -> Iterator[tuple[_Part, Revalued]]:
        for number, (positions, groups) in enumerate(self._slices):
            part = f" (part {number + 1} of {len(self._slices)})" * (len(self._slices) > 1)
            owners, own_groups = np.unique(groups, return_inverse=True)
            revalued = revalue(
                positions.portfolio,
                positions.market,
                scenarios,
                own_groups,
                self.base,
                lambda done, part=part: self._progress(f"{done:,} of {len(scenarios):,} scenarios{part}"),  # type: ignore[misc]
            )
            yield _Part(number, slice(0, len(groups)), slice(0, len(scenarios)), owners), revalued

    def _on_workers(self, dispatcher: Dispatcher, scenarios: Scenarios) -> Iterator[tuple[_Part, Revalued]]:
        done, whole = 0, len(scenarios) * sum(len(groups) for _, groups in self._slices)
        for part, revalued in dispatcher.map(_revalued, self._jobs(dispatcher, scenarios)):
            done += (part.rows.stop - part.rows.start) * revalued.pnl.shape[1]
            self._progress(f"{done / max(whole, 1):.0%} of {len(scenarios):,} scenarios")
            yield part, revalued

    def _jobs(self, dispatcher: Dispatcher, scenarios: Scenarios) -> Iterator[tuple[_Part, _Job]]:
        """By scenarios before trades, since every slice of trades has to fit each scenario's curves again."""
        total = sum(len(groups) for _, groups in self._slices)
        for number, (positions, groups) in enumerate(self._slices):
            close, wanted = positions.valued_in, ceil(dispatcher.slices_wanted * len(groups) / total)
            dispatcher.send(close.close_id, self._inputs.markets(close), close.day)
            spans = max(min(wanted, len(scenarios) // _FEWEST_SCENARIOS), 1)
            for rows in slices(positions.portfolio, ceil(wanted / spans)):
                trades = detached(positions.portfolio, rows)
                owners, own_groups = np.unique(groups[rows], return_inverse=True)
                for first, stop in pairwise(len(scenarios) * span // spans for span in range(spans + 1)):
                    job = _Job(close.close_id, trades, scenarios.between(first, stop), own_groups, self.base)
                    yield _Part(number, rows, slice(first, stop), owners), job

    def notes(self) -> Iterator[str]:
        if blocked := self.close.blocked:
            yield f"{blocked:,} blocked trades count as last valued, or not at all. See 'swapbook report exceptions'."
        if estimated := sorted(self._estimated):
            named = ", ".join(estimated[:5]) + f" and {len(estimated) - 5:,} more" * (len(estimated) > 5)
            yield f"In some scenarios a curve or model could not be fitted. There, deltas stand in for {named}."

    @property
    def is_estimated(self) -> bool:
        return bool(self._estimated)


def _owner(by: str, trade_id: str, counterparty: str, book: str) -> str:
    return {"book": book, "trade": trade_id, "counterparty": counterparty}.get(by, TOTAL)


def by_class(parts: dict[str, Floats], whole: Floats, pnl_of: Callable[[Floats], Floats]) -> tuple[list[str], Floats]:
    """P&L with each class moved alone, and then what is left of moving them together."""
    pnl = pnl_of(np.concatenate([whole, *parts.values()])).sum(axis=0).reshape(len(parts) + 1, len(whole))
    return [*parts, "cross"], np.vstack([pnl[1:], pnl[0] - pnl[1:].sum(axis=0)])
