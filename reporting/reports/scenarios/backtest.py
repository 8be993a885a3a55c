"""Each close's value at risk, against the P&L that the next close stored."""

from collections.abc import Callable
from typing import Any

from persistence.queries.close_queries import Close
from persistence.queries.trade_queries import Selection
from products.core.errors import RefusedError
from reporting.report import Column, Report, columns
from reporting.reports.closed import closes_between, selected_marks
from reporting.reports.risk.positions import CloseInputs
from reporting.reports.scenarios.holdings import Holdings
from reporting.reports.scenarios.value_at_risk import measure
from reporting.reports.scenarios.var_settings import VarSettings
from valuation.pnl.attribution import MARKET_BUCKETS
from valuation.scenarios.losses import kupiec

USUAL_CLOSES = 250
_SIGNIFICANCE = 0.05
_LONGEST_WEEKEND_DAYS = 5


def _stored_pnl(inputs: CloseInputs, close: Close, selection: Selection) -> tuple[float, float]:
    """From the market's moves alone, and in all."""
    market = total = 0.0
    for marks, _ in selected_marks(inputs.view, close, selection):
        market += sum(float(marks[bucket].sum()) for bucket in MARKET_BUCKETS)
        total += float(marks["total"].sum())
    return market, total


def backtest_report(
    inputs: CloseInputs,
    holdings_at: Callable[[Close], Holdings],
    selection: Selection,
    first: int | None,
    day: int | None,
    settings: VarSettings,
) -> Report:
    closes = closes_between(inputs.closes, first or 0, day)
    pairs = [(previous, close) for close in closes if (previous := inputs.closes.before(close.day))]
    pairs = pairs if first else pairs[-USUAL_CLOSES:]
    daily = [(previous, close) for previous, close in pairs if close.day - previous.day <= _LONGEST_WEEKEND_DAYS]
    if not daily:
        raise RefusedError("a backtest needs closes on consecutive days. Run 'swapbook eod --from FIRST'.")
    rows, exceptions, notes = list[tuple[Any, ...]](), 0, dict[str, None]()
    for count, (previous, close) in enumerate(daily, 1):
        holdings = holdings_at(previous)
        try:
            measured = measure(holdings, settings, "all")
        except RefusedError as error:
            raise RefusedError(*(f"{problem} Or start later, with --from." for problem in error.problems)) from None
        var, (market, total) = float(measured.alone.var[-1]), _stored_pnl(inputs, close, selection)
        exceptions += (is_exception := round(-market, 2) > round(var, 2))
        amounts = (round(amount, 6) + 0.0 for amount in (var, market, total))
        tally = exceptions, round(count * (1 - settings.confidence), 6), *kupiec(exceptions, count, settings.confidence)
        terms = settings.method, settings.confidence, 1, len(measured.history), settings.rule
        rows.append((close.date, *amounts, int(is_exception), *tally, *terms))
        notes |= dict.fromkeys(f"{previous.date}: {note}" for note in holdings.notes())
    expected, _, chance = rows[-1][6:9]
    verdict = "rejects" if chance < _SIGNIFICANCE else "does not reject"
    summary = (
        f"Exceptions: {exceptions:,} in {len(rows):,} days, where {expected:g} are expected. "
        f"Kupiec's test {verdict} the VaR at {_SIGNIFICANCE:.0%} (p = {chance:.3f})."
    )
    skipped = [f"{len(pairs) - len(daily):,} closes that follow a gap are left out."] * (len(daily) < len(pairs))
    layout = [
        Column("date", "date"),
        *columns("value", "var market_pnl total_pnl"),
        *columns("integer", "is_exception exceptions"),
        *columns("number", "expected_exceptions kupiec_ratio p_value", detail=True),
        Column("method", is_detail=True),
        Column("confidence", "number", is_detail=True),
        *columns("integer", "horizon_days window_days", detail=True),
        Column("quantile_rule", is_detail=True),
    ]
    longest = max(row[-2] for row in rows)
    title = (
        f"Backtest of {settings.confidence * 100:g}% one-day VaR, in {inputs.view.base_currency}\n"
        f"Method {settings.method}, quantile rule {settings.rule}, on up to {longest:,} daily moves"
    )
    is_too_low = chance < _SIGNIFICANCE and exceptions > expected
    return Report(title, layout, rows, [summary, *skipped, *notes], needs_attention=is_too_low)
