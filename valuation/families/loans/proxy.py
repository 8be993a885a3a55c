"""The Monte Carlo model of a facility's prepayments, which gives its expected balances and interest.

A fixed-rate loan is a floating loan, which is worth its balance, plus a receiver swap whose notional follows that
balance. That index amortising swap is the proxy. On each of the loan's dates, after the instalment, the borrower
prepays along an S-curve of what refinancing would save:

    saving  = loan rate - (swap rate for the remaining term + refinancing spread)
    yearly  = alpha1 + alpha2 / (1 + exp(alpha3 * saving + alpha4))
    prepaid = balance * (1 - (1 - yearly) ^ year fraction)

Every expectation is weighted by the path's discount factor, so today's curve discounts it to its true value.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints
from products.families.loans.history import LoanHistory
from valuation.models.monte_carlo.paths import CurveState, Paths
from valuation.models.monte_carlo.sampling import BATCHES

_ANNUITY_BUCKETS = 8
_RESETS_AT_ONCE = 128


class ResetPeriods(NamedTuple):
    """The distinct reset periods of the swaps whose opening price is still to come."""

    start: Days
    end: Days


class _Samples(NamedTuple):
    """By day, or for interest by period, and by path."""

    balance: Floats
    principal: Floats
    interest: Floats


class ExpectedSchedule(NamedTuple):
    """The expected schedule of one loan, if its borrower survives."""

    balance: Floats  # after each of the proxy's days
    principal: Floats  # repaid and prepaid on each of them
    interest: Floats  # of each period that has not ended
    price_covariance: Floats  # for each reset period: the PV of how the opening price moves with that period's discount
    standard_error: Floats  # of the loan's value; one row


class ProxyLoan:
    """A loan's remaining schedule, laid on the proxy's days."""

    def __init__(self, history: LoanHistory, days: Days, is_unfixed: Bools) -> None:
        self.history = history
        self.loan = history.loan
        today = days[:1]
        self.rows = np.flatnonzero(self.loan.periods.end > today)
        self.periods = self.loan.periods.rows(self.rows)
        self.is_unfixed = is_unfixed[self.rows]
        self.starts_at, self.ends_at = (np.searchsorted(days, at) for at in (self.periods.start, self.periods.end))
        self.instalments = np.zeros(len(days))
        self.instalments[self.ends_at] = self.loan.instalments[self.rows]
        self.drawn = np.where((days == self.loan.first_day) & (days > today), history.balance(days), 0.0)
        self.past_exposure = history.exposure(np.minimum(self.periods.start, today), today)
        self._years = np.diff(self.loan.days_counted(days)) / self.loan.days_in_year

    def exposures(self, balances: Floats) -> Floats:
        """Balance times years, by period and path."""
        steps = balances[: self.ends_at[-1]] * self._years[: self.ends_at[-1], None]
        exposures: Floats = np.add.reduceat(steps, self.starts_at, axis=0) + self.past_exposure[:, None]
        return exposures

    def swap_rates(self, paths: Paths, discounts: Floats) -> Floats:
        """The par swap rate for the rest of the term, at each period's end but the last.

        The annuity is summed in a few buckets, whose coupons share one bond's move.
        """
        end = self.periods.end
        factors = discounts[self.ends_at]
        state = paths.at(end[:-1])
        following = np.arange(1, len(end))
        totals = np.concatenate([[0], np.cumsum(self.periods.fraction * factors)])
        annuity = np.zeros((len(following), paths.count))
        for bucket in range(_ANNUITY_BUCKETS):
            low, high = (following + (len(end) - following) * at // _ANNUITY_BUCKETS for at in (bucket, bucket + 1))
            middle = (end[low] + end[np.maximum(high - 1, low)]) // 2
            annuity += (totals[high] - totals[low])[:, None] * np.exp(state.log_bond(middle))
        final = factors[-1] * np.exp(state.log_bond(np.full(len(following), end[-1])))
        rates: Floats = (factors[:-1, None] - final) / annuity
        return rates

    def prepaid_parts(self, paths: Paths, discounts: Floats, parameters: Floats) -> Floats:
        """The share of the balance that is prepaid at each period's end but the last."""
        alpha1, alpha2, alpha3, alpha4, refinancing_spread = parameters
        saving = self.periods.margin[0] - self.swap_rates(paths, discounts) - refinancing_spread
        # The logistic function, in a form that cannot overflow.
        yearly = alpha1 + alpha2 * (1 - np.tanh((alpha3 * saving + alpha4) / 2)) / 2
        parts: Floats = 1 - np.maximum(1 - yearly, 0) ** self.periods.fraction[:-1, None]
        return parts


class ProxySwap:
    """The simulation of one facility. `loans` are in their order of prepayment, and `days` hold all their dates."""

    def __init__(self, days: Days, loans: Sequence[ProxyLoan], resets: ResetPeriods) -> None:
        self.days = days
        self.loans = loans
        self._resets = resets

    def run(
        self,
        paths: Paths,
        parameters: Floats,
        discounts: Floats,
        risky_discounts: Floats,
        recovered: Floats,
        *rates: Floats,
    ) -> Floats:
        """Every loan's `ExpectedSchedule` as one column, which `split` takes apart.

        By day: `discounts` give the swap rate, `risky_discounts` are the PV of one unit if there is no default by then,
        and `recovered` is that of the recovery on one unit since the day before. `rates` are each loan's, as projected
        today.
        """
        deflators = np.exp(paths.at(self.days).log_deflator())

        def deflated(amounts: Floats, at: Ints) -> Floats:
            values: Floats = amounts * deflators[at]
            return values

        def controlled(amounts: Floats, at: Ints) -> Floats:
            # The control is the loan's mean schedule, whose value is known. A slope fitted to each day would spoil
            # the way that a prepayment offsets the later principal.
            values: Floats = amounts * deflators[at] - paths.mean(amounts)[:, None] * (deflators[at] - 1)
            return values

        results: list[Floats] = []
        for loan, balances, rate in zip(self.loans, self._balances(paths, parameters, discounts), rates, strict=True):
            samples = _samples(loan, balances, rate, controlled)
            values = _values(loan, samples, risky_discounts, recovered)
            # A control would take out the very covariance that is measured here.
            plain = _values(loan, _samples(loan, balances, rate, deflated), risky_discounts, recovered)
            results += map(paths.mean, samples)
            results += self._price_covariances(paths, balances, plain)
            results.append(paths.standard_error(values.sum(axis=0, keepdims=True)))
        return np.concatenate(results)

    def split(self, column: Floats) -> Iterator[ExpectedSchedule]:
        first = 0
        for loan in self.loans:
            sizes = len(self.days), len(self.days), len(loan.rows), len(self._resets.start), 1  # of each field
            bounds = first + np.cumsum([0, *sizes])
            yield ExpectedSchedule(*(column[np.arange(low, high)] for low, high in pairwise(bounds)))
            first = bounds[-1]

    def _balances(self, paths: Paths, parameters: Floats, discounts: Floats) -> Floats:
        """By loan, day and path. What each loan's incentive calls for goes to the loans in their order."""
        prepaid, balances = np.zeros((2, len(self.loans), len(self.days), paths.count))
        for row, loan in enumerate(self.loans):
            balances[row, 0] = loan.history.balance(self.days[:1])
            if loan.loan.terms.rate is not None and len(loan.rows) > 1:
                prepaid[row, loan.ends_at[:-1]] = loan.prepaid_parts(paths, discounts, parameters)
        kept = np.array([1 - loan.instalments for loan in self.loans])
        drawn = np.array([loan.drawn for loan in self.loans])
        for day in range(1, len(self.days)):
            left = balances[:, day - 1] * kept[:, day, None]
            called_for = (left * prepaid[:, day]).sum(axis=0)
            beyond_earlier_loans = called_for - (np.cumsum(left, axis=0) - left)
            balances[:, day] = left - np.clip(beyond_earlier_loans, 0, left) + drawn[:, day, None]
        return balances

    def _price_covariances(self, paths: Paths, balances: Floats, values: Floats) -> Iterator[Floats]:
        """For each reset period, the PV of the covariance of its opening price with its own discount factor.

        A path's later flows stand in for its price at a reset, so nothing is simulated within a simulation.
        """
        later_flows = values.sum(axis=0) - np.cumsum(values, axis=0)
        for first in range(0, len(self._resets.start), _RESETS_AT_ONCE):
            start, end = (days[first : first + _RESETS_AT_ONCE] for days in self._resets)
            state = paths.at(start)
            at = np.searchsorted(self.days, start, side="right") - 1
            deflated_balance = balances[at] * np.exp(state.log_deflator())
            size = paths.mean(deflated_balance)
            price = paths.mean(later_flows[at]) / np.where(size > 0, size, np.inf)
            surprise = later_flows[at] - price[:, None] * deflated_balance
            yield (size > 0) * paths.mean(np.expm1(state.log_bond(end)) * surprise)


def _samples(loan: ProxyLoan, balances: Floats, rates: Floats, weighted: Callable[[Floats, Ints], Floats]) -> _Samples:
    """`weighted` applies each path's deflator of the given days."""
    principal = np.zeros_like(balances)
    principal[1:] = balances[:-1] + loan.drawn[1:, None] - balances[1:]
    exposures = loan.exposures(balances)
    every_day = np.arange(len(balances))
    at_end = weighted(exposures, loan.ends_at)
    interest = rates[:, None] * at_end
    if loan.is_unfixed.any():
        # The index strays from its forward as the path's own discounting does.
        growth = loan.is_unfixed * (1 / loan.periods.fraction + rates - loan.periods.margin)
        interest += growth[:, None] * (weighted(exposures, loan.starts_at) - at_end)
    return _Samples(weighted(balances, every_day), weighted(principal, every_day), interest)


def _values(loan: ProxyLoan, samples: _Samples, risky_discounts: Floats, recovered: Floats) -> Floats:
    """The PV of what the lender gets, by day and path."""
    balances, principal, interest = samples
    values: Floats = principal * risky_discounts[:, None]
    values[1:] += balances[:-1] * recovered[1:, None]
    values[loan.ends_at] += interest * risky_discounts[loan.ends_at, None]
    return values


class ForwardPaths(Paths):
    """Rates follow their forwards. That is enough for floating loans, whose balances do not depend on them."""

    count = BATCHES

    def at(self, days: Days) -> CurveState:
        return _Unmoved(np.zeros((len(days), self.count)))


class _Unmoved(CurveState):
    """A curve that is exactly at its forwards."""

    def __init__(self, zeros: Floats) -> None:
        self._zeros = zeros

    def log_deflator(self) -> Floats:
        return self._zeros

    def log_bond(self, maturities: Days) -> Floats:
        return self._zeros
