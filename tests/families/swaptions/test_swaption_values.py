import csv

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import iso
from tests.families.rates.valuing import market, priced, pricer, pv
from tests.families.swaptions.options import (
    REVERSION,
    SIGMA,
    TODAY,
    VOLATILITY,
    bermudan,
    cancellable,
    extendible,
    option_market,
    quotes,
    swap,
    swaption,
)
from tests.risk.books import as_table
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.risk.deltas import close_deltas
from valuation.risk.market import QuoteMarket

EURIBOR = {"convention": "EUR-EURIBOR-6M", "rate": "2.6%"}
PAR_YIELD = {"settlement": "cash", "cash_method": "par_yield"}
COLLATERALISED = {"settlement": "cash", "cash_method": "collateralised_price"}
FED, MODIFIED = ql.UnitedStates(ql.UnitedStates.FederalReserve), ql.ModifiedFollowing
parse = ql.DateParser.parseISO


def their_curve(on, name):
    curve = on.curve(name)
    days = np.array([on.day, *curve.node_days])
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve([parse(iso(day)) for day in days], curve.discount(days).tolist(), ql.Actual365Fixed())
    )


def their_swap(on, ticket):
    """With its discount curve, calendar and fixed schedule."""
    ql.Settings.instance().evaluationDate = parse(TODAY)
    is_term, start = ticket["convention"] == "EUR-EURIBOR-6M", parse(ticket["start"])
    calendar, rate = ql.TARGET() if is_term else FED, float(ticket["rate"][:-1]) / 100
    side, end = ql.Swap.Payer if ticket["option"] == "payer" else ql.Swap.Receiver, start + ql.Period(ticket["end"])
    fixed, floating = (
        ql.Schedule(start, end, ql.Period(tenor), calendar, MODIFIED, MODIFIED, ql.DateGeneration.Backward, False)
        for tenor in ("1Y", "6M")
    )
    discount = their_curve(on, "EUR-ESTR" if is_term else "USD-SOFR")
    if is_term:
        index, bond_basis = ql.Euribor6M(their_curve(on, "EUR-EURIBOR-6M")), ql.Thirty360(ql.Thirty360.BondBasis)
        built = ql.VanillaSwap(
            side, 1e7, fixed, rate, bond_basis, floating, index, 0.0, ql.Actual360(), withIndexedCoupons=True
        )
    else:
        lag = ticket.get("payment_lag", 2)
        built = ql.OvernightIndexedSwap(
            side, 1e7, fixed, rate, ql.Actual360(), ql.Sofr(discount), 0.0, lag, MODIFIED, FED, True
        )
    return built, discount, calendar, fixed


@pytest.mark.parametrize("shift", [0.0, -0.045], ids=["positive", "negative"])
@pytest.mark.parametrize("option", ["payer", "receiver"])
@pytest.mark.parametrize(
    ("terms", "method"),
    [
        ({}, (ql.Settlement.Physical, ql.Settlement.PhysicalOTC)),
        (EURIBOR, (ql.Settlement.Physical, ql.Settlement.PhysicalOTC)),
        (COLLATERALISED, (ql.Settlement.Cash, ql.Settlement.CollateralizedCashPrice)),
        # Whole years, in which QuantLib's annual compounding is the same as discounting period by period.
        (
            EURIBOR | PAR_YIELD | {"start": "2027-03-01", "end": "3Y", "expiry": "2027-02-25"},
            (ql.Settlement.Cash, ql.Settlement.ParYieldCurve),
        ),
    ],
)
def test_europeans_agree_with_quantlib(terms, method, option, shift):
    on, ticket = option_market(shift), swaption(option=option, **terms)
    ticket["rate"] = f"{float(ticket['rate'][:-1]) + 100 * shift:.2f}%"
    underlying, discount, *_ = their_swap(on, ticket)
    theirs = ql.Swaption(underlying, ql.EuropeanExercise(parse(ticket["expiry"])), *method)
    theirs.setPricingEngine(ql.BachelierSwaptionEngine(discount, ql.QuoteHandle(ql.SimpleQuote(VOLATILITY))))

    assert pv(ticket, on) == pytest.approx(theirs.NPV(), abs=0.01)
    assert pv(ticket | {"direction": "sell"}, on) == -pv(ticket, on)


@pytest.mark.parametrize("model", ["bachelier", "hull_white"])
@pytest.mark.parametrize(
    "terms",
    [{}, EURIBOR, {"spread": "25bp", "amortisation": "linear", "lookback_days": 2, "rate_steps": "2028-01-01:4.5%"}],
)
def test_a_payer_less_a_receiver_is_the_forward_swap(terms, model):
    on = option_market()
    payer, receiver = (pv(swaption(option=option, model=model, **terms), on) for option in ("payer", "receiver"))

    assert payer - receiver == pytest.approx(pv(swap(**terms), on), abs=1)
    assert min(payer, receiver) > 10_000


@pytest.mark.parametrize("option", ["payer", "receiver"])
@pytest.mark.parametrize("style", ["european", "bermudan"])
@pytest.mark.parametrize("terms", [EURIBOR, {"payment_lag": 0}, {"end": "10Y", "rate": "3.5%", "payment_lag": 0}])
def test_hull_white_values_agree_with_quantlib(terms, style, option):
    on, ticket = option_market(), swaption(option=option, exercise_style=style, model="hull_white", **terms)
    underlying, discount, calendar, schedule = their_swap(on, ticket)
    dates = [calendar.advance(start, -2, ql.Days) for start in schedule.dates()[:-1]]
    theirs = ql.Swaption(underlying, ql.BermudanExercise(dates if style == "bermudan" else dates[:1]))
    theirs.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(discount, REVERSION, SIGMA), 200, 200))

    assert pv(ticket, on) == pytest.approx(theirs.NPV(), rel=0.002)


def test_a_cancellable_swap_is_the_extendible_swap():
    on = option_market()
    long, short = cancellable(exercise_style="european", expiry="3Y"), extendible()

    assert pv(long, on) == pytest.approx(pv(short, on), abs=1e-6)
    assert priced(long, on)["fair_rate"] == pytest.approx(priced(short, on)["fair_rate"], abs=1e-11)
    assert priced(long, on)["fair_rate"] > priced(swap(start="2025-03-19"), on)["fair_rate"] + 0.001


@pytest.mark.parametrize(
    ("holder", "direction", "option"), [("us", "buy", "receiver"), ("counterparty", "sell", "payer")]
)
def test_a_cancellable_swap_is_the_swap_and_a_bermudan(holder, direction, option):
    on = option_market()
    right = bermudan(direction=direction, option=option, start="2027-03-19", end="3Y", expiry="2027-03-17")
    row = priced(cancellable(holder=holder), on)

    assert row["pv"] == pytest.approx(pv(swap(start="2025-03-19"), on) + pv(right, on), abs=1e-4)
    assert row["option_value"] == pytest.approx(pv(right, on), abs=1e-4)
    assert pv(cancellable(holder=holder, rate=f"{row['fair_rate']:.12f}"), on) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("option", "side"), [("payer", 1), ("receiver", -1)])
@pytest.mark.parametrize("fees", [(0, 0), (90_000, 30_000)])
def test_a_bermudan_of_fixed_length_agrees_with_integrating_quantlibs_bonds(option, side, fees):
    on, terms = option_market(), {"end": "4Y", "payment_lag": 0, "notice_days": 0, "option": option}
    terms |= {"exercise_fee": fees[0], "exercise_fee_steps": {"2027-01-01": fees[1]}}
    _, discount, _, schedule = their_swap(on, swaption(**terms))
    model, dates = ql.HullWhite(discount, REVERSION, SIGMA), schedule.dates()
    times, rates = np.array([discount.timeFromReference(day) for day in dates]), np.linspace(-0.06, 0.14, 801)

    def bonds(now, maturity):
        return np.array([model.discountBond(now, maturity, rate) for rate in rates])

    def three_year_swap(first):
        paid = [bonds(times[first], time) for time in times[first + 1 : first + 4]]
        annuity = np.diff(times)[first : first + 3] * 365 / 360 @ paid
        return side * 1e7 * (1 - paid[-1] - 0.04 * annuity) - fees[first]

    def expected(values, forward, years):
        """Under the measure of the later day's bond, the short rate is normal around the forward rate."""
        variance = SIGMA**2 * -np.expm1(-2 * REVERSION * years) / (2 * REVERSION)
        density = np.exp(-((rates - np.atleast_1d(forward)[:, None]) ** 2) / (2 * variance))
        return density @ values / density.sum(axis=1)

    first, second, instant = *times[:2], 1e-4
    forwards = np.log(bonds(first, second) / bonds(first, second + instant)) / instant
    waiting = bonds(first, second) * expected(np.maximum(three_year_swap(1), 0), forwards, second - first)
    forward = np.log(discount.discount(first) / discount.discount(first + instant)) / instant
    theirs = discount.discount(first) * expected(np.maximum(three_year_swap(0), waiting), forward, first)[0]

    assert pv(bermudan(swap_length="3Y", **terms), on) == pytest.approx(theirs, rel=2e-4)


@pytest.mark.parametrize("model", ["bachelier", "hull_white"])
@pytest.mark.parametrize("option", ["payer", "receiver"])
def test_a_fee_that_is_sure_to_be_paid_costs_its_present_value(model, option):
    on, terms = option_market(), {"model": model, "option": option, "rate": "-4%" if option == "payer" else "12%"}
    cost = pv(swaption(**terms), on) - pv(swaption(**terms, exercise_fee="100k", exercise_fee_lag=2), on)

    assert cost == pytest.approx(1e5 * their_curve(on, "USD-SOFR").discount(parse("2026-03-19")), abs=0.01)


@pytest.mark.parametrize("option", ["payer", "receiver"])
def test_the_closed_form_gives_a_fee_the_cost_that_hull_white_does(option):
    """Hull-White values the fee exactly, so the volatility that it implies should not move with the fee."""
    on = option_market()
    with_fee = priced(swaption(option=option, model="hull_white", exercise_fee="100k"), on)
    strike = 0.04 + (1 if option == "payer" else -1) * 96_000 / with_fee["annuity"]
    without = priced(swaption(option=option, model="hull_white", rate=f"{strike:.6f}"), on)

    assert with_fee["normal_volatility"] == pytest.approx(without["normal_volatility"], rel=5e-4)


BOOK = (
    swaption(),
    swaption(**EURIBOR, **PAR_YIELD, direction="sell", option="receiver"),
    swaption(model="hull_white", amortisation="linear", spread="10bp"),
    bermudan(**COLLATERALISED),
    bermudan(swap_length="2Y", **EURIBOR),
    cancellable(holder="counterparty"),
    extendible(extension_rate="4.2%"),
    swaption(**EURIBOR, **PAR_YIELD, exercise_fee="50k", exercise_fee_lag=2),
    cancellable(exercise_fee="100k", exercise_fee_steps="2028-01-01:40k 2029-01-01:0"),
    extendible(extension_rate="4.1%", exercise_fee="30k"),
)


def test_deltas_and_vegas_agree_with_central_differences():
    on = market(TODAY, quotes() | {"EURUSD": {"spot": 1.0}})
    book, dual = pricer(*BOOK), QuoteMarket.over(on)
    deltas = as_table(close_deltas(book, dual, "USD", book.present_values(on)), dual.factors, len(book))

    for quote in (Factor(curve, tenor) for curve, values in quotes().items() for tenor in values):
        up, down = (book.present_values(with_quotes_moved(on, {quote: move})) for move in (0.05, -0.05))
        np.testing.assert_allclose(deltas.get(quote, 0.0), (up - down) / 0.1, rtol=1e-3, atol=0.05, err_msg=str(quote))


def test_a_value_does_not_depend_on_the_rest_of_the_book():
    on, others = option_market(), (bermudan(end="15Y", rate="5%"), cancellable(end="9Y"), swap(start="2025-03-19"))

    together = pricer(*BOOK, *others).present_values(on)[: len(BOOK)]

    np.testing.assert_allclose(together, [pv(ticket, on) for ticket in BOOK], atol=1e-6, rtol=0)


@pytest.mark.parametrize("ticket", BOOK)
def test_expected_flows_discount_to_the_mark(ticket):
    on = option_market()
    flows = [batch for _, batch in pricer(ticket).flows(on)]
    discounted = sum((batch.amount * on.discount_curve(batch.currency).discount(batch.pay)).sum() for batch in flows)

    assert discounted == pytest.approx(pv(ticket, on), abs=1e-4)


def test_figures_describe_the_swap():
    on = option_market()
    row, underlying = priced(swaption(rate="3.5%"), on), priced(swap(rate="3.5%"), on)

    assert row["forward_rate"] == pytest.approx(underlying["fair_rate"], abs=1e-11)
    assert row["annuity"] == pytest.approx((underlying["pv"] - pv(swap(rate="4.5%"), on)) * 100)
    assert row["intrinsic_value"] == pytest.approx(underlying["pv"])
    assert row["normal_volatility"] == pytest.approx(VOLATILITY, abs=1e-10)


def test_the_reference_case(shared, sqlite_store):
    case = shared / "acceptance" / "options"
    with (case / "trades.csv").open() as trades, (case / "expected_marks_2025-03-26.csv").open() as marks:
        tickets = [row for row in csv.DictReader(trades) if row["product"] == "swaption"]
        expected = {row["trade_id"]: float(row["pv"]) for row in csv.DictReader(marks)}
    sqlite_store.load_quotes(case / "quotes.csv")
    sqlite_store.book([{name: value for name, value in ticket.items() if value} for ticket in tickets])
    sqlite_store.eod("2025-03-26")

    ours = dict(sqlite_store.report("marks")[["trade_id", "pv"]].to_numpy())

    assert ours == pytest.approx({ticket["trade_id"]: expected[ticket["trade_id"]] for ticket in tickets}, abs=0.01)
