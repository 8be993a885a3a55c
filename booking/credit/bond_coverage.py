"""What a ruling on an issuer means for the total return swaps on its bonds."""

from collections.abc import Iterator

from products.core.dates.days import day_of
from products.families.credit.determinations import Auction, CreditEvent
from valuation.families.bonds.life import DEFAULT
from valuation.families.bonds.pricer import BondTrsPricer
from valuation.families.credit.defaults import Rulings
from valuation.market.market import Market


def bond_cover(
    pricer: BondTrsPricer, market: Market, event: CreditEvent, rulings: Rulings, auction: Auction | None
) -> Iterator[tuple[float, str]]:
    """For each leg: the face value that settles, positive where we pay the total return; or why none does."""
    style, faces = pricer.style, dict[int, float]()
    reason = "it was not running on that day, or its bond had been repaid or had defaulted"
    if event.type not in style.credit_events:
        reason = f"its terms do not cover {event.type}"
    elif not event.applies_to(style.seniority):
        reason = f"it is on {style.seniority} debt"
    else:
        for exit, legs, sizes in pricer.cash(market).settlements:
            if exit.type != DEFAULT or exit.day[0] != day_of(event.date):
                continue
            if auction and (
                rulings.auction(event, style.seniority) != auction or exit.price[0] != float(auction.price)
            ):
                reason = "it settles with another auction, or at the price of its bond's default notice"
            else:
                faces = dict(zip(legs.tolist(), (sizes * -pricer.block.sign[legs]).tolist(), strict=True))
    return ((faces[leg], "") if leg in faces else (0.0, reason) for leg in range(len(pricer.block)))
