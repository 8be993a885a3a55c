"""What a sudden default would do to each trade."""

from collections.abc import Iterator

from products.core.arrays import Floats, Ints
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer


def jump_to_default(pricer: PortfolioPricer, market: Market) -> Iterator[tuple[str, Ints, Floats]]:
    """For each block and name in it: the legs' trades, and the change in PV, in their own currency, if it
    defaulted today at its recovery quote."""
    for legs in pricer.pricers:
        for entity, change in legs.jumps_to_default(market):
            yield entity, legs.block.trade, change
