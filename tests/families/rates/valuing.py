"""Valuing terms without a store."""

import numpy as np

from booking.new.submission import Submission, check
from marketdata.snapshot import Quotes, Snapshot, fixing_series
from products.core.dates.days import BEGINNING, day_of
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from reporting.pricing.prices import price_report
from valuation.market.settings import CurveSetting, CurveSettings
from valuation.portfolio.markets import market_from
from valuation.portfolio.pricer import PortfolioPricer

HEADER = {"trade_id": "T", "trade_date": "2000-01-03", "counterparty": "BANK-A", "book": "RATES", "product": "swap"}
SHIPPED = Reference()


def market(day, quotes=None, fixings=None, reference=SHIPPED, interpolation="log_linear", curves=None):
    """`fixings` maps each index to its values by day number."""
    day = day if isinstance(day, int) else day_of(day)
    series = {name: fixing_series(values) for name, values in (fixings or {}).items()}
    quoted = {name: Quotes(day, values) for name, values in (quotes or {}).items()}
    nothing = fixing_series({})
    settings = CurveSettings(tuple((name, CurveSetting(interpolation)) for name in quoted))
    return market_from(Snapshot(day, quoted, lambda name: series.get(name, nothing)), reference, curves, settings)


def leg(kind, start, end, **terms):
    common = {"direction": "receive", "currency": "USD", "notional": 10**7, "calendar": "USNY", "day_count": "ACT/360"}
    return {"kind": kind, "start": start, "end": end, "frequency": "term", **common, **terms}


def sofr_leg(start, end, **terms):
    return leg("overnight", start, end, **{"index": "USD-SOFR"} | terms)


def terms_of(values, reference=SHIPPED):
    """From a ticket, a leg or a list of legs."""
    if isinstance(values, list) or "kind" in values:
        values = {"legs": values if isinstance(values, list) else [values]}
    return check(Submission("test", HEADER | values), reference).terms


def pricer(*trades, reference=SHIPPED, after=BEGINNING):
    return PortfolioPricer(Portfolio.of([terms_of(trade, reference) for trade in trades]), reference, after)


def flows(trade, on):
    """The first batch of flows of each of the trade's legs, in their order."""
    found = {}
    for leg_pricer, batch in pricer(trade, reference=on.reference).flows(on):
        for row, number in enumerate(leg_pricer.block.number.tolist()):
            chosen = batch.leg == row
            columns = {name: value[chosen] for name, value in vars(batch).items() if isinstance(value, np.ndarray)}
            found.setdefault(number, type(batch)(batch.kind, batch.currency, **columns))
    return [found[number] for number in sorted(found)]


def pv(trade, on):
    return float(pricer(trade, reference=on.reference).present_values(on)[0])


def priced(trade, on, funding=None):
    """The row that `price` gives."""
    values = {"legs": trade} if isinstance(trade, list) else trade
    report = price_report([Submission("test", HEADER | values)], on, "USD", funding=funding)
    return dict(zip((column.name for column in report.columns), next(iter(report.rows)), strict=True))
