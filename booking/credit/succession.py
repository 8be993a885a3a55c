"""Moving every trade on a name to its successors."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import count

import numpy as np

from booking.credit.coverage import all_known
from booking.credit.positions import trades_on
from booking.instructions import MOST_SUCCESSORS, Succession, Successor
from booking.post_trade.history import History
from booking.post_trade.recording import NewVersion, apply_instruction
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import entries_of, version_entries
from products.core.dates.days import BEGINNING, day_of
from products.core.errors import RefusedError
from products.core.notation import percent
from products.legs.portfolio import Portfolio
from products.reference.credit_fields import parse_entity, parse_share
from valuation.families.credit.pricer import CreditPricer
from valuation.families.credit_options.pricer import CreditOptionPricer
from valuation.portfolio.pricer import PortfolioPricer


def successor_weights(given: Iterable[tuple[object, object | None]]) -> dict[str, Decimal]:
    """Equal, unless each successor has a share."""
    try:
        pairs = [(parse_entity(name), None if share is None else parse_share(share)) for name, share in given]
    except ValueError as error:
        raise RefusedError(f"successor: {error}") from None
    if not 1 <= len(dict(pairs)) == len(pairs) <= MOST_SUCCESSORS:
        raise RefusedError(f"successor: name from 1 to {MOST_SUCCESSORS} successors, each once.")
    if all(share is None for _, share in pairs):
        return {name: Decimal(1) for name, _ in pairs}
    shares = {name: share for name, share in pairs if share}
    if len(shares) < len(pairs):
        raise RefusedError("successor: give each a share above zero, or give no shares for an equal split.")
    if (total := sum(shares.values(), Decimal(0))) != 1:
        raise RefusedError(f"successor: the shares add up to {percent(total)}, and must add up to 100%.")
    return shares


def pass_to_successors(
    work: UnitOfWork, entity: str, weights: Mapping[str, Decimal], day: date, reason: str
) -> tuple[list[NewVersion], dict[str, str]]:
    """The new versions, and why each running trade that stays on the name does so."""
    if list(weights) == [entity]:
        raise RefusedError(f"successor: {entity} cannot be its own only successor.")
    if indices := [name for name in weights if work.reference.has("credit_indices", name)]:
        raise RefusedError(f"successor: {indices[0]} is an index, not an entity.")
    versions, staying = list[NewVersion](), dict[str, str]()
    for trade_id, obstacle in sorted(dict(_running(work, trades_on(work, entity), entity, day_of(day))).items()):
        earlier = History(version_entries(work, trade_id)).standing().values()
        if any(isinstance(found, Succession) and found.date == day for found in earlier):
            obstacle = f"it has been through a succession on {day} already"
        if obstacle:
            staying[trade_id] = obstacle
            continue
        ids = _unused_ids(work, trade_id)
        successors = tuple(
            Successor(entity=name, weight=weight, trade_id=None if name == entity else next(ids))
            for name, weight in weights.items()
        )
        versions += apply_instruction(
            work, trade_id, Succession(date=day, entity=entity, successors=successors), reason
        )
    if not versions:
        reasons = (f"{trade_id}: {why}." for trade_id, why in staying.items())
        raise RefusedError(f"no trade on {entity} is left to move after {day}.", *reasons)
    return versions, staying


def _unused_ids(work: UnitOfWork, parent: str) -> Iterator[str]:
    names = (f"{parent[:90]}-S{number}" for number in count(1))
    return (name for name in names if not entries_of(work, [name]))


def _running(work: UnitOfWork, portfolio: Portfolio, entity: str, day: int) -> Iterator[tuple[str, str]]:
    market = all_known(work)
    for pricer in PortfolioPricer(portfolio, work.reference, BEGINNING).pricers:
        if isinstance(pricer, CreditOptionPricer) and entity in pricer.style.weights(work.reference):
            for leg in np.flatnonzero((pricer.sizes > 0) & (pricer.expiry > day)).tolist():
                yield pricer.block.trade_id(leg), "it is an option, which is not split: amend it, or book it again"
        if not isinstance(pricer, CreditPricer) or entity not in pricer.style.weights(work.reference):
            continue
        block = pricer.block
        has_defaulted = np.zeros(len(block), dtype=bool)
        for default in pricer.defaults(market):
            has_defaulted |= default.is_hit
        is_held = block.share(block.legs, np.maximum(block.trade_day, day) + 1) > 0
        obstacles = np.select(
            [np.full(len(block), bool(pricer.style.credit_index)), block.trade_day > day, has_defaulted],
            [
                f"it is on the index {pricer.style.credit_index}, whose constituents 'swapbook load reference' changes",
                "it was traded after the succession",
                "a credit event has reached it",
            ],
            "",
        )
        for leg in np.flatnonzero(is_held & (block.days("end") > day)).tolist():
            yield portfolio.ids[block.trade[leg]], str(obstacles[leg])
