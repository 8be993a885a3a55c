import csv

import pytest

from swapbook import RefusedError
from tests.support.credit import cds, flows_of, load_market

AUCTION = {"price": 30, "date": "2025-03-24", "settlement_date": "2025-03-25"}


def opened(store, folder, *tickets, names=("ACME",)):
    load_market(store, folder, "2025-03-17", "2025-03-28", names)
    store.book(*(tickets or [cds()]))
    store.eod("2025-03-17")
    return store


def types(store, trade_id="CDS-1"):
    return [type for type in store.report("events", trade=trade_id).type if type != "payment"]


def assert_books_balance(store, first="2025-03-17"):
    """Lifetime P&L is PV plus cash, and every close explains all of its P&L."""
    pnl, flows = store.report("pnl", from_date=first), store.report("cashflows")
    worth = store.report("marks").pv.sum() + flows[flows.status == "paid"].amount.sum()
    assert pnl.total.sum() == pytest.approx(worth, abs=0.05)
    assert pnl.unexplained.abs().max() < 0.01
    assert store.audit_verify().is_intact


def test_lehman_pays_at_the_auction_price_and_returns_the_overpaid_coupon(store, tmp_path, shared):
    facts = next(csv.DictReader((shared / "data/cds/credit_event_auctions.csv").read_text().splitlines()))
    name, auctioned, settled = facts["entity"], facts["auction_date"], facts["cash_settlement_date"]
    load_market(store, tmp_path, "2008-09-12", "2008-10-22", [name])
    store.book(cds(entity=name, trade_date="2008-02-04", end="2013-03-20"))
    store.eod("2008-09-12")

    store.credit_event(name, type="bankruptcy", date=facts["event_date"])
    store.eod(facts["event_date"])
    assert store.report("marks").pv[0] == pytest.approx(6_000_000 - 88_000, rel=2e-4)
    store.eod("2008-09-22")
    store.credit_auction(name, price=facts["final_price_pct"], date=auctioned, settlement_date=settled)
    store.eod(auctioned)
    assert store.report("pnl").credit_events[0] == pytest.approx(9_137_500 - 6_000_000, rel=5e-3)
    assert store.report("trades").status[0] == "live"
    store.eod(settled)

    # 20 June to 22 September was paid, and only the days through 15 September were owed.
    assert flows_of(store, "CDS-1", "2008-09-01") == [
        ("2008-09-22", "premium", -94_000),
        (settled, "premium", 6_000),
        (settled, "protection", 9_137_500),
    ]
    assert types(store) == ["booking", "credit_event", "credit_settlement"]
    assert (store.report("trades").status[0], store.report("marks").pv[0]) == ("terminated", 0)
    assert_books_balance(store, "2008-09-12")


def test_an_event_reaches_only_the_trades_whose_terms_cover_it(sqlite_store):
    store = sqlite_store
    store.book(
        cds("COVERED"),
        cds("DAY-60", trade_date="2025-05-17", direction="sell"),
        cds("DAY-61", trade_date="2025-05-18"),
        cds("ENDS-THAT-DAY", end="2025-03-18"),
        cds("FORWARD", start="2025-06-20"),
        cds("MATURED", end="2025-03-17"),
        cds("OTHER-NAME", entity="BOLT"),
        cds("SUB", seniority="subordinated"),
        cds("TERMINATED"),
        cds("TYPE", credit_events="bankruptcy"),
    )
    store.terminate("TERMINATED", date="2025-03-01", reason="Unwound")

    result = store.credit_event("acme", type="Failure to pay", date="2025-03-18", seniority="senior")

    assert {line.trade_id: line.notional for line in result.trades if line.is_covered} == {
        "COVERED": 10e6,
        "DAY-60": -10e6,
        "ENDS-THAT-DAY": 10e6,
    }
    reasons = {line.trade_id: line.reason for line in result.trades if not line.is_covered}
    words = {"DAY-61": "60 days", "FORWARD": "forward start", "MATURED": "matured on 2025-03-17"}
    words |= {"SUB": "subordinated", "TERMINATED": "terminated", "TYPE": "do not cover failure_to_pay"}
    assert reasons.keys() == words.keys()
    assert all(words[trade_id] in reason for trade_id, reason in reasons.items())
    events = store.report("events").query("type == 'credit_event'")
    assert set(events.trade_id.dropna()) == {*result.covered, "FORWARD"}
    assert events.recorded_at.nunique() == 1
    assert flows_of(store, "FORWARD", date="2025-03-19") == []


def test_an_event_learnt_after_its_settlement_is_trued_up_and_closed_days_stand(store, tmp_path):
    opened(store, tmp_path).eod("2025-03-21")
    closed = store.report("marks", date="2025-03-21")
    store.credit_event("ACME", type="bankruptcy", date="2025-03-03")
    store.credit_auction("ACME", price=30, date="2025-03-14", settlement_date="2025-03-19")
    store.eod("2025-03-24")

    # The coupon comes back, and the 74 days from 20 December through 3 March are paid instead.
    assert flows_of(store, "CDS-1", "2025-03-01") == [
        ("2025-03-20", "premium", -90_000),
        *(("2025-03-24", "adjustment", amount) for amount in (-74_000, 90_000, 7_000_000)),
    ]
    assert store.report("marks", date="2025-03-21").equals(closed)
    assert store.report("pnl").credit_events[0] > 7_000_000
    assert_books_balance(store)


def test_a_trade_that_has_matured_is_revived_by_an_event_within_its_life(sqlite_store, tmp_path):
    store = opened(sqlite_store, tmp_path, cds(end="2025-03-20"))
    store.eod("2025-03-21", from_date="2025-03-20")
    store.credit_event("ACME", type="bankruptcy", date="2025-03-18")
    store.credit_auction("ACME", **AUCTION)
    store.eod("2025-03-25", from_date="2025-03-24")

    assert flows_of(store, "CDS-1", "2025-03-20") == [
        ("2025-03-25", "premium", 2000),
        ("2025-03-25", "protection", 7e6),
    ]
    assert_books_balance(store)


def test_a_wrong_price_and_date_are_corrected_and_a_false_event_is_withdrawn(store, tmp_path):
    opened(store, tmp_path, cds(), cds("TWIN", entity="BOLT"), names=("ACME", "BOLT"))
    store.credit_event("ACME", type="bankruptcy", date="2025-03-18")
    store.credit_auction("ACME", **AUCTION)
    store.eod("2025-03-25")

    store.credit_auction("ACME", **AUCTION | {"price": 35}, correct=True, reason="Mistyped")
    store.credit_event("ACME", type="bankruptcy", date="2025-03-19", correct=True, reason="Filed after midnight")
    store.eod("2025-03-26")
    assert [amount for _, _, amount in flows_of(store, "CDS-1", "2025-03-25")] == [-500_000, -1000]

    with pytest.raises(RefusedError, match="Withdraw the auction first"):
        store.credit_event("ACME", withdraw=True, reason="Wrong name")
    store.credit_auction("ACME", withdraw=True, reason="Wrong name")
    assert store.credit_event("ACME", withdraw=True, reason="Wrong name").covered == ("CDS-1",)
    store.eod("2025-03-27")
    restored, untouched = store.report("pnl", from_date="2025-03-17").total
    assert restored == pytest.approx(untouched)
    assert set(store.report("trades").status) == {"live"}
    assert_books_balance(store)


def test_an_index_pays_a_defaulted_names_share_and_goes_on(sqlite_store, tmp_path):
    store, names = sqlite_store, ("ACME", "BOLT", "CRUX", "DYNE")
    (tmp_path / "index.toml").write_text(f"[credit_indices.QUAD]\nconstituents = {list(names)}")
    store.load_reference(tmp_path / "index.toml")
    opened(store, tmp_path, cds(product="cds_index", entity="QUAD", end="2025-06-20"), names=names)
    for name in ("ACME", "BOLT"):
        store.credit_event(name, type="bankruptcy", date="2025-03-21")
        store.credit_auction(name, **AUCTION)
    store.eod("2025-03-25", from_date="2025-03-24")

    settled = [flow for flow in flows_of(store, "CDS-1", "2025-03-20") if flow[0] == "2025-03-25"]
    assert sum(amount for _, _, amount in settled) == 2 * (1_750_000 - 500)
    assert flows_of(store, "CDS-1", "2025-03-25") == [("2025-06-20", "premium", -46_500)]
    assert store.report("trades")[["status", "outstanding"]].values.tolist() == [["live", 5e6]]
    assert store.report("marks").accrued[0] == pytest.approx(-3000)
    assert_books_balance(store)


def test_each_seniority_settles_at_its_own_auction(sqlite_store):
    store = sqlite_store
    store.book(cds(), cds("SUB", seniority="subordinated"))
    store.credit_event("ACME", type="bankruptcy", date="2025-03-18")
    assert store.credit_auction("ACME", **AUCTION).covered == ("CDS-1", "SUB")
    assert store.credit_auction("ACME", **AUCTION | {"price": 5}, seniority="subordinated").covered == ("SUB",)
    flows = store.report("cashflows", date="2025-03-24").query("kind == 'protection'")
    assert flows.amount.tolist() == [7e6, 9.5e6]


def test_protection_follows_amortisation_termination_and_novation(sqlite_store, tmp_path):
    store = opened(sqlite_store, tmp_path, cds(notional_steps="2025-03-20:8m"))
    store.terminate("CDS-1", date="2025-03-18", notional="5m", reason="Half unwound")
    store.credit_event("ACME", type="bankruptcy", date="2025-03-21")
    store.novate("CDS-1", to="BANK-B", date="2025-03-24", notional="1m", reason="Assigned")
    store.credit_auction("ACME", **AUCTION)
    store.eod("2025-03-25", from_date="2025-03-21")

    assert flows_of(store, "CDS-1", "2025-03-20") == [
        ("2025-03-25", "premium", -600),
        ("2025-03-25", "protection", 2.1e6),
    ]
    assert flows_of(store, "CDS-1-N1") == [("2025-03-25", "premium", -200), ("2025-03-25", "protection", 0.7e6)]
    assert "amortisation" in types(store)
    assert_books_balance(store)


def test_a_dated_amendment_leaves_the_upfront_and_earlier_coupons_alone(sqlite_store):
    sqlite_store.book(cds(end="2025-06-20", upfront="2%"))
    sqlite_store.amend("CDS-1", {"notional": "5m"}, effective="2025-03-01", reason="Reduced")
    assert [amount for _, _, amount in flows_of(sqlite_store, "CDS-1")] == [-200_000, 27_000, -90_000, -46_500]


def test_bad_rulings_are_refused_with_nothing_written(sqlite_store):
    store = sqlite_store
    store.book(cds(), cds("B", entity="BOLT"))
    store.credit_event("BOLT", type="bankruptcy", date="2025-03-18")
    store.credit_auction("BOLT", **AUCTION)
    entries = len(store.report("events"))
    event, auction, bankrupt = store.credit_event, store.credit_auction, {"type": "bankruptcy", "date": "2025-03-19"}
    refusals = [
        (event, "ACNE", bankrupt, "'ACNE'. Did you mean ACME"),
        (event, "ACME", bankrupt | {"type": "bankrupt"}, "ACME: type: .*Did you mean bankruptcy"),
        (event, "ACME", bankrupt | {"date": "soon"}, "date: 'soon' is not a date"),
        (event, "ACME", bankrupt | {"correct": True, "reason": "x"}, "has no credit event to change"),
        (event, "BOLT", bankrupt, "bankruptcy on 2025-03-18 already"),
        (event, "BOLT", bankrupt | {"correct": True}, "reason: is required"),
        (event, "BOLT", bankrupt | {"date": "2025-04-01", "correct": True, "reason": "x"}, "with no event"),
        (event, "BOLT", bankrupt | {"withdraw": True, "reason": "x"}, "no such credit event"),
        (event, "BOLT", {"date": "soon", "withdraw": True, "reason": "x"}, "date: 'soon' is not a date"),
        (auction, "ACME", AUCTION, "ACME: has no credit event on or before 2025-03-24"),
        (auction, "BOLT", AUCTION | {"price": 100.5}, "BOLT: price: 100.5 is outside 0 to 100"),
        (auction, "BOLT", AUCTION | {"price": -1}, "outside 0 to 100"),
        (auction, "BOLT", AUCTION | {"price": float("nan")}, "is not a number"),
        (auction, "BOLT", AUCTION | {"price": 31}, "at 30 on 2025-03-24"),
        (auction, "BOLT", AUCTION | {"settlement_date": "2025-03-21"}, "before the auction"),
    ]
    for method, entity, options, message in refusals:
        with pytest.raises(RefusedError, match=message):
            method(entity, **options)
    assert auction("BOLT", **AUCTION).action == "unchanged"
    assert event("ACME", **bankrupt, dry_run=True).covered == ("CDS-1",)
    assert len(store.report("events")) == entries


def test_the_command_says_which_trades_are_covered_and_why_not(cli, sqlite_store):
    sqlite_store.book(cds(), cds("CDS-2", end="2025-03-01"))
    done = cli("--db", "store.db", "credit-event", "ACME", "--type", "bankruptcy", "--date", "2025-03-18")
    assert done.out.splitlines()[1:] == [
        "CDS-1: covered, bought USD 10,000,000.00.",
        "CDS-2: not covered: it matured on 2025-03-01.",
    ]
    assert "bankruptcy" in cli("--db", "store.db", "audit", "history", "CDS-1").out
    assert cli("--db", "store.db", "credit-auction", "ACME", "--price", "8").status == 2
