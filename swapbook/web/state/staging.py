"""Uploads that have been previewed and wait for their sender's word. They do not outlive the server."""

import secrets
import shutil
import threading
import time
import weakref
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import Any

from fastapi import UploadFile
from pydantic import BaseModel
from starlette.datastructures import UploadFile as ReceivedFile

from products.core.errors import MissingError

MOST_FOR_A_USER = 5
KEPT_MINUTES = 60


@dataclass
class StagedUpload:
    """One upload, from its preview until it is committed or expires."""

    user: str
    kind: str
    sent: BaseModel | None  # the form, with its files; None once it is committed
    file_names: list[str]
    shown: dict[str, Any] = field(default_factory=dict)  # of the preview, and then of the real thing
    made_at: float = field(default_factory=time.monotonic)
    lock: threading.Lock = field(default_factory=threading.Lock)


def kept_copy(upload: ReceivedFile) -> UploadFile:
    """A request's own file ends with it. This one has no name on disk, so a crash leaves nothing behind."""
    copy = TemporaryFile()  # noqa: SIM115
    shutil.copyfileobj(upload.file, copy)
    kept = UploadFile(copy, filename=upload.filename, size=upload.size)
    weakref.finalize(kept, copy.close)
    return kept


class Staging:
    """The staged uploads, each by the token in the address of its preview."""

    def __init__(self) -> None:
        self._by_token: dict[str, StagedUpload] = {}
        self._lock = threading.Lock()

    def add(self, staged: StagedUpload) -> str:
        """Gives its token. The user's oldest uploads are dropped if there are too many."""
        new_token = secrets.token_hex(12)
        with self._lock:
            own = [token for token, other in self._by_token.items() if other.user == staged.user]
            expired = [token for token, other in self._by_token.items() if _has_expired(other)]
            for token in {*expired, *own[: 1 - MOST_FOR_A_USER]}:
                del self._by_token[token]
            self._by_token[new_token] = staged
        return new_token

    def find(self, token: str, user: str, kind: str) -> StagedUpload:
        staged = self._by_token.get(token)
        if staged is None or (staged.user, staged.kind) != (user, kind) or _has_expired(staged):
            raise MissingError("That preview is no longer kept, or is not yours. Upload the file again.")
        return staged

    def discard(self, token: str) -> None:
        with self._lock:
            self._by_token.pop(token, None)


def _has_expired(staged: StagedUpload) -> bool:
    return time.monotonic() - staged.made_at > KEPT_MINUTES * 60
