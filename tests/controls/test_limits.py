"""Approved counterparties, and limits on notional, DV01 and exposure."""

import pytest

import swapbook
from swapbook import RefusedError
from tests.controls.test_trade_checks import ANNUITY, MONDAY, TUESDAY, WHY, items, payer, quote
from tests.sign_off.books import request_of
from tests.support.synthetic import write_csv
from tests.support.web import Site, add_users

WEDNESDAY = "2025-03-26"


def used(store, **options):
    report = store.report("limits", **options)
    return dict(zip(report.measure, report.used, strict=True))


def test_new_business_must_be_with_the_approved_list(store):
    store.book(payer("OLD", counterparty="FUND-D"))
    (warning,) = store.approve_counterparties(["BANK-A", "BANK-B"], **WHY).warnings
    assert "FUND-D" in warning
    store.book(payer())
    before = store.sequence
    for change in (
        lambda: store.book(payer("SW-2", counterparty="BANK-C")),
        lambda: store.novate("SW-1", to="BANK-C", date=TUESDAY, **WHY),
        lambda: store.novate("SW-1", to="BANK-C", date=TUESDAY, notional="1m", **WHY),
        lambda: store.amend("SW-1", {"counterparty": "BANK-C"}, **WHY),
        lambda: store.increase("OLD", date=TUESDAY, notional="1m", **WHY),
    ):
        with pytest.raises(RefusedError, match=r"not an approved counterparty.*approve_counterparties"):
            change()
    assert store.sequence == before
    store.amend("OLD", {"rate": "3.9%"}, **WHY)
    store.terminate("OLD", date=TUESDAY, notional="1m", **WHY)
    store.novate("OLD", to="BANK-B", date=WEDNESDAY, notional="1m", **WHY)
    assert store.report("limits", approved=True).status.tolist() == ["approved", "approved", "not approved"]
    assert store.unapprove_counterparties(["BANK-A", "BANK-B"], **WHY).warnings
    store.book(payer("SW-2", counterparty="BANK-C"))
    assert store.approved_counterparties(known_at=before) == ["BANK-A", "BANK-B"]


def test_a_breach_of_notional_is_warned_of_and_queued_until_it_ends(store, tmp_path):
    quote(store, tmp_path, MONDAY)
    assert store.book(payer()).warnings == ()
    assert store.set_limit("notional", "150m", counterparty="BANK-A", **WHY).warnings == ()
    receiver = payer("SW-2", direction="receive", notional="60m")
    (warning,) = store.book(receiver, dry_run=True).warnings
    assert "USD 160,000,000 is used, of 150,000,000" in warning
    assert items(store, "limit").empty
    store.book(receiver, payer("ELSEWHERE", counterparty="BANK-B"))
    (item,) = items(store, "limit").itertuples()
    assert (item.subject, item.amount) == ("BANK-A", 10e6)
    store.eod(MONDAY)
    assert list(items(store, "limit").id) == [item.id]
    assert store.terminate("SW-2", date=TUESDAY, notional="5m", **WHY).warnings == ()
    assert items(store, "limit").amount.item() == 5e6
    store.novate("SW-2", to="BANK-B", date=TUESDAY, **WHY)
    assert items(store, "limit").empty
    assert "is passed" in store.increase("SW-1", date=TUESDAY, notional="51m", **WHY).warnings[0]
    assert used(store) == {"notional": 151e6}
    assert used(store, date=MONDAY) == {"notional": 160e6}
    store.remove_limit("notional", counterparty="BANK-A", **WHY)
    assert items(store, "limit").empty
    assert store.audit_verify().is_intact


def test_dv01_is_net_and_exposure_nets_only_under_an_agreement(sqlite_store, tmp_path):
    store = sqlite_store
    quote(store, tmp_path, MONDAY)
    store.book(payer(), payer("SW-2", direction="receive", notional="40m"))
    store.set_limit("dv01", "30k", book="RATES", **WHY)
    store.set_limit("exposure", "700k", counterparty="BANK-A", **WHY)
    before_close = used(store)
    assert before_close["dv01"] == pytest.approx(60e6 * ANNUITY / 10_000, rel=2e-3)
    store.eod(MONDAY)
    assert used(store) == before_close
    assert items(store, "limit").empty

    quote(store, tmp_path, TUESDAY, "4.05%")
    store.eod(TUESDAY)
    gain = store.report("marks").set_index("trade_id").pv["SW-1"]
    assert used(store)["exposure"] == pytest.approx(gain, abs=0.01)
    assert items(store, "limit").amount.item() == pytest.approx(gain - 700e3, abs=0.01)
    store.set_counterparty("BANK-A", netting=True, **WHY)
    assert used(store)["exposure"] == pytest.approx(0.6 * gain, abs=0.01)
    assert items(store, "limit").empty


def test_an_acknowledged_breach_comes_back_when_it_grows(sqlite_store):
    store = sqlite_store
    store.book(payer())
    store.set_limit("notional", "98m", book="RATES", **WHY)
    store.acknowledge(list(items(store, "limit").id), **WHY)
    store.book(payer("SW-2", notional="1m"))
    assert items(store, "limit").empty
    store.book(payer("SW-3", notional="20m"))
    assert len(items(store, "limit")) == 1


def test_a_limit_that_cannot_be_measured_says_so(sqlite_store):
    sqlite_store.set_limit("notional", "1m", book="RATES", **WHY)
    (warning,) = sqlite_store.book(payer(convention="EUR-ESTR-OIS")).warnings
    assert "cannot be measured" in warning
    assert sqlite_store.report("limits").status.item() == "incomplete"


def test_a_commodity_swap_counts_in_money_and_not_in_barrels(sqlite_store, tmp_path):
    (tmp_path / "own.toml").write_text('[series.OIL]\nkind = "commodity"\ncurrency = "USD"\ncalendar = "USNY"\n')
    sqlite_store.load_reference(tmp_path / "own.toml")
    sqlite_store.load_quotes(
        write_csv(tmp_path / "q.csv", "date,curve,tenor,value", [(MONDAY, "USD-SOFR", "1Y", "4%")])
    )
    terms = {"product": "commodity_swap", "underlying": "OIL", "quantity": 10_000, "fixed_price": 70}
    dates = {"start": "2025-04-01", "end": "2025-06-30"}
    sqlite_store.book(payer(**terms, **dates, convention=None, notional=None, rate=None))
    sqlite_store.set_limit("notional", "1m", book="RATES", **WHY)
    assert used(sqlite_store) == {"notional": 3 * 10_000 * 70}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"measure": "vega", "amount": 1, "book": "RATES"}, "measure"),
        ({"measure": "dv01", "amount": -1, "book": "RATES"}, "negative"),
        ({"measure": "dv01", "amount": "nan", "book": "RATES"}, "not a number"),
        ({"measure": "dv01", "amount": 1}, "either"),
        ({"measure": "dv01", "amount": 1, "book": "RATES", "counterparty": "BANK-A"}, "either"),
    ],
)
def test_a_bad_limit_writes_nothing(sqlite_store, arguments, said):
    with pytest.raises(RefusedError, match=said):
        sqlite_store.set_limit(**arguments, **WHY)
    assert sqlite_store.sequence == 1


def test_changes_are_held_and_approval_measures_the_limit_again(store, db):
    store.set_four_eyes(True, **WHY)
    with swapbook.open(db, user="checker") as checker:
        request_id = request_of(store.set_limit, "notional", "150m", book="RATES", **WHY)
        assert store.report("limits").empty
        assert checker.approval_changes(request_id).after.tolist() == ["150000000"]
        checker.approve(request_id)
        # Each is within the limit by itself.
        requests = [request_of(store.book, payer(name, counterparty=name)) for name in ("BANK-A", "BANK-B", "BANK-C")]
        checker.approve(requests[0])
        checker.approve(requests[1])
        assert items(store, "limit").amount.item() == 50e6
        checker.approve(request_of(store.approve_counterparties, "BANK-A", **WHY))
        with pytest.raises(RefusedError, match="not an approved counterparty"):
            checker.approve(requests[2])
        with pytest.raises(swapbook.HeldError) as held:
            store.increase("BANK-A", date=TUESDAY, notional="1m", **WHY)
        assert "is passed" in held.value.warnings[0]
        checker.approve(request_of(store.remove_limit, "notional", book="RATES", **WHY))
        assert items(store, "limit").empty


def test_limits_are_set_on_their_page_and_a_preview_warns(sqlite_store):
    add_users(sqlite_store)
    sqlite_store.book(payer())
    site = Site(sqlite_store)
    client = site.browser("operations-1")
    form = {"action": "set", "measure": "notional", "book": "RATES", "amount": "120m", "reason": "Policy"}
    assert client.post("/limits/limit", data=form).headers["location"] == "/limits"
    assert client.post("/limits/approved", data={"action": "approve", "name": "BANK-A", "why": "Policy"}).is_redirect
    assert "120,000,000.00" in client.get("/limits").text
    change = {"date": TUESDAY, "notional": "30m", "reason": "Agreed", "if_version": "1"}
    assert "130,000,000 is used" in client.post("/change/increase/SW-1", data=change).text
    answer = site.program("operations-1").post(
        "/api/v1/limits/set", json={**WHY, "measure": "notional", "amount": "1m", "book": "RATES"}
    )
    assert "is passed" in answer.json()["warnings"][0]
