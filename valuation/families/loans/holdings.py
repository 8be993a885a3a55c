"""One loan in a block of swaps on one day: the cash that notices have fixed, and the cash that is expected."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, sum_by
from products.families.loans.history import FacilityHistory, LoanHistory
from valuation.families.loans.ledger import Ledger, Settlement, above_par
from valuation.families.loans.projection import LoanProjection, is_running, recovery
from valuation.families.loans.swaps import DEFAULT_LOSS, INTEREST, PRICE_RETURN, REPAYMENT_GAIN, Swaps, without_noise
from valuation.families.rates.coupons import Coupons
from valuation.market.market import Market
from valuation.pricing.pricer import Flows


class Outlook(NamedTuple):
    """What is to come of a loan. Funding is for the whole loan, by reset period."""

    flows: list[Flows]
    funded_days: Floats  # the funding base, summed over the days
    funding_convexity: Floats  # what the base's link to rates adds to the funding


class Holding:
    def __init__(
        self, swaps: Swaps, facility: FacilityHistory, history: LoanHistory, coupons: Coupons, day: int
    ) -> None:
        self.swaps, self.facility, self.history, self.coupons, self.day = swaps, facility, history, coupons, day
        self.name, self.ledger = history.loan.name, Ledger(history, swaps.periods, swaps.agreed_prices, day)
        self.accruals, self.is_running = swaps.accruals(history), is_running(history, day)
        self._is_expected = self.is_running & (history.loan.periods.end[self.accruals.period] > day)
        periods = swaps.periods
        is_touched = (periods.start < history.gone_on) & (periods.end >= history.loan.first_day)
        self.open_rows = np.flatnonzero(self.is_running & is_touched & swaps.is_due_from(day) & (periods.end > day))

    @property
    def needs_model(self) -> bool:
        return bool(len(self.open_rows) or self._is_expected.any())

    @property
    def funded_days(self) -> Floats:
        """So far."""
        ledger = self.ledger
        return ledger.balance_days + ledger.premium_days if self.swaps.on_market_value else ledger.balance_days

    def rates(self, market: Market, periods: Ints) -> Floats:
        if self.history.loan.terms.index and len(periods):
            return self.coupons.floating(market)[periods] + self.coupons.periods.margin[periods]
        return self.coupons.periods.margin[periods]

    def awaits_recovery(self, settlement: Settlement) -> bool:
        return settlement.movement.type == "default" and self.history.recovery is None

    def pay_days(self, settlement: Settlement) -> Days:
        """A default that has no price yet is always still to be paid."""
        day = settlement.movement.day
        if settlement.movement.type == "default":
            day = self.history.recovery[0] if self.history.recovery else self.day + 1
        return self.swaps.settle(np.full(len(settlement.rows), day))

    def settled(self, settlement: Settlement) -> Flows:
        """With no amount while a default awaits its price."""
        is_default, known = settlement.movement.type == "default", self.history.recovery
        price = (known[1] if known else np.nan) if is_default else 100.0
        gains = self.ledger.gain(settlement, above_par(np.array([price])))
        return self._settling(settlement, DEFAULT_LOSS if is_default else REPAYMENT_GAIN, gains)

    def _settling(self, settlement: Settlement, kind: str, gains: Floats) -> Flows:
        pay = self.pay_days(settlement)
        fixed_on = pay if self.awaits_recovery(settlement) else np.minimum(pay, self.day)
        return self.swaps.flows(kind, self.swaps.periods.leg[settlement.rows], pay, gains, fixed_on)

    def fixed_flows(self, market: Market) -> Iterator[Flows]:
        """Those that need no model."""
        swaps, periods, resets = self.swaps, self.swaps.periods, self.ledger.resets
        returns = periods.leg[resets], periods.pay[resets], self.ledger.price_returns, periods.end[resets]
        found = [swaps.flows(PRICE_RETURN, *returns)]
        for settlement in self.ledger.settlements:
            if not swaps.counts(periods.leg[settlement.rows], self.pay_days(settlement)).any():
                continue
            if self.awaits_recovery(settlement):
                gains = self.ledger.gain(settlement, recovery(market, self.facility) - 1)
                yield self._settling(settlement, DEFAULT_LOSS, gains)
            elif settlement.movement.after < settlement.movement.before:
                found.append(self.settled(settlement))
        yield from (replace(flows, amount=without_noise(flows.amount)) for flows in found)
        known = self.accruals.only(~self._is_expected)
        exposure = self.history.exposure(known.start, known.end)
        yield self._interest(market, ~self._is_expected, exposure)

    def _interest(self, market: Market, chosen: Bools, exposure: Floats, expected: Floats | None = None) -> Flows:
        """An expected rate differs a little from the loan's own, since the balance moves with discounting."""
        leg, period, start, end, pay = self.accruals.only(chosen)
        loan = self.history.loan
        fraction = np.maximum(loan.days_counted(end) - loan.days_counted(start), 1) / loan.days_in_year
        rates, notional = self.rates(market, period), exposure / fraction
        amount = self.swaps.received(leg, pay, exposure * (rates if expected is None else expected))
        fixed_on = np.maximum(loan.periods.end[period], self.coupons.fixed_on[period])
        accrual = start, end, notional * self.swaps.share(leg, pay), rates, fraction
        return Flows(INTEREST, self.swaps.block.style.currency, leg, pay, amount, fixed_on, *accrual)

    def outlook(self, market: Market, loan: LoanProjection, reset_of: Ints) -> Outlook:
        """`reset_of` gives each period's position among the projection's reset periods, or -1 if its price is set."""
        swaps, rows, count = self.swaps, self.open_rows, len(self.swaps.periods)
        periods = swaps.periods.rows(rows)
        leg, start, end, pay = periods.leg, periods.start, periods.end, periods.pay
        discount = market.discount_curve(swaps.block.style.currency, swaps.block.collateral).discount(pay)
        price, covariance = self._carrying_prices(loan, start), np.zeros(len(rows))
        if (is_unset := reset_of[rows] >= 0).any():
            covariance = is_unset * loan.expected.price_covariance[np.maximum(reset_of[rows], 0)] / loan.discount(start)

        returned = loan.survival(end) * (loan.clean_value(end) - price * loan.balance(end)) - covariance
        lost = (loan.recovery - price) * loan.defaulted(start, end) / discount
        row, at = np.nonzero((loan.days > np.maximum(start, self.day)[:, None]) & (loan.days <= end[:, None]))
        gained = (1 - price[row]) * (loan.expected.principal * loan.survival(loan.days))[at]
        accruals = self.accruals.only(self._is_expected)
        remaining = accruals.period - (len(self.coupons.periods) - len(loan.periods))
        exposure = loan.exposure(accruals.start, accruals.end) * loan.survival(loan.periods.end[remaining])
        flows = [
            swaps.flows(PRICE_RETURN, leg, pay, returned, end),
            swaps.flows(DEFAULT_LOSS, leg, pay, lost, end),
            swaps.flows(REPAYMENT_GAIN, leg[row], swaps.settle(loan.days[at]), gained, loan.days[at]),
            self._interest(market, self._is_expected, exposure, loan.rates[remaining]),
        ]
        funded, convexity = loan.balance_days(start, end), loan.convexity(start, end) / discount
        if swaps.on_market_value:
            funded, convexity = funded * price, convexity * price - covariance
        return Outlook(flows, sum_by(rows, funded, count), sum_by(rows, convexity, count))

    def _carrying_prices(self, loan: LoanProjection, start: Days) -> Floats:
        """For each unit of balance: as it stands for a period that has begun, and else as agreed or as expected."""
        rows, balance = self.open_rows, self.history.balance(np.array([self.day]))[0]
        agreed, is_drawn = self.swaps.agreed_prices[rows] / 100, start >= self.history.loan.first_day
        later = np.where(is_drawn, np.where(np.isnan(agreed), loan.clean_price(start), agreed), 1.0)
        return np.where(start <= self.day, 1 + self.ledger.premium[rows] / (balance or 1), later)

    def lost_on_default(self, market: Market) -> Floats:
        """By leg: a last reset at the quoted recovery."""
        periods = self.swaps.periods
        rows = np.flatnonzero((periods.start <= self.day) & (self.day < periods.end))
        balance = self.history.balance(np.array([self.day]))
        lost = balance * (recovery(market, self.facility) - 1) - self.ledger.premium[rows]
        received = self.swaps.received(periods.leg[rows], np.full(len(rows), self.day + 1), lost)
        return sum_by(periods.leg[rows], received, len(self.swaps.block))

    def accrued(self, market: Market) -> Floats:
        """Interest that has been earned and not yet passed on, by leg."""
        leg, period, start, end, pay = self.accruals.only(
            (self.accruals.start < self.day) & (self.accruals.pay > self.day)
        )
        rates = self.coupons.floating_so_far(market, period) + self.coupons.periods.margin[period] if len(leg) else 0
        earned = rates * self.history.exposure(start, np.minimum(end, self.day))
        return sum_by(leg, self.swaps.received(leg, pay, earned), len(self.swaps.block))
