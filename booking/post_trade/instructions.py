"""The former home of `booking.instructions`."""

from booking.instructions import (
    Amendment,
    Cancellation,
    Dated,
    Exercise,
    Increase,
    IndexTransition,
    Inheritance,
    Instruction,
    Novation,
    Reversal,
    Termination,
    Transfer,
)

__all__ = [
    "Amendment",
    "Cancellation",
    "Dated",
    "Exercise",
    "Increase",
    "IndexTransition",
    "Inheritance",
    "Instruction",
    "Novation",
    "Reversal",
    "Termination",
    "Transfer",
]
