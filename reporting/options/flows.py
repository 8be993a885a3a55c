"""The options of the reports on cash."""

from reporting.options.kinds import Choice, Day, Switch
from reporting.options.model import ReportOptions


class CashflowsOptions(ReportOptions):
    REPORT = "cashflows"
    SUMMARY = "Every flow, past and future"


class LadderOptions(ReportOptions):
    REPORT = "ladder"
    SUMMARY = "Cash to come, by currency and bucket"

    buckets = Choice("The buckets", ("daily", "standard"), default="standard")
    in_base = Switch("Add base equivalents at spot")


class PaymentsOptions(ReportOptions):
    REPORT = "payments"
    SUMMARY = "Net payments and their statuses"

    from_date = Day("The first day", "FIRST")
