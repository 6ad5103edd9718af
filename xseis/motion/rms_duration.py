"""The time over which an oscillator's response is averaged, as a multiple of the ground duration.

In each function `frequency` is the last axis of the result, and the other arguments broadcast.
"""

from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray

Region = Literal["ceus", "wus"]
_LEAST_RESONANCE = 1.1


def transient(frequency: FloatArray, damping: float, duration: FloatArray) -> FloatArray:
    """Allow for an oscillator that has no time to reach its steady state (Vanmarcke 1976)."""
    return -1 / np.expm1(-4 * np.pi * damping * frequency * duration[..., None])


def boore_joyner(frequency: FloatArray, damping: float, duration: FloatArray) -> FloatArray:
    """Boore and Joyner (1984)."""
    eta = 1 / (frequency * duration[..., None])
    return 1 + eta / (2 * np.pi * damping * (1 + eta**3 / 3))


def boore_thompson(
    frequency: FloatArray,
    damping: float,
    duration: FloatArray,
    magnitude: ArrayLike,
    distance: ArrayLike,
    region: Region,
    year: int,
) -> FloatArray:
    """Boore and Thompson (2012 or 2015), held at the edges of their table.

    The logarithm of the ratio is interpolated, not the coefficients. That reproduces SMSIM.
    """
    magnitudes, distances, table = boore_thompson_table(region, year)
    row, down = _bracket(np.asarray(magnitude, dtype=float), magnitudes)
    column, across = _bracket(np.log(np.maximum(distance, distances[0])), np.log(distances))
    eta = 1 / (frequency * duration[..., None])

    def ln_ratio(coefficients: FloatArray) -> FloatArray:
        c1, c2, c3, c4, c5, c6, c7 = np.moveaxis(coefficients, -1, 0)[..., None]
        ringing = c4 / (2 * np.pi * damping) * (eta / (1 + c5 * eta**c6)) ** c7
        return np.log((c1 + c2 * (1 - eta**c3) / (1 + eta**c3)) * (1 + ringing))

    near, far = (
        (1 - down) * ln_ratio(table[row, side]) + down * ln_ratio(table[row + 1, side])
        for side in (column, column + 1)
    )
    return np.exp((1 - across) * near + across * far)


@cache
def boore_thompson_table(region: Region, year: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return magnitudes, distances, and the seven coefficients on their grid."""
    table = read_dataset(f"rvt/boore_thompson_{year}_rms_duration.csv")
    table = table[table["region"] == region].sort_values(["magnitude", "distance_km"])
    magnitudes, distances = np.unique(table["magnitude"]), np.unique(table["distance_km"])
    coefficients = table.loc[:, "c1":"c7"].to_numpy().reshape(magnitudes.size, distances.size, 7)
    return magnitudes, distances, coefficients


def _bracket(values: FloatArray, grid: FloatArray) -> tuple[np.ndarray, FloatArray]:
    position = np.interp(values, grid, np.arange(grid.size))
    lower = np.minimum(np.nan_to_num(position).astype(int), grid.size - 2)
    return lower, (position - lower)[..., None]


def wang_rathje(
    frequency: FloatArray, duration: FloatArray, fourier_frequency: FloatArray, transfer: FloatArray
) -> FloatArray:
    """Wang and Rathje's (2018) lengthening near a site's resonances, to multiply the 2015 ratio.

    `transfer` is the modulus of the site's transfer function, with `fourier_frequency` last.
    """
    modes, height = _first_modes(fourier_frequency, transfer)
    a, b, d, e, width = _wang_rathje_coefficients()
    duration = duration[..., None]
    sharpness = height[..., None] / modes[..., :1]
    decay = d * sharpness + e * sharpness**2
    with np.errstate(all="ignore"):
        # The fitted decay time passes through zero at a sharpness near 66, where the term vanishes.
        extra = (a * sharpness + b * sharpness**2) * np.exp(-duration / decay)
        extra = np.where((decay > 0) & np.isfinite(modes), extra, 0.0)
        offset = np.log(frequency) - np.log(np.nan_to_num(modes, nan=1.0))[..., None]
    added = (extra[..., None] * np.exp(-0.5 * (offset / width[:, None]) ** 2)).sum(axis=-2)
    added = np.where(transfer.max(axis=-1, keepdims=True) > _LEAST_RESONANCE, added, 0.0)
    return 1 + added / (_rock_oscillator_ratio(frequency, duration) * duration)


@cache
def _wang_rathje_coefficients() -> FloatArray:
    return read_dataset("rvt/wang_rathje_2018.csv")[["a", "b", "d", "e", "sd"]].to_numpy().T


def _first_modes(frequency: FloatArray, transfer: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The frequencies of the first three peaks (NaN if absent), and the height of the first."""
    inner = transfer[..., 1:-1]
    count = np.cumsum((inner > transfer[..., :-2]) & (inner >= transfer[..., 2:]), axis=-1)
    index = np.stack([(count > mode).argmax(axis=-1) + 1 for mode in range(3)], axis=-1)
    modes = np.where(count[..., -1:] > np.arange(3), frequency[index], np.nan)
    return modes, np.take_along_axis(transfer, index[..., :1], axis=-1)[..., 0]


def _rock_oscillator_ratio(frequency: FloatArray, duration: FloatArray) -> FloatArray:
    """The paper's ratio of an oscillator's duration on rock to that of the ground."""
    limit = 5.274 * duration**-0.640
    start = 31.858 * duration**-0.849
    with np.errstate(all="ignore"):
        beta = 1 / (start - 1.009 * duration / (3.583 + duration))
        alpha = (1 / (start - 1) - beta) * (limit - 0.1)
        ratio = start - (frequency - 0.1) / (alpha + beta * (frequency - 0.1))
    # Beyond 59 s the fit starts below 1 and has a pole.
    return np.where((frequency >= 0.1) & (frequency < limit) & (start > 1), ratio, 1.0)
