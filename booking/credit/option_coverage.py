"""What a ruling on a name means for the options on it and on its indices."""

from collections.abc import Iterator

from products.families.credit.determinations import CreditEvent
from valuation.families.credit_options.pricer import CreditOptionPricer
from valuation.market.market import Market

_NOT_REACHED = "its terms do not cover the event, or the option was not running on that day"
_KNOCKED_OUT = "the event knocks the option out, and nothing is paid"
_WRONGLY_EXERCISED = "the event knocked the option out before it was exercised; undo that with 'swapbook reverse'"
_FRONT_END = "the option settles the name's loss only if it is exercised"
_IN_SWAP = "the swap that its exercise booked settles the name's loss"


def option_cover(
    pricer: CreditOptionPricer, market: Market, entity: str, event: CreditEvent
) -> Iterator[tuple[float, str]]:
    """For each leg: the notional that settles, positive where we bought protection; or why none does."""
    reasons, sizes = dict[int, str](), dict[int, float]()
    before, after = (_KNOCKED_OUT, _WRONGLY_EXERCISED) if pricer.style.entity else (_FRONT_END, _IN_SWAP)
    exercised = set(pricer.block.exercises.leg.tolist())
    for default in pricer.defaults(market):
        if (default.entity, default.event) == (entity, event):
            held = (leg for leg in default.is_covered.nonzero()[0].tolist() if pricer.sizes[leg] or leg in exercised)
            reasons = {leg: after if leg in exercised else before for leg in held}
    for default, legs, notional, _ in pricer.front_ends(market):
        if (default.entity, default.event) == (entity, event):
            sizes = dict(zip(legs.tolist(), notional.round(6).tolist(), strict=True))
    legs_in_order = range(len(pricer.block))
    return ((sizes[leg], "") if leg in sizes else (0.0, reasons.get(leg, _NOT_REACHED)) for leg in legs_in_order)
