"""How each family of quotes becomes a curve."""

from collections.abc import Callable

from marketdata.curves import find_curve
from marketdata.quote_family import QuoteFamily
from marketdata.rate_quotes import BasisQuotes, IndexQuotes
from valuation.curves.basis_curve import plan_basis_curve
from valuation.curves.calibration import CurvePlan
from valuation.curves.index_curve import plan_index_curve
from valuation.market import Market

PLANNERS: dict[type[QuoteFamily], Callable[[Market, str], CurvePlan | None]] = {
    IndexQuotes: plan_index_curve,
    BasisQuotes: plan_basis_curve,
}


def plan_curve(market: Market, name: str) -> CurvePlan | None:
    """None if the market lacks its quotes."""
    return PLANNERS[type(find_curve(name, market.reference)[1])](market, name)
