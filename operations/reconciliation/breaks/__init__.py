"""What a reconciliation finds, and what is stored of it: breaks, which age and close, and remembered matches."""

from operations.reconciliation.breaks.findings import BREAK, MATCHED, ONLY_OURS, ONLY_THEIRS, Finding, Outcome, Shown
from operations.reconciliation.breaks.matches import confirm_match, confirmed_matches, remember_payments, seen_payments
from operations.reconciliation.breaks.stored import (
    EXPLAINED,
    KINDS,
    MENDED,
    OPEN,
    Break,
    annotate,
    last_runs,
    stored_breaks,
)
from operations.reconciliation.breaks.tracking import Tracked, track

__all__ = [
    "BREAK",
    "EXPLAINED",
    "KINDS",
    "MATCHED",
    "MENDED",
    "ONLY_OURS",
    "ONLY_THEIRS",
    "OPEN",
    "Break",
    "Finding",
    "Outcome",
    "Shown",
    "Tracked",
    "annotate",
    "confirm_match",
    "confirmed_matches",
    "last_runs",
    "remember_payments",
    "seen_payments",
    "stored_breaks",
    "track",
]
