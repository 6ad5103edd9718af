"""How much each node of a logic tree moves a result."""

from functools import partial

import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr

from xseis.core.dimensions import FloatArray, label
from xseis.core.errors import InputError
from xseis.core.notes import add_methods
from xseis.tree.branches import branch_weights, node_names
from xseis.tree.columns import over_branches

# A node with more numeric values than this is continuous, and is cut into equally likely classes.
_MOST_VALUES, _CLASSES = 50, 10
_METHOD = (
    "Sensitivity is the range and the variance of the mean given each node's value, after Cramer "
    "(2004), in WSRC-TR-2005-00551."
)


def sensitivity(data: xr.DataArray) -> xr.Dataset:
    """Find the tornado values of each node, and its share of the variance over the branches.

    Parameters
    ----------
    data : xarray.DataArray
        Hazard, or anything else with ``branch``, its ``weight`` and one coordinate per node.

    Returns
    -------
    xarray.Dataset
        With ``node`` in place of ``branch``. ``tornado`` has the lowest and the highest (along
        ``bound``) of the means given each of the node's values. ``variance_share`` is the variance
        of those means over that of `data`: 0 where `data` does not vary. The shares fall short of
        1 by what the nodes do only together.

    Notes
    -----
    Cramer (2004), in WSRC-TR-2005-00551, holds the other nodes near their means; here they are
    averaged over. A nested node is measured on the branches that have it. A continuous node, or any
    with over 50 numeric values, is cut into ten equally likely classes.

    Examples
    --------
    >>> from xseis import logic_tree
    >>> tree = logic_tree({"a": {0: 0.5, 3: 0.5}, "b": {0: 0.5, 1: 0.5}})
    >>> sensitivity(tree["a"] + tree["b"])["variance_share"].values.round(3)
    array([0.9, 0.1])
    """
    weight, names = branch_weights(data), node_names(data)
    if not names:
        raise InputError("there is no node: a node is a coordinate along 'branch'")
    typical = weight.values.reshape(len(weight), -1).mean(axis=1)
    classes = np.stack([_classes(data[name].values, typical) for name in names])
    found = over_branches(partial(_block, classes=classes), data, {"node": len(names), "bound": 3})
    found = found.assign_coords(node=np.array(names, dtype=object))
    tornado = found[:, :2].assign_coords(bound=np.array(["low", "high"], dtype=object))
    units = data.attrs.get("units", "1")
    arrays = [
        label(tornado, "tornado", units, "extremes of the mean given a node"),
        label(found[:, 2], "variance_share", "1", "node's share of the variance"),
    ]
    return add_methods(xr.Dataset({array.name: array for array in arrays}), _METHOD)


def _classes(values: np.ndarray, weight: FloatArray) -> np.ndarray:
    """Number a node's values from 0; -1 on the branches that lack the node."""
    numeric = values.dtype.kind in "biuf"
    codes, distinct = pd.factorize(
        values if numeric else np.where(values == "", np.nan, values.astype(object)), True
    )
    if numeric and len(distinct) > _MOST_VALUES:
        total = np.bincount(codes[codes >= 0], weight[codes >= 0])
        rank = (total.cumsum() - total / 2) / total.sum()
        codes = np.where(codes >= 0, np.minimum(rank * _CLASSES, _CLASSES - 1)[codes], -1)
    return codes.astype(np.int8 if codes.max() < 100 else np.int32)


def _block(values: FloatArray, weights: FloatArray, classes: np.ndarray) -> FloatArray:
    """The lowest mean, the highest mean and the share of the variance, for each node."""
    shape = np.broadcast_shapes(values.shape, weights.shape)
    own = np.arange(weights[..., 0].size).reshape(weights.shape[:-1])
    column = np.broadcast_to(own, shape[:-1]).ravel()
    weights = weights.reshape(-1, shape[-1]).T
    by_column = weights if weights.shape[1] == 1 else weights[:, column]
    values = np.broadcast_to(values, shape).reshape(-1, shape[-1]).T
    values = np.where(by_column > 0, values, 0.0)
    weighted = np.multiply(values, by_column, order="C")
    centre = weighted.sum(axis=0)
    variance = (by_column * (values - centre) ** 2).sum(axis=0)
    varies = variance > (1e-12 * centre) ** 2
    found = np.empty((centre.size, len(classes), 3))
    for node, codes in enumerate(classes):
        reached = codes >= 0
        size = (max(codes.max() + 1, 1), shape[-1])
        members = scipy.sparse.csc_array(
            (reached * 1.0, codes * reached, np.arange(codes.size + 1, dtype=np.int32)), size
        )
        total, sums = (members @ weights)[:, column], members @ weighted
        with np.errstate(invalid="ignore", divide="ignore"):
            means = sums / total
            spread = np.where(total > 0, total * (means - sums.sum(0) / total.sum(0)) ** 2, 0.0)
            found[:, node, 2] = np.where(varies, spread.sum(axis=0) / variance, 0 * variance)
        found[:, node, 0] = np.fmin.reduce(means, axis=0)
        found[:, node, 1] = np.fmax.reduce(means, axis=0)
    return found.reshape(*shape[:-1], -1, 3)
