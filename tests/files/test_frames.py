"""A frame is read by the rules of a file, and what pandas has done to its values is undone or refused."""

import sys
from datetime import date
from decimal import Decimal
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

import swapbook
from marketdata.tables.frames import is_frame
from swapbook import ReadOptions, RefusedError
from tests.support.api import EXAMPLES, load_examples
from tests.support.synthetic import swap

DAYS = pd.to_datetime(["2025-03-17", "2025-03-18"])
STORED = [["2025-03-17", "USD-SOFR", 0.0432], ["2025-03-18", "USD-SOFR", 0.0431]]


def fixings(store):
    return store.report("fixings")[["date", "index", "value"]].to_numpy().tolist()


def long_form(**columns):
    return pd.DataFrame({"date": DAYS, "index": "USD-SOFR", "value": [0.0432, 0.0431]} | columns)


def test_each_load_stores_from_a_frame_what_it_does_from_the_file(store):
    store.load_reference(EXAMPLES / "loans/facilities.toml")
    loads = {
        store.load_fixings: "fixings.csv",
        store.load_quotes: "quotes.csv",
        store.load_notices: "loans/notices.csv",
        store.load_accounts: "payments/accounts.csv",
        store.book: "trades.csv",
    }
    for load, name in loads.items():
        before = store.sequence
        load(pd.read_csv(EXAMPLES / name))
        after = store.sequence
        load(EXAMPLES / name)  # would be refused, or stored, if anything differed
        assert before < after == store.sequence, name


@pytest.mark.parametrize(
    "frame",
    [
        long_form(),
        long_form().set_index("date"),
        long_form().set_index("date", drop=False),
        long_form().set_index(["index", "date"]),
        long_form().convert_dtypes(),
        long_form().astype({"index": "category"}),
        long_form(date=[date(2025, 3, 17), np.datetime64("2025-03-18T00:00:00.000000000")]),
        long_form(date=DAYS + pd.Timedelta(hours=23)),
        long_form(date=DAYS.tz_localize("Asia/Tokyo")),
        long_form(date=DAYS.to_period("D")),
        long_form(value=[Decimal("0.0432"), "4.31%"]),
        long_form(value=[np.nextafter(0.0432, 1), 4.31 / 100]),
        pd.DataFrame({"USD-SOFR": [0.0432, 0.0431], "EUR-ESTR": np.nan}, index=DAYS),
        pd.DataFrame({"USD-SOFR (%)": [4.32, 4.31]}, index=DAYS),
        pd.Series([0.0432, 0.0431], index=DAYS, name="USD-SOFR"),
    ],
)
def test_the_same_fixings_are_read_however_pandas_holds_them(sqlite_store, frame):
    assert not sqlite_store.load_fixings(frame).warnings
    assert fixings(sqlite_store) == STORED


def test_a_series_with_no_name_is_of_the_index_that_is_given(sqlite_store):
    sqlite_store.load_fixings(pd.Series([0.0432, 0.0431], index=DAYS), index="USD-SOFR")
    assert fixings(sqlite_store) == STORED


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (long_form(value=[0.0432, np.nan]), "frame, row 1: value: is empty"),
        (long_form(date=[DAYS[0], pd.NaT]), "frame, row 1: date: is empty"),
        (long_form(value=[np.inf, 0.0431]), "frame, row 0: value: .*not a number"),
        (long_form(value=[4.32, 4.31]), "probably a percentage"),
        (long_form(value=[True, False]), "not a number"),
        (long_form(value=[[0.0432], [0.0431]]), "holds a list"),
        (
            long_form(date=(DAYS + pd.Timedelta(hours=23)).tz_localize("UTC")),
            "row 0: date: .* depends on the time zone",
        ),
        (long_form().astype({"value": "float32"}), "value: is a float of under 64 bits"),
        (long_form().astype({"value": "Float32"}), "value: is a float of under 64 bits"),
        (long_form().pivot(index="date", columns="index"), "several levels of column names"),
        (pd.concat([long_form(), long_form()[["value"]]], axis=1), "value"),
        (pd.DataFrame([[1, 2]]), "no column with a known name"),
        (pd.DataFrame(), "no column with a known name"),
    ],
)
def test_a_value_in_doubt_is_refused_with_its_row_and_nothing_is_stored(sqlite_store, frame, message):
    with pytest.raises(RefusedError, match=message):
        sqlite_store.load_fixings(frame)
    assert not fixings(sqlite_store)


def test_a_number_is_not_read_by_the_decimal_mark_of_text(sqlite_store):
    quotes = pd.DataFrame({"date": DAYS, "curve": "EURUSD", "tenor": "spot", "value": [1.085, "1,086"]})
    sqlite_store.load_quotes(quotes, options=ReadOptions(decimal_mark=","))
    assert sqlite_store.report("quotes", from_date=DAYS[0])["value"].tolist() == [1.085, 1.086]


def test_ids_that_became_floats_or_the_index_are_booked_as_they_were_written(sqlite_store):
    trades = pd.DataFrame([swap(1001.0, notional=3e6), swap(1002.0, notional=Decimal("1234567.89"))])
    sqlite_store.book(trades.set_index("trade_id"))
    assert sqlite_store.book(swap("1001", notional="3m"), swap("1002", notional="1234567.89")).unchanged == (
        "1001",
        "1002",
    )


@pytest.mark.parametrize("terms", [{"notional": 1e7 / 3}, {"rate": 0.1 / 3}, {"rate": 1e-5 / 3}, {"desk": None}])
def test_a_trade_is_the_same_in_a_frame_as_in_a_mapping(sqlite_store, terms):
    sqlite_store.book(swap(**terms))
    assert sqlite_store.book(pd.DataFrame([swap(**terms)])).unchanged == ("SW-1",)


def test_a_frame_of_no_trades_books_none(sqlite_store):
    assert sqlite_store.book(pd.DataFrame([])).booked == ()


def test_a_short_float_is_booked_only_if_it_shows_no_loss(sqlite_store):
    trades = pd.DataFrame([swap(notional=5e6, rate=0.0425)])
    nested = pd.DataFrame([{"trade_id": "SW-1", "legs": [{"rate": np.float32(0.0425)}]}])
    for frame in (trades.astype({"rate": "float32"}), trades.astype({"rate": "Float32"}), nested):
        with pytest.raises(RefusedError, match=r"row 0: (rate|legs): is a float of under 64 bits"):
            sqlite_store.book(frame)
    sqlite_store.book(trades.astype({"notional": "float32"}))
    assert sqlite_store.book(swap(notional="5m", rate="4.25%")).unchanged == ("SW-1",)


@pytest.mark.parametrize("as_given", [lambda trade: pd.DataFrame([trade]), dict], ids=["frame", "mapping"])
def test_a_short_float_of_many_digits_is_booked_with_a_warning(sqlite_store, as_given):
    result = sqlite_store.book(as_given(swap(notional=np.float32(12_345_678))))
    assert sum("notional: 12,345,678.0 is a float of under 64 bits" in each for each in result.warnings) == 1
    assert sqlite_store.book(swap(notional="12345678")).unchanged == ("SW-1",)
    plain = sqlite_store.book(as_given(swap("SW-2", notional=np.float32(5e6))))
    assert not any("64 bits" in each for each in plain.warnings)


def test_a_trade_struck_at_a_time_in_a_zone_is_of_that_zones_day_with_a_warning(sqlite_store):
    late = pd.Timestamp(f"{swap()['trade_date']} 23:00", tz="America/New_York")
    result = sqlite_store.book(pd.DataFrame([swap(trade_date=late)]))
    assert any("the day in its own zone" in warning for warning in result.warnings)
    assert sqlite_store.book(swap()).unchanged == ("SW-1",)


def test_a_fault_in_a_frames_header_names_no_row(sqlite_store):
    with pytest.raises(RefusedError, match="frame: 'desk_code' is not a column"):
        sqlite_store.book(pd.DataFrame([swap(desk_code=7)]))


def test_an_id_too_long_for_a_float_is_refused(sqlite_store):
    with pytest.raises(RefusedError, match=r"trade_id: .* has been rounded"):
        sqlite_store.book(pd.DataFrame([swap(float(12345678901234567891))]))


def test_a_frame_of_trades_takes_the_headings_and_options_of_a_file(sqlite_store):
    trades = pd.DataFrame([swap(desk_code=7)]).rename(columns={"trade_id": "Trade ID"}).rename_axis("line")
    result = sqlite_store.book(trades, options=ReadOptions(ignore_columns=("desk_code",)))
    assert result.booked == ("SW-1",)
    assert "frame: the index 'line' is no known column, and was not read." in result.warnings


def test_an_empty_cell_amends_nothing_and_dates_in_the_index_are_no_term(sqlite_store):
    sqlite_store.book(swap(), swap("SW-2"))
    changes = pd.DataFrame(
        {"trade_id": ["SW-1", "SW-2"], "rate": [0.05, np.nan], "notional": [np.nan, 7e6]}, index=DAYS
    )
    result = sqlite_store.amend_from_file(changes, reason="Confirmations")
    fields = [{each.field.rpartition(".")[2] for each in version.differences} for version in result.versions]
    assert fields == [{"rate"}, {"notional"}]


def test_statements_reconcile_from_frames_as_from_files(sqlite_store):
    load_examples(sqlite_store)
    sqlite_store.eod("2025-03-20", from_date="2025-03-17")
    asked = {"date": "2025-03-20", "dry_run": True}
    trades = EXAMPLES / "reconciliation/bank-a.csv"
    of_file, of_frame = (
        sqlite_store.reconcile_trades(source, counterparty="BANK-A", **asked)
        for source in (trades, pd.read_csv(trades))
    )
    assert len(of_file.values) == 2
    pd.testing.assert_frame_equal(of_frame.values, of_file.values)

    cash = pd.read_csv(EXAMPLES / "reconciliation/nostro.csv", parse_dates=["value_date"], index_col="value_date")
    expected = sqlite_store.reconcile_cash(EXAMPLES / "reconciliation/nostro.csv", **asked).summary
    noisy = cash.assign(amount=np.nextafter(cash["amount"], np.inf))
    pd.testing.assert_frame_equal(sqlite_store.reconcile_cash(noisy, **asked).summary, expected)
    twice = sqlite_store.reconcile_cash(cash, cash.copy(), **asked)
    assert "frame 2 is the same as frame, and counts once." in twice.notes
    not_rounded = sqlite_store.reconcile_cash(cash.assign(amount=cash["amount"] + 0.004), **asked)
    assert "matched" in set(twice.detail["result"]) - set(not_rounded.detail["result"])


def test_what_is_no_table_is_not_loaded_from_a_frame(sqlite_store):
    with pytest.raises(RefusedError, match="which are not tables"):
        sqlite_store.load_reference(long_form())


def test_real_dates_are_an_option_and_change_nothing_else(sqlite_store):
    load_examples(sqlite_store)
    sqlite_store.eod("2025-03-17")
    as_text = sqlite_store.report("cashflows")
    with swapbook.open(sqlite_store.location, user="tester", parse_dates=True) as book:
        parsed = book.report("cashflows")
        effect = book.amend("SW-101", {"rate": "4%"}, reason="Trying", dry_run=True).effect
        statement = book.reconcile_cash(EXAMPLES / "reconciliation/nostro.csv", date="2025-03-20", dry_run=True)
        no_rows = book.report("payment-files")
    dates = parsed.select_dtypes("datetime").columns
    assert {"pay_date", "accrual_start"} <= set(dates) and parsed["accrual_start"].isna().any()
    assert as_text["pay_date"].str.fullmatch(r"\d{4}-\d\d-\d\d").all()
    for name in parsed:
        cells = parsed[name].dt.strftime("%Y-%m-%d") if name in dates else parsed[name]
        assert cells.dropna().to_dict() == as_text[name].dropna().to_dict()
    for frame in (effect, statement.detail, no_rows):
        assert len(frame.select_dtypes("datetime").columns)


def test_nothing_is_a_frame_while_another_thread_is_still_importing_pandas(monkeypatch):
    assert is_frame(pd.DataFrame())
    monkeypatch.setitem(sys.modules, "pandas", ModuleType("pandas"))
    assert not is_frame({"trade_id": "SW-1"})
