"""One trade for people: its terms as tables, and its notional and PV as charts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from persistence.journal.view import View
from persistence.queries.blotter_queries import mark_history
from persistence.queries.close_queries import Closes
from products.legs.leg import Terms
from reporting.charts import Svg, line_chart, step_chart
from reporting.report import Column, Report, columns

_LARGE_NUMBER = re.compile(r"-?\d{4,}(\.\d+)?")
_AMOUNT_WORDS = ("notional", "amount", "premium", "fee", "size", "before", "after", "pv_base", "pnl")


def term_text(name: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(
            f"{key}: {term_text(name if key[0].isdigit() else key, inner)}" for key, inner in value.items()
        )
    if isinstance(value, list):
        return "; ".join(term_text(name, inner) for inner in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    is_amount = any(word in name for word in _AMOUNT_WORDS) and _LARGE_NUMBER.fullmatch(str(value))
    return f"{Decimal(value):,f}" if is_amount else str(value)


def with_separators(changes: Report) -> Report:
    """For a table of fields before and after: 10000000 is too easily read as 100000000."""
    field = changes.names.index("field")
    rows = [
        (*row[: field + 1], *(text and term_text(row[field], text) for text in row[field + 1 :]))
        for row in changes.rows
    ]
    return replace(changes, rows=rows)


def legs_report(terms: Terms) -> Report:
    """Side by side."""
    legs = terms["legs"]
    first = ("kind", "direction", "currency", "notional", "rate", "index", "spread", "start", "end")
    names = dict.fromkeys(
        [*(name for name in first if any(name in leg for leg in legs)), *(n for leg in legs for n in leg)]
    )
    rows = [(name, *(term_text(name, leg[name]) if name in leg else None for leg in legs)) for name in names]
    layout = [Column("term"), *(Column(f"leg_{number}") for number in range(1, len(legs) + 1))]
    return Report("Legs", layout, rows, ["A term that is not listed has its default."])


def other_terms_report(terms: Terms) -> Report:
    shown_elsewhere = ("legs", "trade_id", "product", "trade_date")
    rows = [(name, term_text(name, value)) for name, value in terms.items() if name not in shown_elsewhere]
    return Report("Terms", columns("text", "term value"), rows)


def notional_charts(flows: Report) -> list[Svg]:
    """From the periods of a cashflows report; one for each currency."""
    periods: dict[str, dict[str, dict[date, tuple[date, float]]]] = {}
    for flow in (dict(zip(flows.names, row, strict=True)) for row in flows.rows):
        if flow["notional"] is not None and flow["accrual_start"] and flow["accrual_end"]:
            start, end = (date.fromisoformat(flow[name]) for name in ("accrual_start", "accrual_end"))
            of_leg = periods.setdefault(flow["currency"], {}).setdefault(f"Leg {flow['leg']}", {})
            of_leg[start] = end, abs(flow["notional"])
    return [
        step_chart(
            f"Notional of each period, in {currency}",
            {
                leg: [*((start, size) for start, (_, size) in found.items()), max(found.values())]
                for leg, found in legs.items()
            },
        )
        for currency, legs in periods.items()
    ]


def pv_charts(view: View, trade_id: str, day: int | None) -> list[Svg]:
    closes = [close for closed, close in Closes(view).by_day.items() if day is None or closed <= day]
    marked = mark_history(view, trade_id, [close.close_id for close in closes])
    points = [(date.fromisoformat(close.date), marked[close.close_id]) for close in closes if close.close_id in marked]
    return [line_chart(f"PV at each close, in {view.base_currency}", {"PV": points})] if points else []
