"""A slip in the price of an interest rate future."""

from collections.abc import Iterator

from booking.rules.units import NewTrade
from products.core.dates.days import day_of
from products.core.notation import plain
from products.families.futures.legs import FutureLeg

LARGEST_GAP = 1  # in points of price
_RECENT_DAYS = 7


def trade_price_doubts(leg: FutureLeg, new: NewTrade) -> Iterator[str]:
    level = new.level(leg.contract)
    if level is None or abs(level.day - day_of(new.trade.trade_date)) > _RECENT_DAYS:
        return
    if abs(float(leg.trade_price) - level.value) > LARGEST_GAP:
        yield f"trade_price {plain(leg.trade_price)}, but {leg.contract} was {level}. Check it."
