"""The booking rules of total return swaps on loans."""

from collections.abc import Collection

import numpy as np

from booking.rules.credit_events import CreditCase, CreditRules, LegCover
from products.core.arrays import Floats
from products.core.dates.days import day_of
from products.families.loans.legs import LoanReturnLeg
from products.reference.catalogue import Reference
from valuation.families.loans.bankruptcies import defaults_loans
from valuation.families.loans.ledger import LOAD_NOTICES
from valuation.families.loans.pricer import LoanReturnPricer

_NOT_RUNNING = "it was not running on that day, or its loans had been repaid or had defaulted"


class LoanCreditRules(CreditRules[LoanReturnLeg, LoanReturnPricer]):
    """A borrower's bankruptcy defaults its loans. Anything else reaches the swap as a notice."""

    @staticmethod
    def entities(leg: LoanReturnLeg, reference: Reference) -> Collection[str]:
        return leg.borrowers(reference)

    def cover(self, case: CreditCase) -> list[LegCover]:
        count = len(self.pricer.block)
        if not defaults_loans(case.event):
            reason = f"only a bankruptcy defaults a loan by itself. If the loan has defaulted, say so {LOAD_NOTICES}"
            return [LegCover(reason=reason)] * count
        if case.auction:
            return [
                LegCover(reason=f"an auction does not price a loan. Load its recovery price {LOAD_NOTICES}")
            ] * count
        balances = self._defaulted_balances(case).tolist()
        return [LegCover(round(balance, 6)) if balance else LegCover(reason=_NOT_RUNNING) for balance in balances]

    def _defaulted_balances(self, case: CreditCase) -> Floats:
        """Of each leg: positive where we pay the total return."""
        day = day_of(case.event.date)
        balances = np.zeros(len(self.pricer.block))
        for held in self.pricer.holdings(case.market):
            if (held.facility.terms.borrower, held.history.bankrupt_on) != (case.entity, day):
                continue
            for movement, rows, _ in held.ledger.settlements:
                if movement.type == "default":
                    legs = held.swaps.periods.leg[rows]
                    lost = np.full(len(rows), movement.before / held.history.scale)
                    balances[legs] -= held.swaps.received(legs, np.full(len(rows), day + 1), lost)
        return balances
