"""Running a kernel over all the branches of each few values, in bounded memory."""

from collections.abc import Callable, Mapping
from functools import partial

import dask.array
import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray
from xseis.tree.branches import branch_weights
from xseis.tree.statistics import column_chunks

Kernel = Callable[[FloatArray, FloatArray], FloatArray]


def over_branches(kernel: Kernel, data: xr.DataArray, sizes: Mapping[str, int]) -> xr.DataArray:
    """Replace `branch` with new dimensions, which come first, by ``kernel(values, weights)``.

    The kernel has branches on the last axis of both arguments, and the new dimensions last in its
    result. Each task waits for nothing but its values: were the weights another task's result, as
    under `xarray.apply_ufunc`, the threaded scheduler could pile up every chunk in the meantime.
    """
    values = data.variable
    if values.chunks is not None and len(values.chunksizes["branch"]) > 1:
        values = values.chunk(column_chunks(values))
    weight = branch_weights(data).compute().set_dims(values.dims)
    axis = values.get_axis_num("branch")
    run = partial(_branch_last, kernel, axis)
    if values.chunks is None:
        result = run(values.values, weight.values)
    else:
        cuts = [c if n > 1 else 1 for c, n in zip(values.chunks, weight.shape, strict=True)]
        weights = dask.array.from_array(weight.values, tuple(cuts), name=False)
        old, new = tuple(range(values.ndim)), range(values.ndim, values.ndim + len(sizes))
        result = dask.array.blockwise(
            run,
            (*old[:axis], *old[axis + 1 :], *new),
            *(values.data, old, weights, old),
            new_axes=dict(zip(new, sizes.values(), strict=True)),
            concatenate=True,
            name=f"over-branches-{weights.name}",
            meta=np.empty((0,) * (values.ndim - 1 + len(sizes))),
        )
    kept = {name: one.variable for name, one in data.coords.items() if "branch" not in one.dims}
    others = [name for name in values.dims if name != "branch"]
    return xr.DataArray(result, kept, (*others, *sizes)).transpose(*sizes, ...)


def _branch_last(kernel: Kernel, axis: int, values: FloatArray, weights: FloatArray) -> FloatArray:
    return kernel(
        *(np.moveaxis(one, axis, -1) for one in (values.astype(float, copy=False), weights))
    )
