"""The trades that a hedge may use, as tickets."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from booking.new.submission import Submission, check_all
from marketdata.quotes.inflation import INFLATION
from marketdata.quotes.tenors import years_to
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.dates.tenor import is_tenor
from products.core.errors import RefusedError
from products.core.notation import decimal_of, percent, plain
from products.families.futures.contracts import FuturesContract
from products.portfolio import Portfolio
from reporting.reports.figures import figures_of
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

Ticket = dict[str, Any]
MOST_INSTRUMENTS = 500
_SIZE, _CONTRACTS = 10**8, 100
_OPPOSITE = {"pay": "receive", "receive": "pay", "buy": "sell", "sell": "buy"}
_CASH = ("premium", "fee")
_STRIKES = ("forward_rate", "at_the_money_strike")
_KEY_YEARS = (2, 5, 10)  # one in each band


def size_field(ticket: Ticket) -> str:
    return "quantity" if ticket["product"] == "future" else "notional"


class Instruments:
    """Those that the market can value. `notes` say why any other is left out."""

    def __init__(self, submissions: Sequence[Submission], market: Market) -> None:
        if len(submissions) > MOST_INSTRUMENTS:
            raise RefusedError(f"--instruments: {len(submissions):,} are more than the limit of {MOST_INSTRUMENTS}.")
        header = {"trade_date": iso(market.day), "counterparty": "-", "book": "-"}
        problems: list[str] = []
        given = (s._replace(values={"trade_id": "-", **s.values, **header}) for s in submissions)
        checked = list(check_all(given, market.reference, problems))
        for trade in checked:
            if not trade.ticket or size_field(trade.ticket) not in trade.ticket or "notional_steps" in trade.ticket:
                problems.append(f"{trade.place}: a hedge is sized by its notional. Give a row with one, and no steps.")
        if problems:
            raise RefusedError(*problems)
        pricer = PortfolioPricer(Portfolio.of(trade.terms for trade in checked), market.reference, market.day)
        valuation = pricer.value(market)
        is_valued = np.isfinite(valuation.pv)
        self.tickets: list[Ticket] = [t.ticket or {} for t, kept in zip(checked, is_valued, strict=True) if kept]
        self.portfolio, self.pv = pricer.portfolio.only(is_valued), valuation.pv[is_valued]
        self.curves = {name for trace in valuation.traces for name, quotes in trace.quotes.items() if quotes}
        self.notes = [
            f"{checked[row].place} is left out: {found[0].message.replace('run eod', 'run this')}"
            for row, found in pricer.problems(market, valuation, ~is_valued).items()
        ]

    def rounded(self, multiples: Floats) -> Floats:
        """To notionals in whole thousands, and to whole contracts."""
        sizes = np.array([float(ticket[size_field(ticket)]) for ticket in self.tickets])
        lots = np.array([1000 if size_field(ticket) == "notional" else 1 for ticket in self.tickets])
        rounded: Floats = np.round(multiples * sizes / lots) * lots / sizes
        return rounded

    def sized(self, multiples: Floats, market: Market) -> Iterator[Ticket]:
        for ticket, version, multiple in zip(self.tickets, self.portfolio.versions, multiples.tolist(), strict=True):
            if multiple:
                digits, times = market.reference.currency(version.currency).minor_unit, decimal_of(multiple)
                cash = {name: Decimal(ticket[name]) * abs(times) for name in _CASH if name in ticket}
                cash |= {"fee": cash["fee"] * Decimal(1).copy_sign(times)} if "fee" in cash else {}
                amounts = {name: plain(round(amount, digits)) for name, amount in cash.items()}
                direction = ticket["direction"] if multiple > 0 else _OPPOSITE[ticket["direction"]]
                size = plain(round(Decimal(ticket[size_field(ticket)]) * abs(times), 0))
                yield ticket | amounts | {"direction": direction, size_field(ticket): size}


def _submission(ticket: Mapping[str, Any]) -> Submission:
    name = " ".join(str(ticket[field]) for field in ("convention", "expiry", "end", "product") if field in ticket)
    return Submission(f"The {name}", {"notional": _SIZE, **ticket})


def _quoted_swap(market: Market, curve: str) -> tuple[str, str, str] | None:
    """The product and convention of the curve's own swaps, and the field that is quoted."""
    reference = market.reference
    if curve.startswith(INFLATION):
        convention = reference.series(curve.removeprefix(INFLATION)).convention
        return ("inflation_swap", convention, "rate") if convention else None
    index = reference.index(curve) if reference.has("indices", curve) else None
    # A government curve is quoted in bonds, which cannot be booked.
    if not index or index.discounts_itself or not (convention := index.curve_convention):
        return None
    has_rate = any(leg["kind"] == "fixed" for leg in reference.convention(convention).leg_terms())
    return ("swap", convention, "rate") if has_rate else ("basis_swap", convention, "spread")


def par_swaps(market: Market, curve: str, near_years: Collection[float] = ()) -> list[Submission]:
    """The curve's own swaps, struck at their quotes: all of them, or the nearest to each of some maturities."""
    if not (quoted := _quoted_swap(market, curve)):
        return []
    product, convention, field = quoted
    period = market.reference.index(curve).tenor if market.reference.has("indices", curve) else None
    # A swap of one period is fixed as it is struck. What little risk it has would be used in vast amounts.
    fixed_years = years_to(period, market.day) if period else 0.0
    quotes = {t: value for t, value in market.quotes(curve).items() if is_tenor(t)}
    quotes = {t: value for t, value in quotes.items() if years_to(t, market.day) > fixed_years}
    nearest: set[str] = set()
    for years in list(near_years)[: len(quotes)]:
        nearest.add(min((abs(years_to(t, market.day) - years), t) for t in quotes.keys() - nearest)[1])
    terms = {"product": product, "convention": convention, "direction": "receive"}
    return [
        _submission(terms | {"end": tenor, field: percent(decimal_of(quotes[tenor]))})
        for tenor in sorted(nearest or quotes, key=lambda tenor: years_to(tenor, market.day))
    ]


def quoted_futures(market: Market, curve: str) -> list[Submission]:
    """The contracts that the curve is quoted in, bought at their quotes."""
    if not (quotes := {tenor: price for tenor, price in market.quotes(curve).items() if tenor.startswith("FUT:")}):
        return []
    names = filter(market.reference.series_called, market.reference.names("series"))
    rules = {name: market.reference.series(name).contract for name in names}
    symbols = [name for name, own in rules.items() if own and own.index == curve and own.method != "averaged"]
    found = []
    for tenor, price in sorted(quotes.items()) if symbols else ():
        contract = f"{symbols[0]}:{tenor.removeprefix('FUT:')}"
        if FuturesContract(contract, market.reference).last_trading_day > market.day:
            terms = {"product": "future", "contract": contract, "direction": "buy", "quantity": _CONTRACTS}
            found.append(Submission(f"The {contract} future", terms | {"trade_price": plain(decimal_of(price))}))
    return found


def key_swaps(market: Market, curve: str) -> list[Submission]:
    return par_swaps(market, curve, _KEY_YEARS)


def at_the_money_options(
    market: Market, volatility_curve: str, years: Collection[int] = _KEY_YEARS
) -> list[Submission]:
    """Caps or swaptions that depend on those quotes, bought for what they are worth."""
    prefix, _, index = volatility_curve.partition(":")
    if not (convention := market.reference.index(index).curve_convention):
        return []
    terms = {"convention": convention, "direction": "buy", "rate": "1%"}
    terms |= {"model": "hull_white" if prefix == "HW" else "black" if prefix.startswith("BLACK") else "bachelier"}
    swaption = {"product": "swaption", "option": "payer", "end": "5Y"}
    kinds = [{"product": "cap", "end": f"{n}Y"} if "CAP" in prefix else swaption | {"expiry": f"{n}Y"} for n in years]
    trial = Instruments([_submission(terms | kind) for kind in kinds], market)
    figures = figures_of(PortfolioPricer(trial.portfolio, market.reference, market.day), market)
    strikes = {row: percent(round(decimal_of(x), 6)) for row, kind, _, x in figures if kind.name in _STRIKES and x}
    struck = Instruments([_submission(trial.tickets[row] | {"rate": rate}) for row, rate in strikes.items()], market)
    return [_submission(t | {"premium": f"{pv:.0f}"}) for t, pv in zip(struck.tickets, struck.pv.tolist(), strict=True)]
