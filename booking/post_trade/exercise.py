"""Exercising a right: entering its swap, settling it in cash, or cancelling what is left of the trade."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from booking.credit.option_exercise import exercise_credit_option, is_credit_option, with_upfront
from booking.post_trade.draft import Draft
from booking.post_trade.fx_exercise import exercise_fx_option, fx_exercise_notes, is_fx_option
from booking.post_trade.instructions import Exercise
from booking.post_trade.linked_swap import linked_swap
from booking.post_trade.resizing import part_of
from booking.post_trade.structured_exercise import exercise_notes, exercise_structured, has_structured_right
from products.core.arrays import select
from products.core.dates.days import BEGINNING, NEVER, date_of, day_of, iso
from products.core.errors import RefusedError
from products.core.money import from_minor_units, to_minor_units
from products.core.notation import decimal_of, percent, plain
from products.families.swaptions.chances import Chances
from products.legs.portfolio import Portfolio
from products.legs.ticket import payment
from valuation.families.swaptions.pricer import RightPricer
from valuation.families.swaptions.underlying import Brought, next_swaps
from valuation.families.swaptions.valuing import exercise_gains, par_yield_weights
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

_RATE_DECIMALS = 7  # ISDA's general rule for a calculated percentage


class Chance(NamedTuple):
    """A trade's chance to exercise on one day, and the part of it that is taken."""

    rights: RightPricer
    row: Chances
    outstanding: Decimal
    part: Decimal

    def brought(self, market: Market) -> Brought:
        return self.rights.underlying.brought(market, self.row)

    def cash(self, amount: float) -> Decimal:
        """The part's share of an amount for all that is outstanding."""
        digits = self.rights.reference.currency(self.rights.style.currency).minor_unit
        units = to_minor_units(np.array([amount * float(self.part / self.outstanding)]), digits)
        return from_minor_units(int(units[0]), digits)

    @property
    def fee(self) -> Decimal:
        return self.cash(self.row.fee[0] * float(self.outstanding) / self.row.notional[0])


def chance_of(draft: Draft, instruction: Exercise) -> Chance:
    on, day = instruction.date, day_of(instruction.date)
    if on.isoformat() < draft.terms["trade_date"]:
        raise RefusedError(f"{on} is before the trade date, {draft.terms['trade_date']}. Check the date.")
    found = PortfolioPricer(Portfolio.of([draft.terms], day), draft.reference, BEGINNING).rights
    if not found or not len((rights := found[0]).chances):
        raise RefusedError(f"is a {draft.terms['product']} with no right to exercise.")
    row = int(np.argmin(np.abs(rights.chances.day - day)))
    if (nearest := int(rights.chances.day[row])) != day:
        raise RefusedError(f"{on} is not an exercise date. The nearest is {iso(nearest)}.")
    if (outstanding := round(decimal_of(rights.sizes[row]), 6)) <= 0:
        raise RefusedError(f"nothing is left to exercise on {on}: it has been exercised or terminated by then.")
    return Chance(
        rights, select(rights.chances, np.array([row])), outstanding, part_of(outstanding, instruction.notional, on)
    )


def with_market_terms(draft: Draft, instruction: Exercise) -> tuple[Exercise, list[str]]:
    """Fills in what a cash settlement takes from the day's curves, so that no later replay depends on quotes.

    Also gives what the author should know.
    """
    if has_structured_right(draft):
        return instruction, exercise_notes(draft, instruction)
    if is_fx_option(draft):
        return instruction, fx_exercise_notes(draft, instruction)
    if is_credit_option(draft):
        return with_upfront(draft, instruction)
    chance, market = chance_of(draft, instruction), draft.markets.on(day_of(instruction.date))
    style, block, on = chance.rights.style, chance.rights.block, instruction.date
    brought, notes = chance.brought(market), []
    if chance.fee:
        verb, due = "pay" if block.sign[0] > 0 else "receive", iso(chance.row.fee_day[0])
        notes.append(f"We {verb} an exercise fee of {style.currency} {chance.fee:,} on {due}.")
    if style.settlement == "physical":
        if (gain := exercise_gains(market, block, chance.row, brought)[0]) < 0:
            notes.append(
                f"On the curves of {on}, this exercise costs its holder {block.currency} {chance.cash(-gain):,}."
            )
        return instruction, notes
    swap = next_swaps(chance.row, brought)
    if instruction.amount is None:
        needs_curves = instruction.rate is None or style.cash_method != "par_yield"
        if needs_curves and np.isnan(swap.gain[0]):
            remedy = "--rate or --amount" if style.cash_method == "par_yield" else "--amount"
            raise RefusedError(
                f"its cash settlement needs the quotes and fixings of {on}. Load them, or give {remedy}."
            )
        rate = round(decimal_of(swap.forward[0]), _RATE_DECIMALS) if instruction.rate is None else instruction.rate
        instruction = instruction.model_copy(update={"rate": rate})
        if style.cash_method != "par_yield":
            discount = present_value_factors(market, style.currency, chance.row.start, block.currency, block.collateral)
            amount = chance.cash((swap.annuity * (float(rate) - swap.strike) * swap.side / discount)[0])
            instruction = instruction.model_copy(update={"amount": _in_the_money(amount, rate)})
    amount, at = _settlement(draft, chance, instruction), instruction.rate
    verb, basis = "receive" if block.sign[0] > 0 else "pay", "" if at is None else f", at a swap rate of {percent(at)}"
    if amount < chance.fee:
        notes.append("The fee is more than the settlement, so this exercise costs its holder money.")
    return instruction, [f"We {verb} {style.currency} {amount:,} on {iso(chance.row.start[0])}{basis}.", *notes]


def _in_the_money(amount: Decimal, rate: Decimal) -> Decimal:
    if amount <= 0:
        raise RefusedError(
            f"at a swap rate of {percent(rate)} it pays nothing. Let it lapse, or give the agreed --rate."
        )
    return amount


def _settlement(draft: Draft, chance: Chance, instruction: Exercise) -> Decimal:
    if instruction.amount is not None:
        return instruction.amount
    if instruction.rate is None or chance.rights.style.cash_method != "par_yield":
        raise RefusedError("it is settled in cash, and this exercise names no amount.")
    if instruction.rate <= Decimal("-0.5"):
        raise RefusedError(f"rate: {percent(instruction.rate)} is too far below zero. Check its unit.")
    rate = float(instruction.rate)
    fixed, weights, _ = par_yield_weights(chance.brought(draft.markets.on(day_of(instruction.date))), np.array([rate]))
    to_holder = fixed.amount - fixed.notional * fixed.fraction * rate
    return _in_the_money(chance.cash(float(np.sum(to_holder * weights))), instruction.rate)


def books_a_swap(draft: Draft) -> bool:
    enters = any(leg.get("right") == "enter" and leg.get("settlement") != "cash" for leg in draft.legs)
    return enters or is_credit_option(draft)


def exercise(draft: Draft, instruction: Exercise) -> None:
    if has_structured_right(draft):
        exercise_structured(draft, instruction)
        return
    if is_fx_option(draft):
        exercise_fx_option(draft, instruction)
        return
    if is_credit_option(draft):
        exercise_credit_option(draft, instruction)
        return
    chance, on = chance_of(draft, instruction), instruction.date
    style, row = chance.rights.style, chance.row
    if style.settlement != "cash" and (instruction.rate is not None or instruction.amount is not None):
        raise RefusedError("it is not settled in cash, so its exercise takes no rate or amount.")
    if books_a_swap(draft) != bool(instruction.new_trade_id):
        verb = (
            "books a swap, and this one names none" if books_a_swap(draft) else "books no swap, so it takes no new id"
        )
        raise RefusedError(f"its exercise {verb}.")
    first = _first_start(draft, chance)
    if instruction.new_trade_id:
        # What resizes and earlier exercises have left, and the part of that which is taken.
        share = chance.part / decimal_of(row.notional[0])
        until = None if row.until[0] == NEVER else date_of(row.until[0])
        draft.split_off[instruction.new_trade_id] = linked_swap(
            draft, instruction.new_trade_id, on, first, until, share
        )
    elif style.settlement == "cash":
        received = _settlement(draft, chance, instruction) * int(chance.rights.block.sign[0])
        draft.add_leg(payment(received, style.currency, date_of(row.start[0]), agreed_on=on))
    if chance.fee:
        received = -chance.fee * int(chance.rights.block.sign[0])
        draft.add_leg(payment(received, style.currency, date_of(row.fee_day[0]), agreed_on=on))
    done: dict[str, object] = {"date": on, "right": style.right, "periods_from": first}
    done |= {"before": plain(chance.outstanding), "after": plain(chance.outstanding - chance.part)}
    draft.terms["exercises"] = [*draft.terms.get("exercises", ()), done]
    draft.validate()


def _first_start(draft: Draft, chance: Chance) -> date:
    return date_of(chance.brought(draft.markets.on(int(chance.row.day[0]))).start.min())
