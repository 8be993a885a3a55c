"""The ticket: what it starts with, what it offers, and its quote, with and without its script."""

import pytest
from playwright.sync_api import expect

from products.core.errors import Problem
from products.registry import TICKETS
from swapbook.api.internal.products import example_ticket
from swapbook.web.pages.common.forms import Fieldset, Form, Input
from tests.closing.desk import MONDAY, TUESDAY, Desk
from tests.support.browser import accessibility_faults, fill, press, sign_in
from tests.support.credit import cds, load_market
from tests.support.live_server import listening
from tests.support.synthetic import swap
from tests.web.test_trade_pages import page as read
from tests.web.test_trade_pages import sent

TERMS = {"direction": "pay", "notional": "25m", "end": "5Y"}


@pytest.fixture
def desk(sqlite_store, tmp_path, serve):
    Desk(sqlite_store, tmp_path).load()
    sqlite_store.book(swap())
    sqlite_store.eod(MONDAY)
    return serve(sqlite_store)


def fair_rate(book, **changes):
    ticket = {"product": "swap", "convention": "USD-SOFR-OIS", "trade_date": TUESDAY} | TERMS | changes
    return f"{book.price(ticket).fair_rate[0]:.5%}"


def offered(tree, name):
    return tree.xpath(f"//datalist[@id='field-{name}-list']/option/@value")


def test_a_new_ticket_is_filled_with_no_economic_choice_and_offers_known_names(desk):
    client = desk.browser("trader-1")
    tree, other = read(client.get("/book")), read(client.get("/book"))
    values = {name: text for name, text in tree.get_element_by_id("terms").form_values() if text}
    assert values.pop("trade_id") != other.get_element_by_id("field-trade_id").value
    del values["csrf_token"]
    assert values == {"convention": "USD-SOFR-OIS", "book": "RATES", "trade_date": TUESDAY}
    products = [address.rpartition("=")[2] for address in tree.xpath("//nav[@aria-label='Product']//a/@href")]
    assert products[0] == "swap" and sorted(products) == sorted(TICKETS)
    for form in (tree, read(client.get("/change/amend/SW-1"))):
        assert offered(form, "counterparty") == ["BANK-A"] and "EUR-EURIBOR-3M" in offered(form, "front_stub_index")
        assert form.xpath("//input[@name='end']/following-sibling::button[@class='calendar']")


def test_without_a_script_a_button_prices_and_a_trade_at_that_rate_is_worth_nothing(desk):
    client, before = desk.browser("trader-1"), desk.book.sequence
    tree = read(sent(client, read(client.get("/book")), "Price", **TERMS))
    (fair,) = tree.xpath("//@data-fair")
    assert fair == fair_rate(desk.book) and "PV" not in tree.get_element_by_id("quote").text_content()
    wrong = read(sent(client, tree, "Price", rate="3.85"))
    assert "probably a percentage" in wrong.get_element_by_id("quote").text_content()
    assert not wrong.xpath("//@data-fair") and desk.book.sequence == before
    previewed = read(sent(client, tree, "Preview", rate=fair, counterparty="BANK-A"))
    assert previewed.find_class("sentence")[0].text.startswith(f"Pay {fair.rstrip('0%')}% against SOFR, USD 25m")
    trade_id = sent(client, previewed, "Confirm").headers["location"].removeprefix("/trades/").partition("?")[0]
    price = desk.book.price(trade=trade_id)
    assert abs(price.pv[0]) <= abs(price.dv01[0]) * 0.0005 * 1.05  # half of the last place shown, in basis points


def test_no_fair_upfront_is_given_until_the_coupon_is(site, tmp_path):
    load_market(site.book, tmp_path, MONDAY, MONDAY)
    client, ticket = site.browser("trader-1"), cds(upfront="1%", trade_date=MONDAY)

    def fair_fields(**changes):
        return read(client.post("/book/price?product=cds", data=ticket | changes)).xpath("//@data-field")

    assert (fair_fields(), fair_fields(rate=""), fair_fields(rate="", upfront="")) == (["upfront"], [], ["rate"])


def test_the_live_quote_is_never_of_earlier_terms(desk, page):
    with listening(desk.app) as address:
        page.goto(f"{address}/sign-in?next=/book")
        sign_in(page, "trader-1")
        page.get_by_label("Direction").select_option("pay")
        fill(page, notional="25m", end="5Y", counterparty="BANK-A")
        beside = page.locator("#fair-beside")
        expect(beside).to_have_text(f"Fair {fair_rate(desk.book)}")

        held = []
        page.route("**/book/price*", lambda route: held.append(route))
        with page.expect_request("**/book/price*"):
            fill(page, end="2Y")
        assert beside.count() == 0
        fill(page, end="10Y")
        with page.expect_request("**/book/price*"):
            held[0].continue_()  # the answer for 2Y arrives late
        assert beside.count() == 0
        page.wait_for_timeout(50)
        held[1].continue_()
        page.unroute("**/book/price*")
        expect(beside).to_have_text(f"Fair {fair_rate(desk.book, end='10Y')}")

        press(page, "Use")
        expect(page.get_by_label("Quote")).to_contain_text("Yours is at it")
        page.locator("#field-end ~ .picker").evaluate(
            "picker => { picker.value = '2031-06-20'; picker.dispatchEvent(new Event('change')); }"
        )
        expect(page.locator(".sentence")).to_contain_text("to June 2031")
        press(page, "Preview")
        expect(page.get_by_role("button", name="Confirm booking")).to_be_visible()
        assert accessibility_faults(page) == []
        fill(page, notional="30m")
        expect(page.get_by_role("button", name="Confirm booking")).to_be_hidden()
    assert page.complaints == []


def test_an_unknown_name_within_a_leg_is_refused_beside_the_input_that_gave_it(site):
    client = site.browser("trader-1")
    terms = example_ticket("cds_index") | {"entity": "NO-SUCH-INDEX"}
    refused = read(client.post("/book?product=cds_index", data=terms), 422)
    assert refused.xpath("//*[@aria-invalid]/@name") == ["entity"]
    assert "is not among the credit indices" in refused.text_content() and "egs.1" not in refused.text_content()


def test_every_offered_id_is_short_enough_to_read_and_a_floors_rate_is_called_its_strike(site):
    client = site.browser("trader-1")
    forms = {product: read(client.get("/book", params={"product": product})) for product in TICKETS}
    assert max(len(form.get_element_by_id("field-trade_id").value) for form in forms.values()) <= 20
    assert forms["floor"].get_element_by_id("field-rate-says").text == "The strike"


@pytest.mark.parametrize(
    ("problem", "beside", "above"),
    [
        (Problem("'X' is unknown.", "legs.1"), {"entity": "'X' is unknown."}, []),
        (Problem("'X' is unknown.", None, "SW-2"), {}, ["SW-2: 'X' is unknown."]),
        (Problem("'X' is unknown.", "legs.2.index"), {}, ["leg 2 index: 'X' is unknown."]),
        (Problem("is too long.", None, "legs.2"), {}, ["leg 2: is too long."]),
    ],
)
def test_a_refusal_goes_beside_the_value_that_it_quotes_only_if_it_loses_no_place(problem, beside, above):
    form = Form(None, "", [Fieldset("", [Input("entity")])], {}, values={"entity": "X"})
    assert form._placed([problem]) == (beside, above)
