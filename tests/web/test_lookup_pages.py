"""The search, the pages of counterparties, and market data with its corrections."""

import re
from decimal import Decimal

import pytest
from lxml import html
from playwright.sync_api import expect

import swapbook
from products.reference.catalogue import Reference
from reporting.sheets.market_units import quote_unit
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.settlement.bank import debit, entry, notification
from tests.settlement.desk import PayingDesk
from tests.support.browser import accessibility_faults, sign_in
from tests.support.closed_book import MARKUP, closed_book
from tests.support.live_server import listening
from tests.support.synthetic import level, swap, weekdays
from tests.support.web import Site, add_users

UTI = "5493001KJTIIGC8Y1R12SWAP7"
NO_VALUE = "\N{EN DASH}"
ODD_NAMES = ("Société Générale/Paris", "100%_Bank?", "..", "-", MARKUP)


def book_searchable(store, folder):
    (folder / "index.toml").write_text('[credit_indices.BASKET]\nconstituents = ["ACME CORP", "BOREAL"]\n')
    store.load_reference(folder / "index.toml")
    header = {"trade_date": "2025-03-10", "counterparty": "BANK-A", "book": "CREDIT", "convention": "USD-CDS"}
    protection = header | {"product": "cds", "direction": "buy", "notional": "5m", "end": "5Y", "rate": "1%"}
    store.book(
        swap("U-1", uti=UTI, their_id="their-77"),
        swap("F-1", convention="USD-FEDFUNDS-OIS"),
        protection | {"trade_id": "P-1", "entity": "Acme Corp"},
        protection | {"trade_id": "P-2", "product": "cds_index", "entity": "BASKET"},
        *(swap(f"N-{number}", counterparty=name, convention="EUR-ESTR-OIS") for number, name in enumerate(ODD_NAMES)),
    )


@pytest.fixture(scope="module")
def desk(tmp_path_factory, cheap_passwords):
    """Only to be read."""
    folder = tmp_path_factory.mktemp("lookup")
    with swapbook.init(folder / "store.db", user="tester") as store:
        closed_book(store, folder)
        book_searchable(store, folder)
        add_users(store)
        site = Site(store)
        with site.browser("viewer-1") as site.client:
            yield site


def page_of(client, address, **query):
    response = client.get(address, params=query or None)
    assert response.status_code == 200, response.text
    return html.fromstring(response.text)


def words(element):
    return " ".join(element.text_content().split())


def rows_of(page):
    return [[words(cell) for cell in row] for row in page.xpath("//tbody/tr")]


def found(client, text):
    """The titles in each group."""
    sections = page_of(client, "/search", q=text, all=1).xpath("//*[@class='results']/section")
    return {each.findtext(".//h2"): each.xpath(".//strong/text()") for each in sections}


def in_blotter(client, **query):
    return sorted(row[0] for row in rows_of(page_of(client, "/trades", **query)))


def test_trades_are_found_by_index_entity_reference_and_name_on_both_databases(store, serve, tmp_path):
    book_searchable(store, tmp_path)
    store.amend("F-1", {"their_id": "first"}, **WHY)
    store.amend("F-1", {"their_id": "second"}, **WHY)
    euros = [f"N-{number}" for number in range(len(ODD_NAMES))]
    expected = {
        "sofr": ["U-1"],
        "USD-SOFR-COMPOUND": ["U-1"],
        "USD-SOFR-OIS Compound": ["U-1"],
        "USD-Federal Funds-H.15": ["F-1"],
        "EuroSTR": euros,
        "acme": ["P-1", "P-2"],
        "boreal": ["P-2"],
        "cds bank-a": ["P-1", "P-2"],
        UTI.lower(): ["U-1"],
        "second": ["F-1"],
        "first": [],
        "SOCIETE": ["N-0"],
        "%": ["N-1"],
        "U_1": [],
        "'; --\\\x1b": [],
    }
    with serve(store).browser("viewer-1") as client:
        for text, trade_ids in expected.items():
            assert in_blotter(client, search=text) == trade_ids, text
            assert sorted(found(client, text).get("Trades", [])) == trade_ids, text
        assert in_blotter(client, index="usd-sofr") == ["U-1"]
        assert in_blotter(client, entity="Acme Corp") == ["P-1", "P-2"]
        assert in_blotter(client, entity="ACME") == []
        assert found(client, "1,234.50") == found(client, "SB2025") == {}
    assert store.audit_verify().is_intact


def test_the_names_that_trades_are_on_are_offered_as_the_blotters_filters(desk):
    expected = {"index": ["EUR-ESTR", "GBP-SONIA", "USD-FEDFUNDS", "USD-SOFR"], "entity": ["ACME CORP", "BASKET"]}
    client = desk.browser("viewer-1")
    for address, names in (("/trades", expected), ("/trades?known_at=1", {"index": [], "entity": []})):
        tree = html.fromstring(client.get(address).text)
        assert {kind: tree.xpath(f"//select[@name='{kind}']/option[@value != '']/@value") for kind in names} == names


def test_an_exact_id_or_reference_goes_straight_to_its_trade(desk):
    for text, address in (("sw-1", "/trades/SW-1"), ("SW/2", "/trades/SW/2"), (UTI, "/trades/U-1")):
        assert desk.client.get("/search", params={"q": text}).headers["location"] == address
    assert desk.client.get("/search?q=SW-").status_code == 200


def test_names_and_pages_are_grouped_and_every_find_opens(desk):
    assert found(desk.client, "sofr")["Indices and curves"] == ["USD-SOFR"] * 3  # quotes, fixings and trades
    assert found(desk.client, "boreal")["Reference entities"] == ["BOREAL"]
    assert found(desk.client, "macro")["Books"] == ["MACRO"]
    assert found(desk.client, "ladder")["Pages"] == ["Ladder", "Ladder report"]
    assert "Pages" not in found(desk.client, "webhooks")  # which a viewer may not open
    for text in ("sofr", "bank", "boreal", "fixings"):
        for address in page_of(desk.client, "/search", q=text).xpath("//*[@class='results']//a/@href"):
            page_of(desk.client, address)


def test_a_payment_is_found_by_its_amount_or_date(desk):
    payment = desk.book.report("payments", counterparty="BANK-A").iloc[0]
    amount = f"{abs(payment.amount):,.2f}"
    title = f"{payment.currency} {amount} {'to' if payment.amount < 0 else 'from'} BANK-A"
    for text in (amount, amount.replace(",", ""), payment.pay_date):
        assert title in found(desk.client, text)["Payments"], text
    address = page_of(desk.client, "/search", q=amount).xpath("//*[@class='results']//li/a/@href")[0]
    ((date, *_),) = rows_of(page_of(desk.client, address))
    assert date == payment.pay_date
    assert "Payments" not in found(desk.client, str(Decimal(amount.replace(",", "")) + Decimal("0.01")))


def test_a_payment_is_found_by_our_reference_or_the_banks(store, serve, tmp_path):
    desk = PayingDesk(store, tmp_path)
    desk.owe(A=-1250, B=500)
    (sent,) = desk.instruct()
    desk.advise(notification(debit(sent, reference="OUT_4471"), entry(500, reference="IN-9902")))
    with serve(store).browser("viewer-1") as client:
        for text in (sent.id, "out_447"):
            assert found(client, text) == {"Payments": ["EUR 1,250.00 to BANK-A"]}
        assert found(client, "in-9902") == {"Payments": ["IN-9902"]}
        assert found(client, "OUT_44_1") == {}
        address = client.get("/search", params={"q": "OUT_4471"}).headers["location"]
        assert [sent.id in row for row in rows_of(page_of(client, address))] == [True]


def test_a_search_that_is_too_long_is_refused(desk):
    for address, field in (("/search", "q"), ("/search/suggestions", "q"), ("/trades", "search")):
        for text, limit in (("x" * 201, "200 characters"), ("x " * 11, "10 words")):
            response = desk.client.get(address, params={field: text})
            assert response.status_code == 422 and limit in response.text


def test_every_counterparty_has_a_page_whatever_its_name(desk):
    links = page_of(desk.client, "/counterparties").xpath("//tbody/tr/td[1]/a")
    assert {link.text for link in links} >= set(ODD_NAMES)
    for link in links:
        page = page_of(desk.client, link.get("href"))
        assert page.findtext(".//h1") == link.text and not page.xpath("//b")
    for tab in page.xpath("//nav[@aria-label='Views']/a/@href"):
        page_of(desk.client, tab)
    assert desk.client.get("/counterparties/NOBODY").status_code == 404


def test_a_counterpartys_figures_are_those_of_the_exposure_report(desk):
    listed = {row[0]: row for row in rows_of(page_of(desk.client, "/counterparties"))}
    report = desk.book.report("exposure", current=True)
    assert len(report) > 1
    for row in report.itertuples():
        figures = [f"{amount:,.2f}" for amount in (row.exposure, row.net, row.collateral)]
        page = page_of(desk.client, "/counterparties/-", name=row.counterparty)
        assert page.xpath("//dl[@class='figures']/div/dd[1]/a/text()") == [*figures, str(row.trades)]
        assert set(figures) <= set(listed[row.counterparty])


def confirmed(client, address, **typed):
    """The preview, and the answer to confirming it."""
    preview = html.fromstring(client.post(address, data=typed).text)
    (seal,) = preview.xpath("//button[@name='confirm']/@value")
    return preview, client.post(address, data=typed | {"confirm": seal})


def test_terms_are_changed_from_the_counterpartys_page(site):
    site.book.book(swap())
    with site.browser("operations-1") as client:
        address, ticket = page_of(client, "/counterparties/BANK-A").xpath("//*[@class='heading']//a/@href")
        assert page_of(client, ticket).xpath("//main//input[@name='counterparty']/@value") == ["BANK-A"]
        assert page_of(client, address).xpath("//main//input[@name='name']/@value") == ["BANK-A"]
        preview, done = confirmed(client, address, name="BANK-A", netting="true", date=MONDAY, **WHY)
        assert "netting" in words(preview.xpath("//section[@aria-label='Preview']")[0])
        assert "Netting on a defaultYes" in words(page_of(client, done.headers["location"]))


@pytest.mark.parametrize(
    ("curve", "tenor", "before", "after", "written", "change"),
    [
        ("USD-SOFR", "5Y", 0.04255, 0.0425, "4.250%", "-0.5 bp"),
        ("USD-SOFR", "5Y", 0.04, 0.0412345678, "4.12345678%", "+12.345678 bp"),
        ("CDS:ACME", "5Y", 0.012, 0.0125, "125.0 bp", "+5.0 bp"),
        ("CDS:ACME", "recovery", 0.4, 0.35, "35.00%", "-5.00 pts"),
        ("EUR-USD-BASIS", "5Y", -0.001, -0.00127, "-12.7 bp", "-2.7 bp"),
        ("EURUSD", "spot", 1.08, 1.082, "1.0820", "+0.0020"),
        ("EURUSD", "1Y", 200.0, 212.5, "212.50", "+12.50"),
        ("VOL:USD-SOFR", "1Yx5Y", 0.0095, 0.0095, "95.0 bp", "0.0 bp"),
    ],
)
def test_a_quote_is_written_in_the_markets_unit_with_every_digit(curve, tenor, before, after, written, change):
    unit = quote_unit(curve, tenor, before, Reference())
    assert (unit.written(after), unit.change(before, after)) == (written, change)


def test_a_curve_with_no_quotes_on_the_day_is_flagged_missing(desk):
    rows = rows_of(page_of(desk.client, "/market-data", as_of=WEDNESDAY, flag="missing"))
    assert {(row[0], row[2], row[6]) for row in rows} == {("EUR-ESTR", NO_VALUE, f"missing Last quoted on {TUESDAY}.")}
    assert not page_of(desk.client, "/market-data").xpath("//a[contains(@href, '/market-data/quote')]")


def test_a_suspect_quote_is_corrected_where_it_is_shown(store, serve, tmp_path):
    desk = Desk(store, tmp_path)
    desk.load(last=TUESDAY)
    store.book(swap())
    right = {row["tenor"]: row["value"] for row in desk.rows("quotes")}
    desk.quote((TUESDAY, "USD-SOFR", "5Y", "0.43%"), correct=True, **WHY)
    store.eod(TUESDAY)
    with serve(store).browser("operations-1") as client:
        page = page_of(client, "/market-data", curve="usd-sofr")
        assert [row[1:3] for row in rows_of(page) if "suspect" in row[6]] == [["5Y", "0.430%"]]
        (address,) = page.xpath("//tbody/tr[td[2]='5Y']//a/@href")

        before = store.sequence
        for text, fault in (("4.25", "% or bp"), ("0.0425", "% or bp"), ("x%", "not a number"), ("43bp", "already")):
            refused = html.fromstring(client.post(address, data={"value": text, **WHY}).text)
            assert fault in words(refused.get_element_by_id("field-value-says")), text
        assert "required" in client.post(address, data={"value": "4%"}).text
        assert store.sequence == before

        preview, done = confirmed(client, address, value=f"{right['5Y'] * 100:.6f}%", reason="A slipped digit")
        assert f"The close of {TUESDAY} was made without this value" in words(preview)
        assert float(rows_of(preview)[0][-1]) == right["5Y"]
        assert {row["tenor"]: row["value"] for row in desk.rows("quotes")} == right
        page = page_of(client, done.headers["location"])
        assert [row[6] for row in rows_of(page) if row[6]] == ["corrected Was 0.430%. By operations-1: A slipped digit"]
        assert "restate it" in words(page)
        store.eod(TUESDAY, restate=True, **WHY)
        assert "restate it" not in words(page_of(client, done.headers["location"]))

        # A value that is changed and put back is the one that the close has.
        for value in ("4.4%", right["5Y"]):
            desk.quote((TUESDAY, "USD-SOFR", "5Y", value), correct=True, **WHY)
        assert "restate it" not in words(page_of(client, done.headers["location"]))


def test_a_missing_fixing_is_entered_and_a_correction_waits_for_a_second_user(site, tmp_path):
    store, gap = site.book, "2025-03-12"
    desk = Desk(store, tmp_path)
    desk.load(without=(gap,), last=TUESDAY)
    store.book(swap())
    with site.browser("operations-1") as client:
        page = page_of(client, "/market-data", index="USD-SOFR")
        assert rows_of(page)[0][1:3] == [gap, NO_VALUE]
        address = page.xpath("//tbody//a/@href")[0]
        rate = level("USD-SOFR", weekdays(gap, gap)[0])
        confirmed(client, address, value=f"{rate * 1e4:.2f} bp", reason="From the publisher")
        (stored,) = (row for row in desk.rows("fixings") if row["date"] == gap)
        assert stored["value"] == rate and "From the publisher" in stored["source"]

        store.set_four_eyes(True, **WHY)
        _, held = confirmed(client, address, value="4.3%", **WHY)
        assert re.fullmatch(r"/approvals/\d+", held.headers["location"])
        assert stored in desk.rows("fixings")


def test_a_value_that_changed_since_its_preview_is_not_overwritten(site, tmp_path):
    desk = Desk(site.book, tmp_path)
    desk.load(last=MONDAY)
    address, typed = f"/market-data/quote?date={MONDAY}&curve=USD-SOFR&tenor=5Y", {"value": "4.1%", **WHY}
    with site.browser("operations-1") as client:
        (seal,) = html.fromstring(client.post(address, data=typed).text).xpath("//button[@name='confirm']/@value")
        desk.quote((MONDAY, "USD-SOFR", "5Y", "4.2%"), correct=True, **WHY)
        before = site.book.sequence
        assert "4.200%" in client.post(address, data=typed | {"confirm": seal}).text
        assert site.book.sequence == before


def test_suggestions_are_chosen_by_keyboard(desk, page):
    with listening(desk.app) as url:
        page.goto(f"{url}/trades")
        sign_in(page, "viewer-1")
        page.keyboard.press("/")
        page.keyboard.type("bank & co")
        box = page.get_by_role("combobox", name="Search everything")
        first = page.get_by_role("listbox", name="Suggestions").get_by_role("option").first
        expect(first).to_have_text(MARKUP)
        page.keyboard.press("Escape")
        expect(box).to_have_attribute("aria-expanded", "false")
        page.keyboard.press("ArrowDown")
        expect(first).to_be_visible()
        page.keyboard.press("ArrowDown")
        expect(box).to_have_attribute("aria-activedescendant", first.get_attribute("id"))
        assert not accessibility_faults(page)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    assert not page.complaints


def test_quotes_are_flagged_as_carried_stale_accepted_and_withdrawn(site, tmp_path):
    friday, memorial_day, tuesday = "2025-05-23", "2025-05-26", "2025-05-27"
    desk = Desk(site.book, tmp_path)
    for day in (friday, tuesday):
        desk.quote(*((day, "USD-SOFR", *quote) for quote in (("1Y", "4.05%"), ("2Y", "3.95%"), ("5Y", "3.85%"))))
    with site.browser("operations-1") as client:

        def flags(day):
            return [row[6].partition(" ")[0] for row in rows_of(page_of(client, "/market-data", as_of=day))]

        assert (flags(friday), flags(memorial_day), flags(tuesday)) == ([""] * 3, ["carried"] * 3, ["stale"] * 3)
        site.book.acknowledge([row["id"] for row in desk.rows("queue", kind="stale_quotes")], **WHY)
        assert flags(tuesday) == ["accepted"] * 3
        confirmed(client, f"/market-data/quote?date={tuesday}&curve=USD-SOFR&tenor=2Y", value="withdrawn", **WHY)
        row = rows_of(page_of(client, "/market-data", as_of=tuesday))[1]
        assert row[1:3] == ["2Y", NO_VALUE] and "withdrawn Was 3.950%. By operations-1: a test" in row[6]


@pytest.mark.parametrize(
    ("curve", "tenor", "loaded", "typed", "stored"),
    [
        ("USD-SOFR", "5Y", "3.85%", "386 bp", 0.0386),
        ("USD-SOFR", "5Y", "0.4%", "0.41", None),
        ("CDS:ALPHA", "5Y", "95bp", "96.5 bp", 0.00965),
        ("CDS:ALPHA", "5Y", "95bp", "96", None),
        ("CDS:ALPHA", "recovery", "40%", "35%", 0.35),
        ("EUR-USD-BASIS", "5Y", "-12bp", "-0.5 bp", -0.00005),
        ("VOL:USD-SOFR", "1Yx5Y", "95bp", "96 bp", 0.0096),
        ("VOL:USD-SOFR", "1Yx5Y", "95bp", "96%", None),
        ("EURUSD", "spot", "1.09", "1.0915", 1.0915),
        ("EURUSD", "spot", "1.09", "1.0915%", None),
        ("EURUSD", "1Y", "210", "215", 215),
        ("EURUSD", "1Y", "210", "215bp", None),
    ],
)
def test_a_correction_is_stored_in_its_unit_or_is_refused(site, tmp_path, curve, tenor, loaded, typed, stored):
    desk = Desk(site.book, tmp_path)
    desk.quote((MONDAY, curve, tenor, loaded))
    address = f"/market-data/quote?date={MONDAY}&curve={curve}&tenor={tenor}"
    with site.browser("operations-1") as client:
        if stored is None:
            assert html.fromstring(client.post(address, data={"value": typed} | WHY).text).xpath("//*[@aria-invalid]")
        else:
            confirmed(client, address, value=typed, **WHY)
            assert [row["value"] for row in desk.rows("quotes")] == [stored]


def test_a_counterparty_is_found_by_its_whole_lei(site):
    lei = UTI[:20]
    site.book.book(swap())
    site.book.set_counterparty("BANK-A", lei=lei, **WHY)
    with site.browser("viewer-1") as client:
        assert found(client, lei.lower()) == {"Counterparties": ["BANK-A"]}
        assert not found(client, lei[:-1])


def test_counterparties_are_totalled_though_some_have_no_valued_trade_and_a_count_is_whole(desk):
    page = page_of(desk.client, "/counterparties")
    assert words(page.xpath("//tfoot//td")[3]) == str(sum(int(row[3] or 0) for row in rows_of(page)))
