"""The mean and fractiles of probabilities of exceedance, as OpenQuake takes them, as rates."""

from dataclasses import dataclass
from functools import partial

import dask.array
import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray
from xseis.hazard.collapse import Index
from xseis.hazard.graph import Graph
from xseis.hazard.rock import Curves, block_of
from xseis.tree.columns import over_branches
from xseis.tree.statistics import weighted_fractiles

# Beyond this many expected exceedances, a probability is too close to 1 to give its rate back.
_CERTAIN = 20.0
_MOST_SHARED_PATHS = 65_536


@dataclass(frozen=True)
class _Part:
    """A group's leaves, by the options that they take of the nodes shared with other groups."""

    leaves: slice
    weights: FloatArray
    case_of_leaf: Index
    case_of_path: Index


def mean_of_probabilities(curves: Curves, years: float) -> tuple[dask.array.Array, bool]:
    """Return the rate whose probability in `years` is the mean, and whether it is exact.

    Given the nodes that groups of sources share, the groups are independent, so their chances of no
    exceedance multiply. Only if those nodes alone make more paths than there are branches are they
    sampled. The model has no rate nodes.
    """
    model = curves.model
    names = [name for group in model.factors.groups for name in group.leaves.options]
    distinct, uses = np.unique(names, return_counts=True)
    shared = model.tree.part(distinct[uses > 1].tolist())
    exact = shared.count() <= max(model.branch_count, _MOST_SHARED_PATHS)
    paths = shared.enumerate() if exact else shared.sample(model.branch_count, model.seed)
    parts = []
    for group in model.factors.groups:
        cases = shared.part(group.leaves.options.keys() & shared.choices.keys()).enumerate()
        parts.append(
            _Part(group.span, group.leaves.weights, cases.find(group.leaves), cases.find(paths))
        )
    graph = Graph()
    graph.link(curves.leaves)
    held, weights, groups = graph.hold(parts), graph.hold(paths.weights), curves.axes[1]
    mean = graph.array(
        "mean-probability",
        curves.axes,
        lambda site, group: graph.add(
            _mean_block, block_of(curves.leaves, site, group), held, weights, groups[group], years
        ),
    )
    return mean, exact


def fractiles_of_probabilities(
    hazard: xr.DataArray, fractile: FloatArray, years: float
) -> xr.DataArray:
    """Interpolate fractiles between the branches' probabilities in `years`; return their rates."""
    kernel = partial(_fractile_block, levels=fractile, years=years)
    found = over_branches(kernel, hazard, {"fractile": fractile.size})
    return found.assign_coords(fractile=fractile)


def _fractile_block(
    rates: FloatArray, weights: FloatArray, levels: FloatArray, years: float
) -> FloatArray:
    chances = -np.expm1(np.multiply(rates, -years, order="C"))
    with np.errstate(divide="ignore"):
        found = -np.log1p(-weighted_fractiles(chances, weights, levels, "interpolated")) / years
    certain = found * years > _CERTAIN
    if certain.any():
        return np.where(certain, weighted_fractiles(rates, weights, levels, "interpolated"), found)
    return found


def _mean_block(
    leaves: FloatArray, parts: list[_Part], weights: FloatArray, group: slice, years: float
) -> FloatArray:
    def of_group(table: FloatArray) -> FloatArray:
        return (table if table.shape[1] == 1 else table[:, group])[:, None, :, None]

    counts = np.zeros((len(weights), *leaves.shape[1:]))
    for part in parts:
        given = _mean_count(years * leaves[part.leaves], of_group(part.weights), part.case_of_leaf)
        counts += given[part.case_of_path]
    return _mean_count(counts, of_group(weights), np.zeros(len(weights), dtype=np.intp))[0] / years


def _mean_count(counts: FloatArray, weights: FloatArray, case: Index) -> FloatArray:
    """−ln of the mean of exp(−counts) in each case, precise for tiny and for large counts."""
    order = np.argsort(case, kind="stable")
    counts, weights, case = counts[order], weights[order], case[order]
    starts = np.flatnonzero(np.diff(case, prepend=-1))
    total = np.add.reduceat(weights, starts)
    least = np.minimum.reduceat(np.where(weights > 0, counts, np.inf), starts)
    least = np.where(total > 0, least, 0.0)
    below_one = np.add.reduceat(weights * np.expm1(np.minimum(least[case] - counts, 0)), starts)
    return least - np.log1p(below_one / np.where(total > 0, total, 1.0))
