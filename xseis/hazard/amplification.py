"""Lognormal amplification as soil hazard takes it: its checks, and pooling its branches."""

import math

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, label, require_dimensions
from xseis.core.errors import InputError
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, inherit
from xseis.tree.statistics import mean


def check_amplification(amplification: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Return `median_factor` and `sigma_ln`, by rising rock motion, and that motion's dimension."""
    names = ["median_factor", "sigma_ln"]
    if isinstance(amplification, xr.DataTree):
        amplification = amplification.to_dataset()
    if not isinstance(amplification, xr.Dataset) or not set(names) <= set(amplification):
        raise InputError("an amplification is a Dataset with 'median_factor' and 'sigma_ln'")
    table = inherit(amplification[names], amplification)
    if {"amplitude", "aef"} <= set(table.dims):
        raise InputError("an amplification is given over 'amplitude' or over 'aef', not both")
    if not {"amplitude", "aef"} & set(table.dims):
        if "level" in table.dims:
            raise InputError("an amplification needs rock motion as 'amplitude', not as 'level'")
        table = table.expand_dims(amplitude=[1.0])  # The same at every amplitude.
    along = "aef" if "aef" in table.dims else "amplitude"
    require_dimensions(table, "the amplification", along)
    if not (table[along].values > 0).all() or not table.indexes[along].is_unique:
        raise InputError(f"each {along} of the amplification must be positive and different")
    if table[along].attrs.get("units", "g") != "g" and along == "amplitude":
        raise InputError("the amplification's rock amplitudes must be in g; convert them")
    if not table.chunks:
        check_factors(table["median_factor"].values, table["sigma_ln"].values)
    index = table.indexes[along]
    if not (index.is_monotonic_decreasing if along == "aef" else index.is_monotonic_increasing):
        table = table.sortby(along, ascending=along == "amplitude")
    return table.assign(dict(zip(names, xr.broadcast(*table.values()), strict=True))), along


def check_factors(median_factor: FloatArray, sigma_ln: FloatArray) -> None:
    """Refuse values that no lognormal distribution has. NaN marks a gap, and passes."""
    if (median_factor <= 0).any() or np.isinf(median_factor).any():
        raise InputError("median_factor must be positive and finite: a ratio, not its logarithm")
    if (sigma_ln < 0).any() or np.isinf(sigma_ln).any():
        raise InputError("sigma_ln must be zero or positive, and finite")


def interpolate_factors(
    ln_rock: FloatArray, ln_knots: FloatArray, median_factor: FloatArray, sigma_ln: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return one table's ln median and sigma at `ln_rock`: linear, held beyond its ends."""
    given = ~np.isnan(median_factor) & ~np.isnan(sigma_ln)
    if not given.any():
        return np.full(ln_rock.shape, np.nan), np.full(ln_rock.shape, np.nan)
    return (
        np.interp(ln_rock, ln_knots[given], np.log(median_factor[given])),
        np.interp(ln_rock, ln_knots[given], sigma_ln[given]),
    )


def pool_amplification(amplification: xr.Dataset) -> xr.Dataset:
    r"""Merge the branches of an amplification into one lognormal distribution.

    Parameters
    ----------
    amplification : xarray.Dataset
        ``median_factor`` and ``sigma_ln`` with a weighted ``branch`` dimension.

    Returns
    -------
    xarray.Dataset
        The same variables without ``branch``. The scatter between branches is now part of sigma,
        so it raises the mean soil hazard but no longer widens its fractiles.

    Notes
    -----
    EPRI 1025287 (SPID), section B-6:

    .. math:: \mu_T = \sum w_i \mu_i, \quad \sigma_T^2 = \sum w_i [\sigma_i^2 + (\mu_i - \mu_T)^2]
    """
    table, along = check_amplification(amplification)
    table = whole(table, along)
    ln_knots = np.log(table[along].values) * (-1 if along == "aef" else 1)
    ln_median, sigma = xr.apply_ufunc(
        _fill_gaps,
        table["median_factor"],
        table["sigma_ln"],
        kwargs={"ln_knots": ln_knots},
        input_core_dims=[[along], [along]],
        output_core_dims=[[along], [along]],
        dask="parallelized",
        output_dtypes=[float, float],
    )
    centre = mean(ln_median)
    spread = mean(sigma**2 + (ln_median - centre) ** 2) ** 0.5
    pooled = xr.Dataset(
        {
            "median_factor": label(math.e**centre, "median_factor", "1", "median amplification"),
            "sigma_ln": label(spread, "sigma_ln", "1", "standard deviation of ln amplification"),
        }
    )
    method = "Site branches are pooled into one lognormal amplification (EPRI 1025287, B-6)."
    return add_methods(inherit(pooled, table), method)


def _fill_gaps(
    median_factor: FloatArray, sigma_ln: FloatArray, ln_knots: FloatArray
) -> tuple[FloatArray, FloatArray]:
    check_factors(median_factor, sigma_ln)
    ln_median, sigma = np.empty(median_factor.shape), np.empty(median_factor.shape)
    for index in np.ndindex(median_factor.shape[:-1]):
        ln_median[index], sigma[index] = interpolate_factors(
            ln_knots, ln_knots, median_factor[index], sigma_ln[index]
        )
    return ln_median, sigma
