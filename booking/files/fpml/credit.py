"""Single-name and index credit default swaps."""

import re
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from booking.files.fpml import dates
from booking.files.fpml.context import Reading
from booking.files.fpml.elements import Element
from booking.files.fpml.parties import Side, received
from products.core.dates.days import date_of, day_of
from products.core.dates.schedule import NO_DATE
from products.core.errors import RefusedError
from products.core.notation import percent
from products.families.credit.dates import QUARTER, ROLL_DAY, last_coupon_date
from products.families.credit.legs import CreditLeg
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from products.legs.ticket import LegTerms, spot_date
from products.reference.catalogue import Reference, normalised

EVENT_TYPES = {
    "bankruptcy": "bankruptcy",
    "failureToPay": "failure_to_pay",
    "restructuring": "restructuring",
    "repudiationMoratorium": "repudiation_moratorium",
    "obligationAcceleration": "obligation_acceleration",
    "obligationDefault": "obligation_default",
    "governmentalIntervention": "governmental_intervention",
}
_CLAUSES = {"R": "full", "ModR": "modified", "ModModR": "modified_modified"}
_SUBORDINATED = {"Senior": False, "SeniorSec": False, "SeniorUnSec": False} | dict.fromkeys(
    ("Subordinate", "SubLowerTier2", "SubUpperTier2", "SubTier1", "SubTier3"), True
)
_SOVEREIGN = r"Sovereign|SovX|CDX[ .]?EM\b|CDX ?Emerging"
# The restructuring clause that a transaction type brings in. The first that fits counts.
_USUAL_CLAUSES = {
    r"CDX[ .]?EM\b|Emerging|SovX|EuropeanSovereign": "full",
    r"StandardNorthAmerica|CDX": "none",
    r"NorthAmerica|Australia|NewZealand": "modified",
    r"European|iTraxx.*(Europe|Crossover)": "modified_modified",
    r"Asia|Japan|Singapore|LatinAmerica|Sovereign": "full",
}
_UPFRONT_LAG = 3
# These govern whether an event has happened and what may be delivered. Both are ruled on outside the system.
_LEGAL_TERMS = (
    *("obligations", "creditEventNotice", "defaultRequirement", "paymentRequirement", "gracePeriodExtension"),
    *("multipleHolderObligation", "multipleCreditEventNotices", "allGuarantees", "deliverableObligations"),
    *("physicalSettlementPeriod", "escrow", "sixtyBusinessDaySettlementCap", "noReferenceObligation"),
    *("unknownReferenceObligation", "standardReferenceObligation"),
)


def entity_names(element: Element) -> list[str]:
    """Its name comes first, then its identifiers."""
    found = [one.text() for name in ("entityName", "entityId") for one in element.all(name)]
    return found or element.refuse("needs entityName or entityId.")


def _single_name(element: Element) -> LegTerms:
    element.skip(*_LEGAL_TERMS)
    if (price := element.get("referencePrice")) and price.number() != 1:
        price.refuse("a reference price other than 100% is not supported.")
    element.only("securedList", "false")
    ranks = [
        one for found in element.all("referenceObligation") for one in found.descendants() if one.name == "seniority"
    ]
    for found in element.all("referenceObligation"):
        if other := found.get("mortgage", "loan"):
            other.refuse("credit default swaps on loans and asset-backed securities are not supported.")
    element.skip("referenceObligation")
    is_subordinated = any(rank.choice(_SUBORDINATED) for rank in ranks)
    seniority = "subordinated" if is_subordinated else "senior"
    return {"entity": entity_names(element.need("referenceEntity"))[0], "seniority": seniority}


def _index(element: Element, reading: Reading) -> LegTerms:
    element.skip("indexAnnexDate", "indexAnnexSource")
    rank = element.get("seniority")
    terms = {"seniority": "subordinated"} if rank and rank.choice(_SUBORDINATED) else {}
    if tranche := element.get("tranche"):
        tranche.refuse("index tranches are not supported.")
    codes, reference = [found.text().upper() for found in element.all("indexId")], reading.reference
    name = element.text_of("indexName") or next(iter(codes), None) or element.refuse("needs indexName or indexId.")
    series, version = (element.text_of(part) for part in ("indexSeries", "indexAnnexVersion"))
    name += f" S{series}" if series and series not in re.findall(r"\d+", name) else ""
    name += f" V{version}" if version not in (None, "1") and not name.upper().endswith(f"V{version}") else ""
    name = " ".join(re.sub(r"[^A-Z0-9._-]", " ", name.upper()).split())
    if known := next((one for one in (*codes, name) if reference.has("credit_indices", one)), None):
        return terms | {"credit_index": known}
    if not re.fullmatch(r"[A-Z0-9].{0,59}", name):
        element.refuse("needs a name of at most 60 letters and digits.")
    body = normalised("credit_indices", {"constituents": [f"NAMES OF {name}"], "priced_on": "index"})
    reading.given.define("credit_indices", name, body)
    reading.warnings.append(
        f"{name} is a new credit index, valued on its own quotes. No credit event reaches it until you list its "
        "constituents with 'swapbook load reference --correct'."
    )
    return terms | {"credit_index": name}


def _cover(events: Element | None, transaction_type: str, swap: Element, reading: Reading) -> LegTerms:
    known = next((ours for theirs, ours in _USUAL_CLAUSES.items() if re.search(theirs, transaction_type, re.I)), None)
    usual = known or "full"
    terms: LegTerms = {"restructuring": usual if transaction_type else "none"}
    covered = []
    for theirs, ours in EVENT_TYPES.items() if events else ():
        if events and (found := events.get(theirs)):
            found.skip(*_LEGAL_TERMS)
            applies = events.flag(theirs) if found.words else not found.has("applicable") or found.flag("applicable")
            if ours == "restructuring":
                kind = found.get("restructuringType")
                clause = kind.choice(_CLAUSES) if kind else "modified" if usual == "none" else usual
                terms["restructuring"] = clause if applies else "none"
            elif applies:
                covered.append(ours)
    if events:
        events.skip(*_LEGAL_TERMS)
    if events and events.has("bankruptcy", "failureToPay"):
        # A confirmation that lists its events lists them all.
        return terms | {"credit_events": covered} | ({} if events.has("restructuring") else {"restructuring": "none"})
    if not transaction_type:
        reading.warnings.append(swap.problem("names no transaction type. It covers bankruptcy and failure to pay."))
    elif not known and not (events and events.has("restructuring")):
        reading.warnings.append(swap.problem("its transaction type is not a known one. It covers full restructuring."))
    if re.search(_SOVEREIGN, transaction_type, re.I):
        return terms | {"credit_events": ["failure_to_pay", "repudiation_moratorium", *covered]}
    return terms | {"credit_events": ["bankruptcy", "failure_to_pay", *covered]}


def _settlement(swap: Element, currency: str) -> LegTerms:
    element = swap.get("physicalSettlementTerms", "cashSettlementTerms")
    if element is None:
        return {}
    element.skip(*_LEGAL_TERMS)
    element.only("settlementCurrency", currency)
    if element.name == "physicalSettlementTerms":
        return {"settlement": "physical"}
    # How dealers are polled for the final price, which is recorded as an auction's is.
    element.skip("valuationDate", "valuationTime", "quotationMethod", "quotationAmount", "minimumQuotationAmount")
    element.skip("dealer", "cashSettlementBusinessDays", "valuationMethod", "accruedInterest", "fixedSettlement")
    recovery = element.get("recoveryFactor")
    return {"settlement": "fixed_recovery", "fixed_recovery": recovery.rate()} if recovery else {}


def _premium(element: Element, leg: LegTerms, reading: Reading) -> LegTerms:
    calculation = element.need("fixedAmountCalculation", "fixedAmount")
    if calculation.name == "fixedAmount":
        calculation.refuse("a premium as an amount is not supported. Give a fixedRate.")
    calculation.only("dayCountFraction", "ACT/360")
    if (amount := calculation.get("calculationAmount")) and amount.money() != (leg["currency"], leg["notional"]):
        amount.refuse("a premium on another amount than the protection's is not supported.")
    cycle, roll = element.get("paymentFrequency"), element.get("rollConvention")
    terms: LegTerms = {"rate": calculation.need("fixedRate").rate()}
    terms["frequency"] = dates.frequency(cycle) if cycle else "3M"
    if terms["frequency"] not in ("1M", "3M", "6M", "1Y"):
        element.refuse("premiums are supported every 1, 3, 6 or 12 months.")
    start, first, end = element.day_of("firstPeriodStartDate"), element.day_of("firstPaymentDate"), leg["end"]
    day = roll.words.lower() if roll and roll.words != "NONE" else str((first or end).day)
    style = CreditLeg.read(leg | terms | {"start": start or leg["start"]})
    calendar = reading.reference.calendar(style.calendar)
    if start and start.day == ROLL_DAY and start.month % QUARTER == 0 and start != style.step_in:
        start = date_of(calendar.add_to_day(day_of(start), 0))  # a standard contract accrues from the moved date
    elif start is None and style.credit_index and style.start < style.step_in:
        # An index confirms its launch as the effective date.
        days = np.array([day_of(style.step_in)]), np.array([day_of(end)])
        start = max(style.start, date_of(last_coupon_date(*days, calendar, style.months)[0]))
    terms["start"] = start = start or style.start
    if end <= start:
        element.refuse(f"starts on {start}, which is not before the end, {end}.")
    first_paid = _periods(CreditLeg.read(leg | terms), reading.reference)[2][0]
    is_standard = day == str(ROLL_DAY) and (end.month % QUARTER == 0 or (first and first.month % QUARTER == 0))
    if not is_standard or (first and calendar.add_to_day(day_of(first), 0) != first_paid):
        terms |= {"roll": day, "first_regular": first}
    if (last := element.get("lastRegularPaymentDate")) and last.day() != end:
        paid = _periods(CreditLeg.read(leg | terms), reading.reference)[2]
        if calendar.add_to_day(day_of(last.day()), 0) not in paid[-2:]:
            last.refuse("a long last premium period is not supported.")
    return terms


def _periods(leg: CreditLeg, reference: Reference) -> tuple[list[int], list[int], list[int]]:
    """Their starts, ends and payment days."""
    if problem := next(leg.problems(reference), None):
        raise RefusedError(problem)
    days = (np.array([day_of(day) if day else NO_DATE]) for day in (leg.start, leg.end, leg.first_regular))
    found = leg.coupon_periods(next(days), next(days), next(days), reference.calendar(leg.calendar))
    return found.start.tolist(), found.end.tolist(), found.pay.tolist()


def days_rebated(leg: CreditLeg, reference: Reference) -> int:
    """Those of the first coupon that are before the step-in date."""
    (starts, ends, _), step_in = _periods(leg, reference), day_of(leg.step_in)
    return max(step_in - next(start for start, end in zip(starts, ends, strict=True) if end > step_in), 0)


def _upfront(payment: Element | None, leg: LegTerms, side: Side, reading: Reading) -> LegTerms:
    """FpML gives the cash that moves. The leg holds the clean amount, and rebates the accrued premium by itself."""
    terms: LegTerms = {}
    paid_by_buyer, style = Decimal(0), CreditLeg.read(leg)
    if payment:
        own, (currency, amount) = reading.parties.side(payment), payment.need("paymentAmount").money()
        if currency != style.currency or own.other is not side.other:
            payment.refuse("is supported only in the currency of the protection, and between its buyer and seller.")
        paid_by_buyer = received(own, amount) * (-1 if side.direction == "pay" else 1)
        unadjusted, adjusted = payment.day_of("adjustablePaymentDate"), payment.day_of("adjustedPaymentDate")
        if day := adjusted or unadjusted:
            moved = dates.Adjustment("following", style.calendar).apply(day, reading.reference)
            terms["upfront_date"] = adjusted or moved
    days = days_rebated(style, reading.reference)
    unit = Decimal(1).scaleb(-reading.reference.currency(style.currency).minor_unit)
    rebate = (style.notional * style.rate * days / DAYS_IN_PREMIUM_YEAR).quantize(unit, ROUND_HALF_UP)
    if abs(paid_by_buyer) > style.notional and payment:
        payment.refuse("is more than the notional.")
    return terms | {"upfront": percent(round((paid_by_buyer + rebate) / style.notional, 16))}


def credit_leg(swap: Element, trade_date: date, transaction_type: str, reading: Reading) -> tuple[Side, LegTerms]:
    general, protection, fees = swap.need("generalTerms"), swap.need("protectionTerms"), swap.need("feeLeg")
    side, reference = reading.parties.side(general, "buyer", "seller"), reading.reference
    subject = general.need("referenceInformation", "indexReferenceInformation", "basketReferenceInformation")
    if subject.name == "basketReferenceInformation":
        subject.refuse("credit baskets are not supported.")
    leg = _single_name(subject) if subject.name == "referenceInformation" else _index(subject, reading)
    general.only("substitution", "false")
    general.only("modifiedEquityDelivery", "false")
    moved = dates.adjustment(general.get("dateAdjustments"), reference)
    currency, notional = protection.need("calculationAmount").money()
    calendar = moved.calendar or "WEEKENDS"
    start, end = (
        dates.adjustable(general.need(name), reference).adjusted(reference)
        for name in ("effectiveDate", "scheduledTerminationDate")
    )
    leg |= {"kind": "credit", "direction": side.direction, "currency": currency, "notional": notional}
    leg |= {"start": start, "end": end, "step_in": trade_date + timedelta(1), "calendar": calendar}
    leg["upfront_date"] = spot_date(trade_date, _UPFRONT_LAG, reference.calendar(calendar))
    protection.skip(*_LEGAL_TERMS)
    leg |= _cover(protection.get("creditEvents"), transaction_type, swap, reading) | _settlement(swap, currency)
    fees.skip("marketFixedRate", "marketPrice", "initialPoints", "quotationStyle")  # how the payment was arrived at
    fees.only("paymentDelay", "false")
    periodic = fees.get("periodicPayment")
    if not periodic and "credit_index" in leg:
        fees.refuse("gives no coupon, so the index's own applies. Add it as the fixedRate of a periodicPayment.")
    leg |= _premium(periodic, leg, reading) if periodic else {"rate": "0%"}
    if start > max(leg["start"], leg["step_in"]):
        general.refuse("protection that starts after the premium does is not supported.")
    if moved.rule != "following" and general.has("dateAdjustments"):
        _check_moves(general, leg, moved)
    return side, leg | _upfront(fees.get("initialPayment"), leg, side, reading)


def _check_moves(general: Element, leg: LegTerms, moved: dates.Adjustment) -> None:
    """Premiums are paid on the following business day, which the modified rule differs from only at a month's end."""
    roll = CreditLeg.read(leg).roll or ROLL_DAY
    if moved.rule != "modified_following" or not isinstance(roll, int) or roll > 24:
        general.need("dateAdjustments").refuse("premiums are supported only as paid on the following business day.")
