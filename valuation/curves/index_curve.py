"""An index's projection curve, from deposits, FRAs, futures and par swaps."""

from dataclasses import replace
from typing import Any

import numpy as np

from marketdata.quotes.instruments import Instrument, deposit_period, parse_instrument
from marketdata.quotes.swap_rates import RATIO
from products.core.arrays import Days, Floats
from products.core.dates.days import date_of
from products.core.notation import decimal_of, percent, plain
from products.families.rates.tickets import SwapTicket
from products.trade import trade_of
from valuation.curves.calibration import NOTIONAL, CurvePlan, Instruments, PricerFactory, trade_instruments
from valuation.curves.futures_convexity import futures_convexity
from valuation.market.market import Market


def quote_label(tenor: str, value: float) -> str:
    """A quote as a message names it."""
    shown = plain(decimal_of(value)) if tenor.startswith("FUT:") else percent(decimal_of(value))
    return f"the {tenor} quote of {shown}"


def instrument_ticket(market: Market, convention: str, tenor: str) -> dict[str, Any]:
    """The fields that every spot-starting calibration trade has."""
    names = dict.fromkeys(("trade_id", "counterparty", "book"), tenor)
    terms = {"trade_date": date_of(market.day), "direction": "receive", "notional": NOTIONAL, "end": tenor}
    return {**names, **terms, "convention": convention}


def plan_index_curve(market: Market, name: str, new_pricer: PricerFactory) -> CurvePlan | None:
    """The instruments of the index's own quotes, or else of its ratios to another index. None if it has neither."""
    quotes = market.quotes(name)
    if not quotes:
        has_ratios = market.reference.index(name).ratio_convention is not None
        if has_ratios and market.quotes(RATIO + name):
            return _plan_from_ratios(market, name, new_pricer)
        market.lacks_quotes(f"{name} or {RATIO}{name} quotes" if has_ratios else f"{name} quotes")
        return None
    quoted = {parse_instrument(name, tenor, market.reference): value for tenor, value in quotes.items()}
    swaps = {instrument: value for instrument, value in quoted.items() if instrument.kind == "swap"}
    deposits = {instrument: value for instrument, value in quoted.items() if instrument.kind != "swap"}
    groups = []
    if swaps:
        groups.append(_swaps(market, name, swaps, new_pricer))
    if deposits:
        groups.append(_deposits(market, name, deposits))
    typical_rate = float(np.median([_rate(instrument, value) for instrument, value in quoted.items()]))

    def guess(node_days: Days) -> Floats:
        log_discounts: Floats = -np.log1p(max(typical_rate, -0.5)) * (node_days - market.day) / 365
        return log_discounts

    return CurvePlan(groups, guess)


def _plan_from_ratios(market: Market, name: str, new_pricer: PricerFactory) -> CurvePlan:
    """The instruments are swaps of the index for a percentage of another."""
    convention = market.reference.index(name).ratio_convention or ""
    ratios = market.quotes(RATIO + name)
    trades = []
    for tenor, ratio in ratios.items():
        quote = {"product": "basis_swap", "gearing": plain(round(decimal_of(ratio), 18))}
        ticket = SwapTicket.read(instrument_ticket(market, convention, tenor) | quote)
        trades.append(trade_of(ticket, market.reference).serialised())
    labels = {tenor: quote_label(tenor, ratio) for tenor, ratio in ratios.items()}
    swaps = trade_instruments(market, RATIO + name, labels, trades, new_pricer)
    return CurvePlan([swaps], lambda node_days: np.zeros(len(node_days)))


def _rate(instrument: Instrument, value: float) -> float:
    return 1 - value / 100 if instrument.kind == "future" else value


def _labels(quoted: dict[Instrument, float]) -> dict[str, str]:
    return {instrument.label: quote_label(instrument.label, value) for instrument, value in quoted.items()}


def _swaps(market: Market, name: str, quoted: dict[Instrument, float], new_pricer: PricerFactory) -> Instruments:
    """Par swaps in the index's curve convention. Where that has no fixed leg, each quote is a basis spread."""
    convention = market.reference.index(name).curve_convention or ""
    is_basis = not market.reference.convention(convention).has_fixed_leg
    trades = []
    for instrument, value in quoted.items():
        quote = {"product": "swap", "spread" if is_basis else "rate": percent(round(decimal_of(value), 20))}
        ticket = SwapTicket.read(instrument_ticket(market, convention, instrument.tenor) | quote)
        trades.append(trade_of(ticket, market.reference).serialised())
    swaps = trade_instruments(market, name, _labels(quoted), trades, new_pricer)
    index = market.reference.index(name)
    if not index.discounts_itself:
        return swaps
    discount_curve = market.reference.currency(index.currency).discount_curve

    def as_par_bonds(trial: Market) -> Floats:
        return swaps.mispricing(replace(trial, curves={**trial.curves, discount_curve: trial.curve(name)}))

    return replace(swaps, mispricing=as_par_bonds)


def _deposits(market: Market, name: str, quoted: dict[Instrument, float]) -> Instruments:
    """Deposits, FRAs and futures each fix the simple forward rate over one period."""
    start, end = np.array([deposit_period(name, instrument, market.day, market.reference) for instrument in quoted]).T
    rates = np.array([_rate(instrument, value) for instrument, value in quoted.items()])
    basis = market.reference.index(name).basis
    volatility = market.settings.of(name).futures_volatility
    convexity = futures_convexity(rates, (start - market.day) / 365, (end - start) / basis, volatility)
    is_future = [instrument.kind == "future" for instrument in quoted]
    rates = rates - convexity * is_future

    def mispricing(trial: Market) -> Floats:
        errors: Floats = (rates - trial.curve(name).forward(start, end, basis)) * (end - start) / basis
        return errors

    labels = _labels(quoted)
    return Instruments(name, list(labels), list(labels.values()), end, mispricing)
