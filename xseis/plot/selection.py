"""Choosing what to draw, without reading more of a store than that."""

import math
from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xseis.core.dimensions import PGA, Labelled, pick, require_dimensions
from xseis.core.errors import InputError
from xseis.core.random import generator
from xseis.plot.labels import position_text, shorten
from xseis.tree.statistics import mean

Result = xr.DataArray | xr.Dataset | xr.DataTree

LOWEST_RATE = 1e-8
MOST_LINES = 60
MOST_IN_CROWD = 200
_MOST_BYTES_READ = 250e6


def variables(data: Result, default: str) -> xr.Dataset:
    """Take a stage of a study, a Dataset, or an array that stands for the variable `default`."""
    if isinstance(data, xr.DataTree):
        if data.children:
            raise InputError(f"give one stage of the study, as results[{next(iter(data))!r}] is")
        return data.to_dataset()
    if isinstance(data, xr.DataArray):
        return data.to_dataset(name=default)
    if not isinstance(data, xr.Dataset):
        raise InputError(f"the data to plot must be an xarray object; got {type(data).__name__}")
    return data


def variable(data: Result, *names: str) -> xr.DataArray:
    """Take an array as it is, or the first of these variables that a result has."""
    group = variables(data, names[0])
    for name in names:
        if name in group:
            return group[name]
    has = ", ".join(map(str, group)) or "none"
    raise InputError(f"this figure needs the variable {names[0]!r}; the variables are: {has}")


def at(data: Labelled, **labels: float | str | None) -> Labelled:
    """Select one label along each dimension, keeping it as a scalar. None takes the only one."""
    for name, value in labels.items():
        if name not in data.dims:
            if value is None:
                continue
            if name not in data.coords or data[name].ndim:
                require_dimensions(data, "the result", name)
            data = data.expand_dims(name)
        if value is None and data.sizes[name] > 1:
            choices = ", ".join(f"{each:g}" for each in data[name].values[:30])
            raise InputError(f"choose one {name} to plot, from {choices}")
        if isinstance(value, str) and (name, value.upper()) != ("frequency", "PGA"):
            raise InputError(f"{name} must be a number; got {value!r}")
        places = xr.DataArray(np.arange(data.sizes[name]), {name: data[name].values}, name)
        wanted = PGA if isinstance(value, str) else value
        place = 0 if wanted is None else int(pick(places, name, wanted, "the result"))
        data = data.isel({name: place})
    return data


def only(array: xr.DataArray, *dimensions: Hashable) -> xr.DataArray:
    """Order an array by `dimensions`, refusing any other that has more than one label."""
    for name in array.dims:
        if name not in dimensions and array.sizes[name] > 1:
            raise InputError(f"this figure shows one {name}; choose it with .sel({name}=...)")
    for name in dimensions:
        if name not in array.dims:
            require_dimensions(array, str(array.name or "the array"), name)
    return array.squeeze([n for n in array.dims if n not in dimensions]).transpose(*dimensions)


def series(array: xr.DataArray, along: Hashable) -> Iterator[tuple[str, xr.DataArray]]:
    """Split an array into named lines: one for each combination of its other labels."""
    if along not in array.dims:
        require_dimensions(array, str(array.name or "the array"), along)
    others = [name for name in array.dims if name != along]
    shape = [array.sizes[name] for name in others]
    if math.prod(shape) > MOST_LINES:
        raise InputError(
            f"{math.prod(shape):,} lines are too many for one figure; "
            f"choose along {' or '.join(map(str, others))} with .sel"
        )
    array = array.compute()
    for index in np.ndindex(*shape):
        places = dict(zip(others, index, strict=True))
        parts = (
            position_text(array, name, place)
            for name, place in places.items()
            if array.sizes[name] > 1 or name in ("aef", "frequency", "fractile")
        )
        yield shorten(", ".join(parts)), array.isel(places)


def spread(size: int, count: int) -> NDArray[np.intp]:
    """Choose up to `count` positions evenly, with both ends."""
    return np.unique(np.linspace(0, size - 1, min(size, count)).round().astype(np.intp))


def thin(data: Labelled, dimension: Hashable, count: int) -> Labelled:
    """Keep up to `count` labels along a dimension, evenly."""
    size = data.sizes.get(dimension, 0)
    return data if size <= count else data.isel({dimension: spread(size, count)})


def some_branches(array: xr.DataArray, count: int) -> xr.DataArray:
    """Keep up to `count` branches, from few enough chunks to be quick. Weights stay as they are."""
    size = array.sizes["branch"]
    if size <= count:
        return array
    lengths = np.array(array.variable.chunksizes["branch"] if array.chunks else [size])
    affordable = max(1, int(_MOST_BYTES_READ / (array.nbytes / lengths.size)))
    starts = lengths.cumsum() - lengths
    pool = np.concatenate(
        [starts[k] + np.arange(lengths[k]) for k in spread(lengths.size, affordable)]
    )
    return array.isel(branch=pool[_scatter(pool.size, count)])


def _scatter(size: int, count: int) -> NDArray[np.intp]:
    """Choose positions at random: an even stride could keep step with a node, and miss values."""
    return np.sort(generator(0, "lines drawn").choice(size, min(size, count), replace=False))


def typical(array: xr.DataArray) -> xr.DataArray:
    """Take the geometric mean over the realizations, then over the branches by weight."""
    logarithm = xr.ufuncs.log(array.where(array > 0))
    if "realization" in array.dims:
        logarithm = logarithm.mean("realization")
    if "branch" in array.dims and "depth" not in array.dims:
        logarithm = mean(logarithm)
    elif "branch" in array.dims:
        # Columns differ in depth, so a depth counts the branches that reach it.
        present = logarithm.notnull()
        share = mean(present.astype(float))
        logarithm = mean(logarithm.where(present, 0.0)) / share.where(share > 0)
    return xr.ufuncs.exp(logarithm)


def crowd(array: xr.DataArray, along: Hashable) -> tuple[np.ndarray, str]:
    """Read some of the branches and realizations as columns, and name them with their count."""
    many = [name for name in ("branch", "realization") if name in array.dims]
    total = math.prod(array.sizes[name] for name in many)
    if "branch" in many:
        array = some_branches(array, MOST_IN_CROWD)
    array = thin(array, "realization", MOST_IN_CROWD)
    columns = only(array, along, *many).values.reshape(array.sizes[along], -1)
    columns = columns[:, _scatter(columns.shape[1], MOST_IN_CROWD)]
    noun = "realizations" if "realization" in many else "branches"
    shown = columns.shape[1]
    return columns, f"{total:,} {noun}" if shown == total else f"{shown} of {total:,} {noun}"


def leading_sources(sources: xr.DataArray, count: int = 12) -> xr.DataArray:
    """Keep the sources with the largest share of some rate that is drawn, and sum the others."""
    if sources.sizes["source"] <= count:
        return sources
    total = sources.sum("source")
    share = (sources / total.where(total >= LOWEST_RATE)).fillna(0.0).max(total.dims)
    order = np.argsort(-share.values, kind="stable")
    sources = sources.reset_coords(
        [n for n in sources.coords if n != "source" and "source" in sources[n].dims], drop=True
    )
    rest = sources.isel(source=order[count - 1 :])
    summed = rest.sum("source", skipna=False).expand_dims(source=[f"{rest.sizes['source']} others"])
    kept = sources.isel(source=order[: count - 1])
    kept = kept.assign_coords(source=kept["source"].astype(str).astype(object))
    return xr.concat([kept, summed], "source").transpose(*sources.dims)


def rate_limits(rates: np.ndarray) -> tuple[float, float]:
    """Choose whole decades that show the curves down to `LOWEST_RATE`, or at least two decades."""
    rates = rates[np.isfinite(rates) & (rates > 0)]
    if not rates.size:
        return LOWEST_RATE, 1e-2
    top = 10.0 ** math.ceil(math.log10(rates.max()))
    return min(max(10.0 ** math.floor(math.log10(rates.min())), LOWEST_RATE), top / 100), top
