"""The Monte Carlo valuation of one structured trade: its coupons, its funding, its knock-out, and its calls or choices.

On each path the coupon formula runs on from the state that the published fixings have left. For each period,

    expected rate = mean over paths of (rate * share paid * [not knocked out] * [not called] * deflator)

where the deflators average one. Calls and a chooser's choices are decided by regression (Longstaff and Schwartz, 2001).
Every barrier, target and decision is spread over a narrow band, so the value is continuous in the quotes, and risk can
move them on the same paths.

Where a closed form exists it is the control variate. A range's coupons are shifted to average it, and a barrier or
chooser caplet is the plain caplet times the share of it that the paths pay.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, select
from products.families.structured.formulas import Arithmetic
from valuation.families.structured.observables import RateObservable
from valuation.families.structured.open_funding import FundingDates
from valuation.families.structured.path_rates import OnPaths, PathSample
from valuation.families.structured.ranges import SampledDays
from valuation.families.structured.strip import CouponHistory, CouponStrip
from valuation.models.monte_carlo.longstaff_schwartz import (
    ExerciseOpportunity,
    exercised,
    multiple_exercise,
    smooth_step,
)

CAPLET_FORMULAS = ("barrier_cap", "chooser_cap")  # those that pay all or none of a plain caplet

_NEXT_TO_NOTHING = 1e-7  # as a caplet's payoff. It defines the share of one that pays on no path
_ALL_BUT_FIXED_DAYS = 7  # an overnight period that ends this soon after a call's notice counts as known then
_OF_TARGET_LEFT = 0.25  # the widest band, so that a path that has paid nothing more is never partly knocked out


@dataclass(frozen=True)
class PathState:
    """Where one trade stands today, which is where each of its paths starts."""

    strip: CouponStrip
    history: CouponHistory
    leg: int
    rows: Ints  # of the strip: all from the first that is not certain
    earned: Floats  # for each of those, the share of its days that have been in range
    funding_rows: Ints  # among the block's open funding periods
    funding: FundingDates
    sampled_rows: Ints  # among the block's sampled days
    sampled: SampledDays | None
    call_days: Days  # on which notice of each open call is due
    call_starts: Days  # each cancels the periods that start on or after this day


class MarketInputs(NamedTuple):
    """All that comes from quotes, apart from the model's own parameters."""

    unit_value: Floats  # the PV to us of a coupon rate of one
    closed_form_rate: Floats  # the expected rate of the coupon with no call, or of the plain caplet
    funding_unit_value: Floats  # this and the next two are as in `FundingInputs`
    funding_rate: Floats
    funding_leverage: Floats
    fixings: Sequence[Floats]  # the expectations of the rate that each coupon reads
    observed: Sequence[Floats]  # and those of a range's observable on the sampled days


class Expectations(NamedTuple):
    """Means over the paths, by row and batch."""

    rates: Floats
    funding_rates: Floats
    exists: Floats  # the probability that each period is paid, or that its caplet is chosen
    knocked_out: Floats  # the probability of a knock-out by the end of each period, whatever is called
    called: Floats  # the probability of a call on each day
    call_value: Floats  # to us, by batch


class _PathCoupons(NamedTuple):
    """The coupon formula's results, by period and path."""

    rates: Floats
    shares: Floats  # of the rate that is paid
    states: Floats  # after the period
    runs_on: Floats  # one if the next period exists


class TradeSimulation:
    """One trade on one set of paths. Matrices have a row for each period or date, and a column for each path.

    It keeps what depends on the paths alone, so each move of the curve that risk asks about costs only `expectations`.
    """

    def __init__(self, state: PathState, sample: PathSample) -> None:
        self._state = state
        self._sample = sample
        strip = state.strip
        rows = state.rows
        funding = state.funding
        self._style = strip.style
        self._start = strip.periods.start[rows]
        pay = strip.periods.pay[rows]
        self._terms = [select(strip.terms, rows[at : at + 1]) for at in range(len(rows))]
        self._deflators = sample.deflators(pay)
        self._funding_deflators = sample.deflators(funding.pay)
        growth = sample.growth(funding.seen_on, funding.deposit_start, funding.deposit_end)
        self._funding_growth = sample.centred(growth, self._funding_deflators)

        self._to_fix = np.flatnonzero(np.isin(rows, strip.fixing_rows) & ~state.history.is_settled[rows])
        self._fixings: OnPaths | None = None
        reach = pay[:0]
        if strip.fixings and len(self._to_fix):
            fixing_rows = np.searchsorted(strip.fixing_rows, rows[self._to_fix])
            self._fixings = strip.fixings.on_paths(sample, fixing_rows, pay[self._to_fix])
            reach = strip.fixings.reach[fixing_rows]
        self._observed: OnPaths | None = None
        if strip.ranges and state.sampled and len(state.sampled.period):
            assert isinstance(strip.ranges.observable, RateObservable)
            sampled_pay = strip.periods.pay[state.sampled.period]
            self._observed = strip.ranges.observable.on_paths(sample, state.sampled.day, sampled_pay)
        self._prepare_decisions(reach)

    def _prepare_decisions(self, fixings_reach: Days) -> None:
        """For each call or choice: the first period that it bears on, its deflator and its regressors.

        Those are the log prices of bonds to the trade's end and to that period's: a long rate and a short one.
        """
        strip = self._state.strip
        rows = self._state.rows
        if self._style.choices:
            days = strip.known_on[rows]
            self._first_affected = np.minimum(np.arange(len(rows)) + 1, len(rows) - 1)
        else:
            days = self._state.call_days
            self._first_affected = np.searchsorted(self._start, self._state.call_starts)
        curves = self._sample.paths.at(days)
        self._call_deflators = np.exp(curves.log_deflator())
        ends = strip.periods.end[rows]
        maturities = [np.full(len(days), ends[-1]), ends[self._first_affected]]
        if self._style.reference_index:
            # A swap rate reaches beyond the trade's end.
            reach = strip.ranges.observable.reach(ends[-1:]) if strip.ranges else fixings_reach
            if len(reach):
                maturities.append(np.full(len(days), reach[-1]))
        self._regressors = np.stack([curves.log_bond(maturity) for maturity in maturities], axis=1)

    @np.errstate(invalid="ignore")
    def expectations(self, inputs: MarketInputs) -> Expectations:
        """Missing data is NaN. That runs through the arithmetic, and a regression that it reaches gives NaN too."""
        state = self._state
        sample = self._sample
        means = sample.means
        fixings = np.zeros(self._deflators.shape)
        if self._fixings:
            fixings[self._to_fix] = self._fixings([column[self._to_fix] for column in inputs.fixings])
        rates, shares, states, runs_on = self._run_formula(fixings, self._shares_in_range(inputs))
        # Row i says whether period i has escaped a knock-out. There is one more row than there are periods.
        survives = np.vstack([np.ones(sample.paths.count), runs_on])
        exists = survives[:-1]
        if self._style.choices:
            exists = shares = self._choices(inputs, fixings)
        coupons = self._deflated_coupons(inputs, rates * shares)
        funding = self._deflated_funding(inputs, survives)

        called = np.zeros((0, sample.paths.count))
        call_value = np.zeros((1, sample.paths.count))
        if len(state.call_days):
            side = 1.0 if self._style.holder == "us" else -1.0
            coupon_gains = coupons * (-side * inputs.unit_value[:, None])
            funding_gains = funding * (-side * inputs.funding_unit_value[:, None])
            holder_value, called = exercised(self._call_opportunities(coupon_gains, funding_gains, states, survives))
            not_called = np.vstack([np.ones(sample.paths.count), 1 - np.cumsum(called, axis=0)])
            coupon_is_kept = not_called[np.searchsorted(state.call_starts, self._start, side="right")]
            funding_is_kept = not_called[np.searchsorted(state.call_starts, state.funding.start, side="right")]
            coupons = coupons * coupon_is_kept
            funding = funding * funding_is_kept
            exists = exists * coupon_is_kept
            call_value = side * holder_value[None]
            called = called * survives[self._first_affected]

        if self._style.formula in CAPLET_FORMULAS:
            # The paths give the share of each caplet that is paid, and the smile gives the caplet.
            plain = (rates + _NEXT_TO_NOTHING) * self._deflators
            expected_rates = inputs.closed_form_rate[:, None] * means(plain * shares) / means(plain)
        else:
            expected_rates = means(coupons)
        return Expectations(
            rates=expected_rates,
            funding_rates=means(funding),
            exists=means(exists),
            knocked_out=1 - means(runs_on),
            called=means(called),
            call_value=means(call_value)[0],
        )

    def _deflated_coupons(self, inputs: MarketInputs, paid_rates: Floats) -> Floats:
        """Before any call. A range's are first shifted to average their closed form."""
        if self._state.strip.ranges:
            error = inputs.closed_form_rate[:, None] - self._sample.means(paid_rates * self._deflators)
            paid_rates += self._sample.on_each_path(error)
        paid_rates *= self._deflators
        return paid_rates

    def _deflated_funding(self, inputs: MarketInputs, survives: Floats) -> Floats:
        """The funding rates before any call, and zero after a knock-out."""
        rates: Floats = inputs.funding_rate[:, None] + inputs.funding_leverage[:, None] * self._funding_growth
        coupons_before = np.searchsorted(self._state.rows, self._state.funding.follows, side="right")
        rates *= self._funding_deflators * survives[coupons_before]
        return rates

    def _shares_in_range(self, inputs: MarketInputs) -> Floats:
        """What each period has earned already, plus the share of each sampled day that is in range on the path."""
        state = self._state
        ranges = state.strip.ranges
        sampled = state.sampled
        shares = np.repeat(state.earned[:, None], self._sample.paths.count, axis=1)
        if self._observed and ranges and sampled:
            for row, weight, fixing in zip(sampled.period, sampled.share, self._observed(inputs.observed), strict=True):
                in_range = _is_above(fixing, ranges.low[row]) - _is_above(fixing, ranges.high[row])
                shares[row - state.rows[0]] += weight * in_range
        return shares

    def _run_formula(self, fixings: Floats, shares: Floats) -> _PathCoupons:
        """Steps through the periods, carrying each path's state from one to the next. `shares` is written over."""
        history = self._state.history
        formula = self._state.strip.formula
        rows = self._state.rows
        widest_band = np.inf
        if self._style.target:
            target_left = self._terms[0].level[0] - history.state_after[rows[-1]]  # in minor units
            widest_band = max(_OF_TARGET_LEFT * target_left, 0.5)
        smooth = Arithmetic(lambda excess: smooth_step(excess, widest_band), lambda terms, rate: rate * terms.unit)

        rates, states, runs_on = (np.empty(fixings.shape) for _ in range(3))
        state = np.full(fixings.shape[1], history.state_before[rows[0]])
        is_running = np.ones(len(state))
        for at, (row, terms) in enumerate(zip(rows.tolist(), self._terms, strict=True)):
            if history.is_settled[row]:
                rates[at] = history.rate[row]
                shares[at] = history.share[row]
                states[at] = history.state_after[row]
                is_running = is_running * history.runs_on[row]
            else:
                rates[at], shares[at], states[at] = formula.coupon(terms, fixings[at], shares[at], state, smooth)
                is_running = np.minimum(is_running, formula.runs_on(terms, states[at], smooth))
            state = states[at]
            runs_on[at] = is_running
        return _PathCoupons(rates, shares, states, runs_on)

    def _call_opportunities(
        self, coupon_gains: Floats, funding_gains: Floats, states: Floats, survives: Floats
    ) -> Iterator[ExerciseOpportunity]:
        """The calls, last first. A gain is the PV to the holder of one period's being taken away."""
        state = self._state
        known_on = state.strip.known_on[state.rows]
        reads_overnight_rate = self._style.kind == "structured_overnight" and not self._style.reference_index
        slack = _ALL_BUT_FIXED_DAYS if reads_overnight_rate else 0
        gain = np.zeros(coupon_gains.shape[1])
        next_call_start = np.inf
        for call in reversed(range(len(state.call_days))):
            call_start = state.call_starts[call]
            for gains, starts in ((coupon_gains, self._start), (funding_gains, state.funding.start)):
                gain = gain + gains[(starts >= call_start) & (starts < next_call_start)].sum(axis=0)
            next_call_start = call_start

            # The holder also sees the path state that the last known coupon has left.
            last_known = np.searchsorted(known_on, state.call_days[call] + slack, side="right") - 1
            regressors = self._regressors[call]
            if self._style.remembers and last_known >= 0:
                regressors = np.vstack([regressors, states[last_known]])
            if self._style.target:
                regressors = np.vstack([regressors, survives[last_known + 1]])
            is_alive = survives[min(last_known + 1, self._first_affected[call])]
            yield ExerciseOpportunity(gain, self._call_deflators[call], regressors, is_known=False, stands=is_alive)

    def _choices(self, inputs: MarketInputs, fixings: Floats) -> Floats:
        """How much of each caplet the buyer of a chooser cap takes on each path."""
        history = self._state.history
        rows = self._state.rows
        strikes = self._state.strip.terms.rate[rows, None]
        gains = (fixings - strikes) * np.abs(inputs.unit_value)[:, None] * self._deflators
        opportunities = [
            ExerciseOpportunity(gains[at], self._deflators[at], self._regressors[at]) for at in range(len(rows))
        ]
        choices_left = int(self._terms[0].level[0] - history.state_before[rows[0]])
        return multiple_exercise(opportunities, choices_left)


def _is_above(fixings: Floats, bound: float) -> Floats | float:
    """A smoothed step at a range's bound, which may be infinite."""
    if np.isfinite(bound):
        return smooth_step(fixings - bound)
    return float(bound < 0)
