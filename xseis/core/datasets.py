"""Access to the published tables and example studies that ship with xseis."""

from functools import cache
from pathlib import Path

import pandas as pd

from xseis.core.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]


def dataset_path(name: str) -> Path:
    """Return the path of a bundled table.

    Parameters
    ----------
    name : str
        Its path inside ``datasets/``, such as ``"pseg/table_2.5.2-24_gmrs.csv"``.
    """
    return _bundled("_data", "datasets", name)


def example_path(name: str) -> Path:
    """Return the path of a bundled example, such as ``"columbia.toml"``."""
    return _bundled("_examples", "examples", name)


def read_dataset(name: str) -> pd.DataFrame:
    """Read a bundled CSV table."""
    return _read(name).copy()


@cache
def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(dataset_path(name))


def _bundled(installed: str, checkout: str, name: str) -> Path:
    root = _PACKAGE / installed
    if not root.is_dir():
        root = _PACKAGE.parent / checkout
    if not (root / name).is_file():
        names = (path.relative_to(root).as_posix() for path in sorted(root.rglob("*.*")))
        raise InputError(f"{name!r} is not among the bundled {checkout}; {suggest(name, names)}")
    return root / name
