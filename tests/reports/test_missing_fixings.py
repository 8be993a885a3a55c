"""The list of missing fixings is complete, asks for nothing more, and loads once it is filled in."""

import csv
import pickle

import numpy as np
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import swapbook
from reporting.output.writing import write_file
from tests.catalogue.family import CLOSES, _fixing_rows, families, moved
from tests.support.synthetic import fixings_file, quotes_file, swap, weekdays, write_csv
from valuation.pricing.missing import missing_fixings

HEADER = "date,index,value,unit,trades,trade_id"


def listed(store, **options):
    return list(store._report("missing-fixings", **options).records("date", "index", "trades"))


def stored(store):
    return list(store._report("fixings").records("date", "index", "value"))


def test_every_business_day_is_listed_before_any_close_or_quote(store):
    store.book(swap(), swap("SW-2", start="2024-10-15", book="OTHER"))
    # Columbus Day has no SOFR, and that of the 18th comes out on the next business day.
    days = [str(day) for day in weekdays("2024-09-17", "2024-10-17") if str(day) != "2024-10-14"]

    assert listed(store, date="2024-10-18") == [(day, "USD-SOFR", 1 + (day >= "2024-10-15")) for day in days]
    assert listed(store, date="2024-10-18", book="OTHER") == [(day, "USD-SOFR", 1) for day in days[-3:]]


def test_after_a_close_it_lists_what_blocks_it_and_what_the_next_one_needs(store, tmp_path):
    gaps = ["2024-10-01", "2025-02-03"]
    store.book(swap())
    store.load_fixings(fixings_file(tmp_path, "2024-09-01", "2025-03-14", without=["2024-09-03", *gaps]))
    store.load_quotes(quotes_file(tmp_path, "2025-03-13", "2025-03-13"))
    (blocked,) = store.eod()
    assert "no USD-SOFR fixing for 2024-10-01 and 1 later day." in blocked.problems[0]
    assert [day for day, *_ in listed(store)] == gaps

    store.load_quotes(quotes_file(tmp_path, "2025-03-18", "2025-03-18"))

    assert [day for day, *_ in listed(store)] == [*gaps, "2025-03-17"]
    assert [day for day, *_ in listed(store, known_at=blocked.sequence)] == gaps


def test_a_trade_that_is_taken_on_needs_only_the_fixings_of_its_unpaid_periods(store):
    # On the 18th, the period that ended on the 17th is still to be paid. The one before it was paid in December.
    store.book(swap(), take_on="2025-03-18")
    days = [day for day, *_ in listed(store)]
    assert (days[0], days[-1]) == ("2024-12-17", "2025-03-17")

    store.book(swap("SW-2", book="LATER"), take_on="2025-03-19")
    assert [day for day, *_ in listed(store, book="LATER")] == ["2025-03-17", "2025-03-18"]


def test_a_period_whose_rate_was_agreed_needs_no_fixing(sqlite_store):
    sqlite_store.book(swap(first_period_rate="5%"))
    assert [day for day, *_ in listed(sqlite_store, date="2024-12-19")] == ["2024-12-17", "2024-12-18"]


def test_eod_and_the_queue_point_to_the_report(sqlite_store, tmp_path, cli):
    sqlite_store.book(swap())
    sqlite_store.load_quotes(quotes_file(tmp_path, "2025-03-13", "2025-03-13"))
    assert "'swapbook report missing-fixings --date 2025-03-13 --output FILE.csv'" in cli("--db", "store.db", "eod").err
    assert "'swapbook report missing-fixings' lists" in cli("--db", "store.db", "report", "queue").err
    assert "missing-fixings" not in cli("--db", "store.db", "report", "exceptions").out


@pytest.mark.parametrize("name", families())
def test_the_listed_fixings_are_enough_for_every_product(sqlite_store, tmp_path, name):
    store, core, family, day = sqlite_store, families()["core"], families()[name], CLOSES[1]
    (tmp_path / "reference.toml").write_text(core.reference + ("" if family is core else family.reference))
    store.load_reference(tmp_path / "reference.toml")
    quoted = core.quotes | family.quotes
    quotes = [(day, curve, tenor, moved(level, day)) for curve in quoted for tenor, level in quoted[curve].items()]
    store.load_quotes(write_csv(tmp_path / "quotes.csv", "date,curve,tenor,value", quotes))
    for product in family.simulated:
        store.set_model(product, paths=256, date=day, reason="Few paths are enough")
    store.book([family.ticket(example) | {"trade_id": example} for example in family.examples])
    if notices := [notice for example in family.examples.values() for notice in example.notices]:
        store.load_notices(notices)
    published = {(str(date), index): value for date, index, value in _fixing_rows(core.fixings | family.fixings)}

    wanted = store._report("missing-fixings").rows
    rows = [(date, index, published[date, index], unit or "decimal", *why) for date, index, _, unit, *why in wanted]
    store.load_fixings(write_csv(tmp_path / "filled.csv", HEADER, rows))

    assert listed(store) == []
    assert [problem for problem in store.eod()[0].problems if "fixing" in problem] == []


def test_a_csv_file_loads_in_part_and_names_the_rows_that_are_still_empty(sqlite_store, tmp_path):
    sqlite_store.book(swap())
    path = tmp_path / "missing.csv"
    write_file(sqlite_store._report("missing-fixings", date="2024-09-23"), path)
    with pytest.raises(swapbook.RefusedError, match="has no value in any row"):
        sqlite_store.load_fixings(path)
    _, *rows = csv.reader(path.read_text().splitlines())
    rows[0][2], rows[2][2:4] = "5.38%", ["0.05", "%"]

    result = sqlite_store.load_fixings(write_csv(path, HEADER, rows))

    assert stored(sqlite_store) == [("2024-09-17", "USD-SOFR", 0.0538), ("2024-09-19", "USD-SOFR", 0.0005)]
    assert "no value yet in 2 rows of USD-SOFR: 2024-09-18 (row 3), 2024-09-20 (row 5)." in result.warnings[0]
    assert [day for day, *_ in listed(sqlite_store, date="2024-09-23")] == ["2024-09-18", "2024-09-20"]


def test_a_workbook_loads_as_a_spreadsheet_saves_it(sqlite_store, tmp_path):
    sqlite_store.book(swap())
    path = tmp_path / "missing.xlsx"
    write_file(sqlite_store._report("missing-fixings", date="2024-09-20"), path)
    with pytest.raises(swapbook.RefusedError, match="has no value in any row"):
        sqlite_store.load_fixings(path)
    cells = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(cells):
            sheet.write_row(number, 0, row)
        sheet.write("C2", 0.0538, workbook.add_format({"num_format": "0.00%"}))  # typed as 5.38%
        sheet.write_row("C3", [5.33, "%"])
        sheet.write_row("C4", [482, "bp"])

    sqlite_store.load_fixings(path)

    assert [value for *_, value in stored(sqlite_store)] == [0.0538, 0.0533, 0.0482]


@pytest.mark.parametrize(
    ("index", "value", "unit", "fault"),
    [
        ("USD-SOFR", "0.05", "", "does not say whether the rate is in percent"),
        ("USD-SOFR", "4.31", "", "does not say whether the rate is in percent"),
        ("USD-SOFR", "4.31", "decimal", "probably a percentage"),
        ("USD-SOFR", "soon", "%", "not a number"),
        ("EURUSD", "0.92", "EUR per USD", "is given as 'USD per EUR'"),
    ],
)
def test_a_value_whose_unit_is_in_doubt_is_refused(sqlite_store, tmp_path, index, value, unit, fault):
    rows = [("2025-03-13", "USD-SOFR", "4.3%", "", 1, "A"), ("2025-03-14", index, value, unit, 1, "A")]
    with pytest.raises(swapbook.RefusedError, match=f"row 3.*{fault}"):
        sqlite_store.load_fixings(write_csv(tmp_path / "filled.csv", HEADER, rows))
    assert stored(sqlite_store) == []


@pytest.mark.parametrize(("value", "unit"), [("5", "bp"), ("0.0431", "decimal")])
def test_a_heading_does_not_overrule_a_rows_unit(sqlite_store, tmp_path, value, unit):
    rows = [("2025-03-14", "USD-SOFR", value, unit, 1, "A")]
    path = write_csv(tmp_path / "filled.csv", HEADER.replace("value", "value (%)"), rows)
    with pytest.raises(swapbook.RefusedError, match=f"unit: is {unit}, but the value or its heading is in %"):
        sqlite_store.load_fixings(path)


def test_the_unit_applies_to_a_row_that_leaves_its_index_to_the_load(sqlite_store, tmp_path):
    rows = [("2025-03-13", "USD-SOFR", "0.05", "%", 1, "A"), ("2025-03-14", "", "0.06", "%", 1, "A")]
    sqlite_store.load_fixings(write_csv(tmp_path / "filled.csv", HEADER, rows), index="USD-SOFR")
    assert [value for *_, value in stored(sqlite_store)] == [0.0005, 0.0006]


def test_one_unit_for_the_file_applies_only_to_its_rates(sqlite_store, tmp_path):
    rows = [("2025-03-14", "USD-SOFR", "4.3", "", 1, "A"), ("2025-03-14", "EURUSD", "1.0889", "", 1, "B")]
    options = swapbook.ReadOptions(defaults={"unit": "%"})
    sqlite_store.load_fixings(write_csv(tmp_path / "filled.csv", HEADER, rows), options=options)
    assert [value for *_, value in stored(sqlite_store)] == [1.0889, 0.043]


def test_a_worker_sends_back_the_message_without_its_dates():
    problem = missing_fixings("USD-SOFR", np.arange(15_000, 20_000))
    sent = pickle.dumps(problem)
    assert pickle.loads(sent) == problem and len(sent) < 500
