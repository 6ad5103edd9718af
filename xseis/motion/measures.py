"""Peak values, durations, energy and correlation of accelerograms."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, axis, label, require_dimensions
from xseis.core.errors import InputError
from xseis.core.lazy import whole
from xseis.core.notes import inherit
from xseis.core.units import GRAVITY
from xseis.motion import intensity
from xseis.motion.records import check_record

CENTIMETRES = 100 * GRAVITY  # cm/s² in one g.
_CAV_THRESHOLD = 0.025  # g
MEASURES = {
    "pga": ("g", "peak ground acceleration"),
    "pgv": ("cm/s", "peak ground velocity"),
    "pgd": ("cm", "peak ground displacement"),
    "pgv_over_pga": ("cm/s/g", "PGV / PGA"),
    "pga_pgd_over_pgv2": ("1", "PGA × PGD / PGV²"),
    "arias_intensity": ("m/s", "Arias intensity"),
    "duration_5_75": ("s", "time from 5% to 75% of the Arias intensity"),
    "duration_5_95": ("s", "time from 5% to 95% of the Arias intensity"),
    "cav": ("g s", "cumulative absolute velocity"),
    "standardized_cav": ("g s", "cumulative absolute velocity of the seconds that reach 0.025 g"),
    "final_velocity": ("cm/s", "velocity at the end of the record"),
    "final_displacement": ("cm", "displacement at the end of the record"),
}


def record_measures(record: xr.DataArray) -> xr.Dataset:
    """Measure accelerograms. They are integrated from rest, with no filter or baseline correction.

    Parameters
    ----------
    record : xarray.DataArray
        Acceleration in g along ``time``. Other dimensions are kept.

    Returns
    -------
    xarray.Dataset
        ``pga`` (g), ``pgv`` (cm/s), ``pgd`` (cm), ``pgv_over_pga``, ``pga_pgd_over_pgv2``,
        ``arias_intensity`` (m/s), ``duration_5_75`` and ``duration_5_95`` (s), ``cav`` and
        ``standardized_cav`` (g·s), and ``final_velocity`` and ``final_displacement``, which show
        drift. The ratios and durations of a record of zeros are NaN.
    """
    time_step = check_record(record)
    values = xr.apply_ufunc(
        measure,
        whole(record, "time"),
        kwargs={"time_step": time_step},
        input_core_dims=[["time"]],
        output_core_dims=[["measure"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"measure": len(MEASURES)}},
    )
    measures = {
        name: label(values.isel(measure=index), name, *labels)
        for index, (name, labels) in enumerate(MEASURES.items())
    }
    return inherit(xr.Dataset(measures), record)


def measure(acceleration: FloatArray, time_step: float) -> FloatArray:
    """Return the `MEASURES` of records (..., time) along the last axis."""
    acceleration = acceleration.astype(float)
    velocity = intensity.integral(acceleration * CENTIMETRES, time_step)
    displacement = intensity.integral(velocity, time_step)
    size = np.abs(acceleration)
    pga, pgv, pgd = size.max(-1), np.abs(velocity).max(-1), np.abs(displacement).max(-1)
    second = np.floor(np.arange(size.shape[-1]) * time_step + 1e-9)
    starts = np.flatnonzero(np.diff(second, prepend=-1))
    counted = np.maximum.reduceat(size, starts, axis=-1) >= _CAV_THRESHOLD
    with np.errstate(invalid="ignore", divide="ignore"):
        values = {
            "pga": pga,
            "pgv": pgv,
            "pgd": pgd,
            "pgv_over_pga": pgv / pga,
            "pga_pgd_over_pgv2": pga * CENTIMETRES * pgd / pgv**2,
            "arias_intensity": np.pi * GRAVITY / 2 * np.trapezoid(size**2, dx=time_step),
            "duration_5_75": intensity.significant_duration(acceleration, time_step),
            "duration_5_95": intensity.significant_duration(acceleration, time_step, 0.95),
            "cav": np.trapezoid(size, dx=time_step),
            "standardized_cav": (np.add.reduceat(size, starts, -1) * counted).sum(-1) * time_step,
            "final_velocity": velocity[..., -1],
            "final_displacement": displacement[..., -1],
        }
    return np.stack([values[name] for name in MEASURES], axis=-1)


def power_spectral_density(record: xr.DataArray, frequency: ArrayLike) -> xr.DataArray:
    """Compute the one-sided power spectral density that SRP 3.7.1 checks.

    It is ``|F(ω)|² / (π T)`` of the part of the record from 5% to 75% of its Arias intensity,
    whose length is T, averaged over ±20% of each frequency.

    Parameters
    ----------
    record : xarray.DataArray
        Acceleration in g along ``time``. Other dimensions are kept.
    frequency : array_like
        In Hz, up to the Nyquist frequency.

    Returns
    -------
    xarray.DataArray
        Power for each rad/s, in m²/s³, along ``frequency``.
    """
    time_step = check_record(record)
    frequencies = axis("frequency", frequency)
    if frequencies.values[-1] > 0.5 / time_step * (1 + 1e-6):
        raise InputError(
            f"the record has no power above its Nyquist frequency of {0.5 / time_step:g} Hz; "
            f"leave out {frequencies.values[-1]:g} Hz"
        )
    power = xr.apply_ufunc(
        intensity.power_density,
        whole(record, "time"),
        kwargs={"time_step": time_step, "frequency": frequencies.values},
        input_core_dims=[["time"]],
        output_core_dims=[["frequency"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"frequency": frequencies.size}},
    ).assign_coords(frequency=frequencies.assign_attrs(long_name="Fourier frequency"))
    return inherit(label(power, "power", "m2/s3", "power spectral density"), record)


def component_correlation(records: xr.DataArray) -> xr.DataArray:
    """Compute the correlation coefficient of each pair of components, at zero lag.

    Parameters
    ----------
    records : xarray.DataArray
        Acceleration in g along ``component`` and ``time``. Other dimensions are kept.

    Returns
    -------
    xarray.DataArray
        The coefficients along ``pair``, whose labels are such as ``"h1-h2"``.
    """
    check_record(records)
    require_dimensions(records, "the record", "component")
    names = records["component"].values
    if names.size < 2:
        raise InputError("a correlation needs two or more components")
    first, second = np.triu_indices(names.size, 1)
    values = xr.apply_ufunc(
        _pair_correlations,
        whole(records, "component", "time"),
        input_core_dims=[["component", "time"]],
        output_core_dims=[["pair"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"pair": first.size}},
    )
    pairs = np.array([f"{names[i]}-{names[j]}" for i, j in zip(first, second, strict=True)], object)
    values = values.assign_coords(pair=pairs)
    return label(values, "correlation", "1", "correlation between components")


def _pair_correlations(records: FloatArray) -> FloatArray:
    first, second = np.triu_indices(records.shape[-2], 1)
    return intensity.correlation(records[..., first, :], records[..., second, :])
