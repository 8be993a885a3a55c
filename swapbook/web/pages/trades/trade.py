"""One trade: its overview, terms, flows, journal entries, versions, lineage, confirmation and notes."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Request, Response

from products.core.dates.days import date_of, iso
from products.core.errors import MissingError, RefusedError
from reporting.report import Report
from reporting.sheets.sentences.sentence import sentence_of
from reporting.sheets.trade_sheet import legs_report, notional_charts, other_terms_report, with_separators
from swapbook.api.internal.operations import INSTRUCTIONS_BY_OPERATION
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.values import Close, EventType, StoreError, TradeHistory
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import Paging, given, moment_of, number_given, trade_link
from swapbook.web.requests.callers import Caller, Operations, Trader, Viewer
from swapbook.web.responses.failures import Failure
from swapbook.web.responses.files import download
from swapbook.web.responses.rendering import page_failure, redirect, render

router = APIRouter()
Text = Annotated[str, Form()]
ROWS_ON_A_PAGE = 200
_TAB_LABELS = {"timeline": "Journal"}  # where it is not the name in the address
_TITLES = {EventType.RESET: "Fixing", EventType.INHERITANCE: "Changed with the trade that it came from"}
_DEFAULTS = (EventType.CREDIT_EVENT, EventType.BOND_DEFAULT, EventType.DEFAULT)
_UNITS = {"future": "contracts", "commodity": "units"}  # of a size that is not money, by kind of leg
_USUAL_CHANGES = ("exercise", "amend", "terminate")
_ENDED = ("matured", "terminated", "exercised", "expired", "novated")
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
class _TradePage:
    """What each tab is made from."""

    request: Request
    reader: StoreReader
    trade_id: str
    history: TradeHistory
    day: int | None
    close: Close | None

    @cached_property
    def drill(self) -> DrillDown:
        return DrillDown(RequestContext(self.request))

    def flows(self) -> Report:
        return self.reader.cashflows(self.trade_id, self.day)

    def paged(self, report: Report) -> dict[str, Any]:
        paging = Paging(number_given(self.request, "page", 1), ROWS_ON_A_PAGE, len(report.rows))
        return {"report": paging.of(report), "paging": paging}

    def links(self, row: dict[str, Any], name: str) -> str | None:
        if name == "version" and row[name] > 1:
            return trade_link(self.request, self.trade_id, tab="versions", before=row[name] - 1, after=row[name])
        return self.drill.flow(row, name) if "due_date" in row else self.drill.entry(row, name)


def _overview(trade: _TradePage) -> dict[str, Any]:
    life = trade.reader.life(trade.history, trade.day)
    shown = {
        "life": life,
        "timeline": life.shortened(),
        "paging": None,
        "charts": [*trade.reader.pv_charts(trade.trade_id, trade.day), *notional_charts(life.flows)],
        "unit": _UNITS.get(trade.history.terms["legs"][0]["kind"]),
        "titles": _TITLES,
        "defaults": _DEFAULTS,
    }
    if given(trade.request, "timeline") == "whole":
        paging = Paging(number_given(trade.request, "page", 1), ROWS_ON_A_PAGE, len(life.events))
        shown |= {"timeline": life.events[paging.offset : paging.offset + paging.size], "paging": paging}
    return shown


def _terms(trade: _TradePage) -> dict[str, Any]:
    return {"legs": legs_report(trade.history.terms), "terms": other_terms_report(trade.history.terms)}


def _flows(trade: _TradePage) -> dict[str, Any]:
    flows = trade.flows()
    return trade.paged(flows) | {"whole": flows}


def _timeline(trade: _TradePage) -> dict[str, Any]:
    report = trade.reader.timeline(trade.trade_id)
    rows = list(reversed(report.rows))
    if trade.day is not None:
        effective_at = report.names.index("effective_date")
        rows = [row for row in rows if (row[effective_at] or "") <= iso(trade.day)]
    return trade.paged(replace(report, title="What has happened, the latest recorded first", rows=rows))


def _versions(trade: _TradePage) -> dict[str, Any]:
    after = min(number_given(trade.request, "after", trade.history.version), trade.history.version)
    before = min(number_given(trade.request, "before", max(after - 1, 1)), trade.history.version)
    report = trade.reader.timeline(trade.trade_id)
    rows = [row for row in report.rows if row[report.names.index("version")]]
    return {
        "report": replace(report, title="Versions", rows=rows),
        "differences": with_separators(trade.reader.differences(trade.trade_id, before, after)),
        "compared": {"before": str(before), "after": str(after)},
    }


def _lineage(trade: _TradePage) -> dict[str, Any]:
    try:
        report = trade.reader.lineage(trade.trade_id, trade.close.day if trade.close else trade.day)
    except StoreError:
        raise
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
    layout = [column._replace(kind="value") if column.name == "value" else column for column in section.columns]
    return replace(section, columns=layout)


def _confirmation(trade: _TradePage) -> dict[str, Any]:
    report = trade.reader.timeline(trade.trade_id)
    rows = [row for row in reversed(report.rows) if row[report.names.index("type")] == EventType.CONFIRMATION]
    return {"report": replace(report, title="What has been recorded, the latest first", rows=rows)}


def _notes(trade: _TradePage) -> dict[str, Any]:
    report = trade.reader.notes(trade.trade_id)
    return trade.paged(replace(report, title="Notes, the latest first", rows=report.rows[::-1]))


_TABS: dict[str, Callable[[_TradePage], dict[str, Any]]] = {
    "overview": _overview,
    "terms": _terms,
    "flows": _flows,
    "timeline": _timeline,
    "versions": _versions,
    "lineage": _lineage,
    "confirmation": _confirmation,
    "notes": _notes,
}


@router.get("/trades/{path:path}")
def page(request: Request, caller: Viewer, path: str) -> Response:
    trade_id = given(request, "id") or path
    if given(request, "format") == "fpml":
        return _fpml(request, caller, trade_id)
    tab = given(request, "tab") or "overview"
    if tab not in _TABS:
        raise MissingError(f"choose from {', '.join(_TABS)}.", field="tab")
    return _page(request, caller, trade_id, tab)


def _fpml(request: Request, caller: Caller, trade_id: str) -> Response:
    """The trade as a file, or its page again with the terms that FpML cannot hold, or with warnings to read first."""
    party, lei = given(request, "party"), given(request, "lei")
    stream = io.BytesIO()
    known_at = moment_of(request).known_at
    try:
        exported = caller.api.export(
            stream, trade=trade_id, known_at=known_at, format="fpml", party=party or None, lei=lei or None
        )
    except StoreError:
        raise
    except RefusedError as error:
        return _page(request, caller, trade_id, "terms", page_failure(error), party=party or "", lei=lei or "")
    if exported.warnings and not given(request, "warned"):
        return _page(request, caller, trade_id, "terms", None, exported.warnings, party=party or "", lei=lei or "")
    return download(stream.getvalue(), "trade", "xml")


def _page(
    request: Request,
    caller: Caller,
    trade_id: str,
    tab: str,
    failure: Failure | None = None,
    export_warnings: Sequence[str] = (),
    /,
    **typed: str,
) -> Response:
    """After a refusal, `typed` is what the form held."""
    moment = moment_of(request)
    day = moment.day
    with caller.api.reading(moment.known_at) as reader:
        history = reader.history(trade_id)
        blotter = reader.blotter_of(trade_id, day)
        headline = dict(zip(blotter.report.names, blotter.report.rows[0], strict=True)) if blotter.trades else {}
        offered = reader.offered(history)
        trade = _TradePage(request, reader, trade_id, history, day, blotter.close)
        return render(
            request,
            f"trades/{tab}.html",
            status=failure.status if failure else 200,
            failure=failure,
            typed=typed,
            export_warnings=export_warnings,
            confirmation=reader.confirmation(trade_id, day),
            trade=trade,
            headline=headline,
            sentence=_sentence(history, day, headline.get("defaulted")),
            changed_from=None if day else _change_after(history, blotter.close),
            has_ended=headline.get("status") in (*_ENDED, "cancelled"),
            current_tab=_label(tab),
            tabs=[(_label(name), trade_link(request, trade_id, tab=name)) for name in _TABS],
            instructions={name: INSTRUCTIONS_BY_OPERATION[name] for name in offered},
            usual_changes=_usual_changes(offered, headline.get("status")),
            pending=reader.requests_waiting_on(trade_id),
            **_TABS[tab](trade),
        )


def _label(tab: str) -> str:
    return _TAB_LABELS.get(tab, tab.capitalize())


def _sentence(history: TradeHistory, day: int | None, defaulted: str | None) -> str:
    text = sentence_of(history.trade, None if day is None else date_of(day), defaulted)
    return f"{text}; booking cancelled" if history.is_cancelled else text


def _change_after(history: TradeHistory, close: Close | None) -> str | None:
    """The date of the last resize or exercise, if it is after the close: the sentence counts it, and no figure does."""
    events = [*history.terms.get("resizes", ()), *history.terms.get("exercises", ())]
    return max((event["date"] for event in events if close and event["date"] > close.date), default=None)


def _usual_changes(offered: list[str], status: str | None) -> list[str]:
    """Those that get a button, and are not left to the menu. A trade that has ended may still need correcting."""
    usual = ("amend",) if status in _ENDED else _USUAL_CHANGES
    return [name for name in usual if name in offered]


def _after(
    request: Request, caller: Caller, trade_id: str, tab: str, change: Callable[[], object], **typed: str
) -> Response:
    try:
        change()
    except StoreError:
        raise
    except RefusedError as error:
        return _page(request, caller, trade_id, tab, page_failure(error), **typed)
    return redirect(trade_link(request, trade_id, tab=tab))


@router.post("/confirmations")
def confirm(
    request: Request,
    caller: Operations,
    trade_id: Text,
    status: Annotated[Literal["sent", "confirmed", "disputed", "unconfirmed"], Form()],
    if_version: Annotated[int, Form()],
    reason: Text = "",
) -> Response:
    """It is refused if the trade has changed since its page was shown."""
    change = partial(caller.api.confirm, trade_id, status=status, reason=reason.strip(), if_version=if_version)
    return _after(request, caller, trade_id, "confirmation", change, reason=reason)


@router.post("/notes")
def note(request: Request, caller: Trader, trade_id: Text, text: Text = "") -> Response:
    return _after(request, caller, trade_id, "notes", partial(caller.api.note, trade_id, text), text=text)
