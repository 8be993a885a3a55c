"""The journal as a feed, and the audit reports."""

from typing import Annotated, Any

import orjson
from fastapi import Query, Response
from pydantic import BaseModel, Field

from persistence.journal.chain import Entry
from persistence.queries.page_queries import next_entries
from products.core.errors import RefusedError
from swapbook.access import users
from swapbook.api.store import Swapbook
from swapbook.web import retries
from swapbook.web.api.arguments import Fields, Text
from swapbook.web.api.routes import REPORT_TURN, Routes
from swapbook.web.api.tables import Limit, as_json
from swapbook.web.callers import Operations, Viewer

routes = Routes("audit")
LARGEST_FEED_PAGE = 8_000_000  # characters of payload, unless one entry is longer
# These hold hashes of secrets, and answers that were meant for one caller.
_SUMMARY_ONLY = (users.ENTRY_TYPE, retries.ENTRY_TYPE)


class FeedFilter(Fields):
    after: int = Field(0, ge=0, lt=2**53, description="The last sequence that you have dealt with.")
    limit: Limit = 1000
    type: list[Text] = Field([], max_length=100, description="Only entries of these types.")
    trade: Text | None = None


class JournalEntry(BaseModel):
    sequence: int
    type: str
    trade_id: str | None
    effective_date: str | None
    recorded_at: str
    user: str
    reason: str
    payload_version: int
    payload: dict[str, Any]
    hash: str


class Feed(BaseModel):
    entries: list[JournalEntry]
    after: int = Field(description="Send it as `after` next time.")
    head: int = Field(description="The journal's latest sequence. You have caught up when `after` equals it.")


class Discrepancy(BaseModel):
    table: str
    sequence: int | None
    message: str


class Verified(BaseModel):
    is_intact: bool
    entries: int
    rows: int
    head_hash: str
    findings: list[Discrepancy]


def _published(entry: Entry) -> dict[str, Any]:
    fields = entry._asdict()
    text = fields.pop("payload_text")
    is_private = entry.type in _SUMMARY_ONLY
    return fields | {"payload": {"summary": entry.payload["summary"]} if is_private else orjson.Fragment(text)}


@routes.router.get("/journal", response_model=Feed)
def follow_journal(caller: Viewer, asked: Annotated[FeedFilter, Query()]) -> Response:
    """Entries in the order of their commits. None ever appears before one that you have been sent."""
    with caller.book._reading() as view:
        if asked.after > view.known_at:
            raise RefusedError(f"after: the journal ends at {view.known_at}. Is this another store, or a restored one?")
        found = next_entries(view, asked.after, asked.limit, asked.type, asked.trade)
    sent, size = list[Entry](), 0
    for entry in found:
        if (size := size + len(entry.payload_text)) > LARGEST_FEED_PAGE and sent:
            break
        sent.append(entry)
    after = view.known_at if len(sent) == len(found) < asked.limit else sent[-1].sequence
    return as_json({"entries": list(map(_published, sent)), "after": after, "head": view.known_at})


@routes.router.get("/audit/verify", dependencies=[REPORT_TURN])
def audit_verify(caller: Operations, head_hash: Text | None = None) -> Verified:
    """Checks the hash chain and every table. `head_hash`, as a close gave it, must still be in the chain."""
    return Verified.model_validate(caller.book.audit_verify(head_hash=head_hash), from_attributes=True)


routes.table("/audit/log", Swapbook._audit_log)
routes.table("/audit/history/{trade_id:path}", Swapbook._audit_history)
routes.table("/audit/diff/{trade_id:path}", Swapbook._audit_diff)
routes.table("/audit/lineage/{trade_id:path}", Swapbook._audit_lineage)
