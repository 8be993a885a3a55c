"""Cross-currency swaps and FX curves, against QuantLib's own instruments on the same discount factors."""

import random
from itertools import permutations

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import day_of, iso
from tests.families.fx.fx_world import RATES, REFERENCE, SPOTS, flows_of, level, market_on, pv, xccy
from valuation.market.curve import LogLinearCurve
from valuation.market.fx import forward_rates

TODAY = "2025-03-10"
NODES = day_of(TODAY) + np.array([200, 900, 4000])
CALENDARS = {
    "USD": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "EUR": ql.TARGET(),
    "GBP": ql.UnitedKingdom(),
    "JPY": ql.Japan(),
}
INDICES = {"USD": ql.Sofr, "EUR": ql.Estr, "GBP": ql.Sonia, "JPY": ql.Tonar}
PAIRS = list(permutations(CALENDARS, 2))


def when(text):
    return ql.DateParser.parseISO(text)


def their_curve(curve):
    days = np.array([day_of(TODAY), *curve.node_days])
    theirs = ql.DiscountCurve([when(iso(day)) for day in days], curve.discount(days).tolist(), ql.Actual365Fixed())
    return ql.YieldTermStructureHandle(theirs)


@pytest.fixture
def market():
    draws, curves = random.Random(7), {}
    for code in CALENDARS:
        for name in (REFERENCE.currency(code).discount_curve, f"{code}-USD-BASIS"):
            zero_rates = np.array([RATES[code] + draws.uniform(-0.004, 0.004) for _ in NODES])
            curves[name] = LogLinearCurve(day_of(TODAY), NODES, -zero_rates * (NODES - day_of(TODAY)) / 365)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = when(TODAY)
        yield market_on(TODAY, SPOTS, curves=curves)


class Side:
    """One currency as QuantLib sees it, under dollar collateral."""

    def __init__(self, market, code):
        self.code, self.currency = code, getattr(ql, f"{code}Currency")()
        self.index = INDICES[code](their_curve(market.curves[REFERENCE.currency(code).discount_curve]))
        self.discount = their_curve(market.curves["USD-SOFR" if code == "USD" else f"{code}-USD-BASIS"])
        self.dollars = level(f"{code}USD", TODAY) if code in ("EUR", "GBP") else 1 / level("USDJPY", TODAY)
        self.dollars = 1.0 if code == "USD" else self.dollars


def engine(kind, first, second):
    spot, today = ql.QuoteHandle(ql.SimpleQuote(first.dollars / second.dollars)), when(TODAY)
    sides = second.currency, second.discount, first.currency, first.discount
    return kind(*sides, spot, False, today, today, when("2025-03-12"))


def schedule(first, second):
    calendar = ql.JointCalendar(CALENDARS[first.code], CALENDARS[second.code])
    rule = ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
    return ql.Schedule(when("2025-05-14"), when("2028-05-14"), ql.Period("3M"), calendar, *rule)


def ticket(first, second, fx_rate, **terms):
    dates = {"trade_date": TODAY, "start": "2025-05-14", "end": "2028-05-14", "collateral": "USD"}
    return xccy(convention=f"{first.code}-{second.code}-XCCY", fx_rate=fx_rate, **dates, **terms)


def their_leg(side, dates, notionals, rate, spread):
    if rate is None:
        coupons = ql.OvernightLeg(notionals, dates, side.index, side.index.dayCounter(), spreads=[spread], paymentLag=2)
    else:
        coupons = ql.FixedRateLeg(dates, side.index.dayCounter(), notionals, [rate], paymentLag=2)
    changes = -np.diff([0, *notionals, 0])
    return [*coupons, *(ql.SimpleCashFlow(float(change), day) for change, day in zip(changes, dates, strict=True))]


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
@pytest.mark.parametrize("rates", [(None, None), (0.02, None), (None, 0.035), (0.01, 0.03)], ids=str)
def test_floating_and_fixed_amortising_swaps_agree_in_any_pair(market, pair, rates):
    first, second = (Side(market, code) for code in pair)
    dates, fx_rate = schedule(first, second), float(f"{1.02 * first.dollars / second.dollars:.4g}")
    notionals = np.array([10e6] * 4 + [6e6] * 5 + [8e6] * 3)
    steps = f"{dates[4].ISO()}:6000000 {dates[9].ISO()}:8000000"
    terms = {"rate": rates[0], "second_rate": rates[1], "notional_steps": steps}
    terms |= {"spread": None if rates[0] else "-15bp", "second_spread": None if rates[1] else "20bp"}
    paid = their_leg(second, dates, (notionals * fx_rate).tolist(), rates[1], 0.002)
    received = their_leg(first, dates, notionals.tolist(), rates[0], -0.0015)
    theirs = ql.ConstNotionalCrossCurrencySwap(paid, second.currency, received, first.currency)
    theirs.setPricingEngine(engine(ql.DiscountingConstNotionalCrossCurrencySwapEngine, first, second))

    assert pv(market, ticket(first, second, fx_rate, **terms)) == pytest.approx(theirs.NPV(), abs=0.01 * fx_rate)


@pytest.mark.parametrize("pair", PAIRS, ids="-".join)
@pytest.mark.parametrize("leg", ["first", "second"])
def test_a_swap_rebalanced_on_either_leg_agrees_in_any_pair(market, pair, leg):
    first, second = (Side(market, code) for code in pair)
    dates = schedule(first, second)
    # QuantLib strikes the first period at the forward rate.
    fx_rate = float(forward_rates(market, *pair, np.array([day_of("2025-05-14")]))[0])
    legs = (1e12, first.currency, dates, first.index, -0.0015, 1.0)
    legs += (1e12 * fx_rate, second.currency, dates, second.index, 0.0, 1.0)
    kind = ql.MtMCrossCurrencyBasisSwap.ReceiveFxBaseCurrency
    theirs = ql.MtMCrossCurrencyBasisSwap(kind, *legs, leg == "first", 2, dates.calendar(), 2, 2)
    theirs.setPricingEngine(engine(ql.DiscountingMtMCrossCurrencyBasisSwapEngine, first, second))
    scale = 1e12 if fx_rate < 10 else 1e10

    ours = pv(market, ticket(first, second, f"{fx_rate:.15f}", rebalanced_leg=leg, notional=int(scale)))

    assert ours / scale == pytest.approx(theirs.NPV() / 1e12, abs=1e-9 * fx_rate)


@pytest.mark.parametrize(
    ("pair", "pip", "points"),
    [
        ("EURUSD", 1e-4, {"1W": 3.6, "1M": 16.5, "6M": 104, "1Y": 205}),
        ("USDJPY", 1e-2, {"1W": -11, "1M": -49, "6M": -290, "1Y": -530}),
    ],
)
def test_the_curve_from_forward_points_agrees(market, pair, pip, points):
    code, spot, sofr = pair.replace("USD", ""), level(pair, TODAY), market.curves["USD-SOFR"]
    terms = 2, ql.JointCalendar(CALENDARS[code], CALENDARS["USD"]), ql.ModifiedFollowing, True, pair.startswith("USD")
    quotes = {tenor: [ql.QuoteHandle(ql.SimpleQuote(v)) for v in (pips * pip, spot)] for tenor, pips in points.items()}
    helpers = [ql.FxSwapRateHelper(*two, ql.Period(tenor), *terms, their_curve(sofr)) for tenor, two in quotes.items()]
    theirs = ql.PiecewiseLogLinearDiscount(when(TODAY), helpers, ql.Actual365Fixed())
    days = day_of(TODAY) + np.arange(1, 365, 13)

    ours = market_on(TODAY, (), {pair: {"spot": spot, **points}}, {"USD-SOFR": sofr}).discount_curve(code, "USD")

    assert ours.discount(days) == pytest.approx([theirs.discount(when(iso(day))) for day in days], abs=1e-11)


def test_a_dual_currency_leg_pays_coupons_in_one_currency_and_principal_in_another(market):
    yen, dollars = Side(market, "JPY"), Side(market, "USD")
    leg = {"kind": "fixed", "direction": "receive", "currency": "JPY", "notional": "1500000000", "rate": "0.03"}
    leg |= {"start": "2025-05-14", "end": "2027-05-14", "frequency": "1Y", "day_count": "30/360", "calendar": "JPTO"}
    leg |= {"final_exchange": True, "principal_currency": "USD", "principal_fx_rate": "0.007"}
    trade = {"trade_id": "DUAL", "trade_date": TODAY, "currency": "USD", "legs": [leg]}
    coupons = [ql.SimpleCashFlow(45e6, when(day)) for day in ("2026-05-14", "2027-05-14")]
    redemption = [ql.SimpleCashFlow(-10.5e6, when("2027-05-14"))]
    theirs = ql.ConstNotionalCrossCurrencySwap(redemption, dollars.currency, coupons, yen.currency)
    theirs.setPricingEngine(engine(ql.DiscountingConstNotionalCrossCurrencySwapEngine, yen, dollars))

    assert flows_of(market, trade, "principal", "USD") == {"2027-05-14": 10.5e6}
    assert pv(market, trade) == pytest.approx(theirs.NPV(), abs=1e-4)
