import json

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import day_of, days_of, iso
from products.core.errors import RefusedError
from reporting.pricing.figures import figure_rows
from tests.families.bonds.bond_world import QUOTES, floater, market_on, notice, trs
from tests.families.rates.valuing import pricer, pv
from tests.risk.books import as_table
from valuation.market.curve import LogLinearCurve
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.risk.deltas import close_deltas
from valuation.risk.market import QuoteMarket

TODAY = "2025-02-17"
ON_ESTR = {"convention": "EUR-ESTR-OIS", "frequency": "3M", "payment_lag": 0}
ESTR_NOTE = ON_ESTR | {"coupon_index": "EUR-ESTR"}


def flat(rate, date=TODAY):
    return LogLinearCurve(day_of(date), np.array([day_of(date) + 365]), np.array([-rate]))


def flat_market(rate, hazard, date=TODAY):
    curves = {"EUR-ESTR": flat(rate, date), "EUR-EURIBOR-3M": flat(rate, date), "CDS:ACME@EUR": flat(hazard, date)}
    return market_on(date, curves=curves)


def figures(ticket, market):
    return {name: value for _, name, _, value in figure_rows(pricer(ticket, after=market.day), market)}


def listed(ticket, market):
    batches = [flows for _, flows in pricer(ticket).flows(market)]
    return sorted((iso(day), b.kind, round(x, 2)) for b in batches for day, x in zip(b.pay, b.amount, strict=True))


@pytest.mark.parametrize("rate", [0.03, -0.005])
def test_the_bonds_price_agrees_with_quantlibs_risky_bond_engine(rate):
    """That engine puts each default in the middle of its period, which is worth about 0.0001 of price here."""
    today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(TODAY)
    dates = ql.Date(15, 9, 2024), ql.Date(15, 9, 2029), ql.Period("6M"), ql.TARGET(), ql.Unadjusted, ql.Unadjusted
    schedule = ql.Schedule(*dates, ql.DateGeneration.Backward, False)
    bond = ql.FixedRateBond(0, 100, schedule, [0.06], ql.Thirty360(ql.Thirty360.BondBasis), ql.Following)
    survival = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(0.02)), ql.Actual365Fixed())
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
    bond.setPricingEngine(ql.RiskyBondEngine(ql.DefaultProbabilityTermStructureHandle(survival), 0.4, discount))

    ours = figures(trs(), flat_market(rate, 0.02))["model_price"]
    assert ours == pytest.approx(bond.NPV() - bond.accruedAmount(today), abs=5e-4)


@pytest.mark.parametrize("end", ["2025-10-15", "2028-01-15"])
@pytest.mark.parametrize("rate", [0.03, -0.005])
def test_a_riskless_par_floater_funded_at_its_own_spread_is_worth_nothing(rate, end):
    """One that is sold before it matures must also be at par then, so it has no spread."""
    spread = "75bp" if end == "2028-01-15" else "0bp"
    ticket = floater(**ESTR_NOTE, coupon_spread=spread, spread=spread, end=end)
    assert pv(ticket, flat_market(rate, 0)) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("end", ["2025-08-20", "2027-03-15", "2029-09-15"])
def test_a_swap_funded_flat_is_the_bond_less_its_cost(end):
    """A loan at the discount rate is worth par whenever it is repaid, so only the bond's value is left. The model
    counts the interest up to a default as simple, and that is the few euros of difference."""
    market = flat_market(0.03, 0.02)
    ticket = trs(**ON_ESTR, trade_date=TODAY, start=TODAY, end=end, spread="0bp", funding_base="market_value")
    bond_less_cost = 10**7 * (figures(ticket, market)["model_price"] - 98) / 100
    assert pv(ticket, market) == pytest.approx(bond_less_cost, abs=10**7 * 5e-6)


def test_the_mark_is_the_mean_of_what_each_day_of_default_would_pay():
    """Each outcome's cash comes from the rules for notices, and not from the model."""
    rate, hazard, today = 0.03, 0.1, day_of(TODAY)
    ticket = trs(bond_maturity="2025-04-15", end="2025-04-15", coupon_frequency="1M")
    swap, market, days = pricer(ticket, after=today), flat_market(rate, hazard), np.arange(today, day_of("2025-04-16"))

    def worth(*notices):
        known = market.with_data(determinations=market_on(TODAY, *notices).snapshot.determinations)
        return sum((flows.amount * np.exp(-rate * (flows.pay - today) / 365)).sum() for _, flows in swap.flows(known))

    alive = np.exp(-hazard * (days - today) / 365)
    outcomes = [worth(notice(iso(day), "default", price=40)) for day in days[1:]]
    # Cash waits for a business day, and the model pays at once: a day's interest on 90,000 of expected loss.
    assert pv(ticket, market) == pytest.approx(-np.diff(alive) @ outcomes + alive[-1] * worth(), abs=10)


BOOK = [
    trs(funding_base="market_value", collateral_share="20%", collateral_add_on="5%"),
    trs("B", direction="pay", end="2029-09-15", coupon_day_count="ACT/ACT ICMA", **ON_ESTR),
    floater(end="2026-06-03"),
    floater("D", **ESTR_NOTE, coupon_lookback_days=5, start="2025-06-03", funding_base="market_value"),
    trs("E", bond="ACME-GONE"),
]
EVENTFUL = notice("2025-02-03", "write_down", "50m"), notice("2025-02-14", "default", subject="ACME-GONE")


def test_deltas_agree_with_central_differences():
    market, book = market_on(TODAY, *EVENTFUL), pricer(*BOOK, after=day_of(TODAY))
    dual = QuoteMarket.over(market)
    deltas = as_table(close_deltas(book, dual, "EUR", book.present_values(market)), dual.factors, len(book))
    for quote in (Factor(curve, tenor) for curve, values in QUOTES.items() for tenor in values):
        up, down = (book.present_values(with_quotes_moved(market, {quote: move})) for move in (0.05, -0.05))
        assert (up != down).any()
        np.testing.assert_allclose(deltas[quote], (up - down) * 10, rtol=2e-6, atol=0.002, err_msg=str(quote))


def test_a_value_does_not_depend_on_the_other_trades():
    market, more = market_on(TODAY, *EVENTFUL), [trs("F", end="2026-02-11", issue_size="300m"), trs("G", end="3M")]
    alone = [pv(ticket, market) for ticket in (*BOOK, *more)]
    assert pricer(*BOOK, *more).present_values(market) == pytest.approx(alone, abs=1e-6)


def test_jump_to_default_is_the_loss_and_the_funding_so_far_less_the_mark():
    market, swap = market_on(TODAY), pricer(trs(), after=day_of(TODAY))
    dual = QuoteMarket.over(market)
    deltas = as_table(close_deltas(swap, dual, "EUR", swap.present_values(market)), dual.factors, 1)
    cash = 10**7 * (0.4 - 1 - 0.04 * 34 / 360) * market.curve("EUR-ESTR").discount(days_of(["2025-02-18"]))[0]
    assert deltas["CDS:ACME", "default"][0] == pytest.approx(cash - pv(trs(), market), abs=0.01)


def test_flavells_return_on_collateral(shared):
    cases = json.loads((shared / "products" / "amortising_credit_fx_options.json").read_text(encoding="utf-8"))
    case = next(c for c in cases["cases"] if c["id"] == "flavell-6.1-trs-collateral-return")
    given = case["inputs"]
    terms = {"notional": given["reference_amount"], "coupon_spread": given["note_spread"]}
    terms |= {"spread": given["funding_spread"], "collateral_share": given["collateral_fraction"]}
    found = figures(
        floater(**terms, collateral_add_on="5.4%", collateral_spread=given["collateral_spread"]), market_on(TODAY)
    )
    for name, expected in case["expected"].items():
        ours = found["collateral_required" if name == "collateral" else name]
        assert ours == pytest.approx(expected, abs=case["tolerance"][name])
    assert found["collateral_daily_interest"] == pytest.approx(5e6 * 0.031 / 360)


def test_scheduled_flows_need_no_quotes():
    flows = listed(trs(end="2029-09-15"), market_on("2025-01-13", quotes={}))
    assert flows[:2] == [("2025-03-17", "coupon", 300_000), ("2025-03-17", "funding", -67_777.78)]
    assert flows[-1] == ("2029-09-17", "price_return", 0)  # bought at 98 and 2 of accrued interest


@pytest.mark.parametrize("first", ["2025-03-15", "2025-09-15"])
def test_an_odd_first_coupon_and_the_interest_bought_agree_with_quantlib(first):
    dates = ql.Date(20, 12, 2024), ql.Date(15, 9, 2029), ql.Period("6M"), ql.TARGET(), ql.Unadjusted, ql.Unadjusted
    schedule = ql.Schedule(*dates, ql.DateGeneration.Backward, False, ql.DateParser.parseISO(first))
    bond = ql.FixedRateBond(0, 10**7, schedule, [0.06], ql.ActualActual(ql.ActualActual.ISMA), ql.Following)
    terms = {"issue_date": "2024-12-20", "first_coupon_date": first, "coupon_day_count": "ACT/ACT ICMA"}
    flows = listed(trs(**terms, end="2029-09-15"), market_on(TODAY))

    theirs = [(flow.date().ISO(), "coupon", round(flow.amount(), 2)) for flow in bond.cashflows()[:-1]]
    assert [flow for flow in flows if flow[1] == "coupon"] == theirs
    assert flows[-1][2] == round(10**5 * (2 - bond.accruedAmount(ql.Date(15, 1, 2025))), 2)


def test_a_swap_within_one_weekend_is_refused(sqlite_store):
    with pytest.raises(RefusedError, match="has no flows"):
        sqlite_store.book(trs(**ON_ESTR, start="2025-01-18", end="2025-01-19"))


def test_overnight_funding_is_compounded_up_to_a_redemption():
    market = market_on("2025-01-24", notice("2025-01-21", "redemption", price=101), fixings={"EUR-ESTR": -0.036})
    compounded = round(((1 - 1e-4) ** 3 * (1 - 3e-4) - 1) * 360 / 6, 6)
    assert listed(trs(**ON_ESTR), market) == [
        ("2025-01-21", "coupon", 10**7 * 0.06 * 126 / 360),
        ("2025-01-21", "funding", round(-(10**7) * (compounded + 0.01) * 6 / 360, 2)),
        ("2025-01-21", "redemption", 100_000),
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": "2030-01-15"}, "after the bond matures"),
        ({"initial_price": "0.98"}, "per 100"),
        ({"issue_size": "5m"}, "more than the issue_size"),
        ({"issue_size": None}, "issue_size: is required"),
        ({"funding_base": None}, "funding_base: is required"),
        ({"coupon_rate": None}, "coupon_rate: give it"),
        ({"coupon_index": "EUR-ESTR"}, "not both"),
        ({"coupon_rate": None, "coupon_index": "EUR-ESTR"}, "coupon_spread: is required"),
        ({"coupon_rate": None, "coupon_index": "USD-SOFR", "coupon_spread": "0"}, "book a quanto_swap"),
        ({"coupon_frequency": "1W"}, "from 1M to 1Y"),
        ({"convention": "EUR-CDS"}, "no funding rate"),
        ({"collateral_share": "20%"}, "goes with collateral_add_on"),
        ({"issue_date": "2025-02-01"}, "after the start"),
    ],
)
def test_terms_that_cannot_be_right_are_refused(changes, message):
    with pytest.raises(RefusedError, match=message):
        pricer(trs(**changes))
