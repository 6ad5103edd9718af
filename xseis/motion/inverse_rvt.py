"""Inverse random vibration theory: the Fourier spectrum that gives a response spectrum."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import linalg

from xseis.core.dimensions import FloatArray, aligned, axis, label
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate
from xseis.core.notes import add_methods, flag, inherit
from xseis.motion.fourier import Parameter, log_spaced, parameter, rvt_motion
from xseis.motion.peak_factors import PeakFactor
from xseis.motion.rms_duration import Region
from xseis.motion.rvt import (
    DurationCorrection,
    RvtMethod,
    expected_peaks,
    oscillator_moments,
    oscillator_weights,
    rms_durations,
    rvt_method,
)
from xseis.motion.spectra import RESOLUTION, check_damping
from xseis.motion.targets import check_ordinates, check_target

_KNOTS_PER_DECADE = 20
_SMOOTHING = 0.02  # The weight of the curvature of ln amplitude, against that of ln misfit.
_ITERATIONS = 30
# Slopes of ln amplitude against ln frequency beyond the target, which says nothing there.
_LOW_SLOPE, _HIGH_SLOPE = 1.5, -3.0


def inverse_rvt(
    target: xr.DataArray,
    duration: Parameter,
    *,
    damping: float = 0.05,
    tolerance: float = 0.05,
    fourier_frequency: ArrayLike | None = None,
    magnitude: Parameter | None = None,
    distance: Parameter | None = None,
    region: Region | None = None,
    peak_factor: PeakFactor | None = None,
    duration_correction: DurationCorrection = "none",
) -> xr.Dataset:
    """Find a smooth Fourier spectrum whose RVT response spectrum is `target`.

    Parameters
    ----------
    target : xarray.DataArray
        Pseudo-acceleration in g along ``frequency``, read log-log between its points. It may
        include `PGA`. Other dimensions are kept.
    duration : float or xarray.DataArray
        Duration of the ground motion in s.
    damping : float
        The target's damping ratio.
    tolerance : float
        The misfit beyond which a motion is flagged.
    fourier_frequency : array_like, optional
        In Hz. By default they reach a factor of two beyond the target at each end.
    magnitude, distance, region, peak_factor, duration_correction
        As in `rvt_motion`.

    Returns
    -------
    xarray.Dataset
        A motion as from `rvt_motion`, with ``misfit``, the largest relative difference from the
        target at its frequencies, and the flag ``matched``. Not every spectrum can be matched: no
        motion has a deep, narrow notch, or stays far below its PGA at high frequency.

    Notes
    -----
    The first estimate is the narrow-band one of Gasparini and Vanmarcke (1976). Gauss-Newton steps
    on ln amplitude, with a small penalty on its curvature, then minimise the misfit in ln Sa.
    """
    check_damping(damping)
    target = check_target(target, damping)
    method = rvt_method(peak_factor, duration_correction, region)
    if method.table_year and (magnitude is None or distance is None):
        raise InputError(f"the {duration_correction} duration needs magnitude and distance")
    parameter("tolerance", tolerance)
    frequency = target["frequency"].values.astype(float)
    grid = fourier_grid(frequency, damping, fourier_frequency)
    inputs = [
        parameter("duration", duration),
        xr.DataArray(np.nan) if magnitude is None else parameter("magnitude", magnitude),
        xr.DataArray(np.nan) if distance is None else parameter("distance", distance, zero=True),
    ]
    aligned(target, *inputs)
    amplitude, misfit = xr.apply_ufunc(
        compatible_spectra,
        target,
        *inputs,
        kwargs={"frequency": frequency, "grid": grid, "damping": damping, "method": method},
        input_core_dims=[["frequency"], [], [], []],
        output_core_dims=[["fourier_frequency"], []],
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"fourier_frequency": grid.size}},
        keep_attrs=False,
    )
    motion = rvt_motion(
        grid,
        amplitude,
        duration,
        magnitude=magnitude,
        distance=distance,
        region=region,
        peak_factor=peak_factor,
        duration_correction=duration_correction,
    ).assign(
        misfit=label(misfit, "misfit", "1", "largest relative misfit of the response spectrum"),
        matched=flag(
            misfit <= tolerance,
            "matched",
            "whether the motion meets its target spectrum",
            f"motions from inverse RVT miss their target spectrum by over {100 * tolerance:g}%",
            when=False,
        ),
    )
    return add_methods(
        inherit(motion, target),
        "Fourier spectra by inverse random vibration theory (Gasparini and Vanmarcke 1976).",
    )


def fourier_grid(
    frequency: FloatArray, damping: float, given: ArrayLike | None = None
) -> FloatArray:
    """Return Fourier frequencies that span a target and resolve its oscillators."""
    lowest, highest = frequency[np.isfinite(frequency)][[0, -1]]
    if given is None:
        return log_spaced(lowest / 2, 2 * highest, max(100, 5 / damping))
    grid = axis("fourier_frequency", given).values
    widest = RESOLUTION * damping
    if grid[0] > lowest or grid[-1] < highest or np.diff(np.log(grid)).max() > widest:
        raise InputError(
            f"fourier_frequency must span the target's {lowest:g} to {highest:g} Hz in steps of "
            f"at most {100 * widest:.3g}%; add frequencies, or leave the option out"
        )
    return grid


def compatible_spectra(
    target: FloatArray,
    duration: ArrayLike,
    magnitude: ArrayLike = np.nan,
    distance: ArrayLike = np.nan,
    *,
    frequency: FloatArray,
    grid: FloatArray,
    damping: float,
    method: RvtMethod,
) -> tuple[FloatArray, FloatArray]:
    """Return Fourier amplitudes (..., grid) for targets (..., frequency), and their misfits."""
    check_ordinates(frequency, target)
    lowest, highest = frequency[np.isfinite(frequency)][[0, -1]]
    knots = log_spaced(lowest, highest, _KNOTS_PER_DECADE)
    # The target's own points come last, and are fitted together with the lines between them.
    fitted = np.concatenate([log_spaced(lowest, highest, 2 * _KNOTS_PER_DECADE), frequency])
    weights = oscillator_weights(grid, fitted, damping)
    basis = interpolate(grid, knots, np.eye(knots.size), log_y=False, outside="hold").T
    tails = _LOW_SLOPE * np.log(np.minimum(grid / lowest, 1))
    tails += _HIGH_SLOPE * np.log(np.maximum(grid / highest, 1))

    shape = np.broadcast_shapes(target.shape[:-1], *map(np.shape, (duration, magnitude, distance)))
    rms = rms_durations(fitted, damping, duration, method, magnitude, distance)
    rms = np.broadcast_to(rms, (*shape, fitted.size))
    wanted = np.broadcast_to(interpolate(fitted, frequency, target), rms.shape)
    durations = np.broadcast_to(np.asarray(duration, dtype=float), shape)
    # At first all of an oscillator's response is put down to resonance, with a peak factor of 2.5.
    start = interpolate(knots, frequency, target) / 2.5
    start = np.log(start * np.sqrt(durations[..., None] * 2 * damping / (np.pi * knots)))
    amplitude, misfit = np.empty((*shape, grid.size)), np.empty(shape)
    for index in np.ndindex(shape):
        amplitude[index], ratio = _fit(
            start[index], basis, tails, weights, wanted[index], durations[index], rms[index], method
        )
        misfit[index] = np.abs(ratio[-frequency.size :] - 1).max()
    return amplitude, misfit


def _fit(
    ln_knots: FloatArray,
    basis: FloatArray,
    tails: FloatArray,
    weights: FloatArray,
    wanted: FloatArray,
    duration: ArrayLike,
    rms: FloatArray,
    method: RvtMethod,
) -> tuple[FloatArray, FloatArray]:
    """Return the best amplitudes found, and the ratio of their response to `wanted`."""
    curvature = _SMOOTHING * np.diff(np.eye(ln_knots.size), 2, axis=0)
    penalty = curvature.T @ curvature
    zeroth = np.ascontiguousarray(weights[..., 0].T)
    best = (np.inf, np.zeros(len(basis)), np.zeros(wanted.size))
    for _ in range(_ITERATIONS):
        amplitude = np.exp(basis @ ln_knots + tails)
        moments = oscillator_moments(amplitude**2, weights)
        ratio = expected_peaks(moments, duration, rms, method) / wanted
        residual = -np.log(ratio)
        cost = residual @ residual + ln_knots @ penalty @ ln_knots
        settled = abs(cost - best[0]) < 1e-3 * cost
        if cost < best[0]:
            best = (cost, amplitude, ratio)
        if settled:
            break
        # The peak factor changes slowly, so only the zeroth moment is differentiated.
        jacobian = (zeroth * amplitude**2) @ basis / moments[:, :1]
        normal = jacobian.T @ jacobian + penalty + 1e-4 * np.eye(ln_knots.size)
        step = linalg.solve(normal, jacobian.T @ residual - penalty @ ln_knots, assume_a="pos")
        ln_knots = ln_knots + np.clip(step, -1.0, 0.5)
    return best[1:]
