from decimal import Decimal

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, on_sqlite_only
from tests.support.synthetic import swap


@pytest.fixture
def due(desk):
    """Wednesday's payments are fixed. BANK-A's two trades differ by 0.36% and offset each other's floating leg."""
    desk.load()
    desk.store.book(swap(), swap("SW-2", direction="pay", rate="3.89%"), swap("SW-3", counterparty="BANK-B"))
    desk.store.eod(MONDAY)
    return desk


def nets(desk, **options):
    return {row["counterparty"]: row for row in desk.rows("payments", **options) if row["pay_date"] == WEDNESDAY}


def test_flows_net_by_counterparty_currency_and_day_once_all_are_fixed(due):
    assert (nets(due)["BANK-A"]["amount"], nets(due)["BANK-A"]["status"]) == (Decimal("9000.00"), "due")
    assert {row["pay_date"] for row in due.rows("payments")} == {"2024-12-19", WEDNESDAY}
    assert nets(due, trade="SW-1")["BANK-A"]["amount"] == nets(due)["BANK-B"]["amount"]
    assert due.rows("payments", date=MONDAY) == due.rows("payments")


def test_a_payment_goes_from_due_through_instructed_to_failed_or_settled(due):
    def give(status, **options):
        due.store.payment(status, date=WEDNESDAY, counterparty="BANK-A", **options)
        return [row["status"] for row in nets(due).values()]

    assert give("instructed") == ["instructed", "due"]
    assert due.store.payment("instructed", date=WEDNESDAY, counterparty="BANK-A") == []
    with pytest.raises(RefusedError, match="reason: "):
        give("failed")
    assert give("failed", **WHY) == ["failed", "due"]
    assert give("settled") == ["settled", "due"]
    with pytest.raises(RefusedError, match="cannot become instructed"):
        give("instructed")
    with pytest.raises(RefusedError, match="no such payment"):
        due.store.payment("instructed", date=TUESDAY)
    due.store.eod(THURSDAY)
    assert (nets(due)["BANK-A"]["status"], due.rows("exceptions")) == ("settled", [])


def test_a_payment_that_changes_after_it_was_instructed_is_an_exception_until_it_is_acknowledged(due, db, cli):
    due.store.payment("instructed", date=WEDNESDAY)
    due.store.terminate("SW-2", date=WEDNESDAY, fee="250", **WHY)

    (problem,) = due.rows("exceptions")
    assert problem["kind"] == "payment_changed"
    assert f"BANK-A on {WEDNESDAY} was instructed at 9,000.00 and is now 9,250.00" in problem["message"]
    assert due.rows("exceptions", counterparty="BANK-B") == []
    assert cli("--db", db, "eod", "--date", TUESDAY).status == 3
    with pytest.raises(RefusedError, match="reason: "):
        due.store.payment("instructed", date=WEDNESDAY)
    assert cli("--db", db, "payment", "instructed", "--date", WEDNESDAY, "--reason", "agreed").status == 0
    assert cli("--db", db, "eod", "--date", WEDNESDAY).status == 0


@on_sqlite_only
def test_an_instructed_payment_that_vanishes_is_an_exception_too(due):
    due.store.payment("instructed", date=WEDNESDAY)
    due.store.cancel("SW-3", **WHY)

    (problem,) = due.rows("exceptions")
    assert "BANK-B" in problem["message"] and "now 0.00" in problem["message"]


def test_cash_paid_to_the_wrong_counterparty_stays_under_its_name_with_the_refund(due):
    (paid,) = due.store.payment("settled", date="2024-12-19", counterparty="BANK-B")
    due.store.amend("SW-3", {"counterparty": "BANK-C"}, **WHY)
    due.store.eod(TUESDAY)

    rows = due.rows("payments", counterparty="BANK-B")
    assert [(row["pay_date"], row["amount"]) for row in rows] == [("2024-12-19", paid.amount), (TUESDAY, -paid.amount)]
    assert len(due.rows("cashflows", counterparty="BANK-B")) == 4
    assert due.rows("trades", counterparty="BANK-B") == []
