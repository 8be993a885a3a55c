"""The forms that change a booked trade: one for each instruction."""

from fastapi import APIRouter, Request, Response

from products.core.errors import MissingError, RefusedError, StaleError
from reporting.report import Report, columns
from reporting.sheets.sentences.sentence import sentence_of
from reporting.sheets.trade_sheet import with_separators
from swapbook.api.internal.operations import INSTRUCTIONS_BY_OPERATION, Instruction
from swapbook.api.internal.results import effect_table
from swapbook.api.internal.values import ChangeResult, TradeHistory
from swapbook.web.pages.common.forms import Form, Preview
from swapbook.web.pages.common.layout import given, trade_link, whole_number
from swapbook.web.pages.trades.change_inputs import arguments_of, fieldsets_of
from swapbook.web.requests.callers import Caller, PostedForm, Trader

router = APIRouter()


def _instruction_named(name: str) -> type[Instruction]:
    if name not in INSTRUCTIONS_BY_OPERATION:
        raise MissingError(f"there is no such change. Choose from {', '.join(INSTRUCTIONS_BY_OPERATION)}.")
    return INSTRUCTIONS_BY_OPERATION[name]


def _form(request: Request, caller: Caller, kind: type[Instruction], trade_id: str) -> Form:
    with caller.api.reading() as reader:
        history = reader.history(trade_id)
        fieldsets = fieldsets_of(kind, reader, history)
        listed = reader.blotter_of(trade_id, None).report
    row = dict(zip(listed.names, listed.rows[0], strict=True))
    size = f"{row['currency']} {row['outstanding']:,.2f} is outstanding." if row["outstanding"] else ""
    shown = {"instruction": kind, "trade_id": trade_id, "history": history, "size": size}
    shown["sentence"] = sentence_of(history.trade, defaulted=row["defaulted"])
    return Form(request, "trades/change.html", fieldsets, shown, subject=trade_id, version=history.version)


def _overtaken(history: TradeHistory) -> StaleError:
    last = history.entries[-1]
    what = f"{last.type}, {last.reason}" if last.reason else last.type
    return StaleError(
        f"While this form was open, {last.user} recorded version {history.version} ({what}). "
        "Check that your change still holds, and preview it again."
    )


def preview_of(result: ChangeResult) -> Preview:
    reports = []
    rows = [(version.trade_id, *difference) for version in result.versions for difference in version.differences]
    if rows:
        reports.append(
            with_separators(Report("Changes to the terms", columns("text", "trade field before after"), rows))
        )
    if effect := effect_table(result):
        reports.append(effect)
    new_trade_ids = [version.trade_id for version in result.versions if version.version == 1]
    warnings = [f"It books {trade_id} as a new, linked trade." for trade_id in new_trade_ids]
    return Preview(reports, [*warnings, *result.warnings, *map(str, result.adjustments)])


@router.get("/change/{name}/{path:path}")
def change_form(request: Request, caller: Trader, name: str, path: str) -> Response:
    return _form(request, caller, _instruction_named(name), given(request, "id") or path).page()


@router.post("/change/{name}/{path:path}")
def change(request: Request, caller: Trader, posted: PostedForm, name: str, path: str) -> Response:
    kind = _instruction_named(name)
    trade_id = given(request, "id") or path
    form = _form(request, caller, kind, trade_id)
    form.read(posted)
    seen_version = whole_number(str(posted.get("if_version", "")))
    if seen_version is None:
        return form.page(RefusedError("The form has lost its version. Preview it again."))
    form.version = seen_version

    def applied(dry_run: bool) -> ChangeResult:
        method = getattr(caller.api, kind.OPERATION)
        arguments = arguments_of(kind, form.values)
        try:
            result: ChangeResult = method(trade_id, **arguments, if_version=seen_version, dry_run=dry_run)
        except StaleError:
            renewed = _form(request, caller, kind, trade_id)
            form.shown = renewed.shown
            form.version = renewed.version
            raise _overtaken(renewed.shown["history"]) from None
        return result

    def commit() -> str:
        version = applied(dry_run=False).versions[0].version
        return trade_link(request, trade_id, done=version, as_of=None, known_at=None)

    return form.answer(posted, lambda: preview_of(applied(dry_run=True)), commit)
