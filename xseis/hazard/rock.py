"""Rock hazard curves of every branch, of each source and of the exact mean."""

from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import scipy.sparse
import xarray as xr
from dask.task_spec import TaskRef
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, axis, label
from xseis.core.errors import InputError
from xseis.hazard.collapse import Index
from xseis.hazard.factors import Factors
from xseis.hazard.graph import (
    CHUNK_VALUES,
    MOST_SITES,
    Graph,
    collapse_tasks,
    frequency_slices,
    join_rows,
    model_task,
    slices,
)
from xseis.hazard.integral import integrate
from xseis.hazard.model import HazardModel
from xseis.tree.nodes import Paths

# Twenty levels a decade, from 1e-4 to 32 g.
DEFAULT_AMPLITUDE = 10 ** (np.arange(-80, 31) / 20)
_MOST_CHUNKS = 100_000
_MOST_ROW_VALUES = 250_000_000


def rock_hazard(model: HazardModel, amplitude: ArrayLike | None = None) -> xr.Dataset:
    """Compute hazard curves from sources and GMPEs, lazily.

    Parameters
    ----------
    model : HazardModel
        The sources, GMPEs, logic tree, frequencies and sites.
    amplitude : array_like, optional
        Levels in g. By default twenty a decade, from 0.0001 to 32 g.

    Returns
    -------
    xarray.Dataset
        Annual exceedance rates over ``frequency`` and ``amplitude``, and ``site`` if there are
        several: ``hazard`` of each ``branch``; ``mean_hazard``, which is exact even when the
        branches are a sample (the attribute ``sampled`` is then 1); and ``source_hazard``, each
        ``source``'s part of the mean.

    Notes
    -----
    The integral of NUREG/CR-6769 section 3, as a matrix product: each source's rates by magnitude
    and distance, times each GMPE's probabilities of exceedance. A branch is a sum of such curves.

    Examples
    --------
    >>> import xseis
    >>> source = xseis.PointSource(
    ...     name="quake", distance_km=20, depth_km=0, recurrence_interval=500,
    ...     magnitudes=xseis.TabulatedMagnitudes(magnitude=6.5),
    ... )
    >>> model = xseis.HazardModel([source], "Campbell2003", frequency=1.0)
    >>> rock_hazard(model, [0.001, 0.113])["mean_hazard"].values.round(3)
    array([[0.002, 0.001]])
    """
    return Curves.of(model, amplitude).dataset()


@dataclass(frozen=True)
class Curves:
    """The lazy curves of a model's rows and leaves, from which its results are sums."""

    model: HazardModel
    amplitude: xr.DataArray
    rows: dask.array.Array  # (row, site, frequency, amplitude), with all rows in each chunk.
    leaves: dask.array.Array

    @classmethod
    def of(cls, model: HazardModel, amplitude: ArrayLike | None) -> "Curves":
        """Lay out the integral."""
        if not isinstance(model, HazardModel):
            raise InputError(f"expected a HazardModel; got {type(model).__name__}")
        levels = axis("amplitude", DEFAULT_AMPLITUDE if amplitude is None else amplitude)
        frequency, site_count = model.frequency.values, len(model.samplings)
        widest = max(model.branch_count, *model.factors.leaf_rows.shape) * levels.size
        sites = slices(site_count, min(max(CHUNK_VALUES // widest, 1), MOST_SITES))
        groups = frequency_slices(frequency.size, widest * sites[0].stop)
        _refuse_oversize(model, levels.size, len(sites) * len(groups), sites[0].stop)
        graph = Graph()
        gmpes, work = model_task(graph, model), collapse_tasks(graph, model, sites)

        def rows_block(site: int, group: int) -> TaskRef:
            shape = frequency[groups[group]], levels.values, sites[site].stop - sites[site].start
            parts = (graph.add(integrate, w.batch, w.collapsed[site], gmpes, *shape) for w in work)
            return graph.add(join_rows, *parts)

        leaf_count, row_count = model.factors.leaf_rows.shape
        rows = graph.array("rows", [row_count, sites, groups, levels.size], rows_block)
        matrix = graph.hold(model.factors.leaf_rows)
        leaves = graph.array(
            "leaves",
            [leaf_count, sites, groups, levels.size],
            lambda *index: graph.add(sum_rows, matrix, block_of(rows, *index)),
        )
        return cls(model, levels, rows, leaves)

    @property
    def axes(self) -> list[Any]:
        """How the sites, the frequencies and the amplitudes are cut."""
        sites, groups = (slices(self.rows.shape[i], int(self.rows.chunksize[i])) for i in (1, 2))
        return [sites, groups, self.amplitude.size]

    def dataset(self) -> xr.Dataset:
        """Return the result of `rock_hazard`."""
        model, curve = self.model, ("site", "frequency", "amplitude")
        room = CHUNK_VALUES // int(np.prod(self.rows.chunksize[1:]))
        parts = slices(model.branch_count, max(1, room))
        branches = self._branches(parts, [slice(0, self.amplitude.size)])
        by_source = xr.DataArray(self._sources(), dims=("source", *curve))
        arrays = [
            label(xr.DataArray(branches, dims=("branch", *curve)), "hazard", "1/yr", "hazard"),
            label(by_source.sum("source", skipna=False), "mean_hazard", "1/yr", "mean hazard"),
            label(by_source, "source_hazard", "1/yr", "each source's part of the mean hazard"),
        ]
        coordinates = (
            model.coordinates() | model.branch_coordinates() | {"amplitude": self.amplitude}
        )
        result = xr.Dataset({array.name: array for array in arrays}, coordinates)
        sizes = {"sampled": int(model.sampled), "distinct_curves": self.rows.shape[0]}
        return model.finished(result.assign_attrs(sizes, paths=str(model.path_count)))

    def columns(self, hazard: xr.DataArray) -> xr.DataArray:
        """Return `dataset`'s `hazard` in chunks that each hold every branch, and a few levels.

        Summing the leaves again costs less time and memory than rechunking.
        """
        count = self.model.branch_count
        if hazard.chunksizes["branch"] == (count,):
            return hazard
        room = CHUNK_VALUES // (count * int(np.prod(self.rows.chunksize[1:3])))
        values = self._branches([slice(0, count)], slices(self.amplitude.size, max(1, room)))
        return hazard.copy(data=values if "site" in hazard.dims else values[:, 0])

    def _branches(self, parts: list[slice], levels: list[slice]) -> dask.array.Array:
        graph, paths = Graph(), self.model.paths
        graph.link(self.leaves)
        factors = graph.hold(self.model.factors)
        chosen = [graph.hold(paths.take(part)) for part in parts]
        matrices = [graph.add(branch_matrix, factors, one) for one in chosen]
        return graph.array(
            "hazard",
            [parts, *self.axes[:2], levels],
            lambda part, site, group, level: graph.add(
                sum_rows, matrices[part], block_of(self.leaves, site, group), levels[level]
            ),
        )

    def _sources(self) -> dask.array.Array:
        graph, factors, groups = Graph(), self.model.factors, self.axes[1]
        graph.link(self.rows)
        weights = factors.row_weights(self.model.tree)
        weights = np.broadcast_to(weights, (len(weights), self.rows.shape[2]))
        held = [graph.hold(weights[:, group]) for group in groups]
        origin, count = graph.hold(factors.row_source), factors.source_count
        return graph.array(
            "source-hazard",
            [count, *self.axes],
            lambda site, group: graph.add(
                _sum_sources, block_of(self.rows, site, group), held[group], origin, count
            ),
        )


def block_of(array: dask.array.Array, site: int, group: int) -> TaskRef:
    """Refer to the chunk of `Curves.rows` or `Curves.leaves` for some sites and frequencies."""
    return TaskRef((array.name, 0, site, group, 0))


def branch_matrix(factors: Factors, paths: Paths) -> scipy.sparse.csr_array:
    """Return the matrix that sums leaves into branches."""
    return factors.branch_leaves(paths)


def sum_rows(
    matrix: scipy.sparse.csr_array, curves: FloatArray, levels: slice = slice(None)
) -> FloatArray:
    """Apply a matrix to the first axis of `curves`, at some of their levels."""
    curves = curves[..., levels]
    return (matrix @ curves.reshape(len(curves), -1)).reshape(-1, *curves.shape[1:])


def _sum_sources(rows: FloatArray, weights: FloatArray, origin: Index, count: int) -> FloatArray:
    where = origin, np.arange(origin.size)
    matrix = scipy.sparse.csr_array((np.ones(origin.size), where), (count, origin.size))
    return sum_rows(matrix, rows * weights[:, None, :, None])


def _refuse_oversize(model: HazardModel, levels: int, blocks: int, sites: int) -> None:
    rows = max(model.factors.leaf_rows.shape)
    if rows * levels > _MOST_ROW_VALUES:
        raise InputError(
            f"{rows:,} distinct curves of {levels:,} levels need over 2 GB at once; give fewer "
            "amplitude levels, or fewer values in the sources' nodes"
        )
    tasks = blocks * (
        1 + len(model.factors.variants) * sites // 256 + model.branch_count * levels // CHUNK_VALUES
    )
    if tasks > _MOST_CHUNKS:
        fewer = "samples" if model.sampled else "enumeration_limit"
        raise InputError(
            f"the job has {tasks:,} chunks, over the limit of {_MOST_CHUNKS:,}; run fewer "
            f"sites at a time, or lower {fewer}"
        )
