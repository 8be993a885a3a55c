"""API tokens: an id to find the record by, and 256 random bits of which only a hash is kept."""

import hmac
import re
import secrets
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Final, NamedTuple

from events.entries.service import AccessChanged, StoredToken, TokenRecord
from persistence.journal.unit_of_work import UnitOfWork, timestamp
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record, stored_records
from products.core.errors import RefusedError
from swapbook.access.roles import Role
from swapbook.access.users import active_user, find_user

MOST_DAYS = 3660
_TOPIC: Final = "token"
_ID = "[0-9a-f]{12}"
_SECRET = re.compile(rf"swb_({_ID})_[0-9a-f]{{64}}")


@dataclass(frozen=True)
class Token:
    """An API token as the store has it. Times are as the journal writes them."""

    token_id: str
    user: str
    role: Role  # the most that it may do
    label: str
    created_at: str
    expires_at: str | None
    secret_hash: str = field(repr=False)
    is_revoked: bool = False

    @property
    def status(self) -> str:
        """`active`, `expired` or `revoked`."""
        if self.is_revoked:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= timestamp(datetime.now(UTC)) else "active"


@dataclass(frozen=True)
class NewToken:
    """A token that has just been made."""

    token_id: str
    secret: str = field(repr=False)  # shown once, and never stored


class TokenHolder(NamedTuple):
    """Whom a token stands for, and what they may do with it."""

    user: str
    role: Role


def _read(body: StoredToken) -> Token:
    return Token(
        token_id=body["token_id"],
        user=body["user"],
        role=Role(body["role"]),
        label=body["label"],
        created_at=body["created_at"],
        expires_at=body["expires_at"],
        secret_hash=body["secret_hash"],
        is_revoked=body["is_revoked"],
    )


def all_tokens(view: View) -> list[Token]:
    return [_read(body) for body in stored_records(view, _TOPIC).values()]


def _find(view: View, token_id: str) -> Token | None:
    body = stored_record(view, _TOPIC, token_id) if re.fullmatch(_ID, token_id) else None
    return _read(body) if body else None


def id_in(secret: str) -> str:
    """The id within a token's secret. Empty if it is not a token."""
    parts = _SECRET.fullmatch(secret)
    return parts[1] if parts else ""


def holder_of(view: View, secret: str) -> TokenHolder | None:
    """None unless the token is in force. Its role is never above its user's present one."""
    token = _find(view, id_in(secret))
    if not token or not hmac.compare_digest(token.secret_hash, sha256(secret.encode()).hexdigest()):
        return None
    user = find_user(view, token.user)
    if token.status != "active" or not user or user.is_revoked:
        return None
    return TokenHolder(user.name, token.role if user.role.covers(token.role) else user.role)


def _save(work: UnitOfWork, token: Token, change: str) -> None:
    body = StoredToken(
        token_id=token.token_id,
        user=token.user,
        role=token.role,
        label=token.label,
        created_at=token.created_at,
        expires_at=token.expires_at,
        secret_hash=token.secret_hash,
        is_revoked=token.is_revoked,
    )
    record = TokenRecord(topic=_TOPIC, name=token.token_id, body=body)
    work.record(AccessChanged(summary=f"token {token.token_id} of {token.user}: {change}", records=[record]))


def add_token(work: UnitOfWork, name: str, label: str, role: Role | None, days: int | None) -> NewToken:
    """By default it has its user's role, and does not expire."""
    user = active_user(work, name)
    if role and not user.role.covers(role):
        raise RefusedError(f"{user.name} has the role {user.role}, and a token cannot have a higher one.", field="role")
    if days is not None and not 1 <= days <= MOST_DAYS:
        message = f"must be from 1 to {MOST_DAYS:,}. Leave it out for a token that does not expire."
        raise RefusedError(message, field="days")
    now = datetime.now(UTC)
    token_id = secrets.token_hex(6)
    secret = f"swb_{token_id}_{secrets.token_hex(32)}"
    token = Token(
        token_id=token_id,
        user=user.name,
        role=role or user.role,
        label=label,
        created_at=timestamp(now),
        expires_at=timestamp(now + timedelta(days)) if days else None,
        secret_hash=sha256(secret.encode()).hexdigest(),
    )
    _save(work, token, f"made as {token.role}")
    return NewToken(token_id, secret)


def revoke_token(work: UnitOfWork, token_id: str) -> None:
    token = _find(work, token_id)
    if token is None:
        raise RefusedError("there is no such token. See `tokens()`.", field="token_id")
    if not token.is_revoked:
        _save(work, replace(token, is_revoked=True), "revoked")
