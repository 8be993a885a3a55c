"""Journal entries and their hash chain."""

from hashlib import sha256
from typing import Any, NamedTuple

import orjson

PAYLOAD_VERSION = 1
FIRST_PREDECESSOR = "0" * 64


class Entry(NamedTuple):
    sequence: int
    type: str
    trade_id: str | None
    effective_date: str | None
    recorded_at: str  # UTC, to the microsecond; never earlier than its predecessor's
    user: str
    reason: str
    payload_version: int
    payload_text: str
    hash: str

    @property
    def payload(self) -> dict[str, Any]:
        parsed: dict[str, Any] = orjson.loads(self.payload_text)
        return parsed


def chain_hash(predecessor: str, header: tuple[Any, ...], payload: bytes) -> str:
    """SHA-256 of the previous hash, the first eight fields as a compact JSON array, and the payload."""
    return sha256(predecessor.encode() + orjson.dumps(header) + payload).hexdigest()
