"""Vertical spectra from horizontal ones."""

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray, describe, label, require_dimensions
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate, interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.design.frequencies import RIGID
from xseis.motion.fourier import Parameter, parameter


def vertical_spectrum(
    horizontal: xr.DataArray, vh_ratio: xr.DataArray | xr.Dataset, *, pga: Parameter | None = None
) -> xr.DataArray:
    """Multiply a horizontal spectrum by a vertical-to-horizontal ratio.

    Parameters
    ----------
    horizontal : xarray.DataArray
        A spectrum over ``frequency``.
    vh_ratio : xarray.DataArray or xarray.Dataset
        From `read_vh_ratio` or `vh_ratio`: V/H over ``frequency``, which must span the spectrum's.
        Between its frequencies it is linear in the logarithm of frequency, as in PSEG SSAR section
        2.5.2.6.1.2. Its value at 100 Hz serves for PGA if it has none.
    pga : float or xarray.DataArray, optional
        The horizontal PGA in g that picks the bin, for a ratio that has ``pga_bin``; on an edge,
        the higher one. By default the spectrum's own PGA, or its value at 100 Hz.

    Returns
    -------
    xarray.DataArray
        The vertical spectrum, in the units of `horizontal`.
    """
    ratio = ratio_for(horizontal, vh_ratio, pga)
    units = horizontal.attrs.get("units", "g")
    name = f"vertical_{horizontal.name or 'sa'}"
    vertical = label(horizontal * ratio, name, units, "vertical spectrum")
    method = "Vertical spectrum as V/H times the horizontal one (PSEG SSAR, 2.5.2.6.1.2)."
    return add_methods(inherit(vertical, horizontal, ratio), method)


def ratio_for(
    horizontal: xr.DataArray, vh_ratio: xr.DataArray | xr.Dataset, pga: Parameter | None = None
) -> xr.DataArray:
    """Take V/H at the frequencies of a horizontal spectrum, and in the bin of its PGA."""
    require_dimensions(horizontal, "the horizontal spectrum", "frequency")
    require_dimensions(vh_ratio, "the V/H ratio", "frequency")
    if isinstance(vh_ratio, xr.Dataset):
        if "vh_ratio" not in vh_ratio:
            raise InputError("the V/H ratio must be a DataArray, or a Dataset with 'vh_ratio'")
        vh_ratio = inherit(vh_ratio["vh_ratio"], vh_ratio)
    if "amplitude" in vh_ratio.dims:
        raise InputError("this V/H depends on the rock amplitude; take it at one amplitude first")
    if vh_ratio.chunks is None and (vh_ratio <= 0).any():
        raise InputError("the V/H ratio must be positive: a ratio, not its logarithm")
    frequency, given = horizontal["frequency"].values, np.sort(vh_ratio["frequency"].values)
    if PGA in frequency and RIGID <= given[-1] < PGA:
        rigid = vh_ratio.sel(frequency=[given[-1]]).assign_coords(frequency=[PGA])
        vh_ratio = xr.concat([vh_ratio, rigid], "frequency")
        vh_ratio = add_notes(vh_ratio, f"V/H at {given[-1]:g} Hz serves for PGA.")
        given = np.append(given, PGA)
    for value, covered in zip(
        frequency, interpolate(frequency, given, np.ones(given.size)), strict=True
    ):
        if covered != 1:
            raise InputError(f"the V/H ratio does not reach {describe('frequency', value)}; add it")
    ratio = interpolate_along(vh_ratio, "frequency", frequency, log_y=False)
    if "pga_bin" in ratio.dims:
        ratio = _in_bin(ratio, own_pga(horizontal) if pga is None else parameter("pga", pga))
    return inherit(label(ratio, "vh_ratio", "1", "V/H ratio"), vh_ratio)


def own_pga(spectrum: xr.DataArray) -> xr.DataArray:
    """Return a spectrum's peak acceleration, or its value at 100 Hz or more."""
    highest = spectrum["frequency"].values.max()
    if highest < RIGID or spectrum.attrs.get("units", "g") != "g":
        raise InputError(
            "the V/H table has bins of PGA, but the spectrum has neither PGA nor 100 Hz in g; "
            "give the PGA that picks the bin"
        )
    return spectrum.sel(frequency=highest, drop=True)


def _in_bin(ratio: xr.DataArray, pga: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(
        _pick_bin,
        whole(ratio, "pga_bin"),
        pga,
        kwargs={"lower": ratio["pga_min"].values, "upper": ratio["pga_max"].values},
        input_core_dims=[["pga_bin"], []],
        dask="parallelized",
        output_dtypes=[float],
    )


def _pick_bin(
    ratio: FloatArray, pga: FloatArray, lower: FloatArray, upper: FloatArray
) -> FloatArray:
    pga = np.asarray(pga)
    outside = (pga < lower.min()) | (pga > upper.max())
    if outside.any():
        raise InputError(f"no bin of the V/H table holds a PGA of {pga[outside][0]:.3g} g; add one")
    inside = [(pga >= low) & (pga <= high) for low, high in zip(lower, upper, strict=True)]
    order = np.argsort(-lower)
    return np.select([inside[at] for at in order], [ratio[..., at] for at in order], np.nan)
