"""Fernald's three-year swap, on a tree that starts at 10% and moves up or down each year."""

import json
from itertools import product

import numpy as np
import pytest

from lifecycle.market.markets import Markets
from products.core.dates.days import day_of
from tests.support.synthetic import write_csv

TODAY = "2021-02-01"  # the three years from it have 365 days each, and end on weekdays
YEARS = 365 * np.arange(1, 4)
YEARLY_RATE = """
[calendars.OPEN]

[currencies.XTS]
minor_unit = 2
calendar = "OPEN"
discount_curve = "XTS-RATE-12M"

[indices.XTS-RATE-12M]
currency = "XTS"
calendar = "OPEN"
day_count = "ACT/365F"
tenor = "12M"
fixing_lag = 0
curve_convention = "XTS-SWAP"

[conventions.XTS-SWAP]
spot_lag = 0
calendar = "OPEN"
terms = { currency = "XTS", frequency = "1Y", day_count = "ACT/365F" }
legs = [{ kind = "fixed" }, { kind = "term", index = "XTS-RATE-12M" }]
"""
SWAP = {"product": "index_amortising_swap", "convention": "XTS-SWAP", "direction": "pay", "notional": 100, "end": "3Y"}
SWAP |= {"lockout": "1Y", "amortisation_table": "8%:100% 9%:50% 10%:20% 11%:10% 12%:0%"}


@pytest.fixture
def on_tree(sqlite_store, tmp_path):
    def load(step):
        rates = 0.1 + step * np.cumsum([(0, *moves) for moves in product((1, -1), repeat=2)], axis=1)
        discounts = np.cumprod(1 / (1 + rates), axis=1).mean(axis=0)
        par_rates = (1 - discounts) / np.cumsum(discounts)
        quotes = [(TODAY, "XTS-RATE-12M", f"{year}Y", f"{rate:.15f}") for year, rate in enumerate(par_rates, 1)]
        quotes += [(TODAY, "HW:XTS-RATE-12M", "sigma", step), (TODAY, "XTSUSD", "spot", 1)]
        (tmp_path / "own.toml").write_text(YEARLY_RATE, encoding="utf-8")
        sqlite_store.load_reference(tmp_path / "own.toml")
        sqlite_store.load_quotes(write_csv(tmp_path / "quotes.csv", "date,curve,tenor,value", quotes))
        sqlite_store.load_fixings(write_csv(tmp_path / "f.csv", "date,index,value", [(TODAY, "XTS-RATE-12M", "10%")]))
        sqlite_store.set_model("index_amortising_swap", model="binomial", steps=1, date=TODAY, reason="her tree")
        return sqlite_store

    return load


@pytest.mark.parametrize(
    ("step", "lookup", "fair_rate"),
    [(0.01, "linear", 0.102628869396), (0.015, "linear", 0.10535525219), (0.015, "stepped", 0.10660015149)],
)
def test_the_fair_rate(on_tree, step, lookup, fair_rate):
    priced = on_tree(step).price(SWAP | {"amortisation_lookup": lookup}, date=TODAY)
    assert priced.fair_rate.tolist() == [pytest.approx(fair_rate, abs=1e-9)]


def test_the_four_paths_and_the_hedge_at_each_node(on_tree):
    store = on_tree(0.01)
    found = store.price(SWAP, date=TODAY, figures=True).set_index("figure").value
    nodes = ["up", "down", "up_up", "up_down", "down_up", "down_down"]
    assert [found[f"notional_after_{node}"] for node in nodes] == pytest.approx([90, 50, 90, 72, 40, 0], abs=1e-6)
    cash = [found[f"cash_after_{node}"] for node in nodes]
    assert cash == pytest.approx([0.663, -0.631, 1.563, -0.189, -0.105, 0], abs=5e-4)
    hedges = [found[name] for name in ("hedge_now", "hedge_after_up", "hedge_after_down")]
    assert hedges == pytest.approx([-97.4648298417, -87.0221060575, 5.20994116656], abs=1e-5)

    header = {"trade_id": "T", "trade_date": TODAY, "counterparty": "BANK-A", "book": "RATES"}
    store.book(SWAP | header | {"rate": "10.2628869396%", "notional": 100_000})
    flows = store.report("cashflows", date=TODAY)
    assert float(flows[flows.pay_date == "2022-02-01"].amount.sum()) == pytest.approx(-262.89)


def test_her_curve_and_node_values_and_that_the_hedged_swap_ends_at_nothing_on_every_path(on_tree, shared):
    listed = json.loads((shared / "products/amortising_credit_fx_options.json").read_text(encoding="utf-8"))["cases"]
    store = on_tree(0.01)
    found = store.price(SWAP, date=TODAY, figures=True).set_index("figure").value
    fair = store.price(SWAP, date=TODAY).fair_rate[0]
    with store._reading() as view:
        one, two, three = Markets(view).on(day_of(TODAY)).curve("XTS-RATE-12M").discount(day_of(TODAY) + YEARS)
    curve = {"zero_2y": two**-0.5 - 1, "zero_3y": three ** (-1 / 3) - 1, "forward_1y1y": one / two - 1}
    ours, paths = {"hedge_t0": found["hedge_now"]}, []
    for node, rate in (("up", 0.11), ("down", 0.09)):
        first, second = 100 * (0.1 - fair) * (1 + rate), found[f"cash_after_{node}"]
        hedges = found["hedge_now"] * (rate - curve["forward_1y1y"]), found[f"hedge_after_{node}"]
        growths = 1 + rate + np.array([0.01, -0.01])
        lasts = np.array([found[f"cash_after_{node}_{move}"] for move in ("up", "down")])
        for growth, last in zip(growths, lasts, strict=True):
            gain = growth - 1 / np.mean(1 / growths)
            paths.append([first * growth, second * growth, last, hedges[0] * growth, hedges[1] * gain])
        remaining = np.mean(lasts / growths)
        ours |= {f"cash_to_date_{node}": first + second, f"remaining_value_{node}": remaining}
        ours |= {f"value_{node}": first + second + remaining, f"hedge_t1_{node}": hedges[1]}
    ours |= {"path1_future_values": paths[0], "hedged_terminal_values": np.sum(paths, axis=1)}
    ours |= curve | {"fixed_rate": fair, "discount_factor_2y": two}

    for name in ("fernald-iar-par-rate", "fernald-iar-dynamic-hedge"):
        for figure, value in next(case for case in listed if case["id"] == name)["recomputed"].items():
            assert ours[figure] == pytest.approx(value, abs=1e-5), figure
