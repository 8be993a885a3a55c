"""Deltas, the trades behind them, and the curves that they are to."""

from dataclasses import replace
from datetime import date
from typing import Any

from fastapi import APIRouter, Request, Response

from lifecycle.payments.outlook import Outlook
from persistence.journal.view import View
from persistence.queries.trade_queries import Selection
from products.core.errors import RefusedError
from reporting.charts import line_chart
from reporting.charts.of_reports import deltas_by_curve, risk_charts, tenor_chart
from reporting.report import Report
from reporting.reports.fixings import latest_fixings
from reporting.reports.risk.curves import curves_report
from reporting.reports.risk.measures import MEASURES
from swapbook.web.callers import Viewer
from swapbook.web.pages.asking import Asking
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import given

router = APIRouter()
DAYS_BETWEEN_POINTS, FIXINGS_CHARTED = 30, 260


@router.get("/risk")
def risk(request: Request, caller: Viewer) -> Response:
    asking, curve = Asking(request), given(request, "curve")
    answer = asking.wait(asking.sheet())
    shown: dict[str, Any] = {}
    if (sheet := answer.value) is not None:

        def behind(curve: str, tenor: str | None = None) -> str:
            return asking.link("/risk/trades", curve=curve, tenor=tenor)

        deltas, paging = sheet.delta_totals(), asking.paging()
        curves = deltas_by_curve(sheet, deltas)
        listed = [curve] if curve else [name for name, kind, _ in curves.rows if kind == "rates"][:4]
        shown = {
            "charts": [tenor_chart(sheet, deltas, curve, behind)] if curve else risk_charts(sheet, deltas, behind, 4),
            "curves": replace(curves, rows=curves.rows[paging.offset : paging.offset + paging.size]),
            "paging": paging._replace(total=len(curves.rows)),
            "tenors": [replace(deltas, title=name, rows=[r for r in deltas.rows if r[0] == name]) for name in listed],
        }
    return asking.render("close/risk.html", answer=answer, curve=curve, MEASURES=MEASURES, drill=Drill(asking), **shown)


@router.get("/risk/trades")
def trades_at_risk(request: Request, caller: Viewer) -> Response:
    asking, curve, tenor = Asking(request), given(request, "curve"), given(request, "tenor")
    if not curve:
        raise RefusedError("curve: is required. Follow a number on the Risk page.")
    answer, paging = asking.wait(asking.sheet()), asking.paging()
    ranking = None if answer.value is None else answer.value.ranked_by_delta(curve, tenor, paging.offset, paging.size)
    return asking.render(
        "close/ranking.html",
        subject=f"Delta to {curve} {tenor or ''}".strip(),
        kept=("curve", "tenor"),
        above=("Risk", asking.link("/risk")),
        answer=answer,
        ranking=ranking,
        paging=paging._replace(total=ranking.count_all if ranking else 0),
        drill=Drill(asking),
    )


def _curves(view: View, day: int | None, chosen: str | None) -> tuple[Report, str, Report, Report]:
    """Every curve's nodes; and the chosen one's name, points and fixings."""
    outlook = Outlook(view, Selection(), day)
    nodes = curves_report(outlook.market, None, None)
    names = sorted(
        dict.fromkeys(row[0] for row in nodes.rows), key=lambda name: not name.startswith(view.base_currency)
    )
    points = curves_report(outlook.market, chosen or next(iter(names), None), DAYS_BETWEEN_POINTS)
    name = points.rows[0][0] if points.rows else chosen or ""
    return nodes, name, points, latest_fixings(view, name, outlook.day, FIXINGS_CHARTED)


def _over_time(rows: Any, when: int, value: int) -> list[tuple[date, float]]:
    return [(date.fromisoformat(row[when]), row[value]) for row in rows]


@router.get("/curves")
def curves(request: Request, caller: Viewer) -> Response:
    asking, chosen = Asking(request, filters=()), given(request, "curve")
    answer = asking.wait(asking.read(("curves", chosen), lambda view: _curves(view, asking.day, chosen)))
    shown: dict[str, Any] = {}
    if answer.value:
        nodes, name, points, fixings = answer.value
        names, is_credit = list(dict.fromkeys(row[0] for row in nodes.rows)), name.startswith("CDS:")
        labels = ("average", "forward") if is_credit else ("zero", "forward")
        series = {label: _over_time(points.rows, 3, at) for label, at in zip(labels, (5, 6), strict=True)}
        charts = [line_chart(f"{name}: {'hazard' if is_credit else 'continuous'} rates", series, unit="rate")]
        if fixings.rows:
            charts.append(line_chart(f"{name}: fixings", {name: _over_time(fixings.rows, 1, 2)}, unit="rate"))
        shown = {
            "names": names,
            "name": name,
            "charts": charts,
            "nodes": replace(nodes, rows=[row for row in nodes.rows if row[0] == name], notes=()),
            "not_built": nodes.notes,
            "fixings": replace(fixings, rows=fixings.rows[:15]),
        }
    return asking.render("close/curves.html", answer=answer, drill=Drill(asking), **shown)
