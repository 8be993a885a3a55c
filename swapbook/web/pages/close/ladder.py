"""The cash ladder, the trades behind each of its numbers, and the fixings behind a flow."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.report import Remarked
from reporting.sheets.charts import ladder_charts
from swapbook.api.arguments import day_from
from swapbook.web.background import slow_reports
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given, number_given
from swapbook.web.requests.callers import Viewer

router = APIRouter()


@router.get("/ladder")
def ladder(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    drill = DrillDown(context)
    buckets = given(request, "buckets") or "standard"
    answer = context.wait(context.slow(slow_reports.report, name="ladder", buckets=buckets, in_base=True))
    shown: dict[str, Any] = {}
    if answer.value:
        report, totals = answer.value

        def behind(currency: str, bucket: str) -> str | None:
            return drill.ladder({"currency": currency, "bucket": bucket}, "amount")

        # By date, so that the first page of a daily ladder has every currency.
        rows = sorted(report.rows, key=lambda row: row[0]) if buckets == "daily" else report.rows
        paging = context.paging(len(rows))
        shown = {
            "charts": ladder_charts(report, behind, is_daily=buckets == "daily"),
            "rows": paging.of(replace(report, rows=rows)),
            "totals": totals,
            "title": report.title,
            "paging": paging,
        }
    return context.render("close/ladder.html", answer=answer, buckets=buckets, drill=drill, **shown)


@router.get("/ladder/trades")
def trades_in_bucket(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    currency = given(request, "currency")
    if not currency:
        raise RefusedError("is required. Follow a number on the Ladder page.", field="currency")
    bucket = given(request, "bucket")
    buckets = given(request, "buckets") or "standard"
    part = given(request, "part") or "amount"
    paging = context.paging()
    answer = context.wait(context.slow(slow_reports.flows))
    sheet = answer.value
    breakdown = sheet.breakdown(currency, buckets, bucket, part, paging.offset, paging.size) if sheet else None
    drill = DrillDown(context)

    def flows(row: dict[str, Any], name: str) -> str | None:
        if isinstance(row["trade_id"], Remarked):
            return context.link("/reports/collateral-transfers", counterparty=row["trade_id"].remark)
        if name in ("trade_id", "currency") or not breakdown:
            return None
        only = {"currency": currency, "pay_date": f"{breakdown.first_date}..{breakdown.last_date}"}
        if part in ("fixed", "projected"):
            only["status"] = part
        return drill.rows_of("cashflows", only, trade=row["trade_id"])

    return context.render(
        "close/bucket.html",
        subject=f"{part.capitalize()} in {currency}, {bucket or 'all buckets'}",
        answer=answer,
        breakdown=breakdown,
        paging=paging._replace(total=breakdown.count_all if breakdown else 0),
        links=flows,
    )


@router.get("/flow")
def flow(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, filters=("trade",))
    trade_id = context.selection.trade
    leg = number_given(request, "leg", 1)
    due = day_from(given(request, "due_date"), "due_date")
    if due is None or not trade_id:
        raise RefusedError("this page is of one flow. Follow an amount in the Cashflows report.")
    detail = context.read(("flow", leg, due), lambda reader: reader.flow_detail(trade_id, leg, due, context.day))
    answer = context.wait(detail)
    return context.render("close/flow.html", answer=answer, leg=leg, due_date=iso(due), drill=DrillDown(context))
