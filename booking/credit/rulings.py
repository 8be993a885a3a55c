"""Recording, correcting and withdrawing credit events and auction results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, Literal, TypeVar

from booking.credit.coverage import Coverage, all_known, coverage, journal_on_trades
from booking.credit.positions import trades_on
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from persistence.queries.market_queries import latest_quote_day, stored_determinations
from products.core.dates.days import NEVER, day_of
from products.core.errors import RefusedError
from products.families.credit.determinations import Auction, CreditEvent, Ruling
from valuation.families.credit.defaults import rulings_on

_MOST_DAYS_AHEAD = 31
_Ruling = TypeVar("_Ruling", CreditEvent, Auction)
Action = Literal["recorded", "corrected", "withdrawn", "unchanged"]
_NOUNS: dict[type[Ruling], str] = {CreditEvent: "credit event", Auction: "auction"}


@dataclass(frozen=True, kw_only=True)
class RulingResult:
    entity: str
    action: Action
    description: str
    trades: tuple[Coverage, ...]  # every trade on the name; after a withdrawal, as they stood before it
    warnings: tuple[str, ...] = ()
    dry_run: bool = False

    @property
    def covered(self) -> tuple[str, ...]:
        return tuple(line.trade_id for line in self.trades if line.is_covered)


def described(ruling: CreditEvent | Auction) -> str:
    debt = f" of {ruling.seniority} debt" if ruling.seniority else ""
    if isinstance(ruling, CreditEvent):
        return f"{ruling.type}{debt} on {ruling.date}"
    return f"auction{debt} at {ruling.price:f} on {ruling.date}, settling on {ruling.settlement_date}"


def _doubts(ruling: CreditEvent | Auction) -> Iterator[str]:
    if isinstance(ruling, Auction) and 0 < ruling.price < 1:
        yield f"The price is per 100, so {ruling.price:f} pays out {100 - ruling.price:f}% of the notional."
    if isinstance(ruling, Auction) and ruling.settlement_date.weekday() >= 5:
        yield f"The settlement date {ruling.settlement_date} is a {ruling.settlement_date:%A}, and is not moved."


class Docket(Generic[_Ruling]):
    """A name's rulings of one kind. Each is stored under a name that its corrections keep."""

    def __init__(self, work: UnitOfWork, entity: str, kind: type[_Ruling]) -> None:
        self._work, self._entity, self._trades = work, entity, trades_on(work, entity)
        self._kind: type[_Ruling] = kind
        self._standing: dict[str, _Ruling] = self._stored(kind)

    def _stored(self, kind: type[Any]) -> dict[str, Any]:
        found = stored_determinations(self._work).items()
        return {key[2]: kind.read(ruling.facts) for key, ruling in found if key[:2] == (self._entity, kind.KIND)}

    def record(self, ruling: _Ruling, correct: bool, reason: str | None) -> RulingResult:
        why = required_reason(reason) if correct or reason else ""
        if ruling in self._standing.values():
            return self._result("unchanged", ruling, self._coverage(ruling))
        if isinstance(ruling, Auction) and ruling.settlement_date < ruling.date:
            raise RefusedError(f"settlement_date: {ruling.settlement_date} is before the auction, {ruling.date}.")
        today = day_of(date.today())
        if day_of(ruling.date) > max(today, latest_quote_day(self._work, NEVER) or today) + _MOST_DAYS_AHEAD:
            raise RefusedError(f"date: {ruling.date} is in the future. Check the year.")
        name = self._nearest(ruling) if correct else str(self._work.known_at + 1)
        for other_name, other in self._standing.items():
            if other_name != name and self._clash(ruling, other):
                raise RefusedError(
                    f"the store has the {described(other)} already. If that is wrong, give --correct --reason TEXT."
                )
        self._write(name, ruling, why)
        return self._result("corrected" if correct else "recorded", ruling, self._coverage(ruling))

    def withdraw(self, chosen_by: Mapping[str, Any], reason: str | None) -> RulingResult:
        why = required_reason(reason)
        name = self._only(
            [n for n, found in self._standing.items() if all(getattr(found, k) == v for k, v in chosen_by.items())],
            "Choose one with --date or --seniority.",
        )
        before = self._coverage(self._standing[name])
        self._write(name, None, why)
        return self._result("withdrawn", self._standing[name], before)

    def _nearest(self, ruling: _Ruling) -> str:
        """The ruling that a correction means."""
        names = list(self._standing)
        fields = ("date", "type", "seniority") if isinstance(ruling, CreditEvent) else ("seniority", "date")
        for field in fields:
            names = [n for n in names if getattr(self._standing[n], field) == getattr(ruling, field)] or names
        return self._only(names, "Withdraw the wrong one, then record the right one.")

    def _only(self, names: list[str], remedy: str) -> str:
        if len(names) == 1:
            return names[0]
        noun, standing = _NOUNS[self._kind], "; ".join(map(described, self._standing.values()))
        if names:
            raise RefusedError(f"has more than one {noun}: {standing}. {remedy}")
        raise RefusedError(f"has no such {noun}, only: {standing}." if standing else f"has no {noun} to change.")

    def _clash(self, one: _Ruling, other: _Ruling) -> bool:
        """A name can default again, but only once an auction has dealt with the time before."""
        first, second = sorted((one.date, other.date))
        if isinstance(one, Auction):
            events = self._stored(CreditEvent).values()
            return one.seniority == other.seniority and not any(first < event.date <= second for event in events)
        is_same = one.type == other.type and one.applies_to(other.seniority)
        # A restructuring may pass without an auction, if nobody triggers it.
        is_over = one.type == "restructuring" and (second - first).days > 365
        return is_same and not is_over and not any(first <= a.date < second for a in self._stored(Auction).values())

    def _write(self, name: str, ruling: _Ruling | None, reason: str) -> None:
        kind, day = self._kind.KIND, (ruling or self._standing[name]).date
        body = {"subject": self._entity, "kind": kind, "name": name, "facts": ruling.written() if ruling else None}
        self._work.append(kind, {"determination": body}, effective=day.isoformat(), reason=reason)
        events = self._stored(CreditEvent).values()
        for auction in self._stored(Auction).values():
            if any(event.date <= auction.date and event.applies_to(auction.seniority) for event in events):
                continue
            if self._kind is Auction:
                raise RefusedError(
                    f"has no credit event{' of that debt' * bool(auction.seniority)} on or before {auction.date}, so "
                    "there is nothing to auction. Record it with 'swapbook credit-event' first."
                )
            raise RefusedError(f"this would leave the {described(auction)} with no event. Withdraw the auction first.")
        journal_on_trades(self._work, self._trades, day_of(day), reason)

    def _coverage(self, ruling: _Ruling) -> list[Coverage]:
        market = all_known(self._work)
        if isinstance(ruling, CreditEvent):
            return coverage(market, self._trades, self._entity, ruling)
        rulings = rulings_on({self._entity}, market.snapshot.determinations)[self._entity]
        lines: dict[str, Coverage] = {}
        for event in rulings.events:
            if any(rulings.auction(event, debt) == ruling for debt in ("senior", "subordinated")):
                found = coverage(market, self._trades, self._entity, event, ruling)
                lines |= {line.trade_id: line for line in found if line.is_covered or line.trade_id not in lines}
        return list(lines.values())

    def _result(self, action: Action, ruling: _Ruling, trades: list[Coverage]) -> RulingResult:
        return RulingResult(
            entity=self._entity,
            action=action,
            description=described(ruling),
            trades=tuple(trades),
            warnings=tuple(_doubts(ruling) if action != "withdrawn" else ()),
        )
