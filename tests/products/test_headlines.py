"""The terms by which people know a trade, and the typed accessors that say the same."""

import pytest

from products.headline import headline
from products.packing import valuation_currency
from products.reference.catalogue import Reference
from products.registry import read_ticket
from products.trade import Trade, trade_of

HEADER = {"trade_id": "T-1", "trade_date": "2025-03-13", "counterparty": "BANK-A", "book": "TEST", "notional": "10m"}
SWAP = {"convention": "USD-SOFR-OIS", "direction": "pay", "start": "2025-03-17", "end": "2030-03-17", "rate": "4%"}
FX = {"convention": "EURUSD", "direction": "buy", "fx_rate": "1.1", "end": "2025-09-17"}
BOND = {"bond": "B", "bond_maturity": "2029-09-15", "initial_price": "99", "package": "par", "spread": "1%"}
COUPON = {"coupon_rate": "5%", "coupon_frequency": "6M", "coupon_day_count": "30/360"}
TICKETS = {
    "swap": SWAP,
    "extendible_swap": SWAP | {"holder": "us", "extended_end": "2Y"},
    "cancellable_swap": SWAP | {"holder": "us", "expiry": "2Y", "exercise_style": "european"},
    "asset_swap": SWAP | BOND | COUPON | {"rate": None, "end": None},
    "cross_currency_swap": SWAP | {"convention": "EUR-USD-XCCY", "fx_rate": "1.1", "rebalanced_leg": "first"},
    "fx_swap": FX | {"start": "2025-03-17", "near_fx_rate": "1.09"},
    "fx_option": FX | {"option": "call", "expiry": "2025-09-15", "premium": "1k", "premium_date": "2025-03-17"},
}


def trade(product, **changes):
    ticket = HEADER | {"product": product} | TICKETS[product] | changes
    return trade_of(read_ticket({name: value for name, value in ticket.items() if value}), Reference())


@pytest.mark.parametrize(
    ("product", "expected"),
    [
        ("swap", ("USD", 1e7, 0.04, "2025-03-17", "2030-03-17")),
        ("extendible_swap", ("USD", 1e7, 0.04, "2025-03-17", "2030-03-17")),
        ("asset_swap", ("USD", 1e7, 0.05, "2025-03-17", "2029-09-15")),
        ("cross_currency_swap", ("USD", 1.1e7, 0.04, "2025-03-17", "2030-03-17")),
        ("fx_swap", ("EUR", 1e7, None, "2025-03-17", "2025-09-17")),
        ("fx_option", ("EUR", 1e7, None, "2025-03-17", "2025-09-17")),
    ],
)
def test_each_kind_of_leg_gives_its_trades_size_rate_and_term(product, expected):
    assert headline(trade(product).serialised()) == expected


@pytest.mark.parametrize(("left", "end"), [("0", "2027-03-17"), ("4m", "2030-03-17")])
def test_only_a_full_cancellation_brings_the_end_forward(left, end):
    exercise = {"date": "2027-03-15", "right": "cancel", "periods_from": "2027-03-17", "before": "10m", "after": left}

    cancelled = Trade.read(trade("cancellable_swap").serialised() | {"exercises": [exercise]})

    assert headline(cancelled.serialised()).end == end


def test_a_fee_gives_a_trade_neither_its_first_leg_nor_its_currency():
    terms = trade("cross_currency_swap", fee="5k", fee_date="2025-03-17").serialised()
    *swap, fee = terms["legs"]

    with_fees = Trade.read(terms | {"legs": [fee, *swap, fee]})

    assert fee["currency"] == "EUR"
    assert with_fees.first_leg is with_fees.legs[1]
    assert with_fees.valuation_currency == valuation_currency(with_fees.serialised()) == "USD"
