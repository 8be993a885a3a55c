"""Workers count opening values as one process does."""

from tests.cluster.agreement import assert_same_closes
from tests.support.synthetic import swap


def test_trades_that_are_taken_on_close_the_same_on_workers(swaps, twins, cluster, thin_slices):
    alone, spread = twins(swaps)
    for store, workers in ((alone, {}), (spread, {"cluster": cluster})):
        store.book([swap(f"SW-0{number}A", opening_pv=number * 1_000) for number in range(1, 5)], take_on="2025-03-17")
        store.book([swap(f"SW-0{number}B") for number in range(1, 5)], take_on="2025-03-18")
        store.eod("2025-03-18", from_date="2025-03-17", **workers)
        store.amend("SW-02A", {"opening_pv": 500, "rate": "4.61%"}, reason="Misread", adjust_history=True)
        store.eod("2025-03-19", **workers)

    assert_same_closes(alone, spread, "2025-03-17", "2025-03-18", "2025-03-19", copied_at=alone.sequence)
    assert not spread.reconcile_books(from_date="2025-03-17").needs_attention
    assert spread.report("pnl", trade="SW-03B", date="2025-03-18")["total"].tolist() == [0]
