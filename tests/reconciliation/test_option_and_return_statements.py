"""Statements of options, amortisers and total return swaps."""

import pytest

from tests.support.statements import breaks, cells, theirs

LOANS = """
[facilities.F]
currency = "USD"
commitment = "50m"
prepayment_order = "oldest_first"

[loans.A]
facility = "F"
amount = "40m"
start = 2025-03-03
end = 2031-03-03
frequency = "3M"
day_count = "30/360"
rate = "6%"
repayment = "bullet"
"""
HEADER = {"trade_date": "2025-03-17", "counterparty": "BANK-A", "book": "B", "convention": "USD-SOFR-OIS", "end": "3Y"}
OPTION = {"direction": "buy", "notional": "10m", "rate": "4.5%"}
SWAP = OPTION | {"direction": "receive", "spread": "10bp"}
RETURN = {"direction": "receive", "spread": "50bp", "initial_price": "99", "funding_base": "balance", "frequency": "3M"}
BOND = {"notional": "10m", "bond": "ACME-29", "entity": "ACME", "issue_size": "500m", "bond_maturity": "2029-10-01"}
TERMS = {
    "swaption": OPTION | {"option": "payer", "expiry": "1Y", "premium": "1000"},
    "cancellable_swap": SWAP | {"expiry": "1Y", "exercise_style": "european", "holder": "us"},
    "extendible_swap": SWAP | {"extended_end": "2Y", "holder": "us"},
    "cap": OPTION | {"frequency": "3M", "premium": "1000"},
    "collar": OPTION | {"floor_rate": "3%"},
    "digital_floor": OPTION | {"payout": "1%", "direction": "sell"},
    "index_amortising_swap": SWAP | {"amortisation_table": "2%:100% 6%:0%", "lockout": "1Y"},
    "balance_guaranteed_swap": SWAP | {"amortisation_table": "2%:12% 6%:1%", "pool": "POOL-7", "pool_share": "25%"},
    "tarn_swap": SWAP | {"gearing": "-2", "target": "9%"},
    "range_accrual_swap": SWAP | {"range_high": "5%", "coupon_day_count": "30/360"},
    "chooser_cap": OPTION | {"choices": 2, "premium": "1000"},
    "cms_swap": SWAP | {"index": "USD-SOFR-CMS-10Y", "gearing": "0.9"},
    "loan_trs": RETURN | {"facility": "F", "share": "25%"},
    "bond_trs": RETURN | BOND | {"coupon_rate": "6%", "coupon_frequency": "6M", "coupon_day_count": "30/360"},
}
TICKETS = {name: HEADER | {"trade_id": name, "product": name} | terms for name, terms in TERMS.items()}


@pytest.fixture
def store(sqlite_store, tmp_path):
    (tmp_path / "loans.toml").write_text(LOANS)
    sqlite_store.load_reference(tmp_path / "loans.toml")
    sqlite_store.book(list(TICKETS.values()))
    return sqlite_store


def test_each_is_found_by_its_terms_and_by_our_own_list(store, against, tmp_path):
    usual = {"notional": "10m", "calendar": "USNY", "payment_lag": 2, "business_day": "modified_following"}
    result = against(store, *(theirs(ticket, **usual) for ticket in TICKETS.values()))
    assert cells(result, "trade_id", "result", "matched_by") == [(n, "matched", "economics") for n in sorted(TICKETS)]

    listed = store.report("trades", date="2025-03-20")
    listed.to_csv(path := tmp_path / "trades.csv", index=False)
    assert listed.notional.tolist() == [1e7] * len(TICKETS)
    assert not breaks(store.reconcile_trades(path, counterparty="BANK-A", date="2025-03-20", side="ours", ids="ours"))


@pytest.mark.parametrize(
    ("column", "wrong"),
    [
        ("notional", "9m"),
        ("payment_lag", 0),
        ("spread", "7bp"),
        ("rate", "1%"),
        ("premium", "5"),
        ("entity", "OTHER"),
        ("gearing", "3"),
        ("target", "8%"),
    ],
)
def test_a_wrong_term_is_the_only_break(store, against, column, wrong):
    changed = [name for name, ticket in TICKETS.items() if column in ("notional", "payment_lag", *ticket)]
    rows = (theirs(one, their_id=name) | ({column: wrong} if name in changed else {}) for name, one in TICKETS.items())

    assert breaks(against(store, *rows)) == {(name, column) for name in changed}


def test_a_term_that_was_amended_on_a_leg_is_compared_with_the_leg_and_not_the_old_ticket(store, against):
    store.amend("tarn_swap", {"legs.1.target": "8%"}, reason="Keyed wrongly")

    for stated, is_break in (("8%", False), ("9%", True)):
        result = against(store, theirs(TICKETS["tarn_swap"], their_id="tarn_swap", target=stated))
        assert (("tarn_swap", "target") in breaks(result)) == is_break


def test_a_loan_swaps_notional_follows_the_balance_and_terminations(store, against):
    store.load_notices({"date": "2025-03-19", "subject": "A", "type": "prepayment", "amount": "8m"})
    store.terminate("loan_trs", date="2025-03-20", notional="2m", reason="Unwind")

    for stated, is_break in (("6m", False), ("8m", True), ("10m", True)):
        result = against(store, theirs(TICKETS["loan_trs"], their_id="loan_trs", notional=stated))
        assert (("loan_trs", "notional") in breaks(result)) == is_break
