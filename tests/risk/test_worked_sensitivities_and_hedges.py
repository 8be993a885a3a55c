"""The worked examples of sensitivities and hedging in Flavell, Swaps and Other Derivatives, 2nd ed., chapter 12."""

import json
from itertools import pairwise

import numpy as np
import pytest

from marketdata.snapshot import Quotes, Snapshot, fixing_series
from products.core.dates.days import day_of, days_of, iso
from products.reference.catalogue import Reference
from tests.risk.books import pricer_of
from valuation.market.curve import LogLinearCurve
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.portfolio.markets import market_from
from valuation.risk.measures import delta_and_gamma, node_risks, thetas
from valuation.scenarios import hedging
from valuation.scenarios.hedging import Shifts, least_squares, matching
from valuation.scenarios.moves import ScenarioQuotes

HEADER = {"trade_id": "BOOK", "trade_date": "2007-01-02", "counterparty": "BANK-A", "book": "RATES", "product": "swap"}
ANNUAL = {"currency": "USD", "frequency": "1Y", "day_count": "ACT/360"}
# The book has one curve, skips only weekends, and discounts to the spot date.
ONE_CURVE = Reference(
    {
        ("currencies", "USD"): {"minor_unit": 2, "calendar": "WEEKENDS", "discount_curve": "CASH"},
        ("indices", "CASH"): {
            "currency": "USD",
            "calendar": "WEEKENDS",
            "day_count": "ACT/360",
            "curve_convention": "PAR",
        },
        ("conventions", "PAR"): {
            "spot_lag": 0,
            "calendar": "WEEKENDS",
            "terms": ANNUAL,
            "legs": [{"kind": "fixed"}, {"kind": "overnight", "index": "CASH"}],
        },
    }
)


@pytest.fixture
def example(shared):
    cases = json.loads((shared / "products/structured_and_risk.json").read_text())
    by_id = {case["id"]: case for case in (cases["cases"] if isinstance(cases, dict) else cases)}

    def read(name):
        case = by_id[name]
        return case["inputs"], lambda key: pytest.approx(case["expected"][key], abs=case["tolerance"][key], rel=0)

    return read


def market_with(day, node_days, discount_factors):
    curve = LogLinearCurve(day, np.array(node_days), np.log(discount_factors))
    return market_from(Snapshot(day, fixings=lambda name: fixing_series({})), ONE_CURVE, {"CASH": curve})


def payments(flows):
    legs = [
        {
            "kind": "payment",
            "currency": "USD",
            "direction": "receive" if amount > 0 else "pay",
            "date": date,
            "amount": abs(amount),
        }
        for date, amount in flows
    ]
    return HEADER | {"legs": legs}


def test_a_seasoned_swap_has_the_risk_of_a_ladder_of_cash(example):
    inputs, printed = example("seasoned_swap_cash_ladder")
    on = market_with(day_of(inputs["valuation_date"]), days_of(inputs["ladder_dates"]), [0.999, 0.98, 0.95, 0.92])
    leg = ANNUAL | {"calendar": "WEEKENDS", "notional": inputs["notional"], "start": "2007-11-15", "end": "2010-11-15"}
    fixed = leg | {"kind": "fixed", "direction": "receive", "rate": inputs["fixed_rate"]}
    floating = leg | {"kind": "overnight", "direction": "pay", "index": "CASH", "frequency": "3M"}
    trade = HEADER | {"legs": [fixed, floating | {"first_period_rate": inputs["last_fixing"]}]}

    (risk,) = node_risks(pricer_of(on, trade), on, "USD")

    assert risk.cash[0].tolist() == printed("ladder")


def test_a_book_is_worth_so_much_of_each_par_swap(example):
    inputs, printed = example("par_pv01_and_equivalents")
    day, rates = day_of(inputs["dates"][0]), {f"{n}Y": r for n, r in enumerate(inputs["par_rates_1y_to_5y"], 1)}
    on = market_from(Snapshot(day, {"CASH": Quotes(day, rates)}), ONE_CURVE)
    ticket = HEADER | {
        "trade_date": iso(day),
        "convention": "PAR",
        "direction": "receive",
        "notional": inputs["notional"],
    }
    swaps = pricer_of(on, *(ticket | {"end": tenor, "rate": rate} for tenor, rate in rates.items()))
    bumped = [with_quotes_moved(on, {Factor("CASH", tenor): 1}) for tenor in rates]

    pv01 = np.array([swaps.present_values(market) for market in bumped])

    nodes = days_of(inputs["dates"][1:])
    assert on.curve("CASH").discount(nodes).tolist() == printed("discount_factors")
    assert bumped[2].curve("CASH").discount(nodes).tolist() == printed("discount_factors_3y_bumped")
    assert pv01[2, 4] == printed("pv_5y_swap_3y_bumped")
    assert np.diag(pv01).tolist() == printed("own_quote_pv01")
    assert (-100 * least_squares(np.array(inputs["book_pv01_1y_to_5y"]), pv01)).tolist() == printed(
        "equivalent_millions"
    )


def test_forward_buckets_give_equivalent_positions(example):
    inputs, printed = example("forward_bucket_equivalents")
    hedge = least_squares(
        np.array(inputs["book_sensitivity_by_bucket"]), np.array(inputs["sensitivity_per_100m_bucket_by_instrument"])
    )
    assert (-100 * hedge).tolist() == printed("equivalent_millions")


def test_a_zero_sensitivity_maps_to_the_nodes_around_it(example):
    inputs, printed = example("zero_sensitivity_mapping")
    day = day_of("2008-02-04")
    # The printed years are of 360 days; only their ratios matter.
    before, paid, after = (
        day + round(years * 360) for years in (inputs["grid_times"][0], inputs["time"], inputs["grid_times"][1])
    )
    on = market_with(day, [before, after], [0.83, 0.76])

    (risk,) = node_risks(pricer_of(on, payments([(iso(paid), -(10**7))])), on, "USD")

    assert (risk.zero[0] * inputs["sensitivity"] / risk.zero.sum()).tolist() == printed("mapped")


def test_delta_gamma_and_rotation_are_hedged_with_as_many_bonds(example):
    inputs, printed = example("delta_gamma_rotation_hedge")
    delta, gamma = delta_and_gamma(inputs["book_delta_up"], 0.0, -inputs["book_delta_down"])
    book = np.array([delta, gamma, inputs["book_rotation"]])
    bonds = np.array([inputs[f"bond_{measure}_per_100m"] for measure in ("delta", "gamma", "rotation")]) / 100
    shift = inputs["test_shift_bp"]

    assert (delta, gamma) == (printed("delta"), printed("gamma"))
    assert (delta * shift, delta * shift + gamma * shift**2 / 2) == (
        printed("pnl_first_order"),
        printed("pnl_second_order"),
    )
    assert matching(book[:1], bonds[:1, :1])[0] == printed("hedge_one_bond")
    assert matching(book[:2], bonds[:2, :2]).tolist() == printed("hedge_two_bonds")
    assert matching(book, bonds).tolist() == printed("hedge_three_bonds")


def test_theta_with_forwards_realised_and_with_the_curve_unchanged(example):
    inputs, printed = example("portfolio_theta_two_ways")
    day, days = day_of(inputs["spot_date"]), inputs["horizon_days"]
    factors = {day + days: inputs["df_at_horizon"]}
    for date, _, factor, earlier in inputs["flows"]:
        factors |= {day_of(date): factor, day_of(date) - days: earlier}
    on = market_with(day, sorted(factors), [factors[node] for node in sorted(factors)])
    pricer = pricer_of(on, payments(flow[:2] for flow in inputs["flows"]))

    unchanged, realised = thetas(pricer, on, "USD", days)

    assert pricer.present_values(on)[0] == printed("pv")
    assert pricer.present_values(on)[0] + unchanged[0] == printed("pv_curve_unchanged")
    assert (unchanged[0], realised[0]) == (printed("theta_curve_unchanged"), printed("theta_forwards_realised"))


def test_each_band_of_inflation_deltas_is_hedged_with_one_swap(example, monkeypatch):
    inputs, printed = example("inflation_band_hedge")
    # The report's own bands end at 3 and 7 years, and are of rate curves: the book's deltas stand on one of those.
    edges = pairwise([0, *inputs["band_upper_years_inclusive"]])
    monkeypatch.setattr(hedging, "BANDS", {f"{after}-{through}Y": (after, through) for after, through in edges})
    day, rates = day_of("2008-02-06"), {f"{years}Y": 0.03 for years in inputs["quote_years"]}
    on = market_from(Snapshot(day, {"CASH": Quotes(day, rates)}), ONE_CURVE)
    quoted = ScenarioQuotes.of(on, ["CASH"])
    measures = [measure for measure in Shifts(quoted, ["CASH"], on).banded() if measure.kind == "delta"]

    bands = np.array([measure.changes / quoted.units @ inputs["book_delta"] @ measure.weights for measure in measures])

    assert bands.tolist() == printed("band_delta")
    assert least_squares(bands, np.diag(inputs["hedge_swap_delta_per_1m"])).tolist() == printed("hedge_millions")
