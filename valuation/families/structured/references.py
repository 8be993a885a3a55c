"""Picks, from a structured leg's terms, what its coupons read and what its range observes."""

from products.families.rates.periods import Periods
from products.families.structured.legs import StructuredLeg
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from products.reference.series import series_of
from valuation.families.structured.equity_ranges import EquityObservable
from valuation.families.structured.observables import IndexObservable, RangeObservable
from valuation.families.structured.period_fixings import IndexPeriodFixings, PeriodFixings
from valuation.families.structured.swap_rates import SwapRateObservable, SwapRatePeriodFixings


def period_fixings(block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> PeriodFixings:
    """The rates in the coupon formula. A range observes its `reference_index`, but its coupon stays on the index."""
    if block.style.reference_index and block.style.formula != "range_accrual":
        return SwapRatePeriodFixings(block, periods, reference)
    return IndexPeriodFixings(block, periods, reference)


def observable_of(block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> RangeObservable:
    """What a range accrual tests against its range each day."""
    name = block.style.reference_index or block.style.index
    if not reference.series_called(name):
        return IndexObservable(name, reference)
    series = series_of(name, reference)
    return EquityObservable(series) if series.kind == "equity" else SwapRateObservable(block, periods, reference)
