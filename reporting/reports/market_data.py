"""Stored quotes and fixings, as lists."""

from persistence.journal.view import View
from persistence.queries.market_queries import stored_fixings, stored_quotes
from products.core.dates.days import iso
from reporting.report import Column, Report, columns

_VALUE = Column("value", "number"), Column("sequence", "integer")


def fixings_report(view: View, index: str) -> Report:
    name = index.strip().upper()
    found = sorted(stored_fixings(view, name).items())
    rows = [(iso(day), name, fixing.value, fixing.sequence) for day, fixing in found]
    notes = [] if rows else [f"There is no fixing of {name[:60]!r} at all."]
    return Report("Fixings", [Column("date", "date"), Column("index"), *_VALUE], rows, notes)


def quotes_report(view: View, day: int) -> Report:
    """`sequence` is of the last entry that changed the curve's quotes."""
    rows = [
        (iso(day), curve, tenor, value, quotes.sequence)
        for (_, curve), quotes in sorted(stored_quotes(view, day, day).items())
        for tenor, value in quotes.values.items()
    ]
    return Report(f"Quotes of {iso(day)}", [Column("date", "date"), *columns("text", "curve tenor"), *_VALUE], rows)
