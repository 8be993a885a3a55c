import json

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import day_of
from tests.families.caps.cap_world import ESTR, EURIBOR, TODAY, cap, figures, with_quotes
from tests.families.rates.quantlib_terms import Twins, ql_date, ql_schedule
from tests.families.rates.valuing import flows, market, pv
from valuation.market.curve import LogLinearCurve

START, END, SEASONED = "2024-05-15", "2031-05-15", {"trade_date": "2024-01-10", "start": "2024-05-15", "end": "7Y"}
NOTIONALS = [1e7] * 6 + [6e6] * 8
MODELS = {
    "bachelier": ({"CAPVOL:{}": {"5Y": 0.008}}, 0.008, ql.Normal, 0.0),
    "black": ({"BLACKCAPVOL:{}": {"5Y": 0.22, "shift": 0.02}}, 0.22, ql.ShiftedLognormal, 0.02),
}


def twins_with(model, index=EURIBOR):
    twins, (quotes, volatility, kind, shift) = Twins(TODAY, ESTR, EURIBOR), MODELS[model]
    surface = ql.ConstantOptionletVolatility(
        ql_date(TODAY), ql.TARGET(), ql.Following, volatility, ql.Actual365Fixed(), kind, shift
    )
    on = with_quotes(twins.market, {curve.format(index): values for curve, values in quotes.items()})
    return twins, on, ql.OptionletVolatilityStructureHandle(surface)


def euribor_leg(twins, **terms):
    schedule = ql_schedule(START, END, 6, "EUTA")
    return ql.IborLeg(NOTIONALS, schedule, twins.index[EURIBOR], ql.Actual360(), withIndexedCoupons=True, **terms)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("product", ["cap", "floor", "collar"])
def test_an_amortising_strip_with_stepped_strikes(product, model):
    twins, on, surface = twins_with(model)
    leg, strikes = euribor_leg(twins), [0.01] * 4 + [0.025] * 10
    theirs = ql.Collar(leg, strikes, [-0.005]) if product == "collar" else getattr(ql, product.title())(leg, strikes)
    engine = ql.BachelierCapFloorEngine if model == "bachelier" else ql.BlackCapFloorEngine
    theirs.setPricingEngine(engine(twins.handle[ESTR], surface))
    terms = {"rate": "1%", "rate_steps": "2026-05-15:2.5%", "notional_steps": "2027-05-15:6m", "model": model}
    ticket = cap(product, **SEASONED, **terms, **({"floor_rate": "-0.5%"} if product == "collar" else {}))

    assert pv(ticket, on) == pytest.approx(theirs.NPV(), abs=1e-4)
    assert pv(ticket | {"direction": "sell"}, on) == -pv(ticket, on)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("gearing", "spread"), [(1.0, 0.004), (1.5, -0.01), (-2.0, 0.06)])
def test_a_capped_and_floored_leg(gearing, spread, model):
    twins, on, surface = twins_with(model)
    theirs = euribor_leg(twins, gearings=[gearing], spreads=[spread], caps=[0.02] * 4 + [0.035], floors=[0.005])
    timing, unused = ql.BlackIborCouponPricer.Black76, ql.QuoteHandle(ql.SimpleQuote(1.0))
    ql.setCouponPricer(theirs, ql.BlackIborCouponPricer(surface, timing, unused, True))
    terms = {"gearing": gearing, "spread": spread, "bounds": "all_in", "cap_model": model, "floor_rate": "0.5%"}
    terms |= {"cap_rate": "2%", "cap_rate_steps": "2026-05-15:3.5%", "notional_steps": "2027-05-15:6m"}

    _, ours = flows(cap("swap", **SEASONED, **terms, direction="pay"), on)

    assert ours.amount == pytest.approx([coupon.amount() for coupon in theirs], abs=1e-6)


def test_the_figures_of_a_cap():
    twins, on, surface = twins_with("black")
    theirs = ql.Cap(euribor_leg(twins)[2:], [0.03])
    theirs.setPricingEngine(ql.BlackCapFloorEngine(twins.handle[ESTR], surface))
    normal = theirs.impliedVolatility(theirs.NPV(), twins.handle[ESTR], 0.01, 1e-12, 100, 1e-4, 0.1, ql.Normal)

    found = figures(cap(**SEASONED, rate="3%", notional_steps="2027-05-15:6m", model="black"), on)

    expected = {"at_the_money_strike": theirs.atmRate(twins.handle[ESTR].currentLink()), "implied_volatility": normal}
    assert found == pytest.approx(expected | {"implied_black_volatility": 0.22}, abs=1e-11)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("start", ["2025-01-15", "2026-01-15"], ids=["part fixed", "forward"])
def test_a_caplet_on_a_compounded_overnight_rate(start, model):
    twins, on, surface = twins_with(model, ESTR)
    end = start.replace("-01-", "-07-")
    coupon = ql.OvernightIndexedCoupon(ql_date(end), 1e7, ql_date(start), ql_date(end), twins.index[ESTR])
    strike = round(coupon.rate() + 0.0005, 4)
    capped = ql.CappedFlooredOvernightIndexedCoupon(coupon, strike)
    capped.setPricer(ql.BlackCompoundingOvernightIndexedCouponPricer(surface))
    ticket = cap(convention="EUR-ESTR-OIS", trade_date="2025-01-10", start=start, end=end, rate=strike, model=model)

    (ours,) = flows(ticket, on)

    assert ours.amount[0] > 1000
    assert ours.amount[0] == pytest.approx(coupon.amount() - capped.amount(), abs=1e-4)


def test_flavells_caplet_and_floorlet(shared):
    cases = json.loads((shared / "products/amortising_credit_fx_options.json").read_text())
    case = next(case for case in (cases["cases"] if isinstance(cases, dict) else cases) if "10.2-caplet" in case["id"])
    given, index, start = case["inputs"], "EUR-EURIBOR-3M", day_of("2009-08-06")
    today = start - 2 - given["expiry_days"]
    days = np.array([start, start + given["accrual_days"]])
    curve = LogLinearCurve(today, days, np.log([given["df_start"], given["df_end"]]))
    # The book's option time is ACT/360, and ours is ACT/365F.
    quotes = {f"BLACKCAPVOL:{index}": {"2Y": given["volatility"] * (365 / 360) ** 0.5}}
    on = market(today, quotes, curves={index: curve, ESTR: curve})
    terms = {"trade_date": "2008-02-04", "convention": index, "start": "2009-08-06", "end": "3M", "model": "black"}

    values = [pv(cap(option, **terms, notional=given["notional"], rate="3%"), on) for option in ("cap", "floor")]

    assert values == pytest.approx([case["recomputed"]["caplet"], case["recomputed"]["floorlet"]], abs=1e-3)
    assert values[0] == pytest.approx(case["expected"]["caplet"], abs=case["tolerance"]["caplet"])
    assert values[1] == pytest.approx(case["corrected"]["floorlet"], abs=case["tolerance"]["floorlet"])
    forward = curve.forward(days[:1], days[1:], given["day_basis"])[0]
    swaplet_bp = 1e4 * (values[1] - values[0]) / given["notional"]  # by parity, a floorlet less a caplet
    for name, ours in (("forward", forward), ("swaplet_bp", swaplet_bp)):
        assert ours == pytest.approx(case["expected"][name], abs=case["tolerance"][name])
