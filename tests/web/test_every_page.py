"""What must hold on every page that links lead to, and what the frame and its script do in Chromium."""

import re
from collections import Counter, deque
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest
from lxml import html
from playwright.sync_api import expect

import swapbook
from reporting.report import Column
from swapbook.web.pages.close.reports import OPTIONS_BY_REPORT
from swapbook.web.pages.common.cells import cell
from swapbook.web.responses.wording import in_words, term
from tests.closing.desk import WEDNESDAY, WHY
from tests.support.browser import accessibility_faults, go_to, press, sign_in, tab_of
from tests.support.closed_book import closed_book
from tests.support.live_server import listening
from tests.support.synthetic import swap
from tests.support.web import PASSWORD, Site, add_users

DOWNLOADS = re.compile(r"/(export|pack|file|blotter)$")
INTERNAL = re.compile(r"\b[a-z]+_[a-z0-9_]+|\blegs\.\d|(?<!\S)--[a-z][a-z-]+|`")
COMMAND = re.compile(r"'swapbook [^']*'")  # a remedy names one where no page does the job
# A table's rows are all alike, and axe-core takes seconds over a long one.
FIRST_ROWS_ONLY = "document.querySelectorAll('tbody tr:nth-child(n + 6)').forEach(row => row.remove())"
USERS_OWN = ("my_swap", "my_bank")


def kind_of(address):
    """Pages of one kind differ only in their ids and filters."""
    parts = urlsplit(address)
    return re.sub(r"/([A-Z0-9]|my_).*", "/ID", parts.path), parse_qs(parts.query).get("tab", [""])[0]


def crawled(client):
    pages, kinds, waiting = {}, set(), deque(["/", "/reports/corrections?by=trade", "/trades/SW-1?tab=versions"])
    while waiting:
        address = waiting.popleft()
        if kind_of(address) in kinds or DOWNLOADS.search(urlsplit(address).path):
            continue
        kinds.add(kind_of(address))
        response = client.get(address)
        assert response.status_code < 500, address
        if "text/html" in response.headers.get("content-type", ""):
            pages[address] = html.fromstring(response.text)
            waiting += pages[address].xpath("//a/@href[starts-with(., '/')]")
    return pages


@pytest.fixture(scope="module")
def desk(tmp_path_factory, cheap_passwords):
    """A closed book with an amendment, breaks and a request that waits. Only to be read."""
    folder = tmp_path_factory.mktemp("desk")
    with swapbook.init(folder / "store.db", user="tester") as store:
        closed_book(store, folder)
        store.book(swap("my_swap", counterparty="my_bank"), *(swap(f"Z-{number}") for number in range(30)))
        store.amend("SW-1", {"payment_lag": 1}, **WHY)
        (folder / "theirs.csv").write_text("trade_id,currency,notional\nX-9,EUR,1m\n")
        store.reconcile_trades(folder / "theirs.csv", counterparty="my_bank", ids="ours", date=WEDNESDAY)
        add_users(store)
        store.add_token("operations-1", label="The nightly load of quotes and fixings from the vendor's feed")
        store.set_four_eyes(True, **WHY)
        with pytest.raises(swapbook.HeldError):
            store.amend("my_swap", {"payment_lag": 0}, **WHY)
        site = Site(store)
        with site.browser("administrator-1") as client, listening(site.app) as url:
            yield SimpleNamespace(url=url, client=client, pages=crawled(client))


@pytest.fixture
def signed_in(desk, page):
    page.goto(f"{desk.url}/trades")
    sign_in(page, "administrator-1")
    return page


def test_no_page_shows_an_internal_name_or_a_flag(desk):
    shown = set()
    for address, page in desk.pages.items():
        if address.startswith("/journal/"):  # an entry's values are shown as they are stored
            continue
        texts = page.xpath("//body//text()[not(ancestor::code)] | //@title | //@placeholder | //@aria-label")
        names = INTERNAL.findall(COMMAND.sub("", " ".join(texts)))
        shown |= {(address, name) for name in names if name not in USERS_OWN}
    assert len(desk.pages) > 60
    assert not shown, " ".join(map(str, sorted(shown)))


def test_no_id_is_used_twice_on_a_page_so_each_label_has_its_own_input(desk):
    counts = {address: Counter(page.xpath("//@id")) for address, page in desk.pages.items()}
    assert [(address, name) for address, ids in counts.items() for name in ids if ids[name] > 1] == []


@pytest.mark.parametrize("address", ["/collateral/nope", "/approvals/first", "/ledger/exports/x"])
def test_a_mistyped_address_is_no_page(desk, address):
    response = desk.client.get(address)
    assert response.status_code == 404 and "There is no page at this address." in response.text


def test_a_count_has_separators_and_a_serial_number_has_none():
    cells = [cell(12345, Column(name, "integer")) for name in ("trades", "lines", "request_id", "sequence")]
    assert cells == ["12,345", "12,345", "12345", "12345"]
    assert [cell(flag, Column("is_exception", "integer")) for flag in (1, 0)] == ["yes", "no"]


def test_the_hint_of_a_list_is_in_words(desk):
    page = html.fromstring(desk.client.get("/credit/event").text)
    assert "failure to pay" in page.get_element_by_id("field-type-says").text_content()


@pytest.mark.parametrize(
    ("address", "typed", "at_fault"),
    [
        ("/users", {"name": "no spaces!", "role": "viewer"}, "field-name"),
        ("/users", {"name": "newcomer", "role": "viewer", "password": "short"}, "field-password"),
        ("/users/tokens", {"name": "viewer-1", "label": "feed", "days": "0"}, "field-days"),
        ("/users/identities/alias", {"name": "viewer-1", "alias": ""}, "field-alias"),
        ("/password", {"current": PASSWORD, "password": PASSWORD, "again": "another"}, "field-password"),
        ("/password", {"current": "not the password", "password": PASSWORD, "again": PASSWORD}, "field-current"),
        ("/tasks/verify", {"head_hash": "x"}, "field-head_hash"),
    ],
)
def test_an_error_stands_beside_its_input_and_the_alert_leads_there(desk, address, typed, at_fault):
    page = html.fromstring(desk.client.post(address, data=typed).text)
    assert page.xpath("//*[@aria-invalid]/@id") == [at_fault]
    assert page.xpath("//*[@role='alert']//a/@href") == [f"#{at_fault}"]


def test_an_error_in_a_users_row_is_not_put_on_the_form_that_adds_one(desk):
    page = html.fromstring(desk.client.post("/users/password", data={"name": "viewer-1", "password": "short"}).text)
    assert "12" in page.xpath("string(//*[@role='alert'])") and not page.xpath("//*[@aria-invalid]")


def test_the_users_page_does_not_scroll_sideways_in_a_narrow_window(desk, signed_in):
    signed_in.set_viewport_size({"width": 1024, "height": 600})
    signed_in.goto(f"{desk.url}/users")
    signed_in.get_by_text("Revoke…").last.click()
    assert signed_in.evaluate("document.documentElement.scrollWidth") <= 1024


def test_a_users_own_names_are_shown_as_they_were_typed(desk):
    for address in ("/trades", "/breaks", "/audit", "/approvals", "/queue", "/trades/my_swap?tab=lineage"):
        text = html.fromstring(desk.client.get(address).text).text_content()
        assert "my_" in text and not re.search("my (swap|bank)", text, re.IGNORECASE), address


def test_names_are_put_in_words_but_files_and_users_names_are_not():
    assert [term(name) for name in ("only_theirs", "legs.1.payment_lag", "pv_base")] == [
        "only they have it",
        "leg 1 payment lag",
        "PV base",
    ]
    assert term("earlier_books.2025-04-14") == "earlier books, 2025-04-14"
    assert term("legs.2.fallback.spreads.USD-LIBOR-3M") == "leg 2 fallback spreads, USD-LIBOR-3M"
    summary = "legs.2.step_dates from my_file.csv and in/a_b, for my_bank: two_way."
    assert in_words(summary, "my_bank".__eq__) == "leg 2 step dates from my_file.csv and in/a_b, for my_bank: two way."


def test_axe_finds_nothing_against_wcag_on_any_kind_of_page_in_either_theme(desk, signed_in):
    # Reports share one template, and so do the forms of a change, an upload or a step of collateral.
    shared = re.compile(r"^/(reports|change|upload|collateral)/.*")
    one_of_each = {(shared.sub(r"\1", kind_of(each)[0]), kind_of(each)[1]): each for each in desk.pages}
    faults = []
    for address in (*one_of_each.values(), "/sign-in"):
        signed_in.goto(desk.url + address)
        signed_in.evaluate(FIRST_ROWS_ONLY)
        faults += [f"{address}: {fault}" for fault in accessibility_faults(signed_in)]
    assert faults == []


def test_axe_would_find_a_fault(desk, signed_in):
    signed_in.evaluate(FIRST_ROWS_ONLY)
    signed_in.get_by_label("Search everything").evaluate("input => input.after(document.createElement('select'))")
    assert any(fault.startswith("select-name") for fault in accessibility_faults(signed_in))


def test_a_key_reaches_the_search_but_not_while_one_is_typing(signed_in):
    search, own = signed_in.get_by_label("Search everything"), signed_in.get_by_label("Search", exact=True)
    signed_in.keyboard.press("/")
    expect(search).to_be_focused()
    own.press("/")
    expect(own).to_have_value("/")
    signed_in.keyboard.press("Control+k")
    expect(search).to_be_focused()


def is_dark(page):
    red = page.evaluate("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]")
    return int(red) < 64


@pytest.mark.parametrize("has_script", [True, False])
def test_the_theme_follows_the_system_until_one_is_chosen(desk, chromium, has_script):
    with tab_of(chromium, color_scheme="dark", java_script_enabled=has_script) as page:
        page.goto(f"{desk.url}/approvals")
        sign_in(page, "viewer-1")
        assert is_dark(page)
        page.locator("#user-menu summary").click()
        with page.expect_request_finished(lambda request: request.url.endswith("/theme")):
            press(page, "Light")
        go_to(page, "Breaks")
        expect(page.get_by_role("heading", level=1)).to_have_text("Breaks")
        assert not is_dark(page)


@pytest.mark.parametrize("width", [1440, 1024])
def test_no_sticky_part_hides_the_focus_and_the_selection_leads_to_its_preview(signed_in, width):
    signed_in.set_viewport_size({"width": width, "height": 600})
    signed_in.get_by_label("Select every row").check()
    expect(signed_in.locator("#bulk output")).to_have_text("36 selected")
    hidden = signed_in.evaluate(
        """() => {
            const boxes = [...document.querySelectorAll("tbody input")];
            return [...boxes, ...boxes.toReversed()].filter((box) => {
                box.focus();
                const { x, y } = box.getBoundingClientRect();
                return document.elementFromPoint(x + 8, y + 8) !== box;
            }).map((box) => box.value);
        }"""
    )
    assert hidden == []
    press(signed_in, "Mark as sent…")
    expect(signed_in.get_by_role("heading", level=1)).to_have_text("Mark as sent: 36 trades")
    signed_in.evaluate(FIRST_ROWS_ONLY)
    assert accessibility_faults(signed_in) == signed_in.complaints == []


@pytest.mark.parametrize("address", ["/breaks", "/counterparties/my_bank"])
def test_a_trade_that_only_we_have_is_summarised_with_separators(desk, address):
    assert "swap receive 10,000,000 " in html.fromstring(desk.client.get(address).text).text_content()


def test_the_catalogue_lists_each_report_once_under_a_heading(desk):
    listed = desk.pages["/reports"].xpath("//h2/following-sibling::ul[1]//a/@href")
    assert sorted(urlsplit(each).path for each in listed) == sorted(f"/reports/{name}" for name in OPTIONS_BY_REPORT)


def test_before_the_first_close_a_page_of_figures_is_empty_and_not_in_error(site):
    with site.browser("viewer-1") as client:
        for address in ("/pnl", "/risk", "/ledger", "/collateral"):
            page = html.fromstring(client.get(address).text)
            assert "No day has been closed yet" in page.text_content() and not page.xpath("//*[@role='alert']")
        curves = html.fromstring(client.get("/curves").text)
        assert "No curves yet" in curves.text_content() and not curves.xpath("//*[@role='alert']")


@pytest.mark.parametrize(("name", "value"), [("trade", "my_swap"), ("book", "RATES"), ("counterparty", "my_bank")])
def test_a_report_offers_a_filter_only_if_it_takes_it(desk, name, value):
    for report in (report for report, model in OPTIONS_BY_REPORT.items() if not model.IS_SLOW):
        page = html.fromstring(desk.client.get(f"/reports/{report}").text)
        is_offered = bool(page.xpath(f"//form[@class='filters']//*[@name='{name}']"))
        filtered = html.fromstring(desk.client.get(f"/reports/{report}?{name}={value}").text)
        is_refused = "Leave " in filtered.xpath("string(//*[@role='alert'])")
        assert is_offered != is_refused, report


@pytest.mark.parametrize(
    "path",
    ["/pnl", "/marks", "/risk", "/ladder", "/queue", "/audit", "/breaks", "/limits", "/reports/pnl", "/reports/var"],
)
def test_a_mistyped_filter_is_refused_beside_its_form_and_no_figure_is_shown(desk, path):
    response = desk.client.get(path, params={"trade": "SW1"})
    page = html.fromstring(response.text)
    assert response.status_code == 404 and "Did you mean SW-1" in page.xpath("string(//*[@role='alert'])")
    assert page.xpath("//form[@class='filters']//input[@name='trade']/@value") == ["SW1"]
    assert not page.xpath("//td[@class='figure']")


@pytest.mark.parametrize(
    ("path", "typed", "at_fault"),
    [
        ("/limits/limit", {"measure": "notional", "book": "RATES", "amount": "250,000,000", "reason": "Why"}, "amount"),
        ("/users", {"name": "Smith, Jo", "role": "trader"}, "name"),
        ("/users/identities/alias", {"name": "viewer-1", "alias": "x" * 300}, "alias"),
    ],
)
def test_a_refused_form_keeps_what_was_typed(site, path, typed, at_fault):
    with site.browser("administrator-1") as client:
        response = client.post(path, data=typed | {"action": "set"})
    (form,) = html.fromstring(response.text).xpath("//form[@action = $path]", path=path)
    assert response.status_code == 422 and typed.items() <= dict(form.form_values()).items()
    assert form.xpath(".//*[@aria-invalid]/@name") == [at_fault]


@pytest.mark.parametrize("address", ["/trades", "/trades?view=everything", "/counterparties/BANK-A?tab=trades"])
def test_the_total_of_a_list_of_trades_stands_under_its_own_column(desk, address):
    (table,) = html.fromstring(desk.client.get(address).text).xpath("//table[tfoot/tr]")
    at = [each.text_content().strip() for each in table.xpath("thead//th")].index("P&L USD") + 1
    *marks, total = (float(each.text_content().replace(",", "").strip() or 0) for each in table.xpath(f".//td[{at}]"))
    assert total and total == pytest.approx(sum(marks), abs=0.005 * len(marks))
