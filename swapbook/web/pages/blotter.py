"""The blotter, and its export."""

import io
from dataclasses import fields, replace
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from persistence.journal.view import View
from persistence.queries.blotter_queries import SORT_KEYS, STATES, TradeFilter
from persistence.queries.trade_queries import party_names
from products.core.errors import RefusedError
from products.registry import TICKETS
from reporting.output.data import write_csv
from reporting.sheets.blotter import Blotter, blotter
from swapbook.api.arguments import day_from
from swapbook.web.callers import Viewer
from swapbook.web.pages.layout import Paging, given, heading, link, moment_of, number_given, trade_link
from swapbook.web.rendering import render

router = APIRouter()
TRADES_ON_A_PAGE = 50
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _filters(request: Request) -> dict[str, str | None]:
    return {field.name: given(request, field.name) for field in fields(TradeFilter)}


def _blotter(request: Request, view: View, offset: int = 0, most: int | None = None) -> Blotter:
    wanted = TradeFilter(**_filters(request))
    wanted = replace(wanted, currency=wanted.currency and wanted.currency.upper())
    day = day_from(moment_of(request).as_of, "As of")
    return blotter(view, wanted, day, given(request, "sort") or "trade_id", offset, most)


def _behind(request: Request, row: dict[str, Any], name: str) -> str | None:
    if name == "pnl":
        return link(request, "/pnl", trade=row["trade_id"])
    tab = {"pv_base": "lineage", "version": "versions"}.get(name)
    return tab and trade_link(request, row["trade_id"], tab=tab)


@router.get("/trades")
def page(request: Request, caller: Viewer) -> Response:
    paging = Paging(number_given(request, "page", 1), TRADES_ON_A_PAGE, 0)
    with caller.book._reading(moment_of(request).known_at) as view:
        found = _blotter(request, view, paging.offset, paging.size)
        choices = {role: party_names(view, role) for role in ("counterparty", "book")}
        return render(
            request,
            "trades/blotter.html",
            blotter=found,
            paging=paging._replace(total=found.trades),
            choices=choices | {"currency": view.reference.names("currencies"), "state": STATES},
            products={name: heading(name) for name in sorted(TICKETS)},
            sortable=SORT_KEYS,
            is_filtered=any(_filters(request).values()),
            export=partial(link, request, "/blotter", sort=given(request, "sort"), **_filters(request)),
            links=partial(_behind, request),
            base=view.base_currency,
        )


@router.get("/blotter")
def export(request: Request, caller: Viewer, format: str = "csv") -> Response:
    if format not in ("csv", "xlsx"):
        raise RefusedError("format: must be csv or xlsx.")
    with caller.book._reading(moment_of(request).known_at) as view:
        report = _blotter(request, view).report
    headers = {"Content-Disposition": f'attachment; filename="blotter.{format}"'}
    if format == "csv":
        write_csv(report, text := io.StringIO())
        return Response(text.getvalue(), media_type="text/csv", headers=headers)
    from reporting.output.workbook import write_workbook

    write_workbook([report], workbook := io.BytesIO())
    return Response(workbook.getvalue(), media_type=_WORKBOOK, headers=headers)
