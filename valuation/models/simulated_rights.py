"""Exercise rights on simulated paths, one right at a time, by Longstaff-Schwartz regression."""

from collections.abc import Iterator

import numpy as np

from products.core.arrays import Floats
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.exercise_rights import ExerciseRights, RightValues
from valuation.models.monte_carlo.longstaff_schwartz import ExerciseOpportunity, exercised
from valuation.models.monte_carlo.paths import Paths
from valuation.models.registry import simulation_of


def _opportunities(paths: Paths, rights: ExerciseRights, amounts: Floats, own: range) -> Iterator[ExerciseOpportunity]:
    """One right's dates, last first.

    The regressors are what waiting for the next date gives up, and the later half of what is left.
    """
    end = np.searchsorted(rights.opportunity, own.stop)
    for opportunity in reversed(own):
        bonds = slice(np.searchsorted(rights.opportunity, opportunity), end)
        maturities, bond = np.unique(rights.maturity[bonds], return_inverse=True)
        brought_by = rights.opportunity[bonds]
        day = rights.day[opportunity]
        is_left = brought_by >= opportunity
        is_given_up = brought_by == opportunity
        is_in_later_half = 2 * brought_by >= opportunity + own.stop
        parts = [is_left, is_given_up, is_in_later_half]
        weights = np.array([np.bincount(bond, amounts[bonds] * part, len(maturities)) for part in parts])
        values = weights @ np.exp(paths.at(np.full(len(maturities), day)).log_bond(maturities))
        deflator = np.exp(paths.at(np.array([day])).log_deflator()[0])
        yield ExerciseOpportunity(values[0] * deflator, deflator, values[1:])


def simulated_values(market: Market, index: str, setting: ModelSetting, rights: ExerciseRights) -> RightValues:
    simulation = simulation_of(market, index, setting, int(rights.last_days().max()))
    bounds = np.searchsorted(rights.right, np.arange(rights.count + 1)).tolist()
    unmoved: dict[int, tuple[float, Floats]] = {}  # each right's standard error and probabilities, from the first run

    def kernel(paths: Paths, amounts: Floats) -> Floats:
        means = np.empty(rights.count)
        for right in range(rights.count):
            values, shares = exercised(_opportunities(paths, rights, amounts, range(*bounds[right : right + 2])))
            means[right] = paths.mean(values[None])[0]
            if right not in unmoved:
                unmoved[right] = paths.standard_error(values[None])[0], paths.mean(shares)
        return means

    values = simulation.run(market, kernel, rights.present_value)
    errors, probabilities = zip(*unmoved.values(), strict=True)
    return RightValues(values, simulation.description, np.array(errors), lambda: np.concatenate(probabilities))
