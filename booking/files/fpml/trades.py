"""A trade element as complete terms."""

import re
from datetime import date
from typing import Any, NamedTuple

from booking.files.fpml import dates
from booking.files.fpml.context import Reading
from booking.files.fpml.credit import credit_leg
from booking.files.fpml.elements import Element
from booking.files.fpml.equity import equity_legs
from booking.files.fpml.floating import fixing_terms
from booking.files.fpml.parties import SidedLegs, name_of, party_of
from booking.files.fpml.payments import payment_leg
from booking.files.fpml.rate_options import rate_option
from booking.files.fpml.streams import day_count
from booking.files.fpml.swaps import ABOUT_PRODUCT, cap_legs, swap_legs, swaption_legs
from products.core.fields import SINGLE_PERIOD
from products.legs.leg import LegTerms

DEFAULT_BOOK = "FPML"

_PRODUCTS = (
    "swap",
    "swaption",
    "capFloor",
    "fra",
    "creditDefaultSwap",
    "bulletPayment",
    "fxSingleLeg",
    "fxSwap",
    "returnSwap",
)
_OTHER_PRODUCTS = {
    "equitySwap": "equity swaps",
    "equitySwapTransactionSupplement": "equity swaps",
    "creditDefaultSwapOption": "options on credit default swaps",
}
_ABOUT_TRADE = (
    *("calculationAgent", "calculationAgentBusinessCenter", "determiningParty", "hedgingParty", "documentation"),
    *("governingLaw", "brokerPartyReference", "barrierDeterminationAgent", "approvals"),
)
_ABOUT_HEADER = (
    *("partyTradeInformation", "tradeInformation", "clearedDate", "originatingPackage", "productSummary"),
    *("originatingEvent", "creditLimitInformation", "timestamps", "size", "history"),  # CME's own
)
_SWAPTION_SCHEME = "swaption_trade_id"  # CME's, on a swap: the option that it came from
_UTI_SCHEME = re.compile(r"unique-transaction|\bu[st]i\b|issuer-identifier", re.I)


class Identifiers(NamedTuple):
    ours: list[str]
    universal: list[str]
    others: list[tuple[Element | None, str]]  # each with the party that gave it

    @property
    def all(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.ours, *self.universal, *(name for _, name in self.others))))


def identifiers(holder: Element, reading: Reading, *names: str) -> Identifiers:
    found = Identifiers([], [], [])
    for element in holder.all(*names):
        owner, issuer = element.get("partyReference"), element.text_of("issuer")
        versioned = [one.need("tradeId") for one in element.all("versionedTradeId")]
        for given in (one for one in (*element.all("tradeId", "usi"), *versioned) if one.words):
            if given.attributes.get("tradeIdScheme") == _SWAPTION_SCHEME:
                continue
            if issuer or _UTI_SCHEME.search(given.attributes.get("tradeIdScheme", "")):
                found.universal.append((issuer or "") + given.words)
            elif owner and reading.parties.is_ours(owner):
                found.ours.append(given.words)
            else:
                found.others.append((party_of(owner) if owner else None, given.words))
    holder.skip(*names)
    return found


def trade_identifiers(trade: Element, reading: Reading) -> Identifiers:
    return identifiers(trade.need("tradeHeader"), reading, "partyTradeIdentifier", "universalSwapIdentifier")


def exercised_swaption_ids(trade: Element) -> tuple[str, ...]:
    within = trade.need("tradeHeader").descendants()
    return tuple(one.words for one in within if one.words and one.attributes.get("tradeIdScheme") == _SWAPTION_SCHEME)


def is_straddle(trade: Element) -> bool:
    return any(swaption.flag("swaptionStraddle") for swaption in trade.all("swaption"))


def _fra(fra: Element, reading: Reading) -> SidedLegs:
    reference, side = reading.reference, reading.parties.side(fra, "buyer", "seller")
    start, end = fra.need("adjustedEffectiveDate").day(), fra.need("adjustedTerminationDate").day()
    if (days := fra.get("calculationPeriodNumberOfDays")) and days.whole_number() != (end - start).days:
        days.refuse(f"is {days.words}, but {start} to {end} is {(end - start).days} days.")
    option = fra.need("floatingRateIndex")
    indices = [
        rate_option(option, tenor, reference).name for tenor in fra.all("indexTenor") or [fra.need("indexTenor")]
    ]
    discounting = fra.need("fraDiscounting").choice({"ISDA": "isda", "AFMA": "afma", "NONE": "none"})
    paid, due = dates.adjustable(fra.need("paymentDate"), reference), end if discounting == "none" else start
    if paid.adjusted(reference) != paid.adjustment.apply(due, reference):
        fra.need("paymentDate").refuse(f"is supported only as {due}, for an FRA with this discounting.")
    currency, notional = fra.need("notional").money()
    calendar = paid.adjustment.calendar
    leg: LegTerms = {"kind": "fra", "currency": currency, "notional": notional, "start": start, "end": end}
    leg |= {"frequency": SINGLE_PERIOD, "business_day": "unadjusted", "calendar": calendar or dates.NO_HOLIDAYS}
    leg |= {"payment_business_day": paid.adjustment.rule, "day_count": day_count(fra.need("dayCountFraction"))}
    leg |= {"rate": fra.need("fixedRate").rate(), "discounting": discounting, "index": indices[0]}
    leg |= {"front_stub_index": tuple(indices) if len(indices) > 1 else None}
    leg |= fixing_terms(fra.need("fixingDateOffset"), reference, calendar)
    return [(side, leg), *(payment_leg(payment, reading) for payment in fra.all("additionalPayment"))]


def _fx_exchange(element: Element, reading: Reading) -> SidedLegs:
    # The two amounts are the contract, and the rate follows from them.
    element.skip("exchangeRate", "dealtCurrency", "tenorName", "tenorPeriod", "tradeIdentifierReference")
    legs: SidedLegs = []
    for number in (1, 2):
        paid = element.need(f"exchangedCurrency{number}")
        paid.skip("settlementInformation")
        currency, amount = paid.need("paymentAmount").money()
        day = element.need("valueDate", f"currency{number}ValueDate").day()
        leg = {"kind": "payment", "flow": "principal", "currency": currency, "amount": amount, "date": day}
        legs.append((reading.parties.side(paid), leg))
    return legs


def _transaction_type(trade: Element) -> str:
    """The words by which a credit trade brings in standard terms."""
    names = ("matrixTerm", "masterConfirmationType", "indexName")
    supplements = (one for one in trade.descendants() if one.name == "contractualTermsSupplement")
    words = [found.words for found in trade.descendants() if found.name in names]
    words += [one.words for found in supplements for one in found.children if one.words.startswith(("CDX", "iTraxx"))]
    return " ".join(words)


def _product(trade: Element, trade_date: date, reading: Reading) -> tuple[str, SidedLegs]:
    product = trade.need(*_PRODUCTS)
    product.skip(*ABOUT_PRODUCT)
    product.only("embeddedOptionType", "false")
    match product.name:
        case "swap":
            return swap_legs(product, trade_date, reading)
        case "swaption":
            return "swaption", swaption_legs(product, trade_date, reading)
        case "capFloor":
            return cap_legs(product, trade_date, reading)
        case "returnSwap":
            return "equity_swap", equity_legs(product, trade_date, reading)
        case "fra":
            return "fra", _fra(product, reading)
        case "bulletPayment":
            return "payment", [payment_leg(product.need("payment"), reading)]
        case "fxSingleLeg":
            return "fx_forward", _fx_exchange(product, reading)
        case "fxSwap":
            near, far = (_fx_exchange(product.need(name), reading) for name in ("nearLeg", "farLeg"))
            return "fx_swap", [*near, *far]
    side, leg = credit_leg(product, trade_date, _transaction_type(trade), reading)
    singles = product.need("feeLeg").all("singlePayment")
    legs = [(side, leg), *((side, _single_premium(payment, leg, reading)) for payment in singles)]
    return "cds_index" if "credit_index" in leg else "cds", legs


def _single_premium(element: Element, leg: LegTerms, reading: Reading) -> LegTerms:
    currency, amount = element.need("fixedAmount").money()
    due = element.need("adjustablePaymentDate").day()
    day = element.day_of("adjustedPaymentDate") or dates.Adjustment("following", leg["calendar"]).apply(
        due, reading.reference
    )
    return {"kind": "payment", "flow": "premium", "currency": currency, "amount": amount, "date": day}


def refuse_other_products(trade: Element) -> None:
    if trade.has(*_PRODUCTS):
        return
    for child in trade.children:
        if child.name not in ("tradeHeader", *_ABOUT_TRADE):
            child.refuse(f"{_OTHER_PRODUCTS.get(child.name, 'trades of this kind')} are not supported.")


def trade_terms(trade: Element, reading: Reading, is_new: bool = False) -> dict[str, Any]:
    refuse_other_products(trade)
    if is_straddle(trade) and not is_new:
        trade.refuse("a straddle is held as two trades, which no message can change. Use the commands on each.")
    header, known_as = trade.need("tradeHeader"), trade_identifiers(trade, reading)
    header.skip(*_ABOUT_HEADER)
    if (status := header.get("status")) and status.words not in ("CLEARED", "AMENDED"):
        status.refuse(f"is {status.words[:60]!r}, which is no live trade. For a termination, use 'swapbook terminate'.")
    trade.skip(*_ABOUT_TRADE)
    trade_date = header.need("tradeDate").day()
    product, legs = _product(trade, trade_date, reading)
    for payment in trade.all("otherPartyPayment"):
        if any(reading.parties.is_ours(payment.need(f"{role}PartyReference")) for role in ("payer", "receiver")):
            payment.refuse("a payment with a third party is not supported within a trade. Book it by itself.")
    trade.skip("otherPartyPayment")
    counterparty = legs[0][0].other
    if any(side.other is not counterparty for side, _ in legs):
        trade.refuse("faces more than one counterparty, which is not supported.")
    trade_id = next(iter(known_as.all), None) or reading.defaults.get("trade_id")
    terms = {
        **reading.defaults,
        "trade_id": trade_id or header.refuse("needs a tradeId. Add one, or give --default trade_id=ID."),
        "trade_date": trade_date,
        "counterparty": name_of(counterparty),
        "book": reading.defaults.get("book", DEFAULT_BOOK),
        "product": product,
        "legs": [
            {name: value for name, value in leg.items() if value is not None} | {"direction": side.direction}
            for side, leg in legs
            if leg.get("amount") != 0
        ],
    }
    theirs = [name for party, name in known_as.others if party is counterparty]
    return terms | {name: found[0] for name, found in (("uti", known_as.universal), ("their_id", theirs)) if found}
