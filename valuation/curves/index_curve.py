"""An index's curve, from deposits, FRAs, futures and swaps."""

from dataclasses import replace
from typing import Any

import numpy as np

from marketdata.quotes.instruments import Instrument, deposit_period, parse_instrument
from marketdata.quotes.swap_rates import RATIO
from products.core.arrays import Days, Floats
from products.core.dates.days import date_of
from products.core.notation import decimal_of, percent, plain
from products.families.rates.tickets import SwapTicket
from valuation.curves.calibration import NOTIONAL, CurvePlan, Instruments, trade_instruments
from valuation.families.futures.prices import futures_convexity
from valuation.market.market import Market


def quote_label(tenor: str, value: float) -> str:
    written = plain(decimal_of(value)) if tenor.startswith("FUT:") else percent(decimal_of(value))
    return f"the {tenor} quote of {written}"


def instrument_ticket(market: Market, convention: str, tenor: str) -> dict[str, Any]:
    """The fields that every spot-starting calibration trade has."""
    names = dict.fromkeys(("trade_id", "counterparty", "book"), tenor)
    terms = {"trade_date": date_of(market.day), "direction": "receive", "notional": NOTIONAL, "end": tenor}
    return {**names, **terms, "convention": convention}


def plan_index_curve(market: Market, name: str) -> CurvePlan | None:
    quotes = market.quotes(name)
    if not quotes:
        has_ratios = market.reference.index(name).ratio_convention is not None
        if has_ratios and market.quotes(RATIO + name):
            return _plan_from_ratios(market, name)
        market.lacks_quotes(f"{name}{f' or {RATIO}{name}' * has_ratios} quotes")
        return None
    quoted = {parse_instrument(name, tenor, market.reference): value for tenor, value in quotes.items()}
    swaps = {instrument: value for instrument, value in quoted.items() if instrument.kind == "swap"}
    deposits = {instrument: value for instrument, value in quoted.items() if instrument.kind != "swap"}
    groups = [build(market, name, found) for build, found in ((_swaps, swaps), (_deposits, deposits)) if found]
    typical_rate = float(np.median([_rate(instrument, value) for instrument, value in quoted.items()]))

    def guess(node_days: Days) -> Floats:
        return -np.log1p(max(typical_rate, -0.5)) * (node_days - market.day) / 365  # type: ignore[no-any-return]

    return CurvePlan(groups, guess)


def _plan_from_ratios(market: Market, name: str) -> CurvePlan:
    """From swaps of the index for a percentage of another."""
    convention, ratios = market.reference.index(name).ratio_convention or "", market.quotes(RATIO + name)
    trades = []
    for tenor, ratio in ratios.items():
        quote = {"product": "basis_swap", "gearing": plain(round(decimal_of(ratio), 18))}
        ticket = SwapTicket.read(instrument_ticket(market, convention, tenor) | quote)
        trades.append(ticket.instrument_terms(market.reference))
    labels = {tenor: quote_label(tenor, ratio) for tenor, ratio in ratios.items()}
    swaps = trade_instruments(market, RATIO + name, labels, trades)
    return CurvePlan([swaps], lambda node_days: np.zeros(len(node_days)))


def _rate(instrument: Instrument, value: float) -> float:
    return 1 - value / 100 if instrument.kind == "future" else value


def _labels(quoted: dict[Instrument, float]) -> dict[str, str]:
    return {found.label: quote_label(found.label, value) for found, value in quoted.items()}


def _swaps(market: Market, name: str, quoted: dict[Instrument, float]) -> Instruments:
    convention = market.reference.index(name).curve_convention or ""
    is_basis = all(leg["kind"] != "fixed" for leg in market.reference.convention(convention).leg_terms())
    trades = []
    for instrument, value in quoted.items():
        quote = {"product": "swap", "spread" if is_basis else "rate": percent(round(decimal_of(value), 20))}
        ticket = SwapTicket.read(instrument_ticket(market, convention, instrument.tenor) | quote)
        trades.append(ticket.instrument_terms(market.reference))
    swaps = trade_instruments(market, name, _labels(quoted), trades)
    if not (index := market.reference.index(name)).discounts_itself:
        return swaps
    usual = market.reference.currency(index.currency).discount_curve

    def as_par_bonds(trial: Market) -> Floats:
        return swaps.mispricing(replace(trial, curves={**trial.curves, usual: trial.curve(name)}))

    return replace(swaps, mispricing=as_par_bonds)


def _deposits(market: Market, name: str, quoted: dict[Instrument, float]) -> Instruments:
    """Deposits, FRAs and futures each fix the simple forward rate over one period."""
    start, end = np.array([deposit_period(name, instrument, market.day, market.reference) for instrument in quoted]).T
    rates = np.array([_rate(instrument, value) for instrument, value in quoted.items()])
    basis = market.reference.index(name).basis
    convexity = futures_convexity(
        rates, (start - market.day) / 365, (end - start) / basis, market.settings.of(name).futures_volatility
    )
    rates = rates - convexity * [instrument.kind == "future" for instrument in quoted]

    def mispricing(trial: Market) -> Floats:
        errors: Floats = (rates - trial.curve(name).forward(start, end, basis)) * (end - start) / basis
        return errors

    labels = _labels(quoted)
    return Instruments(name, list(labels), list(labels.values()), end, mispricing)
