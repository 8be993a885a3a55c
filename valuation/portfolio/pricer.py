"""Valuing whole trades."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, Texts, select, sum_by
from products.core.dates.days import NEVER
from products.core.dates.schedule import NO_DATE
from products.families.rates.legs import InterestLeg
from products.legs.portfolio import Portfolio
from products.reference.catalogue import Reference
from valuation.families.swaptions.pricer import RightPricer
from valuation.market.fx import spot_rate
from valuation.market.market import Market, Problem, Trace
from valuation.portfolio.registry import pricer_type
from valuation.pricing.pricer import Flows, LegPricer


@dataclass(frozen=True)
class Valuation:
    """One row a trade."""

    pv: Floats  # of flows after the market's day, in the trade's currency; NaN where data is missing
    cash: dict[str, Floats]  # rounded flows paid after the pricer's start and by the market's day
    traces: list[Trace]  # one for each block


class PortfolioPricer:
    """Built once for the flows paid after `after`."""

    def __init__(self, portfolio: Portfolio, reference: Reference, after: int) -> None:
        self.portfolio, self.reference, self.after = portfolio, reference, after
        self.pricers: list[LegPricer[Any]] = [
            RightPricer(cast(Any, block), reference, after, portfolio)
            if block.style.kind == "right"
            else pricer_type(block.style.kind)(block, reference, after)
            for block in portfolio.blocks
            if not block.style.on_exercise
        ]
        self._last: tuple[Market, list[tuple[list[Flows], Trace]]] | None = None

    def __len__(self) -> int:
        return len(self.portfolio)

    def flows(self, market: Market) -> Iterator[tuple[LegPricer[Any], Flows]]:
        for pricer, (batches, trace) in zip(self.pricers, self._traced_flows(market), strict=True):
            market.note(trace)
            yield from ((pricer, flows) for flows in batches)

    def _traced_flows(self, market: Market) -> list[tuple[list[Flows], Trace]]:
        """Those of the last market are kept, since a close both pays and marks them."""
        if self._last is None or self._last[0] is not market:
            found = []
            for pricer in self.pricers:
                with market.traced() as trace:
                    found.append((pricer.flows(market), trace))
            self._last = market, found
        return self._last[1]

    def present_values(self, market: Market) -> Floats:
        pv = np.zeros(len(self))
        for pricer in self.pricers:
            pv = pv + sum_by(pricer.block.trade, pricer.present_value(market, pricer.flows(market)), len(self))
        return pv

    def value(self, market: Market) -> Valuation:
        pv, traces = np.zeros(len(self)), []
        cash: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self)))
        for pricer, (flows, asked) in zip(self.pricers, self._traced_flows(market), strict=True):
            with market.traced() as trace:
                market.note(asked)
                np.add.at(pv, pricer.block.trade, pricer.present_value(market, flows))
            traces.append(trace)
            for batch in flows:
                if market.day > self.after and (is_paid := batch.pay <= market.day).any():
                    paid = select(batch, is_paid)
                    scale = 10 ** self.reference.currency(paid.currency).minor_unit
                    np.add.at(
                        cash[paid.currency], pricer.block.trade[paid.leg], paid.minor_units(self.reference) / scale
                    )
        return Valuation(pv, dict(cash), traces)

    def accrued(self, market: Market) -> Floats:
        """In the trade's currency, at spot."""
        total = np.zeros(len(self))
        for pricer in self.pricers:
            if (accrued := pricer.accrued(market)).any():
                rate = spot_rate(market, pricer.style.currency, pricer.block.currency)
                np.add.at(total, pricer.block.trade, np.where(accrued == 0, 0.0, accrued * rate))
        return total

    def last_days(self, market: Market) -> Days:
        last = np.full(len(self), NO_DATE)
        for pricer in self.pricers:
            np.maximum.at(last, pricer.block.trade, pricer.last_day(market))
        return last

    def ends_early(self, market: Market) -> Bools:
        ended = np.zeros(len(self), dtype=bool)
        for pricer in self.pricers:
            ended[pricer.block.trade[pricer.ends_early(market)]] = True
        return ended

    @property
    def rights(self) -> list[RightPricer]:
        return [pricer for pricer in self.pricers if isinstance(pricer, RightPricer)]

    def statuses(self, market: Market) -> Texts:
        is_running = self.last_days(market) > market.day
        status = np.where(is_running, "live", "matured").astype(object)
        status[self.ends_early(market)] = "terminated"
        for pricer in self.pricers:
            trade = pricer.block.trade
            if (own := pricer.statuses(market, is_running[trade])) is not None:
                status[trade] = np.where(own == "", status[trade], own)
        return status

    def outstanding(self, market: Market) -> Floats:
        """Of each trade's first leg, or of the leg that has taken over from it, or of a swaption's right."""
        notional, handed_over = np.zeros(len(self)), dict[int, tuple[str, float]]()
        for pricer in self.pricers:
            if (is_first_leg := pricer.block.number == 1).any():
                notional[pricer.block.trade[is_first_leg]] = pricer.outstanding(market)[is_first_leg]
                if isinstance(pricer.style, InterestLeg):
                    block = pricer.block
                    for leg in np.flatnonzero(is_first_leg & (block.days("periods_until", NEVER) <= market.day)):
                        handed_over[int(block.trade[leg])] = pricer.style.currency, block.sign[leg]
                    if pricer.style.MAY_END_FIRST:
                        for leg in np.flatnonzero(is_first_leg & (notional[block.trade] == 0)):
                            handed_over[int(block.trade[leg])] = pricer.style.currency, -block.sign[leg]
        for rights in self.rights:
            notional[rights.block.trade[rights.stands_alone]] = rights.outstanding(market)[rights.stands_alone]
        for pricer in self.pricers if handed_over else ():
            if isinstance(pricer.style, InterestLeg):
                block, sizes = pricer.block, pricer.outstanding(market)
                starts = np.maximum(block.days("start"), block.days("periods_from"))
                for leg in np.flatnonzero((starts <= market.day) & (block.days("periods_until", NEVER) > market.day)):
                    if handed_over.get(int(block.trade[leg])) == (pricer.style.currency, block.sign[leg]):
                        notional[block.trade[leg]] = sizes[leg]
        return notional

    @cached_property
    def rows_by_currency(self) -> dict[str, Ints]:
        currencies = np.array([version.currency for version in self.portfolio.versions], dtype="U3")
        return {
            code: np.flatnonzero(currencies == code) for code in sorted({v.currency for v in self.portfolio.versions})
        }

    def in_base(self, market: Market, base: str, values: Floats) -> Floats:
        """Amounts in each trade's own currency, converted at spot."""
        converted = values.copy()
        for currency, rows in self.rows_by_currency.items():
            converted[rows] = in_base(market, currency, base, values[rows])
        return converted

    def problems(self, market: Market, valuation: Valuation, chosen: Bools) -> dict[int, list[Problem]]:
        """Why each chosen trade cannot be valued."""
        found: dict[int, dict[Problem, None]] = defaultdict(dict)
        for pricer, trace in zip(self.pricers, valuation.traces, strict=True):
            trade = pricer.block.trade
            if not chosen[trade].any():
                continue
            for leg, problem in pricer.missing(market):
                found[int(trade[leg])][problem] = None
            if trace.problems:
                for row in trade[chosen[trade]].tolist():
                    found[row] |= trace.problems
        return {row: list(problems) for row, problems in found.items() if chosen[row]}


def in_base(market: Market, currency: str, base: str, amounts: Floats) -> Floats:
    """Nothing is nothing in any currency, so it needs no quote."""
    if currency == base or not amounts.any():
        return amounts
    return np.where(amounts == 0, 0.0, amounts * spot_rate(market, currency, base))
