from decimal import Decimal

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, on_sqlite_only
from tests.families.amortisers.world import booked, guaranteed
from tests.support.synthetic import swap

OBSERVED = ("2024-12-18", "2025-03-18")


def opened(desk, *trades, fixings=("3.5%", "4.5%"), without=()):
    """Those fixings retire 35% and then 15%."""
    desk.load_with_model(without=(*OBSERVED, *without))
    desk.fix(*((day, "USD-SOFR", value) for day, value in zip(OBSERVED, fixings, strict=False)))
    desk.store.book(*trades)


def close(desk, *days):
    for day in days:
        desk.store.eod(day)


def known_flows(desk, trade_id):
    rows = desk.rows("cashflows", trade=trade_id)
    return [(row["leg"], row["pay_date"], row["amount"]) for row in rows if row["status"] == "paid"]


def test_a_life_through_the_store(desk):
    twin = swap("TWIN", start="2024-09-19", notional_steps="2024-12-19:6500000 2025-03-19:5525000")
    opened(desk, booked(clean_up="10%"), twin)
    close(desk, MONDAY, TUESDAY, WEDNESDAY)

    assert desk.amortisations()[-1] == {
        **{"index": "USD-SOFR", "fixing_date": TUESDAY, "rate": 0.045, "retired": 0.15},
        **{"notional_before": 6_500_000, "notional": 5_525_000},
    }
    assert desk.causes().keys() == {"carry", "fixings", "rates", "volatility"}
    mark = desk.by_trade("marks")["SW-1"]
    assert "hull_white" in mark["model"]
    assert 0 < mark["standard_error"] < 500
    assert mark["accrued"] == desk.by_trade("marks")["TWIN"]["accrued"]
    assert desk.by_trade("trades")["SW-1"]["outstanding"] == 5_525_000
    close(desk, THURSDAY, FRIDAY)
    assert known_flows(desk, "SW-1") == known_flows(desk, "TWIN")
    assert len(known_flows(desk, "SW-1")) == 4
    ladder = desk.rows("ladder", trade="SW-1", buckets="daily")
    assert len(ladder) == 6
    assert all(row["projected"] for row in ladder)
    lifetime = desk.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"]
    assert lifetime == pytest.approx(desk.by_trade("marks")["SW-1"]["pv"] + float(desk.paid(trade="SW-1")), abs=1e-4)
    assert not desk.store.audit_verify().findings


@on_sqlite_only
def test_a_corrected_fixing_rebuilds_every_later_notional(desk, cli, db):
    opened(desk, booked())
    close(desk, WEDNESDAY)
    desk.store.terminate("SW-1", date=FRIDAY, **WHY)
    close(desk, THURSDAY, FRIDAY)
    desk.fix((OBSERVED[0], "USD-SOFR", "4%"), correct=True, **WHY)
    desk.store.eod(FRIDAY, restate=True, **WHY)

    assert [found["notional"] for found in desk.amortisations()] == [6.5e6, 5.525e6, 8e6, 6.8e6]
    fixed = [row["amount"] for row in desk.rows("cashflows") if row["leg"] == 1]
    assert sum(fixed) == Decimal("107430.56") + Decimal("85000.00")  # 91 days on 10m, and 90 on 8m
    assert desk.flows("adjustment")
    assert desk.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"] == pytest.approx(float(desk.paid()), abs=1e-4)
    assert cli("--db", db, "audit", "verify").status == 0


@on_sqlite_only
def test_a_clean_up_ends_the_trade_after_its_last_payment(desk):
    opened(desk, booked(clean_up="55.25%"))
    close(desk, WEDNESDAY, FRIDAY)
    assert desk.amortisations()[-1].items() >= {"clean_up": True, "notional": 0}.items()
    assert {row["status"] for row in desk.rows("cashflows")} == {"paid"}
    assert desk.by_trade("trades")["SW-1"]["status"] == "matured"
    assert [row["effective_date"] for row in desk.rows("events") if row["type"] == "maturity"] == [FRIDAY]
    assert desk.rows("diary", days=400) == []


@on_sqlite_only
def test_post_trade_events_act_on_the_amortised_notional(desk, cli, db, tmp_path):
    opened(desk, *map(booked, ("WHOLE", "CUT", "MOVED", "GONE", "REPRICED")), booked("MENDED", lockout="1Y"))
    close(desk, WEDNESDAY)
    desk.store.terminate("CUT", date=THURSDAY, notional=1_105_000, **WHY)
    desk.store.novate("MOVED", to="BANK-B", date=THURSDAY, notional=2_210_000, new_trade_id="PART", **WHY)
    desk.store.amend("MENDED", {"lockout": "3M"}, **WHY)
    desk.store.cancel("GONE", **WHY)
    desk.store.amend("REPRICED", {"rate": "5%"}, effective="2025-06-01", **WHY)
    for change in ({"notional": "1m"}, {"amortisation_table": "3%:10%"}, {"clean_up": "5%"}):
        with pytest.raises(RefusedError, match="whole history"):
            desk.store.amend("WHOLE", change, effective="2025-06-01", **WHY)
    close(desk, THURSDAY, FRIDAY)

    pv = {name: mark["pv"] for name, mark in desk.by_trade("marks").items()}
    assert [pv[name] / pv["WHOLE"] for name in ("CUT", "MOVED", "PART")] == pytest.approx([0.8, 0.6, 0.4])
    assert (pv["MENDED"], desk.paid(trade="MENDED")) == (pv["WHOLE"], desk.paid(trade="WHOLE"))
    assert pv["REPRICED"] > pv["WHOLE"] + 10_000
    assert desk.causes("CUT", date=THURSDAY)["amendments"]
    assert desk.by_trade("pnl", from_date=MONDAY)["GONE"]["total"] == pytest.approx(0, abs=1e-4)
    lineage = cli("--db", db, "audit", "lineage", "CUT")
    assert lineage.status == 0
    assert "HW:USD-SOFR" in lineage.out
    desk.store.export(tmp_path / "out.json", trade="REPRICED")
    assert cli("--db", "other.db", "init").status == cli("--db", "other.db", "book", "out.json").status == 0


@on_sqlite_only
def test_missing_data_blocks_only_the_trades_that_need_it(desk):
    desk.load(without=OBSERVED[:1])
    later = {"start": "2025-01-21", "trade_date": "2025-01-17"}
    desk.store.book(booked(), booked("NEW", **later), booked("LOCKED", **later, end="6M", lockout="6M"))
    close(desk, MONDAY)
    statuses = {name: mark["status"] for name, mark in desk.by_trade("marks").items()}
    assert statuses == {"SW-1": "blocked", "NEW": "blocked", "LOCKED": "valued"}
    assert "no USD-SOFR fixing for 2024-12-18" in desk.problems()
    assert "HW:USD-SOFR" in desk.problems()


@on_sqlite_only
@pytest.mark.parametrize(
    ("command", "options"), [("terminate", {}), ("increase", {"notional": "1m"}), ("novate", {"to": "BANK-B"})]
)
def test_a_notional_that_is_not_yet_known_cannot_be_resized(desk, command, options):
    opened(desk, booked())

    with pytest.raises(RefusedError, match="notional on 2025-07-01 is not known"):
        getattr(desk.store, command)("SW-1", date="2025-07-01", **options, **WHY)


@on_sqlite_only
def test_a_guaranteed_notional_follows_the_reports(desk):
    opened(desk, guaranteed())
    desk.report_balance("2024-11-30", "39m")
    desk.report_balance("2024-12-15", "36m")
    close(desk, TUESDAY, WEDNESDAY)
    assert "no balance of POOL-1 dated 2024-12-20 to 2025-03-19" in desk.problems()
    desk.report_balance("2025-03-15", "30m")
    close(desk, THURSDAY)
    assert desk.amortisations()[-1] == {
        **{"pool": "POOL-1", "report_date": "2025-03-15", "balance": 30e6},
        **{"notional_before": 9e6, "notional": 7.5e6},
    }
    desk.causes()
    desk.report_balance("2024-12-15", "32m", correct=True, **WHY)
    close(desk, FRIDAY)
    assert [amount for leg, _, amount in known_flows(desk, "SW-1") if leg == 1][-1] == Decimal("85000.00")
    desk.causes()
    assert not desk.store.audit_verify().findings


@on_sqlite_only
def test_a_contract_may_say_what_follows_a_missing_report(desk):
    steps = {"notional_steps": "2024-12-19:9500000 2025-03-19:7600000"}
    opened(desk, *(guaranteed(rule, missing_balance=rule, **steps) for rule in ("last_reported", "scheduled")))
    desk.report_balance("2024-12-15", "36m")
    close(desk, WEDNESDAY)
    assert {name: row["outstanding"] for name, row in desk.by_trade("trades").items()} == {
        "last_reported": 9e6,
        "scheduled": 7.2e6,
    }
    assert "no balance of POOL-1 for 2025-03-19" in desk.problems()


@on_sqlite_only
def test_a_balance_above_the_notional_is_capped_and_flagged(desk):
    opened(desk, guaranteed())
    desk.report_balance("2024-12-15", "360m")
    close(desk, MONDAY)
    assert desk.by_trade("trades")["SW-1"]["outstanding"] == 10e6
    assert "above its notional" in desk.problems()


@on_sqlite_only
@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (booked(lockout=None), "lockout: is required"),
        (booked(lockout="3Y"), "lockout ends on 2027-09-19"),
        (booked(amortisation_table="2%:100% 3%"), "LEVEL:SHARE"),
        (booked(amortisation_table="2%:100% 200bp:5%"), "2% is given twice"),
        (booked(amortisation_table="2%:120%"), "not a share"),
        (booked(amortisation_table="2:100%"), "probably a percentage"),
        (booked(clean_up="100%"), "below 100%"),
        (booked(amortisation_index="EUR-ESTR"), "EUR index on a USD leg"),
        (booked(notional_steps="2025-03-19:5m"), "follows its table"),
        (booked(frequency=None, fixed_frequency="4M", floating_frequency="6M"), "must be a multiple"),
        (booked(convention="EUR-EURIBOR-3M-6M", rate=None), "not fixed against floating"),
        (booked(model="sabr"), "does not value"),
        (booked(frequency="1D"), "limit of 480"),
        (guaranteed(pool_share="150%"), "at most 100%"),
        (guaranteed(notional_steps="2025-03-19:15m"), "cannot rise"),
        (guaranteed(prepayment_speeds="-50%"), "multiples of the table"),
    ],
)
def test_bad_terms_are_refused(store, trade, message):
    with pytest.raises(RefusedError, match=message):
        store.book(trade)


@on_sqlite_only
def test_a_partial_termination_keeps_its_share_through_a_corrected_fixing(desk):
    opened(desk, booked())
    desk.store.terminate("SW-1", date=MONDAY, notional="3.25m", **WHY)  # half of 6.5m
    desk.fix((OBSERVED[0], "USD-SOFR", "4%"), correct=True, **WHY)  # which leaves 8m

    desk.store.transfer("SW-1", to="OTHER", date=TUESDAY, **WHY)

    assert desk.by_trade("trades", date=TUESDAY)["SW-1"]["outstanding"] == 4e6
