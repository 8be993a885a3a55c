"""Our payments against a bank's statement."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import chain

import numpy as np

from events.entries.reconciliation import BankSighting
from lifecycle.payments.due import Flow
from lifecycle.payments.outlook import PAID, DatedFlow, Outlook
from operations.reconciliation.bank_lines import BankLine, BankStatement
from operations.reconciliation.breaks import (
    BREAK,
    MATCHED,
    MENDED,
    ONLY_OURS,
    ONLY_THEIRS,
    OPEN,
    Finding,
    Shown,
    seen_payments,
    stored_breaks,
)
from operations.reconciliation.cash_matching import (
    NET,
    TRADE,
    CashMatching,
    Line,
    Match,
    OurFlow,
    named_lines,
    untaken_items,
)
from operations.reconciliation.outcome import Outcome, counts_report
from persistence.journal.view import View
from persistence.queries.lifecycle_queries import NetKey, last_fired_day, stored_payments, stored_statuses
from persistence.queries.trade_queries import Selection, party_names
from products.core.dates.days import day_of, iso
from products.core.errors import RefusedError
from products.core.money import from_minor_units

_LOOKBACK_DAYS = 14  # how long before the statement a payment is looked for, to pair it with a late line


@dataclass(frozen=True, kw_only=True)
class CashScope:
    first: int | None  # None: where the statement starts
    last: int
    currencies: Collection[str]  # empty: those of the statement
    amount_tolerance: Decimal
    date_tolerance: int  # business days


@dataclass(frozen=True)
class CashOutcome:
    outcome: Outcome
    paid: dict[NetKey, Decimal]  # the nets that the bank has shown in full
    sightings: dict[str, BankSighting | None]  # changes to what is remembered of each flow


def _our_flows(view: View, first: int, last: int) -> tuple[list[OurFlow], set[NetKey]]:
    """Those paid in the span, and apart the nets with a flow that is not fixed."""
    outlook = Outlook(view, Selection(), not_before=max(last, last_fired_day(view)))
    before, span = Outlook(view, Selection(), first - 1), (iso(first), iso(last))
    units, unknown = Counter[tuple[NetKey, str, str]](), set[NetKey]()
    for portfolio in outlook.portfolios():
        stored = stored_payments(view, portfolio.ids, first - 1, outlook.day)
        made = (DatedFlow(Flow(*paid[:6], paid.amount_minor), paid.pay_date, PAID) for paid in stored)
        others = chain(before.adjustments_to_come(portfolio), outlook.pending(portfolio))
        for dated in chain(made, others):
            pay_date, flow, count = dated.pay_date, dated.flow, dated.flow.units
            if span[0] <= pay_date <= span[1]:
                net = pay_date, flow.counterparty, flow.currency
                unknown |= {net} if count is None else set()
                units[net, flow.trade_id, f"{flow.leg} {flow.kind} {flow.due_date}"] += count or 0
    digits = cache(lambda currency: view.reference.currency(currency).minor_unit)
    flows = [
        OurFlow("\t".join((*net, trade_id, part)), net, trade_id, from_minor_units(count, digits(net[2])))
        for (net, trade_id, part), count in sorted(units.items())
        if count and net not in unknown
    ]
    return flows, unknown


def _without_reversed(lines: Sequence[BankLine]) -> list[BankLine]:
    """An entry and its reversal moved no money."""
    standing: dict[tuple[str, Decimal], list[int]] = defaultdict(list)
    for number, line in enumerate(lines):
        standing[line.currency, line.amount] += [] if line.is_reversal else [number]
    gone = set()
    for number, line in enumerate(lines):
        alike = standing[line.currency, -line.amount] if line.is_reversal else []
        undone = [n for n in alike if lines[n].date <= line.date and line.party in ("", lines[n].party)]
        if len({lines[n].party for n in undone}) == 1:
            alike.remove(undone[-1])
            gone |= {number, undone[-1]}
    return [line for number, line in enumerate(lines) if number not in gone and line.amount]


def _paired(match: Match) -> Finding:
    item, line = match.item, match.lines[0]
    day, counterparty, currency = item.net
    amounts = item.amount, sum((part.bank.amount for part in match.lines), Decimal(0))
    texts = {"date": (day, line.bank.date), "counterparty": (counterparty, line.party)}
    values: tuple[Shown, Shown] = texts.get(match.field or "") or amounts
    references = " ".join(dict.fromkeys(part.bank.reference for part in match.lines)).strip() or None
    how = "proposed" if match.field else "parts" if len(match.lines) > 1 else item.level
    names = item.trade_id, references, match.field
    return Finding(BREAK if match.field else MATCHED, *names, *values, how, counterparty, None, currency, day)


def _only_theirs(line: Line) -> Finding:
    bank = line.bank
    found = Finding(ONLY_THEIRS, None, bank.reference or None, theirs=bank.amount, counterparty=line.party)
    return found._replace(currency=bank.currency, date=bank.date)


def _only_ours(flows: Sequence[OurFlow]) -> Iterator[Finding]:
    """Of one net. If part of it has been paid, what is missing is told by trade."""
    if untaken_items(flows, NET):
        for item in untaken_items(flows, TRADE if any(flow.is_taken for flow in flows) else NET):
            day, name, currency = item.net
            yield Finding(ONLY_OURS, item.trade_id, ours=item.amount, counterparty=name, currency=currency, date=day)


def _paid_nets(nets: dict[NetKey, list[OurFlow]], matching: CashMatching, left: list[Line]) -> dict[NetKey, Decimal]:
    """Not one that a line left over may have sent back."""
    returned = {(line.bank.currency, -line.bank.amount, line.party) for line in left}
    doubted = {
        match.item.net
        for match in matching.matches
        for line in match.lines
        if any((line.bank.currency, line.bank.amount, party) in returned for party in (None, match.item.net[1]))
    }
    shown = {match.item.net for match in matching.matches if not match.field} - doubted
    return {
        net: sum((flow.amount for flow in nets[net]), Decimal(0))
        for net in shown
        if all(flow.seen_on or not flow.is_taken for flow in nets[net]) and not untaken_items(nets[net], NET)
    }


def _counted(count: int, message: str) -> list[str]:
    return [message.format(f"{count:,}")] if count else []


def reconcile_cash(view: View, statement: BankStatement, scope: CashScope) -> CashOutcome:
    reference, last = view.reference, iso(scope.last)
    dates = (last, *statement.first_dates, *(line.date for line in statement.lines))
    first = min(dates) if scope.first is None else iso(scope.first)
    if first > last:
        raise RefusedError(f"--from {first} is after {last}. Give an earlier date.")
    for code in scope.currencies:
        reference.currency(code)
    currencies = set(scope.currencies) or statement.currencies | {line.currency for line in statement.lines}

    def in_currencies(currency: str | None) -> bool:
        return not currencies or currency in currencies

    @cache
    def days_between(currency: str, one: str, other: str) -> int:
        calendar = reference.calendar(reference.currency(currency).calendar)
        numbers = calendar.number_on_or_before(np.array([day_of(one), day_of(other)]))
        return max(abs(int(numbers[0] - numbers[1])), int(one != other))

    # A payment that an earlier statement lacked is still awaited.
    earlier = [known for known in stored_breaks(view) if known.kind == "cash" and known.status != MENDED]
    missing = (known.finding for known in earlier if known.status == OPEN and known.finding.result == ONLY_OURS)
    awaited = {(found.date or "", found.counterparty, found.currency) for found in missing}
    late = [k.finding.date or first for k in earlier if k.finding.field == "date" and str(k.finding.theirs) >= first]
    awaited = {net for net in awaited if net[0] <= last and in_currencies(net[2])}
    reach = 2 * scope.date_tolerance + 4 * bool(scope.date_tolerance)
    start = min([day_of(first) - _LOOKBACK_DAYS - reach, *map(day_of, late), *(day_of(net[0]) for net in awaited)])
    flows, unknown = _our_flows(view, max(start, 1), scope.last + reach)

    remembered, nets = seen_payments(view), defaultdict[NetKey, list[OurFlow]](list)
    for flow in flows:
        seen = remembered.get(flow.name)
        # What another statement has paid cannot be paid again by this one.
        if seen and seen["amount"] == str(flow.amount) and not first <= seen["date"] <= last:
            flow.is_taken, flow.seen_on = True, seen["date"]
        nets[flow.net].append(flow)
    flows = [flow for flow in flows if in_currencies(flow.net[2]) and not flow.is_taken]
    inside = [line for line in statement.lines if first <= line.date <= last and in_currencies(line.currency)]
    names, trade_ids = party_names(view, "counterparty"), {flow.trade_id for flow in chain(*nets.values())}
    lines = list(named_lines(_without_reversed(inside), names, trade_ids))
    matching = CashMatching(flows, lines, scope.amount_tolerance, scope.date_tolerance, days_between)

    left = [line for line in lines if not line.is_taken]
    findings = [*map(_paired, matching.matches), *map(_only_theirs, left)]
    statuses, left_out = stored_statuses(view), 0
    for net, own in nets.items():
        if in_currencies(net[2]) and (first <= net[0] <= last or net in awaited):
            findings += _only_ours(own)
        elif net[0] <= last and statuses.get(net, ("",))[0] != "settled":
            left_out += bool(untaken_items(own, NET))
    findings.sort(key=lambda found: (found.date, found.counterparty or "", found.currency, found.trade_id or ""))
    sightings: dict[str, BankSighting | None] = {}
    for flow in flows:
        seen = BankSighting(amount=str(flow.amount), date=flow.seen_on) if flow.seen_on else None
        sightings |= {flow.name: seen} if seen != remembered.get(flow.name) else {}
    paired = {match.item.net for match in matching.matches}

    def covers(old: Finding) -> bool:
        net = old.date or "", old.counterparty, old.currency
        is_in_span = first <= net[0] <= last and in_currencies(old.currency)
        was_judged = net in paired or (old.result == ONLY_OURS and net in awaited)
        return net not in unknown and (is_in_span or (was_judged and old.result != ONLY_THEIRS))

    not_fixed = sum(first <= net[0] <= last and in_currencies(net[2]) for net in unknown)
    notes = [
        *statement.notices,
        *_counted(statement.not_booked, "Entries left out, since the bank has not booked them: {}."),
        *_counted(len(statement.lines) - len(inside), "Lines left out, being of other dates or currencies: {}."),
        *_counted(sum(bool(line.amount) for line in inside) - len(lines), "Lines that reverse each other: {}."),
        *_counted(len(matching.ambiguous.intersection(left)), "Nameless lines that fit several counterparties: {}."),
        *_counted(left_out, "Recent payments of other dates or currencies, still unseen: {}. See --from, --currency."),
        *_counted(not_fixed, "Payments not compared, since a fixing is missing: {}. See 'swapbook report exceptions'."),
    ]
    title = f"Cash on {last}" if first == last else f"Cash from {first} to {last}"
    outcome = Outcome(
        kind="cash",
        title=title,
        date=last,
        source=", ".join(statement.names),
        findings=findings,
        summary=counts_report(title, Counter(finding.result for finding in findings), findings),
        covers=covers,
        notes=notes,
        is_incomplete=bool(not_fixed),
    )
    return CashOutcome(outcome, _paid_nets(nets, matching, left), sightings)
