"""The data model's dimensions, their labels, and the checks on them."""

import math
from collections.abc import Hashable
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xseis.core.errors import InputError

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
FloatArray = NDArray[np.float64]

PGA: float = math.inf
"""The `frequency` of peak ground acceleration: infinity."""

# Units and long name. "1" is a pure number, or a label.
COORDINATES = {
    "aef": ("1/yr", "annual exceedance frequency"),
    "amplitude": ("g", "spectral acceleration"),
    "branch": ("1", "logic-tree branch"),
    "component": ("1", "component of motion"),
    "depth": ("m", "depth"),
    "distance": ("km", "distance"),
    "epsilon": ("1", "standard deviations from the median"),
    "event": ("1", "earthquake scenario"),
    "fourier_frequency": ("Hz", "Fourier frequency"),
    "fractile": ("1", "fractile"),
    "frequency": ("Hz", "oscillator frequency"),
    "layer": ("1", "layer"),
    "level": ("1", "input motion"),
    "magnitude": ("1", "moment magnitude"),
    "realization": ("1", "random realization"),
    "set": ("1", "set of records"),
    "site": ("1", "site"),
    "source": ("1", "seismic source"),
    "strain": ("1", "shear strain"),
    "time": ("s", "time"),
    "weight": ("1", "branch weight"),
}


def label_coordinates(data: Labelled) -> Labelled:
    """Give `units` and `long_name` to each coordinate that lacks them."""
    data = data.copy(deep=False)
    for name, coordinate in data.coords.items():
        units, long_name = COORDINATES.get(str(name), ("1", str(name).replace("_", " ")))
        coordinate.attrs = {"units": units, "long_name": long_name} | coordinate.attrs
    return data


def label(array: xr.DataArray, name: str, units: str, long_name: str) -> xr.DataArray:
    """Name a result and label it and its coordinates. Other attributes are dropped."""
    array = label_coordinates(array).rename(name)
    array.attrs = {"units": units, "long_name": long_name}
    return array


def axis(name: str, values: ArrayLike, *, ascending: bool = True) -> xr.DataArray:
    """Check a user's positive values for `frequency`, `amplitude` or `aef`; make a coordinate.

    They are sorted unless `ascending` is false.
    """
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers; got {values!r}") from None
    if numbers.ndim != 1 or numbers.size == 0:
        raise InputError(f"{name} must be one number or a flat list of them")
    valid = (numbers > 0) & (np.isfinite(numbers) | (name == "frequency"))
    if not valid.all():
        raise InputError(f"{name} must be positive and finite; got {numbers[~valid][0]:g}")
    distinct, counts = np.unique(numbers, return_counts=True)
    if distinct.size < numbers.size:
        raise InputError(f"{name} lists {distinct[counts > 1][0]:g} twice; give each value once")
    numbers = distinct if ascending else numbers
    return label_coordinates(xr.DataArray(numbers, coords={name: numbers}, dims=name))[name]


def require_dimensions(data: xr.DataArray | xr.Dataset, what: str, *names: Hashable) -> None:
    """Refuse `data`, called `what` in the message, unless it has these labelled dimensions."""
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise InputError(f"{what} must be an xarray object; got {type(data).__name__}")
    for name in names:
        if name not in data.dims:
            has = ", ".join(map(str, data.dims)) or "none"
            raise InputError(f"{what} needs the dimension {name!r}; its dimensions are: {has}")
        if name not in data.coords:
            raise InputError(f"{what} needs coordinate values along {name!r}")


def aligned(*arrays: xr.DataArray) -> None:
    """Refuse arrays whose labels differ along a dimension that they share."""
    try:
        xr.align(*arrays, join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"inputs that share a dimension must share its labels: {error}") from None


def describe(name: Hashable, value: object) -> str:
    """Write one coordinate value for a message, such as ``10 Hz`` or ``PGA``."""
    if name == "frequency":
        return "PGA" if value == PGA else f"{value:g} Hz"
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"


def pick(data: Labelled, dimension: str, values: ArrayLike, what: str) -> Labelled:
    """Select labels along a numeric dimension, tolerating round-off. A scalar drops it."""
    require_dimensions(data, what, dimension)
    wanted = np.asarray(values, dtype=float)
    labels = data[dimension].values
    matches = np.isclose(wanted[..., None], labels, rtol=1e-6, atol=0.0)
    found = matches.any(axis=-1)
    if not found.all():
        has = ", ".join(f"{value:g}" for value in labels)
        missing = describe(dimension, float(wanted[~found].flat[0]))
        raise InputError(f"{what} lacks {missing}; it has {has}")
    picked = data.isel({dimension: matches.argmax(axis=-1)}, drop=True)
    if wanted.ndim == 0:
        return picked
    return picked.assign_coords({dimension: (dimension, wanted, data[dimension].attrs)})
