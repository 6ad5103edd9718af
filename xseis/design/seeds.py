"""Choosing recorded seeds for spectral matching, and putting them on one time axis."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
import xarray as xr
from scipy import signal

from xseis.core.dimensions import FloatArray, label
from xseis.core.errors import InputError, located
from xseis.core.interpolation import interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_notes, inherit
from xseis.motion.fourier import Parameter, log_spaced, parameter
from xseis.motion.records import COMPONENTS, MAXIMUM_SAMPLES, check_moving, check_record
from xseis.motion.spectra import response_spectrum
from xseis.motion.targets import check_target

# The differences that each add as much to a score: rms of ln Sa, magnitude, and ln distance.
_SHAPE_UNIT, _MAGNITUDE_UNIT, _DISTANCE_UNIT = 0.25, 0.5, float(np.log(2))
_NEAR_FIELD = 10.0  # km, added to distances so that 1 km and 5 km count as alike.


def rank_seeds(
    records: Mapping[str, xr.DataArray],
    target: xr.DataArray,
    *,
    magnitude: Parameter | None = None,
    distance: Parameter | None = None,
    damping: float = 0.05,
) -> xr.Dataset:
    """Rank records as seeds by spectral shape, and by magnitude and distance if those are given.

    Parameters
    ----------
    records : mapping of str to xarray.DataArray
        Accelerations in g by name, each with the attributes ``magnitude`` and ``distance`` (km) if
        those are compared. Of a record with components, the first two count, by geometric mean.
    target : xarray.DataArray
        Pseudo-acceleration in g along ``frequency``. It is compared as far as 0.8 of the lowest
        Nyquist frequency among the records.
    magnitude, distance : float or xarray.DataArray, optional
        The controlling earthquake; distance in km.
    damping : float
        The target's damping ratio.

    Returns
    -------
    xarray.Dataset
        Along ``candidate``, in the order given: ``rank`` (1 is best), ``score``, ``scale_factor``
        and ``shape_misfit``, the rms of ln(target / Sa) after scaling.

    Notes
    -----
    The score is the root sum of squares of the shape misfit over 0.25, the difference in magnitude
    over 0.5, and the difference in ln(distance + 10 km) over ln 2. These weights are xseis's own.
    """
    if not isinstance(records, Mapping) or not records:
        raise InputError("records must be a dictionary of one or more records, by name")
    target = check_target(target, damping)
    steps = [check_record(record, f"the record {name!r}") for name, record in records.items()]
    finite = target["frequency"].values[np.isfinite(target["frequency"].values)]
    if finite[0] >= (highest := min(finite[-1], 0.4 / max(steps))):
        raise InputError("the target lies above the records' Nyquist frequency; use finer records")
    frequency = log_spaced(finite[0], highest, 20)
    ln_spectra = []
    for name, record in records.items():
        if set(record.dims) - {"component", "time"}:
            raise InputError(f"the record {name!r} may have only the dimensions component and time")
        if record.chunks is None:
            check_moving(record.transpose(..., "time").values, f"the record {name!r}")
        record = record if "component" in record.dims else record.expand_dims("component")
        spectrum = response_spectrum(record.isel(component=slice(2)), frequency, damping)
        ln_spectra.append(xr.ufuncs.log(spectrum).mean("component").reset_coords(drop=True))
    names = xr.DataArray(np.array(list(records), object), dims="candidate")
    shortfall = xr.ufuncs.log(interpolate_along(target, "frequency", frequency)) - xr.concat(
        ln_spectra, "candidate"
    ).assign_coords(candidate=names)
    misfit = shortfall.std("frequency", skipna=False)
    squares = (misfit / _SHAPE_UNIT) ** 2
    if magnitude is not None:
        offset = _attribute(records, "magnitude") - parameter("magnitude", magnitude)
        squares = squares + (offset / _MAGNITUDE_UNIT) ** 2
    if distance is not None:
        wanted = parameter("distance", distance, zero=True)
        ratio = (_attribute(records, "distance") + _NEAR_FIELD) / (wanted + _NEAR_FIELD)
        squares = squares + (xr.ufuncs.log(ratio) / _DISTANCE_UNIT) ** 2
    rank = xr.apply_ufunc(
        _ranks,
        whole(squares, "candidate"),
        input_core_dims=[["candidate"]],
        output_core_dims=[["candidate"]],
        dask="parallelized",
        output_dtypes=[np.int64],
    )
    scale = xr.ufuncs.exp(shortfall.mean("frequency", skipna=False))
    return xr.Dataset(
        {
            "rank": label(rank, "rank", "1", "rank as a seed"),
            "score": label(squares**0.5, "score", "1", "unlikeness to the target"),
            "shape_misfit": label(misfit, "shape_misfit", "1", "rms ln misfit after scaling"),
            "scale_factor": label(scale, "scale_factor", "1", "factor that best fits the target"),
        }
    )


def _ranks(score: FloatArray) -> np.ndarray:
    return score.argsort(axis=-1, kind="stable").argsort(axis=-1).astype(np.int64) + 1


def _attribute(records: Mapping[str, xr.DataArray], key: str) -> xr.DataArray:
    for name, record in records.items():
        if key not in record.attrs:
            raise InputError(f"the record {name!r} has no {key}; give it one, to rank by {key}")
    values = xr.DataArray([float(r.attrs[key]) for r in records.values()], dims="candidate")
    return parameter(f"each record's {key}", values, zero=True)


def stack_records(
    records: Sequence[xr.DataArray] | Mapping[str, xr.DataArray],
    dimension: str = "component",
    *,
    time_step: float | None = None,
    length: float | None = None,
) -> xr.DataArray:
    """Put records on one time axis, along a new dimension. Lazy records are computed.

    Parameters
    ----------
    records : sequence or mapping of xarray.DataArray
        Accelerations in g. A mapping's keys are the new labels. Otherwise up to three components
        are called ``h1``, ``h2`` and ``v``, and anything else is numbered from 0.
    dimension : str
        Stack three records along ``"component"``, and then such stacks along ``"set"``.
    time_step : float, optional
        In s; by default the shortest among the records. The others are interpolated as
        band-limited signals, which gives them nothing above their own Nyquist frequency.
    length : float, optional
        The least length in s. Records are filled with zeros to this, or to the longest of them.

    Returns
    -------
    xarray.DataArray
        Acceleration in g, with ``time`` starting at zero.
    """
    if isinstance(records, xr.DataArray) or not len(records):
        raise InputError("records must be a list or a dictionary of one or more records")
    if isinstance(records, Mapping):
        labels, arrays = np.array(list(records), object), list(records.values())
    elif dimension == "component" and len(records) <= len(COMPONENTS):
        labels, arrays = np.array(COMPONENTS[: len(records)], object), list(records)
    else:
        labels, arrays = np.arange(len(records)), list(records)
    steps = [check_record(x, f"the record {name}") for name, x in zip(labels, arrays, strict=True)]
    step = min(steps) if time_step is None else float(parameter("time_step", time_step))
    if step > min(steps) * (1 + 1e-6):
        raise InputError(
            f"a time step of {step:g} s would discard part of a record sampled at {min(steps):g} "
            "s; give that or less"
        )
    lengths = [x.sizes["time"] * own for x, own in zip(arrays, steps, strict=True)]
    samples = round(max(*lengths, float(parameter("length", length or 0.0, zero=True))) / step)
    if samples > MAXIMUM_SAMPLES:
        raise InputError(
            f"the records would have {samples:,} points; check the time step and length"
        )
    rows, notes = [], []
    for name, array, own in zip(labels, arrays, steps, strict=True):
        array = array.transpose(..., "time")
        values = array.values
        if not np.isclose(own, step, rtol=1e-6):
            with located(place=f"the record {name}"):
                values = _refined(values, own / step)
            notes.append(
                f"{array.attrs.get('title', name)} was resampled from {own:g} s to {step:g} s; it "
                f"recorded nothing above {0.5 / own:g} Hz."
            )
        filled = np.zeros((*values.shape[:-1], samples))
        filled[..., : values.shape[-1]] = values[..., :samples]
        coordinates = {key: array[key] for key in array.dims[:-1] if key in array.coords}
        rows.append(xr.DataArray(filled, dims=array.dims, coords=coordinates))
    if len({row.shape for row in rows}) > 1 or any(dimension in row.dims for row in rows):
        raise InputError(f"the records must have the same components, and no {dimension!r} yet")
    stack = xr.concat(rows, dimension, join="exact")
    stack = stack.assign_coords({dimension: labels, "time": step * np.arange(samples)})
    stack = add_notes(inherit(label(stack, "acceleration", "g", "acceleration"), *arrays), *notes)
    shared = {
        key: arrays[0].attrs[key]
        for key in ("magnitude", "distance")
        if len({array.attrs.get(key) for array in arrays}) == 1 and key in arrays[0].attrs
    }
    return stack.assign_attrs(shared)


def _refined(values: FloatArray, factor: float) -> FloatArray:
    """Interpolate to `factor` times as many points."""
    ratio = Fraction(factor).limit_denominator(1000)
    if abs(ratio / factor - 1) > 1e-6:
        raise InputError("its time step is in no simple ratio to the new one; resample it first")
    # Zeros keep the end from wrapping onto the start, and make the new length a whole number.
    size = -(-(values.shape[-1] + 64) // ratio.denominator) * ratio.denominator
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, size - values.shape[-1])])
    finer = signal.resample(padded, size // ratio.denominator * ratio.numerator, axis=-1)
    return finer[..., : round(values.shape[-1] * factor)]
