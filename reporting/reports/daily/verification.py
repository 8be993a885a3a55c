"""The verification report: each mark of a close beside the value that a second source of quotes gives."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import fsum, isnan

from marketdata.quotes.tenors import years_to
from marketdata.snapshot import Quotes
from operations.reconciliation.differences import Thresholds
from operations.verification.items import thresholds_of
from operations.verification.revaluation import Revaluation, VerifiedMark
from operations.verification.sources import source_name, sources_on, stored_source_quotes
from persistence.journal.view import View
from persistence.queries.close_queries import Close
from products.core.errors import RefusedError, suggestion
from reporting.cells import value_cell
from reporting.inputs.closes import Holder, selected_marks
from reporting.inputs.request import ReportRequest
from reporting.options.daily import VerificationOptions
from reporting.report import Column, Report, Row, columns
from reporting.reports.daily.headings import close_title
from reporting.wording import SEE_EXCEPTIONS, counted, some_of

_LAYOUT = (
    Column("trade_id"),
    *columns("value", "pv other_pv difference", "by_currency"),
    Column("difference_bp", "value"),
    Column("currency"),
    Column("difference_base", "value", "all"),
    Column("dv01", "value", is_detail=True),
    *columns("text", "result coverage own_curves"),
    *columns("text", "counterparty book", detail=True),
)


def run(request: ReportRequest, options: VerificationOptions) -> Report:
    view = request.view
    close = request.close
    sources = sources_on(view, close.day)
    source = source_name(options.source) if options.source else _only_source(sources, close)
    if source not in sources:
        title = close_title("Price verification at", close, view.base_currency)
        return Report(title, _LAYOUT, [], [_why_none(view, source, close)])

    thresholds = thresholds_of(view)
    revaluation = Revaluation(view, sources[source])
    verified: list[VerifiedMark] = []
    holders: dict[str, Holder] = {}
    for marks, own_holders in selected_marks(view, close, request.selection):
        verified += revaluation.of(marks)
        holders.update(zip(marks.trade_id, own_holders, strict=True))
    rows = [(*_cells(each, thresholds), *holders[each.difference.trade_id]) for each in verified]
    notes = [
        *_total_notes(verified, view.base_currency, thresholds),
        *_curve_notes(verified, source, sources[source], revaluation, close),
        *_unverified_notes(verified, source),
    ]
    title = close_title(f"Price verification against {source} at", close, view.base_currency)
    layout: Sequence[Column] = _LAYOUT
    if any(isnan(each.difference.amount) for each in verified):  # a total over all currencies would be an empty row
        layout = [column._replace(total="by_currency") if column.total else column for column in layout]
    return Report(title, layout, rows, notes).hiding_empty("own_curves")


def _only_source(sources: Mapping[str, object], close: Close) -> str:
    """Empty if there is none."""
    if len(sources) > 1:
        raise RefusedError(f"is needed, since {close.date} has several: {some_of(list(sources))}.", field="source")
    return next(iter(sources), "")


def _why_none(view: View, source: str, close: Close) -> str:
    """A misspelt source is refused, so that it does not pass for one that has sent nothing."""
    latest = {body["source_name"]: body["date"] for body in stored_source_quotes(view)}
    if source and source not in latest:
        raise RefusedError(f"{source[:60]!r} has no quotes at all. {suggestion(source, latest)}", field="source")
    last = latest.get(source) or max(latest.values(), default=None)
    lack = f"{source} has no quotes" if source else "no second source has quotes"
    seen = f" The latest are for {last}." if last else ""
    return f"Nothing is verified: {lack} for {close.date}.{seen} Load them with `load_quotes(source=NAME)`."


def _cells(verified: VerifiedMark, thresholds: Thresholds) -> Row:
    difference = verified.difference
    result = "unverified" if isnan(difference.amount) else "large" if difference.is_large(thresholds) else "within"
    return (
        difference.trade_id,
        *map(value_cell, (difference.ours, difference.other, difference.amount, difference.basis_points)),
        difference.currency,
        value_cell(difference.amount_base),
        value_cell(difference.dv01),
        result,
        verified.coverage,
        " ".join(verified.own_curves) or None,
    )


def _total_notes(verified: Sequence[VerifiedMark], base: str, thresholds: Thresholds) -> Iterator[str]:
    """A table has no total where a cell is missing, so this gives that of the trades that have one."""
    compared = [each.difference for each in verified if not isnan(each.difference.amount)]
    if compared:
        total = round(fsum(difference.amount_base for difference in compared), 2) + 0
        large = sum(difference.is_large(thresholds) for difference in compared)
        yield (
            f"Verified: {len(compared):,} of {counted(len(verified), 'trade')}, with a total difference of "
            f"{base} {total:,.2f}. Large differences: {large:,}."
        )


def _curve_notes(
    verified: Sequence[VerifiedMark], source: str, quotes: Mapping[str, Quotes], revaluation: Revaluation, close: Close
) -> Iterator[str]:
    """On the curves that the chosen trades are valued from."""
    if lacking := sorted({curve for each in verified for curve in each.own_curves} - quotes.keys()):
        yield f"{source} has no quotes of {some_of(lacking)}. Ours were used for those, and are not verified."
    own = revaluation.own_quotes(close)
    for curve in sorted({curve for each in verified for curve in each.source_curves} & own.keys()):
        if tenors := revaluation.borrowed(close).get(curve):
            yield f"{source} has no {some_of(tenors)} of {curve}. Ours were used for those, and are not verified."
        theirs, ours = (max(years_to(tenor, close.day) for tenor in each[curve].values) for each in (quotes, own))
        if 0 < theirs < ours:
            yield f"{curve} is shorter from {source} than ours. Beyond its last quote it is extrapolated."


def _unverified_notes(verified: Sequence[VerifiedMark], source: str) -> Iterator[str]:
    counts = Counter(each.coverage for each in verified)
    if counts["none"]:
        yield f"Not verified, since {source} has none of their curves: {counted(counts['none'], 'trade')}."
    if counts["blocked"]:
        yield f"Not verified, since the close blocked them: {counted(counts['blocked'], 'trade')}. {SEE_EXCEPTIONS}"
    for problem, count in Counter(each.problem for each in verified if each.coverage == "failed").most_common():
        # Only the cause: the remedy that follows it is for our own quotes.
        cause = f" ({problem.partition('. ')[0].rstrip('.')})" if problem else ""
        yield (
            f"Not verified, since the quotes of {source} give no value{cause}: {counted(count, 'trade')}. "
            f"Mend them with `load_quotes(source={source!r}, correct=True)`."
        )
