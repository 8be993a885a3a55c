"""A withdrawn close leaves the store as if it had never been made."""

from datetime import date

import pytest

import swapbook
from swapbook import RefusedError
from tests.sign_off.books import WHY, request_of, with_market_and_trades
from tests.support.credit import cds
from tests.support.credit_stores import default, open_store, paid

WRONG = "2025-03-27"
REPORTS = ("marks", "pnl", "cashflows", "payments", "ladder", "diary", "trades")
LATEST_PNL = "SELECT close_date, trade_id, total, cash FROM audit_marks WHERE is_latest = 1 ORDER BY 1, 2"


@pytest.fixture
def twin(tmp_path):
    """The same book, in which the mistake is never made."""
    with swapbook.init(tmp_path / "twin.db", user="tester") as store:
        yield with_market_and_trades(store, tmp_path)


def assert_alike(book, twin, names=REPORTS, **options):
    for name in names:
        assert book._report(name, **options).rows == twin._report(name, **options).rows, (name, options)


def test_the_real_days_then_close_as_if_the_mistake_had_never_happened(book, twin, sql):
    for store in (book, twin):
        store.amend("SW-1", {"rate": "4.5%"}, **WHY)
    book.eod(WRONG)
    mistaken = book.sequence
    as_closed = book._report("payments").rows

    result = book.withdraw_close(WRONG, **WHY)

    assert (result.last_close, result.events["payment"]) == (date(2025, 3, 14), 2)
    assert_alike(book, twin)
    for day in ("2025-03-17", "2025-03-19", "2025-03-25", WRONG):
        assert book.eod(day)[0].events == twin.eod(day)[0].events
        assert_alike(book, twin)
    # 10,000,000 at 4.5% for 90/360 of a year, once, in the auditors' own sum.
    assert sql("SELECT sum(amount_minor) FROM audit_payments WHERE trade_id = 'SW-1' AND leg = 1") == [(11_250_000,)]
    assert [row[2:] for row in sql(LATEST_PNL) if str(row[0]) == WRONG] == [
        pytest.approx(row, abs=0.005) for row in twin._report("pnl").records("total", "cash")
    ]
    assert book._report("payments", known_at=mistaken).rows == as_closed
    assert not book.reconcile_books(from_date="2025-03-14").needs_attention
    assert book.audit_verify().is_intact


def test_the_auditors_view_keeps_the_marks_but_not_as_the_latest(book, sql):
    before = sql(LATEST_PNL)
    book.eod(WRONG)
    book.withdraw_close(WRONG, **WHY)

    assert sql(LATEST_PNL) == before
    assert sql(f"SELECT count(*) FROM audit_marks WHERE close_date = '{WRONG}'") == [(2,)]
    with pytest.raises(RefusedError, match="has not been closed"):
        book.report("marks", date=WRONG)


def test_an_adjustment_that_the_wrong_close_made_is_paid_on_the_real_day(book, twin):
    for store in (book, twin):
        store.eod("2025-03-19")
        store.amend("SW-1", {"rate": "4.35%"}, **WHY)
    for _ in range(2):
        book.eod(WRONG)
        book.sweep("2025-03-31")
        book.withdraw_close(WRONG, **WHY)
    for store in (book, twin):
        store.eod("2025-03-20")

    assert_alike(book, twin)
    # Ten basis points on 10,000,000 for 90/360 of a year.
    paid = book.report("payments", from_date="2025-03-20").iloc[0]
    assert (str(paid["pay_date"])[:10], float(paid["amount"])) == ("2025-03-20", 2_500)


def test_cash_that_a_day_restated_under_the_wrong_close_has_counted_is_kept(book, twin):
    book.eod(WRONG)
    book.eod("2025-03-20", restate=True, **WHY)
    twin.eod("2025-03-20")

    book.withdraw_close(WRONG, **WHY)

    for store in (book, twin):
        store.eod("2025-03-25")
    assert_alike(book, twin)
    assert_alike(book, twin, ("pnl",), from_date="2025-03-14")


def test_an_adjustment_that_is_kept_is_pointed_out_and_stays_in_the_ladder(book, twin):
    for store in (book, twin):
        store.eod("2025-03-19")
        store.amend("SW-1", {"rate": "4.35%"}, **WHY)
    book.eod(WRONG)
    book.eod("2025-03-20", restate=True, **WHY)
    twin.eod("2025-03-20")

    (warning,) = book.withdraw_close(WRONG, **WHY).warnings

    assert "adjustments of SW-1" in warning and f"paid on {WRONG}" in warning
    # Ten basis points on 10,000,000 for 90/360 of a year, which the twin has received already.
    to_come = book.report("ladder")["amount"].sum() - twin.report("ladder")["amount"].sum()
    assert float(to_come) == pytest.approx(2_500, abs=0.005)


def test_a_default_that_was_ruled_under_the_wrong_close_stands_and_is_paid_once(store, tmp_path):
    open_store(store, tmp_path, cds())
    store.eod("2025-03-19")
    store.eod(WRONG)
    default(store, "ACME", "2025-03-18", price="40")

    store.withdraw_close(WRONG, **WHY)

    assert list(store.report("trades")["defaulted"]) == ["ACME"]
    store.eod("2025-03-26")
    assert paid(store, "protection") == 6_000_000  # 10,000,000, less the 40% that is recovered


def test_every_close_can_be_withdrawn_in_turn_and_only_in_turn(book, twin):
    book.eod(WRONG)
    with pytest.raises(RefusedError, match=f"only the last close can be withdrawn, and that is {WRONG}"):
        book.withdraw_close("2025-03-14", **WHY)
    book.withdraw_close(WRONG, **WHY)
    with pytest.raises(RefusedError, match="is not closed"):
        book.withdraw_close(WRONG, **WHY)

    assert book.withdraw_close("2025-03-14", **WHY).last_close is None

    book.eod("2025-03-14")
    assert_alike(book, twin)


@pytest.mark.parametrize("status", ["instructed", "settled"])
def test_a_close_whose_payment_has_been_acted_on_stays(book, status):
    book.eod(WRONG)
    book.payment(status, date="2025-03-24")
    before = book.sequence

    with pytest.raises(RefusedError, match=f"USD payment with BANK-B on 2025-03-24 is {status}"):
        book.withdraw_close(WRONG, **WHY)

    assert book.sequence == before
    book.payment("due", date="2025-03-24", **WHY)
    assert book.withdraw_close(WRONG, **WHY).last_close == date(2025, 3, 14)


def test_a_setting_that_waited_for_the_day_after_the_wrong_close_is_pointed_out(book):
    book.eod(WRONG)
    book.set_curve("USD-SOFR", interpolation="linear_zero", **WHY)

    (warning,) = book.withdraw_close(WRONG, **WHY).warnings

    assert "curve setting" in warning and "only from 2025-03-28" in warning


def test_a_breach_that_the_wrong_close_ended_comes_back(book):
    """SW-2 has matured by the wrong date."""
    book.set_limit("notional", "15m", book="RATES", **WHY)
    book.eod(WRONG)
    assert book.report("queue", kind="limit").empty

    book.withdraw_close(WRONG, **WHY)

    assert len(book.report("queue", kind="limit")) == 1


def test_a_withdrawal_waits_for_a_second_user_who_checks_it_again(book, twin, db):
    book.eod(WRONG)
    book.set_four_eyes(True, **WHY)
    request = request_of(book.withdraw_close, WRONG, **WHY)
    assert request_of(book.withdraw_close, WRONG, **WHY) == request
    assert set(book.approval_changes(request)["field"]) == {"trades", "blocked", "pv_base", "pnl"}
    book.payment("instructed", date="2025-03-19")

    with swapbook.open(db, user="checker") as checker:
        with pytest.raises(RefusedError, match="is instructed"):
            checker.approve(request)
        book.payment("due", date="2025-03-19", **WHY)
        checker.approve(request)

    for store in (book, twin):
        store.eod("2025-03-20")
    assert_alike(book, twin, ("marks", "pnl", "cashflows"))
    assert book.audit_verify().is_intact
