import numpy as np
import pytest

from products.core.dates.days import iso
from tests.families.amortisers.world import BASIS_POINT_OF_NOTIONAL, TODAY, amortiser, figures, market, plain, valued
from tests.families.rates import valuing
from tests.risk.books import as_table
from valuation.families.amortisers import estimate
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.risk.deltas import close_deltas
from valuation.risk.market import QuoteMarket

EURIBOR = {"convention": "EUR-EURIBOR-6M", "frequency": None}
KINDS = [{}, EURIBOR, {"frequency": None, "fixed_frequency": "3M", "floating_frequency": "1Y", "spread": "20bp"}]
LEVELS, SHARES = [0.02, 0.03, 0.04, 0.05, 0.06], [1, 0.5, 0.2, 0.1, 0]


@pytest.fixture
def paths_alone(monkeypatch):
    """As for a model that has no quadrature."""
    return lambda: monkeypatch.setattr(estimate, "HullWhitePaths", type(None))


@pytest.mark.parametrize("terms", [*KINDS, EURIBOR | {"start": "2024-03-28", "rate_steps": "2026-06-01:5%"}])
def test_a_table_of_zeros_gives_the_plain_swap(terms, paths_alone):
    on, trade = market(), amortiser(amortisation_table="2%:0% 6%:0%", **terms)
    expected = valuing.pv(plain(**terms), on)
    assert valuing.pv(trade, on) == pytest.approx(expected, abs=1e-6)
    for ours, theirs in zip(valuing.flows(trade, on), valuing.flows(plain(**terms), on), strict=True):
        assert ours.pay.tolist() == theirs.pay.tolist()
        np.testing.assert_allclose(ours.amount, theirs.amount, rtol=1e-12)
    paths_alone()
    assert valuing.pv(trade, on) == pytest.approx(expected, abs=1e-6)


def stepped_by(kept, on, clean_up=0, **terms):
    """The plain swap whose notional `kept` runs down, given each floating period's start from the third on."""
    steps, notional = {}, 1e7
    for start in valuing.flows(plain(**terms), on)[1].start[2:].tolist():
        notional *= kept(start)
        steps[iso(start)] = f"{(notional := notional * (notional > clean_up)):.6f}"
    return plain(notional_steps=steps, **terms)


@pytest.mark.parametrize("terms", [{}, {"convention": "EUR-EURIBOR-6M"}])
def test_a_flat_table_gives_the_scheduled_amortiser(terms):
    on = market()
    ours = valuing.pv(amortiser(amortisation_table="3%:50%", clean_up="12.5%", **terms), on)
    assert ours == pytest.approx(valuing.pv(stepped_by(lambda _: 0.5, on, 1.25e6, **terms), on), abs=1e-4)


def test_a_longer_fixed_period_accrues_on_each_floating_periods_notional():
    fixed, floating = valuing.flows(amortiser(amortisation_table="3%:50%", **EURIBOR), market())
    assert floating.notional[:4].tolist() == pytest.approx([1e7, 1e7, 5e6, 2.5e6])
    # 30/360, with 2026-09-05 a Saturday.
    assert fixed.amount[1] == pytest.approx(0.0425 * (5e6 * 182 + 2.5e6 * 178) / 360)


@pytest.mark.parametrize("lookup", ["linear", "stepped"])
@pytest.mark.parametrize("shift", [0, -0.05])
def test_zero_volatility_follows_the_forward_fixings(lookup, shift):
    on, levels = market(sigma=0.0, shift=shift), [level + shift for level in LEVELS]
    calendar = on.reference.calendar("USGS")

    def kept(start):
        fixing = on.projected_fixings("USD-SOFR", calendar.add(np.array([start]), -1))[0]
        at_or_below = max(level for level in levels if level <= fixing)
        return 1 - np.interp(fixing if lookup == "linear" else at_or_below, levels, SHARES)

    table = " ".join(f"{level:.2%}:{share}" for level, share in zip(levels, SHARES, strict=True))
    trade = amortiser(amortisation_table=table, amortisation_lookup=lookup, clean_up="20%")
    assert valuing.pv(trade, on) == pytest.approx(valuing.pv(stepped_by(kept, on, 2e6), on), abs=1e-3)


def by_backward_induction(on, clean_up, a=0.03, sigma=0.01):
    """The SONIA receiver, in the short rate's deviation and the share left, under each step's forward measure."""
    fixed, floating = valuing.flows(plain(convention="GBP-SONIA-OIS"), on)
    curve, x = on.curve("GBP-SONIA"), np.linspace(-0.11, 0.11, 801)
    left = np.linspace(clean_up, 1, 81 if clean_up else 2)

    def bond(day, maturity, x=x):
        t, loading = (day - TODAY) / 365, -np.expm1(-a * (maturity - day) / 365) / a
        convexity = (
            sigma**2 * loading * (loading * -np.expm1(-2 * a * t) / (4 * a) + np.expm1(-a * t) ** 2 / (2 * a**2))
        )
        return np.exp(np.diff(curve.log_discount(np.array([day, maturity]))) - loading * x - convexity)

    def rolled_back(values, later, day, start=x):
        once, twice = (-np.expm1(-n * a * (later - day) / 365) for n in (1, 2))
        mean = start * (1 - once) - sigma**2 / a**2 * (once - twice / 2)
        weights = np.exp(-np.minimum((x - mean[:, None]) ** 2 / (sigma**2 * twice / a), 60))
        return bond(day, later, start)[:, None] * (weights @ values) / weights.sum(axis=1)[:, None]

    values, later = np.zeros((len(x), len(left))), None
    for start, end in zip(fixed.start[:1:-1], fixed.end[:1:-1], strict=True):
        day = on.reference.calendar("GBLO").add_to_day(start, -1)
        coupon = bond(day, end) * (1 + 0.0425 * (end - start) / 365) - bond(day, start)
        after = coupon[:, None] * left + (rolled_back(values, later, day) if later else 0)
        kept = 1 - np.interp((1 / bond(day, start) - 1) * 365 / (start - day), LEVELS, SHARES)
        values = np.array([np.interp(share * left, left, row, left=0) for share, row in zip(kept, after, strict=True)])
        later = day
    locked = ((fixed.amount + floating.amount) * curve.discount(fixed.pay))[:2].sum()
    return locked + 1e7 * rolled_back(values, later, TODAY, np.zeros(1))[0, -1]


@pytest.mark.parametrize("clean_up", [0, 0.25])
def test_an_independent_backward_induction_agrees(clean_up, paths_alone):
    on, trade = market(), amortiser(convention="GBP-SONIA-OIS", clean_up=f"{clean_up:.0%}")
    expected, induction_error = by_backward_induction(on, clean_up), 0.005 * BASIS_POINT_OF_NOTIONAL
    pv, error = valued(trade, on)
    assert error < 0.5 * BASIS_POINT_OF_NOTIONAL
    assert abs(pv - expected) < 2 * error + induction_error
    paths_alone()
    pv, larger_error = valued(trade, on)
    assert abs(pv - expected) < 2 * larger_error
    assert error < larger_error < BASIS_POINT_OF_NOTIONAL


@pytest.mark.parametrize(
    "terms", [*KINDS[1:], EURIBOR | {"amortisation_index": "EUR-ESTR"}, {"amortisation_lookup": "stepped"}]
)
def test_the_quadrature_agrees_with_many_paths(terms, paths_alone):
    on, trade = market(setting={"paths": 32768}), amortiser(**terms)
    expected = valuing.pv(trade, on)
    paths_alone()
    pv, error = valued(trade, on)
    assert abs(pv - expected) < 2.5 * error < 0.35 * BASIS_POINT_OF_NOTIONAL


@pytest.mark.parametrize(
    ("terms", "tolerance"),
    [({}, 2e-5), (EURIBOR, 2e-5), ({"amortisation_lookup": "stepped"}, 1e-4), ({"clean_up": "20%"}, 2e-3)],
)
def test_deltas_and_vega_agree_with_central_differences(terms, tolerance):
    on, pricer = market(), valuing.pricer(amortiser(**terms))
    dual = QuoteMarket.over(on)
    deltas = as_table(close_deltas(pricer, dual, pricer.portfolio.versions[0].currency, np.zeros(1)), dual.factors, 1)
    curves = (
        ("EUR-ESTR", "EUR-EURIBOR-6M", "HW:EUR-EURIBOR-6M") if "convention" in terms else ("USD-SOFR", "HW:USD-SOFR")
    )
    quotes = [Factor(curve, tenor) for curve in curves for tenor in on.quotes(curve)]
    moved = [[pricer.present_values(with_quotes_moved(on, {q: move}))[0] for move in (0.01, -0.01)] for q in quotes]
    expected = -np.diff(moved)[:, 0] / 0.02
    assert abs(expected[-1]) > 100
    ours = [deltas.get(quote, [0.0])[0] for quote in quotes]
    np.testing.assert_allclose(ours, expected, atol=tolerance * np.abs(expected).max())


def test_a_value_does_not_depend_on_the_other_trades():
    on, trade = market(), amortiser(clean_up="10%")
    others = [amortiser(end="7Y", clean_up="5%"), amortiser(amortisation_table="3%:30% 5%:0%"), amortiser(**EURIBOR)]
    assert valuing.pricer(*others, trade).present_values(on)[-1] == valuing.pv(trade, on)


def test_one_pricer_follows_the_last_fixing_of_each_market():
    trade = amortiser(trade_date="2024-03-01", start="2024-03-05", end="18M")
    pricer = valuing.pricer(trade)
    for on in (market(), market(shift=-0.01)):
        assert pricer.present_values(on)[0] == valuing.pv(trade, on)


def test_the_price_gives_the_premium_the_hedge_and_the_life():
    on = market()
    ours, swap = valuing.priced(amortiser(), on), valuing.priced(plain(), on)
    assert ours["plain_rate"] == pytest.approx(swap["fair_rate"], abs=1e-11)
    assert ours["option_premium"] == pytest.approx(ours["fair_rate"] - swap["fair_rate"], abs=1e-11)
    assert ours["option_premium"] > 0.001
    assert ours["hedge_notional"] == pytest.approx(1e7 * ours["dv01"] / swap["dv01"], rel=1e-6)
    retires_at_once = figures(amortiser(amortisation_table="3%:100%"), on)
    assert retires_at_once["expected_life"] == [pytest.approx(344 / 365)]  # to 2026-03-05


def test_the_forwards_by_period_offset_every_delta():
    on, trade = market(), amortiser(convention="GBP-SONIA-OIS", start="2025-04-07")
    periods = valuing.flows(plain(convention="GBP-SONIA-OIS", start="2025-04-07"), on)[1]
    amounts = np.array(figures(trade, on)["hedge_forward"])

    def hedged(moved, amounts):
        curve = moved.curve("GBP-SONIA")
        gains = (curve.forward(periods.start, periods.end, 365) - periods.rate) * periods.fraction
        return valuing.pv(trade, moved) + (amounts * gains * curve.discount(periods.pay)).sum()

    shifted = market(shift=1e-4)
    assert abs(hedged(shifted, amounts) - hedged(on, amounts)) < 0.01 * abs(hedged(shifted, 0) - hedged(on, 0))


def test_with_no_model_the_flows_that_the_lockout_covers_are_still_known():
    _, floating = valuing.flows(amortiser(), market(sigma=None))
    assert np.isnan(floating.amount).tolist() == [False] * 2 + [True] * 8


def test_a_lockout_that_ends_on_a_closed_month_end_still_amortises_that_period():
    trade = amortiser(start="2025-05-30", amortisation_table="3%:50%")  # 2026-05-30 is a Saturday
    assert valuing.flows(trade, market())[1].notional[1:3].tolist() == pytest.approx([1e7, 5e6])
