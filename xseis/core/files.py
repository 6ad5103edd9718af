"""The one way in for users' files, so that a study can record the hash of each that it read."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from xseis.core.errors import InputError, suggest

FilePath = str | PathLike[str]
MAXIMUM_BYTES = 100 * 2**20

_recorders: ContextVar[tuple[dict[Path, str], ...]] = ContextVar("recorders", default=())


@contextmanager
def recording() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of each file that `read_bytes` reads inside the block."""
    hashes: dict[Path, str] = {}
    token = _recorders.set((*_recorders.get(), hashes))
    try:
        yield hashes
    finally:
        _recorders.reset(token)


def read_bytes(path: FilePath) -> bytes:
    """Read an input file whole, refusing one that is missing, unreadable or oversized."""
    path = Path(path)
    try:
        with path.open("rb") as stream:
            content = stream.read(MAXIMUM_BYTES + 1)
    except FileNotFoundError:
        remedy = suggest(path.name, (entry.name for entry in path.parent.glob("*")))
        remedy = remedy if remedy.startswith("did you") else "check the path"
        raise InputError(f"no such file; {remedy}", path) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path", path) from None
    if len(content) > MAXIMUM_BYTES:
        raise InputError(
            f"larger than the limit of {MAXIMUM_BYTES // 2**20} MiB for an input file; "
            "check that it is the file you meant, or split it",
            path,
        )
    for hashes in _recorders.get():
        hashes[path.resolve()] = hashlib.sha256(content).hexdigest()
    return content


def require_writable(path: FilePath) -> None:
    """Refuse a place where no file can be put, before any work is spent on its content."""
    path = Path(path)
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; create it first", path)
    if path.is_dir():
        raise InputError("is a folder; give the name of a file", path)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` only if the block succeeds."""
    path = Path(path)
    require_writable(path)
    temporary = path.with_name(f".{path.stem}.partial{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
