"""What one day's notices say about a block of loan swaps, and what is still wanting."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from products.core.arrays import Bools, Days, Floats
from products.core.dates.days import NEVER, iso
from products.families.credit.determinations import CreditEvent
from products.families.loans.history import FacilityHistory
from valuation.families.loans.holdings import Holding
from valuation.families.loans.ledger import LOAD_NOTICES
from valuation.families.loans.swaps import Swaps
from valuation.families.rates.coupons import Coupons
from valuation.market.market import Market, Problem
from valuation.market.notices import determinations_on
from valuation.pricing.index_rates import IndexRates
from valuation.pricing.pricer import latest_by


class Known:
    """`held` are the swaps' loans. A facility's other loans matter too, since they share its prepayments."""

    def __init__(
        self,
        swaps: Swaps,
        facilities: Sequence[FacilityHistory],
        held: Collection[str],
        coupons: Mapping[str, Coupons],
        day: int,
    ) -> None:
        self._swaps, self._day = swaps, day
        self.holdings = [
            Holding(swaps, facility, history, coupons[name], day)
            for facility in facilities
            for name, history in facility.loans.items()
            if name in held
        ]
        self.fault = min((found for one in facilities for found in one.faults if found.day <= day), default=None)
        # From a fault on the balances are in doubt, so a swap stays open even if they seem to have gone.
        doubted_from = min((found.day for one in facilities for found in one.faults), default=NEVER)
        self._is_in_doubt = swaps.end >= doubted_from
        has_balance = np.any([one.ledger.has_balance for one in self.holdings], axis=0)
        # The reset periods that have funding to pay.
        self.funded = np.flatnonzero(swaps.is_due & (has_balance | (swaps.periods.end >= doubted_from)))
        self.funding = swaps.funding(self.funded)
        self.funded_days: Floats = np.sum([one.funded_days for one in self.holdings], axis=0)

    def outstanding(self) -> Floats:
        """The share of the balances. A loan that is yet to start counts at what it will draw."""
        legs, total = self._swaps.block.legs, np.zeros(len(self._swaps.block))
        for history in (held.history for held in self.holdings):
            day = max(self._day, history.loan.first_day)
            total += history.balance(np.array([day])) * (day < self._swaps.end)
        return np.round(total * self._swaps.share(legs, np.full(len(legs), self._day + 1)), 7)

    def last_day(self) -> Days:
        periods = self._swaps.periods
        dated = [(periods.leg[self.funded], periods.pay[self.funded])]
        for held in self.holdings:
            is_reset = held.ledger.closing_balance > 0
            dated += [(held.accruals.leg, held.accruals.pay), (periods.leg[is_reset], periods.pay[is_reset])]
            dated += [(periods.leg[settled.rows], held.pay_days(settled)) for settled in held.ledger.settlements]
        leg, days = map(np.concatenate, zip(*dated, strict=True))
        counts = self._swaps.counts(leg, days)
        return latest_by(leg[counts], days[counts], len(self._swaps.block))

    def is_cut_short(self) -> Bools:
        """Marks the legs whose loans have all been prepaid or have defaulted."""
        gone_on = max(held.history.gone_on for held in self.holdings)
        is_short: Bools = gone_on < np.minimum(self._swaps.end, max(h.history.loan.last_day for h in self.holdings))
        return is_short & ~self._is_in_doubt

    def _loan_rates(self, market: Market) -> Iterator[tuple[IndexRates, list[int]]]:
        """Of each floating period that has begun to fix and that a flow rests on, with the legs that it reaches."""
        for held in self.holdings:
            loan, accruals = held.history.loan, held.accruals
            is_current = held.needs_model & (loan.periods.end > self._day)
            is_used = is_current | np.isin(np.arange(len(loan.periods)), accruals.period)
            has_begun = np.minimum(loan.periods.start, held.coupons.fixed_on) <= self._day
            for period in np.flatnonzero(is_used & has_begun).tolist():
                if rates := Coupons(loan.block, loan.periods.rows(np.array([period])), market.reference).index_rates:
                    legs = self._swaps.block.legs if is_current[period] else accruals.leg[accruals.period == period]
                    yield rates, legs.tolist()

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        if self.funding.index_rates and len(self.funded):
            yield from self.funding.index_rates.observations(market)
        for rates, legs in self._loan_rates(market):
            yield from ((leg, index, day) for _, index, day in rates.observations(market) for leg in legs)

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        if self.fault:
            yield from ((leg, Problem("bad_notice", self.fault.message)) for leg in self._swaps.block.legs.tolist())
        for held in self.holdings:
            yield from held.ledger.missing(np.flatnonzero(self._swaps.is_due))
        yield from self.unpriced_defaults()
        if self.funding.index_rates and len(self.funded):
            yield from self.funding.index_rates.missing(market)
        for rates, legs in self._loan_rates(market):
            yield from ((leg, problem) for _, problem in rates.missing(market) for leg in legs)

    def unpriced_defaults(self) -> Iterator[tuple[int, Problem]]:
        for held in self.holdings:
            for settlement in filter(held.awaits_recovery, held.ledger.settlements):
                cause = (
                    "" if held.history.bankrupt_on is None else f" by the bankruptcy of {held.facility.terms.borrower}"
                )
                claim = f"{held.name} defaulted on {iso(settlement.movement.day)}{cause}, and has no recovery price."
                problem = Problem("missing_notice", f"{claim} Load a price {LOAD_NOTICES} once it is agreed.")
                yield from ((leg, problem) for leg in held.settled(settlement).leg.tolist())

    def unreported_defaults(self, market: Market) -> Iterator[tuple[int, Problem]]:
        """A credit event short of bankruptcy may concern other debts, so only a notice defaults the loan."""
        for held in self.holdings:
            borrower = held.facility.terms.borrower
            rulings = determinations_on(market, borrower) if borrower else []
            if any(found.kind == CreditEvent.KIND and found.day >= held.history.loan.first_day for found in rulings):
                remedy = f"If the loan has defaulted, say so {LOAD_NOTICES}."
                problem = Problem("missing_notice", f"{borrower} has a credit event, and {held.name} runs on. {remedy}")
                yield from ((leg, problem) for leg in np.unique(self._swaps.periods.leg[held.open_rows]).tolist())
