"""Keeping a step lazy when it cannot be written block by block."""

from collections.abc import Callable, Hashable
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr

from xseis.core.dimensions import Labelled


def whole(data: Labelled, *dimensions: Hashable) -> Labelled:
    """Join the chunks along `dimensions`, as a kernel's core dimensions need; eager stays eager."""
    # Not xarray's `chunk`, which would also make the weights lazy and compute lazy node names.
    if isinstance(data, xr.Dataset):
        return data.copy(data={name: whole(data[name], *dimensions).data for name in data})
    if data.chunks is None:
        return data
    axes = {data.dims.index(name): -1 for name in dimensions if name in data.dims}
    return data.copy(deep=False, data=data.data.rechunk(axes))


def deferred(
    function: Callable[..., xr.Dataset], template: xr.Dataset, *arguments: Any
) -> xr.Dataset:
    """Run ``function(*arguments)`` as one dask task, with its lazy arguments computed first.

    `template` gives the result's variables, shapes, types, coordinates and attributes; its values
    are not read. Meant for small results whose steps depend on the values of their input.
    """
    result = dask.delayed(function)(*map(_as_task, arguments))
    return template.copy(
        data={
            name: dask.array.from_delayed(
                dask.delayed(_values)(result, name, array.dims, array.shape, array.dtype),
                array.shape,
                array.dtype,
            )
            for name, array in template.data_vars.items()
        }
    )


def _as_task(argument: Any) -> Any:
    if dask.is_dask_collection(argument):
        return argument
    return dask.delayed(argument, traverse=False)


def _values(
    result: xr.Dataset,
    name: Hashable,
    dimensions: tuple[Hashable, ...],
    shape: tuple[int, ...],
    dtype: np.dtype,
) -> np.ndarray:
    # A task must not start a scheduler of its own on a cluster.
    values = result[name].transpose(*dimensions).compute(scheduler="synchronous").values
    if values.shape != shape:
        raise RuntimeError(f"{name} has the shape {values.shape}, but its template has {shape}")
    return values.astype(dtype, copy=False)
