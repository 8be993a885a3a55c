"""How defaults that are still to come are expected to use up a layer.

    expected loss of the layer = (E[min(loss, top)] - E[min(loss, bottom)]) / (top - bottom)

For an nth-to-default swap, the loss is the count of defaults.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from marketdata.quotes.credit_models import DEFAULT_CORRELATION, FLAT
from products.core.arrays import Days, Floats
from products.core.dates.days import MONTH_OF, day_in_month
from products.families.credit.dates import QUARTER, ROLL_DAY
from products.families.credit_baskets.legs import BasketLeg
from products.reference.credit_fields import parse_share
from valuation.families.credit_baskets.copula import Pool
from valuation.families.credit_baskets.layers import LayerState
from valuation.market.market import Market
from valuation.numerics.dual import Dual, column_of, compacted
from valuation.numerics.interpolation import NodeRows

_NUDGE = 0.05  # of a quarter's defaults, over which a slope is taken


class LayerRunOff(NamedTuple):
    """By date, as shares of the whole layer."""

    gone: Floats  # which pays no more premium
    paid: list[tuple[Any, Floats]]  # the protection is the sum of these amounts times these shares


class _CappedSum(NamedTuple):
    """The arguments of `Pool.loss_up_to`."""

    cap: float
    amounts: Floats  # that each name's default adds
    correlation: Floats


def model_dates(today: int, last: int) -> Days:
    """The quarterly roll dates, where hazard rates change. They are the same whatever else is valued with a trade."""
    months = np.arange(MONTH_OF[today], MONTH_OF[last] + QUARTER + 1)
    days = day_in_month(months[months % QUARTER == QUARTER - 1], ROLL_DAY)
    days = days[days > today]
    return days[: np.searchsorted(days, last) + 1]


def correlations(market: Market, style: BasketLeg) -> tuple[Floats, Floats]:
    """For the bottom and the top of the layer, each as one row. A tranche prefers base correlations to the flat one."""
    curve = f"{DEFAULT_CORRELATION}{style.credit_index}"
    quotes = market.quotes(curve)
    points = [] if style.nth else sorted((float(parse_share(tenor)), tenor) for tenor in quotes if tenor != FLAT)
    if not points:
        if FLAT not in quotes:
            market.lacks_quotes(f"{curve} {FLAT} quotes" if quotes else f"{curve} quotes")
        flat = column_of([quotes.get(FLAT, np.nan)])
        return flat, flat
    skew = NodeRows(np.zeros(len(points), dtype=np.int64), np.array([point for point, _ in points]))
    quoted = column_of([quotes[tenor] for _, tenor in points])
    at_bounds = skew.at(quoted, np.zeros(2, dtype=np.int64), np.array(style.layer))
    return at_bounds[:1], at_bounds[1:]


class Layer:
    """What is left of a layer, on the living names. `weights` are their shares of the basket, and `losses` of those."""

    def __init__(
        self, market: Market, style: BasketLeg, state: LayerState, pool: Pool, weights: Floats, losses: Floats
    ) -> None:
        self._pool = pool
        self._is_counted = bool(style.nth)
        self._losses = losses
        bottom, top = style.layer
        low, high = correlations(market, style)
        self._width = top - bottom
        lost = np.ones(pool.names) if style.nth else weights * losses
        # Each is the difference of two capped sums. Losses eat a tranche from below, and recoveries from above.
        self._from_below = _CappedSum(top - state.used, lost, high), _CappedSum(bottom - state.used, lost, low)
        above = 1 - state.recovered
        saved = weights * (1 - losses)
        self._from_above = _CappedSum(above - bottom, saved, low), _CappedSum(above - top, saved, high)

    def _taken(self, pool: Pool, sums: tuple[_CappedSum, _CappedSum]) -> Floats:
        """The share of the layer that is expected to have gone by each date."""
        upper, lower = sums
        taken: Floats = compacted((pool.loss_up_to(*upper) - pool.loss_up_to(*lower)) / self._width)
        return taken

    def run_off(self) -> LayerRunOff:
        lost = self._taken(self._pool, self._from_below)
        if not self._is_counted:
            return LayerRunOff(lost + self._taken(self._pool, self._from_above), [(1.0, lost)])
        mean = self._losses.sum() / self._pool.names
        if not isinstance(self._losses, Dual) and np.ptp(self._losses) == 0:
            return LayerRunOff(lost, [(mean, lost)])
        return LayerRunOff(lost, [(mean, lost), (1.0, self._paid_beyond(mean))])

    def _paid_beyond(self, mean: Any) -> Floats:
        """What an nth-to-default swap pays beyond the mean loss, since the names' recoveries differ.

        The probability that a name is the one to trigger is the layer's slope to that name's probability of default.
        So the recoveries add the slope along those probabilities times the names' excess losses, taken mid-quarter.
        """
        pool = self._pool
        rows = np.arange(len(pool.probabilities))
        before = np.where(rows % pool.dates > 0, pool.probabilities[np.maximum(rows - 1, 0)], 0.0)
        move = (pool.probabilities - before) * (self._losses - mean)[rows // pool.dates] * (_NUDGE / 2)
        middle = (pool.probabilities + before) / 2
        up = self._taken(pool._replace(probabilities=middle + move), self._from_below)
        down = self._taken(pool._replace(probabilities=middle - move), self._from_below)
        return np.cumsum((up - down) / _NUDGE)

    def after_each_default(self) -> Iterator[LayerRunOff]:
        """Of a tranche: its run-off once each name in turn has defaulted."""
        lost, saved = (
            (self._pool.further_loss_up_to(*upper) - self._pool.further_loss_up_to(*lower)) / self._width
            for upper, lower in (self._from_below, self._from_above)
        )
        return (LayerRunOff(gone, [(1.0, paid)]) for gone, paid in zip(lost + saved, lost, strict=True))
