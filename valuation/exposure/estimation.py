"""Estimating a book's risk factors, with their volatilities and correlations, from the history of its quotes.

Daily changes of the quotes are mapped to each observable through its derivatives. A term structure then gets its
principal components as factors, and anything else gets one. Drift is ignored.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from products.core.arrays import Days, Floats
from valuation.exposure.survey import Survey
from valuation.market.market import Market
from valuation.market.risk_factors import (
    BUSINESS_DAYS_IN_YEAR,
    BookNeeds,
    Loading,
    Observable,
    RiskFactorGroup,
    RiskFactorModel,
)
from valuation.market.simulated import RiskFactorKind
from valuation.numerics.dual import Dual
from valuation.portfolio.risk_factors import RISK_FACTOR_KINDS
from valuation.risk.market import QuoteMarket
from valuation.scenarios.moves import ScenarioQuotes
from valuation.scenarios.returns import principal_components, standardised

_NEGLIGIBLE = 1e-5  # of a curve's own moves


class _ComponentLimit(NamedTuple):
    """How many principal components a curve may have."""

    most: int
    share_of_variance: float  # that is enough


_OF_FIRST_CURVE = _ComponentLimit(6, 0.999)
_OF_OTHER_CURVE = _ComponentLimit(3, 0.95)


class _Sensitivity(NamedTuple):
    """How an observable moves with the quotes."""

    terms: Days
    slopes: Floats  # by term and quote


class _Group(NamedTuple):
    """Observables that share risk factors, by name."""

    kind: RiskFactorKind
    sensitivities: dict[str, _Sensitivity]


class _Estimate(NamedTuple):
    """One group's risk factors, as estimated."""

    scores: Floats  # by factor: its daily moves, scaled to a length of one. So a dot product is a correlation
    sizes: dict[str, Floats]  # for each observable, by factor and term


class RiskFactorEstimator:
    """What a book needs to move, in the groups that share risk factors."""

    def __init__(self, market: Market, surveys: Sequence[Survey], base: str) -> None:
        self._dual = QuoteMarket.over(market)
        self.quoted = ScenarioQuotes.of(market, sorted(market.snapshot.quotes))
        needs = _needs_of(market, surveys, base)
        self._groups = [
            _Group(kind, {name: self._sensitivity(observable) for name, observable in observables.items()})
            for kind in RISK_FACTOR_KINDS
            for observables in kind.observables(needs, market, self._dual)
        ]

    def _sensitivity(self, observable: Observable) -> _Sensitivity:
        numbers, matrix = cast(Dual, observable.values).gradient()
        columns = [self.quoted.columns[self._dual.factors.listed[number]] for number in numbers.tolist()]
        slopes = np.zeros((len(matrix), len(self.quoted.factors)))
        slopes[:, columns] = matrix / self.quoted.units[columns]
        terms = np.zeros(1, dtype=np.int64) if observable.terms is None else observable.terms
        return _Sensitivity(terms, slopes)

    def needs_history(self, given: Collection[str]) -> dict[str, set[str]]:
        """The quoted curves whose past must be known, by the name of each kind that has no given volatility."""
        needed: dict[str, set[str]] = {}
        for kind, sensitivities in self._groups:
            if kind.NAME in given:
                continue
            slopes = np.vstack([sensitivity.slopes for sensitivity in sensitivities.values()])
            curves = {self.quoted.factors[column].curve for column in np.flatnonzero(slopes.any(axis=0)).tolist()}
            needed.setdefault(kind.NAME, set()).update(filter(kind.needs_history_of, curves))
        return needed

    def model(self, returns: Floats, given: Mapping[str, float]) -> RiskFactorModel:
        """`returns` are by day and quote. A factor with a given volatility is independent of every other."""
        changes = self.quoted.first_order_changes(returns) * np.sqrt(BUSINESS_DAYS_IN_YEAR / max(len(returns), 1))
        groups: list[RiskFactorGroup] = []
        all_scores: list[Floats] = []
        for number, (kind, sensitivities) in enumerate(self._groups):
            scores, sizes = self._estimate(number, changes, given)
            if not any(size.any() for size in sizes.values()):
                continue
            first = groups[-1].factors.stop if groups else 0
            loadings = {name: Loading(sensitivities[name].terms, size) for name, size in sizes.items()}
            groups.append(RiskFactorGroup(kind.NAME, loadings, slice(first, first + len(scores)), kind.HAS_BRIDGE))
            all_scores.append(scores)
        stacked = np.vstack(all_scores) if all_scores else np.zeros((0, 0))
        return RiskFactorModel(groups, stacked @ stacked.T)

    def _estimate(self, number: int, changes: Floats, given: Mapping[str, float]) -> _Estimate:
        kind, sensitivities = self._groups[number]
        # Beyond the days of history, each group has two columns of its own, for factors that are independent.
        spare = 2 * len(self._groups)
        independent = np.eye(2, len(changes) + spare, len(changes) + 2 * number)
        if kind.NAME in given:
            scores = independent[:1]
            sizes = {name: np.full((1, len(own.terms)), given[kind.NAME]) for name, own in sensitivities.items()}
        else:
            moves = {name: changes @ own.slopes.T for name, own in sensitivities.items()}
            scores, sizes = _term_structure_factors(moves) if kind.IS_TERM_STRUCTURE else _one_factor(moves)
            scores = np.hstack([scores, np.zeros((len(scores), spare))])
        if kind.HAS_BRIDGE:
            scores = np.vstack([scores, independent[1], np.zeros_like(independent[1])])
            sizes = {name: np.vstack([size, [[0.0], [0.0]]]) for name, size in sizes.items()}
        return _Estimate(scores, sizes)


def is_simulated(series_quotes: str) -> bool:
    """Whether some kind of risk factor accounts for those quotes of a series."""
    return any(kind.covers(series_quotes) for kind in RISK_FACTOR_KINDS)


def _needs_of(market: Market, surveys: Sequence[Survey], base: str) -> BookNeeds:
    quotes = {name for survey in surveys for name in survey.quotes}
    read_together = [names for survey in surveys for names in survey.read_together]
    paired = {code for name in quotes for code in market.reference.currency_pair(name) or ()}
    currencies = sorted(paired.union(*(survey.currencies for survey in surveys)))
    return BookNeeds(quotes, read_together, paired, currencies, base)


def _component_scores(moves: Floats, limit: _ComponentLimit) -> Iterator[Floats]:
    """The daily moves of the main principal components, each scaled to a length of one."""
    components = principal_components(moves)
    enough = int((np.cumsum(components.shares) < limit.share_of_variance).sum()) + 1
    for loading in components.loadings[: min(enough, limit.most)]:
        score = moves @ loading
        yield score / np.linalg.norm(score)


def _term_structure_factors(moves: Mapping[str, Floats]) -> _Estimate:
    """Each curve adds the components of what the curves before it do not explain, so that a basis moves too."""
    days = len(next(iter(moves.values())))
    scores = np.zeros((0, days))
    for own in moves.values():
        unexplained = own - scores.T @ (scores @ own)
        if np.linalg.norm(unexplained) > _NEGLIGIBLE * np.linalg.norm(own):
            limit = _OF_OTHER_CURVE if len(scores) else _OF_FIRST_CURVE
            scores = np.vstack([scores, *_component_scores(unexplained, limit)])
    variances = np.max([((scores @ own) ** 2).mean(axis=1) for own in moves.values()], axis=0)
    scores = scores[np.argsort(-variances, kind="stable")]
    return _Estimate(scores, {name: scores @ own for name, own in moves.items()})


def _one_factor(moves: Mapping[str, Floats]) -> _Estimate:
    """It follows the mean of the group's standardised moves, and each member keeps its whole volatility."""
    common = standardised(np.hstack(list(moves.values()))).sum(axis=1)
    score = common / (np.linalg.norm(common) or 1.0)
    return _Estimate(score[None, :], {name: np.full((1, 1), np.linalg.norm(own)) for name, own in moves.items()})
