"""The side bar: pages grouped by job, with counts of what waits on each.

No page works out the queue for the sake of its counts. It uses the queue in the report cache if that is current, and
otherwise leaves the counts out, for the script to ask `/waiting`.
"""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from reporting.report import Report
from swapbook.access.roles import Role
from swapbook.api.internal.values import StoreError
from swapbook.web.background import slow_reports
from swapbook.web.pages.common.context import RequestContext, kept_report
from swapbook.web.pages.common.layout import of_request
from swapbook.web.pages.common.tables import named_rows, queue_counts
from swapbook.web.requests.callers import Viewer
from swapbook.web.responses.rendering import templates
from swapbook.web.state.service import service_of

router = APIRouter()

# The page that deals with a kind of item in the queue, by a word in the kind's name. The first match counts.
_PATHS_BY_WORD = {
    "break": "/breaks",
    "limit": "/limits",
    **dict.fromkeys(("margin", "collateral"), "/collateral"),
    **dict.fromkeys(("payment", "instruction"), "/payments"),
    **dict.fromkeys(("suspect", "quotes", "fixing"), "/market-data"),
}


class MenuItem(NamedTuple):
    """A link in the side bar."""

    label: str
    path: str
    icon: str  # a symbol of static/icons.svg
    least_role: Role = Role.viewer
    also: tuple[str, ...] = ()  # other paths that belong to it

    def holds(self, path: str) -> bool:
        return any(path == own or path.startswith(f"{own}/") for own in (self.path, *self.also))

    @property
    def is_counted(self) -> bool:
        return self.path in ("/queue", "/approvals", *_PATHS_BY_WORD.values())


NAVIGATION = {
    "": (
        MenuItem("Today", "/", "today"),
        MenuItem("Queue", "/queue", "queue"),
        MenuItem("Approvals", "/approvals", "approvals"),
    ),
    "Trading": (
        MenuItem("Blotter", "/trades", "table", also=("/change", "/flow", "/transition-book", "/adopt-corrections")),
        MenuItem("Book a trade", "/book", "plus", Role.trader),
        MenuItem("Counterparties", "/counterparties", "bank"),
    ),
    "Operations": (
        MenuItem("Payments", "/payments", "payments"),
        MenuItem("Collateral", "/collateral", "lock"),
        MenuItem("Breaks", "/breaks", "breaks"),
        MenuItem("Ledger", "/ledger", "ledger"),
        MenuItem("Tasks", "/tasks", "tick"),
    ),
    "Results and risk": (
        MenuItem("P&L", "/pnl", "trend", also=("/marks",)),
        MenuItem("Risk", "/risk", "bars"),
        MenuItem("Limits", "/limits", "gauge"),
        MenuItem("Ladder", "/ladder", "ladder"),
        MenuItem("Reports", "/reports", "report"),
    ),
    "Data": (
        MenuItem("Market data", "/market-data", "pulse"),
        MenuItem("Curves", "/curves", "curve"),
        MenuItem("Upload", "/upload", "upload", Role.trader),
    ),
    "Oversight": (
        MenuItem("Audit", "/audit", "clock", also=("/journal",)),
        MenuItem("Users", "/users", "user", Role.administrator),
        MenuItem("Webhooks", "/webhooks", "arrow", Role.administrator),
    ),
}


class Waiting(NamedTuple):
    """How many things wait now, whatever moment the page shows."""

    by_path: dict[str, int]
    is_due: bool  # the queue's counts are still to come


def path_for(kind: str) -> str | None:
    """The page that deals with that kind of item in the queue, if one does."""
    return next((path for word, path in _PATHS_BY_WORD.items() if word in kind), None)


def _counts(queue: Report | None, approvals: int) -> dict[str, int]:
    counts = Counter({"/approvals": approvals})
    for kind, count in queue_counts(named_rows(queue) if queue else ()).items():
        counts["/queue"] += count
        if path := path_for(kind):
            counts[path] += count
    return counts


def _waiting(request: Request) -> Waiting:
    service = service_of(request)
    with suppress(StoreError), service.api.reading() as reader:  # the error page has the side bar too
        queue = kept_report(service, reader, "queue")
        return Waiting(_counts(queue, reader.count_waiting()), is_due=queue is None)
    return Waiting({}, is_due=False)


@router.get("/waiting")
def waiting(request: Request, caller: Viewer) -> Response:
    """The counts by path, or 202 while they are being worked out. A close is left the processor to itself."""
    if not service_of(request).jobs.is_any_under_way():
        context = RequestContext(request, filters=())
        if context.wait(context.slow(slow_reports.report, name="queue")).refusal:
            return Response(status_code=204)
    counts = _waiting(request)
    return JSONResponse(counts.by_path, 202 if counts.is_due else 200)


templates.globals |= {"NAVIGATION": NAVIGATION, "waiting": of_request(_waiting)}
