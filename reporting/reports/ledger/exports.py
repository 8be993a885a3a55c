"""The exports that have been made, and the names that the mapping gives the accounts."""

from decimal import Decimal

from operations.ledger.accounts import DEFAULT_NAMES, Role
from operations.ledger.days import stored_exports
from operations.ledger.mapping import OTHER_CURRENCIES, Mappings
from persistence.journal.view import View
from products.core.dates.days import day_of
from reporting.inputs.request import ReportRequest
from reporting.options.ledger import LedgerAccountsOptions, LedgerExportsOptions
from reporting.report import Column, Report, Row, columns


def run(request: ReportRequest, options: LedgerExportsOptions) -> Report:
    return exports_report(request.view, request.day)


def exports_report(view: View, day: int | None) -> Report:
    """Those that start by the day."""
    rows: list[Row] = []
    for number, sequence, stored in stored_exports(view):
        if day is None or day_of(stored["first_date"]) <= day:
            entry = view.entry(sequence)
            totals = stored["entries"], stored["lines"], Decimal(stored["debits"])
            made = entry.user, entry.recorded_at, stored["digest"], sequence
            rows.append((number, stored["first_date"], stored["last_date"], *totals, *made))
    layout = [
        Column("number", "integer"),
        *columns("date", "first_date last_date"),
        *columns("integer", "entries lines"),
        Column("debits", "cash"),
        Column("user"),
        *columns("text", "recorded_at digest", detail=True),
        Column("sequence", "integer", is_detail=True),
    ]
    return Report(f"Exports of postings, with debits in {view.base_currency}", layout, rows)


def accounts(request: ReportRequest, options: LedgerAccountsOptions) -> Report:
    """A row with no currency is for any that has no row of its own."""
    mapping = Mappings(request.view, []).latest
    rows: list[Row] = []
    for role in Role:
        names = dict(mapping.accounts.get(role.key, {}))
        rows.append((role.key, None, names.pop(OTHER_CURRENCIES, DEFAULT_NAMES[role])))
        rows += [(role.key, currency, name) for currency, name in sorted(names.items())]
    return Report("The ledger's accounts", columns("text", "role currency account"), rows).hiding_empty("currency")
