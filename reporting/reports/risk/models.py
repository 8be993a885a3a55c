"""The rate models of a day, for inspection: their parameters, and how well they fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from marketdata.quotes.models import HULL_WHITE, MARKET_MODEL, MARKET_MODEL_DEFAULTS, MEAN_REVERSION, SIGMA
from marketdata.quotes.volatility import CAP_VOLATILITY, SWAPTION_VOLATILITY
from products.core.dates.days import iso
from products.core.errors import RefusedError, suggestion
from reporting.report import Column, Report, columns
from valuation.market.market import Market
from valuation.models.hull_white_fit import hull_white, hull_white_fit

_COLUMNS = (
    *columns("text", "index model item source"),
    Column("until", "date"),
    *columns("number", "value quote error"),
)


def _numbers(*numbers: float) -> list[float | None]:
    return [round(float(number), 10) + 0.0 if np.isfinite(number) else None for number in numbers]


def _hull_white_rows(market: Market, index: str) -> Iterator[tuple[Any, ...]]:
    quotes, fit = market.quotes(HULL_WHITE + index), hull_white_fit(market, index)
    model = fit.model if fit else hull_white(market, index)
    ends = [*map(iso, model.changes.tolist()), None]
    sigmas = ((SIGMA, end, sigma) for end, sigma in zip(ends, model.sigmas, strict=True))
    for name, until, value in ((MEAN_REVERSION, None, model.mean_reversion[0]), *sigmas):
        source = "quoted" if name in quotes else "missing" if np.isnan(value) else "fitted"
        yield name, source, until, *_numbers(value, quotes.get(name, np.nan)), None
    for point, quote, volatility in zip(fit.points, fit.quotes, fit.volatilities, strict=True) if fit else ():
        yield "x".join(point), "instrument", None, *_numbers(volatility, quote, volatility - quote)


def _market_model_rows(market: Market, index: str) -> Iterator[tuple[Any, ...]]:
    quotes = market.quotes(MARKET_MODEL + index)
    for name, default in MARKET_MODEL_DEFAULTS.items():
        yield name, "quoted" if name in quotes else "default", None, quotes.get(name, default), quotes.get(name), None


_MODELS = {
    "hull_white": ((HULL_WHITE, SWAPTION_VOLATILITY), _hull_white_rows),
    "market_model": ((MARKET_MODEL, CAP_VOLATILITY), _market_model_rows),
}


def models_report(market: Market, only: str | None) -> Report:
    found = {
        (name.removeprefix(prefix), model)
        for model, (prefixes, _) in _MODELS.items()
        for prefix in prefixes
        for name in market.snapshot.quotes
        if name.startswith(prefix)
    }
    date, indices = iso(market.day), sorted({index for index, _ in found})
    if not found:
        note = f"There are no HW:, LMM:, VOL: or CAPVOL: quotes for {date}, so no model of the curve is fitted."
        return Report(f"Models on {date}", _COLUMNS, [], [note])
    if only and only.upper() not in indices:
        raise RefusedError(f"--curve: {only[:100]!r} has no model on {date}. {suggestion(only, indices)}")
    with market.traced() as trace:
        rows = [
            (index, model, *row)
            for index, model in sorted(found)
            if not only or index == only.upper()
            for row in _MODELS[model][1](market, index)
        ]
    notes = [problem.message for problem in trace.problems]
    return Report(f"Models on {date}", _COLUMNS, rows, notes, needs_attention=bool(notes))
