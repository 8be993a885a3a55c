"""Reconciling, and working on the breaks."""

from datetime import date
from inspect import signature
from typing import Annotated, Any

from fastapi import Body, File, Request, Response
from pydantic import BaseModel, Field, TypeAdapter

from lifecycle.payments.settlement import NetPayment
from reporting.reports.reconciliation.presentation import unmatched
from swapbook.access.roles import Role
from swapbook.api.reconciling import Reconciliation
from swapbook.api.store import Swapbook
from swapbook.web.api.arguments import Fields, call, model_of
from swapbook.web.api.files import Upload, file_responses, report_file, values_of
from swapbook.web.api.routes import Method, Routes
from swapbook.web.api.tables import Format, Table, as_json, table_of
from swapbook.web.callers import Caller, Operations

routes = Routes("reconciliation")


class Reconciled(BaseModel):
    date: date
    open_breaks: int
    mended: int
    needs_attention: bool
    settled: list[NetPayment]
    notes: list[str]
    summary: Table
    unmatched: Table = Field(description="The matched rows too are in the formats csv and xlsx.")


def _reconciled(result: Reconciliation) -> dict[str, Any]:
    plain = {name: getattr(result, name) for name in ("date", "open_breaks", "mended", "needs_attention", "notes")}
    settled = TypeAdapter(tuple[NetPayment, ...]).dump_python(result.settled, mode="json")
    return plain | {
        "settled": settled,
        "summary": table_of(result._summary),
        "unmatched": table_of(unmatched(result._detail)),
    }


def _reconciling(kind: str, method: Method, upload: bool) -> None:
    """It takes no Idempotency-Key, since running it again stores nothing new."""
    name, own = method.__name__, {"format": (Format, "json")}
    model = model_of(name, method, is_json=not upload, base=Upload if upload else Fields, own=own)

    def endpoint(request: Request, caller: Caller, sent: Any) -> Response:
        with values_of(sent, "file" in signature(method).parameters) as values:
            result = call(method, caller.book, values | {"format": None})
        if sent.format == "json":
            return as_json(_reconciled(result))
        return report_file(result._reports(sent.format), name, sent.format)

    takes = {"caller": Operations, "sent": Annotated[model, File() if upload else Body()]}
    files = file_responses("csv", "xlsx", "table")
    routes.add("POST", f"/reconcile/{kind}", name, method, endpoint, takes, response_model=Reconciled, responses=files)


_reconciling("trades", Swapbook.reconcile_trades, upload=True)
_reconciling("cash", Swapbook.reconcile_cash, upload=True)
_reconciling("books", Swapbook.reconcile_books, upload=False)
routes.table("/breaks", Swapbook._breaks)
routes.change("/breaks/comment", Swapbook.comment_on_break, Role.trader)
routes.change("/breaks/explain", Swapbook.explain_break, Role.operations)
routes.change("/breaks/reopen", Swapbook.reopen_break, Role.operations)
routes.change("/matches/confirm", Swapbook.confirm_match, Role.operations)
routes.change("/matches/forget", Swapbook.forget_match, Role.operations)
