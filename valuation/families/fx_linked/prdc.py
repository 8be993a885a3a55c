"""Power reverse dual currency (PRDC) coupons, which are a bounded linear function of one FX fixing:

    coupon = min(max(rate * fixing / initial FX rate - domestic rate, floor), cap)

So each is its forward, plus an FX put for the floor, less an FX call for the cap. The options are valued by Black's
formula (1976) on the FX smile.
"""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, cast

import numpy as np

from events.lifecycle.resets import CouponBounds, TermFixings
from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.days import BEGINNING
from products.core.money import round_rate
from products.families.fx_linked.legs import PrdcLeg
from products.families.rates.periods import Periods
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.fx_linked.fixings import FxFixings
from valuation.families.fx_linked.volatility import fx_volatilities
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.interest import InterestPricer
from valuation.families.rates.period_options import rows_of, stepped
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.numerics.option_formulas import black, years_between
from valuation.pricing.index_rates import IndexRates
from valuation.pricing.pricer import Figure, Modelled, latest_by


class PairRates(IndexRates):
    """Each period's FX rate, as the pair is named. An opening period reads none, and has the leg's own."""

    def __init__(self, block: LegBlock[PrdcLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(cast(Any, block), periods)
        self._style = style = block.style
        calendar = style.fixing.fixing_calendar(reference)
        days = calendar.add(periods.end, -style.fixing_lag) if style.fixing_lag else periods.end
        # No coupon is paid before it is known.
        self.fixings = FxFixings(style.fixing, calendar.adjust(np.minimum(days, periods.pay), "preceding"), reference)
        # By its middle, since a holiday may move a period's end past the date.
        self.is_opening = (periods.start + periods.end) // 2 < block.days("opening_end", BEGINNING)[periods.leg]
        self.initial = block.values("fx_rate")[periods.leg]
        self._agreed_rows = np.flatnonzero(self.is_opening)
        self._agreed_rates = self.initial[self.is_opening]
        self.fixed_on = self._known_on(self.fixings.days.copy())

    def unrounded(self, market: Market) -> Floats:
        rows = np.arange(len(self.periods))
        is_open = self.fixed_on > market.published_by
        rates = self.fixings.fixed(market, rows)
        return np.where(is_open, self.fixings.forwards(market, rows), rates) if is_open.any() else rates

    def _rounding(self) -> Iterable[tuple[bool, int]]:
        return ()

    def _used(self, market: Market, rows: Ints) -> Iterable[tuple[str, Ints, Days]]:
        return self.fixings.used(market, rows)

    def inputs(self, market: Market, rows: Ints) -> list[TermFixings]:
        return [self.fixings.inputs(market, row) for row in rows.tolist()]

    def last_fixings(self) -> tuple[str, Days]:
        return self._style.pair, self.fixed_on


class PrdcCoupons(Coupons):
    """The coupon rates of a PRDC leg. It has no margin, so `floating` is the whole rate."""

    index_rates: PairRates

    def __init__(self, block: LegBlock[PrdcLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(block, periods, reference)
        self._terms = block.style
        self.index_rates = PairRates(block, periods, reference)
        self.fixed_on = self.index_rates.fixed_on
        self._rate, self._floor, self._cap = (
            stepped(block, name, self.index_rates) for name in ("rate", "floor_rate", "cap_rate")
        )
        self._domestic, self._opening = (block.values(name)[periods.leg] for name in ("domestic_rate", "opening_rate"))

    def open_rows(self, market: Market) -> Ints:
        return np.flatnonzero(self.fixed_on > market.day)

    def _foreign(self, market: Market) -> Floats:
        """The part that follows the FX rate."""
        rates = self.index_rates.rates(market)
        initial = self.index_rates.initial
        is_quoted_in_leg_currency = self._terms.pair[3:] == self._terms.currency
        appreciation = rates / initial if is_quoted_in_leg_currency else initial / rates
        foreign: Floats = self._rate * appreciation
        return foreign

    def _bounded(self, market: Market, foreign: Floats) -> Floats:
        low = np.nan_to_num(self._floor, nan=-np.inf)
        high = np.nan_to_num(self._cap, nan=np.inf)
        rates: Floats = np.minimum(np.maximum(foreign - self._domestic, low), high)
        decimals = self._terms.rate_decimals
        if decimals is not None:
            rates = np.where(self.fixed_on <= market.day, round_rate(value_of(rates), decimals), rates)
        return np.where(self.index_rates.is_opening, self._opening, rates)

    def floating(self, market: Market) -> Floats:
        """The bounded forward, with the time value of a floor that is held and of a cap that is sold."""
        foreign = self._foreign(market)
        open_rows = self.open_rows(market)
        rates = self._bounded(market, foreign)
        pair = (self._terms.other_currency, self._terms.currency)
        for bound, position in ((self._floor, 1.0), (self._cap, -1.0)):
            strikes = bound + self._domestic
            # A bound that no FX rate can cross has no time value, nor has one that is absent.
            rows = open_rows[strikes[open_rows] > 0]
            if not len(rows):
                continue
            forward = foreign[rows]
            strike = strikes[rows]
            days = self.fixed_on[rows]
            volatilities = fx_volatilities(market, pair, days, strike / forward)
            # The time value is the value of whichever option is out of the money.
            side = np.where(value_of(forward) >= strike, -1.0, 1.0)
            time_values = black(forward, strike, volatilities * np.sqrt(years_between(market.day, days)), side)
            rates = rates + sum_by(rows, time_values * position, len(rates))
        return rates

    def floating_so_far(self, market: Market, rows: Ints) -> Floats:
        return self.floating(market)[rows]

    def terms(self, market: Market, rows: Ints) -> list[CouponBounds]:
        """`rate` is before the bounds, so that a corrected fixing shows even where the coupon stays as it was."""
        foreign = self._foreign(market)
        rates = {"rate": foreign - self._domestic, "bounded_rate": self._bounded(market, foreign)}
        bounds = {"floor_rate": self._floor, "cap_rate": self._cap}
        rounded = {name: np.round(rate, EXACT_DECIMALS) for name, rate in rates.items()}
        return rows_of(CouponBounds, rounded | bounds, rows)


class PrdcPricer(InterestPricer):
    """Prices a PRDC leg as an interest leg on the rates of `PrdcCoupons`."""

    COUPONS: ClassVar[type[Coupons]] = PrdcCoupons
    _coupons: PrdcCoupons

    @classmethod
    def observes(cls, style: Any, reference: Reference) -> set[str]:
        return set(style.fixing.fixing_indices)

    def last_projected_day(self) -> Days:
        return latest_by(self._periods.leg, self._coupons.index_rates.fixings.value_days, len(self.block))

    def modelled(self, market: Market) -> Modelled | None:
        return Modelled("black") if len(self._coupons.open_rows(market)) else None

    def figures(self, market: Market) -> Iterator[Figure]:
        coupons = self._coupons
        rows = coupons.open_rows(market)
        if len(rows):
            legs = self._periods.leg[rows]
            days = coupons.fixed_on[rows]
            yield Figure("forward_fx_rate", "number", legs, coupons.index_rates.rates(market)[rows], days)
            yield Figure("expected_rate", "rate", legs, coupons.floating(market)[rows], days)
