"""Array arithmetic on a table with a row for each day and a column for each tenor. NaN is a value that is absent."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from products.core.arrays import Bools, Days, Floats, Ints

WINDOW = 40  # the rows from which what is usual is taken
LEAST_HISTORY = 10  # with fewer, nothing is known to be usual
_USUAL_SHARE = 0.8


def previous_rows(values: Floats) -> Ints:
    """For each cell, the nearest row above it that has a value; -1 if none has."""
    rows = np.where(np.isnan(values), -1, np.arange(len(values))[:, None])
    previous = np.full(values.shape, -1)
    previous[1:] = np.maximum.accumulate(rows, axis=0)[:-1]
    return previous


def at_rows(values: Floats, rows: Ints) -> Floats:
    """Each column's values at those rows; NaN at -1."""
    return np.where(rows < 0, np.nan, values[rows, np.arange(values.shape[1])])


def before_in_row(values: Floats, of: Floats) -> Floats:
    """The value of `of` in the nearest column to the left in which `values` has one."""
    return at_rows(of.T, previous_rows(values.T)).T


def _two_to_the_left(values: Floats) -> tuple[Floats, Floats]:
    nearest = before_in_row(values, values)
    return nearest, before_in_row(values, nearest)


def neighbours(values: Floats) -> tuple[Floats, Floats, Bools]:
    """The lower and the higher of each cell's two neighbours in its row, and whether it is at an end.

    An end takes the two that are nearest. Both are NaN in a row of fewer than three values.
    """
    left, far_left = _two_to_the_left(values)
    right, far_right = (side[:, ::-1] for side in _two_to_the_left(values[:, ::-1]))
    one = np.where(np.isnan(left), far_right, left)
    other = np.where(np.isnan(right), far_left, right)
    return np.minimum(one, other), np.maximum(one, other), np.isnan(left) | np.isnan(right)


def row_medians(values: Floats) -> Floats:
    """As a column. NaN for an empty row."""
    ordered = np.sort(values, axis=1)
    counts = np.count_nonzero(~np.isnan(values), axis=1)[:, None]
    lower = np.take_along_axis(ordered, np.maximum(counts - 1, 0) // 2, axis=1)
    medians: Floats = (lower + np.take_along_axis(ordered, counts // 2, axis=1)) / 2
    return medians


def windows(values: Floats, days: Days, span: int) -> Floats:
    """For each cell, on a third axis, those of the rows before it that are at most `span` days older."""
    padded = np.concatenate([np.full((WINDOW, values.shape[1]), np.nan), values[:-1]])
    padded_days = np.concatenate([np.zeros(WINDOW, dtype=int), days[:-1]])
    is_recent = days[:, None] - sliding_window_view(padded_days, WINDOW) <= span
    return np.where(is_recent[:, None, :], sliding_window_view(padded, WINDOW, axis=0), np.nan)


def usual_sizes(values: Floats, days: Days, span: int) -> Floats:
    """The size that four in five of the recent earlier values were within, which a few outliers do not raise."""
    ordered = np.sort(windows(np.abs(values), days, span), axis=2)
    counts = np.count_nonzero(~np.isnan(ordered), axis=2)
    places = (_USUAL_SHARE * np.maximum(counts - 1, 0)).astype(int)
    sizes = np.take_along_axis(ordered, places[:, :, None], axis=2)[:, :, 0]
    return np.where(counts >= LEAST_HISTORY, sizes, np.nan)
