"""Fitting a curve again after its quotes have moved, starting from the fit that is known."""

from dataclasses import replace

import numpy as np

from marketdata.snapshot import Snapshot
from products.core.arrays import Floats
from valuation.curves.calibration import CurvePlan
from valuation.market.curve import Curve, NodeCurve
from valuation.market.market import Market
from valuation.market.quote_moves import Factor, unit_of, with_quotes_moved
from valuation.portfolio.markets import plan_curve

_QUOTE_STEP, _NODE_STEP = 10.0, 1e-7
_LAST_STEP, _MOST_STEPS = 1e-11, 12  # a step that small leaves an error a hundred times smaller


class _Refit:
    """An instrument's value is linear in its own quote, so two sets of instruments serve every scenario."""

    def __init__(self, base: Market, name: str, curve: NodeCurve) -> None:
        self._name, self._curve, plan = name, curve, curve.plan
        self._quotes = [Factor(group.curve, tenor) for group in plan.groups for tenor in group.tenors]
        self._levels = self._levels_in(base)
        self._steps = np.array([unit_of(*quote, base.reference) for quote in self._quotes]) * _QUOTE_STEP
        stepped = plan_curve(with_quotes_moved(base, dict.fromkeys(self._quotes, _QUOTE_STEP)), name)
        assert stepped is not None
        self._plans: tuple[CurvePlan, CurvePlan] = plan, stepped
        bumped = curve.log_discounts + np.eye(len(self._quotes)) * _NODE_STEP
        level, *errors = (self._mispricing(plan, base, nodes) for nodes in (curve.log_discounts, *bumped))
        self._inverse = np.linalg.inv((np.column_stack(errors) - level[:, None]) / _NODE_STEP)

    def _levels_in(self, market: Market) -> Floats:
        return np.array([market.quotes(curve)[tenor] for curve, tenor in self._quotes])

    def _with(self, nodes: Floats) -> NodeCurve:
        return type(self._curve)(self._curve.day, self._curve.node_days, nodes)

    def _mispricing(self, plan: CurvePlan, market: Market, nodes: Floats) -> Floats:
        trial = market.trying(self._name, self._with(nodes))
        return np.concatenate([group.mispricing(trial) for group in plan.groups])

    def curve_in(self, market: Market) -> Curve | None:
        """By Broyden's method. None if the move is too large for it."""
        shares = (self._levels_in(market) - self._levels) / self._steps

        def errors_at(nodes: Floats) -> Floats:
            level, stepped = (self._mispricing(plan, market, nodes) for plan in self._plans)
            errors: Floats = level + shares * (stepped - level)
            return errors

        nodes, inverse = self._curve.log_discounts, self._inverse
        with np.errstate(all="ignore"):
            errors = errors_at(nodes)
            for _ in range(_MOST_STEPS):
                step = -inverse @ errors
                if np.abs(step).max() < _LAST_STEP:
                    fitted = self._with(nodes + step)
                    fitted.extrapolates = self._curve.extrapolates
                    return fitted
                nodes, before, errors = nodes + step, errors, errors_at(nodes + step)
                taken = inverse @ (errors - before)
                inverse = inverse + np.outer(step - taken, step @ inverse) / (step @ taken)
        return None


class MovedMarkets:
    """Markets that differ from `base` only in the values of their quotes, and in determinations."""

    def __init__(self, base: Market) -> None:
        self._base, self._refits = base, dict[str, _Refit | None]()

    def at(self, snapshot: Snapshot) -> Market:
        # A copy, so that what one scenario builds is let go with it.
        cache = {key: list(built) for key, built in self._base.cache.items() if key[1] == snapshot.day}
        return replace(self._base, snapshot=snapshot, build_curve=self._build, cache=cache, traces=[])

    def _build(self, market: Market, name: str) -> Curve:
        if name not in self._refits:
            curve = self._base.curve(name)
            plan = curve.plan if isinstance(curve, NodeCurve) else None
            holds_quotes = plan is not None and not any(group.follows_quotes for group in plan.groups)
            self._refits[name] = _Refit(self._base, name, curve) if holds_quotes else None  # type: ignore[arg-type]
        refit = self._refits[name]
        return (refit and refit.curve_in(market)) or self._base.build_curve(market, name)
