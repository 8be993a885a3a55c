import json
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import multivariate_normal, norm

from products.core.dates.days import day_of
from products.families.loans.schedules import Loan
from products.registry import MODELS
from tests.families.loans.lending import (
    ALPHAS,
    FEW_PATHS,
    FLOATING,
    NO_PREPAYMENT,
    TODAY,
    defined,
    facility,
    figures,
    flat,
    loan,
    market,
    trs,
    with_paths,
)
from tests.families.rates.valuing import priced, pricer, pv
from tests.risk.books import as_table
from valuation.market.curve import LogLinearCurve
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.market.rolling import rolled_forward
from valuation.risk.deltas import close_deltas
from valuation.risk.market import QuoteMarket

SIZE = 1e7
RISKY = {"F": facility(borrower="ACME")}
EVERY_MODEL = pytest.mark.parametrize("model", MODELS["loan_trs"])
VOLATILITIES = {"VOL:USD-SOFR": {"1Yx1Y": 0.01}, "CAPVOL:USD-SOFR": {"1Y": 0.01, "5Y": 0.01}}


def with_hazards(reference, hazards, quotes=None, **changes):
    recoveries = {f"CDS:{name}": {"recovery": 0.4} for name in hazards}
    curves = {f"CDS:{name}": flat(hazard) for name, hazard in hazards.items()}
    return market(reference, quotes=recoveries | (quotes or {}), curves=curves, **changes)


def textbook_paths(sigma, count, rate=0.04, reversion=0.05, coupon=0.05):
    """The short-rate form of Hull-White, in small steps on a flat curve, with the annuity written out."""
    ends = Loan("L", defined()).periods.end - day_of(TODAY)
    times, fractions, random = ends / 365, np.diff(ends, prepend=0) / 360, np.random.default_rng(7)

    def bond(t, maturity, x):
        b, decay = (1 - np.exp(-reversion * (maturity - t))) / reversion, np.exp(-reversion * t)
        convexity = b * sigma**2 * (1 - decay) ** 2 / (2 * reversion**2) + b**2 * sigma**2 * (1 - decay**2) / (
            4 * reversion
        )
        return np.exp(-rate * (maturity - t) - b * x - convexity)

    x, integral, t, balance, rows = np.zeros(count), np.zeros(count), 0.0, np.full(count, SIZE), []
    for k, (end, fraction) in enumerate(zip(times, fractions, strict=True)):
        period_bond, step = bond(t, end, x), (end - t) / 4
        for _ in range(4):
            half = random.standard_normal(count // 2)
            moved = x * np.exp(-reversion * step) + sigma * np.sqrt(
                -np.expm1(-2 * reversion * step) / (2 * reversion)
            ) * np.append(half, -half)
            shift = rate + (sigma * np.expm1(-reversion * (t + step / 2)) / reversion) ** 2 / 2
            integral, x, t = integral + ((x + moved) / 2 + shift) * step, moved, t + step
        instalment = balance / np.cumprod(1 / (1 + coupon * fractions[k:])).sum()
        left = balance * (1 + coupon * fraction) - instalment
        if k < len(times) - 1:
            bonds = np.array([bond(t, later, x) for later in times[k + 1 :]])
            incentive = coupon - (1 - bonds[-1]) / (fractions[k + 1 :] @ bonds) - ALPHAS["refinancing_spread"]
            yearly = ALPHAS["alpha1"] + ALPHAS["alpha2"] / (1 + np.exp(ALPHAS["alpha3"] * incentive + ALPHAS["alpha4"]))
            left = left * (1 - yearly) ** fraction
        rows.append((balance, left, np.exp(-integral), period_bond))
        balance = left
    opening, closing, discount, period_bond = np.array(rows).swapaxes(0, 1)
    cash = opening * (1 + coupon * fractions[:, None]) - closing
    return opening, closing, cash, discount, period_bond, fractions[:, None]


@pytest.mark.parametrize(("sigma", "count", "tolerance"), [(0.0, 2, 2e-7), (0.02, 40_000, 3e-5)])
def test_prices_and_swaps_agree_with_a_separate_simulation(sigma, count, tolerance):
    opening, closing, cash, discount, period_bond, fractions = textbook_paths(sigma, count)
    on = with_paths(market(defined(), sigma), 4096)
    found = figures(trs(), on)
    floating = 1 / period_bond - 1
    proxy = (opening * (0.05 * fractions - floating) * discount).sum(axis=0).mean()
    later = np.cumsum((cash * discount)[::-1], axis=0)[::-1]  # from each period's start
    forwards = 100 * later[1:9].mean(axis=1) / (closing * discount)[:8].mean(axis=1)
    owed_at_end = np.vstack([SIZE * 0.99 * discount[:1], (later * period_bond)[1:8]])
    on_balance = (
        (cash * discount)[:8] + later[1:9] - owed_at_end - (opening * (floating + 0.01 * fractions) * discount)[:8]
    )

    assert found["loan_value"] == pytest.approx(later[0].mean(), abs=tolerance * SIZE)
    assert found["proxy_swap_value"] == pytest.approx(proxy, abs=tolerance * SIZE)
    assert found["forward_price"] == pytest.approx(forwards, abs=200 * tolerance)
    ours = pv(trs(funding_base="balance", spread="1%", initial_price=99), on)
    assert ours == pytest.approx(on_balance.sum(axis=0).mean(), abs=tolerance * SIZE)


@EVERY_MODEL
@pytest.mark.parametrize("rate", [0.04, -0.005])
def test_the_loan_is_its_balance_plus_the_proxy_and_the_swap_is_that_less_what_was_agreed(model, rate):
    on = market(defined(), rate=rate, quotes=VOLATILITIES)
    ticket = trs(model=model, initial_price="98.5", share="40%")
    found = figures(ticket, on)

    assert found["loan_value"] == pytest.approx(0.4 * SIZE + found["proxy_swap_value"], abs=1e-6)
    assert pv(ticket, on) == pytest.approx(found["loan_value"] - 0.4 * SIZE * 0.985, abs=0.01)


@EVERY_MODEL
def test_with_no_prepayment_the_proxy_is_the_level_payment_swap(model):
    on = market(defined(), alphas=NO_PREPAYMENT, quotes=VOLATILITIES)
    swap = {"convention": "USD-SOFR-OIS", "direction": "receive", "notional": SIZE, "start": TODAY, "end": "2028-03-19"}
    swap |= {"rate": "5%", "frequency": "3M", "payment_lag": 0, "amortisation": "level_payment"}

    assert figures(trs(model=model), on)["proxy_swap_value"] == pytest.approx(pv(swap, on), abs=0.01)


def test_chances_amortiser_is_worth_par_at_its_published_rate(shared):
    cases = json.loads((shared / "products/amortising_credit_fx_options.json").read_text())["cases"]
    case = next(case for case in cases if case["id"] == "chance-amortising-par-rate")
    days, rates, balances = (np.array(case["inputs"][n]) for n in ("payment_days", "simple_zero_rates", "balances"))
    terms = {"rate": str(case["recomputed"]["fixed_rate"]), "frequency": "360D", "calendar": "EVERYDAY"}
    loans = {
        f"L{day}": loan(amount=int(part), end=date.fromisoformat(TODAY) + timedelta(day), repayment="bullet", **terms)
        for day, part in zip(days.tolist(), -np.diff(balances), strict=True)
    }
    curve = LogLinearCurve(day_of(TODAY), day_of(TODAY) + days, -np.log1p(rates * days / 360))

    found = figures(trs(), market(defined(loans), alphas=NO_PREPAYMENT, curves={"USD-SOFR": curve}))

    assert found["clean_price"] == pytest.approx(100, abs=1e-8)


@EVERY_MODEL
def test_a_floating_loan_is_worth_par_even_when_a_fixed_one_sends_it_prepayments(model):
    floater = loan(**FLOATING, end="2027-03-19")
    alone = figures(trs(), market(defined({"A": floater}), alphas={}))
    shared = figures(trs(model=model), market(defined({"A": floater, "B": loan()}), quotes=VOLATILITIES))
    own = figures(
        trs(model=model, facility=None, loan="A"), market(defined({"A": floater, "B": loan()}), quotes=VOLATILITIES)
    )

    assert alone["clean_price"] == pytest.approx(100, abs=1e-9)
    assert shared["clean_price:A"] == pytest.approx(100, abs=1e-9)
    assert alone["expected_life"] == pytest.approx(2) and own["expected_life"] < 1.9


def test_modelled_prepayments_follow_the_facilitys_order():
    loans = {"OLD": loan(start="2024-03-19", repayment="bullet"), "RICH": loan(rate="7%", repayment="bullet")}

    def lives(order):
        on = market(
            defined(loans, {"F": facility(prepayment_order=order)}), sigma=0, alphas=NO_PREPAYMENT | {"alpha1": 0.1}
        )
        return [figures(trs(facility=None, loan=name), on)["expected_life"] for name in loans]

    ends = Loan("RICH", defined(loans)).periods.end - day_of(TODAY)
    starts = np.append(0, ends[:-1])
    first, last = (2 * 0.9 ** (starts / 360) - 1) @ (ends - starts) / 365, ends[-1] / 365
    assert lives("oldest_first") == pytest.approx([first, last])
    assert lives("highest_rate_first") == pytest.approx([last, first])


def test_a_risky_bullet_loan_agrees_with_quantlibs_risky_bond():
    reference = defined({"L": loan(repayment="bullet", start="2025-01-15", end="2029-01-15")}, RISKY)
    found = figures(trs(), with_hazards(reference, {"ACME": 0.03}, alphas=NO_PREPAYMENT))

    today = ql.Settings.instance().evaluationDate = ql.Date(19, 3, 2025)
    rules = ql.UnitedStates(ql.UnitedStates.FederalReserve), ql.ModifiedFollowing, ql.ModifiedFollowing
    dates = ql.Schedule(
        ql.Date(15, 1, 2025), ql.Date(15, 1, 2029), ql.Period("3M"), *rules, ql.DateGeneration.Backward, False
    )
    bond = ql.FixedRateBond(0, 100, dates, [0.05], ql.Actual360())
    hazard = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(0.03)), ql.Actual365Fixed())
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
    bond.setPricingEngine(ql.RiskyBondEngine(ql.DefaultProbabilityTermStructureHandle(hazard), 0.4, curve))

    # QuantLib pays a recovery in the middle of each period, and we at the end of each day.
    assert found["dirty_price"] == pytest.approx(bond.NPV(), abs=5e-4)
    assert found["dirty_price"] - found["clean_price"] == pytest.approx(bond.accruedAmount(), abs=1e-9)


@pytest.mark.parametrize(("frequency", "tolerance"), [("3M", 1e-5), ("6M", 1e-4)])
def test_a_swap_on_a_risky_loan_is_nearly_the_loan_less_what_was_agreed(frequency, tolerance):
    """Funding that stops within a period is still paid at its end, and at the whole period's rate."""
    on, ticket = with_hazards(defined(None, RISKY), {"ACME": 0.03}), trs(initial_price=97, frequency=frequency)

    assert pv(ticket, on) == pytest.approx(figures(ticket, on)["loan_value"] - 0.97 * SIZE, abs=tolerance * SIZE)


def test_correlation_moves_joint_default_and_leaves_the_value():
    loans = {"L": loan(), "M": loan(facility="G", amount="4m")}
    reference, both = defined(loans, RISKY | {"G": facility(borrower="BOREAL")}), trs(facility="F G")
    chances = -np.expm1(-2 * np.array([0.02, 0.03]))
    markets = {
        rho: with_hazards(reference, {"ACME": 0.02, "BOREAL": 0.03}, {"COPULA:USD": {"correlation": rho}})
        for rho in (0.0, 0.6, 0.99)
    }
    for rho, on in markets.items():
        found = figures(both, on)
        joint = multivariate_normal([0, 0], [[1, rho], [rho, 1]], seed=1).cdf(norm.ppf(chances))

        assert found["chance_of_joint_default"] == pytest.approx(joint, abs=1e-7)
        assert found["chance_of_default"] == pytest.approx(chances.sum() - joint, abs=1e-7)
        assert found["expected_loss"] == pytest.approx(0.6 * chances @ [1e7, 4e6])
        assert found["loss_quantile_99"] == pytest.approx(0.6 * (14e6 if joint > 0.01 else 1e7))
    assert pv(both, on) == pytest.approx(pv(trs(), markets[0]) + pv(trs(facility="G"), markets[0]), abs=1e-6)


def test_price_solves_the_fair_spread_and_gives_an_error_that_holds():
    on, ticket = with_paths(market(defined()), 1024), trs(funding_base="balance")
    row = priced(ticket, on)
    finer = with_paths(on, 4096)

    assert pv(ticket | {"spread": f"{row['fair_spread']:.12f}"}, on) == pytest.approx(0, abs=0.01)
    assert abs(row["pv"] - pv(ticket, finer)) < 2 * row["standard_error"] < 1e-4 * SIZE
    assert row["vega"] < 0  # the lender has sold the option to prepay


def test_the_two_models_put_much_the_same_value_on_the_right_to_prepay():
    quotes = VOLATILITIES | {"HW:USD-SOFR": {"mean_reversion": 0.0, "sigma": 0.01}}
    quotes["LMM:USD-SOFR"] = {"shift": 5.0, "b": 0.0, "long_correlation": 0.999}  # normal, flat and nearly one factor
    certain = pv(trs(), market(defined(), sigma=0))
    on = market(defined(), quotes=quotes)
    short_rate, forwards = (certain - pv(trs(), with_paths(on, 1024, model)) for model in MODELS["loan_trs"])

    assert short_rate > 5e-4 * SIZE and forwards == pytest.approx(short_rate, rel=0.03)


@EVERY_MODEL
def test_deltas_agree_with_central_differences_and_do_not_depend_on_other_trades(model):
    loans = {
        "L": loan(frequency="6M"),
        "M": loan(**FLOATING, start="2025-05-02", end="2027-05-02", frequency="12M"),
        "N": loan(**FLOATING, facility="G", frequency="12M"),
    }
    quotes = {"USD-SOFR": {"1Y": 0.04, "5Y": 0.039}, "CDS:ACME": {"1Y": 0.01, "5Y": 0.02, "recovery": 0.4}}
    reference = defined(loans, RISKY | {"G": facility(borrower="ACME")})
    on = with_paths(market(reference, quotes=quotes | {"CAPVOL:USD-SOFR": {"5Y": 0.01}}), FEW_PATHS, model)
    tickets = [trs(), trs(start="2025-04-07", end="1Y", initial_price=None), trs(facility="G", funding_base="balance")]
    tickets.append(trs(funding_base="balance", spread="1%", direction="pay"))
    book, dual = pricer(*tickets, reference=reference), QuoteMarket.over(on)
    values = book.present_values(on)
    deltas = as_table(close_deltas(book, dual, "USD", values), dual.factors, len(book))

    assert values == pytest.approx([pv(ticket, on) for ticket in tickets], abs=1e-7)
    quoted = [Factor(curve, tenor) for curve, found in on.snapshot.quotes.items() for tenor in found.values]
    # G has no fixed-rate loan, and each model has its own volatilities. One move shows that none of these counts.
    idle = [
        one for one in quoted if one.curve in ("PREPAY:G", f"{'CAPVOL' if model == 'hull_white' else 'HW'}:USD-SOFR")
    ]
    assert book.present_values(with_quotes_moved(on, dict.fromkeys(idle, 1.0))) == pytest.approx(values, abs=1e-7)
    assert not any(np.any(deltas.get(quote, 0.0)) for quote in idle)
    for quote in (one for one in quoted if one not in idle):
        up, down = (book.present_values(with_quotes_moved(on, {quote: move})) for move in (0.01, -0.01))
        np.testing.assert_allclose(deltas.get(quote, 0.0), (up - down) / 0.02, rtol=2e-4, atol=2e-3, err_msg=str(quote))
    assert abs(deltas["PREPAY:F", "alpha2"][0]) > 1 and deltas["CDS:ACME", "5Y"][0] < 0


def test_only_a_market_that_was_rolled_forward_assumes_a_resets_price():
    reference, quotes = defined({"L": loan(**FLOATING, start="2025-01-17")}), {"USD-SOFR": {"2Y": 0.04}}
    swap = pricer(trs(start="2025-04-18", end="2026-04-18", initial_price=None), reference=reference)

    def is_priced(on):
        return not any("no price of L" in problem.message for _, problem in swap.pricers[0].missing(on))

    before = market(reference, quotes=quotes, date="2025-04-17").with_data(fixings=lambda _: np.full(50_000, 0.04))
    # Good Friday has no SOFR quotes, but New York's banks are open.
    assert is_priced(rolled_forward(before, day_of("2025-04-18")))
    assert not is_priced(before.with_data(day=day_of("2025-04-21")))
