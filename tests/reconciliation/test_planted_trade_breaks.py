"""A seeded book of every product, against a statement that spells it differently and has breaks planted in it."""

import json
import random
from datetime import date, timedelta

import pytest

import swapbook
from tests.support.statements import OTHER_SIDE, breaks, theirs
from tests.support.synthetic import LEVELS, fixings_file, quotes_file, weekdays, write_csv

DAY = "2025-03-20"
INDEX = "[credit_indices.IDX]\nconstituents = { ACME = 0.5, CINDER = 0.5 }\n"


def ticket(number, draw):
    traded = draw.choice(weekdays("2025-01-06", "2025-02-21"))
    start, years = traded + timedelta(draw.randrange(2, 6)), draw.randrange(2, 6)
    rate = f"{draw.randrange(2000, 5000) / 1000}%"
    dated = {"start": start, "end": start.replace(year=2025 + years)}
    credit = {"convention": "USD-CDS", "direction": draw.choice(("buy", "sell")), "rate": "100bp", "end": f"{years}Y"}
    fx = {"convention": "EURUSD", "direction": draw.choice(("buy", "sell")), "fx_rate": 1.0871, "end": "9M"}
    products = [
        {"product": "swap", "convention": "USD-SOFR-OIS", "rate": rate, **dated},
        {"product": "swap", "convention": "USD-SOFR-OIS", "rate": rate, "end": f"{years}Y", "frequency": "3M"},
        {"product": "swap", "convention": "EUR-EURIBOR-6M", "rate": rate, "spread": "12bp", **dated},
        {"product": "swap", "convention": "EUR-ESTR-OIS", "rate": rate, "amortisation": "linear", **dated},
        {"product": "swap", "convention": "USD-SOFR-OIS", "rate": rate, "fee": 900, "fee_date": start, **dated},
        {"product": "zero_coupon_swap", "convention": "USD-SOFR-OIS", "rate": rate, **dated},
        {"product": "basis_swap", "convention": "EUR-EURIBOR-3M-6M", "spread": "7bp", **dated},
        {"product": "fra", "convention": "EUR-EURIBOR-6M", "rate": rate, "start": "6M", "end": "6M"},
        {"product": "cross_currency_swap", "convention": "EUR-USD-XCCY", "fx_rate": 1.0713, "spread": "-9bp", **dated},
        {"product": "cross_currency_swap", "convention": "EUR-USD-XCCY-MTM", "fx_rate": 1.0713, **dated},
        {"product": "fx_forward", **fx},
        {"product": "fx_swap", "near_fx_rate": 1.08, **fx},
        {"product": "cds", "entity": "ACME", "upfront": "1.5%", **credit},
        {"product": "cds_index", "entity": "IDX", **credit},
    ]
    header = {"trade_id": f"T{number}", "trade_date": traded, "counterparty": "BANK-A", "book": "B"}
    size = {"direction": draw.choice(("pay", "receive")), "notional": 1_000_000 + 30_000 * number}
    return header | size | products[number % len(products)]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder, draw = tmp_path_factory.mktemp("planted"), random.Random(11)
    tickets = [ticket(number, draw) for number in range(210)]
    with swapbook.init(folder / "store.db", user="tester") as store:
        (folder / "index.toml").write_text(INDEX)
        store.load_reference(folder / "index.toml")
        store.load_fixings(fixings_file(folder, "2024-12-20", DAY, [name for name in LEVELS if "BASIS" not in name]))
        store.load_quotes(quotes_file(folder, DAY, DAY, LEVELS))
        quotes = [(DAY, f"CDS:{name}", *q) for name in ("ACME", "CINDER") for q in (("5Y", 0.02), ("recovery", 0.4))]
        store.load_quotes(write_csv(folder / "credit.csv", "date,curve,tenor,value", quotes))
        store.book(tickets)
        store.eod(DAY)
        yield store, tickets, folder


def respelt(row, listed, draw):
    """Dates for tenors, decimals for percentages, and the convention's values for empty cells."""
    if draw.random() < 0.5:
        row["end"] = listed["end"]
        row |= {} if row["product"] == "fx_forward" else {"start": listed["start"]}
    if row.get("rate", "").endswith("%") and draw.random() < 0.5:
        row["rate"] = f"{float(row['rate'][:-1]) / 100!r}"
    if row["convention"] == "USD-SOFR-OIS" and draw.random() < 0.5:
        row = {"frequency": "annual", "spread": "0", "payment_lag": 2, "fixed_day_count": "Act/360"} | row
    return row


def plant(row, kind):
    if kind == "notional":
        return {kind: row[kind] + 1}
    if kind == "direction":
        return {kind: OTHER_SIDE[row[kind]]}
    if kind == "pv":
        return row["pv"] != "" and {kind: row["pv"] + abs(row["pv"]) + 2000}
    if kind == "trade_date":
        return "-" in str(row["end"]) and {kind: row[kind] - timedelta(7)}
    if kind == "end":
        return "-" in str(row[kind]) and {kind: date.fromisoformat(str(row[kind])) + timedelta(7)}
    wrong = {"rate": "1.111%", "spread": "", "frequency": "", "fx_rate": 1.09, "upfront": "1.6%", "entity": "OTHER"}
    wrong |= {"fee": 900, "amortisation": "level_payment", "near_fx_rate": 1.07}
    return row.get(kind) not in (None, "0", "annual") and {kind: wrong[kind]}


KINDS = (
    "notional direction pv trade_date end rate spread frequency fx_rate upfront entity fee amortisation near_fx_rate"
)


@pytest.mark.parametrize(("seed", "has_our_ids"), [(1, False), (2, False), (3, True)])
def test_planted_breaks_are_all_found_and_no_others(book, against, seed, has_our_ids):
    (store, tickets, _), draw = book, random.Random(seed)
    values, listed = (store.report(name).set_index("trade_id") for name in ("marks", "trades"))
    rows, planted = {}, set()
    for own in tickets:
        name, pv = own["trade_id"], values.pv[own["trade_id"]]
        row = theirs(own, pv=round(-pv * draw.uniform(0.95, 1.05), 2) if pv == pv else "")
        rows[name] = respelt(row, listed.loc[name], draw) | ({"their_id": name} if has_our_ids else {})
    untouched = draw.sample(list(rows), len(rows))
    for kind in KINDS.split() * 3:
        name = next(name for name in untouched if plant(rows[name], kind))
        untouched.remove(name)
        rows[name] |= plant(rows[name], kind)
        planted.add((name, kind))
    for number, name in enumerate(untouched[:6], 500):
        rows[name] = theirs(ticket(number, draw))
        planted |= {(name, "only_ours"), (f"X-T{number}", "only_theirs")}

    result = against(store, *draw.sample(list(rows.values()), len(rows)), dry_run=True)

    assert breaks(result) == planted


def test_trades_that_were_booked_leg_by_leg_match_their_tickets(book, sqlite_store, against):
    store, tickets, folder = book
    store.export(folder / "all.json")
    sqlite_store.load_reference(folder / "index.toml")
    terms = json.loads((folder / "all.json").read_text())
    for trade in terms:
        if trade["product"] in ("swap", "cross_currency_swap") and len(trade["legs"]) == 2:
            trade["legs"].reverse()
    sqlite_store.book([{name: value for name, value in trade.items() if name != "convention"} for trade in terms])

    assert breaks(against(sqlite_store, *map(theirs, tickets))) == set()
