import pytest

from swapbook import RefusedError
from tests.support.statements import breaks, cells, theirs
from tests.support.synthetic import fixings_file, quotes_file, swap

WEEKEND = {"trade_date": "2024-09-11", "start": "2024-09-14", "end": "2026-03-14"}
STEPS = {"notional_steps": "2024-12-17:8m 2025-09-17:4m"}
SAME = [
    ({}, {"end": "2026-09-17", "rate": "0.0425", "notional": "10m"}),
    ({"end": "2026-09-17"}, {"end": "24M", "start": ""}),
    (WEEKEND, {"start": "2024-09-16", "end": "2026-03-16"}),
    ({"frequency": "1Y", "spread": "0bp", "payment_lag": 2}, {"frequency": "", "spread": "", "payment_lag": ""}),
    ({}, {"frequency": "", "fixed_frequency": "quarterly", "floating_frequency": "3M", "roll": 17, "upfront": 0}),
    (STEPS, {"notional": "8m", "notional_steps": "2025-09-10:4m"}),
    ({"frequency": "1Y", "amortisation": "linear"}, {"amortisation": "", "notional_steps": "2025-09-17:5m"}),
    ({"frequency": "1Y", "notional_steps": "2025-09-17:5m"}, {"amortisation": "linear", "notional_steps": ""}),
]
DIFFERENT = [
    ({}, {"end": "3Y"}, "end"),
    ({}, {"end": "2026-09-18"}, "end"),
    ({"start": "2024-10-17", "end": "2026-10-19"}, {"start": ""}, "start"),
    ({}, {"frequency": ""}, "frequency"),
    ({}, {"lookback_days": 2}, "lookback_days"),
    ({}, {"convention": "USD-FEDFUNDS-OIS"}, "convention"),
    (STEPS, {"notional_steps": "2024-12-17:8m 2025-09-18:4m"}, "notional_steps"),
    (STEPS, {"notional_steps": ""}, "notional_steps"),
    ({"uti": "U1"}, {"uti": "U2"}, "uti"),
]


def test_another_spelling_is_no_break_and_another_term_is(sqlite_store, against):
    cases = [(*case, None) for case in SAME] + DIFFERENT
    tickets = [swap(f"T{n}", counterparty=f"P{n}", **case[0]) for n, case in enumerate(cases)]
    sqlite_store.book(tickets)

    found = [
        breaks(against(sqlite_store, theirs(own, **case[1]), counterparty=own["counterparty"]))
        for own, case in zip(tickets, cases, strict=True)
    ]

    assert found == [{(f"T{n}", case[2])} if case[2] else set() for n, case in enumerate(cases)]


def test_their_id_is_not_taken_for_ours_unless_we_say_so(sqlite_store, against):
    one, two = swap("1"), swap("2", rate="3%")
    sqlite_store.book(one, two)
    rows = theirs(one, trade_id="2"), theirs(two, trade_id="1")

    assert cells(against(sqlite_store, *rows), "trade_id", "their_id") == [("1", "2"), ("2", "1")]
    assert breaks(against(sqlite_store, *rows, ids="ours")) == {("1", "rate"), ("2", "rate")}
    assert breaks(against(sqlite_store, one, two, ids="ours", side="ours")) == set()


def test_a_uti_outranks_a_reference_and_a_reference_outranks_terms(sqlite_store, against):
    sqlite_store.book(swap("A", uti="U1"), swap("B", their_id="K"), swap("C"))
    rows = [theirs(swap(), trade_id=name, uti=uti) for name, uti in (("M", ""), ("K", "u1"), ("K", ""))]

    assert cells(against(sqlite_store, *rows), "matched_by") == [("uti",), ("reference",), ("economics",)]


def test_each_twin_is_matched_once(sqlite_store, against):
    twins = [swap(name) for name in "ABC"]
    sqlite_store.book(twins)

    assert breaks(against(sqlite_store, *map(theirs, twins))) == set()
    assert breaks(against(sqlite_store, *map(theirs, twins[:2]))) == {("C", "only_ours")}
    assert breaks(against(sqlite_store, *map(theirs, [*twins, swap("D")]))) == {("X-D", "only_theirs")}


def test_values_tell_apart_what_few_columns_cannot_and_break_over_both_limits(sqlite_store, against, tmp_path):
    sqlite_store.load_fixings(fixings_file(tmp_path, "2024-09-13", "2025-03-20"))
    sqlite_store.load_quotes(quotes_file(tmp_path, "2025-03-20", "2025-03-20"))
    sqlite_store.book(swap("A", rate="6%"), swap("B", rate="2%"))
    sqlite_store.eod("2025-03-20")
    a, b = sqlite_store.report("marks").pv

    def found(a_times, **options):
        rows = [{"id": n, "notional": "10m", "end": "2Y", "MtM": f"{-pv:.2f}"} for n, pv in enumerate((b, a * a_times))]
        return breaks(against(sqlite_store, *rows, **options))

    assert found(1.11) == found(0.91) == set()
    assert found(1.12) == found(0.89) == found(1.02, pv_tolerance="1%") == {("A", "pv")}
    assert found(1.12, pv_minimum=a * 0.13) == set()


def test_a_value_that_cannot_be_compared_is_not_passed_in_silence(sqlite_store, against):
    sqlite_store.book(swap())

    result = against(sqlite_store, theirs(swap(), pv=5))

    assert result.needs_attention and "Values not compared: 1" in result.notes[0]


def test_a_confirmed_match_holds_however_far_the_terms_drift(store, against):
    store.book(swap())
    far = theirs(swap(), rate="4%", notional="9m")
    assert cells(against(store, theirs(swap(), rate="4%")), "matched_by", "ours", "theirs") == [
        ("proposed", "0.0425", "0.04")
    ]

    store.confirm_match("SW-1", "X-SW-1", counterparty="BANK-A")
    assert breaks(against(store, far)) == {("SW-1", "rate"), ("SW-1", "notional")}

    store.forget_match("SW-1", counterparty="BANK-A")
    assert breaks(against(store, far)) == {("SW-1", "only_ours"), ("X-SW-1", "only_theirs")}


def test_events_count_from_their_date(sqlite_store, against):
    store, why = sqlite_store, {"reason": "agreed"}
    names = ["FIXED", "STEPPED", "PART", "GONE", "MOVED", "SPLIT", "VOID", "LATER"]
    own = {name: swap(name, their_id=f"X-{name}", rate=f"4.{n}%") for n, name in enumerate(names)}
    store.book(*own.values(), swap("OLD", end="3M", their_id="X-OLD"))
    store.amend("FIXED", {"rate": "3.1%"}, **why)
    store.amend("STEPPED", {"rate": "3.2%"}, effective="2025-03-01", **why)
    store.terminate("PART", date="2025-03-03", notional="4m", **why)
    store.terminate("GONE", date="2025-03-03", **why)
    store.novate("MOVED", to="BANK-B", date="2025-03-03", **why)
    store.novate("SPLIT", to="BANK-B", date="2025-03-03", notional="3m", **why)
    store.cancel("VOID", **why)
    store.terminate("LATER", date="2025-03-21", notional="1m", **why)
    stale = [theirs(ticket, their_id="") for ticket in own.values()]
    now = {"FIXED": {"rate": "3.1%"}, "STEPPED": {"rate": "3.2%"}, "PART": {"notional": "6m"}, "LATER": {}}
    current = [theirs(own[name], their_id="", **terms) for name, terms in (now | {"SPLIT": {"notional": "7m"}}).items()]
    stepped_in = [theirs(own["MOVED"], their_id="", trade_id="N1", trade_date="2025-03-03")]
    stepped_in.append(theirs(own["SPLIT"], their_id="", trade_id="N2", notional="3m", trade_date="2025-03-03"))

    assert breaks(against(store, *current)) == set()
    assert breaks(against(store, *current, theirs(swap("OLD", end="3M"), pv=0))) == set()
    assert breaks(against(store, *stepped_in, counterparty="BANK-B")) == set()
    assert breaks(against(store, *stale)) == {
        *(("FIXED", "rate"), ("STEPPED", "rate"), ("PART", "notional"), ("SPLIT", "notional")),
        *(("GONE", "status"), ("MOVED", "status"), ("VOID", "status")),
    }
    assert breaks(against(store, *stale, date="2025-02-28")) == {("FIXED", "rate"), ("VOID", "status")}


def test_every_bad_cell_is_named_and_nothing_is_stored(sqlite_store, against):
    sqlite_store.book(swap())
    before = sqlite_store.sequence

    with pytest.raises(RefusedError, match=r"(?s)row 2: rate: 4.25 is probably.*row 3: direction.*row 3: pv"):
        against(sqlite_store, theirs(swap(), rate="4.25"), theirs(swap(), direction="long", pv="n/a"))

    assert sqlite_store.sequence == before


def test_a_trade_that_was_cancelled_and_booked_again_still_matches(sqlite_store, against):
    sqlite_store.book(swap("OLD", their_id="K"), swap("NEW"))
    sqlite_store.cancel("OLD", reason="Wrong book")

    assert cells(against(sqlite_store, theirs(swap(), trade_id="K")), "trade_id", "result") == [("NEW", "matched")]
