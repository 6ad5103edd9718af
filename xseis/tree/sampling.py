"""How far the fractiles of a sampled tree can be trusted."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, label
from xseis.core.errors import InputError
from xseis.tree.columns import over_branches
from xseis.tree.statistics import FractileMethod, fractiles, weighted_fractiles

BLOCKS = 8
_HALVINGS = 6


def convergence(
    data: xr.DataArray, fractile: ArrayLike, *, method: FractileMethod = "step"
) -> xr.Dataset:
    """Estimate the sampling error of fractiles, and show how they settle as the sample grows.

    Parameters
    ----------
    data : xarray.DataArray
        Over ``branch``, which is a sample in the order in which it was drawn.
    fractile : array_like
        Between 0 and 1.
    method : {"step", "interpolated"}
        As for `fractiles`.

    Returns
    -------
    xarray.Dataset
        ``fractile_error``, the standard error, from the scatter among eight equal parts of the
        sample; and ``fractile_convergence``, the fractiles of its first ``samples`` branches, for
        half of them, a quarter, and so on.

    Notes
    -----
    The convergence test is Cramer's (2004), in WSRC-TR-2005-00551. The parts of a Sobol sample
    make up for each other's gaps, so the error tends to be overstated.
    """
    # Lazily, to check the arguments.
    levels = fractiles(data.copy(data=data.variable.chunk().data), fractile, method=method)[
        "fractile"
    ]
    count = data.sizes["branch"]
    if count < BLOCKS:
        raise InputError(f"a sampling error needs {BLOCKS} branches or more; there are {count}")
    sizes = np.unique(np.maximum(count >> np.arange(1, _HALVINGS + 1), 1))
    kernel = partial(_block, levels=levels.values, sizes=sizes, method=method)
    found = over_branches(kernel, data, {"samples": 1 + sizes.size, "fractile": levels.size})
    found = found.assign_coords(fractile=levels.values)
    units, early = data.attrs.get("units", "1"), found[1:].assign_coords(samples=sizes)
    arrays = [
        label(found[0], "fractile_error", units, "standard error of the fractiles"),
        label(early, "fractile_convergence", units, "fractiles of the first samples"),
    ]
    return xr.Dataset({one.name: one for one in arrays})


def _block(
    values: FloatArray,
    weights: FloatArray,
    levels: FloatArray,
    sizes: np.ndarray,
    method: FractileMethod,
) -> FloatArray:
    """The standard error, then the fractiles of each size of sample."""
    values = np.ascontiguousarray(values)

    def of(part: slice) -> FloatArray:
        if not weights[..., part].any(axis=-1).all():
            return np.full((*np.broadcast(values, weights).shape[:-1], levels.size), np.nan)
        return weighted_fractiles(values[..., part], weights[..., part], levels, method)

    size = values.shape[-1] // BLOCKS
    parts = [of(slice(block * size, (block + 1) * size)) for block in range(BLOCKS)]
    error = np.std(parts, axis=0, ddof=1) / np.sqrt(BLOCKS)
    return np.stack([error, *(of(slice(count)) for count in sizes)], axis=-2)
