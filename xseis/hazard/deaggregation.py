"""Deaggregation of rock hazard by magnitude, distance, epsilon and source."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import dask.array
import numpy as np
import xarray as xr
from dask.task_spec import TaskRef
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, axis, pick
from xseis.core.errors import InputError, suggest
from xseis.core.notes import add_methods
from xseis.hazard.collapse import DistanceBins
from xseis.hazard.contributions import Bins, contributions, fractile_weights
from xseis.hazard.deaggregation_summary import summarise
from xseis.hazard.graph import (
    Graph,
    collapse_tasks,
    frequency_slices,
    join_rows,
    model_task,
    slices,
)
from xseis.hazard.integral import integrate
from xseis.hazard.model import HazardModel
from xseis.hazard.rock import branch_matrix
from xseis.sources.distances import METRICS

Metric = Literal["rrup", "rjb", "rhypo"]
Epsilon = Literal["threshold", "exceedance"]

# These include the edges of Regulatory Guide 1.208, appendix D.
DISTANCE_EDGES = (
    0,
    5,
    10,
    15,
    20,
    25,
    30,
    40,
    50,
    75,
    100,
    125,
    150,
    200,
    250,
    300,
    400,
    500,
    1000,
)
EPSILON_EDGES = (-2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3)
_MAGNITUDE_WIDTH = 0.25
_MOST_VALUES = 50_000_000  # In one task.
_METHOD = "Deaggregation by magnitude, distance and epsilon (NUREG/CR-6769 section 3)."
_FRACTILE_METHOD = (
    "A fractile is deaggregated as the average of the branches within {:g} of it "
    "(Cramer 2004, in WSRC-TR-2005-00551)."
)


def deaggregate(
    model: HazardModel,
    amplitude: xr.DataArray | ArrayLike,
    *,
    branch: ArrayLike | None = None,
    fractile: ArrayLike | None = None,
    window: float = 0.05,
    select: Mapping[str, Any] | None = None,
    by_source: bool = False,
    distance: Metric = "rrup",
    epsilon: Epsilon = "threshold",
    magnitude_edges: ArrayLike | None = None,
    distance_edges: ArrayLike = DISTANCE_EDGES,
    epsilon_edges: ArrayLike = EPSILON_EDGES,
) -> xr.Dataset:
    """Split the rate of exceeding given amplitudes by magnitude, distance, epsilon and source.

    Parameters
    ----------
    model : HazardModel
        As given to `rock_hazard`.
    amplitude : xarray.DataArray or array_like
        Levels in g, such as a UHS over ``frequency`` and ``aef``. It may be lazy, and may have only
        some of the model's frequencies. Plain numbers apply at every frequency.
    branch : int or array_like, optional
        Deaggregates these branches of `rock_hazard`, and not the mean.
    fractile : float or array_like, optional
        Deaggregates these fractiles of the hazard at each amplitude. If `amplitude` has a
        coordinate ``fractile`` or ``branch``, that is what is deaggregated.
    window : float
        A fractile is the average of the branches this close to it in cumulative weight, scaled to
        the fractile's own hazard. 0 takes the one branch on it, which is erratic.
    select : mapping, optional
        Deaggregates the exact mean of the branches whose nodes have these values.
    by_source : bool
        Gives every result a ``source`` dimension.
    distance : {"rrup", "rjb", "rhypo"}
        The distance that is binned and averaged.
    epsilon : {"threshold", "exceedance"}
        The epsilon that is binned: that of the amplitude itself, (ln a − ln median) / σ, as in
        NUREG/CR-6769; or that of the motions which exceed it, as in OpenQuake.
    magnitude_edges, distance_edges, epsilon_edges : array_like
        Ascending edges of the bins, distances in km. Open bins are added at either end as needed,
        so nothing is lost. By default magnitude has bins 0.25 wide.

    Returns
    -------
    xarray.Dataset
        Lazy. ``contribution``, in 1/yr, sums to ``total_hazard``. ``mean_epsilon`` is the mean
        threshold epsilon and ``mean_exceedance_epsilon`` the mean given exceedance. Means, modes
        and centroids do not depend on where in a bin a rupture lies. All are NaN where `amplitude`
        is, or where nothing exceeds it.

    Notes
    -----
    NUREG/CR-6769 section 3; for fractiles, Cramer (2004), appendix B of WSRC-TR-2005-00551.
    """
    for name, value, allowed in (
        ("distance", distance, METRICS),
        ("epsilon", epsilon, ("threshold", "exceedance")),
    ):
        if value not in allowed:
            raise InputError(f"{name} cannot be {value!r}; {suggest(value, allowed)}")
    if not 0 <= window <= 0.5:
        raise InputError(f"window lies between 0 and 0.5, as 0.05 does; got {window!r}")
    targets = _targets(model, amplitude, branch, fractile)
    if sum([select is not None, "branch" in targets.coords, "fractile" in targets.coords]) > 1:
        raise InputError("deaggregate by one of branch, fractile and select at a time")
    magnitudes = [m for one in model.factors.variants for m in one.extremes()["magnitude"]]
    lowest, highest = min(magnitudes) + 1e-9, max(magnitudes) + 1e-9
    if magnitude_edges is None:
        first, last = np.floor(np.array([lowest, highest]) / _MAGNITUDE_WIDTH)
        magnitude_edges = _MAGNITUDE_WIDTH * np.arange(first, last + 2)
    bins = Bins(
        _edges("magnitude_edges", magnitude_edges, lowest, highest, -np.inf),
        _edges("distance_edges", distance_edges, 0, np.inf, 0),
        _edges("epsilon_edges", epsilon_edges, -np.inf, np.inf, -np.inf),
        epsilon == "threshold",
        len(model.sources),
        by_source,
    )
    if bins.distance[0] < 0:
        raise InputError("distance_edges cannot be negative")
    packed = _sums(model, targets, bins, DistanceBins(distance, bins.distance), select, window)
    result = summarise(packed, targets, bins, distance)
    result = model.finished(result.assign_coords(source=model.coordinates()["source"]))
    methods = [_FRACTILE_METHOD.format(window)] if "fractile" in targets.coords else []
    return add_methods(result, _METHOD, *methods)


def _targets(
    model: HazardModel, amplitude: Any, branch: ArrayLike | None, fractile: ArrayLike | None
) -> xr.DataArray:
    """Give the amplitudes the dimensions site and frequency, first, and say what each is of."""
    if not isinstance(amplitude, xr.DataArray):
        levels = axis("amplitude", amplitude, ascending=False)
        amplitude = levels if np.ndim(amplitude) else levels[0]
    if "amplitude" in amplitude.coords:
        renamed = {"amplitude": "level"} if "amplitude" in amplitude.dims else {}
        amplitude = amplitude.rename(None).drop_vars("amplitude").rename(renamed)
    if amplitude.chunks is None and (amplitude <= 0).any():
        raise InputError("amplitude must be positive, in g")
    if amplitude.attrs.get("units", "g") != "g":
        raise InputError(f"amplitude is in {amplitude.attrs['units']}; give a spectrum in g")
    if "source" in amplitude.coords:
        raise InputError("give amplitudes without 'source'; by_source=True splits the result")
    for name, value in {"branch": branch, "fractile": fractile}.items():
        if value is not None and name in amplitude.coords:
            if name not in amplitude.dims or not np.isin(value, amplitude[name]).all():
                has = amplitude[name].values
                raise InputError(f"amplitude has the {name} {has}; choose among those, or none")
            amplitude = amplitude.sel({name: value})
        elif value is not None:
            amplitude = amplitude.expand_dims({name: np.atleast_1d(value)})
            amplitude = amplitude if np.ndim(value) else amplitude.squeeze(name)
    if "branch" in amplitude.coords:
        index = amplitude["branch"].values
        if index.dtype.kind not in "iu" or ((index < 0) | (index >= model.branch_count)).any():
            raise InputError(f"branch must be a whole number from 0 to {model.branch_count - 1}")
    if "fractile" in amplitude.coords and not (abs(amplitude["fractile"] - 0.5) <= 0.5).all():
        raise InputError("fractiles lie between 0 and 1, as 0.84 does")
    coordinates = model.coordinates()
    if "frequency" not in amplitude.dims:
        given = amplitude.coords.get("frequency", model.frequency).values
        amplitude = amplitude.drop_vars("frequency", errors="ignore")
        amplitude = amplitude.expand_dims(frequency=np.atleast_1d(given))
    sites = coordinates["site"]
    if "site" not in amplitude.dims and "site" not in amplitude.coords:
        amplitude = amplitude.expand_dims(site=sites)
    elif not np.array_equal(amplitude["site"], sites):
        raise InputError("amplitude must have all of the model's sites, in their order, or none")
    placed = {name: coordinates[name] for name in ("longitude", "latitude") if name in coordinates}
    return amplitude.assign_coords(placed).transpose("site", "frequency", ...)


def _edges(name: str, given: ArrayLike, lowest: float, highest: float, floor: float) -> FloatArray:
    edges = np.atleast_1d(np.asarray(given, dtype=float))
    ascends = edges.ndim == 1 and edges.size > 1 and (np.diff(edges) > 0).all()
    if not ascends or not np.isfinite(edges).all():
        raise InputError(f"{name} must be two or more finite numbers that ascend")
    return np.r_[[floor][: int(lowest < edges[0])], edges, [np.inf][: int(highest >= edges[-1])]]


def _sums(
    model: HazardModel,
    targets: xr.DataArray,
    bins: Bins,
    distances: DistanceBins,
    select: Mapping[str, Any] | None,
    window: float,
) -> dask.array.Array:
    """The packed sums: (site, frequency, target, sum), with the other dimensions flattened."""
    order = model.frequency.copy(data=np.arange(model.frequency.size))
    columns = pick(order, "frequency", targets["frequency"].values, "the hazard model").values
    frequency, count = model.frequency.values[columns], targets[0, 0].size
    each = count * max(bins.size, model.factors.row_model.size)
    if each > _MOST_VALUES:
        raise InputError(
            f"deaggregating needs {8e-9 * each:.1f} GB for each frequency; ask for fewer aef, "
            "branches or bins, or turn by_source off"
        )
    sites, groups = slices(len(model.samplings), 1), frequency_slices(frequency.size, each)
    levels = dask.array.asarray(targets.data).astype(float)
    levels = levels.rechunk((1, groups[0].stop, *[-1] * (targets.ndim - 2)))
    graph = Graph()
    levels = graph.link(levels.reshape((len(sites), frequency.size, count)))
    gmpes, work = model_task(graph, model), collapse_tasks(graph, model, sites, distances)
    origin = graph.hold(model.factors.row_source)
    weigh = _weigher(graph, model, targets, [columns[group] for group in groups], select, window)

    def block(site: int, group: int) -> TaskRef:
        level = TaskRef((levels.name, site, group, 0))
        inputs = [
            (w.batch, w.collapsed[site], gmpes, frequency[groups[group]], level) for w in work
        ]
        weights = weigh(group, inputs)
        parts = [
            graph.add(contributions, *shared, weights, w.rows, origin, bins)
            for shared, w in zip(inputs, work, strict=True)
        ]
        total = parts[0]
        for part in parts[1:]:  # One by one, so that only a few are held at a time.
            total = graph.add(np.add, total, part)
        return total

    return graph.array("deaggregation", [sites, groups, count, bins.size], block)


def _weigher(
    graph: Graph,
    model: HazardModel,
    targets: xr.DataArray,
    columns: Sequence[np.ndarray],
    select: Mapping[str, Any] | None,
    window: float,
) -> Callable[[int, Sequence[tuple[Any, ...]]], TaskRef]:
    """Return what gives the rows' weights, from a group of frequencies and its batches' inputs."""
    factors, one = model.factors, targets[0, 0]

    def flat(name: str) -> np.ndarray:
        return one[name].variable.set_dims(dict(one.sizes)).values.ravel()

    def by_frequency(weights: FloatArray) -> list[FloatArray]:
        full = np.broadcast_to(weights, (len(weights), model.frequency.size))
        return [full[:, group] for group in columns]

    if "fractile" in one.coords:
        matrix = graph.add(branch_matrix, graph.hold(factors), graph.hold(model.paths))
        leaves, levels = graph.hold(factors.leaf_rows), flat("fractile")
        shares = [graph.hold(part) for part in by_frequency(model.paths.weights)]

        def near_fractile(group: int, inputs: Sequence[tuple[Any, ...]]) -> TaskRef:
            rows = graph.add(join_rows, *(graph.add(integrate, *batch, 1) for batch in inputs))
            return graph.add(fractile_weights, rows, matrix, leaves, shares[group], levels, window)

        return near_fractile
    if "branch" in one.coords:
        chosen = factors.branch_leaves(model.paths.take(flat("branch"))) @ factors.leaf_rows
        held = [graph.hold(chosen.toarray())] * len(columns)
    else:
        weights = factors.row_weights(model.tree.restricted(select) if select else model.tree)
        held = [graph.hold(part.T[:, None]) for part in by_frequency(weights)]
    return lambda group, inputs: held[group]
