import numpy as np
import pytest

from tests.families.caps.cap_world import (
    ESTR,
    EURIBOR,
    NEGATIVE_RATES,
    RATES,
    cap,
    check_derivatives,
    complaints,
    euro_market,
    figures,
)
from tests.families.rates.valuing import pricer, pv
from valuation.volatility.caplets import caplet_smile, caplet_volatilities

NORMAL, BLACK, SABR = (f"{prefix}:{EURIBOR}" for prefix in ("CAPVOL", "BLACKCAPVOL", "CAPSABR"))
AT_THE_MONEY = {"1Y": 0.005, "2Y": 0.0062, "5Y": 0.0076, "10Y": 0.0072}
SMILE = {"2Y": 0.0062, "2Y:1%": 0.0071, "2Y:4%": 0.0078, "5Y": 0.0074, "5Y:1%": 0.0078, "5Y:4%": 0.0085}
LOGNORMAL = {"2Y": 0.15, "2Y:1%": 0.2, "2Y:4%": 0.16, "5Y": 0.17, "5Y:1%": 0.21, "5Y:4%": 0.17, "shift": 0.02}
OVERNIGHT = {"convention": "EUR-ESTR-OIS", "frequency": "3M"}


def quoted_cap(tenor, on, **terms):
    end, _, strike = tenor.partition(":")
    return cap(end=end, rate=strike or figures(cap(end=end, **terms), on)["at_the_money_strike"], **terms)


@pytest.mark.parametrize(
    ("curve", "quotes", "terms", "rates"),
    [
        (NORMAL, AT_THE_MONEY, {}, NEGATIVE_RATES),
        (NORMAL, SMILE | {"10Y:3%": 0.008, "10Y:6%": 0.01}, {}, RATES),
        (f"CAPVOL:{ESTR}", SMILE, OVERNIGHT, RATES),
        (BLACK, LOGNORMAL, {"model": "black"}, RATES),
    ],
)
def test_stripped_volatilities_reprice_every_quoted_cap(curve, quotes, terms, rates):
    on, shift = euro_market({curve: quotes}, rates), {name: quotes[name] for name in quotes.keys() & {"shift"}}
    for tenor in quotes.keys() - shift.keys():
        ticket, flat = quoted_cap(tenor, on, **terms), euro_market({curve: {"1Y": quotes[tenor]} | shift}, rates)
        assert pv(ticket, on) == pytest.approx(pv(ticket, flat), abs=1e-5), tenor


def test_one_quote_is_the_volatility_everywhere_and_several_are_constant_between_maturities():
    one, several = euro_market({NORMAL: {"5Y": 0.0071}}), euro_market({NORMAL: AT_THE_MONEY | {"5Y:9%": 0.02}})
    days = one.day + np.array([10, 180, 800, 1600, 2000, 20000])

    found = caplet_volatilities(several, EURIBOR, days).tolist()

    assert caplet_volatilities(one, EURIBOR, days).tolist() == [0.0071] * 6
    assert found[0] == found[1] == 0.005
    assert found[2] == found[3] > 0.0076
    assert found[4] == found[5] < 0.0072
    assert (NORMAL, "2Y") in check_derivatives(several, lambda on: caplet_volatilities(on, EURIBOR, days))


def test_a_cap_that_cannot_be_stripped_is_named_and_blocks_only_longer_caps():
    on = euro_market({NORMAL: {"2Y": 0.02, "3Y": 0.005}})

    values, (message,) = complaints(on, lambda: pricer(cap(end="2Y"), cap(end="3Y")).present_values(on))

    assert np.isnan(values).tolist() == [False, True]
    assert "the 3Y quote of 50bp, its earlier caplets alone are worth 6" in message


def test_a_lognormal_model_asks_for_a_shift_at_negative_rates():
    on = euro_market({BLACK: {"5Y": 0.3}}, NEGATIVE_RATES)

    value, (message,) = complaints(on, lambda: pv(cap(model="black"), on))

    assert np.isnan(value)
    assert f"with the shift of 0% in {BLACK}" in message


@pytest.mark.parametrize(
    ("shape", "rates"),
    [({}, NEGATIVE_RATES), ({"beta": 0.5, "shift": 0.03}, RATES)],
    ids=["normal", "shifted lognormal"],
)
def test_sabr_is_recovered_from_the_caps_that_it_prices(shape, rates):
    level = {"2Y": 0.0062, "5Y": 0.0074}
    given = {"2Y:rho": 0.3, "2Y:nu": 0.6, "5Y:rho": -0.1, "5Y:nu": 0.35}
    source, middle = euro_market({NORMAL: level, SABR: shape | given}, rates), round(rates[EURIBOR]["5Y"] * 100, 2)
    tenors = [f"{end}:{middle + away:.2f}%" for end in level for away in (-1.5, -0.75, 0.75, 2)]
    tickets = {tenor: quoted_cap(tenor, source, model="sabr") for tenor in (*level, *tenors)}
    implied = {tenor: figures(ticket, source)["implied_volatility"] for tenor, ticket in tickets.items()}
    fitted = euro_market({NORMAL: implied, SABR: shape}, rates)

    assert {end: implied[end] for end in level} == pytest.approx(level, abs=1e-12)
    assert implied[tenors[3]] > level["2Y"] * 1.3
    for tenor, ticket in tickets.items():
        error = figures(ticket, fitted)["implied_volatility"] - implied[tenor]
        assert abs(error) < (1e-12 if tenor in level else 1e-8), tenor


MODELS = {
    "bachelier": {NORMAL: SMILE},
    "black": {BLACK: LOGNORMAL},
    "sabr": {NORMAL: SMILE | {"5Y:6%": 0.0105}},
}


@pytest.mark.parametrize("model", MODELS)
def test_floor_less_cap_is_the_receiver_swap(model):
    on = euro_market(MODELS[model])
    terms = {"start": "2025-09-22", "notional_steps": "2027-09-22:4m", "rate_steps": "2028-03-22:3.5%"}
    swap = cap("swap", **terms, direction="receive", frequency="6M", fixed_day_count="ACT/360")

    difference = pv(cap("floor", **terms, model=model), on) - pv(cap(**terms, model=model), on)

    assert difference == pytest.approx(pv(swap, on), abs=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("side", [1, -1])
def test_a_digital_is_a_tight_spread_of_caplets(side, model):
    on, strike = euro_market(MODELS[model]), np.array([0.005, 0.015, 0.033, 0.04])
    smile = caplet_smile(on, EURIBOR, model, np.full(4, 0.026), np.full(4, on.day + 1200), None)
    below, above = (smile.values(strike + step, side) for step in (-1e-7, 1e-7))

    digitals = smile.digitals(strike, side)

    assert digitals == pytest.approx((below - above) * side / 2e-7, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "quotes"),
    [
        *MODELS.items(),
        ("sabr", {BLACK: {"2Y": 0.15, "5Y": 0.17, "shift": 0.02}, SABR: {"beta": 0.4, "rho": 0.1, "nu": 0.3}}),
    ],
)
def test_deltas_and_vegas_agree_with_central_differences(model, quotes):
    on = euro_market(
        quotes | {curve.replace(EURIBOR, ESTR): values for curve, values in quotes.items() if model == "black"}
    )
    seasoned = {"trade_date": "2024-11-01", "model": model}
    tickets = [
        cap("collar", **seasoned, rate="3.3%", floor_rate="1.5%"),
        cap("digital_floor", **seasoned, rate="2%", payout="1%", end="7Y"),
        *[cap(**seasoned, **OVERNIGHT, rate="2.1%", lookback_days=2)] * (model == "black"),
    ]

    moving = check_derivatives(on, pricer(*tickets, after=on.day).present_values, step=0.02)

    assert moving >= {(curve, tenor) for curve, values in quotes.items() for tenor in values}
