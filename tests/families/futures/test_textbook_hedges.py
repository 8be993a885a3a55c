"""Flavell's Eurodollar hedges (Swaps and Other Derivatives, chapter 2) and a lecture's strip, through their margin."""

import numpy as np
import pytest

from products.core.dates.days import day_of
from products.reference.catalogue import Reference
from tests.families.rates.textbook import TEXTBOOK, Case
from tests.families.rates.valuing import flows, market, priced

_RULES = {"index": "LIBOR-3M", "method": "fixing", "point_value": 2500, "price_decimals": 4}
EURODOLLARS = Reference(TEXTBOOK.own | {("series", "ED"): {"kind": "future", "currency": "USD", "contract": _RULES}})
DAY = "2008-02-04"


def sale(expiry, price, quantity):
    terms = {"product": "future", "trade_date": DAY, "contract": f"ED:{expiry[:7]}", "direction": "sell"}
    return terms | {"quantity": quantity, "trade_price": price}


def margin(expiry, price, quantity, move_bp):
    on = market(DAY, fixings={f"ED:{expiry[:7]}": {day_of(DAY): price + move_bp / 100}}, reference=EURODOLLARS)
    return flows(sale(expiry, price, quantity), on)[0].amount[0]


def test_the_margin_on_a_swaps_hedge(shared):
    case = Case(shared, "rates_and_markets", "mm_swap_cash_discounting")
    strip = zip(
        case.inputs["futures_prices"].items(), (47, 99, 99, 55), case.inputs["futures_price_shift_bp"], strict=False
    )
    case.check(shift_futures_margin=sum(margin(*contract, sold, move) for contract, sold, move in strip))


def test_the_margin_on_an_fras_hedge_in_a_twist(shared):
    case = Case(shared, "rates_and_markets", "fra_from_futures")
    prices, twist = case.inputs["futures_prices"].items(), case.inputs["twist_rate_shift_bp"]
    each = [margin(*contract, 1, -twist[month]) for contract, month in zip(prices, ("mar", "jun"), strict=True)]
    # The book leaves its 100 contracts unrounded. The FRA starts 48 days into the 91 between the two.
    ours = np.array(each) * 100 * np.array([43, 48]) / 91
    assert ours == pytest.approx(case.expected["twist_pnl_mar_jun_fra_net"][:2], abs=1)


def test_the_size_of_a_strip_for_a_dv01(shared):
    case = Case(shared, "amortising_credit_fx_options", "lecture-dv01-futures-hedge")
    on = market(DAY, {"LIBOR-3M": {"FUT:2008-06": 97.41}}, reference=EURODOLLARS)
    dv01 = round(priced(sale("2008-06", 97.41, 1), on)["dv01"], 6)
    contracts = case.inputs["target_dv01"] / dv01
    case.check(futures_dv01=dv01, contracts=contracts, contracts_per_maturity=contracts / case.inputs["strip_length"])
