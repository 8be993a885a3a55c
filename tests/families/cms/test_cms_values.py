"""Constant-maturity coupons against QuantLib, the textbook and closed forms."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from products.core.dates.days import day_of, days_of
from products.families.rates.swap_rates import swap_rate
from products.reference.catalogue import Reference
from tests.families.caps.cap_world import ESTR, EURIBOR, TODAY, check_derivatives, complaints, euro_market, with_quotes
from tests.families.rates.quantlib_terms import CALENDARS, Twins, our_day, ql_date
from tests.families.rates.textbook import TEXTBOOK, Case
from tests.families.rates.valuing import SHIPPED, flows, market, priced, pricer, pv
from valuation.families.cms.forwards import ForwardSwaps
from valuation.market.curve import LogLinearCurve
from valuation.volatility.swaptions import swaption_smile
from valuation.volatility.variance import variances

TEN, TWO, SIGMA = "EUR-EURIBOR-CMS-10Y", "EUR-EURIBOR-CMS-2Y", 0.008
FLAT = {f"VOL:{EURIBOR}": {"1Yx1Y": SIGMA}}
SMILE = {f"VOL:{EURIBOR}": {"1Yx1Y": 0.009, "5Yx10Y": SIGMA, "5Yx10Y:-100bp": 0.0078, "5Yx10Y:+200bp": 0.0095}}
CORRELATION = {f"CMSCORR:{TEN}": {TWO: 0.8}}


def cms(**changes):
    terms = {"trade_date": TODAY, "product": "cms_swap", "convention": EURIBOR, "direction": "receive", "index": TEN}
    return terms | {"notional": "10m", "start": "1Y", "end": "9Y"} | changes


@pytest.fixture
def indexed_coupons():
    """QuantLib's swaps then project each fixing over its own tenor, as ours do."""
    ql.IborCoupon.createIndexedCoupons()
    yield
    ql.IborCoupon.createAtParCoupons()


class Peer:
    """QuantLib's coupons for the periods of one of our legs."""

    def __init__(self, quotes=FLAT):
        self.twins = Twins(TODAY, ESTR, EURIBOR)
        self.market = with_quotes(self.twins.market, quotes)
        flat = ql.ConstantSwaptionVolatility(0, ql.TARGET(), ql.Following, SIGMA, ql.Actual365Fixed(), ql.Normal)
        self.replication = ql.LinearTsrPricer(ql.SwaptionVolatilityStructureHandle(flat), ql.makeQuoteHandle(0.0))

    def index(self, years):
        return ql.EuriborSwapIsdaFixA(ql.Period(years, ql.Years), self.twins.handle[EURIBOR], self.twins.handle[ESTR])

    @staticmethod
    def periods(ours):
        dates = zip(ours.pay, ours.start, ours.end, strict=True)
        return [(ql_date(pay), 1.0, ql_date(start), ql_date(end), 2) for pay, start, end in dates]


def parts(ticket, on):
    return {found.name: found.values for legs in pricer(ticket).pricers for found in legs.figures(on)}


def test_the_textbooks_forward_fixing(shared):
    example = Case(shared, "rates_and_markets", "cms_forward_fixing")
    semiannual = TEXTBOOK.own["conventions", "ANNUAL"] | {}
    semiannual["terms"] = semiannual["terms"] | {"frequency": "6M"}
    series = {"kind": "rate", "currency": "USD", "tenor": "5Y", "convention": "SEMI"}
    reference = Reference({**TEXTBOOK.own, ("conventions", "SEMI"): semiannual, ("series", "FIVE"): series})
    ends = days_of([example.inputs["start"], example.inputs["end"]])
    rolls = np.array([our_day(ql.WeekendsOnly().advance(ql_date(ends[0]), 6 * n, ql.Months)) for n in range(11)])

    def curve(middle):
        first, last = np.log(example.inputs["df"])
        return LogLinearCurve(day_of("2008-02-06"), rolls[[0, 5, 10]], np.array([first, middle, last]))

    # The case gives no discount factor between the two dates, so the middle one is taken from its annuity.
    annuity = np.diff(example.inputs["cumulative_semiannual_annuity"])[0]
    middle = brentq(lambda log: curve(log).discount(rolls[1:]) @ np.diff(rolls) / 360 - annuity, -1, 0)
    on = market("2008-02-06", reference=reference, curves={"CASH": curve(middle)})

    example.check(forward_swap_rate=ForwardSwaps(swap_rate("FIVE", reference), ends[:1], reference).rates(on)[0])


@pytest.mark.parametrize("in_arrears", [False, True])
def test_forwards_and_adjustments_agree_with_quantlib(in_arrears, indexed_coupons):
    peer, ticket = Peer(), cms(fixing_in_arrears=in_arrears)
    ours, forward = flows(ticket, peer.market)[0], parts(ticket, peer.market)["forward_rate"]
    coupons = [ql.CmsCoupon(*period, peer.index(10), isInArrears=in_arrears) for period in peer.periods(ours)]
    for coupon in coupons:
        coupon.setPricer(peer.replication)
    theirs = np.array([coupon.rate() - coupon.indexFixing() for coupon in coupons])

    assert ours.fixed_on.tolist() == [our_day(coupon.fixingDate()) for coupon in coupons]
    assert forward == pytest.approx([coupon.indexFixing() for coupon in coupons], abs=1e-12)
    # QuantLib replicates in a linear terminal swap rate model, so the two agree only as models do.
    assert ours.rate - forward == pytest.approx(theirs, rel=0.015)


def test_the_adjustments_are_the_textbooks_formulas():
    on = euro_market(FLAT | {f"CMSCORR:{TEN}": {"delay": 0.7}})
    ours, found = flows(cms(), on)[0], parts(cms(), on)
    years, y, step = (ours.fixed_on - on.day) / 365, found["forward_rate"], 1e-4

    def bond(rate):
        return sum(y / (1 + rate) ** n for n in range(1, 11)) + (1 + rate) ** -10

    slope, bend = (bond(y + step) - bond(y - step)) / (2 * step), (bond(y + step) + bond(y - step) - 2) / step**2
    short, delay = on.curve(ESTR).forward(ours.start, ours.pay, 360), (ours.pay - ours.start) / 360

    # Weekends stretch the swap's ten years by up to a thousandth.
    assert found["convexity_adjustment"] == pytest.approx(-(SIGMA**2) * years * bend / (2 * slope), rel=1e-3)
    assert found["timing_adjustment"] == pytest.approx(-0.7 * SIGMA**2 * years * delay / (1 + short * delay), rel=1e-9)


def test_a_collared_coupon_and_a_floored_spread_agree_with_quantlib():
    peer = Peer(FLAT | CORRELATION)
    collared = flows(cms(gearing="0.9", spread="20bp", cap_rate="4%", floor_rate="2%", bounds="all_in"), peer.market)[0]
    floored = flows(cms(minus_index=TWO, minus_weight="0.8", gearing=2, floor_rate="1%", bounds="all_in"), peer.market)[
        0
    ]
    difference = ql.SwapSpreadIndex("10-2", peer.index(10), peer.index(2), 1.0, -0.8)
    spread_pricer = ql.LognormalCmsSpreadPricer(peer.replication, ql.makeQuoteHandle(0.8), peer.twins.handle[ESTR])
    theirs = []
    for period in peer.periods(collared):
        one = ql.CappedFlooredCmsCoupon(*period, peer.index(10), 0.9, 0.002, 0.04, 0.02)
        other = ql.CappedFlooredCmsSpreadCoupon(*period, difference, 2.0, 0.0, ql.nullDouble(), 0.01)
        one.setPricer(peer.replication)
        other.setPricer(spread_pricer)
        theirs.append((one.rate(), other.rate()))

    assert np.abs(np.column_stack([collared.rate, floored.rate]) - theirs).max() < 4e-5


def test_forward_treasury_yields_are_those_of_quantlibs_bond_curve():
    yields, calendar = {2: 0.040, 5: 0.041, 10: 0.044, 30: 0.047}, CALENDARS["USGS"]
    on = market(TODAY, {"USD-TREASURY": {f"{years}Y": rate for years, rate in yields.items()}})
    ql.Settings.instance().evaluationDate = ql_date(TODAY)

    def coupon_dates(day, years):
        return [
            calendar.advance(calendar.advance(ql_date(day), 1, ql.Days), 6 * n, ql.Months) for n in range(2 * years + 1)
        ]

    def par_bond(years, rate):
        start, *dates = coupon_dates(TODAY, years)
        cash = [*(ql.SimpleCashFlow(50 * rate, date) for date in dates), ql.Redemption(100, dates[-1])]
        return ql.BondHelper(ql.makeQuoteHandle(100.0), ql.Bond(1, calendar, 100.0, dates[-1], start, cash))

    curve = ql.PiecewiseLogLinearDiscount(ql_date(TODAY), [par_bond(*x) for x in yields.items()], ql.Actual365Fixed())
    days = days_of([TODAY, "2026-03-17", "2032-09-14"])
    factors = np.array([[curve.discount(date) for date in coupon_dates(day, 10)] for day in days])
    theirs = 2 * (factors[:, 0] - factors[:, -1]) / factors[:, 1:].sum(axis=1)
    ours = ForwardSwaps(swap_rate("DGS10", SHIPPED), days, SHIPPED).rates(on)

    assert ours == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "quotes"),
    [
        ("bachelier", SMILE),
        ("sabr", FLAT | {f"SABR:{EURIBOR}": {"rho": 0.2, "nu": 0.2}}),
        ("black", {f"BLACKVOL:{EURIBOR}": {"5Yx10Y": 0.17, "shift": 0.02}}),
        ("black", {f"BLACKVOL:{EURIBOR}": {"5Yx10Y": 0.17, "5Yx10Y:+200bp": 0.15, "shift": 0.02}}),
    ],
)
def test_the_variance_is_that_of_a_strip_of_swaptions(model, quotes):
    on = euro_market(quotes)
    smile = swaption_smile(on, EURIBOR, model, np.array([0.03]), np.array([on.day + 1826]), np.array([10.0]))
    strikes = np.linspace(-0.17, 0.43, 1201)
    theirs = 2 * np.trapezoid([smile.time_values(np.array([strike]))[0] for strike in strikes], strikes)

    assert variances(smile)[0] == pytest.approx(theirs, rel=2e-3)


def test_deltas_and_vegas_run_through_a_smile_and_a_correlation():
    book = pricer(cms(end="2Y", cap_rate="3%"), cms(end="2Y", minus_index=TWO, floor_rate="0.4%", model="sabr"))
    on = euro_market(SMILE | CORRELATION | {f"SABR:{EURIBOR}": {"rho": 0.2, "nu": 0.2}})

    moving = check_derivatives(on, book.present_values)

    assert {(f"VOL:{EURIBOR}", "5Yx10Y:+200bp"), (f"CMSCORR:{TEN}", TWO), (f"SABR:{EURIBOR}", "nu")} <= moving


def test_only_an_option_on_a_difference_needs_a_correlation():
    on, floored = euro_market(FLAT), cms(minus_index=TWO, floor_rate="0%")
    value, messages = complaints(on, lambda: pv(floored, on))
    twice = euro_market(FLAT | CORRELATION | {f"CMSCORR:{TWO}": {TEN: 0.7}})

    assert pv(cms(minus_index=TWO, rate="0%"), on) == pytest.approx(pv(cms(second_index=TWO), on))
    assert np.isnan(value)
    assert f"no CMSCORR:{TEN} {TWO} quotes" in messages[0]
    assert "different values" in complaints(twice, lambda: pv(floored, twice))[1][0]


def test_price_solves_for_the_margin_and_the_participation():
    on = euro_market(FLAT)
    row = priced(cms(gearing="0.9"), on)

    assert pv(cms(gearing="0.9", spread=row["fair_spread"]), on) == pytest.approx(0, abs=0.01)
    assert pv(cms(gearing=row["fair_gearing"]), on) == pytest.approx(0, abs=0.01)
