"""The amortisations that are still to come and the coupons that depend on them, grouped by trade.

A trade's legs are in different blocks but follow one notional, so they are gathered to be valued on the same paths.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key, is_first
from products.families.amortisers.legs import AmortisingLeg
from products.families.amortisers.table import table_of
from products.legs.block import LegBlock
from valuation.families.amortisers.run_off import NotionalShares, RunOff


class OpenDates(NamedTuple):
    """Amortisation dates that are not settled, and on which a coupon depends."""

    leg: Ints
    day: Days  # on which the notional changes
    fixing_day: Days  # of the index that is looked up in the table
    deposit_start: Days  # this and the next two are of the deposit that the fixing is the rate of
    deposit_end: Days
    deposit_fraction: Floats
    forward: Floats
    clean_up: Floats  # the threshold, as a share of what would be left with no more amortisation


class OpenCoupons(NamedTuple):
    """The coupons that depend on them."""

    leg: Ints
    date: Ints  # the row of the open date that sets its notional
    pay: Days
    rate_day: Days  # when the rate is fixed, or else the day of its date's fixing
    rate_start: Days
    rate_end: Days  # the same as the start, if the rate is fixed


@dataclass(frozen=True, eq=False)
class OpenBlock:
    """The open dates and coupons of one block in one market."""

    block: LegBlock[AmortisingLeg]
    date_rows: Ints  # among all of the block's dates
    dates: OpenDates
    coupon_rows: Ints  # among the pricer's periods
    coupons: OpenCoupons

    def legs(self) -> Iterator["OpenLeg"]:
        legs = self.dates.leg[is_first(self.dates.leg)]
        dates = _slices(self.dates.leg, legs)
        coupons = _slices(self.coupons.leg, legs)
        for leg, own_dates, own_coupons in zip(legs.tolist(), dates, coupons, strict=True):
            yield OpenLeg(self, leg, own_dates, own_coupons)


def _slices(leg_of_row: Ints, legs: Ints) -> list[slice]:
    """The rows of each leg, in a table that is sorted by leg."""
    starts = np.searchsorted(leg_of_row, legs).tolist()
    stops = np.searchsorted(leg_of_row, legs + 1).tolist()
    return list(map(slice, starts, stops))


class OpenLeg(NamedTuple):
    """One leg's rows in an `OpenBlock`."""

    open_block: OpenBlock
    leg: int
    dates: slice
    coupons: slice


class SharedNotional:
    """The legs of one trade that follow the same notional, and the run-off that they are valued on."""

    def __init__(self, legs: Sequence[OpenLeg]) -> None:
        self.legs = legs
        self.style = legs[0].open_block.block.style
        dates = OpenDates(*(column[legs[0].dates] for column in legs[0].open_block.dates))
        by_leg = [OpenCoupons(*(column[leg.coupons] for column in leg.open_block.coupons)) for leg in legs]
        coupons = OpenCoupons(*map(np.concatenate, zip(*by_leg, strict=True)))
        self._bounds = np.cumsum([0, *(len(own.leg) for own in by_leg)]).tolist()

        # Coupons with the same date and payment day have the same expected notional, so they share a row.
        date = np.concatenate([own.date - leg.dates.start for own, leg in zip(by_leg, legs, strict=True)])
        _, first, self.payment = np.unique(dated_key(date, coupons.pay), return_index=True, return_inverse=True)
        self.floating = np.flatnonzero(coupons.rate_end > coupons.rate_start)
        self.run_off = RunOff(
            table=table_of(self.style.amortisation_table, self.style.amortisation_lookup),
            fixing_day=dates.fixing_day,
            deposit_start=dates.deposit_start,
            deposit_end=dates.deposit_end,
            deposit_fraction=dates.deposit_fraction,
            forward=dates.forward,
            clean_up=dates.clean_up,
            date=date[first],
            pay=coupons.pay[first],
            payment=self.payment[self.floating],
            rate_day=coupons.rate_day[self.floating],
            rate_start=coupons.rate_start[self.floating],
            rate_end=coupons.rate_end[self.floating],
        )

    @cached_property
    def key(self) -> Hashable:
        """The same for notionals that would simulate alike."""
        table, *columns = vars(self.run_off).values()
        return table, *(column.tobytes() for column in columns)

    def by_leg(self, shares: NotionalShares) -> Iterator[tuple[OpenLeg, NotionalShares]]:
        """The run-off's shares, spread over each leg's coupons. The two are the same where a rate is fixed."""
        of_payments = shares.of_payments[self.payment]
        of_rates = of_payments.copy()
        of_rates[self.floating] = shares.of_rates
        for leg, (first, stop) in zip(self.legs, pairwise(self._bounds), strict=True):
            yield leg, NotionalShares(of_payments[first:stop], of_rates[first:stop])

    def gathered(self, by_coupon: dict[OpenBlock, NotionalShares]) -> NotionalShares:
        """The reverse of `by_leg`: amounts that go with each coupon's two shares, summed for each of the run-off's."""
        of_payments = np.concatenate([by_coupon[leg.open_block].of_payments[leg.coupons] for leg in self.legs])
        of_rates = np.concatenate([by_coupon[leg.open_block].of_rates[leg.coupons] for leg in self.legs])
        # A fixed rate has no share of its own, so its amount goes with its payment's.
        of_payments += of_rates
        of_payments[self.floating] -= of_rates[self.floating]
        return NotionalShares(np.bincount(self.payment, of_payments), of_rates[self.floating])


def shared_notionals(open_blocks: Sequence[OpenBlock]) -> list[SharedNotional]:
    """Groups the legs that have the same trade, table, dates and clean-up."""
    groups: dict[Hashable, list[OpenLeg]] = defaultdict(list)
    for open_block in open_blocks:
        style = open_block.block.style
        dates = open_block.dates
        trades = open_block.block.trade.tolist()
        rule = style.amortisation_table, style.amortisation_lookup, style.prepayment_speeds, style.prepayment_marking
        for leg in open_block.legs():
            key = trades[leg.leg], rule, dates.day[leg.dates].tobytes(), dates.clean_up[leg.dates].tobytes()
            groups[key].append(leg)

    def number_in_trade(leg: OpenLeg) -> int:
        return int(leg.open_block.block.number[leg.leg])

    # In the trade's own order, so that sums do not depend on the order of the blocks.
    return [SharedNotional(sorted(legs, key=number_in_trade)) for legs in groups.values()]
