"""FpML's own examples of equity swaps."""

import pytest

from products.core.errors import RefusedError
from tests.support.synthetic import write_csv

LONG_FORM = "data/fpml/trs/eqs-ex01-single-underlyer-execution-long-form.xml"


def test_the_long_form_pays_as_its_confirmation_says(sqlite_store, shared, tmp_path):
    sqlite_store.book(shared / LONG_FORM, party="party2")
    rows = [("2001-10-12", "SHPGY.O", 40), ("2001-11-13", "SHPGY.O", 38), ("2001-09-25", "SHPGY.O:DIVIDEND", 0.1)]
    rows += [(day, "USD-LIBOR-1M", "2.8%") for day in ("2001-09-25", "2001-10-15")]
    sqlite_store.load_fixings(write_csv(tmp_path / "fixings.csv", "date,index,value", rows))
    flows = sqlite_store.report("cashflows", date="2001-11-13")
    paid = {(flow.kind, str(flow.pay_date)): float(flow.amount) for flow in flows.dropna(subset="amount").itertuples()}
    assert paid == {
        ("return", "2001-10-17"): round(760_400 * (40 - 37.44), 2),
        ("dividend", "2001-10-17"): 76_040,
        ("interest", "2001-10-17"): round(-28_469_376 * 0.03 * 20 / 360, 2),
        ("return", "2001-11-16"): 760_400 * (38 - 40),
        ("interest", "2001-11-16"): round(-760_400 * 40 * 0.03 * 30 / 360, 2),
    }
    assert str(flows["pay_date"].max()) == "2002-09-27"

    for spread, breaks in (("20bp", 0), ("25bp", 1)):
        statement = write_csv(tmp_path / "statement.csv", "trade_id,direction,spread", [("6234", "pay", spread)])
        found = sqlite_store.reconcile_trades(statement, counterparty="Party A", date="2001-11-13", dry_run=True)
        assert found.open_breaks == breaks


def test_each_contradiction_of_the_second_example_is_warned_of(sqlite_store, shared):
    booked = sqlite_store.book(shared / "data/fpml/trs/trs-ex02-single-equity.xml", party="party1")
    for words in (
        "is EUR, but its price",
        "3 dates for 11 valuations",
        "runs to its last payment",
        "is in EUR, with no",
    ):
        assert any(words in warning for warning in booked.warnings), words
    assert booked.booked == ("TRS-01",)


def test_what_would_change_the_cash_is_refused(sqlite_store, shared, tmp_path):
    text = (shared / LONG_FORM).read_text(encoding="utf-8")
    for old, new, message in (
        ("Reinvestment>false", "Reinvestment>true", "dividendReinvestment"),
        ("<openUnits>760400", "<openUnits>76040", "times the initial price"),
        (">NASD<", ">XXXX<", "is not among the series"),
        ('href="FinalValuationDate"', 'href="TerminationDate"', "is counted from itself"),
    ):
        (tmp_path / "changed.xml").write_text(text.replace(old, new), encoding="utf-8")
        with pytest.raises(RefusedError, match=message):
            sqlite_store.book(tmp_path / "changed.xml", party="party2")
