"""How each family of quotes becomes a curve."""

from collections.abc import Callable

from marketdata.quotes.credit import CreditQuotes
from marketdata.quotes.family import QuoteFamily
from marketdata.quotes.rates import BasisQuotes, IndexQuotes
from marketdata.quotes.registry import find_curve
from valuation.curves.basis_curve import plan_basis_curve
from valuation.curves.calibration import CurvePlan
from valuation.curves.index_curve import plan_index_curve
from valuation.curves.survival_curve import plan_survival_curve
from valuation.families.credit.curve_names import quotes_and_currency
from valuation.market.market import Market

PLANNERS: dict[type[QuoteFamily], Callable[[Market, str], CurvePlan | None]] = {
    IndexQuotes: plan_index_curve,
    BasisQuotes: plan_basis_curve,
    CreditQuotes: plan_survival_curve,
}


def plan_curve(market: Market, name: str) -> CurvePlan | None:
    """None if the market lacks its quotes."""
    quoted, _ = quotes_and_currency(name)
    return PLANNERS[type(find_curve(quoted, market.reference)[1])](market, name)
