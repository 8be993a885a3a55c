"""Reading bank statements. A file's content gives its format, not its name."""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from marketdata.tables.grid import Grid, Source
from marketdata.tables.layout import Layout
from marketdata.tables.options import ReadOptions
from marketdata.tables.table import MOST_PROBLEMS, Table
from operations.reconciliation.bank_lines import BankLine, BankStatement
from operations.reconciliation.outcome import one_line
from products.core.dates.days import parse_date
from products.core.errors import RefusedError
from products.core.notation import parse_amount

_Value = TypeVar("_Value")
_LAYOUT = Layout(
    columns={
        **dict.fromkeys(("date", "booking_date"), "date"),
        **dict.fromkeys(("amount", "credit", "debit"), "number"),
        **dict.fromkeys(("reference", "trade_id"), "id"),
        **dict.fromkeys(("currency", "credit_debit", "counterparty", "description", "status"), "text"),
        **dict.fromkeys(("account", "balance", "status_amount"), "text"),  # expected, but of no use in matching
    },
    synonyms={
        "date": "value date,pay date,payment date,settlement date",
        "booking_date": "posting date,entry date,transaction date",
        "credit": "credit amount,paid in,money in",
        "debit": "debit amount,paid out,money out",
        "credit_debit": "credit/debit,debit/credit,cr/dr,dr/cr,d/c,c/d,cdtdbtind",
        "currency": "ccy",
        "counterparty": "cpty,counterparty name,name,payer/payee",
        "reference": "ref,id,bank reference,transaction id,payment reference",
        "description": "narrative,details,memo,remittance information",
        "account": "account number,iban",
        "balance": "running balance",
    },
    required=("currency",),
)
_SIGNS = dict.fromkeys(("c", "cr", "crdt", "credit"), 1) | dict.fromkeys(("d", "dr", "db", "dbit", "debit"), -1)
# The last two are our own statuses, as a file made from the payments report has them.
_BOOKED = ("book", "booked", "posted", "completed", "cleared", "settled", "paid", "due", "instructed")
_NOT_BOOKED = ("pdng", "pending", "info", "futr", "failed", "rejected", "cancelled", "returned")
_IS_BALANCE = re.compile(
    r"(opening|closing|beginning|ending) (ledger |available )?balance|(balance )?((brought|carried) forward|[bc]/f)",
    re.I,
).fullmatch


def _parsed(cells: Mapping[str, str], name: str, parse: Callable[[str], _Value]) -> _Value:
    try:
        return parse(cells[name])
    except KeyError:
        raise ValueError(f"{name}: is required. Add it.") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _amount(cells: Mapping[str, str]) -> Decimal:
    sides = {name: _parsed(cells, name, parse_amount) for name in ("credit", "debit") if name in cells}
    if sides:
        if "amount" in cells or (len(sides) == 2 and all(sides.values())):
            raise ValueError("has more than one of amount, credit and debit. Keep one.")
        if sides.get("credit", 0) < 0:
            raise ValueError("credit: is negative. Give money that was paid out as a debit.")
        return sides.get("credit", Decimal(0)) - abs(sides.get("debit", Decimal(0)))
    amount = _parsed(cells, "amount", parse_amount)
    if "credit_debit" not in cells:
        return amount
    sign = _SIGNS.get(cells["credit_debit"].casefold())
    if sign is None:
        raise ValueError(f"credit_debit: {cells['credit_debit'][:60]!r} is neither credit nor debit. Write C or D.")
    if amount < 0 < sign:
        raise ValueError("amount: is negative, but is marked as a credit. Mend one of them.")
    return sign * abs(amount)


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise ValueError(f"{text[:60]!r} is not a currency. Write it like USD.")
    return text.upper()


def _line(place: str, cells: Mapping[str, str]) -> BankLine:
    day = _parsed(cells, "booking_date" if "booking_date" in cells and "date" not in cells else "date", parse_date)
    texts = (one_line(cells.get(name, "")) for name in ("counterparty", "reference", "description", "trade_id"))
    party, reference, text, trade_id = texts
    currency = _parsed(cells, "currency", _currency)
    return BankLine(place, day.isoformat(), currency, _amount(cells), party, reference, text, trade_id)


def _read_table(source: Source, statement: BankStatement) -> None:
    table, problems = Table(Grid(source, _LAYOUT.recognises), _LAYOUT), list[str]()
    names = {column.name for column in table.columns} | set(source.options.defaults)
    for needed in (("date", "booking_date"), ("amount", "credit", "debit")):
        if names.isdisjoint(needed):
            raise RefusedError(f"{source.name}: has no {needed[0]} column. Add it, or name it with --mapping.")
    debit_signs = set()
    for place, cells, faults in table:
        problems += [f"{place}: {fault}" for fault in faults]
        if len(problems) > MOST_PROBLEMS:
            break
        if _IS_BALANCE(cells.get("description", "")):
            continue
        status = cells.get("status", _BOOKED[0]).casefold()
        try:
            if status in _NOT_BOOKED:
                statement.not_booked += 1
            elif status not in _BOOKED:
                raise ValueError(f"status: {status[:60]!r} is neither booked nor pending. Map it with --mapping.")
            elif "credit_debit" in names and "amount" in cells and "credit_debit" not in cells:
                raise ValueError("credit_debit: is empty, so the amount has no sign. Write C or D.")
            elif not faults:
                statement.lines.append(line := _line(place, cells))
                debit_signs |= {cells["debit"].startswith("-")} if "debit" in cells and line.amount < 0 else set()
        except ValueError as error:
            problems.append(f"{place}: {error}")
    if len(debit_signs) > 1:
        problems.append(f"{source.name}: some debits are negative and some are not. Give money received as a credit.")
    if problems:
        raise RefusedError(*problems)


def read_bank_statements(paths: Sequence[Path], options: ReadOptions) -> BankStatement:
    statement, contents = BankStatement(), dict[int, str]()
    for path in paths:
        notices: list[str] = []
        source = Source(path, options, notices)
        if (content := hash(source.data)) in contents:
            raise RefusedError(f"{source.name}: is the same as {contents[content]}. Give each statement once.")
        contents[content] = source.name
        if source.first_character() == "<":
            from operations.reconciliation.camt import read_camt

            read_camt(source, statement)
        else:
            _read_table(source, statement)
            statement.notices += notices
        statement.names.append(path.name)
    return statement
