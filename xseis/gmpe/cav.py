"""The cumulative absolute velocity (CAV) filter of EPRI 1014099."""

from functools import cache
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtr

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import PGA, FloatArray, label
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate
from xseis.core.notes import add_methods
from xseis.gmpe.prediction import as_array, check_parameter

Region = Literal["ceus", "wus"]
DAMAGING_CAV = 0.16  # g·s
SMALLEST_PGA = 0.025  # g; weaker shaking adds nothing to the standardised CAV.
METHOD = "Motions whose CAV is under 0.16 g·s are filtered out (EPRI 1014099)."


def cav_probability(magnitude: ArrayLike, pga: ArrayLike, vs30: ArrayLike) -> xr.DataArray:
    """Return the probability that a motion's CAV exceeds 0.16 g·s, the threshold of damage.

    Parameters
    ----------
    magnitude : float, list or xarray.DataArray
        Moment magnitude.
    pga : float, list or xarray.DataArray
        Peak acceleration at the ground surface, in g.
    vs30 : float, list or xarray.DataArray
        In m/s.

    Notes
    -----
    The two-step model of EPRI 1014099: uniform duration, and then CAV given that duration.

    Examples
    --------
    >>> round(float(cav_probability(5.5, 0.2, 760.0)), 3)
    0.53
    """
    probability = xr.apply_ufunc(
        _checked,
        as_array("magnitude", magnitude),
        as_array("pga", pga),
        as_array("vs30", vs30),
        dask="parallelized",
        output_dtypes=[float],
    )
    labelled = label(probability, "cav_probability", "1", "probability that CAV exceeds 0.16 g·s")
    return add_methods(labelled, METHOD)


def damaging_probability(magnitude: ArrayLike, pga: ArrayLike, vs30: ArrayLike) -> FloatArray:
    """Return P(CAV > 0.16 g·s), broadcasting plain arrays."""
    k = _coefficients()
    pga = np.asarray(pga, dtype=float)
    ln_pga = np.log(np.maximum(pga, SMALLEST_PGA))
    size, site = np.asarray(magnitude, dtype=float) - 6.5, np.log(vs30) - 6
    ln_duration = (
        (k["a1"] + k["a2"] * ln_pga + k["a3"] / (ln_pga + k["a4"]))
        + (k["a5"] * size + k["a6"] * size**2)
        + k["a7"] * site
    )
    below_1g = np.minimum(ln_pga, 0.0)
    ln_cav = (
        (k["c0"] + k["c1"] * size + k["c2"] * size**2 + k["c7"] * site)
        + (k["c3"] * ln_pga + below_1g**2 * (k["c4"] + below_1g * (k["c5"] + below_1g * k["c6"])))
        + ln_duration * (k["c8"] + k["c9"] * ln_duration)
    )
    given_duration = np.where(
        ln_duration > np.log(4), 0.10, 0.37 - 0.09 * np.maximum(ln_duration - np.log(0.2), 0)
    )
    sigma = np.hypot(k["sigma"] * (k["c8"] + 2 * k["c9"] * ln_duration), given_duration)
    return np.where(pga < SMALLEST_PGA, 0.0, ndtr((ln_cav - np.log(DAMAGING_CAV)) / sigma))


def pga_correlation(frequency: ArrayLike, region: Region = "ceus") -> tuple[FloatArray, list[str]]:
    """Return the correlation of the epsilons of Sa and PGA, and the notes to record with it."""
    table = read_dataset("gmm/cav_pga_sa_correlation.csv").set_index("frequency_hz")
    if region not in table:
        raise InputError(f"{region!r} is not a region of the CAV filter; {suggest(region, table)}")
    wanted = np.atleast_1d(np.asarray(frequency, dtype=float))
    known = table.index.to_numpy()
    correlation = interpolate(
        wanted, np.append(known, PGA), np.append(table[region], 1.0), log_y=False, outside="hold"
    )
    beyond = (wanted < known[0]) | ((wanted > known[-1]) & (wanted < PGA))
    note = f"The CAV filter holds the Sa-PGA correlation outside {known[0]:g} to {known[-1]:g} Hz."
    return correlation, [note] if beyond.any() else []


@cache
def _coefficients() -> dict[str, float]:
    table = read_dataset("gmm/cav_coefficients.csv")
    return dict(zip(table["name"], table["value"], strict=True))


def _checked(magnitude: FloatArray, pga: FloatArray, vs30: FloatArray) -> FloatArray:
    check_parameter("magnitude", magnitude)
    check_parameter("vs30", vs30)
    if np.any(pga < 0):
        raise InputError("pga is negative; give it in g, not as a logarithm")
    return damaging_probability(magnitude, pga, vs30)
