"""Opening a store so that a lost or damaged chunk is an error, and never a NaN or a zero."""

import json
import uuid
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import xarray as xr
import zarr
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import WrapperStore

from xseis.core import notes
from xseis.core.errors import InputError
from xseis.core.files import FilePath
from xseis.study.layout import (
    CONTENTS,
    FINGERPRINT,
    FORMAT,
    METADATA,
    ORIGIN,
    PARTIAL,
    PREVIOUS,
    UNFINISHED,
    Location,
)

READ = "read-"  # How the names of the tasks that read a store begin.
_EAGER_VALUES = 100_000
_REPAIR = "restore it from a copy, or run the study again with --resume to recompute what is lost"
# What Zarr and its codecs raise for metadata or a chunk that is missing or cannot be decoded.
DAMAGE = (FileNotFoundError, ValueError, RuntimeError, KeyError, TypeError)


def open_study(store: FilePath) -> xr.DataTree:
    """Open the results of a finished run, lazily.

    Parameters
    ----------
    store : path or URL
        A Zarr store that ``xseis run`` or `run_study` wrote. Any fsspec URL will do.

    Returns
    -------
    xarray.DataTree
        One group for each stage of the study, with the provenance in the root's attributes.

    Raises
    ------
    InputError
        If the store is unfinished, of a newer format, or no store at all. A missing or damaged
        chunk raises when its values are read.
    """
    location = Location.of(store)
    attributes = _finished_attributes(location)
    attributes.pop(ORIGIN, None)
    stages = json.loads(attributes.pop(CONTENTS))
    groups = {stage: read_group(location / stage) for stage in stages}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})


def caveats(results: xr.DataTree | xr.Dataset) -> list[str]:
    """List what a user must know before relying on results: warnings, gaps and stand-ins.

    Parameters
    ----------
    results : xarray.DataTree or xarray.Dataset
        A whole study, or one result such as that of `site_response`. Lazy flags are computed.

    Returns
    -------
    list of str
        Each starts with the name of its stage, if it has one.
    """
    if isinstance(results, xr.Dataset):
        return notes.caveats(results)
    stages: dict[str, str] = {}
    for node in results.subtree:
        for caveat in notes.caveats(node.to_dataset(inherit=False)):
            stages.setdefault(caveat, f"{node.name}: " if node.name else "")
    return [stage + caveat for caveat, stage in stages.items()]


def read_group(group: Location) -> xr.Dataset:
    """Open the finished result of one stage."""
    attributes = group.attributes()
    if CONTENTS not in attributes:
        raise InputError(f"this part of the store is missing or damaged; {_REPAIR}", group.name)
    contents = json.loads(attributes[CONTENTS])
    for name in (CONTENTS, FINGERPRINT, "coordinates"):
        attributes.pop(name, None)
    coordinates = {name: read_variable(group / name) for name in contents["coordinates"]}
    for name, variable in coordinates.items():
        if variable.size <= _EAGER_VALUES or name in ("weight", *variable.dims):
            variable.load(scheduler="synchronous")
    variables = {name: read_variable(group / name) for name in contents["variables"]}
    return xr.Dataset(variables, coordinates, attributes)


def read_variable(location: Location) -> xr.Variable:
    """Open one array lazily, in the chunks in which it is stored."""
    stored = StoredArray.open(location)
    values = dask.array.from_array(
        stored,
        chunks=stored.array.chunks,
        name=f"{READ}{uuid.uuid4().hex}",
        inline_array=True,
        meta=np.empty((0,) * stored.ndim, stored.dtype),
        fancy=False,
    )
    dimensions = getattr(stored.array.metadata, "dimension_names", None) or ()
    return xr.Variable(dimensions, values, dict(stored.array.attrs))


@dataclass(frozen=True)
class StoredArray:
    """A Zarr array whose every fault in reading is an `InputError`."""

    array: zarr.Array
    name: str

    @classmethod
    def open(cls, location: Location) -> "StoredArray":
        try:
            store = _Strict(location.zarr_store(read_only=True))
            return cls(zarr.open_array(store, mode="r", zarr_format=3), location.name)
        except DAMAGE:
            raise InputError(
                f"this array is missing or damaged; {_REPAIR}", location.name
            ) from None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def ndim(self) -> int:
        return self.array.ndim

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(object if self.array.dtype.kind == "T" else self.array.dtype.name)

    def __getitem__(self, key: Any) -> np.ndarray:
        try:
            return np.asarray(self.array[key]).astype(self.dtype)
        except FileNotFoundError as error:
            raise InputError(f"chunk {error} is missing; {_REPAIR}", self.name) from None
        except DAMAGE:
            raise InputError(f"a chunk is damaged; {_REPAIR}", self.name) from None


class _Strict(WrapperStore[Store]):
    """Zarr fills in an absent chunk. We write every chunk, so an absent one has been lost."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        content = await super().get(key, prototype, byte_range)
        if content is None and key != METADATA:
            raise FileNotFoundError(key)
        return content


def _finished_attributes(location: Location) -> dict[str, Any]:
    attributes = location.attributes()
    version = attributes.get("xseis_format")
    if isinstance(version, int) and version > FORMAT:
        problem = (
            f"the store has format {version}, newer than the format {FORMAT} that this xseis "
            f"reads; upgrade to xseis {attributes.get('xseis_version', '')} or later"
        )
    elif UNFINISHED in attributes or (version is None and location.beside(PARTIAL).exists()):
        problem = (
            "the store is unfinished: its run is still going, or was stopped; "
            "wait for it, or continue it with `xseis run --resume`"
        )
        if location.beside(PREVIOUS).exists():
            problem += f". The earlier results are in {location.name}{PREVIOUS}"
    elif not location.exists():
        problem = "no such store; check the path, or make it with `xseis run`"
    elif version != FORMAT:
        problem = "not an xseis store; give the folder that `xseis run --out` wrote"
    elif CONTENTS not in attributes:
        problem = "not an xseis store, but a copy saved by other means; use xarray.open_datatree"
    else:
        return attributes
    raise InputError(problem, location.name)
