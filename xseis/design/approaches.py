"""Soil spectra by Approaches 1, 2A, 2B and 2A/3, beside Approach 3."""

import math
from typing import Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.curves import check_hazard
from xseis.core.dimensions import FloatArray, axis, label, pick
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.design.events import EVENTS, LOWEST_HIGH_FREQUENCY, MEAN_EVENTS
from xseis.design.input_motions import WHOLE_UHS, check_scenarios, refer_to_scenarios
from xseis.hazard.amplification import (
    check_amplification,
    interpolate_factors,
    pool_amplification,
)
from xseis.hazard.soil import convolve
from xseis.hazard.uhs import invert_hazard
from xseis.site.amplification import site_amplification
from xseis.tree.statistics import mean

Approach = Literal["1", "2A", "2B", "2A/3", "3"]
# The closed form diverges as soil motion ceases to grow with rock motion.
_LEAST_GROWTH = 0.1
_HALF_DECADE = 10**0.5
_SOIL_LEVELS = np.geomspace(1e-4, 100.0, 145)
_METHODS = {
    "1": "Approach 1: the rock UHS times its mean amplification, the whole UHS driving the soil",
    "2A": "Approach 2A: the rock UHS times the mean amplification of the mean earthquakes",
    "2B": "Approach 2B: the rock UHS times the mean amplification of three weighted magnitudes",
    "2A/3": "Approach 2A/3: the median amplification, corrected in closed form for its scatter and "
    "the slope of the hazard (Bazzurro and Cornell 2004)",
}


def scenario_amplification(
    response: xr.Dataset, scenarios: xr.Dataset, *, approach: Approach = "3"
) -> xr.Dataset:
    """Reduce the response to scenario motions to the amplification that an approach needs.

    Parameters
    ----------
    response : xarray.Dataset
        From `site_response` with the motions of `scenario_motions`, or a study's ``site`` group.
    scenarios : xarray.Dataset
        What those motions were made from.
    approach : {"1", "2A", "2B", "2A/3", "3"}
        Approach 1 takes the whole UHS; 2A and 2A/3 the mean earthquakes; 2B the three magnitudes,
        by weight; and 3 every magnitude that there is.

    Returns
    -------
    xarray.Dataset
        ``median_factor`` and ``sigma_ln`` over ``frequency`` and ``amplitude``. The factors of
        each ``aef`` stand at its rock UHS; they are log-log between, and held beyond.

    Notes
    -----
    The high-frequency earthquakes serve from 5 Hz up and the low-frequency ones below (PSEG SSAR
    section 2.5.2.6.1). The scatter between magnitudes is part of sigma. A factor is the soil's
    spectrum over the scenario's own, which its RVT motion may not quite meet.
    """
    _check_approach(approach)
    scenarios = check_scenarios(scenarios)
    if isinstance(response, xr.DataTree):
        response = response.to_dataset()
    if not {"event", "aef"} <= set(response.coords) or "level" not in response.dims:
        raise InputError("the response must be that to the motions of xseis.scenario_motions")
    levels = response
    if "level_median_factor" not in response:
        levels = site_amplification(refer_to_scenarios(response, scenarios))
    names = [name for name in EVENTS if name in scenarios["event"].values]
    if approach == "2B" and len(names) == len(MEAN_EVENTS):
        raise InputError("Approach 2B needs lower and upper magnitudes; add them to the events")
    names = {"1": [WHOLE_UHS], "2A": MEAN_EVENTS, "2A/3": MEAN_EVENTS}.get(approach, names)
    table = _by_event(levels[["level_median_factor", "level_sigma_ln"]], names, scenarios["aef"])

    frequency = response["frequency"].reset_coords(drop=True)
    weight: xr.DataArray | float = 1.0
    if approach != "1":
        events = scenarios.sel(event=names)
        serves = (events["band"] == "hf") == (frequency >= LOWEST_HIGH_FREQUENCY)
        weight = serves * (1.0 if names == MEAN_EVENTS else events["event_weight"])
        weight = weight.reset_coords(drop=True)
    ln_median = xr.ufuncs.log(table["level_median_factor"])
    centre = (ln_median * weight).sum("event", skipna=False)
    variance = (table["level_sigma_ln"] ** 2 + (ln_median - centre) ** 2) * weight
    pooled = xr.Dataset(
        {"median_factor": math.e**centre, "sigma_ln": variance.sum("event", skipna=False) ** 0.5}
    )
    rock = interpolate_along(scenarios["uhs"], "frequency", frequency.values, outside="hold")
    amplitude = levels["amplitude"].reset_coords(drop=True)
    result = _at(pooled, rock, "aef", amplitude, "amplitude").assign_coords(amplitude=amplitude)
    result = result.transpose(..., "frequency", "amplitude")
    return add_methods(
        inherit(result, levels),
        "High-frequency earthquakes give the amplification from 5 Hz up, and low-frequency ones "
        "below (PSEG SSAR, 2.5.2.6.1).",
    )


def soil_uhs(
    rock: xr.DataArray, amplification: xr.Dataset, aef: ArrayLike, *, approach: Approach = "3"
) -> xr.DataArray:
    r"""Compute the soil's uniform hazard spectrum by one of the approaches.

    Parameters
    ----------
    rock : xarray.DataArray
        Rock hazard curves. Of branches, the mean is taken.
    amplification : xarray.Dataset
        As for `soil_hazard`. Approaches 1, 2A and 2B differ only in the motions behind it: see
        `scenario_amplification`.
    aef : array_like
        Annual exceedance frequencies, in 1/yr.
    approach : {"1", "2A", "2B", "2A/3", "3"}
        Only 3, and approximately 2A/3, keep the exceedance frequency of the rock.

    Returns
    -------
    xarray.DataArray
        In g, over ``frequency`` and ``aef``. NaN where the rock curve does not reach (for 2A/3,
        half a decade to each side), and for 2A/3 where :math:`1 + c_1 < 0.1`.

    Notes
    -----
    With the rock UHS :math:`x`, and the mean :math:`\mu` and deviation :math:`\sigma` of ln
    amplification there, Approaches 1, 2A and 2B give :math:`x \exp(\mu + \sigma^2/2)`. Approach
    2A/3 is the closed form of Bazzurro and Cornell (2004), where the hazard's slope :math:`k` and
    the slope :math:`c_1` of :math:`\mu` are taken over a decade of exceedance frequency:

    .. math:: x \exp\left(\mu + \frac{k \sigma^2}{2 (1 + c_1)}\right)

    Section 6 of NUREG/CR-6769 was not at hand, so that these are exactly its Approaches 1 to 2A/3
    is unconfirmed.
    """
    _check_approach(approach)
    rock = check_hazard(rock, "rock hazard")
    rock = mean(rock) if "branch" in rock.dims else rock
    rates = axis("aef", aef, ascending=False).values
    table = check_amplification(amplification)[0]
    if approach == "3":
        soil = convolve(rock, table, _SOIL_LEVELS)
        spectrum = invert_hazard(mean(soil) if "branch" in soil.dims else soil, rates)
        return inherit(label(spectrum, "uhs", "g", "uniform hazard spectrum of soil"), soil)
    if "frequency" in rock.dims and "frequency" in table.dims:
        table = pick(table, "frequency", rock["frequency"].values, "the amplification")
    knots = invert_hazard(rock, table["aef"]) if "aef" in table.dims else None
    uhs = invert_hazard(rock, rates)
    if approach == "2A/3":
        table = pool_amplification(table) if "branch" in table.dims else table
        spectrum = _closed_form(rock, uhs, table, knots)
    else:
        spectrum = uhs * mean_factor(table, uhs, knots)
    spectrum = label(spectrum.transpose(..., "aef"), "uhs", "g", "uniform hazard spectrum of soil")
    return add_methods(
        add_notes(
            inherit(spectrum, rock, table),
            "Approaches 1, 2A, 2B and 2A/3 only approximate the soil's exceedance frequency, and "
            "their agreement with section 6 of NUREG/CR-6769 is unconfirmed.",
        ),
        f"{_METHODS[approach]} (NUREG/CR-6769, 1.2 and 3.1.1).",
    )


def mean_factor(table: xr.Dataset, uhs: xr.DataArray, knots: xr.DataArray | None) -> xr.DataArray:
    """Return the arithmetic mean amplification of a rock UHS, over the scatter and the branches.

    `knots` is the rock motion at each `aef` of a table that is given so.
    """
    factors = factors_at(table, uhs, knots)
    factor = factors["median_factor"] * math.e ** (factors["sigma_ln"] ** 2 / 2)
    return mean(factor) if "branch" in factor.dims else factor


def factors_at(table: xr.Dataset, uhs: xr.DataArray, knots: xr.DataArray | None) -> xr.Dataset:
    """Read an amplification at the rock motions of `uhs`."""
    along = "amplitude" if knots is None else "aef"
    knots = table[along] if knots is None else knots
    table = table.drop_vars(along).rename({along: "knot"})
    knots = knots.drop_vars(along).rename({along: "knot"})
    return _at(table, knots, "knot", uhs, "aef")


def _closed_form(
    rock: xr.DataArray, uhs: xr.DataArray, table: xr.Dataset, knots: xr.DataArray | None
) -> xr.DataArray:
    rates = uhs["aef"]
    weaker, stronger = (
        invert_hazard(rock, rates.values * step).assign_coords(aef=rates)
        for step in (_HALF_DECADE, 1 / _HALF_DECADE)
    )
    here, below, above = (factors_at(table, each, knots) for each in (uhs, weaker, stronger))
    span = xr.ufuncs.log(stronger / weaker)
    growth = 1 + xr.ufuncs.log(above["median_factor"] / below["median_factor"]) / span
    slope = np.log(10) / span
    correction = slope * here["sigma_ln"] ** 2 / (2 * growth.where(growth >= _LEAST_GROWTH))
    return uhs * here["median_factor"] * math.e**correction


def _at(
    table: xr.Dataset, knots: xr.DataArray, along: str, rock: xr.DataArray, across: str
) -> xr.Dataset:
    median, sigma = xr.apply_ufunc(
        _interpolate_block,
        whole(rock, across),
        *(whole(array, along) for array in (knots, table["median_factor"], table["sigma_ln"])),
        input_core_dims=[[across], [along], [along], [along]],
        output_core_dims=[[across], [across]],
        dask="parallelized",
        output_dtypes=[float, float],
        keep_attrs=False,
    )
    arrays = [
        label(median, "median_factor", "1", "median amplification"),
        label(sigma, "sigma_ln", "1", "standard deviation of ln amplification"),
    ]
    return xr.Dataset({array.name: array for array in arrays})


def _interpolate_block(rock: FloatArray, *table: FloatArray) -> tuple[FloatArray, FloatArray]:
    shape = np.broadcast_shapes(rock.shape[:-1], *(part.shape[:-1] for part in table))
    rock, knots, median, sigma = (
        np.broadcast_to(part, (*shape, part.shape[-1])) for part in (rock, *table)
    )
    result = np.empty((2, *rock.shape))
    for index in np.ndindex(shape):
        order = np.argsort(knots[index])
        if (np.isnan(knots[index]) & ~np.isnan(median[index])).any():
            raise InputError(
                "the amplification is given at an aef that the mean rock curve does not reach; "
                "extend the curve, or leave that aef out"
            )
        result[(slice(None), *index)] = interpolate_factors(
            np.log(rock[index]),
            np.log(knots[index][order]),
            median[index][order],
            sigma[index][order],
        )
    return np.exp(result[0]), result[1]


def _by_event(levels: xr.Dataset, names: list[str], aef: xr.DataArray) -> xr.Dataset:
    """Unfold `level` into `event` and `aef`."""
    labels = zip(levels["event"].values.tolist(), levels["aef"].values.tolist(), strict=True)
    place = {pair: position for position, pair in enumerate(labels)}
    try:
        index = [[place[name, rate] for rate in aef.values.tolist()] for name in names]
    except KeyError as error:
        raise InputError(f"the response lacks the motion {error}; run every scenario") from None
    along = [name for name, coordinate in levels.coords.items() if "level" in coordinate.dims]
    table = levels.drop_vars(along).isel(level=xr.Variable(("event", "aef"), index))
    return table.assign_coords(event=np.array(names, dtype=object), aef=aef.variable)


def _check_approach(approach: str) -> None:
    if approach not in get_args(Approach):
        remedy = suggest(approach, get_args(Approach))
        if str(approach) == "4":
            remedy = "for Approach 4, compute the hazard with a ground-motion model of the soil"
        raise InputError(f"there is no approach {approach!r} here; {remedy}")
