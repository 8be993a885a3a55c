"""What takes seconds for a large book. Each can be sent to another process, so none may need the web's libraries."""

import io
from dataclasses import replace
from typing import Any, NamedTuple

from lifecycle.payments.outlook import Outlook
from lifecycle.payments.settlement import settlement_outlook
from persistence.queries.trade_queries import Selection, version_chunks
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.output.totals import total_rows
from reporting.report import Report
from reporting.sheets.digests import diary_by_day, exceptions_by_cause, payments_soon
from reporting.sheets.flow_sheet import FlowSheet
from swapbook.api.store import Swapbook

DAYS_AHEAD, MOST_EVENTS_LISTED = 14, 12
MOST_TRADES_IN_DETAIL, MOST_ENTRIES = 20_000, 200_000


class Scope(NamedTuple):
    day: int | None
    selection: Selection

    def arguments(self, known_at: int) -> dict[str, Any]:
        return {"date": None if self.day is None else iso(self.day), "known_at": known_at, **vars(self.selection)}


def _refuse_if_huge(book: Swapbook, known_at: int, scope: Scope, name: str, options: dict[str, Any]) -> None:
    """These have many rows for each trade, and a server's memory is shared."""
    if name == "events" and known_at > MOST_ENTRIES and not scope.selection.trade:
        raise RefusedError("the journal is too long to list whole. Choose a trade, or use the audit log.")
    if name in ("cashflows", "figures") or (name == "risk" and options.get("by") == "trade"):
        with book._reading(known_at) as view:
            if sum(map(len, version_chunks(view, scope.selection))) > MOST_TRADES_IN_DETAIL:
                raise RefusedError(
                    f"a page lists this for at most {MOST_TRADES_IN_DETAIL:,} trades. Choose a book, a counterparty "
                    f"or a trade, or run 'swapbook report {name}'."
                )


def report(book: Swapbook, known_at: int, scope: Scope, name: str, **options: Any) -> tuple[Report, list[list[Any]]]:
    """With its totals, which take as long as a page may."""
    _refuse_if_huge(book, known_at, scope, name, options)
    found = book._report(name, **scope.arguments(known_at), **options)
    return found, total_rows(found)


def exceptions(book: Swapbook, known_at: int, scope: Scope) -> Report:
    return exceptions_by_cause(book._report("exceptions", **scope.arguments(known_at)))


def payments(book: Swapbook, known_at: int, scope: Scope) -> Report:
    with book._reading(known_at) as view:
        seen_from = Outlook(view, scope.selection, scope.day)
        outlook = settlement_outlook(view, scope.selection) if scope.day is None else seen_from
        return payments_soon(outlook, seen_from.day, DAYS_AHEAD)


def diary(book: Swapbook, known_at: int, scope: Scope) -> Report:
    """A few events are listed, and many are counted."""
    events = book._report("diary", days=DAYS_AHEAD, **scope.arguments(known_at))
    listed = replace(events, columns=[column._replace(is_detail=column.name == "note") for column in events.columns])
    return listed if len(events.rows) <= MOST_EVENTS_LISTED else diary_by_day(events)


def flows(book: Swapbook, known_at: int, scope: Scope) -> FlowSheet:
    with book._reading(known_at) as view:
        return FlowSheet.read(Outlook(view, scope.selection, scope.day))


def pack(book: Swapbook, known_at: int, scope: Scope, format: Any) -> tuple[bytes, str]:
    day = book.report_pack(stream := io.BytesIO(), format=format, **scope.arguments(known_at))
    return stream.getvalue(), f"close-{day}"
