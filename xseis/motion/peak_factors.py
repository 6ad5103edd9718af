"""Expected peak of a random process over its root mean square, from its spectral moments."""

import math
from typing import Literal, get_args

import numba
import numpy as np

from xseis.core.dimensions import FloatArray

PeakFactor = Literal[
    "vanmarcke", "cartwright_longuet_higgins", "davenport", "der_kiureghian", "toro_mcguire"
]
# Compiled code takes a peak factor by its position here.
PEAK_FACTORS: tuple[PeakFactor, ...] = get_args(PeakFactor)
VANMARCKE, CARTWRIGHT_LONGUET_HIGGINS, DAVENPORT, DER_KIUREGHIAN, TORO_MCGUIRE = range(5)

# Below 1.33 crossings the asymptotic forms rise again as the count falls.
MINIMUM_CROSSINGS = 1.33
MINIMUM_EXTREMA = 2.0

# The two peak factors that are integrals are tabulated against the logarithms of a count and of
# a bandwidth. The tables reach 3e7 cycles and a bandwidth of 3e-7, beyond any ground motion.
_STEP = 0.25
_LN_COUNT = math.log(MINIMUM_CROSSINGS) + _STEP * np.arange(69)
_LN_BANDWIDTH = -_STEP * np.arange(61)


def _tabulate() -> tuple[FloatArray, FloatArray]:
    nodes, weights = np.polynomial.legendre.leggauss(80)
    x, weights = 4.5 * (nodes + 1), 4.5 * weights
    count, bandwidth = np.exp(_LN_COUNT)[:, None, None], np.exp(_LN_BANDWIDTH)[:, None]
    rayleigh_tail = np.exp(-(x**2) / 2)
    clumping = -np.expm1(-math.sqrt(math.pi / 2) * bandwidth * x)
    vanmarcke = 1 - (1 - rayleigh_tail) * np.exp(-count * (clumping / np.expm1(x**2 / 2)))
    cartwright = -np.expm1(count * np.log1p(-bandwidth * rayleigh_tail))
    return np.log(vanmarcke @ weights), np.log(cartwright @ weights)


_LN_VANMARCKE, _LN_CARTWRIGHT = _tabulate()


@numba.njit(cache=True, nogil=True)
def _stencil(position: float, size: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nodes around `position`, and their cubic Lagrange weights."""
    position = min(max(position, 0.0), size - 1.0)
    first = min(max(int(position) - 1, 0), size - 4)
    t = position - first
    a, b, c = t - 1, t - 2, t - 3
    return first, (-a * b * c / 6, t * b * c / 2, -t * a * c / 2, t * a * b / 6)


@numba.njit(cache=True, nogil=True)
def _look_up(table: FloatArray, count: float, ln_bandwidth: float) -> float:
    row, down = _stencil(math.log(count / MINIMUM_CROSSINGS) / _STEP, table.shape[0])
    column, across = _stencil(-ln_bandwidth / _STEP, table.shape[1])
    total = 0.0
    for i in range(4):
        for j in range(4):
            total += down[i] * across[j] * table[row + i, column + j]
    return math.exp(total)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def peak_factor(m0: float, m1: float, m2: float, m4: float, duration: float, method: int) -> float:
    """Return the peak factor; the peak is this times ``sqrt(m0 / rms_duration)``.

    `duration` is that of the ground motion, and `method` a position in `PEAK_FACTORS`. Only
    Cartwright and Longuet-Higgins read `m4`. No motion gives zero, and NaN gives NaN.
    """
    if not math.isfinite(m0 + m1 + m2 + duration):
        return math.nan
    if m0 <= 0 or m2 <= 0:
        return 0.0
    if method == CARTWRIGHT_LONGUET_HIGGINS:
        if not 0 < m4 < math.inf:
            return math.nan
        extrema = max(MINIMUM_EXTREMA, duration / math.pi * math.sqrt(m4 / m2))
        return _look_up(_LN_CARTWRIGHT, extrema, 0.5 * math.log((m2 / m0) * (m2 / m4)))
    crossings = max(MINIMUM_CROSSINGS, duration / math.pi * math.sqrt(m2 / m0))
    spread_squared = max(1 - (m1 / m0) * (m1 / m2), 1e-30)
    if method == VANMARCKE:
        return _look_up(_LN_VANMARCKE, crossings, 0.6 * math.log(spread_squared))
    spread = math.sqrt(spread_squared)
    if method == DER_KIUREGHIAN and spread <= 0.1:
        crossings = max(2.1, 2 * spread * crossings)
    elif method == TORO_MCGUIRE or (method == DER_KIUREGHIAN and spread <= 0.69):
        crossings = max(MINIMUM_CROSSINGS, (1.63 * spread**0.45 - 0.38) * crossings)
    root = math.sqrt(2 * math.log(crossings))
    return root + 0.5772 / root


@numba.njit(cache=True, nogil=True)
def _each_peak_factor(moments: FloatArray, duration: FloatArray, method: int) -> FloatArray:
    result = np.empty(duration.size)
    for i in range(duration.size):
        m = moments[i]
        result[i] = peak_factor(m[0], m[1], m[2], m[3], duration[i], method)
    return result


def peak_factors(moments: FloatArray, duration: FloatArray, method: PeakFactor) -> FloatArray:
    """Apply `peak_factor` to moments of orders 0, 1, 2 and 4, which lie along the last axis."""
    shape = np.broadcast_shapes(moments.shape[:-1], np.shape(duration))
    # Writable copies, because numba would compile again for a read-only view.
    rows = np.array(np.broadcast_to(moments, (*shape, 4)), dtype=float, order="C").reshape(-1, 4)
    durations = np.array(np.broadcast_to(duration, shape), dtype=float, order="C").ravel()
    return _each_peak_factor(rows, durations, PEAK_FACTORS.index(method)).reshape(shape)
