"""The server's shelves. A close has its own, so that no slow report holds up the P&L."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from persistence.queries.close_queries import Close, Closes
from persistence.sql.database import StoreError
from persistence.store import Store
from reporting.report import Report
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.flow_sheet import FlowSheet
from swapbook.api.store import Swapbook
from swapbook.web.shelf import Answer, Shelf

_BYTES_OF_A_ROW, _FLOWS_IN_A_ROW = 500, 25


def _rows_of(value: Any) -> int:
    """Its memory, in rows of a report."""
    match value:
        case Report():
            return len(value.rows)
        case CloseSheet():
            return len(value.trade_ids)
        case FlowSheet():
            return sum(len(flows.pay) for flows in value.by_currency.values()) // _FLOWS_IN_A_ROW
        case bytes():
            return len(value) // _BYTES_OF_A_ROW
    return sum(map(_rows_of, value)) if isinstance(value, tuple) else 0


class Shelves:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._closes = Shelf(store, 1, 500_000, _rows_of)
        self.daily = Shelf(store, 3, 500_000, _rows_of)  # what the pages of a day's work show
        self.others = Shelf(store, 2, 500_000, _rows_of)  # any report, and some take minutes

    def sheet(self, close: Close) -> Callable[[float], Answer[CloseSheet]]:
        def read(book: Swapbook, known_at: int) -> CloseSheet:
            with book._reading(known_at) as view:
                return CloseSheet.read(view, close)

        return self._closes.ask(close, close.sequence, read)

    def begin_with_last_close(self) -> None:
        with suppress(StoreError), self._store.reading() as view:
            if latest := Closes(view).latest:
                self.sheet(latest)
