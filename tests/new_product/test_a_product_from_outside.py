"""A product with a new kind of leg and a right to exercise lives its whole life through the registries alone."""

import json

import pytest

from products.core.errors import RefusedError
from tests.fpml.documents import Desk, document, money, sides, trade, x
from tests.support.statements import breaks, theirs, write_rows
from tests.support.synthetic import fixings_file, quotes_file, swap, weekdays
from tests.web.test_trade_pages import page, sent, table

MONDAY, TUESDAY, EXPIRY, START, END = "2025-03-17", "2025-03-18", "2025-03-19", "2025-03-21", "2025-03-26"


def option(trade_id="NOTE-1", **changes):
    """At about 4% a year the note is worth 99.94, so this is in the money."""
    ticket = {"trade_id": trade_id, "trade_date": MONDAY, "counterparty": "BANK-A", "book": "NOTES"}
    ticket |= {"product": "note_option", "direction": "buy", "note_currency": "USD", "notional": 10_000_000}
    return ticket | {"purchase_price": "99.5", "expiry": EXPIRY, "start": START, "end": END} | changes


def with_market(store, folder):
    store.load_fixings(fixings_file(folder, "2025-03-10", END))
    store.load_quotes(quotes_file(folder, MONDAY, END))
    return store


def cash(store, trade_id="NOTE-1"):
    flows = store.report("cashflows", trade=trade_id)
    return sorted((str(day)[:10], float(amount)) for day, amount in zip(flows.pay_date, flows.amount, strict=True))


def test_it_is_booked_closed_and_exercised_in_part_and_its_pnl_is_its_cash(store, tmp_path):
    with_market(store, tmp_path).book(option(premium=25_000))
    pnl = []
    for day in map(str, weekdays(MONDAY, END)):
        if day == EXPIRY:
            result = store.exercise("NOTE-1", date=EXPIRY, notional="6m")
            assert result.warnings == (f"The note costs USD 5,970,000.00 on {START}.",)
        store.eod(day)
        pnl.append(store.report("pnl", date=day).iloc[0])

    assert cash(store) == [(EXPIRY, -25_000), (START, -5_970_000), (END, 6_000_000)]
    assert pnl[0].total == pytest.approx(10_000_000 * (0.005 - 0.04 * 5 / 360) - 25_000, abs=300)
    assert sum(day.total for day in pnl) == pytest.approx(5_000, abs=0.01)
    assert max(abs(day.unexplained) for day in pnl) < 0.01
    assert {"booking", "exercise", "expiry", "payment", "maturity"} <= set(store.report("events").type)
    assert store.audit_verify().is_intact


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"date": TUESDAY}, f"is not its exercise date, which is {EXPIRY}"),
        ({"notional": "11m"}, "is more than the 10,000,000.00 outstanding"),
        ({"rate": "4%"}, "rate: does not apply to a note_option"),
        ({"amount": "1000"}, "amount: does not apply to a note_option"),
        ({"new_trade_id": "NOTE-2"}, "new_trade_id: does not apply to a note_option"),
    ],
)
def test_an_exercise_outside_its_rules_is_refused(sqlite_store, given, message):
    sqlite_store.book(option())

    with pytest.raises(RefusedError, match=message):
        sqlite_store.exercise("NOTE-1", **{"date": EXPIRY} | given)


def test_a_termination_leaves_its_premium_owed_and_a_correction_reaches_through_its_exercise(sqlite_store, tmp_path):
    store = with_market(sqlite_store, tmp_path)
    store.book(option(premium=25_000))

    result = store.terminate("NOTE-1", date=TUESDAY, notional="2m", reason="Agreed")
    store.exercise("NOTE-1", date=EXPIRY)
    store.amend("NOTE-1", {"purchase_price": "99.25"}, reason="Mistyped")

    assert "We still pay the premium of USD 25,000.00" in result.warnings[0]
    assert cash(store) == [(EXPIRY, -25_000), (START, -7_940_000), (END, 8_000_000)]
    with pytest.raises(RefusedError, match="nothing is left to exercise"):
        store.exercise("NOTE-1", date=EXPIRY)


def test_its_page_offers_a_form_with_only_the_fields_that_its_rules_take(site, tmp_path):
    with_market(site.book, tmp_path).book(option(), swap())
    client = site.browser("trader-1")

    def offers_exercise(trade_id):
        return f"/change/exercise/{trade_id}" in page(client.get(f"/trades/{trade_id}")).xpath("//main//a/@href")

    assert offers_exercise("NOTE-1") and not offers_exercise("SW-1")
    form = page(client.get("/change/exercise/NOTE-1"))
    assert form.xpath("//main//form[@method='post']//input[not(@type='hidden')]/@name") == [
        "date",
        "notional",
        "reason",
    ]
    previewed = page(sent(client, form, "Preview", date=EXPIRY, notional="4m"))
    assert "The note costs USD 3,980,000.00" in previewed.text_content()
    assert sent(client, previewed, "Confirm").status_code == 303
    assert cash(site.book) == [(START, -3_980_000), (END, 4_000_000)]


def test_the_blotter_shows_our_side_of_it(site):
    site.book.book(option("BOUGHT"), option("SOLD", direction="sell"))

    rows = table(page(site.browser("trader-1").get("/trades")))

    assert {row["Trade id"]: row["Our side"] for row in rows} == {"BOUGHT": "buy", "SOLD": "sell"}


def test_a_statement_breaks_on_a_term_that_only_this_product_has(sqlite_store, tmp_path):
    agreed, disputed = option("AGREED"), option("DISPUTED", direction="sell", notional=7_000_000)
    sqlite_store.book(agreed, disputed)
    path = write_rows(tmp_path / "statement.csv", [theirs(agreed), theirs(disputed, purchase_price="99.6")])

    result = sqlite_store.reconcile_trades(path, counterparty="BANK-A", date=TUESDAY)

    assert breaks(result) == {("DISPUTED", "purchase_price")}


def test_a_statement_is_compared_with_its_leg_once_that_has_been_amended_by_itself(sqlite_store, tmp_path):
    stale, current = option("STALE"), option("CURRENT", notional=7_000_000)
    sqlite_store.book(stale, current)
    for ticket in (stale, current):
        sqlite_store.amend(ticket["trade_id"], {"legs.1.purchase_price": "99.6"}, reason="Mistyped")
    path = write_rows(tmp_path / "statement.csv", [theirs(stale), theirs(current, purchase_price="99.6")])

    result = sqlite_store.reconcile_trades(path, counterparty="BANK-A", date=TUESDAY)

    assert breaks(result) == {("STALE", "purchase_price")}


def test_its_fpml_reader_gives_the_legs_that_its_ticket_does(sqlite_store, tmp_path):
    terms = x("purchasePrice", "99.5") + x("expiryDate", EXPIRY) + x("startDate", START) + x("endDate", END)
    product = x("noteOption", sides("us", roles=("buyer", "seller")), money("notional", 10_000_000, "USD"), terms)
    sqlite_store.book(option())

    (trade_id,) = Desk(sqlite_store, tmp_path).book(document(trade(product))).booked

    sqlite_store.export(exported := tmp_path / "trades.json")
    by_id = {terms["trade_id"]: terms["legs"] for terms in json.loads(exported.read_text())}
    assert by_id[trade_id] == by_id["NOTE-1"]
