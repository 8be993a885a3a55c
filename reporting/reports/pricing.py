"""Valuing trades that are not booked."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from booking.new.submission import Checked, Submission, check_all
from lifecycle.close.mark_details import MarkDetails, mark_models
from marketdata.quotes.rates import IndexQuotes
from marketdata.quotes.registry import find_curve
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.errors import Problem, RefusedError
from products.registry import ticket_type
from reporting.cells import value_cells
from reporting.report import Column, Report, columns
from reporting.reports.fair_values import PLAIN_NUMBERS, Quoted, fair_values, pricer_of
from reporting.reports.figures import FIGURE_COLUMNS, figure_rows, figures_of
from valuation.families.rates.convexity import NO_CONVEXITY
from valuation.market.market import Market
from valuation.market.quote_moves import BASIS_POINT, Factor, with_quotes_moved
from valuation.portfolio.forward_valuing import Funding
from valuation.portfolio.pricer import PortfolioPricer, Valuation

MOST_TRADES = 100_000
_NO_RATE = ": rate: is required. Add it."
_NOT_FUNDED = "is not valued forward, since it is more than a list of flows in its own currency."


def _shifted(market: Market, shift: float) -> Market:
    quotes = dict(market.snapshot.quotes)
    for name, found in quotes.items():
        if isinstance(find_curve(name, market.reference)[1], IndexQuotes):
            moved = {
                tenor: value + (-100 * shift if tenor.startswith("FUT:") else shift)
                for tenor, value in found.values.items()
            }
            quotes[name] = found._replace(values=moved)
    return market.with_data(quotes=quotes)


def _volatilities(market: Market, curve: str) -> list[Factor]:
    family = find_curve(curve, market.reference)[1]
    return [Factor(curve, tenor) for tenor in market.quotes(curve) if family.is_volatility(tenor)]


def _own_columns(pricer: PortfolioPricer, market: Market, base: str, valuation: Valuation) -> dict[Column, list[Any]]:
    """Those that only options have: vega, the model and its error, and each figure that is not a series."""
    found: dict[Column, list[Any]] = defaultdict(lambda: [None] * len(pricer))
    details = MarkDetails()
    details.add(pricer, market, ~np.isnan(valuation.pv))
    models = mark_models(details.written().get("models"))
    for row, trade_id in enumerate(pricer.portfolio.ids if models else ()):
        model, error = models.get(trade_id, (None, None))
        found[Column("model", is_detail=True)][row] = model
        if error is not None:
            found[Column("standard_error", "value")][row] = error
    read = {name for trace in valuation.traces for name, quotes in trace.quotes.items() if quotes}
    volatilities = [quote for name in sorted(read) for quote in _volatilities(market, name)]
    if volatilities:
        moved = (with_quotes_moved(market, dict.fromkeys(volatilities, move)) for move in (0.1, 0))
        up, level = (pricer.in_base(market, base, pricer.present_values(shifted)) for shifted in moved)
        found[Column("vega", "value", "all")] = value_cells((up - level) * 10)
    for row, column, date, value in figures_of(pricer, market):
        if date is None:
            found[column][row] = value
    return found


def _checked(submissions: list[Submission], market: Market) -> tuple[list[Checked], set[int]]:
    """Also gives the rows that came without a rate, and have a first guess for now."""
    trades, lacks_rate, problems = list[Checked](), set[int](), list[str]()
    for row, submission in enumerate(submissions):
        # An enquiry has no id, counterparty or book yet.
        values = {"trade_id": str(row + 1), "trade_date": iso(market.day), "counterparty": "-", "book": "-"}
        values |= submission.values
        faults: list[str] = []
        trades += check_all([submission._replace(values=values)], market.reference, faults)
        if "rate_steps" not in values and any(fault.endswith(_NO_RATE) for fault in faults):
            lacks_rate.add(row)
            guess = ticket_type(values["product"]).FIRST_GUESS if "legs" not in values else "0"
            trades += check_all([submission._replace(values=values | {"rate": guess})], market.reference, problems)
        else:
            problems += faults
    if problems:
        raise RefusedError(*problems)
    return trades, lacks_rate


def _with_sound_rights(pricer: PortfolioPricer, trades: list[Checked]) -> PortfolioPricer:
    """A right that could not be booked would otherwise be priced as if it were not there."""
    if faults := sorted(pricer.faults()):
        raise RefusedError(*(Problem(fault, place=trades[row].place) for row, fault in faults))
    return pricer


def _solved_columns(
    prefix: str, quoted: list[Quoted], fair: Floats, always: Iterable[str] = ()
) -> dict[Column, list[Any]]:
    """One for each kind of quote."""
    found = {}
    for name in dict.fromkeys([*always, *(trade.field for trade in quoted if trade.field)]):
        column = [
            None if t.field != name or v != v else round(v, 12) for t, v in zip(quoted, fair.tolist(), strict=True)
        ]
        is_empty = all(cell is None for cell in column)
        found[Column(prefix + name, "number" if name in PLAIN_NUMBERS else "rate", is_detail=is_empty)] = column
    return found


def _funded_columns(
    pricer: PortfolioPricer, quoted: list[Quoted], market: Market, funding: Funding
) -> tuple[dict[Column, list[Any]], Floats]:
    """Also each trade's funded value."""
    balance, value = funding.final_balances(pricer, market)
    as_given = funding.present_values(pricer_of((trade.terms for trade in quoted), market), market)
    fair = fair_values(quoted, as_given, market, funding.present_values)
    found = {
        Column("final_balance", "value"): value_cells(balance),
        Column("funded_pv", "value", "by_currency"): value_cells(value),
    }
    return found | _solved_columns("funded_fair_", quoted, fair), value


def _unadjusted(pricer: PortfolioPricer, market: Market) -> list[str]:
    return [
        f"Warning: {pricer.portfolio.ids[legs.block.trade[leg]]}: {alert.message}"
        for legs in pricer.pricers
        for leg, alert in legs.alerts(market)
        if alert.kind == NO_CONVEXITY
    ]


def price_report(
    submissions: list[Submission], market: Market, base: str, figures: bool = False, funding: Funding | None = None
) -> Report:
    if not submissions:
        raise RefusedError("there are no trades to price. Give a file with at least one.")
    if len(submissions) > MOST_TRADES:
        raise RefusedError(f"{len(submissions):,} trades are more than the limit of {MOST_TRADES:,}. Split the file.")
    trades, lacks_rate = _checked(submissions, market)
    quoted, terms = [Quoted(trade) for trade in trades], [trade.terms for trade in trades]
    as_given = _with_sound_rights(pricer_of(terms, market), trades).present_values(market)
    fair, unpriced = fair_values(quoted, as_given, market), []
    for row in sorted(lacks_rate):
        if at_fair := quoted[row].at(fair[row], market):
            terms[row] = at_fair
        elif not np.isnan(as_given[row]):
            unpriced.append(f"{trades[row].place}: rate: no rate makes this trade worth nothing. Check its dates.")
    if unpriced:
        raise RefusedError(*unpriced)
    pricer = pricer_of(terms, market)
    valuation = pricer.value(market)
    with market.traced() as conversions:
        pv_base = pricer.in_base(market, base, valuation.pv)
    moved = (_shifted(market, shift) for shift in (BASIS_POINT / 10, -BASIS_POINT / 10))
    up, down = (pricer.in_base(market, base, pricer.present_values(shifted)) for shifted in moved)
    found = pricer.problems(market, valuation, np.isnan(pv_base))
    notes = [
        f"{pricer.portfolio.ids[row]}: {problem.message.replace('run eod', 'price it')}"
        for row in np.flatnonzero(np.isnan(pv_base)).tolist()
        for problem in found.get(row) or conversions.problems
    ]
    is_incomplete, warnings = bool(notes), _unadjusted(pricer, market)
    if figures:
        title, listed = f"Figures on {iso(market.day)}", figure_rows(pricer, market)
        return Report(title, FIGURE_COLUMNS, listed, notes + warnings, needs_attention=is_incomplete)
    more, geared = _solved_columns("fair_", quoted, fair, ("rate", "spread")), [q.by_gearing() for q in quoted]
    more |= _solved_columns("fair_", geared, fair_values(geared, as_given, market))
    if funding:
        funded, value = _funded_columns(pricer, quoted, market, funding)
        more |= funded
        for row in np.flatnonzero(np.isnan(value) & ~np.isnan(valuation.pv)).tolist():
            warnings.append(f"Warning: {pricer.portfolio.ids[row]}: {_NOT_FUNDED}")
    more |= _own_columns(pricer, market, base, valuation)
    values = (value_cells(column) for column in (valuation.pv, pv_base, pricer.accrued(market), (up - down) * 5))
    currencies = [version.currency for version in pricer.portfolio.versions]
    rows = list(zip(pricer.portfolio.ids, currencies, *values, *more.values(), strict=True))
    layout = [
        *columns("text", "trade_id currency"),
        Column("pv", "value", "by_currency"),
        Column("pv_base", "value", "all"),
        Column("accrued", "value", "by_currency"),
        Column("dv01", "value", "all"),
        *more,
    ]
    title = f"Prices on {iso(market.day)}, base currency {base}"
    return Report(title, layout, rows, notes + warnings, needs_attention=is_incomplete)
