"""Our trades with one counterparty, as they stand on a day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from booking.instructions import Amendment, IndexTransition
from booking.post_trade.history import TradeHistory
from events.entries.trades import TradeBooked, TradeCreated, TradeEvent
from lifecycle.close.marking import BLOCKED, STALE
from lifecycle.payments.outlook import Outlook
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.queries.close_queries import marks_of
from persistence.queries.trade_queries import Styles, entries_of, version_chunks, version_entries
from products.core.arrays import Floats
from products.families.fx.conventions import market_pair
from products.families.rates.total_return import TotalReturnLeg
from products.legs.leg import Terms
from products.legs.packing import is_under_right
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from products.registry import LEG_TYPES
from valuation.portfolio.pricer import PortfolioPricer

LIVE, MATURED, CANCELLED, NOT_TRADED = "live", "matured", "cancelled", "not yet traded"
_NO_NAMES = frozenset[str]()


class Booked(NamedTuple):
    terms: Terms
    ticket: dict[str, Any] | None  # with its amendments; None if the trade was booked leg by leg
    dated: frozenset[str] = _NO_NAMES  # fields that were amended from a date
    on_legs: frozenset[str] = _NO_NAMES  # fields that were changed on a leg, so that the ticket no longer tells


@dataclass(slots=True, eq=False)
class Position:
    trade_id: str
    booked: Booked
    legs: list[dict[str, Any]]  # those in force, without fees; the one that `direction` speaks of is first
    status: str
    currency: str
    outstanding: float
    pv: float  # NaN if it cannot be valued
    day: date
    reference: Reference

    @property
    def end(self) -> str:
        legs = _own_legs(self.booked.terms)
        ends = [leg["end"] for leg in legs if "end" in leg and "periods_until" not in leg]
        return str(max(ends or [leg.get("end") or leg["date"] for leg in self.legs]))

    @property
    def is_expected(self) -> bool:
        """Between its end and its last payment, a counterparty may list a trade or not."""
        return self.status == LIVE and self.end > self.day.isoformat()

    @property
    def share(self) -> Decimal:
        share = Decimal(1)
        for resize in self.booked.terms.get("resizes", ()):
            if resize["date"] <= self.day.isoformat():
                share = share * Decimal(resize["after"]) / Decimal(resize["before"])
        for done in self.booked.terms.get("exercises", ()):
            # Periods that are running when a swap is cancelled keep their size.
            counts_from = done["periods_from" if done["right"] == "cancel" else "date"]
            if counts_from <= self.day.isoformat() and is_under_right(self.legs[0], done["right"]):
                share = share * Decimal(done["after"]) / Decimal(done["before"])
        return share

    @property
    def right(self) -> dict[str, Any] | None:
        return next((leg for leg in self.booked.terms["legs"] if leg["kind"] == "right"), None)


def _booked(view: View, entries: list[Entry]) -> Booked:
    booking = entries[0].event_as(TradeCreated)
    if len(entries) == 1 and isinstance(booking, TradeBooked):
        return Booked(booking.trade["terms"], booking.ticket)
    history = TradeHistory(entries)
    origin = Booked(history.terms, booking.ticket)
    if history.parent:
        # A part takes its parent's corrections, but no change from a date that was agreed after the split.
        parent = version_entries(view, history.parent)
        kept = [e for e in parent if e.sequence < entries[0].sequence]
        origin = _booked(view, kept)
        later = [found for version, found in TradeHistory(parent).changes() if version > len(kept)]
        origin = _amended(origin, [found for found in later if isinstance(found, Amendment) and not found.effective])
        if origin.terms["product"] != history.terms["product"]:
            origin = origin._replace(ticket=None)  # the swap that an option booked
    return _amended(origin, [found for _, found in history.changes()])._replace(terms=history.terms)


def _amended(booked: Booked, instructions: list[Any]) -> Booked:
    ticket, dated, on_legs = dict(booked.ticket or {}), set(booked.dated), set(booked.on_legs)
    for instruction in instructions:
        if isinstance(instruction, IndexTransition):
            on_legs |= {"spread", "lookback_days", "observation_shift", "averaging"}
        for path, value in instruction.changes.items() if isinstance(instruction, Amendment) else ():
            name = path.split(".")[2] if path.startswith("legs.") else path
            dated |= {name} if instruction.effective else set()
            on_legs = on_legs - {name} if name == path else on_legs | {name}
            ticket |= {name: value} if name == path else {}
    ticket = {name: value for name, value in ticket.items() if value is not None}
    return Booked(booked.terms, ticket if booked.ticket else None, frozenset(dated), frozenset(on_legs))


def _own_legs(terms: Terms) -> list[dict[str, Any]]:
    """A trade with a right is known by its swap: the one that is running, if there is one."""
    legs: list[dict[str, Any]] = terms["legs"]
    if all(leg["kind"] != "right" for leg in legs):
        return legs
    return [leg for leg in legs if "start" in leg and leg.get("on_exercise") == legs[0].get("on_exercise")]


def legs_in_force(terms: Terms, day: str) -> list[dict[str, Any]]:
    legs = [leg for leg in _own_legs(terms) if leg["kind"] != "payment" or leg.get("flow", "fee") != "fee"]
    if any("periods_until" in leg for leg in legs):
        sides: dict[tuple[str, str], dict[str, Any]] = {}
        for leg in legs:
            held = sides.setdefault((leg["direction"], leg["currency"]), leg)
            if held.get("periods_until", "9") <= day:
                sides[leg["direction"], leg["currency"]] = leg
        legs = list(sides.values())
    if "convention" not in terms:
        currencies = sorted({leg["currency"] for leg in legs})
        if len(currencies) == 1:
            legs.sort(key=lambda leg: leg["kind"] != "fixed")
        elif len(currencies) == len(legs) == 2:
            legs.sort(key=lambda leg: not market_pair(*currencies).startswith(leg["currency"]))
    return legs or terms["legs"]


def _with_funding(legs: list[dict[str, Any]], reference: Reference) -> list[dict[str, Any]]:
    """A total return swap keeps both of its sides in one leg. Its funding is compared as a floating leg."""
    if issubclass(kind := LEG_TYPES[legs[0]["kind"]], TotalReturnLeg):
        return [*legs, kind.read(legs[0]).funding_leg(reference).written()]
    return legs


def _values(outlook: Outlook, pricer: PortfolioPricer) -> Floats:
    """The close's mark, unless the day is open, or the trade was blocked in it or has changed since."""
    portfolio, values = pricer.portfolio, np.full(len(pricer), np.nan)
    if close := outlook.closes.by_day.get(outlook.day):
        marks = marks_of(outlook.view, close.close_id, portfolio.ids)
        rows = np.searchsorted(np.array(portfolio.ids, dtype=object), marks.trade_id)
        is_current = marks["version"] == np.array([version.version for version in portfolio.versions])[rows]
        is_current &= (marks.status != STALE) & (marks.status != BLOCKED)
        values[rows[is_current]] = marks["pv"][is_current]
    if (is_missing := np.isnan(values)).any():
        values[is_missing] = outlook.pricer(portfolio.only(is_missing)).present_values(outlook.market)
    return values


def positions(outlook: Outlook, counterparty: str, with_values: bool) -> Iterator[Position]:
    """Every trade that has ever been with the counterparty, since it may still list one that we have closed."""
    view, styles, market = outlook.view, Styles(outlook.view), outlook.market
    day = date.fromisoformat(outlook.date)
    for versions in version_chunks(view, outlook.selection):
        pricer = outlook.pricer(Portfolio(versions, styles, outlook.day))
        status = pricer.statuses(market)
        values = _values(outlook, pricer) if with_values else np.full(len(pricer), np.nan)
        entries = entries_of(view, pricer.portfolio.ids)
        columns = status.tolist(), pricer.outstanding(market).tolist(), values.tolist()
        for version, state, outstanding, pv in zip(versions, *columns, strict=True):
            own = entries.pop(version.trade_id)
            if not version.points:
                state = CANCELLED
            elif (holder := version.held_after(outlook.date)[0]) != counterparty:
                state = f"with {holder}"
            elif version.trade_date > outlook.date:
                state = NOT_TRADED
            counterparties = (entry.event_as(TradeEvent).trade["terms"]["counterparty"] for entry in own)
            if state == LIVE or counterparty in counterparties:
                booked = _booked(view, own)
                legs = _with_funding(legs_in_force(booked.terms, outlook.date), view.reference)
                yield Position(
                    version.trade_id, booked, legs, state, version.currency, outstanding, pv, day, view.reference
                )
