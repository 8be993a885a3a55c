"""A run-off's expected shares: those of a control whose value is known, plus what the paths add to it."""

from math import hypot

import numpy as np

from products.core.arrays import Floats
from valuation.families.amortisers.quadrature import Quadrature
from valuation.families.amortisers.run_off import RunOff, Shares, Simulated
from valuation.models.hull_white import HullWhitePaths
from valuation.models.paths import Paths


class Estimate:
    def __init__(self, run_off: RunOff, speed: float, paths: Paths, *, is_tree: bool) -> None:
        self._run_off, self._table = run_off, run_off.table.at_speed(speed)
        self._model = paths.model if isinstance(paths, HullWhitePaths) else None
        self._control = self._model and Quadrature(run_off, self._table, self._model)
        self.simulated: Simulated | None = None
        if not self._control or run_off.clean_up.any():
            self.simulated = Simulated(run_off, self._table, paths, is_tree=is_tree, is_controlled=bool(self._control))

    @property
    def shares(self) -> Shares:
        parts = (part.shares for part in (self._control, self.simulated) if part)
        return Shares(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))

    def sensitivities(self, worth: Shares) -> tuple[Floats, float]:
        """Of the value that is `worth` times the shares: its slope to each forward fixing, and its standard error."""
        slopes, error = self.simulated.sensitivities(worth) if self.simulated else (np.zeros(1), 0.0)
        if not (self._control and self._model):
            return slopes, error
        # The control has an error too, which a finer grid shows.
        finer = Quadrature(self._run_off, self._table, self._model, refinement=1.5)
        moved = np.concatenate(worth) @ (np.concatenate(finer.shares) - np.concatenate(self._control.shares))
        return slopes + self._control.slopes(worth), hypot(error, moved)
