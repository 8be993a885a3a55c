"""Booking new trades: all of them or none."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from hashlib import sha256
from itertools import islice

import orjson

from booking.new.submission import Checked, Submission, check_all
from booking.new.trial import try_out_new_versions
from booking.new.unit_warnings import UnitWarnings
from events.entries.trades import TradeBooked, TradeCreated, TradeEvent, TradeSplitOff, VersionedTerms
from events.event_type import EventType
from persistence.journal.chain import Entry
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import entries_of, party_names
from products.core.errors import RefusedError
from products.differences import differences, summary

_TRADES_IN_ONE_BATCH = 250
# Past this many faults, reading on would only delay the answer.
_MOST_PROBLEMS = 10_000


@dataclass(frozen=True, kw_only=True)
class BookResult:
    booked: tuple[str, ...]
    unchanged: tuple[str, ...]  # in the store already, with these terms
    new_counterparties: tuple[str, ...]
    new_books: tuple[str, ...]
    warnings: tuple[str, ...]
    applied: tuple[str, ...] = ()  # the events in FpML messages, each in a few words
    applied_already: tuple[str, ...] = ()
    dry_run: bool = False


def book(work: UnitOfWork, submissions: Iterable[Submission], on_progress: Callable[[int], None]) -> BookResult:
    problems: list[str] = []
    booked, unchanged, warnings = list[str](), list[str](), list[str]()
    seen: dict[str, tuple[str, bytes]] = {}
    # `seen` knows the trades of this booking, so a look for an id need not wait for them to be inserted.
    before, holds_trades = work.at(work.known_at), bool(party_names(work, "book"))
    checked, units = check_all(submissions, work.reference, problems), UnitWarnings(before)
    while len(problems) < _MOST_PROBLEMS and (batch := list(islice(checked, _TRADES_IN_ONE_BATCH))):
        stored = entries_of(before, [trade.terms["trade_id"] for trade in batch]) if holds_trades else {}
        for trade in batch:
            trade_id, fingerprint = trade.terms["trade_id"], sha256(orjson.dumps(trade.terms)).digest()
            if trade_id in seen:
                if seen[trade_id][1] == fingerprint:
                    warnings.append(f"{trade.place}: {trade_id} repeats {seen[trade_id][0]}, and counts once.")
                else:
                    problems.append(
                        f"{trade.place}: {trade_id} is also in {seen[trade_id][0]}, with other terms. Keep one."
                    )
            elif trade_id in stored:
                _compare(trade, stored[trade_id], problems, warnings)
                unchanged.append(trade_id)
            elif not problems:
                record_booking(work, trade)
                booked.append(trade_id)
                warnings += units.of(trade)
            seen.setdefault(trade_id, (trade.place, fingerprint))
        on_progress(len(seen))
    if problems:
        raise RefusedError(*problems)
    try_out_new_versions(work)
    new = {role: work.new_party_names(role) for role in ("counterparty", "book")}
    return BookResult(
        booked=tuple(booked),
        unchanged=tuple(unchanged),
        new_counterparties=tuple(new["counterparty"]),
        new_books=tuple(new["book"]),
        warnings=(*warnings, *(warning for role, names in new.items() for warning in _lookalikes(work, role, names))),
    )


def record_booking(work: UnitOfWork, trade: Checked, type: str = EventType.BOOKING, reason: str = "") -> None:
    """Records a trade's first version. For a part that is split off, `type` is that of its parent's instruction."""
    first_version: VersionedTerms = {"version": 1, "terms": trade.terms}
    event: TradeCreated
    if type == EventType.BOOKING:
        event = TradeBooked(trade=first_version, ticket=trade.ticket, source=trade.place)
    else:
        event = TradeSplitOff(cause=EventType(type), trade=first_version, ticket=trade.ticket, source=trade.place)
    work.record(event, trade_id=trade.terms["trade_id"], effective=trade.terms["trade_date"], reason=reason)


def _compare(trade: Checked, entries: list[Entry], problems: list[str], warnings: list[str]) -> None:
    """A file that is booked again is a no-op even for a trade that has since been amended."""
    versions = [entry.event_as(TradeEvent).trade for entry in entries]
    trade_id, latest = trade.terms["trade_id"], versions[-1]
    ticket = entries[0].event_as(TradeCreated).ticket
    # The same ticket gives other dates once a holiday is declared, but is still the same trade.
    if (ticket is None or ticket != trade.ticket) and all(version["terms"] != trade.terms for version in versions):
        is_by_ticket = ticket and trade.ticket and len(versions) == 1
        changes = summary(
            differences(ticket or {}, trade.ticket or {})
            if is_by_ticket
            else differences(latest["terms"], trade.terms),
            most=20,
        )
        problems.append(
            f"{trade.place}: {trade_id} is booked with other terms: {changes}. Use 'swapbook amend', or a new id."
        )
    elif latest.get("cancelled"):
        warnings.append(f"{trade_id} was cancelled, and stays so. 'swapbook reverse' restores it.")
    elif len(versions) > 1 and latest["terms"] != trade.terms:
        warnings.append(f"{trade_id} has changed since it had these terms, and stays at version {latest['version']}.")


def new_party_warnings(work: UnitOfWork) -> list[str]:
    new = {role: work.new_party_names(role) for role in ("counterparty", "book")}
    return [
        warning
        for role, names in new.items()
        for warning in (*(f"{name!r} is a new {role}." for name in names), *_lookalikes(work, role, names))
    ]


def _lookalikes(work: UnitOfWork, role: str, new_names: list[str]) -> list[str]:
    """A name that differs only in case or punctuation would split one party's payments in two."""
    first_spelling: dict[str, str] = {}
    for name in (*party_names(work.at(work.began_at), role), *new_names) if new_names else ():
        first_spelling.setdefault("".join(filter(str.isalnum, name.casefold())), name)
    pairs = ((name, first_spelling["".join(filter(str.isalnum, name.casefold()))]) for name in new_names)
    return [
        f"the new {role} {name!r} looks like {other!r}, but is kept apart." for name, other in pairs if name != other
    ]
