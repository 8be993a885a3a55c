"""The tasks: each previews without a trace, and then does what its method does."""

import csv
import io
import sqlite3

import pytest

import swapbook
from swapbook.web.pages.tasks.page import LISTED
from tests.closing.desk import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.support.fees import fee_swap
from tests.support.interleaving import just_before_the_lock
from tests.web.test_trade_pages import page, table


@pytest.fixture
def desk(site, tmp_path):
    """One fee is due on Wednesday."""
    Desk(site.book, tmp_path).load()
    site.book.book(fee_swap("A", -100, WEDNESDAY))
    site.book.eod(MONDAY)
    with site.browser("administrator-1") as site.client:
        yield site


def done(desk, name, **typed):
    """Gives the text of the preview."""
    before = desk.book.sequence
    preview = page(desk.client.post(f"/tasks/{name}", data=typed))
    assert desk.book.sequence == before
    (seal,) = preview.xpath("//button[@name='confirm']/@value")
    assert desk.client.post(f"/tasks/{name}", data=typed | {"confirm": seal}).status_code == 303
    assert desk.book.sequence > before
    return preview.get_element_by_id("terms").getnext().text_content()


def uploaded(desk, name, file_name, content, **typed):
    before = desk.book.sequence
    sent = desk.client.post(f"/upload/{name}", files={"files": (file_name, content)}, data=typed)
    assert sent.status_code == 303, page(sent, sent.status_code).text_content()
    preview = page(desk.client.get(sent.headers["location"])).text_content()
    assert desk.book.sequence == before
    desk.client.post(sent.headers["location"])
    assert "done." in desk.client.get(sent.headers["location"]).text
    return preview


def test_each_task_is_listed_and_found_by_the_search(desk):
    listed = page(desk.client.get("/tasks")).xpath("//main//a/@href")
    for task in LISTED:
        assert task.path in listed and desk.client.get(task.path).status_code == 200
        assert task.path in page(desk.client.get("/search", params={"q": task.title})).xpath("//main//a/@href")


def test_controls_that_are_left_empty_stay_as_they_are(desk):
    desk.book.set_controls(duplicate_days=9, off_market_days=3, **WHY)
    typed = {"confirmation_days": "4", "largest_rate_move": "25bp", "check_stale_quotes": "false"}
    done(desk, "controls", **typed, reset="off_market_days", **WHY)
    as_typed = {"confirmation_days": 4, "largest_rate_move": "0.25%", "check_stale_quotes": False}
    assert desk.book.set_controls(**as_typed, duplicate_days=9, reset="off_market_days", **WHY) == []


def test_a_bad_or_missing_value_is_refused_beside_its_input(desk):
    for name, typed, at_fault in (
        ("controls", {"confirmation_days": "soon"} | WHY, ["confirmation_days"]),
        ("holiday", {"calendar": "USNY", "dates": WEDNESDAY, "make_them": "x"}, ["make_them", "reason"]),
        ("model", {"product": "swaption", "paths": "many"} | WHY, ["paths"]),
    ):
        assert page(desk.client.post(f"/tasks/{name}", data=typed), 422).xpath("//*[@aria-invalid]/@name") == at_fault


def test_a_control_that_counts_days_asks_for_a_whole_number_in_plain_words(desk):
    refused = page(desk.client.post("/tasks/controls", data={"confirmation_days": "soon"} | WHY), 422)
    assert "Must be a whole number, not 'soon'." in refused.text_content()


def test_a_holiday_is_declared_and_taken_back(desk):
    days = {"calendar": "USNY", "dates": f"{WEDNESDAY}, {THURSDAY}"} | WHY
    assert "Thursday" in done(desk, "holiday", **days, make_them="holidays")
    before = desk.book.sequence
    desk.book.holiday("USNY", WEDNESDAY, THURSDAY, **WHY)
    assert desk.book.sequence == before
    done(desk, "holiday", **days, make_them="business days")


def test_a_holidays_preview_shows_the_flow_that_it_moves_and_no_other(desk):
    """A's first fixed coupon is 4% of 10,000 for 92 days over 360. B is paid three days later."""
    desk.book.book(fee_swap("B", 0, None, start="2025-06-23"))
    typed = {"calendar": "USNY", "dates": "2025-09-22", "make_them": "holidays"} | WHY
    rows = page(desk.client.post("/tasks/holiday", data=typed)).xpath(
        "//h2[. = 'Effect on flows']/following::tbody[1]/tr"
    )
    moved = [[row[at].text_content() for at in (0, 1, -1)] for row in rows if row[2].text_content() == "1"]
    assert moved == [["A", "2025-09-22", "-102.22"], ["A", "2025-09-23", "102.22"]]


def test_signed_off_marks_are_archived_and_brought_back(desk):
    desk.book.eod(TUESDAY)
    assert "is not signed off" in page(desk.client.post("/tasks/archive", data={"before": TUESDAY}), 422).text_content()
    desk.book.sign_off(MONDAY, **WHY)
    assert MONDAY in done(desk, "archive", before=WEDNESDAY)
    assert desk.book.archive_marks(WEDNESDAY).closes == 0
    assert MONDAY in done(desk, "unarchive", date=MONDAY)
    assert desk.book.archive_marks(WEDNESDAY).closes == 1


def test_the_beancount_journal_is_the_methods(desk):
    desk.book.eod(TUESDAY)
    expected = io.BytesIO()
    desk.book.ledger_beancount(expected, from_date=MONDAY, by="book")
    asked = page(desk.client.get("/tasks/beancount", params={"from_date": MONDAY, "by": "book"}))
    (address,) = asked.xpath("//a[. = 'Download']/@href")
    desk.book.eod(WEDNESDAY)
    assert desk.client.get(address).content == expected.getvalue()


def test_a_credit_quote_at_its_coupon_converts_to_the_accrued_alone(desk):
    """From 20 December to 18 March is 88 days, of 1% on 10m over 360."""
    contract = {"date": MONDAY, "end": "5Y", "coupon": "100bp"}
    converted = page(desk.client.get("/tasks/credit-convert", params=contract | {"conventional_spread": "100bp"}))
    assert "The buyer of protection receives USD 24,444.44" in converted.text_content()
    refused = page(desk.client.get("/tasks/credit-convert", params=contract | {"upfront": "lots"}), 422)
    assert refused.xpath("//*[@aria-invalid]/@name") == ["upfront"]


def test_curves_are_shown_in_the_markets_units(desk, tmp_path):
    Desk(desk.book, tmp_path).quote((MONDAY, "USD-SOFR", "13Y", 0.04125))
    desk.book.eod(MONDAY, restate=True, **WHY)
    curves = page(desk.client.get("/curves"))
    assert curves.xpath("//tr[td[1] = '13Y']/td[2]/a/text()") == ["4.125%"]
    fixings = curves.xpath("//h2[starts-with(., 'Latest fixings')]/following::tbody[1]/tr/td[2]/text()")
    assert fixings and all(text.endswith("%") for text in fixings)


def test_a_basis_curve_shows_forward_points_as_points(desk, tmp_path):
    market = Desk(desk.book, tmp_path)
    market.load_with_euros()
    market.quote((TUESDAY, "EURUSD", "7M", 125.5))
    desk.book.eod(TUESDAY)
    curves = page(desk.client.get("/curves?curve=EUR-USD-BASIS"))
    assert curves.xpath("//tr[td[1] = '7M']/td[2]/a/text()") == ["125.50"]


def test_a_sweep_fires_what_is_due(desk):
    assert "payment" in done(desk, "sweep", date=WEDNESDAY)
    assert desk.book.sweep(WEDNESDAY) == {}


def test_curves_models_and_matches_are_set(desk):
    assert "USD-SOFR" in done(desk, "curve", curve="USD-SOFR", futures_volatility="80bp", **WHY)
    assert "swaption" in done(desk, "model", product="swaption", model="black", **WHY)
    assert "A: is X-9 at BANK-A" in done(desk, "match", counterparty="BANK-A", trade_id="A", their_id="X-9")
    done(desk, "forget-match", counterparty="BANK-A", trade_id="A")


@pytest.mark.parametrize(
    ("successors", "outstanding"),
    [
        ("NEW CO", {"NEW CO": "10,000,000.00"}),
        ("New Co, Inc.\r\nOTHER", {"NEW CO, INC.": "5,000,000.00", "OTHER": "5,000,000.00"}),
        ("NEW CO = 60%\r\n\r\nOTHER CO=40%", {"NEW CO": "6,000,000.00", "OTHER CO": "4,000,000.00"}),
        ("NEW=60%, OTHER=40%", {"NEW": "6,000,000.00", "OTHER": "4,000,000.00"}),
    ],
)
def test_a_succession_splits_a_trade_among_whole_names(desk, successors, outstanding):
    terms = {"product": "cds", "convention": "USD-CDS", "entity": "ACME", "direction": "buy", "notional": "10m"}
    terms |= {
        "rate": "1%",
        "upfront": "0%",
        "end": "2030-06-20",
        "trade_date": MONDAY,
        "counterparty": "BANK-A",
        "book": "CREDIT",
    }
    desk.book.book(terms | {"trade_id": "CDS"})
    preview = done(desk, "succession", entity="ACME", successors=successors, date=TUESDAY, **WHY)
    for entity, share in outstanding.items():
        (row,) = table(page(desk.client.get("/trades", params={"entity": entity, "as_of": TUESDAY})))
        assert row["Outstanding"] == share and entity in preview


def test_a_form_is_refused_if_the_figures_change_while_it_waits_for_the_lock(desk):
    (seal,) = page(desk.client.post("/tasks/sweep", data={"date": WEDNESDAY})).xpath("//button[@name='confirm']/@value")
    with just_before_the_lock(lambda: desk.book.amend("A", {"fee": -700}, **WHY)):
        refused = desk.client.post("/tasks/sweep", data={"date": WEDNESDAY, "confirm": seal})
    assert "Preview it again" in page(refused, 409).text_content()
    assert desk.book.sweep(WEDNESDAY)["payment"] == 1


def test_a_user_who_is_revoked_while_a_form_waits_for_the_lock_changes_nothing(desk):
    client = desk.browser("operations-1")
    (seal,) = page(client.post("/tasks/sweep", data={"date": WEDNESDAY})).xpath("//button[@name='confirm']/@value")
    with just_before_the_lock(lambda: desk.book.revoke_user("operations-1", **WHY)):
        client.post("/tasks/sweep", data={"date": WEDNESDAY, "confirm": seal})
    assert desk.book.sweep(WEDNESDAY)["payment"] == 1


def test_amendments_and_reference_data_are_uploaded(desk):
    assert "250" in uploaded(desk, "amendments", "a.csv", "trade_id,fee\nA,-250\n", **WHY)
    assert -250 in map(float, desk.book.report("payments").amount)
    calendar = f'[calendars.OURS]\nholidays = ["{WEDNESDAY}"]\n'
    assert "OURS" in uploaded(desk, "reference", "ours.toml", calendar)


def test_the_export_is_of_the_trades_as_they_were_previewed(desk):
    expected = io.BytesIO()
    desk.book.export(expected)
    (address,) = page(desk.client.get("/tasks/export?format=json")).xpath("//a[. = 'Download']/@href")
    desk.book.amend("A", {"fee": -700}, **WHY)
    assert desk.client.get(address).content == expected.getvalue()
    (address,) = page(desk.client.get("/tasks/export?format=fpml&party=US")).xpath("//a[. = 'Download']/@href")
    assert b"fpml.org" in desk.client.get(address).content
    assert page(desk.client.get("/tasks/export?format=fpml&lei=1"), 422).xpath("//*[@role='alert']")


def test_verifying_finds_a_row_that_was_changed_behind_the_journal(desk):
    assert "No difference was found" in desk.client.post("/tasks/verify").text
    assert desk.client.post("/tasks/verify", data={"head_hash": "x"}).status_code == 422
    with sqlite3.connect(desk.book.location) as connection:
        connection.execute("update trade_versions set book = 'OTHER'")
    connection.close()
    assert "The store is not intact." in desk.client.post("/tasks/verify").text


def test_a_checkpoint_that_does_not_fit_is_not_blamed_on_the_store_alone(desk):
    sequence, entry_hash, seal = desk.book.audit_verify().checkpoint.split("-")
    for mistyped in (f"{sequence}-{entry_hash[::-1]}-{seal}", f"{sequence}-{entry_hash}-{seal[::-1]}"):
        shown = desk.client.post("/tasks/verify", data={"checkpoint": mistyped}).text
        assert "The store is not intact, or the checkpoint is not its own." in shown


def test_a_held_correction_shows_its_quotes_in_the_markets_unit(desk, tmp_path):
    market = Desk(desk.book, tmp_path)
    market.quote((WEDNESDAY, "USD-SOFR", "13Y", 0.04125))
    desk.book.set_four_eyes(True, **WHY)
    with pytest.raises(swapbook.HeldError) as held:
        market.quote((WEDNESDAY, "USD-SOFR", "13Y", 0.0415), correct=True, **WHY)
    rows = table(page(desk.client.get(f"/approvals/{held.value.request.request_id}")))
    assert [(row["Before"], row["After"]) for row in rows if row["Field"] == "13Y"] == [("4.125%", "4.150%")]


def test_an_annexs_amounts_have_separators(desk):
    desk.book.set_counterparty("BANK-A", collateral="two_way", threshold="10m", margin_period=10, **WHY)
    for address in ("/counterparties/BANK-A?tab=settings", "/reports/annexes"):
        assert page(desk.client.get(address)).xpath("//tr[td = 'threshold']/td[last()]/text()") == ["10,000,000"]


def test_a_partial_upload_lists_each_trade_that_it_leaves_out(desk):
    header, good = desk.book.template("swap").splitlines()[:2]
    rest = good.partition(",")[2]
    bad = [f"BAD-{number},{rest.replace('USD', 'XXQ')}" for number in range(25)]
    assert "BAD-24" in uploaded(desk, "trades", "t.csv", "\n".join([header, good, *bad]), partial="true")


def test_the_rows_that_are_left_out_can_be_downloaded_mended_and_uploaded(desk):
    header, good = desk.book.template("swap").splitlines()[:2]
    bad = f"BAD,{good.partition(',')[2].replace('USD', 'XXQ')}"
    files = {"files": ("mixed.csv", "\n".join([header, good, bad]))}
    preview = desk.client.post("/upload/trades", files=files, data={"partial": "1"}).headers["location"]
    (address,) = page(desk.client.get(preview)).xpath("//a[. = 'Download their rows']/@href")
    desk.client.post(preview)

    rejects = desk.client.get(address).content.decode("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(rejects))
    assert row["trade_id"] == "BAD" and row["rejected_from"].startswith("mixed.csv")
    assert desk.browser("trader-1").get(address).status_code == 404
    uploaded(desk, "trades", "rejects.csv", rejects.replace("XXQ", "USD"))
    assert "BAD" in set(desk.book.report("trades").trade_id)


def test_an_uploads_bad_option_is_refused_beside_its_input(desk):
    typed = {"counterparty": "BANK-A", "date": MONDAY, "pv_minimum": "lots"}
    files = {"files": ("theirs.csv", "trade_id,currency,notional\nA,USD,10000\n")}
    refused = page(desk.client.post("/upload/statement", files=files, data=typed), 422)
    assert refused.xpath("//*[@aria-invalid]/@name") == ["pv_minimum"]
    assert refused.xpath("//*[@role='alert']//a/@href") == ["#field-pv_minimum"]


def test_the_curves_page_opens_on_one_that_can_be_built_and_lists_those_that_cannot(site, tmp_path):
    """Fed funds, the only curve in base currency, is discounted on SOFR."""
    Desk(site.book, tmp_path).quote((MONDAY, "USD-FEDFUNDS", "5Y", "4%"), (MONDAY, "EUR-ESTR", "5Y", "2%"))
    client = site.browser("viewer-1")
    curves = page(client.get("/curves"))
    assert curves.xpath("//option[@selected]/@value") == ["EUR-ESTR"] and table(curves)
    assert "USD-SOFR quotes" in curves.xpath("string(//h2[. = 'Curves that could not be built']/following::p)")
    unbuilt = page(client.get("/curves?curve=usd-fedfunds"))
    assert unbuilt.xpath("//option[@selected]/@value") == ["USD-FEDFUNDS"] and not unbuilt.xpath("//main//table")
