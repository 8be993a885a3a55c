"""The audit log, from its latest entry backwards."""

from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter, Request, Response

from products.core.errors import RefusedError
from reporting.report import Report
from swapbook.api.arguments import day_from, name_from
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.web.pages.common.context import ROWS_ON_A_PAGE, RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given, number_given
from swapbook.web.requests.callers import Viewer
from swapbook.web.responses.files import report_file

router = APIRouter()
MOST_EXPORTED = 100_000


def _log(context: RequestContext, reader: StoreReader, most: int) -> Report:
    request = context.request
    entry_type = name_from(given(request, "type"), "type")
    return reader.latest_entries(
        context.selection,
        user=name_from(given(request, "user"), "user"),
        types=[entry_type] if entry_type else [],
        first_day=day_from(given(request, "from_date"), "from_date"),
        last_day=context.day,
        back_dated=bool(given(request, "back_dated")),
        most=most,
        before=number_given(request, "before", 0) or None,
    )


@router.get("/audit")
def audit(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    key = "audit", *(given(request, name) for name in ("user", "type", "from_date", "back_dated", "before"))
    answer = context.wait(context.read(key, lambda reader: _log(context, reader, ROWS_ON_A_PAGE + 1), of_journal=True))
    shown: dict[str, Any] = {}
    if report := answer.value:
        rows = report.rows[:ROWS_ON_A_PAGE]
        shown = {"rows": replace(report, rows=rows), "older": rows[-1][0] if len(report.rows) > len(rows) else None}
    return context.render("close/audit.html", answer=answer, drill=DrillDown(context), **shown)


@router.get("/audit/export")
def export(request: Request, caller: Viewer, format: Literal["csv", "xlsx"] = "csv") -> Response:
    context = RequestContext(request)
    with caller.api.reading(context.known_at) as reader:
        report = _log(context, reader, MOST_EXPORTED + 1)
    if len(report.rows) > MOST_EXPORTED:
        raise RefusedError(f"that is over {MOST_EXPORTED:,} entries. Narrow it, or use the command line.")
    return report_file([report], "audit-log", format)
