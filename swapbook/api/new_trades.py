"""Booking and pricing."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from booking.book import BookResult, book
from booking.files.trade_files import read_trades
from booking.submission import Submission
from lifecycle.outlook import Outlook
from marketdata.tables.options import ReadOptions
from persistence.trade_queries import Selection
from products.errors import RefusedError
from reporting.pricing import price_report
from reporting.report import Report
from swapbook.api.arguments import DateLike, File, KnownAt, day_from, flattened
from swapbook.api.base import Methods, as_frame

Trades = File | Mapping[str, Any] | Iterable[Any]


def _submissions(trades: Iterable[Trades], options: ReadOptions | None) -> Iterator[Submission]:
    for number, item in enumerate(flattened(trades), 1):
        if isinstance(item, Mapping):
            yield Submission(
                f"trade {number}", {name: value for name, value in item.items() if value not in (None, "")}
            )
        elif isinstance(item, str | PathLike):
            yield from read_trades(Path(item), options or ReadOptions())
        else:
            raise RefusedError(f"trade {number}: is neither a file nor a mapping of fields.")


class NewTradeMethods(Methods):
    def book(self, *trades: Trades, dry_run: bool = False, options: ReadOptions | None = None) -> BookResult:
        """Books all the trades or none. Each is a file, a mapping of a ticket's fields or of full terms, or a frame."""
        with self._writing(dry_run) as work:
            result = book(work, _submissions(trades, options), lambda count: self._progress(f"{count:,} trades read"))
        return replace(result, dry_run=dry_run)

    def _price(
        self,
        *trades: Trades,
        date: DateLike | None = None,
        known_at: KnownAt | None = None,
        options: ReadOptions | None = None,
    ) -> Report:
        """Values trades without booking them: PV, DV01, and the fair rate or spread."""
        with self._reading(known_at) as view:
            market = Outlook(view, Selection(), day_from(date, "--date")).market
            return price_report(list(_submissions(trades, options)), market, view.base_currency)

    price = as_frame(_price)
