"""Scenarios as changes of quotes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from marketdata.quotes.registry import find_curve
from marketdata.snapshot import Determination, Snapshot
from products.core.arrays import Bools, Floats, Ints
from products.core.dates.days import iso
from products.families.credit.determinations import CreditEvent
from valuation.market.market import Market
from valuation.market.quote_moves import Factor, unit_of


@dataclass(frozen=True)
class ScenarioQuotes:
    """The quotes that scenarios move, one for each column."""

    factors: list[Factor]
    levels: Floats  # today's
    units: Floats  # the change that a delta is for
    is_proportional: Bools  # it moves by its log return, and not by its difference
    classes: list[str]  # of risk, which are also the P&L buckets

    @classmethod
    def of(cls, market: Market, curves: Sequence[str]) -> "ScenarioQuotes":
        families = {curve: find_curve(curve, market.reference)[1] for curve in curves}
        factors = [Factor(curve, tenor) for curve in curves for tenor in market.quotes(curve)]
        return cls(
            factors,
            np.array([market.quotes(curve)[tenor] for curve, tenor in factors]),
            np.array([unit_of(*factor, market.reference) for factor in factors]),
            np.array([families[curve].moves_in_proportion(tenor) for curve, tenor in factors], dtype=bool),
            [families[curve].RISK_CLASS for curve, _ in factors],
        )

    @cached_property
    def columns(self) -> dict[Factor, int]:
        return {factor: column for column, factor in enumerate(self.factors)}

    @cached_property
    def by_curve(self) -> dict[str, Ints]:
        by_curve: dict[str, list[int]] = {}
        for column, (curve, _) in enumerate(self.factors):
            by_curve.setdefault(curve, []).append(column)
        return {curve: np.array(columns) for curve, columns in by_curve.items()}

    def changes(self, returns: Floats) -> Floats:
        """What differences and log returns do to today's quotes."""
        return np.where(self.is_proportional, self.levels * np.expm1(returns * self.is_proportional), returns)

    def first_order_changes(self, returns: Floats) -> Floats:
        """The same as `changes`, but linear in the returns."""
        return np.where(self.is_proportional, self.levels * returns, returns)

    def returns(self, changes: Floats) -> Floats:
        """The inverse of `changes`."""
        relative = changes * self.is_proportional / np.where(self.levels == 0, np.inf, self.levels)
        return np.where(self.is_proportional, np.log1p(relative), changes)


@dataclass(frozen=True)
class Scenarios:
    """Moves of the market. Each is instant: the date and the fixings stay as they are."""

    quoted: ScenarioQuotes
    changes: Floats  # by scenario and quote
    defaults: Sequence[Sequence[str]] = ()  # for each scenario, the names that default; empty if none ever does

    def __len__(self) -> int:
        return len(self.changes)

    def between(self, first: int, stop: int) -> "Scenarios":
        return Scenarios(self.quoted, self.changes[first:stop], self.defaults[first:stop])

    def snapshots(self, base: Snapshot) -> Iterator[Snapshot]:
        """Each scenario's market data.

        A curve that does not move keeps its very quotes, so that what was built from them is reused.
        """
        for row, changes in enumerate(self.changes):
            quotes = dict(base.quotes)
            for curve, columns in self.quoted.by_curve.items():
                if curve in quotes and changes[columns].any():
                    tenors = (self.quoted.factors[column].tenor for column in columns.tolist())
                    by_tenor = dict(zip(tenors, changes[columns].tolist(), strict=True))
                    moved = {tenor: value + by_tenor.get(tenor, 0.0) for tenor, value in quotes[curve].values.items()}
                    quotes[curve] = quotes[curve]._replace(values=moved)
            facts = {"type": "bankruptcy", "date": iso(base.day)}
            names = self.defaults[row] if self.defaults else ()
            events = (Determination(name, CreditEvent.KIND, base.day, facts) for name in names)
            yield replace(base, quotes=quotes, determinations=(*base.determinations, *events))
