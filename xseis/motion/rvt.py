"""Random vibration theory on plain arrays: spectral moments, and peaks from them."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, suggest
from xseis.motion import rms_duration
from xseis.motion.peak_factors import PEAK_FACTORS, PeakFactor, peak_factors
from xseis.motion.rms_duration import Region

DurationCorrection = Literal[
    "none", "transient", "boore_joyner", "boore_thompson_2012", "boore_thompson_2015", "wang_rathje"
]

# The fitted corrections: the year of their table, and the peak factor they were fitted with.
_FITTED: dict[str, tuple[int, PeakFactor]] = {
    "boore_thompson_2012": (2012, "cartwright_longuet_higgins"),
    "boore_thompson_2015": (2015, "vanmarcke"),
    "wang_rathje": (2015, "vanmarcke"),
}
_CITATIONS = {
    "vanmarcke": "Vanmarcke (1975)",
    "cartwright_longuet_higgins": "Cartwright and Longuet-Higgins (1956)",
    "davenport": "Davenport (1964)",
    "der_kiureghian": "Der Kiureghian (1980)",
    "toro_mcguire": "Toro and McGuire (1987)",
    "transient": "Vanmarcke (1976)",
    "boore_joyner": "Boore and Joyner (1984)",
    "boore_thompson_2012": "Boore and Thompson (2012)",
    "boore_thompson_2015": "Boore and Thompson (2015)",
    "wang_rathje": "Boore and Thompson (2015) and Wang and Rathje (2018)",
}


@dataclass(frozen=True)
class RvtMethod:
    """A peak factor and the rms duration that goes with it. Make one with `rvt_method`."""

    peak_factor: PeakFactor = "vanmarcke"
    duration_correction: DurationCorrection = "none"
    region: Region | None = None

    @property
    def code(self) -> int:
        """The peak factor's number in compiled code."""
        return PEAK_FACTORS.index(self.peak_factor)

    @property
    def table_year(self) -> int | None:
        """The Boore-Thompson table that is read by magnitude and distance, if one is."""
        return _FITTED.get(self.duration_correction, (None,))[0]

    @property
    def citation(self) -> str:
        """A sentence for `add_methods`."""
        source = _CITATIONS.get(self.duration_correction)
        duration = f"the rms duration of {source}" if source else "no further duration correction"
        factor = _CITATIONS[self.peak_factor]
        return f"Random vibration theory with {duration} and the peak factor of {factor}."


def rvt_method(
    peak_factor: PeakFactor | None = None,
    duration_correction: DurationCorrection = "none",
    region: Region | None = None,
) -> RvtMethod:
    """Check a choice of method. The peak factor defaults to the one that suits the correction."""
    for name, value, choices in (
        ("peak_factor", peak_factor, PEAK_FACTORS),
        ("duration_correction", duration_correction or "", get_args(DurationCorrection)),
        ("region", region, get_args(Region)),
    ):
        if value is not None and value not in choices:
            raise InputError(f"unknown {name} {value!r}; {suggest(value, choices)}")
    if duration_correction in _FITTED:
        paired = _FITTED[duration_correction][1]
        if peak_factor not in (None, paired):
            raise InputError(
                f"the {duration_correction} duration was fitted with the {paired} peak factor "
                f"and does not hold for {peak_factor}; leave peak_factor out"
            )
        if region is None:
            raise InputError(f"the {duration_correction} duration needs region 'ceus' or 'wus'")
        peak_factor = paired
    if peak_factor == "toro_mcguire" and duration_correction != "none":
        raise InputError(
            "the toro_mcguire peak factor has its own correction for oscillators; "
            "set duration_correction to 'none'"
        )
    if peak_factor is None:
        joyner = duration_correction == "boore_joyner"
        peak_factor = "cartwright_longuet_higgins" if joyner else "vanmarcke"
    return RvtMethod(peak_factor, duration_correction, region)


def moment_weights(fourier_frequency: FloatArray) -> FloatArray:
    """Return the (4, fourier_frequency) weights that take |Y|² to moments 0, 1, 2 and 4."""
    edges = np.concatenate([fourier_frequency[:1], fourier_frequency, fourier_frequency[-1:]])
    both_sides = edges[2:] - edges[:-2]  # Twice the trapezoid rule's weights.
    return both_sides * (2 * np.pi * fourier_frequency) ** np.array([[0], [1], [2], [4]])


def oscillator_weights(
    fourier_frequency: FloatArray, frequency: FloatArray, damping: float
) -> FloatArray:
    """Return the (fourier_frequency, frequency, 4) weights for oscillators; infinity is PGA."""
    ratio = fourier_frequency[:, None] / frequency
    gain = 1 / ((1 - ratio**2) ** 2 + (2 * damping * ratio) ** 2)
    return np.ascontiguousarray(gain[..., None] * moment_weights(fourier_frequency).T[:, None, :])


def oscillator_moments(power: FloatArray, weights: FloatArray) -> FloatArray:
    """Take |Y|² (..., fourier_frequency) to moments (..., frequency, 4) by one matrix product."""
    flat = power.reshape(-1, len(weights)) @ weights.reshape(len(weights), -1)
    return flat.reshape(*power.shape[:-1], *weights.shape[1:])


def rms_durations(
    frequency: FloatArray,
    damping: float,
    duration: ArrayLike,
    method: RvtMethod,
    magnitude: ArrayLike = np.nan,
    distance: ArrayLike = np.nan,
    site: tuple[FloatArray, FloatArray] | None = None,
) -> FloatArray:
    """Return rms durations (..., frequency) in s. For PGA it is the ground duration.

    `site` holds Fourier frequencies and the modulus of a transfer function along them. Only the
    Wang-Rathje correction reads it; without it, that correction is the one for rock.
    """
    duration = np.asarray(duration, dtype=float)
    finite = np.isfinite(frequency)
    oscillators = np.where(finite, frequency, 1.0)
    correction = method.duration_correction
    ratio = np.ones(frequency.size)
    if correction == "transient" or method.peak_factor == "toro_mcguire":
        ratio = rms_duration.transient(oscillators, damping, duration)
    elif correction == "boore_joyner":
        ratio = rms_duration.boore_joyner(oscillators, damping, duration)
    elif method.table_year and method.region:
        ratio = rms_duration.boore_thompson(
            oscillators, damping, duration, magnitude, distance, method.region, method.table_year
        )
    if correction == "wang_rathje" and site is not None:
        ratio = ratio * rms_duration.wang_rathje(oscillators, duration, *site)
    return duration[..., None] * np.where(finite, ratio, 1.0)


def expected_peaks(
    moments: FloatArray, duration: ArrayLike, rms: ArrayLike, method: RvtMethod
) -> FloatArray:
    """Return peaks (..., frequency) from moments (..., frequency, 4) and durations (...)."""
    factor = peak_factors(moments, np.asarray(duration, dtype=float)[..., None], method.peak_factor)
    return factor * np.sqrt(moments[..., 0] / np.asarray(rms))


def rvt_spectra(
    fourier_amplitude: FloatArray,
    duration: ArrayLike,
    magnitude: ArrayLike = np.nan,
    distance: ArrayLike = np.nan,
    *,
    fourier_frequency: FloatArray,
    frequency: FloatArray,
    damping: float,
    method: RvtMethod,
) -> FloatArray:
    """Return response spectra (..., frequency) of Fourier spectra (..., fourier_frequency)."""
    weights = oscillator_weights(fourier_frequency, frequency, damping)
    rms = rms_durations(frequency, damping, duration, method, magnitude, distance)
    return expected_peaks(oscillator_moments(fourier_amplitude**2, weights), duration, rms, method)
