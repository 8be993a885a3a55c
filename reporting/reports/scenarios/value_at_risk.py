"""The value at risk report."""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np

from lifecycle.market.quote_history import History
from products.core.arrays import Floats
from products.core.dates.days import iso
from reporting.report import Column, Report, columns
from reporting.reports.closed import cells
from reporting.reports.scenarios.holdings import TOTAL, Holdings, by_class, owner_column
from reporting.reports.scenarios.var_settings import SIMULATED, STRESSED_WINDOW, USUAL_WINDOW, VarSettings
from valuation.scenarios.curvature import Curvature
from valuation.scenarios.losses import (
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
_A_YEAR = 250


class Measured(NamedTuple):
    owners: list[str]  # ending with the total
    alone: Losses
    contributions: Losses
    history: History
    scenarios: int


def window_of(holdings: Holdings, settings: VarSettings) -> History:
    if not settings.stressed:
        most = settings.window or max(USUAL_WINDOW, settings.shortest_window)
        return holdings.history.latest(most, settings.window or settings.shortest_window, settings.window_end)
    length = settings.window or max(STRESSED_WINDOW, settings.shortest_window)
    whole = holdings.history.latest(None, length, settings.window_end)
    pnl = holdings.quoted.changes(whole.returns) @ np.asarray(holdings.deltas.sum(axis=0)).ravel()
    windows, chances = np.lib.stride_tricks.sliding_window_view(pnl, length), np.full(length, 1 / length)
    var, shortfall = weighted_losses(windows, tail_weights(windows, chances, settings.confidence, "rank"))
    first = int(np.lexsort((shortfall, var))[-1])
    return whole.between(first, first + length)


def _changes(holdings: Holdings, history: History, settings: VarSettings) -> Floats:
    quoted, returns = holdings.quoted, history.returns * sqrt(settings.horizon_days)
    if settings.method == "delta":
        return quoted.first_order_changes(returns)
    if settings.method == "volatility_scaled":
        returns = volatility_scaled(returns, settings.decay_rate)
    elif settings.method in SIMULATED:
        drift = -(deviations(returns) ** 2) / 2 * quoted.is_proportional
        returns = normal_draws(returns, settings.scenario_count) + drift
    return quoted.changes(returns)


def _valuer(holdings: Holdings, history: History, settings: VarSettings) -> Callable[[Floats], Floats]:
    def revalued(changes: Floats) -> Floats:
        return holdings.revalued_pnl(Scenarios(holdings.quoted, changes))

    if settings.method in ("delta", "historical_delta"):
        return holdings.linear_pnl
    if settings.method != "delta_gamma":
        return revalued
    moves = holdings.quoted.first_order_changes(history.returns * sqrt(settings.horizon_days))
    is_needed = [curve in holdings.needed for curve, _ in holdings.quoted.factors]
    curvature = Curvature(holdings.quoted, moves * is_needed, revalued)
    return lambda changes: holdings.linear_pnl(changes) + curvature.pnl(changes)


def _losses(pnl: Floats, total: Floats, settings: VarSettings) -> tuple[Losses, Losses]:
    """Of each row alone, and its contribution to those of `total`, which is one row."""
    confidence, count = settings.confidence, pnl.shape[1]
    if settings.rule == "normal":
        whole = deviations(total.T)[0]
        shares = pnl @ total[0] / count / (whole or np.inf)
        return normal_losses(deviations(pnl.T), confidence), normal_losses(shares, confidence)
    is_aged = settings.method == "age_weighted"
    chances = age_weights(count, settings.decay_rate) if is_aged else np.full(count, 1 / count)
    weights = tail_weights(total, chances, confidence, settings.rule)
    if not settings.tail:
        alone = weighted_losses(pnl, tail_weights(pnl, chances, confidence, settings.rule))
        parts = weighted_losses(pnl, weights)
        if settings.method in SIMULATED:
            var = float(weighted_losses(total, weights).var[0])
            parts = parts._replace(var=contributions_near(pnl, total[0], var, confidence))
        return alone, parts
    # A fitted tail has no scenario of its own, so it is shared out as the observed shortfall is.
    shares = weighted_losses(pnl, weights).shortfall / (weighted_losses(total, weights).shortfall[0] or np.inf)
    fitted = fitted_tail(total, settings.tail).losses(confidence)
    return fitted_tail(pnl, settings.tail).losses(confidence), Losses(*(shares * figure for figure in fitted))


def measure(holdings: Holdings, settings: VarSettings, by: str) -> Measured:
    history = window_of(holdings, settings)
    changes, pnl_of = _changes(holdings, history, settings), _valuer(holdings, history, settings)
    if by == "class":
        owners, pnl = by_class(changes_by_class(holdings.quoted, changes, holdings.market), changes, pnl_of)
    else:
        owners, pnl = holdings.owners, pnl_of(changes)
    total = pnl.sum(axis=0, keepdims=True)
    lots = [pnl[first : first + _ROWS_AT_ONCE] for first in range(0, len(pnl), _ROWS_AT_ONCE)]
    alone, contributions = np.concatenate([_losses(lot, total, settings) for lot in (*lots, total)], axis=2)
    return Measured([*owners, TOTAL], Losses(*alone), Losses(*contributions), history, len(changes))


def var_report(holdings: Holdings, settings: VarSettings, by: str) -> Report:
    owners, alone, contributions, history, scenarios = measure(holdings, settings, by)
    first, last = iso(history.days[0]), iso(history.days[-1])
    method = "stressed_" * settings.stressed + settings.method
    terms = holdings.base, method, settings.confidence, settings.horizon_days, len(history), first, last, scenarios
    figures = zip(owners, *map(cells, (*alone, *contributions)), strict=True)
    rows = [(*row, *terms, settings.rule) for row in figures if by != "class" or row[0] == TOTAL or any(row[1:])]
    layout = [
        Column(owner_column(by)),
        *columns("value", "var expected_shortfall var_contribution shortfall_contribution"),
        *columns("text", "currency method", detail=True),
        Column("confidence", "number", is_detail=True),
        *columns("integer", "horizon_days window_days", detail=True),
        *columns("date", "window_start window_end", detail=True),
        Column("scenarios", "integer", is_detail=True),
        Column("quantile_rule", is_detail=True),
    ]
    days = f"{settings.horizon_days} day{'s' * (settings.horizon_days > 1)}"
    title = (
        f"Value at risk at {holdings.close.date}, in {holdings.base}: {settings.confidence * 100:g}% over {days}\n"
        f"Method {method}, quantile rule {settings.rule}, on {len(history):,} daily moves from {first} to {last}"
    )
    notes = [*holdings.notes(), *history.notes(holdings.quoted, holdings.needed)]
    if len(history) < _A_YEAR and not settings.window:
        notes.append(f"The store has only {len(history):,} daily moves, which is less than a year.")
    return Report(title, layout, rows, notes, needs_attention=holdings.is_estimated)
