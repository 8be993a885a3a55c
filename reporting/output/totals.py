"""Total rows, for the formats that people read."""

from decimal import Decimal
from math import fsum
from typing import Any

from reporting.report import Report


def _sum(values: list[Any]) -> float | Decimal | None:
    """A total with a part missing would mislead, so there is none."""
    if any(value is None for value in values):
        return None
    return sum(values, Decimal(0)) if isinstance(values[0], Decimal) else fsum(values)


def total_rows(report: Report) -> list[list[Any]]:
    """One for each currency, and one over all of them for the columns in base currency."""
    kinds = {column.total for column in report.columns}
    if len(report.rows) < 2 or kinds == {None}:
        return []
    groups: dict[str | None, list[Any]] = {}
    at = report.names.index("currency") if "by_currency" in kinds else None
    for row in report.rows:
        groups.setdefault(None if at is None else row[at], []).append(row)
    groups = dict(sorted(groups.items()))
    if len(groups) > 1 and "all" in kinds:
        groups[None] = list(report.rows)
    totals = []
    for currency, rows in groups.items():
        adds = [column.total == "all" or (column.total and currency) for column in report.columns]
        total: list[Any] = [_sum([row[position] for row in rows]) if add else None for position, add in enumerate(adds)]
        total[0] = "Total"
        if at is not None:
            total[at] = currency
        totals.append(total)
    return totals
