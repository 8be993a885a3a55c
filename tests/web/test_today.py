"""Today's checklist ticks only what the store shows was done, and its queue resolves what it lists."""

import threading
import time

import pytest
from lxml import html
from playwright.sync_api import expect

import swapbook
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.web.pages.common import context
from swapbook.web.pages.common.layout import way_back_to
from tests.closing.desk import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, Desk, euro_swap
from tests.support.browser import sign_in
from tests.support.fees import fee_swap
from tests.support.live_server import listening
from tests.support.synthetic import fixings_file, quotes_file, swap
from tests.support.today import STEPS, Today, submit, words


@pytest.fixture
def desk(site, tmp_path):
    """One swap, with its market through Monday."""
    desk = Desk(site.book, tmp_path)
    desk.load(last=MONDAY)
    site.book.book(swap())
    return desk


@pytest.fixture
def client(site):
    with site.browser("operations-1") as client:
        yield client


def closed_by(client, response):
    while "refresh" in client.get(response.headers["location"]).headers:
        time.sleep(0.02)


def confirmed(client, preview, **typed):
    (form,) = html.fromstring(preview.text).xpath("//main//form")
    return submit(client, form, **typed)


def test_an_empty_store_leads_its_user_to_trades_then_quotes_then_the_first_close(site, client, tmp_path):
    first = Today(client)
    assert first.state("Book your trades") == ("next", "None yet")
    assert first.press("Book your trades", "Book a trade").status_code == 200
    assert Today(site.browser("viewer-1")).buttons("Load market data") == []

    site.book.book(swap())
    assert [Today(client).state(step)[0] for step in ("Book your trades", "Load market data")] == ["done", "next"]

    Desk(site.book, tmp_path).load(last=MONDAY)
    assert [Today(client).state(step)[0] for step in STEPS] == [
        *("done", "done", "next"),
        *("none", "waiting", "waiting", "waiting"),
    ]


def test_the_day_is_the_last_close_until_the_next_quotes_arrive(desk, client):
    closed_by(client, Today(client).press("Closed", "Run the close"))
    after = Today(client)
    assert (after.day, after.state("Closed")) == ("Monday 17 March 2025", ("done", "Complete"))
    assert after.state("Calls made") == ("none", "No annex")
    assert after.state("Payments released") == ("none", "Nothing to pay")
    ahead = Today(client, day=TUESDAY)
    assert [ahead.state(step) for step in STEPS[:2]] == [("next", "No quotes yet"), ("waiting", "After the data")]
    assert ahead.buttons("Closed") == []

    desk.load(last=WEDNESDAY)
    tuesday = Today(client)
    assert (tuesday.day, tuesday.state("Closed")) == ("Tuesday 18 March 2025", ("next", "Ready"))
    running = tuesday.press("Closed", "Run the close")
    closed_by(client, running)
    assert "Tuesday 18 March" in client.get(running.headers["location"]).text
    assert Today(client).day == "Wednesday 19 March 2025"


def test_data_is_not_in_while_a_close_would_block_a_trade(desk, client):
    desk.store.book(euro_swap())
    before = Today(client)
    assert before.state("Data in") == ("attention", "Incomplete")
    assert "1 trade cannot be valued, for a missing fixing" in before.text("Data in")

    desk.store.eod(MONDAY)
    blocked = Today(client)
    assert (blocked.state("Closed"), blocked.state("Signed off")) == (
        ("attention", "Incomplete"),
        ("waiting", "Held up"),
    )
    assert blocked.state("Payments released") == ("waiting", "Not all known")
    assert "1 blocked" in words(blocked.figure("P&L of the day").getparent())
    desk.store.acknowledge(list(desk.store.report("queue").id), **WHY)
    assert Today(client).state("Closed")[0] == "attention"

    desk.load(("EUR-ESTR",), ("EUR-ESTR",), last=MONDAY)
    assert "1 trade cannot be valued, for a missing quote" in Today(client).text("Data in")  # its spot rate
    desk.load(("EUR-ESTR",), ("EURUSD",), last=MONDAY)
    assert Today(client).state("Data in") == ("done", "Complete")
    closed_by(client, Today(client).press("Closed", f"Restate {MONDAY}", **WHY))
    assert Today(client).state("Closed") == ("done", "Complete")


def test_a_correction_takes_ticks_away_until_the_day_is_restated_and_proved_again(desk, client):
    desk.store.book(fee_swap("SW-2", 0, None))  # it has paid nothing, so correcting it moves no cash
    desk.store.eod(MONDAY)
    desk.store.payment("settled", date="2024-12-19")
    assert Today(client).state("Reconciled") == ("next", "To do")
    Today(client).press("Reconciled", "Prove the books")
    assert (Today(client).state("Reconciled")[0], Today(client).state("Signed off")) == ("done", ("next", "Ready"))
    before = desk.store.sequence

    desk.store.amend("SW-2", {"notional": 11_000}, **WHY)
    amended = Today(client)
    assert amended.state("Closed") == ("attention", "Out of date")
    assert amended.state("Reconciled") == ("waiting", "After restating")
    assert "Not finished: closed, " in amended.text("Signed off")
    as_it_was = Today(client, known_at=before)
    assert (as_it_was.state("Closed")[0], as_it_was.buttons("Signed off")) == ("done", [])

    desk.store.eod(MONDAY, restate=True, **WHY)
    assert "proved for an earlier version" in Today(client).text("Reconciled")
    Today(client).press("Reconciled", "Prove the books")
    Today(client).press("Signed off", f"Sign off {MONDAY}")
    assert "7 of 7 finished" in words(Today(client).page)

    desk.store.amend("SW-1", {"rate": "4.27%"}, **WHY)
    assert Today(client).state("Closed")[0] == "done" and "the open period" in Today(client).text("Closed")
    Today(client).press("Signed off", f"Reopen {MONDAY}", **WHY)
    assert [Today(client).state(step)[0] for step in ("Closed", "Signed off")] == ["attention", "waiting"]


def test_a_call_is_made_by_sending_it_and_is_due_again_after_a_restatement(desk, client):
    book = desk.store
    book.set_counterparty("BANK-A", collateral="two_way", threshold=0, margin_period=10, date=MONDAY, **WHY)
    assert Today(client).state("Calls made") == ("waiting", "After the close")
    book.eod(MONDAY)
    assert book.report("margin").call[0] > 0
    assert "counterparty=BANK-A" in str(Today(client).press("Margin call: BANK-A", "Send the call…").url)
    book.acknowledge(list(book.report("queue", kind="margin_call").id), **WHY)
    assert Today(client).state("Calls made") == ("next", "Due")

    book.collateral_send()
    assert Today(client).state("Calls made") == ("done", "Made")
    book.amend("SW-1", {"rate": "4.5%"}, **WHY)
    book.eod(MONDAY, restate=True, **WHY)
    assert Today(client).state("Calls made") == ("next", "Due")

    desk.load(last=THURSDAY)
    book.eod(WEDNESDAY)
    past = Today(client, as_of=MONDAY)
    assert (past.state("Calls made"), past.buttons("Calls made")) == (("attention", "Not made"), [])
    assert f"{TUESDAY} has not been closed" in words(Today(client, as_of=TUESDAY).page)


def test_payments_are_released_only_while_none_that_we_owe_is_unsent_failed_or_changed(desk, client):
    book = desk.store
    book.book(fee_swap("FEE-1", -900, TUESDAY))
    desk.load(last=THURSDAY)
    book.eod(MONDAY)
    book.eod(WEDNESDAY)  # which takes in Tuesday

    def state():
        return Today(client, day=WEDNESDAY).state("Payments released")

    assert state() == ("next", "Due")
    book.payment("instructed", from_date=TUESDAY, date=WEDNESDAY)
    assert state() == ("done", "Released")
    assert "No bank statement reaches this day" in Today(client, day=WEDNESDAY).text("Reconciled")
    book.payment("failed", date=TUESDAY, **WHY)
    assert state() == ("attention", "Held up")
    assert "1 earlier payment that we owe" in Today(client).text("Payments released")
    book.payment("settled", date=TUESDAY, **WHY)
    assert state() == ("done", "Released")

    book.book(fee_swap("FEE-2", -300, THURSDAY))
    book.payment("instructed", date=THURSDAY)
    assert Today(client).state("Payments released") == ("waiting", "After the close")
    book.amend("FEE-2", {"fee": -350}, **WHY)
    assert "1 payment changed after instruction" in Today(client).text("Payments released")


def test_no_step_keeps_a_tick_from_an_answer_that_is_being_renewed(desk, client, monkeypatch):
    assert Today(client).state("Data in")[0] == "done"
    desk.store.book(euro_swap())
    monkeypatch.setattr(context, "SECONDS_FOR_A_SMALL_BOOK", 0)
    may_finish, day_needs = threading.Event(), StoreReader.day_needs
    monkeypatch.setattr(StoreReader, "day_needs", lambda *given: may_finish.wait(30) and day_needs(*given))
    assert Today(client).state("Data in") == ("checking", "Checking")
    may_finish.set()
    monkeypatch.setattr(context, "SECONDS_FOR_A_SMALL_BOOK", 30)
    assert Today(client).state("Data in")[0] == "attention"


def test_the_day_month_and_year_equal_the_pnl_report_after_a_restatement(site, client, tmp_path):
    book, first, last = site.book, "2024-12-31", "2025-02-04"
    book.load_fixings(fixings_file(tmp_path, "2024-09-10", last))
    book.load_quotes(quotes_file(tmp_path, first, last))
    book.book(swap(), swap("SW-2", direction="pay", notional=37_000_000, end="4Y", book="MACRO"))
    for day in (first, "2025-01-02", "2025-01-31", "2025-02-03", last):
        book.eod(day)
    book.amend("SW-2", {"rate": "4.1%"}, **WHY)
    book.eod("2025-02-03", restate=True, **WHY)

    for date in (last, "2025-01-31"):
        today = Today(client, as_of=date)
        for period, from_date in (("day", date), ("month", f"{date[:8]}01"), ("year", "2025-01-01")):
            total = book.report("pnl", date=date, from_date=from_date).total.sum()
            figure = today.figure(f"P&L of the {period}")
            assert words(figure) == f"{total:+,.2f}"
            assert f"{total:,.2f}" in client.get(figure.find("a").get("href")).text


def test_an_overdue_payment_is_settled_or_written_off_from_its_row_and_no_other_is(desk, client):
    book = desk.store
    book.book(fee_swap("FEE-1", -900, MONDAY), fee_swap("FEE-2", 40, TUESDAY))
    book.book(fee_swap("FEE-3", 75, TUESDAY, counterparty="BANK-B"))
    desk.load(last=WEDNESDAY)
    book.eod(WEDNESDAY, from_date=MONDAY)
    book.payment("settled", date="2024-12-19")

    done = confirmed(client, Today(client).press("Overdue payment: BANK-A", "Settle all 2…"))
    assert "Recorded as entry" in words(html.fromstring(client.get(done.headers["location"]).text))
    preview = Today(client).press("Overdue payment: BANK-B", "Write off…")
    assert confirmed(client, preview).status_code == 422
    assert confirmed(client, preview, reason="Waived").status_code == 303

    payments = book.report("payments")
    assert list(payments[payments.pay_date.between(MONDAY, WEDNESDAY)].status) == [
        "settled",
        "settled",
        "written_off",
        "due",
    ]
    assert "Nothing is open" in words(Today(client).page)


def test_only_a_second_user_of_operations_is_offered_a_request_to_decide(site, desk, client):
    desk.store.set_four_eyes(True, **WHY)
    with pytest.raises(swapbook.HeldError) as held:
        site.service.api.acting_as("operations-1").book(swap("SW-2", notional=7_000_000))
    row = f"Approval: request {held.value.request.request_id}"
    assert Today(client).state("Checks cleared") == ("attention", "To clear")
    assert Today(client).buttons(row) == ["See or withdraw…"]
    for name in ("viewer-1", "trader-1"):
        other = Today(site.browser(name))
        assert other.buttons(row) == other.buttons("Closed") == []

    second = site.browser("operations-2")
    request = html.fromstring(Today(second).press(row, "Approve or reject…").text)
    approved = second.post(request.xpath("//button[. = 'Approve']/@formaction")[0])
    assert approved.headers["location"].startswith(f"/?day={MONDAY}")
    assert list(desk.store.report("trades").trade_id) == ["SW-1", "SW-2"]


def test_checks_that_are_turned_off_are_not_ticked(desk, client):
    desk.store.set_controls(check_market_data=False, **WHY)
    assert Today(client).state("Checks cleared") == ("none", "Turned off")
    desk.load(last=TUESDAY)
    desk.store.set_controls(check_market_data=True, **WHY)
    assert Today(client, day=TUESDAY).state("Checks cleared") == ("none", "Turned off")
    assert Today(client, day=MONDAY).state("Checks cleared") == ("done", "Clear")


@pytest.mark.parametrize("address", ["//other.example", "https://other.example/", "/\\other.example", "/users", ""])
def test_the_way_back_leads_only_to_today_or_the_queue(address):
    assert way_back_to(address) is None
    assert way_back_to("/queue?only.kind=limit").address == "/queue?only.kind=limit"


def test_a_day_is_not_reconciled_while_a_later_statement_shows_a_break_in_its_cash(desk, client, tmp_path):
    desk.load(last=WEDNESDAY)
    desk.store.book(fee_swap("FEE", -100, TUESDAY))
    desk.store.eod(TUESDAY, from_date=MONDAY)
    desk.store.payment("settled", date=TUESDAY)
    Today(client, day=TUESDAY).press("Reconciled", "Prove the books")
    desk.store.eod(WEDNESDAY)
    statement = tmp_path / "bank.csv"
    statement.write_text(f"date,currency,amount,counterparty\n{TUESDAY},USD,-900,BANK-A\n")
    desk.store.reconcile_cash(statement, date=WEDNESDAY, from_date=TUESDAY)
    assert Today(client, day=TUESDAY).state("Reconciled") == ("attention", "Open breaks")


def test_a_suspect_fixing_leads_to_the_form_that_corrects_it(desk, client, tmp_path):
    def fixed(row):
        (tmp_path / "one.csv").write_text(f"date,index,value\n{row}\n")
        return tmp_path / "one.csv"

    desk.store.eod(MONDAY)
    desk.store.load_fixings(fixed(f"{MONDAY},USD-SOFR,9.3%"), correct=True, **WHY)
    (address,) = Today(client).page.xpath("//a[starts-with(., 'Correct the fixing')]/@href")
    typed = {"value": "4.31%"} | WHY
    (seal,) = html.fromstring(client.post(address, data=typed).text).xpath("//button[@name='confirm']/@value")
    assert client.post(address, data=typed | {"confirm": seal}).headers["location"].startswith("/?")
    assert desk.store.load_fixings(fixed(f"{MONDAY},USD-SOFR,4.31%")).unchanged == 1


def test_the_script_brings_a_step_up_to_date_without_reloading_the_page(site, desk, client, page, monkeypatch):
    with listening(site.app) as address:
        page.goto(f"{address}/sign-in")
        sign_in(page, "operations-1")
        desk.store.book(euro_swap())
        monkeypatch.setattr(context, "SECONDS_FOR_A_SMALL_BOOK", 0)
        may_finish, day_needs = threading.Event(), StoreReader.day_needs
        monkeypatch.setattr(StoreReader, "day_needs", lambda *given: may_finish.wait(30) and day_needs(*given))
        page.reload()
        step = page.locator("li[aria-label='Data in']")
        expect(step).to_have_attribute("data-state", "checking")
        page.evaluate("window.isSamePage = true")
        may_finish.set()
        expect(step).to_have_attribute("data-state", "attention")
        assert page.evaluate("window.isSamePage")
