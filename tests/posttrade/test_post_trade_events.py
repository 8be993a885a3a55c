"""Each changed trade is set against a trade booked with the final terms, or against itself before the change."""

import pytest

from swapbook import RefusedError
from tests.support.synthetic import fixings_file, quotes_file, swap

WHY, DAY, LATER = {"reason": "test"}, "2025-04-01", "2025-10-01"
XCCY = {"product": "cross_currency_swap", "convention": "EUR-USD-XCCY", "rate": None, "fx_rate": 1.1}
FORWARD = {
    "product": "fx_forward",
    "convention": "EURUSD",
    "rate": None,
    "fx_rate": 1.1,
    "start": None,
    "frequency": None,
}
CDS = {
    "product": "cds",
    "convention": "USD-CDS",
    "direction": "buy",
    "entity": "ACME",
    "rate": "1%",
    "upfront": "1%",
    "start": None,
}
FRA = {"product": "fra", "convention": "EUR-EURIBOR-6M", "start": "2025-06-17", "end": "6M", "frequency": None}
PRODUCTS = [{}, {"amortisation": "linear"}, XCCY, XCCY | {"convention": "EUR-USD-XCCY-MTM"}, FORWARD, CDS, FRA]


@pytest.fixture
def desk(sqlite_store, tmp_path):
    curves = ("USD-SOFR", "EUR-ESTR", "EUR-EURIBOR-6M", "EUR-USD-BASIS", "EURUSD")
    sqlite_store.load_quotes(quotes_file(tmp_path, "2024-09-13", "2024-09-13", curves))
    return sqlite_store


def flows(store, *trades, after="", through="9"):
    frame = store.report("cashflows")
    frame = frame[frame.trade_id.isin(trades) & (frame.pay_date > after) & (frame.pay_date <= through)]
    assert frame.amount.notna().all()
    return {
        key: amount for key, amount in frame.groupby(["pay_date", "currency"]).amount.sum().round(2).items() if amount
    }


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_correction_reaches_a_novated_part_and_the_parts_add_up(desk, product):
    desk.book(swap("A", **product), swap("B", **product | {"notional": "12m"}))
    desk.novate("A", to="BANK-B", date=DAY, notional="3m", **WHY)
    desk.amend("A", {"notional": "12m"}, **WHY)
    assert flows(desk, "A", "A-N1") == pytest.approx(flows(desk, "B"), abs=0.045)
    assert set(desk.report("cashflows", trade="A-N1").counterparty) == {"BANK-B"}


@pytest.mark.parametrize("product", PRODUCTS)
def test_termination_leaves_no_later_flow_and_reverses(desk, product):
    desk.book(swap("A", **product))
    before = flows(desk, "A")
    assert len(desk.terminate("A", date=DAY, fee=500, dry_run=True, **WHY).effect) > 1
    desk.terminate("A", date=DAY, fee=500, **WHY)
    assert not flows(desk, "A", after=DAY)
    desk.reverse("A", **WHY)
    assert flows(desk, "A") == before
    desk.reverse("A", version=3, **WHY)
    assert not flows(desk, "A", after=DAY)


@pytest.mark.parametrize(
    "product,change",
    [
        ({}, {name: value})
        for name, value in (
            ("rate", "5%"),
            ("spread", "10bp"),
            ("notional", "6m"),
            ("end", "3Y"),
            ("end", "1Y"),
            ("frequency", "1M"),
            ("gearing", 2),
        )
    ]
    + [(XCCY, {"end": "3Y"}), (XCCY, {"gearing": 2}), (CDS, {"rate": "5%"})],
)
def test_a_dated_change_moves_only_later_periods(desk, product, change):
    desk.book(swap("A", **product), swap("OLD", **product), swap("NEW", **product | change))
    desk.amend("A", change, effective=DAY, **WHY)
    assert flows(desk, "A", through="2025-06-25") == flows(desk, "OLD", through="2025-06-25")
    assert flows(desk, "A", after="2025-06-25") == flows(desk, "NEW", after="2025-06-25")


def test_a_notional_set_after_a_termination_is_what_is_outstanding(desk):
    desk.book(swap("A"), swap("B", notional="6m"))
    desk.terminate("A", date=DAY, notional="3m", **WHY)
    desk.amend("A", {"notional": "6m"}, effective=LATER, **WHY)
    assert flows(desk, "A", after="2026-01-01") == flows(desk, "B", after="2026-01-01")


def test_a_future_step_that_was_agreed_before_a_novation_goes_with_the_part(desk):
    desk.book(swap("A"), swap("B", notional="4m", rate_steps=f"{LATER}:5%"))
    desk.amend("A", {"rate": "5%"}, effective=LATER, **WHY)
    desk.novate("A", to="BANK-B", date=DAY, notional="4m", **WHY)
    assert flows(desk, "A-N1") == flows(desk, "B", after=DAY)


def test_a_transition_pays_the_overnight_rate_and_its_spread(desk):
    estr = {"convention": "EUR-ESTR-OIS", "fixed_day_count": "30/360", "payment_lag": 0, "spread": "10bp"}
    desk.book(swap("A", convention="EUR-EURIBOR-6M"), swap("B", **estr, lookback_days=2, observation_shift=True))
    desk.transition("A", index="EUR-ESTR", spread="10bp", date=DAY, **WHY)
    assert flows(desk, "A", after="2025-06-25") == flows(desk, "B", after="2025-06-25")


def test_a_part_stands_and_falls_with_its_parent(store):
    store.book(swap("A"))
    assert store.novate("A", to="BANK-B", date=DAY, notional="4m", **WHY).warnings == (
        "'BANK-B' is a new counterparty.",
    )
    store.terminate("A-N1", date=LATER, fee=100, **WHY)
    entries = len(store.audit_log())
    for refused, message in (
        (lambda: store.reverse("A", **WHY), "its own termination"),
        (lambda: store.cancel("A-N1", **WHY), "split from A"),
        (lambda: store.amend("A-N1", {"notional": "5m"}, **WHY), "comes from A"),
        (lambda: store.amend("A", {"rate": "5%"}, if_version=1, **WHY), "version 2"),
        (lambda: store.book(swap("NEW"), swap("A", rate="5%")), "rate 4.25% -> 5%"),
    ):
        with pytest.raises(RefusedError, match=message):
            refused()
    assert len(store.audit_log()) == entries
    store.cancel("A", **WHY)
    assert set(store.report("trades").status) == {"cancelled"}
    store.reverse("A", **WHY)
    assert "cancelled" not in set(store.report("trades").status)
    assert store.book(swap("A")).unchanged == ("A",)


def test_a_file_of_amendments_can_be_run_twice(store, tmp_path):
    store.book(swap("A"), swap("B"))
    (file := tmp_path / "changes.csv").write_text("trade_id,rate,effective\nA,5%,\nB,5%,2025-04-01\n")
    assert [len(store.amend_from_file(file, **WHY).versions) for _ in range(2)] == [2, 0]


def test_the_audit_traces_a_back_dated_change_and_a_mark(store, tmp_path):
    store.book(swap("A"))
    store.load_quotes(quotes_file(tmp_path, DAY, DAY))
    store.load_fixings(fixings_file(tmp_path, "2024-09-13", DAY))
    store.eod(DAY)
    store.amend("A", {"rate": "5%"}, **WHY)
    store.transfer("A", to="OTHER", date=LATER, **WHY)
    assert list(store.audit_log(back_dated=True).type) == ["amendment"]
    assert list(store.audit_log(book="OTHER").type) == ["transfer"]
    assert "transfer" in set(store.audit_log(book="RATES", user="tester").type)
    assert store.audit_diff("A", 1, 2).values.tolist() == [["legs.1.rate", "4.25%", "5%"]]
    assert list(store.audit_history("A").version.dropna()) == [1, 2, 3]
    lineage, mark = store.audit_lineage("A"), store.report("marks").pv[0]
    assert lineage[lineage.section == "flow"].value.sum() == pytest.approx(mark, abs=0.005)
    assert lineage[lineage.section == "recomputed"].value.iloc[0] == pytest.approx(mark, abs=0.005)
