"""What a ruling means for each trade on the name."""

from dataclasses import dataclass

from booking.credit.positions import blocks_on
from booking.rules.credit_events import CreditCase
from lifecycle.market.markets import Markets
from persistence.journal.view import View
from products.core.dates.days import NEVER
from products.families.credit.determinations import Auction, CreditEvent
from products.portfolio import Portfolio
from valuation.families.credit.defaults import rulings_on
from valuation.market.market import Market


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """Whether a credit event, or its auction, settles one trade."""

    trade_id: str
    is_covered: bool
    currency: str
    notional: float  # to be settled: positive where we bought protection; zero if the trade is not covered
    reason: str  # why it is not covered


def market_with_all_rulings(view: View) -> Market:
    """Whatever their dates."""
    return Markets(view).on(NEVER - 2)


def coverage(
    market: Market, portfolio: Portfolio, entity: str, event: CreditEvent, auction: Auction | None = None
) -> list[Coverage]:
    """In order of id. With `auction`, a trade counts as covered only if it settles with that one."""
    rulings = rulings_on({entity}, market.snapshot.determinations)[entity]
    case = CreditCase(market, entity, event, rulings, auction)
    lines = [
        Coverage(
            trade_id=rules.pricer.block.trade_id(leg),
            is_covered=not cover.reason,
            currency=rules.pricer.style.currency,
            notional=cover.notional,
            reason=cover.reason,
        )
        for rules in blocks_on(portfolio, entity, market.reference)
        for leg, cover in enumerate(rules.cover(case))
    ]
    return sorted(lines, key=lambda line: line.trade_id)
