"""A return swap on one share or index, as an equity leg and its funding."""

import re
from datetime import date
from decimal import Decimal

from booking.files.fpml.core.context import Reading
from booking.files.fpml.core.elements import Element
from booking.files.fpml.core.payments import payment_leg
from booking.files.fpml.interest.floating import fixing_terms
from booking.files.fpml.interest.rate_options import rate_option
from booking.files.fpml.interest.stream import day_count
from booking.files.fpml.readers.base import ReadProduct
from booking.files.fpml.readers.return_dates import ReturnDates
from products.core.fields import SINGLE_PERIOD
from products.families.underlyings.equity_legs import FUNDING_PREFIX
from products.legs.leg import LegTerms
from products.reference.catalogue import normalised
from products.reference.series import Series, series_of

_EXCHANGES = dict.fromkeys(("NASD", "XNAS", "XNGS", "XNYS", "NYSE", "ARCX"), "NYSE") | {"XLON": "GBLO"}
_LISTED = {"frequency": SINGLE_PERIOD, "business_day": "unadjusted", "payment_business_day": "following"}
_STANDARD_AMOUNT = ("ISDA Standard", "Standard ISDA", "StandardISDA")


def _series(asset: Element, currency: str, reading: Reading) -> Series:
    """One that the store lacks is defined, if its exchange tells its calendar."""
    reference = reading.reference
    names = [code.text().upper() for code in asset.all("instrumentId")]
    asset.skip("description", "relatedExchangeId", "optionsExchangeId", "clearanceSystem")
    exchange = (asset.text_of("exchangeId") or "").upper()
    own = asset.get("currency")
    if own and own.words.upper() != currency:
        reading.warnings.append(own.problem(f"is {own.words[:9]}, but its price is in {currency}, which is used."))
    if known := next(filter(None, map(reference.series_called, names)), None):
        return series_of(known, reference, "equity")
    name = re.sub(r"[^A-Z0-9._-]", "-", next(iter(names), "")).lstrip("._-")[:60]
    if reference.has("series", name):
        return series_of(name, reference, "equity")
    if exchange not in _EXCHANGES or not name or reference.has("indices", name) or reference.currency_pair(name):
        asset.refuse("is not among the series. Define it with `load_reference()`, with its id as an alias.")
    body = normalised("series", {"kind": "equity", "currency": currency, "calendar": _EXCHANGES[exchange]})
    reading.given.define("series", name, body)
    reading.warnings.append(f"{name} is a new equity series, in {currency} on the calendar {_EXCHANGES[exchange]}.")
    return series_of(name, reference)


def _paid_in(amount: Element) -> str:
    amount.only("referenceAmount", *_STANDARD_AMOUNT)
    amount.only("cashSettlement", "true")
    given = amount.need("currency", "currencyReference")
    currency = given if given.name == "currency" else given.target()
    return currency.text().upper()


def _valuations(price: Element, finder: ReturnDates, reading: Reading) -> list[date]:
    method = price.need("determinationMethod")
    rules = price.need("valuationRules")
    if method.choice({"ValuationTime": False, "ClosingPrice": False, "HedgeExecution": True}):
        reading.warnings.append(method.problem("is by the hedge's execution. The day's fixing stands for that price."))
    if commission := price.get("commission"):
        reading.warnings.append(commission.problem("is not taken from the price. Book what is charged as a fee."))
    price.skip("commission")
    rules.only("valuationTimeType", "Close")
    return finder.all(rules.need("valuationDate", "valuationDates"))


def _pass_over_history(holder: Element, name: str, trade_date: date) -> None:
    """Dividends or coupons that were paid before the trade are no part of it."""
    for payment in holder.all(name):
        if payment.need("paymentDate").day() >= trade_date:
            payment.refuse("is not supported on or after the trade date. Load dividends as fixings.")
    holder.skip(name)


def _dividends(returned: Element, underlyer: Element, leg: LegTerms, finder: ReturnDates, reading: Reading) -> LegTerms:
    if returned.need("returnType").choice({"Price": True, "Total": False}):
        underlyer.skip("dividendPayout")
        return {"return_type": "price"}
    terms: LegTerms = {"return_type": "total"}
    if payout := underlyer.get("dividendPayout"):
        terms["dividend_share"] = payout.need("dividendPayoutRatio").rate()
    if conditions := returned.get("dividendConditions"):
        conditions.skip("extraOrdinaryDividends", "excessDividendAmount")  # every dividend that is loaded counts
        conditions.only("dividendReinvestment", "false")
        conditions.only("dividendEntitlement", "ExDate")
        conditions.only("dividendAmount", "RecordAmount", "ExAmount")
        conditions.only("determinationMethod", "DividendCurrency")
        if paid := conditions.get("dividendPaymentDate"):
            paid.need("dividendDateReference").choice(dict.fromkeys(("EquityPaymentDate", "CashSettlementPaymentDate")))
        if first := conditions.get("dividendPeriodEffectiveDate"):
            terms["dividends_after"] = finder.one(first.target())
        if last := conditions.get("dividendPeriodEndDate"):
            day = finder.one(last.target())
            if day != leg["end"]:
                message = f"is {day}, but dividends count up to the last valuation, {leg['end']}."
                reading.warnings.append(last.problem(message))
    return terms


def _equity_leg(element: Element, trade_date: date, reading: Reading) -> tuple[LegTerms, ReturnDates]:
    element.skip("legIdentifier", "notionalAdjustments")
    element.only("settlementType", "Cash")
    underlyer = element.need("underlyer").need("singleUnderlyer")
    rate = element.need("rateOfReturn")
    initial = rate.need("initialPrice")
    initial.skip("commission")  # the net price has it
    initial.need("netPrice").only("priceExpression", "AbsoluteTerms")
    currency, price = initial.need("netPrice").money()
    size = element.need("notional").need("notionalAmount")
    notional_currency, notional = size.money()
    if {notional_currency, _paid_in(element.need("amount"))} != {currency}:
        size.refuse(f"a notional or payment in another currency than the price's, {currency}, is not supported.")
    units = underlyer.get("openUnits")
    if units and abs(units.number() * price - notional) >= Decimal(1):
        units.refuse(f"times the initial price is {units.number() * price:,f}, but the notional is {notional:,f}.")
    series = _series(underlyer.need("equity", "index", "exchangeTradedFund"), currency, reading)
    for holder, name in ((underlyer, "couponPayment"), (underlyer.get("dividendPayout"), "dividendPayment")):
        if holder:
            _pass_over_history(holder, name, trade_date)

    finder = ReturnDates(reading.reference, series.calendar_name, currency)
    start = finder.one(element.need("effectiveDate"))
    finder.one(element.need("terminationDate"))  # the last valuation and its payment end the leg
    final = rate.need("valuationPriceFinal")
    end = _valuations(final, finder, reading)[-1]
    interim = rate.get("valuationPriceInterim")
    interim_days = _valuations(interim, finder, reading) if interim else []
    between = [day for day in interim_days if day > start and day != end]
    paid = rate.need("paymentDates")
    payments = finder.all(paid)
    if len(payments) != len(between) + 1:
        counts = f"gives {len(payments)} dates for {len(between) + 1} valuations."
        reading.warnings.append(paid.problem(f"{counts} Each is paid on the first that is not before it."))
    leg: LegTerms = {"kind": "equity", "underlying": series.name, "currency": currency, "notional": notional}
    leg |= {"initial_price": price, "notional_reset": rate.flag("notionalReset"), "start": start, "end": end}
    leg |= {**_LISTED, "calendar": reading.reference.currency(currency).calendar}
    leg |= {"period_dates": between, "payment_dates": payments}
    return leg | _dividends(element.need("return"), underlyer, leg, finder, reading), finder


def _funding_rate(calculation: Element, resets: Element | None, reading: Reading) -> LegTerms:
    terms: LegTerms = {"day_count": day_count(calculation.need("dayCountFraction"))}
    given = calculation.need("fixedRate", "floatingRateCalculation")
    if given.name == "fixedRate":
        return terms | {"kind": "fixed", "rate": given.rate()}
    option = rate_option(given.need("floatingRateIndex"), given.get("indexTenor"), reading.reference)
    if option.is_overnight and not option.compounds:
        given.refuse("an overnight rate is supported here only as an option that compounds.")
    if spread := given.get("spreadSchedule"):
        terms["spread"] = spread.need("initialValue").rate()
    if resets:
        resets.skip("calculationPeriodDatesReference")
        resets.only(
            "resetRelativeTo", "CalculationPeriodEndDate" if option.is_overnight else "CalculationPeriodStartDate"
        )
        fixing = None if option.is_overnight else resets.get("fixingDates")
        if fixing:
            fixing.need("relativeDates").skip("dateRelativeTo")
            terms |= fixing_terms(fixing.need("relativeDates"), reading.reference, None)
    return terms | {"kind": "overnight" if option.is_overnight else "term", "index": option.name}


def _funding_leg(element: Element, equity: LegTerms, finder: ReturnDates, reading: Reading) -> LegTerms:
    element.skip("legIdentifier")
    schedule = element.need("interestLegCalculationPeriodDates")
    currency = equity["currency"]
    start, end = (finder.one(schedule.need(name)) for name in ("effectiveDate", "terminationDate"))
    paid = [day for day in finder.all(schedule.need("interestLegPaymentDates")) if day > start]
    if paid and end <= start:
        message = f"is not after the effective date, so the leg runs to its last payment, {paid[-1]}. Check that."
        reading.warnings.append(schedule.need("terminationDate").problem(message))
    elif paid[-1:] != [end]:
        schedule.need("interestLegPaymentDates").refuse(
            f"is supported only if the last is the termination date, {end}."
        )
    if _paid_in(element.need("interestAmount")) != currency:
        element.need("interestAmount").refuse(f"interest in another currency than {currency} is not supported.")
    size = element.need("notional").need("relativeNotionalAmount", "notionalAmount")
    stated, notional = (size.target() if size.name == "relativeNotionalAmount" else size).money()
    follows = size.name == "relativeNotionalAmount" or stated != currency
    if stated != currency:
        notional = equity["notional"]
        message = f"is in {stated[:9]}, with no rate to the {currency} that it pays. The equity's notional is used."
        reading.warnings.append(size.problem(f"{message} Check that."))
    elif not follows and equity["notional_reset"]:
        reading.warnings.append(size.problem("is an amount of its own, so it does not reset with the equity."))
    leg = _funding_rate(element.need("interestCalculation"), schedule.get("interestLegResetDates"), reading)
    leg |= {name: equity[name] for name in ("underlying", "currency", "calendar")} | _LISTED
    leg |= {"notional": notional, "start": start, "end": paid[-1], "period_dates": paid[:-1]}
    if follows and equity["notional_reset"]:
        leg |= {"notional_reset": True, "initial_price": equity["initial_price"]}
        leg["valuation_dates"] = [equity["start"], *equity["period_dates"]]
    return leg | {"kind": FUNDING_PREFIX + leg["kind"]}


def read_return_swap(swap: Element, trade_date: date, reading: Reading) -> ReadProduct:
    # Early termination is at market value, and extraordinary events are ruled on elsewhere and then amended in.
    swap.skip("earlyTermination", "extraordinaryEvents")
    returned = swap.need("returnLeg")
    equity, finder = _equity_leg(returned, trade_date, reading)
    legs = [(reading.parties.side(returned), equity)]
    if interest := swap.get("interestLeg"):
        legs.append((reading.parties.side(interest), _funding_leg(interest, equity, finder, reading)))
    if swap.parent:
        _pass_over_collateral(swap.parent, reading)
    payments = [payment_leg(payment, reading) for payment in swap.all("additionalPayment")]
    return ReadProduct("equity_swap", [*legs, *payments])


def _pass_over_collateral(trade: Element, reading: Reading) -> None:
    if collateral := trade.get("collateral"):
        reading.warnings.append(collateral.problem("is not booked. An independent amount is no flow of the trade."))
        trade.skip("collateral")
