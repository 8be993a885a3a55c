"""Valuing trades that are not booked."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from booking.submission import Checked, Submission, check, check_all
from marketdata.curves import find_curve
from marketdata.rate_quotes import IndexQuotes
from products.arrays import Floats
from products.dates.days import iso
from products.errors import RefusedError
from products.notation import decimal_of, percent, plain, stored_number
from products.portfolio import Portfolio
from products.registry import TICKETS
from reporting.closed import cells
from reporting.report import Column, Report, columns
from valuation.market import Market
from valuation.portfolio_pricer import PortfolioPricer

MOST_TRADES = 100_000
_BASIS_POINT = 1e-4


class _Quoted:
    """A trade with the one number that the market would quote for it."""

    def __init__(self, trade: Checked) -> None:
        self._trade, self._leg = trade, 0
        legs = trade.terms["legs"]
        has_rate = [position for position, leg in enumerate(legs) if "rate" in leg]
        floating = [position for position, leg in enumerate(legs) if "index" in leg]
        self.field: str | None = "rate" if has_rate else "spread" if floating else None
        self._leg = (has_rate or floating or [0])[0]
        if trade.ticket:
            choices = TICKETS[trade.ticket["product"]].QUOTED
            self.field = next((name for name in choices if name in trade.ticket), choices[-1])
        if f"{self.field}_steps" in legs[self._leg]:
            self.field = None
        self.value = stored_number((trade.ticket or legs[self._leg]).get(self.field or "", "0"))

    def at(self, value: float, market: Market) -> dict[str, Any]:
        if self.field is None or not abs(value) < (1e6 if self.field == "fx_rate" else 9):
            return self._trade.terms
        text = plain(decimal_of(value)) if self.field == "fx_rate" else percent(round(decimal_of(value), 18))
        if self._trade.ticket:
            return check(Submission("", self._trade.ticket | {self.field: text}), market.reference).terms
        legs = list(self._trade.terms["legs"])
        legs[self._leg] = legs[self._leg] | {self.field: text}
        return self._trade.terms | {"legs": legs}


def _pricer(trades: Iterable[dict[str, Any]], market: Market) -> PortfolioPricer:
    return PortfolioPricer(Portfolio.of(trades), market.reference, market.day)


def _fair_values(quoted: list[_Quoted], pv: Floats, market: Market) -> Floats:
    """By the secant method. Most trades are linear in their quote, and are solved by the first step."""
    last = np.array([trade.value for trade in quoted])
    guess: Floats = last + 0.01 * np.maximum(np.abs(last), 0.1)
    for _ in range(20):
        new_pv = _pricer((t.at(v, market) for t, v in zip(quoted, guess.tolist(), strict=True)), market).present_values(
            market
        )
        is_settled = np.abs(guess - last) < 1e-11 * np.maximum(np.abs(guess), 1)
        with np.errstate(all="ignore"):
            step = np.where(is_settled, 0.0, new_pv * (guess - last) / (new_pv - pv))
        last, pv, guess = guess, new_pv, np.where(np.isfinite(step), guess - step, np.nan)
        if not np.nan_to_num(np.abs(step), posinf=0).max(initial=0) > 1e-11:
            break
    return guess


def _shifted(market: Market, shift: float) -> Market:
    quotes = dict(market.snapshot.quotes)
    for name, found in quotes.items():
        if isinstance(find_curve(name, market.reference)[1], IndexQuotes):
            moved = {
                tenor: value + (-100 * shift if tenor.startswith("FUT:") else shift)
                for tenor, value in found.values.items()
            }
            quotes[name] = found._replace(values=moved)
    return market.with_data(quotes=quotes)


def _with_defaults(number: int, submission: Submission, day: int, lacks_rate: set[int]) -> Submission:
    """An enquiry has no id, counterparty or book yet, and may have no rate."""
    values: Mapping[str, Any] = {"trade_id": str(number + 1), "trade_date": iso(day), "counterparty": "-", "book": "-"}
    return Submission(
        submission.place, {**values, **submission.values, **({"rate": "0"} if number in lacks_rate else {})}
    )


def price_report(submissions: list[Submission], market: Market, base: str) -> Report:
    if len(submissions) > MOST_TRADES:
        raise RefusedError(f"{len(submissions):,} trades are more than the limit of {MOST_TRADES:,}. Split the file.")
    lacks_rate: set[int] = set()
    for number, submission in enumerate(submissions):
        faults: list[str] = []
        list(check_all([_with_defaults(number, submission, market.day, set())], market.reference, faults))
        lacks_rate |= {number} if any(fault.endswith(": rate: is required. Add it.") for fault in faults) else set()
    problems: list[str] = []
    filled = (_with_defaults(number, found, market.day, lacks_rate) for number, found in enumerate(submissions))
    trades = list(check_all(filled, market.reference, problems))
    if problems:
        raise RefusedError(*problems)

    quoted = [_Quoted(trade) for trade in trades]
    fair = _fair_values(quoted, _pricer((trade.terms for trade in trades), market).present_values(market), market)
    terms = [
        quoted[row].at(fair[row], market) if row in lacks_rate else trade.terms for row, trade in enumerate(trades)
    ]
    pricer = _pricer(terms, market)
    valuation = pricer.value(market)
    with market.traced() as conversions:
        pv_base = pricer.in_base(market, base, valuation.pv)
    moved = (_shifted(market, shift) for shift in (_BASIS_POINT / 10, -_BASIS_POINT / 10))
    up, down = (pricer.in_base(market, base, pricer.present_values(shifted)) for shifted in moved)
    found = pricer.problems(market, valuation, np.isnan(pv_base))
    notes = [
        f"{pricer.portfolio.ids[row]}: {problem.message.replace('run eod', 'price it')}"
        for row in np.flatnonzero(np.isnan(pv_base)).tolist()
        for problem in found.get(row) or conversions.problems
    ]
    names = list(dict.fromkeys(["rate", "spread", *(trade.field for trade in quoted if trade.field)]))
    solved = [
        [None if t.field != name or v != v else round(v, 12) for t, v in zip(quoted, fair.tolist(), strict=True)]
        for name in names
    ]
    values = (cells(column) for column in (valuation.pv, pv_base, pricer.accrued(market), (up - down) * 5))
    rows = list(
        zip(pricer.portfolio.ids, [v.currency for v in pricer.portfolio.versions], *values, *solved, strict=True)
    )
    layout = [
        *columns("text", "trade_id currency"),
        Column("pv", "value", "by_currency"),
        Column("pv_base", "value", "all"),
        Column("accrued", "value", "by_currency"),
        Column("dv01", "value", "all"),
        *(
            Column(
                f"fair_{name}",
                "number" if name == "fx_rate" else "rate",
                is_detail=all(cell is None for cell in column),
            )
            for name, column in zip(names, solved, strict=True)
        ),
    ]
    return Report(
        f"Prices on {iso(market.day)}, base currency {base}", layout, rows, notes, needs_attention=bool(notes)
    )
