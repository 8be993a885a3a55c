"""The stress report."""

from collections.abc import Iterator, Sequence

import numpy as np

from marketdata.files.scenario_files import Shock
from marketdata.quotes.inflation import INFLATION
from marketdata.quotes.registry import find_curve
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.report import Column, Report
from reporting.reports.closed import cells
from reporting.reports.scenarios.holdings import TOTAL, Holdings, by_class, owner_column
from reporting.reports.scenarios.var_settings import USUAL_WINDOW, VarSettings
from valuation.scenarios.moves import Scenarios
from valuation.scenarios.returns import with_followers
from valuation.scenarios.risk_classes import changes_by_class
from valuation.scenarios.shocks import Shocked, shocked, unread_curves

Shocks = Sequence[tuple[str, Shock]]


def _standard_shocks(holdings: Holdings) -> Iterator[tuple[str, Shock]]:
    quoted = holdings.quoted
    classes = {
        kind for (curve, _), kind in zip(quoted.factors, quoted.classes, strict=True) if curve in holdings.needed
    }
    base, moves = holdings.base, list[tuple[str, str, str, str | None]]()
    moves += [(f"Rates {size}", "parallel", size, None) for size in ("+100bp", "-100bp")]
    moves += [("Steeper by 50bp", "twist", "50bp", None), ("Flatter by 50bp", "twist", "-50bp", None)]
    if "fx" in classes and any(base in (curve[:3], curve[3:]) for curve in holdings.needed):
        moves += [(f"{base} {size}", "fx", size, base) for size in ("+10%", "-10%")]
    if "credit" in classes:
        moves += [(f"Spreads {size}", "spread", size, None) for size in ("+50%", "-25%")]
    if "volatility" in classes:
        moves += [(f"Volatility {size}", "volatility", size, None) for size in ("+25%", "-25%")]
    reference, needed = holdings.market.reference, [f for f in quoted.factors if f.curve in holdings.needed]
    if any(find_curve(curve, reference)[1].is_price(tenor) for curve, tenor in needed):
        moves += [(f"Prices {size}", "price", size, None) for size in ("+20%", "-20%")]
    if any(curve.startswith(INFLATION) for curve, _ in needed):
        moves += [(f"Inflation {size}", "inflation", size, None) for size in ("+50bp", "-50bp")]
    for name, kind, size, curve in moves:
        sized = {"relative_size" if size.endswith("%") else "size": size}
        yield name, Shock.read({"scenario": name, "shock": kind, "curve": curve, **sized})


def _followed(holdings: Holdings, scenarios: Shocked, window: int | None) -> Floats:
    fewest = window or VarSettings(method="delta").shortest_window
    returns, quoted = holdings.history.latest(window or USUAL_WINDOW, fewest).returns, holdings.quoted
    rows = zip(quoted.returns(scenarios.changes), scenarios.is_shocked, strict=True)
    return quoted.changes(np.array([with_followers(returns, *row) for row in rows]))


def _replayed(holdings: Holdings, periods: Sequence[tuple[int, int]], notes: list[str]) -> Shocked:
    for first, last in periods:
        if not first < last <= holdings.close.day:
            raise RefusedError(
                f"--replay: {iso(first)} to {iso(last)} must run forward, and end by the close, {holdings.close.date}."
            )
    moves = [holdings.history.between(first, last) for first, last in periods]
    notes += dict.fromkeys(note for move in moves for note in move.notes(holdings.quoted, holdings.needed))
    changes = holdings.quoted.changes(np.concatenate([move.returns for move in moves]))
    names = [f"{iso(first)} to {iso(last)}" for first, last in periods]
    return Shocked(names, changes, np.ones(changes.shape, dtype=bool), [[] for _ in names])


def _pnl_by_class(holdings: Holdings, changes: Floats, defaults: list[list[str]]) -> tuple[list[str], Floats]:
    parts = changes_by_class(holdings.quoted, changes, holdings.market)
    parts |= {"default": np.zeros_like(changes)} if any(defaults) else {}
    failing = [names if part in ("default", TOTAL) else [] for part in (TOTAL, *parts) for names in defaults]
    return by_class(parts, changes, lambda rows: holdings.revalued_pnl(Scenarios(holdings.quoted, rows, failing)))


def stress_report(
    holdings: Holdings,
    by: str,
    shocks: Shocks | None,
    periods: Sequence[tuple[int, int]],
    follow: bool,
    window: int | None,
) -> Report:
    if window and not follow:
        raise RefusedError("--window: goes with --follow. Give both or neither.")
    if follow and periods and not shocks:
        raise RefusedError("--follow: a replay moves every quote already. Leave it out.")
    found, notes = list[Shocked](), list[str]()
    if shocks and (unread := unread_curves(shocks, holdings.quoted.by_curve, holdings.market)):
        holdings.include(unread)
    if shocks or not periods:
        found.append(shocked(shocks or list(_standard_shocks(holdings)), holdings.quoted, holdings.market))
        found[0] = found[0]._replace(changes=_followed(holdings, found[0], window)) if follow else found[0]
    found += [_replayed(holdings, periods, notes)] if periods else []
    names, defaults = [n for part in found for n in part.names], [d for part in found for d in part.defaults]
    changes = np.concatenate([part.changes for part in found])
    if by == "class":
        owners, pnl = _pnl_by_class(holdings, changes, defaults)
    else:
        owners, pnl = holdings.owners, holdings.revalued_pnl(Scenarios(holdings.quoted, changes, defaults))
    rows = [
        (name, owner, amount)
        for name, amounts in zip(names, np.vstack([pnl, pnl.sum(axis=0)]).T, strict=True)
        for owner, amount in zip([*owners, TOTAL], cells(amounts), strict=True)
        if owner == TOTAL or round(amount or 0, 2)
    ]
    layout = [Column("scenario"), Column(owner_column(by)), Column("pnl", "value")]
    title = f"Stress P&L at {holdings.close.date}, in {holdings.base}" + "; other quotes follow the shocks" * follow
    return Report(title, layout, rows, [*holdings.notes(), *notes], needs_attention=holdings.is_estimated)
