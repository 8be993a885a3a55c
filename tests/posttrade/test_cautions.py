"""Changes that are allowed, or look it, but would surprise their author."""

import pytest

from swapbook import RefusedError
from tests.support.credit import cds
from tests.support.synthetic import fixings_file, quotes_file, swap

WHY = {"reason": "test"}


@pytest.fixture
def defaulted(sqlite_store):
    sqlite_store.book(cds())
    sqlite_store.credit_event("ACME", type="bankruptcy", date="2025-04-01")
    sqlite_store.credit_auction("ACME", price=25, date="2025-07-10", settlement_date="2025-07-15")
    return sqlite_store


@pytest.fixture
def closed(sqlite_store, tmp_path):
    sqlite_store.load_fixings(fixings_file(tmp_path, "2024-09-01", "2025-03-31"))
    sqlite_store.load_quotes(quotes_file(tmp_path, "2025-03-20", "2025-03-21"))
    sqlite_store.set_controls(off_market_amount="1m", **WHY)  # these tests terminate with no fee
    sqlite_store.book(swap())
    sqlite_store.eod("2025-03-20")
    return sqlite_store


@pytest.mark.parametrize("day", ["2025-04-02", "2025-07-11"])
def test_protection_cannot_be_added_after_the_default(defaulted, day):
    with pytest.raises(RefusedError, match="not settled"):
        defaulted.increase("CDS-1", date=day, notional="5m", **WHY)


def test_terminating_before_settlement_names_the_protection_given_up(defaulted):
    (warning,) = defaulted.terminate("CDS-1", date="2025-07-11", **WHY).warnings
    assert "protection of USD 7,500,000.00 due 2025-07-15" in warning


def test_terminating_inside_the_payment_lag_names_the_coupons_given_up(closed):
    (warning,) = closed.terminate("SW-1", date="2025-03-17", dry_run=True, **WHY).warnings
    assert "interest of USD 106,250.00 due 2025-03-19" in warning  # 90 days at 4.25%
    assert closed.terminate("SW-1", date="2025-03-19", **WHY).warnings == ()


def test_the_same_termination_twice_is_pointed_out(closed):
    first, second = (closed.terminate("SW-1", date="2025-03-21", notional="2m", **WHY) for _ in range(2))
    assert (len(first.warnings), "is the same termination" in second.warnings[0]) == (0, True)


def test_a_back_dated_part_collects_its_share_when_the_parent_gives_it_up(closed):
    closed.novate("SW-1", to="BANK-B", date="2025-02-03", notional="4m", **WHY)
    closed.eod("2025-03-21")

    payments = closed.report("payments", from_date="2025-03-19").query("pay_date <= '2025-03-21'")
    to_new_party = payments[payments.counterparty == "BANK-B"]
    assert to_new_party.pay_date.tolist() == ["2025-03-21"]
    assert payments[payments.pay_date == "2025-03-21"].amount.sum() == pytest.approx(0, abs=0.021)
    assert closed.report("pnl").unexplained.abs().max() == 0


def test_dates_and_prices_that_are_probably_mistyped_are_questioned(defaulted):
    with pytest.raises(RefusedError, match="in the future"):
        defaulted.credit_event("ACME", type="failure_to_pay", date="2092-05-02")
    result = defaulted.credit_auction(
        "ACME", price="0.25", date="2025-07-10", settlement_date="2025-07-19", correct=True, **WHY
    )
    assert ["99.75%" in result.warnings[0], "Saturday" in result.warnings[1]] == [True, True]


def test_a_payment_far_beyond_the_last_close_cannot_have_settled(closed):
    with pytest.raises(RefusedError, match="cannot have settled"):
        closed.payment("settled", date="2026-03-19")
