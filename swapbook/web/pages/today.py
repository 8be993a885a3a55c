"""Today: the state of the close, running it, and what needs doing."""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response

from lifecycle.payments.settlement import STATUSES
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes
from persistence.queries.journal_queries import has_inputs_since
from persistence.queries.market_queries import latest_quote_day
from products.core.dates.days import SATURDAY, date_of, iso
from reporting.charts.of_reports import pnl_waterfall
from reporting.report import Report
from reporting.reports.approvals import approvals_report
from swapbook.access.roles import Role
from swapbook.end_of_day import latest_today
from swapbook.web import long_work
from swapbook.web.callers import Caller, Operations, Viewer, needs
from swapbook.web.pages.asking import Asking
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import given, link
from swapbook.web.rendering import redirect
from swapbook.web.service import service_of

router = APIRouter()
Text = Annotated[str, Form()]
MOST_ROWS = 12
_UNDER_WAY = ("queued", "running")
_LONGEST_GAP = 10


def _next_day(view: View, closes: Closes, quoted: int | None) -> int | None:
    """The first weekday with quotes since the last close, so that the button skips none."""
    if not closes.latest:
        return quoted
    if quoted is None or quoted <= closes.latest.day:
        return closes.latest.day if closes.latest.blocked else None  # closing it again retries the blocked trades
    days = range(closes.latest.day + 1, closes.latest.day + _LONGEST_GAP)
    return next((d for d in days if date_of(d).weekday() < SATURDAY and latest_quote_day(view, d) == d), quoted)


def _state(view: View, closes: Closes, close: Close | None) -> dict[str, Any]:
    quoted, entry = latest_quote_day(view, latest_today()), view.entry(close.sequence) if close else None
    next_day = _next_day(view, closes, quoted)
    return {
        "close": close,
        "entry": entry,
        "summary": entry and entry.payload["summary"],
        "has_changed": close is not None and close == closes.latest and has_inputs_since(view, close.sequence),
        "quoted": quoted and iso(quoted),
        "next_day": next_day and iso(next_day),
    }


def _first(report: Report | None) -> Report | None:
    return report and replace(report, rows=report.rows[:MOST_ROWS])


@router.get("/")
def today(request: Request, caller: Viewer) -> Response:
    # Before the store is read, so that a job which is shown as finished has its close on the page.
    wanted = given(request, "job")
    jobs = [replace(job) for job in service_of(request).jobs.newest_first()]
    jobs = [job for job in jobs if job.status in _UNDER_WAY or job.job_id == wanted]
    asking, is_closing = Asking(request, filters=()), any(job.status in _UNDER_WAY for job in jobs)
    day, closes = asking.day, asking.closes
    close = closes.latest if day is None else closes.by_day.get(day)

    with caller.book._reading(asking.known_at) as view:
        state, approvals = _state(view, closes, close), approvals_report(view, include_decided=False)
    awaited: dict[str, Any] = {"sheet": asking.sheet()} if close else {}
    awaited |= {"exceptions": asking.long(long_work.exceptions)} if close or day is None else {}
    awaited |= {"payments": asking.long(long_work.payments), "diary": asking.long(long_work.diary)}
    answers = {name: asking.wait(one) for name, one in awaited.items()}
    sheet = answers["sheet"].value if close else None
    return asking.render(
        "close/today.html",
        reload=is_closing,
        is_closing=is_closing,
        has_parts=True,
        **state,
        answers=answers,
        jobs=jobs,
        approvals=approvals,
        first=_first,
        statuses=STATUSES,
        waterfall=None if sheet is None else pnl_waterfall(sheet, lambda name: asking.link("/marks", amount=name)),
        by_book=None if sheet is None else sheet.totals_by("book"),
        drill=Drill(asking),
    )


@router.post("/close")
def run_close(
    request: Request,
    caller: Annotated[Caller, needs(Role.operations, writes=False)],
    date: Text = "",
    from_date: Text = "",
    restate: Text = "",
    reason: Text = "",
) -> Response:
    job = service_of(request).jobs.start_close(
        caller.user,
        date=date.strip() or None,
        from_date=from_date.strip() or None,
        restate=bool(restate),
        reason=reason.strip() or None,
    )
    return redirect(link(request, "/", job=job.job_id))


@router.post("/payments")
def set_payment_status(
    caller: Operations,
    status: Text = "",
    date: Text = "",
    counterparty: Text = "",
    currency: Text = "",
    reason: Text = "",
) -> Response:
    named = {"counterparty": counterparty, "currency": currency, "reason": reason}
    caller.book.payment(status, date=date, **{name: text.strip() or None for name, text in named.items()})
    return redirect("/")
