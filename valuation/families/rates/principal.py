"""Exchanges of principal."""

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, dated_key, sum_by
from products.core.dates.days import BEGINNING
from products.core.money import to_minor_units
from products.families.rates.legs import InterestLeg
from products.families.rates.periods import Periods, exchange_days
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.rates.rebalancing import Rebalancings
from valuation.market.market import Market
from valuation.pricing.pricer import Flows


class Principal:
    """Each exchange is the balance before it less the balance after it, so that a leg's exchanges sum to nothing.

    A balance is a notional together with the period whose FX rate converts it.
    """

    def __init__(
        self,
        block: LegBlock[InterestLeg],
        periods: Periods,
        reference: Reference,
        after: int,
        rebalancings: Rebalancings | None,
    ) -> None:
        style = block.style
        self._block, self._periods, self._rebalancings = block, periods, rebalancings
        self._currency = style.principal_currency or style.currency
        self._digits = reference.currency(self._currency).minor_unit
        start, end = (exchange_days(style, days, reference) for days in (periods.start, periods.end))
        notional, previous = periods.notional, np.roll(periods.notional, 1)
        nothing, later = np.zeros(len(periods)), ~periods.is_first
        changes = later & (notional != previous) & style.intermediate_exchange
        if rebalancings:
            changes = changes | rebalancings.is_rebalanced
        if not style.intermediate_exchange:
            previous = notional

        parts = [
            self._exchanges(periods.is_first & style.initial_exchange, start, nothing, notional),
            self._exchanges(changes, start, previous, notional, rate_lag=1),
            self._exchanges(periods.is_last & style.final_exchange, end, notional, nothing),
        ]
        if style.initial_exchange and style.final_exchange:
            parts.append(self._returns(start, end))
        row, pay, before, now, rate_row = (np.concatenate(column) for column in zip(*parts, strict=True))
        kept = (pay > after) & periods.is_held[row] & ((before != 0) | (now != 0))
        self._row, self._rate_row_before, self._before, self._now = row[kept], rate_row[kept], before[kept], now[kept]
        self.leg, self.pay = periods.leg[self._row], pay[kept]

    def _exchanges(
        self, chosen: Bools, days: Days, before: Floats, now: Floats, rate_lag: int = 0
    ) -> tuple[Ints, Days, Floats, Floats, Ints]:
        rows = np.flatnonzero(chosen)
        share = self._block.share(self._periods.leg[rows], days[rows])
        return rows, days[rows], before[rows] * share, now[rows] * share, rows - rate_lag

    def _returns(self, start: Days, end: Days) -> tuple[Ints, Days, Floats, Floats, Ints]:
        """What terminations give back, and increases add, of principal that has been exchanged."""
        periods, (leg, day, removed) = self._periods, self._block.returned_shares
        rows = np.searchsorted(dated_key(periods.leg, start), dated_key(leg, day), side="right") - 1
        is_running = (rows >= 0) & (periods.leg[rows] == leg) & (day < end[rows])
        rows, leg, day, removed = rows[is_running], leg[is_running], day[is_running], removed[is_running]
        before = self._block.share(leg, day)
        return rows, day, periods.notional[rows] * before, periods.notional[rows] * (before - removed), rows

    def flows(self, market: Market) -> Flows:
        fixed_on = np.full(len(self.leg), BEGINNING)
        if self._rebalancings:
            before = self._rebalancings.converted(market, self._rate_row_before, self._before)
            now = self._rebalancings.converted(market, self._row, self._now)
            fixed_on = self._rebalancings.fixed_on[self._row]
        else:
            rate = self._block.values("principal_fx_rate", 1.0)[self.leg]
            before, now = (to_minor_units(n * rate, self._digits) / 10**self._digits for n in (self._before, self._now))
        amount = self._block.sign[self.leg] * (before - now)
        if self._rebalancings:
            moved = np.flatnonzero(self._rate_row_before != self._row)
            settled = self._rebalancings.settled(market, self._row[moved], amount[moved])
            amount = np.where(self._rate_row_before != self._row, sum_by(moved, settled, len(amount)), amount)
            fixed_on[moved[~np.isnan(self._rebalancings.agreed_payments[self._row[moved]])]] = BEGINNING
        return Flows("principal", self._currency, self.leg, self.pay, amount, fixed_on)
