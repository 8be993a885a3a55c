"""The funding leg of a TARN or a callable structured swap: floating interest that stops when the structured leg does.

The two legs are in different blocks. The structured leg's pricer simulates both, and this one reads the result.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from events.lifecycle.base import ScheduledEvent
from products.core.arrays import Bools, Days, Floats, dated_key, sum_by
from products.core.dates.days import BEGINNING, iso_dates
from products.families.structured.schedule import CallDates
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.rates.coupon_rates import CouponRates
from valuation.families.rates.interest import InterestPricer
from valuation.families.structured.open_funding import FundingInputs, FundingLink
from valuation.families.structured.projection import CouponProjection
from valuation.families.structured.strip import CouponStrip
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.pricing.peers import PeerGroup
from valuation.pricing.pricer import Flows, latest_by


class StructuredLegs(Protocol):
    """What a funding leg needs of the pricer of its trade's structured leg."""

    strip: CouponStrip
    calls: CallDates

    def projection(self, market: Market) -> CouponProjection: ...


class StructuredPeers(PeerGroup[Any]):
    """The structured and funding pricers of one valuation of a portfolio."""

    @cached_property
    def links(self) -> list[tuple[StructuredLegs, FundingLink]]:
        """Each pair of blocks that share trades. Every pricer must have joined before this is read."""
        funding = [pricer for pricer in self.pricers if isinstance(pricer, FundingPricer)]
        structured = [pricer for pricer in self.pricers if not isinstance(pricer, FundingPricer)]
        owners = [pricer for pricer in structured if pricer.style.can_end_the_trade]
        pairs = [(owner, pricer.link_to(owner.strip)) for owner in owners for pricer in funding]
        return [(owner, link) for owner, link in pairs if len(link.rows)]

    def funding_of(self, structured: StructuredLegs) -> list[FundingLink]:
        return [link for owner, link in self.links if owner is structured]


class FundingPricer(InterestPricer):
    """Prices floating legs whose periods a knock-out or a call of the structured leg can take away.

    A flow that may never happen is the amount that gives its PV when it is discounted like any other:

        amount = notional * year fraction * E[rate * (1 if the period exists, else 0)]

    The expectation is under the forward measure of the payment date.
    """

    def __init__(self, block: LegBlock[Any], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self.periods = self._periods
        self.coupon_rates = CouponRates(block.style, self._coupons, reference)
        self._peers = StructuredPeers.joined_by(self, self.block)

    def link_to(self, strip: CouponStrip) -> FundingLink:
        """Matches this block's periods with the structured legs of the same trades."""
        trades = self.block.trade[self.periods.leg]
        nearest = np.minimum(np.searchsorted(strip.block.trade, trades), len(strip.block) - 1)
        rows = np.flatnonzero(strip.block.trade[nearest] == trades)
        leg = nearest[rows]
        follows = np.full(len(rows), -1)
        if strip.style.target:
            coupon_ends = dated_key(strip.periods.leg, strip.periods.end)
            latest = np.searchsorted(coupon_ends, dated_key(leg, self.periods.start[rows]), "right") - 1
            is_same_trade = np.append(strip.periods.leg, -1)[latest] == leg
            follows = np.where(is_same_trade, latest, -1)
        return FundingLink(self, rows, leg, follows)

    @property
    def _links(self) -> list[tuple[StructuredLegs, FundingLink]]:
        return [(owner, link) for owner, link in self._peers.links if link.funding is self]

    @property
    def _unit_amounts(self) -> Floats:
        """What each period pays us at a rate of one."""
        amounts: Floats = self._sign * self._notional * self.periods.fraction
        return amounts

    def market_inputs(self, market: Market) -> FundingInputs:
        block = self.block
        factors = present_value_factors(market, self.style.currency, self.periods.pay, block.currency, block.collateral)
        rate, leverage = self.coupon_rates.with_leverage(market)
        return FundingInputs(factors * self._unit_amounts, rate, leverage)

    @cached_property
    def _fixed_on(self) -> Days:
        """A payment is not known until it is sure to be made."""
        days = self._coupons.fixed_on.copy()
        for owner, link in self._links:
            last_call = owner.calls.last_before(link.leg, self.periods.start[link.rows])
            last_knock_out = np.append(owner.strip.known_on, BEGINNING)[link.follows]
            days[link.rows] = np.maximum(days[link.rows], np.maximum(last_knock_out, last_call))
        return days

    def _exists(self, market: Market) -> Floats:
        """For each period: one, zero if it has been knocked out, or NaN if a missing fixing would tell."""
        exists = np.ones(len(self.periods))
        for owner, link in self._links:
            runs_on = owner.projection(market).history.runs_on
            exists[link.rows] = np.append(runs_on, 1.0)[link.follows]
        return exists

    def _notionals(self, market: Market) -> Floats:
        notionals: Floats = self._notional * self._exists(market)
        return notionals

    def flows(self, market: Market) -> list[Flows]:
        flows = self._interest(market)
        exists = self._exists(market)
        amount = flows.amount
        for owner, _ in self._links:
            rows, rates = owner.projection(market).funding_rates(self)
            is_open = np.isin(np.arange(len(exists)), rows)
            amount = np.where(is_open, sum_by(rows, rates, len(exists)) * self._unit_amounts, amount)
        return [kept_flows(replace(flows, amount=amount), exists != 0)]

    def last_day(self, market: Market) -> Days:
        exists = self._exists(market) != 0
        return latest_by(self.periods.leg[exists], self.periods.pay[exists], len(self.block))

    def events(self, market: Market, after: int, through: int) -> Iterator[ScheduledEvent]:
        knocked_out = self.periods.rows(self._exists(market) == 0)
        ended = set(zip(knocked_out.leg.tolist(), iso_dates(knocked_out.start), strict=True))
        return (event for event in super().events(market, after, through) if (event.leg, event.period) not in ended)


def kept_flows(flows: Flows, is_kept: Bools) -> Flows:
    """`select`, for flows whose columns may carry derivatives."""
    if is_kept.all():
        return flows
    return flows.rows(np.flatnonzero(is_kept))
