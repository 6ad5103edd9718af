"""Writing one stage's arrays, chunk by chunk, passing over the chunks that are already whole."""

import itertools
import json
import math
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray as xr
import zarr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from zarr.codecs import BloscCodec, Crc32cCodec

from xseis.core.errors import InputError
from xseis.study.execution import execute
from xseis.study.layout import CONTENTS, FINGERPRINT, Location
from xseis.study.reading import READ, StoredArray, read_group, read_variable

_CHUNK_BYTES = 16 * 2**20
_SMALL_GRAPH = 100
_WRITE = "write-"


@dataclass
class GroupWriter:
    """Fills the group of one stage. Whatever is there already has the same `fingerprint`."""

    group: Location
    fingerprint: str
    progress: Callable[[int, int], None]
    chunks_written: int = 0
    chunks_reused: int = 0
    _written: set[str] = field(default_factory=set)

    def checkpoint(self, part: xr.Dataset) -> xr.Dataset:
        """Write the variables of `part`, and return them as read from the store."""
        self._write({str(name): array.variable for name, array in part.data_vars.items()})
        return part.copy(data={name: read_variable(self.group / str(name)).data for name in part})

    def finish(self, result: xr.Dataset) -> xr.Dataset:
        """Write the rest of the stage's result, and return it as read from the store."""
        self._write({str(name): variable for name, variable in result.variables.items()})
        contents = {"variables": list(result.data_vars), "coordinates": list(result.coords)}
        # Lets plain xarray tell coordinates from variables.
        others = " ".join(str(name) for name in result.coords if name not in result.dims)
        self.group.write_attributes(
            _plain(result.attrs)
            | {FINGERPRINT: self.fingerprint, CONTENTS: json.dumps(contents), "coordinates": others}
        )
        return read_group(self.group)

    def _write(self, variables: dict[str, xr.Variable]) -> None:
        graphs = []
        for name, variable in variables.items():
            if name in self._written:
                self._relabel(name, variable)
            elif (graph := self._start(name, variable)) is not None:
                graphs.append(graph)
            self._written.add(name)
        passes = _passes(graphs)
        for number, graph in enumerate(passes):
            keys = [
                key
                for name in graph.layers
                if name.startswith(_WRITE)
                for key in graph.layers[name]
            ]
            execute(graph.cull(set(keys)), keys, partial(self._advance, number, len(passes)))

    def _advance(self, number: int, passes: int, done: int, total: int) -> None:
        self.progress(number * total + done, passes * total)

    def _start(self, name: str, variable: xr.Variable) -> HighLevelGraph | None:
        """Write a variable that is in memory, or return the tasks that write a lazy one."""
        chunks = _uniform_chunks(variable)
        target, existing = self._array(name, variable, chunks)
        regions = dict(_regions(variable.shape, chunks))
        missing = {
            index: region
            for index, region in regions.items()
            if existing is None or not _is_whole(existing, region)
        }
        self.chunks_written += len(missing)
        self.chunks_reused += len(regions) - len(missing)
        if variable.chunks is None or not missing:
            for region in missing.values():
                target.write(region, variable.values[region])
            return None
        values, layer = variable.data.rechunk(chunks, method="tasks"), _WRITE + uuid.uuid4().hex
        tasks: dict[Any, Task] = {
            (layer, *index): Task(
                (layer, *index), target.write, region, TaskRef((values.name, *index))
            )
            for index, region in missing.items()
        }
        return HighLevelGraph.from_collections(layer, tasks, dependencies=[values])

    def _array(
        self, name: str, variable: xr.Variable, chunks: tuple[int, ...]
    ) -> tuple["_Target", StoredArray | None]:
        location = self.group / name
        try:
            existing = StoredArray.open(location)
        except InputError:
            existing = None
        if existing is not None and (existing.shape, existing.array.chunks) == (
            variable.shape,
            chunks,
        ):
            array = zarr.open_array(location.zarr_store(), mode="r+", zarr_format=3)
        else:
            existing = None
            array = zarr.create_array(
                location.zarr_store(),
                shape=variable.shape,
                chunks=chunks,
                dtype=str if variable.dtype.kind in "OUT" else variable.dtype,
                fill_value=np.nan if variable.dtype.kind == "f" else None,
                compressors=[BloscCodec(cname="lz4", shuffle="shuffle"), Crc32cCodec()],
                chunk_key_encoding={"name": "default", "separator": "."},
                dimension_names=[str(dimension) for dimension in variable.dims],
                attributes=_plain(variable.attrs),
                overwrite=True,
            )
        array = array.with_config({"write_empty_chunks": True})
        return _Target(array, self.group, self.fingerprint), existing

    def _relabel(self, name: str, variable: xr.Variable) -> None:
        """Keep the attributes that a stage gave a variable after its checkpoint."""
        array = zarr.open_array((self.group / name).zarr_store(), mode="r+", zarr_format=3)
        dimensions = getattr(array.metadata, "dimension_names", None) or ()
        if (array.shape, tuple(dimensions)) != (variable.shape, variable.dims):
            raise RuntimeError(f"{name} changed its dimensions after its checkpoint")
        if dict(array.attrs) != _plain(variable.attrs):
            array.attrs.put(_plain(variable.attrs))


@dataclass(frozen=True)
class _Target:
    array: zarr.Array
    group: Location
    fingerprint: str

    def write(self, region: tuple[slice, ...], values: Any) -> None:
        # A worker may outlive the run that it served, or may not share its file system.
        if self.group.attributes().get(FINGERPRINT) != self.fingerprint:
            raise OSError(
                f"a worker cannot see this run's {self.group.name}; "
                "put the store where every worker reaches it by the same path"
            )
        values = np.asarray(values)
        if values.shape != tuple(part.stop - part.start for part in region):
            raise RuntimeError(f"a block of shape {values.shape} does not fill {region}")
        self.array[region] = values.astype(self.array.dtype, copy=False)


def _passes(graphs: list[HighLevelGraph]) -> list[HighLevelGraph]:
    """Join the graphs that share work, so that it is done once, and keep the large ones apart.

    Reading the store is not such work. In one pass, dask may hold every chunk that it has read
    for one variable until it turns to another; reading twice keeps the memory bounded.
    """
    joined: list[HighLevelGraph] = []
    for graph in graphs:
        work = {name for name in graph.layers if not name.startswith(READ)}
        sharing = [other for other in joined if not work.isdisjoint(other.layers)]
        joined = [other for other in joined if work.isdisjoint(other.layers)]
        joined.append(HighLevelGraph.merge(graph, *sharing))
    small = [graph for graph in joined if len(graph) <= _SMALL_GRAPH]
    large = [graph for graph in joined if len(graph) > _SMALL_GRAPH]
    return [*large, HighLevelGraph.merge(*small)] if small else large


def _uniform_chunks(variable: xr.Variable) -> tuple[int, ...]:
    """Follow the chunks of the computation, halved until they are small."""
    lazy = isinstance(variable.data, dask.array.Array)
    chunks = [max(1, int(size)) for size in (variable.data.chunksize if lazy else variable.shape)]
    while math.prod(chunks) * variable.dtype.itemsize > _CHUNK_BYTES:
        longest = int(np.argmax(chunks))
        chunks[longest] = math.ceil(chunks[longest] / 2)
    return tuple(chunks)


def _regions(
    shape: tuple[int, ...], chunks: tuple[int, ...]
) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...]]]:
    edges = [
        [slice(start, min(start + chunk, size)) for start in range(0, size, chunk)]
        for size, chunk in zip(shape, chunks, strict=True)
    ]
    for index in itertools.product(*(range(len(slices)) for slices in edges)):
        yield index, tuple(slices[place] for slices, place in zip(edges, index, strict=True))


def _is_whole(array: StoredArray, region: tuple[slice, ...]) -> bool:
    """Read the chunk: after a power cut, its file can exist and yet fail its checksum."""
    try:
        array[region]
    except InputError:
        return False
    return True


def _plain(attributes: dict[Any, Any]) -> dict[str, Any]:
    return {
        name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for name, value in attributes.items()
    }
