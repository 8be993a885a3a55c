"""The backtest: each close's one-day value at risk, against the P&L that the next close stored.

An exception is a day whose P&L from the market's moves is below minus the VaR. Kupiec's proportion-of-failures test
says whether their number is consistent with the confidence.
"""

from functools import partial
from typing import NamedTuple

from persistence.queries.close_queries import Close
from products.core.errors import Problem, RefusedError
from products.core.progress import Advance
from reporting.cells import value_cell
from reporting.inputs.closes import closes_between, selected_marks
from reporting.inputs.request import ReportRequest
from reporting.options.scenarios import BacktestOptions, VarOptions
from reporting.report import Column, Report, columns
from reporting.reports.scenarios.holdings import Holdings
from reporting.reports.scenarios.value_at_risk import VarResult, check_tail, measure_var
from valuation.pnl.attribution import MARKET_BUCKETS
from valuation.scenarios.losses import kupiec

_USUAL_CLOSES = 250
_SIGNIFICANCE = 0.05
_LONGEST_WEEKEND_DAYS = 5
_LAYOUT = (
    Column("date", "date"),
    *columns("value", "var market_pnl total_pnl"),
    *columns("integer", "is_exception exceptions"),
    *columns("number", "expected_exceptions kupiec_ratio p_value", detail=True),
    Column("method", is_detail=True),
    Column("confidence", "number", is_detail=True),
    *columns("integer", "horizon_days window_days", detail=True),
    Column("quantile_rule", is_detail=True),
)


class _TestedDay(NamedTuple):
    """A row of the report. The counts and the test are of all the days so far."""

    date: str
    var: float | None
    market_pnl: float | None
    total_pnl: float | None
    is_exception: int
    exceptions: int
    expected_exceptions: float
    kupiec_ratio: float
    p_value: float
    method: str
    confidence: float
    horizon_days: int
    window_days: int
    quantile_rule: str


def run(request: ReportRequest, options: BacktestOptions) -> Report:
    var_options = options.one_day_var()
    check_tail(var_options)
    pairs, after_gaps = _consecutive_closes(request, options.from_date)
    rows: list[_TestedDay] = []
    holding_notes: list[str] = []
    exceptions = 0
    for count, (previous, close) in enumerate(pairs, 1):
        progress = partial(_report_progress, request, close, count - 1, len(pairs))
        holdings = Holdings(request, previous, var_options.by, progress)
        result = _var_of(holdings, var_options)
        market_pnl, total_pnl = _stored_pnl(request, close)
        is_exception = round(-market_pnl, 2) > round(result.total_var, 2)
        exceptions += is_exception
        kupiec_ratio, p_value = kupiec(exceptions, count, options.confidence)
        rows.append(
            _TestedDay(
                date=close.date,
                var=value_cell(result.total_var),
                market_pnl=value_cell(market_pnl),
                total_pnl=value_cell(total_pnl),
                is_exception=int(is_exception),
                exceptions=exceptions,
                expected_exceptions=round(count * (1 - options.confidence), 6),
                kupiec_ratio=kupiec_ratio,
                p_value=p_value,
                method=options.method,
                confidence=options.confidence,
                horizon_days=var_options.horizon_days,
                window_days=len(result.history),
                quantile_rule=options.quantile_rule,
            )
        )
        holding_notes += (f"{previous.date}: {note}" for note in holdings.notes())

    last = rows[-1]
    notes = [_verdict(last, len(rows))]
    if after_gaps:
        notes.append(f"{after_gaps:,} closes that follow a gap are left out.")
    notes += holding_notes
    longest = max(row.window_days for row in rows)
    title = (
        f"Backtest of {options.confidence * 100:g}% one-day VaR, in {request.view.base_currency}\n"
        f"Method {options.method}, quantile rule {options.quantile_rule}, on up to {longest:,} daily moves"
    )
    is_too_low = last.p_value < _SIGNIFICANCE and last.exceptions > last.expected_exceptions
    return Report(title, _LAYOUT, rows, notes, needs_attention=is_too_low)


def _report_progress(request: ReportRequest, close: Close, days_done: int, days: int, message: str) -> None:
    """Of one day's VaR, as a part of the whole test."""
    share_of_day = message.share if isinstance(message, Advance) else 0
    request.progress(Advance(f"{close.date}, day {days_done + 1} of {days}: {message}", days_done + share_of_day, days))


def _consecutive_closes(request: ReportRequest, first: int | None) -> tuple[list[tuple[Close, Close]], int]:
    """Each close to test, after the one before it; and the number left out because they follow a gap."""
    closes = request.inputs.closes
    pairs = []
    for close in closes_between(closes, first or 0, request.day):
        if previous := closes.before(close.day):
            pairs.append((previous, close))
    if not first:
        pairs = pairs[-_USUAL_CLOSES:]
    daily = [(previous, close) for previous, close in pairs if close.day - previous.day <= _LONGEST_WEEKEND_DAYS]
    if not daily:
        raise RefusedError("a backtest needs closes on consecutive days. Run `eod(from_date=FIRST)`.")
    return daily, len(pairs) - len(daily)


def _var_of(holdings: Holdings, options: VarOptions) -> VarResult:
    try:
        return measure_var(holdings, options)
    except RefusedError as error:
        remedy = "Or start later, with `from_date`."
        problems = (Problem(f"{each.text} {remedy}", each.field, each.place) for each in error.problems)
        raise RefusedError(*problems) from None


def _stored_pnl(request: ReportRequest, close: Close) -> tuple[float, float]:
    """From the market's moves alone, and in all."""
    market_pnl = 0.0
    total_pnl = 0.0
    for marks, _ in selected_marks(request.view, close, request.selection):
        market_pnl += sum(float(marks[bucket].sum()) for bucket in MARKET_BUCKETS)
        total_pnl += float(marks["total"].sum())
    return market_pnl, total_pnl


def _verdict(last: _TestedDay, days: int) -> str:
    verdict = "rejects" if last.p_value < _SIGNIFICANCE else "does not reject"
    return (
        f"Exceptions: {last.exceptions:,} in {days:,} days, where {last.expected_exceptions:g} are expected. "
        f"Kupiec's test {verdict} the VaR at {_SIGNIFICANCE:.0%} (p = {last.p_value:.3f})."
    )
