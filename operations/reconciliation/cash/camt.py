"""ISO 20022 camt.053, a bank's statement to its customer. Elements are found by name, so that any version reads."""

import re
from collections.abc import Iterator
from decimal import Decimal
from io import BytesIO
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from marketdata.tables.grid import Source
from marketdata.tables.table import MOST_PROBLEMS
from operations.reconciliation.cash.bank_lines import BankLine, BankStatement
from operations.reconciliation.free_text import one_line
from products.core.dates.days import parse_date
from products.core.errors import Problem, RefusedError

LARGEST_BYTES = 100 * 1024**2
MOST_ELEMENTS = 3_000_000
DEEPEST_NESTING = 40
_AMOUNT = re.compile(r"\+?(\d{1,13}(\.\d{0,5})?|\.\d{1,5})", re.ASCII)
_SIGNS = {"CRDT": 1, "DBIT": -1}
_FLAGS = {"": False, "false": False, "0": False, "true": True, "1": True}
_OTHER_MESSAGES = {"BkToCstmrAcctRpt": "a camt.052 intraday report", "BkToCstmrDbtCdtNtfctn": "a camt.054 notification"}

Element = Any  # lxml has no types


def read_camt(source: Source, statement: BankStatement) -> None:
    """Adds the file's lines to the statement."""
    root = _document(source)
    accounts = [account for message in root.iter("BkToCstmrStmt") for account in message.iterfind("Stmt")]
    if not accounts:
        kinds = (_OTHER_MESSAGES[message.tag] for message in root.iter(*_OTHER_MESSAGES))
        raise source.refusal(f"is {next(kinds, 'XML with no Stmt element')}. Give a camt.053 statement, or a table.")
    first_line = len(statement.lines)
    problems = [problem for account in accounts for problem in _read_account(account, source.name, statement)]
    if problems:
        raise RefusedError(*problems[:MOST_PROBLEMS])
    our_names = {theirs.casefold(): ours for theirs, ours in source.mapping.values.get("counterparty", {}).items()}
    statement.lines[first_line:] = [
        line._replace(party=our_names.get(line.party.casefold(), line.party)) for line in statement.lines[first_line:]
    ]


def _document(source: Source) -> Element:
    """With namespaces removed."""
    if len(source.data) > LARGEST_BYTES:
        raise source.refusal("is larger than the limit of 100 MB for a camt.053 file. Split it.")
    events = etree.iterparse(
        BytesIO(source.data.lstrip(b" \t\r\n")),
        events=("start", "end"),
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    depth = 0
    count = 0
    try:
        for event, element in events:
            if event == "end":
                depth -= 1
                element.tag = element.tag.rpartition("}")[2].rpartition(":")[2]
                continue
            if not count and element.getroottree().docinfo.doctype:
                raise source.refusal("has a DOCTYPE, which no camt.053 file has. Remove it.")
            depth += 1
            count += 1
            if depth > DEEPEST_NESTING or count > MOST_ELEMENTS:
                limits = f"{DEEPEST_NESTING} levels or {MOST_ELEMENTS:,} elements"
                raise source.refusal(f"is beyond the limit of {limits}. Check it, or split it.")
    except (etree.XMLSyntaxError, ValueError) as error:
        raise source.refusal(f"is not well-formed XML: {one_line(str(error))}. Fetch it again.") from None
    return events.root


def _read_account(account: Element, file_name: str, statement: BankStatement) -> Iterator[Problem]:
    """Adds one account's lines to the statement, and yields its faults. Its entries must explain its balances."""
    currency = _text(account, "Acct/Ccy")
    lines: list[BankLine] = []
    is_whole = True
    for entry in account.iterfind("Ntry"):
        place = f"{file_name}, line {entry.sourceline}"
        try:
            if _is_booked(entry):
                lines += _lines(entry, place, currency)
            else:
                statement.not_booked += 1
        except ValueError as error:
            is_whole = False
            yield _banks_fault(error, place)

    place = f"{file_name}, line {account.sourceline}"
    balances: dict[str, Decimal] = {}
    try:
        for balance in account.iterfind("Bal"):
            currency, amount = _money(balance, "Amt", _text(balance, "CdtDbtInd"), currency)
            balances[_text(balance, "Tp/CdOrPrtry/Cd")] = amount
        if account.find("FrToDt") is not None:
            statement.first_dates.append(_date(account, "FrToDt/FrDtTm"))
    except ValueError as error:
        yield _banks_fault(error, place)
        return
    opening = balances.get("OPBD", balances.get("PRCD"))  # opening booked, or else previously closed booked
    closing = balances.get("CLBD")
    moved = sum(line.amount for line in lines)
    if is_whole and opening is not None and closing is not None and opening + moved != closing:
        yield Problem(
            f"the opening balance of {opening:,} and entries of {moved:,} do not make the closing balance of "
            f"{closing:,}. An entry may be missing; ask the bank for the file again.",
            place=place,
        )
    statement.lines += lines
    if currency:
        statement.currencies.add(currency)


def _banks_fault(error: ValueError, place: str) -> Problem:
    problem = Problem.of(error)
    return Problem(f"{problem.text} Ask the bank for the file again.", problem.field, place)


def _is_booked(entry: Element) -> bool:
    status = _text(entry, "Sts/Cd", "Sts")
    if status not in ("BOOK", "PDNG", "INFO", "FUTR"):
        raise ValueError(Problem(f"{status[:60]!r} is not one of BOOK, PDNG, INFO and FUTR.", "Sts"))
    return status == "BOOK"


def _lines(entry: Element, place: str, account_currency: str) -> list[BankLine]:
    """A batch is split into its transactions if they add up to it. The indicator of a reversal is its own effect."""
    indicator = _text(entry, "CdtDbtInd")
    currency, amount = _money(entry, "Amt", indicator, account_currency)
    whole = BankLine(
        place=place,
        date=_date(entry, "ValDt/Dt", "ValDt/DtTm", "BookgDt/Dt", "BookgDt/DtTm"),
        currency=currency,
        amount=amount,
        reference=_text(entry, "AcctSvcrRef", "NtryRef"),
        text=_text(entry, "AddtlNtryInf"),
        is_reversal=_flag(entry, "RvslInd"),
    )
    transactions = entry.findall("NtryDtls/TxDtls")
    if len(transactions) == 1:
        return [_with_details(whole, transactions[0])]
    parts = []
    for details in transactions:
        path = next((path for path in ("Amt", "AmtDtls/TxAmt/Amt") if details.find(path) is not None), None)
        if path is None:
            return [whole]
        own_currency, own_amount = _money(details, path, _text(details, "CdtDbtInd") or indicator, currency)
        parts.append(_with_details(whole._replace(currency=own_currency, amount=own_amount), details))
    adds_up = all(part.currency == currency for part in parts) and sum(part.amount for part in parts) == amount
    return parts if parts and adds_up else [whole]


def _with_details(line: BankLine, details: Element) -> BankLine:
    """With the other party, the reference and the remittance text of one transaction."""
    # A reversal keeps the parties of the payment that it undoes.
    role = "Dbtr" if (line.amount > 0) != line.is_reversal else "Cdtr"
    party = _text(details, *(f"RltdPties/{role}/{path}" for path in ("Nm", "Pty/Nm", "Agt/FinInstnId/Nm")))
    end_to_end = _text(details, "Refs/EndToEndId").replace("NOTPROVIDED", "")
    remittance = (part.text or "" for path in ("RmtInf/Ustrd", ".//CdtrRefInf/Ref") for part in details.findall(path))
    text = one_line(" ".join((end_to_end, *remittance, _text(details, "AddtlTxInf"), line.text)))
    reference = _text(details, "Refs/AcctSvcrRef") or line.reference or end_to_end
    return line._replace(party=party, reference=reference, text=text)


def _text(element: Element, *paths: str) -> str:
    """Of the first path that has any."""
    for path in paths:
        if text := one_line(element.findtext(path) or ""):
            return text
    return ""


def _flag(element: Element, path: str) -> bool:
    word = _text(element, path).lower()
    if word not in _FLAGS:
        raise ValueError(Problem(f"{word[:60]!r} is neither true nor false.", path))
    return _FLAGS[word]


def _date(element: Element, *paths: str) -> str:
    """The bank's own calendar day, whatever time and zone follow it."""
    text = _text(element, *paths)
    if not re.match(r"\d{4}-\d\d-\d\d($|[TZ+-])", text):
        raise ValueError(Problem(f"{text[:60]!r} is not a date like 2025-03-19.", paths[0]))
    return parse_date(text[:10]).isoformat()


def _money(element: Element, path: str, indicator: str, account_currency: str) -> tuple[str, Decimal]:
    """The currency, and the amount with the sign of the credit or debit indicator."""
    amounts = element.findall(path)
    is_one_leaf = len(amounts) == 1 and not len(amounts[0])
    text = (amounts[0].text or "").strip() if is_one_leaf else ""
    if not _AMOUNT.fullmatch(text):
        raise ValueError(Problem(f"{text[:60]!r} is not one unsigned amount like 1250.00.", path))
    if indicator not in _SIGNS:
        raise ValueError(Problem(f"{indicator[:60]!r} is neither CRDT nor DBIT.", "CdtDbtInd"))
    currency = amounts[0].get("Ccy", account_currency).strip()
    if not re.fullmatch("[A-Z]{3}", currency):
        raise ValueError(Problem(f"{currency[:60]!r} is not a currency like USD.", path))
    return currency, _SIGNS[indicator] * Decimal(text)
