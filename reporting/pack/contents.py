"""What a pack holds. All of it is read from one view of the store."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from events.entries.close import DayClosed
from persistence.queries.close_queries import Closes
from products.core.remedies import for_command_line
from reporting.charts import Svg
from reporting.charts.of_reports import deltas_by_curve, group_chart, ladder_charts, pnl_waterfall, risk_charts
from reporting.inputs.request import ReportRequest
from reporting.report import Report, columns
from reporting.reports.catalogue import REPORTS, run_report
from reporting.reports.closed import close_on
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.digests import diary_by_day, exceptions_by_cause, payments_due

_LARGEST_TRADES, _MOST_UNCUT = (10, 500), 50


class Section(NamedTuple):
    name: str
    tables: Sequence[Report]
    charts: Sequence[Svg] = ()


@dataclass(frozen=True)
class Headline:
    title: str
    scope: str
    figures: dict[str, str]
    needs_attention: bool


class Pack:
    def __init__(self, request: ReportRequest) -> None:
        request.selection.check(request.view)
        self._request, self.close = request, close_on(Closes(request.view), request.day)
        self._sheet = CloseSheet.read(request.view, self.close).only(request.selection)
        self._report = cache(self._run)

    def _run(self, name: str) -> Report:
        self._request.progress(f"Pack: {name}")
        report = run_report(self._request, REPORTS[name].options())
        # A pack is the same file whichever way in wrote it, so its notes read as the stored exceptions in it do.
        return replace(report, notes=[for_command_line(note) for note in report.notes])

    @property
    def _scope(self) -> str:
        named = [f"{field} {name}" for field, name in vars(self._request.selection).items() if name]
        return ", ".join(named) or "all trades"

    def headline(self) -> Headline:
        sheet, exceptions = self._sheet, len(self._report("exceptions").rows)
        figures = {
            f"P&L, {sheet.base}": f"{round(sheet.total('total'), 2) + 0:,.2f}",
            f"PV, {sheet.base}": f"{round(sheet.total('pv_base'), 2) + 0:,.2f}",
            "Trades": f"{len(sheet):,}",
            "Exceptions": f"{exceptions:,}",
        }
        version = f", version {self.close.version}" * (self.close.version > 1)
        return Headline(f"Close of {self.close.date}{version}", self._scope, figures, bool(exceptions))

    def state(self) -> Report:
        view, close, sheet = self._request.view, self.close, self._sheet
        entry = view.entry(close.sequence)
        blocked = f"{close.blocked:,} of the store's {close.trades:,} trades blocked" if close.blocked else "complete"
        rows = [
            ("Close", f"{close.date}, version {close.version}: {blocked}"),
            ("Closed by", f"{entry.user} at {entry.recorded_at[:19].replace('T', ' ')} UTC"),
            *[("Reason", entry.reason)] * bool(entry.reason),
            ("Covers", self._scope),
            ("Base currency", sheet.base),
            ("Journal entry", f"{close.sequence}, hash {entry.hash}"),
            (
                "As known at",
                f"entry {view.known_at}, {view.entry(view.known_at).recorded_at[:19].replace('T', ' ')} UTC",
            ),
            *(("Notice", notice) for notice in entry.event_as(DayClosed).summary["notices"]),
        ]
        return Report("State of the close", columns("text", "item value"), rows)

    def _largest(self, amount: str, name: str) -> list[Report]:
        """A few to see at a glance, and many to look a trade up in."""
        listed, count, _ = self._sheet.ranked(amount, 0, _LARGEST_TRADES[-1])
        sizes = [size for size in _LARGEST_TRADES if count > _MOST_UNCUT] or [count]
        titles = [f"the {size} largest of {count:,} trades" if size < count else "every trade" for size in sizes]
        return [replace(listed, title=f"{name}: {t}", rows=listed.rows[:n]) for t, n in zip(titles, sizes, strict=True)]

    def sections(self) -> list[Section]:
        """For reading: totals, and the largest trades."""
        sheet, ladder, diary = self._sheet, self._report("ladder"), self._report("diary")
        by_book, by_party, deltas = sheet.totals_by("book"), sheet.totals_by("counterparty"), sheet.delta_totals()
        alerts = replace(diary, title="Decisions to take", rows=[row for row in diary.rows if row[3]])
        return [
            Section("State", [self.state()]),
            Section("Exceptions", [exceptions_by_cause(self._report("exceptions"))]),
            Section(
                "P&L",
                [by_book, *self._largest("total", f"P&L in {sheet.base}")],
                [pnl_waterfall(sheet), group_chart(by_book, "total", f"P&L by book, in {sheet.base}")],
            ),
            Section(
                "Marks",
                [by_party, *self._largest("pv_base", f"Marks, with pv base in {sheet.base}")],
                [group_chart(by_party, "pv_base", f"PV by counterparty, in {sheet.base}")],
            ),
            Section("Risk", [deltas_by_curve(sheet, deltas), deltas], risk_charts(sheet, deltas)),
            Section("Cash ladder", [ladder], ladder_charts(ladder)),
            Section("Payments due", [payments_due(self._report("payments"), self.close.date)]),
            Section(
                "Diary", [*[alerts] * bool(alerts.rows), replace(diary_by_day(diary), title="Trades by day"), diary]
            ),
        ]

    def sheets(self) -> list[Report]:
        """For a workbook: every row, in the columns of the single reports."""
        found = {
            "Exceptions": self._report("exceptions"),
            "By book": self._sheet.totals_by("book"),
            "By counterparty": self._sheet.totals_by("counterparty"),
            "P&L": self._report("pnl"),
            "Marks": self._report("marks"),
            "Risk": self._sheet.delta_totals(),
            "Ladder": self._report("ladder"),
            "Payments due": payments_due(self._report("payments"), self.close.date),
            "Diary": self._report("diary"),
        }
        state = self.state()
        notes = [(f"Note on {name}", note) for name, report in found.items() for note in report.notes]
        state = replace(state, title="State", rows=[*state.rows, *notes])
        return [state, *(replace(report, title=name) for name, report in found.items())]
