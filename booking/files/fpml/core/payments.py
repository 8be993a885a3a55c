"""Single payments: fees and premiums."""

from booking.files.fpml.core import dates
from booking.files.fpml.core.context import Reading
from booking.files.fpml.core.elements import Element
from booking.files.fpml.core.parties import Side, SidedLegs
from products.legs.leg import LegTerms


def payment_leg(element: Element, reading: Reading) -> tuple[Side, LegTerms]:
    element.skip("paymentType", "settlementInformation", "discountFactor", "presentValueAmount")
    side = reading.parties.side(element)
    currency, amount = element.need("paymentAmount").money()
    stated = element.day_of("adjustedPaymentDate")
    due = element.get("paymentDate")
    adjusted = dates.adjustable(due, reading.reference).adjusted(reading.reference) if due else None
    day = stated or adjusted or element.refuse("needs a paymentDate.")
    return side, {"kind": "payment", "currency": currency, "amount": amount, "date": day}


def premium_legs(holder: Element, name: str, reading: Reading) -> SidedLegs:
    legs = []
    for premium in holder.all(name):
        premium.skip("premiumType", "pricePerOption", "percentageOfNotional")  # how the amount was arrived at
        side, leg = payment_leg(premium, reading)
        legs.append((side, leg | {"flow": "premium"}))
    return legs
