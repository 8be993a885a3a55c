"""Closes that outlast the request that started them, and the server too.

They wait in the store's operating state. Whichever server holds the lock on closes runs them, one at a time and in the
order asked. So a job that it finds marked as running has lost its server, and is run again.

A route that only starts one should not wait for a running one: declare it `needs(Role.operations, writes=False)`.
"""

import logging
import re
import secrets
import threading
import time
from datetime import UTC, datetime

from products.core.errors import MissingError
from swapbook.api.internal.retries import IdempotencyKey
from swapbook.api.internal.server import HeldLock, ServerApi
from swapbook.api.internal.values import timestamp
from swapbook.web.background.job_records import CloseOrder as CloseOrder
from swapbook.web.background.job_records import Job as Job
from swapbook.web.background.job_records import JobRecord
from swapbook.web.background.job_run import JobRun, last_day_of
from swapbook.web.responses.failures import HttpError, Wording

MOST_UNFINISHED = 20
MOST_REMEMBERED = 500
POLL_SECONDS = 1.0
STOP_SECONDS = 20.0  # a job that takes longer is waiting for the write lock, or is in one long step
_LOCK = "closes"
_UNFINISHED = "unfinished_job"
_FINISHED = "finished_job"
_JOB_ID = re.compile("[0-9a-f]{1,40}")


class CloseJobs:
    """The closes that the store's servers have been asked for. Each method words their messages with `word`."""

    def __init__(self, api: ServerApi) -> None:
        self._api = api
        self._state = api.operating_state()
        self._state.names(_UNFINISHED)  # a role that may not read them is refused now, before the server starts
        self._guard = threading.Lock()  # over adding a job, and over the thread's start and end
        self._thread: threading.Thread | None = None
        self._is_watching = False
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._fresh_ids: set[str] = set()  # asked of this server, and not yet begun by it

    def start(self, user: str, order: CloseOrder, idempotency_key: IdempotencyKey | None = None) -> str:
        """Gives the job's id, once it is stored. Asking again for what the user has under way gives that job's."""
        with self._guard:
            unfinished = [job for job in self._records(_UNFINISHED) if not self._records(_FINISHED, job.job_id)]
            for job in unfinished:
                if (job.user, job.order, job.idempotency_key) == (user, order, idempotency_key):
                    return job.job_id
            if len(unfinished) >= MOST_UNFINISHED:
                raise HttpError(429, f"{MOST_UNFINISHED} closes are under way already. Try again shortly.")
            job = JobRecord(
                job_id=f"{time.time_ns():016x}{secrets.token_hex(2)}",  # so ids sort in the order asked
                user=user,
                order=order,
                idempotency_key=idempotency_key,
                created_at=timestamp(datetime.now(UTC)),
                asked_at=self._api.position(),
                # The last close may be one that is ahead in the queue, so a restatement chooses when it begins.
                last_day=order.date if order.restate else last_day_of(self._api, order),
            )
            self._fresh_ids.add(job.job_id)
            self._state.put(_UNFINISHED, job.job_id, job.model_dump(mode="json"))
            self._wake_thread()
        return job.job_id

    def find(self, job_id: str, word: Wording) -> Job:
        if job := self._record(job_id):
            return job.as_job(word)
        raise MissingError(f"there is no such job. The last {MOST_REMEMBERED} are kept.", field="job_id")

    def newest_first(self, word: Wording) -> list[Job]:
        return _newest_first([*self._records(_UNFINISHED), *self._records(_FINISHED)], word)

    def under_way(self, word: Wording, also: str | None = None) -> list[Job]:
        """Newest first, with the job whose id is `also` even if it has finished."""
        unfinished = self._records(_UNFINISHED)
        named = self._record(also or "")
        return _newest_first([*unfinished, named] if named else unfinished, word)

    def is_any_under_way(self) -> bool:
        return bool(self._state.names(_UNFINISHED))

    def watch(self) -> None:
        """Until it is stopped, takes up any job that this server or another has left unfinished."""
        self._drop_what_a_restore_undid()
        with self._guard:
            self._is_watching = True
            self._wake_thread()

    def stop(self) -> None:
        """A day that is under way is rolled back at its next step. Its job waits for the next server."""
        with self._guard:
            self._stopping.set()
            self._wake.set()
            thread = self._thread
        if thread:
            thread.join(STOP_SECONDS)
        self._state.close()

    def _records(self, topic: str, job_id: str | None = None) -> list[JobRecord]:
        return [JobRecord.model_validate(body) for body in self._state.bodies(topic, job_id).values()]

    def _record(self, job_id: str) -> JobRecord | None:
        """A job is added to the finished before it leaves the unfinished, so in this order it cannot be missed."""
        if not _JOB_ID.fullmatch(job_id):
            return None
        versions = [*self._records(_UNFINISHED, job_id), *self._records(_FINISHED, job_id)]
        return versions[-1] if versions else None

    def _drop_what_a_restore_undid(self) -> None:
        """A SQLite store can be replaced under its jobs, which would then tell of closes that it does not have."""
        finished = self._records(_FINISHED)
        if undone := [job for job in finished if job.ended_at and not self._api.has_entry(job.ended_at)]:
            with self._state.lock(_LOCK) as lock:
                if lock:  # or else a server that started earlier has seen to it
                    for job in undone:
                        lock.remove(_FINISHED, job.job_id)

    def _wake_thread(self) -> None:
        self._wake.set()
        if self._thread is None and not self._stopping.is_set():
            self._thread = threading.Thread(target=self._work, name="closes", daemon=True)
            self._thread.start()

    def _work(self) -> None:
        while not self._stopping.is_set():
            self._wake.clear()
            try:
                is_idle = self._run_what_waits()
            except Exception:
                logging.getLogger("swapbook").exception("the jobs could not be read or stored")
                is_idle = False
            with self._guard:
                if is_idle and not self._is_watching and not self._wake.is_set():
                    self._thread = None
                    return
            self._wake.wait(POLL_SECONDS)

    def _run_what_waits(self) -> bool:
        """Says whether nothing is left, which is not so while another server is at work."""
        if not self._state.names(_UNFINISHED):
            return True
        with self._state.lock(_LOCK) as lock:
            while lock and not self._stopping.is_set():
                waiting = self._records(_UNFINISHED)
                if not waiting:
                    return True
                self._run(lock, waiting[0])
        return False

    def _run(self, lock: HeldLock, job: JobRecord) -> None:
        def save(topic: str = _UNFINISHED) -> None:
            lock.put(topic, job.job_id, job.model_dump(mode="json"))

        is_resumed = job.job_id not in self._fresh_ids or job.starts > 0
        self._fresh_ids.discard(job.job_id)
        if not self._records(_FINISHED, job.job_id):
            JobRun(self._api, job, save, self._stopping, is_resumed).carry_out()
            if job.finished_at is None:
                save()
                return
            save(_FINISHED)
        lock.remove(_UNFINISHED, job.job_id)
        for job_id in self._state.names(_FINISHED)[:-MOST_REMEMBERED]:
            lock.remove(_FINISHED, job_id)


def _newest_first(records: list[JobRecord], word: Wording) -> list[Job]:
    """Of two records of one job, the later in the list counts."""
    by_id = {record.job_id: record for record in records}
    return [by_id[job_id].as_job(word) for job_id in sorted(by_id, reverse=True)]
