"""The swaps under a block of credit options, and what their parts are worth today."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, dated_key, is_first, select, sum_by
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR, premium_periods
from products.families.credit_options.legs import CreditOptionLeg
from products.legs.block import LegBlock, Points
from products.legs.points import series_numbers
from products.reference.catalogue import Reference
from valuation.families.credit.isda_model import RiskyPeriods
from valuation.market.curve import Curve
from valuation.numerics.dual import compacted, value_of
from valuation.numerics.option_formulas import DAYS_IN_YEAR

_MOST_STEPS = 60
_TOLERANCE = 1e-13  # as a share of the spread


def with_days(block: LegBlock[CreditOptionLeg], **fields: Days) -> LegBlock[CreditOptionLeg]:
    """The same legs, with other dates in those fields."""
    numbers = series_numbers(type(block.style))
    nothing = np.zeros(len(block))
    changed = {numbers[name]: Points(block.legs, days, nothing) for name, days in fields.items()}
    return replace(block, series={**block.series, **changed})


def as_exercised(block: LegBlock[CreditOptionLeg]) -> LegBlock[CreditOptionLeg]:
    """The credit default swaps that we would hold."""
    expiry = block.days("expiry")
    return replace(with_days(block, step_in=expiry + 1), sign=-block.style.side * block.sign, trade_day=expiry)


class ForwardLegs(NamedTuple):
    """By option, for a unit of notional on one name."""

    protection: Floats  # of one unit paid at a default after the expiry
    annuity: Floats  # clean: less the rebate
    survival: Floats  # to the expiry


class ForwardStartingSwaps:
    """The forward-starting swaps, as seen from `day`. Past the expiry, only what is still to come counts."""

    def __init__(self, block: LegBlock[CreditOptionLeg], reference: Reference, day: int) -> None:
        self._block = block
        self._count = len(block)
        self._from = np.maximum(block.days("expiry"), day)
        self.settles = np.maximum(block.days("upfront_date"), self._from)
        periods = premium_periods(as_exercised(block), reference)
        self._periods = periods = select(periods, np.asarray(periods.end - 1 > self._from[periods.leg]))
        self._day = day
        self._first = np.flatnonzero(is_first(periods.leg))
        start = np.maximum(periods.start, self._from[periods.leg] + 1)
        self._rebated = (start - periods.start)[self._first] / DAYS_IN_PREMIUM_YEAR
        key = dated_key(dated_key(start, periods.end), periods.pay)
        _, rows, self._position = np.unique(key, return_index=True, return_inverse=True)
        self._distinct = RiskyPeriods(day, start[rows], periods.end[rows], periods.pay[rows])

    def forward(self, discount: Curve, survival: Curve) -> ForwardLegs:
        periods = self._periods
        first = self._first
        alive = survival.discount(self._from)
        if not len(first):
            return ForwardLegs(np.zeros(self._count), np.zeros(self._count), alive)
        grid = self._distinct.grid(discount, survival)
        legs = periods.leg[first]
        values = grid.values(discount.log_discount(grid.days), survival.log_discount(grid.days))
        protection, annuity = (sum_by(periods.leg, column[self._position], self._count) for column in values)
        # The days before the expiry are rebated at once, and paid back with the first coupon or at a default.
        repaid = values.protection[self._position[first]]
        repaid = repaid + discount.discount(periods.pay[first]) * survival.discount(periods.end[first] - 1)
        rebate = (repaid - discount.discount(self.settles[legs]) * alive[legs]) * self._rebated
        return ForwardLegs(protection, annuity + sum_by(legs, rebate, self._count), alive)

    def upfronts(self, discount: Curve) -> Floats:
        """What the buyer of protection pays on exercise. A strike gives it as the ISDA converter would that day."""
        block = self._block
        legs = self._periods.leg[self._first]
        strike = block.values("strike_spread")
        upfronts = block.values("upfront", 0.0)
        legs = legs[~np.isnan(strike[legs])]
        if not len(legs):
            return upfronts
        # Options with the same strike and dates share one conversion.
        dates = (block.days(name) for name in ("expiry", "start", "end", "first_regular", "upfront_date"))
        terms = np.column_stack([strike, *dates])[legs]
        _, firsts, position = np.unique(terms, axis=0, return_index=True, return_inverse=True)
        annuities = np.concatenate([self._flat_annuity(discount, leg, strike[leg]) for leg in legs[firsts].tolist()])
        converted = compacted(annuities)[position.ravel()] * (strike - block.values("rate"))[legs]
        total: Floats = upfronts + sum_by(legs, converted, self._count)
        return total

    def _flat_annuity(self, discount: Curve, leg: int, spread: float) -> Floats:
        """One row: on the settlement date, at the flat hazard rate whose par spread this is."""
        periods = select(self._periods, np.asarray(self._periods.leg == leg))
        day = int(self._from[leg])
        grid = RiskyPeriods(day, periods.start, periods.end, periods.pay).grid(discount)
        log_discount = compacted(discount.log_discount(grid.days) - discount.log_discount(self.settles[leg : leg + 1]))
        years = (grid.days - day) / DAYS_IN_YEAR
        loss = 1 - float(self._block.style.strike_recovery)
        rebate = max(day + 1 - periods.start[0], 0) / DAYS_IN_PREMIUM_YEAR

        def annuity_and_miss(logs: Any, hazard: Any) -> tuple[Any, Any]:
            """The clean annuity, and the par spread less the strike."""
            values = grid.values(logs, -hazard * years)
            protection, annuity = (sum_by(periods.leg - leg, column, 1) for column in values)
            return annuity - rebate, loss * protection / (annuity - rebate) - spread

        plain = value_of(log_discount)
        hazard = spread / loss
        for _ in range(_MOST_STEPS):
            # The par spread is all but proportional to the hazard rate.
            _, (miss,) = annuity_and_miss(plain, hazard)
            if not abs(miss) > _TOLERANCE * spread:
                break
            hazard *= spread / (spread + miss)
        if plain is not log_discount:
            # One Newton step lets the hazard rate follow the discount curve.
            _, (bumped_miss,) = annuity_and_miss(plain, hazard * (1 + 1e-6))
            slope = (bumped_miss - miss) / (hazard * 1e-6)
            _, moving_miss = annuity_and_miss(log_discount, hazard)
            hazard = hazard - moving_miss / slope
        annuity: Floats = annuity_and_miss(log_discount, hazard)[0]
        return annuity
