"""Making a market whose curves come from its quotes."""

from collections.abc import Mapping

from marketdata.snapshot import Snapshot
from products.core.errors import RefusedError
from products.reference.catalogue import Reference
from valuation.curves.calibration import calibrate
from valuation.curves.registry import plan_curve
from valuation.market.curve import Curve, MissingCurve
from valuation.market.market import Market
from valuation.market.settings import CurveSettings

_BEING_BUILT = "being built"


def market_from(
    snapshot: Snapshot,
    reference: Reference,
    curves: Mapping[str, Curve] | None = None,
    settings: CurveSettings | None = None,
) -> Market:
    return Market(snapshot, reference, _build_curve, curves or {}, settings or CurveSettings())


def _build_curve(market: Market, name: str) -> Curve:
    marker = (_BEING_BUILT, name), market.day
    if marker in market.cache:
        market.lacks("bad_quote", f"{name} and another curve each need the other. Change one's curve_convention.")
        return MissingCurve()
    market.cache[marker] = []
    try:
        plan = plan_curve(market, name)
        return calibrate(market, name, plan) if plan else MissingCurve()
    except (RefusedError, ValueError) as error:
        # The quotes were valid when loaded, so a definition has changed since.
        market.lacks("bad_quote", f"{name} cannot be built: {error}")
        return MissingCurve()
    finally:
        del market.cache[marker]
