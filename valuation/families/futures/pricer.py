"""The pricer of interest rate futures."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from events.lifecycle.base import ScheduledEvent
from events.lifecycle.prices import FinalSettlement, MarginResult, VariationMargin
from products.core.arrays import Bools, Days, Floats, Ints, sum_by
from products.core.dates.days import NEVER, iso
from products.core.dates.schedule import NO_DATE
from products.core.money import cash_texts, to_minor_units
from products.families.futures.contracts import FuturesContract
from products.families.futures.legs import FutureLeg
from products.legs.block import LegBlock
from products.legs.points import SHARE
from products.reference.catalogue import Reference
from valuation.families.futures.prices import last_real_day, model_price, price_move, priced_on
from valuation.market.fx import spot_rate
from valuation.market.market import Market, ValuationProblem
from valuation.pricing.index_rates import numbers_between
from valuation.pricing.missing import missing_among
from valuation.pricing.pricer import Figure, Flows, LegPricer

_SAME_PRICE = 1e-9


class _Margins(NamedTuple):
    """A row for each leg and price day: those that have come and are unpaid, and the next."""

    leg: Ints
    at: Ints  # among the price days
    contracts: Floats
    before: Floats
    price: Floats  # NaN where it is missing or to come, as is `before`


class FuturePricer(LegPricer[FutureLeg]):
    """Prices a position in a future by its variation margin. Each day's is paid on the next business day:

        margin = contracts * point value * (settlement price - the price before, or the trade's price)

    The value is the margin that is unpaid, with the next day's as expected. It is not discounted.
    """

    IS_MARGINED_DAILY: ClassVar[bool] = True

    def __init__(self, block: LegBlock[FutureLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self._contract = contract = FuturesContract(self.style.contract, reference)
        currency = reference.currency(self.style.currency)
        self._digits = currency.minor_unit
        self._point = float(contract.rules.point_value)
        self._dealt_on = block.days("margin_from")
        self._dealt_at = block.values("trade_price")
        # From a month before, so that a deal on a holiday has a last price to go by.
        self._days = contract.price_days(max(int(self._dealt_on.min()) - 31, 0))
        self._pay = reference.calendar(f"{contract.series.calendar_name}+{currency.calendar}").add(self._days, 1)
        # Positions among the price days: the final settlement's, and then three for each leg.
        self._final = len(self._days) - 1
        self._first = np.minimum(np.searchsorted(self._days, self._dealt_on), self._final)
        self._first_unpaid = np.maximum(self._first, np.searchsorted(self._pay, after, side="right"))
        self._last = np.searchsorted(self._days, self._closed_on(), side="right") - 1

    @classmethod
    def observes(cls, style: FutureLeg, reference: Reference) -> set[str]:
        return {style.contract, FuturesContract(style.contract, reference).rules.index}

    def _closed_on(self) -> Days:
        """The day on which each position was closed out, or NEVER."""
        days = np.full(len(self.block), NEVER)
        if self.block.is_resized:
            steps = self.block.series[SHARE]
            last_step = np.zeros(len(days), dtype=np.int64)
            np.maximum.at(last_step, steps.leg, steps.day)
            return np.where(self.block.share(self.block.legs, days) == 0, last_step, days)
        return days

    def _held_into(self, legs: Ints, days: Days) -> Floats:
        """A change of size takes effect at its day's settlement price, so that day's margin is on the old size."""
        return np.round(self.block.values("notional")[legs] * self.block.share(legs, days), 7)

    def _final_prices(self, market: Market) -> Floats:
        """From the index's fixings, unless the trade gives the exchange's own."""
        contract = self._contract
        fixings = market.snapshot.fixings(contract.rules.index)[contract.fixing_days]
        return self.block.values("final_price", contract.final_price(fixings))

    def _settlement_prices(self, market: Market, legs: Ints, at: Ints) -> Floats:
        days = self._days[at]
        prices = market.snapshot.fixings(self.style.contract)[days]
        if market.day >= self._contract.final_day:
            prices = np.where(at == self._final, self._final_prices(market)[legs], prices)
        return np.where(days <= market.day, prices, np.nan)

    def _margins(self, market: Market) -> _Margins:
        following = np.maximum(np.searchsorted(self._days, market.day, side="right"), self._first)
        leg, at = numbers_between(self._first_unpaid, np.minimum(following, self._last))
        contracts = self._held_into(leg, self._days[at])
        is_held = contracts > 0
        leg = leg[is_held]
        at = at[is_held]
        before = np.where(at == self._first[leg], self._dealt_at[leg], self._settlement_prices(market, leg, at - 1))
        return _Margins(leg, at, contracts[is_held], before, self._settlement_prices(market, leg, at))

    def _contract_value(self, prices: Floats) -> Floats:
        """Of one contract, in minor units. Clearing houses round this, and not the change or the position."""
        return to_minor_units(prices * self._point, self._digits)

    def _expected_contract_value(self, market: Market) -> Floats:
        """One row, for the next settlement: the last price plus any move of the curve, or else the model's price."""
        scale = self._point * 10**self._digits
        past_days = self._days[self._days <= priced_on(self._contract, market)]
        last = market.snapshot.fixings(self.style.contract)[past_days[-1:]]
        has_price = len(last) > 0 and not np.isnan(last[0])
        move = price_move(self._contract, market) if has_price else None
        if move is None:
            value: Floats = scale * model_price(self._contract, market)
        else:
            value = self._contract_value(last) + scale * move
        return value

    def _may_wait(self, market: Market, legs: Ints, at: Ints) -> Bools:
        """Marks the prices that need not be loaded yet: those to come, and any on the day of the deal."""
        is_new = (self._dealt_on[legs] >= last_real_day(market)) & (at != self._final)
        may_wait: Bools = is_new | (self._days[at] > market.day)
        return may_wait

    def flows(self, market: Market) -> list[Flows]:
        leg, at, contracts, before, price = self._margins(market)
        old = self._contract_value(before)
        new = self._contract_value(price)
        is_expected = np.isnan(price) & self._may_wait(market, leg, at)
        was_expected = np.isnan(before) & self._may_wait(market, leg, at - 1)
        if is_expected.any():
            expected = self._expected_contract_value(market)[np.zeros_like(leg)]
            old = np.where(was_expected, expected, old)
            new = np.where(is_expected, expected, new)
        amount = self.block.sign[leg] * contracts * (new - old) / 10**self._digits
        fixed_on = np.maximum(self._days[at], np.where(is_expected, market.day + 1, 0))
        margin = Flows(
            kind="variation_margin",
            currency=self.style.currency,
            leg=leg,
            pay=self._pay[at],
            amount=amount,
            fixed_on=fixed_on,
            notional=contracts,
            earned_on=self._days[at],
        )
        return [margin]

    def present_value(self, market: Market, flows: list[Flows]) -> Floats:
        """Not discounted: a move in the price is cash the next day."""
        (batch,) = flows
        to_come = sum_by(batch.leg, np.where(batch.pay > market.day, batch.amount, 0.0), len(self.block))
        return to_come * spot_rate(market, self.style.currency, self.block.currency)

    def outstanding(self, market: Market) -> Floats:
        legs = self.block.legs
        return self._held_into(legs, np.full(len(legs), market.day + 1)) * (market.day < self._contract.final_day)

    def money_per_unit(self, market: Market) -> Floats:
        """A contract's value at the price at which it was dealt."""
        return self._point * self._dealt_at

    def last_day(self, market: Market) -> Days:
        return np.where(self._last >= self._first_unpaid, self._pay[self._last], NO_DATE)

    def _inputs(self, market: Market) -> Iterator[tuple[str, Ints, Days]]:
        """By series: the leg and day of each published value that is read."""
        contract = self._contract
        leg, at, *_ = self._margins(market)
        has_earlier = at > self._first[leg]
        legs = np.append(leg, leg[has_earlier])
        read = np.append(at, at[has_earlier] - 1)
        is_due = (read != self._final) & (self._days[read] <= market.day)
        legs, read = np.unique(np.stack([legs[is_due], read[is_due]]), axis=1)
        yield self.style.contract, legs, self._days[read]
        is_final = (at == self._final) & np.isnan(self.block.values("final_price"))[leg]
        legs = np.unique(leg[is_final | (self._days[at] > market.day)])
        days = contract.fixing_days[contract.published_on <= market.day]
        yield contract.rules.index, np.repeat(legs, len(days)), np.tile(days, len(legs))

    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        for name, legs, days in self._inputs(market):
            yield from missing_among(market, name, legs, days)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        for name, legs, days in self._inputs(market):
            yield from ((leg, name, day) for leg, day in zip(legs.tolist(), days.tolist(), strict=True))

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        """Of days to come, only the final settlement is listed."""
        final_day = self._contract.final_day
        name = self.style.contract
        leg, at, contracts, before, price = self._margins(market)
        cash = cash_texts(
            self.block.sign[leg] * contracts * (self._contract_value(price) - self._contract_value(before)),
            self._digits,
        )
        for row in np.flatnonzero((self._days[at] > after) & (self._days[at] <= min(through, market.day))).tolist():
            day = int(self._days[at[row]])
            amount = cash[row]
            result: MarginResult | None = None
            if amount is not None:
                result = {
                    "index": name,
                    "fixing_date": iso(day),
                    "rate": float(price[row]),
                    "previous_price": float(before[row]),
                    "notional": float(contracts[row]),
                    "pay_date": iso(self._pay[at[row]]),
                    "currency": self.style.currency,
                    "amount": amount,
                }
            event = FinalSettlement if day == final_day else VariationMargin
            yield event.due(int(leg[row]), day, iso(day), result)
        if max(after, market.day) < final_day <= through:
            for held in np.flatnonzero(self._last == self._final).tolist():
                yield FinalSettlement.due(held, final_day, iso(final_day), None)

    def alerts(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        """Where today's settlement price is not loaded, or the final price differs from the one that is."""
        leg, at, _, _, price = self._margins(market)
        name = self.style.contract
        is_today = self._days[at] == market.day
        loaded = float(market.snapshot.fixings(name)[market.day])
        when = iso(market.day)
        for row in np.flatnonzero(is_today).tolist():
            if at[row] != self._final and np.isnan(loaded):
                remedy = "Load it with `load_fixings()` before its margin is due."
                message = f"no {name} price for {when}, so it is marked on the curve. {remedy}"
                yield int(leg[row]), ValuationProblem("settlement_price", message)
            elif abs(price[row] - loaded) > _SAME_PRICE:
                remedy = "Check the fixings, or amend final_price to the exchange's."
                message = f"it settles at {price[row]:.10g}, but the {name} price for {when} is {loaded:.10g}. {remedy}"
                yield int(leg[row]), ValuationProblem("settlement_price", message)

    def figures(self, market: Market) -> Iterator[Figure]:
        held = self.outstanding(market)
        legs = np.flatnonzero(held > 0)
        if not len(legs):
            return
        each = np.zeros_like(legs)
        fair = self._expected_contract_value(market) / (self._point * 10**self._digits)
        yield Figure("fair_price", "number", legs, np.round(fair[each], 10))
        yield Figure("model_price", "number", legs, model_price(self._contract, market)[each])
        yield Figure("basis_point_value", "value", legs, held[legs] * self._point / 100)


PRICERS: dict[str, type[LegPricer[Any]]] = {"future": FuturePricer}
