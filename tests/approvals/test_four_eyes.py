"""Held changes. A twin store with no rule, which is given the same changes directly, says what approval must write."""

import csv

import pytest

import swapbook
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, WHY, Desk, on_sqlite_only
from tests.families.bonds.bond_world import trs
from tests.support.credit import cds, load_market
from tests.support.synthetic import swap, write_csv


def prepared(store, folder):
    Desk(store, folder).load()
    store.book(swap("SW-1"), swap("SW-2"))
    store.eod(MONDAY)
    return store


@pytest.fixture
def maker(store, tmp_path):
    prepared(store, tmp_path).set_four_eyes(True, **WHY)
    return store


@pytest.fixture
def checker(maker, db):
    with swapbook.open(db, user="checker") as opened:
        yield opened


@pytest.fixture
def twin(tmp_path):
    with swapbook.init(tmp_path / "twin.db", user="tester") as opened:
        yield prepared(opened, tmp_path)


def held(change, *arguments, **keywords):
    with pytest.raises(swapbook.HeldError) as caught:
        change(*arguments, **keywords)
    return caught.value.request.request_id


def state(store):
    return [list(store._report(name).rows) for name in ("trades", "cashflows", "marks", "pnl")]


def fixing(folder, value):
    return write_csv(folder / f"{value}.csv", "date,index,value", [("2025-03-13", "USD-SOFR", f"{value}%")])


def quote(folder, value):
    return write_csv(folder / "quote.csv", "date,curve,tenor,value", [(TUESDAY, "USD-SOFR", "5Y", f"{value}%")])


def amendments(folder):
    rows = [("SW-1", "4.1%", "", "one"), ("SW-1", "", "12m", "two")]
    return write_csv(folder / "changes.csv", "trade_id,rate,notional,reason", rows)


CHANGES = [
    lambda s, f: s.book(swap("SW/3"), swap("SW-4", counterparty="BANK-Z")),
    lambda s, f: s.amend_from_file(amendments(f)),
    lambda s, f: s.novate("SW-1", to="BANK-C", date=TUESDAY, notional="4m", **WHY),
    lambda s, f: s.amend("SW-1", {"rate": "4.2%"}, **WHY),
    lambda s, f: s.terminate("SW-2", date=WEDNESDAY, notional="1m", fee=500, **WHY),
    lambda s, f: s.cancel("SW-4", **WHY),
    lambda s, f: s.reverse("SW-4", **WHY),
    lambda s, f: s.load_fixings(fixing(f, 4.9), correct=True, **WHY),
    lambda s, f: s.load_quotes(quote(f, 4.05), correct=True, **WHY),
    lambda s, f: s.holiday("USNY", "2025-09-22", **WHY),
    lambda s, f: s.eod(MONDAY, restate=True, **WHY),
]


def test_each_change_waits_and_then_writes_what_it_would_have(maker, checker, twin, tmp_path, monkeypatch):
    monkeypatch.setattr("booking.approvals.requests._HELD_IN_ONE_ENTRY", 1)
    for change in CHANGES:
        before = maker._report("trades").rows, maker._report("marks").rows
        request_id, sequence = held(change, maker, tmp_path), maker.sequence
        assert (maker._report("trades").rows, maker._report("marks").rows) == before
        assert (held(change, maker, tmp_path), maker.sequence) == (request_id, sequence)
        assert maker._approval_changes(request_id).rows
        assert checker.approve(request_id).status == "approved"
        change(twin, tmp_path)
    for store in (maker, twin):
        store.eod(TUESDAY)
    assert state(maker) == state(twin)
    assert maker.audit_verify().is_intact
    assert not maker._approvals().rows
    assert len(maker._approvals(include_decided=True).rows) == len(CHANGES)


@on_sqlite_only
def test_a_credit_event_reaches_a_trade_that_was_booked_while_it_waited(maker, checker, twin, tmp_path):
    for store in (maker, twin):
        load_market(store, tmp_path, "2025-03-24", "2025-03-25")
    event = {"type": "bankruptcy", "date": "2025-03-24"}
    checker.approve(held(maker.book, cds()))
    request_id, rival = (
        held(maker.credit_event, "ACME", **event),
        held(maker.credit_event, "ACME", **event | {"date": "2025-03-21"}),
    )
    checker.approve(held(maker.book, cds("CDS-2")))
    checker.approve(request_id)
    with pytest.raises(swapbook.RefusedError, match="ACME has changed"):
        checker.approve(rival)
    twin.book(cds(), cds("CDS-2"))
    twin.credit_event("ACME", **event)
    for store in (maker, twin):
        assert list(store.audit_log(types="credit_event").trade_id.dropna()) == ["CDS-1", "CDS-2"]
        store.eod("2025-03-25")
    assert state(maker) == state(twin)


@on_sqlite_only
def test_the_approver_sees_the_change_and_its_effect_and_the_journal_shows_both_users(maker, checker):
    dry = maker.amend("SW-1", {"rate": "4.5%"}, dry_run=True, **WHY)
    assert not maker._approvals().rows
    request_id = held(maker.amend, "SW-1", {"rate": "4.5%"}, **WHY)
    assert checker._approval_effect(request_id).rows == dry._effect.rows
    assert list(checker.report("approvals").pv_change) == [f"USD {dry.effect.change.iloc[-1]:+,.2f}"]
    assert [row[3:] for row in checker._approval_changes(request_id).rows] == list(dry.versions[0].differences)
    checker.approve(request_id)
    sequence = maker.sequence
    assert checker.approve(request_id).decided_by == "checker"
    assert maker.sequence == sequence
    last = maker.audit_history("SW-1").iloc[-1]
    assert (last.user, last.type) == ("tester", "amendment")
    assert last.details.startswith(f"approved by checker as request {request_id}")


@on_sqlite_only
def test_only_a_different_user_decides_and_only_once(maker, checker, db):
    request_id = held(maker.cancel, "SW-1", **WHY)
    with swapbook.open(db, user="TESTER") as same, pytest.raises(swapbook.RefusedError, match="your own"):
        same.approve(request_id)
    with pytest.raises(swapbook.RefusedError, match="only tester"):
        checker.withdraw(request_id)
    checker.reject(request_id, reason="It is confirmed")
    with pytest.raises(swapbook.RefusedError, match="rejected already"):
        checker.approve(request_id)
    again = held(maker.cancel, "SW-1", **WHY)
    assert maker.withdraw(again).status == "withdrawn"
    assert again != request_id
    assert list(maker.report("trades").version) == [1, 1]
    with pytest.raises(swapbook.RefusedError, match="no request '1'"):
        checker.approve(1)


RIVALS = {
    "SW-1 has changed": (
        lambda s, f: s.amend("SW-1", {"rate": "5%"}, **WHY),
        lambda s, f: s.increase("SW-1", date=TUESDAY, notional="1m", **WHY),
    ),
    "SW-9 has changed": (lambda s, f: s.book(swap("SW-9")), lambda s, f: s.book(swap("SW-9", rate="1%"))),
    "USD-SOFR 2025-03-13 has changed": tuple(
        lambda s, f, value=value: s.load_fixings(fixing(f, value), correct=True, **WHY) for value in (4.8, 4.9)
    ),
    "the definition USNY": (lambda s, f: s.book(swap("SW-8")), lambda s, f: s.holiday("USNY", "2025-09-22", **WHY)),
    "has other totals": (lambda s, f: s.eod(MONDAY, restate=True, **WHY), lambda s, f: s.cancel("SW-2", **WHY)),
}


@on_sqlite_only
def test_a_request_is_refused_once_what_it_rested_on_has_changed(maker, checker, tmp_path):
    for cause, (first, second) in RIVALS.items():
        request_id = held(first, maker, tmp_path)
        checker.approve(held(second, maker, tmp_path))
        sequence = maker.sequence
        with pytest.raises(swapbook.RefusedError, match=cause):
            checker.approve(request_id)
        assert maker.sequence == sequence
    asked_again = held(maker.book, swap("SW-8"))
    checker.approve(asked_again)
    assert list(maker.approvals(include_decided=True).query("trade_id == 'SW-8'").status) == ["withdrawn", "approved"]
    assert maker.audit_verify().is_intact


@on_sqlite_only
def test_a_termination_is_refused_once_the_notice_behind_its_notional_is_corrected(maker, checker):
    (ticket,) = csv.DictReader(maker.template("bond_trs").splitlines())
    notice = {"date": TUESDAY, "subject": ticket["bond"], "type": "write_down", "amount": "100m"}
    termination = {"date": WEDNESDAY, "notional": "1m", **WHY}
    checker.approve(held(maker.book, ticket))
    maker.load_notices(notice)
    request_id = held(maker.terminate, ticket["trade_id"], **termination)
    checker.approve(held(maker.load_notices, notice | {"amount": "50m"}, correct=True, **WHY))
    with pytest.raises(swapbook.RefusedError, match="would now give BOND-TRS-1 other terms"):
        checker.approve(request_id)
    checker.approve(held(maker.terminate, ticket["trade_id"], **termination))


@on_sqlite_only
def test_routine_work_is_not_held_and_turning_the_rule_off_is(maker, checker, tmp_path):
    maker.load_fixings(write_csv(tmp_path / "new.csv", "date,index,value", [("2025-03-24", "USD-SOFR", "4.3%")]))
    maker.eod(TUESDAY)
    request_id = held(maker.set_four_eyes, False, **WHY)
    assert maker.four_eyes
    checker.approve(request_id)
    assert maker.book(swap("SW-5")).booked == ("SW-5",)


def test_the_command_line(cli, tmp_path):
    assert cli("init").status == cli("approvals", "rule", "on", "--reason", "Policy").status == 0
    (tmp_path / "new.csv").write_text(cli("template", "swap").out)
    outcome = cli("book", "new.csv")
    assert (outcome.status, "Request 3 is held: booking of" in outcome.err) == (4, True)
    assert "tester" in cli("approvals", "list").out
    assert "legs.1.notional" in cli("approvals", "changes", 3).out
    assert "interest" in cli("approvals", "effect", 3).out
    assert cli("approvals", "approve", 3).status == 1
    assert "approved, by checker" in cli("--user", "checker", "approvals", "approve", 3).out
    assert "booked already" in cli("book", "new.csv").out


def test_the_effect_of_a_credit_event_takes_in_a_swap_on_the_names_bond(sqlite_store, tmp_path):
    book = sqlite_store
    load_market(book, tmp_path, MONDAY, MONDAY)
    book.book(cds(), trs(convention="USD-SOFR-OIS", trade_date=MONDAY, start=WEDNESDAY))
    (before,) = book.eod(MONDAY)
    book.set_four_eyes(True, **WHY)
    effect = book.approval_effect(held(book.credit_event, "ACME", type="bankruptcy", date=MONDAY))
    assert (before.blocked, list(effect[effect.kind == "pv"].trade_id)) == (0, ["CDS-1", "TRS-1"])
