"""Finite differences: derivatives through a lattice or a simulation, which work on plain arrays."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol, cast

import numpy as np

from products.core.arrays import Floats
from valuation.numerics.dual import Dual, value_of
from valuation.numerics.sources import Gradient

_PARAMETER_STEP = 1e-8


class HasBumpSize(Protocol):
    """Whatever defines the risk factors, which in practice is a market."""

    TINY_MOVE: ClassVar[float]  # of a risk factor, in its own unit


def with_finite_differences(
    market: HasBumpSize, kernel: Callable[..., Floats], inputs: Sequence[Any], parameters: Sequence[Any] = ()
) -> Floats:
    """`kernel(*inputs, *parameters)`, carrying the derivatives of its arguments if they have any.

        d kernel / d factor = (kernel(arguments + h * d arguments / d factor) - kernel(arguments)) / h

    The kernel runs first on the arguments as they are, and then once for a tiny move of each risk factor. So it must
    be continuous, and give one column. No curve is rebuilt and no model refitted. A model's parameters are moved one
    by one where they are fewer than their factors, so a whole surface of vegas costs only a run for each parameter.
    """
    arguments = [*inputs, *parameters]
    values = [value_of(argument) for argument in arguments]
    result = kernel(*values)
    gradients = {at: argument.gradient() for at, argument in enumerate(arguments) if isinstance(argument, Dual)}
    if not gradients:
        return result
    factors = np.unique(np.concatenate([gradient.factors for gradient in gradients.values()]))
    matrix = np.zeros((len(result), len(factors)))

    def slope(moves: dict[int, Floats], step: float) -> Floats:
        moved = (value + moves[at] * step if at in moves else value for at, value in enumerate(values))
        change: Floats = (kernel(*moved) - result) / step
        return change

    moves_by_factor: dict[int, dict[int, Floats]] = {}
    for position, gradient in gradients.items():
        table = np.nan_to_num(gradient.matrix)
        columns = np.searchsorted(factors, gradient.factors)
        is_parameter = position >= len(inputs)
        if is_parameter and len(table) < len(gradient.factors):
            for row in np.flatnonzero(table.any(axis=1)).tolist():
                to_parameter = slope({position: np.arange(len(table)) == row}, _PARAMETER_STEP)
                matrix[:, columns] += np.outer(to_parameter, table[row])
            continue
        for own in np.flatnonzero(table.any(axis=0)).tolist():
            moves_by_factor.setdefault(int(columns[own]), {})[position] = table[:, own]
    for column, moves in moves_by_factor.items():
        matrix[:, column] += slope(moves, market.TINY_MOVE)
    return cast(Floats, Dual.of(result, Gradient(factors, matrix)))
