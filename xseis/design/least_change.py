"""The least weighted change to a record that brings linear measures of it within bounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from xseis.core.dimensions import FloatArray

Samples = NDArray[np.float32]
Indices = NDArray[np.int64]
_SWEEPS = 200


class Conditions(NamedTuple):
    """Measures ``row @ record``, each with the least and the most that it may change by.

    A row is zero outside `length` samples from `start`; those lie end to end in `rows`. A condition
    gives way, in proportion to its `softness`, where it conflicts with others.
    """

    start: Indices
    length: Indices
    rows: Samples
    least: FloatArray
    most: FloatArray
    softness: FloatArray


def dense_conditions(
    rows: FloatArray | Samples,
    start: int,
    least: float | FloatArray,
    most: float | FloatArray,
    softness: float,
) -> Conditions:
    """Make conditions whose rows all cover the same samples."""
    ones = np.ones(len(rows))
    whole = ones.astype(np.int64)
    return Conditions(
        start * whole,
        rows.shape[1] * whole,
        rows.astype(np.float32).ravel(),
        ones * least,
        ones * most,
        ones * softness,
    )


def least_change(conditions: Sequence[Conditions], weight: FloatArray) -> FloatArray:
    """Minimise the sum of change² / `weight`, by coordinate ascent on the dual (Hildreth 1957)."""
    start, length, rows, least, most, softness = map(np.concatenate, zip(*conditions, strict=True))
    root = np.sqrt(weight)
    return root * _solve(start, length, rows, least, most, softness, root.astype(np.float32))


@numba.njit(cache=True, nogil=True, fastmath=True)
def _dot(first: Samples, second: Samples) -> float:
    total = np.float32(0.0)
    for n in range(first.size):
        total += first[n] * second[n]
    return float(total)


@numba.njit(cache=True, nogil=True)
def _solve(
    start: Indices,
    length: Indices,
    rows: Samples,
    least: FloatArray,
    most: FloatArray,
    softness: FloatArray,
    root: Samples,
) -> FloatArray:
    count = start.size
    offset = np.zeros(count + 1, np.int64)
    norm = np.empty(count)
    for i in range(count):
        offset[i + 1] = offset[i] + length[i]
        row, scale = rows[offset[i] : offset[i + 1]], root[start[i] :]
        for n in range(row.size):
            row[n] *= scale[n]
        norm[i] = _dot(row, row)
    # Most conditions never bind, so a row of the Gram matrix is filled only when it is needed.
    gram, filled = np.empty((count, count)), np.zeros(count, np.bool_)
    multiplier, change = np.zeros(count), np.zeros(count)
    for _ in range(_SWEEPS):
        largest = 0.0
        for i in range(count):
            free = change[i] - norm[i] * multiplier[i]
            gap = min(max(free, least[i]), most[i]) - free
            step = gap / (norm[i] * (1 + softness[i]) + 1e-300) - multiplier[i]
            if step == 0 or norm[i] == 0:
                continue
            if not filled[i]:
                for j in range(count):
                    if filled[j]:
                        gram[i, j] = gram[j, i]
                        continue
                    first = max(start[i], start[j])
                    shared = max(min(start[i] + length[i], start[j] + length[j]) - first, 0)
                    a, b = offset[i] + first - start[i], offset[j] + first - start[j]
                    gram[i, j] = _dot(rows[a : a + shared], rows[b : b + shared])
                filled[i] = True
            multiplier[i] += step
            for j in range(count):
                change[j] += step * gram[i, j]
            largest = max(largest, abs(step) * norm[i])
        if largest < 1e-4:
            break
    result = np.zeros(root.size)
    for i in range(count):
        if multiplier[i] != 0:
            row, part = rows[offset[i] : offset[i + 1]], result[start[i] :]
            for n in range(row.size):
                part[n] += multiplier[i] * row[n]
    return result
