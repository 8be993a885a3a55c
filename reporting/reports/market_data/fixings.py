"""The fixings report: each stored fixing, with its source and any correction."""

from marketdata.files.fixing_files import stored_name
from persistence.queries.market_revisions import fixing_revisions, origins
from products.core.dates.days import iso
from reporting.inputs.request import ReportRequest
from reporting.options.market_data import FixingsOptions
from reporting.report import Column, Report, Row
from reporting.reports.market_data.corrections import (
    CORRECTION_COLUMNS,
    EARLIEST,
    LATEST,
    dated_report,
    first_date,
    revised,
)

_LAYOUT = (Column("date", "date"), Column("index"), Column("value", "number"), Column("source"), *CORRECTION_COLUMNS)


def run(request: ReportRequest, options: FixingsOptions) -> Report:
    view = request.view
    indices = [stored_name(index, view.reference) for index in options.index]
    last = LATEST if request.day is None else iso(request.day)
    first = first_date(options.from_date, last, EARLIEST)
    listed = revised(fixing_revisions(view, first, last, indices), options.corrections)
    listed.sort(key=lambda each: (each.new.date, each.new.name, each.new.sequence))
    origin_of = origins(view, (each.new.sequence for each in listed))
    rows: list[Row] = []
    for each in listed:
        origin = origin_of[each.new.sequence]
        rows.append((each.new.date, each.new.name, each.new.value, origin.source, *each.correction_cells(origin)))
    return dated_report("Corrected fixings" if options.corrections else "Fixings", first, last, _LAYOUT, rows)
