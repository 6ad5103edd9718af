"""Design spectra from uniform hazard spectra."""

from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import label, pick
from xseis.core.errors import InputError
from xseis.core.notes import add_methods, add_notes, inherit

Edition = Literal["43-05", "43-19"]
_GOALS_2019 = {2: 4e-4, 3: 1e-4, 4: 4e-5, 5: 1e-5}


class Category(NamedTuple):
    """A seismic design category: its two rates in 1/yr, and the terms of its design factor."""

    hazard_frequency: float
    performance_goal: float
    least_factor: float = 1.0
    exponent: float = 0.8
    least_share: float = 0.45  # Of the spectrum at a tenth of the hazard frequency.

    @property
    def aef(self) -> list[float]:
        """The exceedance frequencies of the two spectra that it needs."""
        return [self.hazard_frequency, float(f"{self.hazard_frequency / 10:.6g}")]


GMRS = Category(1e-4, 1e-5)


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
    spectrum = _performance_based(uhs, GMRS)
    return add_methods(
        _derived(spectrum, uhs, "gmrs", "ground motion response spectrum"),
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
    frequent, rare = _decade(uhs, GMRS)
    spectrum = frequent * (0.35 * (rare / frequent) ** 1.2).clip(min=0.7)
    return add_methods(
        _derived(spectrum, uhs, "urs", "uniform reliability spectrum"),
        "Uniform reliability spectrum from the 1e-4 and 1e-5 spectra (NUREG/CR-6769, 4.2.1).",
    )


def drs(uhs: xr.DataArray, category: int, *, edition: Edition = "43-05") -> xr.DataArray:
    r"""Compute the design response spectrum of an ASCE 43 seismic design category.

    Parameters
    ----------
    uhs : xarray.DataArray
        Mean uniform hazard spectra at the category's :math:`H` and :math:`H/10`. In 43-05,
        :math:`H` is 4e-4 for categories 3 and 4, and 1e-4 for 5. In 43-19 it is 4e-3, 1e-3, 4e-4
        and 1e-4 for categories 2 to 5.
    category : int
        The seismic design category.
    edition : {"43-05", "43-19"}
        All but category 5 of 43-05 is unconfirmed, as the standard was not at hand, and carries a
        note that says so.

    Returns
    -------
    xarray.DataArray
        The spectrum in the units of `uhs`, without ``aef``.

    Notes
    -----
    With :math:`A_R = U(H/10)/U(H)`, ASCE/SEI 43-05 gives

    .. math:: U(H) \max(DF_1, 0.6 A_R^\alpha)

    where :math:`DF_1` and :math:`\alpha` are 0.8 and 0.4 for category 3, and otherwise 1 and 0.8.
    The 2019 edition is algebraically the formula of `gmrs` at the category's :math:`H`.

    Examples
    --------
    >>> drs(xr.DataArray([0.2, 0.6], coords={"aef": [4e-4, 4e-5]}), 3).round(3).item()
    0.186
    """
    spectrum = _performance_based(uhs, design_category(category, edition))
    name = f"ASCE {edition} category {category}"
    spectrum = _derived(spectrum, uhs, "drs", f"design spectrum of {name}")
    if (edition, category) != ("43-05", 5):
        spectrum = add_notes(spectrum, f"The design factor of {name} is unconfirmed.")
    return add_methods(spectrum, f"Design spectrum of category {category} (ASCE/SEI {edition}).")


def design_category(category: int, edition: Edition = "43-05") -> Category:
    """Look up a seismic design category."""
    if edition == "43-05":
        known = {
            row["sdc"]: Category(
                row["hazard_frequency"], row["performance_goal"], row["df1"], row["alpha"], 0.0
            )
            for row in read_dataset("design/asce43_05_design_factors.csv").to_dict("records")
        }
    elif edition == "43-19":
        known = {key: Category(round(10 * goal, 12), goal) for key, goal in _GOALS_2019.items()}
    else:
        raise InputError(f"there is no edition {edition!r}; choose '43-05' or '43-19'")
    if category not in known:
        raise InputError(f"ASCE {edition} has the categories {min(known)} to 5; got {category!r}")
    return known[category]


def _derived(spectrum: xr.DataArray, uhs: xr.DataArray, name: str, long_name: str) -> xr.DataArray:
    return inherit(label(spectrum, name, uhs.attrs.get("units", "g"), long_name), uhs)


def _performance_based(uhs: xr.DataArray, category: Category) -> xr.DataArray:
    frequent, rare = _decade(uhs, category)
    factor = (0.6 * (rare / frequent) ** category.exponent).clip(min=category.least_factor)
    least = category.least_share * rare
    return xr.apply_ufunc(np.maximum, frequent * factor, least, dask="allowed")


def _decade(uhs: xr.DataArray, category: Category) -> tuple[xr.DataArray, xr.DataArray]:
    frequent, rare = (pick(uhs, "aef", aef, "the uniform hazard spectrum") for aef in category.aef)
    if uhs.chunks is None and (rare < frequent * (1 - 1e-9)).any():
        raise InputError("the rarer spectrum lies below the more frequent one; check their aef")
    return frequent, rare
