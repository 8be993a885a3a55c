"""A close on a mistyped date, with no quotes, is refused unless it is asked for."""

import pytest

from swapbook import RefusedError
from tests.sign_off.books import WHY
from tests.support.synthetic import fixings_file, quotes_file, swap


def test_a_day_with_no_quotes_is_refused_and_the_day_that_was_meant_closes(book):
    before = book.sequence
    for options in ({}, {"restate": True, **WHY}):
        with pytest.raises(RefusedError, match=r"2025-04-03 has no quotes.*of 2025-03-31.*allow_empty"):
            book.eod("2025-04-03", **options)

    assert book.sequence == before
    assert book.eod("2025-03-17")[0].blocked == 0


def test_it_closes_when_it_is_asked_for_and_can_be_withdrawn(book, cli, db):
    assert "--allow-empty" in cli("--db", db, "eod", "--date", "2025-04-03").err
    assert cli("--db", db, "eod", "--date", "2025-04-03", "--allow-empty").status == 3
    assert cli("--db", db, "withdraw-close", "--date", "2025-04-03", "--reason", "Mistyped").status == 0
    assert cli("--db", db, "eod", "--date", "2025-03-17").status == 0


def test_a_day_with_some_quotes_closes_though_every_trade_is_blocked(book, cli, db, tmp_path):
    book.load_quotes(quotes_file(tmp_path, "2025-04-01", "2025-04-01", curves=("EUR-ESTR",)))

    assert cli("--db", db, "eod", "--date", "2025-04-01").status == 3


def test_a_range_that_starts_before_any_trade_or_quote_is_refused_whole(store, tmp_path):
    with pytest.raises(RefusedError, match="no trades and no quotes"):
        store.eod("2025-03-17", from_date="2024-03-17")
    store.load_quotes(quotes_file(tmp_path, "2025-03-13", "2025-03-17"))
    before = store.sequence

    with pytest.raises(RefusedError, match="2024-03-18 is before the first trade or quote, of 2025-03-13"):
        store.eod("2025-03-17", from_date="2024-03-17")

    assert store.sequence == before
    assert len(store.eod("2025-03-17", from_date="2025-03-12", allow_empty=True)) == 4


def test_a_holiday_closes_on_its_carried_market(store, tmp_path):
    store.load_fixings(fixings_file(tmp_path, "2025-02-03", "2025-02-14"))
    store.load_quotes(quotes_file(tmp_path, "2025-02-14", "2025-02-14"))
    store.book(swap(trade_date="2025-02-03", start="2025-02-05"))

    store.eod("2025-02-17", from_date="2025-02-14")  # Presidents' Day

    assert list(store.report("marks")["status"]) == ["carried"]
