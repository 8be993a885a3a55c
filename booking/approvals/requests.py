"""Requests for approval. Each is a journal entry, followed by the entries that it would write."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any, Literal, NamedTuple

import orjson

from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.approval_queries import entries_after, records_written_once
from persistence.queries.journal_queries import stored_record, stored_records
from products.core.errors import MissingError

Status = Literal["pending", "approved", "rejected", "withdrawn"]
_TOPIC, _BY_DIGEST = "approval", "approval_digest"
REQUEST, _HELD = "approval_request", "held"
_ENTRY_TYPES = {"approved": "approval", "rejected": "approval_rejection", "withdrawn": "approval_withdrawal"}
_HELD_IN_ONE_ENTRY = 500


class Held(NamedTuple):
    """An entry as it would have been written."""

    sequence: int
    type: str
    trade_id: str | None
    effective_date: str | None
    reason: str
    payload: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ApprovalRequest:
    request_id: int  # the sequence of its journal entry
    kind: str  # booking, the type of a post-trade or credit event, correction, restatement or four_eyes
    summary: str
    reason: str
    trade_id: str | None  # the first, if it is about several
    requested_by: str
    requested_at: str
    pv_change: str | None = None  # in each currency, as it was worked out then; None if any of it is unknown
    status: Status = "pending"
    decided_by: str | None = None
    decided_at: str | None = None
    comment: str | None = None

    def is_by(self, user: str) -> bool:
        return self.requested_by.casefold() == user.casefold()


def _read(view: View, body: dict[str, Any]) -> ApprovalRequest:
    """Times are the journal's own."""
    fields = {name: value for name, value in body.items() if name != "decided_in"}
    decided_at = view.entry(body["decided_in"]).recorded_at if "decided_in" in body else None
    return ApprovalRequest(**fields, requested_at=view.entry(body["request_id"]).recorded_at, decided_at=decided_at)


def _record(request: ApprovalRequest, **more: int) -> dict[str, Any]:
    body = {name: value for name, value in vars(request).items() if not name.endswith("_at")}
    return {"topic": _TOPIC, "name": str(request.request_id), "body": body | more}


def stored_request(view: View, request_id: int | str) -> ApprovalRequest:
    name = str(request_id).strip()
    if not name.isdecimal() or not (body := stored_record(view, _TOPIC, name)):
        raise MissingError(f"there is no request {name[:30]!r}. See 'swapbook approvals list'.")
    return _read(view, body)


def stored_requests(view: View, include_decided: bool, latest: int | None = None) -> list[ApprovalRequest]:
    """Oldest first."""
    bodies = stored_records(view, _TOPIC).values() if include_decided else records_written_once(view, _TOPIC)
    ordered = sorted(bodies, key=lambda body: body["request_id"])
    return [_read(view, body) for body in (ordered[-latest:] if latest else ordered)]


def count_waiting(view: View) -> int:
    return len(records_written_once(view, _TOPIC))


def held_entries(view: View, request: ApprovalRequest) -> list[Held]:
    last = request.request_id + view.entry(request.request_id).payload["parts"]
    parts = entries_after(view, request.request_id, through=last)
    return [Held(**found) for part in parts for found in part.payload[_HELD]]


def based_on(held: Sequence[Held]) -> int:
    """The last entry that its author could see."""
    return held[0].sequence - 1


def digest_of(held: Sequence[Held]) -> str:
    """Of what would change, whenever it was asked and from whichever file."""
    digest = sha256()
    for entry in held:
        if "trade" in entry.payload:
            said = {name: value for name, value in entry.payload["trade"].items() if name != "replaces"}
        elif "determination" in entry.payload:
            said = {**entry.payload["determination"], "name": None}
        elif "events" in entry.payload or entry.payload.get("definition", {}).get("pinned"):
            continue
        else:
            said = {name: value for name, value in entry.payload.items() if name not in ("source", "summary")}
        digest.update(orjson.dumps([entry.type, entry.trade_id, entry.effective_date, said]))
    return digest.hexdigest()


def pending_twin(view: View, digest: str) -> ApprovalRequest | None:
    request_id = stored_record(view, _BY_DIGEST, digest)
    request = stored_request(view, request_id) if request_id else None
    return request if request and request.status == "pending" else None


def record_request(
    work: UnitOfWork, held: Sequence[Held], digest: str, kind: str, summary: str, effect: dict[str, Any] | None
) -> ApprovalRequest:
    request = ApprovalRequest(
        request_id=work.known_at + 1,
        kind=kind,
        summary=summary,
        reason=next((entry.reason for entry in held if entry.reason), ""),
        trade_id=next((entry.trade_id for entry in held if "trade" in entry.payload), None),
        requested_by=work.user,
        requested_at="",
        pv_change=effect["pv_change"] if effect else None,
    )
    parts = [held[first : first + _HELD_IN_ONE_ENTRY] for first in range(0, len(held), _HELD_IN_ONE_ENTRY)]
    records = [_record(request), {"topic": _BY_DIGEST, "name": digest, "body": request.request_id}]
    payload = {"summary": f"request {request.request_id}: {summary}", "records": records}
    work.append(REQUEST, payload | {"parts": len(parts), "effect": effect}, reason=request.reason)
    for number, part in enumerate(parts, 1):
        said = f"what request {request.request_id} would write, part {number} of {len(parts)}"
        work.append(_HELD, {"summary": said, _HELD: [entry._asdict() for entry in part]})
    return stored_request(work, request.request_id)


def record_decision(work: UnitOfWork, request: ApprovalRequest, status: Status, comment: str) -> ApprovalRequest:
    decided = replace(request, status=status, decided_by=work.user, comment=comment or None)
    summary = f"{status} request {request.request_id} by {request.requested_by}: {request.summary}"
    payload = {"summary": summary, "records": [_record(decided, decided_in=work.known_at + 1)]}
    work.append(_ENTRY_TYPES[status], payload, reason=comment)
    return stored_request(work, request.request_id)
