"""When to exercise on simulated paths, by least-squares Monte Carlo (Longstaff and Schwartz, 2001).

From the last date back, the value of waiting is regressed on what is known that day, and the holder exercises where
that brings more. Each decision is spread over a narrow band, so values are continuous in the inputs and can be
differentiated.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats

_BAND = 0.08  # either side of a boundary, in deviations of what decides it
_LEAST_WEIGHT = 1e-3  # of a path out of the money, so that the regression stands when few are in it
_NEAR_BOUNDARY = 0.3  # in deviations of a first estimate
_RIDGE = 1e-7
_OUTLIER = 4.0  # deviations


class ExerciseOpportunity(NamedTuple):
    """One day's opportunity to exercise, with a column for each path."""

    cash: Floats  # what exercise brings the holder, discounted to today along the path
    deflator: Floats  # the path's discount factor to the day, or any multiple of it
    regressors: Floats  # a row for each thing that is known on the day and bears on the decision
    is_known: bool = True  # False: `cash` depends on later rates, so the holder goes by an estimate of it
    stands: Floats | float = 1.0  # zero on the paths where the trade has ended, which then do not bear on the others


class Exercise(NamedTuple):
    """The outcome of a right on each path."""

    values: Floats  # of the right on each path, today
    shares: Floats  # by opportunity, earliest first, and path: how much of the right is exercised then


def _spread(samples: Floats) -> Floats:
    """The deviation, but never so small that rounding errors would pass for moves."""
    spread: Floats = np.sqrt(samples.var(axis=-1) + 1e-14 * samples.mean(axis=-1) ** 2 + 1e-60)
    return spread


def smooth_step(samples: Floats, widest: float = np.inf) -> Floats:
    """A step from zero to one, spread over a band either side of zero. Each row has its own band."""
    inside = np.clip(samples / np.minimum(_BAND * _spread(samples), widest)[..., None], -1, 1)
    share: Floats = 0.5 + inside * (0.75 - 0.25 * inside * inside)
    return share


def _fitted(target: Floats, regressors: Floats, weights: Floats) -> Floats:
    """The weighted regression's estimate of the target on each path. Several targets are rows.

    It is quadratic in all the regressors, and cubic in the first.
    """
    scores = (regressors - regressors.mean(axis=1, keepdims=True)) / _spread(regressors)[:, None]
    scores /= np.sqrt(1 + (scores / _OUTLIER) ** 2)
    pairs = combinations_with_replacement([np.ones(len(weights)), *scores], 2)
    basis = np.array([*(one * other for one, other in pairs), scores[0] * scores[0] * scores[0]])
    weighted = basis * (weights / weights.sum())
    ridge = np.diag(_RIDGE * (np.arange(len(basis)) > 0))
    fitted: Floats = np.linalg.solve(weighted @ basis.T + ridge, weighted @ target.T).T @ basis
    return fitted


def _advantage(realised: Floats, regressors: Floats, stands: Floats | float) -> Floats:
    """What exercise is expected to bring over waiting. Only its sign counts, so a second fit looks near zero."""
    weights = np.full(len(realised), _LEAST_WEIGHT) + stands
    estimate = _fitted(realised, regressors, weights)
    distance = estimate / (_NEAR_BOUNDARY * _spread(estimate * weights))
    return _fitted(realised, np.vstack([estimate, regressors]), weights / (1 + distance * distance))


def exercised(last_first: Iterable[ExerciseOpportunity]) -> Exercise:
    """The best use of one right, which has at least one date.

    The right to call a swap brings the opposite of what is left of it.
    """
    values: Floats = np.zeros(1)
    decisions: list[Floats] = []
    for cash, deflator, regressors, is_known, stands in last_first:
        gain = cash / deflator
        if not is_known:
            share = smooth_step(_advantage(gain - values / deflator, regressors, stands))
        elif decisions:
            in_money = smooth_step(gain)
            waiting = _fitted(values / deflator, np.vstack([gain, regressors]), in_money + _LEAST_WEIGHT)
            share = smooth_step(gain - np.maximum(waiting, 0))
        else:
            share = (gain > 0) + gain * 0  # NaN where the gain is
        values = values + share * (cash - values)
        decisions.append(share)
    shares = np.array(decisions[::-1])
    shares[1:] *= np.cumprod(1 - shares[:-1], axis=0)
    return Exercise(values, shares)


def multiple_exercise(opportunities: Sequence[ExerciseOpportunity], rights: int) -> Floats:
    """How much is taken, by date and path, by a holder who may take `rights` of the dates, as in a chooser cap.

    The dates are earliest first. Each `cash` is known on its day. Where it is below zero, taking it brings nothing.
    """
    paths = len(opportunities[0].cash)
    rights = min(rights, len(opportunities))
    values = np.zeros((rights + 1, paths))  # by the number of rights in hand
    decisions = []
    for later, (cash, deflator, regressors, *_) in enumerate(reversed(opportunities)):
        # With more rights than later opportunities, one is to spare.
        share = np.ones((rights, paths))
        scarce = min(later, rights)
        given_up = np.diff(values, axis=0)
        if scarce:
            gain = cash / deflator
            known = np.vstack([gain, regressors])
            weights = smooth_step(gain) + _LEAST_WEIGHT
            waiting = _fitted(given_up[:scarce] / deflator, known, weights)
            share[:scarce] = smooth_step(gain - np.maximum(waiting, 0))
        values[1:] += share * (np.maximum(cash, 0) - given_up)
        decisions.append(share)
    in_hand = np.zeros((rights, paths))
    taken = []
    in_hand[-1] = 1
    for share in reversed(decisions):
        used = in_hand * share
        in_hand -= used
        in_hand[:-1] += used[1:]
        taken.append(used.sum(axis=0))
    return np.array(taken)
