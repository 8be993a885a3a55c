"""Choosing the version that a reversal undoes."""

from booking.instructions import Reversal
from booking.post_trade.proposal import Proposal
from products.core.errors import RefusedError

_BOOKING = 1


def with_version(proposal: Proposal, reversal: Reversal) -> Reversal:
    """By default, that of the latest instruction that stands and is not itself a reversal."""
    history = proposal.history
    version = max(history.reversible(), default=_BOOKING) if reversal.version is None else reversal.version
    if version == _BOOKING:
        raise RefusedError("only its booking is left to reverse. Use `cancel()` for that.")
    if version not in history.standing():
        raise RefusedError(f"version {version} does not exist or is reversed already. See `audit_history()`.")
    return Reversal(version=version)
