"""The internal control: each book rolls from one close to the next, and the ladder agrees with the flows.

No part is derived from another. Values come from the marks of two closes, P&L from the later close's own columns, cash
from the payments, and what should have been paid from the trades' terms.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from math import fsum

import numpy as np

from lifecycle.close.marking import BLOCKED, STALE
from lifecycle.market.markets import Markets
from lifecycle.payments.outlook import Outlook
from operations.reconciliation.breaks import BREAK, MATCHED, Finding
from operations.reconciliation.outcome import Outcome
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes, marks_of
from persistence.queries.lifecycle_queries import late_adjustments, stored_payments
from persistence.queries.trade_queries import Selection, Styles, numbered_versions, version_chunks
from products.core.arrays import Floats
from products.core.dates.days import BEGINNING, iso
from products.core.errors import RefusedError
from products.core.notation import decimal_of
from products.portfolio import Portfolio, Version
from reporting.cells import cash_cell
from reporting.options.flows import LadderOptions
from reporting.report import Column, Report, columns
from reporting.reports.closed import close_on
from reporting.reports.flows.ladder import ladder_report
from valuation.market.fx import spot_rate
from valuation.pnl.attribution import BUCKETS
from valuation.portfolio.pricer import PortfolioPricer

_HALF_CENT = 0.005
_PARTS = ("opening", "transfers", "pnl", "cash", "closing")


def _cents(value: float) -> Decimal | None:
    return round(decimal_of(value), 2) + 0 if np.isfinite(value) else None


@dataclass(frozen=True)
class _Marked:
    """One close's marks, with a row for every trade of a chunk."""

    value: Floats
    pnl: Floats
    explained: Floats
    is_blocked: list[bool]
    valued_in: list[Close | None]
    books: list[str]


class _Roll:
    """One close, seen as the store was when it was made."""

    def __init__(self, view: View, close: Close) -> None:
        self._view, self._close = view.at(close.sequence), close
        self._closes = Closes(self._view)
        self._previous, self._styles = self._closes.before(close.day), Styles(self._view)
        self._market = cache(lambda made: Markets(self._view.at(made.sequence)).on(made.day))
        self.parts: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self.faults: list[Finding] = []
        for versions in version_chunks(self._view, Selection()):
            self._add(versions)

    def _marked(self, close: Close | None, versions: list[Version]) -> _Marked:
        count, ids = len(versions), [version.trade_id for version in versions]
        first_version = close and self._closes.by_id[close.completes]
        books = [version.held_after(self._close.date)[1] for version in versions]
        marked = _Marked(
            np.zeros(count), np.zeros(count), np.zeros(count), [False] * count, [first_version] * count, books
        )
        if close is None:
            return marked
        marks = marks_of(self._view, close.close_id, ids)
        rows = np.searchsorted(np.array(ids, dtype=object), marks.trade_id)
        marked.value[rows], marked.pnl[rows] = np.nan_to_num(marks["pv_base"]), marks["total"]
        marked.explained[rows] = sum(marks[name] for name in (*BUCKETS, "unexplained"))
        keys = list(zip(marks.trade_id.tolist(), marks["version"].astype(int).tolist(), strict=True))
        numbered = numbered_versions(self._view, keys)
        for row, key, status, made in zip(rows.tolist(), keys, marks.status, marks["valued_in"].tolist(), strict=True):
            marked.is_blocked[row], marked.valued_in[row] = status in (STALE, BLOCKED), self._closes.by_id.get(made)
            books[row] = numbered.get(key, versions[row]).held_after(close.date)[1]
        return marked

    def _add(self, versions: list[Version]) -> None:
        before, after = self._marked(self._previous, versions), self._marked(self._close, versions)
        spans: dict[tuple[Close | None, Close], list[int]] = defaultdict(list)
        for row, (since, made) in enumerate(zip(before.valued_in, after.valued_in, strict=True)):
            if not after.is_blocked[row]:
                spans[since, made or self._close].append(row)
        paid = np.zeros(len(versions))
        for (since, made), rows in spans.items():
            paid[rows] = self._cash([versions[row] for row in rows], [after.books[row] for row in rows], since, made)
        rolled = before.value + after.pnl - paid
        for field, ours, theirs in (("closing_value", rolled, after.value), ("pnl", after.explained, after.pnl)):
            for row in np.flatnonzero(~(np.abs(ours - theirs) <= _HALF_CENT)).tolist():
                self._fault(versions[row].trade_id, after.books[row], field, _cents(ours[row]), _cents(theirs[row]))
        amounts = before.value.tolist(), after.pnl.tolist(), paid.tolist(), after.value.tolist()
        for old_book, book, opening, pnl, moved, closing in zip(before.books, after.books, *amounts, strict=True):
            self.parts[old_book]["opening"].append(opening)
            if old_book != book:
                self.parts[old_book]["transfers"].append(-opening)
                self.parts[book]["transfers"].append(opening)
            for name, amount in (("pnl", pnl), ("cash", moved), ("closing", closing)):
                self.parts[book][name].append(amount)

    def _fault(
        self, trade_id: str, book: str, field: str, ours: Decimal | None, theirs: Decimal | None, currency: str = ""
    ) -> None:
        where = book, currency or self._view.base_currency, self._close.date
        self.faults.append(Finding(BREAK, trade_id, None, field, ours, theirs, None, None, *where))

    def _cash(self, versions: list[Version], books: list[str], since: Close | None, made: Close) -> Floats:
        """In base currency, from the payments. On the way, checks them against the flows that have left the ladder."""
        view, market, after = self._view.at(made.sequence), self._market(made), since.day if since else BEGINNING
        row_of = {version.trade_id: row for row, version in enumerate(versions)}
        due = stored_payments(view, list(row_of), after, made.day)
        late = late_adjustments(view, since.day, since.sequence) if since else []
        spot = cache(lambda code: 1.0 if code == view.base_currency else spot_rate(market, code, view.base_currency))
        units, due_units = Counter[tuple[int, str, int]](), Counter[tuple[int, str]]()
        for payment in (*due, *late):
            if (row := row_of.get(payment.trade_id)) is not None:
                units[row, payment.currency, payment.minor_unit] += payment.amount_minor
                due_units[row, payment.currency] += payment.amount_minor * (payment.due_date > iso(after))
        total = np.zeros(len(versions))
        for (row, currency, digits), count in units.items():
            total[row] += count / 10**digits * spot(currency) if count else 0

        expected = Counter[tuple[int, str]]()
        # A trade that was written after this mark, and before a retry of the close, was not in it.
        is_in = np.array([v.trade_date <= made.date and v.sequence <= made.sequence for v in versions])
        rows, portfolio = np.flatnonzero(is_in), Portfolio(versions, self._styles, made.day).only(is_in)
        for pricer, flows in PortfolioPricer(portfolio, view.reference, after).flows(market):
            is_due = flows.pay <= made.day
            owners, counts = rows[pricer.block.trade[flows.leg[is_due]]], flows.minor_units(view.reference)[is_due]
            for owner, amount in zip(owners.tolist(), np.nan_to_num(counts).tolist(), strict=True):
                expected[owner, flows.currency] += int(amount)
        for key in sorted(expected.keys() | due_units.keys()):
            if expected[key] != due_units[key] and versions[key[0]].sequence <= made.sequence:
                ours, theirs = (cash_cell(side[key], key[1], view.reference) for side in (expected, due_units))
                self._fault(versions[key[0]].trade_id, books[key[0]], "payments", ours, theirs, key[1])
        return total


def _ladder_findings(view: View, close: Close) -> Iterator[Finding]:
    """The ladder's daily sums against the flows listed one by one."""
    outlook, reference = Outlook(view.at(close.sequence), Selection(), close.day), view.reference
    listed, unknown = Counter[tuple[str, str]](), set()
    for portfolio in outlook.portfolios():
        for source in (outlook.made, outlook.pending, outlook.to_come):
            for dated in source(portfolio):
                if dated.pay_date > close.date:
                    listed[dated.flow.currency, dated.pay_date] += dated.flow.units or 0
                    if dated.flow.units is None:
                        unknown.add((dated.flow.currency, dated.pay_date))
    ladder = {
        (currency, day): amount
        for day, currency, amount, *_ in ladder_report(outlook, LadderOptions(buckets="daily")).rows
    }
    by_currency: dict[str, list[tuple[str, Decimal | None, Decimal | None]]] = defaultdict(list)
    for key in sorted(ladder.keys() | listed.keys()):
        flows = None if key in unknown else cash_cell(listed[key], key[0], reference)
        by_currency[key[0]].append((key[1], ladder.get(key, Decimal(0)), flows))
    for currency, days in by_currency.items():
        found = Finding(BREAK, currency=currency, date=close.date)
        faults = [found._replace(field=f"ladder {day}", ours=a, theirs=b) for day, a, b in days if a != b]
        total = sum((amount for _, amount, _ in days if amount), Decimal(0))
        yield from faults or [found._replace(result=MATCHED, field="ladder", ours=total, theirs=total)]


def _book_findings(view: View, close: Close) -> tuple[list[Finding], list[Sequence[object]]]:
    roll, rows = _Roll(view, close), list[Sequence[object]]()
    findings, at_fault = list(roll.faults), {fault.book for fault in roll.faults}
    for book, parts in sorted(roll.parts.items()):
        opening, transfers, pnl, paid, closing = amounts = [fsum(parts[name]) for name in _PARTS]
        rolled = opening + transfers + pnl - paid
        result = MATCHED if book not in at_fault and abs(rolled - closing) <= _HALF_CENT else BREAK
        rows.append((close.date, book, *map(_cents, (*amounts, rolled - closing)), result))
        if book not in at_fault:
            values = "closing_value", _cents(rolled), _cents(closing)
            findings.append(Finding(result, None, None, *values, None, None, book, view.base_currency, close.date))
    return findings, rows


def reconcile_books(view: View, day: int | None, first: int | None) -> Outcome:
    closes = Closes(view)
    last = close_on(closes, day)
    if first is not None and first > last.day:
        raise RefusedError(f"--from {iso(first)} is after {last.date}. Give an earlier date.")
    chosen = [
        close for close in closes.by_day.values() if (last.day if first is None else first) <= close.day <= last.day
    ]
    findings, rows = list[Finding](), list[Sequence[object]]()
    for close in chosen:
        found, rolled = _book_findings(view, close)
        findings += found
        rows += rolled
    findings += _ladder_findings(view, last)
    dates = {close.date for close in chosen}
    span = f"on {last.date}" if len(chosen) == 1 else f"from {chosen[0].date} to {last.date}"
    title = f"Books {span}, base currency {view.base_currency}"
    layout = [
        Column("date", "date"),
        Column("book"),
        *columns("cash", " ".join((*_PARTS, "difference"))),
        Column("result"),
    ]
    return Outcome(
        kind="books",
        title=title,
        date=last.date,
        findings=findings,
        summary=Report(title, layout, rows),
        covers=lambda old: old.date == last.date if (old.field or "").startswith("ladder") else old.date in dates,
        notes=[f"Blocked on {last.date}, and so rolled at their last marks: {last.blocked:,} trades."][: last.blocked],
    )
