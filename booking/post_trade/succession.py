"""Moving every trade on a name to its successors."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from booking.credit.coverage import market_with_all_rulings
from booking.credit.positions import blocks_on, trades_on
from booking.instructions import MOST_SUCCESSORS, Succession, Successor
from booking.new.linked_ids import unused_ids
from booking.post_trade.history import TradeHistory
from booking.post_trade.recording import NewVersion, apply_instruction
from persistence.journal.unit_of_work import UnitOfWork
from products.core.dates.days import day_of
from products.core.errors import Problem, RefusedError
from products.core.notation import percent
from products.reference.credit_fields import parse_entity, parse_share


class SuccessionOutcome(NamedTuple):
    """What a succession did to the trades on a name."""

    versions: list[NewVersion]
    not_moved: dict[str, str]  # why each running trade that stays on the name does so, by id


def _refusal(text: str) -> RefusedError:
    return RefusedError(text, field="successor")


def successor_weights(given: Iterable[tuple[object, object | None]]) -> dict[str, Decimal]:
    """From each successor's name and share. They are equal unless each has a share."""
    try:
        pairs = [(parse_entity(name), None if share is None else parse_share(share)) for name, share in given]
    except ValueError as error:
        raise _refusal(str(error)) from None
    if not 1 <= len(pairs) <= MOST_SUCCESSORS or len(dict(pairs)) < len(pairs):
        raise _refusal(f"name from 1 to {MOST_SUCCESSORS} successors, each once.")
    if all(share is None for _, share in pairs):
        return {name: Decimal(1) for name, _ in pairs}
    shares = {name: share for name, share in pairs if share}
    if len(shares) < len(pairs):
        raise _refusal("give each a share above zero, or give no shares for an equal split.")
    total = sum(shares.values(), Decimal(0))
    if total != 1:
        raise _refusal(f"the shares add up to {percent(total)}, and must add up to 100%.")
    return shares


def pass_to_successors(
    work: UnitOfWork, entity: str, weights: Mapping[str, Decimal], day: date, reason: str
) -> SuccessionOutcome:
    """Gives each running trade on the name a `Succession` of its own."""
    if list(weights) == [entity]:
        raise _refusal(f"{entity} cannot be its own only successor.")
    for name in weights:
        if work.reference.has("credit_indices", name):
            raise _refusal(f"{name} is an index, not an entity.")
    versions: list[NewVersion] = []
    not_moved: dict[str, str] = {}
    for trade_id, obstacle in sorted(_running_trades(work, entity, day).items()):
        if _has_succession_on(work, trade_id, day):
            not_moved[trade_id] = f"it has been through a succession on {day} already"
        elif obstacle:
            not_moved[trade_id] = obstacle
        else:
            succession = Succession(date=day, entity=entity, successors=_successors(work, trade_id, entity, weights))
            versions += apply_instruction(work, trade_id, succession, reason)
    if not versions:
        reasons = (Problem(f"{why}.", place=trade_id) for trade_id, why in not_moved.items())
        raise RefusedError(f"no trade on {entity} is left to move after {day}.", *reasons)
    return SuccessionOutcome(versions, not_moved)


def _running_trades(work: UnitOfWork, entity: str, day: date) -> dict[str, str]:
    """By id: why the trade cannot move, or nothing if it can."""
    market = market_with_all_rulings(work)
    return {
        rules.pricer.block.trade_id(leg): obstacle
        for rules in blocks_on(trades_on(work, entity), entity, work.reference)
        for leg, obstacle in rules.running_legs(market, day_of(day))
    }


def _has_succession_on(work: UnitOfWork, trade_id: str, day: date) -> bool:
    standing = TradeHistory.of(work, trade_id).standing().values()
    return any(isinstance(instruction, Succession) and instruction.date == day for instruction in standing)


def _successors(work: UnitOfWork, trade_id: str, entity: str, weights: Mapping[str, Decimal]) -> tuple[Successor, ...]:
    ids = unused_ids(work, trade_id, "S")
    return tuple(
        Successor(entity=name, weight=weight, trade_id=None if name == entity else next(ids))
        for name, weight in weights.items()
    )
