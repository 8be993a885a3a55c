"""Taking a book on over HTTP and in a browser."""

import pytest

from tests.support.api import Api
from tests.support.synthetic import swap
from tests.take_on.books import GO_LIVE, load_market
from tests.web.test_trade_pages import page, sent
from tests.web.test_upload_pages import previewed

COUPON_DIFFERENCE = 9_100  # 10m at 0.36% for 91 days of 360


@pytest.fixture
def with_market(site, tmp_path):
    load_market(site.book, tmp_path)
    return site


def test_a_program_takes_trades_on_and_adjusts_their_history(with_market):
    with with_market.program("trader-1") as client:
        api = Api(client)
        api.post("/trades", 422, trades=[swap(opening_pv="1500.25")])
        api.post("/trades", trades=[swap(opening_pv="1500.25")], take_on=GO_LIVE)
        adjusting = {"adjust_history": True, "if_version": 1}
        api.post("/trades/SW-1/amend", changes={"rate": "4.61%"}, reason="Paid wrongly", **adjusting)
        terms = api.get("/trades/SW-1")["terms"]
        assert api.get("/reports/take-on")["total"] == 1

    assert (terms["taken_on"], terms["opening_pv"]) == (GO_LIVE, "1500.25")
    assert [float(each["amount"]) for each in terms["history_adjustments"]] == [COUPON_DIFFERENCE]


def test_a_file_is_taken_on_from_the_upload_page_and_corrected_on_its_form(with_market):
    row = swap(opening_pv=1_500)
    content = f"{','.join(row)}\n{','.join(map(str, row.values()))}\n".encode()
    with with_market.browser("trader-1") as browser:
        assert page(browser.get("/upload/trades")).xpath("//input[@name='take_on']")
        address, text = previewed(browser, "trades", content, take_on=GO_LIVE)
        assert "1 opening value is far from our own" in text
        assert browser.post(address).status_code == 303

        values = {"rate": "4.61%", "opening_pv": "2500", "adjust_history": "true", "reason": "Paid wrongly"}
        preview = page(sent(browser, page(browser.get("/change/amend/SW-1")), "Preview", **values))
        assert f"{COUPON_DIFFERENCE:,}.00" in preview.text_content()
        assert sent(browser, preview, "Confirm").status_code == 303
        assert "2,500" in browser.get("/trades/SW-1").text

    assert with_market.book.report("take-on")["opening_pv"].tolist() == [2_500]
