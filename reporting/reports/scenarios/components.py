"""The principal components of each curve's daily moves."""

from lifecycle.market.quote_history import QuoteHistory
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from persistence.journal.view import View
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.report import Column, Report, columns
from reporting.reports.scenarios.var_settings import USUAL_WINDOW, VarSettings
from valuation.market.market import Market
from valuation.scenarios.moves import Quoted
from valuation.scenarios.returns import principal_components

_SHOWN = 3  # level, slope and curvature


def _chosen_curves(market: Market, curve: str | None) -> list[str]:
    try:
        wanted = find_curve(curve, market.reference)[0] if curve else None
    except ValueError as error:
        raise RefusedError(f"--curve: {error}") from None
    quoted = sorted(market.snapshot.quotes)
    found = [name for name in quoted if (name == wanted if wanted else market.reference.has("indices", name))]
    if not found:
        raise RefusedError(f"there are no {wanted or 'rate'} quotes for {iso(market.day)}. Check --date.")
    return found


def components_report(view: View, market: Market, curve: str | None, settings: VarSettings) -> Report:
    rows, notes = [], []
    for name in _chosen_curves(market, curve):
        quoted = Quoted.of(market, [name])
        fewest = settings.window or settings.shortest_window
        history = QuoteHistory(view, quoted, [name], market.day).latest(settings.window or USUAL_WINDOW, fewest)
        components = principal_components(quoted.first_order_changes(history.returns) / quoted.units)
        order = sorted(quoted.columns.items(), key=lambda item: years_to(item[0].tenor, market.day))
        window = len(history), iso(history.days[0]), iso(history.days[-1])
        for number, (size, loadings, share) in enumerate(zip(*components, components.shares[:_SHOWN], strict=False), 1):
            figures = ((tenor, float(loadings[at]), float(size * loadings[at])) for (_, tenor), at in order)
            rows += [(name, number, t, round(x, 6), round(move, 6), round(share, 8), *window) for t, x, move in figures]
        notes += history.notes(quoted, [name])
    layout = [
        Column("curve"),
        Column("component", "integer"),
        Column("tenor"),
        *columns("number", "loading daily_move"),
        Column("variance_share", "rate"),
        Column("window_days", "integer"),
        *columns("date", "window_start window_end", detail=True),
    ]
    return Report(f"Principal components at {iso(market.day)}; moves are in basis points", layout, rows, notes)
