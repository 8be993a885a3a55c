"""Synthetic credit trades and markets."""

from booking.new.submission import Submission, check
from marketdata.snapshot import Determination, Quotes, Snapshot
from products.core.dates.days import day_of
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from tests.support.synthetic import weekdays, write_csv
from valuation.portfolio.markets import market_from
from valuation.portfolio.pricer import PortfolioPricer

SPREADS = {"1Y": 0.012, "3Y": 0.017, "5Y": 0.02, "recovery": 0.4}
RATES = {"DEP:6M": 0.04}


def cds(trade_id="CDS-1", **changes):
    """We buy 10m of five-year protection on ACME at 360bp, which is 1,000 a day."""
    ticket = {"trade_id": trade_id, "trade_date": "2025-01-15", "counterparty": "BANK-A", "book": "CREDIT"}
    ticket |= {"product": "cds", "convention": "USD-CDS", "direction": "buy", "entity": "ACME"}
    return ticket | {"notional": 10_000_000, "end": "5Y", "rate": "360bp"} | changes


def load_market(store, folder, first, last, names=("ACME",)):
    curves = {"USD-SOFR": RATES} | {f"CDS:{name}": SPREADS for name in names}
    rows = [(day, name, *quote) for day in weekdays(first, last) for name in curves for quote in curves[name].items()]
    store.load_quotes(write_csv(folder / "credit-quotes.csv", "date,curve,tenor,value", rows))


def market_on(date, quotes=None, curves=None, rulings=(), reference=None):
    """`rulings` are (entity, facts)."""
    day = day_of(str(date))
    quotes = {"USD-SOFR": RATES, "CDS:ACME": SPREADS} | (quotes or {})
    determinations = tuple(
        Determination(name, "credit_event" if "type" in facts else "credit_auction", day_of(facts["date"]), facts)
        for name, facts in rulings
        if facts["date"] <= str(date)
    )
    snapshot = Snapshot(day, {name: Quotes(day, values) for name, values in quotes.items()})
    return market_from(snapshot, reference or Reference(), curves).with_data(determinations=determinations)


def pricer_of(market, *tickets, after=0):
    terms = [check(Submission("", ticket), market.reference).terms for ticket in tickets]
    return PortfolioPricer(Portfolio.of(terms), market.reference, after)


def flows_of(store, trade_id, after="", **options):
    """(date, kind, amount) of each flow after a date."""
    flows = store.report("cashflows", trade=trade_id, **options)
    return sorted((row.pay_date, row.kind, row.amount) for row in flows.itertuples() if row.pay_date > after)
