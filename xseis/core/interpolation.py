"""Interpolation in logarithms, which never extrapolates."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, axis, require_dimensions
from xseis.core.lazy import whole

Outside = Literal["nan", "hold"]
_ROUND_OFF = 1e-9


def interpolate(
    x_new: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    log_y: bool = True,
    outside: Outside = "nan",
) -> FloatArray:
    """Interpolate the last axis of `y` against ln `x`, which ascends; ln `y` if `log_y`.

    An infinite `x` (PGA) answers only for itself. Between a positive value and a zero, where the
    logarithm gives no line, `y` itself is interpolated.
    """
    x_new, x, y = (np.asarray(values, dtype=float) for values in (x_new, x, y))
    finite = int(np.isfinite(x).sum())
    result = np.full((*y.shape[:-1], x_new.size), np.nan)
    targets = x_new.ravel()
    if finite:
        ln_x, ln_new = np.log(x[:finite]), np.log(targets)
        position = np.interp(ln_new, ln_x, np.arange(finite))
        nearest = np.round(position)
        position = np.where(abs(position - nearest) < _ROUND_OFF, nearest, position)
        lower = np.floor(position).astype(int)
        fraction = position - lower
        below, above = y[..., lower], y[..., np.ceil(position).astype(int)]
        result = below + fraction * (above - below)
        if log_y:
            with np.errstate(all="ignore"):
                geometric = below * (above / below) ** fraction
            result = np.where((below > 0) & (above > 0), geometric, result)
        if outside == "nan":
            result[..., (ln_new < ln_x[0] - _ROUND_OFF) | (ln_new > ln_x[-1] + _ROUND_OFF)] = np.nan
    if finite < x.size:
        result[..., np.isinf(targets)] = y[..., -1:]
    return result.reshape((*y.shape[:-1], *x_new.shape))


def interpolate_along(
    array: xr.DataArray,
    dimension: str,
    values: ArrayLike,
    *,
    log_y: bool = True,
    outside: Outside = "nan",
) -> xr.DataArray:
    """Apply `interpolate` along `frequency` or `amplitude`, lazily."""
    require_dimensions(array, str(array.name or "the array"), dimension)
    targets = axis(dimension, values)
    if not array.indexes[dimension].is_monotonic_increasing:
        array = array.sortby(dimension)
    result = xr.apply_ufunc(
        _interpolate_block,
        whole(array, dimension),
        kwargs={
            "x_new": targets.values,
            "x": array[dimension].values,
            "log_y": log_y,
            "outside": outside,
        },
        input_core_dims=[[dimension]],
        output_core_dims=[[dimension]],
        exclude_dims={dimension},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {dimension: targets.size}},
        keep_attrs=True,
    )
    return result.assign_coords({dimension: targets}).transpose(*array.dims)


def _interpolate_block(
    y: FloatArray, x_new: FloatArray, x: FloatArray, log_y: bool, outside: Outside
) -> FloatArray:
    return interpolate(x_new, x, y, log_y=log_y, outside=outside)
