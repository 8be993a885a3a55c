"""The trades of a close, with their stored deltas or with the inputs that they were valued from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress

import numpy as np

from lifecycle.market.markets import CurveCache, Markets
from persistence.journal.view import View
from persistence.projection.marks import Marks
from persistence.queries.close_queries import Close, Closes
from persistence.queries.trade_queries import Selection, Styles, latest_versions
from products.core.arrays import Floats, Ints, is_first, select
from products.legs.portfolio import Portfolio
from reporting.reports.closed import selected_marks
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.risk.deltas import Deltas
from valuation.risk.market import Factor


class CloseInputs:
    def __init__(self, view: View) -> None:
        self.view, self.closes, curves = view, Closes(view), CurveCache()
        self.markets = cache(lambda close: Markets(view.at(close.sequence), curves))
        self.factors = cache(lambda close: [Factor(*f) for f in view.entry(close.sequence).payload["risk_factors"]])

    def positions(self, close: Close, selection: Selection) -> Iterator["Positions"]:
        for marks, holders in selected_marks(self.view, close, selection):
            yield from self.positions_of(marks, [book for _, book in holders])

    def positions_of(self, marks: Marks, books: list[str]) -> Iterator["Positions"]:
        for close_id in np.unique(marks["valued_in"][~np.isnan(marks["valued_in"])]).tolist():
            chosen = marks["valued_in"] == close_id
            yield Positions(
                self, self.closes.by_id[int(close_id)], select(marks, chosen), list(compress(books, chosen))
            )


@dataclass(frozen=True)
class Positions:
    """Marks that were valued in the same close."""

    inputs: CloseInputs
    valued_in: Close
    marks: Marks
    books: list[str]

    @property
    def market(self) -> Market:
        market: Market = self.inputs.markets(self.valued_in).on(self.valued_in.day)
        return market

    @cached_property
    def portfolio(self) -> Portfolio:
        then, day = self.inputs.view.at(self.valued_in.sequence), self.valued_in.day
        versions = latest_versions(then, ids := self.marks.trade_id.tolist())
        return Portfolio([versions[trade_id] for trade_id in ids], Styles(then), day)

    @cached_property
    def pricer(self) -> PortfolioPricer:
        return PortfolioPricer(self.portfolio, self.market.reference, self.valued_in.day)

    def stored_deltas(self) -> Iterator[tuple[Factor, Ints, Floats]]:
        """For each factor: the rows that have it, and their deltas."""
        deltas, factors = Deltas.unpacked(self.marks.deltas.tolist()), self.inputs.factors(self.valued_in)
        order = np.argsort(deltas.factor, kind="stable")
        for entries in np.split(order, np.flatnonzero(is_first(deltas.factor[order])))[1:]:
            yield factors[deltas.factor[entries[0]]], deltas.trade[entries], deltas.delta[entries]
