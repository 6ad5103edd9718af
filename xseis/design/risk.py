"""The annual frequency of failure, from hazard curves and a lognormal fragility."""

import math

import numpy as np
import xarray as xr
from scipy import special

from xseis.core.curves import check_hazard
from xseis.core.dimensions import FloatArray, aligned, label, pick
from xseis.core.errors import InputError, warn
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, inherit
from xseis.hazard.convolution import convolve_block
from xseis.motion.fourier import Parameter, parameter


def failure_frequency(
    hazard: xr.DataArray, capacity: Parameter, beta: Parameter, *, probability: float = 0.5
) -> xr.DataArray:
    r"""Integrate a lognormal fragility over hazard curves.

    Parameters
    ----------
    hazard : xarray.DataArray
        Annual exceedance rates over ``amplitude`` (g) and any other dimensions, such as ``branch``.
    capacity : float or xarray.DataArray
        The motion in g at which the chance of failure is `probability`. If it is a spectrum, it
        must have the hazard's frequencies, and may have more.
    beta : float or xarray.DataArray
        The standard deviation of ln capacity.
    probability : float
        0.5 if `capacity` is the median, and 0.01 if it is the 1% (HCLPF) capacity.

    Returns
    -------
    xarray.DataArray
        Failures a year, without ``amplitude``. Branches stay, for `mean` and `fractiles`.

    Warns
    -----
    XseisWarning
        Where the answer hangs on motion beyond the curve, as in `soil_hazard`. It is NaN there.

    Notes
    -----
    With the median capacity :math:`C_{50}`:

    .. math:: P_F = \int \Phi\left(\frac{\ln(a/C_{50})}{\beta}\right) |dH(a)|

    Examples
    --------
    >>> amplitude = np.geomspace(0.01, 10, 16)
    >>> hazard = xr.DataArray(1e-6 * amplitude**-2, coords={"amplitude": amplitude})
    >>> f"{failure_frequency(hazard, 0.5, 0.4).item():.2e}"
    '5.51e-06'
    """
    return integrate_fragility(hazard, median_capacity(capacity, beta, probability), beta, False)


def median_capacity(capacity: Parameter, beta: Parameter, probability: float) -> xr.DataArray:
    """Return the median of a lognormal capacity, from its value at another probability."""
    if not 0 < probability < 1:
        raise InputError(f"probability lies between 0 and 1, as 0.01 does; got {probability:g}")
    units = getattr(capacity, "attrs", {}).get("units", "g")
    if units != "g":
        raise InputError(f"the capacity is in {units}; convert it to g")
    spread = parameter("beta", beta, zero=True, largest=3.0)
    return parameter("capacity", capacity) * math.e ** (-special.ndtri(probability) * spread)


def integrate_fragility(
    hazard: xr.DataArray, median: xr.DataArray, beta: Parameter, quiet: bool = True
) -> xr.DataArray:
    """`failure_frequency`, for callers that report its gaps themselves."""
    hazard = check_hazard(hazard)
    if "frequency" in median.coords and "frequency" in hazard.coords:
        median = median if "frequency" in median.dims else median.expand_dims("frequency")
        median = pick(median, "frequency", hazard["frequency"].values, "the capacity")
    spread = xr.DataArray(beta)
    aligned(hazard, median, spread)
    rates = xr.apply_ufunc(
        _failure_block,
        whole(hazard, "amplitude"),
        median,
        spread,
        kwargs={"levels": hazard["amplitude"].values.astype(float), "quiet": quiet},
        input_core_dims=[["amplitude"], [], []],
        dask="parallelized",
        output_dtypes=[float],
    )
    return add_methods(
        inherit(label(rates, "failure_frequency", "1/yr", "annual frequency of failure"), hazard),
        "Failure frequency as hazard convolved with a lognormal fragility (ASCE/SEI 43-05).",
    )


def _failure_block(
    hazard: FloatArray, median: FloatArray, beta: FloatArray, levels: FloatArray, quiet: bool
) -> FloatArray:
    """Failure is motion over capacity exceeding 1, which is Approach 3 with a factor 1/capacity."""
    shape = np.broadcast_shapes(hazard.shape[:-1], np.shape(median), np.shape(beta))
    curves = np.broadcast_to(hazard, (*shape, levels.size))
    median, beta = np.broadcast_arrays(median, beta, np.empty((1,) * len(shape)))[:2]
    rates = np.empty(shape)
    # Each fragility is built once, for all the curves that share it.
    for index in np.ndindex(median.shape):
        shared = tuple(
            slice(None) if size == 1 else at for at, size in zip(index, median.shape, strict=True)
        )
        factor, sigma = np.full((1, 1), 1 / median[index]), np.full((1, 1), beta[index])
        rows = curves[shared].reshape(-1, levels.size)
        found = convolve_block(rows, np.zeros((1, 1)), factor, sigma, np.ones(1), levels, True)
        rates[shared] = found.reshape(rates[shared].shape)
    if not quiet and np.isnan(rates).any():
        warn(
            "the failure frequency is NaN where it hangs on motion beyond the hazard curve; "
            "give the curves a wider range of amplitudes"
        )
    return rates
