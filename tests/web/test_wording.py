"""One refusal is worded for each way in: with arguments, flags, inputs or routes."""

import pytest
from lxml import html

import swapbook
from products.core.remedies import call_of, for_command_line
from swapbook.web.api.wording import for_http
from swapbook.web.responses.wording import for_page
from tests.closing.desk import MONDAY, TUESDAY, WHY, Desk
from tests.support.api import Api
from tests.support.synthetic import swap
from tests.web.test_trade_pages import page, sent


@pytest.mark.parametrize(
    ("message", "on_a_page", "over_http"),
    [
        ("Leave out `effective`.", "Leave out 'Effective'.", "Leave out `effective`."),
        (
            "Use `load_quotes(correct=True)`.",
            "Use the Quotes upload (with 'Replace stored values').",
            "Use POST /api/v1/quotes (with `correct`).",
        ),
        ("See `report('payments')`.", "See the Payments report.", "See GET /api/v1/reports/payments."),
        (
            f"Use {call_of('exercise', 'A 1', date='2025-03-17')}.",
            "Use 'Exercise' on the trade's page (with 'Date' set to 2025-03-17).",
            "Use POST /api/v1/trades/A%201/exercise (with `date=2025-03-17`).",
        ),
        (
            "Use `set_controls(confirmation_days=N)`.",
            "Use 'Set controls' on the Tasks page (with 'Confirmation days').",
            "Use POST /api/v1/settings/controls (with `confirmation_days=N`).",
        ),
        ("Run `upgrade()`.", "Run 'swapbook upgrade'.", "Run 'swapbook upgrade'."),
    ],
)
def test_a_remedy_is_worded_alike_whether_it_is_new_or_was_stored(message, on_a_page, over_http):
    for text in (message, for_command_line(message)):
        assert (for_page(text), for_http(text)) == (on_a_page, over_http)


def test_each_way_in_names_the_field_at_fault_and_the_remedy_in_its_own_words(site, cli, tmp_path):
    desk = Desk(site.book, tmp_path)
    desk.load()

    with pytest.raises(swapbook.RefusedError) as refusal:
        site.book.eod(MONDAY, **WHY)
    printed = cli("--db", site.book.location, "eod", "--reason", "Why").err
    (sent,) = Api(site.program("operations-1")).close(**WHY)["failure"]["problems"]

    assert (refusal.value.field, str(refusal.value)) == ("reason", "reason: goes with `restate`. Give both or neither.")
    assert printed.startswith("--reason: goes with --restate.")
    assert (sent["field"], sent["message"]) == ("reason", str(refusal.value))


def test_a_page_rewords_the_exceptions_that_a_close_stored(site, tmp_path):
    Desk(site.book, tmp_path).load()
    site.book.book(swap(start="2015-03-19", trade_date="2015-03-17", end="2030-03-19"))
    (close,) = site.book.eod(MONDAY)
    assert "'swapbook load fixings'" in close.problems[0]

    with site.browser("viewer-1") as client:
        for address in ("/", "/reports/exceptions"):
            text = html.fromstring(client.get(address).text).text_content()
            assert "with the Fixings upload" in text and "swapbook load" not in text


@pytest.mark.parametrize(
    ("change", "typed", "at_fault"),
    [
        ("transfer/SW-1", {"date": TUESDAY, "to": "X" * 300}, "to"),
        ("amend/SW-1", {"rate": "lots"}, "rate"),
        ("amend/SW-1-N1", {"legs.1.rate": "lots", "effective": "2025-06-01"}, "legs.1.rate"),
    ],
)
def test_a_form_puts_a_problem_beside_its_input(site, change, typed, at_fault):
    site.book.book(swap())
    site.book.novate("SW-1", to="BANK-C", date=TUESDAY, notional="2m", **WHY)
    client = site.browser("trader-1")

    refused = page(sent(client, page(client.get(f"/change/{change}")), "Preview", **typed, **WHY), 422)

    assert refused.xpath("//input[@aria-invalid]/@name") == [at_fault]
