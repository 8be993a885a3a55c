"""The models report: the parameters of each index's Hull-White model and LIBOR market model, and how well they fit."""

from collections.abc import Callable, Iterator, Mapping
from math import isnan, nan
from typing import NamedTuple

from marketdata.quotes.models import HULL_WHITE, MARKET_MODEL, MARKET_MODEL_DEFAULTS, MEAN_REVERSION, SIGMA
from marketdata.quotes.volatility import CAP_VOLATILITY, SWAPTION_VOLATILITY
from products.core.dates.days import iso
from products.core.errors import RefusedError, suggestion
from reporting.cells import value_cell
from reporting.inputs.request import ReportRequest
from reporting.options.risk import ModelsOptions
from reporting.report import Column, Report, columns
from valuation.market.market import Market
from valuation.models.hull_white.fit import hull_white, hull_white_fit

_DECIMALS = 10
_LAYOUT = (
    *columns("text", "index model item source"),
    Column("until", "date"),
    *columns("number", "value quote error"),
)


class _Item(NamedTuple):
    """A parameter of a model, or an instrument that it is calibrated to."""

    name: str
    source: str
    until: str | None  # the end of the step that a piecewise parameter holds for
    value: float | None
    quote: float | None
    error: float | None = None


def _hull_white_parameter(name: str, until: str | None, value: float, quotes: Mapping[str, float]) -> _Item:
    if name in quotes:
        source = "quoted"
    elif isnan(value):
        source = "missing"
    else:
        source = "fitted"
    return _Item(name, source, until, value_cell(value, _DECIMALS), value_cell(quotes.get(name, nan), _DECIMALS))


def _hull_white_items(market: Market, index: str) -> Iterator[_Item]:
    quotes = market.quotes(HULL_WHITE + index)
    fit = hull_white_fit(market, index)
    model = fit.model if fit else hull_white(market, index)
    yield _hull_white_parameter(MEAN_REVERSION, None, model.mean_reversion[0], quotes)
    step_ends = [*map(iso, model.changes.tolist()), None]
    for until, sigma in zip(step_ends, model.sigmas, strict=True):
        yield _hull_white_parameter(SIGMA, until, sigma, quotes)
    if not fit:
        return
    for point, quote, volatility in zip(fit.points, fit.quotes, fit.volatilities, strict=True):
        figures = (value_cell(figure, _DECIMALS) for figure in (volatility, quote, volatility - quote))
        yield _Item("x".join(point), "instrument", None, *figures)


def _market_model_items(market: Market, index: str) -> Iterator[_Item]:
    quotes = market.quotes(MARKET_MODEL + index)
    for name, default in MARKET_MODEL_DEFAULTS.items():
        source = "quoted" if name in quotes else "default"
        yield _Item(name, source, None, quotes.get(name, default), quotes.get(name))


class _Model(NamedTuple):
    prefixes: tuple[str, ...]  # of the curves whose quotes give an index this model
    items: Callable[[Market, str], Iterator[_Item]]


_MODELS = {
    "hull_white": _Model((HULL_WHITE, SWAPTION_VOLATILITY), _hull_white_items),
    "market_model": _Model((MARKET_MODEL, CAP_VOLATILITY), _market_model_items),
}


def run(request: ReportRequest, options: ModelsOptions) -> Report:
    market = request.outlook.market
    date = iso(market.day)
    title = f"Models on {date}"
    modelled = {
        (curve.removeprefix(prefix), name)
        for name, model in _MODELS.items()
        for prefix in model.prefixes
        for curve in market.snapshot.quotes
        if curve.startswith(prefix)
    }
    if not modelled:
        note = f"There are no HW:, LMM:, VOL: or CAPVOL: quotes for {date}, so no model of the curve is fitted."
        return Report(title, _LAYOUT, [], [note])
    indices = sorted({index for index, _ in modelled})
    for name in options.curve:
        if name.upper() not in indices:
            raise RefusedError(f"{name[:100]!r} has no model on {date}. {suggestion(name, indices)}", field="curve")
    only = {name.upper() for name in options.curve}
    with market.traced() as trace:
        rows = [
            (index, name, *item)
            for index, name in sorted(modelled)
            if not only or index in only
            for item in _MODELS[name].items(market, index)
        ]
    notes = [problem.message for problem in trace.problems]
    return Report(title, _LAYOUT, rows, notes, needs_attention=bool(notes))
