import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import date_of
from tests.models.rights import CURVE, DAY, INDEX, RATE, assert_derivatives, flat_market, market_of, swaptions, yearly
from valuation.market.settings import ModelSetting
from valuation.models.bermudan import bermudan_values
from valuation.models.hull_white.fit import hull_white, hull_white_fit

VOL, REVERSION = f"VOL:{INDEX}", {f"HW:{INDEX}": {"mean_reversion": 0.03}}
SMALL = {VOL: {"1Yx2Y": 0.0105, "1Yx10Y": 0.0090, "3Yx2Y": 0.0098, "3Yx5Y": 0.0097, "5Yx5Y": 0.0088}}


def synthetic_surface():
    """Humped in expiry, and falling with tenor."""
    months, tenors = (1, 3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360), (1, 2, 3, 5, 7, 10, 15, 20, 25, 30)
    return {
        f"{m}Mx{n}Y": (62 + 52 * np.exp(-m / 170 - n / 28) - 45 * np.exp(-m / 7 - n / 3)) / 1e4
        for m in months
        for n in tenors
    }


def valued(market, setting=ModelSetting("hull_white")):  # noqa: B008
    rights = swaptions(market, (yearly(1, 8), 0.04, 1), ([500, 865, 1_230], 0.035, -1, 1))
    return bermudan_values(market, INDEX, setting, rights).values


def quantlib_volatility(years, tenor, reversion, sigma):
    today = ql.Date.from_date(date_of(DAY))
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, ql.Actual365Fixed()))
    year, basis, calendar = ql.Period("1Y"), ql.Actual360(), ql.UnitedStates(ql.UnitedStates.FederalReserve)
    index = ql.IborIndex("rate", year, 2, ql.USDCurrency(), calendar, ql.ModifiedFollowing, False, basis, curve)
    terms = ql.QuoteHandle(ql.SimpleQuote(0.01)), index, year, basis, basis, curve, ql.BlackCalibrationHelper.PriceError
    helper = ql.SwaptionHelper(year * years, year * tenor, *terms, ql.nullDouble(), 1.0, ql.Normal)
    helper.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, sigma)))
    return helper.impliedVolatility(helper.modelValue(), 1e-12, 100, 1e-4, 0.05)


def test_quantlibs_parameters_are_found_again_from_its_volatilities():
    quotes = {f"{m}Yx{n}Y": quantlib_volatility(m, n, 0.05, 0.011) for m in (1, 3, 10) for n in (2, 5, 20)}

    fit = hull_white_fit(flat_market({VOL: quotes}), INDEX)

    assert fit.model.mean_reversion == pytest.approx([0.05], rel=2e-3)
    assert fit.model.sigmas == pytest.approx([0.011] * 3, rel=2e-3)


def test_one_swaption_an_expiry_is_repriced_exactly():
    quotes = {"1Yx9Y": 0.0100, "3Yx7Y": 0.0092, "7Yx3Y": 0.0095}

    fit = hull_white_fit(market_of(CURVE | REVERSION | {VOL: quotes}), INDEX)

    np.testing.assert_allclose(fit.volatilities, list(quotes.values()), rtol=1e-10)


@pytest.mark.parametrize("reversion", [{}, REVERSION])
def test_a_whole_surface_is_fitted_once(reversion):
    market = market_of(CURVE | reversion | {VOL: synthetic_surface()})
    fit = hull_white_fit(market, INDEX)

    assert fit.is_good and len(fit.model.sigmas) == 12
    assert np.sqrt(np.mean((fit.volatilities - fit.quotes) ** 2)) < 0.001
    assert hull_white(market, INDEX) is fit.model


@pytest.mark.parametrize("reversion", [{}, REVERSION])
def test_vega_is_to_each_quote_and_agrees_with_central_differences(reversion):
    market = market_of(CURVE | reversion | SMALL)

    def model(on):
        return np.concatenate([hull_white(on, INDEX).mean_reversion, hull_white(on, INDEX).sigmas, valued(on)])

    factors = assert_derivatives(model, market, 2e-4, step=0.1)

    assert {tenor for curve, tenor in factors if curve == VOL} == set(SMALL[VOL])


def test_the_tree_and_the_grid_agree_on_a_fitted_model():
    market = market_of(CURVE | SMALL)

    np.testing.assert_allclose(valued(market, ModelSetting("hull_white_tree", steps=52)), valued(market), rtol=4e-3)


@pytest.mark.parametrize(
    ("quotes", "said"),
    [
        (REVERSION | {VOL: {"1Yx5Y": 0.02, "2Yx5Y": 0.002}}, "it misses 2Yx5Y (20.0bp) by +"),
        (REVERSION | {VOL: {"1Yx4Y": 0.006, "1Yx5Y": 0.016}}, "root mean square error"),
        ({VOL: {"1Yx5Y": 0.01, "2Yx4Y": 0.01}}, "no HW:USD-SOFR mean_reversion quotes"),
        (REVERSION, "no HW:USD-SOFR sigma quotes, or VOL:USD-SOFR quotes"),
        (REVERSION | {VOL: {"90Yx90Y": 0.01}}, "cannot be built"),
    ],
)
def test_a_fit_that_fails_says_why(quotes, said):
    market = market_of(CURVE | quotes)
    for _ in ("built", "reused"):
        with market.traced() as trace:
            assert np.isnan(valued(market)).all()
        assert [said in problem.message for problem in trace.problems] == [True]


def test_a_short_end_that_is_pinned_near_zero_can_be_fitted():
    quotes = {f"{m}Mx{n}Y": (70 - 52 * np.exp(-m / 40 - n / 6)) / 1e4 for m in (1, 60) for n in (1, 5, 10, 15, 20, 30)}

    fit = hull_white_fit(market_of(CURVE | REVERSION | {VOL: quotes}), INDEX)

    assert fit.is_good and fit.volatilities[0] > 2 * fit.quotes[0]


def test_negative_rates_and_no_volatility_can_be_fitted():
    assert hull_white_fit(flat_market(SMALL, rate=-0.005), INDEX).is_good
    assert hull_white_fit(flat_market({VOL: dict.fromkeys(SMALL[VOL], 0.0)}), INDEX).is_good
