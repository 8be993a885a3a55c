"""Changes from a date name some fields in tables, which no type checker sees. A misspelt one would drop its rule."""

import pytest

from booking.families.rates import dated_changes as interest_changes
from booking.families.rates import schedules
from booking.families.swaptions import linked_swap
from booking.rules import dated_changes
from products.families.rates.legs import InterestLeg
from products.registry import LEG_TYPES

INTEREST_LEGS = [leg for leg in LEG_TYPES.values() if issubclass(leg, InterestLeg)]
STEPPED = (*dated_changes.STEPPED, *schedules.BOUNDS)
TABLES = {
    "stepped": STEPPED,
    "steps": [f"{name}_steps" for name in STEPPED],
    "fixed on any leg": dated_changes._FROM_INCEPTION_ONLY,
    "fixed on an interest leg": interest_changes._FROM_INCEPTION_ONLY,
    "fixed on some legs": [name for leg in INTEREST_LEGS for name in leg.FIXED_AT_INCEPTION],
    "schedule": interest_changes._SCHEDULE,
    "tied to the end": interest_changes._TIED_TO_THE_END,
    "opening": schedules.OPENING_TERMS,
    "closing": linked_swap._CLOSING_TERMS,
    "bars a restart": schedules._BARS_A_RESTART,
}


@pytest.mark.parametrize("table", TABLES)
def test_each_name_in_a_table_is_a_field_of_some_interest_leg(table):
    fields = {name for leg in INTEREST_LEGS for name in leg.model_fields}

    assert set(TABLES[table]) - fields == set()
