"""Changes in sequence, trades booked leg by leg, and the command line."""

import json

import pytest

from swapbook import RefusedError
from tests.support.synthetic import quotes_file, swap, write_csv

WHY = {"reason": "test"}
LIBOR = """[indices.USD-LIBOR-3M]
currency = "USD"
calendar = "GBLO"
day_count = "ACT/360"
tenor = "3M"
fixing_lag = 2
"""


def by_legs(trade_id, index="USD-SOFR", kind="overnight", **floating):
    leg = {"currency": "USD", "start": "2024-09-17", "end": "2026-09-17", "notional": "10m", "frequency": "3M"}
    leg |= {"day_count": "ACT/360", "calendar": "USNY"}
    legs = [
        leg | {"kind": "fixed", "direction": "receive", "rate": "4%"},
        leg | {"kind": kind, "direction": "pay", "index": index} | floating,
    ]
    return {name: swap(trade_id)[name] for name in ("trade_id", "trade_date", "counterparty", "book", "product")} | {
        "legs": legs
    }


def flows(store, trade, after=""):
    frame = store.report("cashflows", trade=trade)
    frame = frame[frame.pay_date > after]
    assert len(frame) and frame.amount.notna().all()
    return sorted(zip(frame.pay_date, frame.amount, strict=True))


@pytest.fixture
def desk(sqlite_store, tmp_path):
    sqlite_store.load_quotes(quotes_file(tmp_path, "2024-09-13", "2024-09-13"))
    return sqlite_store


def test_changes_in_sequence_end_on_the_final_terms(desk):
    desk.book(swap("A", spread="5bp"), swap("B", frequency="1M", end="3Y", rate="5%", notional="15m"))
    desk.amend("A", {"frequency": "1M"}, effective="2025-01-10", **WHY)
    desk.increase("A", date="2025-02-03", notional="5m", fee=-100, **WHY)
    desk.amend("A", {"end": "3Y", "spread": None}, effective="2025-05-01", **WHY)
    desk.amend("A", {"legs.1.rate": "5%"}, effective="2025-07-01", **WHY)
    assert flows(desk, "A", "2025-08-01") == flows(desk, "B", "2025-08-01")
    assert "Version 5 still sets" in desk.amend("A", {"rate": "3%"}, **WHY).warnings[0]


def test_a_novated_part_of_a_rescheduled_trade_can_be_amended(desk):
    desk.book(swap("A"), swap("B", frequency="1M", rate="5%", notional="4m"))
    desk.amend("A", {"frequency": "1M"}, effective="2025-01-10", **WHY)
    desk.novate("A", to="BANK-B", date="2025-04-01", notional="4m", **WHY)
    desk.amend("A-N1", {"rate": "5%"}, effective="2025-07-01", **WHY)
    assert flows(desk, "A-N1", "2025-08-01") == flows(desk, "B", "2025-08-01")


def test_a_libor_leg_moves_to_sofr(desk, tmp_path):
    (tmp_path / "libor.toml").write_text(LIBOR)
    desk.load_reference(tmp_path / "libor.toml")
    sofr = by_legs("B", spread="26.161bp", lookback_days=2, observation_shift=True)
    desk.book(by_legs("A", "USD-LIBOR-3M", "term"), sofr)
    desk.amend("A", {"spread": "5bp"}, effective="2026-01-01", **WHY)
    move = {"index": "USD-SOFR", "spread": "26.161bp", "date": "2025-01-01"}
    with pytest.raises(RefusedError, match="over the retired index"):
        desk.transition("A", **move, **WHY)
    desk.reverse("A", **WHY)
    desk.transition("A", **move, **WHY)
    assert flows(desk, "A", "2025-03-20") == flows(desk, "B", "2025-03-20")


def test_a_holiday_on_a_change_of_schedule_doubles_no_period(desk):
    desk.book(swap("A", start="2024-10-31", end="2026-07-31"))
    desk.amend("A", {"frequency": "1M"}, effective="2025-07-01", **WHY)
    desk.holiday("USNY", "2025-07-31", **WHY)
    fixed = desk.report("cashflows").query("amount > 0").sort_values("accrual_start")
    assert list(fixed.accrual_start)[1:] == list(fixed.accrual_end)[:-1]


@pytest.mark.parametrize(
    "changes",
    [
        {"rate": "x"},
        {"rte": "5%"},
        {"legs.9.rate": 0},
        {"legs.1.kind": "x"},
        {"legs.1.end": "x"},
        {"legs.1.end": None},
        {"notional": None},
        {"legs.2.index": "X"},
        {"end": "2025-05-01"},
        {"book": "X"},
        {},
    ],
)
def test_a_bad_dated_amendment_is_refused(desk, changes):
    desk.book(swap("A"))
    with pytest.raises(RefusedError):
        desk.amend("A", changes, effective="2025-04-01", **WHY)
    assert len(desk.audit_history("A")) == 1


def test_every_event_runs_from_the_command_line(cli, tmp_path):
    write_csv(tmp_path / "trades.csv", ",".join(swap()), [swap().values()])
    assert cli("init").status == cli("book", "trades.csv").status == 0
    for words in (
        "amend SW-1 --set rate=5% spread=1bp --if-version 1",
        "increase SW-1 --date 2025-01-06 --notional 1m",
        "terminate SW-1 --date 2025-02-03 --notional 2m --fee -50",
        "transfer SW-1 --date 2025-03-03 --to OTHER",
        "transition SW-1 --date 2025-03-03 --index USD-FEDFUNDS --spread 1bp",
        "novate SW-1 --date 2025-04-01 --to BANK-B",
        "cancel SW-1",
        "reverse SW-1",
    ):
        assert "nothing was written" in cli(*words.split(), "--reason", "test", "--dry-run").out
        assert cli(*words.split(), "--reason", "test").status == 0
    assert [row["version"] for row in json.loads(cli("audit", "history", "SW-1", "--format", "json").out)] == [
        *range(1, 10)
    ]
    assert "no entry of type" in cli("audit", "log", "--type", "amendmnet").err
    paid = json.loads(cli("report", "cashflows", "--format", "json").out)
    assert all((row["counterparty"] == "BANK-B") == (row["pay_date"] > "2025-04-01") for row in paid)
