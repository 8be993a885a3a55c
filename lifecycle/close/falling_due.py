"""A worker's answers to all that firing asks of a pricer. Even listing an option's flows takes its model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from events.lifecycle.base import ScheduledEvent
from products.core.arrays import Bools, Days, Ints, select
from products.legs.portfolio import Portfolio
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.pricing.pricer import Flows


class _Block(NamedTuple):
    trade: Ints
    number: Ints


class _Legs(NamedTuple):
    block: _Block
    due_flows: list[Flows]
    due_events: list[ScheduledEvent]

    def events(self, market: Market, after: int, through: int) -> list[ScheduledEvent]:
        return self.due_events


class FallingDue(NamedTuple):
    """After the pricer's start, and through the market's day."""

    legs: list[_Legs]
    last_days: Days
    ends_early: Bools

    @classmethod
    def of(cls, pricer: PortfolioPricer, market: Market) -> "FallingDue":
        flows: dict[object, list[Flows]] = {legs: [] for legs in pricer.pricers}
        for legs, batch in pricer.flows(market):
            if (is_due := batch.pay <= market.day).any():
                flows[legs].append(select(batch, is_due))
        found = [
            _Legs(
                _Block(legs.block.trade, legs.block.number),
                flows[legs],
                list(legs.events(market, pricer.after, market.day)),
            )
            for legs in pricer.pricers
        ]
        return cls(found, pricer.last_days(market), pricer.ends_early(market))


class RecordedPricer:
    """Stands in for a portfolio's pricer in `fire`, for the one market that its slices were asked about."""

    def __init__(self, portfolio: Portfolio, slices: list[tuple[int, FallingDue]]) -> None:
        """Each slice comes with the row of its first trade."""
        self.portfolio, self._slices = portfolio, [due for _, due in slices]
        self.pricers = [
            legs._replace(block=legs.block._replace(trade=legs.block.trade + first))
            for first, due in slices
            for legs in due.legs
        ]

    def flows(self, market: Market) -> Iterator[tuple[_Legs, Flows]]:
        return ((legs, flows) for legs in self.pricers for flows in legs.due_flows)

    def last_days(self, market: Market) -> Days:
        return np.concatenate([due.last_days for due in self._slices])

    def ends_early(self, market: Market) -> Bools:
        return np.concatenate([due.ends_early for due in self._slices])
