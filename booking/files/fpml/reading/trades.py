"""A trade element as complete terms: its header here, and its product by that product's reader."""

from booking.files.fpml.core.context import Reading
from booking.files.fpml.core.elements import Element
from booking.files.fpml.core.parties import Side, name_of
from booking.files.fpml.readers.base import ABOUT_PRODUCT
from booking.files.fpml.readers.registry import READERS, UNREAD_PRODUCTS
from booking.files.fpml.reading.identifiers import trade_identifiers
from products.legs.leg import LegTerms, Terms

DEFAULT_BOOK = "FPML"

_ABOUT_TRADE = (
    *("calculationAgent", "calculationAgentBusinessCenter", "determiningParty", "hedgingParty", "documentation"),
    *("governingLaw", "brokerPartyReference", "barrierDeterminationAgent", "approvals"),
)
_ABOUT_HEADER = (
    *("partyTradeInformation", "tradeInformation", "clearedDate", "originatingPackage", "productSummary"),
    *("originatingEvent", "creditLimitInformation", "timestamps", "size", "history"),  # CME's own
)


def refuse_other_products(trade: Element) -> None:
    if trade.has(*READERS):
        return
    for child in trade.children:
        if child.name not in ("tradeHeader", *_ABOUT_TRADE):
            child.refuse(f"{UNREAD_PRODUCTS.get(child.name, 'trades of this kind')} are not supported.")


def exercises_into_a_swap(trade: Element) -> bool:
    return any(READERS[product.name].exercises_into_a_swap for product in trade.all(*READERS))


def new_trades(trade: Element, terms: Terms) -> list[Terms]:
    """What a new trade with those terms is booked as. That is most often the one trade."""
    product = trade.need(*READERS)
    return READERS[product.name].split(product, terms)


def restated_terms(trade: Element, reading: Reading) -> Terms:
    """Of a trade that comes with an event, a correction or a retraction."""
    refuse_other_products(trade)
    for product in trade.all(*READERS):
        if fault := READERS[product.name].restatement_fault(product):
            trade.refuse(fault)
    return trade_terms(trade, reading)


def trade_terms(trade: Element, reading: Reading) -> Terms:
    header = trade.need("tradeHeader")
    ids = trade_identifiers(trade, reading)
    header.skip(*_ABOUT_HEADER)
    status = header.get("status")
    if status and status.words not in ("CLEARED", "AMENDED"):
        status.refuse(f"is {status.words[:60]!r}, which is no live trade. For a termination, use `terminate()`.")
    trade.skip(*_ABOUT_TRADE)
    trade_date = header.need("tradeDate").day()

    product = trade.need(*READERS)
    product.skip(*ABOUT_PRODUCT)
    product.only("embeddedOptionType", "false")
    product_name, legs = READERS[product.name].read(product, trade_date, reading)
    _pass_over_third_party_payments(trade, reading)
    counterparty, *others = (side.other for side, _ in legs)
    if any(other is not counterparty for other in others):
        trade.refuse("faces more than one counterparty, which is not supported.")

    trade_id = ids.all[0] if ids.all else reading.defaults.get("trade_id")
    terms = {
        **reading.defaults,
        "trade_id": trade_id or header.refuse("needs a tradeId. Add one, or give `defaults={'trade_id': ID}`."),
        "trade_date": trade_date,
        "counterparty": name_of(counterparty),
        "book": reading.defaults.get("book", DEFAULT_BOOK),
        "product": product_name,
        "legs": [_directed(leg, side) for side, leg in legs if leg.get("amount") != 0],
    }
    if ids.universal:
        terms["uti"] = ids.universal[0]
    if theirs := [name for party, name in ids.others if party is counterparty]:
        terms["their_id"] = theirs[0]
    return terms


def _directed(leg: LegTerms, side: Side) -> LegTerms:
    return {name: value for name, value in leg.items() if value is not None} | {"direction": side.direction}


def _pass_over_third_party_payments(trade: Element, reading: Reading) -> None:
    """Such as brokerage. They are none of our business unless we pay or receive them."""
    for payment in trade.all("otherPartyPayment"):
        if any(reading.parties.is_ours(payment.need(f"{role}PartyReference")) for role in ("payer", "receiver")):
            payment.refuse("a payment with a third party is not supported within a trade. Book it by itself.")
    trade.skip("otherPartyPayment")
