"""An open store, as the server uses it: on behalf of many callers, each of whom must be known."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Self

from persistence.journal.positions import Position as Position
from persistence.operating_state import HeldLock as HeldLock
from persistence.operating_state import OperatingState
from persistence.store import Store as Store
from persistence.transactions import in_one_transaction, with_write_check
from swapbook.access import passwords, users, vouching
from swapbook.access.roles import Role
from swapbook.access.users import Identity
from swapbook.access.users import User as User
from swapbook.api.argument_types import KnownAt
from swapbook.api.base import Progress
from swapbook.api.internal import retries
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.retries import IdempotencyKey, Receipt
from swapbook.api.internal.store import InternalApi
from swapbook.close_length import last_length
from swapbook.scheduler.heartbeat import last_wake
from swapbook.webhooks.sender import Senders
from swapbook.webhooks.settings import WebhookSettings

SERVER_USER = "web"  # for reading on nobody's behalf, which the journal does not record


class ServerApi(InternalApi):
    """One user's access to the server's store. All share its connections, so none is ever closed."""

    def acting_as(self, user: str, progress: Progress | None = None) -> Self:
        return type(self)(self._store, user, progress)

    def vetted_by(self, check: Callable[[], object]) -> Self:
        """Each change first calls `check`, which raises to refuse it. That runs once the write lock is held."""
        return type(self)(with_write_check(self._store, check), self.user, self._progress)

    @contextmanager
    def holding_write_lock(self) -> Iterator[Self]:
        """Nobody else writes meanwhile, so what it reads holds. A change that is refused undoes only itself."""
        with in_one_transaction(self._store) as store:
            yield type(self)(store, self.user, self._progress)

    @contextmanager
    def reading(self, known_at: KnownAt | None = None) -> Iterator[StoreReader]:
        """The store as it was known then, by default now. It does not change while it is read."""
        with self._reading(known_at) as view:
            yield StoreReader(view)

    def once(self, key: IdempotencyKey | None, act: Callable[[Self], Receipt]) -> Receipt:
        """Calls `act`, unless a request with this key has been answered. Then it gives that answer again."""
        if key is None:
            return act(self)
        return retries.once(self._store, key, lambda store: act(type(self)(store, self.user, self._progress)))

    def once_locking_late(self, key: IdempotencyKey, act: Callable[[Self], Receipt]) -> Receipt:
        """As `once`, for a restatement, which values the book before it takes the write lock."""
        return retries.once_locking_late(
            self._store, key, lambda store: act(type(self)(store, self.user, self._progress))
        )

    def operating_state(self) -> OperatingState:
        """What servers keep beside the journal. Close it after use."""
        return OperatingState(self._store.database)

    def position(self) -> Position:
        """The journal's last entry."""
        with self.reading() as reader:
            return reader.position()

    def has_entry(self, position: Position) -> bool:
        with self.reading() as reader:
            return reader.has_entry(position)

    def webhook_senders(self, subscribers: Mapping[str, WebhookSettings]) -> Senders:
        """They send nothing until they are started."""
        return Senders(self._store, subscribers)

    def scheduler_last_wake(self) -> float | None:
        """In Unix seconds. None if no scheduler has run."""
        with self._operating_state() as state:
            return last_wake(state)

    def time_closes(self) -> None:
        """From now on every process notes how long its closes take."""
        with self._operating_state() as state:
            state.create()

    def last_close_length(self) -> float | None:
        """In seconds. None if that close was not timed."""
        with self._reading() as view, self._operating_state() as state:
            return last_length(view, state)

    def report_progress(self, message: str) -> None:
        self._progress(message)

    @property
    def location_with_password(self) -> str:
        """For another process to open the store by. Never show it."""
        database = self._store.database
        if database.path:
            return str(database.path)
        return database.url.set(drivername="postgresql").render_as_string(hide_password=False)

    def user_with_password(self, name: str, password: str) -> User | None:
        """None if either is wrong, which takes as long to find whichever it is. It works during a close."""
        with self.reading() as reader:
            user = reader.user(name)
        return user if passwords.matches(password, user.password_hash if user else None) else None

    def note_sign_on(self, identity: Identity, has_role: bool) -> None:
        """Keeps that person's tokens in force or, if they have no role, suspends them."""
        with self._operating_state() as state:
            vouching.note_sign_on(state, identity, has_role)

    def has_sign_on_lapsed(self, name: str, days: float) -> bool:
        """Whether that user is a person who has not signed on for so many days."""
        with self._reading() as view, self._operating_state() as state:
            return vouching.has_lapsed(view, state, name, days)

    def change_own_password(self, password: str) -> User:
        password_hash = passwords.hashed(password)
        with self._writing() as work:
            users.set_password(work, self.user, password_hash)
            return users.user_named(work, self.user)

    def add_first_administrator(self, name: str, password: str) -> User | None:
        """The journal records it in that user's own name. None if there is an administrator already."""
        password_hash = passwords.hashed(password)
        with self._store.writing(name.strip()) as work:
            if users.administrators(work):
                return None
            users.add_user(work, name, Role.administrator, password_hash)
            return users.user_named(work, name)
