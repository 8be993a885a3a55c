"""Matching a bank's lines to our flows, whether they were paid as one net, trade by trade or flow by flow."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from operations.reconciliation.bank_lines import BankLine
from persistence.queries.lifecycle_queries import NetKey

NET, TRADE, FLOW = "net", "trade", "flow"
_LEVELS = (NET, TRADE, FLOW)
_NEAR_SHARE = Decimal("0.5")  # of the larger amount, for a line that names the counterparty or the trade
_NAMELESS_NEAR_SHARE = Decimal("0.01")
_MOST_RIVALS = 1000


@dataclass(eq=False, slots=True)
class OurFlow:
    name: str  # the same in every run
    net: NetKey
    trade_id: str
    amount: Decimal
    seen_on: str | None = None  # the date of the line that paid it
    is_taken: bool = False  # paid, or paired in a break


@dataclass(eq=False, slots=True)
class Line:
    bank: BankLine
    party: str | None  # None: it names nobody
    trades: set[str] = field(default_factory=set)
    is_taken: bool = False


class Item(NamedTuple):
    """Flows that one line could have paid."""

    amount: Decimal
    level: str
    flows: Sequence[OurFlow]

    @property
    def net(self) -> NetKey:
        return self.flows[0].net

    @property
    def trade_id(self) -> str | None:
        first = self.flows[0].trade_id
        return first if all(flow.trade_id == first for flow in self.flows) else None


class Match(NamedTuple):
    item: Item
    lines: Sequence[Line]
    field: str | None = None  # that differs


def _words(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", text.casefold()))


def named_lines(lines: Iterable[BankLine], counterparties: Sequence[str], trade_ids: set[str]) -> Iterator[Line]:
    """A name is ours if only case and punctuation differ. Any other stays as it is, and so agrees with no payment."""
    by_letters, by_words = defaultdict(list), defaultdict(list)
    for name in counterparties:
        by_letters["".join(_words(name))].append(name)
        by_words[_words(name)].append(name)
    lengths = {len(words) for words in by_words if words}
    for line in lines:
        text = f"{line.reference} {line.text}"
        if line.party:
            known = by_letters.get("".join(_words(line.party)), [])
        else:
            words = _words(text)
            runs = {words[at : at + length] for length in lengths for at in range(len(words))}
            known = list({name for run in runs for name in by_words.get(run, ())})
        # A bare number in free text is more likely the bank's own than a trade's id.
        quoted = {word for word in re.split(r"[\s,;:()/]+", text) if word in trade_ids and not word.isdigit()}
        party = known[0] if len(known) == 1 else line.party or None
        yield Line(line, party, {line.trade_id} if line.trade_id else quoted)


def untaken_items(flows: Iterable[OurFlow], level: str) -> list[Item]:
    groups: dict[object, list[OurFlow]] = defaultdict(list)
    for flow in flows:
        if not flow.is_taken:
            groups[flow.net if level == NET else (flow.net, flow.trade_id) if level == TRADE else flow].append(flow)
    items = (Item(sum((flow.amount for flow in group), Decimal(0)), level, group) for group in groups.values())
    return [item for item in items if item.amount]


class _Shelf:
    """Items by currency, in order of amount."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items: dict[tuple[str, str | None], list[Item]] = defaultdict(list)
        for item in sorted(items, key=lambda item: item.amount):
            self._items[item.net[2], None].append(item)
            self._items[item.net[2], item.net[1]].append(item)

    def around(self, currency: str, party: str | None, amount: Decimal, reach: Decimal) -> list[Item]:
        items = self._items.get((currency, party), [])
        low = bisect_left(items, amount - reach, key=lambda item: item.amount)
        high = bisect_right(items, amount + reach, key=lambda item: item.amount)
        if reach and high - low > _MOST_RIVALS:
            middle = bisect_left(items, amount, key=lambda item: item.amount)
            low, high = max(low, middle - _MOST_RIVALS // 2), min(high, middle + _MOST_RIVALS // 2)
        return [item for item in items[low:high] if not any(flow.is_taken for flow in item.flows)]


class CashMatching:
    """The surest matches are made first. A line pays one item, and a flow is paid once."""

    def __init__(
        self,
        flows: Sequence[OurFlow],
        lines: Sequence[Line],
        amount_tolerance: Decimal,
        date_tolerance: int,
        days_between: Callable[[str, str, str], int],
    ) -> None:
        self._flows, self._days_between = flows, days_between
        self._lines = sorted(lines, key=lambda line: (not line.trades, line.party is None, line.bank.date))
        self.matches: list[Match] = []
        self.ambiguous: set[Line] = set()
        for reach, days in dict.fromkeys(((Decimal(0), 0), (amount_tolerance, 0), (amount_tolerance, date_tolerance))):
            self._match(NET, reach, days)
            self._match(TRADE, reach, days)
            self._match(FLOW, reach, days)
            self._match(NET, reach, days)  # what is left of a net that was partly paid gross
            self._match_sums(reach, days)
        self._propose(amount_tolerance, date_tolerance)

    def _left(self) -> list[Line]:
        return [line for line in self._lines if not line.is_taken]

    def _take(self, item: Item, lines: Sequence[Line], differing: str | None = None) -> None:
        self.matches.append(Match(item, lines, differing))
        for line in lines:
            line.is_taken = True
        for flow in item.flows:
            flow.is_taken, flow.seen_on = True, None if differing else max(line.bank.date for line in lines)

    def _lateness(self, line: Line, item: Item) -> int:
        return self._days_between(item.net[2], item.net[0], line.bank.date)

    def _fitting(self, line: Line, items: Iterable[Item], days: int | None) -> list[Item]:
        """Nearest first."""
        fitting = [
            item
            for item in items
            if (days is None or self._lateness(line, item) <= days)
            and (not line.trades or any(flow.trade_id in line.trades for flow in item.flows))
        ]
        return sorted(fitting, key=lambda item: (abs(item.amount - line.bank.amount), self._lateness(line, item)))

    def _match(self, level: str, reach: Decimal, days: int) -> None:
        if not (lines := self._left()):
            return
        # A nameless line could as well be another counterparty's gross flow as this one's net.
        levels = _LEVELS if any(line.party is None for line in lines) else (level,)
        shelf = _Shelf(item for each in levels for item in untaken_items(self._flows, each))
        alike: dict[tuple[object, ...], list[Line]] = defaultdict(list)
        for line in lines:
            alike[line.bank.date, line.bank.currency, line.bank.amount, line.party, *sorted(line.trades)].append(line)
        for twins in alike.values():
            line, bank = twins[0], twins[0].bank
            near = shelf.around(bank.currency, line.party, bank.amount, reach)
            items = self._fitting(line, (item for item in near if item.amount * bank.amount > 0), days)
            if len({item.net[1] for item in items}) > 1 and len({item.flows[0] for item in items}) > len(twins):
                self.ambiguous.update(twins)  # it could be any of several counterparties'
                continue
            for item, twin in zip((item for item in items if item.level == level), twins, strict=False):
                self._take(item, [twin])

    def _match_sums(self, reach: Decimal, days: int) -> None:
        """A net that came in parts of the payer's own choosing."""
        parts: dict[tuple[str, str | None], dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
        for line in self._left():
            parts[line.bank.currency, line.party][line.bank.date].append(line)
        for item in untaken_items(self._flows, NET):
            for lines in parts.get((item.net[2], item.net[1]), {}).values():
                is_free = len(lines) > 1 and not any(line.is_taken for line in lines)
                adds_up = is_free and abs(sum(line.bank.amount for line in lines) - item.amount) <= reach
                if adds_up and all(self._fitting(line, [item], days) for line in lines):
                    self._take(item, lines)
                    break

    def _propose(self, reach: Decimal, days: int) -> None:
        """Pairs what differs in one respect only. These are breaks, and settle nothing."""
        for differing in ("date", "counterparty", "amount"):
            shelf = _Shelf(item for level in _LEVELS for item in untaken_items(self._flows, level))
            for line in self._left():
                currency, amount = line.bank.currency, line.bank.amount
                if line in self.ambiguous:
                    continue
                if differing == "date":
                    items = self._fitting(line, shelf.around(currency, line.party, amount, reach), None)
                elif differing == "counterparty":
                    items = self._fitting(line, shelf.around(currency, None, amount, reach), days) if line.party else []
                else:
                    share = _NEAR_SHARE if line.party or line.trades else _NAMELESS_NEAR_SHARE
                    near = shelf.around(currency, line.party, amount, abs(amount) * share / (1 - share))
                    near = [i for i in near if abs(i.amount - amount) <= share * max(abs(i.amount), abs(amount))]
                    items = self._fitting(line, shelf.around(currency, line.party, -amount, reach), days)
                    items = items or self._fitting(line, near, days)
                if items:
                    self._take(items[0], [line], differing)
