"""The values of a reconciliation's pairs as tables: ours, theirs and the difference."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum, isnan

from operations.reconciliation.differences import PriceDifference
from reporting.cells import value_cell
from reporting.report import Column, Report, Row, columns

MOST_VALUES_READ = 100  # in a table for people
VALUE_COLUMNS = (
    *columns("value", "our_pv their_pv difference difference_bp dv01"),
    Column("pv_currency"),
    Column("difference_base", "value"),
)
_TOTAL_COLUMNS = (Column("trades", "integer"), *columns("value", "our_pv their_pv difference difference_bp gross_dv01"))
_PLACES = 2


def value_row(pair: PriceDifference | None) -> Row:
    """The cells of `VALUE_COLUMNS`."""
    if pair is None:
        return (None,) * len(VALUE_COLUMNS)
    amounts = (pair.ours, pair.other, pair.amount, pair.basis_points, pair.dv01)
    return *(value_cell(amount, _PLACES) for amount in amounts), pair.currency, value_cell(pair.amount_base, _PLACES)


def values_report(pairs: Sequence[PriceDifference], base: str) -> Report:
    """A row for each pair, with the largest difference first."""
    rows = [(pair.trade_id, *value_row(pair)) for pair in sorted(pairs, key=lambda pair: (-pair.size, pair.trade_id))]
    is_all_in_base = all(pair.currency == base for pair in pairs)
    *layout, in_base = Column("trade_id"), *VALUE_COLUMNS
    return Report("Values", [*layout, in_base._replace(is_detail=is_all_in_base)], rows)


def largest_values(values: Report) -> Report:
    """As much of a `values_report` as a person reads."""
    if len(values.rows) <= MOST_VALUES_READ:
        return values
    title = f"Values: the {MOST_VALUES_READ} largest differences of {len(values.rows):,}"
    return replace(values, title=title, rows=values.rows[:MOST_VALUES_READ])


def total_report(pairs: Sequence[PriceDifference], base: str) -> Report:
    """One row, over the pairs that have both values. Its basis points are of the sum of the DV01s' sizes."""
    title = f"Total of the values compared, in {base}"
    compared = [pair for pair in pairs if not isnan(pair.amount)]
    if not compared:
        return Report(title, _TOTAL_COLUMNS, [])
    ours = fsum(pair.ours * pair.to_base for pair in compared)
    theirs = fsum(pair.other * pair.to_base for pair in compared)
    with_risk = [pair for pair in compared if not isnan(pair.dv01)]
    dv01 = fsum(abs(pair.dv01_base) for pair in with_risk) or float("nan")
    points = fsum(pair.amount_base for pair in with_risk) / dv01
    amounts = (value_cell(amount, _PLACES) for amount in (ours, theirs, ours - theirs, points, dv01))
    return Report(title, _TOTAL_COLUMNS, [(len(compared), *amounts)])


def total_in_words(total: Report) -> list[str]:
    """For a format that has no place for a `total_report`."""
    return [
        f"{total.title}: ours {ours:,.2f}, theirs {theirs:,.2f}, difference {difference:,.2f}."
        for ours, theirs, difference in total.records("our_pv", "their_pv", "difference")
        if difference is not None
    ]
