"""The least power that SRP 3.7.1 allows a record at each frequency."""

from typing import Literal

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, label, require_dimensions
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import add_notes
from xseis.core.units import GRAVITY
from xseis.motion.fourier import log_spaced, parameter
from xseis.motion.intensity import POWER_BAND, band_average
from xseis.motion.inverse_rvt import inverse_rvt
from xseis.motion.records import check_record

PowerName = Literal["compatible", "rg160", "none"]
Power = PowerName | xr.DataArray

_RANGE = (0.3, 24.0)
_PER_DECADE = 40
_DURATION = 10.0  # s, of the stationary motion whose power is called compatible.
_RIGID = 33.0  # Hz; the RG 1.60 spectrum equals its PGA from here up.
# Appendix A at 1 g, as pieces `level * (frequency / anchor) ** slope` that end at `upper`.
_APPENDIX_A = (
    (2.5, 0.419, 2.5, 0.2),
    (9.0, 0.419, 2.5, -1.8),
    (16.0, 0.0418, 9.0, -3.0),
    (np.inf, 0.00742, 16.0, -8.0),
)
_STAND_IN = (
    "The target power spectral density was derived from the target spectrum by inverse RVT. It "
    "stands in for the tables of SRP 3.7.1 Appendix B, which are not bundled."
)


def appendix_a(frequency: FloatArray) -> FloatArray:
    """Return the target power in m²/s³ for the horizontal RG 1.60 spectrum at 1 g."""
    return np.select(
        [frequency < upper for upper, *_ in _APPENDIX_A],
        [level * (frequency / anchor) ** slope for _, level, anchor, slope in _APPENDIX_A],
    )


def least_power(
    record: xr.DataArray, target: xr.DataArray, power: Power, damping: float
) -> xr.DataArray:
    """Return the floor in m²/s³ along ``power_frequency``, which is empty if there is none.

    It is 80% of Appendix A's target for ``"rg160"``, and 70% of any other.
    """
    finite = target["frequency"].values[np.isfinite(target["frequency"].values)]
    lowest = max(_RANGE[0], finite[0])
    highest = min(_RANGE[1], finite[-1], 0.5 / check_record(record) / (1 + POWER_BAND))
    names = ("compatible", "rg160", "none")
    if not isinstance(power, xr.DataArray) and power not in names:
        raise InputError(f"unknown power {power!r}; {suggest(power, names)}, or give a DataArray")
    if lowest >= highest or (isinstance(power, str) and power == "none"):
        return xr.DataArray(np.empty(0), coords={"power_frequency": np.empty(0)})
    frequency = log_spaced(lowest, highest, _PER_DECADE)
    notes = []
    if isinstance(power, xr.DataArray):
        floor = 0.7 * _tabulated(power, frequency)
    else:
        derived = xr.DataArray(power == "compatible")
        labelled = next((x for x in (record, target) if "component" in x.coords), None)
        if labelled is not None:
            # Appendix A is for horizontal motion only.
            derived = derived | (labelled["component"].reset_coords(drop=True) == "v")
        if derived.any():
            floor = 0.7 * compatible_power(target, frequency, damping)
            notes.append(_STAND_IN)
        if not derived.all():
            if target["frequency"].values[-1] < _RIGID:
                raise InputError("power='rg160' scales with PGA, so the target must reach 33 Hz")
            shape = xr.DataArray(appendix_a(frequency), dims="power_frequency")
            published = 0.8 * target.isel(frequency=-1, drop=True) ** 2 * shape
            floor = floor.where(derived, published) if derived.any() else published
    floor = floor.reset_coords(drop=True).assign_coords(
        power_frequency=("power_frequency", frequency, {"units": "Hz"})
    )
    return add_notes(label(floor, "least_power", "m2/s3", "least power spectral density"), *notes)


def compatible_power(target: xr.DataArray, frequency: FloatArray, damping: float) -> xr.DataArray:
    """Return the band-averaged power of a stationary motion whose response spectrum is `target`."""
    amplitude = inverse_rvt(target, _DURATION, damping=damping)["fourier_amplitude"]
    return xr.apply_ufunc(
        _band_averages,
        (amplitude * GRAVITY) ** 2 / (np.pi * _DURATION),
        kwargs={"grid": amplitude["fourier_frequency"].values, "frequency": frequency},
        input_core_dims=[["fourier_frequency"]],
        output_core_dims=[["power_frequency"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"power_frequency": frequency.size}},
    )


def _band_averages(power: FloatArray, grid: FloatArray, frequency: FloatArray) -> FloatArray:
    return np.apply_along_axis(lambda row: band_average(frequency, grid, row), -1, power)


def _tabulated(power: xr.DataArray, frequency: FloatArray) -> xr.DataArray:
    require_dimensions(power, "the target power", "frequency")
    if (units := power.attrs.get("units", "m2/s3")) != "m2/s3":
        raise InputError(f"the target power is in {units}; convert it to m2/s3")
    given = power["frequency"].values
    if given.min() > frequency[0] or given[np.isfinite(given)].max() < frequency[-1]:
        raise InputError(f"the target power must cover {frequency[0]:g} to {frequency[-1]:g} Hz")
    values = interpolate_along(parameter("the target power", power), "frequency", frequency)
    return values.rename(frequency="power_frequency")
