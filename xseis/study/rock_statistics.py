"""What the rock stage reports of its tree, beyond the mean and the fractiles."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, label
from xseis.core.lazy import whole
from xseis.core.notes import flag, inherit
from xseis.hazard.uhs import invert_hazard
from xseis.study.hazard_outputs import HazardOutputs
from xseis.study.section import Size
from xseis.tree.branches import node_names
from xseis.tree.columns import over_branches
from xseis.tree.sampling import BLOCKS, convergence
from xseis.tree.sensitivity import sensitivity
from xseis.tree.statistics import FractileMethod, weighted_fractiles

_LARGE_ERROR = 0.05
_SMALL_BYTES = 4_000_000


def rock_outputs(settings: HazardOutputs, curves: xr.Dataset, fractile: xr.DataArray) -> xr.Dataset:
    """Add its `fractile` curves, and the spectra, to a result of `rock_hazard`."""
    result = settings.outputs(curves["hazard"], curves["mean_hazard"], fractile)
    kept = result.assign(source_hazard=curves["source_hazard"]).assign_attrs(curves.attrs)
    return inherit(kept, result)


def fractile_curves(
    hazard: xr.DataArray, fractile: ArrayLike, method: FractileMethod
) -> xr.DataArray:
    """Return what `fractiles` does, by tasks that never hold more than a few chunks."""
    levels = np.asarray(fractile, dtype=float)
    kernel = partial(weighted_fractiles, levels=levels, method=method)
    return over_branches(kernel, hazard, {"fractile": levels.size}).assign_coords(fractile=levels)


def compact(result: xr.Dataset) -> xr.Dataset:
    """Give each small variable one chunk: a chunk costs more to store than its values do."""
    small = {
        name: array.variable.chunk(-1)
        for name, array in result.data_vars.items()
        if array.chunks is not None and array.nbytes <= _SMALL_BYTES
    }
    return result.assign(small)


def rock_size(rock: xr.Dataset, size: Size) -> Size:
    """Add the sources and the nodes to the counts that ``xseis check`` prints."""
    counts = {"sources": rock.sizes.get("source", 0), "nodes": len(node_names(rock["hazard"]))}
    # The table of exceedance, and the curves of every source under every GMPE.
    working = 100_000_000 + 8 * rock.attrs.get("distinct_curves", 0) * rock.sizes["amplitude"] * 3
    return Size({k: v for k, v in counts.items() if v} | size.counts, working)


def with_sampling_error(
    rock: xr.Dataset, columns: xr.DataArray, method: FractileMethod
) -> xr.Dataset:
    """Add the fractiles' standard error and their convergence table."""
    if rock.sizes["branch"] < BLOCKS:
        return rock
    found = convergence(columns, rock["fractile"].values, method=method)
    used = rock["fractile_hazard"].where(rock["fractile_hazard"] >= rock["aef"].values.min())
    curves = [name for name in used.dims if name != "fractile"]
    error = found["fractile_error"] / used
    change = abs(found["fractile_convergence"] / used - 1)
    arrays = [
        found["fractile_error"],
        found["fractile_convergence"],
        label(
            error.fillna(0).max(curves),
            "sampling_error",
            "1",
            "largest relative standard error of each fractile, down to the smallest aef",
        ),
        label(
            change.fillna(0).max(curves),
            "convergence",
            "1",
            "largest relative change of each fractile from a smaller sample to the whole",
        ),
        flag(
            error > _LARGE_ERROR,
            "fractile_uncertain",
            "fractile poorly sampled",
            f"fractile values have a sampling error over {_LARGE_ERROR:.0%}; raise rock.samples",
        ),
    ]
    summary = rock.attrs["summary"] + " sampling_error convergence"
    return rock.assign({one.name: one for one in arrays}).assign_attrs(summary=summary)


def with_sensitivity(rock: xr.Dataset, columns: xr.DataArray) -> xr.Dataset:
    """Add each node's tornado values and share of the variance, at the mean's UHS."""
    if not node_names(rock["hazard"]) or rock.sizes["branch"] == 1:
        return rock
    found = sensitivity(columns)
    arrays = [
        label(
            _at(found["tornado"], rock["uhs"], log_y=True),
            "tornado_hazard",
            "1/yr",
            "lowest and highest mean hazard given each node's value, at the mean's UHS",
        ),
        label(
            invert_hazard(found["tornado"], rock["aef"].values),
            "tornado_uhs",
            "g",
            "lowest and highest UHS of the mean given each node's value",
        ),
        label(
            _at(found["variance_share"], rock["uhs"], log_y=False),
            "variance_share",
            "1",
            "each node's share of the variance of the hazard, at the mean's UHS",
        ),
    ]
    return inherit(rock.assign({one.name: one for one in arrays}), found)


def _at(curves: xr.DataArray, amplitude: xr.DataArray, log_y: bool) -> xr.DataArray:
    """Read curves at each of their own amplitudes, linearly in log amplitude."""
    found: xr.DataArray = xr.apply_ufunc(
        _between,
        whole(curves, "amplitude"),
        whole(amplitude, "aef"),
        curves["amplitude"].variable,
        input_core_dims=[["amplitude"], ["aef"], ["amplitude"]],
        output_core_dims=[["aef"]],
        kwargs={"log_y": log_y},
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float],
    )
    return found


def _between(curve: FloatArray, wanted: FloatArray, levels: FloatArray, log_y: bool) -> FloatArray:
    if not log_y:
        return np.interp(np.log(wanted), np.log(levels), curve)
    with np.errstate(divide="ignore"):
        return np.exp(np.interp(np.log(wanted), np.log(levels), np.log(curve).clip(min=-1e9)))
