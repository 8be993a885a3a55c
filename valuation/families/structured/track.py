"""One trade on simulated paths: its coupons, its funding, its knock-out and its calls or choices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, select
from products.families.structured.formulas import Arithmetic
from valuation.families.structured.history import History, Strip
from valuation.families.structured.path_rates import OnPaths, Sample
from valuation.families.structured.ranges import SampledDays
from valuation.families.structured.watched import WatchedRate
from valuation.models.longstaff_schwartz import Chance, chosen, exercised, is_positive

_NEXT_TO_NOTHING = 1e-7  # as a caplet's payoff. It defines the share of one that pays on no path
_ALL_BUT_FIXED_DAYS = 7  # an overnight period that ends this soon after a call's notice counts as known then
_OF_TARGET_LEFT = 0.25  # the widest band, so that a path that has paid nothing more is never partly knocked out


@dataclass(frozen=True)
class OpenFunding:
    """The funding periods that can still be taken away."""

    leg: Ints  # of the structured block
    start: Days
    pay: Days
    follows: Ints  # the last period of the strip that ends by its start; -1 if there is none
    seen_on: Days  # this and the next two are as `Sample.growth` takes them
    deposit_start: Days
    deposit_end: Days


class Inputs(NamedTuple):
    """All that comes from quotes. A worth is the PV to us of a rate of one."""

    worth: Floats
    control: Floats  # the expected rate of the coupon with no call, or of the plain caplet
    funding_worth: Floats
    funding_rate: Floats
    funding_leverage: Floats
    fixings: Sequence[Floats]
    watched: Sequence[Floats]


class Outcome(NamedTuple):
    """Expectations, by row and batch."""

    rates: Floats
    funding_rates: Floats
    runs: Floats  # the chance that each period exists, or that its caplet is chosen
    knocked_out: Floats  # the chance of that by the end of each period, whatever is called
    called: Floats  # on each day
    call_value: Floats  # to us, by batch


@dataclass(frozen=True)
class Track:
    strip: Strip
    history: History
    rows: Ints  # of the strip: all from the first that is not certain
    funding: OpenFunding
    call_days: Days
    call_starts: Days
    sampled: SampledDays | None
    earned: Floats  # each period's share of days in range so far


class Run:
    """Keeps what depends on the paths alone, for all the moves of the curve that risk asks about."""

    def __init__(self, track: Track, sample: Sample) -> None:
        self._track, self._sample = track, sample
        strip, rows, funding = track.strip, track.rows, track.funding
        self._style, self._start, pay = strip.style, strip.periods.start[rows], strip.periods.pay[rows]
        self._terms = [select(strip.terms, rows[at : at + 1]) for at in range(len(rows))]
        self._deflators, self._funding_deflators = sample.deflators(pay), sample.deflators(funding.pay)
        growth = sample.growth(funding.seen_on, funding.deposit_start, funding.deposit_end)
        self._funding_growth = sample.centred(growth, self._funding_deflators)

        self._reading = np.flatnonzero(np.isin(rows, strip.reading) & ~track.history.is_settled[rows])
        self._fixings: OnPaths | None = None
        reaches = pay[:0]
        if strip.fixings and len(self._reading):
            own = np.searchsorted(strip.reading, rows[self._reading])
            self._fixings, reaches = strip.fixings.on_paths(sample, own, pay[self._reading]), strip.fixings.reach[own]
        self._watched: OnPaths | None = None
        if strip.ranges and track.sampled and len(period := track.sampled.period):
            assert isinstance(strip.ranges.watched, WatchedRate)
            self._watched = strip.ranges.watched.on_paths(sample, track.sampled.day, strip.periods.pay[period])

        days, ends = track.call_days, strip.periods.end[rows]
        self._first_called = np.searchsorted(self._start, track.call_starts)
        if self._style.choices:
            days, self._first_called = strip.known_on[rows], np.minimum(np.arange(len(rows)) + 1, len(rows) - 1)
        state = sample.paths.at(days)
        self._call_deflators = np.exp(state.log_deflator())
        maturities = [np.full(len(days), ends[-1]), ends[self._first_called]]
        if self._style.reference_index:
            # A swap rate reaches beyond the trade's end.
            reach = strip.ranges.watched.reach(ends[-1:]) if strip.ranges else reaches
            maturities += [np.full(len(days), day) for day in reach[-1:]]
        self._bonds = np.stack([state.log_bond(maturity) for maturity in maturities], axis=1)

    def outcome(self, given: Inputs) -> Outcome:
        track, sample, means = self._track, self._sample, self._sample.means
        fixings = np.zeros(self._deflators.shape)
        if self._fixings:
            fixings[self._reading] = self._fixings([part[self._reading] for part in given.fixings])
        rates, shares, states, runs_on = self._coupons(fixings, self._shares(given))
        runs = np.vstack([np.ones(sample.paths.count), runs_on])
        if self._style.choices:
            shares = self._choices(given, fixings)
        coupons = rates * shares
        if track.strip.ranges:
            error = given.control[:, None] - means(coupons * self._deflators)
            coupons += sample.on_each_path(error)
        coupons *= self._deflators
        funding = given.funding_rate[:, None] + given.funding_leverage[:, None] * self._funding_growth
        funding *= self._funding_deflators * runs[np.searchsorted(track.rows, track.funding.follows, side="right")]

        called, call_value = np.zeros((0, sample.paths.count)), np.zeros((1, sample.paths.count))
        exists = shares if self._style.choices else runs[:-1]
        if len(track.call_days):
            side = 1.0 if self._style.holder == "us" else -1.0
            values = coupons * (-side * given.worth[:, None]), funding * (-side * given.funding_worth[:, None])
            value, called = exercised(self._calls(*values, states, runs))
            left = np.vstack([np.ones(sample.paths.count), 1 - np.cumsum(called, axis=0)])
            own, funded = (left[np.searchsorted(track.call_starts, start, side="right")] for start in self._starts)
            coupons, funding, exists, call_value = coupons * own, funding * funded, exists * own, side * value[None]
            called = called * runs[self._first_called]
        expected = means(coupons)
        if self._style.formula in ("barrier_cap", "chooser_cap"):
            # The paths give the share of each caplet that is paid, and the smile gives the caplet.
            plain = (rates + _NEXT_TO_NOTHING) * self._deflators
            expected = given.control[:, None] * means(plain * shares) / means(plain)
        return Outcome(expected, means(funding), means(exists), 1 - means(runs_on), means(called), means(call_value)[0])

    @property
    def _starts(self) -> tuple[Days, Days]:
        return self._start, self._track.funding.start

    def _shares(self, given: Inputs) -> Floats:
        track, ranges = self._track, self._track.strip.ranges
        shares = np.repeat(track.earned[:, None], self._sample.paths.count, axis=1)
        if self._watched and ranges and track.sampled:
            period, _, share = track.sampled
            for row, own, weight, watched in zip(
                period, period - track.rows[0], share, self._watched(given.watched), strict=True
            ):
                above = [
                    is_positive(watched - level) if np.isfinite(level) else 1.0 * (level < 0)
                    for level in (ranges.low[row], ranges.high[row])
                ]
                shares[own] += weight * (above[0] - above[1])
        return shares

    def _coupons(self, fixings: Floats, shares: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """By period and path: the rate, the share of it that is paid, the state after it, and whether more follow."""
        history, formula, rows = self._track.history, self._track.strip.formula, self._track.rows
        rates, states, runs_on = (np.empty(fixings.shape) for _ in range(3))
        state, widest = np.full(fixings.shape[1], history.before[rows[0]]), np.inf
        if self._style.target:
            widest = max(_OF_TARGET_LEFT * (self._terms[0].level[0] - history.after[rows[-1]]), 0.5)
        smooth = Arithmetic(lambda excess: is_positive(excess, widest), lambda terms, rate: rate * terms.unit)
        runs = np.ones(len(state))
        for at, (row, terms) in enumerate(zip(rows.tolist(), self._terms, strict=True)):
            if history.is_settled[row]:
                rates[at], shares[at], states[at] = history.rate[row], history.share[row], history.after[row]
                runs = runs * history.runs_on[row]
            else:
                rates[at], shares[at], states[at] = formula.coupon(terms, fixings[at], shares[at], state, smooth)
                runs = np.minimum(runs, formula.runs_on(terms, states[at], smooth))
            state, runs_on[at] = states[at], runs
        return rates, shares, states, runs_on

    def _calls(self, coupons: Floats, funding: Floats, states: Floats, runs: Floats) -> Iterator[Chance]:
        """Last first. The arguments are what the holder gains if each period is taken away."""
        track, (start, funding_start) = self._track, self._starts
        known_on = track.strip.known_on[track.rows]
        slack = _ALL_BUT_FIXED_DAYS * (self._style.kind == "structured_overnight" and not self._style.reference_index)
        cash, until = np.zeros(coupons.shape[1]), np.inf
        for call in reversed(range(len(track.call_days))):
            first = track.call_starts[call]
            for values, starts in ((coupons, start), (funding, funding_start)):
                cash = cash + values[(starts >= first) & (starts < until)].sum(axis=0)
            until, regressors = first, self._bonds[call]
            latest = np.searchsorted(known_on, track.call_days[call] + slack, side="right") - 1
            stands = runs[min(latest + 1, self._first_called[call])]
            if self._style.remembers and latest >= 0:
                regressors = np.vstack([regressors, states[latest]])
            if self._style.target:
                regressors = np.vstack([regressors, runs[latest + 1]])
            yield Chance(cash, self._call_deflators[call], regressors, is_known=False, stands=stands)

    def _choices(self, given: Inputs, fixings: Floats) -> Floats:
        history, rows = self._track.history, self._track.rows
        gains = (fixings - self._track.strip.terms.rate[rows, None]) * np.abs(given.worth)[:, None] * self._deflators
        chances = (Chance(gains[at], self._deflators[at], self._bonds[at]) for at in range(len(rows)))
        return chosen(list(chances), int(self._terms[0].level[0] - history.before[rows[0]]))
