import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import day_of, days_of, iso
from products.core.errors import RefusedError
from products.reference.catalogue import Reference, normalised
from tests.support.credit import SPREADS, cds, market_on, pricer_of
from valuation.market.curve import LogLinearCurve

TODAY = "2025-03-17"
WIDER = {"1Y": 0.05, "5Y": 0.06, "recovery": 0.25}


def pv(market, *tickets):
    return pricer_of(market, *tickets).present_values(market)


def flat(date, rate):
    return LogLinearCurve(day_of(date), np.array([day_of(date) + 365]), np.array([-rate]))


def listed(market, ticket):
    batches = [flows for _, flows in pricer_of(market, ticket).flows(market)]
    return sorted((iso(day), b.kind, round(x, 2)) for b in batches for day, x in zip(b.pay, b.amount, strict=True))


def index_market(date, priced_on="constituents", rulings=(), **quotes):
    body = normalised("credit_indices", {"constituents": {"ACME": 3, "BOLT": 1}, "priced_on": priced_on})
    quotes = {"CDS:BOLT": WIDER} | {f"CDS:{name}": values for name, values in quotes.items()}
    return market_on(date, quotes, rulings=rulings, reference=Reference({("credit_indices", "DUO"): body}))


@pytest.mark.parametrize("rate", [0.04, -0.02, -0.0305])
@pytest.mark.parametrize("start", [None, "2026-03-20"])
def test_values_agree_with_quantlibs_isda_engine(rate, start):
    """The last rate all but cancels the hazard rate."""
    today, hazard = ql.DateParser.parseISO(TODAY), 0.0305
    ql.Settings.instance().evaluationDate = today
    first, end = ql.DateParser.parseISO(start or "2024-12-20"), ql.Date(20, 6, 2027)
    schedule = ql.Schedule(
        first, end, ql.Period("3M"), ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.Forward, False
    )
    terms = ql.Protection.Buyer, 1e7, 0.036, schedule, ql.Following, ql.Actual360(), True, True, first
    theirs = ql.CreditDefaultSwap(*terms, ql.FaceValueClaim(), ql.Actual360(True), False)
    survival = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(hazard)), ql.Actual365Fixed())
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
    theirs.setPricingEngine(ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), 0.4, discount))

    market = market_on(TODAY, curves={"USD-SOFR": flat(TODAY, rate), "CDS:ACME": flat(TODAY, hazard)})
    assert pv(market, cds(end="2027-06-20", start=start))[0] == pytest.approx(theirs.NPV(), abs=0.01)


@pytest.mark.parametrize("date", ["2025-03-17", "2025-03-19", "2025-03-20", "2025-09-19", "2026-06-19"])
@pytest.mark.parametrize(("convention", "rate"), [("USD-CDS", 0.04), ("EUR-CDS", -0.006)])
def test_a_contract_traded_at_its_par_spread_is_worth_nothing(date, convention, rate):
    market = market_on(date, {"USD-SOFR": {"DEP:6M": 0.04}, "EUR-ESTR": {"DEP:6M": rate}})
    tickets = [cds(t, trade_date=date, end=t, rate=SPREADS[t], convention=convention) for t in ("1Y", "3Y", "5Y")]
    assert pv(market, *tickets) == pytest.approx(0, abs=1e-4)


def test_an_upfront_quote_reprices_beside_par_spreads():
    market = market_on(TODAY, {"CDS:ACME": {"1Y": 0.1, "UPFRONT:5Y:500bp": 0.31, "recovery": 0.3}})
    tickets = cds(trade_date=TODAY, rate="5%", upfront="31%"), cds("B", trade_date=TODAY, end="1Y", rate="10%")
    assert pv(market, *tickets) == pytest.approx(0, abs=1e-4)


def test_pv_and_cash_count_a_coupon_once_around_its_date():
    for date, paid in (("2025-03-19", 0), ("2025-03-20", -90_000), ("2025-03-21", -90_000)):
        market = market_on(date, curves={"USD-SOFR": flat(date, 0), "CDS:ACME": flat(date, 0)})
        valuation = pricer_of(market, cds(end="2025-06-20"), after=day_of("2025-03-18")).value(market)
        assert valuation.cash.get("USD", [0])[0] == paid
        assert valuation.pv[0] + paid == pytest.approx(-183_000)


def test_a_saturday_maturity_accrues_through_saturday_and_pays_on_monday():
    ticket = cds(trade_date="2009-12-28", end="2010-03-20")
    assert listed(market_on("2009-12-28"), ticket) == [
        ("2009-12-31", "premium", 8000),
        ("2010-03-22", "premium", -90_000),
    ]
    # Protection is over, so the last coupon needs no credit quotes.
    sunday = market_on("2010-03-21", {"CDS:ACME": {}}, {"USD-SOFR": flat("2010-03-21", 0)})
    assert pv(sunday, ticket)[0] == pytest.approx(-90_000)


def test_a_running_spread_contract_from_the_next_day_has_a_short_coupon_and_no_rebate():
    flows = listed(market_on(TODAY), cds(start="2025-01-16", end="2025-06-20"))
    assert flows == [("2025-03-20", "premium", -63_000), ("2025-06-20", "premium", -93_000)]


def test_a_bank_calendar_moves_payments_and_a_frequency_spaces_them():
    flows = listed(market_on(TODAY), cds(trade_date="2022-05-26", end="2023-06-20", calendar="USNY", frequency="6M"))
    assert [day for day, _, _ in flows] == ["2022-06-01", "2022-06-21", "2022-12-20", "2023-06-20"]


def test_an_amortising_contract_is_a_spot_contract_less_a_forward_one():
    market = market_on(TODAY)
    whole, later = cds(), cds("B", start="2027-03-20", notional="6m")
    amortising = pv(market, cds(notional_steps="2027-03-20:4m"))[0]
    assert amortising == pytest.approx(np.subtract(*pv(market, whole, later)))


def test_a_fixed_recovery_scales_the_protection_only():
    quoted, digital = pv(market_on(TODAY), cds(rate=0), cds("B", rate=0, fixed_recovery="10%"))
    assert digital == pytest.approx(quoted * 0.9 / 0.6)


def test_subordinated_and_labelled_trades_have_curves_of_their_own():
    market = market_on(TODAY, {"CDS:ACME:SUB": WIDER, "CDS:ACME:CR": WIDER, "CDS:BOLT": WIDER})
    tickets = cds(entity="BOLT"), cds("B", seniority="sub"), cds("C", curve_label="cr"), cds("D", curve_label="MM")
    wider, subordinated, labelled, unquoted = pv(market, *tickets)
    assert wider == subordinated == labelled
    assert np.isnan(unquoted)


def test_an_index_is_the_weighted_sum_of_its_names_or_one_contract_on_its_own_curve():
    index, market = cds("I", product="cds_index", entity="DUO"), index_market(TODAY)
    acme, bolt, both = pv(market, cds(), cds("B", entity="BOLT"), index)
    assert both == pytest.approx(0.75 * acme + 0.25 * bolt)
    assert pv(index_market(TODAY, "index", DUO=WIDER), index)[0] == pytest.approx(bolt)


@pytest.mark.parametrize("priced_on", ["constituents", "index"])
def test_an_index_traded_after_an_auction_starts_without_the_name(priced_on):
    event = {"type": "bankruptcy", "date": "2025-02-20"}
    auction = {"date": "2025-03-10", "price": "20", "settlement_date": "2025-03-19"}
    market = index_market(TODAY, priced_on, [("BOLT", event), ("BOLT", auction)], DUO=SPREADS, BOLT={})
    terms = {"trade_date": TODAY, "upfront": "2%"}
    index, rest = cds("I", product="cds_index", entity="DUO", **terms), cds(notional="7.5m", **terms)
    assert listed(market, index) == listed(market, rest)
    assert np.subtract(*pv(market, index, rest)) == pytest.approx(0, abs=1e-6)


def test_jump_to_default_is_the_payout_less_accrued_premium_less_the_mark():
    market = index_market(TODAY)
    pricer = pricer_of(market, cds(), cds("B", entity="BOLT"), cds("I", product="cds_index", entity="DUO"))
    jumps = {"ACME": np.zeros(3), "BOLT": np.zeros(3)}
    for entity, trades, changes in pricer.jumps_to_default(market):
        jumps[entity][trades] += changes
    tomorrow = market.curve("USD-SOFR").discount(days_of(["2025-03-18"]))[0]
    acme, bolt = np.array([6_000_000 - 88_000, 7_500_000 - 88_000]) * tomorrow - pricer.present_values(market)[:2]
    assert jumps["ACME"] == pytest.approx([acme, 0, 0.75 * acme])
    assert jumps["BOLT"] == pytest.approx([0, bolt, 0.25 * bolt])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": "7M"}, "end: 7M is not a standard CDS tenor"),
        ({"end": "0M"}, "must be after the start|no protection"),
        ({"end": "2025-01-10"}, "no protection after the trade date"),
        ({"convention": "USD-SOFR-OIS"}, "not for credit default swaps"),
        ({"direction": "pay"}, "direction: .*'buy' or 'sell'"),
        ({"rate": "-1%"}, "rate: must not be negative"),
        ({"upfront": "120%"}, "upfront: is more than the notional"),
        ({"upfront_date": "2025-01-10"}, "before the trade date"),
        ({"entity": "A:B"}, "no ':'"),
        ({"entity": "DUO"}, "is an index"),
        ({"product": "cds_index", "entity": "DUE"}, "Did you mean DUO"),
        ({"product": "cds_index", "entity": "DUO", "settlement": "physical"}, "each name's auction"),
        ({"credit_events": "bankrupcy"}, "Did you mean bankruptcy"),
        ({"credit_events": "restructuring"}, "must name a clause"),
        ({"settlement": "fixed_recovery"}, "Give both or neither"),
        ({"fixed_recovery": "40"}, "from 0 to 100%"),
        ({"frequency": "2W"}, "frequency: 2W is not among"),
        ({"notional_steps": "2040-01-01:1m"}, "after the end"),
    ],
)
def test_bad_terms_are_refused_by_field(changes, message):
    with pytest.raises(RefusedError, match=message):
        pricer_of(index_market(TODAY), cds(**changes))
