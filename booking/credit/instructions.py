"""Instructions that only credit trades take."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from booking.instructions import CreditSettlement, CreditTrigger, Instruction, Succession
from booking.post_trade.draft import Draft
from booking.post_trade.resizing import resized, running_notional, split_off
from products.core.errors import RefusedError
from products.core.notation import percent
from products.families.credit.legs import CreditLeg
from products.families.credit_baskets.legs import BasketLeg

_SWAP_LEGS: dict[str, type[CreditLeg]] = {"credit": CreditLeg, "credit_basket": BasketLeg}


def _legs_on(draft: Draft, entity: str | None = None) -> list[tuple[dict[str, Any], CreditLeg]]:
    legs = [(leg, _SWAP_LEGS[leg["kind"]].read(leg)) for leg in draft.legs if leg["kind"] in _SWAP_LEGS]
    if not legs:
        raise RefusedError("is not a credit default swap.")
    chosen = [(leg, terms) for leg, terms in legs if entity is None or entity in terms.weights(draft.reference)]
    if not chosen:
        names = [name for _, terms in legs for name in terms.weights(draft.reference)]
        raise RefusedError(f"is not on {entity}, but on {', '.join(names[:5])}{' and others' * (len(names) > 5)}.")
    return chosen


def _not_before_trade(draft: Draft, day: date) -> None:
    if day.isoformat() < draft.terms["trade_date"]:
        raise RefusedError(f"{day} is before the trade date, {draft.terms['trade_date']}. Check the date.")


def trigger(draft: Draft, notice: CreditTrigger) -> None:
    _not_before_trade(draft, notice.date)
    for leg, terms in _legs_on(draft, notice.entity):
        if terms.restructuring == "none":
            raise RefusedError("its terms do not cover a restructuring, so it cannot be triggered.")
        if notice.entity in terms.triggers:
            raise RefusedError(f"was triggered on {terms.triggers[notice.entity]}. Reverse that to change it.")
        leg["triggers"] = {**leg.get("triggers", {}), notice.entity: notice.date.isoformat()}
    draft.validate()


def settle(draft: Draft, notice: CreditSettlement) -> None:
    _not_before_trade(draft, notice.date)
    for leg, terms in _legs_on(draft):
        if terms.settlement_date:
            raise RefusedError(f"settles on {terms.settlement_date} already. Reverse that to change it.")
        leg |= {"settlement_date": notice.date.isoformat(), "payout": percent(_payout(terms, notice))}
    draft.validate()


def _payout(terms: CreditLeg, notice: CreditSettlement) -> Decimal:
    if notice.delivered is not None and terms.settlement != "physical":
        raise RefusedError("delivered: is for physical settlement, which this trade does not have.")
    if notice.price is not None and terms.settlement != "auction":
        raise RefusedError(f"price: does not apply to the settlement {terms.settlement}. Leave it out.")
    if terms.fixed_recovery is not None:
        return 1 - terms.fixed_recovery
    if terms.settlement == "auction":
        if notice.price is None:
            raise RefusedError("price: is required to settle in cash without the auction. Give it per 100.")
        return 1 - notice.price / 100
    if notice.delivered is None:
        return Decimal(1)
    if notice.delivered > notice.notional:
        raise RefusedError(f"delivered: {notice.delivered:,f} is more than the {notice.notional:,f} protected.")
    return round(notice.delivered / notice.notional, 18)


def succeed(draft: Draft, succession: Succession) -> None:
    day, before = succession.date, running_notional(draft, succession.date)
    digits = draft.reference.currency(_legs_on(draft, succession.entity)[0][1].currency).minor_unit
    total = sum(successor.weight for successor in succession.successors)
    parts = [round(before * successor.weight / total, digits) for successor in succession.successors[:-1]]
    # The last takes what rounding leaves, so that the parts add up exactly.
    parts.append(before - sum(parts))
    kept = Decimal(0)
    for successor, part in zip(succession.successors, parts, strict=True):
        if successor.trade_id is None:
            kept += part
        elif part > 0:
            terms = split_off(draft, day, before, part, "succession", trade_id=successor.trade_id)
            for leg in terms["legs"]:
                if leg.get("entity") == succession.entity:
                    leg |= {"entity": successor.entity, "covered_from": day.isoformat()}
                    leg.pop("triggers", None)
            draft.split_off[successor.trade_id] = terms
    draft.terms = resized(draft.terms, day, before, kept, "succession")
    draft.validate()


CREDIT_INSTRUCTIONS: dict[type[Instruction], Callable[[Draft, Any], None]] = {
    CreditTrigger: trigger,
    CreditSettlement: settle,
    Succession: succeed,
}
