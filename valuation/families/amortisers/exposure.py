"""What the legs of a trade have riding on amortisations that are still to come, gathered so that they share paths."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key, is_first
from products.families.amortisers.legs import AmortisingLeg
from products.families.amortisers.table import table_of
from products.legs.portfolio import LegBlock
from valuation.families.amortisers.run_off import RunOff, Shares


class OpenDates(NamedTuple):
    """Amortisation dates that are not settled, and on which a coupon depends."""

    leg: Ints
    day: Days
    fixing_day: Days
    deposit_start: Days
    deposit_end: Days
    deposit_fraction: Floats
    forward: Floats
    clean_up: Floats


class OpenCoupons(NamedTuple):
    """The coupons that depend on them."""

    leg: Ints
    date: Ints  # the row of the open date that sets its notional
    pay: Days
    rate_day: Days
    rate_start: Days
    rate_end: Days  # the same as the start, if the rate is fixed


@dataclass(frozen=True, eq=False)
class Exposure:
    """Of one block in one market."""

    block: LegBlock[AmortisingLeg]
    date_rows: Ints  # among all of the block's dates
    dates: OpenDates
    coupon_rows: Ints  # among the pricer's periods
    coupons: OpenCoupons

    def legs(self) -> Iterator["ExposedLeg"]:
        legs = self.dates.leg[is_first(self.dates.leg)]
        bounds = (
            np.searchsorted(rows.leg, legs + end).tolist() for rows in (self.dates, self.coupons) for end in (0, 1)
        )
        for leg, first_date, last_date, first, last in zip(legs.tolist(), *bounds, strict=True):
            yield ExposedLeg(self, leg, slice(first_date, last_date), slice(first, last))


class ExposedLeg(NamedTuple):
    exposure: Exposure
    leg: int
    dates: slice
    coupons: slice


class Track:
    """The legs of one trade that follow the same notional."""

    def __init__(self, legs: Sequence[ExposedLeg]) -> None:
        self.legs, self.style = legs, legs[0].exposure.block.style
        dates = OpenDates(*(column[legs[0].dates] for column in legs[0].exposure.dates))
        parts = [OpenCoupons(*(column[leg.coupons] for column in leg.exposure.coupons)) for leg in legs]
        self.coupons = coupons = OpenCoupons(*map(np.concatenate, zip(*parts, strict=True)))
        date = np.concatenate([part.date - leg.dates.start for part, leg in zip(parts, legs, strict=True)])
        self._bounds = np.cumsum([0, *(len(part.leg) for part in parts)]).tolist()
        _, first, self.payment = np.unique(dated_key(date, coupons.pay), return_index=True, return_inverse=True)
        self.floating = np.flatnonzero(coupons.rate_end > coupons.rate_start)
        rates = (column[self.floating] for column in (self.payment, *coupons[3:]))
        table = table_of(self.style.amortisation_table, self.style.amortisation_lookup)
        self.run_off = RunOff(table, *dates[2:], date[first], coupons.pay[first], *rates)

    @cached_property
    def key(self) -> Hashable:
        """The same for tracks that would simulate alike."""
        table, *columns = vars(self.run_off).values()
        return table, *(column.tobytes() for column in columns)

    def by_leg(self, shares: Shares) -> Iterator[tuple[ExposedLeg, Floats, Floats]]:
        """Both shares for each coupon. They are the same where its rate is fixed."""
        of_payments = shares.of_payments[self.payment]
        of_rates = of_payments.copy()
        of_rates[self.floating] = shares.of_rates
        for leg, first, stop in zip(self.legs, self._bounds, self._bounds[1:], strict=False):
            yield leg, of_payments[first:stop], of_rates[first:stop]

    def gathered(self, by_coupon: dict[Exposure, Shares]) -> Shares:
        """Amounts that go with each coupon's two shares, as totals for each share that is simulated."""
        parts = ([column[leg.coupons] for column in by_coupon[leg.exposure]] for leg in self.legs)
        of_payments, of_rates = map(np.concatenate, zip(*parts, strict=True))
        of_payments += of_rates
        of_payments[self.floating] -= of_rates[self.floating]
        return Shares(np.bincount(self.payment, of_payments), of_rates[self.floating])


def tracks_of(exposures: Sequence[Exposure]) -> list[Track]:
    found: dict[Hashable, list[ExposedLeg]] = defaultdict(list)
    for exposure in exposures:
        style, dates, trades = exposure.block.style, exposure.dates, exposure.block.trade.tolist()
        rule = style.amortisation_table, style.amortisation_lookup, style.prepayment_speeds, style.prepayment_marking
        for leg in exposure.legs():
            key = trades[leg.leg], rule, dates.day[leg.dates].tobytes(), dates.clean_up[leg.dates].tobytes()
            found[key].append(leg)
    # In the trade's own order, so that sums do not depend on the order of the blocks.
    return [Track(sorted(legs, key=lambda leg: leg.exposure.block.number[leg.leg])) for legs in found.values()]
