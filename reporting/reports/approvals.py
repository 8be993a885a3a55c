"""Requests for approval: the queue, what each would change, and its effect."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, cast

from booking.approvals.requests import ApprovalRequest, Held, based_on, stored_requests
from booking.approvals.rule import RULE, RULINGS, is_on
from booking.approvals.summary import RESTATEMENT, subject_of
from booking.credit.positions import trades_on
from booking.new.book import new_party_warnings
from events.entries.approvals import ApprovalRequested, StoredEffect
from events.entries.market_data import (
    AuctionDetermined,
    CreditEventDetermined,
    DefinitionStored,
    DeterminationEvent,
    FixingLoaded,
    QuotesLoaded,
)
from events.entries.trades import TradeEvent, VersionedTerms
from lifecycle.close.day import close_result
from persistence.journal.chain import Entry
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes
from persistence.queries.market_queries import stored_determinations, stored_fixings, stored_quotes
from products.core.dates.days import day_of
from products.core.notation import decimal_of, plain
from products.differences import Difference, differences
from reporting.inputs.request import ReportRequest
from reporting.options.daily import ApprovalsOptions
from reporting.report import Column, Kind, Report, columns
from reporting.reports.effect import effect_report

MOST_TRADES_VALUED, MOST_TRADES_WITH_FLOWS = 200, 5
_QUEUE = (
    Column("request_id", "integer"),
    *columns("text", "status kind summary pv_change requested_by requested_at reason"),
    *columns("text", "trade_id decided_by decided_at comment", detail=True),
)


def run(request: ReportRequest, options: ApprovalsOptions) -> Report:
    request.refuse_selection(options.REPORT)
    return approvals_report(request.view, include_decided=False)


def approvals_report(view: View, include_decided: bool, latest: int | None = None) -> Report:
    layout = [
        column._replace(is_detail=False) if column.name == "decided_by" and include_decided else column
        for column in _QUEUE
    ]
    rows = [
        tuple(getattr(request, column.name) or None for column in layout)
        for request in stored_requests(view, include_decided, latest)
    ]
    title = "Requests for approval" if include_decided else "Waiting for approval"
    return Report(title, layout, rows, [f"The four-eyes rule is {'on' if is_on(view) else 'off'}."])


def _number(value: float | None) -> str | None:
    return None if value is None else plain(decimal_of(value))


class _Changes:
    def __init__(self, before: View) -> None:
        self._before = before
        self._trades: dict[int, VersionedTerms] = {}  # earlier versions in the same request

    def of(self, entry: Held) -> list[Difference]:
        before = self._before
        day = day_of(entry.effective_date or "1980-01-01")
        match entry.event:
            case TradeEvent(trade=trade):
                return self._of_trade(entry, trade)
            case FixingLoaded(fixing=fixing):
                old = stored_fixings(before, fixing["index"]).get(day)
                return [Difference("fixing", _number(old.value if old else None), fixing["value"])]
            case QuotesLoaded(quotes=quotes):
                stored = stored_quotes(before, day, day).get((day, quotes["curve"]))
                values = stored.values if stored else {}
                return [Difference(tenor, _number(values.get(tenor)), new) for tenor, new in quotes["values"].items()]
            case DeterminationEvent(determination=ruling):
                found = stored_determinations(before).get((ruling["subject"], ruling["kind"], ruling["name"]))
                return differences(dict(found.facts) if found else {}, ruling["facts"] or {})
            case DefinitionStored(definition=definition) if not definition["pinned"]:
                key = definition["kind"], definition["name"]
                replaced = before.reference.body(*key) if before.reference.has(*key) else {}
                return differences(replaced, definition["body"])
        if entry.type == RESTATEMENT:
            closed = Closes(before).by_day.get(day)
            was = _close_figures(before, closed) if closed else {}
            return [Difference(name, was.get(name), figure) for name, figure in entry.payload.items()]
        return [Difference(RULE, "on", "off")] if entry.type == RULE else []

    def _of_trade(self, entry: Held, trade: VersionedTerms) -> list[Difference]:
        self._trades[entry.sequence] = trade
        if not (replaces := trade.get("replaces")):
            return differences({}, trade["terms"])
        earlier = self._trades.get(replaces) or self._before.entry(replaces).event_as(TradeEvent).trade
        return differences(*({**body["terms"], "cancelled": body.get("cancelled", False)} for body in (earlier, trade)))


def _close_figures(view: View, close: Close) -> dict[str, str]:
    result = close_result(view, close, is_new=False)
    amounts = {"pv_base": result.pv_base, "pnl": result.pnl}
    counts = {"trades": str(result.trades), "blocked": str(result.blocked)}
    return counts | {name: f"{round(amount, 2) + 0:.2f}" for name, amount in amounts.items()}


def restated_days(work: View, began_at: int, reason: str) -> list[Held]:
    """A restatement is held as its days and their totals, since marks are not in the journal."""
    closes = sorted(close for close in Closes(work).by_id.values() if close.sequence > began_at)
    return [Held(began_at + 1, RESTATEMENT, None, close.date, reason, _close_figures(work, close)) for close in closes]


def changes_report(view: View, request: ApprovalRequest, held: Sequence[Held], most: int | None = None) -> Report:
    return listed_changes(f"Request {request.request_id}: {request.summary}", view.at(based_on(held)), held, most)


def listed_changes(title: str, before: View, held: Sequence[Held], most: int | None) -> Report:
    changes = _Changes(before)

    def rows() -> Iterator[tuple[Any, ...]]:
        for entry in held:
            subject = entry.trade_id or subject_of(entry)
            yield from ((entry.type, subject, entry.effective_date, *change) for change in changes.of(entry))

    found = list(islice(rows(), most and most + 1))
    notes = [f"These are only the first {most:,} changes."] if most and len(found) > most else []
    layout = [
        *columns("text", "type subject"),
        Column("effective_date", "date"),
        *columns("text", "field before after"),
    ]
    return Report(title, layout, found[:most], notes)


def _pv_change(effect: Report) -> str | None:
    changes: dict[str, Decimal] = {}
    for row in (dict(zip(effect.names, row, strict=True)) for row in effect.rows):
        if row["kind"] == "pv":
            if row["change"] is None:
                return None
            changes[row["currency"]] = changes.get(row["currency"], 0) + row["change"]
    return "; ".join(f"{currency} {change:+,f}" for currency, change in sorted(changes.items()))


def trades_reached(view: View, entries: Sequence[Held | Entry]) -> list[str]:
    """A credit event or auction also moves trades that get no entry, such as total return swaps on the name's debt."""
    trade_ids = [entry.trade_id for entry in entries if entry.trade_id]
    for entry in entries:
        event = entry.event if entry.type in RULINGS else None
        if isinstance(event, CreditEventDetermined | AuctionDetermined):
            trade_ids += trades_on(view, event.determination["subject"]).ids
    return list(dict.fromkeys(trade_ids))


def written_effect(work: UnitOfWork, held: Sequence[Held]) -> StoredEffect | None:
    """Kept with the request, so that reading it takes no lock and the journal shows what the approver saw."""
    if not (trade_ids := trades_reached(work, held)):
        return None
    report = effect_report(work.at(work.began_at), work, sorted(trade_ids[:MOST_TRADES_VALUED]))
    rows, notes, kind = report.rows, list(report.notes), report.names.index("kind")
    if len(trade_ids) > MOST_TRADES_WITH_FLOWS:
        rows = [row for row in rows if row[kind] == "pv"]
        notes.append(f"Flows are listed only for up to {MOST_TRADES_WITH_FLOWS} trades.")
    if len(trade_ids) > MOST_TRADES_VALUED:
        notes.append(f"These are the first {MOST_TRADES_VALUED} of {len(trade_ids):,} trades.")
    notes += [f"Warning: {text}" for text in new_party_warnings(work)[:MOST_TRADES_VALUED]]
    return {
        "title": report.title,
        "pv_change": _pv_change(report) if len(trade_ids) <= MOST_TRADES_VALUED else None,
        "columns": [(column.name, column.kind) for column in report.columns],
        "rows": [[f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in row] for row in rows],
        "notes": notes,
    }


def stored_effect(view: View, request: ApprovalRequest) -> Report:
    effect = view.entry(request.request_id).event_as(ApprovalRequested).effect
    if effect is None:
        return Report("Effect on flows and PV", [], [], ["It changes no trade directly."])
    layout = [Column(name, cast(Kind, kind)) for name, kind in effect["columns"]]
    rows = [
        tuple(
            Decimal(cell) if column.kind == "cash" and cell else cell for column, cell in zip(layout, row, strict=True)
        )
        for row in effect["rows"]
    ]
    return Report(effect["title"], layout, rows, effect["notes"])
