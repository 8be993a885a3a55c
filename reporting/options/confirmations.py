"""The options of the reports on confirmations and notes, and of reset notices."""

from reporting.options.kinds import Day, Switch
from reporting.options.model import ReportOptions


class ConfirmationsOptions(ReportOptions):
    REPORT = "confirmations"
    SUMMARY = "Where each trade's confirmation stands, and its age"

    only_open = Switch("Leave out those that are confirmed")


class NotesOptions(ReportOptions):
    REPORT = "notes"
    SUMMARY = "What people have noted on trades"


class ResetNoticeOptions(ReportOptions):
    REPORT = "reset-notice"
    SUMMARY = "How a period's rate was set, and who pays what"

    period = Day("Any day in the period. Default: the one that was reset last")
