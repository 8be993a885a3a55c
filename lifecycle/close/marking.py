"""Valuing trades for a close, and explaining their P&L. It is pure work, which any process can do."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lifecycle.close.mark_details import MarkDetails
from lifecycle.market.markets import DailyMarkets
from persistence.projection.marks import Marks
from products.core.arrays import Bools, Floats
from products.core.dates.days import BEGINNING
from products.legs.portfolio import Portfolio
from valuation.market.market import Problem
from valuation.pnl.attribution import Valued, explain
from valuation.portfolio.pricer import PortfolioPricer, Valuation, in_base
from valuation.risk.deltas import close_deltas
from valuation.risk.market import QuoteMarket

VALUED, CARRIED, STALE, BLOCKED = "valued", "carried", "stale", "blocked"
NOW = 0  # in place of the id of a close: the markets as they are known to the close in hand


class Start(NamedTuple):
    """The close that last valued some trades, and what has changed since."""

    close_id: int
    day: int
    terms: Portfolio | None  # as they were then; None if no change can reach back
    is_corrected: bool
    is_redefined: bool


class Fault(NamedTuple):
    """Why a trade could not be valued."""

    problems: list[Problem]
    currencies: set[str]  # that it needs spot rates for


class Appraisal(NamedTuple):
    marks: Marks  # one for each trade; `total` still lacks the stored cash
    faults: dict[int, Fault]  # by row
    spot_problems: list[Problem]
    details: MarkDetails


class Marker:
    """`markets` are by the id of the close that knew them so."""

    def __init__(self, markets: Mapping[int, DailyMarkets], day: int, base: str) -> None:
        self._markets, self._market, self._base = markets, markets[NOW].on(day), base
        self._dual_market = QuoteMarket.over(self._market)
        self.factors = self._dual_market.factors

    def appraise(self, pricer: PortfolioPricer, opening: Floats, start: Start | None) -> Appraisal:
        market, details = self._market, MarkDetails()
        valuation = pricer.value(market)
        with market.traced() as conversions:
            pv_base = pricer.in_base(market, self._base, valuation.pv)
        is_faulty = ~np.isfinite(pv_base)
        for paid in valuation.cash.values():
            is_faulty |= np.isnan(paid)
        details.add(pricer, market, ~is_faulty)
        faults = self._faults(pricer, valuation, is_faulty) if is_faulty.any() else {}
        marks = self.mark(pricer, valuation, pv_base, opening, start)
        return Appraisal(marks, faults, list(conversions.problems), details)

    def mark(
        self, pricer: PortfolioPricer, valuation: Valuation, pv_base: Floats, opening: Floats, start: Start | None
    ) -> Marks:
        market, portfolio = self._market, pricer.portfolio
        buckets = self._buckets(pricer, valuation, pv_base, start)
        is_finished = pricer.last_days(market) <= market.day
        return Marks.of(
            portfolio.ids,
            np.where(self._uses_carried_quotes(pricer, valuation), CARRIED, VALUED),
            [version.currency for version in portfolio.versions],
            close_deltas(pricer, self._dual_market, self._base, valuation.pv).packed(len(pricer)),
            version=[version.version for version in portfolio.versions],
            finished=is_finished,
            pv=valuation.pv,
            pv_base=pv_base,
            accrued=pricer.accrued(market),
            total=pv_base - opening,
            **buckets,
        )

    def _buckets(
        self, pricer: PortfolioPricer, valuation: Valuation, pv_base: Floats, start: Start | None
    ) -> Mapping[str, Floats]:
        market = self._market
        if start is None:
            cash = (in_base(market, code, self._base, paid) for code, paid in sorted(valuation.cash.items()))
            return {"new_trades": sum(cash, pv_base)}
        then = self._markets[start.close_id].on(start.day)
        old_terms = pricer if start.terms is None else PortfolioPricer(start.terms, then.reference, BEGINNING)
        as_corrected = None
        if start.is_corrected:
            corrected = self._markets[NOW].on(start.day).with_data(determinations=then.snapshot.determinations)
            redefined = (
                PortfolioPricer(old_terms.portfolio, market.reference, BEGINNING) if start.is_redefined else None
            )
            as_corrected = redefined or old_terms, corrected
        return explain(
            as_closed=(old_terms, then),
            as_corrected=as_corrected,
            today=Valued(pricer, market, valuation),
            base=self._base,
        )

    def _uses_carried_quotes(self, pricer: PortfolioPricer, valuation: Valuation) -> Bools:
        market, uses = self._market, np.zeros(len(pricer), dtype=bool)
        if carried := {name for name, quotes in market.snapshot.quotes.items() if quotes.day != market.day}:
            for leg_pricer, trace in zip(pricer.pricers, valuation.traces, strict=True):
                with market.traced() as conversion:
                    in_base(market, leg_pricer.block.currency, self._base, np.ones(1))
                uses[leg_pricer.block.trade] |= bool(carried & {*trace.quotes, *conversion.quotes})
        return uses

    def _faults(self, pricer: PortfolioPricer, valuation: Valuation, is_faulty: Bools) -> dict[int, Fault]:
        found = pricer.problems(self._market, valuation, is_faulty)
        currencies: dict[int, set[str]] = defaultdict(set)
        for leg_pricer, flows in pricer.flows(self._market):
            rows = leg_pricer.block.trade[flows.leg]
            for row in np.unique(rows[is_faulty[rows]]).tolist():
                currencies[row] |= {flows.currency, leg_pricer.block.currency}
        return {row: Fault(found.get(row, []), currencies[row]) for row in np.flatnonzero(is_faulty).tolist()}
