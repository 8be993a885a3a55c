"""ISO 20022 camt.053, a bank's statement to its customer. Elements are found by name, so that any version reads."""

import re
from collections.abc import Iterator
from decimal import Decimal
from io import BytesIO
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from marketdata.tables.grid import Source
from marketdata.tables.table import MOST_PROBLEMS
from operations.reconciliation.bank_lines import BankLine, BankStatement
from operations.reconciliation.outcome import one_line
from products.core.dates.days import parse_date
from products.core.errors import RefusedError

LARGEST_BYTES = 100 * 1024**2
MOST_ELEMENTS = 3_000_000
DEEPEST_NESTING = 40
_AMOUNT = re.compile(r"\+?(\d{1,13}(\.\d{0,5})?|\.\d{1,5})", re.ASCII)
_SIGNS = {"CRDT": 1, "DBIT": -1}
_OTHER_MESSAGES = {"BkToCstmrAcctRpt": "a camt.052 intraday report", "BkToCstmrDbtCdtNtfctn": "a camt.054 notification"}

Element = Any


def _document(source: Source) -> Element:
    """With namespaces removed."""
    if len(source.data) > LARGEST_BYTES:
        raise RefusedError(f"{source.name}: is larger than the limit of 100 MB for a camt.053 file. Split it.")
    events = etree.iterparse(
        BytesIO(source.data.lstrip(b" \t\r\n")),
        events=("start", "end"),
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    depth = count = 0
    try:
        for event, element in events:
            if event == "end":
                depth -= 1
                element.tag = element.tag.rpartition("}")[2].rpartition(":")[2]
                continue
            if not count and element.getroottree().docinfo.doctype:
                raise RefusedError(f"{source.name}: has a DOCTYPE, which no camt.053 file has. Remove it.")
            depth, count = depth + 1, count + 1
            if depth > DEEPEST_NESTING or count > MOST_ELEMENTS:
                limits = f"{DEEPEST_NESTING} levels or {MOST_ELEMENTS:,} elements"
                raise RefusedError(f"{source.name}: is beyond the limit of {limits}. Check it, or split it.")
    except (etree.XMLSyntaxError, ValueError) as error:
        raise RefusedError(f"{source.name}: is not well-formed XML: {one_line(str(error))}. Fetch it again.") from None
    return events.root


def _text(element: Element, *paths: str) -> str:
    """Of the first path that has any."""
    return next((text for path in paths if (text := one_line(element.findtext(path) or ""))), "")


def _date(element: Element, *paths: str) -> str:
    """The bank's own calendar day, whatever time and zone follow it."""
    text = _text(element, *paths)
    if not re.match(r"\d{4}-\d\d-\d\d($|[TZ+-])", text):
        raise ValueError(f"{paths[0]}: {text[:60]!r} is not a date like 2025-03-19.")
    return parse_date(text[:10]).isoformat()


def _money(element: Element, path: str, indicator: str, account_currency: str) -> tuple[str, Decimal]:
    found = element.findall(path)
    text = (found[0].text or "").strip() if len(found) == 1 and not len(found[0]) else ""
    if not _AMOUNT.fullmatch(text):
        raise ValueError(f"{path}: {text[:60]!r} is not one unsigned amount like 1250.00.")
    if indicator not in _SIGNS:
        raise ValueError(f"CdtDbtInd: {indicator[:60]!r} is neither CRDT nor DBIT.")
    currency = found[0].get("Ccy", account_currency).strip()
    if not re.fullmatch("[A-Z]{3}", currency):
        raise ValueError(f"{path}: {currency[:60]!r} is not a currency like USD.")
    return currency, _SIGNS[indicator] * Decimal(text)


def _detailed(line: BankLine, details: Element) -> BankLine:
    # A reversal keeps the parties of the payment that it undoes.
    role = "Dbtr" if (line.amount > 0) != line.is_reversal else "Cdtr"
    party = _text(details, *(f"RltdPties/{role}/{path}" for path in ("Nm", "Pty/Nm", "Agt/FinInstnId/Nm")))
    end_to_end = _text(details, "Refs/EndToEndId").replace("NOTPROVIDED", "")
    remittance = (found.text or "" for path in ("RmtInf/Ustrd", ".//CdtrRefInf/Ref") for found in details.findall(path))
    text = one_line(" ".join((end_to_end, *remittance, _text(details, "AddtlTxInf"), line.text)))
    reference = _text(details, "Refs/AcctSvcrRef") or line.reference or end_to_end
    return line._replace(party=party, reference=reference, text=text)


def _lines(entry: Element, place: str, account_currency: str) -> list[BankLine]:
    """A batch is split into its transactions if they add up to it. The indicator of a reversal is its own effect."""
    indicator = _text(entry, "CdtDbtInd")
    currency, amount = _money(entry, "Amt", indicator, account_currency)
    day = _date(entry, "ValDt/Dt", "ValDt/DtTm", "BookgDt/Dt", "BookgDt/DtTm")
    reference, text = _text(entry, "AcctSvcrRef", "NtryRef"), _text(entry, "AddtlNtryInf")
    if (reversal := _text(entry, "RvslInd").lower()) not in ("", "true", "false", "1", "0"):
        raise ValueError(f"RvslInd: {reversal[:60]!r} is neither true nor false.")
    whole = BankLine(place, day, currency, amount, "", reference, text, "", reversal in ("true", "1"))
    transactions, parts = entry.findall("NtryDtls/TxDtls"), []
    if len(transactions) == 1:
        return [_detailed(whole, transactions[0])]
    for details in transactions:
        path = next((path for path in ("Amt", "AmtDtls/TxAmt/Amt") if details.find(path) is not None), None)
        if path is None:
            return [whole]
        own_currency, part = _money(details, path, _text(details, "CdtDbtInd") or indicator, currency)
        parts.append(_detailed(whole._replace(currency=own_currency, amount=part), details))
    adds_up = all(part.currency == currency for part in parts) and sum(part.amount for part in parts) == amount
    return parts if parts and adds_up else [whole]


def _read_account(account: Element, name: str, statement: BankStatement) -> Iterator[str]:
    """Yields its faults."""
    currency, lines, is_whole = _text(account, "Acct/Ccy"), list[BankLine](), True
    for entry in account.iterfind("Ntry"):
        place, status = f"{name}, line {entry.sourceline}", _text(entry, "Sts/Cd", "Sts")
        try:
            if status in ("PDNG", "INFO", "FUTR"):
                statement.not_booked += 1
            elif status == "BOOK":
                lines += _lines(entry, place, currency)
            else:
                raise ValueError(f"Sts: {status[:60]!r} is not one of BOOK, PDNG, INFO and FUTR.")
        except ValueError as error:
            is_whole = False
            yield f"{place}: {error} Ask the bank for the file again."
    balances: dict[str, Decimal] = {}
    try:
        for balance in account.iterfind("Bal"):
            currency, amount = _money(balance, "Amt", _text(balance, "CdtDbtInd"), currency)
            balances[_text(balance, "Tp/CdOrPrtry/Cd")] = amount
        if account.find("FrToDt") is not None:
            statement.first_dates.append(_date(account, "FrToDt/FrDtTm"))
    except ValueError as error:
        yield f"{name}, line {account.sourceline}: {error} Ask the bank for the file again."
        return
    opening, closing = balances.get("OPBD", balances.get("PRCD")), balances.get("CLBD")
    moved = sum(line.amount for line in lines)
    if is_whole and opening is not None and closing is not None and opening + moved != closing:
        yield (
            f"{name}, line {account.sourceline}: the opening balance of {opening:,} and entries of {moved:,} do not "
            f"make the closing balance of {closing:,}. An entry may be missing; ask the bank for the file again."
        )
    statement.lines += lines
    statement.currencies |= {currency} if currency else set()


def read_camt(source: Source, statement: BankStatement) -> None:
    root, first, problems = _document(source), len(statement.lines), list[str]()
    accounts = [account for message in root.iter("BkToCstmrStmt") for account in message.iterfind("Stmt")]
    if not accounts:
        kind = next((_OTHER_MESSAGES[found.tag] for found in root.iter(*_OTHER_MESSAGES)), "XML with no Stmt element")
        raise RefusedError(f"{source.name}: is {kind}. Give a camt.053 statement, or a table.")
    for account in accounts:
        problems += _read_account(account, source.name, statement)
    if problems:
        raise RefusedError(*problems[:MOST_PROBLEMS])
    names = {theirs.casefold(): ours for theirs, ours in source.mapping.values.get("counterparty", {}).items()}
    statement.lines[first:] = [
        line._replace(party=names.get(line.party.casefold(), line.party)) for line in statement.lines[first:]
    ]
