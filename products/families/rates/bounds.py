"""The terms that cap and floor a floating coupon."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from products.core.fields import AsWord
from products.legs.models import CLOSED_FORMS, ModelChoices

BOUND_TERMS = ("cap_rate", "cap_rate_steps", "floor_rate", "floor_rate_steps", "bounds", "index_floor", "cap_model")
NEEDS_BOUNDS = "is required with a cap or floor: all_in to bound the coupon's rate, or index to bound the index alone."
CAP_MODELS: ModelChoices = {"cap": CLOSED_FORMS}  # for caps, and for capped or floored coupons

Bounded = Annotated[Literal["all_in", "index"], AsWord]
Stepped = tuple[Decimal | None, dict[date, Decimal]]  # a first level, and its steps


def is_ever_above(one: Stepped, other: Stepped) -> bool:
    """Whether one stepped level is above another on any day, as a floor must not be above its cap."""
    level, steps = one
    other_level, other_steps = other
    for day in (date.min, *sorted({*steps, *other_steps})):
        level = steps.get(day, level)
        other_level = other_steps.get(day, other_level)
        if level is not None and other_level is not None and level > other_level:
            return True
    return False
