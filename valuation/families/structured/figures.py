"""The figures of a structured trade beyond its mark: its path state, and the probabilities of how it will end."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal

import numpy as np

from products.core.arrays import Days, Floats, is_last
from valuation.families.structured.closed_forms import range_coupons
from valuation.families.structured.projection import CouponProjection, SimulatedTrade
from valuation.families.structured.strip import CouponStrip
from valuation.market.market import Market
from valuation.numerics.option_formulas import years_between
from valuation.pricing.pricer import Figure

# By formula: the figure that shows its path state as it is.
_STATE_FIGURES = {"snowball": "last_coupon", "sticky_floater": "last_coupon", "periodic_cap": "next_strike"}


def path_figures(strip: CouponStrip, projection: CouponProjection, market: Market) -> Iterator[Figure]:
    yield from _state_figures(strip, projection, market)
    by_name: dict[str, list[Figure]] = defaultdict(list)
    for trade in projection.simulated_trades():
        for figure in _simulated_figures(strip, trade, market):
            by_name[figure.name].append(figure)
    for name, figures in by_name.items():
        legs = np.concatenate([figure.leg for figure in figures])
        values = np.concatenate([figure.values for figure in figures])
        days = [figure.days for figure in figures if figure.days is not None]
        yield Figure(name, figures[0].kind, legs, values, np.concatenate(days) if days else None)


def _state_figures(strip: CouponStrip, projection: CouponProjection, market: Market) -> Iterator[Figure]:
    """What the fixings so far have made of each leg."""
    periods = strip.periods
    history = projection.history
    style = strip.style
    last = np.flatnonzero(is_last(periods.leg) & (periods.pay > market.day))
    leg = periods.leg[last]
    state = history.state_after[last]
    if style.formula in _STATE_FIGURES:
        is_set = np.isin(leg, periods.leg[history.is_settled]) & ~np.isinf(state)
        yield Figure(_STATE_FIGURES[style.formula], "rate", leg[is_set], state[is_set])
    elif style.target:
        paid = np.minimum(state, strip.terms.level[last]) / 10**strip.digits
        yield Figure("coupons_to_date", "rate", leg, paid / strip.terms.notional[last])
    elif style.choices:
        yield Figure("choices_left", "number", leg, style.choices - state)
    elif strip.ranges:
        rows = np.flatnonzero(projection.is_unset & (strip.ranges.total_days > 0))
        if not len(rows):
            return
        running = rows[periods.start[rows] <= market.day]
        yield Figure("days_in_range", "number", periods.leg[running], strip.ranges.days_in_range(market)[running])
        shares = range_coupons(strip, market).shares
        yield Figure("expected_share_in_range", "rate", periods.leg[rows], shares[rows], periods.end[rows])


def _simulated_figures(strip: CouponStrip, trade: SimulatedTrade, market: Market) -> Iterator[Figure]:
    """One trade's, from a simulation in a single batch."""
    style = strip.style
    state = trade.state
    expected = trade.expected
    start = strip.periods.start[state.rows]
    end = strip.periods.end[state.rows]

    def figure(name: str, kind: Literal["value", "rate", "number"], values: Floats, days: Days | None = None) -> Figure:
        return Figure(name, kind, np.full(len(values), state.leg), values, days)

    if style.can_end_the_trade:
        # Periods before the first that is simulated are sure to run.
        years = years_between(market.day, np.append(start[:1], end))
        yield figure("expected_life", "number", years[:1] + np.diff(years) @ expected.exists)
    barrier_ends_cap = style.barrier_scope == "remaining" and str(style.barrier_type).endswith("out")
    if style.target or barrier_ends_cap:
        yield figure("knock_out_probability", "rate", np.diff(expected.knocked_out[:, 0], prepend=0), end)
    if style.choices:
        yield figure("exercise_probability", "rate", expected.exists[:, 0], strip.known_on[state.rows])
    if len(state.call_days):
        yield figure("call_value", "value", expected.call_value)
        yield figure("exercise_probability", "rate", expected.called[:, 0], state.call_days)
