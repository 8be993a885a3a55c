"""Cap and floor rates: as bounds on a swap's coupon, and as the strikes of a capFloor."""

from decimal import Decimal

from booking.files.fpml.elements import Element
from booking.files.fpml.schedules import Steps, StreamSchedule
from products.core.notation import percent
from products.legs.leg import LegTerms
from products.trade import MOST_LEGS

_OPTIONS = {"capRateSchedule": "cap", "floorRateSchedule": "floor"}
_IS_RECEIVER = {"Payer": False, "Receiver": True}
_ZERO_FLOORS = {
    "NegativeInterestRateMethod": None,
    "ZeroInterestRateMethod": "all_in",
    "ZeroInterestRateExcludingSpreadMethod": "index",
}


def _is_bought_by_receiver(strike: Element) -> bool | None:
    """Of the stream. None if it does not say."""
    said = {one.choice(_IS_RECEIVER) == (one.name == "buyer") for one in strike.all("buyer", "seller")}
    if len(said) > 1:
        strike.refuse("has the same side as its buyer and its seller.")
    return next(iter(said), None)


def _written(name: str, steps: Steps) -> LegTerms:
    return {name: percent(steps[0]), f"{name}_steps": {day: percent(rate) for day, rate in steps[1].items()}}


def _zero_floor(calculation: Element) -> str | None:
    treatment = calculation.get("negativeInterestRateTreatment")
    return treatment.choice(_ZERO_FLOORS) if treatment else None


def coupon_bounds(calculation: Element, schedule: StreamSchedule, leg: LegTerms) -> LegTerms:
    """FpML's cap and floor rates exclude the spread."""
    levels: dict[str, Steps] = {}
    for name, option in _OPTIONS.items():
        if strike := calculation.get(name):
            if _is_bought_by_receiver(strike) not in (None, option == "floor"):
                strike.refuse("in a swap, a cap is supported only as its stream's payer's, and a floor the receiver's.")
            levels[f"{option}_rate"] = schedule.steps(strike)
    zero = _zero_floor(calculation)
    if leg.get("gearing", 1) != 1 and (levels or zero == "index"):
        calculation.refuse("a cap or floor that could apply before or after the multiplier is not supported.")
    terms: LegTerms = {"bounds": "index" if levels else None, "index_floor": "0%" if zero == "index" else None}
    if zero == "all_in":
        if levels and leg.get("spread_steps"):
            calculation.refuse("a zero floor together with a cap or floor and a stepped spread is not supported.")
        # A leg has one kind of bounds, so the others are restated with the spread.
        given = calculation.get("spreadSchedule")
        spread, nil = schedule.steps(given)[0] if given else Decimal(0), Decimal(0)
        levels = {"floor_rate": (nil, {})} | {
            name: (max(first + spread, nil), {day: max(rate + spread, nil) for day, rate in later.items()})
            for name, (first, later) in levels.items()
        }
        terms["bounds"] = "all_in"
    for name, steps in levels.items():
        terms |= _written(name, steps)
    return terms


def option_strips(calculation: Element, schedule: StreamSchedule, leg: LegTerms) -> list[tuple[bool, LegTerms]]:
    """The legs of a capFloorStream, each with whether the stream's receiver has bought it."""
    strikes = calculation.all(*_OPTIONS)
    if not 1 <= len(strikes) <= MOST_LEGS:
        calculation.refuse(f"needs 1 to {MOST_LEGS} capRateSchedule or floorRateSchedule elements.")
    if _zero_floor(calculation) == "index":
        calculation.refuse("a zero floor on the index of a cap or floor is not supported.")
    spread = calculation.get("spreadSchedule")
    if spread and any(((steps := schedule.steps(spread))[0], *steps[1].values())):
        spread.refuse("could move the strike or be paid on top, so it is not supported. State the strike without it.")
    leg = leg | {"kind": f"{leg['kind']}_cap"}
    strips = []
    for strike in sorted(strikes, key=lambda one: one.name):
        is_receivers = _is_bought_by_receiver(strike)
        if is_receivers is None and len(strikes) > 1:
            strike.refuse("needs a buyer, since its stream has several strikes.")
        terms = {"option": _OPTIONS[strike.name], **_written("rate", schedule.steps(strike))}
        strips.append((is_receivers is not False, leg | terms))
    if [terms["option"] for _, terms in strips] == ["cap", "floor"] and strips[0][0] != strips[1][0]:
        (is_receivers, cap), (_, floor) = strips
        collar = {"option": "collar", "floor_rate": floor["rate"], "floor_rate_steps": floor["rate_steps"]}
        return [(is_receivers, cap | collar)]
    return strips
