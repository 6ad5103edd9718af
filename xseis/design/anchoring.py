"""Scaling a spectral shape so that it passes through known ordinates."""

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray, aligned, label, pick, require_dimensions
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate, interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.design.frequencies import RIGID


def smooth_spectrum(spectrum: xr.DataArray, shape: xr.DataArray) -> xr.DataArray:
    """Fill in a spectrum between and beyond its few frequencies, by following a finer shape.

    Parameters
    ----------
    spectrum : xarray.DataArray
        Ordinates over ``frequency``, such as a UHS at seven.
    shape : xarray.DataArray
        A spectrum of any scale, at those frequencies and more. If both have ``aef``, the shape is
        interpolated to the spectrum's in logarithms, and held beyond its own.

    Returns
    -------
    xarray.DataArray
        In the units of `spectrum`, at the frequencies of `shape`. It equals `spectrum` at the
        latter's frequencies.

    Notes
    -----
    The scale factor is log-log between the known frequencies and constant beyond them, after PSEG
    SSAR section 2.5.2.4.4. PGA anchors the shape at 100 Hz if no other ordinate is as high.

    Examples
    --------
    >>> uhs = xr.DataArray([0.1, 0.8], coords={"frequency": [1, 100]})
    >>> shape = xr.DataArray([1.0, 5.0, 2.0], coords={"frequency": [1, 10, 100]})
    >>> smooth_spectrum(uhs, shape).values.round(3)
    array([0.1, 1. , 0.8])
    """
    require_dimensions(spectrum, "the spectrum", "frequency")
    require_dimensions(shape, "the shape", "frequency")
    spectrum, shape = spectrum.sortby("frequency"), shape.sortby("frequency")
    if "aef" in shape.dims and "aef" in spectrum.dims:
        shape = at_aef(shape, spectrum["aef"].values)
    known = pick(shape, "frequency", spectrum["frequency"].values, "the shape")
    aligned(spectrum, known)
    smooth = shape * spread(spectrum / known, shape["frequency"].values)
    smooth = label(
        smooth.transpose(..., *spectrum.dims),
        str(spectrum.name or "sa"),
        spectrum.attrs.get("units", "g"),
        spectrum.attrs.get("long_name", "spectral acceleration"),
    )
    return add_methods(
        inherit(smooth, spectrum, shape),
        "Smooth spectra follow a shape between the hazard's frequencies (PSEG SSAR, 2.5.2.4.4).",
    )


def at_aef(array: xr.DataArray, aef: FloatArray, *, log_y: bool = True) -> xr.DataArray:
    """Interpolate to other exceedance frequencies, in their order; hold beyond, with a note."""
    given = array["aef"].values
    result = interpolate_along(array, "aef", aef, log_y=log_y, outside="hold").sel(aef=aef)
    for value in aef:
        if not given.min() * (1 - 1e-6) <= value <= given.max() * (1 + 1e-6):
            result = add_notes(result, f"At aef {value:g}, the shape is that of the nearest aef.")
    return result


def spread(factor: xr.DataArray, frequency: FloatArray) -> xr.DataArray:
    """Carry scale factors from their anchor frequencies to every `frequency`."""
    return xr.apply_ufunc(
        _spread,
        whole(factor, "frequency"),
        kwargs={"anchors": factor["frequency"].values.astype(float), "frequency": frequency},
        input_core_dims=[["frequency"]],
        output_core_dims=[["frequency"]],
        exclude_dims={"frequency"},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"frequency": frequency.size}},
    ).assign_coords(frequency=frequency)


def long_period_decay(frequency: FloatArray, start: float, corner_period: float) -> FloatArray:
    """Return Sa over Sa at `start`: constant velocity, then displacement; 1 above `start`."""
    if not 0 < corner_period < np.inf:
        raise InputError(f"long_period must be a period in s, such as 6; got {corner_period:g}")
    both = np.append(np.minimum(frequency, start), start)
    decay = both * np.minimum(both * corner_period, 1.0)
    return np.asarray(decay[:-1] / decay[-1])


def _spread(factor: FloatArray, anchors: FloatArray, frequency: FloatArray) -> FloatArray:
    if anchors[-1] == PGA and anchors[:-1].max(initial=0.0) < RIGID:
        anchors = np.append(anchors[:-1], RIGID)
    return interpolate(frequency, anchors, factor, outside="hold")
