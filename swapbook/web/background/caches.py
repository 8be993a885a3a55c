"""All that one server keeps of its store, so that a page need not wait to read it or to work it out."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.version_sheet import VersionSheet
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.server import Position, ServerApi
from swapbook.api.internal.values import Close, StoreError
from swapbook.web.background import slow_reports
from swapbook.web.background.report_cache import Launch, Promise, ReportCache
from swapbook.web.background.subprocesses import (
    MOST_TRADES_IN_A_SMALL_BOOK,
    NICENESS_OF_A_JOB,
    GivingWayToCloses,
    run_in_subprocess,
)

# More than there are cores would end no sooner, and their queries have no low priority in PostgreSQL.
_DAILY_AT_ONCE = 3 if (os.cpu_count() or 1) > 2 else 2


class JournalCaches:
    """The caches of one journal. Each has threads of its own, so that no slow report holds up the P&L."""

    def __init__(self, api: ServerApi, launch: Launch) -> None:
        """`launch` runs reports' subprocesses. Most pages need a close's sheet, so that goes ahead of them."""
        self._close_sheets = ReportCache(api, at_once=1, launch=partial(run_in_subprocess, niceness=NICENESS_OF_A_JOB))
        self.reads = ReportCache(api, at_once=2)  # a few queries each, such as a flow's fixings
        self.daily = ReportCache(api, at_once=_DAILY_AT_ONCE, launch=launch)  # what the pages of a day's work show
        self.others = ReportCache(api, at_once=2, launch=launch)  # any report, and some take minutes
        self._versions = VersionSheet.empty()
        self._versions_lock = threading.Lock()

    def versions(self, reader: StoreReader) -> VersionSheet:
        """With at least those that the reader has."""
        with self._versions_lock:
            self._versions = reader.version_sheet(self._versions)
            return self._versions

    def close_sheet(self, close: Close) -> Promise[CloseSheet]:
        read = partial(slow_reports.close_sheet, close=close)
        is_large = close.trades > MOST_TRADES_IN_A_SMALL_BOOK
        return self._close_sheets.ask(close, close.sequence, read, in_subprocess=is_large)

    def pnl_by_date(self, closes: tuple[Close, ...]) -> Promise[dict[str, float]]:
        """A close never changes, so no later entry makes this answer old."""

        def read(api: ServerApi, known_at: int) -> dict[str, float]:
            with api.reading(known_at) as reader:
                return reader.pnl_by_date(closes)

        return self.reads.ask(closes, max(close.sequence for close in closes), read)


class ServerCaches:
    """Keeps the caches for as long as the journal only grows. A store that is restored uses its sequences again."""

    def __init__(self, api: ServerApi, is_closing: Callable[[], bool]) -> None:
        self._api = api
        self._launch = GivingWayToCloses(is_closing).run
        self._caches = JournalCaches(api, self._launch)
        self._latest_seen: Position | None = None
        self._lock = threading.Lock()

    def of(self, reader: StoreReader) -> JournalCaches:
        """For that reader's moment. A request that a restore overtakes adds only to caches that are being dropped."""
        with self._lock:
            if self._latest_seen and not reader.has_entry(self._latest_seen):
                self._caches = JournalCaches(self._api, self._launch)
                self._latest_seen = None
            if self._latest_seen is None or self._latest_seen.sequence < reader.known_at:
                self._latest_seen = reader.position()
            return self._caches

    def begin_with_last_close(self) -> None:
        """So that the first page after a start does not wait for it."""
        with suppress(StoreError), self._api.reading() as reader:
            if latest := reader.closes.latest:
                self.of(reader).close_sheet(latest)
