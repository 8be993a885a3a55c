"""The options of the reports on trades, on what a close stored, and on what waits to be done."""

from collections.abc import Iterator

from products.core.errors import Problem
from reporting.options.kinds import Choice, Day, Name, Names, Switch, Text, WholeNumber
from reporting.options.model import ReportOptions


class TradesOptions(ReportOptions):
    REPORT = "trades"
    SUMMARY = "Every trade and its status"


_GROUPS = ("trade", "book", "counterparty", "currency", "product")


class MarksOptions(ReportOptions):
    REPORT = "marks"
    SUMMARY = "PV and accrued interest, as a close stored them"

    by = Choice("A row for each", _GROUPS, default=None)


class PnlOptions(ReportOptions):
    REPORT = "pnl"
    SUMMARY = "P&L by trade and cause, for a day or from a date"

    from_date = Day("The first day", "FIRST")
    predicted = Switch("From deltas, beside full revaluation")
    by = Choice("A row for each", _GROUPS, default=None)

    def clashes(self) -> Iterator[Problem]:
        if self.predicted and self.by not in (None, "trade", "book"):
            yield Problem("with `predicted=True`, must be trade or book.", "by")


class VerificationOptions(ReportOptions):
    REPORT = "verification"
    SUMMARY = "Marks beside the values from a second source of quotes"

    source = Name("The second source, if the day has several", default=None)


class TakeOnOptions(ReportOptions):
    REPORT = "take-on"
    SUMMARY = "Opening values of trades that were taken on, beside ours"


class FiguresOptions(ReportOptions):
    REPORT = "figures"
    SUMMARY = "Each product's own results"


class EventsOptions(ReportOptions):
    REPORT = "events"
    SUMMARY = "What has happened to trades"

    from_date = Day("The first day", "FIRST")


class DiaryOptions(ReportOptions):
    REPORT = "diary"
    SUMMARY = "Events to come"

    days = WholeNumber("Days ahead", default=30, most=36_600)


class ExceptionsOptions(ReportOptions):
    REPORT = "exceptions"
    SUMMARY = "Open problems, and what to do about them"


class ApprovalsOptions(ReportOptions):
    REPORT = "approvals"
    SUMMARY = "Changes that wait for a second user"
    FILTERS = ()


class QueueOptions(ReportOptions):
    REPORT = "queue"
    SUMMARY = "All that needs a person, until it is mended or acknowledged"

    kind = Names("Only items of this kind, such as overdue_payment")
    item = Text("List the members of this group", default=None, placeholder="ID")
    acknowledged = Switch("Also those that were acknowledged, with who and why")


class ControlsOptions(ReportOptions):
    REPORT = "controls"
    SUMMARY = "The thresholds and switches of the checks"
    FILTERS = ()


class SignOffsOptions(ReportOptions):
    REPORT = "sign-offs"
    SUMMARY = "Sign-offs, reopenings and withdrawn closes"
    FILTERS = ()
