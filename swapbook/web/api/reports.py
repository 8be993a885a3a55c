"""Every report, and the day's pack."""

import io
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel, Field

from reporting.options.kinds import ShockTable, TradeTable
from reporting.options.listing import EVERY_OPTION
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import OPTIONS_BY_REPORT
from swapbook.web.api.routes import REPORT_TURN, Routes
from swapbook.web.api.trades import ExportFilter
from swapbook.web.requests.arguments import NEVER_SENT, Day, Exact, Text, TradeInput
from swapbook.web.requests.callers import Viewer
from swapbook.web.responses.files import download, file_responses

routes = Routes("reports")


class ReportKind(BaseModel):
    """A report that can be asked for."""

    name: str
    options: list[str] = Field(description="Beside date, known_at, trade, book and counterparty.")


class PackChoice(ExportFilter):
    """Which close to pack, for which trades, and in which format."""

    format: Literal["html", "xlsx"] = "html"
    date: Day | None = None


@routes.router.get("/reports")
def list_reports(caller: Viewer) -> list[ReportKind]:
    """The reports by name, and the options that each takes."""
    return [
        ReportKind(name=name, options=[option for option in model.OPTIONS if option not in NEVER_SENT])
        for name, model in OPTIONS_BY_REPORT.items()
    ]


@routes.router.get(
    "/pack", response_class=Response, responses=file_responses("html", "xlsx"), dependencies=[REPORT_TURN]
)
def report_pack(caller: Viewer, asked: Annotated[PackChoice, Query()]) -> Response:
    """A close, by default the last, as one HTML file with charts or as a workbook."""
    stream = io.BytesIO()
    day = caller.api.report_pack(stream, **asked.model_dump())
    return download(stream.getvalue(), f"close-{day}", asked.format)


# An option that is a table can only be sent in a body. The routes take every other from the method's signature.
_TABLES: dict[type, Any] = {
    ShockTable: (list[dict[Text, Exact | None]] | None, Field(None, description="The rows of a scenario file.")),
    TradeTable: (list[TradeInput] | None, Field(None, description="Trades to hedge with.")),
}
_inputs = {name: _TABLES[type(option)] for name, option in EVERY_OPTION.items() if type(option) in _TABLES}
routes.table("/reports/{name}", ServerApi.report_table)
routes.table("/reports/{name}", ServerApi.report_table, name="report_with_inputs", verb="POST", own=_inputs)
