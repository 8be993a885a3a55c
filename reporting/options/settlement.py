"""The options of the reports on paying."""

from reporting.options.kinds import Day
from reporting.options.model import ReportOptions


class AccountsOptions(ReportOptions):
    REPORT = "accounts"
    SUMMARY = "Settlement instructions"
    FILTERS = ("counterparty",)


class PaymentFilesOptions(ReportOptions):
    REPORT = "payment-files"
    SUMMARY = "The payment files that have been released"
    FILTERS = ("trade", "counterparty")

    from_date = Day("The first day", "FIRST")


class BankTransfersOptions(ReportOptions):
    REPORT = "bank-transfers"
    SUMMARY = "What payment files have sent, and the bank's answers"
    FILTERS = ("trade", "counterparty")

    from_date = Day("The first day", "FIRST")
