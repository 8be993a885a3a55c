"""Funding legs, which end with their trade's structured leg. That leg is in another block, and simulates both."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, dated_key, sum_by
from products.core.dates.days import BEGINNING, iso_dates
from products.families.structured.schedule import Calls
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.rates.coupon_rates import CouponRates
from valuation.families.rates.interest import InterestPricer
from valuation.families.structured.history import History
from valuation.families.structured.track import OpenFunding
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.pricing.peers import PeerGroup
from valuation.pricing.pricer import Event, Flows, latest_by

if TYPE_CHECKING:
    from valuation.families.structured.pricer import StructuredPricer


class Link(NamedTuple):
    """The periods of a funding pricer whose trades have their structured leg in one other pricer."""

    owner: "StructuredPricer"
    pricer: "FundingPricer"
    rows: Ints
    leg: Ints  # the owner's
    follows: Ints  # the last period of the owner's strip that can knock it out; -1 if there is none


class Peers(PeerGroup[Any]):
    """The structured and funding pricers of one valuation of a portfolio."""

    @cached_property
    def links(self) -> list[Link]:
        funding = [pricer for pricer in self.pricers if isinstance(pricer, FundingPricer)]
        owners = [p for p in self.pricers if not isinstance(p, FundingPricer) and p.style.can_end_the_trade]
        return [link for owner in owners for pricer in funding if len((link := pricer.link_to(owner)).rows)]


@dataclass(frozen=True)
class OpenPeriods:
    market: Market
    parts: list[tuple["FundingPricer", Ints]]  # with their rows
    periods: OpenFunding

    def columns(self) -> tuple[Floats, Floats, Floats]:
        """Each period's worth, rate and leverage."""
        found = [[column[rows] for column in pricer.columns(self.market)] for pricer, rows in self.parts]
        worth, rate, leverage = (np.concatenate([np.zeros(0), *(part[at] for part in found)]) for at in range(3))
        return worth, rate, leverage

    def rows_of(self, pricer: object) -> tuple[Ints, Ints]:
        """Its rows, and their positions here."""
        first = 0
        for own, rows in self.parts:
            if own is pricer:
                return rows, first + np.arange(len(rows))
            first += len(rows)
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)


class Funding:
    """That of the trades of one structured pricer."""

    def __init__(self, owner: "StructuredPricer") -> None:
        self._owner, self._peers = owner, Peers.joined_by(owner, owner.block)

    def open_in(self, market: Market, history: History, calls: Calls, is_simulated: Bools) -> OpenPeriods:
        parts, columns = [], [[np.zeros(0, dtype=np.int64)] * len(fields(OpenFunding))]
        for link in (link for link in self._peers.links if link.owner is self._owner):
            periods = link.pricer.periods.rows(link.rows)
            is_open = ~np.append(history.is_settled, True)[link.follows] | (
                calls.last_before(link.leg, periods.start) > 0
            )
            is_open &= is_simulated[link.leg] & (np.append(history.runs_on, 1.0)[link.follows] != 0)
            if len(rows := link.rows[is_open]):
                start = periods.start[is_open]
                spans = link.pricer.coupon_rates.spans(rows, start, market.day)
                parts.append((link.pricer, rows))
                columns.append([link.leg[is_open], start, periods.pay[is_open], link.follows[is_open], *spans])
        return OpenPeriods(market, parts, OpenFunding(*map(np.concatenate, zip(*columns, strict=True))))


class FundingPricer(InterestPricer):
    """A flow that may never happen is the amount that gives its PV when it is discounted like any other."""

    def __init__(self, block: LegBlock[Any], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self.periods, self.coupon_rates = self._periods, CouponRates(block.style, self._coupons, reference)
        self._peers = Peers.joined_by(self, self.block)

    def link_to(self, owner: "StructuredPricer") -> Link:
        trades, strip = self.block.trade[self.periods.leg], owner.strip.periods
        leg = np.minimum(np.searchsorted(owner.block.trade, trades), len(owner.block) - 1)
        rows = np.flatnonzero(owner.block.trade[leg] == trades)
        leg, follows = leg[rows], np.full(len(rows), -1)
        if owner.strip.style.target:
            row = (
                np.searchsorted(dated_key(strip.leg, strip.end), dated_key(leg, self.periods.start[rows]), "right") - 1
            )
            follows = np.where(np.append(strip.leg, -1)[row] == leg, row, -1)
        return Link(owner, self, rows, leg, follows)

    @property
    def _links(self) -> list[Link]:
        return [link for link in self._peers.links if link.pricer is self]

    def columns(self, market: Market) -> tuple[Floats, Floats, Floats]:
        block, periods = self.block, self.periods
        factors = present_value_factors(market, self.style.currency, periods.pay, block.currency, block.collateral)
        return factors * (self._sign * self._notional * periods.fraction), *self.coupon_rates.with_leverage(market)

    @cached_property
    def _fixed_on(self) -> Days:
        """A payment is not known until it is sure to be made."""
        days = self._coupons.fixed_on.copy()
        for owner, _, rows, leg, follows in self._links:
            called_on = owner.calls.last_before(leg, self.periods.start[rows])
            days[rows] = np.maximum(
                days[rows], np.maximum(np.append(owner.strip.known_on, BEGINNING)[follows], called_on)
            )
        return days

    def _exists(self, market: Market) -> Floats:
        exists = np.ones(len(self.periods))
        for link in self._links:
            exists[link.rows] = np.append(link.owner.projection(market).history.runs_on, 1.0)[link.follows]
        return exists

    def _notionals(self, market: Market) -> Floats:
        notionals: Floats = self._notional * self._exists(market)
        return notionals

    def flows(self, market: Market) -> list[Flows]:
        flows, exists = self._interest(market), self._exists(market)
        amount, exposure = flows.amount, self._sign * self._notional * self.periods.fraction
        for link in self._links:
            rows, rates = link.owner.projection(market).funding_rates(self)
            is_open = np.isin(np.arange(len(exists)), rows)
            amount = np.where(is_open, sum_by(rows, rates, len(exists)) * exposure, amount)
        return [kept_flows(replace(flows, amount=amount), exists != 0)]

    def last_day(self, market: Market) -> Days:
        exists = self._exists(market) != 0
        return latest_by(self.periods.leg[exists], self.periods.pay[exists], len(self.block))

    def events(self, market: Market, after: int, through: int) -> Iterator[Event]:
        gone = self.periods.rows(self._exists(market) == 0)
        ended = set(zip(gone.leg.tolist(), iso_dates(gone.start), strict=True))
        return (event for event in super().events(market, after, through) if (event.leg, event.period) not in ended)


def kept_flows(flows: Flows, is_kept: Bools) -> Flows:
    """`select`, for flows whose columns may carry derivatives."""
    if is_kept.all():
        return flows
    return flows.rows(np.flatnonzero(is_kept))
