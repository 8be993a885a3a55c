"""Confirming a trade and adding a note, on its page and over HTTP."""

from lxml import html

from tests.support.api import Api
from tests.support.synthetic import swap


def status_of(site, trade_id):
    return site.book.report("confirmations", trade=trade_id)["status"][0]


def test_a_page_confirms_only_the_version_that_it_showed(site):
    site.book.book(swap("A/1"))
    browser = site.browser("operations-1")
    form = html.fromstring(browser.get("/trades/A/1?tab=confirmation").text).xpath("//form[@action='/confirmations']")[
        0
    ]
    sent = dict(form.form_values()) | {"status": "confirmed"}
    assert browser.post("/confirmations", data=sent).status_code == 303
    assert "<dt>Confirmation</dt><dd>confirmed</dd>" in browser.get("/trades/A/1").text
    site.book.amend("A/1", {"rate": "4.3%"}, reason="keyed wrongly")
    refused = browser.post("/confirmations", data=sent)
    assert refused.status_code == 409 and "is at version 2" in refused.text
    assert status_of(site, "A/1") == "unconfirmed"


def test_a_note_stays_text_on_the_page(site):
    site.book.book(swap())
    browser = site.browser("trader-1")
    done = browser.post("/notes", data={"trade_id": "SW-1", "text": "<b>5 & 6</b>"})
    cells = html.fromstring(browser.get(done.headers["location"]).text).xpath("//tbody//td/text()")
    assert {"trader-1", "<b>5 & 6</b>"} <= set(cells)
    assert "limit is 2,000" in browser.post("/notes", data={"trade_id": "SW-1", "text": "x" * 2001}).text
    assert 'action="/notes"' not in site.browser("viewer-1").get("/trades/SW-1?tab=notes").text


def test_over_http(site):
    site.book.book(swap(), swap("SW-2"))
    api = Api(site.program("operations-1"))
    assert api.post("/confirmations", trade_ids=["SW-1", "SW-2"], status="sent")["changed"] == ["SW-1", "SW-2"]
    api.post("/notes", trade_id="SW-2", text="Chased")
    assert (status_of(site, "SW-2"), list(site.book.report("notes")["user"])) == ("sent", ["operations-1"])
