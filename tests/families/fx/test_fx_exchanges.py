"""Exchanges of principal and rebalancings, without a store."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from products.core.dates.days import day_of, iso
from products.core.errors import RefusedError
from products.reference.catalogue import Reference, normalised
from tests.families.fx.fx_world import EUR_USD, flows_of, level, market_on, pricer_of, pv, terms_of, xccy
from valuation.portfolio.pricer import PortfolioPricer

FIXINGS = {"EURUSD": {"2024-12-17": 1.05, "2025-03-17": 1.0925}}
STEPS = "2025-03-19:6000000"
NEUTRAL = {"rebalancing_settlement": "value_neutral"}


@cache
def market(day="2025-03-18"):
    return replace(market_on(day, EUR_USD, fixings=FIXINGS), history=lambda earlier: market(iso(earlier)))


def until_march(flows):
    return {day: round(amount, 2) for day, amount in flows.items() if day < "2025-04"}


@pytest.mark.parametrize(("initial", "intermediate", "final"), list(product([True, False], repeat=3)))
def test_each_exchange_is_a_term_of_its_own(initial, intermediate, final):
    flags = {"initial_exchange": initial, "intermediate_exchange": intermediate, "final_exchange": final}
    ticket = xccy(convention="EUR-USD-XCCY", notional_steps=STEPS, **flags)
    every = [(initial, "2024-09-19", -10e6), (intermediate, "2025-03-19", 4e6), (final, "2026-09-21", 6e6)]
    euros = {day: amount for happens, day, amount in every if happens}

    assert flows_of(market(), ticket, "principal", "EUR") == euros
    assert flows_of(market(), ticket, "principal", "USD") == pytest.approx({d: -1.1 * n for d, n in euros.items()})


@pytest.mark.parametrize(
    ("terms", "dollars"),
    [
        ({}, {"2024-09-19": 11e6, "2024-12-19": -500_000, "2025-03-19": 425_000}),
        ({"notional_steps": STEPS}, {"2024-09-19": 11e6, "2024-12-19": -500_000, "2025-03-19": 6_555_000 - 10.5e6}),
        ({"initial_exchange": False}, {"2024-12-19": -500_000, "2025-03-19": 425_000}),
        ({"rebalancing_frequency": "6M"}, {"2024-09-19": 11e6, "2025-03-19": -75_000}),
        (
            {"rebalancing_frequency": "1Y", "notional_steps": STEPS},
            {"2024-09-19": 11e6, "2025-03-19": -4.4e6},
        ),
        (
            {"rebalancing_payments": "2024-12-19:-499999.50"},
            {"2024-09-19": 11e6, "2024-12-19": -499_999.5, "2025-03-19": 425_000},
        ),
    ],
    ids=["plain", "amortising", "no initial exchange", "half-yearly", "amortising between rebalancings", "agreed"],
)
def test_between_the_fx_fixing_and_the_period_start_the_exchange_is_known_and_the_swap_prices(terms, dollars):
    assert until_march(flows_of(market(), xccy(**terms), "principal", "USD")) == dollars
    assert np.isfinite(pv(market(), xccy(**terms)))


def test_a_fixed_notional_no_longer_follows_spot():
    """Between the fixing and the period start, the next period is that of a swap struck at the fixing."""
    one_period = {"end": "2025-06-19", "second_spread": "1%"}
    old, new = xccy(**one_period), xccy(convention="EUR-USD-XCCY", start="2025-03-19", fx_rate="1.0925", **one_period)
    ending = xccy(convention="EUR-USD-XCCY", start="2024-12-19", fx_rate="1.05", **one_period | {"end": "2025-03-19"})

    assert pv(market(), old) == pytest.approx(pv(market(), ending) + pv(market(), new), abs=1e-6)


def test_the_first_leg_can_be_the_one_that_is_rebalanced():
    euros = until_march(flows_of(market(), xccy(rebalanced_leg="first"), "principal", "EUR"))

    # 11,000,000 dollars are 10,476,190.48 euros at 1.05, and 10,068,649.89 at 1.0925.
    assert euros == {"2024-09-19": -10e6, "2024-12-19": -476_190.48, "2025-03-19": 407_540.59}


def test_a_rebalanced_first_leg_starts_with_exactly_the_tickets_notional():
    ticket = xccy(convention="JPY-USD-XCCY", rebalanced_leg="first", notional=1_000_000_001, fx_rate="0.006666665")

    assert flows_of(market_on("2024-09-17"), ticket, "principal", "JPY")["2024-09-19"] == -1_000_000_001


@pytest.mark.parametrize(("leg", "constant", "repaid"), [("first", "USD", -1_375_000), ("second", "EUR", 1_250_000)])
def test_an_amortisation_rule_repays_the_constant_leg_evenly(leg, constant, repaid):
    exchanges = flows_of(market(), xccy(rebalanced_leg=leg, amortisation="linear"), "principal", constant)

    assert list(exchanges.values()) == [-8 * repaid] + [repaid] * 8


@pytest.mark.parametrize("leg", ["first", "second"])
@pytest.mark.parametrize("terms", [{}, {"notional_steps": STEPS}, {"rebalancing_frequency": "1Y"}], ids=str)
def test_a_legs_exchanges_sum_to_nothing(leg, terms):
    for currency in ("EUR", "USD"):
        exchanges = flows_of(market(), xccy(rebalanced_leg=leg, **terms), "principal", currency)
        assert sum(exchanges.values()) == pytest.approx(0, abs=1e-6)


VARIANTS = [
    {"second_spread": "40bp"},
    {"second_rate": "2%", "notional_steps": "2025-03-19:8000000 2025-12-19:3000000"},
    {"second_rate": "2%", "notional_steps": "2025-12-19:3000000", "intermediate_exchange": False},
    {"rebalanced_leg": "first", "collateral": "EUR"},
    {"second_rate": "6%", "rebalancing_frequency": "6M"},
]


@pytest.mark.parametrize("day", ["2025-01-15", "2025-03-17"], ids=["before the fixing", "on the fixing day"])
@pytest.mark.parametrize("terms", VARIANTS, ids=str)
def test_value_before_a_value_neutral_rebalancing_is_its_payment_plus_the_value_after(day, terms):
    terms = terms | {"start": "2024-12-19", "end": "2026-06-19"}
    if "rebalancing_frequency" in terms:
        terms |= {"start": "2024-09-19", "end": "2026-09-19"}
    never = xccy(**terms | {"rebalanced_leg": "none", "rebalancing_frequency": None})
    before = pv(market(day), never)

    # The new principal is rounded to the cent.
    assert pv(market(day), xccy(**terms, **NEUTRAL)) == pytest.approx(before, abs=0.01)
    assert abs(pv(market(day), xccy(**terms)) - before) > 10


def test_a_value_neutral_payment_stays_as_it_was_on_the_fixing_day():
    ticket = xccy(second_rate="2%", **NEUTRAL)
    paid = [flows_of(market(day), ticket, "principal", "USD")["2025-03-19"] for day in ("2025-03-17", "2025-05-20")]

    assert paid[0] == paid[1] != 425_000


def test_an_agreed_payment_moves_with_its_rebalancing_when_a_holiday_is_declared():
    ticket = xccy(rebalancing_payments="2025-06-20:1234.56")
    terms = pricer_of(market(), ticket).portfolio
    calendar = normalised("calendars", {"holidays": ["2025-06-20"]})
    later = market_on("2025-03-18", EUR_USD, reference=Reference({("calendars", "EUTA"): calendar}))

    pricer = PortfolioPricer(terms, later.reference, later.day)

    [dollars] = [f for _, f in pricer.flows(later) if (f.kind, f.currency) == ("principal", "USD")]
    assert dollars.amount[dollars.pay == day_of("2025-06-23")].tolist() == [1234.56]


def test_a_yen_notional_follows_a_rate_quoted_in_yen_and_is_whole():
    yen_market, ticket = market_on("2025-03-18"), xccy(convention="USD-JPY-XCCY-MTM", fx_rate=150, notional=1_234_567)

    exchanges = flows_of(yen_market, ticket, "principal", "JPY")

    assert exchanges["2024-12-19"] == round(1_234_567 * level("USDJPY", "2024-12-17")) - 1_234_567 * 150


def test_a_users_convention_can_pay_a_term_rate():
    terms = {"frequency": "3M", "day_count": "ACT/360", "initial_exchange": True, "final_exchange": True}
    euros = {"kind": "term", "currency": "EUR", "index": "EUR-EURIBOR-3M"}
    dollars = {"kind": "overnight", "currency": "USD", "index": "USD-SOFR", "fx_link": {"index": "EURUSD"}}
    body = {"product": "cross_currency_swap", "spot_lag": 2, "calendar": "EUTA+USNY", "terms": terms}
    reference = Reference(
        {("conventions", "EURIBOR-SOFR"): normalised("conventions", body | {"legs": [euros, dollars]})}
    )
    fixings = FIXINGS | {"EUR-EURIBOR-3M": {"2024-09-17": 0.0348}}
    own = market_on("2025-03-18", EUR_USD, fixings=fixings, reference=reference)

    coupons = flows_of(own, xccy(convention="EURIBOR-SOFR"), "interest", "EUR")

    assert coupons["2024-12-19"] == pytest.approx(10e6 * 0.0333 * 91 / 360)
    assert flows_of(own, xccy(convention="EURIBOR-SOFR"), "principal", "USD")["2025-03-19"] == 425_000


@pytest.mark.parametrize(("field", "on_the_leg"), [("second_rate", "rate"), ("second_spread", "spread")])
def test_a_high_rate_with_its_unit_reaches_the_second_leg(field, on_the_leg):
    assert terms_of(xccy(**{field: "40%"}))["legs"][1][on_the_leg] == "40%"


@pytest.mark.parametrize("field", ["rate", "second_rate", "second_spread"])
@pytest.mark.parametrize("bare", ["4.25", 4.25, -4.25])
def test_a_high_rate_with_no_unit_is_refused_on_either_leg(field, bare):
    with pytest.raises(RefusedError, match=f"^{field}: {bare} is probably a percentage"):
        terms_of(xccy(**{field: bare}))
