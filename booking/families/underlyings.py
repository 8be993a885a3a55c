"""Slips of the unit in equity, variance and commodity legs."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from booking.rules.units import NewTrade, fx_rate_doubts, price_doubts
from products.core.notation import percent
from products.families.underlyings.equity_legs import EquityFundingLeg, EquityLeg
from products.families.underlyings.legs import CommodityLeg, VarianceLeg
from products.families.underlyings.tickets import EquitySwapTicket

_USUAL_VOLATILITIES = Decimal("0.07"), Decimal("1.2")


def initial_price_doubts(leg: EquityLeg | EquityFundingLeg | VarianceLeg, new: NewTrade) -> Iterable[str]:
    return price_doubts("initial_price", leg.initial_price, leg.underlying, new)


def variance_doubts(leg: VarianceLeg, new: NewTrade) -> Iterator[str]:
    """A strike of 20% is a variance of 0.04, or of 400 in points."""
    yield from initial_price_doubts(leg, new)
    lowest, highest = _USUAL_VOLATILITIES
    if not lowest <= leg.rate <= highest:
        variance = leg.rate if leg.rate < lowest else leg.rate / 100
        volatility = percent(round(variance.sqrt(), 4))
        yield f"a strike of {percent(leg.rate)}, which is a volatility. If that is the variance, write {volatility}."


def equity_doubts(leg: EquityLeg, new: NewTrade) -> Iterator[str]:
    yield from initial_price_doubts(leg, new)
    if isinstance(new.ticket, EquitySwapTicket) and new.ticket.fx_rate:
        funding = new.trade.legs[1]
        yield from fx_rate_doubts("fx_rate", new.ticket.fx_rate, leg.currency + funding.currency, new)


def fixed_price_doubts(leg: CommodityLeg, new: NewTrade) -> Iterable[str]:
    if leg.second_underlying:
        return ()  # the price is of a spread
    return price_doubts("fixed_price", leg.fixed_price, leg.underlying, new)
