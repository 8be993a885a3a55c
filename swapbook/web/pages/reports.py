"""One plain page for any report in the catalogue, with its export; and the pack."""

import time
from collections.abc import Sequence
from dataclasses import replace
from inspect import signature
from typing import Any, Literal, NamedTuple, get_args

from fastapi import APIRouter, Request, Response

from products.core.errors import MissingError, RefusedError, suggestion
from reporting.output.totals import total_rows
from reporting.report import Report
from reporting.reports.catalogue import REPORTS
from reporting.reports.risk.sensitivities import MEASURES
from reporting.reports.scenarios import hedges, var_settings
from swapbook.cli.commands.reports import report as report_command
from swapbook.web import long_work
from swapbook.web.api.arguments import NEVER_SENT
from swapbook.web.api.files import download, report_file
from swapbook.web.callers import Viewer
from swapbook.web.pages.asking import Asking, Awaited
from swapbook.web.pages.drill import ONLY, Drill
from swapbook.web.pages.layout import given, here, number_given

router = APIRouter()
LONGEST_DOWNLOAD_SECONDS = 3600
_FROM_A_PAGE = {bool: "flag", int: "integer"}
# These can take minutes, so opening their page does not start them.
_RUN_ON_REQUEST = ("var", "backtest", "stress", "hedges", "exposure")
_CHOICES: dict[tuple[str, str], Sequence[str]] = {
    ("risk", "measure"): list(MEASURES),
    ("hedges", "method"): hedges.METHODS,
    **{(name, "method"): var_settings.METHODS for name in ("var", "backtest")},
    **{(name, "by"): ("trade", "book") for name in ("risk", "pnl")},
    **{(name, "by"): ("trade", "book", "counterparty", "class") for name in ("var", "stress")},
}
ABOUT = {
    "trades": "Every trade and its status",
    "marks": "PV and accrued interest, as a close stored them",
    "pnl": "P&L by trade and cause, for a day or from a date",
    "risk": "Deltas, vegas, gamma, theta, hedges, FX and jump to default",
    "cashflows": "Every flow, past and future",
    "ladder": "Cash to come, by currency and bucket",
    "payments": "Net payments and their statuses",
    "diary": "Events to come",
    "exceptions": "Open problems, and what to do about them",
    "approvals": "Changes that wait for a second user",
    "events": "What has happened to trades",
    "curves": "Each curve's nodes",
    "models": "Fitted models and their errors",
    "figures": "Each product's own results",
    "var": "Value at risk and expected shortfall",
    "backtest": "Value at risk beside the P&L that followed",
    "stress": "P&L under shocks",
    "hedges": "Trades that would hedge the book",
    "exposure": "Counterparty exposure, now and in the future",
    "components": "Principal components of a curve's moves",
}


class Option(NamedTuple):
    name: str
    kind: str
    hint: str
    suggestions: Sequence[str]


def options_of(name: str) -> list[Option]:
    """From the command, which has their types and help. A page can name neither a file nor a cluster."""
    if name not in REPORTS:
        raise MissingError(f"{name[:60]!r} is not a report. {suggestion(name, REPORTS)}")
    parameters, options = signature(report_command).parameters, []
    for option in (option for option in REPORTS[name][1] if option not in NEVER_SENT and option in parameters):
        kind, flag = get_args(parameters[option].annotation)[:2]
        plain = (get_args(kind) or [kind])[0]
        if plain in (bool, int, str, list[str]):
            listed = flag.metavar.split("|") if "|" in (flag.metavar or "") else _CHOICES.get((name, option), ())
            options.append(Option(option, _FROM_A_PAGE.get(plain, "text"), flag.help.replace("--", ""), listed))
    return options


def _asked(asking: Asking, name: str) -> Awaited[tuple[Report, list[list[Any]]]]:
    options: dict[str, Any] = {}
    for option, kind, *_ in options_of(name):
        if text := given(asking.request, option):
            options[option] = number_given(asking.request, option, 1) if kind == "integer" else kind == "flag" or text
    is_daily, is_slow = name in ("cashflows", "diary", "exceptions"), name in _RUN_ON_REQUEST
    return asking.long(long_work.report, is_daily=is_daily, is_slow=is_slow, name=name, **options)


def _narrowing(request: Request) -> dict[str, str]:
    return {key.removeprefix(ONLY): text for key, text in request.query_params.items() if key.startswith(ONLY) and text}


def _position(report: Report, name: str) -> int:
    if name not in report.names:
        raise RefusedError(f"this report has no column {name[:60]!r}. {suggestion(name, report.names)}")
    return report.names.index(name)


def _arranged(request: Request, report: Report) -> Sequence[Sequence[Any]]:
    """`only.COLUMN` is a cell's text, or for dates `FIRST..LAST`. Empty cells sort last."""
    rows = report.rows
    for name, text in _narrowing(request).items():
        at = _position(report, name)
        first, _, last = text.partition("..") if report.columns[at].kind == "date" else (text, "", "")
        rows = [row for row in rows if row[at] is not None and first <= str(row[at]) <= (last or first)]
    if order := given(request, "sort"):
        at = _position(report, order.removeprefix("-"))
        key = (lambda row: str(row[at])) if report.columns[at].kind == "text" else (lambda row: row[at])
        filled = sorted((row for row in rows if row[at] is not None), key=key, reverse=order.startswith("-"))
        rows = [*filled, *(row for row in rows if row[at] is None)]
    return rows


@router.get("/reports")
def catalogue(request: Request, caller: Viewer) -> Response:
    names = sorted(REPORTS, key=lambda name: [*ABOUT, name].index(name))
    return Asking(request).render("close/reports.html", reports={name: ABOUT.get(name, "") for name in names})


@router.get("/reports/{name}")
def report_page(request: Request, caller: Viewer, name: str) -> Response:
    asking = Asking(request)
    is_slow, narrowing = name in _RUN_ON_REQUEST, _narrowing(request)
    answer = None if is_slow and not given(request, "run") else asking.wait(_asked(asking, name))
    shown: dict[str, Any] = {"is_slow": is_slow, "about": ABOUT.get(name)}
    if answer and answer.value:
        report, totals = answer.value
        rows = _arranged(request, report)
        paging = asking.paging(len(rows))
        shown |= {
            "rows": replace(report, rows=rows[paging.offset : paging.offset + paging.size]),
            "totals": total_rows(replace(report, rows=rows)) if narrowing else totals,
            "paging": paging,
        }
    shown |= {"name": name, "options": options_of(name), "narrowing": narrowing, "links": Drill(asking).of_report(name)}
    every_row = here(request, page=None, **{ONLY + column: None for column in narrowing})
    return asking.render("close/report.html", answer=answer, every_row=every_row, **shown)


def _finished(awaited: Awaited[Any]) -> Any:
    answer = awaited(time.monotonic() + LONGEST_DOWNLOAD_SECONDS)
    if not answer.is_current:
        raise RefusedError("it has not been worked out within an hour. Use the command line.")
    return answer.value


@router.get("/reports/{name}/export")
def export(request: Request, caller: Viewer, name: str, format: Literal["csv", "xlsx", "json"] = "csv") -> Response:
    report, _ = _finished(_asked(Asking(request), name))
    return report_file([replace(report, rows=_arranged(request, report))], name, format)


@router.get("/pack")
def pack(request: Request, caller: Viewer, format: Literal["html", "xlsx"] = "html") -> Response:
    content, name = _finished(Asking(request).long(long_work.pack, is_daily=False, format=format))
    return download(content, name, format)
