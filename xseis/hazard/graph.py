"""The dask tasks that the hazard and its deaggregation share."""

import itertools
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef

from xseis.hazard.collapse import DistanceBins, collapse
from xseis.hazard.integral import Batch, metrics_of
from xseis.hazard.model import HazardModel

CHUNK_VALUES = 1_000_000
MOST_SITES = 8  # In one task. They share each table of exceedance.
_BATCH_VARIANTS = 256  # Counted once for each site of the task.
_FREQUENCY_TASKS = 4  # So that a small job still uses several cores.


def slices(size: int, step: int) -> list[slice]:
    """Cut a length into equal steps and a remainder."""
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def frequency_slices(count: int, values_each: int) -> list[slice]:
    """Group frequencies so that each group's values fit a chunk."""
    return slices(count, max(1, min(CHUNK_VALUES // values_each, -(-count // _FREQUENCY_TASKS))))


class Graph:
    """A task graph under construction."""

    def __init__(self) -> None:
        self.tasks: dict[Any, Any] = {}
        self._inputs: list[Any] = []
        self._token = uuid.uuid4().hex

    def add(self, function: Callable[..., Any], *arguments: Any) -> TaskRef:
        """Add a task. An argument that came from this graph stands for its value."""
        key = (f"{function.__name__.strip('_')}-{self._token}", len(self.tasks))
        self.tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def hold(self, value: Any) -> TaskRef:
        """Add a value that many tasks read, so that it is sent to each worker once."""
        key = (f"input-{self._token}", len(self.tasks))
        self.tasks[key] = DataNode(key, value)
        return TaskRef(key)

    def link(self, collection: Any) -> Any:
        """Depend on a lazy array or a delayed value, whose keys tasks may then refer to."""
        self._inputs.append(collection)
        return collection

    def array(
        self, name: str, axes: Sequence[Sequence[slice] | int], block: Callable[..., TaskRef]
    ) -> dask.array.Array:
        """Make an array of the tasks that `block` gives for the positions along its cut axes."""
        name = f"{name}-{self._token}"
        cuts = [[slice(0, one)] if isinstance(one, int) else one for one in axes]
        for index in itertools.product(*(range(len(cut)) for cut in cuts)):
            made = block(
                *(i for i, one in zip(index, axes, strict=True) if not isinstance(one, int))
            )
            self.tasks[(name, *index)] = Task((name, *index), _same, made)
        chunks = tuple(tuple(part.stop - part.start for part in cut) for cut in cuts)
        graph = HighLevelGraph.from_collections(name, self.tasks, dependencies=self._inputs)
        array = dask.array.Array(graph, name, chunks, meta=np.empty((0,) * len(axes)))
        self.tasks, self._inputs, self._token = {}, [array], uuid.uuid4().hex
        return array


@dataclass(frozen=True)
class Work:
    """A batch of rows, and its collapsed rates for each group of sites."""

    rows: slice
    batch: TaskRef
    collapsed: list[TaskRef]


def model_task(graph: Graph, model: HazardModel) -> TaskRef:
    """Add the GMPEs, any of which may still have to be fitted."""
    parts = [
        TaskRef(graph.link(one.as_task()).key) if one.is_lazy else one
        for one in model.factors.models
    ]
    return graph.add(_pack, *parts)


def collapse_tasks(
    graph: Graph, model: HazardModel, sites: Sequence[slice], bins: DistanceBins | None = None
) -> list[Work]:
    """Add the tasks that collapse the sources, a batch of variants and a few sites at a time."""
    factors = model.factors
    metrics = [metrics_of(one) for one in factors.models]
    bounds = np.searchsorted(factors.row_variant, np.arange(len(factors.variants) + 1)).tolist()
    work = []
    for part in slices(len(factors.variants), _BATCH_VARIANTS // sites[0].stop):
        rows = slice(bounds[part.start], bounds[part.stop])
        needs = [
            frozenset(metrics[index] for index in factors.row_model[start:stop].tolist())
            for start, stop in itertools.pairwise(bounds[part.start : part.stop + 1])
        ]
        held = [
            graph.hold(value)
            for value in (factors.variants[part], factors.variant_source[part].tolist(), needs)
        ]
        batch = Batch(
            factors.row_variant[rows] - part.start, factors.row_model[rows], model.scatter
        )
        collapsed = [
            graph.add(collapse, *held, model.samplings[group], model.scale_step, bins)
            for group in sites
        ]
        work.append(Work(rows, graph.hold(batch), collapsed))
    return work


def join_rows(*batches: np.ndarray) -> np.ndarray:
    """Put the batches' rows end to end."""
    return batches[0] if len(batches) == 1 else np.concatenate(batches)


def _pack(*parts: Any) -> Iterable[Any]:
    return parts


def _same(value: Any) -> Any:
    return value
