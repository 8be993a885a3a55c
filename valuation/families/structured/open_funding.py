"""The periods of funding legs that a knock-out or a call can still take away, as inputs to the simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Protocol

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints
from products.families.rates.periods import Periods
from products.families.structured.schedule import CallDates
from valuation.families.rates.coupon_rates import CouponRates
from valuation.families.structured.strip import CouponHistory
from valuation.market.market import Market


class FundingInputs(NamedTuple):
    """What quotes give for each funding period."""

    unit_value: Floats  # the PV to us of a rate of one
    rate: Floats  # the forward, with the spread
    leverage: Floats  # what the rate gains for each unit by which its deposit's growth is multiplied


class FundingLegs(Protocol):
    """What the simulation needs of the pricer of a block of funding legs."""

    periods: Periods
    coupon_rates: CouponRates

    def market_inputs(self, market: Market) -> FundingInputs: ...


class FundingLink(NamedTuple):
    """The periods of one block of funding legs whose trades have their structured leg in one other block."""

    funding: FundingLegs
    rows: Ints  # among the funding's periods
    leg: Ints  # of the structured block
    follows: Ints  # the last structured period whose coupon can knock it out; -1 if there is none


@dataclass(frozen=True)
class FundingDates:
    """One row for each funding period that can still be taken away."""

    leg: Ints  # of the structured block
    start: Days
    pay: Days
    follows: Ints  # as in `FundingLink`
    seen_on: Days  # the day whose simulated curve gives its rate
    deposit_start: Days
    deposit_end: Days  # the same as the start, once the rate is fixed


class OpenFunding:
    """The uncertain funding of a structured block's simulated trades, gathered from however many blocks hold it."""

    def __init__(
        self,
        links: Sequence[FundingLink],
        market: Market,
        history: CouponHistory,
        calls: CallDates,
        is_simulated: Bools,
    ) -> None:
        """`calls` are those that are still open, and `is_simulated` has a row for each structured leg."""
        self._market = market
        self._rows: list[tuple[FundingLegs, Ints]] = []
        # The row that is appended serves the periods whose `follows` is -1.
        is_settled = np.append(history.is_settled, True)
        runs_on = np.append(history.runs_on, 1.0)
        columns = [[np.zeros(0, dtype=np.int64)] * len(fields(FundingDates))]
        for link in links:
            periods = link.funding.periods.rows(link.rows)
            can_knock_out = ~is_settled[link.follows]
            can_be_called = calls.last_before(link.leg, periods.start) > 0
            is_open = (can_knock_out | can_be_called) & is_simulated[link.leg] & (runs_on[link.follows] != 0)
            rows = link.rows[is_open]
            if len(rows):
                start = periods.start[is_open]
                deposits = link.funding.coupon_rates.spans(rows, start, market.day)
                self._rows.append((link.funding, rows))
                columns.append([link.leg[is_open], start, periods.pay[is_open], link.follows[is_open], *deposits])
        self.dates = FundingDates(*map(np.concatenate, zip(*columns, strict=True)))

    def market_inputs(self) -> FundingInputs:
        """With a row for each of `dates`."""
        columns = [[np.zeros(0)] * len(FundingInputs._fields)]
        for funding, rows in self._rows:
            columns.append([column[rows] for column in funding.market_inputs(self._market)])
        return FundingInputs(*map(np.concatenate, zip(*columns, strict=True)))

    def rows_of(self, funding: FundingLegs) -> tuple[Ints, Ints]:
        """One block's open periods: their rows in that block, and their rows in `dates`."""
        first = 0
        for candidate, rows in self._rows:
            if candidate is funding:
                return rows, first + np.arange(len(rows))
            first += len(rows)
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
