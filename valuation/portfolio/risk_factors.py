"""The kinds of underlying that are simulated for potential future exposure (PFE)."""

from valuation.families.credit.risk_factors import CreditRiskFactors
from valuation.families.fx.risk_factors import FxRiskFactors
from valuation.families.inflation.risk_factors import InflationRiskFactors
from valuation.families.rates.risk_factors import RateRiskFactors
from valuation.market.simulated import RiskFactorKind

# Factors are numbered in this order, and that decides their random numbers. So add a new kind at the end.
RISK_FACTOR_KINDS: list[RiskFactorKind] = [
    RateRiskFactors(),
    InflationRiskFactors(),
    FxRiskFactors(),
    CreditRiskFactors(),
]
