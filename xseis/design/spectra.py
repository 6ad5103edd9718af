"""Design spectra from uniform hazard spectra."""

import numpy as np
import xarray as xr

from xseis.core.dimensions import label, pick
from xseis.core.notes import add_methods


def gmrs(uhs: xr.DataArray) -> xr.DataArray:
    r"""Compute the performance-based ground motion response spectrum.

    Parameters
    ----------
    uhs : xarray.DataArray
        Mean uniform hazard spectra whose ``aef`` includes 1e-4 and 1e-5.

    Returns
    -------
    xarray.DataArray
        The GMRS in the units of `uhs`, without ``aef``.

    Notes
    -----
    Regulatory Guide 1.208, as PSEG SSAR section 2.5.2.6.1.1 states it. With :math:`A_R = U_5/U_4`:

    .. math:: \max(U_4 \max(1, 0.6 A_R^{0.8}), 0.45 U_5)

    Examples
    --------
    >>> uhs = xr.DataArray([[0.2, 0.3], [0.2, 0.6]], {"frequency": [1, 10], "aef": [1e-4, 1e-5]})
    >>> gmrs(uhs).round(3).values
    array([0.2  , 0.289])
    """
    frequent, rare = _decade(uhs)
    scaled = frequent * (0.6 * (rare / frequent) ** 0.8).clip(min=1.0)
    spectrum = xr.apply_ufunc(np.maximum, scaled, 0.45 * rare, dask="allowed")
    return add_methods(
        label(spectrum, "gmrs", uhs.attrs.get("units", "g"), "ground motion response spectrum"),
        "Performance-based GMRS from the 1e-4 and 1e-5 spectra (Regulatory Guide 1.208).",
    )


def urs(uhs: xr.DataArray) -> xr.DataArray:
    r"""Compute the uniform reliability spectrum.

    Parameters
    ----------
    uhs : xarray.DataArray
        Mean uniform hazard spectra whose ``aef`` includes 1e-4 and 1e-5.

    Returns
    -------
    xarray.DataArray
        The URS in the units of `uhs`, without ``aef``.

    Notes
    -----
    NUREG/CR-6769 sections 4.1.1 and 4.2.1. With :math:`A_R = U_5/U_4`:

    .. math:: U_4 \max(0.7, 0.35 A_R^{1.2})
    """
    frequent, rare = _decade(uhs)
    spectrum = frequent * (0.35 * (rare / frequent) ** 1.2).clip(min=0.7)
    return add_methods(
        label(spectrum, "urs", uhs.attrs.get("units", "g"), "uniform reliability spectrum"),
        "Uniform reliability spectrum from the 1e-4 and 1e-5 spectra (NUREG/CR-6769, 4.2.1).",
    )


def _decade(uhs: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    what = "the uniform hazard spectrum"
    return pick(uhs, "aef", 1e-4, what), pick(uhs, "aef", 1e-5, what)
