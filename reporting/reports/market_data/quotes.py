"""The quotes report: each stored quote, its move since the curve's previous quotes, and any correction."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from persistence.journal.view import View
from persistence.queries.market_revisions import Revision, last_quoted_before, origins, quote_revisions
from products.core.dates.days import day_of, iso
from products.core.errors import RefusedError
from products.core.notation import decimal_of
from reporting.inputs.request import ReportRequest
from reporting.options.market_data import QuotesOptions
from reporting.report import Column, Report, Row, columns
from reporting.reports.market_data.corrections import (
    CORRECTION_COLUMNS,
    EARLIEST,
    LATEST,
    Revised,
    dated_report,
    first_date,
    revised,
)

_LAYOUT = (
    Column("date", "date"),
    *columns("text", "curve tenor"),
    *columns("number", "value previous change"),
    Column("source"),
    *CORRECTION_COLUMNS,
)
# An entry keeps only the row of its first quote, which would mislead beside the others.
_ROW = re.compile(r", (row|line) \d+$")
_CurveOnDate = tuple[str, str]


class _Span(NamedTuple):
    """The dates that are listed of some curves, or of all if none is named."""

    first: str
    last: str
    curves: list[str]


def run(request: ReportRequest, options: QuotesOptions) -> Report:
    view = request.view
    curves = [_curve_named(view, curve) for curve in options.curve]
    spans = _spans(request, options, curves)
    revisions: list[Revision] = []
    earlier: list[Revision] = []
    for span in spans:
        within = quote_revisions(view, *span)
        revisions += within
        earlier += _just_before(view, span.first, within)
    listed = sorted(revised(revisions, options.corrections), key=_in_curve_order)
    previous = _previous_quotes([*earlier, *revisions])
    origin_of = origins(view, (each.new.sequence for each in listed))
    rows: list[Row] = []
    for each in listed:
        date, name, tenor, value, sequence = each.new
        before = previous.get((name, date), {}).get(tenor)
        change = None if value is None or before is None else float(decimal_of(value) - decimal_of(before))
        origin = origin_of[sequence]
        source = _ROW.sub("", origin.source)
        rows.append((date, name, tenor, value, before, change, source, *each.correction_cells(origin)))
    if len({span.last for span in spans}) > 1:
        return dated_report("Latest quotes of each curve", EARLIEST, LATEST, _LAYOUT, rows)
    first, last, _ = spans[0]
    return dated_report("Corrected quotes" if options.corrections else "Quotes", first, last, _LAYOUT, rows)


def _spans(request: ReportRequest, options: QuotesOptions, curves: list[str]) -> list[_Span]:
    """With no dates, each curve that is named has its own last day. With none named, that is the last of any."""
    if request.day is None and options.from_date is None and not options.corrections:
        groups = [[curve] for curve in sorted(set(curves))] or [[]]
        days = ((last_quoted_before(request.view, LATEST, group), group) for group in groups)
        return [_Span(day, day, group) for day, group in days if day] or [_Span(EARLIEST, LATEST, curves)]
    last = LATEST if request.day is None else iso(request.day)
    return [_Span(first_date(options.from_date, last, EARLIEST if last == LATEST else last), last, curves)]


def _curve_named(view: View, text: str) -> str:
    try:
        return find_curve(text, view.reference)[0]
    except ValueError as error:
        raise RefusedError(str(error), field="curve") from None


def _in_curve_order(each: Revised) -> tuple[str, str, float, str, int]:
    new = each.new
    return new.date, new.name, years_to(new.tenor, day_of(new.date)), new.tenor, new.sequence


def _just_before(view: View, first: str, revisions: Iterable[Revision]) -> Iterable[Revision]:
    """For each of those curves, the revisions of its last date before `first`."""
    for curve in sorted({revision.name for revision in revisions}):
        if date := last_quoted_before(view, first, [curve]):
            yield from quote_revisions(view, date, date, [curve])


def _previous_quotes(revisions: Iterable[Revision]) -> dict[_CurveOnDate, dict[str, float | None]]:
    """For a curve on a date, its quotes of the date before on which it had any, by tenor and as corrected."""
    standing: dict[_CurveOnDate, dict[str, float | None]] = {}
    for revision in revisions:
        standing.setdefault((revision.name, revision.date), {})[revision.tenor] = revision.value
    return {later: standing[earlier] for earlier, later in pairwise(sorted(standing)) if earlier[0] == later[0]}
