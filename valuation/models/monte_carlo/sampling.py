"""Quasi-random normal numbers that are the same for every trade, on every day and on every machine.

Time is cut into steps from the valuation day. A Brownian bridge builds the steps coarsest first, so that the Sobol
numbers decide each path's overall shape. The finer detail is a Latin hypercube. Both are seeded by a hash, since a
library's generator may change between its releases. See Glasserman, *Monte Carlo Methods in Financial Engineering*.
"""

from functools import cache, lru_cache
from hashlib import shake_128
from math import ceil

import numpy as np

from products.core.arrays import Floats, Ints

STEP_DAYS = 16
BATCHES = 8  # each a balanced sample by itself, so their spread gives a standard error
_SEGMENT = 256  # steps that are bridged together
_SEGMENTS = 11  # enough for the whole range of dates
_SOBOL_DIMENSIONS = 128
_BITS = 30


def _hashed(key: str, count: int) -> Ints:
    return np.frombuffer(shake_128(key.encode()).digest(4 * count), dtype="<u4").astype(np.int64) >> (32 - _BITS)


def _normals(uniforms: Floats) -> Floats:
    from scipy.special import ndtri

    normals: Floats = ndtri(uniforms)
    return normals


def shuffled(key: str, count: int) -> Ints:
    """A permutation that depends only on the key."""
    return np.argsort(_hashed(key, count), kind="stable")


def stratified_normals(key: str, rows: int, paths: int) -> Floats:
    """A Latin hypercube. Its rows are independent of each other and of every other key's. More rows keep the first."""
    size = paths // BATCHES
    order, jitter = (_hashed(f"{key} {use}", rows * paths).reshape(rows, BATCHES, size) for use in ("order", "jitter"))
    strata = np.argsort(order * size + np.arange(size), axis=2)
    return _normals((strata + (jitter + 0.5) / 2**_BITS) / size).reshape(rows, paths)


@lru_cache(maxsize=2)
def _sobol_normals(paths: int) -> Floats:
    """Sobol normals by dimension and path, randomised by a digital shift."""
    from scipy.stats.qmc import Sobol

    points = Sobol(_SOBOL_DIMENSIONS, scramble=False, bits=_BITS).random_base2(paths.bit_length() - 1).T
    shifted = (points * 2**_BITS).astype(np.int64) ^ _hashed("sobol", _SOBOL_DIMENSIONS)[:, None]
    return _normals((shifted + 0.5) / 2**_BITS)


@cache
def _ranks() -> Ints:
    """The rank of each step's end as a point of the bridge: the wider and the earlier, the more it matters."""
    ends = np.arange(1, _SEGMENTS * _SEGMENT + 1)
    reach = np.minimum(ends & -ends, _SEGMENT)  # the largest power of two that divides each
    ranks: Ints = np.argsort(np.argsort(-reach / (1 + (ends - reach / 2) / 64), kind="stable"))
    return ranks


@lru_cache(maxsize=12)
def _segment(segment: int, paths: int, factor: int, factors: int) -> Floats:
    """One segment's increments of a Brownian motion, by step and path."""
    normals = stratified_normals(f"bridge {segment} {factor}", _SEGMENT, paths)
    dimension = _ranks()[segment * _SEGMENT :][:_SEGMENT] * factors + factor
    normals[dimension < _SOBOL_DIMENSIONS] = _sobol_normals(paths)[dimension[dimension < _SOBOL_DIMENSIONS]]
    motion = np.zeros((_SEGMENT + 1, paths))
    motion[-1] = normals[-1] * np.sqrt(_SEGMENT)
    reach = _SEGMENT // 2
    while reach:
        points = np.arange(reach, _SEGMENT, 2 * reach)
        midpoints = (motion[points - reach] + motion[points + reach]) / 2
        motion[points] = midpoints + normals[points - 1] * np.sqrt(reach / 2)
        reach //= 2
    return np.diff(motion, axis=0)


@lru_cache(maxsize=12)
def _within_segment(segment: int, paths: int, factor: int) -> Floats:
    return stratified_normals(f"within {segment} {factor}", _SEGMENT, paths)


def step_normals(steps: int, paths: int, factor: int = 0, factors: int = 1) -> Floats:
    """Standard normals, by step and path, for one of several independent factors. More steps keep the first."""
    segments = [_segment(segment, paths, factor, factors) for segment in range(ceil(steps / _SEGMENT))]
    return np.concatenate(segments)[:steps]


def within_step_normals(steps: int, paths: int, factor: int = 0) -> Floats:
    """Standard normals by step and path, for bridging to a day inside each step."""
    segments = [_within_segment(segment, paths, factor) for segment in range(ceil(steps / _SEGMENT))]
    return np.concatenate(segments)[:steps]


def standard_error(samples: Floats) -> Floats:
    """The standard error of each row's mean. It errs high, since Sobol batches make up for each other's faults."""
    means = samples.reshape(len(samples), BATCHES, -1).mean(axis=2)
    errors: Floats = means.std(axis=1, ddof=1) / np.sqrt(BATCHES)
    return errors
