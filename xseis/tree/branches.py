"""The `branch` dimension: building it, multiplying it and selecting along it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import COORDINATES, FloatArray, Labelled, label, label_coordinates
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import inherit

# Published weights are rounded: three of 0.333, or a set that sums to 1.001.
WEIGHT_TOLERANCE = 1.5e-3
ENUMERATION_LIMIT = 20_000_000
# Above this many branches, node values are lazy: they would outweigh a chunk of results.
_EAGER_BRANCHES = 100_000


def check_weights(weights: ArrayLike, what: str = "the weights") -> FloatArray:
    """Refuse weights that do not sum to 1 along their first axis; remove their rounding."""
    values = np.asarray(weights, dtype=float)
    if values.size == 0 or not (values >= 0).all():
        raise InputError(f"{what} must be one or more numbers, none negative")
    total = values.sum(axis=0)
    worst = np.ravel(total)[np.argmax(abs(total - 1))]
    if not abs(worst - 1) <= WEIGHT_TOLERANCE:
        raise InputError(f"{what} sum to {worst:.6g}; change them so that they sum to 1")
    return values / total


def branch_weights(data: xr.DataArray | xr.Dataset) -> xr.Variable:
    """Return the checked weights of `data`, `branch` first. They may vary with frequency."""
    if "branch" not in data.dims or "weight" not in data.coords:
        raise InputError(
            "expected the dimension 'branch' with a 'weight' coordinate; "
            "xseis.logic_tree and xseis.combine make one"
        )
    weight = data["weight"].variable.transpose("branch", ...)
    if weight.chunks is None:
        return xr.Variable(weight.dims, _check_branch_weights(weight.values))
    lazy = dask.array.asarray(weight.data).rechunk(-1)
    return xr.Variable(weight.dims, lazy.map_blocks(_check_branch_weights, meta=np.array(())))


def _check_branch_weights(weights: FloatArray) -> FloatArray:
    try:
        return check_weights(weights, "the branch weights")
    except InputError as error:
        raise InputError(f"{error}. To take part of a tree, use xseis.select") from None


def node_names(data: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """List the logic-tree nodes of `data`: its coordinates along `branch`."""
    return [
        name
        for name, coordinate in data.coords.items()
        if coordinate.dims == ("branch",) and name not in ("branch", "weight")
    ]


def logic_tree(nodes: Mapping[str, Mapping[Any, float]]) -> xr.DataArray:
    """Enumerate every combination of independent nodes.

    Parameters
    ----------
    nodes : mapping
        For each node's name, its values (numbers or names) and their weights, which sum to 1.

    Returns
    -------
    xarray.DataArray
        Ones along ``branch``, with the coordinate ``weight`` and one coordinate per node. The
        last node varies fastest. A node's coordinate can be passed wherever its value would be.

    Examples
    --------
    >>> tree = logic_tree({"m_max": {6.5: 0.4, 7.0: 0.6}, "model": {"a": 0.5, "b": 0.5}})
    >>> tree["weight"].values
    array([0.2, 0.2, 0.3, 0.3])
    """
    parts = []
    for name, choices in nodes.items():
        _check_node_name(name)
        weights = check_weights(list(choices.values()), f"the weights of node {name!r}")
        coordinates = {"weight": ("branch", weights), name: ("branch", _node_values(list(choices)))}
        parts.append(xr.Dataset(coords=coordinates))
    coordinates_of_tree = multiply_branches(*parts)
    ones = xr.DataArray(
        np.ones(coordinates_of_tree.sizes["branch"]), coordinates_of_tree, dims="branch"
    )
    return label(ones, "logic_tree", "1", "logic tree")


def multiply_branches(*parts: xr.DataArray | xr.Dataset) -> xr.Coordinates:
    """Return the `branch` coordinates of the product of trees; the last varies fastest."""
    sizes = [part.sizes["branch"] for part in parts]
    count = math.prod(sizes)
    if count > ENUMERATION_LIMIT:
        raise InputError(
            f"the tree has {count:,} branches, over the limit of {ENUMERATION_LIMIT:,} that can "
            "be listed; sample it, or pool or drop a node"
        )
    index = np.arange(count)
    lazy_index = dask.array.arange(count, chunks=_EAGER_BRANCHES)
    weight = xr.Variable("branch", np.ones(count))
    coordinates: dict[Hashable, Any] = {"branch": index}
    for position, part in enumerate(parts):
        stride = math.prod(sizes[position + 1 :])
        own = index // stride % sizes[position]
        weight = weight * branch_weights(part).isel(branch=own)
        for name in node_names(part):
            if name in coordinates:
                raise InputError(f"two trees both have a node called {name!r}; rename one")
            if part[name].chunks is not None:
                coordinates[name] = ("branch", part[name].data.rechunk(-1)[own], part[name].attrs)
                continue
            values = _node_values(part[name].values)
            repeated = (
                _repeat(index, values, stride)
                if count <= _EAGER_BRANCHES
                else lazy_index.map_blocks(_repeat, values=values, stride=stride, meta=values[:0])
            )
            coordinates[name] = ("branch", repeated, part[name].attrs)
    return label_coordinates(xr.Dataset(coords=coordinates | {"weight": weight})).coords


def select(data: Labelled, /, **nodes: Any) -> Labelled:
    """Keep the branches whose nodes have the given values, and renormalise their weights.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        Anything with a ``branch`` dimension.
    **nodes
        For each node, the value to keep or a list of them.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The chosen branches. Of a hazard result or a study's group, only the variables that have
        branches are kept: its mean, fractiles and spectra describe the whole tree.

    Examples
    --------
    >>> tree = logic_tree({"m_max": {6.5: 0.4, 7.0: 0.6}, "model": {"a": 0.5, "b": 0.5}})
    >>> select(tree, model="a")["weight"].values
    array([0.4, 0.6])
    """
    if not isinstance(data, xr.DataArray) and ("mean_hazard" in data or "summary" in data.attrs):
        group = data.to_dataset() if isinstance(data, xr.DataTree) else data
        data = group.drop_vars([name for name in group if "branch" not in group[name].dims])
    weight = branch_weights(data).compute()
    keep = np.ones(data.sizes["branch"], dtype=bool)
    for name, wanted in nodes.items():
        if name not in node_names(data):
            raise InputError(f"there is no node {name!r}; {suggest(name, node_names(data))}")
        values = data[name].values
        choices = np.atleast_1d(np.asarray(wanted, dtype=object))
        keep &= np.any([matches_value(name, values, choice) for choice in choices], axis=0)
    weight = weight.isel(branch=keep)
    total = weight.sum("branch")
    if not (total.values > 0).all():
        raise InputError(f"no branch of positive weight has {nodes}; select on fewer nodes")
    return label_coordinates(data.isel(branch=keep).assign_coords(weight=weight / total))


def combine(
    results: Mapping[str, Labelled], weights: Sequence[float], *, node: str = "model"
) -> Labelled:
    """Join whole results as the weighted alternatives of a new node.

    Parameters
    ----------
    results : mapping
        A name for each alternative, and its result, with or without branches of its own. Hazard
        curves on different amplitudes are put on the union of them; other labels must agree.
    weights : sequence of float
        One per result, summing to 1.
    node : str
        The new node's name.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        Every branch of every result. A node that a result lacks is NaN or empty on its branches.

    Notes
    -----
    WSRC-TR-2005-00551, section 10.1, combines three hazard studies in this way.
    """
    _check_node_name(node)
    shares = check_weights(weights, f"the weights of node {node!r}")
    if shares.shape != (len(results),):
        raise InputError(f"there are {len(results)} results but {shares.size} weights")
    parts = []
    for (name, result), share in zip(results.items(), shares, strict=True):
        if node in result.coords:
            raise InputError(f"{name!r} already has a coordinate {node!r}; choose another node")
        if "branch" not in result.dims:
            result = result.drop_vars(["branch", "weight"], errors="ignore")
            result = result.expand_dims("branch").assign_coords(weight=("branch", [1.0]))
        names = np.full(result.sizes["branch"], name, dtype=object)
        coordinates = {"weight": branch_weights(result) * share, node: ("branch", names)}
        parts.append(result.drop_vars("branch", errors="ignore").assign_coords(coordinates))
    parts = _share_nodes(_share_amplitudes(parts))
    try:
        joined = xr.concat(parts, "branch", coords="minimal", compat="equals", join="exact")
    except ValueError as error:
        raise InputError(
            f"the results must have the same frequencies and other labels to combine: {error}"
        ) from None
    joined = joined.assign_coords(branch=np.arange(joined.sizes["branch"]))
    return inherit(label_coordinates(joined), *results.values())


def _check_node_name(name: str) -> None:
    if name in COORDINATES:
        raise InputError(f"{name!r} is a dimension of the data model; give the node another name")


def _node_values(values: ArrayLike) -> np.ndarray:
    """Numbers stay numbers; anything else becomes text, as objects, which Zarr can store."""
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array
    return np.array([str(value) for value in array.tolist()], dtype=object)


def _repeat(index: np.ndarray, values: np.ndarray, stride: int) -> np.ndarray:
    return values[index // stride % values.size]


def matches_value(name: str, values: np.ndarray, choice: Any) -> np.ndarray:
    if values.dtype.kind in "iuf" and not isinstance(choice, str):
        found = np.isclose(values, choice, rtol=1e-9, atol=0.0)
    else:
        found = values.astype(object) == choice
    if not found.any():
        remedy = suggest(choice, dict.fromkeys(values.tolist()))
        raise InputError(f"node {name!r} has no value {choice!r}; {remedy}")
    return found


def _share_amplitudes(parts: list[Any]) -> list[Any]:
    if not all(isinstance(part, xr.DataArray) and "amplitude" in part.dims for part in parts):
        return parts
    union = np.unique(np.concatenate([part["amplitude"].values for part in parts]))
    return [interpolate_along(part, "amplitude", union) for part in parts]


def _share_nodes(parts: list[Any]) -> list[Any]:
    is_text: dict[Hashable, bool] = {}
    for part in parts:
        for name in node_names(part):
            is_text[name] = is_text.get(name, False) or part[name].dtype.kind not in "biuf"
    shared = []
    for part in parts:
        for name, text in is_text.items():
            if name not in part.coords:
                blank = np.array("", dtype=object) if text else np.array(np.nan)
                part = part.assign_coords({name: ("branch", blank.repeat(part.sizes["branch"]))})
            elif text:
                values = _node_values(part[name].values.astype(object))
                part = part.assign_coords({name: ("branch", values, part[name].attrs)})
        shared.append(part)
    return shared
