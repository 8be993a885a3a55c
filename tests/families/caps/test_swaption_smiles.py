import numpy as np
import pytest
import QuantLib as ql

from tests.families.caps.cap_world import EURIBOR, NEGATIVE_RATES, check_derivatives, complaints, euro_market
from valuation.volatility.swaptions import at_the_money_quotes, swaption_cube, swaption_values

NORMAL, BLACK, SABR = (f"{prefix}:{EURIBOR}" for prefix in ("VOL", "BLACKVOL", "SABR"))
DISTANCES = np.array([-0.02, -0.01, -0.005, 1e-6, 0.005, 0.01, 0.02])
SMILE = {"2Yx5Y": 0.008, "2Yx5Y:-100bp": 0.0083, "2Yx5Y:+50bp": 0.0084, "2Yx5Y:+200bp": 0.0103}
FAR = 1e3  # so large a shift turns QuantLib's expansion into the one for a normal rate


def payers(on, model, forward, distances=DISTANCES, days=730, tenor=5.0):
    ones = np.ones(len(distances))
    terms = {"side": ones, "expiry": np.full(len(ones), on.day + days), "tenor_years": tenor * ones}
    return swaption_values(on, EURIBOR, model, forward=forward * ones, strike=forward + distances, **terms)


def bachelier(distance, volatility, years=2.0):
    return ql.bachelierBlackFormula(ql.Option.Call, distance, 0.0, volatility * years**0.5)


def normal_sabr(distance, rho, nu):
    return ql.sabrVolatility(FAR + distance, FAR, 2.0, 0.008, 0.0, nu, rho, ql.Normal)


def test_the_surface_is_linear_in_tenor_expiry_and_distance_and_flat_beyond():
    on = euro_market({NORMAL: SMILE | {"1Yx1Y": 0.005, "1Yx9Y": 0.007}})
    expiry, tenors = on.day + np.array([30, 365, 438, 9000]), np.array([0.5, 3, 5, 30])
    distances, volatilities = np.array([-0.03, 0.0025, 0.0125, 0.04]), [0.0083, 0.0082, 0.00935, 0.0103]

    assert swaption_cube(on, "VOL:" + EURIBOR).at_the_money(expiry, tenors) == pytest.approx(
        [0.005, 0.0055, 0.0064, 0.008]
    )
    assert at_the_money_quotes(on, EURIBOR).keys() == {("2Y", "5Y"), ("1Y", "1Y"), ("1Y", "9Y")}
    assert payers(on, "bachelier", -0.004, distances) == pytest.approx(list(map(bachelier, distances, volatilities)))


def test_shifted_black():
    on = euro_market({BLACK: {"2Yx5Y": 0.25, "shift": 0.03}})

    expected = [ql.blackFormula(ql.Option.Call, d - 0.004, -0.004, 0.25 * 2**0.5, 1.0, 0.03) for d in DISTANCES]

    assert payers(on, "black", -0.004) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("quoted_as", [NORMAL, BLACK])
def test_lognormal_sabr_takes_alpha_from_the_at_the_money_quote(quoted_as):
    def value(distance):
        volatility = ql.shiftedSabrVolatility(distance - 0.004, -0.004, 2.0, 0.05, 0.5, 0.45, -0.3, 0.03)
        return ql.blackFormula(ql.Option.Call, distance - 0.004, -0.004, volatility * 2**0.5, 1.0, 0.03), volatility

    price, lognormal = value(0.0)
    level = {NORMAL: {"2Yx5Y": price * np.pi**0.5}, BLACK: {"2Yx5Y": lognormal, "shift": 0.03}}[quoted_as]
    on = euro_market({quoted_as: level, SABR: {"beta": 0.5, "shift": 0.03, "rho": -0.3, "2Yx5Y:nu": 0.45}})

    assert payers(on, "sabr", -0.004) == pytest.approx([value(distance)[0] for distance in DISTANCES], rel=1e-9)


@pytest.mark.parametrize(("rho", "nu"), [(0.25, 0.5), (-0.6, 0.9), (0.0, 1e-4)])
def test_rho_and_nu_are_recovered_from_normal_smile_quotes_at_negative_rates(rho, nu):
    wings = {f"2Yx5Y:{away:+}bp": normal_sabr(away / 1e4, rho, nu) for away in (-150, -25, 75, 100)}
    on = euro_market({NORMAL: {"2Yx5Y": normal_sabr(0.0, rho, nu)} | wings}, NEGATIVE_RATES)

    expected = [bachelier(distance, normal_sabr(distance, rho, nu)) for distance in DISTANCES]

    assert payers(on, "sabr", -0.004) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("wings", "fault"),
    [
        ({"9Yx5Y:-50bp": 0.004, "9Yx5Y:+50bp": 0.004}, "the best fit misses 9Yx5Y:"),
        ({"9Yx5Y:+50bp": 0.0085}, "it needs two quotes away from the money"),
    ],
)
def test_a_fit_that_fails_names_its_quotes_and_blocks_only_the_swaptions_near_it(wings, fault):
    on = euro_market({NORMAL: SMILE | wings})

    values, (message,) = complaints(on, lambda: payers(on, "sabr", 0.02, days=1000))

    assert np.isnan(values).all()
    assert f"{NORMAL} 9Yx5Y on 2025-03-18: {fault}" in message
    assert np.isfinite(payers(on, "sabr", 0.02)).all()


@pytest.mark.parametrize(
    ("shape", "remedy"),
    [({}, "rho and nu quotes, nor"), ({"rho": 0.2}, "nu quotes"), ({"rho": 0.99, "nu": 4.0}, "no alpha gives")],
)
def test_sabr_says_what_it_lacks(shape, remedy):
    on = euro_market({NORMAL: {"2Yx5Y": 0.008}, SABR: shape})

    values, (message,) = complaints(on, lambda: payers(on, "sabr", 0.02))

    assert np.isnan(values).all()
    assert remedy in message


@pytest.mark.parametrize(("model", "shape"), [("bachelier", {}), ("sabr", {}), ("sabr", {"beta": 0.5, "shift": 0.02})])
def test_vegas_pass_through_the_fit(model, shape):
    quotes = SMILE | {"5Yx5Y": 0.007, "5Yx5Y:-100bp": 0.007, "5Yx5Y:+100bp": 0.0078}
    on = euro_market({NORMAL: quotes, SABR: shape})

    def values(market):
        return payers(market, model, market.projected_fixings(EURIBOR, np.array([on.day + 900])), days=900)

    assert check_derivatives(on, values, step=0.02) >= {(NORMAL, tenor) for tenor in quotes}
