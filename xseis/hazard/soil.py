"""Soil hazard by Approach 3."""

from collections.abc import Callable, Hashable
from functools import partial

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.curves import check_hazard
from xseis.core.dimensions import axis, label, pick
from xseis.core.errors import InputError
from xseis.core.notes import add_methods, inherit
from xseis.hazard.amplification import check_amplification
from xseis.hazard.convolution import convolve_block
from xseis.hazard.uhs import invert_hazard
from xseis.tree.branches import multiply_branches
from xseis.tree.statistics import mean

_CHUNK_VALUES = 2**20
_COLUMN_VALUES = 2**23
_FEWEST_ROWS = 32  # Fewer rock curves than this would not repay building the site kernels.
_METHOD = (
    "Soil hazard by Approach 3: rock hazard convolved with a lognormal amplification, which is "
    "linear in ln rock amplitude and constant beyond its table (EPRI 1025287, B-6)."
)


def soil_hazard(
    rock: xr.DataArray, amplification: xr.Dataset, *, amplitude: ArrayLike | None = None
) -> xr.DataArray:
    r"""Convolve rock hazard with an uncertain amplification (Approach 3).

    Parameters
    ----------
    rock : xarray.DataArray
        Annual exceedance rates over ``amplitude`` (g) and any other dimensions.
    amplification : xarray.Dataset
        ``median_factor`` and ``sigma_ln`` over the rock motion, at each frequency of `rock`. The
        rock motion is ``amplitude`` (g), or ``aef``, which the mean rock curve turns into g. Their
        logarithm and sigma are linear in ln amplitude, and constant beyond the table.
    amplitude : array_like, optional
        The soil levels in g; by default those of `rock`.

    Returns
    -------
    xarray.DataArray
        Annual exceedance rates. If both inputs have branches, there is one for each pair, the site
        branch varying fastest. Lazy if either input is.

    Warns
    -----
    XseisWarning
        Where a rate depends by over 1% on rock motion below the curve's first level, or by over
        5% on motion above its last. The rate there is NaN, as is usual at the outermost levels.

    Notes
    -----
    EPRI 1025287 (SPID), section B-6, and Bazzurro and Cornell (2004):

    .. math:: H_s(z) = \int \Phi\left(\frac{\mu(x) - \ln(z/x)}{\sigma(x)}\right) |dH_r(x)|

    The rock curve is followed between its levels by a monotone cubic in log-log.
    """
    return convolve(rock, amplification, amplitude, quiet=False)


def convolve(
    rock: xr.DataArray,
    amplification: xr.Dataset,
    amplitude: ArrayLike | None = None,
    *,
    quiet: bool = True,
    by_column: bool = False,
) -> xr.DataArray:
    """`soil_hazard`, for callers that report its gaps themselves.

    With `by_column`, a chunk holds every branch at a few levels, as fractiles need. Computing the
    product a second time in that shape is cheaper than holding it in memory to transpose it.
    """
    rock = check_hazard(rock, "rock hazard")
    table, along = check_amplification(amplification)
    levels = axis("amplitude", rock["amplitude"] if amplitude is None else amplitude)
    table = _at_labels_of(rock, table)
    knots = table[along].variable
    if along == "aef":
        knots = invert_hazard(mean(rock) if "branch" in rock.dims else rock, table["aef"]).variable

    sizes = {**rock.sizes, **table.sizes}
    outer = {
        name: size for name, size in sizes.items() if name not in ("branch", "amplitude", along)
    }
    rocks, sites = rock.sizes.get("branch", 1), table.sizes.get("branch", 1)
    curves = _arrange(
        rock.variable, outer | {"branch": rocks, "amplitude": rock.sizes["amplitude"]}
    )
    ln_knots = xr.apply_ufunc(np.log, knots, dask="allowed")
    tables = [
        _arrange(variable, outer | {"branch": sites, along: knots.sizes[along]})
        for variable in (ln_knots, table["median_factor"].variable, table["sigma_ln"].variable)
    ]
    branched = [part for part in (rock, table) if "branch" in part.dims]
    coordinates: dict[Hashable, xr.Variable] = {
        name: coordinate.variable
        for part in (table, rock)
        for name, coordinate in part.coords.items()
        if name != "amplitude" and set(coordinate.dims) <= set(outer)
    }
    if branched:
        coordinates |= multiply_branches(*branched).variables

    kernel: Callable[..., np.ndarray] = partial(
        convolve_block, rock_levels=rock["amplitude"].values.astype(float), quiet=quiet
    )
    values: np.ndarray | dask.array.Array
    if any(isinstance(array, dask.array.Array) for array in (curves, *tables)):
        values = _convolve_lazily(kernel, curves, tables, levels.values, by_column)
    else:
        values = kernel(curves, *tables, levels.values)
    soil = xr.DataArray(values, dims=[*outer, "branch", "amplitude"])
    soil = soil.transpose("branch", ...) if branched else soil.squeeze("branch")
    soil = soil.assign_coords(coordinates | {"amplitude": levels.variable})
    soil = label(soil, "hazard", "1/yr", "annual exceedance frequency of soil motion")
    return add_methods(inherit(soil, rock, table), _METHOD)


def _at_labels_of(rock: xr.DataArray, table: xr.Dataset) -> xr.Dataset:
    """Take the amplification at the rock hazard's frequencies, and its sites or other labels."""
    if "frequency" in rock.coords and "frequency" in table.coords:
        if "frequency" not in table.dims:
            table = table.expand_dims("frequency")
        table = pick(table, "frequency", rock["frequency"].values, "the amplification")
    for name in (set(rock.dims) & set(table.dims)) - {"branch", "amplitude", "frequency"}:
        try:
            table = table.sel({name: rock[name].values})
        except (KeyError, IndexError):
            raise InputError(
                f"the amplification must have each {name} of the rock hazard: {rock[name].values}"
            ) from None
    return table


def _arrange(variable: xr.Variable, sizes: dict[Hashable, int]) -> np.ndarray:
    return variable.to_base_variable().set_dims(sizes).data


def _convolve_lazily(
    kernel: Callable[..., np.ndarray],
    curves: np.ndarray,
    tables: list[np.ndarray],
    levels: np.ndarray,
    by_column: bool,
) -> dask.array.Array:
    *outer, rocks, _ = curves.shape
    sites = tables[0].shape[-2]
    if by_column:
        rows, columns = rocks, min(levels.size, max(1, _COLUMN_VALUES // (rocks * sites)))
    else:
        rows, columns = max(_FEWEST_ROWS, _CHUNK_VALUES // (sites * levels.size)), levels.size
    # One frequency to a chunk, unless that would make a great many tiny ones.
    room = _CHUNK_VALUES // 64 // (rocks * sites * levels.size)
    outer_chunks = [
        max(1, min(size, room)) if place == 0 else 1 for place, size in enumerate(outer)
    ]
    indices = tuple(f"outer{place}" for place in range(len(outer)))
    arguments = [
        dask.array.asarray(curves).rechunk((*outer_chunks, rows, -1)),
        (*indices, "rock", "level"),
    ]
    for table in tables:
        arguments += [
            dask.array.asarray(table).rechunk((*outer_chunks, -1, -1)),
            (*indices, "site", "knot"),
        ]
    return dask.array.blockwise(
        kernel,
        (*indices, "rock", "soil"),
        *arguments,
        dask.array.from_array(levels, chunks=columns),
        ("soil",),
        adjust_chunks={"rock": lambda size: size * sites},
        concatenate=True,
        meta=np.empty((0,) * curves.ndim),
    )
