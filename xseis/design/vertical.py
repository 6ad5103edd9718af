"""Vertical spectra from horizontal ones."""

import xarray as xr

from xseis.core.dimensions import describe, label, require_dimensions
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate, interpolate_along
from xseis.core.notes import add_methods, inherit


def vertical_spectrum(horizontal: xr.DataArray, vh_ratio: xr.DataArray) -> xr.DataArray:
    """Multiply a horizontal spectrum by a vertical-to-horizontal ratio.

    Parameters
    ----------
    horizontal : xarray.DataArray
        A spectrum over ``frequency``.
    vh_ratio : xarray.DataArray
        V/H over ``frequency``, which must span the spectrum's. Between its frequencies it is
        linear in the logarithm of frequency, as in PSEG SSAR section 2.5.2.6.1.2.

    Returns
    -------
    xarray.DataArray
        The vertical spectrum, in the units of `horizontal`.
    """
    require_dimensions(horizontal, "the horizontal spectrum", "frequency")
    require_dimensions(vh_ratio, "the V/H ratio", "frequency")
    frequency, given = horizontal["frequency"].values, sorted(vh_ratio["frequency"].values)
    for value, covered in zip(
        frequency, interpolate(frequency, given, [1.0] * len(given)), strict=True
    ):
        if covered != 1:
            raise InputError(f"the V/H ratio does not reach {describe('frequency', value)}; add it")
    vertical = horizontal * interpolate_along(vh_ratio, "frequency", frequency, log_y=False)
    units = horizontal.attrs.get("units", "g")
    vertical = label(vertical, f"vertical_{horizontal.name or 'sa'}", units, "vertical spectrum")
    method = "Vertical spectrum as V/H times the horizontal one (PSEG SSAR, 2.5.2.6.1.2)."
    return add_methods(inherit(vertical, horizontal, vh_ratio), method)
