"""Motions for random vibration theory: a Fourier spectrum, a duration and a method."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, aligned, axis, label, require_dimensions
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import add_methods, add_notes
from xseis.motion.peak_factors import PeakFactor
from xseis.motion.rms_duration import Region, boore_thompson_table
from xseis.motion.rvt import DurationCorrection, RvtMethod, rvt_method

Parameter = float | xr.DataArray


def rvt_motion(
    fourier_frequency: ArrayLike,
    fourier_amplitude_g_s: ArrayLike | xr.DataArray,
    duration: Parameter,
    *,
    magnitude: Parameter | None = None,
    distance: Parameter | None = None,
    region: Region | None = None,
    peak_factor: PeakFactor | None = None,
    duration_correction: DurationCorrection = "none",
) -> xr.Dataset:
    """Describe a ground motion by its Fourier spectrum and its duration.

    Parameters
    ----------
    fourier_frequency : array_like
        Frequencies in Hz. The motion has no energy outside them. A frequency of zero is dropped.
    fourier_amplitude_g_s : array_like or xarray.DataArray
        Fourier amplitude of acceleration in g·s. For several motions, give a DataArray with the
        dimension ``fourier_frequency`` and any others.
    duration : float or xarray.DataArray
        Duration of the ground motion in s.
    magnitude, distance : float or xarray.DataArray, optional
        Moment magnitude, and distance to the point source in km.
    region : {"ceus", "wus"}, optional
        Central and eastern, or western, North America.
    peak_factor : str, optional
        ``"vanmarcke"``, ``"cartwright_longuet_higgins"``, ``"davenport"``, ``"der_kiureghian"`` or
        ``"toro_mcguire"``. The default is Vanmarcke's, or the one that the correction was made for.
    duration_correction : str
        How an oscillator's rms duration differs from `duration`: ``"none"``, ``"transient"``,
        ``"boore_joyner"``, ``"boore_thompson_2012"``, ``"boore_thompson_2015"`` or
        ``"wang_rathje"``. The last three need `magnitude`, `distance` and `region`.

    Returns
    -------
    xarray.Dataset
        ``fourier_amplitude`` and ``duration``, with ``magnitude`` and ``distance`` if given. Its
        attributes hold the method, which every function that takes the motion then uses.

    Examples
    --------
    >>> motion = rvt_motion([0.1, 1.0, 10.0, 100.0], [0.002, 0.02, 0.02, 1e-4], duration=8.0)
    >>> motion.attrs["peak_factor"]
    'vanmarcke'
    """
    method = rvt_method(peak_factor, duration_correction, region)
    amplitude = _amplitude(fourier_frequency, fourier_amplitude_g_s)
    variables = {
        "fourier_amplitude": label(amplitude, "fourier_amplitude", "g s", "Fourier amplitude"),
        "duration": label(parameter("duration", duration), "duration", "s", "duration of motion"),
    }
    if magnitude is not None:
        values = parameter("magnitude", magnitude, largest=10.0)
        variables["magnitude"] = label(values, "magnitude", "1", "moment magnitude")
    if distance is not None:
        values = parameter("distance", distance, zero=True)
        variables["distance"] = label(values, "distance", "km", "distance to the point source")
    attributes = {"peak_factor": method.peak_factor, "duration_correction": duration_correction}
    motion = xr.Dataset(attrs=attributes | ({"region": region} if region else {}))
    aligned(*variables.values())
    # A parameter may be a dimension of its own name, whose labels must then stay as they are.
    motion = motion.assign_coords(
        {name: array.variable for name, array in variables.items() if array.dims == (name,)}
    ).assign({name: array for name, array in variables.items() if array.dims != (name,)})
    return add_methods(_note_range(motion, check_motion(motion)), method.citation)


def parameter(
    name: str, value: Parameter, *, zero: bool = False, largest: float = np.inf
) -> xr.DataArray:
    """Check a positive number or a labelled array of them. Lazy values are not read."""
    if not isinstance(value, xr.DataArray):
        if isinstance(value, bool) or np.ndim(value) or np.asarray(value).dtype.kind not in "fiu":
            raise InputError(f"{name} must be one number, or a DataArray that names its dimensions")
        value = xr.DataArray(float(value))
    if value.chunks is None:
        numbers = value.values
        valid = (
            np.isfinite(numbers) & (numbers >= 0 if zero else numbers > 0) & (numbers <= largest)
        )
        if not valid.all():
            wanted = "zero or more" if zero else "positive"
            wanted += f" and at most {largest:g}" if largest < np.inf else " and finite"
            raise InputError(f"{name} must be {wanted}; got {numbers[~valid].flat[0]:g}")
    return value.astype(float)


def _amplitude(frequency: ArrayLike, values: ArrayLike | xr.DataArray) -> xr.DataArray:
    try:
        frequency = np.asarray(frequency, dtype=float)
        if not isinstance(values, xr.DataArray) or (
            values.ndim == 1 and "fourier_frequency" not in values.dims
        ):
            values = np.asarray(values)
            values = xr.DataArray(
                np.abs(values) if np.iscomplexobj(values) else values.astype(float),
                dims="fourier_frequency",
            )
        amplitude = values.assign_coords(fourier_frequency=frequency)
        amplitude = amplitude.isel(fourier_frequency=frequency != 0)
    except (TypeError, ValueError):
        raise InputError(
            "give one Fourier amplitude for each Fourier frequency, as flat lists of numbers; for "
            "several motions, give a DataArray with the dimension 'fourier_frequency'"
        ) from None
    if axis("fourier_frequency", amplitude["fourier_frequency"].values).size < 2:
        raise InputError("a Fourier spectrum needs two or more positive frequencies")
    if (units := amplitude.attrs.get("units", "g s")) not in ("g s", "g·s", "g-s", "g*s"):
        raise InputError(f"the Fourier amplitude is in {units}; convert it to g s")
    amplitude = parameter("the Fourier amplitude", amplitude, zero=True)
    if amplitude.chunks is None and not amplitude.any("fourier_frequency").all():
        raise InputError("the Fourier amplitude is zero everywhere, so it holds no motion")
    return amplitude.sortby("fourier_frequency").transpose(..., "fourier_frequency")


def check_motion(motion: xr.Dataset) -> RvtMethod:
    """Refuse anything but an RVT motion, and return its method."""
    if not isinstance(motion, xr.Dataset) or not {"fourier_amplitude", "duration"} <= set(
        motion.variables
    ):
        raise InputError("the motion must be a record, or a Dataset made by xseis.rvt_motion")
    require_dimensions(motion, "the motion", "fourier_frequency")
    if not motion.indexes["fourier_frequency"].is_monotonic_increasing:
        raise InputError("the motion's fourier_frequency must ascend; sort it")
    method = rvt_method(
        motion.attrs.get("peak_factor"),
        motion.attrs.get("duration_correction", "none"),
        motion.attrs.get("region"),
    )
    if method.table_year and not {"magnitude", "distance"} <= set(motion.variables):
        raise InputError(
            f"the {method.duration_correction} duration needs the motion's magnitude and distance"
        )
    return method


def event_of(motion: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a motion's magnitude and distance, NaN where unknown."""
    magnitude, distance = (
        motion[name] if name in motion.variables else xr.DataArray(np.nan)
        for name in ("magnitude", "distance")
    )
    return magnitude, distance


def _note_range(motion: xr.Dataset, method: RvtMethod) -> xr.Dataset:
    if method.table_year and method.region:
        grids = boore_thompson_table(method.region, method.table_year)[:2]
        for values, grid in zip(event_of(motion), grids, strict=True):
            if values.chunks is None and ((values < grid[0]) | (values > grid[-1])).any():
                motion = add_notes(
                    motion,
                    f"The Boore-Thompson rms duration covers a {values.name} of {grid[0]:g} to "
                    f"{grid[-1]:g}; it is held at the edge beyond that.",
                )
    return motion


def log_spaced(lowest: float, highest: float, per_decade: float) -> FloatArray:
    """Return frequencies from `lowest` to `highest`, at least `per_decade` in each decade."""
    count = int(np.ceil(per_decade * np.log10(highest / lowest) - 1e-9)) + 1
    return np.geomspace(lowest, highest, max(count, 2))


def resolve(motion: xr.Dataset, step: float) -> xr.Dataset:
    """Divide each interval of `fourier_frequency` that is wider than `step` in ln frequency.

    Moments are sums over these frequencies, so a resonance of damping ratio ζ needs a step of
    ζ or less. New amplitudes are interpolated log-log. A fine spectrum is returned as it is.
    """
    frequency = motion["fourier_frequency"].values
    pieces = np.ceil(np.diff(np.log(frequency)) / step - 1e-9).astype(int)
    if (pieces <= 1).all():
        return motion
    knots = np.concatenate([[0], np.maximum(pieces, 1).cumsum()])
    finer = np.exp(np.interp(np.arange(knots[-1] + 1), knots, np.log(frequency)))
    finer[knots] = frequency
    amplitude = interpolate_along(motion["fourier_amplitude"], "fourier_frequency", finer)
    return motion.drop_dims("fourier_frequency").assign(fourier_amplitude=amplitude)
