"""The stochastic point-source spectrum (Boore 2003) on plain arrays.

Every parameter broadcasts against the others; a spectrum gains `fourier_frequency` as its last
axis. Distances are in km, velocities in km/s, densities in g/cm³ and stress drops in bar.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, suggest
from xseis.core.magnitudes import seismic_moment
from xseis.core.units import unit_factor

SourceModel = Literal["single_corner", "double_corner", "double_corner_wna"]

# Radiation pattern, free surface, and the share of one horizontal component.
_RADIATION = 0.55 * 2 / np.sqrt(2)
# Intercept and slope in magnitude of log10 fa, fb and epsilon; the magnitude at which the corners
# merge, and the intercept of the one corner below it. Atkinson (1993); Atkinson and Silva (2000).
_DOUBLE_CORNER = {
    "double_corner": ((2.41, -0.533), (1.43, -0.188), (2.52, -0.637), 4.0, 2.678),
    "double_corner_wna": ((2.181, -0.496), (2.41, -0.408), (0.605, -0.255), 2.4, 2.631),
}


class Corners(NamedTuple):
    """The corner frequencies of a source in Hz, and the weight of the upper one."""

    lower: FloatArray
    upper: FloatArray
    weight: FloatArray


def source_corners(
    source: SourceModel, magnitude: ArrayLike, stress_drop: ArrayLike, vs: ArrayLike
) -> Corners:
    """Return a source's corners. Only Brune's single corner reads `stress_drop` and `vs`."""
    magnitude = np.asarray(magnitude, dtype=float)
    if source == "single_corner":
        corner = 4.9e6 * np.asarray(vs) * np.cbrt(np.divide(stress_drop, seismic_moment(magnitude)))
        return Corners(corner, corner, np.zeros(()))
    if source not in _DOUBLE_CORNER:
        raise InputError(f"unknown source {source!r}; {suggest(source, get_args(SourceModel))}")
    *lines, merged, intercept = _DOUBLE_CORNER[source]
    single = intercept - 0.5 * magnitude
    return Corners(
        *(
            10 ** np.where(magnitude > merged, constant + slope * magnitude, small)
            for (constant, slope), small in zip(lines, (single, single, 0.0), strict=True)
        )
    )


def geometric_spreading(
    distance: ArrayLike, exponents: Sequence[ArrayLike], crossovers: Sequence[ArrayLike]
) -> FloatArray:
    """Return R^-exponent, continuous from 1 km, changing exponent at each crossover distance."""
    spreading = np.minimum(distance, crossovers[0] if len(crossovers) else np.inf) ** np.negative(
        exponents[0], dtype=float
    )
    for exponent, start, end in zip(
        exponents[1:], crossovers, [*crossovers[1:], np.inf][: len(crossovers)], strict=True
    ):
        reach = np.clip(np.asarray(distance, dtype=float), np.asarray(start), np.asarray(end))
        spreading = spreading * np.divide(start, reach) ** np.asarray(exponent)
    return spreading


def point_source_spectra(
    fourier_frequency: FloatArray,
    *,
    magnitude: ArrayLike,
    distance: ArrayLike,
    corners: Corners,
    spreading: ArrayLike,
    q0: ArrayLike,
    q_exponent: ArrayLike,
    kappa: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
) -> FloatArray:
    """Return Fourier acceleration in g·s at a hypocentral distance, before amplification."""

    def column(values: ArrayLike) -> FloatArray:
        return np.asarray(values, dtype=float)[..., None]

    squared = fourier_frequency**2
    shape = squared / (1 + squared / column(corners.lower) ** 2)
    if np.any(corners.weight):
        upper = squared / (1 + squared / column(corners.upper) ** 2)
        shape = shape + column(corners.weight) * (upper - shape)
    # 1e-20 takes km³/s³ and the reference distance of 1 km to centimetres.
    constant = _RADIATION * np.pi * 1e-20 * unit_factor("acceleration", "cm/s2")
    scale = constant * column(seismic_moment(magnitude)) * column(spreading)
    scale = scale / (column(density) * column(vs) ** 3)
    path = -np.pi * column(distance) / (column(q0) * column(vs))
    decay = path * fourier_frequency ** (1 - column(q_exponent))
    return scale * shape * np.exp(decay - np.pi * column(kappa) * fourier_frequency)


def quarter_wavelength(
    fourier_frequency: FloatArray,
    thickness: FloatArray,
    vs: FloatArray,
    density: FloatArray,
    source_vs: ArrayLike,
    source_density: ArrayLike,
) -> FloatArray:
    """Return the crustal amplification (..., fourier_frequency) of Joyner and others (1981).

    Layers lie along the last axis, the half-space last; its thickness is not read.
    """
    thickness, vs, density = np.broadcast_arrays(thickness, vs, density)
    quarter_period = 0.25 / fourier_frequency
    # Mean density times mean velocity down to a quarter wavelength is mass over travel time.
    mass = np.empty((*vs.shape[:-1], fourier_frequency.size))
    crossing = thickness / vs
    crossing[..., -1] = quarter_period.max()
    start = np.zeros((*vs.shape[:-1], 1))
    times = np.concatenate([start, crossing.cumsum(axis=-1)], axis=-1)
    masses = np.concatenate([start, (crossing * vs * density).cumsum(axis=-1)], axis=-1)
    for index in np.ndindex(vs.shape[:-1]):
        mass[index] = np.interp(quarter_period, times[index], masses[index])
    return np.sqrt(np.multiply(source_vs, source_density)[..., None] * quarter_period / mass)
