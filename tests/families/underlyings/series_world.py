"""A synthetic market of published series, without a store."""

import numpy as np

from booking.new.submission import Submission, check
from marketdata.snapshot import Quotes, Snapshot, fixing_series
from products.core.dates.days import BEGINNING, day_of, iso
from products.core.money import cash_texts
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from valuation.portfolio.markets import market_from
from valuation.portfolio.pricer import PortfolioPricer

SERIES = {
    "SHARE": {"kind": "equity", "currency": "USD", "calendar": "NYSE"},
    "AKTIE": {"kind": "equity", "currency": "EUR"},
    "OIL": {"kind": "commodity", "currency": "USD", "calendar": "NYSE"},
    "FUEL": {"kind": "commodity", "currency": "USD", "calendar": "GBLO"},
    "COHORT": {"kind": "survival", "currency": "USD", "publication_lag": 60},
}
REFERENCE = Reference({("series", name): body for name, body in SERIES.items()})
HEADER = {"trade_id": "T", "trade_date": "2025-03-13", "counterparty": "BANK-A", "book": "B"}
EQUITY = {"product": "equity_swap", "convention": "USD-SOFR-OIS", "underlying": "SHARE", "direction": "receive"}
EQUITY |= {"return_type": "total", "notional": "10m", "start": "2025-03-17", "end": "6M"}
COMMODITY = {"product": "commodity_swap", "underlying": "OIL", "direction": "pay", "quantity": 1000}
COMMODITY |= {"start": "2025-04-01", "end": "2025-05-31", "fixed_price": "68"}
VARIANCE = {"product": "variance_swap", "underlying": "SHARE", "direction": "buy", "notional": 100_000}
VARIANCE |= {"start": "2025-03-17", "end": "2026-03-17", "rate": "20%"}
LONGEVITY = {"product": "longevity_swap", "underlying": "COHORT", "direction": "pay", "notional": "10m", "end": "2Y"}
LONGEVITY |= {"start": "2024-12-31", "expected_survival": "2025-12-31:98% 2026-12-31:0.95"}


def market(day, quotes=None, **fixings):
    """A fixing is a level for every day, or a mapping of dates. `__` in its name stands for a colon."""
    loaded = {"USD-SOFR": 0.04} | {name.replace("__", ":"): given for name, given in fixings.items()}

    def series(name):
        given = loaded.get(name, {})
        if isinstance(given, dict):
            return fixing_series({day_of(date): value for date, value in given.items()})
        return np.full(len(fixing_series({})), given)

    quoted = {"USD-SOFR": {"6M": 0.042, "3Y": 0.038}} | (quotes or {})
    today = day_of(day)
    return market_from(Snapshot(today, {name: Quotes(today, q) for name, q in quoted.items()}, series), REFERENCE)


def pricer(*tickets):
    trades = [check(Submission("", HEADER | ticket), REFERENCE).terms for ticket in tickets]
    return PortfolioPricer(Portfolio.of(trades), REFERENCE, BEGINNING)


def pv(on, ticket):
    return pricer(ticket).present_values(on)[0]


def cash(on, ticket):
    """By kind and payment date, as text."""
    return {
        (flows.kind, iso(day), *([flows.currency] if flows.kind == "principal" else [])): text
        for _, flows in pricer(ticket).flows(on)
        for day, text in zip(flows.pay, cash_texts(flows.minor_units(REFERENCE), 2), strict=True)
    }


def figures(on, ticket):
    return {found.name: found.values for legs in pricer(ticket).pricers for found in legs.figures(on)}


def discount(on, date):
    return on.discount_curve("USD").discount(np.array([day_of(date)]))[0]
