"""The charts of a close, as the pack and the pages both show them. `link` gives the address behind a bar."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from math import fsum

from products.families.credit.legs import CURVE_PREFIX
from reporting.cells import VALUE_DECIMALS
from reporting.charts import Bar, Svg, bar_chart, step_chart, waterfall_chart
from reporting.report import Column, Report
from reporting.sheets.close_sheet import CloseSheet

Link = Callable[..., str | None]
_MOST_TENORS = 40
_MOST_NAMES = 20
_MOST_RUNS_DRAWN = 200  # of a daily ladder's days: each is about three pixels wide


def no_link(*names: str) -> None:
    return None


def pnl_waterfall(sheet: CloseSheet, link: Link = no_link) -> Svg:
    def bar(name: str) -> Bar:
        return Bar(name.replace("_", " "), sheet.total(name), link(name))

    steps = [bar(cause) for cause in sheet.causes]
    return waterfall_chart(f"P&L of {sheet.close.date} by cause, in {sheet.base}", steps, bar("total"))


def _largest_bars(title: str, bars: list[Bar], most: int) -> Svg:
    """In the order given. Of too many, the largest are drawn, and the title says so."""
    if len(bars) <= most:
        return bar_chart(title, bars)
    kept = set(sorted(bars, key=lambda bar: -abs(float(bar.value or 0)))[:most])
    return bar_chart(f"{title}: the {most} largest of {len(bars):,}", [bar for bar in bars if bar in kept])


def group_chart(totals: Report, amount: str, title: str, link: Link = no_link) -> Svg:
    """One amount of a table whose first column names a group."""
    bars = [Bar(group, value, link(group)) for group, value in totals.records(totals.names[0], amount)]
    return _largest_bars(title, bars, _MOST_NAMES)


def deltas_by_curve(sheet: CloseSheet, deltas: Report) -> Report:
    """From the deltas to each quote. Rates come first, and within a risk class the largest."""
    parts: dict[str, list[float]] = defaultdict(list)
    for curve, delta in deltas.records("curve", "delta"):
        parts[curve].append(delta)
    totals = {curve: round(fsum(own), VALUE_DECIMALS) for curve, own in parts.items()}
    class_of = sheet.risk_classes
    order = sorted(totals, key=lambda curve: (class_of[curve] != "rates", class_of[curve], -abs(totals[curve])))
    layout = [Column("curve"), Column("class"), Column("delta", "value")]
    rows = [(curve, class_of[curve], totals[curve]) for curve in order]
    return Report(f"Delta to each curve, in {sheet.base}", layout, rows)


def tenor_chart(sheet: CloseSheet, deltas: Report, curve: str, link: Link = no_link) -> Svg:
    bars = [Bar(tenor, delta, link(curve, tenor)) for name, tenor, delta in deltas.rows if name == curve]
    return _largest_bars(f"{curve}: {sheet.base} for 1 bp", bars, _MOST_TENORS)


def risk_charts(sheet: CloseSheet, deltas: Report, link: Link = no_link, most_curves: int = 6) -> list[Svg]:
    """The largest rate curves by tenor, and credit by name."""
    curves = deltas_by_curve(sheet, deltas).rows
    rate_curves = [curve for curve, risk_class, _ in curves if risk_class == "rates"]
    charts = [tenor_chart(sheet, deltas, curve, link) for curve in rate_curves[:most_curves]]
    names = [
        Bar(curve.removeprefix(CURVE_PREFIX), delta, link(curve))
        for curve, risk_class, delta in curves
        if risk_class == "credit"
    ]
    if names:
        charts.append(_largest_bars(f"Credit: {sheet.base} for 1 bp", names, _MOST_NAMES))
    return charts


def ladder_charts(ladder: Report, link: Link = no_link, is_daily: bool = False) -> list[Svg]:
    """One for each currency. Days are too many for bars, so a daily ladder shows its running total."""
    by_currency: dict[str, list[tuple[str, Decimal | None]]] = defaultdict(list)
    for currency, bucket, amount in ladder.records("currency", "bucket", "cumulative" if is_daily else "amount"):
        by_currency[currency].append((bucket, amount))
    charts = []
    for currency, amounts in by_currency.items():
        if is_daily:
            points = [(date.fromisoformat(day), amount) for day, amount in _thinned(amounts)]
            charts.append(step_chart(f"{currency}: cumulative cash", {currency: points}))
        else:
            bars = [Bar(bucket, amount, link(currency, bucket)) for bucket, amount in amounts]
            charts.append(bar_chart(f"{currency}: net cash in each bucket", bars))
    return charts


def _thinned(amounts: list[tuple[str, Decimal | None]]) -> Iterator[tuple[str, Decimal | None]]:
    """Of each run of days that is too narrow to see: the first, the last, the lowest, the highest and every gap."""
    size = len(amounts) // _MOST_RUNS_DRAWN + 1
    for first in range(0, len(amounts), size):
        run = amounts[first : first + size]
        known = [(amount, day) for day, amount in run if amount is not None]
        gaps = [day for day, amount in run if amount is None]
        extremes = [min(known)[1], max(known)[1]] if known else []
        kept = {run[0][0], run[-1][0], *extremes, *gaps}
        yield from (point for point in run if point[0] in kept)
