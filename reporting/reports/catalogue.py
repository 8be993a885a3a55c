"""The catalogue of reports: each one's options model, and the function that makes it."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

from products.core.errors import RefusedError, suggestion
from reporting.inputs.request import ReportRequest
from reporting.options.adoption import CorrectionsOptions
from reporting.options.collateral import (
    AnnexesOptions,
    ClearedMarginOptions,
    CollateralInterestOptions,
    CollateralOptions,
    CollateralTransfersOptions,
    InitialMarginOptions,
    MarginCallsOptions,
    MarginOptions,
)
from reporting.options.confirmations import ConfirmationsOptions, NotesOptions, ResetNoticeOptions
from reporting.options.counterparty import ExposureOptions
from reporting.options.daily import (
    ApprovalsOptions,
    ControlsOptions,
    DiaryOptions,
    EventsOptions,
    ExceptionsOptions,
    FiguresOptions,
    MarksOptions,
    PnlOptions,
    QueueOptions,
    SignOffsOptions,
    TakeOnOptions,
    TradesOptions,
    VerificationOptions,
)
from reporting.options.flows import CashflowsOptions, LadderOptions, PaymentsOptions
from reporting.options.ledger import (
    BalancesOptions,
    IncomeOptions,
    LedgerAccountsOptions,
    LedgerExportsOptions,
    PostingsOptions,
    RollForwardOptions,
)
from reporting.options.limits import LimitsOptions
from reporting.options.market_data import FixingsOptions, MissingFixingsOptions, QuotesOptions
from reporting.options.model import ReportOptions
from reporting.options.risk import CurvesOptions, ModelsOptions, RiskOptions
from reporting.options.scenarios import BacktestOptions, ComponentsOptions, HedgesOptions, StressOptions, VarOptions
from reporting.options.settlement import AccountsOptions, BankTransfersOptions, PaymentFilesOptions
from reporting.report import Report
from reporting.reports.daily.sign_offs import sign_off_notes


class ReportDefinition(NamedTuple):
    options: type[ReportOptions]
    run: Callable[[ReportRequest, Any], Report]  # takes an instance of `options`


@dataclass(frozen=True)
class Maker:
    """The function that makes a report. It is imported when it is first called, so no report waits for the others."""

    module: str  # within this folder
    function: str

    def load(self) -> Callable[[ReportRequest, Any], Report]:
        module = import_module(f".{self.module}", __package__)
        function: Callable[[ReportRequest, Any], Report] = getattr(module, self.function)
        return function

    def __call__(self, request: ReportRequest, options: ReportOptions) -> Report:
        return self.load()(request, options)


def _report(options: type[ReportOptions], module: str, function: str = "run") -> tuple[str, ReportDefinition]:
    return options.REPORT, ReportDefinition(options, Maker(module, function))


# In the order in which users are offered them.
REPORTS = dict(
    [
        _report(TradesOptions, "daily.trades"),
        _report(MarksOptions, "daily.marks"),
        _report(PnlOptions, "daily.pnl"),
        _report(VerificationOptions, "daily.verification"),
        _report(TakeOnOptions, "daily.take_on"),
        _report(RiskOptions, "risk.sensitivities"),
        _report(CashflowsOptions, "flows.cashflows"),
        _report(LadderOptions, "flows.ladder"),
        _report(PaymentsOptions, "flows.payments"),
        _report(AccountsOptions, "flows.settlement", "accounts"),
        _report(PaymentFilesOptions, "flows.settlement", "payment_files"),
        _report(BankTransfersOptions, "flows.settlement", "bank_transfers"),
        _report(DiaryOptions, "daily.diary"),
        _report(QueueOptions, "daily.queue"),
        _report(ExceptionsOptions, "daily.exceptions"),
        _report(ApprovalsOptions, "daily.approvals"),
        _report(ControlsOptions, "daily.controls"),
        _report(SignOffsOptions, "daily.sign_offs"),
        _report(CorrectionsOptions, "daily.corrections"),
        _report(ConfirmationsOptions, "confirmations.statuses"),
        _report(NotesOptions, "confirmations.notes"),
        _report(ResetNoticeOptions, "confirmations.reset_notice"),
        _report(EventsOptions, "daily.events"),
        _report(QuotesOptions, "market_data.quotes"),
        _report(FixingsOptions, "market_data.fixings"),
        _report(MissingFixingsOptions, "market_data.missing_fixings"),
        _report(CurvesOptions, "risk.curves"),
        _report(ModelsOptions, "risk.models"),
        _report(FiguresOptions, "daily.figures"),
        _report(VarOptions, "scenarios.value_at_risk"),
        _report(BacktestOptions, "scenarios.backtest"),
        _report(StressOptions, "scenarios.stress"),
        _report(HedgesOptions, "scenarios.hedges"),
        _report(ExposureOptions, "counterparty.exposure"),
        _report(LimitsOptions, "counterparty.limits"),
        _report(MarginOptions, "collateral.margin"),
        _report(MarginCallsOptions, "collateral.sent_calls"),
        _report(CollateralOptions, "collateral.balances", "holdings"),
        _report(CollateralTransfersOptions, "collateral.balances", "transfers"),
        _report(CollateralInterestOptions, "collateral.interest", "statement"),
        _report(ClearedMarginOptions, "collateral.interest", "cleared"),
        _report(InitialMarginOptions, "collateral.initial_margin"),
        _report(AnnexesOptions, "collateral.annexes"),
        _report(PostingsOptions, "ledger.postings"),
        _report(BalancesOptions, "ledger.postings", "balances"),
        _report(RollForwardOptions, "ledger.roll_forward"),
        _report(IncomeOptions, "ledger.income"),
        _report(LedgerExportsOptions, "ledger.exports"),
        _report(LedgerAccountsOptions, "ledger.exports", "accounts"),
        _report(ComponentsOptions, "scenarios.components"),
    ]
)
# Each of these is of one close, and says whether that is signed off.
_OF_A_CLOSE = (MarksOptions, PnlOptions, RiskOptions, VarOptions, StressOptions, HedgesOptions, ExposureOptions)


def options_model(name: str) -> type[ReportOptions]:
    """The options model of the report that a user has named."""
    if name == "pack":
        raise RefusedError("the pack is a file of many tables. Write it with `report_pack(FILE)`.")
    if name not in REPORTS:
        raise RefusedError(f"{name[:60]!r} is not a report. {suggestion(name, [*REPORTS, 'pack'])}")
    return REPORTS[name].options


def run_report(request: ReportRequest, options: ReportOptions) -> Report:
    """Makes the report that these are the options of."""
    request.selection.check(request.view)
    if not options.FILTERS:
        request.refuse_selection(options.REPORT)
    report = REPORTS[options.REPORT].run(request, options)
    if isinstance(options, _OF_A_CLOSE):
        return report.noting(*sign_off_notes(request.view, request.close))
    return report
