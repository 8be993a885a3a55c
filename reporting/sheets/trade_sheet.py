"""One trade for people: its terms as tables, and its notional and PV as charts."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.mark_history import marks_in_life
from products.legs.leg import Terms
from products.trade import Trade
from reporting.charts import Svg, line_chart, step_chart
from reporting.report import Column, Report, columns

_LARGE_NUMBER = re.compile(r"-?\d{4,}(\.\d+)?")
_AMOUNT_WORDS = (
    *("notional", "amount", "premium", "fee", "size", "before", "after", "pv_base", "pnl", "opening_pv"),
    *("threshold", "minimum_transfer", "rounding", "collateral_held"),
)
_LEADING_TERMS = ("kind", "direction", "currency", "notional", "rate", "index", "spread", "start", "end")
_SHOWN_ELSEWHERE = ("legs", "trade_id", "product", "trade_date")
_FEWEST_POINTS = 3

_Periods = dict[date, tuple[date, float]]  # by its start, each period's end and notional


def term_text(name: str, value: object) -> str:
    """A stored term as people read it. A field whose name says that it is an amount gets separators."""
    if isinstance(value, Mapping):
        # A key that is a date marks a step of the same field. Any other names a field within it.
        parts = (f"{key}: {term_text(name if key[0].isdigit() else key, inner)}" for key, inner in value.items())
        return "; ".join(parts)
    if isinstance(value, list):
        return "; ".join(term_text(name, inner) for inner in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = str(value)
    is_amount = any(word in name for word in _AMOUNT_WORDS) and _LARGE_NUMBER.fullmatch(text)
    return f"{Decimal(text):,f}" if is_amount else text


def with_separators(changes: Report, named_in: str = "field") -> Report:
    """For a table that ends with a term's name and its values: 10000000 is too easily read as 100000000."""
    field = changes.names.index(named_in)
    rows = [
        (*row[: field + 1], *(term_text(row[field], text) if text else text for text in row[field + 1 :]))
        for row in changes.rows
    ]
    return replace(changes, rows=rows)


def legs_report(terms: Terms) -> Report:
    """The legs side by side, with a row for each term that any of them states."""
    legs = [leg.serialised() for leg in Trade.read(terms).legs]
    stated = dict.fromkeys(name for leg in legs for name in leg)
    names = dict.fromkeys([*(name for name in _LEADING_TERMS if name in stated), *stated])
    rows = [(name, *(term_text(name, leg[name]) if name in leg else None for leg in legs)) for name in names]
    layout = [Column("term"), *(Column(f"leg_{number}") for number in range(1, len(legs) + 1))]
    return Report("Legs", layout, rows, ["A term that is not listed has its default."])


def other_terms_report(terms: Terms) -> Report:
    rows = [(name, term_text(name, value)) for name, value in terms.items() if name not in _SHOWN_ELSEWHERE]
    return Report("Terms", columns("text", "term value"), rows)


def notional_charts(flows: Report) -> list[Svg]:
    """From the periods of a cash flows report; one for each currency in which a leg's notional changes."""
    by_currency: dict[str, dict[str, _Periods]] = defaultdict(lambda: defaultdict(dict))
    for currency, leg, start, end, notional in flows.records(
        "currency", "leg", "accrual_start", "accrual_end", "notional"
    ):
        if notional is not None and start and end:
            by_currency[currency][f"Leg {leg}"][date.fromisoformat(start)] = date.fromisoformat(end), abs(notional)
    return [
        step_chart(f"Notional of each period, in {currency}", {leg: _steps(periods) for leg, periods in legs.items()})
        for currency, legs in by_currency.items()
        if any(len({notional for _, notional in periods.values()}) > 1 for periods in legs.values())
    ]


def _steps(periods: _Periods) -> list[tuple[date, float]]:
    """A point at each period's start, and one at the end of the last."""
    return [*((start, notional) for start, (_, notional) in periods.items()), max(periods.values())]


def pv_charts(view: View, trade_id: str, day: int | None) -> list[Svg]:
    """One of the PV at each close through the day, or none until there is a line to draw that is not flat."""
    closes = [close for closed, close in Closes(view).by_day.items() if day is None or closed <= day]
    marked = marks_in_life(view, trade_id, closes)
    points = [(date.fromisoformat(close.date), marked[close.close_id]) for close in closes if close.close_id in marked]
    if len(points) < _FEWEST_POINTS or len({pv for _, pv in points}) == 1:
        return []
    return [line_chart(f"PV at each close, in {view.base_currency}", {"PV": points})]
