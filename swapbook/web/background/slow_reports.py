"""What takes seconds for a large book. Each can be sent to a subprocess, so none may need the web's libraries."""

import io
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.output.totals import total_rows
from reporting.report import Report
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.digests import diary_by_day
from reporting.sheets.flow_sheet import FlowSheet
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import Close, DayItems, DayNeeds, Selection

DAYS_AHEAD = 14
MOST_EVENTS_LISTED = 12
MOST_TRADES_IN_DETAIL = 20_000
MOST_ENTRIES = 200_000


class Scope(NamedTuple):
    """The day and the trades that a page is about."""

    day: int | None
    selection: Selection

    def arguments(self, known_at: int) -> dict[str, Any]:
        """As a report takes them."""
        return {"date": None if self.day is None else iso(self.day), "known_at": known_at, **self.selection.filters()}


class ReportWithTotals(NamedTuple):
    """The totals are worked out with the report, since they alone take as long as a page may."""

    report: Report
    totals: list[list[Any]]


class PackFile(NamedTuple):
    """A close's pack, to be downloaded."""

    content: bytes
    name: str  # without an extension


def _refuse_if_huge(api: ServerApi, known_at: int, scope: Scope, name: str, options: dict[str, Any]) -> None:
    """These have many rows for each trade, and a server's memory is shared."""
    if name == "events" and known_at > MOST_ENTRIES and not scope.selection.trade:
        raise RefusedError("the journal is too long to list whole. Choose a trade, or use the audit log.")
    if name in ("cashflows", "figures") or (name == "risk" and options.get("by") == "trade"):
        with api.reading(known_at) as reader:
            count = reader.count_trades(scope.selection)
        if count > MOST_TRADES_IN_DETAIL:
            raise RefusedError(
                f"a page lists this for at most {MOST_TRADES_IN_DETAIL:,} trades. Choose a book, a counterparty "
                "or a trade, or use the command line."
            )


def report(api: ServerApi, known_at: int, scope: Scope, name: str, **options: Any) -> ReportWithTotals:
    _refuse_if_huge(api, known_at, scope, name, options)
    table = api.report_table(name, **scope.arguments(known_at), **options)
    return ReportWithTotals(table, total_rows(table))


def day_items(api: ServerApi, known_at: int, scope: Scope, day: int) -> DayItems:
    with api.reading(known_at) as reader:
        return reader.day_items(day)


def day_needs(api: ServerApi, known_at: int, scope: Scope, day: int) -> DayNeeds:
    with api.reading(known_at) as reader:
        return reader.day_needs(day)


def payments(api: ServerApi, known_at: int, scope: Scope) -> Report:
    with api.reading(known_at) as reader:
        return reader.payments_soon(scope.selection, scope.day, DAYS_AHEAD)


def diary(api: ServerApi, known_at: int, scope: Scope) -> Report:
    """A few events are listed, and many are counted."""
    events = api.report_table("diary", days=DAYS_AHEAD, **scope.arguments(known_at))
    if len(events.rows) > MOST_EVENTS_LISTED:
        return diary_by_day(events)
    return replace(events, columns=[column._replace(is_detail=column.name == "note") for column in events.columns])


def close_sheet(api: ServerApi, known_at: int, close: Close) -> CloseSheet:
    with api.reading(known_at) as reader:
        return reader.close_sheet(close)


def flows(api: ServerApi, known_at: int, scope: Scope) -> FlowSheet:
    with api.reading(known_at) as reader:
        return reader.flow_sheet(scope.selection, scope.day)


def pack(api: ServerApi, known_at: int, scope: Scope, format: Literal["html", "xlsx"]) -> PackFile:
    stream = io.BytesIO()
    date = api.report_pack(stream, format=format, **scope.arguments(known_at))
    return PackFile(stream.getvalue(), f"close-{date}")
