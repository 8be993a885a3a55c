"""Trades are checked in lots, and what a field has read is remembered. Neither may change an answer."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from booking.new.submission import Submission, check, check_all
from products.core.errors import RefusedError
from products.reference.catalogue import Reference

SWAP = {
    **{"trade_id": "S", "trade_date": "2025-03-17", "counterparty": "BANK", "book": "RATES", "product": "swap"},
    **{"convention": "USD-SOFR-OIS", "direction": "pay", "notional": "10m", "end": "5Y", "rate": "4%"},
}


def written(**changes):
    return check(Submission("", SWAP | changes), Reference()).terms


def test_faults_of_different_steps_are_reported_in_the_order_of_the_rows():
    faults = {3: {"calendar": "NOWHERE"}, 4: {"end": "2020-01-01"}, 5: {"rate": "high"}, 61: {"notional": "0"}}
    rows = [Submission(f"row {n}", SWAP | {"trade_id": f"S{n}"} | faults.get(n, {})) for n in range(70)]
    problems = []
    good = [trade.terms["trade_id"] for trade in check_all(rows, Reference(), problems)]
    assert good == [f"S{n}" for n in range(70) if n not in faults]
    assert list(dict.fromkeys(problem.split(":")[0] for problem in problems)) == [f"row {n} (S{n})" for n in faults]


@pytest.mark.parametrize("notional", ["1000", "01000", "1k", 1000, Decimal("1E+3"), Decimal("1000.00")])
def test_an_amount_is_written_one_way(notional):
    assert written(notional=notional)["legs"][0]["notional"] == "1000"


def test_a_moment_is_written_as_its_date():
    assert written(trade_date=datetime.fromisoformat("2025-03-17T09:00"))["trade_date"] == "2025-03-17"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"notional": "10000000000001"}, "beyond the limit"),
        ({"notional": Decimal(10**13 + 1)}, "beyond the limit"),
        ({"trade_date": date(1979, 12, 31)}, "outside the supported dates"),
        ({"trade_date": []}, "is not a date"),
        ({"notional_steps": {date(2026, 3, 19): Decimal(-1)}}, "must not be negative"),
    ],
)
def test_values_that_need_no_parsing_are_still_checked(changes, message):
    with pytest.raises(RefusedError, match=message):
        written(**changes)
