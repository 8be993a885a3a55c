"""Quanto and power reverse dual coupons against QuantLib, integration and their limiting cases."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtri

from products.core.dates.days import BEGINNING
from tests.families.fx.fx_world import REFERENCE, flows_of, market_on, pricer_of, pv
from valuation.market.fx import forward_rates

TODAY = "2025-03-17"
SWAP = {"trade_id": "T", "trade_date": TODAY, "counterparty": "BANK-A", "book": "B", "direction": "receive"}
SWAP |= {"notional": "10m", "start": "2025-06-17", "end": "5Y"}
QUANTO = SWAP | {"product": "quanto_swap", "convention": "USD-SOFR-OIS", "index": "EUR-EURIBOR-6M"}
PRDC = SWAP | {"product": "prdc_swap", "convention": "JPY-TONA-OIS", "notional": "1500m", "pair": "USDJPY"}
PRDC |= {"fx_rate": "150", "rate": "26%", "domestic_rate": "18.7%", "cap_rate": "8%"}


def coupons(market, ticket, after=None):
    return next(
        flows for legs, flows in pricer_of(market, ticket, after=after).flows(market) if legs.block.number[0] == 1
    )


def quanto_market(index, pair, correlation, **volatilities):
    quotes = {f"{name}:{index}": {"10Y": level} for name, level in volatilities.items()}
    quotes |= {"EUR-EURIBOR-6M": {"1Y": 0.026, "10Y": 0.03}, f"FXVOL:{pair}": {"1Y": 0.11}}
    return market_on(TODAY, quotes=quotes | {f"FXCORR:{index}": {pair: correlation}})


def quantlib_quanto(forward, strike, days, correlation):
    """Its FX rate is the paid currency for one of the index's. No rate discounts or drifts."""
    today, count = ql.Date(17, 3, 2025), ql.Actual365Fixed()
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, count))
    own, fx = (ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.TARGET(), v, count)) for v in (0.3, 0.11))
    process = ql.BlackScholesMertonProcess(ql.makeQuoteHandle(forward), flat, flat, own)
    call = ql.QuantoVanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + days))
    call.setPricingEngine(ql.QuantoEuropeanEngine(process, flat, fx, ql.makeQuoteHandle(correlation)))
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        return strike + call.NPV()


@pytest.mark.parametrize(("convention", "pair"), [("USD-SOFR-OIS", "EURUSD"), ("GBP-SONIA-OIS", "EURGBP")])
@pytest.mark.parametrize("floor", [None, 0.028])
def test_a_term_quanto_with_or_without_a_floor_is_quantlibs(convention, pair, floor):
    market = quanto_market("EUR-EURIBOR-6M", pair, 0.4, BLACKCAPVOL=0.3)
    terms = {"convention": convention, "floor_rate": str(floor or 1e-9), "cap_model": "black"}
    flows = coupons(market, QUANTO | terms)
    forwards, days = market.projected_fixings("EUR-EURIBOR-6M", flows.fixed_on), (flows.fixed_on - market.day).tolist()

    theirs = [quantlib_quanto(rate, floor or 1e-9, day, 0.4) for rate, day in zip(forwards, days, strict=True)]

    assert flows.currency == convention[:3]
    assert flows.rate == pytest.approx(theirs, abs=1e-11)


@pytest.mark.parametrize(
    ("convention", "index", "sign"), [("USD-SOFR-OIS", "EUR-ESTR", -1), ("EUR-ESTR-OIS", "USD-SOFR", 1)]
)
def test_an_overnight_quanto_drifts_as_the_mean_of_its_days_to_come(convention, index, sign):
    ticket = QUANTO | {"convention": convention, "index": index, "start": "2024-11-18"}
    moved, still = (coupons(quanto_market(index, "EURUSD", rho, CAPVOL=0.01), ticket) for rho in (0.5, 0))
    plain = SWAP | {"product": "swap", "convention": f"{index}-OIS", "start": "2024-11-18", "rate": 0}
    plain |= {"calendar": REFERENCE.convention(convention).calendar}
    market = market_on(TODAY)
    own = next(flows for legs, flows in pricer_of(market, plain).flows(market) if legs.style.kind == "overnight")
    years = [
        np.maximum(np.arange(*days) - market.day, 0).mean() / 365 for days in zip(still.start, still.end, strict=True)
    ]

    assert still.rate == pytest.approx(own.rate, abs=1e-15)
    assert moved.rate - still.rate == pytest.approx(sign * 0.5 * 0.01 * 0.11 * np.array(years), abs=2e-6)


def test_a_quanto_needs_its_correlation():
    market = quanto_market("EUR-EURIBOR-6M", "EURUSD", 0.4, CAPVOL=0.01)
    quotes = {name: found for name, found in market.snapshot.quotes.items() if not name.startswith("FXCORR")}
    without = replace(market.with_data(quotes=quotes), cache={})
    with without.traced() as trace:
        assert math.isnan(pv(without, QUANTO))
    assert "no FXCORR:EUR-EURIBOR-6M EURUSD quotes" in next(iter(trace.problems)).message


@pytest.mark.parametrize(
    ("terms", "pair", "initial"),
    [({}, ("USD", "JPY"), 150), ({"convention": "USD-SOFR-OIS", "rate": "20%"}, ("JPY", "USD"), 1 / 150)],
)
def test_a_prdc_coupon_is_its_formula_integrated_over_the_fixing(terms, pair, initial):
    market, calendar = market_on(TODAY, quotes={"FXVOL:USDJPY": {"1Y": 0.1}}), REFERENCE.pair_calendar(*pair)
    flows = coupons(market, PRDC | terms)
    forwards = forward_rates(market, *pair, calendar.add(flows.fixed_on, 2))
    moves = 0.1 * np.sqrt((flows.fixed_on - market.day) / 365) * ndtri((np.arange(100_000) + 0.5) / 100_000)[:, None]
    rates = forwards * np.exp(moves - 0.005 * (flows.fixed_on - market.day) / 365)
    formula = np.clip((0.2 if terms else 0.26) * rates / initial - 0.187, 0, 0.08)

    assert flows.fixed_on.tolist() == calendar.add(flows.end, -10).tolist()
    assert flows.rate == pytest.approx(formula.mean(axis=0), abs=1e-8)


def test_a_floored_coupon_is_worth_a_cash_settled_call_on_the_same_smile():
    market = market_on(TODAY, quotes={"FXVOL:USDJPY": {"1Y": 0.1, "1Y:25RR": -0.02, "1Y:25BF": 0.004}})
    flows = coupons(market, PRDC | {"cap_rate": None, "end": "1Y", "domestic_rate": "23.4%"})
    call = SWAP | {"product": "fx_option", "convention": "USDJPY", "direction": "buy", "option": "call", "start": None}
    call |= {"fx_rate": 135, "notional": 2_600_000, "expiry": "2026-06-03", "end": "2026-06-19", "settlement": "cash"}

    assert flows.amount == pytest.approx(coupons(market, {k: v for k, v in call.items() if v}).amount, rel=1e-12)


def test_past_coupons_are_bounded_rounded_and_redeemed_in_the_other_currency():
    fixings = {"USDJPY": {"2024-08-30": 100.0, "2024-12-03": 131.37, "2025-03-03": 170.0}}
    market = market_on(TODAY, fixings=fixings)
    ticket = PRDC | {"start": "2024-03-17", "end": "1Y", "frequency": "3M", "trade_date": "2024-03-13"}
    ticket |= {"opening_rate": "5%", "opening_end": "3M", "rate_decimals": 4, "redemption_fx_rate": 120}

    assert coupons(market, ticket, BEGINNING).rate == pytest.approx([0.05, 0, 0.0407, 0.08], abs=1e-15)
    assert flows_of(market, ticket, "principal", "USD") == {TODAY: 12_500_000}
    assert flows_of(market, ticket, "principal", "JPY") == {TODAY: -1_500_000_000}
