"""Where a confirmation stands, what reopens it, how it ages, and when it reaches the queue."""

import pytest

import swapbook
from operations.controls.queue import open_items
from products.core.dates.days import day_of, iso
from tests.support.synthetic import fixings_file, quotes_file, swap

WHY = {"reason": "agreed"}
ON = {"date": "2025-03-19", **WHY}


def new_swap(trade_id="SW-1", **changes):
    return swap(trade_id, **{"trade_date": "2025-03-13", "start": "2025-04-17"} | changes)


def rows(store, *names, **options):
    return {row[0]: row[1:] for row in store._report("confirmations", **options).records("trade_id", *names)}


def statuses(store, **options):
    return {trade_id: status for trade_id, (status,) in rows(store, "status", **options).items()}


def items(store, date):
    with store._reading() as view:
        return open_items(view, day_of(date), ["unconfirmed"])


def test_many_trades_are_confirmed_at_once_or_none_is(store):
    store.book(new_swap(), new_swap("SW-2"), new_swap("SW-3"))
    store.cancel("SW-3", **WHY)
    before = store.sequence
    with pytest.raises(swapbook.MissingError, match="no trade 'SW-9'"):
        store.confirm(["SW-1", "SW-9"], status="confirmed")
    with pytest.raises(swapbook.RefusedError, match="SW-3: is cancelled"):
        store.confirm(["SW-1", "SW-3"], status="confirmed")
    with pytest.raises(swapbook.RefusedError, match="is not one of"):
        store.confirm("SW-1", status="agreed")
    with pytest.raises(swapbook.RefusedError, match="name the trades"):
        store.confirm(status="confirmed")
    with pytest.raises(swapbook.StaleError):
        store.confirm("SW-1", status="confirmed", if_version=2)
    assert store.sequence == before

    store.confirm("SW-1", status="sent")
    result = store.confirm(["SW-1", "SW-2", "SW-2"], status="sent")
    assert (result.changed, result.unchanged) == (("SW-2",), ("SW-1",))
    store.confirm("SW-1", status="confirmed")
    assert statuses(store) == {"SW-1": "confirmed", "SW-2": "sent"}
    assert statuses(store, only_open=True) == {"SW-2": "sent"}
    assert statuses(store, known_at=before) == {"SW-1": "unconfirmed", "SW-2": "unconfirmed"}
    assert list(store.audit_history("SW-1")["type"]) == ["booking", "confirmation", "confirmation"]
    assert not store.audit_verify().findings


def test_an_economic_change_reopens_it_and_no_other_does(store):
    economic = {
        "RATE": lambda name: store.amend(name, {"rate": "4.3%"}, **WHY),
        "DATED": lambda name: store.amend(name, {"spread": "5bp"}, effective="2025-07-17", **WHY),
        "PARTY": lambda name: store.amend(name, {"counterparty": "BANK-B"}, **WHY),
        "TRADED": lambda name: store.amend(name, {"trade_date": "2025-03-12"}, **WHY),
        "ENDED": lambda name: store.terminate(name, **ON),
        "MORE": lambda name: store.increase(name, notional="1m", **ON),
        "MOVED": lambda name: store.novate(name, to="BANK-B", **ON),
        "INDEX": lambda name: store.transition(name, index="EUR-ESTR", spread="8bp", date="2026-01-02", **WHY),
    }
    others = {
        "BOOK": lambda name: store.amend(name, {"book": "HEDGES"}, **WHY),
        "IDS": lambda name: store.amend(name, {"their_id": "A-1", "uti": "X1"}, **WHY),
        "TRANSFER": lambda name: store.transfer(name, to="HEDGES", **ON),
    }
    changes = economic | others
    store.book(new_swap(name, **{"convention": "EUR-EURIBOR-3M"} if name == "INDEX" else {}) for name in changes)
    expected = dict.fromkeys(economic, "unconfirmed") | dict.fromkeys(others, "confirmed")

    def reverse(version):
        return dict.fromkeys(changes, lambda name: store.reverse(name, version=version, **WHY))

    for step in (changes, reverse(2), reverse(3)):  # each change, its reversal, and the reversal of that
        store.confirm(list(changes), status="confirmed")
        for name, change in step.items():
            change(name)
        assert statuses(store) == expected


def test_a_part_starts_unconfirmed_and_a_restored_trade_keeps_its_status(store):
    store.book(new_swap(), new_swap("SW-2"))
    store.confirm(["SW-1", "SW-2"], status="confirmed")
    store.novate("SW-1", to="BANK-B", notional="3m", new_trade_id="PART", **ON)
    store.cancel("SW-2", **WHY)
    assert statuses(store) == {"SW-1": "unconfirmed", "PART": "unconfirmed"}
    store.confirm("PART", status="confirmed")
    store.amend("SW-1", {"rate": "4.3%"}, **WHY)  # which the part inherits
    store.reverse("SW-2", **WHY)
    assert statuses(store) == {"SW-1": "unconfirmed", "PART": "unconfirmed", "SW-2": "confirmed"}


def test_a_change_warns_that_the_other_side_holds_the_old_terms(sqlite_store):
    store = sqlite_store
    store.book(new_swap(), new_swap("SW-2", notional="7m"))
    store.confirm("SW-1", status="confirmed")
    preview = {"dry_run": True, **WHY}
    assert store.amend("SW-1", {"rate": "4.3%"}, **preview).warnings == ("This reopens the confirmation of SW-1.",)
    assert "BANK-A may still hold it" in store.cancel("SW-1", **preview).warnings[0]
    assert store.amend("SW-1", {"their_id": "A-1"}, **preview).warnings == ()
    assert store.amend("SW-2", {"rate": "4.3%"}, **preview).warnings == ()
    store.confirm("SW-2", status="disputed")
    assert "was disputed, and is now unconfirmed" in store.amend("SW-2", {"rate": "4.3%"}, **preview).warnings[0]
    assert "BANK-A may still hold it" in store.cancel("SW-2", **preview).warnings[0]
    assert store.amend("SW-2", {"their_id": "A-1"}, **preview).warnings == ()


def test_a_change_that_is_approved_after_a_confirmation_reopens_it(store, db):
    store.book(new_swap())
    store.set_four_eyes(True, **WHY)
    with pytest.raises(swapbook.HeldError) as held:
        store.amend("SW-1", {"rate": "4.3%"}, **WHY)
    store.confirm("SW-1", status="confirmed")
    store.note("SW-1", "The new rate is with the desk")
    assert statuses(store) == {"SW-1": "confirmed"}
    with swapbook.open(db, user="checker") as checker:
        checker.approve(held.value.request.request_id)
    assert statuses(store) == {"SW-1": "unconfirmed"}


def test_ages_count_business_days_and_a_correction_ages_from_when_it_was_made(store, tmp_path):
    # Monday 26 May 2025 is Memorial Day.
    later = {"start": "2025-07-17"}
    store.book(new_swap(name, trade_date="2025-05-22", **later) for name in ("NEW", "FIXED", "ENDED"))
    store.load_quotes(quotes_file(tmp_path, "2025-05-22", "2025-05-29"))
    store.load_fixings(fixings_file(tmp_path, "2025-05-20", "2025-05-23"))
    store.eod("2025-05-23")
    store.confirm(["FIXED", "ENDED"], status="confirmed")
    store.amend("FIXED", {"rate": "4.3%"}, **WHY)
    store.terminate("ENDED", date="2025-05-28", **WHY)
    expected = {
        "NEW": ("booking", "2025-05-22", 4, "yes"),
        "FIXED": ("amendment", "2025-05-27", 2, "no"),
        "ENDED": ("termination", "2025-05-28", 1, "no"),
    }
    assert rows(store, "event", "since", "business_days", "late", date="2025-05-29") == expected
    store.confirm("NEW", status="confirmed")
    assert items(store, "2025-05-29") == []
    (late,) = items(store, "2025-05-30")
    assert (iso(late.day), late.message.split(". ")[0]) == ("2025-05-27", "Not confirmed within 2 business days: FIXED")
    (late,) = items(store, "2025-06-02")
    assert "ENDED, FIXED." in late.message
    marks = store.report("marks").set_index("trade_id")["pv_base"]
    assert late.amount == pytest.approx(abs(marks["ENDED"]) + abs(marks["FIXED"]), abs=0.01)


def test_a_change_does_not_make_an_open_confirmation_younger(store):
    names = ["NEVER", "DISPUTED", "MISTAKE", "TWICE", "AGAIN"]
    store.book(new_swap(name) for name in names)
    store.book(swap("OLD"), take_on="2025-03-14")
    store.confirm("DISPUTED", status="disputed")
    store.confirm(["MISTAKE", "TWICE", "AGAIN"], status="confirmed")
    store.confirm("MISTAKE", status="unconfirmed")
    for name in ("TWICE", "AGAIN", "OLD"):
        store.terminate(name, notional="1m", **ON)
    store.confirm("TWICE", status="sent")
    store.confirm("AGAIN", status="confirmed")
    for name in (*names, "OLD"):
        store.terminate(name, notional="1m", date="2025-04-01", **WHY)
    expected = dict.fromkeys(("NEVER", "DISPUTED", "MISTAKE"), ("2025-03-13", 13))
    expected |= dict.fromkeys(("TWICE", "OLD"), ("2025-03-19", 9)) | {"AGAIN": ("2025-04-01", 0)}
    assert rows(store, "since", "business_days", date="2025-04-01") == expected
    (late,) = items(store, "2025-04-01")
    assert "DISPUTED, TWICE and 3 more" in late.message


def test_the_queue_has_them_only_once_confirmations_are_used_and_groups_them_by_counterparty(store):
    store.book(*(new_swap(f"A-{number:02}") for number in range(30)), new_swap("B-1", counterparty="BANK-B"))
    assert items(store, "2025-04-01") == []
    store.confirm("A-00", status="disputed", reason="They have 4.52%")
    store.confirm("B-1", status="sent")

    def listed(date):
        return [(item.subject, item.key, item.severity) for item in items(store, date)]

    disputed = ("BANK-A", "disputed", "high")
    assert listed("2025-03-12") == []
    assert listed("2025-03-17") == [disputed]  # Thursday's trades have Friday and Monday
    assert listed("2025-03-18") == [disputed, ("BANK-A", "late", "medium"), ("BANK-B", "late", "medium")]
    assert "A-01, A-29 and 27 more" in items(store, "2025-03-18")[1].message
    store.set_controls(confirmation_days=3, **WHY)
    assert listed("2025-03-18") == [disputed]

    assert len(store.confirm(status="confirmed", traded_by="2025-03-13", counterparty="BANK-A").changed) == 29
    assert listed("2025-04-01") == [disputed, ("BANK-B", "late", "medium")]
    store.cancel("A-00", **WHY)
    assert listed("2025-04-01") == [("BANK-B", "late", "medium")]


def test_an_acknowledged_group_comes_back_when_another_trade_is_late(sqlite_store):
    store = sqlite_store
    store.book(new_swap(), new_swap("SW-2"))
    store.confirm("SW-1", status="sent")
    store.acknowledge(items(store, "2025-03-20")[0].id, reason="Chased")
    store.confirm("SW-2", status="sent")
    assert items(store, "2025-03-21") == []
    store.book(new_swap("SW-15", trade_date="2025-03-14"))
    assert len(items(store, "2025-03-21")) == 1


def test_a_trade_that_was_taken_on_needs_no_confirmation_until_it_changes(store):
    store.book(swap(), swap("SW-2"), swap("SW-3"), take_on="2025-03-14")
    store.book(new_swap("NEW"))
    store.confirm("NEW", status="confirmed")
    store.amend("SW-3", {"opening_pv": "1000"}, **WHY)
    assert items(store, "2025-04-01") == []
    store.novate("SW-2", to="BANK-B", notional="3m", new_trade_id="PART", **ON)
    still_open = {"SW-2": "unconfirmed", "PART": "unconfirmed"}
    assert statuses(store) == {"SW-1": "taken_on", "SW-3": "taken_on", "NEW": "confirmed"} | still_open


def test_the_commands(cli):
    with swapbook.init(user="tester") as store:
        store.book(new_swap(), new_swap("SW-2"))
    assert cli("confirm", "SW-1", "SW-2", "--status", "sent").out == "2 trades sent: SW-1, SW-2.\n"
    assert cli("confirm", "SW-1", "SW-7", "--status", "confirmed").status == 1
    assert cli("note", "SW-1", "Chased by phone").status == 0
    assert "Chased by phone" in cli("report", "notes").out
    assert cli("report", "confirmations", "--format", "csv").out.count(",sent,") == 2
