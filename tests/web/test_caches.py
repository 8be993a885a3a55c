"""What a server keeps of its store: before it has been read, for a large book, and after a restore."""

import gc
import sqlite3
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import swapbook
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.server import ServerApi
from swapbook.web.background import caches, report_cache, slow_reports, subprocesses
from swapbook.web.pages.common import context
from tests.closing.desk import MONDAY, Desk
from tests.support.closed_book import closed_book
from tests.support.synthetic import swap
from tests.support.web import add_users
from tests.web.test_trade_pages import page, stocked, table


def restore(backup, store):
    with closing(sqlite3.connect(backup)) as source, closing(sqlite3.connect(store)) as target:
        source.backup(target)


@pytest.mark.parametrize("path", ["/trades?", "/counterparties/BANK-A?tab=trades&"])
def test_until_the_marks_are_read_a_list_has_no_totals_and_is_not_sorted_by_them(
    sqlite_store, tmp_path, serve, monkeypatch, path
):
    client = serve(stocked(sqlite_store, tmp_path)).browser("viewer-1")
    may_read, read = threading.Event(), StoreReader.close_sheet
    monkeypatch.setattr(StoreReader, "close_sheet", lambda *arguments: may_read.wait(30) and read(*arguments))

    def shown(query):
        response = client.get(path + query)
        tree = page(response)
        has_parts = bool(tree.xpath("//tbody/tr")), bool(tree.xpath("//tfoot/tr"))
        return *has_parts, bool(tree.xpath("//*[@aria-busy]")), "refresh" in response.headers

    monkeypatch.setattr(context, "SECONDS_FOR_A_SMALL_BOOK", 0)
    assert (shown("sort=book"), shown("sort=-pnl")) == ((True, False, True, True), (False, False, True, True))
    may_read.set()
    monkeypatch.setattr(context, "SECONDS_FOR_A_SMALL_BOOK", 30)
    assert shown("sort=book") == shown("sort=-pnl") == (True, True, False, False)


def test_a_store_that_is_restored_under_its_server_shows_its_own_trades_and_figures(tmp_path, serve):
    """The two have as many entries, so every sequence names one of each."""

    def closed(name, trade_id, notional):
        book = swapbook.init(tmp_path / name, user="tester")
        Desk(book, tmp_path).load()
        book.book(swap("SW-1", notional=notional), swap(trade_id))
        book.eod(MONDAY)
        add_users(book)
        return book

    def shown(client):
        paths = ("/trades", "/marks", "/reports/marks")
        return [(table(tree), tree.xpath("//tfoot//text()")) for tree in map(page, map(client.get, paths))]

    with closed("live.db", "OLD", "1m") as live, closed("other.db", "NEW", "2m") as other:
        site = serve(live)
        before, expected = shown(site.browser("viewer-1")), shown(serve(other).browser("viewer-1"))
        restore(other.location, live.location)
        assert shown(site.browser("viewer-1")) == expected != before


def test_a_request_that_a_restore_overtakes_hides_no_later_booking(sqlite_store, tmp_path):
    def listed(kept, reader):
        return kept.versions(reader).texts["trade_id"].names.tolist()

    sqlite_store.book(swap("KEPT"))
    sqlite_store.backup(tmp_path / "copy.db")
    sqlite_store.book(swap("LOST-1"), swap("LOST-2"))
    api = ServerApi.of(sqlite_store)
    server = caches.ServerCaches(api, is_closing=lambda: False)
    with api.reading() as overtaken:
        its_caches = server.of(overtaken)
        restore(tmp_path / "copy.db", sqlite_store.location)
        with api.reading() as reader:
            assert listed(server.of(reader), reader) == ["KEPT"]
        listed(its_caches, overtaken)
        with pytest.raises(swapbook.RefusedError, match="was restored"):
            server.of(overtaken)
    sqlite_store.book(swap("NEW"))
    with api.reading() as reader:
        assert listed(server.of(reader), reader) == ["KEPT", "NEW"]


def test_an_answer_does_not_keep_what_its_work_held(sqlite_store):
    cache, held = report_cache.ReportCache(ServerApi.of(sqlite_store), at_once=1), threading.Event()
    watched = weakref.ref(held)
    promise = cache.ask("key", 1, lambda api, known_at, held=held: "done")
    assert promise(time.monotonic() + 30).value == "done"
    del promise, held
    gc.collect()
    assert watched() is None and cache.current("key", 1) == "done"


def test_a_close_that_cannot_be_read_is_said_beneath_the_trades(sqlite_store, tmp_path, serve, monkeypatch):
    def refuse(reader, close):
        raise swapbook.RefusedError("its curve is unknown.")

    monkeypatch.setattr(StoreReader, "close_sheet", refuse)
    tree = page(serve(stocked(sqlite_store, tmp_path)).browser("viewer-1").get("/trades"))
    assert table(tree) and "its curve is unknown" in tree.xpath("string(//*[@role='alert'])")


def test_a_curve_is_shown_while_the_others_are_built(sqlite_store, tmp_path, serve, monkeypatch):
    client = serve(stocked(sqlite_store, tmp_path)).browser("viewer-1")
    page(client.get("/curves"))
    may_build, build = threading.Event(), slow_reports.report
    monkeypatch.setattr(slow_reports, "report", lambda *given, **named: may_build.wait(30) and build(*given, **named))
    monkeypatch.setattr(context, "SECONDS_FOR_A_SMALL_BOOK", 0)
    tree = page(client.get("/curves"))
    may_build.set()
    assert table(tree) and "cannot be built is being worked out" in tree.xpath("string(//*[@aria-busy])")


def test_during_a_close_a_second_report_waits_until_the_close_has_ended(sqlite_store, monkeypatch):
    monkeypatch.setattr(subprocesses, "run_in_subprocess", lambda work, api, known_at: work())
    monkeypatch.setattr(subprocesses, "_SECONDS_BETWEEN_LOOKS", 0.01)
    has_closed, has_begun, is_waiting, may_end = (threading.Event() for _ in range(4))
    launcher = subprocesses.GivingWayToCloses(lambda: not has_closed.is_set())
    api = ServerApi.of(sqlite_store).acting_as("tester", lambda message: is_waiting.set())
    with ThreadPoolExecutor() as pool:
        first = pool.submit(launcher.run, lambda: has_begun.set() or may_end.wait(30), api, 1)
        assert has_begun.wait(30)
        second = pool.submit(launcher.run, has_closed.is_set, api, 1)
        assert is_waiting.wait(30) and not second.done()
        has_closed.set()
        assert second.result(30) and not first.done()
        may_end.set()


def test_the_servers_reports_share_one_turn_during_a_close_but_none_waits_for_ever(sqlite_store, monkeypatch):
    monkeypatch.setattr(subprocesses, "run_in_subprocess", lambda work, api, known_at: work())
    monkeypatch.setattr(subprocesses, "_SECONDS_BETWEEN_LOOKS", 0.01)
    monkeypatch.setattr(subprocesses, "_MOST_SECONDS_FOR_A_TURN", 1)
    api, has_begun, may_end = ServerApi.of(sqlite_store), threading.Event(), threading.Event()
    with api.reading() as reader:
        kept = caches.ServerCaches(api, is_closing=lambda: True).of(reader)
    kept.others.ask("long", 1, lambda: has_begun.set() or may_end.wait(60), in_subprocess=True)
    assert has_begun.wait(30)
    asked_at = time.monotonic()
    begun_at = kept.daily.ask("short", 1, time.monotonic, in_subprocess=True)(asked_at + 30).value
    may_end.set()
    assert begun_at >= asked_at + 1


def test_a_large_close_is_read_by_a_subprocess_and_no_page_waits_for_one(sqlite_store, tmp_path, monkeypatch):
    closed_book(sqlite_store, tmp_path)
    api = ServerApi.of(sqlite_store)
    with api.reading() as reader:
        close = reader.closes.latest
        expected = reader.close_sheet(close)
    monkeypatch.setattr(caches, "MOST_TRADES_IN_A_SMALL_BOOK", 0)
    monkeypatch.setattr(StoreReader, "close_sheet", None)  # in this process
    monkeypatch.setattr(report_cache, "_SECONDS_TO_START_A_SUBPROCESS", 100)
    promise = caches.JournalCaches(api, launch=None).close_sheet(close)

    assert promise(time.monotonic() + 99).value is None
    sheet = promise(time.monotonic() + 200).value
    assert (sheet.totals_by("book"), sheet.delta_totals()) == (expected.totals_by("book"), expected.delta_totals())
