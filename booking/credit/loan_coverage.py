"""What a ruling on a borrower means for the total return swaps on its loans."""

from collections.abc import Iterator

import numpy as np

from products.core.dates.days import day_of
from products.families.credit.determinations import Auction, CreditEvent
from valuation.families.loans.bankruptcies import defaults_loans
from valuation.families.loans.ledger import LOAD_NOTICES
from valuation.families.loans.pricer import LoanReturnPricer
from valuation.market.market import Market


def loan_cover(
    pricer: LoanReturnPricer, market: Market, entity: str, event: CreditEvent, auction: Auction | None
) -> Iterator[tuple[float, str]]:
    """For each leg: the balance that defaults, positive where we pay the total return; or why none does."""
    day, balances = day_of(event.date), np.zeros(len(pricer.block))
    reason = "it was not running on that day, or its loans had been repaid or had defaulted"
    if not defaults_loans(event):
        reason = f"only a bankruptcy defaults a loan by itself. If the loan has defaulted, say so {LOAD_NOTICES}"
    elif auction:
        reason = f"an auction does not price a loan. Load its recovery price {LOAD_NOTICES}"
    else:
        for held in pricer.holdings(market):
            if (held.facility.terms.borrower, held.history.bankrupt_on) != (entity, day):
                continue
            for movement, rows, _ in held.ledger.settlements:
                if movement.type == "default":
                    legs, lost = held.swaps.periods.leg[rows], np.full(len(rows), movement.before / held.history.scale)
                    balances[legs] -= held.swaps.received(legs, np.full(len(rows), day + 1), lost)
    return ((round(balance, 6), "" if balance else reason) for balance in balances.tolist())
