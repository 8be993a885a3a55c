"""Fitting a curve to instruments, each priced by the same code as a booked trade."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import iso
from products.legs.portfolio import Portfolio
from valuation.market.curve import Curve, LogLinearCurve, MissingCurve
from valuation.market.interpolation import INTERPOLATIONS
from valuation.market.market import Market
from valuation.numerics.solver import UnfittableError, fit_nodes
from valuation.portfolio.pricer import PortfolioPricer

# Large enough that rounding an instrument's principal to the cent changes nothing.
NOTIONAL = 10**12


@dataclass(frozen=True)
class Instruments:
    curve: str  # whose quotes they are
    tenors: Sequence[str]
    labels: Sequence[str]  # each quote as a message names it
    node_days: Days
    mispricing: Callable[[Market], Floats]  # for each unit of notional
    follows_quotes: bool = False  # they read their quotes from the market that they are valued in


@dataclass(frozen=True)
class CurvePlan:
    """How a curve follows from a market's quotes. Each instrument depends on one of its tenors."""

    groups: Sequence[Instruments]
    guess: Callable[[Days], Floats]  # first estimates of the log discount factors to the nodes
    # Given the fitted log discount factors: the position of a node that makes no sense, and why.
    fault: Callable[[Floats], tuple[int, str] | None] = lambda nodes: None
    # A quicker way to a log-linear curve's nodes, given their days and a guess. None: the general way is needed.
    fit_log_linear: Callable[[Days, Floats], Floats | None] = lambda node_days, guess: None


def trade_instruments(
    market: Market, curve: str, labels: Mapping[str, str], trades: Sequence[dict[str, Any]]
) -> Instruments:
    """`labels` are by tenor. Each trade's node is the latest date that it needs."""
    pricer = PortfolioPricer(Portfolio.of(trades), market.reference, market.day - 1)
    node_days = pricer.last_days(market)
    for leg_pricer in pricer.pricers:
        np.maximum.at(node_days, leg_pricer.block.trade, leg_pricer.last_projected_day())
    return Instruments(
        curve, list(labels), list(labels.values()), node_days, lambda trial: pricer.present_values(trial) / NOTIONAL
    )


def calibrate(market: Market, name: str, plan: CurvePlan) -> Curve:
    groups, interpolation = plan.groups, INTERPOLATIONS[market.settings.of(name).interpolation]
    node_days = np.concatenate([group.node_days for group in groups])
    order = np.argsort(node_days, kind="stable")
    labels = [[label for group in groups for label in group.labels][position] for position in order]
    node_days = node_days[order]

    def failure(reason: str) -> Curve:
        remedy = "Correct or withdraw it with 'swapbook load quotes --correct', then run eod again."
        market.lacks("bad_quote", f"{name} cannot be fitted on {iso(market.day)}: {reason}. {remedy}")
        return MissingCurve()

    for (day, label), (next_day, next_label) in pairwise(zip(node_days.tolist(), labels, strict=True)):
        if day == next_day:
            return failure(f"{label} and {next_label} both end on {iso(day)}, so one is too many")

    def mispricing(nodes: Floats) -> Floats:
        trial = market.trying(name, interpolation(market.day, node_days, nodes))
        return np.concatenate([group.mispricing(trial) for group in groups])[order]

    with market.traced() as trace:
        first_guess = plan.guess(node_days)
        nodes = plan.fit_log_linear(node_days, first_guess) if interpolation is LogLinearCurve else None
        has_inputs = nodes is not None or np.isfinite(mispricing(first_guess)).all()
    if trace.problems and not has_inputs:
        return MissingCurve()
    try:
        nodes = fit_nodes(mispricing, first_guess) if nodes is None else nodes
    except UnfittableError as error:
        return failure(f"no positive discount factor reprices {labels[error.position]}")
    if fault := plan.fault(nodes):
        return failure(f"{labels[fault[0]]} {fault[1]}")
    curve = interpolation(market.day, node_days, nodes)
    curve.plan = plan
    last = max(groups, key=lambda group: group.node_days.max())
    if lost := market.snapshot.quotes[last.curve].lost:
        curve.extrapolates = False
        market.lacks_quotes(f"{last.curve} quotes of {', '.join(lost)}")
    return curve
