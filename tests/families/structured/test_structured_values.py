"""Values against closed forms, plain products, QuantLib's Hull-White model and the published example."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq
from scipy.stats import norm

from products.core.dates.days import date_of, day_of
from tests.families.amortisers.world import figures, valued
from tests.families.rates import valuing
from tests.families.structured.structures import EURIBOR, REVERSION, SOFR, TODAY, market, ticket

BOTH = pytest.mark.parametrize("index", [SOFR, EURIBOR], ids=["overnight", "term"])
ON, FEW = market(), market(paths=256)
ALWAYS = {"range_low": "-100%", "range_high": "100%"}
SNOWBALL = {"opening_rate": "5%", "opening_end": "1Y", "rate": "3.2%", "rate_increment": "10bp"}
TARN = {"opening_rate": "5%", "rate": "10%", "gearing": -2, "target": "8%"}


def plain_swap(**changes):
    return ticket("swap", **{"fixed_day_count": "ACT/360"} | changes)


def test_the_published_coupon_of_a_floating_range_accrual():
    """Flavell, Swaps and Other Derivatives, 11.2: 100m at 2.9477% + 75bp for 92 days, 63.54% of them in range."""
    day = day_of("2025-04-30")
    on = market(day=day, fixings={"EUR-EURIBOR-6M": {day - 2: 0.029477, day: 0.02}})
    terms = EURIBOR | {"trade_date": "2025-04-28", "start": "2025-04-30", "end": "2025-07-31", "frequency": "term"}

    def accrual(high):
        return ticket("range_accrual_swap", **terms, notional="100m", rate="75bp", gearing=1, range_high=f"{high:.9f}")

    high = brentq(lambda x: figures(accrual(x), on)["expected_share_in_range"][0] - 0.6354, 0.03, 0.05, xtol=1e-7)
    coupons = valuing.flows(accrual(high), on)[0]

    assert (coupons.end - coupons.start).tolist() == [92]
    assert coupons.amount[0] == pytest.approx(600_420, abs=60)


def test_a_range_is_a_strip_of_daily_digitals():
    terms = ticket("range_accrual_swap", **EURIBOR, end="1Y", rate="5%", range_low="3%", range_high="4%")
    coupons, target = valuing.flows(terms, ON)[0], ql.TARGET()

    for start, end, amount in zip(coupons.start, coupons.end, coupons.amount, strict=True):
        dates = (target.adjust(ql.Date.from_date(date_of(day)), ql.Preceding) for day in range(start, end))
        days = np.array([day_of(date.to_date()) for date in dates])
        chances = [
            ql.bachelierBlackFormulaAssetItmProbability(ql.Option.Call, strike, forward, 0.01 * math.sqrt(years)) * side
            for forward, years in zip(ON.projected_fixings("EUR-EURIBOR-6M", days), (days - TODAY) / 365, strict=True)
            for strike, side in ((0.03, 1), (0.04, -1))
        ]
        assert amount == pytest.approx(1e7 * 0.05 * sum(chances) / 360, abs=0.01)


@BOTH
def test_a_floating_range_allows_for_the_rate_being_low_when_it_is_in_range(index):
    """Against daily paths of a rate that moves with one normal volatility."""
    terms = ticket("range_accrual_swap", **index, start="2028-04-07", end="6M", rate="0", gearing=1, range_high="4%")
    coupon, floating = valuing.flows(terms, ON)
    name, (start,), (end,) = "USD-SOFR" if index is SOFR else "EUR-EURIBOR-6M", coupon.start, coupon.end
    days = np.arange(start, end)
    steps = np.sqrt(np.diff(days, prepend=TODAY) / 365)[:, None] * np.random.default_rng(1).normal(
        size=(len(days), 4000)
    )
    steps[0] = math.sqrt((start - TODAY) / 365) * norm.ppf((np.arange(4000) + 0.5) / 4000)
    moves = 0.01 * np.cumsum(np.hstack([steps, -steps]), axis=0)
    inside = (ON.projected_fixings(name, days)[:, None] + moves <= 0.04).mean(axis=0)
    rate = floating.rate[0] + (moves.mean(axis=0) if index is SOFR else moves[0])

    assert coupon.rate[0] == pytest.approx((rate * inside).mean(), abs=1e-4)
    assert floating.rate[0] * inside.mean() - coupon.rate[0] > 0.006


@BOTH
@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("range_accrual_swap", ALWAYS),
        ("tarn_swap", {"gearing": 1, "coupon_floor": "4.25%", "coupon_cap": "4.25%", "target": "90%", "top_up": False}),
        ("snowball_swap", {"coupon_floor": "4.25%", "coupon_cap": "4.25%", "opening_rate": "4.25%"}),
    ],
)
def test_a_structure_that_never_bites_is_a_plain_swap(index, product, terms):
    expected = valuing.pv(plain_swap(**index), FEW)

    assert valuing.pv(ticket(product, **index, **terms), FEW) == pytest.approx(expected, abs=0.02)


@BOTH
def test_a_sticky_floater_with_no_limit_is_its_margin_with_no_sampling_error(index):
    margin = valuing.pv(plain_swap(**index, rate="1%"), FEW) - valuing.pv(plain_swap(**index, rate="0.5%"), FEW)

    found = valued(ticket("sticky_floater_swap", **index, rate="50bp", max_step="100%"), FEW)

    assert found == pytest.approx((margin, 0), abs=1e-4)


def test_a_tarn_with_fixed_coupons_is_the_swap_to_its_knock_out():
    terms = {"rate": "4%", "coupon_day_count": "30/360", "gearing": 0, "target": "6%"}
    short = plain_swap(**EURIBOR, rate="4%", fixed_day_count="30/360", end="18M")

    assert valuing.pv(ticket("tarn_swap", **EURIBOR, **terms), FEW) == pytest.approx(valuing.pv(short, FEW), abs=0.02)


@pytest.mark.parametrize(("index", "holder"), [(SOFR, "counterparty"), (EURIBOR, "us")])
def test_a_call_on_a_certain_coupon_is_a_bermudan_on_the_grid(index, holder):
    right = {"holder": holder, "expiry": "1Y", "exercise_style": "bermudan", "rate": "3.9%"}
    expected = valuing.pv(plain_swap(**index, **right) | {"product": "cancellable_swap"}, ON)
    callable_range = ticket("range_accrual_swap", **index, **right, **ALWAYS)
    option = expected - valuing.pv(plain_swap(**index, rate="3.9%"), ON)

    pv, error = valued(callable_range, ON)

    assert abs(pv - expected) < 3 * error < 0.06 * abs(option)
    assert figures(callable_range, ON)["call_value"] == pytest.approx([option + pv - expected], abs=0.01)


class HullWhiteByQuantLib:
    """QuantLib's bonds, on pseudo-random short rates in the measure of the last day. It shares no model code."""

    def __init__(self, coupons, paths=40_000):
        today, basis = ql.Date.from_date(date_of(TODAY)), ql.Actual365Fixed()
        ql.Settings.instance().evaluationDate = today
        flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, basis))
        model, process = ql.HullWhite(flat, REVERSION, 0.01), ql.HullWhiteForwardProcess(flat, REVERSION, 0.01)
        start, end = ((days - TODAY) / 365 for days in (coupons.start, coupons.end))
        process.setForwardMeasureTime(end[-1])

        def bond(now, then, rates):
            zero = model.discountBond(now, then, 0.0)
            return (
                zero * (model.discountBond(now, then, 1.0) / zero) ** rates / flat.discount(then) * flat.discount(now)
            )

        normals, rate, now = np.random.default_rng(7).normal(size=(len(start), paths // 2)), 0.04, 0.0
        self.rates, self.worth, self.fractions = [], [], coupons.fraction
        for row, day in enumerate(coupons.fixed_on):
            time = (day - TODAY) / 365
            zero, one = (process.evolve(now, level, time - now, 0.0) for level in (0.0, 1.0))
            deviation = process.evolve(now, 0.0, time - now, 1.0) - zero
            rate, now = zero + (one - zero) * rate + deviation * np.append(normals[row], -normals[row]), time
            fraction, paid = coupons.fraction[row], bond(now, end[row], rate)
            self.rates.append(((1 + coupons.rate[row] * fraction) * bond(now, start[row], rate) / paid - 1) / fraction)
            discount = ON.curve("EUR-ESTR").discount(coupons.pay[row : row + 1])[0]
            self.worth.append(1e7 * fraction * discount * paid / bond(now, end[-1], rate))

    def value(self, net_rates):
        values = (np.array(net_rates) * self.worth).sum(axis=0).reshape(2, -1).mean(axis=0)
        return values.mean(), values.std() / math.sqrt(len(values))


def sticky(model):
    coupon = np.inf
    for rate in model.rates:
        coupon = np.minimum(rate + 0.005, coupon + 0.002)
        yield coupon - rate


def snowball(model):
    coupon = 0.05
    for period, rate in enumerate(model.rates):
        coupon = coupon if period < 2 else np.maximum(coupon + 0.032 + 0.001 * (period - 2) - rate, 0)
        yield coupon - rate


def tarn(model):
    paid = 0 * model.rates[0]
    for period, (rate, fraction) in enumerate(zip(model.rates, model.fractions, strict=True)):
        due = (np.maximum(0.1 - 2 * rate, 0) if period else 0.05) * fraction
        due = 0.08 - paid if period == len(model.rates) - 1 else np.minimum(due, 0.08 - paid)
        yield due / fraction - rate * (paid < 0.08 - 1e-12)
        paid = paid + due


def periodic(model):
    strikes = [0.04, *(rate + 0.0025 for rate in model.rates[:-1])]
    return (np.maximum(rate - strike, 0) for rate, strike in zip(model.rates, strikes, strict=True))


@pytest.fixture(scope="module")
def by_quantlib():
    return HullWhiteByQuantLib(valuing.flows(plain_swap(**EURIBOR), ON)[1])


@pytest.mark.parametrize(
    ("product", "terms", "net_rates"),
    [
        ("sticky_floater_swap", {"rate": "50bp", "max_step": "20bp"}, sticky),
        ("snowball_swap", SNOWBALL, snowball),
        ("tarn_swap", TARN, tarn),
        ("periodic_cap", {"rate": "4%", "strike_margin": "25bp"}, periodic),
    ],
)
def test_path_dependent_values_agree_with_a_simulation_of_quantlibs_model(product, terms, net_rates, by_quantlib):
    expected, their_error = by_quantlib.value(list(net_rates(by_quantlib)))

    pv, error = valued(ticket(product, **EURIBOR, **terms), ON)

    assert abs(pv - expected) < 3 * math.hypot(error, their_error)
    assert 0 < error < 5000


@pytest.mark.parametrize(("holder", "side"), [("us", 1), ("counterparty", -1)])
def test_a_snowballs_call_agrees_with_backward_induction_on_quantlibs_model(holder, side, by_quantlib):
    """The fixing and the coupon are the whole state, so small cells of the two give the value of going on."""
    kept, called, count = 0, 0, len(by_quantlib.rates[0])
    periods = zip(snowball(by_quantlib), by_quantlib.rates, by_quantlib.worth, strict=True)
    for net, rate, worth in reversed(list(periods)[2:]):
        cell = np.argsort(np.lexsort((net + rate, np.argsort(np.argsort(rate)) * 20 // count))) * 200 // count
        kept, called = kept + side * net * worth, called + side * net * worth
        called = np.where(np.bincount(cell, called)[cell] > 0, called, 0)

    found = figures(ticket("snowball_swap", **EURIBOR, **SNOWBALL, holder=holder, expiry="1Y"), ON)

    assert found["call_value"] == pytest.approx([side * (called - kept).mean()], rel=0.02)


def test_a_knock_out_cap_keeps_the_share_of_each_caplet_that_quantlibs_model_gives(by_quantlib):
    terms = {"rate": "3.5%", "barrier_rate": "5%", "barrier_type": "up_and_out", "barrier_scope": "remaining"}
    payoffs = np.maximum(np.array(by_quantlib.rates) - 0.035, 0) * by_quantlib.worth
    shares = (payoffs * (np.maximum.accumulate(by_quantlib.rates) < 0.05)).mean(axis=1) / payoffs.mean(axis=1)

    ours, plain = (
        valuing.flows(ticket(name, **EURIBOR, **own), ON)[0]
        for name, own in (("barrier_cap", terms), ("cap", {"rate": "3.5%"}))
    )

    np.testing.assert_allclose(ours.amount / plain.amount, shares, atol=0.015)


@BOTH
@pytest.mark.parametrize("scope", ["this", "next", "remaining"])
@pytest.mark.parametrize(("way", "barrier"), [("up", "4.8%"), ("down", "3.6%")])
def test_knock_in_and_knock_out_add_up_to_the_cap(index, scope, way, barrier):
    terms = index | {"rate": "3.3%", "barrier_rate": barrier, "barrier_scope": scope}
    parts = [valuing.pv(ticket("barrier_cap", **terms, barrier_type=f"{way}_and_{x}"), FEW) for x in ("in", "out")]

    assert min(parts) > 1000
    assert sum(parts) == pytest.approx(valuing.pv(ticket("cap", **index, rate="3.3%"), FEW), abs=1e-6)


@BOTH
def test_a_barrier_on_its_own_caplet_is_a_cap_spread_less_a_digital(index):
    barrier = {"barrier_rate": "5%", "barrier_type": "up_and_out", "barrier_scope": "this"}
    low, high = (valuing.pv(ticket("cap", **index, rate=strike), FEW) for strike in ("4%", "5%"))
    digital = valuing.pv(ticket("digital_cap", **index, rate="5%", payout="1%"), FEW)

    found = valuing.pv(ticket("barrier_cap", **index, rate="4%", **barrier), FEW)

    assert found == pytest.approx(low - high - digital, abs=1e-6)


@BOTH
def test_a_chooser_gains_with_each_choice_until_it_is_the_cap(index):
    cap = ticket("cap", **index, rate="4%")
    values = [valuing.pv(ticket("chooser_cap", **index, rate="4%", choices=count), FEW) for count in (1, 3, 8, 20)]
    best = np.sort(valuing.flows(cap, FEW)[0].amount * 0.85)[::-1]

    assert best[0] < values[0] < values[1] < values[2]
    assert best[:3].sum() < values[1] < 3 * values[0]
    assert values[2:] == pytest.approx([valuing.pv(cap, FEW)] * 2, abs=1e-6)


def test_a_chooser_agrees_with_backward_induction_on_quantlibs_model(by_quantlib):
    """With one factor, a fixing is the whole state, so narrow bins of it give the value of waiting."""
    values, plain = np.zeros((4, len(by_quantlib.rates[0]))), 0
    for row in reversed(range(len(by_quantlib.rates))):
        rate, worth = by_quantlib.rates[row], by_quantlib.worth[row]
        payoff, bins = np.maximum(rate - 0.04, 0) * worth, np.argsort(np.argsort(rate)) * 100 // len(rate)
        for rights in (3, 2, 1):
            waiting = np.bincount(bins, values[rights] - values[rights - 1]) / np.bincount(bins)
            is_taken = (payoff > waiting[bins]) & (payoff > 0)
            values[rights] = np.where(is_taken, payoff + values[rights - 1], values[rights])
        plain += payoff.mean()
    ours, cap = (
        valuing.pv(ticket(*x[:1], **EURIBOR, rate="4%", **x[1]), ON)
        for x in (("chooser_cap", {"choices": 3}), ("cap", {}))
    )

    assert ours / cap == pytest.approx(values[3].mean() / plain, abs=0.01)


@pytest.mark.parametrize("product", ["snowball_swap", "tarn_swap"])
def test_a_call_helps_its_holder_and_the_market_model_values_it_too(product):
    terms, on = SNOWBALL if product == "snowball_swap" else TARN, market(paths=512, model="market_model")
    values = [
        valuing.pv(ticket(product, **terms, holder=holder, expiry=holder and "1Y"), on)
        for holder in ("counterparty", None, "us")
    ]

    assert values[0] + 1000 < values[1] < values[2] - 1000


def test_a_value_does_not_depend_on_the_other_trades():
    trades = [ticket("tarn_swap", **TARN | {"target": f"{n}%"}, trade_id=f"T{n}", end=f"{n - 3}Y") for n in (6, 8, 9)]

    together = valuing.pricer(*trades).present_values(FEW)

    assert together == pytest.approx([valuing.pv(trade, FEW) for trade in trades], abs=1e-7)
