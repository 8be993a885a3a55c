"""Uploading files and statements: a full trial first, and then the real thing on the sender's word."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from starlette.datastructures import FormData, UploadFile

from products.core.errors import MissingError, RefusedError
from reporting.report import Report, columns
from swapbook.access.roles import Role
from swapbook.api.internal.previews import MOST_SHOWN, FilePreview
from swapbook.api.internal.results import reconciliation_tables
from swapbook.api.internal.values import BookResult, ChangeResult, Reconciliation, StoreError
from swapbook.api.store import Swapbook
from swapbook.held import HeldError
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import first_rows, with_way_back
from swapbook.web.pages.common.tables import with_difference
from swapbook.web.pages.trades.changing import preview_of
from swapbook.web.requests.arguments import call, model_of, takes_one_file
from swapbook.web.requests.callers import Caller, PostedForm, Trader, needs
from swapbook.web.requests.uploads import Upload, values_of
from swapbook.web.responses.failures import Failure
from swapbook.web.responses.files import download
from swapbook.web.responses.rendering import page_failure, redirect, render
from swapbook.web.state.service import service_of
from swapbook.web.state.staging import StagedUpload, kept_copy

router = APIRouter()
_MOST_REJECTED = 1000
_FILE_FIELDS = ("files", "mapping")
_ITEM = re.compile(r'\s*"([^"]*)"|([^,]+)')


@dataclass(frozen=True)
class UploadKind:
    """One tab of the page: the method that reads its files, and the least role that may send them."""

    label: str
    method: Callable[..., Any]
    role: Role
    verb: str  # on the button that commits it
    about: str

    @cached_property
    def model(self) -> type[BaseModel]:
        return model_of(f"page_{self.method.__name__}", self.method, is_json=False, base=Upload, leave_out=["dry_run"])

    @property
    def takes_one_file(self) -> bool:
        return takes_one_file(self.method)


KINDS = {
    "trades": UploadKind(
        "Trades",
        Swapbook.book,
        Role.trader,
        "Book",
        "CSV, Excel, JSON or FpML. A swap's row has trade_id, trade_date, counterparty, book, product, convention, "
        "direction, notional, end and rate. All are booked or none, unless you tick partial.",
    ),
    "amendments": UploadKind(
        "Amendments",
        Swapbook.amend_from_file,
        Role.trader,
        "Amend",
        "Columns: trade_id, and each field that changes. All are applied or none.",
    ),
    "quotes": UploadKind(
        "Quotes", Swapbook.load_quotes, Role.operations, "Load", "Columns: date, curve, tenor and value."
    ),
    "fixings": UploadKind(
        "Fixings",
        Swapbook.load_fixings,
        Role.operations,
        "Load",
        "Columns: date, index and value; or a publisher's file.",
    ),
    "notices": UploadKind(
        "Notices", Swapbook.load_notices, Role.operations, "Load", "Columns: date, subject, type, amount and price."
    ),
    "reference": UploadKind(
        "Reference data",
        Swapbook.load_reference,
        Role.operations,
        "Load",
        "TOML files of calendars, currencies, indices and conventions.",
    ),
    "accounts": UploadKind(
        "Settlement instructions",
        Swapbook.load_accounts,
        Role.operations,
        "Load",
        "Columns: party, currency, name, iban, bic, town and country. We are the party OURS.",
    ),
    "advices": UploadKind(
        "Bank advices", Swapbook.load_advices, Role.operations, "Load", "pain.002 and camt.054 files, in any order."
    ),
    "ledger": UploadKind(
        "Ledger mapping",
        Swapbook.ledger_map,
        Role.operations,
        "Use this mapping",
        "A TOML file that names the ledger's accounts, and lays out its exports.",
    ),
    "statement": UploadKind(
        "Counterparty statement",
        Swapbook.reconcile_trades,
        Role.operations,
        "Store the breaks",
        "A counterparty's list of trades, to reconcile with ours.",
    ),
    "cash": UploadKind(
        "Bank statement",
        Swapbook.reconcile_cash,
        Role.operations,
        "Store the breaks",
        "A table or camt file from the bank, to reconcile with our payments.",
    ),
}


class _Option(NamedTuple):
    """An argument of the method, as an input of the form."""

    name: str
    is_flag: bool
    choices: tuple[str, ...] | None
    is_required: bool
    default: object


def _option(name: str, info: FieldInfo) -> _Option:
    members = (info.annotation, *get_args(info.annotation))
    choices = next((get_args(member) for member in members if get_origin(member) is Literal), None)
    default = "" if info.is_required() else info.default or ""
    return _Option(name, info.annotation is bool, choices, info.is_required(), default)


def _form(request: Request, caller: Caller, name: str, typed: dict[str, str], failure: Failure | None) -> Response:
    options = [
        _option(field, info) for field, info in KINDS[name].model.model_fields.items() if field not in _FILE_FIELDS
    ]
    with caller.api.reading() as reader:
        counterparties = reader.party_names("counterparty")
        latest = reader.closes.latest
    return render(
        request,
        "files/upload.html",
        status=failure.status if failure else 200,
        name=name,
        kinds=KINDS,
        options=options,
        of_reading=Upload.model_fields,
        typed={"date": latest.date if latest else ""} | typed,
        counterparties=counterparties,
        largest=service_of(request).settings.upload_megabytes,
        failure=failure,
    )


def _items(text: str) -> list[str]:
    """Of an input that is a list, with commas between. An item that holds a comma is put in double quotes."""
    return [item for quoted, bare in _ITEM.findall(text) if (item := (quoted or bare).strip())]


def _sent(kind: UploadKind, form: FormData) -> BaseModel:
    """The form as the method's request, with copies of its files that outlast it."""
    values: dict[str, Any] = {"files": []}
    for name, value in form.multi_items():
        if isinstance(value, UploadFile):
            if value.filename and name == "files":
                values[name].append(kept_copy(value))
            elif value.filename and name == "mapping":
                values[name] = kept_copy(value)
        elif name != "files" and name in kind.model.model_fields and value.strip():
            is_list = get_origin(kind.model.model_fields[name].annotation) is list
            values[name] = _items(value) if is_list else value.strip()
    try:
        return kind.model.model_validate(values)
    except ValidationError as error:
        details = [detail | {"loc": ("form", *detail["loc"])} for detail in error.errors()]
        raise RequestValidationError(details) from None


def _run(kind: UploadKind, api: Swapbook, sent: BaseModel) -> dict[str, Any]:
    """Gives what the page shows of the result."""
    with values_of(sent, kind.takes_one_file) as values, TemporaryDirectory(prefix="swapbook-") as folder:
        rejects = Path(folder, "rejects.csv")
        result = call(kind.method, api, values | {"rejects": rejects if values.get("partial") else None})
        rejected_rows = rejects.read_bytes() if rejects.exists() else b""
    if isinstance(result, ChangeResult):
        changes = [first_rows(report, MOST_SHOWN) for report in preview_of(result).reports]
        return {"result": result, "changes": changes, "is_reconciliation": False}
    if isinstance(result, BookResult) and result.rejected:
        rows = [(each.place, each.trade_id, " ".join(each.reasons)) for each in result.rejected]
        rejected = Report("The trades that are left out", columns("text", "place trade message"), rows)
        left_out = {"rejected": first_rows(rejected, _MOST_REJECTED), "rejected_rows": rejected_rows}
        return {"result": result, **left_out, "is_reconciliation": False}
    if not isinstance(result, Reconciliation):
        return {"result": result, "is_reconciliation": False}
    tables = reconciliation_tables(result)
    return {
        "result": {name: getattr(result, name) for name in ("date", "open_breaks", "mended", "notes")},
        "summary": tables.summary,
        "unmatched": with_difference(first_rows(tables.unmatched, MOST_SHOWN), "ours", "theirs"),
        "value_tables": [tables.largest_values, tables.total] if tables.values.rows else [],
        "is_reconciliation": True,
    }


def _add_routes(name: str, kind: UploadKind) -> None:
    Sender = Annotated[Caller, needs(kind.role)]

    @router.get(f"/upload/{name}")
    def form(request: Request, caller: Sender) -> Response:
        return _form(request, caller, name, {}, None)

    @router.post(f"/upload/{name}")
    def preview(request: Request, caller: Sender, form: PostedForm) -> Response:
        trial = FilePreview.of(caller.api)
        try:
            sent = _sent(kind, form)
            shown = _run(kind, trial, sent) | {"contents": trial.contents, "would_be_held": trial.would_be_held}
        except StoreError:
            raise
        except (RefusedError, RequestValidationError) as error:
            typed = {field: text for field, text in form.items() if isinstance(text, str)}
            return _form(request, caller, name, typed, page_failure(error))
        file_names = [upload.filename for upload in dict(sent)["files"]]
        staged = StagedUpload(caller.user, name, sent, file_names, shown)
        return redirect(with_way_back(request, f"/upload/{name}/{service_of(request).staging.add(staged)}"))

    @router.get(f"/upload/{name}/{{token}}")
    def outcome(request: Request, caller: Sender, token: str) -> Response:
        staged = service_of(request).staging.find(token, caller.user, name)
        about: dict[str, Any] = {"name": name, "kind": kind, "files": staged.file_names, "is_done": staged.sent is None}
        return render(
            request, "files/preview.html", **about, **staged.shown, links=DrillDown(RequestContext(request)).a_break
        )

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
                    staged.shown = _run(kind, caller.api, staged.sent)
                    staged.sent = None
                except HeldError as held:
                    staging.discard(token)
                    return redirect(with_way_back(request, f"/approvals/{held.request.request_id}"))
        return redirect(with_way_back(request, f"/upload/{name}/{token}"))


@router.get("/upload")
def upload(request: Request, caller: Trader) -> Response:
    return _form(request, caller, "trades", {}, None)


@router.get("/upload/trades/{token}/rejects")
def rejects_file(request: Request, caller: Trader, token: str) -> Response:
    """The rows that a partial booking leaves out, with their reasons, to be mended and uploaded."""
    shown = service_of(request).staging.find(token, caller.user, "trades").shown
    if "rejected_rows" not in shown:
        raise MissingError("That upload leaves no trade out.")
    return download(shown["rejected_rows"], "rejects", "csv")


for _name, _kind in KINDS.items():
    _add_routes(_name, _kind)
