"""The arithmetic of Approach 3: rock occurrence on a fine grid, times a kernel per site branch."""

import math

import numba
import numpy as np

from xseis.core.curves import NUMERICAL_FLOOR, check_curves
from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, warn
from xseis.hazard.amplification import check_factors, interpolate_factors

# A soil rate is withheld if more than these shares of it hang on rock motion beyond the curve.
# The rate above the last level is known and only its spread is not, so that end is allowed more.
_SHARE_BELOW, _SHARE_ABOVE = 0.01, 0.05

# Cell widths in ln amplitude: the widest across which the kernel is smooth, or else the narrow one.
_WIDE, _NARROW = (0.05, 0.02, 0.01), 0.005
_REACH = 3.0  # How far beyond its ends, in ln amplitude, a curve's influence is estimated.
_ROWS, _KERNEL_VALUES = 256, 2**22  # How much is multiplied at a time, to bound the memory.


def convolve_block(
    rock: FloatArray,
    ln_knots: FloatArray,
    median_factor: FloatArray,
    sigma_ln: FloatArray,
    soil_levels: FloatArray,
    rock_levels: FloatArray,
    quiet: bool,
) -> FloatArray:
    """Convolve (..., rock, level) with (..., site, knot), giving (..., rock × site, soil level)."""
    check_curves(rock)
    check_factors(median_factor, sigma_ln)
    if (np.isnan(ln_knots) & ~np.isnan(median_factor)).any():
        raise InputError(
            "the amplification is given at an aef that the mean rock curve does not reach; "
            "extend the curve, or leave that aef out of the amplification"
        )
    rocks, sites = rock.shape[-2], median_factor.shape[-2]
    soil = np.empty((*rock.shape[:-2], rocks, sites, soil_levels.size))
    for index in np.ndindex(rock.shape[:-2]):
        tables = list(zip(ln_knots[index], median_factor[index], sigma_ln[index], strict=True))
        _convolve(rock[index], np.log(rock_levels), tables, np.log(soil_levels), soil[index])
    if not quiet and np.isnan(soil).any():
        warn(
            "soil hazard is NaN at levels that the rock curve's range cannot support; "
            "to have them, give the rock curves a wider range of amplitudes"
        )
    return soil.reshape(*rock.shape[:-2], rocks * sites, soil_levels.size)


def _convolve(
    rock: FloatArray,
    ln_rock: FloatArray,
    tables: list[tuple[FloatArray, FloatArray, FloatArray]],
    ln_soil: FloatArray,
    soil: FloatArray,
) -> None:
    # Each site branch chooses its own grid, so no number depends on what shares its chunk.
    widths = np.array([_cell_width(*table) for table in tables])
    for width in np.unique(widths):
        edges, alike = _edges(ln_rock, width), np.flatnonzero(widths == width)
        together = max(1, _KERNEL_VALUES // (edges.size * ln_soil.size))
        for sites in np.split(alike, range(together, alike.size, together)):
            kernel = np.hstack([_kernel(edges, width, tables[site], ln_soil) for site in sites])
            first = np.argmax(kernel.any(axis=1))  # Weaker rock motion reaches no soil level.
            for start in range(0, rock.shape[0], _ROWS):
                curves = np.array(rock[start : start + _ROWS], float, order="C")
                occurrence, doubtful = _occurrence(curves, ln_rock, edges)
                rates = occurrence[:, first:] @ kernel[first:]
                used = first + np.flatnonzero(doubtful[:, first:].any(axis=0))
                rates[abs(doubtful[:, used] @ kernel[used]) > rates] = np.nan
                soil[start : start + _ROWS, sites] = rates.reshape(len(curves), sites.size, -1)


def _kernel(
    edges: FloatArray,
    width: float,
    table: tuple[FloatArray, FloatArray, FloatArray],
    ln_soil: FloatArray,
) -> FloatArray:
    ln_median, sigma = interpolate_factors(edges, *table)
    # The mean over each cell, since a knot of the table may put a corner inside it.
    inside = edges[:-1] + np.outer([0.125, 0.375, 0.625, 0.875], np.diff(edges))
    centres = (inside + interpolate_factors(inside, *table)[0]).mean(axis=0)
    if width in _WIDE:  # Undo the rounding of those corners by lumping into cells.
        centres[1:-1] -= np.diff(centres, 2) / 12
    return _exceedance(centres, abs(np.diff(edges + ln_median)), sigma, ln_soil, width in _WIDE)


def _cell_width(ln_knots: FloatArray, median_factor: FloatArray, sigma_ln: FloatArray) -> float:
    given = ~np.isnan(median_factor) & ~np.isnan(sigma_ln)
    slopes = 1 + np.diff(np.log(median_factor[given])) / np.diff(ln_knots[given])
    widest = sigma_ln[given].min(initial=np.inf) / (1.5 * abs(slopes).max(initial=1.0))
    return next((width for width in _WIDE if width <= widest), _NARROW)


def _edges(ln_rock: FloatArray, width: float) -> FloatArray:
    first, last = (ln_rock[0] - _REACH) / width, (ln_rock[-1] + _REACH) / width
    edges = width * np.arange(math.floor(first), math.ceil(last) + 1)
    # With the curve's own levels among the edges, a factor of exactly 1 returns the curve.
    return edges if width in _WIDE else np.union1d(edges, ln_rock)


@numba.njit(cache=True, nogil=True)
def _occurrence(
    curves: FloatArray, ln_levels: FloatArray, edges: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return each curve's rate in each cell, the last being open, and the part of it in doubt.

    Beyond its ends a curve is continued on its end slopes. The doubt is what that adds to the
    least that is certain: nothing below the first level, and the last rate at the last level.
    It is given as a multiple of the share that is allowed.
    """
    occurrence = np.zeros((curves.shape[0], edges.size))
    doubtful = np.zeros((curves.shape[0], edges.size))
    x, y, rate = np.empty(ln_levels.size), np.empty(ln_levels.size), np.empty(edges.size)
    for i in range(curves.shape[0]):
        count, end = 0, np.inf  # `end` is where the curve has fallen to nothing.
        for k in range(ln_levels.size):
            if curves[i, k] > NUMERICAL_FLOOR:
                x[count], y[count] = ln_levels[k], math.log(curves[i, k])
                count += 1
            elif not np.isnan(curves[i, k]):
                end = ln_levels[k]
                break
        if count == 0 and end < np.inf:
            continue
        if count == 0 or (count == 1 and end == np.inf):
            occurrence[i, :] = np.nan
            continue
        _resample(x[:count], y[:count], end, edges, rate)
        first_rate, last_rate = math.exp(y[0]), math.exp(y[count - 1])
        for j in range(edges.size):
            above = rate[j + 1] if j + 1 < edges.size else 0.0
            occurrence[i, j] = max(rate[j] - above, 0.0)
            if edges[j] < x[0]:
                doubtful[i, j] = (rate[j] - max(above, first_rate)) / _SHARE_BELOW
            if end == np.inf and (j + 1 == edges.size or edges[j + 1] > x[count - 1]):
                moved = (rate[j] if edges[j] > x[count - 1] else 0.0) - above
                doubtful[i, j] += moved / _SHARE_ABOVE
        if count == 1:  # No slope to go by: as much again may lie just below the first level.
            doubtful[i, np.searchsorted(edges, x[0]) - 1] += last_rate / _SHARE_BELOW
    return occurrence, doubtful


@numba.njit(cache=True, nogil=True)
def _resample(
    x: FloatArray, y: FloatArray, end: float, edges: FloatArray, rate: FloatArray
) -> None:
    """Fill `rate` by Steffen's (1990) monotone cubic through (ln level, ln rate).

    Straight lines in log-log sag under a real hazard curve by a percent or two at five levels a
    decade, which would make the answer depend on the levels. The cubic follows a parabola exactly.
    """
    last = x.size - 1
    slope = np.zeros(x.size)
    secant = (y[1:] - y[:-1]) / (x[1:] - x[:-1])
    for k in range(1, last):
        before, after = x[k] - x[k - 1], x[k + 1] - x[k]
        parabola = (secant[k - 1] * after + secant[k] * before) / (before + after)
        slope[k] = min(max(parabola, 2 * secant[k - 1], 2 * secant[k]), 0.0)
    if last == 1:
        slope[:] = min(secant[0], 0.0)
    elif last > 1:
        slope[0] = min(2 * secant[0] - slope[1], 0.0)
        slope[last] = min(2 * secant[last - 1] - slope[last - 1], 0.0)
    k = 0
    for j in range(edges.size):
        edge = edges[j]
        if edge <= x[0]:
            # The secant, because a limited slope can be zero where the curve has not levelled off.
            rate[j] = math.exp(y[0] + (min(secant[0], 0.0) if last else 0.0) * (edge - x[0]))
        elif edge >= x[last]:
            rate[j] = math.exp(y[last] + slope[last] * (edge - x[last]))
            if end < np.inf:
                rate[j] *= max(end - edge, 0.0) / (end - x[last])
        else:
            while x[k + 1] < edge:
                k += 1
            step = x[k + 1] - x[k]
            t = (edge - x[k]) / step
            square = 3 * secant[k] - 2 * slope[k] - slope[k + 1]
            cube = slope[k] + slope[k + 1] - 2 * secant[k]
            rate[j] = math.exp(y[k] + step * t * (slope[k] + t * (square + t * cube)))


@numba.njit(cache=True, nogil=True)
def _exceedance(
    centres: FloatArray, spans: FloatArray, sigma: FloatArray, ln_soil: FloatArray, smooth: bool
) -> FloatArray:
    """Return the chance that rock motion in each cell exceeds each soil level.

    The ln median soil motion has a centre and a span in each cell; `sigma` is at the cells' edges.
    """
    if np.isnan(sigma[0]):
        return np.full((sigma.size, ln_soil.size), np.nan)
    kernel = np.ones((sigma.size, ln_soil.size))
    for j in range(centres.size):
        centre, span = centres[j], spans[j]
        spread = (sigma[j] + sigma[j + 1]) / 2
        if smooth:  # Sheppard's correction: lumping a cell at its centre adds this variance.
            spread = math.sqrt(spread**2 - span**2 / 12)
        for k in range(ln_soil.size):
            margin = centre - ln_soil[k]
            if margin >= span / 2 + 8 * spread:
                continue
            if margin <= -span / 2 - 11 * spread:
                kernel[j, k] = 0.0
            elif smooth or span < 0.05 * spread:
                kernel[j, k] = _normal(margin / spread)
            else:  # The step is sharp, so average it over the cell.
                upper, lower = _ramp(margin + span / 2, spread), _ramp(margin - span / 2, spread)
                kernel[j, k] = (upper - lower) / span
    return kernel


@numba.njit(cache=True, nogil=True)
def _normal(value: float) -> float:
    return 0.5 * math.erfc(-value / math.sqrt(2.0))


@numba.njit(cache=True, nogil=True)
def _ramp(margin: float, sigma: float) -> float:
    """Integrate Φ(m / sigma) over m up to `margin`."""
    if abs(margin) >= 30 * sigma:
        return max(margin, 0.0)
    t = margin / sigma
    return sigma * (t * _normal(t) + math.exp(-t * t / 2) / math.sqrt(2 * math.pi))
