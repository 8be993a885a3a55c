"""Doing a request once, however often it is sent. Its answer is kept in the transaction that does its work."""

from collections.abc import Callable
from typing import Any, Final, NamedTuple

from events.entries.service import AnswerRecord, RequestAnswered, StoredAnswer
from persistence.joined import joined
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record
from persistence.store import Store
from swapbook.web.failures import HttpError

KEY_HEADER = "Idempotency-Key"
ENTRY_TYPE = RequestAnswered.TYPE
_TOPIC: Final = "request"


class Answer(NamedTuple):
    status: int
    body: Any  # as JSON holds it
    is_replay: bool = False


class Retry(NamedTuple):
    user: str
    key: str
    digest: str  # of all that the request says

    @property
    def name(self) -> str:
        return f"{self.user}\t{self.key}"

    def answered(self, view: View) -> Answer | None:
        if not (kept := stored_record(view, _TOPIC, self.name)):
            return None
        if kept["digest"] != self.digest:
            raise HttpError(409, f"{KEY_HEADER}: was used for a different request. Send a new one.", KEY_HEADER)
        return Answer(kept["status"], kept["body"], is_replay=True)


def once(store: Store, retry: Retry | None, act: Callable[[Store], Answer]) -> Answer:
    """A refusal keeps nothing, so its key can be used again."""
    if retry is None:
        return act(store)
    with store.reading() as view:
        if answer := retry.answered(view):
            return answer
    with joined(store) as inner:
        with inner.reading() as view:
            # Its twin may have held the lock.
            if answer := retry.answered(view):
                return answer
            first = view.known_at + 1
        answer = act(inner)
        with inner.writing(retry.user) as work:
            made = f"made entries {first} to {work.known_at}" if work.known_at >= first else "changed nothing"
            kept = StoredAnswer(digest=retry.digest, status=answer.status, body=answer.body)
            record = AnswerRecord(topic=_TOPIC, name=retry.name, body=kept)
            work.record(RequestAnswered(summary=f"request {retry.key} {made}", records=[record]))
    return answer
