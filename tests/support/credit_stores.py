"""A store with a synthetic index of four names, for the lives of baskets and credit options."""

from tests.support.credit import cds, flows_of, load_market
from tests.support.synthetic import weekdays, write_csv

NAMES = ("ACME", "BOLT", "CRANE", "DELTA")
EXPIRY = "2025-03-26"
MODEL_QUOTES = ("CDSCORR:FOUR", "flat", "30%"), ("CDSVOL:FOUR", "3M", "50%"), ("CDSVOL:ACME", "3M", "50%")


def basket(**terms):
    return cds(product="basket_cds", entity="FOUR", end="1Y", **terms)


def option(**terms):
    return cds(**{"product": "cds_option", "option": "payer", "expiry": EXPIRY, "rate": "100bp"} | terms)


def open_store(store, folder, *tickets, quotes=MODEL_QUOTES):
    """Books the tickets on the index FOUR and its names, and closes the first day."""
    (folder / "four.toml").write_text(f"[credit_indices.FOUR]\nconstituents = {list(NAMES)}\n")
    store.load_reference(folder / "four.toml")
    load_market(store, folder, "2025-03-17", "2025-03-31", NAMES)
    rows = [(day, *quote) for day in weekdays("2025-03-17", "2025-03-31") for quote in quotes]
    store.load_quotes(write_csv(folder / "model.csv", "date,curve,tenor,value", rows))
    store.book(*tickets)
    store.eod("2025-03-17")
    return store


def default(store, name, date, price, auctioned="2025-03-24", settled="2025-03-25"):
    store.credit_event(name, type="bankruptcy", date=date)
    return store.credit_auction(name, price=price, date=auctioned, settlement_date=settled)


def paid(store, kind, trade_id="CDS-1"):
    return round(sum(amount for _, flow_kind, amount in flows_of(store, trade_id) if flow_kind == kind), 2)
