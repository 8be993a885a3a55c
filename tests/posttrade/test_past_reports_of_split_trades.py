"""A report for a past day, after part of a trade has passed to a trade with a later trade date."""

import pytest

from tests.support.synthetic import fixings_file, quotes_file, swap


def test_the_ladder_keeps_the_flows_of_parts_that_are_novated_later(store, tmp_path):
    store.load_fixings(fixings_file(tmp_path, "2024-09-01", "2025-03-31"))
    store.load_quotes(quotes_file(tmp_path, "2025-03-20", "2025-03-20"))
    store.book(swap())
    store.eod("2025-03-20")
    before = store.report("ladder", date="2025-03-20")

    store.book(swap("LATER", trade_date="2025-03-21", start="2025-03-25"))
    for trade, day in (("SW-1", "2025-03-24"), ("SW-1-N1", "2025-03-25"), ("LATER", "2025-03-25")):
        half = "2m" if trade == "SW-1-N1" else "4m"
        store.novate(trade, to=f"BANK-{trade}", date=day, notional=half, reason="Partial novation")

    after = store.report("ladder", date="2025-03-20")
    assert after["bucket"].tolist() == before["bucket"].tolist()
    # Each of the three parts rounds its own coupons.
    assert after["amount"].astype(float).tolist() == pytest.approx(before["amount"].astype(float).tolist(), abs=0.1)
    assert store.report("trades", date="2025-03-20")["trade_id"].tolist() == ["SW-1"]
    assert set(store.report("cashflows", date="2025-03-20")["trade_id"]) == {"SW-1", "SW-1-N1", "SW-1-N1-N1"}
