"""Synthetic markets and swaptions for the tests of models, in years of 365 days."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import QuantLib as ql

from marketdata.snapshot import Quotes, Snapshot
from products.reference.catalogue import Reference
from valuation.market.curve import LogLinearCurve
from valuation.market.quote_moves import with_quotes_moved
from valuation.models.bermudan import bermudan_values
from valuation.models.exercise_rights import ExerciseRights
from valuation.models.registry import simulation_of
from valuation.numerics.dual import value_of
from valuation.portfolio.markets import market_from
from valuation.risk.market import QuoteMarket

DAY, INDEX, RATE = 16_000, "USD-SOFR", 0.04
CURVE = {INDEX: {"2Y": 0.04, "5Y": 0.039, "10Y": 0.042, "30Y": 0.041}}
TODAY = ql.Date(15, 1, 2025)


def hull_white_quotes(reversion=0.03, sigma=0.01):
    return {f"HW:{INDEX}": {"mean_reversion": reversion, "sigma": sigma}}


def market_of(quotes, day=DAY):
    return market_from(Snapshot(day, {name: Quotes(day, values) for name, values in quotes.items()}), Reference())


def flat_market(quotes, rate=RATE, day=DAY, index=INDEX):
    curve = LogLinearCurve(day, np.array([day + 365]), np.array([-rate]))
    return replace(market_of(quotes, day), curves=dict.fromkeys((index, "EUR-ESTR"), curve))


def swaptions(market, *terms, index=INDEX):
    """Each is the days from DAY of its periods' ends, a strike and a side. A chance comes as each period starts."""
    right, day, chance, maturity, amount = [], [], [], [], []
    for number, (ends, strike, side, *most) in enumerate(terms):
        for position, (start, end) in enumerate(pairwise(ends)):
            if not most or position < most[0]:
                right.append(number)
                day.append(DAY + start)
            chance += [len(day) - 1] * 2
            maturity += [DAY + start, DAY + end]
            amount += [side, -side * (1 + strike * (end - start) / 365)]
    values = market.curve(index).discount(np.array(maturity)) * np.array(amount)
    return ExerciseRights(len(terms), np.array(right), np.array(day), np.array(chance), np.array(maturity), values)


def paths_of(market, setting, last_day, index=INDEX):
    simulation = simulation_of(market, index, setting, last_day)
    return simulation.draw(*map(value_of, simulation.parameters))


def valued(market, setting, *terms):
    return bermudan_values(market, INDEX, setting, swaptions(market, *terms))


def yearly(first, last):
    return [365 * year for year in range(first, last + 1)]


def quantlib_curve():
    ql.Settings.instance().evaluationDate = TODAY
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, RATE, ql.Actual365Fixed()))


def quantlib_swaption(ends, strike, side, most=None):
    curve, basis, dates = quantlib_curve(), ql.Actual365Fixed(), [TODAY + int(end) for end in ends]
    tenor = ql.Period(int(ends[1] - ends[0]), ql.Days)
    index = ql.IborIndex("rate", tenor, 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, basis, curve)
    schedule = ql.Schedule(dates)
    swap = ql.VanillaSwap(side, 1.0, schedule, strike, basis, schedule, index, 0.0, basis)
    return ql.Swaption(swap, ql.EuropeanExercise(dates[0]) if most == 1 else ql.BermudanExercise(dates[:-1][:most]))


def assert_derivatives(value, market, rtol, step=0.01):
    """Against central differences, within `rtol` of each result's largest. Gives the factors."""
    dual = QuoteMarket.over(market)
    factors, matrix = value(dual).gradient()
    named = [dual.factors.listed[factor] for factor in factors]
    moved = [[value(with_quotes_moved(market, {factor: move})) for factor in named] for move in (step, -step)]
    expected = (np.array(moved[0]) - np.array(moved[1])).T / (2 * step)
    scale = np.abs(expected).max(axis=1, keepdims=True)
    np.testing.assert_allclose(matrix / scale, expected / scale, atol=rtol, rtol=0)
    return {factor for factor, column in zip(named, matrix.T, strict=True) if column.any()}
