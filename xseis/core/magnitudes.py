"""Moment magnitude: its seismic moment, and conversions from eastern catalogues' mbLg."""

from typing import Literal, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, label
from xseis.core.errors import InputError, suggest

Conversion = Literal["johnston", "atkinson_boore"]
Magnitudes = TypeVar("Magnitudes", float, FloatArray, xr.DataArray)

_QUADRATICS = {"johnston": (1.14, 0.24, 0.0933), "atkinson_boore": (2.715, -0.277, 0.127)}


def seismic_moment(magnitude: ArrayLike) -> FloatArray:
    """Return the seismic moment in dyne·cm."""
    return 10 ** (1.5 * np.asarray(magnitude, dtype=float) + 16.05)


def moment_magnitude(mblg: Magnitudes, method: Conversion) -> Magnitudes:
    """Convert mbLg to moment magnitude, as the USGS national hazard models do.

    Parameters
    ----------
    mblg : float or array
        Lg body-wave magnitude.
    method : {"johnston", "atkinson_boore"}
        Johnston (1996), or Boore and Atkinson (1987), which Atkinson and Boore (1995) repeat.

    Examples
    --------
    >>> round(moment_magnitude(6.0, "johnston"), 2)
    5.94
    """
    if method not in _QUADRATICS:
        raise InputError(f"{method!r} is not an mbLg conversion; {suggest(method, _QUADRATICS)}")
    constant, linear, quadratic = _QUADRATICS[method]
    if isinstance(mblg, list | tuple):
        mblg = np.asarray(mblg, dtype=float)
    converted = constant + linear * mblg + quadratic * mblg**2
    if isinstance(converted, xr.DataArray):
        return label(converted, "magnitude", "1", "moment magnitude")
    return converted
