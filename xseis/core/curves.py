"""What makes an array a set of hazard curves."""

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, describe, require_dimensions
from xseis.core.errors import InputError

# Programs print their round-off as rates near 1e-29, in no order. Nothing physical is this rare.
NUMERICAL_FLOOR = 1e-20
_ROUND_OFF = 1e-9
_REMEDY = "exceedance rates cannot be negative or infinite, or grow with amplitude"


def check_hazard(hazard: xr.DataArray, what: str = "hazard") -> xr.DataArray:
    """Return hazard curves with `amplitude` ascending, refusing any that rises or is negative.

    Lazy values are left to the kernel that reads them, which calls `check_curves`.
    """
    require_dimensions(hazard, what, "amplitude")
    if not isinstance(hazard, xr.DataArray):
        raise InputError(f"{what} must be a DataArray; select its variable of hazard curves")
    if not hazard.indexes["amplitude"].is_monotonic_increasing:
        hazard = hazard.sortby("amplitude")
    levels = hazard["amplitude"].values
    if levels.size < 2 or not (np.diff(levels, prepend=0.0) > 0).all() or np.isinf(levels[-1]):
        raise InputError(f"{what} needs two or more amplitudes, each positive and different")
    units = hazard["amplitude"].attrs.get("units", "g")
    if units != "g":
        raise InputError(f"the amplitudes of {what} are in {units}; convert them to g")
    if hazard.chunks is None:
        curves = hazard.transpose(..., "amplitude")
        bad = np.argwhere(_faults(curves.values))
        if bad.size:
            point = curves[tuple(bad[0])]
            where = [
                describe(name, point[name].item())
                for name in curves.dims[:-1]
                if name in point.coords
            ]
            verb = "rises to" if 0 <= point.item() < np.inf else "is"
            raise InputError(
                f"the {what} curve {verb} {point.item():g} at {point['amplitude'].item():g} g; "
                + _REMEDY,
                place=", ".join(where) or None,
            )
    return hazard


def check_curves(curves: FloatArray) -> None:
    """Refuse a block of curves, amplitude last, if any rises or is negative."""
    if _faults(curves).any():
        raise InputError(f"a hazard curve rises or is negative; {_REMEDY}")


def _faults(curves: FloatArray) -> np.ndarray:
    lowest = np.fmin.accumulate(curves, axis=-1)
    rises = (curves > lowest * (1 + _ROUND_OFF)) & (curves > NUMERICAL_FLOOR)
    return rises | (curves < 0) | np.isinf(curves)
