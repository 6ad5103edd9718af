"""What makes a response spectrum fit to be a target."""

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, axis, describe, require_dimensions
from xseis.core.errors import InputError
from xseis.core.lazy import whole


def check_target(target: xr.DataArray, damping: float) -> xr.DataArray:
    """Return a target spectrum with `frequency` ascending and in one chunk.

    Lazy values are left to the kernel that reads them, which calls `check_ordinates`.
    """
    require_dimensions(target, "the target", "frequency")
    if not isinstance(target, xr.DataArray):
        raise InputError("the target must be a DataArray; select its variable of acceleration")
    if np.isfinite(axis("frequency", target["frequency"].values).values).sum() < 2:
        raise InputError("the target needs two or more frequencies besides PGA")
    if (units := target.attrs.get("units", "g")) != "g":
        raise InputError(f"the target is in {units}; convert it to g")
    if not np.isclose(stated := target.attrs.get("damping", damping), damping):
        raise InputError(f"the target is for a damping of {stated:g}; give damping={stated:g}")
    target = whole(target.sortby("frequency"), "frequency")
    if target.chunks is None:
        check_ordinates(target["frequency"].values, target.transpose(..., "frequency").values)
    return target


def check_ordinates(frequency: FloatArray, spectra: FloatArray) -> None:
    """Refuse spectra (..., frequency) unless every value is positive."""
    bad = np.argwhere(~(np.isfinite(spectra) & (spectra > 0)))
    if bad.size:
        value = spectra[tuple(bad[0])]
        found = "zero" if value == 0 else "missing" if np.isnan(value) else f"{value:g}"
        raise InputError(
            f"the target is {found} at {describe('frequency', frequency[bad[0, -1]])}; every "
            "value must be positive, so correct it or leave that frequency out"
        )
