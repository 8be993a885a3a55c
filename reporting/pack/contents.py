"""What a pack holds. All of it is read from one view of the store."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, Protocol

from events.entries.close import DayClosed
from persistence.journal.chain import Entry
from products.core.remedies import for_command_line
from reporting.charts import Svg
from reporting.inputs.request import ReportRequest
from reporting.report import Report, columns
from reporting.reports.catalogue import REPORTS, run_report
from reporting.reports.daily.sign_offs import signed_off_by
from reporting.sheets.charts import deltas_by_curve, group_chart, ladder_charts, pnl_waterfall, risk_charts
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.digests import diary_by_day, exceptions_by_cause, payments_due

_TRADES_AT_A_GLANCE = 10
_MOST_TRADES_LISTED = 500
_MOST_TRADES_IN_ONE_LIST = 50  # beyond this there is a short list and a long one


class Section(NamedTuple):
    name: str
    tables: Sequence[Report]
    charts: Sequence[Svg] = ()


@dataclass(frozen=True)
class Headline:
    """What a reader sees first."""

    title: str
    scope: str
    figures: dict[str, str]
    needs_attention: bool


class PackContents(Protocol):
    """What can be written as a pack."""

    def headline(self) -> Headline: ...

    def sections(self) -> list[Section]: ...

    def sheets(self) -> list[Report]: ...


def _recorded_at(entry: Entry) -> str:
    """To the second."""
    return f"{entry.recorded_at[:19].replace('T', ' ')} UTC"


class Pack:
    """The day's close for a reader: as `sections` with charts, or as the `sheets` of a workbook."""

    def __init__(self, request: ReportRequest) -> None:
        request.selection.check(request.view)
        self._request = request
        self.close = request.close
        self._sheet = CloseSheet.read(request.view, self.close).only(request.selection)
        self._report = cache(self._run)

    def _run(self, name: str) -> Report:
        """A report with its default options."""
        self._request.progress(f"Pack: {name}")
        report = run_report(self._request, REPORTS[name].options())
        # A pack is the same file whichever way in wrote it, so its notes read as the stored exceptions in it do.
        return replace(report, notes=[for_command_line(note) for note in report.notes])

    @property
    def _scope(self) -> str:
        named = self._request.selection.in_words()
        return ", ".join(named) or "all trades"

    def headline(self) -> Headline:
        sheet = self._sheet
        exceptions = len(self._report("exceptions").rows)
        queue = sum(items or 1 for items in self._report("queue").cells("items"))  # a group counts as its members
        figures = {
            f"P&L, {sheet.base}": f"{round(sheet.total('total'), 2) + 0:,.2f}",
            f"PV, {sheet.base}": f"{round(sheet.total('pv_base'), 2) + 0:,.2f}",
            "Trades": f"{len(sheet):,}",
            "Exceptions": f"{exceptions:,}",
            "Open in the queue": f"{queue:,}",
        }
        version = f", version {self.close.version}" if self.close.version > 1 else ""
        title = f"Close of {self.close.date}{version}"
        return Headline(title, self._scope, figures, needs_attention=bool(exceptions or queue))

    def state(self) -> Report:
        """Who closed the day, whether it is complete, and what would prove it."""
        view = self._request.view
        close = self.close
        entry = view.entry(close.sequence)
        blocked = f"{close.blocked:,} of the store's {close.trades:,} trades blocked" if close.blocked else "complete"
        rows = [
            ("Close", f"{close.date}, version {close.version}: {blocked}"),
            ("Closed by", f"{entry.user} at {_recorded_at(entry)}"),
        ]
        if entry.reason:
            rows.append(("Reason", entry.reason))
        signed_by = signed_off_by(view, close)
        rows += [
            ("Signed off by", signed_by) if signed_by else ("Signed off", "no"),
            ("Covers", self._scope),
            ("Base currency", self._sheet.base),
            ("Journal entry", f"{close.sequence}, hash {entry.hash}"),
            ("As known at", f"entry {view.known_at}, {_recorded_at(view.entry(view.known_at))}"),
        ]
        rows += (("Notice", notice) for notice in entry.event_as(DayClosed).summary["notices"])
        return Report("State of the close", columns("text", "item value"), rows)

    def _largest(self, amount: str, name: str) -> list[Report]:
        """A few trades to see at a glance, and many to look one up in."""
        ranking = self._sheet.ranked(amount, 0, _MOST_TRADES_LISTED)
        count = ranking.count_all
        sizes = (_TRADES_AT_A_GLANCE, _MOST_TRADES_LISTED) if count > _MOST_TRADES_IN_ONE_LIST else (count,)
        tables = []
        for size in sizes:
            which = f"the {size} largest of {count:,} trades" if size < count else "every trade"
            tables.append(replace(ranking.report, title=f"{name}: {which}", rows=ranking.report.rows[:size]))
        return tables

    def _diary_tables(self) -> list[Report]:
        diary = self._report("diary")
        tables = [replace(diary_by_day(diary), title="Trades by day"), diary]
        decisions = [row for row, note in zip(diary.rows, diary.cells("note"), strict=True) if note]
        return [replace(diary, title="Decisions to take", rows=decisions), *tables] if decisions else tables

    def sections(self) -> list[Section]:
        """For reading: totals, and the largest trades."""
        sheet = self._sheet
        ladder = self._report("ladder")
        by_book = sheet.totals_by("book")
        by_counterparty = sheet.totals_by("counterparty")
        deltas = sheet.delta_totals()
        return [
            Section("State", [self.state()]),
            Section("Exceptions", [exceptions_by_cause(self._report("exceptions"))]),
            Section("Queue", [self._report("queue")]),
            Section(
                "P&L",
                [by_book, *self._largest("total", f"P&L in {sheet.base}")],
                [pnl_waterfall(sheet), group_chart(by_book, "total", f"P&L by book, in {sheet.base}")],
            ),
            Section(
                "Marks",
                [by_counterparty, *self._largest("pv_base", f"Marks, with pv base in {sheet.base}")],
                [group_chart(by_counterparty, "pv_base", f"PV by counterparty, in {sheet.base}")],
            ),
            Section("Risk", [deltas_by_curve(sheet, deltas), deltas], risk_charts(sheet, deltas)),
            Section("Cash ladder", [ladder], ladder_charts(ladder)),
            Section("Payments due", [payments_due(self._report("payments"), self.close.date)]),
            Section("Diary", self._diary_tables()),
        ]

    def sheets(self) -> list[Report]:
        """For a workbook: every row, in the columns of the single reports. Their notes go on the first sheet."""
        reports = {
            "Exceptions": self._report("exceptions"),
            "By book": self._sheet.totals_by("book"),
            "By counterparty": self._sheet.totals_by("counterparty"),
            "P&L": self._report("pnl"),
            "Marks": self._report("marks"),
            "Risk": self._sheet.delta_totals(),
            "Ladder": self._report("ladder"),
            "Payments due": payments_due(self._report("payments"), self.close.date),
            "Diary": self._report("diary"),
            "Queue": self._report("queue"),
        }
        state = self.state()
        notes = [(f"Note on {name}", note) for name, report in reports.items() for note in report.notes]
        first_sheet = replace(state, title="State", rows=[*state.rows, *notes])
        return [first_sheet, *(replace(report, title=name) for name, report in reports.items())]
