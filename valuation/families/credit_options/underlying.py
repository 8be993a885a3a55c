"""The swaps under a block of credit options, and what their parts are worth today."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, dated_key, is_first, select, sum_by
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR, premium_periods
from products.families.credit_options.legs import CreditOptionLeg
from products.legs.packing import series_of
from products.legs.portfolio import LegBlock, Points
from products.reference.catalogue import Reference
from valuation.families.credit.isda_model import RiskyPeriods
from valuation.market.curve import Curve
from valuation.numerics.dual import compacted, value_of
from valuation.numerics.option_formulas import DAYS_IN_YEAR

_MOST_STEPS, _SETTLED = 60, 1e-13


def with_days(block: LegBlock[CreditOptionLeg], **fields: Days) -> LegBlock[CreditOptionLeg]:
    numbers, nothing = series_of(block.style.kind), np.zeros(len(block))
    changed = {numbers[name]: Points(block.legs, days, nothing) for name, days in fields.items()}
    return replace(block, series={**block.series, **changed})


def as_exercised(block: LegBlock[CreditOptionLeg]) -> LegBlock[CreditOptionLeg]:
    """The credit default swaps that we would hold."""
    expiry = block.days("expiry")
    return replace(with_days(block, step_in=expiry + 1), sign=-block.style.side * block.sign, trade_day=expiry)


class Forward(NamedTuple):
    """By option, for a unit of notional on one name."""

    protection: Floats  # of one unit paid at a default after the expiry
    annuity: Floats  # clean: less the rebate
    survival: Floats  # to the expiry


class Underlying:
    """As seen from `day`. Past the expiry, only what is still to come counts."""

    def __init__(self, block: LegBlock[CreditOptionLeg], reference: Reference, day: int) -> None:
        self._block, self._count = block, len(block)
        self._from = np.maximum(block.days("expiry"), day)
        self.settles = np.maximum(block.days("upfront_date"), self._from)
        periods = premium_periods(as_exercised(block), reference)
        self._periods = periods = select(periods, np.asarray(periods.end - 1 > self._from[periods.leg]))
        self._day, self._first = day, np.flatnonzero(is_first(periods.leg))
        start = np.maximum(periods.start, self._from[periods.leg] + 1)
        self._rebated = (start - periods.start)[self._first] / DAYS_IN_PREMIUM_YEAR
        key = dated_key(dated_key(start, periods.end), periods.pay)
        _, rows, self._position = np.unique(key, return_index=True, return_inverse=True)
        self._distinct = RiskyPeriods(day, start[rows], periods.end[rows], periods.pay[rows])

    def forward(self, discount: Curve, survival: Curve) -> Forward:
        periods, first, alive = self._periods, self._first, survival.discount(self._from)
        if not len(first):
            return Forward(np.zeros(self._count), np.zeros(self._count), alive)
        grid, legs = self._distinct.grid(discount, survival), periods.leg[first]
        values = grid.values(discount.log_discount(grid.days), survival.log_discount(grid.days))
        protection, annuity = (sum_by(periods.leg, column[self._position], self._count) for column in values)
        # The days before the expiry are rebated at once, and paid back with the first coupon or at a default.
        repaid = values.protection[self._position[first]]
        repaid = repaid + discount.discount(periods.pay[first]) * survival.discount(periods.end[first] - 1)
        rebate = (repaid - discount.discount(self.settles[legs]) * alive[legs]) * self._rebated
        return Forward(protection, annuity + sum_by(legs, rebate, self._count), alive)

    def upfronts(self, discount: Curve) -> Floats:
        """What the buyer of protection pays on exercise. A strike gives it as the ISDA converter would that day."""
        block, legs = self._block, self._periods.leg[self._first]
        strike, upfronts = block.values("strike_spread"), block.values("upfront", 0.0)
        if not len(legs := legs[~np.isnan(strike[legs])]):
            return upfronts
        dates = (block.days(name) for name in ("expiry", "start", "end", "first_regular", "upfront_date"))
        terms = np.column_stack([strike, *dates])[legs]
        _, firsts, position = np.unique(terms, axis=0, return_index=True, return_inverse=True)
        annuities = np.concatenate([self._flat_annuity(discount, leg, strike[leg]) for leg in legs[firsts].tolist()])
        converted = compacted(annuities)[position.ravel()] * (strike - block.values("rate"))[legs]
        total: Floats = upfronts + sum_by(legs, converted, self._count)
        return total

    def _flat_annuity(self, discount: Curve, leg: int, spread: float) -> Floats:
        """One row: on the settlement date, at the flat hazard rate whose par spread this is."""
        periods, day = select(self._periods, np.asarray(self._periods.leg == leg)), int(self._from[leg])
        grid = RiskyPeriods(day, periods.start, periods.end, periods.pay).grid(discount)
        log_discount = compacted(discount.log_discount(grid.days) - discount.log_discount(self.settles[leg : leg + 1]))
        years, loss = (grid.days - day) / DAYS_IN_YEAR, 1 - float(self._block.style.strike_recovery)
        rebate = max(day + 1 - periods.start[0], 0) / DAYS_IN_PREMIUM_YEAR

        def annuity_and_miss(logs: Any, hazard: Any) -> tuple[Any, Any]:
            protection, annuity = (
                sum_by(periods.leg - leg, column, 1) for column in grid.values(logs, -hazard * years)
            )
            return annuity - rebate, loss * protection / (annuity - rebate) - spread

        plain, hazard = value_of(log_discount), spread / loss
        for _ in range(_MOST_STEPS):
            # The par spread is all but proportional to the hazard rate.
            miss = annuity_and_miss(plain, hazard)[1][0]
            if not abs(miss) > _SETTLED * spread:
                break
            hazard *= spread / (spread + miss)
        if plain is not log_discount:
            # One Newton step lets the hazard rate follow the discount curve.
            slope = (annuity_and_miss(plain, hazard * (1 + 1e-6))[1][0] - miss) / (hazard * 1e-6)
            hazard = hazard - annuity_and_miss(log_discount, hazard)[1] / slope
        annuity: Floats = annuity_and_miss(log_discount, hazard)[0]
        return annuity
