"""API tokens: an id to find the record by, and 256 random bits of which only a hash is kept."""

import hmac
import re
import secrets
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Final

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
    token_id: str
    user: str
    role: Role
    label: str
    created_at: str
    expires_at: str | None
    secret_hash: str = field(repr=False)
    is_revoked: bool = False

    @property
    def status(self) -> str:
        if self.is_revoked:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= timestamp(datetime.now(UTC)) else "active"


@dataclass(frozen=True)
class NewToken:
    token_id: str
    secret: str = field(repr=False)  # shown once, and never stored


def all_tokens(view: View) -> list[Token]:
    return [Token(**body | {"role": Role(body["role"])}) for body in stored_records(view, _TOPIC).values()]


def _find(view: View, token_id: str) -> Token | None:
    body = re.fullmatch(_ID, token_id) and stored_record(view, _TOPIC, token_id)
    return Token(**body | {"role": Role(body["role"])}) if body else None


def id_in(secret: str) -> str:
    """Empty if it is not a token."""
    return parts[1] if (parts := _SECRET.fullmatch(secret)) else ""


def holder_of(view: View, secret: str) -> tuple[str, Role] | None:
    """The user that a token stands for, and its role, which is never above the user's present one."""
    token = _find(view, id_in(secret))
    if not token or not hmac.compare_digest(token.secret_hash, sha256(secret.encode()).hexdigest()):
        return None
    user = find_user(view, token.user)
    if token.status != "active" or not user or user.is_revoked:
        return None
    return user.name, token.role if user.role.covers(token.role) else user.role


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
    user, now = active_user(work, name), datetime.now(UTC)
    if role and not user.role.covers(role):
        raise RefusedError(f"role: {user.name} has the role {user.role}, and a token cannot have a higher one.")
    if days is not None and not 1 <= days <= MOST_DAYS:
        raise RefusedError(f"days: must be from 1 to {MOST_DAYS:,}. Leave it out for a token that does not expire.")
    token_id = secrets.token_hex(6)
    secret = f"swb_{token_id}_{secrets.token_hex(32)}"
    times = timestamp(now), timestamp(now + timedelta(days)) if days else None
    token = Token(token_id, user.name, role or user.role, label, *times, sha256(secret.encode()).hexdigest())
    _save(work, token, f"made as {token.role}")
    return NewToken(token_id, secret)


def revoke_token(work: UnitOfWork, token_id: str) -> None:
    if not (token := _find(work, token_id)):
        raise RefusedError("token_id: there is no such token. See 'swapbook token list'.")
    if not token.is_revoked:
        _save(work, replace(token, is_revoked=True), "revoked")
