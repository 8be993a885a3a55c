"""Reports and audit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from datetime import date as Date
from functools import cache
from os import PathLike
from pathlib import Path
from typing import IO, Any, Literal

from marketdata.files.scenario_files import read_shocks, shocks_of
from marketdata.tables.options import ReadOptions
from persistence.admin.verification import Verification, verify
from persistence.queries.trade_queries import Selection
from products.core.errors import RefusedError
from products.core.notation import parse_number, parse_rate
from reporting.output.writing import replacing
from reporting.report import Report
from reporting.reports.catalogue import Options, Request, run_report
from reporting.reports.journal import diff_report, history_report, log_report
from reporting.reports.lineage import lineage_report
from reporting.reports.scenarios.stress import Shocks
from swapbook.api.arguments import AmountLike, DateLike, File, KnownAt, day_from, flattened, name_from
from swapbook.api.base import Methods, as_frame
from swapbook.api.new_trades import Trades, submissions_from
from swapbook.scale_out.choice import workers_from


def _selection(trade: str | None, book: str | None, counterparty: str | None) -> Selection:
    return Selection(name_from(trade, "--trade"), name_from(book, "--book"), name_from(counterparty, "--counterparty"))


def _share(value: AmountLike | None, option: str) -> float | None:
    if value is None:
        return None
    text = str(value).strip()
    try:
        return float(parse_number(text.removesuffix("%")).scaleb(-2 * text.endswith("%")))
    except ValueError:
        raise RefusedError(f"{option}: {text[:60]!r} is not a number. Write it like 0.99 or 99%.") from None


def _volatility(value: AmountLike | None, option: str) -> float | None:
    try:
        return None if value is None else float(parse_rate(value))
    except ValueError as error:
        raise RefusedError(f"{option}: {error}") from None


def _period(text: str) -> tuple[int, int]:
    first, colon, last = str(text).partition(":")
    if not colon:
        raise RefusedError("--replay: give two dates with a colon between them, like 2025-04-02:2025-04-09.")
    return day_from(first, "--replay"), day_from(last, "--replay")


def _shocks(given: File | Iterable[Any], options: ReadOptions, warnings: list[str]) -> Shocks:
    if isinstance(given, str | PathLike):
        return read_shocks(Path(given), options, warnings)
    return shocks_of(
        (f"shock {number}", item, ()) if isinstance(item, Mapping) else (f"shock {number}", {}, ("is not a mapping.",))
        for number, item in enumerate(flattened([given]), 1)
    )


class ReportMethods(Methods):
    def _report(
        self,
        name: str,
        *,
        date: DateLike | None = None,
        known_at: KnownAt | None = None,
        book: str | None = None,
        counterparty: str | None = None,
        trade: str | None = None,
        from_date: DateLike | None = None,
        buckets: str | None = None,
        days: int | None = None,
        in_base: bool = False,
        by: str | None = None,
        measure: str | None = None,
        predicted: bool = False,
        curve: str | None = None,
        method: str | None = None,
        confidence: AmountLike | None = None,
        horizon: int | None = None,
        window: int | None = None,
        window_end: DateLike | None = None,
        stressed: bool = False,
        decay: AmountLike | None = None,
        simulations: int | None = None,
        quantile: str | None = None,
        tail: str | None = None,
        scenarios: File | Iterable[Any] | None = None,
        replay: str | Sequence[str] = (),
        follow: bool = False,
        workers: int | None = None,
        cluster: str | None = None,
        instruments: Trades | None = None,
        objective: str | None = None,
        residuals: bool = False,
        with_counterparty: str | None = None,
        profile: bool = False,
        current: bool = False,
        rate_volatility: AmountLike | None = None,
        fx_volatility: AmountLike | None = None,
        spread_volatility: AmountLike | None = None,
        options: ReadOptions | None = None,
    ) -> Report:
        """A report by name. `known_at`, a journal sequence or a time, gives it as it was then.

        `scenarios` is a file, a frame or mappings of shocks. Each `replay` is two dates, like `2025-04-02:2025-04-09`.
        Scenarios are revalued on `workers` local processes, or on the Dask cluster at `cluster`, if either is given.
        """
        warnings: list[str] = []
        chosen = Options(
            from_date=day_from(from_date, "--from"),
            buckets=buckets,
            days=days,
            in_base=in_base or None,
            by=by,
            measure=measure,
            predicted=predicted or None,
            curve=curve,
            method=method,
            confidence=_share(confidence, "--confidence"),
            horizon=horizon,
            window=window,
            window_end=day_from(window_end, "--window-end"),
            stressed=stressed or None,
            decay=_share(decay, "--decay"),
            simulations=simulations,
            quantile=quantile,
            tail=tail,
            scenarios=None if scenarios is None else _shocks(scenarios, options or ReadOptions(), warnings),
            replay=[_period(text) for text in ([replay] if isinstance(replay, str) else replay or ())] or None,
            follow=follow or None,
            workers=workers,
            cluster=cluster,
            instruments=None if instruments is None else list(submissions_from([instruments], options, warnings)),
            objective=objective,
            residuals=residuals or None,
            with_counterparty=name_from(with_counterparty, "--with"),
            profile=profile or None,
            current=current or None,
            rate_volatility=_volatility(rate_volatility, "--rate-volatility"),
            fx_volatility=_volatility(fx_volatility, "--fx-volatility"),
            spread_volatility=_volatility(spread_volatility, "--spread-volatility"),
        )
        selection, day = _selection(trade, book, counterparty), day_from(date, "--date")
        with self._reading(known_at) as view, ExitStack() as stack:
            started = cache(lambda: stack.enter_context(workers_from(workers, cluster, self._progress)))
            report = run_report(name, Request(view, selection, day, chosen, self._progress, started))
        return (
            replace(report, notes=[*(f"Warning: {text}" for text in warnings), *report.notes]) if warnings else report
        )

    def report_pack(
        self,
        output: File | IO[bytes],
        *,
        format: Literal["html", "xlsx", "table"] | None = None,
        date: DateLike | None = None,
        known_at: KnownAt | None = None,
        book: str | None = None,
        counterparty: str | None = None,
        trade: str | None = None,
    ) -> Date:
        """Writes a close, by default the last, as one HTML file with charts or as a workbook. Gives its date.

        With no `format`, the file's extension chooses, and a stream gets HTML.
        """
        from reporting.pack.contents import Pack
        from reporting.pack.writing import pack_format, write_pack

        chosen = pack_format(Path(output) if isinstance(output, str | PathLike) else None, format)
        selection, day = _selection(trade, book, counterparty), day_from(date, "--date")
        target = replacing(Path(output)) if isinstance(output, str | PathLike) else nullcontext(output)
        with self._reading(known_at) as view, target as stream:
            pack = Pack(Request(view, selection, day, Options(), self._progress))
            write_pack(pack, chosen, stream)
        return Date.fromisoformat(pack.close.date)

    def _audit_history(self, trade_id: str, *, known_at: KnownAt | None = None) -> Report:
        """Everything that has happened to a trade, with who did it and why."""
        with self._reading(known_at) as view:
            return history_report(view, name_from(trade_id, "trade id"))

    def _audit_diff(self, trade_id: str, before: int, after: int) -> Report:
        """The fields that differ between two versions of a trade."""
        with self._reading() as view:
            return diff_report(view, name_from(trade_id, "trade id"), before, after)

    def _audit_log(
        self,
        *,
        user: str | None = None,
        types: str | Sequence[str] = (),
        from_date: DateLike | None = None,
        date: DateLike | None = None,
        back_dated: bool = False,
        trade: str | None = None,
        book: str | None = None,
        counterparty: str | None = None,
        known_at: KnownAt | None = None,
    ) -> Report:
        """Journal entries that take effect from `from_date` through `date`."""
        selection, days = (
            _selection(trade, book, counterparty),
            (day_from(from_date, "--from"), day_from(date, "--date")),
        )
        kinds = [name_from(kind, "--type") for kind in ([types] if isinstance(types, str) else types)]
        with self._reading(known_at) as view:
            selection.check(view)
            return log_report(view, selection, name_from(user, "--user"), kinds, *days, back_dated)

    def _audit_lineage(self, trade_id: str, *, date: DateLike | None = None, known_at: KnownAt | None = None) -> Report:
        """A mark's trade version, flows, fixings, quotes and model settings, and the mark recomputed from them."""
        with self._reading(known_at) as view:
            return lineage_report(view, name_from(trade_id, "trade id"), day_from(date, "--date"))

    def audit_verify(self, *, head_hash: str | None = None) -> Verification:
        """Checks the hash chain and every table. `head_hash`, as a close printed it, must still be in the chain."""
        if head_hash is not None and not re.fullmatch("[0-9a-f]{16,64}", head_hash := head_hash.strip().lower()):
            raise RefusedError("--head: give a hash as a close printed it, or at least its first 16 characters.")
        self._progress("Verifying")
        return verify(self._store.database, head_hash)

    report = as_frame(_report)
    audit_history = as_frame(_audit_history)
    audit_diff = as_frame(_audit_diff)
    audit_log = as_frame(_audit_log)
    audit_lineage = as_frame(_audit_lineage)
