"""One standard contract's price as a par spread, a conventional spread and an upfront."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import isnan

import numpy as np

from marketdata.quotes.credit import RECOVERY, QuotedContract, QuoteKind, parse_contract
from marketdata.snapshot import Quotes
from products.core.dates.days import date_of, iso
from products.core.errors import RefusedError
from products.core.money import from_minor_units, to_minor_units
from products.families.credit.dates import maturity_on
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from valuation.families.credit.curve_names import survival_curve_name
from valuation.families.credit.fitting import fitting_fault
from valuation.families.credit.standard_contracts import StandardContracts
from valuation.market.market import Market


@dataclass(frozen=True, kw_only=True)
class CreditQuote:
    """Rates are decimals. Amounts are what the buyer of protection pays on `upfront_date`; negative if it receives."""

    maturity: date
    coupon: float
    recovery: float
    par_spread: float
    conventional_spread: float
    upfront: float  # clean, as a share of notional
    accrual_start: date
    accrued_days: int
    upfront_date: date
    currency: str
    clean_amount: Decimal
    accrued_amount: Decimal
    cash_amount: Decimal  # the sum of those two

    @property
    def price(self) -> float:
        """Per 100."""
        return 100 * (1 - self.upfront)


@dataclass(frozen=True)
class Enquiry:
    maturity: date | str
    coupon: Decimal
    currency: str
    notional: Decimal
    recovery: Decimal | None  # None: the curve's
    given: tuple[QuoteKind, Decimal] | None  # None: the curve's own level


def convert(market: Market, curve: str, enquiry: Enquiry) -> CreditQuote:
    """The given quote takes the place of any that `curve` has for that maturity. Alone, it makes a flat curve."""
    day, currency, coupon = market.day, enquiry.currency, float(enquiry.coupon)
    end, values = maturity_on(day, enquiry.maturity), dict(market.quotes(curve))
    if enquiry.given:
        values = {
            t: v for t, v in values.items() if t == RECOVERY or maturity_on(day, parse_contract(t).maturity) != end
        }
        values[QuotedContract(enquiry.given[0], enquiry.maturity, enquiry.coupon).label] = float(enquiry.given[1])
    if enquiry.recovery is not None:
        values[RECOVERY] = float(enquiry.recovery)
    market = market.with_data(quotes={**market.snapshot.quotes, curve: Quotes(day, values)})
    name = survival_curve_name(curve, currency)
    if fault := fitting_fault(market, market.reference.currency(currency).discount_curve) or fitting_fault(
        market, name
    ):
        raise RefusedError(f"{fault}.")

    contracts = StandardContracts(day, np.array([end]), currency, market.reference)
    discounted, recovery = contracts.discounted_on(market.discount_curve(currency)), values[RECOVERY]
    legs = discounted.legs(market.curve(name))
    upfront = float(legs.upfront(coupon, recovery)[0])
    if isnan(conventional := discounted.conventional_spread_of(0, upfront, coupon, recovery)):
        raise RefusedError(f"no flat hazard rate gives the contract to {iso(end)} an upfront of {upfront:.4%}.")
    accrued_days, digits = int(contracts.accrued_days[0]), market.reference.currency(currency).minor_unit
    shares = np.array([round(upfront, 14), -coupon * accrued_days / DAYS_IN_PREMIUM_YEAR])
    clean, accrued = (
        from_minor_units(int(n), digits) for n in to_minor_units(shares * float(enquiry.notional), digits)
    )
    return CreditQuote(
        maturity=date_of(end),
        coupon=coupon,
        recovery=recovery,
        par_spread=round(float(legs.par_spread(recovery)[0]), 12),
        conventional_spread=round(conventional, 12),
        upfront=round(upfront, 12),
        accrual_start=date_of(contracts.accrual_start[0]),
        accrued_days=accrued_days,
        upfront_date=date_of(contracts.cash_day),
        currency=currency,
        clean_amount=clean,
        accrued_amount=accrued,
        cash_amount=clean + accrued,
    )
