"""The risk report."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from marketdata.quotes.credit import RECOVERY, entity_of
from marketdata.quotes.rates import SPOT
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from persistence.journal.view import View
from persistence.queries.trade_queries import Selection
from products.core.arrays import Floats, Ints
from products.core.errors import RefusedError, suggestion
from products.families.credit.legs import CURVE_PREFIX
from products.reference.catalogue import Reference
from reporting.report import Column, Report, columns
from reporting.reports.closed import close_on
from reporting.reports.risk.positions import CloseInputs, Positions
from valuation.market.market import Market
from valuation.risk.deltas import DEFAULT, TRANSLATION
from valuation.risk.hedges import FUTURE_NOTIONAL, curve_currency, instrument_deltas
from valuation.risk.market import BASIS_POINT
from valuation.risk.measures import PIVOT_YEARS, node_risks, parallel_risks, thetas

ALL_RATES, ALL_CREDIT = "ALL RATES", "ALL CREDIT"
LONGEST_THETA_DAYS = 366

Key = tuple[str, ...]
Amounts = Iterator[tuple[Key, Ints, list[Floats]]]  # a key, the trades that have it, and a column for each amount


@dataclass(frozen=True)
class _Context:
    base: str
    days: int


def _par(positions: Positions, context: _Context) -> Amounts:
    yield from (
        (f, rows, [deltas]) for f, rows, deltas in positions.stored_deltas() if f.tenor not in (TRANSLATION, DEFAULT)
    )


def _vega(positions: Positions, context: _Context) -> Amounts:
    reference = positions.market.reference
    for (curve, tenor), rows, deltas in positions.stored_deltas():
        if find_curve(curve, reference)[1].is_volatility(tenor):
            yield (curve, tenor), rows, [deltas]


def _class_of(curve: str, reference: Reference) -> str:
    return find_curve(curve, reference)[1].RISK_CLASS


def _fx(positions: Positions, context: _Context) -> Amounts:
    for (pair, tenor), rows, deltas in positions.stored_deltas():
        if tenor in (SPOT, TRANSLATION):
            yield (pair,), rows, [deltas, deltas / BASIS_POINT * positions.market.quotes(pair)[SPOT] / 100]


def _default(positions: Positions, context: _Context) -> Amounts:
    for (curve, tenor), rows, jumps in positions.stored_deltas():
        if tenor == DEFAULT:
            yield (curve.removeprefix(CURVE_PREFIX),), rows, [jumps]


def _by_node(*names: str) -> Callable[[Positions, _Context], Amounts]:
    def amounts(positions: Positions, context: _Context) -> Amounts:
        for risk in node_risks(positions.pricer, positions.market, context.base):
            for node, factor in enumerate(risk.factors):
                yield factor, risk.trades, [getattr(risk, name)[:, node] for name in names]

    return amounts


def _parallel(positions: Positions, context: _Context) -> Amounts:
    market, rotations = positions.market, dict[str, Floats]()
    for (curve, tenor), rows, deltas in positions.stored_deltas():
        if tenor not in (TRANSLATION, DEFAULT, RECOVERY) and _class_of(curve, market.reference) in ("rates", "credit"):
            rotations.setdefault(curve, np.zeros(len(positions.marks)))[rows] += deltas * (
                years_to(tenor, market.day) - PIVOT_YEARS
            )
    groups = {curve: [curve] for curve in rotations}
    groups[ALL_RATES] = [curve for curve in rotations if market.reference.has("indices", curve)]
    groups[ALL_CREDIT] = [curve for curve in rotations if entity_of(curve)]
    for name, curves in groups.items():
        if curves:
            rotation = np.sum([rotations[curve] for curve in curves], axis=0)
            yield (
                (name,),
                np.arange(len(rotation)),
                [*parallel_risks(positions.pricer, market, context.base, curves), rotation],
            )


def _theta(positions: Positions, context: _Context) -> Amounts:
    amounts = thetas(positions.pricer, positions.market, context.base, context.days)
    for currency, rows in positions.pricer.rows_by_currency.items():
        yield (currency,), rows, [column[rows] for column in amounts]


@dataclass(frozen=True)
class _Measure:
    title: str
    keys: str
    amounts: str
    compute: Callable[[Positions, _Context], Amounts]
    adds_up: bool = True


MEASURES = {
    "delta": _Measure("Delta to each quote", "curve tenor", "delta", _par),
    "vega": _Measure("Vega to each quote", "curve tenor", "vega", _vega, adds_up=False),
    "zero": _Measure("Delta to zero rates", "curve tenor", "delta equivalent_cash", _by_node("zero", "cash")),
    "forward": _Measure("Delta to forward rates", "curve tenor", "delta", _by_node("forward")),
    "parallel": _Measure("Parallel risk", "curve", "dv01 gamma rotation", _parallel, adds_up=False),
    "theta": _Measure("Theta", "currency", "theta theta_forwards", _theta),
    "hedge": _Measure("Hedges", "curve tenor", "delta", _par, adds_up=False),
    "fx": _Measure("FX risk", "curve", "delta one_percent", _fx, adds_up=False),
    "default": _Measure("Jump to default", "entity", "jump_to_default", _default, adds_up=False),
}
_OWNER_COLUMNS = {None: "", "trade": "trade_id", "book": "book"}


def _add(
    sums: dict[tuple[Key, Key], Any], owners: list[str] | None, key: Key, rows: Ints, amounts: list[Floats]
) -> None:
    table = np.column_stack(amounts)
    if owners is None:
        sums[(), key] = sums[(), key] + table.sum(axis=0)
        return
    for row in np.flatnonzero(table.any(axis=1)).tolist():
        owner = (owners[rows[row]],)
        sums[owner, key] = sums[owner, key] + table[row]


def risk_report(
    view: View, selection: Selection, day: int | None, by: str | None, name: str, days: int | None
) -> Report:
    if name not in MEASURES:
        raise RefusedError(f"--measure: {name[:60]!r} is not a measure. {suggestion(name, MEASURES)}")
    if by not in _OWNER_COLUMNS:
        raise RefusedError(f"--by: {str(by)[:60]!r} is neither trade nor book.")
    if days is not None and (name != "theta" or not 1 <= days <= LONGEST_THETA_DAYS):
        raise RefusedError(f"--days: goes with --measure theta, and is from 1 to {LONGEST_THETA_DAYS}.")
    inputs, measure, context = CloseInputs(view), MEASURES[name], _Context(view.base_currency, days or 1)
    close = close_on(inputs.closes, day)
    sums: dict[tuple[Key, Key], Any] = defaultdict(float)
    for positions in inputs.positions(close, selection):
        owners = {None: None, "trade": positions.marks.trade_id.tolist(), "book": positions.books}[by]
        for key, rows, amounts in measure.compute(positions, context):
            _add(sums, owners, key, rows, amounts)

    found = sorted(
        sums.items(), key=lambda item: (item[0][0], item[0][1][0], years_to(item[0][1][-1], close.day), item[0][1])
    )
    table = [
        [*owner, *key, *(_cell(v) for v in values.tolist())]
        for (owner, key), values in found
        if np.round(values, 6).any()
    ]
    adds_up = measure.adds_up and (name != "delta" or _share_a_unit({str(row[-3]) for row in table}, view.reference))
    layout = [
        *columns("text", f"{_OWNER_COLUMNS[by]} {measure.keys}"),
        *columns("value", measure.amounts, "all" if adds_up else None),
    ]
    if name == "hedge":
        table = _with_hedges(table, inputs.markets(close).on(close.day), context.base)
        layout += [Column("currency"), *columns("value", "equivalent hedge hedge_contracts")]
    horizon = f" over {context.days} day{'s' * (context.days > 1)}" * (name == "theta")
    notes = [f"{close.blocked:,} blocked trades count as last valued, or not at all. See 'swapbook report exceptions'."]
    return Report(
        f"{measure.title}{horizon} at {close.date}, in {context.base}", layout, table, notes * bool(close.blocked)
    )


def _share_a_unit(curves: set[str], reference: Reference) -> bool:
    return {_class_of(curve, reference) for curve in curves} in ({"rates"}, {"credit"})


def _cell(value: float) -> float | None:
    return round(value, 6) + 0.0 if value == value else None


def _with_hedges(table: list[list[Any]], market: Market, base: str) -> list[list[Any]]:
    """A quote moves only its own instrument, so each is hedged alone."""
    curves = {row[-3] for row in table if _class_of(row[-3], market.reference) == "rates"}
    own = {curve: instrument_deltas(market, curve, base) for curve in curves}
    hedged = []
    for row in table:
        curve, tenor, delta = row[-3:]
        if tenor in own.get(curve, ()):
            equivalent = float(delta / own[curve][tenor])
            contracts = _cell(-equivalent / FUTURE_NOTIONAL) if tenor.startswith("FUT:") else None
            hedged.append([*row, curve_currency(market, curve), _cell(equivalent), _cell(-equivalent), contracts])
    return hedged
