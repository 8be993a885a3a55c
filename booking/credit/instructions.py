"""Instructions that only credit trades take."""

from collections.abc import Callable
from typing import Any

from booking.draft import Draft
from booking.instructions import Instruction

CREDIT_INSTRUCTIONS: dict[type[Instruction], Callable[[Draft, Any], None]] = {}
