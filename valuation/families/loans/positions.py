"""The loans of a block of swaps as one day's notices leave them, and the notices and fixings that are still missing."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from products.core.arrays import Bools, Days, Floats
from products.core.dates.days import NEVER, iso
from products.families.credit.determinations import CreditEvent
from products.families.loans.history import FacilityHistory
from valuation.families.loans.holdings import Holding
from valuation.families.loans.ledger import LOAD_NOTICES
from valuation.families.loans.swaps import LoanSwaps
from valuation.families.rates.coupons import Coupons
from valuation.market.market import Market, ValuationProblem
from valuation.market.notices import determinations_on
from valuation.pricing.index_rates import IndexRates
from valuation.pricing.pricer import latest_by


class LoanPositions:
    """Every holding of a block on one day. A facility's other loans matter too, since they share its prepayments."""

    def __init__(
        self,
        swaps: LoanSwaps,
        facilities: Sequence[FacilityHistory],
        loan_names: Collection[str],
        coupons: Mapping[str, Coupons],
        day: int,
    ) -> None:
        self._swaps = swaps
        self._day = day
        self.holdings = [
            Holding(swaps, facility, history, coupons[name], day)
            for facility in facilities
            for name, history in facility.loans.items()
            if name in loan_names
        ]
        # A fault is a notice that does not fit the balances.
        faults = [fault for facility in facilities for fault in facility.faults]
        self.fault = min((fault for fault in faults if fault.day <= day), default=None)
        # From a fault on the balances are in doubt, so a swap stays open even if they seem to have gone.
        doubted_from = min((fault.day for fault in faults), default=NEVER)
        self._is_in_doubt = swaps.end >= doubted_from
        has_balance = np.any([holding.ledger.has_balance for holding in self.holdings], axis=0)
        # The reset periods that have funding to pay.
        self.funded = np.flatnonzero(swaps.is_due & (has_balance | (swaps.periods.end >= doubted_from)))
        self.funding = swaps.funding(self.funded)
        self.funded_days: Floats = np.sum([holding.funded_days for holding in self.holdings], axis=0)

    def outstanding(self) -> Floats:
        """The share of the balances. A loan that is yet to start counts at what it will draw."""
        legs = self._swaps.block.legs
        total = np.zeros(len(self._swaps.block))
        for history in (holding.history for holding in self.holdings):
            day = max(self._day, history.loan.first_day)
            total += history.balance(np.array([day])) * (day < self._swaps.end)
        return np.round(total * self._swaps.share_on(legs, self._day + 1), 7)

    def last_day(self) -> Days:
        """Each leg's last payment of funding, interest, price return or settlement."""
        periods = self._swaps.periods
        dated = [(periods.leg[self.funded], periods.pay[self.funded])]
        for holding in self.holdings:
            is_reset = holding.ledger.closing_balance > 0
            dated += [(holding.accruals.leg, holding.accruals.pay), (periods.leg[is_reset], periods.pay[is_reset])]
            dated += [(periods.leg[settled.rows], holding.pay_days(settled)) for settled in holding.ledger.settlements]
        leg, days = map(np.concatenate, zip(*dated, strict=True))
        counts = self._swaps.counts(leg, days)
        return latest_by(leg[counts], days[counts], len(self._swaps.block))

    def is_cut_short(self) -> Bools:
        """Marks the legs whose loans have all been prepaid or have defaulted."""
        gone_on = max(holding.history.gone_on for holding in self.holdings)
        last_due = max(holding.history.loan.last_day for holding in self.holdings)
        is_short: Bools = gone_on < np.minimum(self._swaps.end, last_due)
        return is_short & ~self._is_in_doubt

    def _loan_rates(self, market: Market) -> Iterator[tuple[IndexRates, list[int]]]:
        """Of each floating period that has begun to fix and that a flow rests on, with the legs that it reaches."""
        for holding in self.holdings:
            loan = holding.history.loan
            accruals = holding.accruals
            is_current = holding.needs_model & (loan.periods.end > self._day)
            is_used = is_current | np.isin(np.arange(len(loan.periods)), accruals.period)
            has_begun = np.minimum(loan.periods.start, holding.coupons.fixed_on) <= self._day
            for period in np.flatnonzero(is_used & has_begun).tolist():
                one_period = Coupons(loan.block, loan.periods.rows(np.array([period])), market.reference)
                if rates := one_period.index_rates:
                    legs = self._swaps.block.legs if is_current[period] else accruals.leg[accruals.period == period]
                    yield rates, legs.tolist()

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        if self.funding.index_rates and len(self.funded):
            yield from self.funding.index_rates.observations(market)
        for rates, legs in self._loan_rates(market):
            yield from ((leg, index, day) for _, index, day in rates.observations(market) for leg in legs)

    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        if self.fault:
            yield from (
                (leg, ValuationProblem("bad_notice", self.fault.message)) for leg in self._swaps.block.legs.tolist()
            )
        for holding in self.holdings:
            yield from holding.ledger.missing(np.flatnonzero(self._swaps.is_due))
        yield from self.unpriced_defaults()
        if self.funding.index_rates and len(self.funded):
            yield from self.funding.index_rates.missing(market)
        for rates, legs in self._loan_rates(market):
            yield from ((leg, problem) for _, problem in rates.missing(market) for leg in legs)

    def unpriced_defaults(self) -> Iterator[tuple[int, ValuationProblem]]:
        for holding in self.holdings:
            for settlement in filter(holding.awaits_recovery, holding.ledger.settlements):
                cause = ""
                if holding.history.bankrupt_on is not None:
                    cause = f" by the bankruptcy of {holding.facility.terms.borrower}"
                defaulted = f"{holding.name} defaulted on {iso(settlement.movement.day)}{cause}"
                remedy = f"Load a price {LOAD_NOTICES} once it is agreed."
                problem = ValuationProblem("missing_notice", f"{defaulted}, and has no recovery price. {remedy}")
                yield from ((leg, problem) for leg in holding.settled(settlement).leg.tolist())

    def unreported_defaults(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        """A credit event short of bankruptcy may concern other debts, so only a notice defaults the loan."""
        for holding in self.holdings:
            borrower = holding.facility.terms.borrower
            rulings = determinations_on(market, borrower) if borrower else []
            first_day = holding.history.loan.first_day
            if any(ruling.kind == CreditEvent.KIND and ruling.day >= first_day for ruling in rulings):
                remedy = f"If the loan has defaulted, say so {LOAD_NOTICES}."
                message = f"{borrower} has a credit event, and {holding.name} runs on. {remedy}"
                for leg in np.unique(self._swaps.periods.leg[holding.open_rows]).tolist():
                    yield leg, ValuationProblem("missing_notice", message)
