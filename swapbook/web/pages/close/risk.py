"""Deltas, the trades behind them, and the curves that they are to."""

from dataclasses import replace
from datetime import date
from typing import Any

from fastapi import APIRouter, Request, Response

from products.core.errors import RefusedError
from reporting.charts import Svg, line_chart
from reporting.options.risk import RiskOptions
from reporting.report import Report
from reporting.sheets.charts import deltas_by_curve, risk_charts, tenor_chart
from swapbook.api.internal.reading.market import CurveDetail
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.web.background import slow_reports
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given
from swapbook.web.requests.callers import Viewer

router = APIRouter()
CURVES_SHOWN = 4
DAYS_BETWEEN_POINTS = 30
FIXINGS_CHARTED = 260
FIXINGS_LISTED = 15


def _of_curve(report: Report, curve: str) -> Report:
    at = report.names.index("curve")
    return replace(report, rows=[row for row in report.rows if row[at] == curve])


@router.get("/risk")
def risk(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    curve = given(request, "curve")
    answer = context.wait(context.sheet())
    shown: dict[str, Any] = {}
    sheet = answer.value
    if sheet is not None:

        def behind(curve: str, tenor: str | None = None) -> str:
            return context.link("/risk/trades", curve=curve, tenor=tenor)

        deltas = sheet.delta_totals()
        curves = deltas_by_curve(sheet, deltas)
        paging = context.paging(len(curves.rows))
        if curve:
            listed = [curve]
            charts = [tenor_chart(sheet, deltas, curve, behind)]
        else:
            listed = [name for name, risk_class, _ in curves.rows if risk_class == "rates"][:CURVES_SHOWN]
            charts = risk_charts(sheet, deltas, behind, CURVES_SHOWN)
        shown = {
            "charts": charts,
            "curves": paging.of(curves),
            "paging": paging,
            "tenors": [replace(_of_curve(deltas, name), title=name) for name in listed],
        }
    return context.render(
        "close/risk.html",
        answer=answer,
        curve=curve,
        measures=RiskOptions.OPTIONS["measure"].choices,
        drill=DrillDown(context),
        **shown,
    )


@router.get("/risk/trades")
def trades_at_risk(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    curve = given(request, "curve")
    tenor = given(request, "tenor")
    if not curve:
        raise RefusedError("is required. Follow a number on the Risk page.", field="curve")
    answer = context.wait(context.sheet())
    paging = context.paging()
    ranking = None if answer.value is None else answer.value.ranked_by_delta(curve, tenor, paging.offset, paging.size)
    return context.render(
        "close/ranking.html",
        subject=f"Delta to {curve} {tenor or ''}".strip(),
        kept=("curve", "tenor"),
        above=("Risk", context.link("/risk")),
        answer=answer,
        ranking=ranking,
        paging=paging._replace(total=ranking.count_all if ranking else 0),
        drill=DrillDown(context),
    )


def _over_time(report: Report, date_column: str, value_column: str) -> list[tuple[date, float]]:
    return [(date.fromisoformat(day), value) for day, value in report.records(date_column, value_column)]


def _curve_charts(curve: CurveDetail) -> list[Svg]:
    """Its zero and forward rates, which for a credit curve are hazard rates; and any fixings of its index."""
    rates = {
        "average" if curve.is_credit else "zero": _over_time(curve.points, "date", "zero_rate"),
        "forward": _over_time(curve.points, "date", "forward_rate"),
    }
    charts = [line_chart(f"{curve.name}: {'hazard' if curve.is_credit else 'continuous'} rates", rates, unit="rate")]
    if curve.fixings.rows:
        fixings = {curve.name: _over_time(curve.fixings, "date", "value")}
        charts.append(line_chart(f"{curve.name}: fixings", fixings, unit="rate"))
    return charts


@router.get("/curves")
def curves(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, filters=())
    chosen = given(request, "curve")

    def read(reader: StoreReader) -> CurveDetail:
        return reader.curve_detail(chosen, context.day, DAYS_BETWEEN_POINTS, FIXINGS_CHARTED)

    with caller.api.reading(context.known_at) as reader:
        if reader.last_quoted_day() is None:
            return context.render("close/curves.html", answer=None)
    answer = context.wait(context.read(("curves", chosen), read))
    shown: dict[str, Any] = {}
    if curve := answer.value:
        shown = {
            "names": curve.all_names,
            "name": curve.name,
            "charts": _curve_charts(curve),
            "nodes": replace(curve.nodes, notes=()),
            "written_quote": lambda row: curve.written_quotes.get((row["tenor"], row["quote"])),
            "written_fixing": lambda row: curve.fixing_unit and curve.fixing_unit.written(row["value"]),
            "own_notes": curve.nodes.notes,
            "every_curve": context.wait(context.slow(slow_reports.report, name="curves")),  # for its notes
            "fixings": replace(curve.fixings, rows=curve.fixings.rows[:FIXINGS_LISTED]),
        }
    return context.render("close/curves.html", answer=answer, drill=DrillDown(context), **shown)
