"""The components report: the first principal components of each curve's daily moves, in basis points."""

from collections.abc import Iterator, Sequence

from lifecycle.market.quote_history import QuoteHistory, QuoteReturns
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.inputs.history import covariance_window
from reporting.inputs.request import ReportRequest
from reporting.options.scenarios import ComponentsOptions
from reporting.report import Column, Report, Row, columns
from valuation.market.market import Market
from valuation.scenarios.moves import ScenarioQuotes
from valuation.scenarios.returns import principal_components

_SHOWN = 3  # level, slope and curvature
_LAYOUT = (
    Column("curve"),
    Column("component", "integer"),
    Column("tenor"),
    *columns("number", "loading daily_move"),
    Column("variance_share", "rate", percent_places=2),
    Column("window_days", "integer"),
    *columns("date", "window_start window_end", detail=True),
)


def run(request: ReportRequest, options: ComponentsOptions) -> Report:
    market = request.outlook.market
    rows: list[Row] = []
    notes: list[str] = []
    asked: Sequence[str | None] = options.curve or [None]
    for curve in dict.fromkeys(curve for name in asked for curve in _chosen_curves(market, name)):
        quoted = ScenarioQuotes.of(market, [curve])
        history = covariance_window(QuoteHistory(request.view, quoted, [curve], market.day), options.window)
        rows += _rows(quoted, history, market.day)
        notes += history.notes(quoted, [curve])
    return Report(f"Principal components at {iso(market.day)}; moves are in basis points", _LAYOUT, rows, notes)


def _chosen_curves(market: Market, curve: str | None) -> list[str]:
    """The one that is named, or else every rate curve."""
    try:
        wanted = find_curve(curve, market.reference)[0] if curve else None
    except ValueError as error:
        raise RefusedError(str(error), field="curve") from None
    quoted = sorted(market.snapshot.quotes)
    if wanted:
        chosen = [name for name in quoted if name == wanted]
    else:
        chosen = [name for name in quoted if market.reference.has("indices", name)]
    if not chosen:
        raise RefusedError(f"there are no {wanted or 'rate'} quotes for {iso(market.day)}. Check `date`.")
    return chosen


def _rows(quoted: ScenarioQuotes, history: QuoteReturns, day: int) -> Iterator[Row]:
    """A daily move is that of one standard deviation of the component."""
    components = principal_components(quoted.first_order_changes(history.returns) / quoted.units)
    by_maturity = sorted(quoted.columns, key=lambda factor: years_to(factor.tenor, day))
    window = len(history), iso(history.days[0]), iso(history.days[-1])
    shown = zip(*components, components.shares[:_SHOWN], strict=False)
    for number, (deviation, loadings, variance_share) in enumerate(shown, 1):
        for factor in by_maturity:
            loading = loadings[quoted.columns[factor]]
            figures = round(float(loading), 6), round(float(deviation * loading), 6), round(variance_share, 8)
            yield factor.curve, number, factor.tenor, *figures, *window
