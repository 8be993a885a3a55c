"""Closes that outlive the request that started them. They run one at a time, and are remembered until a restart.

    job = service_of(request).jobs.start_close(caller.user, date="2025-03-17")
    service_of(request).jobs.find(job.job_id).progress

A route that only starts a job should not wait for a running one: declare it `needs(Role.operations, writes=False)`.
"""

import logging
import secrets
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from booking.approvals.requests import ApprovalRequest
from lifecycle.close.day import CloseResult
from persistence.journal.unit_of_work import timestamp
from persistence.sql.database import StoreError
from persistence.store import Store
from products.core.errors import MissingError, RefusedError
from swapbook.api.arguments import DateLike
from swapbook.api.store import Swapbook
from swapbook.held import HeldError
from swapbook.web.failures import Failure, HttpError, failure_of
from swapbook.web.retries import Answer, Retry, once

MOST_UNFINISHED, MOST_REMEMBERED = 20, 500
_CLOSES = TypeAdapter(list[CloseResult])


@dataclass
class Job:
    job_id: str
    user: str
    description: str
    created_at: str
    status: Literal["queued", "running", "succeeded", "held", "failed"] = "queued"
    progress: str = ""
    finished_at: str | None = None
    closes: list[CloseResult] = field(
        default_factory=list
    )  # each day stands once it is here, even if a later one fails
    failure: Failure | None = None
    approval: ApprovalRequest | None = None  # a restatement waits for this under the four-eyes rule


class _Order(NamedTuple):
    user: str
    date: DateLike | None
    from_date: DateLike | None
    restate: bool
    reason: str | None


class Jobs:
    def __init__(self, store: Store) -> None:
        self._store, self._jobs, self._lock = store, dict[str, Job](), threading.Lock()
        self._orders: dict[str, tuple[_Order, Retry | None]] = {}
        self._runner, self._is_stopping = ThreadPoolExecutor(1, "job"), False

    def start_close(
        self,
        user: str,
        *,
        date: DateLike | None = None,
        from_date: DateLike | None = None,
        restate: bool = False,
        reason: str | None = None,
        retry: Retry | None = None,
    ) -> Job:
        """As `Swapbook.eod`. Asking again for what the user has under way gives that job."""
        days = f" from {from_date} to" * bool(from_date) + f" {date or 'the latest day'}"
        order = _Order(user, date, from_date, restate, reason)
        with self._lock:
            unfinished = {job_id: asked for job_id, asked in self._orders.items() if not self._jobs[job_id].finished_at}
            if same := [job_id for job_id, asked in unfinished.items() if asked == (order, retry)]:
                return self._jobs[same[0]]
            if len(unfinished) >= MOST_UNFINISHED:
                raise HttpError(429, f"{MOST_UNFINISHED} closes are waiting already. Let them finish.")
            description = ("Restate" if restate else "Close") + days
            job = Job(secrets.token_hex(8), user, description, timestamp(datetime.now(UTC)))
            self._jobs = dict([*self._jobs.items(), (job.job_id, job)][-MOST_REMEMBERED:])
            self._orders = unfinished | {job.job_id: (order, retry)}
        self._runner.submit(self._run, job, order, retry)
        return job

    def _run(self, job: Job, order: _Order, retry: Retry | None) -> None:
        def report(message: str) -> None:
            if self._is_stopping:
                raise RefusedError("the server is stopping. Run the close again.")
            job.progress = message

        def closes(store: Store) -> Iterator[CloseResult]:
            return Swapbook(store, job.user, report)._closes(order.date, order.from_date, order.restate, order.reason)

        def restate(store: Store) -> Answer:
            try:
                return Answer(200, _CLOSES.dump_python(list(closes(store)), mode="json"))
            except HeldError as held:
                return Answer(202, vars(held.request))

        job.status = "running"
        try:
            if not order.restate:
                # Closing a day again writes nothing, so only a restatement needs its answer kept.
                for result in closes(self._store):
                    job.closes = [*job.closes, result]
            elif (answer := once(self._store, retry, restate)).status == 202:
                job.approval = ApprovalRequest(**answer.body)
            else:
                job.closes = _CLOSES.validate_python(answer.body)
        except Exception as error:
            if isinstance(error, StoreError) or not isinstance(error, RefusedError | HttpError):
                logging.getLogger("swapbook").exception("%s failed", job.description)
            job.failure = failure_of(error)
        job.finished_at = timestamp(datetime.now(UTC))
        job.status = "failed" if job.failure else "held" if job.approval else "succeeded"

    def find(self, job_id: str) -> Job:
        if job := self._jobs.get(job_id):
            return job
        raise MissingError("job_id: there is no such job. Jobs are forgotten when the server restarts; closes are not.")

    def newest_first(self) -> list[Job]:
        return list(self._jobs.values())[::-1]

    def stop(self) -> None:
        """A day that is under way is rolled back at its next step."""
        self._is_stopping = True
        self._runner.shutdown(cancel_futures=True)
