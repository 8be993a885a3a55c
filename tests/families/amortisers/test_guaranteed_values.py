import pytest

from tests.families.amortisers.world import amortiser, figures, market, plain
from tests.families.rates import valuing

STEPS = "2026-03-01:8m 2027-03-01:5m 2029-03-01:0"


def guaranteed(**changes):
    terms = {"product": "balance_guaranteed_swap", "lockout": None, "pool": "POOL-1", "pool_share": "25%"}
    return amortiser(**terms | changes)


@pytest.mark.parametrize(
    "schedule", [{"notional_steps": STEPS}, {"amortisation": "level_payment", "amortisation_rate": "6%"}]
)
def test_no_prepayment_gives_the_scheduled_amortiser(schedule):
    on = market()
    ours = valuing.pv(guaranteed(amortisation_table="3%:0%", **schedule), on)
    assert ours == pytest.approx(valuing.pv(plain(**schedule), on), abs=1e-4)


def test_each_speed_is_the_index_amortiser_with_that_table():
    on = market()
    found = figures(guaranteed(amortisation_table="2%:80% 6%:0%"), on)
    for speed, table in {"50%": "2%:40% 6%:0%", "100%": "2%:80% 6%:0%", "200%": "3.5%:100% 6%:0%"}.items():
        expected = valuing.pv(amortiser(amortisation_table=table, lockout="6M"), on)
        assert found[f"pv_at_speed_{speed}"] == [pytest.approx(expected, abs=1e-4)]


@pytest.mark.parametrize("direction", ["pay", "receive"])
def test_a_conservative_mark_is_the_lowest_of_the_speeds(direction):
    on, terms = market(), {"direction": direction, "notional_steps": STEPS, "prepayment_speeds": "0% 100% 300%"}
    by_speed = [values[0] for name, values in figures(guaranteed(**terms), on).items() if name.startswith("pv_at")]
    assert valuing.pv(guaranteed(**terms), on) == pytest.approx(by_speed[1])
    assert valuing.pv(guaranteed(prepayment_marking="conservative", **terms), on) == pytest.approx(min(by_speed))
    assert max(by_speed) - min(by_speed) > 10_000
