"""From the factors of many analyses to an amplification: a median and a sigma by rock amplitude."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import PGA, FloatArray, axis, describe, label
from xseis.core.errors import InputError
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, flag, inherit
from xseis.motion.fourier import parameter

# Forty a decade, from 0.0001 g to 32 g.
_AMPLITUDE = 10 ** (np.arange(-160, 61) / 40)


def site_amplification(
    response: xr.Dataset, *, floor: float | None = None, amplitude: ArrayLike | None = None
) -> xr.Dataset:
    """Reduce site response over its realizations and levels to what `soil_hazard` takes.

    Parameters
    ----------
    response : xarray.Dataset
        ``factor`` and ``rock_sa`` from `site_response`, with the dimensions ``realization`` and
        ``level`` where there are several. A level with the coordinates ``min_frequency`` and
        ``max_frequency`` counts only from the first up to, but not including, the second; a
        ``max_frequency`` of `PGA` includes it.
    floor : float, optional
        The least median factor; the SPID's is 0.5 (section B-5.1.4.1). Sigma is left as it is.
    amplitude : array_like, optional
        Rock amplitudes in g. By default forty a decade, from 0.0001 to 32 g.

    Returns
    -------
    xarray.Dataset
        ``level_median_factor`` and ``level_sigma_ln``: the exponential of the mean of ln factor,
        and its standard deviation. ``median_factor`` and ``sigma_ln`` over ``amplitude``: linear in
        logarithms between the levels' rock amplitudes, and held beyond them. With a floor, the flag
        ``floored``.

    Notes
    -----
    Analyses that did not converge count like the others: leaving out the softest would bias the
    median. Only one that ended as NaN is left out.
    """
    if not isinstance(response, xr.Dataset) or not {"factor", "rock_sa"} <= set(response):
        raise InputError("the response must be a Dataset from xseis.site_response")
    amplitudes = axis("amplitude", _AMPLITUDE if amplitude is None else amplitude)
    table = response[["factor", "rock_sa"]]
    ln_factor = xr.ufuncs.log(table["factor"])
    for name in ("realization", "level"):
        ln_factor = ln_factor if name in ln_factor.dims else ln_factor.expand_dims(name)
    ln_factor, ln_rock = whole(ln_factor, "realization"), xr.ufuncs.log(table["rock_sa"])
    if "realization" in ln_rock.dims:
        ln_rock = whole(ln_rock, "realization").mean("realization")
    count = ln_factor.sizes["realization"]
    median = xr.ufuncs.exp(ln_factor.mean("realization"))
    sigma = ln_factor.std("realization", ddof=min(count - 1, 1))
    result = xr.Dataset()
    if floor is not None:
        result["floored"] = flag(
            median < parameter("floor", floor, largest=1.0),
            "floored",
            "the median factor is raised to the floor",
            f"median factors were raised to the floor of {floor:g}",
        )
        median = median.clip(min=floor)
        result = add_methods(result, f"Median factors are at least {floor:g} (EPRI 1025287, B-5).")
    ln_rock = ln_rock.where(counted_levels(ln_factor)).broadcast_like(median)
    medians, sigmas = xr.apply_ufunc(
        _by_amplitude,
        *(whole(array, "level") for array in (ln_rock, median, sigma)),
        kwargs={"ln_amplitude": np.log(amplitudes.values)},
        input_core_dims=[["level"]] * 3,
        output_core_dims=[["amplitude"]] * 2,
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"amplitude": amplitudes.size}},
    )
    scatter = "standard deviation of ln amplification"
    for name, array, long_name in [
        ("level_median_factor", median, "median amplification at each level"),
        ("level_sigma_ln", sigma, f"{scatter} at each level"),
        ("median_factor", medians.assign_coords(amplitude=amplitudes), "median amplification"),
        ("sigma_ln", sigmas.assign_coords(amplitude=amplitudes), scatter),
    ]:
        result[name] = label(array, name, "1", long_name)
    if count == 1:
        result = add_notes(result, "There is one realization, so the amplification has no scatter.")
    elif count < 30:
        result = add_notes(result, f"There are {count} realizations; the SPID asks for 30 or more.")
    if ln_factor.sizes["level"] == 1:
        result = add_notes(result, "There is one level, so the factors ignore the rock amplitude.")
    return inherit(result, response)


def counted_levels(factor: xr.DataArray) -> xr.DataArray:
    """Find where each level counts, refusing a frequency at which none does."""
    frequency = factor["frequency"]
    lowest, highest = factor.coords.get("min_frequency", 0), factor.coords.get("max_frequency", PGA)
    counted = (frequency >= lowest) & ((frequency < highest) | (highest == PGA))
    served = counted.any([name for name in counted.dims if name != "frequency"]).values
    if not served.all():
        missing = describe("frequency", frequency.values[~served][0])
        raise InputError(f"no input motion counts at {missing}; widen a motion's band")
    return counted


def _by_amplitude(
    ln_rock: FloatArray, median: FloatArray, sigma: FloatArray, ln_amplitude: FloatArray
) -> tuple[FloatArray, FloatArray]:
    medians, sigmas = np.full((2, *median.shape[:-1], ln_amplitude.size), np.nan)
    for index in np.ndindex(median.shape[:-1]):
        known = np.isfinite(ln_rock[index] + median[index] + sigma[index])
        if not known.any():
            continue
        knots, ln_median, scatter = ln_rock[index][known], np.log(median[index]), sigma[index]
        # Levels of one amplitude, such as two spectra scaled to the same point, are pooled.
        _, first, group, size = np.unique(
            knots.round(6), return_index=True, return_inverse=True, return_counts=True
        )
        centre = np.bincount(group, ln_median[known]) / size
        spread = scatter[known] ** 2 + (ln_median[known] - centre[group]) ** 2
        spread = np.sqrt(np.bincount(group, spread) / size)
        medians[index] = np.exp(np.interp(ln_amplitude, knots[first], centre))
        sigmas[index] = np.interp(ln_amplitude, knots[first], spread)
    return medians, sigmas
