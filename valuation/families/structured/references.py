"""Which rates a structured leg reads."""

from products.families.rates.periods import Periods
from products.families.structured.legs import StructuredLeg
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from products.reference.series import series_of
from valuation.families.structured.equity_ranges import WatchedEquity
from valuation.families.structured.period_fixings import IndexFixings, PeriodFixings
from valuation.families.structured.swap_rates import SwapRatePeriodFixings, WatchedSwapRate
from valuation.families.structured.watched import Watched, WatchedIndex


def period_fixings(block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> PeriodFixings:
    """A range's reference is what it watches, and its coupon stays on the index."""
    is_on_swap_rate = block.style.reference_index and block.style.formula != "range_accrual"
    return (SwapRatePeriodFixings if is_on_swap_rate else IndexFixings)(block, periods, reference)


def watched_by(block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> Watched:
    name = block.style.reference_index or block.style.index
    if not reference.series_called(name):
        return WatchedIndex(name, reference)
    series = series_of(name, reference)
    return WatchedEquity(series) if series.kind == "equity" else WatchedSwapRate(block, periods, reference)
