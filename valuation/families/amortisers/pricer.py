"""Interest legs on a notional that an index or a pool runs down."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key, is_first, sum_by
from products.core.dates.days import BEGINNING, iso
from products.core.dates.schedule import NO_DATE
from products.families.amortisers.dates import amortisation_dates
from products.families.amortisers.legs import AmortisingLeg
from products.families.amortisers.parts import fitted_to, in_parts
from products.families.rates.legs import InterestLeg
from products.families.rates.periods import build_periods
from products.families.rates.term import deposit_dates
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.amortisers.exposure import Exposure, OpenCoupons, OpenDates
from valuation.families.amortisers.figures import CouponValues
from valuation.families.amortisers.history import Histories
from valuation.families.amortisers.peers import Peers
from valuation.families.amortisers.run_off import Shares
from valuation.families.rates.coupon_rates import CouponRates
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.interest import InterestPricer
from valuation.market.fx import present_value_factors
from valuation.market.market import Market, Problem, Trace
from valuation.numerics.dual import Dual, value_of
from valuation.pricing.pricer import Event, Figure, Flows, LegPricer, Modelled, latest_by


class AmortiserPricer(InterestPricer):
    """A future flow is the amount that gives its PV when it is discounted like any other."""

    def __init__(self, block: LegBlock[AmortisingLeg], reference: Reference, after: int) -> None:
        super().__init__(parts := in_parts(block), reference, after)
        if parts is not block:
            self._periods = fitted_to(build_periods(block, reference), self._all).rows(self._rows)
            self._coupons = Coupons(parts, self._periods, reference)
        self._own_block, self.terms = block, block.style
        self._dates = dates = amortisation_dates(parts, self._all, reference)
        self._histories = Histories(block, dates)
        self._rates = CouponRates(block.style, self._coupons, reference)
        # For each period, the row of the date that sets its notional; -1 during the lockout.
        latest = (
            np.searchsorted(dated_key(dates.leg, dates.day), dated_key(self._all.leg, self._all.start), "right") - 1
        )
        self._date_of_all = np.where(np.append(dates.leg, -1)[latest] == self._all.leg, latest, -1)
        self._date = self._date_of_all[self._rows]
        last_start = latest_by(self._periods.leg, self._periods.start, len(block))
        self._needed = np.flatnonzero(dates.day <= last_start[dates.leg])
        self._deposits = deposit_dates(block.style.amortisation_index, dates.fixing_day, reference)
        self._held = block.share(self._periods.leg, self._periods.pay)
        self._exposure: tuple[Market, Exposure, Trace] | None = None
        self.peers = Peers.of(self, block)

    @classmethod
    def observes(cls, style: InterestLeg, reference: Reference) -> set[str]:
        assert isinstance(style, AmortisingLeg)
        return super().observes(style, reference) | {style.pool or style.amortisation_index}

    def _notionals(self, market: Market) -> Floats:
        """Of each period, if the table retires nothing more."""
        after = np.append(self._histories.on(market).after, np.nan)[self._date]
        return np.where(self._date < 0, self._notional, np.round(after * self._held, 7))

    def exposure(self, market: Market) -> Exposure:
        if self._exposure is None or self._exposure[0] is not market:
            with market.traced() as trace:
                self._exposure = market, self._exposed(market), trace
        market.note(self._exposure[2])
        return self._exposure[1]

    def _exposed(self, market: Market) -> Exposure:
        history, dates, index = self._histories.on(market), self._dates, self.terms.amortisation_index
        rows = self._needed[~history.is_settled[self._needed] & (history.after[self._needed] > 0)]
        leg, fixing_day = dates.leg[rows], dates.fixing_day[rows]
        start, end = (days[rows] for days in self._deposits)
        fraction = (end - start) / self.reference.index(index).basis
        clean_up = self._histories.clean_up[leg] / history.after[rows]
        forward = value_of(self._forward_fixings(market, rows))
        open_dates = OpenDates(leg, dates.day[rows], fixing_day, start, end, fraction, forward, clean_up)
        is_open = np.zeros(len(dates.day) + 1, dtype=bool)
        is_open[rows] = True
        coupons = np.flatnonzero(is_open[self._date])
        date = np.searchsorted(rows, self._date[coupons])
        spans = self._rates.spans(coupons, fixing_day[date], market.day)
        open_coupons = OpenCoupons(self._periods.leg[coupons], date, self._periods.pay[coupons], *spans)
        return Exposure(self._own_block, rows, open_dates, coupons, open_coupons)

    def _forward_fixings(self, market: Market, rows: Ints) -> Floats:
        days = self._dates.fixing_day[rows]
        return market.projected_fixings(self.terms.amortisation_index, days) if len(rows) else np.zeros(0)

    def _shares(self, market: Market) -> Shares:
        """Of each period's settled notional."""
        exposure, count = self.exposure(market), len(self._periods)
        if not len(rows := exposure.coupon_rows):
            return Shares(np.ones(count), np.ones(count))
        position = np.zeros(count, dtype=np.int64)
        position[rows] = np.arange(1, len(rows) + 1)
        expected = self.peers.projection(market).shares[exposure]
        return Shares(*(np.concatenate([np.ones(1), column])[position] for column in expected))

    def _discounts(self, market: Market) -> Floats:
        """Nothing for a period that has been paid."""
        pay, block = self._periods.pay, self.block
        factors = present_value_factors(market, self.style.currency, pay, block.currency, block.collateral)
        return np.where(pay > market.day, value_of(factors), 0.0)

    def _unit_values(self, market: Market) -> Floats:
        """The PV of a rate of one on each period's settled notional."""
        values: Floats = self._sign * self._notionals(market) * self._periods.fraction * self._discounts(market)
        return values

    def _expected_rates(self, market: Market) -> Floats:
        """What each period earns, as a rate on its settled notional."""
        shares, (rate, leverage) = self._shares(market), self._rates.with_leverage(market)
        expected: Floats = shares.of_payments * rate + (shares.of_rates - shares.of_payments) * leverage
        return expected

    def coupon_values(self, market: Market) -> CouponValues:
        periods, rates, shares = self._periods, self._rates, self._shares(market)
        unit, discount = self._unit_values(market), self._discounts(market)
        rate, leverage = rates.with_leverage(market)
        is_floating = np.full(len(periods), not rates.is_fixed)
        dates = self.block.trade[periods.leg], periods.start, periods.end, periods.pay
        sizes = is_floating, rates.fixed_on > market.day, self._notionals(market), shares.of_payments, discount, unit
        values = (np.where(unit == 0, 0.0, unit * earned) for earned in (rate, self._expected_rates(market)))
        slopes = unit * leverage * shares.of_rates, discount * periods.fraction * leverage / (rates.gearing or np.nan)
        columns = *dates, *sizes, *values, *slopes
        return CouponValues(*(column[periods.pay > market.day] for column in columns))

    def worth(self, market: Market) -> Shares:
        """The PV of each open coupon, for each unit of its two shares."""
        rows, unit = self.exposure(market).coupon_rows, self._unit_values(market)
        rate, leverage = map(value_of, self._rates.with_leverage(market))
        return Shares((unit * (rate - leverage))[rows], (unit * leverage)[rows])

    @cached_property
    def _fixed_on(self) -> Days:
        days: Days = np.maximum(self._coupons.fixed_on, np.append(self._dates.day, BEGINNING)[self._date])
        return days

    def flows(self, market: Market) -> list[Flows]:
        flows, periods, settled = self._interest(market), self._periods, self._notionals(market)
        payment, count = np.cumsum(periods.opens_payment) - 1, len(flows.leg)
        if len(self.exposure(market).coupon_rows) or (settled == 0).any():
            shares, expected = self._shares(market), self._expected_rates(market)
            amounts = np.where(settled == 0, 0.0, self._sign * (settled * expected * periods.fraction))
            notional = settled * np.maximum(value_of(shares.of_payments), 0)
            flows = replace(flows, amount=sum_by(payment, amounts, count), notional=notional[periods.opens_payment])
        kept = np.flatnonzero(np.bincount(payment, settled != 0, count))
        return [flows if len(kept) == count else flows.rows(kept)]

    def present_value(self, market: Market, flows: list[Flows]) -> Floats:
        value, exposure = super().present_value(market, flows), self.exposure(market)
        if isinstance(cast(object, value), Dual) and len(exposure.date_rows):
            # One backward pass gives the slopes to all fixings, where moving each quote would take a simulation.
            moves = self._forward_fixings(market, exposure.date_rows) - exposure.dates.forward
            slopes = self.peers.projection(market).sensitivities[exposure].to_fixings
            value = value + sum_by(exposure.dates.leg, slopes * moves, len(self.block))
        return value

    def modelled(self, market: Market) -> Modelled | None:
        if not len((exposure := self.exposure(market)).date_rows):
            return None
        projection = self.peers.projection(market)
        return Modelled(projection.simulation.description, projection.sensitivities[exposure].standard_errors)

    def figures(self, market: Market) -> Iterator[Figure]:
        """A trade's go with its first leg."""
        leads = np.flatnonzero(self.block.number == 1)
        for name, kind, trades, values, days in self.peers.figures(market) if len(leads) else ():
            position = np.minimum(np.searchsorted(self.block.trade[leads], trades), len(leads) - 1)
            if (is_own := self.block.trade[leads[position]] == trades).any():
                yield Figure(
                    name, kind, leads[position[is_own]], values[is_own], None if days is None else days[is_own]
                )

    def outstanding(self, market: Market) -> Floats:
        periods, history = self._all, self._histories.on(market)
        rows = np.flatnonzero((periods.pay > market.day) & ((periods.end > market.day) | periods.is_last))
        rows = rows[is_first(periods.leg[rows])]
        rows = rows[np.append(self._dates.day, NO_DATE)[self._date_of_all[rows]] <= market.day]
        rows = rows[self._date_of_all[rows] >= 0]
        notional, legs = super().outstanding(market), periods.leg[rows]
        held = self.block.share(legs, np.full(len(legs), market.day + 1))
        notional[legs] = np.where(held > 0, history.after[self._date_of_all[rows]] * held, 0.0)
        return notional

    def _live_dates(self, market: Market) -> Ints:
        dates = self._dates
        return np.flatnonzero(
            (self._histories.on(market).before != 0) & (self.block.share(dates.leg, dates.day + 1) > 0)
        )

    def last_day(self, market: Market) -> Days:
        periods, dates, count = self._periods, self._dates, len(self.block)
        accrues, rows = self._notionals(market) != 0, self._live_dates(market)
        rows = rows[dates.day[rows] > self.after]
        last_date = latest_by(dates.leg[rows], dates.day[rows], count)
        return np.maximum(latest_by(periods.leg[accrues], periods.pay[accrues], count), last_date)

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        yield from super().missing(market)
        yield from self._histories.missing(market, self._needed)

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        is_running = self.outstanding(market) > 0 if self.terms.pool else ()
        return (
            alert
            for alert in self._histories.alerts(market)
            if self.block.number[alert[0]] == 1 and is_running[alert[0]]
        )

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        yield from super().observations(market)
        for row in () if self.terms.pool else self._histories.used(market, self._needed).tolist():
            yield int(self._dates.leg[row]), self.terms.amortisation_index, int(self._dates.fixing_day[row])

    def events(self, market: Market, after: int, through: int) -> Iterator[Event]:
        dates, rows = self._dates, self._live_dates(market)
        rows = rows[(dates.day[rows] > after) & (dates.day[rows] <= through)]
        legs, days = dates.leg[rows], dates.day[rows]
        for row, leg, day, share in zip(
            *(c.tolist() for c in (rows, legs, days, self.block.share(legs, days))), strict=True
        ):
            yield Event(leg, "amortisation", day, iso(day), self._histories.result(market, row, share))
        retired = self._notionals(market) == 0
        ended = set(
            zip(self._periods.leg[retired].tolist(), map(iso, self._periods.start[retired].tolist()), strict=True)
        )
        yield from (reset for reset in self._resets(market, after, through) if (reset.leg, reset.period) not in ended)


PRICERS: dict[str, type[LegPricer[Any]]] = dict.fromkeys(
    ("amortising_fixed", "amortising_overnight", "amortising_term"), AmortiserPricer
)
