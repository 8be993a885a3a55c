"""The blotter, a trade's page, the forms and the approvals queue, as a browser without scripts would use them."""

import csv
from decimal import Decimal
from urllib.parse import parse_qs, urlsplit

import pytest
from lxml import html

from booking.files.templates import template
from persistence.sql.database import StoreError
from products.registry import TICKETS
from swapbook.api.internal.reading.reader import StoreReader
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.support.credit import cds, flows_of, load_market
from tests.support.synthetic import swap

ODD_ID = "A/7 <b>&?#%4"


def stocked(store, folder):
    Desk(store, folder).load()
    store.book(
        swap("SW-1", notional="10m"),
        swap("SW-2", notional="30m", counterparty="BANK-B"),
        swap(ODD_ID, notional="20m", book="OTHER"),
        swap("OLD-1", notional="1m", end="3M"),
    )
    store.eod(MONDAY)
    return store


@pytest.fixture
def desk(sqlite_store, tmp_path, serve):
    return serve(stocked(sqlite_store, tmp_path))


def page(response, status=200):
    assert response.status_code == status, response.text
    return html.fromstring(response.text)


def table(tree, number=0):
    found = tree.xpath("//table")[number]
    names = [cell.text_content() for cell in found.xpath(".//th")]
    return [dict(zip(names, (cell.text_content() for cell in row), strict=True)) for row in found.xpath("tbody/tr")]


def sent(client, tree, button, **values):
    """Presses a button of the page's own form."""
    (pressed,) = tree.xpath(f"//main//form[@method='post']//button[starts-with(., '{button}')]")
    form = next(pressed.iterancestors("form"))
    data = (
        dict(form.form_values()) | values | ({pressed.get("name"): pressed.get("value")} if pressed.get("name") else {})
    )
    return client.post(pressed.get("formaction") or form.action, data=data)


def test_the_whole_blotter_counts_each_trade_once_and_adds_up_the_marks_of_one_close(store, tmp_path, serve):
    stocked(store, tmp_path).eod(TUESDAY)
    store.novate("SW-1", to="BANK-B", date=WEDNESDAY, **WHY)
    store.cancel("SW-2", **WHY)
    store.book(swap("SW-3"))
    client = serve(store).browser("viewer-1")
    expected = ["All 5", f"{store.report('marks').pv_base.sum():,.2f}", f"{store.report('pnl').total.sum():,.2f}"]
    for address in ("/trades", "/trades?product=swap"):
        assert page(client.get(address)).xpath("//tfoot//td/text()") == expected


def test_the_blotter_searches_sorts_pages_and_exports(store, tmp_path, serve, monkeypatch):
    client = serve(stocked(store, tmp_path)).browser("viewer-1")
    before = store.sequence
    store.novate("SW-1", to="BANK-B", date=WEDNESDAY, **WHY)
    store.cancel("SW-2", **WHY)

    def ids(**query):
        return page(client.get("/trades", params=query)).xpath("//tbody/tr/td[1]//text()")

    assert ids(sort="-booked_notional") == ["SW-2", ODD_ID, "SW-1", "OLD-1"]
    assert (ids(search="%4 oth"), ids(search="sw bank-b"), ids(search="_")) == ([ODD_ID], ["SW-1", "SW-2"], [])
    assert [ids(state=state) for state in ("open", "ended", "cancelled")] == [[ODD_ID, "SW-1"], ["OLD-1"], ["SW-2"]]
    assert ids(counterparty="BANK-B", as_of=TUESDAY) == ids(counterparty="BANK-B", known_at=before) == ["SW-2"]
    assert ids(counterparty="BANK-A", book="RATES", as_of=TUESDAY) == ["OLD-1", "SW-1"]
    monkeypatch.setattr("swapbook.web.pages.trades.blotter.TRADES_ON_A_PAGE", 3)
    assert ids(page=2) == ["SW-2"]
    marks = store.report("marks")
    assert f"{marks.pv_base.sum():,.2f}" in page(client.get("/trades?page=2")).xpath("//tfoot//text()")
    exported = csv.DictReader(client.get("/blotter?sort=-pv_base&page=2").text.splitlines())
    valued = [(row["trade_id"], float(row["pv_base"])) for row in exported if row["pv_base"]]
    assert valued == sorted(zip(marks.trade_id, marks.pv_base, strict=True), key=lambda row: -row[1])
    for query in ("sort=points", "page=0", "as_of=soon", "known_at=999999", "book=NONE", "state=x"):
        assert client.get(f"/trades?{query}").status_code == 422


def test_every_link_of_a_trade_keeps_the_moment_and_leads_somewhere(desk):
    desk.book.amend(ODD_ID, {"rate": "4.5%"}, reason="<i>typo</i>")
    client, moment = desk.browser("trader-1"), {"as_of": [MONDAY], "known_at": [str(desk.book.sequence)]}
    desk.book.amend(ODD_ID, {"rate": "4.6%"}, **WHY)
    trade = page(client.get(page(client.get("/trades", params=moment)).xpath("//tbody//a/@href")[0]))
    assert trade.findtext(".//h1") == ODD_ID
    assert trade.xpath("//*[@class='headline']")[0].text.startswith("Receive 4.5% against SOFR, USD 20m")
    tabs = {tab.text: page(client.get(tab.get("href"))) for tab in trade.xpath("//nav[@class='tabs']/a")}
    for tree in tabs.values():
        for address in tree.xpath("//a[not(@class='skip' or . = 'Back to now')]/@href"):
            assert moment.items() <= parse_qs(urlsplit(address).query).items()
    assert table(tabs["Versions"], 1) == [{"Field": "leg 1 rate", "Before": "4.25%", "After": "4.5%"}]
    assert table(tabs["Journal"])[0]["Reason"] == "<i>typo</i>"
    assert len(table(tabs["Flows"])) == len(desk.book.report("cashflows", trade=ODD_ID))
    fixing = page(client.get(tabs["Lineage"].xpath("//section[h2='Fixings']//a/@href")[0]))
    assert {"Field": "fixing index", "Value": "USD-SOFR"} in table(fixing)
    assert all(client.get(address).status_code == 200 for address in trade.xpath("//*[@class='actions']//a/@href"))
    assert client.get("/trades/none").status_code == 404


def test_each_products_form_has_every_field_of_its_ticket(desk):
    client = desk.browser("trader-1")
    for product, ticket in TICKETS.items():
        tree = page(client.get("/book", params={"product": product}))
        assert {name.removeprefix("field-") for name in tree.xpath("//label/@for")} == {*ticket.model_fields} - {
            "product"
        }


def test_booking_keeps_what_was_typed_and_commits_only_what_was_previewed(desk):
    client, ticket = desk.browser("trader-1"), {name: str(value) for name, value in swap("new").items()}
    refused = page(sent(client, page(client.get("/book")), "Preview", **ticket | {"notional": "ten"}), 422)
    (marked,) = refused.xpath("//input[@aria-invalid]")
    assert (marked.name, marked.value) == ("notional", "ten")
    previewed = page(sent(client, refused, "Preview", notional="5m"))
    altered = page(sent(client, previewed, "Confirm", notional="50m"))
    assert "new" not in set(desk.book.report("trades").trade_id)
    assert {sent(client, altered, "Confirm").headers["location"] for _ in range(2)} == {"/trades/new?done=1"}
    assert (
        table(altered, 1)[0]["After"] == f"{desk.book.price(ticket | {'trade_id': 'x', 'notional': '50m'}).pv[0]:,.2f}"
    )
    assert desk.book.report("trades", trade="new").notional[0] == 50e6
    assert list(desk.book.audit_history("new").user) == ["trader-1"]


def test_a_change_is_made_once_and_never_over_someone_elses(desk):
    client = desk.browser("trader-1")
    form = page(client.get("/change/terminate/SW-1"))
    previewed = page(sent(client, form, "Preview", date=TUESDAY, notional="1m", reason="Unwind"))
    desk.book.amend("SW-1", {"rate": "4.1%"}, **WHY)
    stale = page(sent(client, previewed, "Confirm"), 409)
    assert "tester recorded version 2" in stale.text_content()
    previewed = page(sent(client, stale, "Preview"))
    assert {sent(client, previewed, "Confirm").headers["location"] for _ in range(2)} == {"/trades/SW-1?done=3"}
    assert desk.book.report("trades", trade="SW-1").notional[0] == 9e6


def test_each_change_can_be_made_from_its_form(desk):
    client = desk.browser("trader-1")
    option = {
        "product": "swaption",
        "direction": "buy",
        "option": "payer",
        "expiry": TUESDAY,
        "start": None,
        "end": "2Y",
    }
    desk.book.book(swap("OPT-1", **option), swap("EU-1", convention="EUR-EURIBOR-3M"))
    changes = {
        "amend/SW-1": {"rate": "4.2%", "other_fields": "legs.2.spread=5bp; uti=U1"},
        "novate/SW-1": {"to": "BANK-C", "date": TUESDAY, "notional": "2m"},
        "amend/SW-1-N1": {"legs.1.rate": "4.3%", "effective": "2025-06-01"},
        "increase/SW-2": {"date": TUESDAY, "notional": "1m"},
        "transfer/SW-2": {"date": TUESDAY, "to": "OTHER"},
        "cancel/SW-2": {},
        "reverse/SW-2": {"version": "4"},
        "exercise/OPT-1": {"date": TUESDAY},
        "transition/EU-1": {"date": TUESDAY, "index": "EUR-ESTR", "spread": "9bp", "observation_shift": "false"},
    }
    for path, values in changes.items():
        previewed = page(sent(client, page(client.get(f"/change/{path}")), "Preview", reason="Agreed", **values))
        assert sent(client, previewed, "Confirm").status_code == 303
    versions = {"SW-1": 3, "SW-1-N1": 2, "SW-2": 5, "OPT-1": 2, "OPT-1-X1": 1, "EU-1": 2}
    assert versions.items() <= dict(desk.book.report("trades")[["trade_id", "version"]].values).items()


def test_a_held_change_is_decided_on_its_page(desk):
    trader, checker, administrator = map(desk.browser, ("trader-1", "operations-1", "administrator-1"))
    sent(administrator, page(administrator.get("/approvals")), "Turn", reason="Policy")
    previewed = page(sent(trader, page(trader.get("/change/amend/SW-1")), "Preview", rate="4.5%", reason="Confirmed"))
    address = sent(trader, previewed, "Confirm").headers["location"]
    assert page(trader.get(address)).xpath("//main//form[@method='post']//button/text()") == ["Withdraw"]
    assert address in page(checker.get("/approvals")).xpath("//td/a/@href")
    assert address in page(checker.get("/trades/SW-1")).xpath("//main//a/@href")
    request = page(checker.get(address))
    assert table(request, 1) == table(previewed, 1)
    assert "A comment is required" in page(sent(checker, request, "Reject"), 422).text_content()
    assert sent(checker, request, "Approve").status_code == 303
    assert desk.book.report("trades", trade="SW-1").rate[0] == 0.045
    assert sent(administrator, page(administrator.get("/approvals")), "Ask", reason="No more").status_code == 303
    assert desk.book.four_eyes


def test_the_blotter_gives_our_side_as_the_ticket_did(site):
    sides = {
        ("swap", "pay"): "pay fixed",
        ("fra", "receive"): "receive fixed",
        ("cancellable_swap", "receive"): "receive fixed",
        ("basis_swap", "pay"): "pay EUR-EURIBOR-3M",
        ("swaption", "buy"): "buy payer",
        ("swaption", "sell"): "sell payer",
        ("cds", "buy"): "buy protection",
        ("future", "buy"): "buy",
        ("fx_forward", "sell"): "sell EUR",
        ("fx_option", "sell"): "sell",
        ("floor", "buy"): "buy",
        ("barrier_cap", "sell"): "sell",
        ("bond_trs", "pay"): "pay",
    }
    tickets = [next(csv.DictReader(template(product).splitlines())) | {"direction": way} for product, way in sides]
    site.book.book([ticket | {"trade_id": f"T-{number:02}"} for number, ticket in enumerate(tickets)])
    shown = table(page(site.browser("viewer-1").get("/trades", params={"as_of": "2026-01-05"})))
    assert [row["Our side"] for row in shown] == list(sides.values())


def test_a_restructuring_is_recorded_triggered_and_settled_from_forms(site, tmp_path):
    book, client = site.book, site.browser("operations-1")
    load_market(book, tmp_path, MONDAY, MONDAY)
    book.book(cds(restructuring="full"), cds("CDS-2", restructuring="full", direction="sell"), cds("CDS-3"))
    book.eod(MONDAY)

    def previewed(address, status=200, **values):
        before, tree = book.sequence, page(sent(client, page(client.get(address)), "Preview", **values), status)
        assert book.sequence == before
        return tree

    def made(address, **values):
        tree = previewed(address, **values)
        (address,) = {sent(client, tree, "Confirm").headers["location"] for _ in range(2)}
        return page(client.get(address))

    (event,) = page(client.get("/trades/CDS-1")).xpath("//a[. = 'Credit event']/@href")
    facts, auction = {"type": "restructuring", "date": MONDAY}, {"date": TUESDAY, "settlement_date": WEDNESDAY}
    assert previewed(event, 422, type="bankruptcy").xpath("//input[@aria-invalid]/@name") == ["date"]
    assert len(table(previewed(event, type="bankruptcy", date=MONDAY), 1)) == 3
    assert table(made(event, **facts)) == [{"Entity": "ACME", "Ruling": f"restructuring on {MONDAY}"}]
    for trade_id in ("CDS-1", "CDS-2"):
        made(f"/change/credit_trigger/{trade_id}", date=MONDAY, **WHY)
    made("/change/credit_settle/CDS-2", date=TUESDAY, price="45", **WHY)
    made("/credit/auction?entity=ACME", price="3", **auction)
    assert (
        "'Correct it' and a reason"
        in previewed("/credit/auction?entity=ACME", 422, price="30", **auction).text_content()
    )
    made("/credit/auction?entity=ACME", price="30", mistake="correct", **auction, **WHY)

    def protection(trade_id):
        return [
            (str(day), cash) for day, kind, cash in flows_of(book, trade_id, date=WEDNESDAY) if kind == "protection"
        ]

    assert protection("CDS-1") == [(WEDNESDAY, Decimal(7_000_000))]
    assert (protection("CDS-2"), protection("CDS-3")) == ([(TUESDAY, Decimal(-5_500_000))], [])
    assert len(table(made("/credit/auction?entity=ACME", mistake="withdraw", **WHY))) == 1


def test_a_failure_of_the_database_is_not_shown_as_the_reason_for_no_lineage(site, monkeypatch):
    def fail(*_):
        raise StoreError("cannot reach db.internal")

    site.book.book(swap())
    monkeypatch.setattr(StoreReader, "lineage", fail)
    response = site.browser("viewer-1").get("/trades/SW-1?tab=lineage")
    assert response.status_code == 503 and "db.internal" not in response.text
