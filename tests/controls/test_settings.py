"""Setting the controls."""

import pytest

import swapbook
from tests.closing.desk import MONDAY, THURSDAY, WEDNESDAY, WHY, Desk
from tests.support.fees import fee_swap


def days_to_high(store, **options):
    return store.report("controls", **options).set_index("control").value["overdue_days_to_high"]


def test_a_control_is_set_applied_and_reset(store, tmp_path):
    Desk(store, tmp_path).load()
    store.book(fee_swap("SW-1", -100, MONDAY))
    store.eod(THURSDAY)
    assert store.set_controls(overdue_days_to_high=3, **WHY) == ["overdue_days_to_high"]
    assert store.set_controls(overdue_days_to_high=3, **WHY) == []
    severities = [store.report("queue", kind="overdue_payment", date=day).severity[0] for day in (WEDNESDAY, THURSDAY)]
    assert severities == ["medium", "high"]
    then = store.sequence
    store.set_controls(reset="overdue_days_to_high", **WHY)
    assert (days_to_high(store), days_to_high(store, known_at=then)) == ("none", "3")


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"overdue_days_to_high": 0},
        {"overdue_days": 3},
        {"reset": "overdue"},
        {"overdue_days_to_high": 3, "reset": "overdue_days_to_high"},
    ],
)
def test_a_bad_control_writes_nothing(sqlite_store, given):
    with pytest.raises(swapbook.RefusedError):
        sqlite_store.set_controls(**given, **WHY)
    assert sqlite_store.sequence == 1


def test_under_the_four_eyes_rule_a_change_waits_and_cannot_overwrite_a_later_one(store, db):
    store.set_four_eyes(True, **WHY)
    requests = []
    for days in (3, 9):
        with pytest.raises(swapbook.HeldError) as held:
            store.set_controls(overdue_days_to_high=days, **WHY)
        requests.append(held.value.request.request_id)
    assert days_to_high(store) == "none"
    assert list(store.approval_changes(requests[0]).iloc[0][["before", "after"]]) == ["none", "3"]
    with swapbook.open(db, user="checker") as checker:
        checker.approve(requests[1])
        with pytest.raises(swapbook.RefusedError, match="has changed since"):
            checker.approve(requests[0])
    assert days_to_high(store) == "9"
