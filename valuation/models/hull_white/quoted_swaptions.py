"""The at-the-money swaptions that volatility quotes stand for, on the swaps that their index's curve is quoted in."""

from collections.abc import Sequence
from math import pi
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.days import date_of
from products.core.dates.tenor import parse_tenor
from products.families.rates.floating_legs import FloatingLeg
from products.families.rates.periods import build_periods
from products.families.rates.tickets import SwapTicket
from products.portfolio import Portfolio
from products.trade import trade_of
from valuation.curves.index_curve import instrument_ticket
from valuation.market.market import Market
from valuation.models.exercise_rights import ExerciseRights
from valuation.models.hull_white.jamshidian import european_rights
from valuation.models.hull_white.model import HullWhite
from valuation.numerics.dual import compacted, value_of
from valuation.numerics.option_formulas import years_between

Point = tuple[str, str]  # an expiry and a tenor


class QuotedSwaptions(NamedTuple):
    """Payer swaptions that are struck at their forward rates, with a row for each point."""

    rights: ExerciseRights
    vegas: Floats  # each one's value for a unit of normal volatility

    def volatilities(self, model: HullWhite) -> Floats:
        """The normal volatilities of the model's prices. At the money, a price is linear in its volatility."""
        volatilities: Floats = european_rights(model, self.rights)[0] / self.vegas
        return volatilities

    @property
    def plain(self) -> "QuotedSwaptions":
        return QuotedSwaptions(self.rights.plain, value_of(self.vegas))


class _Coupons(NamedTuple):
    """The periods of one leg of each swap."""

    swap: Ints
    start: Days
    end: Days
    pay: Days
    fraction: Floats


def _schedules(market: Market, index: str, points: Sequence[Point], expiry: Days) -> tuple[_Coupons, _Coupons]:
    """The fixed coupons, and the floating. If the curve is quoted in basis swaps, the index's own serve for both."""
    reference = market.reference
    name = reference.index(index).curve_convention or ""
    convention = reference.convention(name)
    is_basis = not convention.has_fixed_leg
    traded = reference.calendar(convention.calendar).adjust(expiry, "following").tolist()
    own = {"product": "swap", "spread" if is_basis else "rate": "1%"}
    tickets = (
        SwapTicket.read(instrument_ticket(market, name, tenor) | own | {"trade_date": date_of(day)})
        for (_, tenor), day in zip(points, traded, strict=True)
    )
    blocks: list[Any] = Portfolio.of(trade_of(ticket, reference).serialised() for ticket in tickets).blocks

    def coupons(on_index: str | None) -> _Coupons:
        parts = []
        for block in blocks:
            own_index = block.style.index if isinstance(block.style, FloatingLeg) else None
            if own_index == on_index:
                periods = build_periods(block, reference)
                swap = block.trade[periods.leg]
                parts.append(_Coupons(swap, periods.start, periods.end, periods.pay, periods.fraction))
        return _Coupons(*map(np.concatenate, zip(*parts, strict=True)))

    return coupons(index if is_basis else None), coupons(index)


def expiry_days(day: int, points: Sequence[Point]) -> Days:
    return np.concatenate([parse_tenor(expiry).after(np.array([day])) for expiry, _ in points])


def quoted_swaptions(market: Market, index: str, points: Sequence[Point]) -> QuotedSwaptions:
    count = len(points)
    expiry = expiry_days(market.day, points)
    fixed, floating = market.built(("swaptions", index, *points), lambda: _schedules(market, index, points, expiry))
    discount = market.discount_curve(market.reference.index(index).currency).discount
    projection = market.curve(index).log_discount

    principal = discount(floating.pay)
    weights = discount(fixed.pay) * fixed.fraction
    interest = principal * np.expm1(projection(floating.start) - projection(floating.end))
    annuity = compacted(sum_by(fixed.swap, weights, count))
    rate = compacted(sum_by(floating.swap, interest, count) / annuity)
    # A floating coupon is a bond at the start of its period, less one at the end.
    amounts = np.concatenate([principal + interest, -principal, -weights * rate[fixed.swap]])
    swap = np.concatenate([floating.swap, floating.swap, fixed.swap])
    maturity = np.concatenate([floating.start, floating.end, fixed.pay])
    (swap, maturity), bond = np.unique([swap, maturity], axis=1, return_inverse=True)
    values = compacted(sum_by(bond.ravel(), amounts, len(swap)))
    rights = ExerciseRights(count, np.arange(count), expiry, swap, maturity, values)
    return QuotedSwaptions(rights, annuity * np.sqrt(years_between(market.day, expiry) / (2 * pi)))
