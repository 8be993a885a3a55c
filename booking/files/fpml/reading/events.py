"""Reading what a message says has happened to a trade."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

from booking.files.fpml.core.context import Reading
from booking.files.fpml.core.elements import Element
from booking.files.fpml.core.events import Cash, CreditEventNotified, Novated, Resized, Restated, Size, TradeChange
from booking.files.fpml.core.parties import name_of, party_of, received
from booking.files.fpml.core.payments import payment_leg
from booking.files.fpml.readers.credit_cover import EVENT_TYPES, entity_names
from booking.files.fpml.reading.identifiers import Identifiers, identifiers, trade_identifiers
from booking.files.fpml.reading.trades import refuse_other_products, restated_terms
from products.legs.leg import Terms

_ABOUT_EVENT = ("eventIdentifier", "agreementDate", "executionDateTime", "reason")
_ABOUT_NOVATION = (
    *("novationTradeDate", "nonReliance", "creditDerivativesNotices", "contractualDefinitions"),
    *("contractualTermsSupplement", "transferorAccount", "transfereeAccount", "remainingPartyAccount"),
)

EventOrTrade = TradeChange | CreditEventNotified | Terms  # the terms of a trade that the event gives us


def _known_as(element: Element, reading: Reading, identifier: str, copy: str) -> Identifiers:
    """A copy of the trade serves to name it. The booked terms are those that count."""
    if trade := element.get(copy):
        refuse_other_products(trade)
        ids = trade_identifiers(trade, reading)
        element.skip(copy, identifier)
    else:
        ids = identifiers(element, reading, identifier)
    return ids if ids.all else element.refuse(f"needs {identifier} or {copy}, with a tradeId.")


def _payments(element: Element, reading: Reading, third_party: Element | None = None) -> tuple[Cash, ...]:
    payments = []
    for payment in element.all("payment"):
        ends = payment.need("payerPartyReference"), payment.need("receiverPartyReference")
        if element.name == "novation" and not any(map(reading.parties.is_ours, ends)):
            payment.skip_all()  # between the other two parties
            continue
        is_principal = payment.text_of("paymentType") == "PrincipalExchange"
        side, leg = payment_leg(payment, reading)
        cash = Cash(
            counterparty=name_of(side.other),
            faces_trade=side.other is not third_party,
            currency=leg["currency"],
            received=received(side, leg["amount"]),
            day=leg["date"],
            is_principal=is_principal,
        )
        if cash.received:
            payments.append(cash)
    return tuple(payments)


def _sizes(element: Element, changed: str, left: str) -> list[Size]:
    """From the children of those two names."""
    by_currency: dict[str, dict[str, Decimal]] = {}
    for name in (changed, left):
        for given in element.all(name):
            currency, amount = given.money()
            if by_currency.setdefault(currency, {}).setdefault(name, amount) != amount:
                given.refuse(f"gives a second amount in {currency[:60]}, which is not supported.")
    return [Size(currency, amounts.get(changed), amounts.get(left)) for currency, amounts in by_currency.items()]


def _resize(element: Element, reading: Reading, place: str) -> Resized:
    ids = _known_as(element, reading, "tradeIdentifier", "originalTrade")
    sizes = []
    for holder in (element, *element.all("sizeChange")):
        holder.skip("notionalReference")
        sizes += _sizes(holder, "changeInNotionalAmount", "outstandingNotionalAmount")
    if not sizes:
        element.refuse("needs changeInNotionalAmount or outstandingNotionalAmount.")
    return Resized(
        place=place,
        kind="termination" if element.name == "termination" else "increase",
        trade=ids.names,
        day=element.need("effectiveDate").day(),
        sizes=tuple(sizes),
        payments=_payments(element, reading),
    )


def _novation(element: Element, reading: Reading, place: str) -> Novated | Terms:
    element.skip(*_ABOUT_NOVATION)
    # The period in which the novation falls goes whole to the new party.
    element.only("fullFirstCalculationPeriod", "true")
    roles = {role: element.need(role) for role in ("transferor", "transferee", "remainingParty")}
    our_roles = [role for role, party in roles.items() if reading.parties.is_ours(party)]
    if len(our_roles) != 1:
        element.refuse("`party` must name exactly one of the transferor, the transferee and the remaining party.")
    day = element.need("novationDate").day()
    sizes = _sizes(element, "novatedAmount", "remainingAmount")
    if our_roles == ["transferee"]:
        return _step_in(element, reading, day)
    old_ids = _known_as(element, reading, "oldTradeIdentifier", "oldTrade")
    new_trade = element.get("newTrade")
    new_ids = (
        trade_identifiers(new_trade, reading) if new_trade else identifiers(element, reading, "newTradeIdentifier")
    )
    element.skip("newTrade", "newTradeIdentifier")
    if not sizes:
        element.refuse("needs novatedAmount.")
    transferee = party_of(roles["transferee"])
    return Novated(
        place=place,
        kind="step_out" if our_roles == ["transferor"] else "novation",
        trade=old_ids.names,
        day=day,
        sizes=tuple(sizes),
        payments=_payments(element, reading, transferee),
        transferee=name_of(transferee),
        new_trade_id=next((name for name in new_ids.ours if name not in old_ids.all), None),
    )


def _step_in(element: Element, reading: Reading, day: date) -> Terms:
    """The transferee has a new trade, which holds the flows after the novation."""
    trade = element.get("newTrade") or element.refuse("needs newTrade, for the transferee to book.")
    element.skip("oldTrade", "oldTradeIdentifier", "newTradeIdentifier")
    if _payments(element, reading):
        element.need("payment").refuse("a fee with the transferor is not supported here. Book it by itself.")
    return restated_terms(trade, reading) | {"held_from": day}


def _amendment(element: Element, reading: Reading, place: str) -> Restated:
    trade = element.need("trade")
    terms = restated_terms(trade, reading)
    trade.refuse_unread()
    return Restated(
        place=place,
        kind="amendment",
        trade=trade_identifiers(trade, reading).names,
        day=element.need("effectiveDate").day(),
        payments=_payments(element, reading),
        terms=terms,
    )


def _credit_event(element: Element, reading: Reading, place: str) -> CreditEventNotified:
    element.skip("publiclyAvailableInformation", "notifyingPartyReference", "notifiedPartyReference")
    trades = [
        identifiers(reference, reading, "partyTradeIdentifier").names
        for affected in element.all("affectedTransactions")
        for reference in affected.all("tradeReference")
    ]
    return CreditEventNotified(
        place=place,
        entity_names=entity_names(element.need("referenceEntity")),
        event_type=EVENT_TYPES[element.need(*EVENT_TYPES).name],
        notice_date=element.need("creditEventNoticeDate").day(),
        trades=trades,
        day=element.need("creditEventDate").day(),
    )


EVENT_READERS: dict[str, Callable[[Element, Reading, str], EventOrTrade]] = {
    "termination": _resize,
    "increase": _resize,
    "novation": _novation,
    "amendment": _amendment,
    "creditEventNotice": _credit_event,
}


def read_event(element: Element, reading: Reading, place: str) -> EventOrTrade:
    element.skip(*_ABOUT_EVENT)
    return EVENT_READERS[element.name](element, reading, place)
