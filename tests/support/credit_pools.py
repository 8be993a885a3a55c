"""Synthetic baskets and options, on flat curves."""

import numpy as np

from products.core.dates.days import day_of
from products.reference.catalogue import Reference, normalised
from tests.support.credit import cds, market_on, pricer_of
from valuation.market.curve import LogLinearCurve

TODAY = "2025-03-20"


def flat(rate, date=TODAY):
    return LogLinearCurve(day_of(date), np.array([day_of(date) + 365]), np.array([-rate]))


def names(count):
    return [f"N{number:03}" for number in range(count)]


def pool(hazards, recoveries=0.4, quotes=None, weights=1, rulings=(), rate=0.05, date=TODAY):
    """The index POOL. Its correlation is 30% and its volatility 50%, unless `quotes` say otherwise."""
    listed = names(len(hazards))
    recoveries, weights = (np.broadcast_to(column, len(listed)).tolist() for column in (recoveries, weights))
    index = normalised("credit_indices", {"constituents": dict(zip(listed, weights, strict=True))})
    curves = {f"CDS:{name}": flat(hazard, date) for name, hazard in zip(listed, hazards, strict=True)}
    given = {curve: {"recovery": recovery} for curve, recovery in zip(curves, recoveries, strict=True)}
    given |= {"CDSCORR:POOL": {"flat": 0.3}, "CDSVOL:POOL": {"1Y": 0.5}, "CDSVOL:N000": {"1Y": 0.5}} | (quotes or {})
    reference = Reference({("credit_indices", "POOL"): index})
    return market_on(date, given, curves | {"USD-SOFR": flat(rate, date)}, rulings, reference)


def basket(**changes):
    return cds(**{"product": "basket_cds", "entity": "POOL", "trade_date": TODAY, "end": "2030-03-20"} | changes)


def tranche(attachment, detachment, **changes):
    return basket(attachment=f"{attachment}%", detachment=f"{detachment}%", **changes)


def option(**changes):
    terms = {"product": "cds_option", "entity": "N000", "option": "payer", "expiry": "2025-09-17", "rate": "100bp"}
    return cds(**terms | {"trade_date": TODAY, "end": "2030-06-20"} | changes)


def pv(market, *tickets):
    return pricer_of(market, *tickets).present_values(market)


def bankruptcy(name, date=TODAY):
    return name, {"type": "bankruptcy", "date": date}
