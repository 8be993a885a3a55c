"""A facility's balances and interest on simulated rates: the notional and the fixed leg of its index amortising proxy.

Every expectation is weighted by the path's discount factor, so today's curve discounts it to its true value.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints
from products.families.loans.history import LoanHistory
from valuation.models.paths import Paths, State
from valuation.models.sampling import BATCHES

_ANNUITY_BUCKETS = 8
_RESETS_AT_ONCE = 128


class Expected(NamedTuple):
    """Of one loan, if its borrower survives."""

    balance: Floats  # after each of the proxy's days
    principal: Floats  # repaid and prepaid on each of them
    interest: Floats  # of each period that has not ended
    price_covariance: Floats  # for each reset period: the PV of how the opening price moves with that period's discount
    standard_error: Floats  # of the loan's value; one row


class ProxyLoan:
    """A loan's remaining schedule, laid on the proxy's days."""

    def __init__(self, history: LoanHistory, days: Days, is_unfixed: Bools) -> None:
        self.history, self.loan, today = history, history.loan, days[:1]
        self.rows = np.flatnonzero(self.loan.periods.end > today)
        self.periods, self.is_unfixed = self.loan.periods.rows(self.rows), is_unfixed[self.rows]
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
        """For the rest of the term, at each period's end but the last. Nearby coupons share one bond's move."""
        end, factors = self.periods.end, discounts[self.ends_at]
        state, following = paths.at(end[:-1]), np.arange(1, len(end))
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
        floor, range_, slope, shift, refinancing_spread = parameters
        incentive = self.periods.margin[0] - self.swap_rates(paths, discounts) - refinancing_spread
        yearly = floor + range_ * (1 - np.tanh((slope * incentive + shift) / 2)) / 2
        parts: Floats = 1 - np.maximum(1 - yearly, 0) ** self.periods.fraction[:-1, None]
        return parts


class Proxy:
    """`loans` are in their order of prepayment. `resets` bound the periods whose opening price is to come."""

    def __init__(self, days: Days, loans: Sequence[ProxyLoan], resets: tuple[Days, Days]) -> None:
        self.days, self.loans, self._resets = days, loans, resets

    def run(
        self, paths: Paths, parameters: Floats, discounts: Floats, worth: Floats, recovered: Floats, *rates: Floats
    ) -> Floats:
        """One column, which `split` parts.

        By day: `discounts` give the swap rate, `worth` is the PV of one unit if there is no default by then, and
        `recovered` that of the recovery on one unit since the day before. `rates` are each loan's, as projected today.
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
            values = _values(loan, samples, worth, recovered)
            # A control would take out the very covariance that is measured here.
            plain = _values(loan, _samples(loan, balances, rate, deflated), worth, recovered)
            results += map(paths.mean, samples)
            results += self._price_covariances(paths, balances, plain)
            results.append(paths.standard_error(values.sum(axis=0, keepdims=True)))
        return np.concatenate(results)

    def split(self, column: Floats) -> Iterator[Expected]:
        first = 0
        for loan in self.loans:
            bounds = first + np.cumsum([0, len(self.days), len(self.days), len(loan.rows), len(self._resets[0]), 1])
            yield Expected(*(column[np.arange(low, high)] for low, high in pairwise(bounds)))
            first = bounds[-1]

    def _balances(self, paths: Paths, parameters: Floats, discounts: Floats) -> Floats:
        """By loan, day and path. What each loan's incentive calls for goes to the loans in their order."""
        prepaid, balances = np.zeros((2, len(self.loans), len(self.days), paths.count))
        for row, loan in enumerate(self.loans):
            balances[row, 0] = loan.history.balance(self.days[:1])
            if loan.loan.terms.rate is not None and len(loan.rows) > 1:
                prepaid[row, loan.ends_at[:-1]] = loan.prepaid_parts(paths, discounts, parameters)
        kept, drawn = np.array([[1 - loan.instalments, loan.drawn] for loan in self.loans]).swapaxes(0, 1)
        for day in range(1, len(self.days)):
            left = balances[:, day - 1] * kept[:, day, None]
            beyond_earlier_loans = (left * prepaid[:, day]).sum(axis=0) - (np.cumsum(left, axis=0) - left)
            balances[:, day] = left - np.clip(beyond_earlier_loans, 0, left) + drawn[:, day, None]
        return balances

    def _price_covariances(self, paths: Paths, balances: Floats, values: Floats) -> Iterator[Floats]:
        """A path's later flows stand in for its price at a reset, so nothing is simulated within a simulation."""
        later = values.sum(axis=0) - np.cumsum(values, axis=0)
        for first in range(0, len(self._resets[0]), _RESETS_AT_ONCE):
            start, end = (days[first : first + _RESETS_AT_ONCE] for days in self._resets)
            state, at = paths.at(start), np.searchsorted(self.days, start, side="right") - 1
            held = balances[at] * np.exp(state.log_deflator())
            size = paths.mean(held)
            price = paths.mean(later[at]) / np.where(size > 0, size, np.inf)
            yield (size > 0) * paths.mean(np.expm1(state.log_bond(end)) * (later[at] - price[:, None] * held))


def _samples(
    loan: ProxyLoan, balances: Floats, rates: Floats, weighted: Callable[[Floats, Ints], Floats]
) -> tuple[Floats, Floats, Floats]:
    """The balance, principal and interest on each path."""
    principal = np.zeros_like(balances)
    principal[1:] = balances[:-1] + loan.drawn[1:, None] - balances[1:]
    exposures, every_day = loan.exposures(balances), np.arange(len(balances))
    at_end = weighted(exposures, loan.ends_at)
    interest = rates[:, None] * at_end
    if loan.is_unfixed.any():
        # The index strays from its forward as the path's own discounting does.
        growth = loan.is_unfixed * (1 / loan.periods.fraction + rates - loan.periods.margin)
        interest += growth[:, None] * (weighted(exposures, loan.starts_at) - at_end)
    return weighted(balances, every_day), weighted(principal, every_day), interest


def _values(loan: ProxyLoan, samples: tuple[Floats, Floats, Floats], worth: Floats, recovered: Floats) -> Floats:
    """The PV of what the lender gets, by day and path."""
    balances, principal, interest = samples
    values: Floats = principal * worth[:, None]
    values[1:] += balances[:-1] * recovered[1:, None]
    values[loan.ends_at] += interest * worth[loan.ends_at, None]
    return values


class ForwardPaths(Paths):
    """Rates follow their forwards. That is enough for floating loans, whose balances do not depend on them."""

    count = BATCHES

    def at(self, days: Days) -> State:
        return _Unmoved(np.zeros((len(days), self.count)))


class _Unmoved(State):
    def __init__(self, zeros: Floats) -> None:
        self._zeros = zeros

    def log_deflator(self) -> Floats:
        return self._zeros

    def log_bond(self, maturities: Days) -> Floats:
        return self._zeros
