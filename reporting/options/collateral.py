"""The options of the reports on collateral."""

from collections.abc import Iterator

from products.core.errors import Problem
from reporting.options.kinds import Day, Name, Switch
from reporting.options.model import ReportOptions


class AnnexOptions(ReportOptions):
    """For the reports that have rows for each credit support annex."""

    FILTERS = ("counterparty",)

    annex = Name("Only the annex of this name", default=None)


class MarginOptions(AnnexOptions):
    REPORT = "margin"
    SUMMARY = "The margin call under each annex"

    working = Switch("Each step of the calculation")
    by_trade = Switch("The marks behind each exposure")

    def clashes(self) -> Iterator[Problem]:
        if self.working and self.by_trade:
            yield Problem("does not go with `working=True`. Give one of them.", "by_trade")


class MarginCallsOptions(AnnexOptions):
    REPORT = "margin-calls"
    SUMMARY = "Calls as they were sent, and where each stands"

    from_date = Day("The first day", "FIRST")
    working = Switch("Each step of the calculation")


class CollateralOptions(AnnexOptions):
    REPORT = "collateral"
    SUMMARY = "Cash and securities that are held and posted"


class CollateralTransfersOptions(AnnexOptions):
    REPORT = "collateral-transfers"
    SUMMARY = "Transfers of collateral: settled, in transit and failed"

    from_date = Day("The first day", "FIRST")


class CollateralInterestOptions(AnnexOptions):
    REPORT = "collateral-interest"
    SUMMARY = "Interest on cash collateral"

    from_date = Day("The first day", "FIRST")
    working = Switch("Each step of the calculation")


class ClearedMarginOptions(AnnexOptions):
    REPORT = "cleared-margin"
    SUMMARY = "Variation margin and price alignment on cleared trades"


class InitialMarginOptions(ReportOptions):
    REPORT = "initial-margin"
    SUMMARY = "Initial margin by the regulators' schedule"
    FILTERS = ("counterparty",)

    by_trade = Switch("The notional and rate of each trade")


class AnnexesOptions(AnnexOptions):
    REPORT = "annexes"
    SUMMARY = "The terms of each credit support annex"
