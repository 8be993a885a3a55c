"""The audit log, from its latest entry backwards."""

from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter, Request, Response

from persistence.journal.view import View
from products.core.errors import RefusedError
from reporting.report import Report
from reporting.reports.journal import log_report
from swapbook.api.arguments import day_from, name_from
from swapbook.web.api.files import report_file
from swapbook.web.callers import Viewer
from swapbook.web.pages.asking import ROWS_ON_A_PAGE, Asking
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import given, number_given

router = APIRouter()
MOST_EXPORTED = 100_000


def _log(asking: Asking, view: View, count: int) -> Report:
    request = asking.request
    user, kind = (name_from(given(request, name), name) for name in ("user", "type"))
    first, is_back_dated = day_from(given(request, "from_date"), "from"), bool(given(request, "back_dated"))
    before = number_given(request, "before", 0) or None
    types = [kind] if kind else []
    return log_report(view, asking.selection, user, types, first, asking.day, is_back_dated, count, before)


@router.get("/audit")
def audit(request: Request, caller: Viewer) -> Response:
    asking = Asking(request)
    key = "audit", *(given(request, name) for name in ("user", "type", "from_date", "back_dated", "before"))
    answer = asking.wait(asking.read(key, lambda view: _log(asking, view, ROWS_ON_A_PAGE + 1), of_journal=True))
    shown: dict[str, Any] = {}
    if report := answer.value:
        rows = report.rows[:ROWS_ON_A_PAGE]
        shown = {"rows": replace(report, rows=rows), "older": rows[-1][0] if len(report.rows) > len(rows) else None}
    return asking.render("close/audit.html", answer=answer, drill=Drill(asking), **shown)


@router.get("/audit/export")
def export(request: Request, caller: Viewer, format: Literal["csv", "xlsx"] = "csv") -> Response:
    asking = Asking(request)
    with caller.book._reading(asking.known_at) as view:
        report = _log(asking, view, MOST_EXPORTED + 1)
    if len(report.rows) > MOST_EXPORTED:
        raise RefusedError(f"that is over {MOST_EXPORTED:,} entries. Narrow it, or run 'swapbook audit log'.")
    return report_file([report], "audit-log", format)
