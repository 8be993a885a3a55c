"""Single payments: fees and premiums."""

from booking.files.fpml import dates
from booking.files.fpml.context import Reading
from booking.files.fpml.elements import Element
from booking.files.fpml.parties import Side, SidedLegs
from products.legs.leg import LegTerms


def payment_leg(element: Element, reading: Reading) -> tuple[Side, LegTerms]:
    element.skip("paymentType", "settlementInformation", "discountFactor", "presentValueAmount")
    side, (currency, amount) = reading.parties.side(element), element.need("paymentAmount").money()
    stated, due = element.day_of("adjustedPaymentDate"), element.get("paymentDate")
    day = dates.adjustable(due, reading.reference).adjusted(reading.reference) if due else None
    day = stated or day or element.refuse("needs a paymentDate.")
    return side, {"kind": "payment", "currency": currency, "amount": amount, "date": day}


def premium_legs(holder: Element, name: str, reading: Reading) -> SidedLegs:
    legs = []
    for premium in holder.all(name):
        premium.skip("premiumType", "pricePerOption", "percentageOfNotional")  # how the amount was arrived at
        side, leg = payment_leg(premium, reading)
        legs.append((side, leg | {"flow": "premium"}))
    return legs
