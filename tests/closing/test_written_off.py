"""Writing payments off, and giving a status to those of many days."""

import pytest

import swapbook
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, on_sqlite_only
from tests.support.fees import fee_swap
from tests.support.synthetic import write_csv

FEES = {MONDAY: -100, TUESDAY: 2_000, WEDNESDAY: -30_000, FRIDAY: -400_000}


@pytest.fixture
def owing(desk):
    desk.load()
    desk.store.book(*(fee_swap(f"SW-{day}", fee, day) for day, fee in FEES.items()))
    desk.store.eod(THURSDAY, from_date=MONDAY)
    return desk


def statuses(desk):
    return [row["status"] for row in desk.rows("payments") if row["pay_date"] in FEES]


def test_a_written_off_payment_leaves_the_queue_and_no_run_of_days_settles_it(owing):
    pnl = owing.rows("pnl", from_date=MONDAY)
    with pytest.raises(swapbook.RefusedError, match="reason"):
        owing.store.payment("written_off", date=TUESDAY)
    owing.store.payment("written_off", date=TUESDAY, **WHY)
    assert [row["amount"] for row in owing.rows("queue", kind="overdue_payment")] == [-30_100]
    settled = owing.store.payment("settled", from_date=MONDAY, date=THURSDAY)
    assert [net.amount for net in settled] == [-100, -30_000]
    assert statuses(owing) == ["settled", "written_off", "settled", "due"]
    assert owing.rows("queue", kind="overdue_payment") == []
    assert owing.rows("pnl", from_date=MONDAY) == pnl
    with pytest.raises(swapbook.RefusedError, match="Set it to due first"):
        owing.store.payment("written_off", date=MONDAY, **WHY)
    owing.store.payment("due", date=TUESDAY, **WHY)
    assert [row["amount"] for row in owing.rows("queue", kind="overdue_payment")] == [2_000]


@on_sqlite_only
def test_a_run_of_days_does_not_sweep_up_a_failed_payment(owing):
    owing.store.payment("failed", date=TUESDAY, **WHY)
    for status in ("settled", "instructed"):
        with pytest.raises(swapbook.RefusedError, match=f"on {TUESDAY} failed"):
            owing.store.payment(status, from_date=MONDAY, date=THURSDAY)
    with pytest.raises(swapbook.RefusedError, match="is after"):
        owing.store.payment("settled", from_date=THURSDAY, date=MONDAY)
    assert statuses(owing) == ["due", "failed", "due", "due"]


def test_the_ladder_leaves_out_what_is_written_off_and_a_change_to_it_is_an_exception(owing):
    owing.store.book(fee_swap("SW-B", 7, FRIDAY, counterparty="BANK-B"))

    def on_friday():
        return [row["amount"] for row in owing.rows("ladder", buckets="daily") if row["bucket"] == FRIDAY]

    assert on_friday() == [-399_993]
    owing.store.payment("written_off", date=FRIDAY, counterparty="BANK-A", **WHY)
    assert on_friday() == [7]
    assert "Written off: 1 net payment" in owing.store.report("cashflows").attrs["notes"][-1]
    owing.store.amend(f"SW-{FRIDAY}", {"fee": -500_000}, **WHY)
    (row,) = owing.rows("exceptions")
    assert "was written off at -400,000.00 and is now -500,000.00" in row["message"]
    assert on_friday() == [-499_993]
    owing.store.payment("written_off", date=FRIDAY, counterparty="BANK-A", **WHY)
    assert on_friday() == [7]
    owing.store.payment("due", date=FRIDAY, counterparty="BANK-A", **WHY)
    assert on_friday() == [-499_993]


@on_sqlite_only
def test_cash_that_has_settled_is_not_written_off_with_a_late_addition(owing):
    owing.store.payment("settled", date=MONDAY)
    owing.store.book(fee_swap("LATE", -200, MONDAY))
    with pytest.raises(swapbook.RefusedError, match="settled cannot become written_off"):
        owing.store.payment("written_off", date=MONDAY, **WHY)
    assert [row["amount"] for row in owing.rows("queue", kind="payment_changed")] == [-200]


@on_sqlite_only
def test_cash_reconciliation_stops_looking_for_it_but_tells_if_it_is_paid(owing, tmp_path):
    def reconciled(*days, **options):
        lines = [(day, "BANK-A", "USD", str(FEES[day])) for day in days]
        bank = write_csv(tmp_path / "bank.csv", "date,counterparty,currency,amount", lines)
        return " ".join(owing.store.reconcile_cash(bank, from_date=MONDAY, date=TUESDAY, **options).notes)

    reconciled(MONDAY)
    assert len(owing.store.breaks()) == 1
    owing.store.payment("written_off", date=TUESDAY, **WHY)
    assert "since they were written off: 1" in reconciled(MONDAY)
    assert owing.store.breaks().empty
    assert "written off, and yet have a line: 1" in reconciled(MONDAY, TUESDAY, settle=True)
    assert statuses(owing)[:2] == ["settled", "settled"]


def held_write_off(desk, **which):
    desk.store.set_four_eyes(True, **WHY)
    with pytest.raises(swapbook.HeldError) as held:
        desk.store.payment("written_off", **which, **WHY)
    return held.value.request


def checker_of(desk):
    return type(desk.store)(desk.store._store, "checker")


def test_a_write_off_waits_for_a_second_user(owing):
    request = held_write_off(owing, from_date=MONDAY, date=WEDNESDAY)
    assert request.summary == (
        f"write-off of 3 payments, from the USD payment with BANK-A on {MONDAY} "
        "(they owe USD 2,000.00; we owe USD 30,100.00)"
    )
    assert [row["amount"] for row in owing.rows("queue", kind="overdue_payment")] == [-28_100]
    changes = owing.store.approval_changes(request.request_id)
    assert list(changes.iloc[1][["field", "before", "after"]]) == ["USD 2,000.00", "due", "written_off"]
    with pytest.raises(swapbook.RefusedError, match="is your own"):
        owing.store.approve(request.request_id)
    owing.store.payment("instructed", date=FRIDAY)
    checker_of(owing).approve(request.request_id)
    assert statuses(owing) == ["written_off", "written_off", "written_off", "instructed"]
    assert owing.entries("payment_status")[-1].payload["approval"]["approved_by"] == "checker"
    owing.store.payment("due", date=MONDAY, **WHY)
    assert statuses(owing)[0] == "due"
    assert owing.store.audit_verify().is_intact


@on_sqlite_only
def test_a_write_off_is_not_approved_once_its_payment_has_changed(owing):
    checker = checker_of(owing)
    paid = held_write_off(owing, date=MONDAY)
    owing.store.payment("settled", date=MONDAY)
    late = held_write_off(owing, date=FRIDAY)
    with pytest.raises(swapbook.HeldError) as booking:
        owing.store.book(fee_swap("MORE", -5, FRIDAY))
    checker.approve(booking.value.request.request_id)
    with pytest.raises(swapbook.RefusedError, match="has been marked settled"):
        checker.approve(paid.request_id)
    with pytest.raises(swapbook.RefusedError, match=r"was -400,000\.00 .* is now -400,005\.00"):
        checker.approve(late.request_id)
    assert "written_off" not in statuses(owing)
