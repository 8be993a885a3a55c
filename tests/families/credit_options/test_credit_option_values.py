import numpy as np
import pytest
import QuantLib as ql

from products.core.errors import RefusedError
from tests.support.credit import cds, pricer_of
from tests.support.credit_pools import TODAY, bankruptcy, names, option, pool, pv

EVE = "2026-03-19"  # of a coupon date, so that the swap has no rebate


def quantlibs(side, coupon, hazard, knocks_out):
    today, start, end = (ql.DateParser.parseISO(day) for day in (TODAY, "2026-03-20", "2030-06-20"))
    ql.Settings.instance().evaluationDate = today
    schedule = ql.Schedule(
        start, end, ql.Period("3M"), ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.Forward, False
    )
    buyer = ql.Protection.Buyer if side == "payer" else ql.Protection.Seller
    terms = buyer, 1e7, coupon, schedule, ql.Following, ql.Actual360(), True, True, start
    swap = ql.CreditDefaultSwap(*terms, ql.FaceValueClaim(), ql.Actual360(True), False)
    survival = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(hazard)), ql.Actual365Fixed())
    survival = ql.DefaultProbabilityTermStructureHandle(survival)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, ql.Actual365Fixed()))
    swap.setPricingEngine(ql.IsdaCdsEngine(survival, 0.4, discount))
    theirs = ql.CdsOption(swap, ql.EuropeanExercise(start - 1), knocks_out)
    theirs.setPricingEngine(ql.BlackCdsOptionEngine(survival, 0.4, discount, ql.QuoteHandle(ql.SimpleQuote(0.5))))
    return theirs.NPV()


@pytest.mark.parametrize("side", ["payer", "receiver"])
@pytest.mark.parametrize(("coupon", "hazard"), [(0.01, 0.02), (0.01, 0.005), (0.05, 0.09)])
def test_a_single_name_option_agrees_with_quantlib(side, coupon, hazard):
    ours = pv(pool([hazard]), option(option=side, rate=coupon, expiry=EVE))[0]
    assert ours == pytest.approx(quantlibs(side, coupon, hazard, knocks_out=True), abs=0.01)


def test_front_end_protection_is_quantlibs_when_exercise_is_certain():
    """QuantLib adds it to the option, where we add it to the forward."""
    ticket = option(entity="POOL", rate="1bp", expiry=EVE, upfront_date=EVE)
    assert pv(pool([0.05] * 2), ticket)[0] == pytest.approx(quantlibs("payer", 1e-4, 0.05, knocks_out=False), abs=0.01)


def test_a_payer_less_a_receiver_at_expiry_is_the_swap_that_is_traded_then():
    market, terms = pool([0.02, 0.04], [0.4, 0.3], date="2025-09-16"), {"entity": "POOL", "upfront": "2%"}
    both = [option(option=side, expiry="2025-09-16", **terms) for side in ("payer", "receiver")]
    pricer = pricer_of(market, *both)
    swap = cds(product="cds_index", trade_date="2025-09-16", end="2030-06-20", rate="100bp", **terms)
    gains = [legs.model(market).gains()[0] * legs.style.side * 1e7 for legs in pricer.pricers]
    assert gains == pytest.approx([pv(market, swap)[0]] * 2, abs=1e-4)


def test_a_defaulted_name_adds_its_loss_to_an_index_payer():
    def forward(market, **terms):
        return np.subtract(*pv(market, *(option(entity="POOL", option=s, **terms) for s in ("payer", "receiver"))))

    loss = 5e6 * 0.75 * np.exp(-0.05 * 186 / 365)  # paid on 22 September
    after = forward(pool([0.02, 0.04], [0.4, 0.25], rulings=[bankruptcy("N001")]))
    assert after == pytest.approx(forward(pool([0.02]), notional="5m") + loss)


@pytest.mark.parametrize("entity", ["N000", "POOL"])
def test_a_jump_to_default_is_the_value_after_that_default(entity):
    market, ticket = pool([0.02, 0.04, 0.01]), option(entity=entity, strike_spread="150bp")
    jumps = {name: jump[0] for name, _, jump in pricer_of(market, ticket).jumps_to_default(market)}
    for name in names(3):
        after = pool([0.02, 0.04, 0.01], rulings=[bankruptcy(name)])
        assert jumps.get(name, 0) == pytest.approx((pv(after, ticket) - pv(market, ticket))[0], abs=1e-4)


def test_volatility_is_read_by_expiry_and_strike():
    smile = {"3M:100bp": 0.4, "3M:200bp": 0.6, "3M": 0.9, "9M": 0.7}
    read = 0.45 + (0.7 - 0.45) * (181 - 92) / (275 - 92)
    ticket = option(strike_spread="125bp")
    values = [pv(pool([0.02], quotes={"CDSVOL:N000": quotes}), ticket) for quotes in (smile, {"1Y": read})]
    assert values[0] == pytest.approx(values[1])


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"expiry": "2025-03-01"}, "before the trade date"),
        ({"expiry": "2031-01-01"}, "after the expiry"),
        ({"strike_spread": "120bp", "upfront": "1%"}, "either it or upfront"),
        ({"strike_spread": "-5bp"}, "above zero"),
        ({"upfront_date": "2025-03-25"}, "premium_date"),
        ({"notional_steps": "2027-03-20:4m"}, "cannot have them"),
        ({"option": "call"}, "payer"),
    ],
)
def test_bad_terms_are_refused(changes, fault):
    with pytest.raises(RefusedError, match=fault):
        pv(pool([0.02]), option(**changes))
