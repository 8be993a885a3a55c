"""One whole day on the demo's synthetic book, under the four-eyes rule, with nothing but the keyboard."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

import swapbook
from tests.support.browser import tab_of
from tests.support.keyboard import Keyboard
from tests.support.live_server import listening
from tests.support.synthetic import write_csv

DAY = "2025-04-14"
FEE = Decimal("-12500.00")
STRAY = Decimal("-35.00")  # a bank charge, of which we know nothing


@pytest.fixture
def book(tmp_path, short_demo_history):
    with swapbook.demo(tmp_path / "demo.db", user="tester") as store:
        yield store


class User(Keyboard):
    def part(self, name):
        """A step of the checklist, or a row of the queue."""
        return self.page.get_by_role("listitem", name=name).first

    def sees(self, **states):
        """On Today, as it is now."""
        self.go_to("Today")
        for title, state in states.items():
            step = self.page.get_by_role("listitem", name=title.replace("_", " ").capitalize(), exact=True)
            expect(step.get_by_role("img")).to_have_accessible_name(state)

    def is_back_on_today(self):
        expect(self.page.get_by_role("heading", level=1)).to_have_text("Today")
        expect(self.page.get_by_role("status").first).to_contain_text("Recorded as entry")

    def approves(self, summary):
        self.go_to("Today")
        expect(self.part("Approval")).to_contain_text(re.compile(summary, re.IGNORECASE))
        self.press("Approve or reject…", self.part("Approval"))
        self.press("Approve")
        self.is_back_on_today()

    def is_held(self):
        expect(self.page.get_by_role("status").first).to_contain_text("Your change is held")
        expect(self.page.get_by_role("button", name="Approve", exact=True)).to_have_count(0)


def a_bad_quote_is_corrected(book, first, second, right):
    first.sees(data_in="Done", checks_cleared="Needs attention", closed="Not yet")
    first.press("Correct the quote…", first.part("Suspect quote: USD-SOFR"))
    first.type(new_value=f"{right * 100:.3f}%", reason="Digits transposed")
    first.enter()
    first.press("Confirm")
    first.is_held()
    assert five_year_quote(book) != right
    second.approves("correction")
    assert five_year_quote(book) == right
    first.sees(checks_cleared="Needs attention")


def old_deals_are_accepted(book, first):
    """The demo has a few that are far from fair."""
    while first.part("Off market trade").count():
        first.unfold("More for", first.part("Off market trade"))
        first.press("Acknowledge…", first.part("Off market trade"))
        first.type(reason="Taken on at its old rate")
        first.enter()
        first.is_back_on_today()
    accepted = book.report("queue", kind="off_market_trade", acknowledged=True)
    assert set(accepted.acknowledged_by) == {"operations-1"}
    first.sees(checks_cleared="Done", closed="Next")


def a_swap_is_booked_and_approved(book, trader, first, rate):
    trader.go_to("Book a trade")
    trader.type(direction="Pay", notional="25m", end="5Y", rate=f"{rate * 100:.3f}%")
    trader.type(counterparty="BANK-B", book="RATES", trade_date=DAY, trade_id="IRS-900")
    trader.unfold_to("Fee")
    trader.type(fee=str(FEE), fee_date=DAY)
    trader.enter()
    trader.press("Confirm booking")
    trader.is_held()
    assert "IRS-900" not in set(book.report("trades").trade_id)
    trader.sees(checks_cleared="Needs attention")
    expect(trader.page.get_by_role("button", name="Run the close")).to_have_count(0)
    first.approves("booking of IRS-900")
    assert book.report("trades", trade="IRS-900").notional[0] == 25_000_000
    first.sees(checks_cleared="Done", closed="Next")


def the_day_is_closed(book, first):
    first.press("Run the close", first.part("Closed"))
    expect(first.page.get_by_role("status").first).to_contain_text(f"Closed {DAY}")
    first.sees(closed="Done", calls_made="Next", payments_released="Needs attention", signed_off="Not yet")
    for from_date in (DAY, "2025-04-01", "2025-01-01"):
        total = book.report("pnl", date=DAY, from_date=from_date).total.sum()
        expect(first.page.get_by_role("link", name=f"{total:+,.2f}", exact=True)).to_be_visible()


def the_call_is_sent(book, first):
    (due,) = book.report("margin").call
    first.press("Send calls…", first.part("Calls made"))
    first.press("Preview")
    first.press("Confirm")
    first.is_back_on_today()
    sent = book.report("margin-calls").iloc[-1]
    assert (sent.date, sent.call, sent.status) == (DAY, due, "sent")
    first.sees(calls_made="Done")


def old_payments_are_settled(book, first):
    while first.part("Overdue payment").count():
        first.press(re.compile(r"Settle( all \d+)?…"), first.part("Overdue payment"))
        first.press("Confirm")
        first.is_back_on_today()
    payments = book.report("payments")
    assert set(payments[payments.pay_date < DAY].status) == {"settled"}
    first.sees(payments_released="Next")


def the_payment_file_goes_to_the_bank(book, first, second):
    first.press("Release…", first.part("Payments released"))
    first.press("Release")
    first.is_held()
    second.approves("release")
    first.sees(payments_released="Needs attention")  # the bank does not have the file yet
    first.reach(first.part("Unwritten payment file").get_by_role("button", name="Download the file"))
    with first.page.expect_download() as download:
        first.page.keyboard.press("Enter")
    assert f'<InstdAmt Ccy="USD">{-FEE}</InstdAmt>' in download.value.path().read_text()
    assert book.report("payments", from_date=DAY, counterparty="BANK-B").status[0] == "instructed"
    expect(first.part("Unwritten payment file")).to_have_count(0, timeout=30_000)  # with no reload
    first.sees(payments_released="Done", reconciled="Next")


def a_break_is_found_and_explained(book, first, folder):
    payments = book.report("payments", from_date=DAY)
    lines = [(DAY, net.currency, net.amount, net.counterparty) for net in payments.itertuples() if net.pay_date == DAY]
    lines.append((DAY, "USD", STRAY, ""))
    first.press("Prove the books", first.part("Reconciled"))
    first.is_back_on_today()
    first.press("Reconcile cash…", first.part("Reconciled"))
    first.choose_file("Files", write_csv(folder / "bank.csv", "value_date,currency,amount,counterparty", lines))
    first.tick("Mark matched payments settled")
    first.press("Preview")
    first.press("Store the breaks")
    first.press("Back to Today")
    first.sees(reconciled="Needs attention")
    assert [Decimal(str(amount)) for amount in book.breaks().theirs] == [STRAY]

    first.press("Close as explained…", first.part("Open break"))
    first.type(reason="The monthly charge")
    first.enter()
    first.is_back_on_today()
    assert list(book.breaks(closed=True).status) == ["explained"]
    first.sees(reconciled="Done", signed_off="Next")


def the_day_is_signed_off(book, first, second):
    first.unfold("Sign off…", first.part("Signed off"))
    first.press(f"Sign off {DAY}")
    first.is_held()
    first.sees(signed_off="Needs attention")
    assert book.report("sign-offs").empty
    second.approves("sign-off")
    assert book.report("sign-offs")[["date", "status"]].values.tolist() == [[DAY, "stands"]]
    first.sees(signed_off="Done")
    expect(first.page.get_by_text("7 of 7 finished")).to_be_visible()


def five_year_quote(book):
    quotes = book.report("quotes", date=DAY, curve="USD-SOFR")
    return quotes[quotes.tenor == "5Y"].value.item()


def test_a_trader_and_two_users_of_operations_work_a_whole_day(book, serve, chromium, tmp_path):
    right = five_year_quote(book)
    mistyped = write_csv(tmp_path / "feed.csv", "date,curve,tenor,value", [(DAY, "USD-SOFR", "5Y", "7.322%")])
    book.load_quotes(mistyped, correct=True, reason="A late feed")
    site = serve(book)
    book.set_four_eyes(True, reason="Policy")

    with listening(site.app) as address, tab_of(chromium) as one, tab_of(chromium) as two, tab_of(chromium) as three:
        trader, first, second = User(one), User(two), User(three)
        for user, name in ((trader, "trader-1"), (first, "operations-1"), (second, "operations-2")):
            user.sign_in(address, name)

        a_bad_quote_is_corrected(book, first, second, right)
        old_deals_are_accepted(book, first)
        a_swap_is_booked_and_approved(book, trader, first, right)
        the_day_is_closed(book, first)
        the_call_is_sent(book, first)
        old_payments_are_settled(book, first)
        the_payment_file_goes_to_the_bank(book, first, second)
        a_break_is_found_and_explained(book, first, tmp_path)
        the_day_is_signed_off(book, first, second)

        assert one.complaints == two.complaints == three.complaints == []
    assert book.audit_verify().is_intact
