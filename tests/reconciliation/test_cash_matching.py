from decimal import Decimal

import pytest

from tests.support.statements import cells, write_rows
from tests.support.synthetic import fixings_file, quotes_file, swap

DAY = "2025-03-19"
FEES = {"A1": ("BANK-A", 700), "A2": ("BANK-A", -200), "B1": ("BANK-B", 500)}
A, B = (500, "Bank A"), (500, "BANK-B")


def with_fees(store):
    dates = {"trade_date": "2025-03-17", "start": "2025-06-18", "fee_date": DAY}
    store.book([swap(name, counterparty=party, fee=fee, **dates) for name, (party, fee) in FEES.items()])
    store.sweep(DAY)
    return store


@pytest.fixture
def bank(tmp_path):
    def reconcile(store, *lines, date=DAY, **options):
        names = "amount", "counterparty", "date", "description"
        rows = [{"date": DAY, "currency": "USD"} | dict(zip(names, line, strict=False)) for line in lines]
        return store.reconcile_cash(write_rows(tmp_path / "bank.csv", rows), date=date, **options)

    return reconcile


def problems(result):
    rows = cells(result, "result", "field", "counterparty")
    return sorted((field or outcome, party or "") for outcome, field, party in rows if outcome != "matched")


def test_only_what_surely_matches_is_settled(sqlite_store, bank):
    store, late = with_fees(sqlite_store), {"date": "2025-03-20", "from_date": DAY}
    cases = [
        ([A, B], {}, [], "AB"),
        ([(700, "BANK-A"), (-200, "BANK-A"), B], {}, [], "AB"),
        ([(450, "BANK-A"), (50, "BANK-A"), B], {}, [], "AB"),
        ([(500,), (500,)], {}, [], "AB"),
        ([(700,), (-200,), (500,)], {}, [], "AB"),
        ([(500, "", DAY, "swap B1")], {}, [("only_ours", "BANK-A")], "B"),
        ([(500,)], {}, [("only_ours", "BANK-A"), ("only_ours", "BANK-B"), ("only_theirs", "")], ""),
        ([(700, "BANK-A"), B], {}, [("only_ours", "BANK-A")], "B"),
        ([A, A], {}, [("counterparty", "BANK-B")], "A"),
        ([A, (500, "Stationers")], {}, [("counterparty", "BANK-B")], "A"),
        ([A, B, B], {}, [("only_theirs", "BANK-B")], "AB"),
        ([A, B, (-500, "BANK-B")], {}, [("only_theirs", "BANK-B")], "A"),
        ([A, (-500, "BANK-B")], {}, [("amount", "BANK-B")], "A"),
        ([A, (499.99, "BANK-B")], {}, [("amount", "BANK-B")], "A"),
        ([A, (499.99, "BANK-B")], {"amount_tolerance": "0.01"}, [], "AB"),
        ([A, (*B, "2025-03-20")], late, [("date", "BANK-B")], "A"),
        ([A, (*B, "2025-03-20")], late | {"date_tolerance": 1}, [], "AB"),
    ]
    for lines, options, expected, settled in cases:
        result = bank(store, *lines, settle=True, dry_run=True, **options)

        assert (problems(result), "".join(net.counterparty[-1] for net in result.settled)) == (expected, settled), lines


def test_a_payment_is_awaited_until_it_comes_and_is_paid_only_once(store, bank):
    with_fees(store)
    assert problems(bank(store, A, settle=True)) == [("only_ours", "BANK-B")]
    assert problems(bank(store, A, settle=True)) == [("only_ours", "BANK-B")]
    assert store.report("payments").status.tolist() == ["settled", "due"]

    result = bank(store, (*A, "2025-03-20"), (*B, "2025-03-20"), date="2025-03-20", date_tolerance=1, settle=True)

    assert (problems(result), result.mended) == ([("only_theirs", "BANK-A")], 1)
    assert store.report("payments").status.tolist() == ["settled", "settled"]


def test_nothing_is_settled_unless_asked(sqlite_store, bank):
    assert not bank(with_fees(sqlite_store), A, B).needs_attention
    assert set(sqlite_store.report("payments").status) == {"due"}


def test_coupons_and_later_adjustments_match_leg_by_leg_or_net(sqlite_store, bank, tmp_path):
    store = sqlite_store
    store.load_fixings(fixings_file(tmp_path, "2024-09-13", "2025-03-20"))
    store.load_quotes(quotes_file(tmp_path, DAY, "2025-03-20"))
    store.book(swap("A"), swap("B", rate="3%"))
    store.eod(DAY)
    store.amend("A", {"rate": "4.3%"}, reason="Mistyped")
    store.eod("2025-03-20")
    flows = store.report("cashflows").query("'2025-03-19' <= pay_date <= '2025-03-20'")
    gross = [(Decimal(f"{flow.amount:.2f}"), "", flow.pay_date) for flow in flows.itertuples()]

    result = bank(store, *gross, date="2025-03-20", settle=True)

    assert (problems(result), len(result.settled), len(gross)) == ([], 2, 6)
    # The rounded coupons on 10m for 91 and 90 days, at 4.3% less those at 4.25%.
    assert result.settled[1].amount == Decimal("108694.44") - Decimal("107430.56") + 107_500 - 106_250


def test_a_very_late_payment_stays_one_break_until_it_is_tolerated(sqlite_store, bank):
    bank(with_fees(sqlite_store), A)

    def late(**options):
        return bank(sqlite_store, (*B, "2025-04-22"), date="2025-04-22", **options)

    assert problems(late()) == problems(late()) == [("date", "BANK-B")]
    assert problems(late(date_tolerance=30)) == []
    assert sqlite_store.breaks().empty
