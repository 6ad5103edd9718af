"""What identifies the software that computed a result."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

import xseis
from xseis.core.datasets import dataset_path

_LIBRARIES = ("dask", "numba", "numpy", "scipy", "xarray", "zarr")


@cache
def library_versions() -> str:
    """List the versions of the libraries that the numbers depend on."""
    return ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)


@cache
def software_hash() -> str:
    """Hash the code and its tables: a version number alone would miss a corrected checkout."""
    digest = hashlib.sha256(library_versions().encode())
    sources = Path(xseis.__file__).parent.rglob("*.py")
    tables = dataset_path("README.md").parent.rglob("*.csv")
    for path in (*sorted(sources), *sorted(tables)):
        digest.update(path.read_bytes())
    return digest.hexdigest()
