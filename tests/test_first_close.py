from tests.support.synthetic import fixings_file, quotes_file, swap


def test_a_seasoned_swap_catches_up_in_its_first_close(store, tmp_path):
    store.load_fixings(fixings_file(tmp_path, "2024-09-01", "2025-03-31"))
    store.load_quotes(quotes_file(tmp_path, "2025-03-17", "2025-03-19"))
    store.book(swap())

    first, second, third = store.eod("2025-03-19", from_date="2025-03-17")

    assert (first.events, second.events, third.events) == ({"reset": 2, "payment": 1}, {}, {"payment": 1})
    assert store.audit_verify(head_hash=first.head_hash).is_intact
