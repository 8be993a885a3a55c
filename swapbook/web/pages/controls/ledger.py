"""The ledger's month so far, its files, and the form that exports postings."""

import io
from dataclasses import replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Request, Response

from products.core.errors import RefusedError
from reporting.report import Report, columns
from swapbook.api.internal.previews import EffectPreview
from swapbook.web.background import slow_reports
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.forms import DATE_FORMAT, Fieldset, Form, Input, Preview
from swapbook.web.pages.common.layout import given, link
from swapbook.web.requests.arguments import Whole
from swapbook.web.requests.callers import Operations, PostedForm, Viewer
from swapbook.web.responses.files import download

router = APIRouter()
MOST_EXPORTS_LISTED = 30
_SECTIONS = ("roll-forward", "income", "balances", "ledger-exports")


@router.get("/ledger")
def ledger(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, filters=())
    promises = {name: context.slow(slow_reports.report, name=name) for name in _SECTIONS}
    answers = {name: context.wait(promise) for name, promise in promises.items()}
    reports = {name: answer.value.report for name, answer in answers.items() if answer.value}
    if exports := reports.get("ledger-exports"):
        reports["ledger-exports"] = replace(exports, rows=exports.rows[: -MOST_EXPORTS_LISTED - 1 : -1])

    def behind(row: dict[str, Any], column: str) -> str | None:
        """An export leads to its file, and a book to its trades."""
        if column == "book":
            return link(request, "/reports/roll-forward", book=row["book"], by="trade")
        return DrillDown(context).ledger_export(row, column)

    may_change = caller.may("operations") and not given(request, "known_at")
    shown: dict[str, Any] = {"answers": answers, "reports": reports, "links": behind, "may_change": may_change}
    return context.render("close/ledger.html", has_parts=True, **shown)


@router.get("/ledger/pack")
def pack(request: Request, caller: Viewer, format: Literal["html", "xlsx"] = "html") -> Response:
    stream = io.BytesIO()
    moment = {"date": given(request, "as_of") or None, "known_at": given(request, "known_at") or None}
    day = caller.api.ledger_pack(stream, format=format, date=moment["date"], known_at=moment["known_at"])
    return download(stream.getvalue(), f"month-end-{day}", format)


@router.get("/ledger/exports/{number}")
def exported_file(caller: Viewer, number: Annotated[Whole, Path()]) -> Response:
    stream = io.BytesIO()
    export = caller.api.ledger_file(number, stream)
    return download(stream.getvalue(), f"postings-{export.number}", export.format)


def _form(request: Request) -> Form:
    inputs = [
        Input("from_date", label="first day", placeholder=DATE_FORMAT, hint="Only for the first export"),
        Input("date", label="last day", placeholder=DATE_FORMAT, hint="Default: the last close"),
    ]
    return Form(request, "close/ledger_export.html", [Fieldset("", inputs)], {})


@router.get("/ledger/export")
def export_form(request: Request, caller: Operations) -> Response:
    return _form(request).page()


@router.post("/ledger/export")
def export(request: Request, caller: Operations, posted: PostedForm) -> Response:
    form = _form(request)
    form.read(posted)
    as_previewed = form.tied_to_figures(caller.api)
    last, first = form.values.get("date"), form.values.get("from_date")

    def preview() -> Preview:
        result = EffectPreview.of(caller.api).ledger_export(date=last, from_date=first)
        if result.number is None:
            raise RefusedError("those days have been exported already.")
        layout = [*columns("date", "first_date last_date"), *columns("integer", "entries lines")]
        row = str(result.first_date), str(result.last_date), result.entries, result.lines, result.debits
        return Preview(
            [Report("What would be exported", [*layout, *columns("cash", "debits")], [row])], result.warnings
        )

    def commit() -> str:
        as_previewed.ledger_export(date=last, from_date=first)
        return link(request, "/ledger", as_of=None, known_at=None)

    return form.answer(posted, preview, commit)
