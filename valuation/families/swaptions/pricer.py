"""Rights to enter or cancel a swap. The swap's own legs are in the portfolio's other blocks."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from events.lifecycle.base import ScheduledEvent
from events.lifecycle.options import ExerciseDate, Expiry
from products.core.arrays import Bools, Days, Floats, Ints, Texts, is_first, is_last, select, sum_by
from products.core.dates.days import NEVER, iso
from products.core.dates.schedule import NO_DATE
from products.families.swaptions.chances import (
    ExerciseOpportunities,
    exercise_opportunities,
    share_left,
    underlying_legs,
)
from products.families.swaptions.legs import RightLeg
from products.legs.block import LegBlock
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from valuation.families.swaptions.delivered_swaps import DeliveredSwaps
from valuation.families.swaptions.outlook import expected_flows, right_figures
from valuation.families.swaptions.underlying import Underlying
from valuation.families.swaptions.valuing import Valued, exercise_gains, value_rights
from valuation.market.market import Market, Problem, Trace
from valuation.market.simulated import MarketSimulation, SimulatedMarket
from valuation.numerics.dual import Dual
from valuation.pricing.exercise_alerts import alert_window, exercise_alert, gains_to_alert, in_the_money
from valuation.pricing.pricer import Figure, Flows, LegPricer, Modelled, latest_by

_LONGEST_FIXING_LAG = 10


class RightPricer(LegPricer[RightLeg]):
    def __init__(self, block: LegBlock[RightLeg], reference: Reference, after: int, portfolio: Portfolio) -> None:
        super().__init__(block, reference, after)
        self._portfolio, self._legs = portfolio, underlying_legs(block, portfolio.blocks)
        self.chances, self.is_faulty = exercise_opportunities(block, self._legs, reference)
        self.stands_alone = np.zeros(len(block), dtype=bool)  # marks the swaptions, which have no running swap
        for legs, right in self._legs if self.style.right == "enter" else ():
            self.stands_alone[right[legs.number == 1]] = True

        right, day = self.chances.right, self.chances.day
        self.sizes = self.chances.notional * share_left(block, self.chances)
        self._is_held = (self.sizes > 0) & (day >= latest_by(*block.exercises[:2], len(block))[right])
        self._is_held &= block.share(right, np.full(len(right), NEVER)) > 0
        self._last: tuple[Market, Valued | None, Trace] | None = None

    @classmethod
    def within(cls, portfolio: Portfolio, block: LegBlock[Any], reference: Reference, after: int) -> Self:
        return cls(block, reference, after, portfolio)

    @property
    def gives_trade_notional(self) -> Bools:
        return super().gives_trade_notional | self.stands_alone

    def faults(self) -> Iterator[tuple[int, str]]:
        for leg in np.flatnonzero(self.is_faulty).tolist():
            yield leg, "an exercise date has no whole swap left after it. Check it against the end."

    @cached_property
    def underlying(self) -> Underlying:
        return Underlying(self.block, self._legs, self.reference, self.after)

    def _open(self, market: Market) -> ExerciseOpportunities:
        """Terms from before a chance's day keep it open, so that only the exercise itself takes its value away."""
        return select(self.chances, self._is_held & (self.chances.day > min(market.day, self.block.as_of)))

    def _valued(self, market: Market) -> Valued | None:
        if self._last is None or self._last[0] is not market:
            found, chances = None, self._open(market)
            with market.traced() as trace:
                if len(chances):
                    setting = market.settings.model_of(self.style.valued_as, self.style.model)
                    found = value_rights(market, self.block, setting, chances, self.underlying.brought(market, chances))
            self._last = market, found, trace
        market.note(self._last[2])
        return self._last[1]

    def _by_right(self, valued: Valued, values: Floats) -> Floats:
        return sum_by(valued.chances.right[valued.swaps.chance], values, len(self.block))

    def flows(self, market: Market) -> list[Flows]:
        valued = self._valued(market)
        # Risk comes from the value, and has no use for expected flows.
        if valued is None or isinstance(valued.values, Dual) or isinstance(valued.brought.value, Dual):
            return []
        return expected_flows(market, self.block, valued)

    def present_value(self, market: Market, flows: list[Flows]) -> Floats:
        valued = self._valued(market)
        return np.zeros(len(self.block)) if valued is None else self._by_right(valued, valued.values) * self.block.sign

    def modelled(self, market: Market) -> Modelled | None:
        if (valued := self._valued(market)) is None:
            return None
        errors = valued.standard_errors
        return Modelled(valued.model, None if errors is None else self._by_right(valued, errors))

    def figures(self, market: Market) -> Iterator[Figure]:
        if valued := self._valued(market):
            yield from right_figures(market, self.block, valued)

    def outstanding(self, market: Market) -> Floats:
        chances = select(self.chances, self.chances.day > market.day)
        chances, notional = select(chances, is_first(chances.right)), np.zeros(len(self.block))
        right, today = chances.right, np.full(len(chances), market.day)
        left = self.block.exercises.in_force(right, today, np.ones(len(right)))
        notional[right] = chances.notional * left * self.block.share(right, today + 1)
        return notional

    def last_day(self, market: Market) -> Days:
        held = select(self.chances, self.sizes > 0)
        right, day, _ = self.block.exercises
        return latest_by(np.concatenate([held.right, right]), np.concatenate([held.day, day]), len(self.block))

    def last_delivered_day(self, market: Market) -> Days:
        last = np.full(len(self.block), NO_DATE)
        if self.style.settlement == "physical":
            for pricer, right in self.underlying.pricers:
                np.maximum.at(last, right, pricer.last_day(market))
        return last

    def in_simulation(self, simulation: MarketSimulation) -> Callable[[SimulatedMarket], Floats]:
        """A right is held until its last date. Then it is paid, or gives its swap as often as that would pay."""
        rights = _LapsingRights(self.block, self.reference, self.after, self._portfolio)
        chances = rights._open(simulation.today)
        final = select(chances, is_last(chances.right))
        delivered = DeliveredSwaps(self.block, rights.underlying, final, simulation)
        return lambda simulated: rights.present_value(simulated.market, []) + delivered.values(simulated)

    def ends_early(self, market: Market) -> Bools:
        """A swaption expires or is exercised, and never matures."""
        return super().ends_early(market) | self.stands_alone | (self.block.is_used_up & (self.style.right == "cancel"))

    def statuses(self, market: Market, is_running: Bools) -> Texts:
        """Of each right's trade, or empty where the right has no bearing on it."""
        status = np.full(len(self.block), "", dtype=object)
        status[self.stands_alone] = np.where(self.last_day(market) > market.day, "live", "expired")[self.stands_alone]
        status[self.stands_alone & self.block.is_used_up] = "exercised"
        if self.style.right == "cancel":
            status[self.block.is_used_up] = np.where(is_running, "live", "exercised")[self.block.is_used_up]
        status[super().ends_early(market)] = ""
        return status

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        right, day = self.chances.right, self.chances.day
        is_expiry = is_last(right)
        for row in np.flatnonzero((self.sizes > 0) & (day > after) & (day <= through)).tolist():
            event = Expiry if is_expiry[row] else ExerciseDate
            yield event.due(
                int(right[row]), int(day[row]), iso(day[row]), {"notional": round(float(self.sizes[row]), 6)}
            )

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        if valued := self._valued(market):
            brought = valued.brought
            lacking = set(brought.right[np.isnan(brought.amount) & (brought.start <= market.day + _LONGEST_FIXING_LAG)])
            for pricer, right in self.underlying.pricers if lacking else ():
                yield from (
                    (int(right[leg]), problem) for leg, problem in pricer.missing(market) if right[leg] in lacking
                )

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        chances, first = self._open(market), np.full(len(self.block), NEVER)
        np.minimum.at(first, chances.right, chances.first - _LONGEST_FIXING_LAG)
        for pricer, right in self.underlying.pricers if (first <= market.day).any() else ():
            for leg, index, day in pricer.observations(market):
                if day >= first[right[leg]]:
                    yield int(right[leg]), index, day

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        calendar, right, day = self.reference.calendar(self.style.calendar), self.chances.right, self.chances.day
        since, until = alert_window(calendar, self.after, market.day)
        is_near = (day > market.day) & (day <= until)
        has_lapsed = is_last(right) & (day > since) & (day <= market.day)
        chances = select(self.chances, self._is_held & (is_near | has_lapsed))
        chances = select(chances, is_first(chances.right))

        def gains(on: Market, rows: Ints) -> Floats:
            chosen = select(chances, rows)
            return exercise_gains(on, self.block, chosen, self.underlying.brought(on, chosen))

        for row, gain in gains_to_alert(market, chances.day, gains):
            leg = int(chances.right[row])
            yield leg, self._alert(leg, int(chances.day[row]), gain, market.day)

    def _alert(self, leg: int, day: int, gain: float, today: int) -> Problem:
        is_ours, trade_id = self.block.sign[leg] > 0, self._portfolio.ids[self.block.trade[leg]]
        action = "settle in cash" if self.style.settlement == "cash" else f"{self.style.right} the swap"
        money = in_the_money(self.block.currency, gain)
        if is_ours and day > today and (self.chances.day[self.chances.right == leg] > day).any():
            money += ", though waiting for a later date may be worth more"
        return exercise_alert(is_ours, action, money, day, today, trade_id)


class _LapsingRights(RightPricer):
    """In a simulated market no exercise is ever booked, so each date lapses as it passes."""

    def _open(self, market: Market) -> ExerciseOpportunities:
        chances = super()._open(market)
        return select(chances, chances.day > market.day)


PRICERS: dict[str, type[LegPricer[Any]]] = {"right": RightPricer}
