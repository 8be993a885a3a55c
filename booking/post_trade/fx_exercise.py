"""Exercising an FX option, which then delivers both currencies."""

from decimal import Decimal

from booking.post_trade.draft import Draft
from booking.post_trade.instructions import Exercise
from booking.post_trade.resizing import part_of
from products.core.dates.days import BEGINNING, day_of, iso
from products.core.errors import RefusedError
from products.core.money import cash_texts, to_minor_units
from products.core.notation import decimal_of, plain
from products.families.fx_linked.legs import DELIVER, OPTION_KINDS
from products.legs.portfolio import Portfolio
from valuation.families.fx_linked.options import DeliveredOptionPricer
from valuation.portfolio.pricer import PortfolioPricer


def is_fx_option(draft: Draft) -> bool:
    return draft.legs[0]["kind"] in OPTION_KINDS


def _chance(draft: Draft, instruction: Exercise) -> tuple[DeliveredOptionPricer, Decimal, Decimal]:
    """Also what is left to exercise, and the part of it that is taken."""
    on, leg = instruction.date, draft.legs[0]
    if leg["kind"] != "fx_option":
        raise RefusedError(f"is settled in cash with no exercise. Load the {leg['pair']} fixing of {leg['expiry']}.")
    if instruction.rate is not None or instruction.amount is not None or instruction.new_trade_id:
        raise RefusedError("its exercise delivers both currencies, so it takes no rate, amount or new id.")
    if on.isoformat() != leg["expiry"]:
        raise RefusedError(f"{on} is not its exercise date, which is {leg['expiry']}.")
    alone = Portfolio.of([draft.terms | {"legs": [leg]}], day_of(on))
    pricer = next(iter(PortfolioPricer(alone, draft.reference, BEGINNING).pricers), None)
    if not isinstance(pricer, DeliveredOptionPricer) or (left := round(decimal_of(pricer.unexercised[0]), 6)) <= 0:
        raise RefusedError(f"nothing is left to exercise on {on}: it has been exercised or terminated by then.")
    return pricer, left, part_of(left, instruction.notional, on)


def fx_exercise_notes(draft: Draft, instruction: Exercise) -> list[str]:
    """What the author should know. It reads quotes, so no replay depends on it."""
    pricer, left, part = _chance(draft, instruction)
    legs, exchanged = pricer.block.legs, []
    for code, amounts in zip(pricer.pair, (legs + float(part), pricer.strike * float(part)), strict=True):
        digits = draft.reference.currency(code).minor_unit
        exchanged.append(f"{code} {Decimal(cash_texts(to_minor_units(amounts, digits), digits)[0] or 0):,}")
    received, paid = exchanged[:: int(pricer.block.sign[0] * pricer.side)]
    notes = [f"We receive {received} and pay {paid} on {iso(pricer.pay[0])}."]
    on, currency = instruction.date, pricer.block.currency
    if (gain := pricer.gains(draft.markets.on(day_of(on)), legs)[0] * float(part / left)) < 0:
        notes.append(f"On the quotes of {on}, this exercise costs its holder {currency} {-gain:,.2f}.")
    return notes


def exercise_fx_option(draft: Draft, instruction: Exercise) -> None:
    _, left, part = _chance(draft, instruction)
    done: dict[str, object] = {"date": instruction.date, "right": DELIVER, "periods_from": instruction.date}
    draft.terms["exercises"] = [
        *draft.terms.get("exercises", ()),
        done | {"before": plain(left), "after": plain(left - part)},
    ]
    draft.validate()
