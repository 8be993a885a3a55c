"""Terms and exercises that are refused."""

import json

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import MONDAY, THURSDAY, WEDNESDAY, on_sqlite_only
from tests.families.swaptions.booked import cancellable, swaption, terms_of
from tests.support import synthetic


@on_sqlite_only
@pytest.mark.parametrize(
    ("trade_id", "options", "message"),
    [
        ("OPT", {"date": THURSDAY}, f"not an exercise date. The nearest is {WEDNESDAY}"),
        ("CALL", {"date": "2025-06-10"}, "The nearest is 2025-06-18"),
        ("SW-1", {}, "no right to exercise"),
        ("OPT", {"notional": "11m"}, "more than the 10,000,000"),
        ("OPT", {"rate": "4%"}, "not settled in cash"),
        ("OPT", {"new_trade_id": "SW-1"}, "there is a trade SW-1 already"),
        ("CALL", {"new_trade_id": "NEW"}, "books no swap"),
        ("CASH", {}, "Load them, or give `rate` or `amount`"),
        ("DONE", {}, "nothing is left to exercise"),
    ],
)
def test_an_exercise_that_cannot_be_is_refused(store, trade_id, options, message):
    cash = swaption("CASH", settlement="cash", cash_method="par_yield")
    store.book([swaption(), swaption("DONE"), cash, cancellable(), synthetic.swap()])
    store.exercise("DONE", date=WEDNESDAY)
    sequence = store.sequence

    with pytest.raises(RefusedError, match=message):
        store.exercise(trade_id, **{"date": WEDNESDAY} | options)
    assert store.sequence == sequence


@pytest.mark.parametrize(
    ("ticket", "message"),
    [
        (swaption(expiry=None), "expiry: is required"),
        (swaption(expiry="2025-03-24"), "too late for a swap that starts"),
        (swaption(expiry="2024-01-02"), "before the trade date"),
        (swaption(settlement="cash"), "cash_method"),
        (swaption(model="market_model"), "does not value a swaption"),
        (swaption(gearing=2), "Give the model hull_white"),
        (swaption(convention="EUR-EURIBOR-3M-6M", rate=None), "not fixed against floating"),
        (swaption(exercise_dates=f"{WEDNESDAY} 2026-06-01"), "no whole swap left"),
        (cancellable(expiry="2Y"), "no whole swap left"),
        (cancellable(exercise_style=None), "exercise_style: is required"),
        (cancellable(payment_frequency="1Y", compounding="straight"), "cut a payment in two"),
    ],
)
def test_terms_that_make_no_option_are_refused(sqlite_store, ticket, message):
    with pytest.raises(RefusedError, match=message):
        sqlite_store.book(ticket)


@on_sqlite_only
def test_a_cancellable_swap_with_a_bounded_leg_is_refused(desk):
    desk.store.book(cancellable())
    terms = terms_of(desk, "CALL") | {"trade_id": "FLOORED"}
    next(leg for leg in terms["legs"] if leg["kind"] == "overnight")["index_floor"] = "0%"
    (path := desk.folder / "floored.json").write_text(json.dumps([terms]))

    with pytest.raises(RefusedError, match="cannot be capped or floored"):
        desk.store.book(path)


@on_sqlite_only
def test_price_refuses_a_right_that_could_not_be_booked(desk):
    with pytest.raises(RefusedError, match="no whole swap left"):
        desk.store.price([swaption(), cancellable(expiry="2Y", exercise_style="european")], date=MONDAY)
