"""Calibrating Hull-White to at-the-money swaptions.

It minimises the sum over the quotes of (model normal volatility - quoted normal volatility)^2. The unknowns are a
sigma for each quoted expiry, and the mean reversion unless that is quoted.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from marketdata.quotes.models import HIGHEST_REVERSION, HULL_WHITE, LOWEST_REVERSION, MEAN_REVERSION, SIGMA
from marketdata.quotes.volatility import SWAPTION_VOLATILITY
from products.core.arrays import Bools, Floats, Ints
from products.core.dates.days import iso
from products.core.errors import RefusedError
from valuation.market.market import Market
from valuation.models.hull_white.model import HullWhite
from valuation.models.hull_white.quoted_swaptions import Point, QuotedSwaptions, expiry_days, quoted_swaptions
from valuation.numerics.dual import Dual, column_of, value_of
from valuation.numerics.sources import Gradient
from valuation.volatility.interpolation import tenor_years

MOST_RATIO = 2  # between any instrument's quote and the model's volatility
MOST_TYPICAL_ERROR = 0.25  # the root mean square of the errors, over that of the quotes
# Small volatilities are not judged by their ratios: one factor cannot follow a short end that is pinned near zero.
_ALLOWANCE = 10e-4
_TYPICAL_ALLOWANCE = 1e-4
_UNIT = 0.01  # the unknowns are squares of sigma, and the mean reversion, in this unit
_LEAST_SQUARE = 1e-6
_STEP = 1e-4
_MOST_NAMED = 8


class HullWhiteFit(NamedTuple):
    """The result of a calibration. Its numbers are NaN where they could not be found."""

    model: HullWhite  # the nearest to the quotes, whether or not that is near enough
    points: list[Point]
    quotes: Floats  # normal volatilities, by point
    volatilities: Floats  # the model's
    is_good: bool


class _Objective(NamedTuple):
    """The errors to be minimised, as a function of the unknowns."""

    shape: HullWhite  # with its mean reversion, unless that is the last of the unknowns
    swaptions: QuotedSwaptions
    quotes: Floats

    def model(self, unknowns: Floats) -> HullWhite:
        pieces = len(self.shape.sigmas)
        reversion = unknowns[pieces:] * _UNIT if len(unknowns) > pieces else self.shape.mean_reversion
        return self.shape.with_parameters(reversion, np.sqrt(unknowns[:pieces]) * _UNIT)

    def errors(self, unknowns: Any) -> Any:
        return (self.swaptions.volatilities(self.model(unknowns)) - self.quotes) / _UNIT

    @property
    def plain(self) -> "_Objective":
        shape = self.shape.with_parameters(value_of(self.shape.mean_reversion), self.shape.sigmas)
        return _Objective(shape, self.swaptions.plain, value_of(self.quotes))


def _varied(unknowns: Floats) -> Dual:
    """The unknowns, with derivatives to themselves. Their negative numbers sort first, apart from the real factors."""
    return Dual.of(unknowns, Gradient(np.arange(-len(unknowns), 0), np.eye(len(unknowns))))


def _solved(objective: _Objective, fits_reversion: bool) -> tuple[Floats, Ints, bool]:
    """The unknowns, which of them are away from their bounds, and whether the search ended at a minimum."""
    from scipy.optimize import least_squares

    square = (max(objective.quotes.mean() / _UNIT, 0.01) ** 2, _LEAST_SQUARE, np.inf)
    reversion = (0.03 / _UNIT, float(LOWEST_REVERSION) / _UNIT, float(HIGHEST_REVERSION) / _UNIT)
    ranges = [square] * len(objective.shape.sigmas)  # each is a guess, and its bounds
    if fits_reversion:
        ranges.append(reversion)
    guess, low, high = np.array(ranges).T

    def slopes(unknowns: Floats) -> Any:
        return np.nan_to_num(objective.errors(_varied(unknowns)).gradient().matrix)

    with np.errstate(all="ignore"):
        solution = least_squares(
            objective.errors,
            guess,
            jac=slopes,
            bounds=(low, high),
            method="dogbox",
            ftol=1e-15,
            xtol=1e-11,
            gtol=1e-13,
            x_scale="jac",
            max_nfev=100,
        )
    return solution.x, np.flatnonzero(solution.active_mask == 0), solution.success


def _with_derivatives(objective: _Objective, unknowns: Floats, free: Ints) -> Any:
    """The unknowns with their derivatives to the quotes, by the implicit function theorem.

    The slope of the sum of squares stays nothing as the quotes move, and that fixes how the unknowns must move.
    """

    def slope(at: Floats) -> Gradient:
        gradient: Gradient = np.square(objective.errors(_varied(at))).sum().gradient()
        return gradient

    factors = slope(unknowns).factors
    count = len(unknowns)
    steps = _STEP * np.where(np.arange(count) < len(objective.shape.sigmas), unknowns, 1)
    curvature = np.zeros((len(free), len(factors)))
    for row, move in enumerate(np.diag(steps)[free]):
        curvature[row] = (slope(unknowns + move).matrix - slope(unknowns - move).matrix)[0] / (2 * move.sum())
    moves = np.zeros((count, len(factors) - count))
    moves[free] = -np.linalg.lstsq(curvature[:, free], curvature[:, count:])[0]
    return Dual.of(unknowns, Gradient(factors[count:], moves))


def _is_far(quotes: Floats, volatilities: Floats) -> Bools:
    is_far: Bools = np.maximum(quotes, volatilities) > MOST_RATIO * np.minimum(quotes, volatilities) + _ALLOWANCE
    return is_far


def _fault(points: list[Point], quotes: Floats, volatilities: Floats) -> str | None:
    """Why a fit is not near enough, if it is not."""
    errors = volatilities - quotes
    if _is_far(quotes, volatilities).any():
        limit = f"No model volatility may differ from its quote by a factor of more than {MOST_RATIO}"
    elif np.sqrt(np.mean(errors**2)) > MOST_TYPICAL_ERROR * np.sqrt(np.mean(quotes**2)) + _TYPICAL_ALLOWANCE:
        limit = f"The root mean square error may be at most {MOST_TYPICAL_ERROR:.0%} of the quotes"
    else:
        return None
    return f"{_worst(points, quotes, volatilities)}. {limit}"


def _worst(points: list[Point], quotes: Floats, volatilities: Floats) -> str:
    errors = volatilities - quotes
    worst = np.lexsort((-np.abs(errors), ~_is_far(quotes, volatilities)))[:_MOST_NAMED].tolist()
    named = (f"{'x'.join(points[at])} ({quotes[at] * 1e4:.1f}bp) by {errors[at] * 1e4:+.1f}bp" for at in worst)
    return f"it misses {', '.join(named)}"


def calibrated(market: Market, index: str, reversion: Any, quoted: Mapping[Point, Any]) -> HullWhiteFit:
    """The fit to those quotes.

    Sigma changes on each quoted expiry but the last. `reversion` is None if it is to be fitted.
    """
    expiry = dict(zip(quoted, expiry_days(market.day, list(quoted)).tolist(), strict=True))
    points = sorted(quoted, key=lambda point: (expiry[point], tenor_years(point[1])))
    expiries = np.unique(list(expiry.values()))
    quotes = column_of([quoted[point] for point in points])
    mean_reversion = column_of([np.nan if reversion is None else reversion])
    shape = HullWhite(market.day, mean_reversion, sigmas=expiries * np.nan, changes=expiries[:-1])
    unfitted = HullWhiteFit(shape, points, value_of(quotes), np.full(len(points), np.nan), is_good=False)

    def fail(reason: str) -> None:
        market.lacks(
            "bad_quote",
            f"Hull-White cannot be fitted to {SWAPTION_VOLATILITY}{index} on {iso(market.day)}: {reason}. See "
            f"`report('models')`. Correct the quotes, or load {HULL_WHITE}{index} {SIGMA}, then run eod again.",
        )

    distinct_points = {(expiry[point], tenor_years(point[1])) for point in points}
    if reversion is None and len(distinct_points) == len(expiries):
        needs = "(to fit it, one expiry needs volatilities of two tenors)"
        market.lacks_quotes(f"{HULL_WHITE}{index} {MEAN_REVERSION} quotes {needs}")
        return unfitted
    if not market.reference.index(index).curve_convention:
        fail("the index has no curve_convention to say what swaps the quotes are on")
        return unfitted
    try:
        objective = _Objective(shape, quoted_swaptions(market, index, points), quotes)
    except RefusedError as error:
        fail(f"one of its swaps cannot be built ({str(error).rstrip('.')})")
        return unfitted
    plain = objective.plain
    if not np.isfinite(plain.swaptions.rights.present_value).all():
        return unfitted

    unknowns, free, has_converged = _solved(plain, reversion is None)
    volatilities = plain.swaptions.volatilities(plain.model(unknowns))
    fault = _fault(points, plain.quotes, volatilities)
    if not fault and not has_converged:
        fault = f"the search did not settle, and {_worst(points, plain.quotes, volatilities)}"
    if fault:
        fail(fault)
    elif isinstance(quotes, Dual) or isinstance(objective.swaptions.vegas, Dual):
        unknowns = _with_derivatives(objective, unknowns, free)
    return HullWhiteFit(objective.model(unknowns), points, plain.quotes, volatilities, is_good=not fault)
