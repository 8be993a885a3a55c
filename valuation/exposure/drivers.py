"""The random walks that move the market: those of rate and inflation curves, FX rates and credit names."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal, NamedTuple

import numpy as np

from marketdata.quotes.credit import entity_of
from marketdata.quotes.inflation import INFLATION
from products.core.arrays import Days, Floats
from products.core.dates.tenor import is_tenor, parse_tenor
from products.reference.catalogue import VEHICLE_CURRENCY
from valuation.exposure.survey import Survey
from valuation.families.credit.curve_names import survival_curve_name
from valuation.market.curve import NodeCurve
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.numerics.dual import Dual
from valuation.risk.market import QuoteMarket
from valuation.scenarios.moves import Quoted
from valuation.scenarios.returns import principal_components, standardised
from valuation.volatility.interpolation import column_of, tenor_years

Kind = Literal["rate", "fx", "spread"]
DAYS_IN_YEAR, BUSINESS_DAYS_IN_YEAR = 365, 252
LARGEST_BASKET = 8  # more names than this in one trade move as one
_OF_FIRST_CURVE, _OF_OTHER_CURVE = (6, 0.999), (3, 0.95)  # the most components, and the share of variance wanted
_SPREAD_YEARS = 5
# An FX rate's own walk is followed by two that move only its fixings on the way. The first takes them off the straight
# line, as a Brownian bridge does. The second is at nothing, until it holds them still while the rate steps back.
BRIDGE, HELD_BACK = 1, 2
_NEGLIGIBLE = 1e-5  # of a curve's own moves


class Loading(NamedTuple):
    """What a year's standard deviation of each walk does to a zero rate, a log FX rate or a log hazard rate."""

    terms: Days  # days ahead; only a rate curve has more than one
    sizes: Floats  # by walk and term


@dataclass(frozen=True)
class Driver:
    kind: Kind
    loadings: Mapping[str, Loading]  # by curve, or for FX by currency
    walks: slice  # among those of all drivers. Its own are independent of each other, and the largest is first

    @property
    def sizes(self) -> Floats:
        found: Floats = np.max([np.sqrt((one.sizes**2).mean(axis=1)) for one in self.loadings.values()], axis=0)
        return found


class Drivers(NamedTuple):
    listed: list[Driver]
    correlations: Floats  # of all walks


class _Measure(NamedTuple):
    """Something that moves, with its slope to each quote."""

    terms: Days
    slopes: Floats  # by term and quote


def _rate_currency(name: str, market: Market) -> str | None:
    if market.reference.has("indices", name):
        return market.reference.index(name).currency
    return name[:3] if name.endswith(f"-{VEHICLE_CURRENCY}-BASIS") else None


class Movers:
    """What a book needs to move, in the groups that share walks."""

    def __init__(self, market: Market, surveys: Sequence[Survey], base: str) -> None:
        self._dual, self.quoted = QuoteMarket.over(market), Quoted.of(market, sorted(market.snapshot.quotes))
        self._groups: list[tuple[Kind, dict[str, _Measure]]] = []
        read = {name for found in surveys for name in found.quotes}
        paired = {code for name in read for code in market.reference.currency_pair(name) or ()}
        currencies = sorted(paired.union(*(found.currencies for found in surveys)))
        self._add_rates(market, read | {f"{code}-{VEHICLE_CURRENCY}-BASIS" for code in paired - {VEHICLE_CURRENCY}})
        for name in sorted(name for name in read if name.startswith(INFLATION)):
            self._add_inflation(name)
        for code in currencies:
            if isinstance(rate := spot_rate(self._dual, code, base), Dual):
                self._groups.append(("fx", {code: self._measure(rate / spot_rate(market, code, base))}))
        for names in _credit_groups([basket for found in surveys for basket in found.baskets]):
            if measures := {name: found for name in names if (found := self._hazard(market, name, currencies))}:
                self._groups.append(("spread", measures))

    def _measure(self, values: Any, terms: Days | None = None) -> _Measure:
        numbers, matrix = values.gradient()
        columns = [self.quoted.columns[self._dual.factors.listed[number]] for number in numbers.tolist()]
        slopes = np.zeros((len(matrix), len(self.quoted.factors)))
        slopes[:, columns] = matrix / self.quoted.units[columns]
        return _Measure(np.zeros(1, dtype=np.int64) if terms is None else terms, slopes)

    def _add_rates(self, market: Market, names: Collection[str]) -> None:
        by_currency: dict[str, dict[str, _Measure]] = {}
        owners = {name: code for name in names if (code := _rate_currency(name, market))}
        for name in sorted(owners, key=lambda one: (one != market.reference.currency(owners[one]).discount_curve, one)):
            if isinstance(curve := market.curve(name), NodeCurve):
                terms = curve.node_days - market.day
                zero_rates = self._dual.curve(name).log_discount(curve.node_days) * (-DAYS_IN_YEAR / terms)
                by_currency.setdefault(owners[name], {})[name] = self._measure(zero_rates, terms)
        self._groups += [("rate", measures) for _, measures in sorted(by_currency.items())]

    def _add_inflation(self, name: str) -> None:
        """Its zero-coupon rates walk as interest rates do."""
        quotes = self._dual.quotes(name)
        if tenors := sorted(filter(is_tenor, quotes), key=tenor_years):
            terms = np.array([round(parse_tenor(tenor).typical_days) for tenor in tenors])
            rates = np.log1p(column_of([quotes[tenor] for tenor in tenors]))
            self._groups.append(("rate", {name: self._measure(rates, terms)}))

    def _hazard(self, market: Market, quoted: str, currencies: Sequence[str]) -> _Measure | None:
        day = np.array([market.day + _SPREAD_YEARS * DAYS_IN_YEAR])
        for name in (survival_curve_name(quoted, code) for code in currencies):
            if isinstance(curve := market.curve(name), NodeCurve):
                day = np.minimum(day, curve.node_days[-1])
                level = curve.log_discount(day)
                return self._measure(self._dual.curve(name).log_discount(day) / level) if level[0] < 0 else None
        return None

    def needs_history(self, given: Collection[Kind]) -> dict[Kind, set[str]]:
        """The quoted curves whose past must be known, for each kind that has no given volatility."""
        needed: dict[Kind, set[str]] = {}
        for kind, measures in self._groups:
            columns = np.flatnonzero(np.vstack([measure.slopes for measure in measures.values()]).any(axis=0))
            if kind not in given:
                curves = {self.quoted.factors[column].curve for column in columns.tolist()}
                needed.setdefault(kind, set()).update(filter(entity_of, curves) if kind == "spread" else curves)
        return needed

    def drivers(self, returns: Floats, given: Mapping[Kind, float]) -> Drivers:
        """`returns` are by day and quote. A walk with a given volatility is independent of every other."""
        changes = self.quoted.first_order_changes(returns) * np.sqrt(BUSINESS_DAYS_IN_YEAR / max(len(returns), 1))
        found: list[tuple[Kind, dict[str, Loading], Floats]] = []
        spare = 2 * len(self._groups)  # sources that are independent of history
        for number, (kind, measures) in enumerate(self._groups):
            own = np.eye(2, len(returns) + spare, len(returns) + 2 * number)
            if kind in given:
                sizes = {name: np.full((1, len(measure.terms)), given[kind]) for name, measure in measures.items()}
                sources = own[:1]
            else:
                moves = {name: changes @ measure.slopes.T for name, measure in measures.items()}
                scores, sizes = _FROM_HISTORY[kind](moves)
                sources = np.hstack([scores, np.zeros((len(scores), spare))])
            if kind == "fx":
                sources = np.vstack([sources, own[1], np.zeros_like(own[1])])
                sizes = {name: np.vstack([size, [[0.0], [0.0]]]) for name, size in sizes.items()}
            if any(size.any() for size in sizes.values()):
                found.append((kind, {name: Loading(measures[name].terms, sizes[name]) for name in sizes}, sources))
        starts = list(accumulate((len(sources) for *_, sources in found), initial=0))
        listed = [Driver(kind, loadings, slice(*starts[at : at + 2])) for at, (kind, loadings, _) in enumerate(found)]
        everything = np.vstack([sources for *_, sources in found] or [np.zeros((0, 0))])
        return Drivers(listed, everything @ everything.T)


def _credit_groups(baskets: Sequence[frozenset[str]]) -> list[list[str]]:
    large: list[frozenset[str]] = []
    for basket in (basket for basket in baskets if len(basket) > LARGEST_BASKET):
        large = [*(one for one in large if not one & basket), basket.union(*(one for one in large if one & basket))]
    alone = frozenset[str]().union(*baskets).difference(*large)
    return sorted([*([name] for name in alone), *map(sorted, large)])


def _scores(moves: Floats, most: int, share: float) -> Iterator[Floats]:
    """The daily moves of the main components, each scaled to a length of one."""
    components = principal_components(moves)
    count = min(int((np.cumsum(components.shares) < share).sum()) + 1, most)
    for loading in components.loadings[:count]:
        yield (score := moves @ loading) / np.linalg.norm(score)


def _rate_walks(moves: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """Each curve adds the components of what the curves before it do not explain, so that a basis moves too."""
    scores = np.zeros((0, len(next(iter(moves.values())))))
    for own in moves.values():
        rest = own - scores.T @ (scores @ own)
        if np.linalg.norm(rest) > _NEGLIGIBLE * np.linalg.norm(own):
            scores = np.vstack([scores, *_scores(rest, *(_OF_OTHER_CURVE if len(scores) else _OF_FIRST_CURVE))])
    sizes = np.max([((scores @ own) ** 2).mean(axis=1) for own in moves.values()], axis=0)
    scores = scores[np.argsort(-sizes, kind="stable")]
    return scores, {name: scores @ own for name, own in moves.items()}


def _one_walk(moves: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """Each keeps its whole volatility."""
    common = standardised(np.hstack(list(moves.values()))).sum(axis=1)
    score = common / (np.linalg.norm(common) or 1.0)
    return score[None, :], {name: np.full((1, 1), np.linalg.norm(own)) for name, own in moves.items()}


_FROM_HISTORY: dict[Kind, Callable[[Mapping[str, Floats]], tuple[Floats, dict[str, Floats]]]] = {
    "rate": _rate_walks,
    "fx": _one_walk,
    "spread": _one_walk,
}
