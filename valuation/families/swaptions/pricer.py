"""The pricer of rights to enter or cancel a swap. The swap's own legs are in the portfolio's other blocks."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from events.lifecycle.base import ScheduledEvent
from events.lifecycle.options import ExerciseDate, Expiry
from products.core.arrays import Bools, Days, Floats, Ints, Texts, is_first, is_last, select, sum_by
from products.core.dates.days import NEVER, iso
from products.core.dates.schedule import NO_DATE
from products.families.swaptions.legs import RightLeg
from products.families.swaptions.opportunities import (
    ExerciseOpportunities,
    exercise_opportunities,
    share_left,
    underlying_legs,
)
from products.legs.block import LegBlock
from products.portfolio import Portfolio
from products.reference.catalogue import Reference
from valuation.families.last_result import LastResult
from valuation.families.swaptions.delivered_swaps import DeliveredSwaps
from valuation.families.swaptions.expected_flows import expected_flows
from valuation.families.swaptions.figures import right_figures
from valuation.families.swaptions.underlying import UnderlyingSwaps
from valuation.families.swaptions.valuing import ValuedRights, exercise_gains, value_rights
from valuation.market.market import Market, ValuationProblem
from valuation.market.simulated import MarketSimulation, SimulatedMarket
from valuation.numerics.dual import Dual
from valuation.pricing.exercise_alerts import alert_window, exercise_alert, gains_to_alert, in_the_money
from valuation.pricing.pricer import Figure, Flows, LegPricer, Modelled, latest_by

_LONGEST_FIXING_LAG_DAYS = 10


class RightPricer(LegPricer[RightLeg]):
    """Prices European and Bermudan swaptions, and the right in a cancellable or extendible swap: see `value_rights`.

    A right to cancel is a right to enter the opposite swap. The running swap is valued by its own legs' pricers.
    """

    def __init__(self, block: LegBlock[RightLeg], reference: Reference, after: int, portfolio: Portfolio) -> None:
        super().__init__(block, reference, after)
        self._portfolio = portfolio
        self._legs = underlying_legs(block, portfolio.blocks)
        self.opportunities, self.is_faulty = exercise_opportunities(block, self._legs, reference)
        self.stands_alone = np.zeros(len(block), dtype=bool)  # marks the swaptions, which have no running swap
        if self.style.right == "enter":
            for legs, right in self._legs:
                self.stands_alone[right[legs.number == 1]] = True

        # These have a row for each exercise opportunity.
        right = self.opportunities.right
        day = self.opportunities.day
        self.sizes = self.opportunities.notional * share_left(block, self.opportunities)
        last_exercise = latest_by(block.exercises.leg, block.exercises.day, len(block))
        is_terminated = ~(block.share(right, np.full(len(right), NEVER)) > 0)
        self._is_held = (self.sizes > 0) & (day >= last_exercise[right]) & ~is_terminated
        self._values = LastResult[ValuedRights | None]()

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
    def underlying(self) -> UnderlyingSwaps:
        return UnderlyingSwaps(self.block, self._legs, self.reference, self.after)

    def _open(self, market: Market) -> ExerciseOpportunities:
        """Terms from before an exercise date keep it open, so that only the exercise itself takes its value away."""
        decided_through = min(market.day, self.block.as_of)
        return select(self.opportunities, self._is_held & (self.opportunities.day > decided_through))

    def _valued(self, market: Market) -> ValuedRights | None:
        """None if no opportunity is open."""
        return self._values.of(market, self._value)

    def _value(self, market: Market) -> ValuedRights | None:
        opportunities = self._open(market)
        if not len(opportunities):
            return None
        setting = market.settings.model_of(self.style.valued_as, self.style.model)
        return value_rights(market, self.block, setting, opportunities, self.underlying.coupons(market, opportunities))

    def _by_right(self, valued: ValuedRights, values: Floats) -> Floats:
        return sum_by(valued.opportunities.right[valued.swaps.opportunity], values, len(self.block))

    def flows(self, market: Market) -> list[Flows]:
        valued = self._valued(market)
        # Risk comes from the value, and has no use for expected flows.
        if valued is None or isinstance(valued.values, Dual) or isinstance(valued.coupons.value, Dual):
            return []
        return expected_flows(market, self.block, valued)

    def present_value(self, market: Market, flows: list[Flows]) -> Floats:
        valued = self._valued(market)
        return np.zeros(len(self.block)) if valued is None else self._by_right(valued, valued.values) * self.block.sign

    def modelled(self, market: Market) -> Modelled | None:
        valued = self._valued(market)
        if valued is None:
            return None
        errors = valued.standard_errors
        return Modelled(valued.model, None if errors is None else self._by_right(valued, errors))

    def figures(self, market: Market) -> Iterator[Figure]:
        if valued := self._valued(market):
            yield from right_figures(market, self.block, valued)

    def outstanding(self, market: Market) -> Floats:
        to_come = select(self.opportunities, self.opportunities.day > market.day)
        upcoming = select(to_come, is_first(to_come.right))
        right = upcoming.right
        today = np.full(len(upcoming), market.day)
        left = self.block.exercises.in_force(right, today, np.ones(len(right)))
        notional = np.zeros(len(self.block))
        notional[right] = upcoming.notional * left * self.block.share(right, today + 1)
        return notional

    def last_day(self, market: Market) -> Days:
        held = select(self.opportunities, self.sizes > 0)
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
        opportunities = rights._open(simulation.today)
        final = select(opportunities, is_last(opportunities.right))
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
        right = self.opportunities.right
        day = self.opportunities.day
        is_expiry = is_last(right)
        for row in np.flatnonzero((self.sizes > 0) & (day > after) & (day <= through)).tolist():
            event = Expiry if is_expiry[row] else ExerciseDate
            notional = round(float(self.sizes[row]), 6)
            yield event.due(int(right[row]), int(day[row]), iso(day[row]), {"notional": notional})

    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        """An underlying swap's missing fixing counts only if an open opportunity would deliver its coupon."""
        valued = self._valued(market)
        if valued is None:
            return
        coupons = valued.coupons
        may_have_fixed = coupons.start <= market.day + _LONGEST_FIXING_LAG_DAYS
        lacking = set(coupons.right[np.isnan(coupons.amount) & may_have_fixed])
        if not lacking:
            return
        for pricer, right in self.underlying.pricers:
            for leg, problem in pricer.missing(market):
                if right[leg] in lacking:
                    yield int(right[leg]), problem

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        opportunities = self._open(market)
        first = np.full(len(self.block), NEVER)
        np.minimum.at(first, opportunities.right, opportunities.first - _LONGEST_FIXING_LAG_DAYS)
        if not (first <= market.day).any():
            return
        for pricer, right in self.underlying.pricers:
            for leg, index, day in pricer.observations(market):
                if day >= first[right[leg]]:
                    yield int(right[leg]), index, day

    def alerts(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        """For each right that is in the money: its next date if that is near, or its last if that has just lapsed."""
        calendar = self.reference.calendar(self.style.calendar)
        right = self.opportunities.right
        day = self.opportunities.day
        since, until = alert_window(calendar, self.after, market.day)
        is_near = (day > market.day) & (day <= until)
        has_lapsed = is_last(right) & (day > since) & (day <= market.day)
        opportunities = select(self.opportunities, self._is_held & (is_near | has_lapsed))
        opportunities = select(opportunities, is_first(opportunities.right))

        def gains(on: Market, rows: Ints) -> Floats:
            chosen = select(opportunities, rows)
            return exercise_gains(on, self.block, chosen, self.underlying.coupons(on, chosen))

        for row, gain in gains_to_alert(market, opportunities.day, gains):
            leg = int(opportunities.right[row])
            yield leg, self._alert(leg, int(opportunities.day[row]), gain, market.day)

    def _alert(self, leg: int, day: int, gain: float, today: int) -> ValuationProblem:
        is_ours = self.block.sign[leg] > 0
        trade_id = self._portfolio.ids[self.block.trade[leg]]
        action = "settle in cash" if self.style.settlement == "cash" else f"{self.style.right} the swap"
        money = in_the_money(self.block.currency, gain)
        if is_ours and day > today and (self.opportunities.day[self.opportunities.right == leg] > day).any():
            money += ", though waiting for a later date may be worth more"
        return exercise_alert(is_ours, action, money, day, today, trade_id)


class _LapsingRights(RightPricer):
    """In a simulated market no exercise is ever booked, so each date lapses as it passes."""

    def _open(self, market: Market) -> ExerciseOpportunities:
        opportunities = super()._open(market)
        return select(opportunities, opportunities.day > market.day)


PRICERS: dict[str, type[LegPricer[Any]]] = {"right": RightPricer}
