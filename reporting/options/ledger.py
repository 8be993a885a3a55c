"""The options of the ledger's reports."""

from reporting.options.kinds import Choice, Day, Switch
from reporting.options.model import ReportOptions


class PostingsOptions(ReportOptions):
    REPORT = "postings"
    SUMMARY = "Double-entry postings, for a day or from a date"

    from_date = Day("The first day", "FIRST")
    by = Choice("An entry for each", ("trade", "counterparty", "book", "total"), default="trade")
    per = Choice("Entries for each", ("day", "month", "period"), default="day")


class BalancesOptions(ReportOptions):
    REPORT = "balances"
    SUMMARY = "The trial balance"


class RollForwardOptions(ReportOptions):
    REPORT = "roll-forward"
    SUMMARY = "Fair value, from the start of the month or from a date"

    from_date = Day("The first day, if not that of the month", "FIRST")
    by = Choice("A row for each", ("book", "counterparty", "currency", "trade"), default="book")


class IncomeOptions(ReportOptions):
    REPORT = "income"
    SUMMARY = "Income by account, for the month and the year to date"

    working = Switch("From the closes' P&L to the ledger's income")


class LedgerExportsOptions(ReportOptions):
    REPORT = "ledger-exports"
    SUMMARY = "The files of postings that have been exported"
    FILTERS = ()


class LedgerAccountsOptions(ReportOptions):
    REPORT = "ledger-accounts"
    SUMMARY = "The ledger's accounts, as the mapping names them"
    FILTERS = ()
