"""Derivatives through a lattice or a simulation, which work on plain arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from products.core.arrays import Floats
from valuation.market.market import Market
from valuation.numerics.dual import Dual, value_of
from valuation.numerics.sources import Gradient

_PARAMETER_STEP = 1e-8


def differentiated(
    market: Market, kernel: Callable[..., Floats], inputs: Sequence[Any], parameters: Sequence[Any] = ()
) -> Floats:
    """`kernel(*inputs, *parameters)`, carrying the derivatives of its arguments if they have any.

    The kernel runs first on the arguments as they are, and then once for a tiny move of each risk factor. So it must
    be continuous, and give one column. No curve is rebuilt and no model refitted. A model's parameters are moved one
    by one where they are fewer than their factors, so a whole surface of vegas costs only a run for each parameter.
    """
    arguments = [*inputs, *parameters]
    values = [value_of(argument) for argument in arguments]
    result = kernel(*values)
    gradients = {position: found.gradient() for position, found in enumerate(arguments) if isinstance(found, Dual)}
    if not gradients:
        return result
    factors = np.unique(np.concatenate([gradient.factors for gradient in gradients.values()]))
    matrix = np.zeros((len(result), len(factors)))

    def slope(moves: dict[int, Floats], step: float) -> Floats:
        moved = (value + moves[at] * step if at in moves else value for at, value in enumerate(values))
        change: Floats = (kernel(*moved) - result) / step
        return change

    moves_by_factor: dict[int, dict[int, Floats]] = {}
    for position, (own_factors, table) in gradients.items():
        table, columns = np.nan_to_num(table), np.searchsorted(factors, own_factors)
        if position >= len(inputs) and len(table) < len(own_factors):
            for row in np.flatnonzero(table.any(axis=1)).tolist():
                to_parameter = slope({position: np.arange(len(table)) == row}, _PARAMETER_STEP)
                matrix[:, columns] += np.outer(to_parameter, table[row])
            continue
        for own in np.flatnonzero(table.any(axis=0)).tolist():
            moves_by_factor.setdefault(int(columns[own]), {})[position] = table[:, own]
    for column, moves in moves_by_factor.items():
        matrix[:, column] += slope(moves, market.TINY_MOVE)
    carried: Any = Dual.of(result, Gradient(factors, matrix))
    return carried  # type: ignore[no-any-return]
