"""Reading a counterparty's statement of trades, and turning it to our side."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from booking.files.trade_columns import trade_layout
from marketdata.tables.layout import Holds
from marketdata.tables.options import ReadOptions
from marketdata.tables.table import MOST_PROBLEMS, read_table
from operations.reconciliation.column_values import value_of
from products.core.errors import RefusedError
from products.core.notation import parse_name
from products.registry import TICKETS

_SYNONYMS = {
    "pv": "mtm,npv,mark,mark to market,market value,present value,valuation",
    "pv_currency": "mtm currency,valuation currency,pv ccy,mtm ccy",
    "currency": "ccy",
    "their_id": "counterparty ref,counterparty trade id,their ref,your ref,client ref",
}
# They hold the sender's own names for things, which need not agree with ours.
_OWN_NAMES = ("counterparty", "book", "version", "status")
# These follow from the terms and the value. They are in our own reports, which a counterparty may send back.
_DERIVED = ("outstanding", "accrued", "clean_pv", "pv_base", "valued_on", "model", "standard_error")
_NOT_COMPARED = frozenset((*_OWN_NAMES, *_DERIVED))
_MORE_COLUMNS: dict[str, Holds] = {"pv": "number"}
_MORE_COLUMNS |= dict.fromkeys(("pv_currency", "currency", "version", "status", *_DERIVED), "text")
_OF_MARKS = ("valued", "carried", "stale", "blocked")
_OPEN = ("live", "active", "open", "new", "amended", "confirmed", "cleared", *_OF_MARKS)
_CLOSED = ("cancelled", "canceled", "terminated", "matured", "expired", "exercised", "novated", "closed")
_REFERENCES = ("trade_id", "their_id")
_OTHER_SIDE = {"pay": "receive", "receive": "pay", "buy": "sell", "sell": "buy"}
_SIGNED = ("pv", "fee")


class StatedTrade(NamedTuple):
    their_id: str | None
    our_id: str | None
    terms: dict[str, Any]  # the cells that are filled, from our side
    uti: str | None
    pv: Any
    pv_currency: str | None


@dataclass(frozen=True)
class TradeStatement:
    name: str
    columns: tuple[str, ...]  # of terms
    trades: list[StatedTrade]
    notices: list[str]


def _turn(values: dict[str, Any]) -> None:
    if "direction" in values:
        values["direction"] = _OTHER_SIDE[values["direction"]]
    for name in _SIGNED:
        if name in values:
            values[name] = -values[name]
    if "rebalancing_payments" in values:
        values["rebalancing_payments"] = tuple((day, -cash) for day, cash in values["rebalancing_payments"])


def read_trade_statement(path: Path, options: ReadOptions, *, our_side: bool, our_ids: bool) -> TradeStatement:
    notices, problems, trades = list[str](), list[str](), list[StatedTrade]()
    layout = trade_layout(_MORE_COLUMNS, _SYNONYMS)
    table = read_table(path, layout, options, notices)
    columns = dict.fromkeys(column.name for column in table.columns if column.name)
    closed = 0
    for place, cells, faults in table:
        status = cells.get("status", _OPEN[0]).casefold()
        if status in _CLOSED:  # as good as not listed, so a trade that we still hold shows as only ours
            closed += 1
            continue
        if status not in _OPEN:
            problems.append(f"{place}: status: {status[:60]!r} is neither live nor closed. Map it with --mapping.")
        values: dict[str, Any] = {}
        problems += [f"{place}: {fault}" for fault in faults]
        for name, cell in cells.items():
            try:
                if name not in _NOT_COMPARED:
                    values[name] = parse_name(cell) if name in _REFERENCES else value_of(name, cell)
            except ValueError as error:
                problems.append(f"{place}: {name}: {error}")
        if len(problems) > MOST_PROBLEMS:
            problems.append(f"Stopped reading after {MOST_PROBLEMS:,} problems.")
            break
        if not our_side:
            _turn(values)
        columns |= dict.fromkeys(values)
        own, other, uti, pv, currency = (values.pop(n, None) for n in (*_REFERENCES, "uti", "pv", "pv_currency"))
        trades.append(StatedTrade(*((other, own) if our_ids else (own, other)), values, uti, pv, currency))
    if not columns.keys() & {*_REFERENCES, "uti", "notional"}:
        problems.append(f"{path}: has nothing to know a trade by. Add a trade_id, uti or notional column.")
    if problems:
        raise RefusedError(*problems)
    if closed:
        notices.append(f"{path}: rows left out, since their status says that the trade is over: {closed:,}.")
    if derived := [name for name in _DERIVED if name in columns]:
        notices.append(f"{path}: not compared: {', '.join(derived)}.")
    if unknown := sorted({trade.terms.get("product", "swap") for trade in trades} - TICKETS.keys()):
        notices.append(f"{path}: {unknown[0]!r} is not a product of ours. If it is their word for one, see --mapping.")
    of_terms = (name for name in columns if name not in (*_NOT_COMPARED, *_REFERENCES, "uti", "pv", "pv_currency"))
    return TradeStatement(path.name, tuple(of_terms), trades, notices)
