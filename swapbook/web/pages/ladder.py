"""The cash ladder, the trades behind each of its numbers, and the fixings behind a flow."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from lifecycle.payments.outlook import Outlook
from persistence.journal.view import View
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.charts.of_reports import ladder_charts
from reporting.report import Report
from reporting.reports.cash import cashflows_report
from reporting.reports.fixings import payment_fixings
from swapbook.api.arguments import day_from
from swapbook.web import long_work
from swapbook.web.callers import Viewer
from swapbook.web.pages.asking import Asking
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import given, number_given

router = APIRouter()


@router.get("/ladder")
def ladder(request: Request, caller: Viewer) -> Response:
    asking, buckets = Asking(request), given(request, "buckets") or "standard"
    answer, drill = (
        asking.wait(asking.long(long_work.report, name="ladder", buckets=buckets, in_base=True)),
        Drill(asking),
    )
    shown: dict[str, Any] = {}
    if answer.value:
        report, totals = answer.value

        def behind(currency: str, bucket: str) -> str | None:
            return drill.ladder({"currency": currency, "bucket": bucket}, "amount")

        # By date, so that the first page of a daily ladder has every currency.
        rows = sorted(report.rows, key=lambda row: row[0]) if buckets == "daily" else report.rows
        paging = asking.paging(len(rows))
        shown = {
            "charts": ladder_charts(report, behind, is_daily=buckets == "daily"),
            "rows": replace(report, rows=rows[paging.offset : paging.offset + paging.size]),
            "totals": totals,
            "title": report.title,
            "paging": paging,
        }
    return asking.render("close/ladder.html", answer=answer, buckets=buckets, drill=drill, **shown)


@router.get("/ladder/trades")
def trades_in_bucket(request: Request, caller: Viewer) -> Response:
    asking, currency, bucket = Asking(request), given(request, "currency"), given(request, "bucket")
    if not currency:
        raise RefusedError("currency: is required. Follow a number on the Ladder page.")
    part, buckets, paging = given(request, "part") or "amount", given(request, "buckets"), asking.paging()
    answer = asking.wait(asking.long(long_work.flows))
    found = answer.value and answer.value.breakdown(
        currency, buckets or "standard", bucket, part, paging.offset, paging.size
    )
    drill = Drill(asking)

    def flows(row: dict[str, Any], name: str) -> str | None:
        if name == "trade_id" or not found:
            return None
        only = {"currency": currency, "pay_date": f"{found.first_date}..{found.last_date}"}
        only |= {"status": part} if part in ("fixed", "projected") else {}
        return drill.rows_of("cashflows", only, trade=row["trade_id"]) if name != "currency" else None

    return asking.render(
        "close/bucket.html",
        subject=f"{part.capitalize()} in {currency}, {bucket or 'all buckets'}",
        answer=answer,
        found=found,
        paging=paging._replace(total=found.count_all if found else 0),
        links=flows,
    )


@router.get("/flow")
def flow(request: Request, caller: Viewer) -> Response:
    asking, leg = Asking(request, filters=("trade",)), number_given(request, "leg", 1)
    due = day_from(given(request, "due_date"), "due_date")
    if due is None or not asking.selection.trade:
        raise RefusedError("trade and due_date are required. Follow an amount in the cashflows report.")

    def work(view: View) -> tuple[Report, ...]:
        outlook = Outlook(view, asking.selection, asking.day)
        flows = cashflows_report(outlook)
        at = flows.names.index("due_date")
        own = [row for row in flows.rows if (row[1], row[at]) == (leg, iso(due))]
        return replace(flows, rows=own), *payment_fixings(outlook, leg, due)

    answer = asking.wait(asking.read(("flow", leg, due), work))
    return asking.render("close/flow.html", answer=answer, leg=leg, due_date=iso(due), drill=Drill(asking))
