"""The weighted mean and the fractiles over the branches of a logic tree."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, Labelled, label_coordinates
from xseis.core.errors import InputError, suggest
from xseis.tree.branches import branch_weights

FractileMethod = Literal["step", "interpolated"]
_ROUND_OFF = 1e-10
_BLOCK_VALUES = 4_000_000


def mean(data: Labelled) -> Labelled:
    """Average over the branches, by weight.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        With the dimension ``branch`` and its coordinate ``weight``.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        Without ``branch``. NaN wherever a branch of positive weight is NaN: leaving that branch
        out would bias the mean.
    """
    weight = branch_weights(data)
    if isinstance(data, xr.Dataset):
        averaged = {name: mean(array) for name, array in _branched(data).items()}
        return data.drop_dims("branch").assign(averaged)
    all_count = weight.chunks is None and (weight.values > 0).all()
    values = data.variable if all_count else data.variable.where(weight > 0, 0.0)
    return _like(data, (values * weight).sum("branch", skipna=False))


def fractiles(data: Labelled, fractile: ArrayLike, *, method: FractileMethod = "step") -> Labelled:
    """Take weighted fractiles over the branches.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        With the dimension ``branch`` and its coordinate ``weight``.
    fractile : array_like
        Between 0 and 1.
    method : {"step", "interpolated"}
        ``"step"`` takes the first sorted value whose cumulative weight reaches the fractile.
        ``"interpolated"`` is linear in cumulative weight between sorted values, as in OpenQuake.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        With ``fractile`` in place of ``branch``. NaN wherever a branch of positive weight is NaN.

    Examples
    --------
    >>> from xseis import logic_tree
    >>> tree = logic_tree({"m_max": {6.5: 0.2, 7.0: 0.6, 7.5: 0.2}})
    >>> fractiles(tree["m_max"], [0.16, 0.5, 0.84]).values
    array([6.5, 7. , 7.5])
    """
    levels = np.atleast_1d(np.asarray(fractile, dtype=float))
    if levels.ndim != 1 or levels.size == 0 or not ((levels >= 0) & (levels <= 1)).all():
        raise InputError(f"fractiles lie between 0 and 1, as 0.84 does; got {fractile!r}")
    if method not in ("step", "interpolated"):
        raise InputError(f"no method {method!r}; {suggest(method, ['step', 'interpolated'])}")
    weight = branch_weights(data)
    if isinstance(data, xr.Dataset):
        taken = {
            name: fractiles(array, levels, method=method) for name, array in _branched(data).items()
        }
        return data.drop_dims("branch").assign(taken)
    values = data.variable
    if values.chunks is not None and len(values.chunksizes["branch"]) > 1:
        values = values.chunk(column_chunks(values))
    result = xr.apply_ufunc(
        weighted_fractiles,
        values,
        weight,
        kwargs={"levels": levels, "method": method},
        input_core_dims=[["branch"], ["branch"]],
        output_core_dims=[["fractile"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"fractile": levels.size}},
    )
    labelled = _like(data, result.transpose("fractile", ...)).assign_coords(fractile=levels)
    return label_coordinates(labelled)


def weighted_fractiles(
    values: FloatArray, weights: FloatArray, levels: FloatArray, method: FractileMethod = "step"
) -> FloatArray:
    """Turn the last axis of `values`, with `weights` that broadcast to it, into `levels`."""
    values, weights = np.broadcast_arrays(values, weights)
    result = np.full((*values.shape[:-1], levels.size), np.nan)
    # A column at a time, so that the sort needs little more memory than the block itself.
    for index in np.ndindex(values.shape[:-1]):
        counted = weights[index] > 0
        column, weight = values[index][counted], weights[index][counted]
        if np.isnan(column).any():
            continue
        # Interpolation sees the order of equal values, so there the weights settle it.
        order = np.argsort(column) if method == "step" else np.lexsort((weight, column))
        cumulative = np.cumsum(weight[order])
        cumulative /= cumulative[-1]
        if method == "step":
            reached = np.searchsorted(cumulative, levels * (1 - _ROUND_OFF))
            result[index] = column[order[np.where(levels == 1, -1, reached)]]
        else:
            result[index] = np.interp(levels, cumulative, column[order])
    return result


def column_chunks(values: xr.Variable) -> dict[str, int]:
    """Chunks that hold every branch, and as few columns as keeps a block small."""
    room = max(1, _BLOCK_VALUES // values.sizes["branch"])
    chunks = {"branch": -1}
    for name in reversed(values.dims):
        if name != "branch":
            chunks[str(name)] = max(1, min(room, max(values.chunksizes[name])))
            room //= chunks[str(name)]
    return chunks


def _branched(data: xr.Dataset) -> dict[str, xr.DataArray]:
    return {
        str(name): array
        for name, array in data.data_vars.items()
        if "branch" in array.dims and array.dtype.kind in "iuf"
    }


def _like(data: xr.DataArray, values: xr.Variable) -> xr.DataArray:
    kept = {
        name: array.variable for name, array in data.coords.items() if "branch" not in array.dims
    }
    return xr.DataArray(values, kept, name=data.name).assign_attrs(data.attrs)
