"""The reports by name, and the options that each takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

from booking.new.submission import Submission
from lifecycle.payments.outlook import Outlook
from lifecycle.payments.settlement import settlement_outlook
from lifecycle.workers.slices import Workers
from persistence.journal.view import View
from persistence.queries.close_queries import Close
from persistence.queries.trade_queries import Selection
from products.core.errors import RefusedError, suggestion
from products.core.fields import as_word
from reporting.report import Report
from reporting.reports.approvals import approvals_report
from reporting.reports.cash import cashflows_report, ladder_report, payments_report
from reporting.reports.closed import close_on, exceptions_report, marks_report, pnl_report
from reporting.reports.figures import figures_report
from reporting.reports.journal import events_report
from reporting.reports.risk.curves import curves_report
from reporting.reports.risk.models import models_report
from reporting.reports.risk.positions import CloseInputs
from reporting.reports.risk.predicted import predicted_report
from reporting.reports.risk.sensitivities import risk_report
from reporting.reports.scenarios.backtest import backtest_report
from reporting.reports.scenarios.components import components_report
from reporting.reports.scenarios.exposure import exposure_report
from reporting.reports.scenarios.exposure_settings import ExposureSettings
from reporting.reports.scenarios.hedges import HedgeRequest, hedges_report
from reporting.reports.scenarios.holdings import Holdings, owner_column
from reporting.reports.scenarios.stress import Shocks, stress_report
from reporting.reports.scenarios.value_at_risk import var_report
from reporting.reports.scenarios.var_settings import VarSettings
from reporting.reports.trades import diary_report, trades_report
from valuation.market.market import Market

DEFAULT_DIARY_DAYS = 30


@dataclass(frozen=True, kw_only=True)
class Options:
    """Those that only some reports take. None: not given."""

    from_date: int | None = None
    buckets: str | None = None
    days: int | None = None
    in_base: bool | None = None
    by: str | None = None
    measure: str | None = None
    predicted: bool | None = None
    curve: str | None = None
    method: str | None = None
    confidence: float | None = None
    horizon: int | None = None
    window: int | None = None
    window_end: int | None = None
    stressed: bool | None = None
    decay: float | None = None
    simulations: int | None = None
    quantile: str | None = None
    tail: str | None = None
    scenarios: Shocks | None = None
    replay: Sequence[tuple[int, int]] | None = None
    follow: bool | None = None
    workers: int | None = None
    cluster: str | None = None
    instruments: Sequence[Submission] | None = None
    objective: str | None = None
    residuals: bool | None = None
    with_counterparty: str | None = None
    profile: bool | None = None
    current: bool | None = None
    rate_volatility: float | None = None
    fx_volatility: float | None = None
    spread_volatility: float | None = None


@dataclass(frozen=True)
class Request:
    view: View
    selection: Selection
    day: int | None
    options: Options
    progress: Callable[[str], None] = lambda message: None
    workers: Callable[[], Workers | None] = lambda: None  # started when they are first asked for

    @cached_property
    def inputs(self) -> CloseInputs:
        return CloseInputs(self.view)

    @property
    def by(self) -> str:
        return self.options.by or "book"

    def holdings(self, close: Close | None = None) -> Holdings:
        """By default, of the close that is asked about."""
        owner_column(self.by)
        close = close or close_on(self.inputs.closes, self.day)
        return Holdings(self.inputs, close, self.selection, self.by, self.progress, self.workers())

    @property
    def outlook(self) -> Outlook:
        return Outlook(self.view, self.selection, self.day)


def _payments(request: Request) -> Report:
    outlook = settlement_outlook(request.view, request.selection) if request.day is None else request.outlook
    return payments_report(outlook, request.options.from_date)


def _pnl(request: Request) -> Report:
    options, scope = request.options, (request.view, request.selection, request.day)
    if options.by and not options.predicted:
        raise RefusedError("the pnl report takes --by only with --predicted. Leave it out.")
    return (
        predicted_report(*scope, options.from_date, options.by)
        if options.predicted
        else pnl_report(*scope, options.from_date)
    )


def _risk(request: Request) -> Report:
    options = request.options
    return risk_report(
        request.view, request.selection, request.day, options.by, options.measure or "delta", options.days
    )


def _unfiltered(name: str, request: Request) -> Request:
    if request.selection != Selection():
        raise RefusedError(f"the {name} report is not about trades. Leave out --trade, --book and --counterparty.")
    return request


def _market(name: str, request: Request) -> Market:
    return _unfiltered(name, request).outlook.market


def _var(request: Request) -> Report:
    settings = VarSettings.of(request.options)
    return var_report(request.holdings(), settings, request.by)


def _backtest(request: Request) -> Report:
    settings, days = VarSettings.of(request.options), (request.options.from_date, request.day)
    return backtest_report(request.inputs, request.holdings, request.selection, *days, settings)


def _stress(request: Request) -> Report:
    options = request.options
    window = VarSettings.of(replace(options, method="delta")).window
    return stress_report(
        request.holdings(), request.by, options.scenarios, options.replay or (), bool(options.follow), window
    )


def _hedges(request: Request) -> Report:
    options = request.options
    asked = HedgeRequest(
        method=str(as_word(options.method or "delta")),
        objective=options.objective,
        instruments=options.instruments,
        counterparty=options.with_counterparty or "TBA",
        book=request.selection.book or "HEDGES",
        residuals=bool(options.residuals),
        var=VarSettings.of(replace(options, method="delta")),
    )
    asked.check()
    return hedges_report(request.holdings(), asked)


def _components(request: Request) -> Report:
    settings = VarSettings.of(replace(request.options, method="delta"))
    return components_report(request.view, _market("components", request), request.options.curve, settings)


def _exposure(request: Request) -> Report:
    settings = ExposureSettings.of(request.options)
    return exposure_report(request.inputs, request.selection, request.day, settings, request.progress, request.workers)


_SCALE_OUT = ("workers", "cluster")
_OF_ONE_DAY_VAR = ("method", "confidence", "window", "decay", "simulations", "quantile", "tail", *_SCALE_OUT)
REPORTS: dict[str, tuple[Callable[[Request], Report], tuple[str, ...]]] = {
    "trades": (lambda r: trades_report(r.outlook), ()),
    "cashflows": (lambda r: cashflows_report(r.outlook), ()),
    "marks": (lambda r: marks_report(r.view, r.selection, r.day), ()),
    "pnl": (_pnl, ("from_date", "predicted", "by")),
    "risk": (_risk, ("by", "measure", "days")),
    "curves": (lambda r: curves_report(_market("curves", r), r.options.curve, r.options.days), ("curve", "days")),
    "models": (lambda r: models_report(_market("models", r), r.options.curve), ("curve",)),
    "figures": (lambda r: figures_report(r.outlook), ()),
    "var": (_var, (*_OF_ONE_DAY_VAR, "by", "horizon", "window_end", "stressed")),
    "backtest": (_backtest, (*_OF_ONE_DAY_VAR, "from_date")),
    "stress": (_stress, ("by", "scenarios", "replay", "follow", "window", *_SCALE_OUT)),
    "hedges": (
        _hedges,
        ("method", "instruments", "objective", "residuals", "with_counterparty", "confidence", "window"),
    ),
    "exposure": (_exposure, (*(field.name for field in fields(ExposureSettings)), *_SCALE_OUT)),
    "components": (_components, ("curve", "window")),
    "ladder": (
        lambda r: ladder_report(r.outlook, r.options.buckets or "standard", bool(r.options.in_base)),
        ("buckets", "in_base"),
    ),
    "payments": (_payments, ("from_date",)),
    "events": (lambda r: events_report(r.view, r.selection, r.day, r.options.from_date), ("from_date",)),
    "diary": (
        lambda r: diary_report(r.outlook, DEFAULT_DIARY_DAYS if r.options.days is None else r.options.days),
        ("days",),
    ),
    "exceptions": (lambda r: exceptions_report(r.view, r.selection, r.day), ()),
    "approvals": (lambda r: approvals_report(_unfiltered("approvals", r).view, include_decided=False), ()),
}


def run_report(name: str, request: Request) -> Report:
    if name == "pack":
        raise RefusedError("the pack is a file of many tables. Write it with report_pack(FILE).")
    if name not in REPORTS:
        raise RefusedError(f"{name[:60]!r} is not a report. {suggestion(name, [*REPORTS, 'pack'])}")
    build, takes = REPORTS[name]
    for option in fields(Options):
        if getattr(request.options, option.name) is not None and option.name not in takes:
            flag = option.name.removesuffix("_date").removesuffix("_counterparty").replace("_", "-")
            raise RefusedError(f"the {name} report does not take --{flag}. Leave it out.")
    request.selection.check(request.view)
    return build(request)
