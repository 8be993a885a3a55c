"""The scheduler acts on alerts about the market data of its days."""

import shutil
from datetime import date

import pytest
from python_calamine import CalamineWorkbook

from tests.support.market_alerts import accept, clear, plant
from tests.support.synthetic import TENOR_PREMIUMS, level, write_csv

NOON, EVENING, NIGHT = (f"2025-03-17T{time}-04:00" for time in ("12:00", "18:35", "23:00"))
NEXT_EVENING = "2025-03-18T18:35-04:00"


def telling(desk, extra=""):
    desk.configure(f'on_failure = ["tee", "-a", "{desk.folder}/told"]\n{extra}')
    desk.load("2025-03-17", "2025-03-18")
    return lambda: (desk.folder / "told").read_text().splitlines()


def published(desk, version=1):
    return {path.name: path.read_bytes() for path in (desk.folder / f"reports/2025-03-17/v{version}").iterdir()}


def test_an_alert_is_a_problem_that_is_told_once_and_marks_the_reports_until_it_is_acknowledged(each_desk):
    desk = each_desk
    told = telling(desk)
    item = plant(desk.store, "suspect_quote", "USD-SOFR", "2025-03-17")
    problem = f"data: {item.id}, suspect_quote, USD-SOFR of 2025-03-17: It looks wrong. See 'swapbook report quotes'."

    for time in (NOON, EVENING, NIGHT, NEXT_EVENING):
        assert desk.wake(time).problems == (problem,)
    assert told() == [problem]
    marked = published(desk)
    assert item.id.encode() in marked.pop("ALERTS.txt")
    assert not (desk.folder / "reports/2025-03-18/v1/ALERTS.txt").exists()

    accept(desk.store, item)

    assert desk.wake(NEXT_EVENING).is_healthy
    assert published(desk) == marked
    assert (told(), len(desk.runs("data", "cleared"))) == ([problem], 1)
    sequence = desk.store.sequence
    desk.wake(NEXT_EVENING)
    assert desk.store.sequence == sequence


def test_workbooks_and_the_pack_carry_the_mark_themselves(desk):
    def sheets(name):
        workbook = CalamineWorkbook.from_path(desk.folder / "reports/2025-03-17/v1" / name)
        return {sheet: workbook.get_sheet_by_name(sheet).to_python() for sheet in workbook.sheet_names}

    desk.config.write_text(desk.config.read_text().replace('["marks"]', '["marks", "pack"]\nformat = "xlsx"'))
    desk.load("2025-03-17", "2025-03-17")
    desk.wake(EVENING)
    clean = sheets("marks.xlsx")
    item = plant(desk.store, "suspect_fixing", "USD-SOFR", "2025-03-14")  # raised only after the close

    desk.wake(NIGHT)

    marked = sheets("marks.xlsx")
    assert marked.pop("Market data in doubt")[1][0] == item.id and marked == clean
    assert "Market data in doubt" in sheets("pack.xlsx")
    assert b"<h1>Market data in doubt. Close of 2025-03-17" in published(desk)["pack.html"]

    accept(desk.store, item)
    desk.wake(NIGHT)

    assert sheets("marks.xlsx") == clean and "Market data in doubt" not in sheets("pack.xlsx")
    assert b"in doubt" not in published(desk)["pack.html"] and "ALERTS.txt" not in published(desk)


def test_a_close_made_before_a_correction_stays_marked_and_its_restatement_is_clean(desk):
    telling(desk)
    item = plant(desk.store, "suspect_quote", "USD-SOFR", "2025-03-17")
    desk.wake(EVENING)
    correction = write_csv(desk.folder / "c.csv", "date,curve,tenor,value", [("2025-03-17", "USD-SOFR", "2Y", "4.02%")])
    desk.store.load_quotes(correction, correct=True, reason="Mistyped")
    clear(desk.store, item)

    (problem,) = desk.wake(NIGHT).problems
    assert "closed on data that has since been corrected" in problem and "--date 2025-03-17 --restate" in problem

    desk.store.eod(restate=True, reason="Corrected quote")

    assert desk.wake(NIGHT).is_healthy
    assert b"corrected after this close" in published(desk)["ALERTS.txt"]
    assert "ALERTS.txt" not in published(desk, version=2)


def test_a_fault_that_is_found_after_the_close_stays_marked_once_it_is_corrected(each_desk):
    desk = each_desk
    desk.load("2025-03-14", "2025-03-14")
    desk.store.eod("2025-03-14")
    desk.store.set_controls(check_market_data=False, reason="Off for a day")
    desk.store.load_quotes(mondays_quotes(desk.folder / "wrong.csv", 0.01))
    assert desk.wake(EVENING).is_healthy
    desk.store.set_controls(check_market_data=True, reason="On again")
    desk.store.recheck_market_data(from_date="2025-03-17")
    desk.wake(NIGHT)
    assert b"suspect_quote, USD-SOFR of 2025-03-17, open" in published(desk)["ALERTS.txt"]

    desk.store.load_quotes(mondays_quotes(desk.folder / "right.csv", 1), correct=True, reason="Wrong unit")

    (problem,) = desk.wake(NIGHT).problems
    assert "closed on data that has since been corrected" in problem
    assert b"corrected after this close" in published(desk)["ALERTS.txt"]

    desk.store.eod(restate=True, reason="Wrong unit")

    assert desk.wake(NIGHT).is_healthy
    assert "ALERTS.txt" not in published(desk, version=2)


def test_every_version_of_a_withdrawn_close_is_marked_and_the_next_close_of_its_day_is_not(each_desk):
    desk = each_desk
    desk.config.write_text(desk.config.read_text().replace('["marks"]', '["marks", "pack"]'))
    desk.load("2025-03-17", "2025-03-17")
    desk.wake(NOON)
    desk.store.eod("2025-03-17")
    desk.store.eod(restate=True, reason="Again")
    desk.wake(NOON)
    before = published(desk)

    desk.store.withdraw_close("2025-03-17", reason="Closed too early")

    assert desk.wake(EVENING).is_healthy
    for version in (1, 2):
        files = published(desk, version)
        assert files["ALERTS.txt"].startswith(b"Withdrawn: do not rely") and b"Closed too early" in files["ALERTS.txt"]
        assert b"<h1>Withdrawn. Close of 2025-03-17" in files["pack.html"]
    assert published(desk)["marks.csv"] == before["marks.csv"]
    assert "ALERTS.txt" not in published(desk, version=3)
    sequence = desk.store.sequence
    desk.wake(NIGHT)
    assert desk.store.sequence == sequence


def test_reports_that_were_taken_away_are_not_written_again(desk):
    telling(desk)
    desk.wake(EVENING)
    shutil.rmtree(desk.folder / "reports/2025-03-17")
    plant(desk.store, "stale_quotes", "USD-SOFR", "2025-03-17")
    assert len(desk.wake(NIGHT).problems) == 1
    assert not list((desk.folder / "reports").iterdir())


@pytest.mark.parametrize("mend", [accept, clear])
def test_a_held_close_waits_with_the_days_after_it_and_then_closes_by_itself(desk, mend):
    told = telling(desk, "hold_on_alerts = true")
    item = plant(desk.store, "suspect_fixing", "USD-SOFR", "2025-03-14")

    for time in (EVENING, NIGHT, NEXT_EVENING):
        _, held = desk.wake(time).problems
        assert held.startswith("close: 2025-03-17 is held")
    assert (desk.entries("close"), desk.runs("sweep"), len(told())) == ([], [], 2)

    mend(desk.store, item)

    assert desk.wake(NEXT_EVENING).is_healthy
    assert desk.entries("close") == ["2025-03-17", "2025-03-18"]
    assert "ALERTS.txt" not in published(desk)


def test_an_alert_about_history_that_no_close_uses_is_left_to_the_queue(desk):
    desk.configure("hold_on_alerts = true")
    desk.load("2025-03-10", "2025-03-17")
    plant(desk.store, "suspect_quote", "USD-SOFR", "2025-03-11")
    assert desk.wake(EVENING).is_healthy
    assert desk.entries("close") == ["2025-03-17"]


def mondays_quotes(path, scale):
    rate = level("USD-SOFR", date(2025, 3, 17))
    rows = [("2025-03-17", "USD-SOFR", tenor, f"{(rate + more) * scale:.8f}") for tenor, more in TENOR_PREMIUMS.items()]
    return write_csv(path, "date,curve,tenor,value", rows)


@pytest.mark.parametrize("is_held", [False, True])
def test_rates_a_hundred_times_too_small_in_the_inbox_raise_the_alarm(desk, is_held):
    desk.configure(f'on_failure = ["tee", "-a", "{desk.folder}/told"]\nhold_on_alerts = {str(is_held).lower()}')
    desk.load("2025-03-14", "2025-03-14")
    desk.store.eod("2025-03-14")
    mondays_quotes(desk.inbox / "quotes/monday.csv", 0.01)

    problem = desk.wake(EVENING).problems[0]

    assert "suspect_quote, USD-SOFR of 2025-03-17" in problem
    assert (desk.folder / "told").read_text().count(problem) == 1
    assert ("2025-03-17" in desk.entries("close")) != is_held
    assert is_held or b"suspect_quote" in published(desk)["ALERTS.txt"]

    desk.store.load_quotes(mondays_quotes(desk.folder / "right.csv", 1), correct=True, reason="Wrong unit")
    if not is_held:
        desk.store.eod(restate=True, reason="Wrong unit")

    assert desk.wake(NIGHT).is_healthy
    assert "ALERTS.txt" not in published(desk, version=1 if is_held else 2)
    assert abs(desk.store.report("pnl")["total"].sum()) < 30_000  # about 1,500 a basis point; the fault was 400 of them
