"""Quotes, fixings, notices, reference data, and the settings of curves, models and counterparties."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field
from starlette.datastructures import UploadFile

from lifecycle.market.market_loading import LoadResult
from marketdata.tables.options import ReadOptions
from products.core.errors import RefusedError
from products.core.notation import parse_name
from reporting.report import Report
from reporting.reports.market_data import fixings_report, quotes_report
from swapbook.access.roles import Role
from swapbook.api.arguments import DateLike, KnownAt, day_from
from swapbook.api.store import Swapbook
from swapbook.held import HeldError
from swapbook.web.api.arguments import Day, Exact, Fields, Text
from swapbook.web.api.routes import Routes
from swapbook.web.uploads import saved

routes = Routes("market data")
_OneLine = AfterValidator(lambda text: text and parse_name(text))
_AS_JSON_WRITES = ReadOptions(decimal_mark=".", date_order="ymd", encoding="utf-8")


class Fixing(Fields):
    date: Annotated[Day, _OneLine]
    index: Annotated[Text, _OneLine]
    value: Annotated[Exact, _OneLine]


class Quote(Fields):
    date: Annotated[Day, _OneLine]
    curve: Annotated[Text, _OneLine]
    tenor: Annotated[Text, _OneLine]
    value: Annotated[Exact, _OneLine]


@contextmanager
def _as_file(rows: list[dict[str, str]], noun: str) -> Iterator[list[Path]]:
    """So that JSON passes the same checks as a file does."""
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    try:
        with saved([UploadFile(io.BytesIO(text.getvalue().encode()), filename="request")]) as paths:
            yield paths
    except HeldError:
        raise
    except RefusedError as error:
        line = re.compile(r"request, (?:line|row) (\d+)")
        raise type(error)(*(line.sub(lambda at: f"{noun} {int(at[1]) - 1}", text) for text in error.problems)) from None


def load_fixings(self: Swapbook, fixings: Any, *, correct: bool = False, reason: str | None = None) -> LoadResult:
    """Stores fixings. One that differs from the stored value needs `correct` and a `reason`."""
    with _as_file(fixings, "fixing") as paths:
        return self.load_fixings(paths, correct=correct, reason=reason, options=_AS_JSON_WRITES)


def load_quotes(self: Swapbook, quotes: Any, *, correct: bool = False, reason: str | None = None) -> LoadResult:
    """Stores quotes. One that differs from the stored value needs `correct` and a `reason`."""
    with _as_file(quotes, "quote") as paths:
        return self.load_quotes(paths, correct=correct, reason=reason, options=_AS_JSON_WRITES)


def load_notices(self: Swapbook, notices: Any, *, correct: bool = False, reason: str | None = None) -> LoadResult:
    """Stores notices about loans, pools and bonds. Each has the columns of a notice file as its fields."""
    return self.load_notices(notices, correct=correct, reason=reason)


def list_fixings(self: Swapbook, *, index: str, known_at: KnownAt | None = None) -> Report:
    """An index's fixings as they stand, oldest first."""
    with self._reading(known_at) as view:
        return fixings_report(view, index)


def list_quotes(self: Swapbook, *, date: DateLike, known_at: KnownAt | None = None) -> Report:
    """A day's quotes as they stand."""
    with self._reading(known_at) as view:
        return quotes_report(view, day_from(date, "--date"))


routes.table("/fixings", list_fixings)
routes.table("/quotes", list_quotes)
for kind, load, item in (
    ("fixings", load_fixings, Fixing),
    ("quotes", load_quotes, Quote),
    ("notices", load_notices, dict[Text, Exact | None]),
):
    rows = list[item], Field(min_length=1)  # type: ignore[valid-type]
    routes.change(f"/{kind}", load, Role.operations, LoadResult, own={kind: rows})
for kind in ("fixings", "quotes", "notices", "reference"):
    method = getattr(Swapbook, f"load_{kind}")
    routes.change(f"/{kind}/upload", method, Role.operations, LoadResult, name=f"upload_{kind}", upload=True)
routes.change("/holidays", Swapbook.holiday, Role.operations, LoadResult)
routes.change("/settings/curve", Swapbook.set_curve, Role.operations)
routes.change("/settings/model", Swapbook.set_model, Role.operations)
routes.change("/settings/counterparty", Swapbook.set_counterparty, Role.operations)
