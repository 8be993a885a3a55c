"""Exercising an option on a credit default swap, which books the swap."""

from datetime import date, timedelta
from decimal import Decimal
from math import isnan

from booking.post_trade.draft import Draft
from booking.post_trade.instructions import Exercise
from booking.post_trade.linked_swap import header_of_link
from booking.post_trade.resizing import part_of
from products.core.dates.days import BEGINNING, NEVER, day_of, iso
from products.core.errors import RefusedError
from products.core.notation import decimal_of, percent, plain
from products.families.credit.legs import CreditLeg
from products.legs.packing import Terms
from products.legs.portfolio import Portfolio
from valuation.families.credit_options.pricer import CreditOptionPricer
from valuation.portfolio.pricer import PortfolioPricer

_UPFRONT_DECIMALS = 12  # a tenth of a cent on a billion


def is_credit_option(draft: Draft) -> bool:
    return bool(draft.legs[0]["kind"] == "credit_option")


def _chance(draft: Draft, instruction: Exercise) -> tuple[CreditOptionPricer, Decimal, Decimal]:
    """Also what is outstanding, and the part of it that is taken."""
    on, expiry = instruction.date, draft.legs[0]["expiry"]
    if on.isoformat() != expiry:
        raise RefusedError(f"{on} is not its exercise date, which is {expiry}.")
    if instruction.amount is not None:
        raise RefusedError("it is not settled in cash, so its exercise takes no amount.")
    alone = Portfolio.of([draft.terms | {"legs": draft.legs[:1]}], day_of(on))
    (pricer,) = PortfolioPricer(alone, draft.reference, BEGINNING).pricers
    assert isinstance(pricer, CreditOptionPricer)
    if (outstanding := round(decimal_of(pricer.sizes[0]), 6)) <= 0:
        raise RefusedError(f"nothing is left to exercise on {on}: it has been exercised or terminated by then.")
    return pricer, outstanding, part_of(outstanding, instruction.notional, on)


def with_upfront(draft: Draft, instruction: Exercise) -> tuple[Exercise, list[str]]:
    """Puts the upfront that a strike gives in `rate`, so that no replay depends on quotes. Also gives notes."""
    (pricer, _, part), on, leg = _chance(draft, instruction), instruction.date, draft.legs[0]
    market, notes = draft.markets.on(day_of(on)), []
    if (day := int(pricer.knocked_out_on(market)[0])) < NEVER:
        raise RefusedError(f"it was knocked out on {iso(day)}, by a credit event of {leg['entity']}.")
    model = pricer.model(market)
    if "strike_spread" in leg and instruction.rate is None:
        if (upfront := pricer.style.exercise_upfront) is None:
            if isnan(model.upfronts[0]):
                raise RefusedError(
                    f"its strike is turned into an upfront on the {leg['currency']} discount curve of {on}. "
                    "Load those quotes, or give the agreed upfront as --rate."
                )
            upfront = round(decimal_of(model.upfronts[0]), _UPFRONT_DECIMALS)
        instruction = instruction.model_copy(update={"rate": upfront})
    if instruction.rate is not None:
        notes.append(
            f"The buyer of protection pays an upfront of {percent(instruction.rate)} on {leg['upfront_date']}."
        )
    if (gain := model.gains()[0] * float(part)) < 0:
        notes.append(f"On the curves of {on}, this exercise costs its holder {leg['currency']} {-gain:,.2f}.")
    return instruction, notes


def exercise_credit_option(draft: Draft, instruction: Exercise) -> None:
    (pricer, outstanding, part), on, leg = _chance(draft, instruction), instruction.date, draft.legs[0]
    if "strike_spread" not in leg and instruction.rate is not None:
        raise RefusedError("its upfront is in its terms, so its exercise takes no rate.")
    if "strike_spread" in leg and instruction.rate is None:
        raise RefusedError("its exercise fixed no upfront for a strike. Reverse the exercise, and record it again.")
    upfront = pricer.style.upfront if instruction.rate is None else instruction.rate
    if (earlier := pricer.style.exercise_upfront) not in (None, upfront):
        raise RefusedError(f"rate: an earlier part was exercised at an upfront of {percent(earlier or Decimal(0))}.")
    if abs(upfront) > 1:
        raise RefusedError("rate: is an upfront of more than the notional. Give it as a share, like 2.5%.")
    assert instruction.new_trade_id
    draft.split_off[instruction.new_trade_id] = _linked_swap(draft, instruction.new_trade_id, on, part, upfront)
    leg["exercise_upfront"] = percent(upfront)
    done = {"date": on, "right": "enter", "periods_from": on}
    done |= {"before": plain(outstanding), "after": plain(outstanding - part)}
    draft.terms["exercises"] = [*draft.terms.get("exercises", ()), done]
    draft.validate()


def _linked_swap(draft: Draft, trade_id: str, on: date, notional: Decimal, upfront: Decimal) -> Terms:
    option, step_in = draft.legs[0], (on + timedelta(1)).isoformat()
    buys_protection = (option["direction"] == "receive") == (option["option"] == "payer")
    leg = {name: value for name, value in option.items() if name in CreditLeg.model_fields}
    leg |= {"kind": "credit", "direction": "pay" if buys_protection else "receive", "step_in": step_in}
    leg |= {"notional": plain(notional), "upfront": percent(upfront)}
    if "entity" in leg:
        # An earlier event that comes to light has knocked the option out, so the swap must not pay on it.
        leg["covered_from"] = step_in
    return header_of_link(draft, trade_id, on, "cds" if "entity" in leg else "cds_index") | {"legs": [leg]}
