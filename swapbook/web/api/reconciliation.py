"""Reconciling, and working on the breaks."""

from datetime import date
from typing import Annotated, Any

from fastapi import Body, File, Request, Response
from pydantic import BaseModel, Field, TypeAdapter

from swapbook.access.roles import Role
from swapbook.api.internal.results import reconciliation_file, reconciliation_tables
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import NetPayment, Reconciliation
from swapbook.api.store import Swapbook
from swapbook.web.api.routes import Method, Routes
from swapbook.web.api.tables import Format, Table, as_json, table_of
from swapbook.web.api.wording import for_http
from swapbook.web.requests.arguments import Fields, call, model_of, takes_one_file
from swapbook.web.requests.callers import Caller, Operations
from swapbook.web.requests.uploads import Upload, values_of
from swapbook.web.responses.files import file_responses, report_file

routes = Routes("reconciliation")


class Reconciled(BaseModel):
    """What one run of a reconciliation found."""

    date: date
    open_breaks: int
    mended: int
    needs_attention: bool
    settled: list[NetPayment]
    notes: list[str]
    summary: Table
    unmatched: Table = Field(description="The matched rows too are in the formats csv and xlsx.")
    values: Table = Field(description="Our value of each paired trade beside theirs.")
    total: Table = Field(description="Of the values that were compared, in base currency.")


def _reconciled(result: Reconciliation) -> dict[str, Any]:
    tables = reconciliation_tables(result)
    return {
        "date": result.date,
        "open_breaks": result.open_breaks,
        "mended": result.mended,
        "needs_attention": result.needs_attention,
        "notes": [for_http(note) for note in result.notes],
        "settled": TypeAdapter(tuple[NetPayment, ...]).dump_python(result.settled, mode="json"),
        "summary": table_of(tables.summary),
        "unmatched": table_of(tables.unmatched),
        "values": table_of(tables.values),
        "total": table_of(tables.total),
    }


def _add_route(kind: str, method: Method, upload: bool) -> None:
    """It takes no Idempotency-Key, since running it again stores nothing new."""
    name = method.__name__
    own = {"format": (Format, "json")}
    model = model_of(name, method, is_json=not upload, base=Upload if upload else Fields, own=own)

    def endpoint(request: Request, caller: Caller, sent: Any) -> Response:
        with values_of(sent, takes_one_file(method)) as values:
            result = call(method, caller.api, values | {"format": None})
        if sent.format == "json":
            return as_json(_reconciled(result))
        return report_file(reconciliation_file(result, sent.format), name, sent.format)

    takes = {"caller": Operations, "sent": Annotated[model, File() if upload else Body()]}
    files = file_responses("csv", "xlsx", "table")
    routes.add("POST", f"/reconcile/{kind}", name, method, endpoint, takes, response_model=Reconciled, responses=files)


_add_route("trades", Swapbook.reconcile_trades, upload=True)
_add_route("cash", Swapbook.reconcile_cash, upload=True)
_add_route("books", Swapbook.reconcile_books, upload=False)
routes.table("/breaks", ServerApi.breaks_table)
routes.change("/breaks/comment", Swapbook.comment_on_break, Role.trader)
routes.change("/breaks/explain", Swapbook.explain_break, Role.operations)
routes.change("/breaks/reopen", Swapbook.reopen_break, Role.operations)
routes.change("/matches/confirm", Swapbook.confirm_match, Role.operations)
routes.change("/matches/forget", Swapbook.forget_match, Role.operations)
