"""The rulings on a borrower that default its loans. Other credit events may concern only its other debts."""

from products.core.dates.days import NEVER, day_of
from products.families.credit.determinations import CreditEvent
from products.families.loans.history import Bankruptcy
from valuation.families.credit.defaults import Rulings, rulings_on
from valuation.market.market import Market
from valuation.market.notices import determinations_on

_SENIORITY = "senior"


def defaults_loans(event: CreditEvent) -> bool:
    return event.type == "bankruptcy" and event.applies_to(_SENIORITY)


def bankruptcies_of(market: Market, borrower: str | None) -> tuple[Bankruptcy, ...]:
    """Each that the market knows of, with the day of its auction if one has been held."""
    if not borrower:
        return ()
    rulings = rulings_on({borrower}, determinations_on(market, borrower)).get(borrower, Rulings())
    bankruptcies = []
    for event in filter(defaults_loans, rulings.events):
        auction = rulings.auction(event, _SENIORITY)
        bankruptcies.append(Bankruptcy(day_of(event.date), day_of(auction.date) if auction else NEVER))
    return tuple(bankruptcies)
