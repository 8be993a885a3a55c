"""Closes that outlast the request that started them. They run one at a time, and are remembered until a restart.

A route that only starts one should not wait for a running one: declare it `needs(Role.operations, writes=False)`.
"""

import secrets
import threading
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from products.core.errors import MissingError
from swapbook.api.internal.retries import IdempotencyKey, Receipt
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import ApprovalRequest, CloseResult, timestamp
from swapbook.held import HeldError
from swapbook.web.background.runner import Task, TaskRunner
from swapbook.web.responses.failures import Failure, Wording, failure_of

MOST_UNFINISHED = 20
MOST_REMEMBERED = 500
_RESULTS = TypeAdapter(list[CloseResult])

JobStatus = Literal["queued", "running", "succeeded", "held", "failed"]


@dataclass(frozen=True)
class Job:
    """A close or a restatement, as it stood when it was asked about."""

    job_id: str
    user: str
    description: str
    created_at: str
    status: JobStatus = "queued"
    progress: str = ""
    finished_at: str | None = None
    closes: list[CloseResult] = field(default_factory=list)  # each day here stands, even if a later one fails
    failure: Failure | None = None
    approval: ApprovalRequest | None = None  # a restatement waits for this under the four-eyes rule

    @property
    def is_under_way(self) -> bool:
        return self.status in ("queued", "running")


class CloseOrder(NamedTuple):
    """The arguments of `Swapbook.eod` that a caller of the server may give."""

    date: str | None
    from_date: str | None
    restate: bool
    reason: str | None
    strict: bool = False
    allow_empty: bool = False

    @property
    def description(self) -> str:
        verb = "Restate" if self.restate else "Close"
        last = self.date or "the latest day"
        return f"{verb} from {self.from_date} to {last}" if self.from_date else f"{verb} {last}"


class _CloseTask(Task):
    """One call of the close, with each day's result as it comes."""

    def __init__(self, user: str, order: CloseOrder, idempotency_key: IdempotencyKey | None) -> None:
        super().__init__((user, order, idempotency_key), user)
        self.job_id = secrets.token_hex(8)
        self._order = order
        self._idempotency_key = idempotency_key
        self._created_at = timestamp(datetime.now(UTC))
        self._finished_at: str | None = None
        self._results: list[CloseResult] = []
        self._approval: ApprovalRequest | None = None

    def run(self, api: ServerApi) -> None:
        if not self._order.restate:
            # Closing a day again writes nothing, so only a restatement needs a receipt.
            for result in api.each_close(**self._order._asdict()):
                self._results.append(result)
            return
        receipt = api.once(self._idempotency_key, self._restate)
        if receipt.status == 202:
            self._approval = ApprovalRequest(**receipt.body)
        else:
            self._results = _RESULTS.validate_python(receipt.body)

    def _restate(self, api: ServerApi) -> Receipt:
        try:
            results = list(api.each_close(**self._order._asdict()))
        except HeldError as held:
            return Receipt(202, vars(held.request))
        return Receipt(200, _RESULTS.dump_python(results, mode="json"))

    def conclude(self) -> None:
        self._finished_at = timestamp(datetime.now(UTC))

    def _status(self) -> JobStatus:
        if not self.finished.is_set():
            return "running" if self.has_begun else "queued"
        if self.error:
            return "failed"
        return "held" if self._approval else "succeeded"

    def as_job(self, word: Wording) -> Job:
        status = self._status()  # first, so that a job which is seen as finished has all its results
        return Job(
            job_id=self.job_id,
            user=self.user,
            description=self._order.description,
            created_at=self._created_at,
            status=status,
            progress=self.progress,
            finished_at=self._finished_at,
            closes=[_worded(result, word) for result in self._results],
            failure=failure_of(self.error, word) if self.error else None,
            approval=self._approval,
        )


def _worded(result: CloseResult, word: Wording) -> CloseResult:
    return replace(result, problems=tuple(map(word, result.problems)), notices=tuple(map(word, result.notices)))


class CloseJobs:
    """The closes that this server has been asked for. Each method words their messages with `word`."""

    def __init__(self, api: ServerApi) -> None:
        self._runner = TaskRunner[_CloseTask](api, "closes", at_once=1, most_unfinished=MOST_UNFINISHED)
        self._lock = threading.Lock()
        self._by_id: dict[str, _CloseTask] = {}  # oldest first

    def start(self, user: str, order: CloseOrder, idempotency_key: IdempotencyKey | None = None) -> str:
        """Gives the job's id. Asking again for what the user has under way gives that job's."""
        with self._lock:
            task = self._runner.start(_CloseTask(user, order, idempotency_key))
            self._by_id[task.job_id] = task
            if len(self._by_id) > MOST_REMEMBERED:
                del self._by_id[next(iter(self._by_id))]
        return task.job_id

    def find(self, job_id: str, word: Wording) -> Job:
        task = self._by_id.get(job_id)
        if task is None:
            message = "there is no such job. Jobs are forgotten when the server restarts; closes are not."
            raise MissingError(message, field="job_id")
        return task.as_job(word)

    def newest_first(self, word: Wording) -> list[Job]:
        return [task.as_job(word) for task in self._tasks_newest_first()]

    def under_way(self, word: Wording, also: str | None = None) -> list[Job]:
        """Newest first, with the job whose id is `also` even if it has finished."""
        tasks = self._tasks_newest_first()
        return [task.as_job(word) for task in tasks if not task.finished.is_set() or task.job_id == also]

    def _tasks_newest_first(self) -> list[_CloseTask]:
        with self._lock:
            return list(reversed(self._by_id.values()))

    def stop(self) -> None:
        """A day that is under way is rolled back at its next step."""
        self._runner.stop()
