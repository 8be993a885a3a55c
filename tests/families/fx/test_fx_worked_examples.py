"""The examples of chapter 9 of Flavell, Swaps and Other Derivatives, at the tolerances of their printed figures."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

from products.core.dates.days import day_of
from products.reference.catalogue import Reference, normalised
from tests.families.fx.fx_world import flows_of, forward, market_on, pv, terms_of, xccy
from valuation.market.curve import LogLinearCurve
from valuation.market.fx import forward_rates, spot_rate

SPOT = "2008-02-06"  # gives the book's day counts


def _cases(node):
    if isinstance(node, dict) and "id" in node:
        yield node
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from _cases(inner)


@pytest.fixture
def example(shared):
    cases = json.loads((shared / "products" / "amortising_credit_fx_options.json").read_text())
    return lambda name: next(case for case in _cases(cases) if case["id"] == f"flavell-{name}")


def assert_reproduces(case, **ours):
    assert ours.keys() == case["expected"].keys()
    for name, value in ours.items():
        assert value == pytest.approx(case["expected"][name], abs=case["tolerance"][name]), name


def as_in_the_book():
    """Values are as of the spot date, rates are ACT/360, nothing is paid late, and there are no holidays."""
    bodies = {("calendars", "WEEKDAYS"): {}}
    for code in ("USD", "JPY", "ZAR"):
        money = {"minor_unit": 0 if code == "JPY" else 2, "pip_decimals": 2, "fx_spot_lag": 0}
        bodies["currencies", code] = {**money, "calendar": "WEEKDAYS", "discount_curve": code}
        index = {"currency": code, "calendar": "WEEKDAYS", "day_count": "ACT/360"}
        bodies["indices", code] = index | {"curve_convention": code}
        legs = [{"kind": "fixed"}, {"kind": "overnight", "index": code}]
        terms = {"currency": code, "frequency": "1Y", "day_count": "ACT/360"}
        bodies["conventions", code] = {"spot_lag": 0, "calendar": "WEEKDAYS", "terms": terms, "legs": legs}
    return Reference({key: normalised(key[0], body) for key, body in bodies.items()})


def book_market(quotes, curves=None, day=SPOT, fixings=None):
    return market_on(day, (), quotes, curves, fixings, as_in_the_book())


def curve(day, discounts):
    return LogLinearCurve(day_of(day), day_of(day) + np.array(list(discounts)), np.log(list(discounts.values())))


def trade(*legs):
    return {"trade_id": "T", "trade_date": SPOT, "currency": "USD", "legs": list(legs)}


def fixed_leg(currency, notional, rate, years=5, **terms):
    leg = {"kind": "fixed", "direction": "receive" if notional > 0 else "pay", "currency": currency}
    leg |= {"notional": f"{abs(notional):.6f}", "rate": f"{rate:.10f}", "start": SPOT, "end": f"{2008 + years}-02-06"}
    return leg | {"frequency": "1Y", "day_count": "ACT/360", "calendar": "WEEKDAYS"} | terms


def cash(currency, amount, day):
    direction = "receive" if amount > 0 else "pay"
    return {
        "kind": "payment",
        "direction": direction,
        "currency": currency,
        "amount": f"{abs(amount):.2f}",
        "date": day,
    }


def test_forwards_by_interest_parity_and_the_skew_of_quoted_forwards(example):
    case = example("9.2-fx-forward-skew")
    given, tenors = case["inputs"], ("3M", "6M", "1Y")
    days, spot = day_of(SPOT) + np.array(given["days"]), {"spot": given["spot"]}
    deposits = {
        code: {f"DEP:{tenor}": rate for tenor, rate in zip(tenors, given[f"{code.lower()}_rates"], strict=True)}
        for code in ("USD", "JPY")
    }
    points = {t: 100 * (quoted - given["spot"]) for t, quoted in zip(tenors, given["quoted_forwards"], strict=True)}
    quoted = book_market(deposits | {"USDJPY": spot | points})
    no_basis = book_market(deposits | {"USDJPY": spot}, {"JPY-USD-BASIS": quoted.curve("JPY")})

    implied, own = (
        quoted.discount_curve("JPY", c).forward(np.full(3, day_of(SPOT)), days, 360) for c in ("USD", "JPY")
    )

    assert_reproduces(
        case,
        theoretical_forwards=forward_rates(no_basis, "USD", "JPY", days),
        implied_jpy_rates=implied,
        skew_bp=(implied - own) * 1e4,
    )


def test_each_change_to_a_swapped_bond_costs_margin(example):
    case = example("9.4-bond-swap-margin")
    given, late = case["inputs"], "2008-03-05"
    rand, annual = given["zar_principal"], {"day_count": "30/360", "business_day": "unadjusted"}

    def market_with(usd, zar):
        ends = {"USD": (given["usd_df_4_weeks"], usd), "ZAR-USD-BASIS": (given["zar_df_4_weeks"], zar)}
        curves = {name: curve(SPOT, {28: near, 1827: far}) for name, (near, far) in ends.items()}
        return book_market({"USDZAR": {"spot": given["spot_zar_per_usd"]}}, curves)

    def annuity(market, code):
        return pv(market, trade(fixed_leg(code, 100, 0.01, **annual))) * spot_rate(market, "USD", code)

    # The book prints annuities, not curves.
    usd = brentq(lambda far: annuity(market_with(far, 0.5), "USD") - given["usd_annuity"], 0.1, 1)
    market = market_with(usd, brentq(lambda far: annuity(market_with(usd, far), "ZAR") - given["zar_annuity"], 0.1, 1))
    dollars = rand * spot_rate(market, "ZAR", "USD")

    def margin_bp(*legs, on=dollars):
        return pv(market, trade(*legs)) / pv(market, trade(fixed_leg("USD", on, 1e-4, **annual)))

    discount = cash("ZAR", rand * (1 - given["net_issue_price"]), late)
    early_usd = 1e4 / annuity(market, "USD") + margin_bp(cash("USD", -dollars, late))
    delayed_zar = 1e4 / annuity(market, "USD") + margin_bp(cash("ZAR", -rand, late))
    assert_reproduces(
        case,
        usd_principal=dollars,
        conversion_factor=margin_bp(fixed_leg("ZAR", rand, 1e-4, **annual)),
        base_margin_bp=margin_bp(
            fixed_leg("ZAR", rand, given["annual_swap_rate"], **annual),
            fixed_leg("ZAR", -rand, given["bond_coupon"], **annual),
        ),
        delayed_exchange_cost_bp=delayed_zar - early_usd,
        early_usd_cost_bp=early_usd,
        issue_discount_cost_zar=pv(market, trade(discount)) * spot_rate(market, "USD", "ZAR"),
        issue_discount_cost_bp=margin_bp(discount, on=given["usd_target"]),
    )


def test_a_long_dated_forward_and_the_par_swaps_that_replicate_its_dollars(example):
    case = example("9.6-long-dated-fx-forward")
    given, maturity = case["inputs"], "2013-02-06"
    rates = dict(enumerate(given["usd_annual_swap_rates"], 1))
    quotes = {"USD": {f"{years}Y": rate for years, rate in rates.items()}, "USDJPY": {"spot": given["spot"]}}
    market = book_market(quotes, {"JPY-USD-BASIS": curve(SPOT, {1827: given["jpy_basis_adjusted_df_5y"]})})
    outright = {"trade_date": SPOT, "convention": "USDJPY", "end": "5Y", "notional": 10**6, "collateral": "USD"}

    def yearly(kind, years, notional):
        leg = fixed_leg("USD", notional, rates[years], years, final_exchange=True)
        return list(flows_of(market, trade(leg), kind, "USD").values())

    owed, principals, coupons = [0, 0, 0, 0, given["usd_amount"]], {}, {}
    for years in range(5, 0, -1):
        per_million = yearly("interest", years, 1e6)[-1] + yearly("principal", years, 1e6)[-1]
        principals[years] = 1e6 * owed[years - 1] / per_million
        coupons[years] = yearly("interest", years, principals[years])
        owed = [amount - coupon for amount, coupon in zip(owed, coupons[years], strict=False)]
    borrowed = pv(market, trade(cash("USD", given["usd_amount"], maturity)))

    assert sum(principals.values()) == pytest.approx(borrowed, abs=0.01)
    assert_reproduces(
        case,
        forward=brentq(lambda rate: pv(market, forward(**outright, fx_rate=f"{rate:.8f}")), 80, 110, xtol=1e-6),
        principal_5y=principals[5],
        year4_interest=coupons[5][3],
        principal_4y=principals[4],
        net_borrowing=borrowed,
        jpy_spot_amount=borrowed * spot_rate(market, "USD", "JPY"),
        year1_interest=yearly("interest", 1, borrowed)[0],
        year1_swap_deficit=sum(paid[0] for paid in coupons.values()) - yearly("interest", 1, borrowed)[0],
    )


RESET = "2009-02-06"


def yen_swap(given, **terms):
    """We receive the yen interest. The FX rate fixes on the day of the rebalancing."""
    ticket = {"trade_date": SPOT, "start": SPOT, "end": "5Y", "frequency": "1Y", "payment_lag": 0, "spread": None}
    ticket |= {"direction": "pay", "notional": int(given["usd_principal"]), "fx_rate": given["initial_spot"]}
    written = terms_of(xccy(**ticket, convention="USD-JPY-XCCY", **terms), as_in_the_book())
    if "fx_link" in written["legs"][1]:
        written["legs"][1]["fx_link"]["fixing_lag"] = 0
    return written | {"currency": "USD", "collateral": "USD"}


def reset_market(given, basis_adjusted_discount=0.95):
    ends = {"USD": 0.87, "JPY": 0.95, "JPY-USD-BASIS": basis_adjusted_discount}
    curves = {name: curve(RESET, {1461: discount}) for name, discount in ends.items()}
    spot = given["new_spot"]
    return book_market({"USDJPY": {"spot": spot}}, curves, RESET, {"USDJPY": {RESET: spot}})


def test_rebalancing_a_swap_with_no_margin_pays_out_its_whole_value(example):
    case = example("9.7-ccs-rebalance")
    given, market = case["inputs"], reset_market(case["inputs"])
    constant, rebalanced = yen_swap(given), yen_swap(given, rebalanced_leg="second")

    yen_leg = pv(market, constant | {"legs": constant["legs"][1:]})

    assert_reproduces(case, jpy_leg_in_usd=yen_leg, net_value_usd=pv(market, constant))
    assert flows_of(market, rebalanced, "principal", "JPY")[RESET] == 1_163_100_000
    assert pv(market, rebalanced) == pytest.approx(0, abs=1e-4)


def test_a_value_neutral_payment_allows_for_the_margin_and_the_basis(example):
    case = example("9.7-ccs-rebalance-with-margin")
    given, margin = case["inputs"], {"second_spread": "4.5bp"}
    yen_leg = yen_swap(given, **margin)
    yen_leg |= {"legs": yen_leg["legs"][1:]}
    in_yen = yen_leg | {"currency": "JPY"}
    # The book prints the leg's value, not its curve.
    market = reset_market(
        given, brentq(lambda far: pv(reset_market(given, far), in_yen) - given["jpy_leg_pv_before"], 0.9, 1)
    )

    def received(settlement):
        swap = yen_swap(given, rebalanced_leg="second", rebalancing_settlement=settlement, **margin)
        return flows_of(market, swap, "principal", "JPY")[RESET]

    assert_reproduces(
        case,
        principal_change_jpy=received("principal"),
        jpy_leg_in_usd=pv(market, yen_leg),
        net_receipt_jpy=received("value_neutral"),
    )
