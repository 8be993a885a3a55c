"""How defaults that are still to come are expected to use up a layer."""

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
from valuation.families.credit_baskets.layers import Standing
from valuation.market.market import Market
from valuation.numerics.dual import Dual, compacted
from valuation.volatility.interpolation import Rows, column_of

_NUDGE = 0.05  # of a quarter's defaults, over which a slope is taken


class RunOff(NamedTuple):
    """By date, as shares of the whole layer."""

    gone: Floats  # which pays no more premium
    paid: list[tuple[Any, Floats]]  # the protection is the sum of these amounts times these shares


def model_dates(today: int, last: int) -> Days:
    """The quarterly roll dates, where hazard rates change. They are the same whatever else is valued with a trade."""
    months = np.arange(MONTH_OF[today], MONTH_OF[last] + QUARTER + 1)
    days = day_in_month(months[months % QUARTER == QUARTER - 1], ROLL_DAY)
    days = days[days > today]
    return days[: np.searchsorted(days, last) + 1]


def correlations(market: Market, style: BasketLeg) -> tuple[Floats, Floats]:
    """For the bottom and the top of the layer, each as one row. A tranche prefers base correlations to the flat one."""
    quotes = market.quotes(curve := f"{DEFAULT_CORRELATION}{style.credit_index}")
    points = [] if style.nth else sorted((float(parse_share(tenor)), tenor) for tenor in quotes if tenor != FLAT)
    if not points:
        if FLAT not in quotes:
            market.lacks_quotes(f"{curve} {FLAT} quotes" if quotes else f"{curve} quotes")
        return (flat := column_of([quotes.get(FLAT, np.nan)])), flat
    skew = Rows(np.zeros(len(points), dtype=np.int64), np.array([point for point, _ in points]))
    found = skew.at(
        column_of([quotes[tenor] for _, tenor in points]), np.zeros(2, dtype=np.int64), np.array(style.layer)
    )
    return found[:1], found[1:]


class Layer:
    """What is left of one, on the living names. `weights` are their shares of the basket, and `losses` of those."""

    def __init__(
        self, market: Market, style: BasketLeg, standing: Standing, pool: Pool, weights: Floats, losses: Floats
    ) -> None:
        self._pool, self._is_counted, self._losses = pool, bool(style.nth), losses
        (bottom, top), (low, high) = style.layer, correlations(market, style)
        self._width = top - bottom
        lost = np.ones(pool.names) if style.nth else weights * losses
        # Each is the difference of two capped sums. Losses eat a tranche from below, and recoveries from above.
        self._from_below = (top - standing.used, lost, high), (bottom - standing.used, lost, low)
        above, saved = 1 - standing.recovered, weights * (1 - losses)
        self._from_above = (above - bottom, saved, low), (above - top, saved, high)

    def _taken(self, pool: Pool, caps: tuple[Any, Any]) -> Floats:
        taken: Floats = compacted((pool.loss_up_to(*caps[0]) - pool.loss_up_to(*caps[1])) / self._width)
        return taken

    def run_off(self) -> RunOff:
        lost = self._taken(self._pool, self._from_below)
        if not self._is_counted:
            return RunOff(lost + self._taken(self._pool, self._from_above), [(1.0, lost)])
        mean = self._losses.sum() / self._pool.names
        if not isinstance(self._losses, Dual) and np.ptp(self._losses) == 0:
            return RunOff(lost, [(mean, lost)])
        return RunOff(lost, [(mean, lost), (1.0, self._paid_beyond(mean))])

    def _paid_beyond(self, mean: Any) -> Floats:
        """The chance that a name is the one to trigger is the layer's slope to that name's chance of default.

        So the names' own recoveries add the slope along their chances times their excess losses, taken mid-quarter.
        """
        pool, rows = self._pool, np.arange(len(self._pool.chances))
        before = np.where(rows % pool.dates > 0, pool.chances[np.maximum(rows - 1, 0)], 0.0)
        move = (pool.chances - before) * (self._losses - mean)[rows // pool.dates] * (_NUDGE / 2)
        middle = (pool.chances + before) / 2
        up, down = (self._taken(pool._replace(chances=at), self._from_below) for at in (middle + move, middle - move))
        return np.cumsum((up - down) / _NUDGE)

    def after_each_default(self) -> Iterator[RunOff]:
        """Of a tranche: its run-off once each name in turn has defaulted."""
        lost, saved = (
            (self._pool.further_loss_up_to(*upper) - self._pool.further_loss_up_to(*lower)) / self._width
            for upper, lower in (self._from_below, self._from_above)
        )
        return (RunOff(gone, [(1.0, paid)]) for gone, paid in zip(lost + saved, lost, strict=True))
