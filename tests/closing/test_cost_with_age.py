"""A day's work reads no more in an old store than in a young one, and what it skips can hide nothing."""

import re
import shutil
from collections import Counter
from contextlib import suppress

import pandas as pd
import pytest

import swapbook
from lifecycle.payments import settled_past
from operations.controls import alerts
from operations.controls.items import QueueItem
from operations.controls.queue import open_items
from operations.ledger.stored_balances import StoredBalances
from operations.periods import open_matters
from persistence.journal.view import View
from persistence.queries import mark_history, status_lookup
from persistence.queries.close_queries import Closes
from products.core.dates.days import day_of
from swapbook.api.internal.closing import ClosingApi
from tests.support.synthetic import fixings_file, quotes_file, swap

WHY = {"reason": "A test"}
DAYS = pd.bdate_range("2025-03-03", periods=24).strftime("%Y-%m-%d").tolist()
UNPAID, SETTLED = "2025-03-07", "2025-03-06"


def short_swap(trade_id, end):
    """It pays once, two business days after its end."""
    return swap(trade_id, trade_date="2025-02-03", start="2025-02-05", end=end)


def raise_alert(book, day, facts="first"):
    item = QueueItem("suspect_quote", "low", "USD-SOFR", day_of(day), None, "Check it.", facts=facts)
    with book._writing() as work:
        alerts.replace_alerts(work, {f"test {day}": [item]})
    return item.id


def work_a_week(book, first, signs_off):
    """Books a swap to end on each day, closes them, and answers all payments and alerts but one day's."""
    days = DAYS[first : first + 5]
    book.book(*(short_swap(f"SW-{day}", day) for day in days))
    raised = {day: raise_alert(book, day) for day in days}
    book.acknowledge([item for day, item in raised.items() if day != UNPAID], **WHY)
    book.eod(days[-1], from_date=days[0])
    for day, status in book._report("payments").records("pay_date", "status"):
        if status == "due" and day <= days[-1] and day != UNPAID:
            book.payment("settled", date=day)
    for item, severity, kind in book._report("queue").records("id", "severity", "kind"):
        if severity == "high" and kind != "overdue_payment":
            book.acknowledge(item, **WHY)
    if signs_off:
        book.sign_off(days[-1])


@pytest.fixture(scope="module", params=[True, False], ids=["signed off", "never signed off"])
def signs_off(request):
    return request.param


@pytest.fixture(scope="module")
def ages(tmp_path_factory, signs_off):
    """Copies of one store, named by their number of closes."""
    folder = tmp_path_factory.mktemp("ages")
    with swapbook.init(folder / "store.db", user="tester") as book, pytest.MonkeyPatch.context() as patch:
        patch.setattr(open_matters, "CLOSES_BETWEEN_NOTES", 6 if signs_off else 5)
        book.set_controls(check_market_data=False, **WHY)
        book.load_fixings(fixings_file(folder, "2025-01-01", DAYS[-1]))
        book.load_quotes(quotes_file(folder, DAYS[0], DAYS[-1]))
        for first in range(0, 20, 5):
            work_a_week(book, first, signs_off)
            if not first:
                book.set_counterparty("BANK-A", payment_netting="trade", **WHY)
            book.backup(folder / f"{first + 5}.db", unchecked=True)
    return folder


@pytest.fixture
def old(ages, db):
    with swapbook.open(ages / "20.db", user="tester") as original:
        original.backup(db, unchecked=True)
    with swapbook.open(db, user="tester") as copy:
        yield copy


def test_a_close_the_queue_and_the_trial_balance_read_no_more_in_an_older_store(ages, signs_off, tmp_path, monkeypatch):
    read = Counter()
    rows_of = View.rows

    def counted(view, query):
        rows = rows_of(view, query)
        read.update(dict.fromkeys(re.findall(r"(?:FROM|JOIN) (\w+)", str(query)), len(rows)))
        return rows

    monkeypatch.setattr(View, "rows", counted)
    monkeypatch.setattr(status_lookup, "_DAYS_READ_AT_ONCE", 1)
    item_of = alerts._item
    monkeypatch.setattr(alerts, "_item", lambda alert: read.update(["alerts"]) or item_of(alert))
    counts = []
    for closes in (10, 20):
        path = shutil.copy(ages / f"{closes}.db", tmp_path)
        read.clear()
        closing = ClosingApi.open(path, "tester")
        closing.eod(DAYS[closes])
        assert "overdue payments" in closing.outstanding().queue_line
        closing.close()
        of_alerts = read["alerts"]  # the queue's report counts those that are acknowledged, so it reads them all
        with swapbook.open(path) as book:
            book._report("queue")
            of_closes = read["closes"]  # the ledger replays them all, which costs one short row each
            if signs_off:
                book._report("balances")
        counts.append({**read, "closes": of_closes, "alerts": of_alerts})
    young, older = counts
    for table in ("alerts", "closes", "marks", "payments", "payment_statuses", "trade_versions"):
        assert older[table] <= young[table], table
    assert older["marks"] and older["payments"]


def reopen_from(book, day):
    with suppress(swapbook.RefusedError):  # if it was never signed off
        book.reopen(day, **WHY)


def restate_with_amendment(book):
    reopen_from(book, DAYS[16])
    book.amend(f"SW-{DAYS[14]}", {"rate": "5%"}, **WHY)
    book.eod(DAYS[16], restate=True, **WHY)


def withdraw_last_close(book):
    book.payment("due", date=DAYS[19], **WHY)
    reopen_from(book, DAYS[19])
    book.withdraw_close(DAYS[19], **WHY)


LATE_CHANGES = {
    "a settled payment fails": lambda book: book.payment("due", date=SETTLED, **WHY),
    "a paid trade is amended": lambda book: book.amend(f"SW-{DAYS[1]}", {"rate": "5%"}, **WHY),
    "a trade is booked into a settled day": lambda book: book.book(short_swap("LATE", DAYS[1])),
    "an acknowledged alert has new facts": lambda book: raise_alert(book, SETTLED, "second"),
    "a day is restated": restate_with_amendment,
    "the last close is withdrawn": withdraw_last_close,
    "the overdue payment is settled": lambda book: book.payment("settled", date=UNPAID),
}


@pytest.mark.parametrize("change", LATE_CHANGES)
def test_the_queue_finds_in_noted_days_all_that_a_full_search_does(old, monkeypatch, change):
    def found():
        with old._reading() as view:
            return open_items(view), settled_past.standing_statuses(view, ("due", "instructed", "failed"))

    def checked_queue():
        items = found()
        with monkeypatch.context() as patch:
            patch.setattr(settled_past, "last_open_matters", lambda view: None)
            patch.setattr(alerts, "last_open_matters", lambda view: None)
            assert found() == items
        return items

    before = checked_queue()
    open_days = {(single.kind, single.day) for item in before[0] for single in item.singles}
    assert {("overdue_payment", day_of(UNPAID)), ("suspect_quote", day_of(UNPAID))} <= open_days
    LATE_CHANGES[change](old)
    checked_queue()
    old.eod(DAYS[21], from_date=DAYS[20])  # by when an adjustment is overdue
    assert checked_queue() != before


def test_a_booking_that_changed_a_settled_payment_at_a_sign_off_is_still_watched_once_it_is_cancelled(old):
    old.eod(DAYS[20])
    old.book(short_swap("LATE", DAYS[1]))
    old.payment("settled", date=SETTLED, **WHY)
    old.acknowledge([item for (item,) in old._report("queue").records("id")], **WHY)
    old.sign_off(DAYS[20])
    old.cancel("LATE", **WHY)
    assert ("payment_changed", SETTLED) in old._report("queue").records("kind", "date")


def test_balances_summed_from_a_sign_off_are_those_summed_from_the_start(old, monkeypatch):
    old.acknowledge([item for (item,) in old._report("queue").records("id")], **WHY)
    old.sign_off(DAYS[19])
    old.reopen(DAYS[19], **WHY)
    old.amend(f"SW-{DAYS[17]}", {"rate": "5%"}, **WHY)
    old.eod(DAYS[17], restate=True, **WHY)
    old.eod(DAYS[20])
    days = DAYS[4], DAYS[7], DAYS[19], DAYS[20]
    from_sign_offs = [old._report("balances", date=day).rows for day in days]
    monkeypatch.setattr(StoredBalances, "_read", lambda *arguments: None)
    assert all(from_sign_offs) and [old._report("balances", date=day).rows for day in days] == from_sign_offs


def test_the_first_close_is_found_alone_and_is_the_version_that_stands(old):
    with old._reading() as view:
        closes = Closes(view)
        assert (closes.first.date, closes.first.version) == (DAYS[0], 1)
        assert "ever_made" not in vars(closes)
        assert Closes(view.at(closes.first.sequence - 1)).first is None


def test_a_chart_reads_only_the_closes_of_its_trades_life_and_follows_one_that_lives_again(old, monkeypatch):
    trade_id, asked = f"SW-{DAYS[6]}", []
    whole_history = mark_history.mark_history
    monkeypatch.setattr(mark_history, "_CLOSES_READ_AT_ONCE", 2)
    monkeypatch.setattr(mark_history, "mark_history", lambda *given: asked.extend(given[2]) or whole_history(*given))

    def charted():
        with old._reading() as view:
            closes = list(Closes(view).by_day.values())
            history = mark_history.marks_in_life(view, trade_id, closes)
            assert history == whole_history(view, trade_id, [close.close_id for close in closes])
        return history

    assert sorted(charted()) == [6, 7, 8, 9] and asked == [6, 7, 8, 9, 10, 11]
    old.amend(trade_id, {"end": "2026-03-11"}, **WHY)
    old.eod(DAYS[20])
    assert charted()[21]
