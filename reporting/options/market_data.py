"""The options of the reports on quotes and fixings."""

from reporting.options.kinds import Day, Names, Switch
from reporting.options.model import ReportOptions


class QuotesOptions(ReportOptions):
    REPORT = "quotes"
    SUMMARY = "Stored quotes, their moves and their corrections"
    FILTERS = ()

    from_date = Day("The first day", "FIRST")
    curve = Names("Only this curve")
    corrections = Switch("A row for each correction, and no others")


class FixingsOptions(ReportOptions):
    REPORT = "fixings"
    SUMMARY = "Stored fixings and their corrections"
    FILTERS = ()

    from_date = Day("The first day", "FIRST")
    index = Names("Only this index, pair or series")
    corrections = Switch("A row for each correction, and no others")


class MissingFixingsOptions(ReportOptions):
    REPORT = "missing-fixings"
    SUMMARY = "Every fixing that a close would lack, to fill in and load"
