"""The curves report: each curve's nodes, with their quotes, discount factors, and zero and forward rates.

Rates are continuously compounded, on ACT/365F. A forward rate runs from the row before.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from marketdata.quotes.credit import CreditQuotes
from marketdata.quotes.cross_currency_basis import linked_currencies
from marketdata.quotes.discount_factors import as_given
from marketdata.quotes.rates import BasisQuotes, IndexQuotes, basis_curve_name
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenor_basis import basis_indices
from products.core.arrays import Days
from products.core.dates.days import iso, iso_dates
from products.core.errors import RefusedError, suggestion
from products.reference.catalogue import VEHICLE_CURRENCY
from reporting.inputs.request import ReportRequest
from reporting.options.risk import CurvesOptions
from reporting.report import Column, Report, Row, columns
from valuation.curves.basis_curve import sparse_basis_notes
from valuation.curves.plans import left_out_notes, plan_of
from valuation.market.curve import NodeCurve
from valuation.market.market import Market
from valuation.market.quote_moves import Factor

_DECIMALS = 14
_LAYOUT = (
    *columns("text", "curve tenor"),
    Column("quote", "number"),
    Column("date", "date"),
    Column("discount_factor", "number"),
    *columns("rate", "zero_rate forward_rate"),
    Column("interpolation"),
)


def run(request: ReportRequest, options: CurvesOptions) -> Report:
    return curves_report(request.outlook.market, options.curve, options.days)


def curves_report(market: Market, only: Sequence[str], step_days: int | None) -> Report:
    """Of every curve that is quoted, or `only` some. With `step_days`, there are also rows between the nodes."""
    names = _chosen_curves(market, only)
    rows: list[Row] = []
    left_out: list[str] = []
    with market.traced() as trace:
        for name in names:
            curve = market.curve(name)
            if isinstance(curve, NodeCurve):
                rows += _rows(market, name, curve, step_days)
                left_out += [*left_out_notes(name, curve), *sparse_basis_notes(market, name)]
    problems = [problem.message for problem in trace.problems]
    return Report(f"Curves on {iso(market.day)}", _LAYOUT, rows, [*problems, *left_out], needs_attention=bool(problems))


def quotes_of_nodes(market: Market, name: str) -> dict[tuple[str, float], Factor]:
    """By the report's tenor and quote, the stored quote behind each node. It may be another curve's."""
    curve = market.curve(name)
    plan = plan_of(curve) if isinstance(curve, NodeCurve) else None
    return {_quoted(market, pillar.quote): pillar.quote for pillar in plan.pillars} if plan else {}


def _chosen_curves(market: Market, only: Sequence[str]) -> list[str]:
    names = curve_names(market)
    date = iso(market.day)
    if not names:
        raise RefusedError(f"there are no quotes of curves for {date}. Load them, or give another `date`.")
    if not only:
        return names
    quoted = {name.upper() for name in names}
    for name in only:
        if name.upper() not in quoted:
            raise RefusedError(f"{name[:100]!r} is not quoted on {date}. {suggestion(name, names)}", field="curve")
    wanted = {name.upper() for name in only}
    return [name for name in names if name.upper() in wanted]


def curve_names(market: Market) -> list[str]:
    """Of the curves that the day's quotes are for. None is built.

    FX forward points and cross-currency swaps build the basis curves of their currencies, but for the dollar.
    """
    names = set()
    for name in market.snapshot.quotes:
        family = find_curve(name, market.reference)[1]
        if isinstance(family, IndexQuotes | BasisQuotes | CreditQuotes):
            names.add(name)
        elif indices := basis_indices(name, market.reference):
            names.update(indices)
        elif name in market.quoted_links:
            currencies = linked_currencies(name, market.reference) or ()
            names.update(basis_curve_name(code) for code in currencies if code != VEHICLE_CURRENCY)
    return sorted(names)


def _rows(market: Market, name: str, curve: NodeCurve, step_days: int | None) -> Iterator[Row]:
    plan = plan_of(curve)
    assert plan is not None  # a curve of quotes is always fitted
    quotes_of_day: dict[int, list[Factor]] = defaultdict(list)
    for pillar in plan.pillars:
        quotes_of_day[pillar.day].append(pillar.quote)
    turn_starts = [pillar.turn_start for pillar in plan.pillars if pillar.turn_start and pillar.turn_start > market.day]
    days: Days = np.unique([*quotes_of_day, *turn_starts])
    if step_days:
        days = np.union1d(days, np.arange(market.day + step_days, days[-1], step_days))
    log_discount = curve.log_discount(days)
    years = (days - market.day) / 365
    zero_rates = -log_discount / years
    forward_rates = -np.diff(log_discount, prepend=0.0) / np.diff(years, prepend=0.0)
    figures = (np.round(figure, _DECIMALS).tolist() for figure in (np.exp(log_discount), zero_rates, forward_rates))
    interpolation = market.settings.of(name).interpolation
    for day, date, *values in zip(days.tolist(), iso_dates(days), *figures, strict=True):
        for quote in quotes_of_day[day]:
            yield name, *_quoted(market, quote), date, *values, interpolation
        if not quotes_of_day[day]:
            yield name, None, None, date, *values, interpolation


def _quoted(market: Market, quote: Factor) -> tuple[str, float]:
    """The tenor and value, as they were loaded. A basis swap between two indices is told from an outright by name."""
    stored = market.snapshot.quotes[quote.curve]
    tenor = f"{quote.curve} {quote.tenor}" if basis_indices(quote.curve, market.reference) else quote.tenor
    return tenor, as_given(quote.tenor, stored.values[quote.tenor], stored.day)
