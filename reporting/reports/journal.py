"""Journal entries for people: the event list, the audit log, a trade's history, and differences between versions."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from events.entries.market_data import DefinitionStored, FixingLoaded
from events.entries.payments import PaymentDue
from events.entries.trades import InstructionReversed, TermsInherited, TradeAmended, TradeEvent
from events.event_type import EventType
from persistence.admin.verification import Verification
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.journal_queries import chunks_backwards, entries
from persistence.queries.trade_queries import Selection, version_chunks, version_entries
from products.core.dates.days import day_of, days_of, iso
from products.core.errors import RefusedError
from products.differences import differences, summary
from products.reference.series import find_series
from reporting.report import Column, Report, columns
from reporting.reports.descriptions import describe

ENTRY_COLUMNS = (
    Column("sequence", "integer"),
    *columns("text", "trade_id type"),
    Column("effective_date", "date"),
    *columns("text", "recorded_at user reason"),
    Column("version", "integer"),
    Column("details"),
)


def entry_rows(view: View, found: Iterable[Entry]) -> list[tuple[Any, ...]]:
    rows = []
    for entry in found:
        event = entry.event
        version = event.trade["version"] if isinstance(event, TradeEvent) else None
        details = describe(event)
        if isinstance(event, TradeAmended | TermsInherited | InstructionReversed):
            earlier = view.entry(event.trade["replaces"]).event_as(TradeEvent).trade
            changes = summary(differences(earlier["terms"], event.trade["terms"]))
            details = "; ".join(filter(None, (details, changes)))
        rows.append(
            (
                entry.sequence,
                entry.trade_id,
                entry.type,
                entry.effective_date,
                entry.recorded_at,
                entry.user,
                entry.reason,
                version,
                details,
            )
        )
    return rows


def selected_entries(view: View, selection: Selection, found: Iterable[Entry]) -> Iterable[Entry]:
    if not selection.book and not selection.counterparty:
        return found
    versions = {version.trade_id: version for chunk in version_chunks(view, selection) for version in chunk}

    def was_held(entry: Entry) -> bool:
        """On its effective date, so that a novation or a transfer shows on both sides."""
        if not (version := versions.get(entry.trade_id or "")) or not entry.effective_date:
            return False
        days = entry.effective_date, iso(day_of(entry.effective_date) - 1)
        return any(selection.holds(*version.held_after(date)) for date in days)

    return filter(was_held, found)


def history_report(view: View, trade_id: str) -> Report:
    version_entries(view, trade_id)
    layout = [column._replace(is_detail=column.name == "trade_id") for column in ENTRY_COLUMNS]
    return Report(f"History of {trade_id}", layout, entry_rows(view, entries(view, trade_id=trade_id)))


def log_report(
    view: View,
    selection: Selection,
    user: str | None,
    types: Sequence[str],
    first: int | None,
    last: int | None,
    back_dated: bool,
    newest: int | None = None,
    before: int | None = None,
) -> Report:
    """With `newest`, only that many of the last entries `before` a sequence, and the newest first."""

    def kept(found: Iterable[Entry]) -> Iterable[Entry]:
        return _back_dated(view, found) if back_dated else found

    if newest:
        earlier = view.at(before - 1) if before else view
        chunks = chunks_backwards(earlier, newest, selection.trade, types, user, first, last)
        found: Iterable[Entry] = (entry for chunk in chunks for entry in reversed(list(kept(chunk))))
    else:
        found = kept(
            entries(view, trade_id=selection.trade, types=types, user=user, effective_from=first, effective_by=last)
        )
    rows = entry_rows(view, islice(selected_entries(view, selection, found), newest))
    # A misspelt filter must not pass for a clean log.
    unseen = [kind for kind in types if all(row[2] != kind for row in rows)]
    notes = [
        f"The journal has no entry of type {kind!r} at all." for kind in unseen if not any(entries(view, types=[kind]))
    ]
    if user and not rows and not any(entries(view, user=user)):
        notes.append(f"The journal has no entry by {user!r} at all.")
    return Report("Audit log", ENTRY_COLUMNS, rows, notes)


def _back_dated(view: View, found: Iterable[Entry]) -> Iterable[Entry]:
    """Entries that take effect on or before a day that had been closed when they were recorded."""
    closes = iter(sorted(Closes(view).by_id.values()))
    upcoming, closed_through = next(closes, None), ""
    for entry in found:
        while upcoming and upcoming.sequence < entry.sequence:
            closed_through, upcoming = max(closed_through, upcoming.date), next(closes, None)
        if closed_through and _reaches_back(view, entry, closed_through):
            yield entry


def _reaches_back(view: View, entry: Entry, closed_through: str) -> bool:
    if entry.type == EventType.DEFINITION:
        return not entry.event_as(DefinitionStored).definition["pinned"] and bool(entry.reason)
    if entry.effective_date is None or entry.type == EventType.PAYMENT_STATUS:
        return False
    if entry.type == EventType.PAYMENT and any(flow["is_adjustment"] for flow in entry.event_as(PaymentDue).payments):
        return True
    if entry.type == EventType.FIXING:
        index_name = entry.event_as(FixingLoaded).fixing["index"]
        return _published_on(view, index_name, entry.effective_date) <= closed_through
    return entry.effective_date <= closed_through


def _published_on(view: View, index_name: str, fixing_date: str) -> str:
    """An overnight rate is published on its calendar's next business day, and a series after its lag."""
    reference = view.reference
    if reference.has("indices", index_name) and reference.index(index_name).tenor is None:
        calendar = reference.calendar(reference.index(index_name).calendar)
        return iso(calendar.add_to_day(day_of(fixing_date), 1))
    if series := find_series(index_name, reference):
        return iso(series.published_on(days_of([fixing_date]))[0])
    return fixing_date


def diff_report(view: View, trade_id: str, one: int, other: int) -> Report:
    versions = version_entries(view, trade_id)
    for number in (one, other):
        if not 1 <= number <= len(versions):
            raise RefusedError(f"{trade_id}: has no version {number}. Its versions run from 1 to {len(versions)}.")
    before, after = (versions[number - 1].event_as(TradeEvent).trade for number in (one, other))
    found = differences(*({**body["terms"], "cancelled": body.get("cancelled", False)} for body in (before, after)))
    return Report(f"{trade_id}: version {one} against version {other}", columns("text", "field before after"), found)


def verification_report(result: Verification) -> Report:
    layout = [*columns("text", "result table"), Column("sequence", "integer"), Column("message")]
    if result.findings:
        return Report(
            "The store is NOT intact", layout, [("differs", *found) for found in result.findings], needs_attention=True
        )
    checked = f"{result.entries:,} entries and {result.rows:,} rows agree. Head hash {result.head_hash}"
    return Report("The store is intact", layout, [("intact", "all", result.entries, checked)])
