"""The take-on report: each opening value beside our own value on that date."""

from collections.abc import Iterator, Sequence
from math import fsum, isnan

from lifecycle.market.markets import Markets
from operations.verification.take_on import TieOut, tie_outs
from persistence.queries.take_on_queries import taken_on_chunks
from products.core.dates.days import NEVER, iso
from reporting.cells import value_cell
from reporting.inputs.request import ReportRequest
from reporting.options.daily import TakeOnOptions
from reporting.report import Column, Report, Row, columns

_LAYOUT = (
    Column("trade_id"),
    Column("date", "date"),
    *columns("value", "opening_pv pv difference", "by_currency"),
    Column("currency"),
    Column("difference_base", "value", "all"),
    Column("difference_bp", "value"),
    *columns("text", "counterparty book", detail=True),
)


def run(request: ReportRequest, options: TakeOnOptions) -> Report:
    """Our value is worked out afresh, so it needs no close, and follows any correction of the terms."""
    view = request.view
    date = iso(NEVER if request.day is None else request.day)
    markets = Markets(view)
    tied: list[TieOut] = []
    for versions in taken_on_chunks(view, request.selection):
        held = (
            each for each in versions if each.first_date <= date and request.selection.holds(*each.held_after(date))
        )
        tied += tie_outs(markets, held)
    tied.sort(key=lambda tie_out: tie_out.version.trade_id)
    title = f"Opening values beside ours on the take-on date, base currency {view.base_currency}"
    layout: Sequence[Column] = _LAYOUT
    if any(isnan(values.amount_base) for _, values in tied):  # a total over all currencies would be an empty row
        layout = [column._replace(total="by_currency") if column.total else column for column in layout]
    return Report(title, layout, [_row(tie_out, date) for tie_out in tied], list(_notes(tied, view.base_currency)))


def _row(tie_out: TieOut, date: str) -> Row:
    version, values = tie_out
    return (
        version.trade_id,
        version.first_date,
        *map(value_cell, (values.other, values.ours, values.amount)),
        values.currency,
        value_cell(values.amount_base),
        value_cell(values.basis_points),
        *version.held_after(date),
    )


def _notes(tied: list[TieOut], base: str) -> Iterator[str]:
    if not tied:
        yield "No trade has been taken on. A running book comes in with `book()` and `take_on`."
    compared = [values.amount_base for _, values in tied if not isnan(values.amount_base)]
    if 0 < len(compared) < len(tied):  # a table has no total where a cell is missing
        total = round(fsum(compared), 2) + 0
        yield f"Compared: {len(compared):,} of {len(tied):,} trades, with a total difference of {base} {total:,.2f}."
    if count := sum(isnan(values.other) for _, values in tied):
        yield f"Trades with no opening_pv, which open at our own value: {count:,}."
    if dates := sorted(version.first_date for version, values in tied if isnan(values.ours)):
        yield (
            f"Trades that cannot be valued on their take-on date, and so are not tied out: {len(dates):,}. "
            f"Load the quotes for {', '.join(dict.fromkeys(dates))}, and see `report('missing-fixings')`."
        )
