"""Uploading files and statements: a full trial first, and then the real thing on the sender's word."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from inspect import signature
from typing import Annotated, Any, Literal, get_args, get_origin

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, UploadFile

from persistence.queries.close_queries import Closes
from persistence.queries.trade_queries import party_names
from persistence.sql.database import StoreError
from products.core.errors import RefusedError
from reporting.reports.reconciliation.presentation import unmatched
from swapbook.access.roles import Role
from swapbook.api.reconciling import Reconciliation
from swapbook.api.rehearsal import MOST_SHOWN, Rehearsal
from swapbook.api.store import Swapbook
from swapbook.held import HeldError
from swapbook.web.api.arguments import call, model_of
from swapbook.web.api.files import Upload, values_of
from swapbook.web.callers import Caller, PostedForm, Trader, needs
from swapbook.web.failures import Failure, failure_of
from swapbook.web.pages.asking import Asking
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import heading
from swapbook.web.rendering import redirect, render
from swapbook.web.service import service_of
from swapbook.web.staging import Staged, kept_copy

router = APIRouter()
_FLAG = re.compile(
    r"(?<= )--(date-order|decimal-mark|encoding|sheet|ignore-column|default|mapping|index|curve|party)\b"
)


@dataclass(frozen=True)
class Kind:
    label: str
    method: Callable[..., Any]
    role: Role
    verb: str
    about: str

    @cached_property
    def model(self) -> type[BaseModel]:
        return model_of(f"page_{self.method.__name__}", self.method, is_json=False, base=Upload, leave_out=["dry_run"])

    @property
    def takes_one_file(self) -> bool:
        return "file" in signature(self.method).parameters


_TRADER, _OPERATIONS = Role.trader, Role.operations
KINDS = {
    "trades": Kind("Trades", Swapbook.book, _TRADER, "Book", "CSV, Excel, JSON or FpML. All are booked, or none."),
    "quotes": Kind("Quotes", Swapbook.load_quotes, _OPERATIONS, "Load", "Columns: date, curve, tenor and value."),
    "fixings": Kind(
        "Fixings", Swapbook.load_fixings, _OPERATIONS, "Load", "Columns: date, index and value; or a publisher's file."
    ),
    "notices": Kind(
        "Notices", Swapbook.load_notices, _OPERATIONS, "Load", "Columns: date, subject, type, amount and price."
    ),
    "statement": Kind(
        "Counterparty statement",
        Swapbook.reconcile_trades,
        _OPERATIONS,
        "Store the breaks",
        "A counterparty's list of trades, to reconcile with ours.",
    ),
    "cash": Kind(
        "Bank statement",
        Swapbook.reconcile_cash,
        _OPERATIONS,
        "Store the breaks",
        "A table or camt file from the bank, to reconcile with our payments.",
    ),
}


def _form(request: Request, caller: Caller, name: str, typed: dict[str, str], failure: Failure | None) -> Response:
    fields = []
    for field, about in KINDS[name].model.model_fields.items():
        if field not in ("files", "mapping"):
            kinds = (about.annotation, *get_args(about.annotation))
            choices = next((get_args(kind) for kind in kinds if get_origin(kind) is Literal), None)
            default = "" if about.is_required() else about.default or ""
            fields.append((field, about.annotation is bool, choices, about.is_required(), default))
    with caller.book._reading() as view:
        counterparties, latest = party_names(view, "counterparty"), Closes(view).latest
    return render(
        request,
        "files/upload.html",
        status=failure.status if failure else 200,
        name=name,
        kinds=KINDS,
        fields=fields,
        of_reading=Upload.model_fields,
        typed={"date": latest.date if latest else ""} | typed,
        counterparties=counterparties,
        largest=service_of(request).settings.upload_megabytes,
        failure=failure,
    )


def _in_page_words(error: Exception) -> Exception:
    """A refusal names the command line's flags, and this form has a field for each."""
    if not isinstance(error, RefusedError):
        return error
    problems = (
        text.replace("--correct --reason TEXT", "'Replace stored values' and a reason") for text in error.problems
    )
    return RefusedError(*(_FLAG.sub(lambda flag: f"'{heading(flag[1].replace('-', '_'))}'", text) for text in problems))


def _sent(kind: Kind, form: FormData) -> Any:
    values: dict[str, Any] = {"files": []}
    for name, value in form.multi_items():
        if isinstance(value, UploadFile):
            if value.filename and name in ("files", "mapping"):
                values[name] = [*values[name], kept_copy(value)] if name == "files" else kept_copy(value)
        elif name != "files" and value.strip() and (about := kind.model.model_fields.get(name)):
            is_list = get_origin(about.annotation) is list
            values[name] = [part.strip() for part in value.split(",") if part.strip()] if is_list else value.strip()
    try:
        return kind.model.model_validate(values)
    except ValidationError as error:
        raise RequestValidationError([found | {"loc": ("form", *found["loc"])} for found in error.errors()]) from None


def _run(kind: Kind, book: Swapbook, sent: Any) -> dict[str, Any]:
    with values_of(sent, kind.takes_one_file) as values:
        result = call(kind.method, book, values)
    if not isinstance(result, Reconciliation):
        return {"result": result, "is_reconciliation": False}
    breaks = unmatched(result._detail)
    notes = [f"These are the first {MOST_SHOWN} of {len(breaks.rows):,}."] * (len(breaks.rows) > MOST_SHOWN)
    listed = replace(breaks, rows=breaks.rows[:MOST_SHOWN], notes=notes)
    return {"result": replace(result, _detail=listed), "is_reconciliation": True}


def _add_routes(name: str, kind: Kind) -> None:
    Sender = Annotated[Caller, needs(kind.role)]

    @router.get(f"/upload/{name}")
    def form(request: Request, caller: Sender) -> Response:
        return _form(request, caller, name, {}, None)

    @router.post(f"/upload/{name}")
    def preview(request: Request, caller: Sender, form: PostedForm) -> Response:
        service = service_of(request)
        try:
            sent, trial = _sent(kind, form), Rehearsal(service.store, caller.user)
            shown = _run(kind, trial, sent) | {"written": trial.written, "would_be_held": trial.would_be_held}
        except StoreError:
            raise
        except (RefusedError, RequestValidationError) as error:
            typed = {field: text for field, text in form.items() if isinstance(text, str)}
            return _form(request, caller, name, typed, failure_of(_in_page_words(error)))
        staged = Staged(caller.user, name, sent, [upload.filename for upload in sent.files], shown)
        return redirect(f"/upload/{name}/{service.staging.add(staged)}")

    @router.get(f"/upload/{name}/{{token}}")
    def outcome(request: Request, caller: Sender, token: str) -> Response:
        staged = service_of(request).staging.find(token, caller.user, name)
        about: dict[str, Any] = {"name": name, "kind": kind, "files": staged.file_names, "is_done": staged.sent is None}
        return render(request, "files/preview.html", **about, **staged.shown, links=Drill(Asking(request)).a_break)

    @router.post(f"/upload/{name}/{{token}}")
    def decide(request: Request, caller: Sender, token: str, form: PostedForm) -> Response:
        staging = service_of(request).staging
        staged = staging.find(token, caller.user, name)
        if "discard" in form:
            staging.discard(token)
            return redirect(f"/upload/{name}")
        with staged.lock:  # a second click waits, and then finds it done
            if staged.sent is not None:
                try:
                    staged.shown, staged.sent = _run(kind, caller.book, staged.sent), None
                except HeldError as held:
                    staging.discard(token)
                    return redirect(f"/approvals/{held.request.request_id}")
        return redirect(f"/upload/{name}/{token}")


@router.get("/upload")
def upload(request: Request, caller: Trader) -> Response:
    return _form(request, caller, "trades", {}, None)


for _name, _kind in KINDS.items():
    _add_routes(_name, _kind)
