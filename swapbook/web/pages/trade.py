"""One trade: its terms, flows, timeline, versions and lineage."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from fastapi import APIRouter, Request, Response

from booking.approvals.requests import stored_requests
from booking.post_trade.history import TradeHistory
from lifecycle.payments.outlook import Outlook
from persistence.journal.view import View
from persistence.queries.blotter_queries import TradeFilter
from persistence.queries.close_queries import Close
from persistence.queries.trade_queries import Selection, version_entries
from products.core.dates.days import iso
from products.core.errors import MissingError, RefusedError
from reporting.output.table import shown_as
from reporting.report import Report
from reporting.reports.cash import cashflows_report
from reporting.reports.journal import diff_report, history_report
from reporting.reports.lineage import lineage_report
from reporting.sheets.blotter import blotter
from reporting.sheets.trade_sheet import legs_report, notional_charts, other_terms_report, pv_charts, with_separators
from swapbook.api.arguments import day_from
from swapbook.web.callers import Viewer
from swapbook.web.pages.asking import Asking
from swapbook.web.pages.changes import changes_offered
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import Paging, given, moment_of, number_given, trade_link
from swapbook.web.rendering import render

router = APIRouter()
ROWS_ON_A_PAGE = 200
_LINEAGE_SECTIONS = {
    "The mark, stored and recomputed": ("mark", "recomputed"),
    "Trade version and close": ("trade", "close"),
    "Flows at their present values": ("flow",),
    "Quotes": ("quote",),
    "Fixings": ("fixing",),
    "Credit events and notices": ("determination",),
    "Model settings": ("model",),
}


@dataclass(frozen=True)
class _Trade:
    request: Request
    view: View
    trade_id: str
    history: TradeHistory
    day: int | None
    close: Close | None
    drill: Drill

    def flows(self) -> Report:
        return cashflows_report(Outlook(self.view, Selection(self.trade_id), self.day))

    def paged(self, report: Report) -> dict[str, Any]:
        paging = Paging(number_given(self.request, "page", 1), ROWS_ON_A_PAGE, len(report.rows))
        return {"report": replace(report, rows=report.rows[paging.offset :][: paging.size]), "paging": paging}

    def links(self, row: dict[str, Any], name: str) -> str | None:
        if name == "version" and row[name] > 1:
            return trade_link(self.request, self.trade_id, tab="versions", before=row[name] - 1, after=row[name])
        return self.drill.flow(row, name) if "due_date" in row else self.drill.entry(row, name)


def _terms(trade: _Trade) -> dict[str, Any]:
    charts = [*notional_charts(trade.flows()), *pv_charts(trade.view, trade.trade_id, trade.day)]
    return {
        "legs": legs_report(trade.history.terms),
        "terms": other_terms_report(trade.history.terms),
        "charts": charts,
    }


def _flows(trade: _Trade) -> dict[str, Any]:
    flows = trade.flows()
    return trade.paged(flows) | {"whole": flows}


def _timeline(trade: _Trade) -> dict[str, Any]:
    report, last = history_report(trade.view, trade.trade_id), iso(trade.day) if trade.day else "9"
    at = report.names.index("effective_date")
    rows = [row for row in reversed(report.rows) if (row[at] or "") <= last]
    return trade.paged(replace(report, title="What has happened, the latest recorded first", rows=rows))


def _versions(trade: _Trade) -> dict[str, Any]:
    after = min(number_given(trade.request, "after", trade.history.version), trade.history.version)
    before = min(number_given(trade.request, "before", max(after - 1, 1)), trade.history.version)
    report = history_report(trade.view, trade.trade_id)
    rows = [row for row in report.rows if row[report.names.index("version")]]
    return {
        "report": replace(report, title="Versions", rows=rows),
        "differences": with_separators(diff_report(trade.view, trade.trade_id, before, after)),
        "compared": {"before": str(before), "after": str(after)},
    }


def _lineage(trade: _Trade) -> dict[str, Any]:
    try:
        report = lineage_report(trade.view, trade.trade_id, trade.close.day if trade.close else trade.day)
    except RefusedError as error:
        return {"report": None, "why_not": error.problems}
    sections = [
        Report(title, report.columns, [row for row in report.rows if row[0] in kinds])
        for title, kinds in _LINEAGE_SECTIONS.items()
    ]
    return {"report": report, "sections": [_legible(section) for section in sections if section.rows]}


def _legible(section: Report) -> Report:
    """Amounts get their separators."""
    if section.rows[0][0] not in ("mark", "flow"):
        return section
    return replace(section, columns=[c._replace(kind="value") if c.name == "value" else c for c in section.columns])


_TABS: dict[str, Callable[[_Trade], dict[str, Any]]] = {
    "terms": _terms,
    "flows": _flows,
    "timeline": _timeline,
    "versions": _versions,
    "lineage": _lineage,
}


@router.get("/trades/{path:path}")
def page(request: Request, caller: Viewer, path: str) -> Response:
    trade_id, tab, moment = given(request, "id") or path, given(request, "tab") or "terms", moment_of(request)
    if tab not in _TABS:
        raise MissingError(f"tab: choose from {', '.join(_TABS)}.")
    day = day_from(moment.as_of, "As of")
    with caller.book._reading(moment.known_at) as view:
        history = TradeHistory(version_entries(view, trade_id))
        found = blotter(view, TradeFilter(trade=trade_id), day)
        cells = zip(found.report.columns, found.report.rows[0], strict=True) if found.trades else ()
        trade = _Trade(request, view, trade_id, history, day, found.close, Drill(Asking(request)))
        return render(
            request,
            f"trades/{tab}.html",
            trade=trade,
            headline={column.name: shown_as(value, column) for column, value in cells},
            tab=tab,
            tabs=[(name.capitalize(), trade_link(request, trade_id, tab=name)) for name in _TABS],
            changes=changes_offered(history),
            pending=[found for found in stored_requests(view, include_decided=False) if found.trade_id == trade_id],
            **_TABS[tab](trade),
        )
