"""Moves that a load mentions whatever is usual, though they may be too plausible for the queue."""

import numpy as np

from operations.market_checks.outliers import MONTHLY, Fault, Findings, Strip, is_other_unit, moves
from operations.market_checks.statistics import at_rows, previous_rows

_DAYS_COMPARED = 14


def find_large_moves(strip: Strip) -> Findings:
    """Each value is compared with the one before it, even a suspect one, and no limit widens."""
    values, tolerance = strip.values, strip.tolerance
    previous = previous_rows(values)
    if strip.pace is not MONTHLY and not tolerance.never_rises:
        previous = np.where(strip.days[:, None] - strip.days[previous] <= _DAYS_COMPARED, previous, -1)
    before = at_rows(values, previous)
    is_large = np.abs(moves(values, before, tolerance)) > min(tolerance.move, tolerance.noted_move) * (1 + 1e-9)
    if tolerance.notes_doubling:
        is_large |= np.abs(values - before) > np.minimum(np.abs(values), np.abs(before))
    if tolerance.never_rises:
        is_large |= values > before
    is_unit = is_other_unit(values, before, tolerance.unit_ratio, tolerance.unit_gap)
    return Findings(np.where(is_unit, int(Fault.UNIT), is_large * int(Fault.MOVE)), previous, before)
