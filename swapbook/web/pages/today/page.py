"""Today: the day's checklist, the queue, the P&L, and what is coming."""

from dataclasses import replace
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from products.core.dates.days import date_of, iso
from reporting.report import Report
from reporting.sheets.charts import pnl_waterfall
from reporting.sheets.close_sheet import AMOUNTS
from swapbook.api.arguments import day_from
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.values import PAYMENT_STATUSES, Close
from swapbook.web.background import slow_reports
from swapbook.web.background.job_records import Job
from swapbook.web.background.report_cache import Answer, Promise
from swapbook.web.pages.common.buttons import allowed
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given, link, whole_number
from swapbook.web.pages.common.resolving import Resolver
from swapbook.web.pages.common.tables import Row
from swapbook.web.pages.today.day import Day, DaysInHand, days_in_hand
from swapbook.web.pages.today.pnl import closes_of_the_year, periods_to
from swapbook.web.pages.today.queue_digest import by_kind
from swapbook.web.pages.today.steps import Checklist, Step
from swapbook.web.requests.callers import Caller, Viewer
from swapbook.web.responses.wording import for_page
from swapbook.web.state.service import service_of

router = APIRouter()
MOST_ROWS = 12


def _first(report: Report) -> Report:
    return replace(report, rows=report.rows[:MOST_ROWS])


def _spelt_out(day: int) -> str:
    date = date_of(day)
    return f"{date:%A} {date.day} {date:%B %Y}"


def _day_shown(context: RequestContext, in_hand: DaysInHand, jobs: list[Job]) -> int | None:
    """A user who has just closed a day stays on it, even if the next one's quotes are in."""
    just_closed = [done.date.isoformat() for job in jobs if not job.is_under_way for done in job.closes]
    chosen = given(context.request, "day") or max(just_closed, default=None)
    return context.day or day_from(chosen, "day") or in_hand.default


def _ask(context: RequestContext, day: int | None, valued: Close | None) -> dict[str, Promise[Any]]:
    """All that is not stored. The first are what the checklist waits for."""
    promises: dict[str, Promise[Any]] = {"queue": context.slow(slow_reports.report, name="queue")}
    if day is not None:
        promises["items"] = context.slow(slow_reports.day_items, day=day)
        promises["needs"] = context.slow(slow_reports.day_needs, day=day)
    if valued:
        promises["pnl"] = context.caches.pnl_by_date(closes_of_the_year(context.closes, valued))
        promises["sheet"] = context.caches.close_sheet(valued)
    promises["payments"] = context.slow(slow_reports.payments)
    promises["diary"] = context.slow(slow_reports.diary)
    return promises


def _read_day(reader: StoreReader, number: int, is_closing: bool) -> Day:
    close = reader.closes.by_day.get(number)
    return Day(
        number=number,
        close=close,
        overview=reader.close_overview(close) if close else None,
        last_close=reader.closes.latest,
        locked_through=reader.locked_through(),
        records=reader.day_records(number),
        requests=reader.waiting_requests(),
        is_closing=is_closing,
    )


def _steps(context: RequestContext, caller: Caller, day: Day, back: str) -> dict[str, Step]:
    """A day that was skipped has none."""
    if day.is_past and day.close is None:
        return {}

    def to_form(path: str, **query: str) -> str:
        return link(context.request, path, **query, as_of=None, back=back)

    may_change = not given(context.request, "known_at") and not day.is_closing
    steps = Checklist(day, context.link, to_form).steps()
    return {
        title: replace(step, buttons=allowed(step.buttons, caller, may_change=may_change))
        for title, step in steps.items()
    }


def _pnl(context: RequestContext, close: Close, answers: dict[str, Answer[Any]]) -> dict[str, Any]:
    """For the template. Each figure leads to the pages of its own close, which may not be the day that is shown."""
    is_default = close == context.closes.latest and context.day is None
    of_close = partial(context.link, as_of=None if is_default else close.date)
    sheet = answers["sheet"].value

    def book_links(row: Row, name: str) -> str:
        return of_close("/marks", amount=name if name in AMOUNTS else "total", book=row["book"])

    return {
        "of_close": of_close,
        "periods": periods_to(context.closes, close, answers["pnl"].value),
        "waterfall": None if sheet is None else pnl_waterfall(sheet, lambda name: of_close("/marks", amount=name)),
        "by_book": None if sheet is None else sheet.totals_by("book"),
        "book_links": book_links,
    }


@router.get("/")
def today(request: Request, caller: Viewer) -> Response:
    # Before the store is read, so that a job which is shown as finished has its close on the page.
    jobs = service_of(request).jobs.under_way(for_page, also=given(request, "job"))
    is_closing = any(job.is_under_way for job in jobs)
    context = RequestContext(request, filters=())
    since = whole_number(given(request, "since") or "")
    with caller.api.reading(context.known_at) as reader:
        in_hand = days_in_hand(reader)
        number = _day_shown(context, in_hand, jobs)
        valued = None if number is None else reader.closes.before(number + 1)
        promises = _ask(context, number, valued)
        day = None if number is None else _read_day(reader, number, is_closing)
        figures = reader.close_overview(valued) if valued else None
        recorded = reader.last_recorded_by(caller.user, since) if since else None
        has_trades = reader.has_trades()
        requests = day.requests if day else reader.waiting_requests()
    answers = {name: context.wait(promise) for name, promise in promises.items()}

    kept_day = None if number is None or context.day else iso(number)
    back = link(request, "/", day=kept_day, since=context.known_at)
    if day:
        items, needs = answers["items"], answers["needs"]
        day = replace(day, items=items.value, needs=needs.value)
        day = replace(day, are_items_old=not items.is_current, are_needs_old=not needs.is_current)
    queue = answers["queue"].value
    own_requests = [each.request_id for each in requests if each.is_by(caller.user)]
    return context.render(
        "today/page.html",
        reload=is_closing,
        has_parts=True,
        jobs=jobs,
        recorded=recorded,
        is_closing=is_closing,
        is_first_run=context.closes.latest is None and not (has_trades and in_hand.has_quotes),
        has_trades=has_trades,
        in_hand=in_hand,
        day=day,
        back=back,
        steps=_steps(context, caller, day, back) if day else {},
        answers=answers,
        kinds=by_kind(queue.report) if queue else None,
        resolver=Resolver(request, back, own_requests),
        valued=valued,
        figures=figures,
        **(_pnl(context, valued, answers) if valued else {}),
        drill=DrillDown(context),
        statuses=PAYMENT_STATUSES,
        first=_first,
        iso=iso,
        spelt_out=_spelt_out,
    )
