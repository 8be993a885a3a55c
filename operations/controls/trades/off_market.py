"""Deals that are far from fair, with no fee to account for it.

A deal is valued, with its fees, on the quotes of its own day, or else the nearest before, or else the first after.
So what rates have done since does not count. Most are within a rough tolerance by size, and only the rest need deltas.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress
from math import sqrt
from typing import NamedTuple

import numpy as np

from lifecycle.market.markets import CurveCache, Markets
from operations.controls.items import QueueItem, Severity
from operations.controls.settings import Controls
from operations.controls.trades import tolerance
from operations.controls.trades.deals import BOOKING, CORRECTION, Deal
from operations.controls.trades.findings import OFF_MARKET, digest_of
from persistence.journal.view import View
from persistence.queries.market_queries import latest_quote_day
from persistence.queries.trade_check_queries import TradeLine, quoted_days, split_off_between
from persistence.queries.trade_queries import Styles
from products.core.arrays import Bools, Floats
from products.core.dates.days import BEGINNING, LATEST_DATE, NEVER, day_of, iso
from products.portfolio import Portfolio, Version
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer, in_base
from valuation.portfolio.registry import pricer_type

CHECK = "off-market"
MOST_MARKETS = 60  # that one check fits curves for
MOST_SLOW_DEALS = 10  # that one check runs a grid, a tree or a simulation for
_DEALS_VALUED_TOGETHER = 12_500
_WIDEST_FOR_A_CORRECTION = 6  # times the tolerance: beyond it, a slip is likelier than a move of the market
_GRAVE = 2  # times the tolerance
_EARLIER_DAYS_TRIED = 2  # the latest quotes may lack a curve


class _Basis(NamedTuple):
    """What deals share to be valued together."""

    market_day: int
    dealt: int
    is_slow: bool


class OffMarketCheck:
    """Judges trades on the quotes that a view knows. After `run`, it has the results."""

    def __init__(self, view: View, controls: Controls, curves: CurveCache | None = None) -> None:
        self.off_market_items: list[QueueItem] = []
        self.passed_over: list[Deal] = []  # they had quotes, but there were too many days
        self._view = view
        self._controls = controls
        self._markets = Markets(view, curves)
        self._styles = Styles(view)
        self._days_valued: set[int] = set()
        self._judged: set[str] = set()  # the trades whose bookings could be valued
        self._too_slow: list[Deal] = []
        self._latest = latest_quote_day(view, day_of(LATEST_DATE))

    def looked_at(self, trade_ids: Sequence[str]) -> list[str]:
        """Those that the check's bounds did not leave out. What was found of the others still stands."""
        left_out = {deal.after.trade_id for deal in (*self.passed_over, *self._too_slow)}
        return [trade_id for trade_id in trade_ids if trade_id not in left_out]

    def run(self, lines: Sequence[TradeLine], most_slow: int = MOST_SLOW_DEALS) -> None:
        if self._latest is None:
            return
        deals = self._deals([line for line in lines if line.version.points])
        if not deals:
            return
        span = self._controls.off_market_days
        dealt = {deal.day for deal in deals}
        days = quoted_days(self._view, min(dealt) - span, max(dealt) + span)
        nearby = {day: _nearest(days, day, span) for day in dealt}
        deals = [deal for deal in deals if nearby[deal.day] or deal.is_on_any_market]
        is_slow = self._are_slow(deals)
        self._judge_in_turn([deal for deal in compress(deals, ~is_slow) if deal.what != CORRECTION], nearby, False)
        slow = [deal for deal in compress(deals, is_slow) if deal.what != CORRECTION]
        self._judge_in_turn(slow[:most_slow], nearby, True)
        self._too_slow += slow[most_slow:]
        # A corrected trade is judged as a booking where it can be. Otherwise the correction is, by the flows to come.
        corrections = [
            deal
            for deal in compress(deals, ~is_slow)
            if deal.what == CORRECTION and deal.after.trade_id not in self._judged
        ]
        self._judge_in_turn([deal._replace(day=self._latest + 1) for deal in corrections], defaultdict(list), False)

    def _deals(self, lines: Sequence[TradeLine]) -> list[Deal]:
        new = [line for line in lines if line.version.version == 1 and not line.version.taken_on]
        if sequences := [line.version.sequence for line in new]:
            # Such a trade takes its terms from its parent, and was not dealt at the day's price.
            split_off = split_off_between(self._view, min(sequences), max(sequences))
            new = [line for line in new if line.version.trade_id not in split_off]
        days = Portfolio([line.version for line in new], self._styles).trade_days.tolist()
        deals = [Deal(line, BOOKING, day, line.version) for line, day in zip(new, days, strict=True)]
        if changed := [line for line in lines if line.version.version > 1]:
            from operations.controls.trades.changed_deals import changed_deals  # most closes need none of booking

            deals += changed_deals(changed, self._markets, self._styles)
        return deals

    def _are_slow(self, deals: Sequence[Deal]) -> Bools:
        is_slow = np.zeros(len(deals), dtype=bool)
        if deals:
            for block in Portfolio([deal.after for deal in deals], self._styles).blocks:
                is_slow[block.trade] |= block.style.is_slow_to_value
        return is_slow

    def _judge_in_turn(self, deals: Sequence[Deal], nearby: dict[int, list[int]], is_slow: bool) -> None:
        """Each is tried on one day's quotes after another, until it can be valued."""
        attempt = 0
        while deals:
            groups: dict[_Basis, list[Deal]] = defaultdict(list)
            for deal in deals:
                days = nearby[deal.day]
                if deal.is_on_any_market and self._latest and self._latest not in days:
                    days = [*days, self._latest]
                if attempt < len(days):
                    groups[_Basis(days[attempt], deal.day, is_slow)].append(deal)
            deals = [deal for basis in sorted(groups, reverse=True) for deal in self._judge_all(groups[basis], basis)]
            attempt += 1

    def _judge_all(self, deals: list[Deal], basis: _Basis) -> Iterator[Deal]:
        """Yields those that cannot be valued."""
        if basis.market_day not in self._days_valued and len(self._days_valued) >= MOST_MARKETS:
            self.passed_over += deals
            return
        self._days_valued.add(basis.market_day)
        for first in range(0, len(deals), _DEALS_VALUED_TOGETHER):
            yield from self._judge(deals[first : first + _DEALS_VALUED_TOGETHER], basis)

    def _judge(self, deals: list[Deal], basis: _Basis) -> list[Deal]:
        market = self._markets.on(basis.market_day)
        deals = list(compress(deals, self._have_a_price(deals)))
        if not deals:
            return []
        after = self._values([deal.after for deal in deals], market, basis)
        before = np.zeros(len(deals))
        if changes := [row for row, deal in enumerate(deals) if deal.before]:
            before[changes] = self._values([deal.before for deal in deals if deal.before], market, basis)
        gain = after - before
        is_correction = np.array([deal.what == CORRECTION for deal in deals])
        # A correction that brings a trade nearer to fair is what mending looks like.
        distance = np.where(is_correction, np.abs(after) - np.abs(before), np.abs(gain))
        allowed = self._tolerances(deals, distance, market, basis)
        for row in np.flatnonzero(distance > allowed).tolist():
            self.off_market_items.append(
                self._item(deals[row], float(gain[row]), float(allowed[row]), basis.market_day)
            )
        is_valued = np.isfinite(gain)
        self._judged.update(deal.after.trade_id for deal in compress(deals, is_valued) if deal.what == BOOKING)
        return list(compress(deals, ~is_valued))

    def _have_a_price(self, deals: Sequence[Deal]) -> Bools:
        """Not a trade that came with a past, as a part of another does, nor one whose exchange pays its value daily."""
        portfolio = Portfolio([deal.after for deal in deals], self._styles)
        is_whole = np.array([deal.what == BOOKING for deal in deals])
        has_a_price: Bools = ~(is_whole & portfolio.changes_between(BEGINNING, NEVER))
        for block in portfolio.blocks:
            if pricer_type(block.style.kind).IS_MARGINED_DAILY:
                has_a_price[block.trade] = False
        return has_a_price

    def _pricer(self, versions: Sequence[Version], basis: _Basis) -> PortfolioPricer:
        return PortfolioPricer(
            Portfolio(versions, self._styles), self._view.reference, min(basis.market_day, basis.dealt - 1)
        )

    def _values(self, versions: Sequence[Version], market: Market, basis: _Basis) -> Floats:
        """In base currency, with what has been paid since the deal was made."""
        base = self._view.base_currency
        pricer = self._pricer(versions, basis)
        valuation = pricer.value(market)
        values = pricer.in_base(market, base, valuation.pv)
        for currency, paid in sorted(valuation.cash.items()):
            values = values + in_base(market, currency, base, paid)
        return values

    def _tolerances(self, deals: Sequence[Deal], distance: Floats, market: Market, basis: _Basis) -> Floats:
        base = self._view.base_currency
        controls = self._controls
        lines = [deal.line for deal in deals]
        widenings = np.array([_widening(deal, basis.market_day) for deal in deals])
        allowed = tolerance.by_size(lines, np.full(len(lines), basis.dealt), market, base, controls)
        if basis.is_slow:
            pricer = self._pricer([deal.before or deal.after for deal in deals], basis)
            allowed = np.fmax(allowed, tolerance.by_price(lines, pricer, market, base, controls))
        else:
            allowed[[deal.is_resizing for deal in deals]] = float(controls.off_market_amount)
            if rows := np.flatnonzero(distance > allowed * widenings).tolist():
                allowed[rows] = np.fmax(allowed[rows], self._by_risk([deals[row] for row in rows], market, basis))
        widened: Floats = allowed * widenings
        return widened

    def _by_risk(self, deals: Sequence[Deal], market: Market, basis: _Basis) -> Floats:
        """That of the part that was added or taken away, or else of the whole trade."""

        def of(versions: Sequence[Version]) -> Floats:
            return tolerance.by_risk(self._pricer(versions, basis), market, self._view.base_currency, self._controls)

        after = of([deal.after for deal in deals])
        before = np.zeros(len(deals))
        if changes := [row for row, deal in enumerate(deals) if deal.before]:
            before[changes] = of([deal.before for deal in deals if deal.before])
        return np.where([deal.is_resizing for deal in deals], np.abs(after - before), np.fmax(after, before))

    def _item(self, deal: Deal, gain: float, allowed: float, market_day: int) -> QueueItem:
        trade_id = deal.after.trade_id
        amount = f"{self._view.base_currency} {abs(gain):,.0f} {'in our favour' if gain > 0 else 'against us'}"
        measure = f"on the quotes of {iso(market_day)}, where {allowed:,.0f} is tolerated"
        if deal.what == BOOKING:
            problem = f"{trade_id} is far from fair: with any fee, it is {amount} {measure}."
            remedy = "Check its terms and fee, and `amend()` or `cancel()` it."
        else:
            dated = "" if deal.what == CORRECTION else f" of {iso(deal.day)}"
            problem = f"{trade_id}'s {deal.what}{dated} is far from fair: with any fee, it moves {amount} {measure}."
            remedy = "Check it, and `reverse()` it if it is wrong or lacks its fee."
        facts = digest_of(deal.after.points, deal.before.points if deal.before else b"")
        key = "" if deal.what == BOOKING else deal.what
        day = day_of(deal.after.trade_date) if deal.what == CORRECTION else deal.day
        severity: Severity = "high" if abs(gain) > _GRAVE * allowed and deal.what != CORRECTION else "medium"
        return QueueItem(OFF_MARKET, severity, trade_id, day, gain, f"{problem} {remedy}", key, facts, trade_id)


def _widening(deal: Deal, market_day: int) -> float:
    """A tolerance grows with the root of the days between a deal and its quotes, as the market's moves do."""
    if deal.what == CORRECTION:
        return min(sqrt(max(market_day - day_of(deal.after.trade_date), 1)), _WIDEST_FOR_A_CORRECTION)
    return 1.0 if deal.is_on_any_market else sqrt(max(abs(market_day - deal.day), 1))


def _nearest(days: list[int], day: int, span: int) -> list[int]:
    """Of the quoted `days` within `span` of it: its own or the last before, then an earlier, then the next."""
    position = bisect_right(days, day)
    earlier = days[max(position - _EARLIER_DAYS_TRIED, 0) : position]
    later = days[position : position + 1]
    return [near for near in (*reversed(earlier), *later) if abs(near - day) <= span]
