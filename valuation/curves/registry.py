"""How each family of quotes becomes a curve."""

from collections.abc import Callable

from marketdata.credit_quotes import CreditQuotes
from marketdata.curves import find_curve
from marketdata.quote_family import QuoteFamily
from marketdata.rate_quotes import BasisQuotes, IndexQuotes
from valuation.credit.curve_names import quotes_and_currency
from valuation.curves.basis_curve import plan_basis_curve
from valuation.curves.calibration import CurvePlan
from valuation.curves.index_curve import plan_index_curve
from valuation.curves.survival_curve import plan_survival_curve
from valuation.market import Market

PLANNERS: dict[type[QuoteFamily], Callable[[Market, str], CurvePlan | None]] = {
    IndexQuotes: plan_index_curve,
    BasisQuotes: plan_basis_curve,
    CreditQuotes: plan_survival_curve,
}


def plan_curve(market: Market, name: str) -> CurvePlan | None:
    """None if the market lacks its quotes."""
    quoted, _ = quotes_and_currency(name)
    return PLANNERS[type(find_curve(quoted, market.reference)[1])](market, name)
