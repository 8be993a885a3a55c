"""Solving for the rate, spread or other quote at which a trade is worth nothing."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any

import numpy as np

from booking.new.submission import Checked, Submission, check
from products.core.arrays import Floats
from products.core.errors import RefusedError
from products.core.notation import decimal_of, percent, plain, stored_number
from products.portfolio import Portfolio
from products.registry import TICKETS
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

PLAIN_NUMBERS = ("fx_rate", "fixed_price", "gearing")  # the quoted fields that are not rates
_MOST_STEPS = 20
_SETTLED = 1e-9  # the step that follows is smaller by orders of magnitude

Measure = Callable[[PortfolioPricer, Market], Floats]


class Quoted:
    """A trade with the one number that the market would quote for it."""

    def __init__(self, trade: Checked) -> None:
        self._trade, self._leg, self.terms = trade, 0, trade.terms
        legs = trade.terms["legs"]
        has_rate = [position for position, leg in enumerate(legs) if "rate" in leg and "bond" not in leg]
        floating = [position for position, leg in enumerate(legs) if "index" in leg]
        self.field: str | None = "rate" if has_rate else "spread" if floating else None
        self._leg = (has_rate or floating or [0])[0]
        if trade.ticket:
            choices = TICKETS[trade.ticket["product"]].QUOTED
            given = [name for name in choices if name in trade.ticket]
            # A basis swap in a sheet of mixed trades may have a rate of 0, which no leg uses.
            self.field = next((name for name in given if name != "rate" or has_rate), choices[-1] if choices else None)
        if f"{self.field}_steps" in legs[self._leg]:
            self.field = None
        self.value = stored_number((trade.ticket or legs[self._leg]).get(self.field or "", "0"))

    def by_gearing(self) -> "Quoted":
        """The same trade quoted as a percentage of its index, if it has one and no fixed rate."""
        other, ticket = copy(self), self._trade.ticket or {}
        other.field = "gearing" if "gearing" in ticket and self.field == "spread" else None
        other.value = stored_number(ticket.get("gearing", "1"))
        return other

    def at(self, value: float, market: Market) -> dict[str, Any] | None:
        """The terms at another quote; None if there can be no such trade."""
        if self.field is None or not abs(value) < (1e9 if self.field in PLAIN_NUMBERS else 9):
            return None
        number = round(decimal_of(value), 18)
        text = plain(number) if self.field in PLAIN_NUMBERS else percent(number)
        if self._trade.ticket:
            values = self._trade.ticket | {self.field: text}
        else:
            legs, field = list(self._trade.terms["legs"]), self.field
            quoted = legs[self._leg]
            for position, leg in enumerate(legs):
                # An extension at the swap's own rate moves with it, as on a ticket.
                is_extension = leg.get("on_exercise") and leg["kind"] == quoted["kind"]
                if leg is quoted or (is_extension and leg.get(field) == quoted.get(field)):
                    legs[position] = leg | {field: text}
            values = self._trade.terms | {"legs": legs}
        try:
            return check(Submission("", values), market.reference).terms
        except RefusedError:
            return None


def pricer_of(trades: Iterable[dict[str, Any]], market: Market) -> PortfolioPricer:
    return PortfolioPricer(Portfolio.of(trades), market.reference, market.day)


def fair_values(
    quoted: list[Quoted], pv: Floats, market: Market, measure: Measure = PortfolioPricer.present_values
) -> Floats:
    """By the secant method; NaN where it finds none. Most trades are linear in their quote, and take one step."""
    fair, last, pv = np.full(len(quoted), np.nan), np.array([trade.value for trade in quoted]), pv.copy()
    guess = last + 0.01 * np.maximum(np.abs(last), 0.1)
    unsolved = np.flatnonzero(~np.isnan(pv))
    for _ in range(_MOST_STEPS):
        tried = {row: terms for row in unsolved.tolist() if (terms := quoted[row].at(guess[row], market))}
        if not tried:
            break
        rows, new_pv = np.array(list(tried)), measure(pricer_of(tried.values(), market), market)
        with np.errstate(all="ignore"):
            step = np.where(new_pv == pv[rows], np.nan, new_pv * (guess[rows] - last[rows]) / (new_pv - pv[rows]))
        last[rows], pv[rows] = guess[rows], new_pv
        guess[rows] -= step
        is_settled = np.abs(step) < _SETTLED * np.maximum(np.abs(guess[rows]), 1)
        fair[rows[is_settled]], unsolved = guess[rows[is_settled]], rows[~is_settled]
    return fair
