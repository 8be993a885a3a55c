"""Curve calibration: solving for the nodes at which every quoted instrument is at par.

Each instrument has one node, and all are solved together. An instrument that is a trade is priced by the same code as
a booked one, so a swap that is struck at a quote is marked at nothing.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import iso
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from valuation.market.curve import Curve, LogLinearCurve, MissingCurve, NodeCurve
from valuation.market.interpolation import INTERPOLATIONS
from valuation.market.market import Market
from valuation.market.quote_moves import Factor
from valuation.numerics.solver import UnfittableError, fit_nodes
from valuation.pricing.pricer import LegPricer

# Large enough that rounding an instrument's principal to the cent changes nothing.
NOTIONAL = 10**12


class TradePricer(Protocol):
    """What calibration needs of a pricer of whole trades."""

    pricers: list[LegPricer[Any]]

    def last_days(self, market: Market) -> Days: ...

    def present_values(self, market: Market) -> Floats: ...


PricerFactory = Callable[[Portfolio, Reference, int], TradePricer]  # for the flows paid after that day


@dataclass(frozen=True)
class Instruments:
    """Calibration instruments of one kind, with a row for each quote."""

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

    @property
    def quotes(self) -> list[Factor]:
        """The quote behind every instrument, group by group."""
        return [Factor(group.curve, tenor) for group in self.groups for tenor in group.tenors]

    def mispricing(self, trial: Market) -> Floats:
        """The value of every instrument for each unit of notional, group by group."""
        return np.concatenate([group.mispricing(trial) for group in self.groups])


def plan_of(curve: NodeCurve) -> CurvePlan | None:
    """The plan that `calibrate` fitted the curve to. None for a curve that was made in any other way."""
    return curve.plan if isinstance(curve.plan, CurvePlan) else None


def trade_instruments(
    market: Market, curve: str, labels: Mapping[str, str], trades: Sequence[dict[str, Any]], new_pricer: PricerFactory
) -> Instruments:
    """Instruments that are trades. `labels` are by tenor, and each trade's node is the latest date that it needs."""
    pricer = new_pricer(Portfolio.of(trades), market.reference, market.day - 1)
    node_days = pricer.last_days(market)
    for leg_pricer in pricer.pricers:
        np.maximum.at(node_days, leg_pricer.block.trade, leg_pricer.last_projected_day())

    def mispricing(trial: Market) -> Floats:
        return pricer.present_values(trial) / NOTIONAL

    return Instruments(curve, list(labels), list(labels.values()), node_days, mispricing)


def calibrate(market: Market, name: str, plan: CurvePlan) -> Curve:
    """The curve that reprices the plan's instruments; or else a `MissingCurve`, and the market is told why."""
    interpolation = INTERPOLATIONS[market.settings.of(name).interpolation]
    node_days = np.concatenate([group.node_days for group in plan.groups])
    order = np.argsort(node_days, kind="stable")
    node_days = node_days[order]
    unsorted_labels = [label for group in plan.groups for label in group.labels]
    labels = [unsorted_labels[position] for position in order]

    def failure(reason: str) -> Curve:
        remedy = "Correct or withdraw it with `load_quotes(correct=True)`, then run eod again."
        market.lacks("bad_quote", f"{name} cannot be fitted on {iso(market.day)}: {reason}. {remedy}")
        return MissingCurve()

    def mispricing(nodes: Floats) -> Floats:
        trial = market.trying(name, interpolation(market.day, node_days, nodes))
        return plan.mispricing(trial)[order]

    for (day, label), (next_day, next_label) in pairwise(zip(node_days.tolist(), labels, strict=True)):
        if day == next_day:
            return failure(f"{label} and {next_label} both end on {iso(day)}, so one is too many")

    with market.traced() as trace:
        first_guess = plan.guess(node_days)
        nodes = plan.fit_log_linear(node_days, first_guess) if interpolation is LogLinearCurve else None
        has_inputs = nodes is not None or np.isfinite(mispricing(first_guess)).all()
    if trace.problems and not has_inputs:
        return MissingCurve()
    if nodes is None:
        try:
            nodes = fit_nodes(mispricing, first_guess)
        except UnfittableError as error:
            return failure(f"no positive discount factor reprices {labels[error.position]}")
    if fault := plan.fault(nodes):
        position, why = fault
        return failure(f"{labels[position]} {why}")

    curve = interpolation(market.day, node_days, nodes)
    curve.plan = plan
    longest = max(plan.groups, key=lambda group: group.node_days.max())
    if lost := market.snapshot.quotes[longest.curve].lost:
        curve.extrapolates = False
        market.lacks_quotes(f"{longest.curve} quotes of {', '.join(lost)}")
    return curve
