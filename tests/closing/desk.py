"""A store with the synthetic market loaded, and short ways to ask about it."""

from decimal import Decimal

import pytest

from tests.support.synthetic import fixings_file, quotes_file, swap, write_csv
from valuation.pnl.attribution import BUCKETS

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (f"2025-03-{day}" for day in range(17, 22))
WHY = {"reason": "a test"}
# For a rule that needs no query beyond those that other tests run on both databases.
on_sqlite_only = pytest.mark.parametrize("db", ["sqlite"], indirect=True)


def euro_swap(trade_id="EU-1", **changes):
    return swap(trade_id, **{"convention": "EUR-ESTR-OIS", "rate": "2.5%"} | changes)


def short_swap(trade_id="OLD-1", **changes):
    """It matured on 2024-12-19."""
    return swap(trade_id, end="3M", **changes)


class Desk:
    def __init__(self, store, folder):
        self.store, self.folder = store, folder

    def load(self, indices=("USD-SOFR",), curves=("USD-SOFR",), without=(), last=FRIDAY):
        self.store.load_fixings(fixings_file(self.folder, "2024-09-10", last, indices, without))
        self.store.load_quotes(quotes_file(self.folder, MONDAY, last, curves))

    def load_with_euros(self):
        self.load(("USD-SOFR", "EUR-ESTR"), ("USD-SOFR", "EUR-ESTR", "EURUSD"))

    def fix(self, *rows, **correction):
        self.store.load_fixings(write_csv(self.folder / "fixings.csv", "date,index,value", rows), **correction)

    def quote(self, *rows, **correction):
        self.store.load_quotes(write_csv(self.folder / "quotes.csv", "date,curve,tenor,value", rows), **correction)

    def rows(self, name, **options):
        report = self.store._report(name, **options)
        return [dict(zip(report.names, row, strict=True)) for row in report.rows]

    def by_trade(self, name, **options):
        return {row["trade_id"]: row for row in self.rows(name, **options)}

    def flows(self, kind, **options):
        return [row for row in self.rows("cashflows", **options) if row["kind"] == kind]

    def paid(self, **options):
        return sum((row["amount"] for row in self.rows("cashflows", **options) if row["status"] == "paid"), Decimal(0))

    def causes(self, trade_id="SW-1", **options):
        """The buckets that hold half a cent or more. Nothing may be unexplained."""
        row = self.by_trade("pnl", **options)[trade_id]
        assert abs(row["unexplained"]) < 1e-5
        assert abs(row["total"] - sum(row[bucket] for bucket in BUCKETS)) < 1e-4
        return {bucket: row[bucket] for bucket in BUCKETS if abs(row[bucket]) >= 0.005}

    def entries(self, type):
        with self.store._reading() as view:
            return [view.entry(row["sequence"]) for row in self.rows("events") if row["type"] == type]
