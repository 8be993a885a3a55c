"""Synthetic swaps on bonds, their notices and their markets."""

from marketdata.snapshot import Determination
from products.core.dates.days import day_of
from products.legs.notices import Notice
from tests.families.rates.valuing import market
from tests.support.credit import SPREADS
from tests.support.synthetic import weekdays, write_csv

BOND = "ACME-29"
QUOTES = {
    "EUR-ESTR": {"DEP:6M": 0.025, "5Y": 0.027},
    "EUR-EURIBOR-3M": {"3M": 0.028, "5Y": 0.03},
    "CDS:ACME": SPREADS,
}
FIXINGS = {"EUR-EURIBOR-3M": 0.03, "EUR-ESTR": 0.024}


def trs(trade_id="TRS-1", **changes):
    """We receive 10m of a 500m 6% bond, which pays on 15 March and September, and fund it at Euribor + 1%."""
    ticket = {"trade_id": trade_id, "trade_date": "2025-01-13", "counterparty": "BANK-A", "book": "CREDIT"}
    ticket |= {"product": "bond_trs", "convention": "EUR-EURIBOR-3M", "direction": "receive", "notional": "10m"}
    ticket |= {"bond": BOND, "entity": "ACME", "issue_size": "500m", "bond_maturity": "2029-09-15"}
    ticket |= {"coupon_rate": "6%", "coupon_frequency": "6M", "coupon_day_count": "30/360", "initial_price": "98"}
    ticket |= {"start": "2025-01-15", "end": "2025-10-15", "spread": "1%", "funding_base": "balance"}
    return {name: value for name, value in (ticket | changes).items() if value is not None}


def floater(trade_id="FRN-1", **changes):
    coupon = {"coupon_rate": None, "coupon_index": "EUR-EURIBOR-3M", "coupon_spread": "75bp", "coupon_frequency": "3M"}
    bond = {"coupon_day_count": "ACT/360", "bond_maturity": "2028-01-15", "initial_price": "100"}
    return trs(trade_id, **coupon | bond | changes)


def notice(date, type, amount=None, price=None, subject=BOND):
    return {"date": date, "subject": subject, "type": type, "amount": amount, "price": price}


def market_on(date, *notices, quotes=QUOTES, curves=None, fixings=FIXINGS):
    days = range(day_of("2023-01-01"), day_of(date) + 1)
    series = {index: dict.fromkeys(days, level) for index, level in fixings.items()}
    known = [Determination(n["subject"], n["type"], day_of(n["date"]), Notice.read(n).serialised()) for n in notices]
    return market(date, quotes, series, curves=curves).with_data(determinations=tuple(known))


def load_market(store, folder, *dates, spreads=SPREADS, with_fixings=True):
    """Quotes for those dates, and every fixing of 2025."""
    quotes = QUOTES | {"CDS:ACME": spreads, "EURUSD": {"spot": 1}}
    rows = [(day, name, *quote) for day in dates for name in quotes for quote in quotes[name].items()]
    store.load_quotes(write_csv(folder / "quotes.csv", "date,curve,tenor,value", rows))
    rows = [(day, *fixing) for day in weekdays("2025-01-02", "2025-12-31") for fixing in FIXINGS.items()]
    if with_fixings:
        store.load_fixings(write_csv(folder / "fixings.csv", "date,index,value", rows))
