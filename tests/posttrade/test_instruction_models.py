"""Each instruction is declared once, and the forms of a trade follow from that and from its product's rules."""

import pytest

from booking.instructions import STORED_INSTRUCTIONS, CreditSettlement, Exercise, IndexTransition, Transfer
from booking.post_trade.handlers import HANDLERS
from booking.post_trade.history import ABOUT_THE_HISTORY, TradeHistory
from booking.post_trade.offers import offered
from booking.rules.draft import changed
from events.catalogue import TRADE_CHANGES
from tests.support.synthetic import swap

SWAPTION = {"product": "swaption", "direction": "buy", "option": "payer", "expiry": "1Y", "start": None}
CREDIT = {"convention": "USD-CDS", "direction": "buy", "entity": "ALPHA", "rate": "100bp", "start": None}
CREDIT_OPTION = CREDIT | {"product": "cds_option", "option": "payer", "expiry": "3M"}
ON_ANY_TRADE = ["amend", "terminate", "increase", "novate", "transfer"]


def offered_on(store, trade_id="SW-1"):
    with store._reading() as view:
        return offered(TradeHistory.of(view, trade_id))


def test_every_instruction_has_a_handler_and_an_entry_type():
    assert set(HANDLERS) == set(STORED_INSTRUCTIONS.values())
    assert set(TRADE_CHANGES) == set(STORED_INSTRUCTIONS)
    assert {kind for kind, handler in HANDLERS.items() if handler.apply is None} == set(ABOUT_THE_HISTORY)


def test_an_argument_is_stored_under_its_fields_name_and_a_default_is_not_stored():
    transition = {"index": "usd-sofr", "spread": "26bp", "date": "2025-03-17", "lookback_days": 2, "from_index": None}

    assert Transfer.from_arguments(to="B", date="2025-03-17").serialised() == {"date": "2025-03-17", "book": "B"}
    assert list(IndexTransition.from_arguments(**transition).serialised()) == ["date", "index", "spread"]


def test_a_field_that_the_store_fills_in_is_no_argument():
    assert [argument.name for argument in CreditSettlement.arguments()] == ["date", "price", "delivered"]


def test_a_change_to_a_field_that_does_not_exist_is_never_passed_over():
    with pytest.raises(TypeError, match="has no field notionl"):
        changed(Exercise.from_arguments(date="2025-03-17"), notionl=1)


@pytest.mark.parametrize(
    ("terms", "operations"),
    [
        ({}, []),
        ({"convention": "EUR-EURIBOR-3M"}, ["transition"]),
        (SWAPTION, ["exercise"]),
        (CREDIT | {"product": "cds"}, ["credit_trigger", "credit_settle"]),
        (CREDIT_OPTION | {"upfront": "1%"}, ["exercise"]),
    ],
)
def test_a_trade_is_offered_the_operations_that_suit_it(sqlite_store, terms, operations):
    sqlite_store.book(swap(**terms))
    assert list(offered_on(sqlite_store)) == [*ON_ANY_TRADE, *operations, "cancel"]

    sqlite_store.cancel("SW-1", reason="Booked twice")
    assert list(offered_on(sqlite_store)) == ["reverse"]


@pytest.mark.parametrize(
    ("terms", "fields"),
    [
        (SWAPTION, ["notional", "new_trade_id"]),
        (SWAPTION | {"settlement": "cash", "cash_method": "par_yield"}, ["notional", "rate", "amount"]),
        ({"product": "cancellable_swap", "holder": "us", "expiry": "1Y", "exercise_style": "european"}, ["notional"]),
        (CREDIT_OPTION | {"upfront": "1%"}, ["notional", "new_trade_id"]),
        (CREDIT_OPTION | {"strike_spread": "130bp"}, ["notional", "rate", "new_trade_id"]),
    ],
)
def test_an_exercise_asks_only_for_what_its_product_takes(sqlite_store, terms, fields):
    sqlite_store.book(swap(**terms))

    assert [argument.name for argument in offered_on(sqlite_store)["exercise"]] == ["date", *fields]
