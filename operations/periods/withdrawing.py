"""Withdrawing a close, together with what the checks found on its marks."""

from events.base import ApprovalStamp
from lifecycle.close.withdrawal import WithdrawalResult, withdraw_close
from operations.controls.limits.breaches import check_limits
from operations.verification.alerts import verify_close
from persistence.journal.unit_of_work import UnitOfWork


def withdraw_and_recheck(
    work: UnitOfWork, day: int, reason: str, approval: ApprovalStamp | None = None
) -> WithdrawalResult:
    """The limits are measured again, on the last close that stands, and the day's price differences go."""
    result = withdraw_close(work, day, reason, approval)
    work.warnings += result.warnings
    check_limits(work)
    verify_close(work, day)
    return result
