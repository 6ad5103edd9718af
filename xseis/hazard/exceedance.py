"""The chance that a rupture's motion exceeds a level, with truncation and the CAV filter."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numba
import numpy as np
from scipy.special import ndtr

from xseis.core.dimensions import PGA, FloatArray
from xseis.core.errors import InputError
from xseis.gmpe.cav import SMALLEST_PGA, Region, damaging_probability, pga_correlation
from xseis.gmpe.model import GroundMotionModel

# The normal tail is expanded about these points: within 1e-7 of `ndtr` down to 1e-23, and five
# times as fast. Beyond them it is 1, or under 1e-88.
_LOWEST, _HIGHEST, _PER_UNIT = -9.0, 20.0, 128
_KNOTS = np.linspace(_LOWEST, _HIGHEST, int((_HIGHEST - _LOWEST) * _PER_UNIT) + 1)
_NO_SCATTER = 1e-9
# The CAV filter is constant within these cells of epsilon; the two at the ends run to infinity.
_CAV_STEP = 0.1
_CAV_EDGES = np.arange(-45, 77) * _CAV_STEP - _CAV_STEP / 2
_CAV_CENTRES = _CAV_EDGES[:-1] + _CAV_STEP / 2
_CAV_CELLS = np.r_[-np.inf, _CAV_EDGES[1:-1], np.inf]
_LN_PGA = np.linspace(np.log(SMALLEST_PGA), np.log(SMALLEST_PGA) + 8, 401)


def _density(epsilon: FloatArray) -> FloatArray:
    return np.exp(-(epsilon**2) / 2) / np.sqrt(2 * np.pi)


_SERIES = np.column_stack(
    [ndtr(-_KNOTS), *(_density(_KNOTS) * [-np.ones(_KNOTS.size), _KNOTS / 2, (1 - _KNOTS**2) / 6])]
)


@dataclass(frozen=True)
class Scatter:
    """How the scatter about every GMPE is treated, and what the GMPEs read of the site."""

    truncation: float = np.inf
    both_tails: bool = True
    cav: Region | None = None
    site: Mapping[str, float] = field(default_factory=dict)

    def motion(
        self, model: GroundMotionModel, frequency: FloatArray, points: Mapping[str, FloatArray]
    ) -> list["Motion"]:
        """Return the distribution of the motion at `points`, for each frequency."""
        wanted = frequency if self.cav is None else np.append(frequency, PGA)
        shape = (points["magnitude"].size, wanted.size)
        ln_median, sigma = (
            np.ascontiguousarray(np.broadcast_to(part, shape).T)
            for part in model.evaluate(wanted, **points, **self.site)
        )
        if not (np.isfinite(sigma).all() and (sigma >= 0).all() and (ln_median < np.inf).all()):
            raise InputError(
                f"{model.name} gives no finite median and sigma for some ruptures; make it do so "
                "at every magnitude and distance of the sources, 0 km included"
            )
        filters: list[FloatArray | None] = [None] * frequency.size
        if self.cav is not None:
            damaging = _damaging(points["magnitude"], ln_median[-1], sigma[-1], self.site["vs30"])
            filters = [damaging @ _given_sa(one) for one in pga_correlation(frequency, self.cav)[0]]
        lower = -self.truncation if self.both_tails or self.truncation == 0 else -np.inf
        spread = np.maximum(sigma, _NO_SCATTER)
        return [
            Motion(mean, one, lower, np.minimum(self.truncation, (clamp - mean) / one), kept)
            for mean, one, clamp, kept in zip(
                ln_median, spread, model.ln_clamp(frequency), filters, strict=False
            )
        ]


@dataclass(frozen=True)
class Motion:
    """The distribution of ln Sa at each of some points, cut off at two epsilons."""

    ln_median: FloatArray
    sigma: FloatArray
    lower: float
    upper: FloatArray
    damaging: FloatArray | None  # (point, cell of epsilon)

    def threshold(self, ln_amplitude: FloatArray) -> FloatArray:
        """Return the epsilon of each level: (point, level)."""
        return (ln_amplitude - self.ln_median[:, None]) / self.sigma[:, None]

    def exceedance(self, ln_amplitude: FloatArray) -> FloatArray:
        """Return the probability of exceeding each level: (point, level)."""
        plain = _tail(ln_amplitude, self.ln_median, 1 / self.sigma, self.lower, self.upper, _SERIES)
        if self.damaging is None:
            return plain
        return self._filtered(plain, self._unfiltered(_CAV_CELLS), self.threshold(ln_amplitude))

    def beyond(self, epsilon: FloatArray) -> FloatArray:
        """Return the probability of exceeding each of the same epsilons at every point."""
        plain = self._unfiltered(epsilon)
        if self.damaging is None:
            return plain
        return self._filtered(plain, self._unfiltered(_CAV_CELLS), epsilon[None])

    def epsilon_moment(self, threshold: FloatArray) -> FloatArray:
        """Return the integral of epsilon times its density, from each `threshold` up."""
        plain = self._moment(threshold)
        if self.damaging is None:
            return plain
        return self._filtered(plain, self._moment(_CAV_CELLS[None]), threshold)

    def _unfiltered(self, epsilon: FloatArray) -> FloatArray:
        ones = np.ones(self.upper.size)
        return _tail(epsilon, 0 * ones, ones, self.lower, self.upper, _SERIES)

    def _moment(self, threshold: FloatArray) -> FloatArray:
        upper = self.upper[:, None]
        kept = ndtr(upper) - ndtr(self.lower)
        moment = _density(np.minimum(np.maximum(threshold, self.lower), upper)) - _density(upper)
        spike = np.where(threshold < upper, upper, 0.0)
        return np.where(kept > 0, moment / np.where(kept > 0, kept, 1.0), spike)

    def _filtered(self, plain: FloatArray, at_edges: FloatArray, epsilon: FloatArray) -> FloatArray:
        """Weight an integral over the tail from `epsilon`, cell by cell, by the CAV filter."""
        assert self.damaging is not None
        in_cells = self.damaging * -np.diff(at_edges, axis=1)
        above = np.zeros(in_cells.shape)
        np.cumsum(in_cells[:, :0:-1], axis=1, out=above[:, -2::-1])
        position = np.clip((epsilon - _CAV_EDGES[0]) / _CAV_STEP, 0, _CAV_CENTRES.size - 1)
        where = np.arange(len(above))[:, None], position.astype(np.intp)
        return above[where] + self.damaging[where] * (plain - at_edges[:, 1:][where])


def _damaging(
    magnitude: FloatArray, ln_median: FloatArray, sigma: FloatArray, vs30: float
) -> FloatArray:
    """The mean chance of a damaging CAV in each cell of the epsilon of PGA: (point, cell)."""
    distinct, row = np.unique(magnitude, return_inverse=True)
    step = _LN_PGA[1] - _LN_PGA[0]
    chance = damaging_probability(distinct[:, None], np.exp(_LN_PGA + step / 2), vs30)
    # Differences of the integral are exact across the jump at the smallest PGA.
    integral = np.cumsum(chance, axis=1) - chance
    sigma = np.maximum(sigma, 1e-6)[:, None]
    position = np.maximum((ln_median[:, None] + sigma * _CAV_EDGES - _LN_PGA[0]) / step, 0)
    where = row[:, None], np.minimum(position, _LN_PGA.size - 1).astype(np.intp)
    at_edges = integral[where] + (position - where[1]) * chance[where]
    return np.clip(np.diff(at_edges, axis=1) * step / (sigma * _CAV_STEP), 0, 1)


def _given_sa(correlation: float) -> FloatArray:
    """The chance of each cell of the epsilon of PGA (rows) in each cell of that of Sa."""
    spread = max(np.sqrt(1 - correlation**2), _NO_SCATTER)
    below = ndtr((_CAV_CELLS[:, None] - correlation * _CAV_CENTRES) / spread)
    return np.diff(below, axis=0)


@numba.njit(inline="always")
def _normal_tail(epsilon: float, series: FloatArray) -> float:
    if epsilon <= _LOWEST:
        return 1.0
    if not epsilon < _HIGHEST:
        return 0.0
    knot = np.uint64((epsilon - _LOWEST) * _PER_UNIT + 0.5)
    d = epsilon - (_LOWEST + knot / _PER_UNIT)
    return series[knot, 0] + d * (series[knot, 1] + d * (series[knot, 2] + d * series[knot, 3]))


@numba.njit(cache=True, nogil=True)
def _tail(
    levels: FloatArray,
    centre: FloatArray,
    slope: FloatArray,
    lower: float,
    upper: FloatArray,
    series: FloatArray,
) -> FloatArray:
    """The truncated normal tail beyond (level − centre) × slope: (point, level)."""
    out = np.empty((centre.size, levels.size))
    top = _normal_tail(lower, series)
    for i in range(centre.size):
        cut = _normal_tail(upper[i], series)
        scale = 1 / (top - cut) if top > cut else 0.0
        for j in range(levels.size):
            epsilon = (levels[j] - centre[i]) * slope[i]
            if not epsilon < upper[i]:
                out[i, j] = 0.0
            elif epsilon <= lower or scale == 0.0:
                out[i, j] = 1.0
            else:
                out[i, j] = max(_normal_tail(epsilon, series) - cut, 0.0) * scale
    return out
