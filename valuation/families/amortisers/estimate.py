"""A run-off's expected notionals: a control variate that is valued by quadrature, plus what the paths add to it."""

from math import hypot

import numpy as np

from products.core.arrays import Floats
from valuation.families.amortisers.quadrature import Quadrature
from valuation.families.amortisers.run_off import NotionalShares, RunOff, SimulatedRunOff
from valuation.models.hull_white.model import HullWhitePaths
from valuation.models.monte_carlo.paths import Paths


class RunOffEstimate:
    """One run-off's expected notionals, at one speed and under one model.

    Under Hull-White the swap with no clean-up is the control, so only a swap with one needs paths.
    Under any other model, the paths give everything.
    """

    def __init__(self, run_off: RunOff, speed: float, paths: Paths, *, is_tree: bool) -> None:
        self._run_off = run_off
        self._table = run_off.table.at_speed(speed)
        self._model = paths.model if isinstance(paths, HullWhitePaths) else None
        self._control = Quadrature(run_off, self._table, self._model) if self._model else None
        is_controlled = self._control is not None
        self.simulated: SimulatedRunOff | None = None
        if not is_controlled or run_off.clean_up.any():
            self.simulated = SimulatedRunOff(run_off, self._table, paths, is_tree=is_tree, is_controlled=is_controlled)

    @property
    def shares(self) -> NotionalShares:
        parts = [part.shares for part in (self._control, self.simulated) if part]
        return NotionalShares(
            np.sum([part.of_payments for part in parts], axis=0), np.sum([part.of_rates for part in parts], axis=0)
        )

    def sensitivities(self, share_values: NotionalShares) -> tuple[Floats, float]:
        """The slope to each forward fixing, and the standard error, of the PV: `share_values` times the shares."""
        slopes = np.zeros(1)
        path_error = 0.0
        if self.simulated:
            slopes, path_error = self.simulated.sensitivities(share_values)
        if not (self._control and self._model):
            return slopes, path_error
        # The control has an error too, which a finer grid shows.
        finer = Quadrature(self._run_off, self._table, self._model, refinement=1.5)
        change = np.concatenate(finer.shares) - np.concatenate(self._control.shares)
        grid_error = np.concatenate(share_values) @ change
        return slopes + self._control.slopes(share_values), hypot(path_error, grid_error)
