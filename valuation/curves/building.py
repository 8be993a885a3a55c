"""Making a market whose curves come from its quotes."""

from collections.abc import Mapping
from functools import partial

from marketdata.snapshot import Snapshot
from products.errors import RefusedError
from products.reference.catalogue import Reference
from valuation.curves.calibration import calibrate
from valuation.curves.curve import Curve, LogLinearCurve, MissingCurve
from valuation.curves.interpolation import Interpolation
from valuation.curves.registry import plan_curve
from valuation.market import Market

# Recorded with each close. A change of method that moves marks must show here.
MODEL_SETTINGS = {"interpolation": "log_linear_discount", "extrapolation": "flat_forward", "futures_convexity": "none"}

_BEING_BUILT = "being built"


def market_from(
    snapshot: Snapshot,
    reference: Reference,
    curves: Mapping[str, Curve] | None = None,
    interpolation: Interpolation = LogLinearCurve,
) -> Market:
    """`interpolation` is that of the indices' curves. All others are log-linear."""
    return Market(snapshot, reference, partial(_build_curve, interpolation), curves or {})


def _build_curve(interpolation: Interpolation, market: Market, name: str) -> Curve:
    marker = (_BEING_BUILT, name), market.day
    if marker in market.cache:
        market.lacks("bad_quote", f"{name} and another curve each need the other. Change one's curve_convention.")
        return MissingCurve()
    market.cache[marker] = []
    try:
        plan = plan_curve(market, name)
        method = interpolation if market.reference.has("indices", name) else LogLinearCurve
        return calibrate(market, name, plan, method) if plan else MissingCurve()
    except (RefusedError, ValueError) as error:
        # The quotes were valid when loaded, so a definition has changed since.
        market.lacks("bad_quote", f"{name} cannot be built: {error}")
        return MissingCurve()
    finally:
        del market.cache[marker]
