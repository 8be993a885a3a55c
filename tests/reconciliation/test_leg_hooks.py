"""The names by which legs are read for a statement. One that nothing has would be read as an empty term."""

from typing import get_args

from products.legs.statement import SHARED_COLUMNS, UsualField
from products.registry import LEG_TYPES, TICKETS


def test_each_usual_field_is_a_field_of_some_leg():
    fields = {name for leg in LEG_TYPES.values() for name in leg.model_fields}

    assert set(get_args(UsualField)) - fields == set()


def test_each_column_that_a_leg_claims_is_a_column_of_some_ticket():
    columns = {name for ticket in TICKETS.values() for name in ticket.model_fields}
    claimed = SHARED_COLUMNS.union(*(leg.STATED_COLUMNS | leg.COLUMNS_OF_OTHER_LEG for leg in LEG_TYPES.values()))

    assert claimed - columns == set()
