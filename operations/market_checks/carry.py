"""Whether a pair's forward points are of a size that interest rates could explain."""

from collections.abc import Iterator
from math import log

from marketdata.quotes.family import QuoteFamily
from marketdata.quotes.rates import SPOT
from marketdata.quotes.tenors import years_to
from operations.market_checks.currencies import rate_ceiling_share
from operations.market_checks.doubts import CHECK_UNIT, Doubt, doubt_about
from operations.market_checks.tolerances import Tolerance
from persistence.queries.market_history import CurveHistory

_SHORTEST_YEARS = 0.08  # over a year's end, the points of a few days may imply any rate
_LEAST_GAP = 1e-5  # of the rates: points that imply less at every tenor were given as a difference of FX rates
_LEAST_TENORS = 2


def carry_doubts(
    pair: str, family: QuoteFamily, history: CurveHistory, tolerance: Tolerance, highest_rate: float
) -> Iterator[Doubt]:
    """Forward points imply the gap between two currencies' rates: log(forward / spot) / years."""
    pip = family.pip(pair)
    tenors = [tenor for tenor in history if years_to(tenor, 0) >= _SHORTEST_YEARS]
    if pip is None or not tenors:
        return
    widest = highest_rate * max(rate_ceiling_share(pair[:3]), rate_ceiling_share(pair[3:]))
    for day, spot in history.get(SPOT, {}).items():
        points = {tenor: history[tenor][day] for tenor in tenors if history[tenor].get(day)}
        gaps = {tenor: log(max(1 + pips * pip / spot, 1e-9)) / years_to(tenor, 0) for tenor, pips in points.items()}
        are_all_tiny = len(gaps) >= _LEAST_TENORS and all(abs(gap) < _LEAST_GAP for gap in gaps.values())
        for tenor, gap in gaps.items():
            if abs(gap) > widest:
                why = f"which implies a gap of {gap:.0%} between the two currencies' rates. {CHECK_UNIT}"
                yield doubt_about(pair, tenor, day, points[tenor], tolerance, why)
            elif are_all_tiny:
                why = "which is next to nothing, like its other forward points. Give them in pips."
                yield doubt_about(pair, tenor, day, points[tenor], tolerance, why)
