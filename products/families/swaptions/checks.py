"""Whether a right and the other legs of its trade fit together."""

from collections.abc import Iterator, Sequence, Set

from products.families.rates.floating_legs import FloatingLeg, OvernightLeg
from products.families.rates.legs import FixedLeg, InterestLeg
from products.families.swaptions.legs import RightLeg
from products.legs.leg import Leg, PaymentLeg

_SWAP_KINDS = ("fixed", "term", "overnight")


def right_problems(legs: Sequence[Leg], exercised: Set[str]) -> Iterator[str]:
    """`exercised` names the rights that the trade records an exercise of."""
    rights = [leg for leg in legs if isinstance(leg, RightLeg)]
    if len(rights) > 1:
        yield "legs: a trade has at most one right. Book the other as a trade of its own."
    elif exercised - {right.right for right in rights}:
        yield "exercises: the trade has no such right."
    elif any(leg.on_exercise for leg in legs) != any(right.right == "enter" for right in rights):
        yield "legs: a right to enter and legs that are on_exercise go together."
    elif rights:
        yield from _underlying_problems(rights[0], legs)


def _underlying_problems(right: RightLeg, legs: Sequence[Leg]) -> Iterator[str]:
    swap = [leg for leg in legs if isinstance(leg, InterestLeg) and leg.kind in _SWAP_KINDS]
    others = [leg for leg in legs if leg is not right and leg.kind not in _SWAP_KINDS]
    if any(leg.on_exercise or not isinstance(leg, PaymentLeg) for leg in others) or right.on_exercise:
        yield "legs: a right applies to fixed, term and overnight legs, and the trade may have only payments besides."
        return
    underlying = [leg for leg in swap if leg.on_exercise == (right.right == "enter")]
    fixed = {leg.direction for leg in underlying if isinstance(leg, FixedLeg)}
    floating = [leg for leg in underlying if isinstance(leg, FloatingLeg)]
    if len(fixed) != 1 or not floating or any(leg.direction in fixed for leg in floating):
        yield "legs: the swap under a right must pay a fixed rate one way and a floating rate the other."
        return
    if legs[0] is not swap[0] or (swap[0].on_exercise and len(underlying) < len(swap)):
        yield "legs: put an interest leg first, and one that is running before those that are on_exercise."
    if right.index not in {leg.index for leg in floating}:
        yield f"index: the right names {right.index}, which its swap does not pay."
    if any(leg.currency != right.currency or leg.exchanges_principal or leg.fx_link for leg in underlying):
        yield f"legs: the swap under a right must be all in {right.currency}, with no exchange of principal."
    if any(isinstance(leg, OvernightLeg) and (leg.daily_cap, leg.daily_floor) != (None, None) for leg in underlying):
        yield "legs: the swap under a right cannot have a daily_cap or daily_floor."
    if any(leg.is_bounded for leg in floating):
        yield "legs: the swap under a right cannot be capped or floored."
    if any(leg.power > 1 for leg in floating):
        yield "legs: the swap under a right cannot have a power coupon."
    yield from _model_problems(right, underlying)


def _model_problems(right: RightLeg, underlying: Sequence[InterestLeg]) -> Iterator[str]:
    is_european = right.exercise_style == "european"
    for leg in underlying:
        if leg.payment_frequency and not (is_european and right.expiry and right.expiry <= leg.start):
            yield "payment_frequency: an exercise could cut a payment in two. Only a European swaption can have one."
            return
    compounds = any(leg.payment_frequency and isinstance(leg, FixedLeg) for leg in underlying)
    is_geared = any(isinstance(leg, FloatingLeg) and leg.gearing != 1 for leg in underlying)
    if is_european and (compounds or is_geared) and (right.model != "hull_white" or right.cash_method == "par_yield"):
        yield (
            "model: the rate of a geared or compounding swap is not the one that volatilities are quoted for. "
            "Give the model hull_white, and do not settle by par_yield."
        )
