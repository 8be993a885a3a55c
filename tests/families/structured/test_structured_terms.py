"""Terms that are refused, and trades that are written leg by leg."""

import pytest

from products.core.errors import RefusedError
from tests.families.rates import valuing
from tests.families.structured.structures import EURIBOR, market, ticket

RANGE, TARN = {"range_high": "5%"}, {"gearing": -2, "target": "8%"}
CALLABLE = RANGE | {"holder": "us"}
SPREAD = {"reference_index": "USD-SOFR-CMS-10Y", "minus_index": "USD-SOFR-CMS-2Y"}


@pytest.mark.parametrize(
    ("product", "terms", "message"),
    [
        ("range_accrual_swap", {}, "needs a range_low, a range_high or both"),
        ("range_accrual_swap", RANGE | {"range_low_steps": "2026-04-07:6%"}, "range_low is above range_high"),
        ("range_accrual_swap", RANGE | {"reference_index": "EUR-ESTR"}, "Quanto legs are not supported"),
        ("range_accrual_swap", RANGE | {"fixing_in_arrears": True}, "takes no fixing_in_arrears"),
        ("range_accrual_swap", RANGE | {"frequency": "1D"}, "limit of 480 periods"),
        ("range_accrual_swap", RANGE | {"expiry": "1Y"}, "holder: is required with expiry"),
        ("range_accrual_swap", {"range_high_price": 100}, "a range of prices needs one equity"),
        ("range_accrual_swap", RANGE | {"reference_index": "EURUSD"}, "is an FX rate"),
        ("range_accrual_swap", CALLABLE, "needs either expiry"),
        ("range_accrual_swap", CALLABLE | {"expiry": "4Y"}, "no period is left to cancel"),
        ("range_accrual_swap", CALLABLE | {"exercise_dates": "2026-04-07 2029-01-10"}, "cancel on 2029-01-10"),
        ("tarn_swap", TARN | {"coupon_floor": "-1%"}, "not negative"),
        ("tarn_swap", TARN | {"notional_steps": "2026-04-07:5m"}, "takes no steps"),
        ("tarn_swap", TARN | {"coupon_frequency": "3M"}, "could end inside one of its 6M funding periods"),
        ("tarn_swap", TARN | {"opening_end": "1Y"}, "opening_rate and opening_end go together"),
        ("tarn_swap", TARN | SPREAD | {"model": "hull_white"}, "hull_white has one factor"),
        ("tarn_swap", TARN | {"reference_index": "USD-FEDFUNDS"}, "needs a swap rate"),
        ("snowball_swap", {}, "opening_rate: is required"),
        ("snowball_swap", {"opening_rate": "5%", "rate": None, "spread": "0"}, "rate: is required with a spread"),
        ("sticky_floater_swap", {"max_step": "-1bp"}, "must not be negative"),
        ("barrier_cap", {"barrier_rate": "6%", "barrier_type": "up_and_out"}, "barrier_scope: is required"),
        ("periodic_cap", {"strike_margin": "0", "rate_steps": "2026-04-07:5%"}, "sets its later strikes itself"),
        ("chooser_cap", {"choices": 0}, "choices: must be 1 or more"),
    ],
)
def test_bad_terms_are_refused(product, terms, message):
    with pytest.raises(RefusedError, match=message):
        valuing.terms_of(ticket(product, **terms))


def test_legs_book_as_the_ticket_does_and_must_fit_together():
    on, dates = market(paths=256), ("2025-04-07", "2029-04-07")
    shared = {"frequency": "6M", "payment_lag": 2, "index": "USD-SOFR"}
    coupons = valuing.leg("structured_overnight", *dates, **shared, **TARN, formula="tarn", rate="9%", coupon_floor=0)
    funding = valuing.leg("funding_overnight", *dates, **shared, direction="pay")

    assert valuing.pv([coupons, funding], on) == valuing.pv(ticket("tarn_swap", **TARN, rate="9%"), on)
    with pytest.raises(RefusedError, match="it can end the trade"):
        valuing.terms_of([coupons, funding | {"kind": "overnight"}])
    with pytest.raises(RefusedError, match="max_step is not a term of a tarn leg"):
        valuing.terms_of([coupons | {"max_step": "1%"}, funding])


def test_a_choice_in_the_terms_must_be_on_a_fixing_day():
    (leg,) = valuing.terms_of(ticket("chooser_cap", **EURIBOR, choices=1))["legs"]

    assert valuing.terms_of(leg | {"chosen": ["2025-10-03"]})["legs"][0]["chosen"] == ["2025-10-03"]
    with pytest.raises(RefusedError, match="no caplet's rate is set on 2025-10-07"):
        valuing.terms_of(leg | {"chosen": ["2025-10-07"]})


def test_price_solves_for_the_margin_if_one_is_given_and_otherwise_for_the_rate():
    on, terms = market(paths=256), TARN | {"end": "2Y", "rate": "11%"}
    margin = valuing.priced(ticket("tarn_swap", **terms, spread="0"), on)["fair_spread"]
    rate = valuing.priced(ticket("range_accrual_swap", **RANGE, end="1Y", rate=None), on)["fair_rate"]

    assert valuing.pv(ticket("tarn_swap", **terms, spread=f"{margin:.12f}"), on) == pytest.approx(0, abs=0.01)
    assert valuing.pv(ticket("range_accrual_swap", **RANGE, end="1Y", rate=rate), on) == pytest.approx(0, abs=0.01)
