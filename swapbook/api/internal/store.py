"""An open store, as the command line and the server use it."""

from typing import Self

from lifecycle.workers.forks import can_fork
from persistence.store import Store
from reporting.audit.journal import verification_report
from reporting.report import Report
from swapbook.api.internal.closing import ClosingApi
from swapbook.api.internal.reports import ReportsApi
from swapbook.api.store import Swapbook

_BOOKING_PROCESSES = 2  # the command itself reads and writes every trade, so more would add little


class InternalApi(Swapbook, ClosingApi, ReportsApi):
    """A `Swapbook` on which each method that gives a frame has a twin that gives the table behind it."""

    approval_changes_table = Swapbook._approval_changes
    approval_effect_table = Swapbook._approval_effect
    approvals_table = Swapbook._approvals
    breaks_table = Swapbook._breaks
    price_table = Swapbook._price
    schedule_log_table = Swapbook._schedule_log
    tokens_table = Swapbook._tokens
    user_links_table = Swapbook._user_links
    users_table = Swapbook._users
    webhooks_table = Swapbook._webhooks

    @classmethod
    def of(cls, opened: Swapbook) -> Self:
        """The same store and user. Closing either closes both."""
        return cls(opened._store, opened.user, opened._progress)

    @property
    def store(self) -> Store:
        """For handing to the server, which acts on it as each of its callers."""
        return self._store

    def let_bookings_fork(self) -> None:
        """Has a large booking checked on other cores, where that is safe. Only for a caller that owns this process."""
        self._booking_processes = _BOOKING_PROCESSES if can_fork() else 0

    def audit_verify_table(self, *, head_hash: str | None = None, checkpoint: str | None = None) -> Report:
        return verification_report(self.audit_verify(head_hash=head_hash, checkpoint=checkpoint))
