"""The charts of a close, as the pack and the pages both show them. `link` gives the address behind a bar."""

from collections.abc import Callable
from datetime import date
from math import fsum

from reporting.charts.bars import Bar, bar_chart, waterfall_chart
from reporting.charts.canvas import Svg
from reporting.charts.lines import step_chart
from reporting.report import Column, Report
from reporting.sheets.close_sheet import CloseSheet

Link = Callable[..., str | None]
MOST_BARS = 40


def no_link(*names: str) -> None:
    return None


def pnl_waterfall(sheet: CloseSheet, link: Link = no_link) -> Svg:
    *steps, total = (Bar(name.replace("_", " "), sheet.total(name), link(name)) for name in (*sheet.causes(), "total"))
    return waterfall_chart(f"P&L of {sheet.close.date} by cause, in {sheet.base}", steps, total)


def largest_bars(title: str, bars: list[Bar], most: int = MOST_BARS) -> Svg:
    """In the order given. Of too many, the largest are drawn, and the title says so."""
    kept = set(sorted(bars, key=lambda bar: -abs(float(bar.value or 0)))[:most])
    suffix = f": the {most} largest of {len(bars):,}" * (len(bars) > most)
    return bar_chart(title + suffix, [bar for bar in bars if bar in kept])


def group_chart(totals: Report, amount: str, title: str, link: Link = no_link) -> Svg:
    at = totals.names.index(amount)
    return largest_bars(title, [Bar(row[0], row[at], link(row[0])) for row in totals.rows], 20)


def deltas_by_curve(sheet: CloseSheet, deltas: Report) -> Report:
    """Rates first, and then the largest first."""
    by_curve: dict[str, list[float]] = {}
    for curve, _, delta in deltas.rows:
        by_curve.setdefault(curve, []).append(delta)
    rows = [(curve, sheet.risk_classes[curve], round(fsum(parts), 6)) for curve, parts in by_curve.items()]
    rows.sort(key=lambda row: (row[1] != "rates", row[1], -abs(row[2])))
    layout = [Column("curve"), Column("class"), Column("delta", "value")]
    return Report(f"Delta to each curve, in {sheet.base}", layout, rows)


def tenor_chart(sheet: CloseSheet, deltas: Report, curve: str, link: Link = no_link) -> Svg:
    bars = [Bar(tenor, delta, link(curve, tenor)) for name, tenor, delta in deltas.rows if name == curve]
    return largest_bars(f"{curve}: {sheet.base} for 1 bp", bars)


def risk_charts(sheet: CloseSheet, deltas: Report, link: Link = no_link, most_curves: int = 6) -> list[Svg]:
    """The largest rate curves by tenor, and credit by name."""
    curves = deltas_by_curve(sheet, deltas).rows
    rates = [curve for curve, kind, _ in curves if kind == "rates"][:most_curves]
    names = [Bar(curve.removeprefix("CDS:"), delta, link(curve)) for curve, kind, delta in curves if kind == "credit"]
    credit = [largest_bars(f"Credit: {sheet.base} for 1 bp", names, 20)] if names else []
    return [*(tenor_chart(sheet, deltas, curve, link) for curve in rates), *credit]


def ladder_charts(ladder: Report, link: Link = no_link, is_daily: bool = False) -> list[Svg]:
    """One for each currency. Days are too many for bars, so a daily ladder shows its running total."""
    charts = []
    for currency in dict.fromkeys(row[1] for row in ladder.rows):
        rows = [row for row in ladder.rows if row[1] == currency]
        if is_daily:
            points = [(date.fromisoformat(row[0]), row[5]) for row in rows]
            charts.append(step_chart(f"{currency}: cumulative cash", {currency: points}))
        else:
            bars = [Bar(row[0], row[2], link(currency, row[0])) for row in rows]
            charts.append(bar_chart(f"{currency}: net cash in each bucket", bars))
    return charts
