"""Uniform hazard spectra: hazard curves read at given exceedance frequencies."""

import numba
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.curves import NUMERICAL_FLOOR, check_curves, check_hazard
from xseis.core.dimensions import FloatArray, axis, label
from xseis.core.errors import warn
from xseis.core.lazy import whole

_ROUND_OFF = 1e-12


def uniform_hazard_spectrum(hazard: xr.DataArray, aef: ArrayLike) -> xr.DataArray:
    """Find the amplitude at which each hazard curve has each annual exceedance frequency.

    Parameters
    ----------
    hazard : xarray.DataArray
        Annual exceedance rates over ``amplitude`` (g) and any other dimensions.
    aef : array_like
        Annual exceedance frequencies, in 1/yr.

    Returns
    -------
    xarray.DataArray
        Spectral acceleration in g, with ``aef`` in place of ``amplitude``.

    Warns
    -----
    XseisWarning
        Where `aef` lies outside the positive part of a curve. The answer there is NaN, never an
        extrapolation or the end of the curve. Lazy input warns when it is computed.

    Notes
    -----
    Interpolation is linear in the logarithms of both axes, as in NUREG/CR-6769 section 3.

    Examples
    --------
    >>> hazard = xr.DataArray([1e-3, 1e-5], coords={"amplitude": [0.1, 0.9]})
    >>> uniform_hazard_spectrum(hazard, 1e-4).round(3).values
    array([0.3])
    """
    return invert_hazard(hazard, aef, quiet=False)


def invert_hazard(hazard: xr.DataArray, aef: ArrayLike, *, quiet: bool = True) -> xr.DataArray:
    """`uniform_hazard_spectrum`, for callers that report its gaps themselves."""
    hazard = check_hazard(hazard)
    targets = axis("aef", aef, ascending=False)
    uhs = xr.apply_ufunc(
        _invert_block,
        whole(hazard, "amplitude"),
        kwargs={"amplitude": hazard["amplitude"].values, "aef": targets.values, "quiet": quiet},
        input_core_dims=[["amplitude"]],
        output_core_dims=[["aef"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"aef": targets.size}},
    )
    return label(uhs.assign_coords(aef=targets), "uhs", "g", "uniform hazard spectrum")


def _invert_block(
    hazard: FloatArray, amplitude: FloatArray, aef: FloatArray, quiet: bool
) -> FloatArray:
    curves = np.ascontiguousarray(hazard, dtype=float).reshape(-1, amplitude.size)
    check_curves(curves)
    uhs = _invert_kernel(curves, np.log(amplitude.astype(float)), np.array(aef))
    missed = np.isnan(uhs).any(axis=0)
    if missed.any() and not quiet:
        warn(
            f"aef {', '.join(f'{value:g}' for value in aef[missed])} lies outside a hazard curve, "
            "so its spectrum is NaN there; give the curves a wider range of amplitudes"
        )
    return uhs.reshape(*hazard.shape[:-1], aef.size)


@numba.njit(cache=True, nogil=True)
def _invert_kernel(curves: FloatArray, ln_amplitude: FloatArray, aef: FloatArray) -> FloatArray:
    """Interpolate (curve, amplitude) to (curve, aef), passing over NaN."""
    out = np.full((curves.shape[0], aef.size), np.nan)
    for i in range(curves.shape[0]):
        curve = curves[i]
        for j in range(aef.size):
            # On a flat stretch the highest amplitude is the answer: it errs on the safe side.
            last = -1
            for k in range(curve.size):
                if curve[k] >= aef[j] * (1 - _ROUND_OFF):
                    last = k
                elif not np.isnan(curve[k]):
                    if last >= 0 and curve[k] > NUMERICAL_FLOOR:
                        share = np.log(curve[last] / aef[j]) / np.log(curve[last] / curve[k])
                        step = ln_amplitude[k] - ln_amplitude[last]
                        out[i, j] = np.exp(ln_amplitude[last] + share * step)
                    break
            if last >= 0 and curve[last] <= aef[j] * (1 + _ROUND_OFF):
                out[i, j] = np.exp(ln_amplitude[last])
    return out
