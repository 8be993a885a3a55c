"""Checking stored market data again, from the Queue page and over HTTP."""

from tests.market_checks.feed import FRIDAY, THURSDAY, Feed


def test_a_recheck_applies_the_controls_now_in_force(site, tmp_path):
    Feed(site.book, tmp_path).fixings("EURUSD", {THURSDAY: "1.12", FRIDAY: "1.16"})
    site.book.set_controls(largest_fx_move="3%", reason="Policy")
    with site.browser("operations-1") as browser:
        assert browser.post("/queue/recheck", data={"from_date": THURSDAY}).status_code == 303
        assert "EURUSD is 1.16 on 2025-05-09" in browser.get("/queue").text
    site.book.set_controls(reset="largest_fx_move", reason="Policy withdrawn")
    with site.stranger() as client:
        headers = site.program("operations-1").headers
        answer = client.post("/api/v1/market-data/recheck", json={"from_date": THURSDAY}, headers=headers)
    assert (answer.json()["raised"], answer.json()["cleared"]) == (0, 1)
