"""Closes, which run as jobs; the event sweep; and payments' statuses."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import BaseModel, StrictBool, TypeAdapter

from lifecycle.payments.settlement import NetPayment
from persistence.queries.close_queries import Closes
from reporting.report import Column, Report, columns
from swapbook.access.roles import Role
from swapbook.api.arguments import KnownAt, day_from
from swapbook.api.store import Swapbook
from swapbook.web.api.arguments import Day, Fields, Text
from swapbook.web.api.routes import PREFIX, Key, Routes, retry_of
from swapbook.web.api.tables import Limit, next_page
from swapbook.web.callers import Caller, Viewer, needs
from swapbook.web.jobs import Job
from swapbook.web.service import service_of

routes = Routes("closes")


class CloseRequest(Fields):
    date: Day | None = None
    from_date: Day | None = None
    restate: StrictBool = False
    reason: Text | None = None


class JobFilter(Fields):
    offset: Annotated[int, Query(ge=0)] = 0
    limit: Limit = 100


class JobPage(BaseModel):
    jobs: list[Job]
    next: str | None


class Swept(BaseModel):
    events: dict[str, int]


class PaymentsChanged(BaseModel):
    payments: list[NetPayment]


@routes.router.post("/closes", status_code=202)
def start_close(
    request: Request,
    response: Response,
    caller: Annotated[Caller, needs(Role.operations, writes=False)],
    sent: CloseRequest,
    key: Key = None,
) -> Job:
    """Starts a job that closes `date`, by default that of the latest quotes, or each weekday from `from_date`."""
    for name in ("date", "from_date"):
        day_from(getattr(sent, name), name)
    retry = retry_of(request, caller, key, sent)
    job = service_of(request).jobs.start_close(caller.user, **sent.model_dump(), retry=retry)
    response.headers["Location"] = f"{PREFIX}/jobs/{job.job_id}"
    return job


@routes.router.get("/jobs")
def list_jobs(request: Request, caller: Viewer, asked: Annotated[JobFilter, Query()]) -> JobPage:
    """Newest first, since the server started."""
    jobs, end = service_of(request).jobs.newest_first(), asked.offset + asked.limit
    return JobPage(jobs=jobs[asked.offset : end], next=next_page(request, offset=end) if end < len(jobs) else None)


@routes.router.get("/jobs/{job_id}")
def get_job(request: Request, caller: Viewer, job_id: str) -> Job:
    """Its progress, and each day that it has closed so far."""
    return service_of(request).jobs.find(job_id)


def list_closes(self: Swapbook, *, known_at: KnownAt | None = None) -> Report:
    """Every version of every close, in order of date."""
    with self._reading(known_at) as view:
        rows = [(c.date, c.version, c.trades, c.blocked, c.sequence) for c in Closes(view).by_id.values()]
    return Report("Closes", [Column("date", "date"), *columns("integer", "version trades blocked sequence")], rows)


def _payments_of(changed: list[NetPayment]) -> dict[str, Any]:
    return {"payments": TypeAdapter(list[NetPayment]).dump_python(changed, mode="json")}


routes.table("/closes", list_closes)
routes.change("/sweep", Swapbook.sweep, Role.operations, Swept, shape=lambda counts: {"events": counts})
routes.change("/payments/status", Swapbook.payment, Role.operations, PaymentsChanged, shape=_payments_of)
routes.table("/schedule/log", Swapbook._schedule_log)
