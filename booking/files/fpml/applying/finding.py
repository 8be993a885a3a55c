"""Finding the booked trade, or the reference entity, that a message is about."""

from contextlib import suppress

from booking.credit.positions import trades_on
from booking.files.fpml.core.events import TradeNames
from booking.post_trade.history import TradeHistory
from booking.registry import credit_rules_for
from events.entries.trades import TradeBooked
from events.event_type import EventType
from persistence.journal.view import View
from persistence.queries.journal_queries import entries
from persistence.queries.trade_queries import entries_of
from products.core.errors import RefusedError
from products.legs.leg import Leg
from products.reference.credit_fields import parse_entity


def booked_as(view: View, names: TradeNames) -> str | None:
    """Another party's id is followed only if we gave none, since it may also be that of an unrelated trade of ours."""
    candidates = [name for name in names.ours or names.all if name.isprintable()]
    stored = entries_of(view, candidates)
    for name in candidates:
        if name in stored:
            return name
    id_fields = ("uti",) if names.ours else ("uti", "their_id")
    matches = {
        str(entry.trade_id)
        for entry in entries(view, types=[EventType.BOOKING])
        if any(name in entry.payload_text for name in names.all)
        and any(entry.event_as(TradeBooked).trade["terms"].get(field) in names.all for field in id_fields)
    }
    if len(matches) > 1:
        raise RefusedError(f"could be about any of {', '.join(sorted(matches)[:10])}. Add our own tradeId to it.")
    return next(iter(matches), None)


def required_trade(view: View, names: TradeNames) -> str:
    trade_id = booked_as(view, names)
    if trade_id is None:
        listed = " or ".join(name[:100] for name in names.all[:5])
        raise RefusedError(f"is about the trade {listed}, which is not booked.")
    return trade_id


def entity_of(view: View, entity_names: list[str], trade_ids: list[str]) -> str:
    """The store's name for it: that of the trades that are named, or an identifier that it knows, or else the name."""
    try:
        name, *identifiers = map(parse_entity, entity_names)
    except ValueError as error:
        raise RefusedError(str(error), field="referenceEntity") from None
    legs = [leg for trade_id in trade_ids for leg in TradeHistory.of(view, trade_id).trade.legs]
    booked = set(filter(None, map(_single_name, legs)))
    if others := booked - {name, *identifiers}:
        raise RefusedError(f"is about {name}, but a trade that it names is on {min(others)}.")
    for candidate in sorted(booked) or identifiers:
        with suppress(RefusedError):
            trades_on(view, candidate)
            return candidate
    return name


def _single_name(leg: Leg) -> str | None:
    rules = credit_rules_for(leg)
    return rules.single_name(leg) if rules else None
