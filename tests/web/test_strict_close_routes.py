"""A strict close can be asked for over HTTP and on Today."""

import time

from lxml import html

from tests.support.api import Api
from tests.support.market_alerts import plant
from tests.support.synthetic import quotes_file


def test_the_job_fails_at_the_doubtful_day_and_keeps_the_one_before(site, tmp_path):
    site.book.load_quotes(quotes_file(tmp_path, "2025-03-13", "2025-03-14"))
    item = plant(site.book, "suspect_quote", "USD-SOFR", "2025-03-14")
    with site.program("operations-1") as program, site.browser("operations-1") as client:
        job = Api(program).close(from_date="2025-03-13", date="2025-03-14", strict=True)
        assert (job["status"], [close["date"] for close in job["closes"]]) == ("failed", ["2025-03-13"])
        assert item.id in str(job["failure"])

        assert html.fromstring(client.get("/").text).xpath("//form[@action='/close']//input[@name='strict']")
        url = client.post("/close", data={"date": "2025-03-14", "strict": "1"}).headers["location"]
        while "refresh" in (response := client.get(url)).headers:
            time.sleep(0.02)
    assert "2025-03-14 was not closed" in html.fromstring(response.text).xpath("//*[@role='alert']")[0].text_content()
