"""A close's trades by counterparty, and the exposure to each at that close."""

from collections.abc import Callable, Mapping

import numpy as np

from persistence.queries.close_queries import Close
from persistence.queries.trade_queries import Selection
from products.core.arrays import Floats, select
from reporting.reports.closed import selected_marks
from reporting.reports.risk.positions import CloseInputs, Positions
from valuation.exposure.collateral import CounterpartyTerms


def some_of(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)


class Counterparties:
    """Arrays are by counterparty, in order of name, and in base currency."""

    def __init__(
        self, inputs: CloseInputs, close: Close, selection: Selection, agreed: Mapping[str, CounterpartyTerms]
    ) -> None:
        self.view, self.close, self.markets = inputs.view, close, inputs.markets(close)
        self.market = self.markets.on(close.day)
        parts: list[tuple[Positions, list[str]]] = []
        self.unvalued: list[str] = []
        for marks, holders in selected_marks(inputs.view, close, selection):
            party = {trade: name for trade, (name, _) in zip(marks.trade_id.tolist(), holders, strict=True)}
            self.unvalued += marks.trade_id[np.isnan(marks["pv_base"])].tolist()
            held = select(marks, ~np.isnan(marks["pv_base"]) & ((marks["finished"] != 1) | (marks["pv_base"] != 0)))
            for positions in inputs.positions_of(held, [""] * len(held.trade_id)):
                parts.append((positions, [party[trade] for trade in positions.marks.trade_id.tolist()]))
        self.names = sorted({name for _, names in parts for name in names})
        row_of = {name: row for row, name in enumerate(self.names)}
        self.slices = [(positions, np.array([row_of[name] for name in names])) for positions, names in parts]
        self.terms = [agreed.get(name, CounterpartyTerms()) for name in self.names]
        self.trades, self.net = self._total(np.ones_like), self._total(lambda values: values)
        self.gross = self._total(lambda values: np.maximum(values, 0))
        self.collateral, self.exposure, self.negative = np.zeros((3, len(self.names)))
        for row, terms in enumerate(self.terms):
            net, gross, known = self.net[row : row + 1], self.gross[row : row + 1], terms.collateral_held
            held_now = terms.called_for(net) if known is None else np.array([known])
            figures = np.concatenate([held_now, *terms.exposures(net, gross, held_now)])
            self.collateral[row], self.exposure[row], self.negative[row] = figures

    def _total(self, of: Callable[[Floats], Floats]) -> Floats:
        parts = (np.bincount(rows, of(positions.marks["pv_base"]), len(self.names)) for positions, rows in self.slices)
        return sum(parts, np.zeros(len(self.names)))
