"""The value at risk (VaR) report: the loss that is not exceeded at a confidence, and the expected shortfall beyond it.

Scenarios are the daily moves of a window of history, or normal draws with their covariance, scaled to the horizon by
the square root of time. They are valued in full, by deltas, or by deltas and gammas. A loss is positive.
"""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np

from lifecycle.market.quote_history import QuoteReturns
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.cells import value_cells
from reporting.inputs.request import ReportRequest
from reporting.options.scenarios import STRESSED_WINDOW, USUAL_WINDOW, VarOptions
from reporting.report import Column, Report, columns
from reporting.reports.scenarios.holdings import OWNER_COLUMNS, TOTAL, Holdings, pnl_by_risk_class
from reporting.wording import counted
from valuation.scenarios.curvature import Curvature
from valuation.scenarios.losses import (
    TAIL_SHARE,
    Losses,
    contributions_near,
    fitted_tail,
    normal_losses,
    tail_weights,
    weighted_losses,
)
from valuation.scenarios.moves import Scenarios
from valuation.scenarios.returns import age_weights, deviations, normal_draws, volatility_scaled
from valuation.scenarios.risk_classes import changes_by_class

_ROWS_AT_ONCE = 2000
_DAYS_IN_A_YEAR = 250
_FIGURES = (
    *columns("value", "var expected_shortfall var_contribution shortfall_contribution"),
    *columns("text", "currency method", detail=True),
    Column("confidence", "number", is_detail=True),
    *columns("integer", "horizon_days window_days", detail=True),
    *columns("date", "window_start window_end", detail=True),
    Column("scenarios", "integer", is_detail=True),
    Column("quantile_rule", is_detail=True),
)


class VarResult(NamedTuple):
    owners: list[str]  # ending with the total
    standalone: Losses  # of each owner's trades alone
    contributions: Losses  # each owner's part of the total's
    history: QuoteReturns
    scenarios: int

    @property
    def total_var(self) -> float:
        return float(self.standalone.var[-1])


def run(request: ReportRequest, options: VarOptions) -> Report:
    check_tail(options)
    holdings = Holdings(request, request.close, options.by)
    result = measure_var(holdings, options)
    history = result.history
    first = iso(history.days[0])
    last = iso(history.days[-1])
    method = f"stressed_{options.method}" if options.stressed else options.method
    how_measured = (
        holdings.base,
        method,
        options.confidence,
        options.horizon_days,
        len(history),
        first,
        last,
        result.scenarios,
        options.quantile_rule,
    )
    losses = map(value_cells, (*result.standalone, *result.contributions))
    rows = [
        (owner, *figures, *how_measured)
        for owner, *figures in zip(result.owners, *losses, strict=True)
        if options.by != "class" or owner == TOTAL or any(figures)
    ]
    title = (
        f"Value at risk at {holdings.close.date}, in {holdings.base}: "
        f"{options.confidence * 100:g}% over {counted(options.horizon_days, 'day')}\n"
        f"Method {method}, quantile rule {options.quantile_rule}, "
        f"on {len(history):,} daily moves from {first} to {last}"
    )
    notes = [*holdings.notes(), *history.notes(holdings.quoted, holdings.needed)]
    if len(history) < _DAYS_IN_A_YEAR and not options.window:
        notes.append(f"The store has only {len(history):,} daily moves, which is less than a year.")
    layout = [Column(OWNER_COLUMNS[options.by]), *_FIGURES]
    return Report(title, layout, rows, notes, needs_attention=holdings.is_estimated)


def check_tail(options: VarOptions) -> None:
    """A fitted law says nothing of the losses outside the tail that it is fitted to."""
    if options.tail and options.confidence < 1 - TAIL_SHARE:
        raise RefusedError(
            f"is fitted to the worst {TAIL_SHARE:.0%}, so it needs a confidence above that.", field="tail"
        )


def measure_var(holdings: Holdings, options: VarOptions) -> VarResult:
    history = _stressed_window(holdings, options) if options.stressed else _latest_window(holdings, options)
    changes = _scenario_changes(holdings, history, options)
    pnl_of = _pnl_function(holdings, history, options)
    if options.by == "class":
        owners, pnl = pnl_by_risk_class(changes_by_class(holdings.quoted, changes, holdings.market), changes, pnl_of)
    else:
        owners = holdings.owners
        pnl = pnl_of(changes)
    total = pnl.sum(axis=0, keepdims=True)
    batches = [pnl[first : first + _ROWS_AT_ONCE] for first in range(0, len(pnl), _ROWS_AT_ONCE)]
    standalone, contributions = np.concatenate([_losses(rows, total, options) for rows in (*batches, total)], axis=2)
    return VarResult([*owners, TOTAL], Losses(*standalone), Losses(*contributions), history, len(changes))


def _latest_window(holdings: Holdings, options: VarOptions) -> QuoteReturns:
    most = options.window or max(USUAL_WINDOW, options.shortest_window)
    fewest = options.window or options.shortest_window
    return holdings.history.latest(most, fewest, options.window_end)


def _stressed_window(holdings: Holdings, options: VarOptions) -> QuoteReturns:
    """The run of days, in all history, on which today's deltas have the highest VaR. Shortfall breaks a tie."""
    length = options.window or max(STRESSED_WINDOW, options.shortest_window)
    whole = holdings.history.latest(None, length, options.window_end)
    pnl = holdings.quoted.changes(whole.returns) @ holdings.total_deltas
    windows = np.lib.stride_tricks.sliding_window_view(pnl, length)
    probabilities = np.full(length, 1 / length)
    var, shortfall = weighted_losses(windows, tail_weights(windows, probabilities, options.confidence, "rank"))
    first = int(np.lexsort((shortfall, var))[-1])
    return whole.between(first, first + length)


def _scenario_changes(holdings: Holdings, history: QuoteReturns, options: VarOptions) -> Floats:
    """By scenario and quote."""
    quoted = holdings.quoted
    returns = history.returns * sqrt(options.horizon_days)
    if options.method == "delta":
        return quoted.first_order_changes(returns)
    if options.method == "volatility_scaled":
        returns = volatility_scaled(returns, options.decay_rate)
    elif options.is_simulated:
        drift = -(deviations(returns) ** 2) / 2 * quoted.is_proportional  # keeps a lognormal quote's mean as it is
        returns = normal_draws(returns, options.scenario_count) + drift
    return quoted.changes(returns)


def _pnl_function(holdings: Holdings, history: QuoteReturns, options: VarOptions) -> Callable[[Floats], Floats]:
    """How the method turns changes of quotes into P&L, by owner and scenario."""

    def revalued(changes: Floats) -> Floats:
        return holdings.revalued_pnl(Scenarios(holdings.quoted, changes))

    if options.method in ("delta", "historical_delta"):
        return holdings.linear_pnl
    if options.method != "delta_gamma":
        return revalued
    moves = holdings.quoted.first_order_changes(history.returns * sqrt(options.horizon_days))
    is_needed = [curve in holdings.needed for curve, _ in holdings.quoted.factors]
    curvature = Curvature(holdings.quoted, moves * is_needed, revalued)
    return lambda changes: holdings.linear_pnl(changes) + curvature.pnl(changes)


def _losses(pnl: Floats, total: Floats, options: VarOptions) -> tuple[Losses, Losses]:
    """Of each row alone, and its contribution to those of `total`, which is one row."""
    confidence = options.confidence
    rule = options.quantile_rule
    count = pnl.shape[1]
    if rule == "normal":
        # A row's part of the total's standard deviation is their covariance over that deviation.
        total_deviation = deviations(total.T)[0]
        parts = pnl @ total[0] / count / (total_deviation or np.inf)
        return normal_losses(deviations(pnl.T), confidence), normal_losses(parts, confidence)

    is_age_weighted = options.method == "age_weighted"
    probabilities = age_weights(count, options.decay_rate) if is_age_weighted else np.full(count, 1 / count)
    weights = tail_weights(total, probabilities, confidence, rule)
    contributions = weighted_losses(pnl, weights)
    total_losses = weighted_losses(total, weights)
    if options.tail:
        # A fitted tail has no scenario of its own, so it is shared out as the observed shortfall is.
        shares = contributions.shortfall / (total_losses.shortfall[0] or np.inf)
        fitted = fitted_tail(total, options.tail).losses(confidence)
        return fitted_tail(pnl, options.tail).losses(confidence), Losses(*(shares * figure for figure in fitted))

    standalone = weighted_losses(pnl, tail_weights(pnl, probabilities, confidence, rule))
    if options.is_simulated:
        near_var = contributions_near(pnl, total[0], float(total_losses.var[0]), confidence)
        contributions = contributions._replace(var=near_var)
    return standalone, contributions
