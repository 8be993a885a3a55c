"""The curves of a day, for inspection."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from marketdata.quotes.credit import CreditQuotes
from marketdata.quotes.rates import SPOT, BasisQuotes, FxQuotes, IndexQuotes, basis_curve_name
from marketdata.quotes.registry import find_curve
from products.core.arrays import Days
from products.core.dates.days import iso, iso_dates
from products.core.errors import RefusedError, suggestion
from products.reference.catalogue import VEHICLE_CURRENCY
from reporting.report import Column, Report, columns
from valuation.market.curve import NodeCurve
from valuation.market.market import Market
from valuation.risk.market import quotes_in_node_order


def _curve_names(market: Market) -> list[str]:
    names = set()
    for name, quotes in market.snapshot.quotes.items():
        family = find_curve(name, market.reference)[1]
        if isinstance(family, IndexQuotes | BasisQuotes | CreditQuotes):
            names.add(name)
        elif isinstance(family, FxQuotes) and set(quotes.values) - {SPOT}:
            names.add(basis_curve_name(name[3:] if name.startswith(VEHICLE_CURRENCY) else name[:3]))
    return sorted(names)


def _rows(market: Market, name: str, curve: NodeCurve, step: int | None) -> Iterator[tuple[Any, ...]]:
    quotes = dict(zip(curve.node_days.tolist(), quotes_in_node_order(curve.plan), strict=True))
    days: Days = (
        np.union1d(curve.node_days, np.arange(market.day + step, curve.node_days[-1], step))
        if step
        else curve.node_days
    )
    logs, years = curve.log_discount(days), (days - market.day) / 365
    numbers = np.exp(logs), -logs / years, -np.diff(logs, prepend=0.0) / np.diff(years, prepend=0.0)
    for day, date, *values in zip(
        days.tolist(), iso_dates(days), *(np.round(n, 14).tolist() for n in numbers), strict=True
    ):
        quote = quotes.get(day)
        quoted = (quote.tenor, market.quotes(quote.curve)[quote.tenor]) if quote else (None, None)
        yield name, *quoted, date, *values, market.settings.of(name).interpolation


def curves_report(market: Market, only: str | None, step: int | None) -> Report:
    names = _curve_names(market)
    if not names:
        raise RefusedError(f"there are no quotes of curves for {iso(market.day)}. Load them, or give another --date.")
    if only and not (chosen := [name for name in names if name.upper() == only.upper()]):
        raise RefusedError(f"--curve: {only[:100]!r} is not quoted on {iso(market.day)}. {suggestion(only, names)}")
    if step is not None and not 1 <= step <= 3660:
        raise RefusedError("--days: must be from 1 to 3,660.")
    rows: list[tuple[Any, ...]] = []
    with market.traced() as trace:
        for name in chosen if only else names:
            if isinstance(curve := market.curve(name), NodeCurve):
                rows += _rows(market, name, curve, step)
    layout = [
        *columns("text", "curve tenor"),
        Column("quote", "number"),
        Column("date", "date"),
        Column("discount_factor", "number"),
        *columns("rate", "zero_rate forward_rate"),
        Column("interpolation"),
    ]
    notes = [problem.message for problem in trace.problems]
    return Report(f"Curves on {iso(market.day)}", layout, rows, notes, needs_attention=bool(notes))
