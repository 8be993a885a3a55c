"""Fixed legs, floating legs and FRAs, with any exchanges of principal."""

from collections.abc import Iterator
from functools import cached_property
from itertools import repeat
from typing import Any, ClassVar

import numpy as np

from events.lifecycle.base import ScheduledEvent
from events.lifecycle.interest import Amortisation
from events.lifecycle.resets import AccruedCoupon, Reset, coupon_reset
from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.day_count import year_fraction
from products.core.dates.days import iso, iso_dates
from products.core.money import cash_texts, interest_in_minor_units
from products.families.rates.floating_legs import FloatingLeg, FraLeg, TermIndexLeg
from products.families.rates.legs import InterestLeg
from products.families.rates.periods import build_periods, chosen_periods, outstanding_notionals
from products.families.rates.term import deposit_dates
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.principal import Principal
from valuation.families.rates.rebalancing import Rebalancings
from valuation.market.market import Market, Problem
from valuation.pricing.collapsed import Collapsed, floating_coupons, known_cash
from valuation.pricing.pricer import PAST_QUOTES, Figure, Flows, LegPricer, Modelled, latest_by


class InterestPricer(LegPricer[InterestLeg]):
    COUPONS: ClassVar[type[Coupons]] = Coupons

    def __init__(self, block: LegBlock[InterestLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self._all = periods = build_periods(block, reference)
        kept, notional = (periods.pay > after) & periods.is_held, periods.notional
        if block.is_resized:
            # Rounding takes the float noise out of a size that was a round number.
            notional = np.round(notional * block.share(periods.leg, periods.pay), 7)
        accrues = (notional > 0) & (periods.end > periods.start)
        if self.style.payment_frequency:
            payment = np.cumsum(periods.opens_payment) - 1
            accrues = np.bincount(payment, accrues)[payment] > 0
        self._rows = np.flatnonzero(kept & accrues)
        self._periods = chosen_periods(block, periods, self._rows)
        self._notional = notional[self._rows] if block.is_resized else self._periods.notional
        self._known_interest: Flows | None = None
        self._sign = block.sign[self._periods.leg]
        self._coupons = self.COUPONS(block, self._periods, reference)
        self._rebalancings = Rebalancings(block, periods, reference, after) if self.style.fx_link else None
        self._principal = None
        if self.style.exchanges_principal:
            self._principal = Principal(block, periods, reference, after, self._rebalancings)

    @classmethod
    def observes(cls, style: InterestLeg, reference: Reference) -> set[str]:
        observed = {style.index} if isinstance(style, FloatingLeg) else set()
        if isinstance(style, TermIndexLeg):
            observed |= {*style.front_stub_index, *style.back_stub_index}
        if link := style.fx_link:
            observed |= {*link.fixing_indices, *([PAST_QUOTES] if link.settlement == "value_neutral" else [])}
        return observed

    def _notionals(self, market: Market) -> Floats:
        if self._rebalancings is None:
            return self._notional
        return self._rebalancings.converted(market, self._rows, self._notional)

    @cached_property
    def _fixed_on(self) -> Days:
        if self._rebalancings is None:
            return self._coupons.fixed_on
        return np.maximum(self._coupons.fixed_on, self._rebalancings.fixed_on[self._rows])

    def flows(self, market: Market) -> list[Flows]:
        interest = self._known_interest or self._interest(market)
        if self._coupons.index_rates is None and self._rebalancings is None:
            self._known_interest = interest
        return [interest, self._principal.flows(market)] if self._principal else [interest]

    def _interest(self, market: Market) -> Flows:
        periods, notional, floating = self._periods, self._notionals(market), self._coupons.floating(market)
        amount = self._coupons.amounts(periods, notional, floating, periods.fraction)
        if not self.style.payment_frequency:
            rate = periods.margin if self._coupons.index_rates is None else floating + periods.margin
            accrual = periods.start, periods.end, notional, rate, periods.fraction
            columns = periods.leg, periods.pay, self._sign * amount, self._fixed_on, *accrual
        else:
            first = np.flatnonzero(periods.opens_payment)
            payment, last = np.cumsum(periods.opens_payment) - 1, np.flatnonzero(np.roll(periods.opens_payment, -1))
            fraction = sum_by(payment, periods.fraction, len(first))
            exposure = sum_by(payment, notional * periods.fraction, len(first))
            rate = amount / np.where(exposure == 0, np.nan, exposure)
            accrual = periods.start[first], periods.end[last], notional[first], rate, fraction
            fixed_on = latest_by(payment, self._fixed_on, len(first))
            columns = periods.leg[first], periods.pay[first], self._sign[first] * amount, fixed_on, *accrual
        return Flows("interest", self.style.currency, *columns)

    def collapsed(self, market: Market) -> list[Collapsed]:
        style, block, periods = self.style, self.block, self._periods
        # A subclass may pay something else than notional times rate.
        is_plain = type(self) is InterestPricer and not isinstance(style, FraLeg) and self._coupons.options is None
        if not is_plain or style.payment_frequency or style.fx_link:
            return super().collapsed(market)
        exposure = self._sign * self._notional * periods.fraction * (periods.pay > market.day)
        is_open = self._fixed_on > market.day
        known = periods.margin + np.where(is_open, 0.0, self._coupons.floating(market))
        parts = [known_cash(block, style.currency, periods.leg, periods.pay, exposure * known)]
        if is_open.any():
            reference, unfixed = self.reference, (periods.rows(is_open), self._fixed_on[is_open], exposure[is_open])
            parts.append(floating_coupons(block, *unfixed, lambda rows: Coupons(block, rows, reference).floating))
        if self._principal:
            flows = self._principal.flows(market)
            parts.append(
                known_cash(block, flows.currency, flows.leg, flows.pay, flows.amount * (flows.pay > market.day))
            )
        return parts

    def accrued(self, market: Market) -> Floats:
        periods = self._periods
        rows = np.flatnonzero((periods.start < market.day) & (periods.pay > market.day))
        if isinstance(self.style, FraLeg) or not len(rows):
            return np.zeros(len(self.block))
        started = periods.rows(rows)
        fraction = year_fraction(
            self.style.day_count, started.start, np.minimum(started.end, market.day), started.cycle
        )
        floating = self._coupons.floating_so_far(market, rows)
        amounts = self._coupons.amounts(started, self._notionals(market)[rows], floating, fraction)
        accrued: Floats = self.block.sign * sum_by(started.leg[started.opens_payment], amounts, len(self.block))
        return accrued

    def outstanding(self, market: Market) -> Floats:
        return outstanding_notionals(self.block, self._all, self._all.pay, market.day)

    def last_day(self, market: Market) -> Days:
        last = latest_by(self._periods.leg, self._periods.pay, len(self.block))
        if self._principal:
            last = np.maximum(last, latest_by(self._principal.leg, self._principal.pay, len(self.block)))
        # A step down to nothing is an event too, and may come after the last payment.
        steps = self._amortisation_rows[self._all.start[self._amortisation_rows] > self.after]
        return np.maximum(last, latest_by(self._all.leg[steps], self._all.start[steps], len(self.block)))

    def last_projected_day(self) -> Days:
        if self._coupons.index_rates is None:
            return super().last_projected_day()
        _, deposit_end = deposit_dates(*self._coupons.index_rates.last_fixings(), self.reference)
        return latest_by(self._periods.leg, deposit_end, len(self.block))

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        if self._coupons.index_rates:
            yield from self._coupons.index_rates.missing(market)
        if self._rebalancings:
            yield from self._rebalancings.missing(market)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        if self._coupons.index_rates:
            yield from self._coupons.index_rates.observations(market)
        if self._rebalancings:
            yield from self._rebalancings.observations(market)

    def modelled(self, market: Market) -> Modelled | None:
        options, convexity = self._coupons.options, self._coupons.convexity
        if options:
            return Modelled(options.model(market))
        return Modelled(convexity.model(market)) if convexity and convexity.applies(market) else None

    def alerts(self, market: Market) -> Iterator[tuple[int, Problem]]:
        if self._coupons.convexity:
            yield from self._coupons.convexity.alerts(market)

    def figures(self, market: Market) -> Iterator[Figure]:
        if (convexity := self._coupons.convexity) and convexity.applies(market):
            rows = convexity.open_rows(market)
            columns = self._periods.leg[rows], convexity.adjustments(market)[rows], self._coupons.fixed_on[rows]
            yield Figure("convexity_adjustment", "rate", *columns)

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        yield from self._resets(market, after, through)
        yield from self._amortisations(after, through)
        if self._rebalancings:
            yield from self._rebalancings.events(market, after, through)

    def _resets(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        index_rates, periods = self._coupons.index_rates, self._periods
        rows = np.flatnonzero((self._fixed_on > after) & (self._fixed_on <= through) & (self._coupons.fixed_on > 0))
        if index_rates is None or not len(rows):
            return
        notional, floating = self._notionals(market)[rows], self._coupons.floating(market)[rows]
        chosen = periods.rows(rows)
        rate = floating + chosen.margin
        amount = notional * rate * chosen.fraction
        if not self.style.payment_frequency:
            amount = self._coupons.amounts(chosen, notional, floating, chosen.fraction)
        digits = self.reference.currency(self.style.currency).minor_unit
        units = interest_in_minor_units(self._sign[rows] * amount, digits, notional, rate, chosen.fraction)
        is_known = ~np.isnan(units) & (self._fixed_on[rows] <= market.day)
        columns: tuple[list[Any], ...] = (
            *(column.tolist() for column in (chosen.leg, self._fixed_on[rows], is_known, notional, np.round(rate, 14))),
            *(iso_dates(days) for days in (chosen.start, chosen.end, chosen.pay)),
            chosen.fraction.tolist(),
            cash_texts(units, digits),
        )
        fixings = iter(index_rates.inputs(market, rows))
        terms = iter(self._coupons.terms(market, rows) or repeat(None))
        currency = self.style.currency
        for leg, day, known, size, full_rate, start, end, pay, fraction, cash in zip(*columns, strict=True):
            coupon: AccruedCoupon = {
                "accrual_end": end,
                "pay_date": pay,
                "year_fraction": fraction,
                "notional": size,
                "rate": full_rate,
                "currency": currency,
                "amount": cash,
            }
            result = coupon_reset(next(fixings), coupon, next(terms))
            yield Reset.due(leg, day, start, result if known else None)

    @cached_property
    def _amortisation_rows(self) -> Ints:
        periods = self._all
        if not len(self.block.steps("notional_steps").leg):
            return np.zeros(0, dtype=np.int64)
        rows = np.flatnonzero(~periods.is_first & periods.is_held & (periods.notional != np.roll(periods.notional, 1)))
        return rows[self.block.share(periods.leg[rows], periods.start[rows]) > 0]

    def _amortisations(self, after: int, through: int) -> Iterator[ScheduledEvent]:
        periods, rows = self._all, self._amortisation_rows
        rows = rows[(periods.start[rows] > after) & (periods.start[rows] <= through)]
        legs, days = periods.leg[rows], periods.start[rows]
        before, now = (np.round(periods.notional[at] * self.block.share(legs, days), 7) for at in (rows - 1, rows))
        for leg, day, old, new in zip(legs.tolist(), days.tolist(), before.tolist(), now.tolist(), strict=True):
            yield Amortisation.due(leg, day, iso(day), {"notional_before": old, "notional": new})
