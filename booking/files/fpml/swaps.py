"""The products that are made of interest streams: swaps, swaptions, caps and floors."""

from datetime import date
from typing import Any

from booking.files.fpml.context import Reading
from booking.files.fpml.elements import Element
from booking.files.fpml.exercise_dates import DateFinder
from booking.files.fpml.inflation import fixed_side_warnings
from booking.files.fpml.parties import SidedLegs
from booking.files.fpml.payments import payment_leg, premium_legs
from booking.files.fpml.rights import Right, pass_over_break_clause
from booking.files.fpml.streams import Stream
from products.legs.ticket import OPPOSITE
from products.trade import MOST_LEGS

ABOUT_PRODUCT = ("productType", "productId", "primaryAssetClass", "secondaryAssetClass", "assetClass")


def _interest(swap: Element, trade_date: date, reading: Reading) -> tuple[SidedLegs, DateFinder]:
    elements = swap.all("swapStream")
    if not 1 <= len(elements) <= MOST_LEGS:
        swap.refuse(f"needs 1 to {MOST_LEGS} swapStream elements.")
    legs, schedules = [], {}
    for element in elements:
        side, stream = reading.parties.side(element), Stream(element, trade_date, reading.reference, reading.warnings)
        legs.append((side, stream.terms()))
        schedules[element] = stream.schedule
    for _, leg in legs:
        if "notional" not in leg:
            # Known amounts need none, but a termination is measured in it.
            alike = (other for _, other in legs if other["currency"] == leg["currency"] and "fx_link" not in other)
            leg["notional"] = next((other["notional"] for other in alike if "notional" in other), leg["known_amount"])
    if any(leg["kind"] == "inflation" for _, leg in legs):
        if swap.has("cancelableProvision", "extendibleProvision") or (swap.parent and swap.parent.name == "swaption"):
            swap.refuse("a right over an inflation swap is not supported.")
        for element, (_, leg) in zip(elements, legs, strict=True):
            reading.warnings.extend(fixed_side_warnings(element, leg, schedules[element]))
    pass_over_break_clause(swap, reading)
    return legs, DateFinder(trade_date, schedules, reading)


def swap_legs(swap: Element, trade_date: date, reading: Reading) -> tuple[str, SidedLegs]:
    legs, finder = _interest(swap, trade_date, reading)
    payments = [payment_leg(payment, reading) for payment in swap.all("additionalPayment")]
    provision = swap.get("cancelableProvision", "extendibleProvision")
    if any(leg["kind"] == "inflation" for _, leg in legs):
        return "inflation_swap", [*legs, *payments]
    if provision is None:
        is_cross = len({leg["currency"] for _, leg in legs}) > 1
        has_fixed = any(leg["kind"] == "fixed" for _, leg in legs)
        return "cross_currency_swap" if is_cross else "swap" if has_fixed else "basis_swap", [*legs, *payments]
    right, premiums = Right(provision, legs, finder), premium_legs(provision, "initialFee", reading)
    if provision.name == "extendibleProvision":
        return "extendible_swap", [*right.to_extend(), *premiums, *payments]
    legs = right.to_cancel()
    first = legs[-1][1].get("expiry") or legs[-1][1]["exercise_dates"][0]
    if any(payment["date"] > first for _, payment in payments):
        provision.refuse("is not supported with an additionalPayment that an exercise could cancel.")
    return "cancellable_swap", [*legs, *premiums, *payments]


def swaption_legs(swaption: Element, trade_date: date, reading: Reading) -> SidedLegs:
    """Of a straddle, the side that its swap is written as."""
    swap = swaption.need("swap")
    swap.skip(*ABOUT_PRODUCT)
    interest, finder = _interest(swap, trade_date, reading)
    legs = Right(swaption, interest, finder).to_enter()
    if swaption.flag("swaptionStraddle") and "expiry" not in legs[-1][1]:
        swaption.need("swaptionStraddle").refuse("a Bermudan straddle is not supported.")
    if stated := swaption.get("optionType"):
        holder_pays = next(side for side, leg in interest if leg["kind"] == "fixed").direction != legs[-1][0].direction
        word = "Straddle" if swaption.flag("swaptionStraddle") else "Payer" if holder_pays else "Receiver"
        if stated.words != word:
            stated.refuse(f"is {stated.words[:60]!r}, but the other terms make it a {word}.")
    return [*legs, *premium_legs(swaption, "premium", reading)]


def straddle_halves(terms: dict[str, Any]) -> list[dict[str, Any]]:
    """A payer and a receiver, which are worth the same as a choice between them. The payer has the premium."""
    option = [leg for leg in terms["legs"] if leg["kind"] != "payment"]
    turned = [leg | {"direction": OPPOSITE[leg["direction"]]} if leg.get("on_exercise") else leg for leg in option]
    holder_pays = next(leg for leg in option if leg["kind"] == "fixed")["direction"] != option[-1]["direction"]
    payer, receiver = (option, turned) if holder_pays else (turned, option)
    halves = {"PAYER": [*payer, *terms["legs"][len(option) :]], "RECEIVER": receiver}
    return [terms | {"trade_id": f"{terms['trade_id']}-{name}", "legs": legs} for name, legs in halves.items()]


def cap_legs(product: Element, trade_date: date, reading: Reading) -> tuple[str, SidedLegs]:
    element = product.need("capFloorStream")
    side, stream = reading.parties.side(element), Stream(element, trade_date, reading.reference, reading.warnings)
    other_way = side._replace(direction=OPPOSITE[side.direction])
    legs = [(side if is_receivers else other_way, leg) for is_receivers, leg in stream.strips()]
    pass_over_break_clause(product, reading)
    payments = [payment_leg(payment, reading) for payment in product.all("additionalPayment")]
    return legs[0][1]["option"], [*legs, *premium_legs(product, "premium", reading), *payments]
