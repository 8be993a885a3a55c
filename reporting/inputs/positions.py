"""The trades of a close, with their stored deltas or with the inputs that they were valued from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from events.entries.close import DayClosed
from lifecycle.market.markets import CurveCache, Markets
from persistence.journal.view import View
from persistence.projection.marks import Marks
from persistence.queries.close_queries import Close, Closes
from persistence.queries.trade_queries import Selection, Styles, latest_versions
from products.core.arrays import Floats, Ints, is_first, select
from products.portfolio import Portfolio
from reporting.inputs.closes import Holder, selected_marks
from valuation.market.market import Market
from valuation.market.quote_moves import Factor
from valuation.portfolio.pricer import PortfolioPricer
from valuation.risk.deltas import Deltas


def risk_factors_of(view: View, close: Close) -> list[Factor]:
    """The quotes that a close's stored deltas are to, in the order in which they are numbered."""
    return [Factor(*factor) for factor in view.entry(close.sequence).event_as(DayClosed).risk_factors]


class CloseInputs:
    """The market data and risk factors of each close as it saw them, read once."""

    def __init__(self, view: View) -> None:
        self.view = view
        self.closes = Closes(view)
        self._curves = CurveCache()
        self._markets: dict[Close, Markets] = {}
        self._factors: dict[Close, list[Factor]] = {}

    def markets(self, close: Close) -> Markets:
        if close not in self._markets:
            self._markets[close] = Markets(self.view.at(close.sequence), self._curves)
        return self._markets[close]

    def factors(self, close: Close) -> list[Factor]:
        if close not in self._factors:
            self._factors[close] = risk_factors_of(self.view, close)
        return self._factors[close]

    def positions(self, close: Close, selection: Selection) -> Iterator["Positions"]:
        for marks, holders in selected_marks(self.view, close, selection):
            yield from self.positions_of(marks, holders)

    def positions_of(self, marks: Marks, holders: list[Holder]) -> Iterator["Positions"]:
        """Splits marks by the close that valued them, since a blocked trade carries an earlier mark."""
        valued_in = marks["valued_in"]
        for close_id in np.unique(valued_in[~np.isnan(valued_in)]).tolist():
            is_own = valued_in == close_id
            close = self.closes.by_id[int(close_id)]
            yield Positions(self, close, select(marks, is_own), list(compress(holders, is_own)))


@dataclass(frozen=True)
class Positions:
    """Marks that were valued in the same close."""

    inputs: CloseInputs
    valued_in: Close
    marks: Marks
    holders: list[Holder]

    @property
    def counterparties(self) -> list[str]:
        return [counterparty for counterparty, _ in self.holders]

    @property
    def books(self) -> list[str]:
        return [book for _, book in self.holders]

    @property
    def market(self) -> Market:
        return self.inputs.markets(self.valued_in).on(self.valued_in.day)

    @cached_property
    def portfolio(self) -> Portfolio:
        then = self.inputs.view.at(self.valued_in.sequence)
        trade_ids = self.marks.trade_id.tolist()
        versions = latest_versions(then, trade_ids)
        return Portfolio([versions[trade_id] for trade_id in trade_ids], Styles(then), self.valued_in.day)

    @cached_property
    def pricer(self) -> PortfolioPricer:
        return PortfolioPricer(self.portfolio, self.market.reference, self.valued_in.day)

    def stored_deltas(self) -> Iterator[tuple[Factor, Ints, Floats]]:
        """For each risk factor: the rows that have it, and their deltas."""
        deltas = Deltas.unpacked(self.marks.deltas.tolist())
        factors = self.inputs.factors(self.valued_in)
        order = np.argsort(deltas.factor, kind="stable")
        for entries in np.split(order, np.flatnonzero(is_first(deltas.factor[order])))[1:]:
            yield factors[deltas.factor[entries[0]]], deltas.trade[entries], deltas.delta[entries]
