"""A synthetic market in every shipped currency, with or without a store."""

import math
from datetime import date
from decimal import Decimal

import numpy as np

from marketdata.snapshot import Quotes, Snapshot, fixing_series
from products.core.dates.days import BEGINNING, day_of, iso
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from products.registry import read_ticket
from products.trade import trade_of
from tests.support.synthetic import weekdays, write_csv
from valuation.portfolio.markets import market_from
from valuation.portfolio.pricer import PortfolioPricer

REFERENCE = Reference()
RATES = {"USD": 0.042, "EUR": 0.024, "GBP": 0.045, "JPY": 0.005, "CHF": -0.002, "CAD": 0.028, "AUD": 0.04}
BASIS = {"EUR": -0.002, "GBP": 0.0005, "JPY": -0.004, "CHF": -0.0015, "CAD": -0.001, "AUD": 0.002}
SPOTS = {"EURUSD": 1.08, "GBPUSD": 1.27, "USDJPY": 150.0, "USDCHF": 0.89, "USDCAD": 1.43, "AUDUSD": 0.63}
LEVELS = {REFERENCE.currency(code).discount_curve: rate for code, rate in RATES.items()} | SPOTS
LEVELS |= {f"{code}-USD-BASIS": spread for code, spread in BASIS.items()}
EUR_USD = ("USD-SOFR", "EUR-ESTR", "EUR-USD-BASIS", "EURUSD")


def level(name, day):
    ordinal = date.fromisoformat(str(day)).toordinal()
    return round(LEVELS[name] * (1 + 0.03 * math.sin(ordinal / 23 + len(name) + ord(name[0]))), 6)


def quotes_of(name, day):
    shape = {"spot": 1} if name in SPOTS else {"6M": 1, "2Y": 0.95, "5Y": 1.1}
    return {tenor: round(level(name, day) * factor, 6) for tenor, factor in shape.items()}


def market_on(day, names=LEVELS, quotes=None, curves=None, fixings=None, reference=REFERENCE):
    """`quotes` and `fixings` are laid over the synthetic ones."""
    values = {name: quotes_of(name, day) for name in names} | (quotes or {})
    series = {}

    def fixings_of(index):
        if index not in series:
            known = {d: level(index, d) for d in weekdays("2024-03-01", day)} if index in names else {}
            known |= (fixings or {}).get(index, {})
            series[index] = fixing_series({day_of(d): value for d, value in known.items()})
        return series[index]

    snapshot = Snapshot(day_of(day), {name: Quotes(day_of(day), v) for name, v in values.items()}, fixings_of)
    return market_from(snapshot, reference, curves)


def xccy(trade_id="XC-1", **changes):
    """Its periods start on the 19th of March, June, September and December; the FX rate fixes on 2025-03-17."""
    ticket = {"trade_id": trade_id, "trade_date": "2024-09-17", "counterparty": "BANK-A", "book": "FUNDING"}
    ticket |= {"product": "cross_currency_swap", "convention": "EUR-USD-XCCY-MTM", "direction": "receive"}
    ticket |= {"notional": 10_000_000, "fx_rate": "1.1", "start": "2024-09-19", "end": "2Y", "spread": "-15bp"}
    return {name: value for name, value in (ticket | changes).items() if value is not None}


def forward(trade_id="FX-1", **changes):
    ticket = {"trade_id": trade_id, "trade_date": "2025-03-10", "counterparty": "BANK-A", "book": "FUNDING"}
    ticket |= {"product": "fx_forward", "convention": "EURUSD", "direction": "buy", "notional": 10_000_000}
    return ticket | {"end": "6M", "fx_rate": "1.1"} | changes


def terms_of(ticket, reference=REFERENCE):
    if "legs" in ticket:
        return ticket
    trade = trade_of(read_ticket(ticket), reference)
    trade.check(reference)
    return trade.serialised()


def pricer_of(market, *tickets, after=None):
    portfolio = Portfolio.of([terms_of(ticket, market.reference) for ticket in tickets])
    return PortfolioPricer(portfolio, market.reference, market.day if after is None else after)


def pv(market, ticket):
    return float(pricer_of(market, ticket).present_values(market)[0])


def flows_of(market, ticket, kind, currency):
    """Unrounded amounts by pay date, over the trade's whole life."""
    found = {}
    for _, flows in pricer_of(market, ticket, after=BEGINNING).flows(market):
        if (flows.kind, flows.currency) == (kind, currency):
            for row in np.argsort(flows.pay):
                found[iso(flows.pay[row])] = found.get(iso(flows.pay[row]), 0) + float(flows.amount[row])
    return found


def load_market(store, folder, days, names=EUR_USD, without=()):
    """Fixings from September 2024, and the quotes of `days`. `without` holds (fixing or quote, name, day)."""
    fixings = [
        (day, name, f"{level(name, day):.6f}")
        for name in names
        if not name.endswith("BASIS")
        for day in weekdays("2024-09-16", max(days))
        if ("fixing", name, str(day)) not in without
    ]
    quotes = [
        (day, name, tenor, f"{value:.6f}")
        for day in days
        for name in names
        for tenor, value in quotes_of(name, day).items()
        if ("quote", name, str(day)) not in without
    ]
    store.load_fixings(write_csv(folder / "fixings.csv", "date,index,value", fixings))
    store.load_quotes(write_csv(folder / "quotes.csv", "date,curve,tenor,value", quotes))


def principal(store, trade, currency):
    """Exact exchanges by pay date."""
    flows = store.report("cashflows", trade=trade).query("kind == 'principal' and currency == @currency")
    return {
        day: sum(Decimal(f"{amount:.2f}") for amount in group) for day, group in flows.groupby("pay_date")["amount"]
    }
