"""Finding the trades and events in a document, within any envelope."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from booking.files.fpml.context import Event, FpmlInput, Reading
from booking.files.fpml.elements import Element, parse
from booking.files.fpml.events import EVENTS, read_event
from booking.files.fpml.parties import Parties
from booking.files.fpml.swaps import straddle_halves
from booking.files.fpml.trades import (
    exercised_swaption_ids,
    is_straddle,
    refuse_other_products,
    trade_identifiers,
    trade_terms,
)
from booking.new.submission import Submission
from marketdata.tables.grid import Source
from products.core.errors import RefusedError

_MESSAGES = (
    *("dataDocument", "executionNotification", "executionAdvice", "requestConfirmation", "confirmationAgreed"),
    *("requestClearing", "clearingConfirmed", "nonpublicExecutionReport", "tradeChangeAdvice"),
    "creditEventNotification",
)
_RETRACTIONS = (
    *("executionAdviceRetracted", "executionRetracted", "requestConfirmationRetracted", "requestClearingRetracted"),
    *("nonpublicExecutionReportRetracted", "creditEventNotificationRetracted"),
)
_ABOUT_MESSAGE = (
    *("header", "validation", "parentCorrelationId", "originatingEvent", "quote", "asOfDate", "asOfTime"),
    *("portfolioReference", "Signature", "regulatoryReporting", "tradeReferenceInformation"),
    "paymentDetails",  # how to settle a payment that the event itself states
)


def _messages(element: Element) -> Iterator[Element]:
    if element.has("party", "trade", *EVENTS):
        yield element
    else:
        for child in element.children:
            yield from _messages(child)


def _items(message: Element, reading: Reading) -> list[Element]:
    items = message.all("trade", *EVENTS)
    for clearing in message.all("clearing"):
        # A clearing house reports the trade that it was sent, and the two that it made of it.
        clearing.skip("submitted")
        for cleared in clearing.all("cleared"):
            sides = ("payerPartyReference", "receiverPartyReference", "buyerPartyReference", "sellerPartyReference")
            if any(one.name in sides and reading.parties.is_ours(one) for one in cleared.descendants()):
                items.append(cleared.need("trade"))
            else:
                cleared.skip("trade")
    return items


def _envelope(message: Element) -> dict[str, Any]:
    if message.name not in (*_MESSAGES, *_RETRACTIONS):
        message.refuse(f"messages of this type are not supported. These are: {', '.join(_MESSAGES)}.")
    message.skip(*_ABOUT_MESSAGE)
    for event in message.all("tradingEvent"):
        # Of any other event, the trade that is reported with it may be one that has ended.
        event.only("eventType", "Trade", "Amendment")
        event.skip("eventIdentifier", "agreementDate", "executionDateTime", "effectiveDate")
    correlations, sequence = message.all("correlationId"), message.get("sequenceNumber")
    return {
        "correlation": correlations[0].text() if correlations else None,
        "sequence": int(sequence.number()) if sequence else 0,
        "is_correction": message.flag("isCorrection"),
        "is_retraction": message.name in _RETRACTIONS,
    }


def _new_trade(trade: Element, reading: Reading, place: str) -> Sequence[Event | dict[str, Any]]:
    refuse_other_products(trade)
    header = trade.need("tradeHeader")
    if trade.has("swaption") and header.has("terminatingEvent") and header.text_of("terminatingEvent") == "EXERCISE":
        remedy = "Load the report of the swap that it made, or use 'swapbook exercise'."
        reading.warnings.append(trade.problem(f"reports an exercised swaption, and changes nothing. {remedy}"))
        return []
    terms = trade_terms(trade, reading, is_new=True)
    trade.refuse_unread()
    if (swaption_ids := exercised_swaption_ids(trade)) and reading.given.events is not None:
        return [Event(place=place, kind="exercise", trade_ids=swaption_ids, day=terms["trade_date"], details=terms)]
    found = straddle_halves(terms) if is_straddle(trade) else [terms]
    if trade.has("swaption"):
        reading.given.swaptions |= {one["trade_id"]: trade_identifiers(trade, reading).all for one in found}
    return found


def _read(item: Element, envelope: dict[str, Any], reading: Reading, place: str) -> Sequence[Event | dict[str, Any]]:
    if item.name == "trade" and not envelope["is_correction"] and not envelope["is_retraction"]:
        return _new_trade(item, reading, place)
    if item.name == "trade" and envelope["is_correction"] and exercised_swaption_ids(item):
        item.refuse("corrects a swap that an exercise made, which is not supported. Use 'swapbook amend'.")
    return [_change(item, envelope, reading, place)]


def _change(item: Element, envelope: dict[str, Any], reading: Reading, place: str) -> Event | dict[str, Any]:
    found = trade_terms(item, reading) if item.name == "trade" else read_event(item, reading, place)
    item.refuse_unread()
    if isinstance(found, Event):
        return replace(found, **envelope)
    if not envelope["is_correction"] and not envelope["is_retraction"]:
        return found
    known_as = trade_identifiers(item if item.name == "trade" else item.need("newTrade"), reading)
    envelope = envelope | {"trade_ids": known_as.all or (found["trade_id"],), "own_ids": tuple(known_as.ours)}
    return Event(place=place, kind="trade", day=found["trade_date"], details=found, **envelope)


def _submissions(message: Element, source: Source, given: FpmlInput) -> Iterator[Submission]:
    envelope = _envelope(message)
    if len(trades := message.all("trade")) == 1:
        refuse_other_products(trades[0])  # before asking whose it is
    reading = Reading(given, Parties(message, given.party), source.options.defaults)
    items = _items(message, reading)
    for item in items:
        place = f"{source.name}, line {item.line}"
        try:
            for found in _read(item, envelope, reading, place):
                if not isinstance(found, Event):
                    yield Submission(place, found)
                elif given.events is None:
                    item.refuse("changes a booked trade, so only 'swapbook book' takes it.")
                else:
                    given.events.append(found)
        except RefusedError as error:
            yield Submission(source.name, {}, error.problems)
        item.skip(*{child.name for child in item.children})
    source.notices += [f"{source.name}: {warning}" for warning in reading.warnings]
    message.refuse_unread()
    if not items:
        message.refuse("holds no trade or event of ours.")


def fpml_trades(source: Source, given: FpmlInput) -> Iterator[Submission]:
    """Events are added to `given`, to be applied once the trades are booked."""
    try:
        messages = list(_messages(parse(source)))
        if not messages:
            raise RefusedError("holds no FpML trade or event.")
        for message in messages:
            yield from _submissions(message, source, given)
    except RefusedError as error:
        raise error.at(source.name) from None
