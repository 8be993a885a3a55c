"""Synthetic facilities, swaps on them, and markets with a flat curve."""

from dataclasses import replace

import numpy as np

from marketdata.snapshot import Determination, Quotes, Snapshot
from products.core.dates.days import day_of
from products.reference.catalogue import Reference, normalised
from tests.families.rates.valuing import pricer
from valuation.market.curve import LogLinearCurve
from valuation.market.settings import CurveSettings, ModelSetting
from valuation.portfolio.markets import market_from

TODAY = "2025-03-19"
FEW_PATHS = 256  # an identity holds on any number
ALPHAS = {"alpha1": 0.03, "alpha2": 0.4, "alpha3": -250.0, "alpha4": 1.0, "refinancing_spread": 0.005}
NO_PREPAYMENT = ALPHAS | {"alpha1": 0.0, "alpha2": 0.0}
FLOATING = {"rate": None, "index": "USD-SOFR", "spread": "0%", "repayment": "bullet"}


def without_blanks(terms):
    return {name: value for name, value in terms.items() if value is not None}


def facility(**changes):
    return {"currency": "USD", "commitment": "100m", "prepayment_order": "oldest_first"} | changes


def loan(**changes):
    terms = {"facility": "F", "amount": "10m", "start": TODAY, "end": "2028-03-19", "frequency": "3M", "rate": "5%"}
    return without_blanks(terms | {"day_count": "ACT/360", "repayment": "annuity"} | changes)


def defined(loans=None, facilities=None):
    named = {"facilities": facilities or {"F": facility()}, "loans": loans or {"L": loan()}}
    return Reference({(kind, name): normalised(kind, body) for kind in named for name, body in named[kind].items()})


def trs(**changes):
    ticket = {"product": "loan_trs", "convention": "USD-SOFR-OIS", "direction": "receive", "facility": "F"}
    ticket |= {"share": "100%", "initial_price": 100, "start": TODAY, "end": "2027-03-19", "frequency": "3M"}
    return without_blanks(ticket | {"funding_base": "market_value", "spread": "0%", "payment_lag": 0} | changes)


def flat(rate, date=TODAY):
    return LogLinearCurve(day_of(date), np.array([day_of(date) + 365]), np.array([-rate]))


def market(reference, sigma=0.01, alphas=ALPHAS, rate=0.04, quotes=None, curves=None, notices=(), date=TODAY):
    day = day_of(date)
    quoted = {"HW:USD-SOFR": {"mean_reversion": 0.05, "sigma": sigma}}
    quoted |= {f"PREPAY:{name}": alphas for name in reference.names("facilities")} | (quotes or {})
    known = tuple(
        Determination(notice["subject"], notice["type"], day_of(notice["date"]), notice) for notice in notices
    )
    snapshot = Snapshot(day, {name: Quotes(day, values) for name, values in quoted.items()}, determinations=known)
    given = {} if "USD-SOFR" in quoted else {"USD-SOFR": flat(rate, date)}
    return with_paths(market_from(snapshot, reference, given | (curves or {})), FEW_PATHS)


def with_paths(on, paths, model="hull_white"):
    return replace(on, settings=CurveSettings(by_product=(("loan_trs", ModelSetting(model, paths)),)))


def figures(ticket, on):
    """Each figure's value, or its values if it is a series."""
    found = pricer(ticket, reference=on.reference).pricers[0].figures(on)
    return {one.name: one.values if one.days is not None else one.values[0] for one in found}
