"""Notes on trades, counterparties' LEIs, and warnings about UTIs."""

import subprocess
import sys

import pytest

import swapbook
from operations.confirmations.notes import Note, add_notes
from tests.support.synthetic import swap

WHY = {"reason": "agreed"}


def lei_of(base):
    """ISO 17442's check digits: 98 less the remainder, on division by 97, of the base with 00 after it."""
    return f"{base}{98 - int(''.join(str(int(each, 36)) for each in base + '00')) % 97:02}"


LEI = lei_of("5493AB00SYNTHETIC1")
MISTYPED = LEI.replace("AB", "BA")


def about_utis(result):
    return [warning for warning in result.warnings if "UTI" in warning]


def test_a_note_is_in_the_history_and_changes_nothing_else(store):
    store.book(swap(), swap("SW-2", counterparty="BANK-B"))
    store.confirm("SW-1", status="confirmed")
    store.note("SW-1", "Hedges the\n 2027 loan")
    store.note("SW-2", "=1+1 'quoted'")
    notes = store._report("notes")
    expected = [("SW-1", "tester", "Hedges the 2027 loan"), ("SW-2", "tester", "=1+1 'quoted'")]
    assert list(notes.records("trade_id", "user", "text")) == expected
    assert store._report("notes", counterparty="BANK-B").cells("trade_id") == ["SW-2"]
    last = store.audit_history("SW-1").iloc[-1]
    assert (last["type"], last["details"]) == ("note", "Hedges the 2027 loan")
    assert list(store._report("confirmations", trade="SW-1").records("version", "status")) == [(1, "confirmed")]
    assert not store.audit_verify().findings


def test_a_bad_note_writes_nothing(sqlite_store):
    sqlite_store.book(swap())
    sqlite_store.note("SW-1", "x" * 2000)
    before = sqlite_store.sequence
    for text, fault in (
        (" \n", "required"),
        ("x" * 2001, "limit is 2,000"),
        ("\x1b[2J", "printed"),
        (None, "required"),
    ):
        with pytest.raises(swapbook.RefusedError, match=fault):
            sqlite_store.note("SW-1", text)
    with pytest.raises(swapbook.MissingError):
        sqlite_store.note("SW-9", "Lost")
    assert sqlite_store.sequence == before


def test_the_remarks_of_a_file_become_notes_once(sqlite_store):
    sqlite_store.book(swap())
    remarks = [Note("SW-1", "From the old blotter", "book.csv, row 2")]
    for expected in (1, 0):
        with sqlite_store._writing() as work:
            assert add_notes(work, remarks) == expected
    assert sqlite_store._report("notes").cells("source") == ["book.csv, row 2"]


def test_an_lei_must_pass_its_check_digits_and_one_under_two_names_is_warned_of(store):
    store.book(swap(), swap("SW-2", counterparty="BANK-B"))
    before = store.sequence
    # The second passes the arithmetic, but is a character short.
    for wrong, fault in ((MISTYPED, "check digits"), (lei_of("5493AB00SYNTHETIC"), "not an LEI"), ("", "not an LEI")):
        with pytest.raises(swapbook.RefusedError, match=fault):
            store.set_counterparty("BANK-A", lei=wrong, netting=True, **WHY)
    assert store.sequence == before
    assert store.set_counterparty("BANK-A", lei=f"{LEI[:4]} {LEI[4:].lower()}", **WHY).warnings == ()
    (warning,) = store.set_counterparty("BANK-B", lei=LEI, **WHY).warnings
    assert warning.startswith(f"{LEI} is also the LEI of BANK-A.")
    store.set_counterparty("BANK-B", lei="none", **WHY)
    assert store._report("confirmations").cells("lei") == [LEI, None]


def test_a_uti_of_another_form_is_booked_with_a_warning(store):
    sound = {"OK-1": LEI + "1", "OK-2": LEI + "Z" * 32}
    unsound = {"LONG": LEI + "Z" * 33, "DASH": LEI + "IRS-1", "LOWER": LEI + "irs1", "OLD": "1030ABCD", "LEI": MISTYPED}
    result = store.book(swap(name, uti=uti) for name, uti in (sound | unsound).items())
    assert len(result.booked) == 7
    warnings = {warning.split()[0]: warning for warning in about_utis(result)}
    assert warnings.keys() == unsound.keys()
    assert "fails its check digits" in warnings["LEI"]
    assert about_utis(store.amend("OLD", {"rate": "4.3%"}, **WHY)) == []
    assert len(about_utis(store.amend("OK-1", {"uti": "X-1"}, dry_run=True, **WHY))) == 1


def test_a_uti_that_another_trade_has_is_warned_of(store):
    store.book(swap(uti=LEI + "1"), swap("SW-2", uti=LEI + "2"))
    assert "on 2 trades: SW-1, SW-3." in about_utis(store.book(swap("SW-3", uti=LEI + "1")))[0]
    assert "SW-4, SW-5." in about_utis(store.book(swap("SW-4", uti=LEI + "4"), swap("SW-5", uti=LEI + "4")))[0]
    assert "SW-2, SW-3." in about_utis(store.amend("SW-3", {"uti": LEI + "2"}, **WHY))[0]
    store.cancel("SW-1", **WHY)
    assert about_utis(store.book(swap("SW-6", uti=LEI + "1"))) == []
    assert "SW-1, SW-6." in about_utis(store.reverse("SW-1", **WHY))[0]


def test_the_check_digits_library_is_loaded_only_when_it_is_used():
    program = "import sys, swapbook.public; print('stdnum' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "False\n"
