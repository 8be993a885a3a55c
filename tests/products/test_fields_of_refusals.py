"""A refusal of a ticket, a leg or a definition says which field is at fault, as data."""

import pytest

from products.core.errors import RefusedError
from products.reference.catalogue import Reference, normalised
from products.registry import read_ticket
from products.trade import Trade, trade_of
from tests.support.synthetic import swap

HEADER = {"trade_id": "T-1", "trade_date": "2025-03-17", "counterparty": "BANK-A", "book": "TEST", "product": "swap"}
CDS = HEADER | {"product": "cds", "convention": "USD-CDS", "direction": "buy", "entity": "ALPHA", "notional": "1m"}


def first_problem(attempt):
    with pytest.raises(RefusedError) as refusal:
        attempt()
    return refusal.value.problems[0]


@pytest.mark.parametrize(
    ("ticket", "place", "field", "opening"),
    [
        (swap(notional="lots"), None, "notional", "notional: 'lots' is not a number"),
        (swap(fee="1000"), None, "fee_date", "fee_date: is required with a fee"),
        (swap(end="2020-01-02"), "legs.1", "end", "legs.1: end 2020-01-02 is not after start"),
        (swap(cap_rate="5%", cap_model="guess"), "legs.2", "cap_model", "legs.2: cap_model: 'guess' does not value"),
        (CDS | {"end": "5Y", "rate": "-1%"}, "legs.1", "rate", "legs.1: rate: must not be negative"),
        (swap(cap_rate="1%", floor_rate="2%"), None, "legs.2", "legs.2: the floor is above cap_rate"),
    ],
)
def test_a_tickets_problem_keeps_its_field_through_its_legs(ticket, place, field, opening):
    problem = first_problem(lambda: trade_of(read_ticket(ticket), Reference()).check(Reference()))

    assert (problem.place, problem.field) == (place, field)
    assert problem.startswith(opening)


@pytest.mark.parametrize(
    ("leg", "message"),
    [
        ({"direction": "pay"}, "legs.1: kind: is required. Choose from fixed, term,"),
        ({"kind": "fixd"}, "legs.1: kind: 'fixd' is not a kind of leg. Did you mean fixed"),
        ({"kind": ["fixed"]}, "legs.1: kind: \"['fixed']\" is not a kind of leg."),
        ("fixed", "legs.1: input should be a valid dictionary"),
    ],
)
def test_a_leg_of_no_known_kind_is_refused(leg, message):
    assert first_problem(lambda: Trade.read(HEADER | {"legs": [leg]})).startswith(message)


def test_a_definitions_problem_keeps_its_field():
    series = {"kind": "equity", "currency": "USD", "frequency": "monthly"}

    problem = first_problem(lambda: normalised("series", series))

    assert (problem.field, problem.text) == ("frequency", "a series of kind equity is daily. Remove it.")
