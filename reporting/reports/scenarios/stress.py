"""The stress report: P&L by full revaluation, under hypothetical shocks and under replays of history."""

from collections.abc import Iterator, Sequence

import numpy as np

from marketdata.files.scenario_files import Shock
from marketdata.quotes.inflation import INFLATION
from marketdata.quotes.registry import find_curve
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.cells import value_cells
from reporting.inputs.history import covariance_window
from reporting.inputs.request import ReportRequest
from reporting.options.kinds import Period
from reporting.options.scenarios import StressOptions
from reporting.report import Column, Report
from reporting.reports.scenarios.holdings import OWNER_COLUMNS, TOTAL, Holdings, pnl_by_risk_class
from valuation.scenarios.moves import Scenarios
from valuation.scenarios.returns import with_followers
from valuation.scenarios.risk_classes import changes_by_class
from valuation.scenarios.shocks import Shocked, shocked, unread_curves


def run(request: ReportRequest, options: StressOptions) -> Report:
    holdings = Holdings(request, request.close, options.by)
    parts: list[Shocked] = []
    replay_notes: list[str] = []
    if options.scenarios or not options.replay:
        parts.append(_hypothetical(holdings, options))
    if options.replay:
        replays, replay_notes = _replayed(holdings, options.replay)
        parts.append(replays)
    names = [name for part in parts for name in part.names]
    defaults = [entities for part in parts for entities in part.defaults]
    changes = np.concatenate([part.changes for part in parts])

    if options.by == "class":
        owners, pnl = _pnl_by_class(holdings, changes, defaults)
    else:
        owners = holdings.owners
        pnl = holdings.revalued_pnl(Scenarios(holdings.quoted, changes, defaults))
    rows = [
        (name, owner, amount)
        for name, amounts in zip(names, np.vstack([pnl, pnl.sum(axis=0)]).T, strict=True)
        for owner, amount in zip([*owners, TOTAL], value_cells(amounts), strict=True)
        if owner == TOTAL or round(amount or 0, 2)
    ]
    layout = [Column("scenario"), Column(OWNER_COLUMNS[options.by]), Column("pnl", "value")]
    title = f"Stress P&L at {holdings.close.date}, in {holdings.base}"
    if options.follow:
        title += "; other quotes follow the shocks"
    return Report(title, layout, rows, [*holdings.notes(), *replay_notes], needs_attention=holdings.is_estimated)


def _hypothetical(holdings: Holdings, options: StressOptions) -> Shocked:
    """The scenarios that were given, or else the standard set."""
    if options.scenarios:
        shocks = options.scenarios
        if unread := unread_curves(shocks, holdings.quoted.by_curve, holdings.market):
            holdings.include(unread)
    else:
        shocks = [(shock.scenario, shock) for shock in _standard_shocks(holdings)]
    scenarios = shocked(shocks, holdings.quoted, holdings.market)
    if options.follow:
        return scenarios._replace(changes=_with_followers(holdings, scenarios, options.window))
    return scenarios


def _shock(scenario: str, kind: str, size: str, curve: str | None = None) -> Shock:
    size_field = "relative_size" if size.endswith("%") else "size"
    return Shock.read({"scenario": scenario, "shock": kind, "curve": curve, size_field: size})


def _standard_shocks(holdings: Holdings) -> Iterator[Shock]:
    """Of rates always, and of each other kind of quote to which some trade has a delta."""
    quoted = holdings.quoted
    base = holdings.base
    reference = holdings.market.reference
    class_of = {
        factor: risk_class
        for factor, risk_class in zip(quoted.factors, quoted.classes, strict=True)
        if factor.curve in holdings.needed
    }
    classes = set(class_of.values())
    yield from (_shock(f"Rates {size}", "parallel", size) for size in ("+100bp", "-100bp"))
    yield _shock("Steeper by 50bp", "twist", "50bp")
    yield _shock("Flatter by 50bp", "twist", "-50bp")
    if "fx" in classes and any(base in (pair[:3], pair[3:]) for pair in holdings.needed):
        yield from (_shock(f"{base} {size}", "fx", size, base) for size in ("+10%", "-10%"))
    if "credit" in classes:
        yield from (_shock(f"Spreads {size}", "spread", size) for size in ("+50%", "-25%"))
    if "volatility" in classes:
        yield from (_shock(f"Volatility {size}", "volatility", size) for size in ("+25%", "-25%"))
    if any(find_curve(curve, reference)[1].is_price(tenor) for curve, tenor in class_of):
        yield from (_shock(f"Prices {size}", "price", size) for size in ("+20%", "-20%"))
    if any(curve.startswith(INFLATION) for curve, _ in class_of):
        yield from (_shock(f"Inflation {size}", "inflation", size) for size in ("+50bp", "-50bp"))


def _with_followers(holdings: Holdings, scenarios: Shocked, window: int | None) -> Floats:
    """The changes, once each quote that is not shocked has moved as history says that it would with those that are."""
    quoted = holdings.quoted
    history = covariance_window(holdings.history, window)
    returns = [
        with_followers(history.returns, shocks, is_shocked)
        for shocks, is_shocked in zip(quoted.returns(scenarios.changes), scenarios.is_shocked, strict=True)
    ]
    return quoted.changes(np.array(returns))


def _replayed(holdings: Holdings, periods: Sequence[Period]) -> tuple[Shocked, list[str]]:
    """A scenario for the move over each period, and notes on the quotes that history lacks."""
    close = holdings.close
    for first, last in periods:
        if not first < last <= close.day:
            raise RefusedError(
                f"{iso(first)} to {iso(last)} must run forward, and end by the close, {close.date}.", field="replay"
            )
    moves = [holdings.history.between(first, last) for first, last in periods]
    notes = dict.fromkeys(note for move in moves for note in move.notes(holdings.quoted, holdings.needed))
    changes = holdings.quoted.changes(np.concatenate([move.returns for move in moves]))
    names = [f"{iso(first)} to {iso(last)}" for first, last in periods]
    return Shocked(names, changes, np.ones(changes.shape, dtype=bool), [[] for _ in names]), list(notes)


def _pnl_by_class(holdings: Holdings, changes: Floats, defaults: list[list[str]]) -> tuple[list[str], Floats]:
    """Defaults are a class of their own, so they count there and in the whole scenario."""
    class_changes = changes_by_class(holdings.quoted, changes, holdings.market)
    if any(defaults):
        class_changes["default"] = np.zeros_like(changes)
    stacked_defaults = [
        entities if part in ("default", TOTAL) else [] for part in (TOTAL, *class_changes) for entities in defaults
    ]

    def revalued(stacked_changes: Floats) -> Floats:
        return holdings.revalued_pnl(Scenarios(holdings.quoted, stacked_changes, stacked_defaults))

    return pnl_by_risk_class(class_changes, changes, revalued)
