"""OpenGamma Strata's trade CSV. Its rates are in percent, and its dates have the day first."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import chain

from booking.files.strata_swaps import PAYS_FIXED, Terms, dates_of, filled, swap
from booking.files.strata_terms import StrataRow, our_index
from booking.new.submission import Submission
from marketdata.tables.grid import Grid
from marketdata.tables.headings import Heading, key_of
from marketdata.tables.layout import Column, Holds, Layout
from marketdata.tables.table import Row, Table
from products.core.dates.days import parse_date
from products.core.errors import RefusedError

_TYPE = "Strata Trade Type"
_OURS: dict[str, Holds] = {"counterparty": "text", "book": "text", "uti": "id", "their_id": "id", "collateral": "text"}
_NOT_ECONOMIC = ("Id Scheme", "Trade Time", "Trade Zone", "Counterparty Scheme", "Description", "Name", "CCP")
_CDS_CONVENTIONS = {
    "USD-STANDARD": {"convention": "USD-CDS", "calendar": "USNY"},
    "EUR-STANDARD": {"convention": "EUR-CDS", "calendar": "EUTA"},
    "EUR-GB-STANDARD": {"convention": "EUR-CDS", "calendar": "EUTA+GBLO"},
    "GBP-STANDARD": {"convention": "GBP-CDS", "calendar": "GBLO"},
}
_BUYS = {"buy": "buy", "b": "buy", "sell": "sell", "s": "sell"}


def is_strata_heading(heading: Heading) -> bool:
    return heading.key == key_of(_TYPE)


def _column(heading: Heading) -> Column:
    key = heading.key
    if key.endswith(("fixedrate", "spread")):
        return Column(key, "rate", heading.unit or "%")
    if key.endswith(("notional", "fxrate", "gearing", "amount", "days")):
        return Column(key, "number", heading.unit)
    return Column(key, "date" if key.endswith("date") else "id" if key == "id" else "text")


def _fra(row: StrataRow) -> Terms:
    index, _ = our_index(row.need("Convention", "Index"), "")
    row.need("Buy Sell")
    terms: Terms = {"product": "fra", "convention": index, "direction": row.choose(PAYS_FIXED, "Buy Sell")}
    if delay := row.period("Period To Start"):
        terms |= {"start": delay, "end": index.rpartition("-")[2]}
    else:
        terms |= {"start": row.need("Start Date"), "end": row.need("End Date")}
    if other := row.take("Interpolated Index"):
        terms["front_stub_index"] = (index, our_index(other, "")[0])
    terms |= {"notional": row.need("Notional"), "rate": row.need("Fixed Rate")}
    if row.take("Convention") or delay:
        return terms
    # With no convention, the row gives the leg's own terms, and Strata moves no date.
    leg = {name: value for name, value in terms.items() if name not in ("product", "convention")}
    leg |= {"kind": "fra", "index": index, "currency": index[:3], "frequency": "term", "calendar": "EVERYDAY"}
    leg |= {"day_count": row.take("Day Count"), "discounting": "afma" if index[:3] in ("AUD", "NZD") else "isda"}
    return {"product": "fra", "legs": [leg]} if leg["day_count"] else terms


def _fx(row: StrataRow, is_swap: bool) -> Terms:
    pair, currency = row.need("Convention").upper().replace("/", ""), row.need("Currency").upper()
    if currency != pair[:3]:
        raise ValueError(f"Currency: a notional in {currency[:60]} is not supported. Give it in {pair[:3]}.")
    row.need("Buy Sell")
    side, day, rate = row.choose(_BUYS, "Buy Sell"), row.need("Payment Date"), row.need("FX Rate")
    terms: Terms = {"convention": pair, "notional": row.need("Notional")}
    if not is_swap:
        return terms | {"product": "fx_forward", "direction": side, "end": day, "fx_rate": rate}
    # Strata's side is that of the near exchange, and ours that of the far one.
    terms |= {"product": "fx_swap", "direction": "sell" if side == "buy" else "buy", "start": day, "near_fx_rate": rate}
    return terms | {"end": row.need("Far Payment Date"), "fx_rate": row.need("Far FX Rate")}


def _cds_on_own_terms(row: StrataRow) -> Terms:
    row.only("Day Count", "Act/360")
    row.only("Date Convention", "Following")
    row.take("Legal Entity Id Scheme", "RED Code")
    row.need("Buy Sell")
    start, end, currency = row.need("Start Date"), row.need("End Date"), row.need("Currency").upper()
    step_in = parse_date(row.need("Trade Date")) + timedelta(1)
    if parse_date(start) < step_in:
        raise ValueError("Start Date: a CDS that accrues before its trade date is supported only by convention.")
    leg: Terms = {"kind": "credit", "direction": row.choose(PAYS_FIXED, "Buy Sell"), "currency": currency}
    leg |= {"start": start, "end": end, "step_in": step_in, "upfront_date": step_in}
    leg |= {"frequency": row.period("Frequency") or row.need("Frequency"), "seniority": row.take("Seniority")}
    leg |= {"roll": row.roll("Roll Convention") or parse_date(end).day, "entity": row.need("Legal Entity Id")}
    leg |= {"calendar": row.calendar("Date Calendar") or "EVERYDAY", "notional": row.need("Notional")}
    leg |= {"rate": row.need("Fixed Rate"), "restructuring": "none" if currency == "USD" else "modified_modified"}
    return {"product": "cds", "legs": [filled(leg)]}


def _cds(row: StrataRow) -> Terms:
    if not (convention := (row.take("Convention") or "").upper()):
        return _cds_on_own_terms(row)
    if convention not in _CDS_CONVENTIONS:
        raise ValueError(
            f"Convention: a CDS under {convention[:60]} is not supported. Use {', '.join(_CDS_CONVENTIONS)}."
        )
    row.need("Buy Sell")
    row.take("Legal Entity Id Scheme")
    terms: Terms = {"product": "cds", **_CDS_CONVENTIONS[convention], "direction": row.choose(_BUYS, "Buy Sell")}
    terms |= {"notional": row.need("Notional"), "rate": row.need("Fixed Rate"), "entity": row.need("Legal Entity Id")}
    return terms | dates_of(row)


def _terms(row: StrataRow, variables: list[StrataRow]) -> Terms:
    kind = row.need(_TYPE)
    match key_of(kind):
        case "swap":
            return swap(row, variables)
        case "variable":
            raise ValueError("a Variable row must follow a swap.")
        case "fra" | "fx" | "fxsingle" | "fxswap" | "cds" if variables:
            raise ValueError("only a swap can be followed by Variable rows.")
        case "fra":
            return _fra(row)
        case "fx" | "fxsingle" | "fxswap" as key:
            return _fx(row, key == "fxswap")
        case "cds":
            return _cds(row)
    raise ValueError(f"{_TYPE}: {kind[:60]!r} is not supported. Swap, Fra, FX, FxSwap and CDS are.")


def _submission(rows: list[Row], headings: dict[str, str]) -> Submission:
    row, *variables = (StrataRow(found.cells, headings) for found in rows)
    header = {"trade_id": row.take("Id"), "trade_date": row.take("Trade Date")}
    header = filled(header | {name: rows[0].cells.get(name) for name in _OURS})
    faults = [*rows[0].faults, *(f"{found.place}: {fault}" for found in rows[1:] for fault in found.faults)]
    try:
        terms = {} if faults else _terms(row, variables)
    except (ValueError, RefusedError) as error:
        faults = [str(error)]
    for found in () if faults else (row, *variables):
        found.take(_TYPE, *_NOT_ECONOMIC)
        faults += [f"{name}: is not supported for this kind of trade." for name in found.left_over()]
    faults += [
        f"{name}: is required. Add the column, or give --default {name}=NAME."
        for name in ("counterparty", "book")
        if name not in header and not faults
    ]
    if faults:
        return Submission(rows[0].place, filled({"trade_id": header.get("trade_id")}), tuple(faults))
    return Submission(rows[0].place, header | terms)


def strata_trades(grid: Grid) -> Iterator[Submission]:
    layout = Layout(columns=_OURS, other=_column, usual_date_order="dmy", allows_short_rows=True)
    headings = {heading.key: heading.text for heading in grid.headings if heading.key not in map(key_of, _OURS)}
    group: list[Row] = []
    for row in chain(Table(grid, layout), [None]):
        if group and (row is None or key_of(row.cells.get(key_of(_TYPE), "")) != "variable"):
            yield _submission(group, headings)
            group = []
        if row:
            group.append(row)
