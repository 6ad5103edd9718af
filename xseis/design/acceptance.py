"""Checking matched records against SRP 3.7.1 and NUREG/CR-6728."""

from typing import get_args

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, aligned, label, label_coordinates
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, flag, inherit
from xseis.design import criteria
from xseis.design.criteria import CRITERIA, GUIDELINES, SiteCondition, Standard
from xseis.design.matching import longest_run
from xseis.design.power import Power, least_power
from xseis.motion.fourier import Parameter, log_spaced, parameter
from xseis.motion.intensity import correlation
from xseis.motion.measures import power_spectral_density, record_measures
from xseis.motion.records import check_record
from xseis.motion.spectra import response_spectrum
from xseis.motion.targets import check_target

Rows = dict[str, xr.DataArray | float]
_ROUND_OFF = 1e-9


def check_acceptance(
    record: xr.DataArray,
    target: xr.DataArray,
    standard: Standard = "srp_3.7.1",
    *,
    damping: float = 0.05,
    power: Power = "compatible",
    magnitude: Parameter | None = None,
    distance: Parameter | None = None,
    site_condition: SiteCondition | None = None,
) -> xr.Dataset:
    """Check records against the criteria of a standard, one row for each.

    Parameters
    ----------
    record : xarray.DataArray
        Acceleration in g along ``time``; with ``component``, their correlation is checked too.
    target : xarray.DataArray
        Pseudo-acceleration in g along ``frequency``. It is compared at 100 points a decade, as far
        as the record's Nyquist frequency.
    standard : str
        ``"srp_3.7.1"`` (option 1, approach 2), ``"srp_3.7.1_approach_1"``, ``"srp_3.7.1_option_2"``
        (the mean spectrum and power over ``set``), ``"nureg_6728"``, or ``"unbiased"`` for input to
        site response.
    damping : float
        The target's damping ratio.
    power : {"compatible", "rg160", "none"} or xarray.DataArray
        The SRP's target power spectral density: derived from `target` by inverse RVT; Appendix A's
        for the horizontal RG 1.60 spectrum (the component ``"v"`` still takes the derived one);
        none; or your own in m²/s³ along ``frequency``.
    magnitude, distance, site_condition : optional
        The controlling earthquake (km) and ``"rock"`` or ``"soil"``. Together they add the
        guidelines of NUREG/CR-6769 Tables 5-2 and 5-3, which do not decide acceptance.

    Returns
    -------
    xarray.Dataset
        ``value``, ``lower_limit``, ``upper_limit`` and ``passed`` along ``criterion``, whose
        coordinate ``required`` is false for a guideline; the flag ``accepted``; and the spectra
        that were compared, ``sa`` and ``target``. A criterion that was not checked has a note.
    """
    if standard not in get_args(Standard):
        raise InputError(f"unknown standard {standard!r}; {suggest(standard, get_args(Standard))}")
    time_step = check_record(record)
    target = check_target(target, damping)
    aligned(record, target)
    averaged = standard == "srp_3.7.1_option_2"
    if averaged and "set" not in record.dims:
        raise InputError("option 2 checks the mean of several records; give them along 'set'")
    frequency, notes = _frequencies(standard, target["frequency"].values, time_step)
    limits = criteria.limits(standard, time_step, frequency.size)

    spectrum = response_spectrum(record, frequency, damping)
    wanted = label(
        interpolate_along(target, "frequency", frequency), "target", "g", "target spectrum"
    )
    ratio = whole(
        (spectrum.mean("set", skipna=False) if averaged else spectrum) / wanted, "frequency"
    )
    measures = record_measures(record)
    values: Rows = {
        "time_step": time_step,
        "length": record.sizes["time"] * time_step,
        "sets": record.sizes.get("set", 1),
        "lowest_frequency": frequency[0],
        "highest_frequency": frequency[np.isfinite(frequency)][-1],
        **_spectral_values(ratio),
        "duration": measures["duration_5_75"],
    }
    extras = {}
    if "correlation" in limits:
        if record.sizes.get("component", 1) > 1:
            values["correlation"] = _largest_correlation(record)
        else:
            notes.append("The correlation between components was not checked: there is only one.")
    if "power" in limits:
        floor = least_power(record, target, power, damping)
        if floor.sizes["power_frequency"]:
            density = power_spectral_density(record, floor["power_frequency"].values)
            density = density.rename(frequency="power_frequency")
            level = density.mean("set", skipna=False) if averaged else density
            values["power"] = (level / floor).min("power_frequency", skipna=False)
            extras = {"power": density, "least_power": floor}
        else:
            notes.append("The power spectral density was not checked.")
    lower: Rows = {name: limit.lower for name, limit in limits.items() if name in values}
    upper: Rows = {name: limits[name].upper for name in lower}
    if (guidelines := _guidelines(magnitude, distance, site_condition)) is not None:
        for index, name in enumerate(GUIDELINES):
            values[name] = measures[name] if name in measures else values["duration"]
            lower[name], upper[name] = (guidelines.isel(guideline=index, side=i) for i in (0, 1))
    result = _verdict({name: values[name] for name in lower}, lower, upper, standard)
    result = result.assign({"sa": spectrum, "target": wanted} | extras)
    result = add_notes(inherit(result, record, target, *extras.values()), *notes)
    return add_methods(result, f"Records are checked against {criteria.CITATIONS[standard]}.")


def _frequencies(
    standard: Standard, given: FloatArray, time_step: float
) -> tuple[FloatArray, list[str]]:
    finite, nyquist = given[np.isfinite(given)], 0.5 / time_step
    highest = min(finite[-1], nyquist)
    if standard == "srp_3.7.1_approach_1":
        frequency = criteria.approach_1_frequencies()
        frequency = frequency[(frequency >= finite[0]) & (frequency <= highest)]
    else:
        frequency = log_spaced(finite[0], highest, 100) if finite[0] < highest else np.empty(0)
    if frequency.size < 2:
        raise InputError(
            f"the target, from {finite[0]:g} Hz, has nothing to compare below the record's Nyquist "
            f"frequency of {nyquist:g} Hz"
        )
    if standard != "srp_3.7.1_approach_1":
        frequency = np.concatenate([frequency, given[finite.size :]])
    beyond = f"The target was not compared above the records' Nyquist frequency of {nyquist:g} Hz."
    return frequency, [beyond] if finite[-1] > nyquist * (1 + 1e-6) else []


def _spectral_values(ratio: xr.DataArray) -> dict[str, xr.DataArray]:
    below = ~(ratio >= 1)  # A missing value counts against the record.
    return {
        "lowest_ratio": ratio.min("frequency", skipna=False),
        "highest_ratio": ratio.max("frequency", skipna=False),
        "mean_ratio": xr.ufuncs.exp(
            xr.ufuncs.log(ratio.clip(1e-300)).mean("frequency", skipna=False)
        ),
        "points_below": below.sum("frequency"),
        "adjacent_below": xr.apply_ufunc(
            longest_run,
            below,
            input_core_dims=[["frequency"]],
            dask="parallelized",
            output_dtypes=[int],
        ),
    }


def _largest_correlation(record: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(
        _correlation_block,
        whole(record, "component", "time"),
        input_core_dims=[["component", "time"]],
        output_core_dims=[["component"]],
        dask="parallelized",
        output_dtypes=[float],
    )


def _correlation_block(records: FloatArray) -> FloatArray:
    matrix = np.abs(correlation(records[..., None, :], records[..., None, :, :]))
    return np.where(np.eye(records.shape[-2], dtype=bool), 0.0, matrix).max(axis=-1)


def _guidelines(
    magnitude: Parameter | None, distance: Parameter | None, site_condition: SiteCondition | None
) -> xr.DataArray | None:
    if magnitude is None and distance is None and site_condition is None:
        return None
    if magnitude is None or distance is None or site_condition not in get_args(SiteCondition):
        raise InputError(
            "the guidelines need magnitude, distance, and a site_condition of 'rock' or 'soil'; "
            "give all three or none"
        )
    return xr.apply_ufunc(
        criteria.guideline_limits,
        parameter("magnitude", magnitude, largest=10.0),
        parameter("distance", distance, zero=True),
        kwargs={"site_condition": site_condition},
        output_core_dims=[["guideline", "side"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"guideline": len(GUIDELINES), "side": 2}},
    )


def _rows(values: Rows) -> xr.DataArray:
    arrays = [
        xr.DataArray(value).reset_coords(drop=True).astype(float) for value in values.values()
    ]
    order = max(arrays, key=lambda array: array.ndim).dims
    table = xr.concat(xr.broadcast(*arrays), "criterion").transpose(..., *order, "criterion")
    return whole(table, "criterion").assign_coords(criterion=np.array(list(values), object))


def _verdict(
    values: Rows,
    lowest: Rows,
    highest: Rows,
    standard: Standard,
) -> xr.Dataset:
    tables = xr.broadcast(_rows(values), _rows(lowest), _rows(highest))
    value, lower, upper = (table.transpose(..., "criterion") for table in tables)
    outside = (value < lower * (1 - _ROUND_OFF)) | (value > upper * (1 + _ROUND_OFF))
    passed = value.notnull() & (lower.notnull() | upper.notnull()) & ~outside
    required = np.array([name not in GUIDELINES for name in values])
    units, descriptions = np.array([CRITERIA[name] for name in values], object).T
    result = xr.Dataset(
        {
            "value": label(value, "value", "1", "value of the criterion, in its unit"),
            "lower_limit": label(lower, "lower_limit", "1", "least value allowed"),
            "upper_limit": label(upper, "upper_limit", "1", "greatest value allowed"),
            "passed": label(passed, "passed", "1", "whether the criterion is met"),
            "accepted": flag(
                passed.isel(criterion=required).all("criterion"),
                "accepted",
                "whether every required criterion is met",
                f"records FAILED the criteria of {standard}; `passed` shows which",
                when=False,
            ),
        },
        coords={
            "required": ("criterion", required),
            "unit": ("criterion", units),
            "description": ("criterion", descriptions),
        },
        attrs={"standard": standard},
    )
    if not required.all():
        result["within_guidelines"] = flag(
            passed.isel(criterion=~required).all("criterion"),
            "within_guidelines",
            "whether every guideline is met",
            "records lie outside a guideline of NUREG/CR-6769 Tables 5-2 and 5-3, or have no bin "
            "there; this does not decide acceptance",
            when=False,
        )
    return label_coordinates(result)
