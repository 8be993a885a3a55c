"""The missing fixings report: a row for every fixing that a close would lack, in a form that can be loaded."""

from functools import cache

from lifecycle.close.missing_fixings import wanted_fixings
from lifecycle.payments.outlook import CashflowOutlook
from marketdata.files.fill_in_files import fixed_unit
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.market_queries import latest_quote_day
from persistence.queries.market_revisions import latest_take_on_day
from products.core.dates.days import day_of, iso
from reporting.inputs.request import ReportRequest
from reporting.options.market_data import MissingFixingsOptions
from reporting.report import Column, Report

_LAYOUT = (
    Column("date", "date"),
    Column("index"),
    Column("value", "number"),
    Column("unit"),
    Column("trades", "integer"),
    Column("trade_id"),
)
_HOW_TO_FILL_IN = (
    "Write this to a CSV file or a workbook, type in the values, and load it with `load_fixings(FILE)`. "
    "Write a rate like 4.31%, or put %, bp or decimal in its unit column."
)


def run(request: ReportRequest, options: MissingFixingsOptions) -> Report:
    view = request.view
    outlook = CashflowOutlook(view, request.selection, _day_reached(view) if request.day is None else request.day)
    unit_of = cache(lambda series: fixed_unit(series, view.reference))
    rows = [
        (iso(wanted.day), wanted.series, None, unit_of(wanted.series), wanted.trades, wanted.trade_id)
        for wanted in wanted_fixings(outlook)
    ]
    return Report(f"Fixings missing for {outlook.date}", _LAYOUT, rows, [_HOW_TO_FILL_IN] if rows else [])


def _day_reached(view: View) -> int:
    """The latest close, quotes or take-on; or else the journal's today, so that a past report never changes."""
    today = day_of(view.entry(view.known_at).recorded_at[:10])
    close = Closes(view).latest
    days = close.day if close else None, latest_quote_day(view, today + 1), latest_take_on_day(view)
    return max((day for day in days if day is not None), default=today)
