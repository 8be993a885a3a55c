"""The day of the month on which a bond pays, in both products that hold one."""

import pytest

from products.core.dates.days import iso
from products.core.errors import RefusedError
from tests.families.asset_swaps.test_asset_swaps import PACKAGE
from tests.families.bonds.bond_world import market_on, trs
from tests.families.rates.valuing import pricer, terms_of

BOND = {"notional": "100m", "coupon_rate": "4%", "coupon_frequency": "6M", "coupon_day_count": "ACT/ACT ICMA"}
BOND |= {"trade_date": "2025-10-13", "start": "2025-10-15", "convention": "EUR-EURIBOR-3M", "direction": "receive"}
both = pytest.mark.parametrize("swap", [PACKAGE | BOND, trs(end="2027-01-15") | BOND], ids=["asset_swap", "bond_trs"])


def first_coupons(ticket):
    """A whole coupon is 2m. Nothing else that is received comes near it."""
    received = [
        (iso(day), round(amount, 2))
        for _, flows in pricer(ticket).flows(market_on("2025-10-13"))
        if flows.end is not None and flows.kind in ("interest", "coupon")
        for day, amount in zip(flows.end, flows.amount, strict=True)
        if amount > 0
    ]
    return sorted(received)[:2]


@both
@pytest.mark.parametrize(
    ("first", "maturity", "roll", "ends"),
    [
        ("2023-08-31", "2030-02-28", None, ("2026-02-28", "2026-08-31")),
        ("2023-08-28", "2030-02-28", None, ("2026-02-28", "2026-08-28")),
        ("2023-08-15", "2030-06-10", None, ("2026-02-15", "2026-08-15")),
        (None, "2030-06-30", "eom", ("2025-12-31", "2026-06-30")),
        (None, "2030-06-30", 30, ("2025-12-30", "2026-06-30")),
    ],
)
def test_coupons_keep_the_bonds_cycle(swap, first, maturity, roll, ends):
    dates = {"issue_date": first and "2023-02-28", "first_coupon_date": first, "coupon_roll": roll}
    ticket = swap | {"bond_maturity": maturity} | {name: value for name, value in dates.items() if value}
    assert first_coupons(ticket) == [(end, 2_000_000) for end in ends]


@both
@pytest.mark.parametrize(
    "bond",
    [
        {"bond_maturity": "2030-06-30"},
        {"bond_maturity": "2030-06-30", "issue_date": "2023-02-01", "first_coupon_date": "2023-06-30"},
        {"bond_maturity": "2030-02-28", "coupon_frequency": "1Y"},  # 2028 is a leap year
    ],
)
def test_a_short_months_end_needs_its_roll(swap, bond):
    with pytest.raises(RefusedError, match=r"coupon_roll: .* Give eom"):
        terms_of(swap | bond)


@both
def test_no_roll_is_needed_where_it_changes_nothing(swap):
    assert first_coupons(swap | {"bond_maturity": "2030-06-30", "coupon_frequency": "1Y"})[0] == ("2026-06-30", 4e6)
