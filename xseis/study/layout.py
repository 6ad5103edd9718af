"""The store's format, and telling a store from any other folder."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec
import zarr.storage
from fsspec.implementations.local import LocalFileSystem
from zarr.abc.store import Store

from xseis.core.errors import InputError
from xseis.core.files import FilePath

FORMAT = 1
METADATA = "zarr.json"
# Bookkeeping in the attributes, which a reader checks and then leaves out.
CONTENTS = "xseis_contents"  # Of the root, its groups; of a group, its arrays. As JSON.
FINGERPRINT = "xseis_fingerprint"  # Of a group: a hash of everything that its values depend on.
ORIGIN = "xseis_origin"  # Of the root: a hash of where the study file is, seen from the store.
UNFINISHED = "xseis_unfinished"  # Of the root, until every group is written.
# Folders beside a store: the run in progress, and the old store while the two change places.
PARTIAL, PREVIOUS = ".partial", ".xseis-replaced"


@dataclass(frozen=True)
class Location:
    """A folder on any file system that fsspec knows."""

    filesystem: fsspec.AbstractFileSystem
    path: str
    name: str  # As the user wrote it.

    @classmethod
    def of(cls, store: FilePath) -> "Location":
        """Resolve a path or a URL."""
        name = str(store).rstrip("/\\") or str(store)
        try:
            filesystem, path = fsspec.core.url_to_fs(name)
        except (ImportError, ValueError) as error:
            raise InputError(
                f"{error}; check the URL, or install its fsspec driver", name
            ) from None
        if isinstance(filesystem, LocalFileSystem):
            path = Path(path).resolve().as_posix()
        return cls(filesystem, path.rstrip("/"), name)

    @property
    def is_local(self) -> bool:
        return isinstance(self.filesystem, LocalFileSystem)

    def origin(self, study: Path) -> str:
        """Identify a study file, in a way that survives moving it together with this store."""
        place = study.resolve().as_posix()
        with suppress(ValueError):  # On another Windows drive.
            place = Path(os.path.relpath(place, self.path)).as_posix() if self.is_local else place
        return hashlib.sha256(place.encode()).hexdigest()

    def beside(self, suffix: str) -> "Location":
        return Location(self.filesystem, self.path + suffix, self.name + suffix)

    def __truediv__(self, child: str) -> "Location":
        return self.beside(f"/{child}")

    def exists(self) -> bool:
        self.filesystem.invalidate_cache()
        return bool(self.filesystem.exists(self.path))

    def entries(self) -> list[str]:
        """List the names directly inside."""
        if not self.exists():
            return []
        listed = self.filesystem.ls(self.path, detail=False)
        return sorted(entry.rstrip("/").rsplit("/", 1)[-1] for entry in listed)

    def attributes(self) -> dict[str, Any]:
        """Read the attributes of the Zarr group here; none if there is no readable group."""
        try:
            attributes = json.loads(self.filesystem.cat_file(f"{self.path}/{METADATA}"))[
                "attributes"
            ]
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return {}
        return attributes if isinstance(attributes, dict) else {}

    def write_attributes(self, attributes: dict[str, Any]) -> None:
        """Make this a Zarr group with exactly these attributes, in one step."""
        document = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        content = json.dumps(document, indent=2).encode()
        self.filesystem.makedirs(self.path, exist_ok=True)
        if self.is_local:
            temporary = Path(self.path, f".{METADATA}")
            temporary.write_bytes(content)
            temporary.replace(Path(self.path, METADATA))
        else:
            self.filesystem.pipe_file(f"{self.path}/{METADATA}", content)

    def zarr_store(self, *, read_only: bool = False) -> Store:
        if self.is_local:
            return zarr.storage.LocalStore(self.path, read_only=read_only)
        return zarr.storage.FsspecStore.from_mapper(
            self.filesystem.get_mapper(self.path), read_only=read_only
        )
