"""The value of exercise rights, under whichever model is chosen."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice, takewhile

import numpy as np

from products.core.arrays import Bools, Floats, sum_by
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.exercise_rights import ExerciseRights, RightValues
from valuation.models.hull_white import HullWhite
from valuation.models.hull_white_fit import hull_white
from valuation.models.hull_white_grid import MOST_EXPOSURE, Grid
from valuation.models.hull_white_options import european_rights
from valuation.models.simulated_rights import simulated_values
from valuation.models.steps import Steps
from valuation.models.tree_fit import TREES, described
from valuation.models.tree_rights import TreeRights
from valuation.numerics.dual import value_of
from valuation.numerics.finite_differences import differentiated

Engine = Callable[[ExerciseRights], RightValues]
_HULL_WHITE = "hull_white"
_TREE_CELLS_AT_ONCE = 2_000_000  # chances times steps


def _in_parts(rights: ExerciseRights, description: str, parts: Iterable[tuple[Bools, Engine]]) -> RightValues:
    """A right that is in no part is worth nothing. The last part that has any rights describes the model."""
    values, errors, finders = np.zeros(rights.count), None, []
    for is_in, engine in parts:
        if is_in.any():
            found, rows = engine(rights.only(is_in)), np.flatnonzero(is_in)
            values, description = values + sum_by(rows, found.values, rights.count), found.description
            finders.append((is_in[rights.right], found.find_probabilities))
            if found.standard_errors is not None:
                errors = sum_by(rows, found.standard_errors, rights.count)

    def probabilities() -> Floats:
        of_chances = np.zeros(len(rights.day))
        for chances, find in finders:
            of_chances[chances] = find()
        return of_chances

    return RightValues(values, description, errors, probabilities)


def _closed_form(model: HullWhite, rights: ExerciseRights) -> RightValues:
    values, probabilities = european_rights(model, rights)
    return RightValues(values, _HULL_WHITE, None, lambda: probabilities)


def _on_grid(market: Market, model: HullWhite, rights: ExerciseRights) -> RightValues:
    grid, plain = Grid(rights), model.with_parameters(value_of(model.mean_reversion), value_of(model.sigmas))
    if grid.is_too_wide(plain):
        market.lacks(
            "bad_quote",
            f"under Hull-White a bond's log price would have a deviation above {MOST_EXPOSURE} by an exercise date, "
            "which is beyond the lattice. Check the volatility and mean reversion, then run eod again.",
        )

    def kernel(amounts: Floats, *parameters: Floats) -> Floats:
        return grid.values(model.with_parameters(*parameters), amounts)

    values = differentiated(market, kernel, [rights.present_value], [model.mean_reversion, model.sigmas])
    return RightValues(values, _HULL_WHITE, None, partial(grid.probabilities, plain, value_of(rights.present_value)))


def _under(market: Market, model: HullWhite, rights: ExerciseRights) -> RightValues:
    is_european = np.bincount(rights.right, minlength=rights.count) == 1
    parts = (is_european, partial(_closed_form, model)), (~is_european, partial(_on_grid, market, model))
    return _in_parts(rights, _HULL_WHITE, parts)


def _hull_white_values(market: Market, index: str, setting: ModelSetting, rights: ExerciseRights) -> RightValues:
    return _under(market, hull_white(market, index), rights)


def _tree_values(market: Market, index: str, setting: ModelSetting, rights: ExerciseRights) -> RightValues:
    last_days = rights.last_days()
    steps, parameters, grow = TREES[setting.model](market, index, setting, int(last_days.max()))
    tree = list(takewhile(lambda column: np.isfinite(column.discounts).all(), grow(*map(value_of, parameters))))

    def rolled_back(lot: ExerciseRights) -> RightValues:
        own = Steps.reaching(market.day, setting.steps, int(lot.last_days().max()))
        on_tree = TreeRights(own, lot)

        def kernel(amounts: Floats, *plain: Floats) -> Floats:
            return on_tree.values(list(islice(grow(*plain), own.number)), amounts)

        values = differentiated(market, kernel, [lot.present_value], parameters)
        probabilities = partial(on_tree.probabilities, tree[: own.number], value_of(lot.present_value))
        return RightValues(values, described(setting), None, probabilities)

    def unknown(lot: ExerciseRights) -> RightValues:
        return RightValues(np.full(lot.count, np.nan), described(setting), None, partial(np.full, len(lot.day), np.nan))

    is_reached = steps.position(last_days) <= len(tree)
    lot = np.cumsum(np.bincount(rights.right)) * len(tree) // _TREE_CELLS_AT_ONCE
    lots = [(is_reached & (lot == number), rolled_back) for number in np.unique(lot)]
    return _in_parts(rights, described(setting), [(~is_reached, unknown), *lots])


ENGINES: dict[str, Callable[[Market, str, ModelSetting, ExerciseRights], RightValues]] = {
    _HULL_WHITE: _hull_white_values,
    "hull_white_tree": _tree_values,
    "black_derman_toy": _tree_values,
    "market_model": simulated_values,
}


def bermudan_values(market: Market, index: str, setting: ModelSetting, rights: ExerciseRights) -> RightValues:
    """A right with no chance after the market's day needs no model. One that lacks data is NaN."""
    has_chance = np.bincount(rights.right, minlength=rights.count) > 0
    can_wait = np.bincount(rights.right[rights.day > market.day], minlength=rights.count) > 0
    certainty = HullWhite(market.day, np.zeros(1), np.zeros(1), np.zeros(0, dtype=np.int64))

    def at_once(due: ExerciseRights) -> RightValues:
        return _under(market, certainty, due)._replace(description=setting.model)

    parts = (has_chance & ~can_wait, at_once), (can_wait, partial(ENGINES[setting.model], market, index, setting))
    return _in_parts(rights, setting.model, parts)
