"""A contract's price on the curve, and how far a scenario moves it."""

import numpy as np

from marketdata.quotes.rates import IndexQuotes
from products.core.arrays import Floats, sum_by
from products.families.futures.contracts import FuturesContract
from valuation.curves.futures_convexity import futures_convexity
from valuation.market.market import Market

_CONVEXITY_STEPS = 4  # the adjustment hardly depends on the rate


def last_real_day(market: Market) -> int:
    """The day that a market was rolled from, for carry and theta; or else its own."""
    return market.day if market.rolled_from is None else market.rolled_from


def model_price(contract: FuturesContract, market: Market) -> Floats:
    """One row: 100 * (1 - futures rate), where the futures rate is the period's forward plus its convexity.

    That adds back what the curve takes out of its own futures quotes.
    """
    index = contract.rules.index
    years = np.array([contract.end - contract.start]) / contract.basis
    fixings = market.index_rates(index, contract.fixing_days, contract.published_on)
    interest = fixings * contract.weights / contract.basis
    together = np.zeros(len(contract.weights), dtype=np.int64)
    if contract.rules.method == "compounded":
        forward = np.expm1(sum_by(together, np.log1p(interest), 1)) / years
    else:
        forward = sum_by(together, interest, 1) / years
    rate = forward
    to_start = np.array([max(contract.start - market.day, 0) / 365])
    if volatility := market.settings.of(index).futures_volatility:
        for _ in range(_CONVEXITY_STEPS):
            rate = forward + futures_convexity(rate, to_start, years, volatility)
    price: Floats = 100 - 100 * rate
    return price


def priced_on(contract: FuturesContract, market: Market) -> int:
    """The day whose settlement price goes with the market's quotes.

    In explaining P&L, the step that brings in the day's rate quotes thus takes the rest of the day's margin too.
    """
    index = contract.rules.index
    real_day = last_real_day(market)
    quotes = market.snapshot.quotes.get(index)
    if real_day == market.day or not quotes:
        return real_day
    are_behind = IndexQuotes(market.reference).calendar(index).is_open[quotes.day + 1 : market.day + 1].any()
    return real_day if are_behind else market.day


def price_move(contract: FuturesContract, market: Market) -> Floats | None:
    """How far the model's price lies from where the stored quotes put it; None if the market has no store behind it.

    It is zero in a close, so the mark rests on the exchange's price. A risk run or a scenario moves it.
    """
    if market.history is None:
        return None
    price = model_price(contract, market)
    real_day = last_real_day(market)
    has_caught_up = priced_on(contract, market) != real_day
    return price - (price if has_caught_up else model_price(contract, market.history(real_day)))
