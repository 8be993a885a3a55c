"""Signing off closes, reopening them, and withdrawing one."""

from lifecycle.close.withdrawal import WithdrawalResult
from operations.periods.sign_off import SignOffResult, reopen, sign_off
from operations.periods.withdrawing import withdraw_and_recheck
from persistence.journal.unit_of_work import required_reason
from swapbook.api.argument_types import DateLike
from swapbook.api.arguments import day_from
from swapbook.api.base import Methods


class SignOffMethods(Methods):
    """The period lock. Under the four-eyes rule, each of these waits for a second user."""

    def sign_off(self, date: DateLike, *, reason: str | None = None) -> SignOffResult:
        """Locks the closes through `date`, unless an item of high severity dated on or before it is open."""
        day = day_from(date, "date")
        with self._writing() as work:
            return sign_off(work, day, required_reason(reason) if reason else "")

    def reopen(self, date: DateLike, *, reason: str) -> SignOffResult:
        """Undoes every sign-off that covers `date`. The lock falls back to the last sign-off before it."""
        day = day_from(date, "date")
        with self._writing() as work:
            return reopen(work, day, required_reason(reason))

    def withdraw_close(self, date: DateLike, *, reason: str) -> WithdrawalResult:
        """Takes back the last close, which must be that of `date`, with the payments and events that it fired."""
        day = day_from(date, "date")
        with self._writing() as work:
            return withdraw_and_recheck(work, day, required_reason(reason))
