"""Value at risk (VaR) and expected shortfall, from P&L with a row for each book and a column for each scenario.

See McNeil, Frey and Embrechts, *Quantitative Risk Management*.
"""

from math import ceil, erfc, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats

QUANTILE_RULES = ("rank", "interpolated")
TAILS = ("exponential", "pareto")
TAIL_SHARE = 0.1  # of the scenarios, to which a tail is fitted
_ROUNDING = 1e-12


class Losses(NamedTuple):
    """The two measures for each book, in base currency. They are positive for a loss."""

    var: Floats
    shortfall: Floats


def tail_weights(pnl: Floats, probabilities: Floats, confidence: float, rule: str) -> tuple[Floats, Floats]:
    """How much each scenario counts in each row's VaR, and in its shortfall.

    `rank` takes the first loss, from the worst down, at which the probabilities add up to the tail's. `interpolated`
    goes back from that one toward the loss before it, by as much as they overshoot. The shortfall is the mean of the
    VaRs that the same rule gives at every higher confidence, so it is never the smaller.
    """
    tail = 1 - confidence
    order = np.argsort(pnl, axis=1, kind="stable")
    own = probabilities[order]
    reached = np.cumsum(own, axis=1)
    rows = np.arange(len(pnl))
    last = (reached < tail - _ROUNDING).sum(axis=1)
    overshoot = np.zeros(len(pnl))
    if rule == "interpolated":
        overshoot = np.maximum(reached[rows, last] - tail, 0) / own[rows, last]
    var = np.zeros(pnl.shape)
    shortfall = np.zeros(pnl.shape)
    var[rows, order[rows, last]] = 1 - overshoot
    var[rows, order[rows, np.maximum(last - 1, 0)]] += overshoot
    inside = np.clip(tail - (reached - own), 0, own)
    if rule == "interpolated":
        handed_back = (inside * (1 - inside / np.where(own > 0, 2 * own, np.inf)))[:, 1:]
        inside[:, 1:] -= handed_back
        inside[:, :-1] += handed_back
    np.put_along_axis(shortfall, order, inside / tail, axis=1)
    return var, shortfall


def contributions_near(pnl: Floats, total: Floats, var: float, confidence: float) -> Floats:
    """Component VaR.

    Each row's part of `var`: its mean loss in the draws that rank nearest, since any one draw is mostly noise.

    What the total's mean there differs from `var` by is shared out as the rows move with the total.
    """
    rank = ceil(len(total) * (1 - confidence) - 1e-9) - 1
    near = np.argsort(total, kind="stable")[rank - rank // 2 : rank + rank // 2 + 1]
    slopes = pnl @ total / (total @ total or np.inf)
    parts: Floats = slopes * (var + total[near].mean()) - pnl[:, near].mean(axis=1)
    return parts


def weighted_losses(pnl: Floats, weights: tuple[Floats, Floats]) -> Losses:
    """VaR and shortfall from `tail_weights`. With a whole book's weights, they are its parts' contributions to it."""
    return Losses(*(-(pnl * weight).sum(axis=1) for weight in weights))


def normal_losses(deviation: Floats, confidence: float) -> Losses:
    """Parametric: VaR = z * deviation, and shortfall = n(z) * deviation / (1 - confidence), where N(z) = confidence."""
    multiple = NormalDist().inv_cdf(confidence)
    return Losses(deviation * multiple, deviation * NormalDist().pdf(multiple) / (1 - confidence))


class Tail(NamedTuple):
    """A generalised Pareto distribution of losses beyond a threshold. With a shape of nothing, it is exponential.

    VaR = threshold + scale / shape * (((1 - confidence) / share)^-shape - 1)
    shortfall = (VaR + scale - shape * threshold) / (1 - shape)
    """

    threshold: Floats
    scale: Floats
    shape: Floats
    share: float  # of all scenarios that are beyond the threshold

    def losses(self, confidence: float) -> Losses:
        log_odds = np.log((1 - confidence) / self.share)
        shape = np.where(self.shape == 0, _ROUNDING, self.shape)
        var = self.threshold + self.scale * np.expm1(-shape * log_odds) / shape
        return Losses(var, (var + self.scale - self.shape * self.threshold) / (1 - self.shape))


def fitted_tail(pnl: Floats, law: str) -> Tail:
    """Peaks over threshold, on each row's worst tenth of the scenarios. `law` is one of `TAILS`."""
    count = int(pnl.shape[1] * TAIL_SHARE)
    worst = -np.sort(pnl, axis=1)[:, : count + 1]
    threshold = worst[:, -1]
    excess = worst[:, :-1] - worst[:, -1:]
    if law == "pareto":
        scale, shape = _pareto_fit(excess)
    else:
        scale = excess.mean(axis=1)
        shape = np.zeros(len(pnl))
    return Tail(threshold, scale, shape, count / pnl.shape[1])


def _pareto_fit(excess: Floats) -> tuple[Floats, Floats]:
    """The scale and shape, by maximum likelihood. That comes down to a search over the ratio of shape to scale.

    The shape is kept between -0.5, below which the likelihood has no peak, and 0.9, near which there is no mean.
    """
    largest = excess.max(axis=1)
    relative = excess / np.where(largest > 0, largest, 1.0)[:, None]

    def fit(position: Floats) -> tuple[Floats, Floats, Floats]:
        ratio = np.where(position == 0, _ROUNDING, np.expm1(position))
        shape = np.log1p(ratio[:, None] * relative).mean(axis=1)
        scale = np.maximum(shape / ratio, _ROUNDING)
        return scale, shape, -np.log(scale) - shape

    low = np.full(len(excess), -15.0)
    high = np.full(len(excess), 15.0)
    for _ in range(50):
        middle = (low + high) / 2
        _, shape, likelihood = fit(middle)
        _, _, further = fit(middle + 1e-6)
        rises = (shape < -0.5) | ((further > likelihood) & (shape < 0.9))
        low = np.where(rises, middle, low)
        high = np.where(rises, high, middle)
    scale, shape, _ = fit(low)
    return scale * largest, shape


def kupiec(exceptions: int, days: int, confidence: float) -> tuple[float, float]:
    """Kupiec's (1995) proportion-of-failures test: the likelihood ratio of so many exceptions, and its p-value.

    The ratio is chi-squared with one degree of freedom if the VaR is right.
    """
    observed = ((exceptions, 1 - confidence), (days - exceptions, confidence))
    ratio = max(
        2 * sum(count * float(np.log(count / days / probability)) for count, probability in observed if count), 0.0
    )
    return ratio, erfc(sqrt(ratio / 2))
