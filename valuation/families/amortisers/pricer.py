"""The pricer of fixed and floating legs on a notional that an index or a pool runs down."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from events.lifecycle.base import ScheduledEvent
from events.lifecycle.interest import Amortisation
from products.core.arrays import Days, Floats, Ints, dated_key, is_first, sum_by
from products.core.dates.days import BEGINNING, iso
from products.core.dates.schedule import NO_DATE
from products.families.amortisers.dates import amortisation_dates
from products.families.amortisers.legs import AmortisingLeg
from products.families.amortisers.parts import fitted_to, in_parts
from products.families.rates.legs import InterestLeg
from products.families.rates.periods import build_periods
from products.families.rates.term import deposit_dates
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.amortisers.figures import CouponValues
from valuation.families.amortisers.history import NotionalReplay
from valuation.families.amortisers.open_notionals import OpenBlock, OpenCoupons, OpenDates
from valuation.families.amortisers.peers import AmortiserPeers
from valuation.families.amortisers.run_off import NotionalShares
from valuation.families.last_result import LastResult
from valuation.families.rates.coupon_rates import CouponRates
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.interest import InterestPricer
from valuation.market.fx import present_value_factors
from valuation.market.market import Market, ValuationProblem
from valuation.numerics.dual import Dual, value_of
from valuation.pricing.pricer import Figure, Flows, LegPricer, Modelled, latest_by


class AmortiserPricer(InterestPricer):
    """Prices a leg of an index amortising or a balance-guaranteed swap.

    A future flow is the amount that gives its PV when it is discounted like any other:

        amount = N * year fraction * (s * rate + (s' - s) * leverage)

    N is the notional if the table retires nothing more, and s and s' are its two `NotionalShares`. The second term is
    the covariance of a floating rate with the notional that it is paid on.

    The product is described by Fernald, "The Pricing and Hedging of Index Amortizing Rate Swaps" (1993).
    """

    def __init__(self, block: LegBlock[AmortisingLeg], reference: Reference, after: int) -> None:
        # A period that spans several amortisations accrues in parts, each on its own notional.
        parts = in_parts(block)
        super().__init__(parts, reference, after)
        if parts is not block:
            self._periods = fitted_to(build_periods(block, reference), self._all).rows(self._rows)
            self._coupons = Coupons(parts, self._periods, reference)
        self._own_block = block
        self.terms = block.style
        self._dates = dates = amortisation_dates(parts, self._all, reference)
        self._replay = NotionalReplay(block, dates)
        self._rates = CouponRates(block.style, self._coupons, reference)

        # For each period, the row of the date that sets its notional; -1 during the lockout.
        period_starts = dated_key(self._all.leg, self._all.start)
        latest = np.searchsorted(dated_key(dates.leg, dates.day), period_starts, "right") - 1
        self._date_of_all = np.where(np.append(dates.leg, -1)[latest] == self._all.leg, latest, -1)
        self._date = self._date_of_all[self._rows]
        # The dates on which a period that is still to be paid depends.
        last_start = latest_by(self._periods.leg, self._periods.start, len(block))
        self._needed = np.flatnonzero(dates.day <= last_start[dates.leg])

        self._deposits = deposit_dates(block.style.amortisation_index, dates.fixing_day, reference)
        self._held = block.share(self._periods.leg, self._periods.pay)
        self._open_block = LastResult[OpenBlock]()
        alike = block.style.amortisation_index, block.style.model, block.collateral
        self.peers = AmortiserPeers.joined_by(self, block, *alike)

    @classmethod
    def observes(cls, style: InterestLeg, reference: Reference) -> set[str]:
        assert isinstance(style, AmortisingLeg)
        return super().observes(style, reference) | {style.pool or style.amortisation_index}

    def _notionals(self, market: Market) -> Floats:
        """Of each period, if the table retires nothing more."""
        after = np.append(self._replay.on(market).after, np.nan)[self._date]
        return np.where(self._date < 0, self._notional, np.round(after * self._held, 7))

    def open_block(self, market: Market) -> OpenBlock:
        """The dates that are not settled in that market, and the coupons that depend on them."""
        return self._open_block.of(market, self._find_open)

    def _find_open(self, market: Market) -> OpenBlock:
        history = self._replay.on(market)
        dates = self._dates
        index = self.terms.amortisation_index
        rows = self._needed[~history.is_settled[self._needed] & (history.after[self._needed] > 0)]
        leg = dates.leg[rows]
        fixing_day = dates.fixing_day[rows]
        start, end = (days[rows] for days in self._deposits)
        fraction = (end - start) / self.reference.index(index).basis
        clean_up = self._replay.clean_up[leg] / history.after[rows]
        forward = value_of(self._forward_fixings(market, rows))
        open_dates = OpenDates(leg, dates.day[rows], fixing_day, start, end, fraction, forward, clean_up)
        is_open = np.zeros(len(dates.day) + 1, dtype=bool)  # the last row is for a period in its lockout
        is_open[rows] = True
        coupons = np.flatnonzero(is_open[self._date])
        date = np.searchsorted(rows, self._date[coupons])
        spans = self._rates.spans(coupons, fixing_day[date], market.day)
        open_coupons = OpenCoupons(self._periods.leg[coupons], date, self._periods.pay[coupons], *spans)
        return OpenBlock(self._own_block, rows, open_dates, coupons, open_coupons)

    def _forward_fixings(self, market: Market, rows: Ints) -> Floats:
        days = self._dates.fixing_day[rows]
        return market.projected_fixings(self.terms.amortisation_index, days) if len(rows) else np.zeros(0)

    def _shares(self, market: Market) -> NotionalShares:
        """Those of each period's settled notional. They are one where no amortisation is still to come."""
        open_block = self.open_block(market)
        count = len(self._periods)
        rows = open_block.coupon_rows
        if not len(rows):
            return NotionalShares(np.ones(count), np.ones(count))
        position = np.zeros(count, dtype=np.int64)
        position[rows] = np.arange(1, len(rows) + 1)
        expected = self.peers.projection(market).shares[open_block]
        return NotionalShares(*(np.concatenate([np.ones(1), column])[position] for column in expected))

    def _discounts(self, market: Market) -> Floats:
        """The discount factor of each payment, or zero for one that has been made."""
        pay = self._periods.pay
        block = self.block
        factors = present_value_factors(market, self.style.currency, pay, block.currency, block.collateral)
        return np.where(pay > market.day, value_of(factors), 0.0)

    def _unit_values(self, market: Market) -> Floats:
        """The PV of a rate of one on each period's settled notional."""
        values: Floats = self._sign * self._notionals(market) * self._periods.fraction * self._discounts(market)
        return values

    def _expected_rates(self, market: Market) -> Floats:
        """What each period earns, as a rate on its settled notional."""
        shares = self._shares(market)
        rate, leverage = self._rates.with_leverage(market)
        expected: Floats = shares.of_payments * rate + (shares.of_rates - shares.of_payments) * leverage
        return expected

    def coupon_values(self, market: Market) -> CouponValues:
        periods = self._periods
        rates = self._rates
        shares = self._shares(market)
        unit = self._unit_values(market)
        discount = self._discounts(market)
        rate, leverage = rates.with_leverage(market)
        expected_rate = self._expected_rates(market)
        columns = CouponValues(
            trade=self.block.trade[periods.leg],
            start=periods.start,
            end=periods.end,
            pay=periods.pay,
            is_floating=np.full(len(periods), not rates.is_fixed),
            is_to_fix=rates.fixed_on > market.day,
            notional=self._notionals(market),
            share=shares.of_payments,
            discount=discount,
            unit=unit,
            plain_value=np.where(unit == 0, 0.0, unit * rate),
            value=np.where(unit == 0, 0.0, unit * expected_rate),
            to_growth=unit * leverage * shares.of_rates,
            forward_to_growth=discount * periods.fraction * leverage / (rates.gearing or np.nan),
        )
        is_to_come = periods.pay > market.day
        return CouponValues(*(np.asarray(column)[is_to_come] for column in columns))

    def share_values(self, market: Market) -> NotionalShares:
        """The PV of each open coupon, for each unit of its two shares."""
        rows = self.open_block(market).coupon_rows
        unit = self._unit_values(market)
        rate, leverage = map(value_of, self._rates.with_leverage(market))
        return NotionalShares((unit * (rate - leverage))[rows], (unit * leverage)[rows])

    @cached_property
    def _fixed_on(self) -> Days:
        """A coupon is not known until its notional is."""
        days: Days = np.maximum(self._coupons.fixed_on, np.append(self._dates.day, BEGINNING)[self._date])
        return days

    def flows(self, market: Market) -> list[Flows]:
        flows = self._interest(market)
        periods = self._periods
        settled = self._notionals(market)
        payment = np.cumsum(periods.opens_payment) - 1
        count = len(flows.leg)
        if len(self.open_block(market).coupon_rows) or (settled == 0).any():
            shares = self._shares(market)
            expected = self._expected_rates(market)
            amounts = np.where(settled == 0, 0.0, self._sign * (settled * expected * periods.fraction))
            notional = settled * np.maximum(value_of(shares.of_payments), 0)
            flows = replace(flows, amount=sum_by(payment, amounts, count), notional=notional[periods.opens_payment])
        kept = np.flatnonzero(np.bincount(payment, settled != 0, count))
        return [flows if len(kept) == count else flows.rows(kept)]

    def present_value(self, market: Market, flows: list[Flows]) -> Floats:
        value = super().present_value(market, flows)
        open_block = self.open_block(market)
        if isinstance(cast(object, value), Dual) and len(open_block.date_rows):
            # One backward pass gives the slopes to all fixings, where moving each quote would take a simulation.
            moves = self._forward_fixings(market, open_block.date_rows) - open_block.dates.forward
            slopes = self.peers.projection(market).sensitivities[open_block].to_fixings
            value = value + sum_by(open_block.dates.leg, slopes * moves, len(self.block))
        return value

    def modelled(self, market: Market) -> Modelled | None:
        open_block = self.open_block(market)
        if not len(open_block.date_rows):
            return None
        projection = self.peers.projection(market)
        return Modelled(projection.simulation.description, projection.sensitivities[open_block].standard_errors)

    def figures(self, market: Market) -> Iterator[Figure]:
        """A trade's go with its first leg."""
        first_legs = np.flatnonzero(self.block.number == 1)
        if not len(first_legs):
            return
        for name, kind, trades, values, days in self.peers.figures(market):
            position = np.minimum(np.searchsorted(self.block.trade[first_legs], trades), len(first_legs) - 1)
            legs = first_legs[position]
            is_own = self.block.trade[legs] == trades
            if is_own.any():
                yield Figure(name, kind, legs[is_own], values[is_own], None if days is None else days[is_own])

    def outstanding(self, market: Market) -> Floats:
        periods = self._all
        history = self._replay.on(market)
        # Each leg's current period, if an amortisation has set its notional.
        rows = np.flatnonzero((periods.pay > market.day) & ((periods.end > market.day) | periods.is_last))
        rows = rows[is_first(periods.leg[rows])]
        rows = rows[np.append(self._dates.day, NO_DATE)[self._date_of_all[rows]] <= market.day]
        rows = rows[self._date_of_all[rows] >= 0]
        notional = super().outstanding(market)
        legs = periods.leg[rows]
        held = self.block.share(legs, np.full(len(legs), market.day + 1))
        notional[legs] = np.where(held > 0, history.after[self._date_of_all[rows]] * held, 0.0)
        return notional

    def _live_dates(self, market: Market) -> Ints:
        """The amortisation dates on which the trade still has a notional."""
        dates = self._dates
        is_held = self.block.share(dates.leg, dates.day + 1) > 0
        return np.flatnonzero((self._replay.on(market).before != 0) & is_held)

    def last_day(self, market: Market) -> Days:
        periods = self._periods
        dates = self._dates
        count = len(self.block)
        accrues = self._notionals(market) != 0
        rows = self._live_dates(market)
        rows = rows[dates.day[rows] > self.after]
        last_date = latest_by(dates.leg[rows], dates.day[rows], count)
        return np.maximum(latest_by(periods.leg[accrues], periods.pay[accrues], count), last_date)

    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        yield from super().missing(market)
        yield from self._replay.missing(market, self._needed)

    def alerts(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        if not self.terms.pool:
            return
        is_running = self.outstanding(market) > 0
        for leg, alert in self._replay.alerts(market):
            if self.block.number[leg] == 1 and is_running[leg]:
                yield leg, alert

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        yield from super().observations(market)
        if self.terms.pool:
            return
        for row in self._replay.used(market, self._needed).tolist():
            yield int(self._dates.leg[row]), self.terms.amortisation_index, int(self._dates.fixing_day[row])

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        dates = self._dates
        rows = self._live_dates(market)
        rows = rows[(dates.day[rows] > after) & (dates.day[rows] <= through)]
        legs = dates.leg[rows]
        days = dates.day[rows]
        shares = self.block.share(legs, days)
        for row, leg, day, share in zip(rows.tolist(), legs.tolist(), days.tolist(), shares.tolist(), strict=True):
            yield Amortisation.due(leg, day, iso(day), self._replay.result(market, row, share))

        # A period with no notional left has no reset.
        is_retired = self._notionals(market) == 0
        starts = map(iso, self._periods.start[is_retired].tolist())
        ended = set(zip(self._periods.leg[is_retired].tolist(), starts, strict=True))
        yield from (reset for reset in self._resets(market, after, through) if (reset.leg, reset.period) not in ended)


PRICERS: dict[str, type[LegPricer[Any]]] = dict.fromkeys(
    ("amortising_fixed", "amortising_overnight", "amortising_term"), AmortiserPricer
)
