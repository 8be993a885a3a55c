"""One plain page for any report in the catalogue, with its export; and the pack."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from fastapi import APIRouter, Request, Response

from products.core.errors import MissingError, RefusedError, suggestion
from reporting.options.kinds import Choice, Day, ShockTable, Switch, TradeTable, WholeNumber
from reporting.options.model import ReportOptions
from reporting.output.totals import total_rows
from reporting.report import Report
from reporting.sheets.trade_sheet import with_separators
from swapbook.api.internal.values import OPTIONS_BY_REPORT
from swapbook.web.background import slow_reports
from swapbook.web.background.report_cache import Promise
from swapbook.web.pages.common.context import RequestContext, finished, refused
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given, here, number_given
from swapbook.web.pages.common.tables import ONLY, arranged, narrowing
from swapbook.web.requests.arguments import NEVER_SENT
from swapbook.web.requests.callers import Viewer
from swapbook.web.responses.files import download, report_file

router = APIRouter()
_FIELD_KINDS: dict[type, str] = {Switch: "flag", WholeNumber: "integer", Choice: "choice", Day: "date"}  # or text
_DAILY_REPORTS = ("cashflows", "diary", "exceptions")  # they are kept with what the desk's own pages show

# The catalogue's headings. A report that is under none is listed last.
_REPORTS_BY_JOB = {
    "Results": "pnl marks verification figures take-on",
    "Risk": "risk var backtest stress hedges components exposure limits",
    "Trades": "trades confirmations diary events notes reset-notice",
    "Cash": "cashflows ladder payments payment-files bank-transfers accounts",
    "Collateral": "margin margin-calls collateral collateral-transfers collateral-interest cleared-margin "
    "initial-margin annexes",
    "Ledger": "postings balances roll-forward income ledger-exports ledger-accounts",
    "Market data": "quotes fixings missing-fixings curves models",
    "Oversight": "queue exceptions approvals controls sign-offs corrections",
}


class FormField(NamedTuple):
    """One of a report's options, as its page's form offers it."""

    name: str
    kind: str
    hint: str
    suggestions: Sequence[str]


def _options_model(name: str) -> type[ReportOptions]:
    if name not in OPTIONS_BY_REPORT:
        raise MissingError(f"{name[:60]!r} is not a report. {suggestion(name, OPTIONS_BY_REPORT)}")
    return OPTIONS_BY_REPORT[name]


def _form_fields(model: type[ReportOptions]) -> list[FormField]:
    """A page can name neither a file nor a cluster."""
    return [
        FormField(name, _FIELD_KINDS.get(type(option), "text"), option.help, option.choices)
        for name, option in model.OPTIONS.items()
        if name not in NEVER_SENT and not isinstance(option, ShockTable | TradeTable)
    ]


def _asked(context: RequestContext, model: type[ReportOptions]) -> Promise[slow_reports.ReportWithTotals]:
    options: dict[str, Any] = {}
    for field in _form_fields(model):
        text = given(context.request, field.name)
        if not text:
            continue
        if field.kind == "integer":
            try:
                options[field.name] = number_given(context.request, field.name, 1)
            except RefusedError as error:
                return refused(error)
        else:
            options[field.name] = True if field.kind == "flag" else text
    is_daily = model.REPORT in _DAILY_REPORTS
    return context.slow(slow_reports.report, is_daily=is_daily, is_slow=model.IS_SLOW, name=model.REPORT, **options)


def _if_empty(report: Report, is_narrowed: bool) -> str | None:
    """None if the report has words of its own for that."""
    if report.if_empty != Report.if_empty and not report.rows:
        return None
    return "No row matches these filters." if is_narrowed else "There is nothing to list."


@router.get("/reports")
def catalogue(request: Request, caller: Viewer) -> Response:
    summaries = {name: model.SUMMARY for name, model in OPTIONS_BY_REPORT.items()}
    context = RequestContext(request)
    close = context.closes.latest if context.day is None else context.closes.before(context.day + 1)
    groups = {job: {name: summaries.pop(name) for name in names.split()} for job, names in _REPORTS_BY_JOB.items()}
    groups["Others"] = summaries
    return context.render("close/reports.html", groups=groups, last_close=close.date if close else None)


@router.get("/reports/{name}")
def report_page(request: Request, caller: Viewer, name: str) -> Response:
    model = _options_model(name)
    context = RequestContext.offering(request, model.FILTERS)
    only = narrowing(request)
    waits_to_be_run = model.IS_SLOW and not given(request, "run") and not context.is_mistyped
    answer = None if waits_to_be_run else context.wait(_asked(context, model))
    shown: dict[str, Any] = {"is_slow": model.IS_SLOW, "about": model.SUMMARY}
    if answer and answer.value:
        report, totals = answer.value
        rows = arranged(request, report)
        paging = context.paging(len(rows.rows))
        page = paging.of(rows)
        shown |= {
            "rows": with_separators(page, named_in="term") if name == "annexes" else page,
            "totals": total_rows(rows) if only else totals,
            "paging": paging,
            "if_empty": _if_empty(report, is_narrowed=bool(only) or any(context.filters.values())),
        }
    shown |= {
        "name": name,
        "options": _form_fields(model),
        "narrowing": only,
        "links": DrillDown(context).of_report(name),
        "has_tickets": name == "hedges",  # its rows are trades to be booked, with their terms as text
    }
    every_row = here(request, page=None, **{ONLY + column: None for column in only})
    return context.render("close/report.html", answer=answer, every_row=every_row, **shown)


@router.get("/reports/{name}/export")
def export(request: Request, caller: Viewer, name: str, format: Literal["csv", "xlsx", "json"] = "csv") -> Response:
    report, _ = finished(_asked(RequestContext(request), _options_model(name)))
    return report_file([arranged(request, report)], name, format)


@router.get("/pack")
def pack(request: Request, caller: Viewer, format: Literal["html", "xlsx"] = "html") -> Response:
    content, name = finished(RequestContext(request).slow(slow_reports.pack, is_daily=False, format=format))
    return download(content, name, format)
