"""The options of the report on limits."""

from reporting.options.kinds import Switch
from reporting.options.model import ReportOptions


class LimitsOptions(ReportOptions):
    REPORT = "limits"
    SUMMARY = "Use against each limit"
    FILTERS = ("book", "counterparty")

    approved = Switch("List the approved counterparties instead")
