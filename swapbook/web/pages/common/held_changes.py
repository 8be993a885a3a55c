"""What a request for approval would change, as its approver reads it."""

from dataclasses import replace

from reporting.report import Report, Row
from reporting.sheets.trade_sheet import with_separators
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import EventType
from swapbook.web.responses.wording import for_page


def held_changes(api: ServerApi, request_id: int, most: int) -> Report:
    """Amounts have separators, market data is in the market's units, and an alert's remedy names a page."""
    changes = with_separators(api.approval_changes_table(request_id, most=most))
    with api.reading() as reader:
        changes = reader.in_market_units(changes)
    return replace(changes, rows=list(map(_worded, changes.rows)))


def _worded(change: Row) -> Row:
    entry_type, *others, after = change
    return (entry_type, *others, for_page(after)) if entry_type == EventType.ALERTS else change
