"""Response spectra of two horizontal components, over all directions."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, aligned, axis, label
from xseis.core.errors import InputError
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, inherit
from xseis.motion.oscillator import resampled, response_history
from xseis.motion.records import check_record
from xseis.motion.spectra import check_damping

_ANGLES = np.radians(np.arange(180))
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)


def rotd_spectrum(
    first: xr.DataArray,
    second: xr.DataArray,
    frequency: ArrayLike,
    damping: float = 0.05,
    *,
    percentile: float = 50.0,
) -> xr.DataArray:
    """Compute RotD50, or another percentile of the response over directions (Boore 2010).

    Parameters
    ----------
    first, second : xarray.DataArray
        Horizontal accelerations in g at right angles, along the same ``time``.
    frequency : array_like
        Oscillator frequencies in Hz. `PGA` gives the peak acceleration.
    damping : float
        Damping ratio.
    percentile : float
        From 0 to 100, over 180 directions one degree apart.

    Returns
    -------
    xarray.DataArray
        Pseudo-spectral acceleration in g along ``frequency``.
    """
    time_step = check_record(first, "the first record")
    check_record(second, "the second record")
    aligned(first, second)
    check_damping(damping, zero=True)
    if not 0 <= percentile <= 100:
        raise InputError(f"percentile must be from 0 to 100; got {percentile:g}")
    frequencies = axis("frequency", frequency)
    spectrum = xr.apply_ufunc(
        _rotd_block,
        whole(first, "time"),
        whole(second, "time"),
        kwargs={
            "time_step": time_step,
            "frequency": frequencies.values,
            "damping": damping,
            "percentile": percentile,
        },
        input_core_dims=[["time"], ["time"]],
        output_core_dims=[["frequency"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"frequency": frequencies.size}},
    ).assign_coords(frequency=frequencies)
    spectrum = label(spectrum, "sa", "g", f"RotD{percentile:g} pseudo-spectral acceleration")
    spectrum = inherit(spectrum.assign_attrs(damping=float(damping)), first, second)
    return add_methods(spectrum, "Response over all horizontal directions (Boore 2010).")


def _rotd_block(
    first: FloatArray,
    second: FloatArray,
    time_step: float,
    frequency: FloatArray,
    damping: float,
    percentile: float,
) -> FloatArray:
    pairs = np.stack(np.broadcast_arrays(first, second), axis=-2).astype(float)
    finite = frequency[np.isfinite(frequency)]
    peaks = np.full((*pairs.shape[:-2], frequency.size, _ANGLES.size), np.nan)
    for index in np.ndindex(pairs.shape[:-2]):
        pair = pairs[index]
        if not np.isfinite(pair).all():
            continue
        peaks[index][finite.size :] = _directional_peaks(pair, between=False)
        groups = (resampled(record, time_step, finite) for record in pair)
        for (chosen, factor, along), (_, _, across) in zip(*groups, strict=True):
            for oscillator in chosen:
                orbit = [
                    response_history(signal, time_step / factor, finite[oscillator], damping)
                    for signal in (along, across)
                ]
                peaks[index][oscillator] = _directional_peaks(np.array(orbit), between=True)
    return np.percentile(peaks, percentile, axis=-1)


def _directional_peaks(orbit: FloatArray, *, between: bool) -> FloatArray:
    """The peak of an orbit (2, time) in each direction, found `between` samples if asked."""
    # No direction peaks nearer the origin than the least reach of a few outermost points.
    outermost = orbit[:, np.abs(_DIRECTIONS[::30] @ orbit).argmax(axis=1)]
    reach = np.abs(_DIRECTIONS @ outermost).max(axis=1).min()
    far = np.flatnonzero((orbit**2).sum(axis=0) >= (0.97 * reach) ** 2)
    peaks = np.zeros(_ANGLES.size)
    for samples in np.array_split(far, 1 + far.size // 4096):
        sizes = np.abs(_DIRECTIONS @ orbit[:, samples])
        peaks = np.maximum(peaks, sizes.max(axis=1))
        if between:
            angle, column = np.nonzero(sizes > 0.97 * peaks[:, None])
            around = np.clip(samples[column] + np.array([[-1], [0], [1]]), 0, orbit.shape[1] - 1)
            before, now, after = np.einsum("nk,kin->in", _DIRECTIONS[angle], orbit[:, around])
            rise, fall = now - before, now - after
            top = rise * fall > 0
            vertex = now[top] + (rise - fall)[top] ** 2 / (8 * (rise + fall)[top])
            np.maximum.at(peaks, angle[top], np.abs(vertex))
    return peaks
