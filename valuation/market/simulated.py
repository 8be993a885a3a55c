"""A simulated market: that of a later day, once risk factors have moved it from where today's forwards put it.

It is simulated under the forward measure of that day, in base currency. So on average each bond and FX rate is at its
forward price. What the factors do to each kind of underlying is declared by a `RiskFactorKind`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import ClassVar

import numpy as np

from marketdata.quotes.rates import SPOT
from marketdata.snapshot import Quotes
from products.core.arrays import Days, Floats
from valuation.market.curve import Curve, MissingCurve
from valuation.market.fx import forward_rates, spot_day, spot_rate
from valuation.market.market import Market
from valuation.market.risk_factors import BookNeeds, Observable, RiskFactorGroup, RiskFactorModel
from valuation.market.rolling import rolled_forward
from valuation.numerics.option_formulas import DAYS_IN_YEAR

Shift = Callable[[Days], Floats]  # what is added to a log discount factor, for each number of days ahead


class RiskFactorKind(ABC):
    """How one kind of underlying is simulated. Register it in `valuation/portfolio/risk_factors.py`.

    `observables` says what moves, and its volatilities and correlations are then estimated from the history of the
    quotes. The other hooks put a state of the factors into a market. Whatever no kind moves stays at its forward.
    """

    NAME: ClassVar[str]  # a volatility that is given under this name is used in place of history
    IS_TERM_STRUCTURE: ClassVar[bool] = False  # it moves by principal components, and not by one factor
    HAS_BRIDGE: ClassVar[bool] = False  # its fixings on the way lie on a Brownian bridge: see `BRIDGE`

    @abstractmethod
    def observables(self, needs: BookNeeds, market: Market, dual: Market) -> Iterable[dict[str, Observable]]:
        """For each group that shares factors: what they move, by name. `dual` is `market` with derivatives."""

    def needs_history_of(self, curve: str) -> bool:
        """Whether the past of a quoted curve that its observables depend on must be known."""
        return True

    def covers(self, curve: str) -> bool:
        """Whether it accounts for these quotes of a series. A report warns of those that no kind does."""
        return False

    def quotes(self, simulated: "SimulatedMarket") -> Mapping[str, Quotes]:
        """The quotes that it moves, by curve."""
        return {}

    def given_curves(self, simulated: "SimulatedMarket") -> Mapping[str, Curve]:
        """Curves that stand in for what pricers would work out from quotes."""
        return {}

    def curve(self, simulated: "SimulatedMarket", market: Market, name: str) -> Curve | None:
        """A fitted curve that `market` asks for. None if it is not of this kind."""
        return None

    def fixings(self, simulated: "SimulatedMarket", name: str, forwards: Floats) -> Floats | None:
        """A copy of `forwards`, with the fixings on the way moved. None if they are not of this kind."""
        return None


class MarketSimulation:
    """Today's market and the model of how it moves: what the simulated markets of all days and states share."""

    def __init__(self, today: Market, model: RiskFactorModel, base: str, kinds: Sequence[RiskFactorKind]) -> None:
        self.today = today
        self.model = model
        self.base = base
        self.kinds = kinds
        self.group_of = {name: group for group in model.groups for name in group.loadings}
        with_spot = (name for name, quotes in today.snapshot.quotes.items() if SPOT in quotes.values)
        self.pairs = {name: pair for name in with_spot if (pair := today.reference.currency_pair(name))}
        self.rolled = cache(self._rolled)

    def centre(self, day: int) -> "SimulatedMarket":
        """The state in which no factor has moved."""
        return SimulatedMarket(self, day, np.zeros(self.model.factor_count))

    def _rolled(self, day: int) -> Market:
        """A later day's market, with the FX rates and fixings that today's forwards imply."""
        rolled = rolled_forward(self.today, day)
        quotes = {name: todays._replace(day=day) for name, todays in self.today.snapshot.quotes.items()}
        for name, pair in self.pairs.items():
            quotes[name] = Quotes(day, {SPOT: self._forward_rate(*pair, spot_day(rolled, *pair))})
        return rolled.with_data(quotes=quotes)

    def _forward_rate(self, first: str, second: str, day: int) -> float:
        """A forward FX rate. With no basis it follows the currencies' own curves, and with none of those it is spot."""
        today = self.today
        days = np.array([day])
        rate = forward_rates(today, first, second, days)[0]
        if np.isfinite(rate):
            return float(rate)
        drift = today.discount_curve(first).log_discount(days) - today.discount_curve(second).log_discount(days)
        return float(spot_rate(today, first, second) * np.exp(np.nan_to_num(drift[0])))

    def moved_by(self, quotes: set[str]) -> list[RiskFactorGroup]:
        """The groups that move those curves and currency pairs."""
        names = quotes.union(*(self.pairs.get(name, ()) for name in quotes))
        return [group for group in self.model.groups if not names.isdisjoint(group.loadings)]

    def growth(self, name: str, states: Floats, years: float) -> Floats:
        """A lognormal level over its forward, exp(sigma W - sigma^2 t / 2), for states by factor and path."""
        group = self.group_of.get(name)
        if group is None:
            return np.ones(states.shape[1])
        volatility = group.loadings[name].sizes[0, 0]
        growth: Floats = np.exp(volatility * states[group.factors.start] - volatility**2 * years / 2)
        return growth


class SimulatedMarket:
    """One state of the market on one day. `market` is what pricers are handed."""

    def __init__(self, simulation: MarketSimulation, day: int, state: Floats) -> None:
        self.simulation = simulation
        self.today = simulation.today
        self.day = day
        self.state = state  # of each factor: a Brownian motion, whose variance is `years`
        self.years = (day - self.today.day) / DAYS_IN_YEAR

    @property
    def days_on_the_way(self) -> Days:
        """After today, and through its own day."""
        return np.arange(self.today.day + 1, self.day + 1)

    def share_of_the_way(self, days: Days) -> Floats:
        """On the way, the factors are taken to have come in a straight line."""
        share: Floats = (days - self.today.day) / (self.day - self.today.day)
        return share

    def growth(self, name: str) -> float:
        """A lognormal level, such as an FX or hazard rate, over its forward."""
        return float(self.simulation.growth(name, self.state[:, None], self.years)[0])

    def forward_curve(self, name: str, scale: float = 1.0, shift: Shift | None = None) -> Curve:
        """Today's curve from this day on, with its log discount factors scaled and then shifted."""
        curve = self.today.curve(name)
        return curve if isinstance(curve, MissingCurve) else _ForwardCurve(curve, self.day, scale, shift)

    @cached_property
    def market(self) -> Market:
        rolled = self.simulation.rolled(self.day)
        quotes = dict(rolled.snapshot.quotes)
        curves: dict[str, Curve] = {}
        for kind in self.simulation.kinds:
            quotes |= kind.quotes(self)
            curves |= kind.given_curves(self)
        return replace(
            rolled,
            snapshot=replace(rolled.snapshot, quotes=quotes, fixings=cache(self._fixings)),
            build_curve=self._curve,
            history=self._earlier,
            curves=curves,
            cache={},
            traces=[],
        )

    @cached_property
    def without_paid(self) -> Market:
        """The same market, which gives no value to what has been paid by its day."""
        return _WithoutPaid(**{field.name: getattr(self.market, field.name) for field in fields(Market)})

    def _curve(self, market: Market, name: str) -> Curve:
        for kind in self.simulation.kinds:
            if (curve := kind.curve(self, market, name)) is not None:
                return curve
        market.quotes(name)  # for the trace, which tells what a value depends on
        return self.forward_curve(name)

    def _fixings(self, name: str) -> Floats:
        forwards = self.simulation.rolled(self.day).snapshot.fixings(name)
        for kind in self.simulation.kinds:
            if (moved := kind.fixings(self, name, forwards)) is not None:
                return moved
        return forwards

    def _earlier(self, day: int) -> Market:
        if day <= self.today.day:
            return self.today.on(day)
        share = self.share_of_the_way(np.array([day]))[0]
        return SimulatedMarket(self.simulation, day, self.state * share).market


class _ForwardCurve(Curve):
    """A curve as seen from a later day: P(day, T) = P(T) / P(day), then scaled and shifted in logs."""

    def __init__(self, curve: Curve, day: int, scale: float, shift: Shift | None) -> None:
        self._curve = curve
        self._day = day
        self._scale = scale
        self._shift = shift
        self._start = curve.log_discount(np.array([day]))[0]

    @property
    def knots(self) -> Days | None:
        """Today's: a shift is too smooth to need a finer grid for integrating over default times."""
        return self._curve.knots

    def _interpolate(self, days: Days) -> Floats:
        logs: Floats = (self._curve.log_discount(days) - self._start) * self._scale
        return logs if self._shift is None else logs + self._shift(days - self._day)


class _UnpaidCurve(Curve):
    """Its discount factors are nothing through `day`. Its forward rates are the curve's own."""

    def __init__(self, curve: Curve, day: int) -> None:
        self._curve = curve
        self._day = day

    def _interpolate(self, days: Days) -> Floats:
        return self._curve.log_discount(days)

    def log_discount(self, days: Days) -> Floats:
        return self._curve.log_discount(days)

    def discount(self, days: Days) -> Floats:
        return np.where(days > self._day, self._curve.discount(days), 0.0)


@dataclass(frozen=True, eq=False)
class _WithoutPaid(Market):
    """Gives no value to what has been paid, so that legs collapsed today can be valued on any later day."""

    def discount_curve(self, currency: str, collateral: str | None = None) -> Curve:
        return _UnpaidCurve(super().discount_curve(currency, collateral), self.day)
