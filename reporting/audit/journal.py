"""Journal entries as tables: the audit log, a trade's history, its versions side by side, and the verification."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from events.entries.market_data import DefinitionStored, FixingLoaded
from events.entries.payments import PaymentDue
from events.entries.trades import InstructionReversed, TermsInherited, TradeAmended, TradeEvent
from events.event_type import EventType
from events.lifecycle.base import LifecycleEvent
from persistence.admin.verification import Verification
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.journal_queries import chunks_backwards, entries
from persistence.queries.trade_queries import Selection, version_chunks, version_entries
from products.core.dates.days import day_of, days_of, iso
from products.core.errors import Problem, RefusedError
from products.differences import differences, summary
from products.reference.catalogue import Reference
from products.reference.series import find_series
from reporting.audit.corrections import CORRECTABLE, SETTINGS, corrected_in_words
from reporting.audit.descriptions import describe, leg_result
from reporting.audit.versions import version_differences
from reporting.report import Column, Report, columns
from reporting.wording import counted

ENTRY_COLUMNS = (
    Column("sequence", "integer"),
    *columns("text", "trade_id type"),
    Column("effective_date", "date"),
    *columns("text", "recorded_at user reason"),
    Column("version", "integer"),
    Column("details"),
)
# These do not say what they changed, so their terms are set against the version that they replace.
_SILENT_CHANGES = (TradeAmended, TermsInherited, InstructionReversed)


class EntryRow(NamedTuple):
    sequence: int
    trade_id: str | None
    type: str
    effective_date: str | None
    recorded_at: str
    user: str
    reason: str
    version: int | None  # of the trade, if the entry made one
    details: str


def entry_rows(view: View, listed: Iterable[Entry]) -> list[EntryRow]:
    return [_row(view, entry) for entry in listed]


def _row(view: View, entry: Entry) -> EntryRow:
    event = entry.event
    details = describe(event)
    if isinstance(event, _SILENT_CHANGES):
        earlier = view.entry(event.trade["replaces"]).event_as(TradeEvent)
        changed = summary(differences(earlier.trade["terms"], event.trade["terms"]))
        details = "; ".join(filter(None, (details, changed)))
    return EntryRow(
        entry.sequence,
        entry.trade_id,
        entry.type,
        entry.effective_date,
        entry.recorded_at,
        entry.user,
        entry.reason,
        event.trade["version"] if isinstance(event, TradeEvent) else None,
        details,
    )


def _with_old_values(view: View, entry: Entry) -> EntryRow:
    """An entry that replaces market data or a setting also says what the old values were."""
    row = _row(view, entry)
    if entry.trade_id is not None:
        return row
    event = entry.event
    if not (isinstance(event, SETTINGS) or (entry.reason and isinstance(event, CORRECTABLE))):
        return row
    corrected = corrected_in_words(view.at(entry.sequence - 1), event, entry.effective_date)
    return row._replace(details="; ".join(filter(None, (row.details, corrected))))


def _with_earlier_results(view: View, history: Iterable[Entry]) -> Iterator[EntryRow]:
    """Of one trade's entries, in order. An event that fired again, as after a corrected fixing, says what it was."""
    results: dict[tuple[str, str | None, int, str], str] = {}
    for entry in history:
        row = _row(view, entry)
        replaced = []
        for leg_event in event.events if isinstance(event := entry.event, LifecycleEvent) else ():
            key = entry.type, entry.effective_date, leg_event["leg"], leg_event["period"]
            if key in results:
                replaced.append(f"was {results[key]}")
            results[key] = leg_result(leg_event)
        yield row._replace(details="; ".join((row.details, *replaced)))


def selected_entries(view: View, selection: Selection, listed: Iterable[Entry]) -> Iterable[Entry]:
    """Those of the trades that the chosen book and counterparty held at the time."""
    if not selection.books and not selection.counterparties:
        return listed
    versions = {version.trade_id: version for chunk in version_chunks(view, selection) for version in chunk}

    def was_held(entry: Entry) -> bool:
        """On its effective date or the day before, so that a novation or a transfer shows on both sides."""
        version = versions.get(entry.trade_id or "")
        if not version or not entry.effective_date:
            return False
        dates = entry.effective_date, iso(day_of(entry.effective_date) - 1)
        return any(selection.holds(*version.held_after(date)) for date in dates)

    return filter(was_held, listed)


def history_report(view: View, trade_id: str) -> Report:
    version_entries(view, trade_id)  # refuses a trade that is not booked
    layout = [column._replace(is_detail=column.name == "trade_id") for column in ENTRY_COLUMNS]
    return Report(f"History of {trade_id}", layout, list(_with_earlier_results(view, entries(view, trade_id=trade_id))))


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
    """The entries that take effect from the day `first` through `last`, in order.

    With `newest`, only that many of the last entries `before` a sequence, and the newest first.
    """

    def wanted(listed: Iterable[Entry]) -> Iterable[Entry]:
        return _back_dated(view, listed) if back_dated else listed

    listed: Iterable[Entry]
    if newest:
        earlier = view.at(before - 1) if before else view
        chunks = chunks_backwards(earlier, newest, selection.trades, types, user, first, last)
        listed = (entry for chunk in chunks for entry in reversed(list(wanted(chunk))))
    else:
        listed = wanted(
            entries(view, trade_id=selection.trades, types=types, user=user, effective_from=first, effective_by=last)
        )
    rows = [_with_old_values(view, entry) for entry in islice(selected_entries(view, selection, listed), newest)]
    return Report("Audit log", ENTRY_COLUMNS, rows, list(_unmatched_filters(view, user, types, rows)))


def _unmatched_filters(view: View, user: str | None, types: Sequence[str], rows: Sequence[EntryRow]) -> Iterator[str]:
    """A misspelt filter must not pass for a clean log."""
    listed_types = {row.type for row in rows}
    for entry_type in types:
        if entry_type not in listed_types and not any(entries(view, types=[entry_type])):
            yield f"The journal has no entry of type {entry_type!r} at all."
    if user and not rows and not any(entries(view, user=user)):
        yield f"The journal has no entry by {user!r} at all."


def _back_dated(view: View, listed: Iterable[Entry]) -> Iterator[Entry]:
    """Of entries in order, those that take effect on or before a day that had been closed when they were recorded."""
    closes = iter(sorted(Closes(view).by_id.values()))
    next_close = next(closes, None)
    closed_through = ""
    for entry in listed:
        while next_close and next_close.sequence < entry.sequence:
            closed_through = max(closed_through, next_close.date)
            next_close = next(closes, None)
        if closed_through and _reaches_back(entry, closed_through, view.reference):
            yield entry


def _reaches_back(entry: Entry, closed_through: str, reference: Reference) -> bool:
    if entry.type == EventType.DEFINITION:
        is_correction = bool(entry.reason)
        return is_correction and not entry.event_as(DefinitionStored).definition["pinned"]
    if entry.effective_date is None or entry.type == EventType.PAYMENT_STATUS:
        return False
    if entry.type == EventType.PAYMENT and any(flow["is_adjustment"] for flow in entry.event_as(PaymentDue).payments):
        return True
    if entry.type == EventType.FIXING:
        index = entry.event_as(FixingLoaded).fixing["index"]
        return _publication_date(index, entry.effective_date, reference) <= closed_through
    return entry.effective_date <= closed_through


def _publication_date(name: str, fixing_date: str, reference: Reference) -> str:
    """A fixing that is loaded as soon as it comes out is not back-dated, though its own day is closed."""
    if reference.has("indices", name):
        index = reference.index(name)
        if index.publication_lag:
            return iso(reference.calendar(index.calendar).add_to_day(day_of(fixing_date), 1))
    if series := find_series(name, reference):
        return iso(series.published_on(days_of([fixing_date]))[0])
    return fixing_date


def diff_report(view: View, trade_id: str, one: int, other: int) -> Report:
    """The fields that differ between two versions of a trade."""
    versions = version_entries(view, trade_id)
    for number in (one, other):
        if not 1 <= number <= len(versions):
            fault = f"has no version {number}. Its versions run from 1 to {len(versions)}."
            raise RefusedError(Problem(fault, place=trade_id))
    before, after = (versions[number - 1].event_as(TradeEvent).trade for number in (one, other))
    title = f"{trade_id}: version {one} against version {other}"
    return Report(title, columns("text", "field before after"), version_differences(before, after))


def verification_report(result: Verification) -> Report:
    layout = [*columns("text", "result table"), Column("sequence", "integer"), Column("message")]
    title = "The store is intact"
    notes = []
    if result.checkpoint:
        notes.append(f"Checkpoint, to keep outside the store: {result.checkpoint}")
    if result.unchecked_entries:
        title += " after the checkpoint"
        notes.append(
            f"NOT checked: entries 1 to {result.unchecked_entries:,}, and their rows and marks. "
            "Only a verification without a checkpoint finds damage there."
        )
    if result.findings:
        rows = [("differs", *finding) for finding in result.findings]
        doubt = ", or the checkpoint is not its own" if result.refuses_checkpoint else ""
        return Report(f"The store is NOT intact{doubt}", layout, rows, notes, needs_attention=True)
    entries = "1 entry" if result.entries == 1 else f"{result.entries:,} entries"
    checked = f"{entries} and {counted(result.rows, 'row')} agree. Head hash {result.head_hash}"
    scope = f"after entry {result.unchecked_entries}" if result.unchecked_entries else "all"
    return Report(title, layout, [("intact", scope, result.unchecked_entries + result.entries, checked)], notes)
