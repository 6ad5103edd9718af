"""What makes an array an accelerogram."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import label, require_dimensions
from xseis.core.errors import InputError

# Printed times are rounded, so each may be off its place by this share of a step.
_JITTER = 0.02
COMPONENTS = ("h1", "h2", "v")
MAXIMUM_SAMPLES = 2**20


def make_record(acceleration: ArrayLike, time_step: float) -> xr.DataArray:
    """Label accelerations in g that start at time zero."""
    values = np.asarray(acceleration, dtype=float)
    record = xr.DataArray(values, coords={"time": time_step * np.arange(values.size)}, dims="time")
    return label(record, "acceleration", "g", "acceleration")


def uniform_step(time: np.ndarray, what: str = "the record") -> float:
    """Return the step of evenly spaced times, refusing any others."""
    if time.size < 2:
        raise InputError(f"{what} is empty or has one point; it needs two or more")
    if time.dtype.kind not in "fiu" or not np.isfinite(time).all():
        raise InputError(f"the times of {what} must be numbers, in seconds")
    step = float(time[-1] - time[0]) / (time.size - 1)
    if step <= 0:
        raise InputError(f"the times of {what} must increase")
    if np.abs(time - time[0] - step * np.arange(time.size)).max() > _JITTER * step:
        steps = np.diff(time)
        usual = np.median(steps)
        worst = np.abs(steps - usual).argmax()
        raise InputError(
            f"{what} has uneven time steps: {steps[worst]:g} s after {time[worst]:g} s, but "
            f"mostly {usual:g} s; resample it to one time step"
        )
    return float(f"{step:.12g}")


def check_record(record: xr.DataArray, what: str = "the record") -> float:
    """Refuse anything but evenly sampled accelerations in g, and return the time step.

    Lazy values are not read.
    """
    require_dimensions(record, what, "time")
    if not isinstance(record, xr.DataArray):
        raise InputError(f"{what} must be a DataArray; select its variable of acceleration")
    for array, unit in ((record, "g"), (record["time"], "s")):
        if (units := array.attrs.get("units", unit)) != unit:
            raise InputError(f"{what} has values in {units}; convert them to {unit}")
    step = uniform_step(record["time"].values, what)
    if record.chunks is None and not np.isfinite(record.values).all():
        bad = ~np.isfinite(record.transpose(..., "time").values).reshape(-1, record.sizes["time"])
        when = record["time"].values[bad.any(axis=0).argmax()]
        raise InputError(f"{what} has a missing or infinite value at {when:g} s; fill or cut it")
    return step


def check_moving(acceleration: np.ndarray, what: str = "the record") -> None:
    """Refuse records (..., time) if any is constant or has a gap."""
    if not np.isfinite(acceleration).all():
        raise InputError(f"{what} has a missing or infinite value; fill or cut it")
    if (np.ptp(acceleration, axis=-1) <= 1e-12 * np.abs(acceleration).max(axis=-1)).any():
        raise InputError(f"{what} is constant, so it holds no motion; give an accelerogram")
