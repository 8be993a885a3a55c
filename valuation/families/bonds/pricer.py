"""Total return swaps on bonds."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import nan
from typing import Any, NamedTuple

import numpy as np

from events.lifecycle.base import ScheduledEvent
from marketdata.snapshot import Determination
from products.core.arrays import Bools, Days, Floats, sum_by
from products.core.dates.days import date_of, iso
from products.families.bonds.legs import BondTrsLeg
from products.legs.packing import SHARE
from products.legs.portfolio import LegBlock, Points
from products.reference.catalogue import Reference
from valuation.families.bonds.accruals import Rates
from valuation.families.bonds.bond_price import BondPrice
from valuation.families.bonds.cash import Cash
from valuation.families.bonds.collateral import calls, collateral_figures, net_spreads, required_balances
from valuation.families.bonds.events import events_of
from valuation.families.bonds.life import DEFAULT, PAR, Change, changes_of
from valuation.families.bonds.schedules import Schedules
from valuation.families.bonds.value import value_of_swaps
from valuation.families.credit.defaults import Rulings, rulings_on
from valuation.market.fx import forward_rates
from valuation.market.market import Market, Problem
from valuation.market.notices import determinations_on
from valuation.pricing.pricer import Figure, Flows, LegPricer

_DAYS_TO_SEEK_LAST_BALANCE = 10


class _Known(NamedTuple):
    day: int
    determinations: tuple[Determination, ...]
    facts: list[Determination]  # those of them that bear on the block
    cash: Cash


class BondTrsPricer(LegPricer[BondTrsLeg]):
    def __init__(self, block: LegBlock[BondTrsLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self._schedules = Schedules(block, reference)
        self._ends = set(self._schedules.end.tolist())
        self._known: list[_Known] = []

    @classmethod
    def observes(cls, style: BondTrsLeg, reference: Reference) -> set[str]:
        return {style.bond, style.entity, *filter(None, (style.coupon.index, style.funding.index))}

    def _facts(self, market: Market) -> list[Determination]:
        """Without the daily prices, which no swap here settles at."""
        on_bond = determinations_on(market, self.style.bond)
        facts = [found for found in on_bond if found.kind != "price" or found.day in self._ends]
        return facts if self.style.entity == self.style.bond else facts + determinations_on(market, self.style.entity)

    def _cash_from(self, facts: list[Determination], day: int, *supposed: Change) -> Cash:
        notices = [found for found in facts if found.subject == self.style.bond]
        rulings = rulings_on({self.style.entity}, facts).get(self.style.entity, Rulings())
        changes = [*changes_of(self._schedules, notices, rulings, day), *supposed]
        return Cash(self._schedules, notices, changes, day, self.after)

    def cash(self, market: Market) -> Cash:
        """Shared by all markets of one day that know the same about the bond."""
        determinations = market.snapshot.determinations
        same_day = [known for known in self._known if known.day == market.day]
        if found := next((known.cash for known in same_day if known.determinations is determinations), None):
            return found
        facts = self._facts(market)
        cash = next((known.cash for known in same_day if known.facts == facts), None)
        self._known.append(_Known(market.day, determinations, facts, cash or self._cash_from(facts, market.day)))
        return self._known[-1].cash

    def flows(self, market: Market) -> list[Flows]:
        return self.cash(market).flows(market)

    def present_value(self, market: Market, flows: list[Flows]) -> Floats:
        return self._in_trade_currency(market, value_of_swaps(self.cash(market), market, flows))

    def _in_trade_currency(self, market: Market, values: Floats) -> Floats:
        if self.style.currency == self.block.currency:
            return values
        today = np.full(len(self.block), market.day)
        converted: Floats = values * forward_rates(market, self.style.currency, self.block.currency, today)
        return converted

    def jumps_to_default(self, market: Market) -> Iterator[tuple[str, Floats]]:
        cash = self.cash(market)
        if not cash.exposure.any():
            return
        # Tomorrow's first moment, so that it reaches a swap that was struck today, and spares today's coupon.
        default = Change(DEFAULT, market.day + 1, None, nan, market.day + 1, "supposed default")
        defaulted = self._cash_from(self._facts(market), market.day, default)
        after, before = (value_of_swaps(state, market, state.flows(market)) for state in (defaulted, cash))
        yield self.style.entity, self._in_trade_currency(market, after - before)

    def accrued(self, market: Market) -> Floats:
        cash, total = self.cash(market), np.zeros(len(self.block))
        for accruals, weight in ((cash.coupons, np.ones(len(total))), (cash.funding, -cash.funded(market))):
            periods = accruals.periods
            has_begun = (periods.start < market.day) & (self._schedules.start[periods.leg] <= market.day)
            rows = np.flatnonzero(has_begun & (periods.pay > market.day))
            earned = accruals.so_far(market, rows) * accruals.face[rows] * weight[periods.leg[rows]]
            total += sum_by(periods.leg[rows], earned, len(total))
        accrued: Floats = total * self.block.sign
        return accrued

    def outstanding(self, market: Market) -> Floats:
        return self.cash(market).exposure

    def last_day(self, market: Market) -> Days:
        return self.cash(market).last_day

    def ends_early(self, market: Market) -> Bools:
        life, end = self.cash(market).life, self._schedules.end
        ended: Bools = super().ends_early(market) | (life.ended_on < end) | (life.defaulted_on <= end)
        return ended

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        cash = self.cash(market)
        held_from = cash.faulty_from()
        for event in events_of(cash, market, after, through):
            if after < event.day <= through:
                yield event if event.day < held_from[event.leg] else event._replace(result=None)

    def _rates(self, cash: Cash) -> tuple[Rates, ...]:
        return cash.coupons, cash.funding, cash.bought_interest, cash.forward.coupons

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        return chain.from_iterable(rates.observations(market) for rates in self._rates(self.cash(market)))

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        cash = self.cash(market)
        for rates in self._rates(cash):
            yield from rates.missing(market)
        for legs, _, problem in cash.faults:
            yield from ((leg, problem) for leg in np.flatnonzero(legs).tolist())
        final, legs, _ = cash.settlements[-1]
        for leg in legs[np.isnan(final.price[legs]) & (final.day[legs] <= market.day)].tolist():
            cause = f"no price notice for {self.style.bond} on {iso(final.day[leg])}, when the swap ends"
            yield leg, Problem("missing_notice", f"{cause}. Load it with 'swapbook load notices', then run eod again.")

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        for exit, legs, _ in self.cash(market).settlements[:-1]:
            for leg in legs[np.isnan(exit.price[legs])].tolist():
                cause = f"{self.style.bond} defaulted on {iso(exit.day[leg])}, and is valued at the recovery quote"
                remedy = "To settle it, load a default notice with a price, or record the issuer's auction."
                yield leg, Problem("awaiting_recovery", f"{cause}. {remedy}")
        if self._has_collateral:
            yield from calls(
                self.block, *self._balances(market), self.reference.currency(self.style.currency).minor_unit
            )

    def figures(self, market: Market) -> Iterator[Figure]:
        cash = self.cash(market)
        if len(legs := np.flatnonzero(cash.exposure > 0)):
            today = BondPrice(self._schedules, legs, np.full(len(legs), market.day))
            yield Figure("model_price", "number", legs, today.clean(market)[legs] * PAR)
            if self.style.coupon.index:
                yield Figure("net_spread", "rate", legs, net_spreads(cash, market)[legs])
        if len(legs := cash.forward.legs):
            yield Figure("forward_price", "number", legs, cash.forward.clean(market)[legs] * PAR)
        if self._has_collateral:
            yield from collateral_figures(cash, market, *self._balances(market))

    @property
    def _has_collateral(self) -> bool:
        return bool(len(self.block.steps("collateral_share").leg))

    def _balances(self, market: Market) -> tuple[Floats, Floats]:
        """Today's, and that of the latest weekday before it on which the swap has a value."""
        last = np.where(np.isnan(self.block.values("collateral_share")), 0.0, nan)
        for day in range(market.day - 1, market.day - 1 - _DAYS_TO_SEEK_LAST_BALANCE, -1):
            last[np.isnan(last) & (self.block.trade_day > day)] = 0.0
            if date_of(day).weekday() < 5 and np.isnan(last).any():
                then = market.on(day)
                last = np.where(np.isnan(last), required_balances(self._as_on(day).cash(then), then), last)
        return required_balances(self.cash(market), market), last

    def _as_on(self, day: int) -> "BondTrsPricer":
        """Without the terminations and novations that came later."""
        series = dict(self.block.series)
        if shares := series.get(SHARE):
            series[SHARE] = Points(*(column[shares.day <= day] for column in shares))
        return BondTrsPricer(replace(self.block, series=series, as_of=day), self.reference, day)


PRICERS: dict[str, type[LegPricer[Any]]] = {"bond_trs": BondTrsPricer}
