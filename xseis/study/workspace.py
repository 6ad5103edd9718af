"""The folder that a run writes in, which takes the store's place only when it is complete."""

import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from xseis.core.errors import InputError
from xseis.study.layout import (
    FINGERPRINT,
    FORMAT,
    METADATA,
    ORIGIN,
    PARTIAL,
    PREVIOUS,
    UNFINISHED,
    Location,
)
from xseis.study.schema import STAGES

# The files that a group may hold, with what a killed write or a file manager may have left in it.
_OURS = {METADATA, f".{METADATA}", ".DS_Store", "Thumbs.db", "desktop.ini"}
_UNFINISHED_ROOT = {"xseis_format": FORMAT, UNFINISHED: 1}


@contextmanager
def workspace(
    store: Location, origin: str, fingerprints: dict[str, str], overwrite: bool, resume: bool
) -> Iterator[Location]:
    """Yield a folder with a group for each stage, holding whatever of it is still valid.

    The block fills the groups and writes the root's attributes; then the folder becomes `store`.
    If the block fails, the folder stays for ``--resume`` and `store` is untouched.
    """
    partial, previous = store.beside(PARTIAL), store.beside(PREVIOUS)
    with _locked(store):
        for location in (store, partial, previous):
            _require_ours(location)
        if _is_finished(previous) and not _is_finished(store):  # Killed between the two moves.
            _remove(store)
            _move(previous, store)
        _remove(previous)

        unfinished = bool(partial.attributes())
        if resume and unfinished and _can_continue(partial, origin, fingerprints):
            # A run that was allowed to replace the store still is when it resumes.
            overwrite |= bool(partial.attributes().get("overwrite")) or _is_finished(partial)
        for location, found in ((store, _is_finished(store)), (partial, unfinished)):
            if not found or overwrite or (resume and _can_continue(location, origin, fingerprints)):
                continue
            if resume:
                problem = "holds the results of another study; use --overwrite to replace them"
            elif location is store:
                problem = "already exists; use --overwrite to replace it or --resume to update it"
            else:
                problem = (
                    "is an unfinished run; use --resume to continue it or --overwrite to restart"
                )
            raise InputError(f"{problem}, or choose another name", location.name)
        if not resume:
            _remove(partial)
        partial.write_attributes(_UNFINISHED_ROOT | {ORIGIN: origin, "overwrite": int(overwrite)})
        for stage in STAGES:
            _prepare(partial / stage, fingerprints.get(stage), store / stage if resume else None)

        try:
            yield partial
        except BaseException as error:
            error.add_note(f"What was finished is kept in {partial.name}; --resume continues it.")
            raise

        _require_ours(store)  # A long run leaves time for somebody to put a file there.
        if _is_finished(store):
            _move(store, previous)
        _remove(store)
        _move(partial, store)
        _remove(previous)


def _prepare(group: Location, fingerprint: str | None, earlier: Location | None) -> None:
    if fingerprint is not None and group.attributes().get(FINGERPRINT) == fingerprint:
        return
    _remove(group)
    if fingerprint is None:
        return
    if earlier is not None and earlier.attributes().get(FINGERPRINT) == fingerprint:
        _copy(earlier, group)
    group.write_attributes({FINGERPRINT: fingerprint})


def _is_finished(store: Location) -> bool:
    attributes = store.attributes()
    return "xseis_format" in attributes and UNFINISHED not in attributes


def _can_continue(store: Location, origin: str, fingerprints: dict[str, str]) -> bool:
    """Whether a store came from this study file, or holds nothing that this run would change."""
    attributes = store.attributes()
    stored = {stage: (store / stage).attributes().get(FINGERPRINT) for stage in STAGES}
    return attributes.get("xseis_format") == FORMAT and (
        attributes.get(ORIGIN) == origin
        or all(found in (None, fingerprints.get(stage)) for stage, found in stored.items())
    )


def _require_ours(location: Location) -> None:
    entries = set(location.entries()) - {f".{METADATA}"}
    if entries and "xseis_format" not in location.attributes():
        raise InputError(
            "exists and is not an xseis store, so not even --overwrite replaces it; "
            "choose another name",
            location.name,
        )
    foreign = entries - {*_OURS, *STAGES}
    for stage in entries.intersection(STAGES):
        group = location / stage
        names = set(group.entries()) - _OURS
        foreign |= {f"{stage}/{n}" for n in names if group.filesystem.isfile((group / n).path)}
    if foreign:
        raise InputError(
            f"holds {min(foreign)!r}, which xseis did not write and would be lost; "
            "move it out, or choose another name",
            location.name,
        )


def _remove(location: Location) -> None:
    """Delete a folder so that, if this is cut short, what is left is known as ours but unusable."""
    if not location.exists():
        return
    if "xseis_format" in location.attributes():
        location.write_attributes(_UNFINISHED_ROOT)
        for entry in set(location.entries()) - {METADATA}:
            location.filesystem.rm((location / entry).path, recursive=True)
    elif (location / METADATA).exists():
        location.filesystem.rm_file((location / METADATA).path)
    if location.exists():
        location.filesystem.rm(location.path, recursive=True)


def _move(source: Location, destination: Location) -> None:
    if source.is_local:
        Path(source.path).rename(destination.path)
        return
    # An object store cannot rename, so the copy counts as unfinished until its last file.
    destination.write_attributes(_UNFINISHED_ROOT)
    _copy(source, destination)
    destination.write_attributes(source.attributes())
    _remove(source)


def _copy(source: Location, destination: Location) -> None:
    """Copy all but the folder's own attributes, which the caller writes last."""
    for path in source.filesystem.find(source.path):
        relative = path.removeprefix(f"{source.path}/")
        if relative == METADATA:
            continue
        target = (destination / relative).path
        if not source.is_local:
            source.filesystem.cp_file(path, target)
            continue
        Path(target).parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(path, target)  # Safe, as a chunk is only ever replaced, never changed in place.
        except OSError:
            shutil.copyfile(path, target)


@contextmanager
def _locked(store: Location) -> Iterator[None]:
    lock = store.beside(".lock")
    busy = "another run is writing this store; wait for it, or choose another name"
    if store.is_local:
        if not store.path or Path(store.path).parent.is_file():
            raise InputError("a store cannot be made here; choose another name", store.name)
        Path(store.path).parent.mkdir(parents=True, exist_ok=True)
        try:  # The system releases this lock however the process ends.
            held: Any = filelock.FileLock(lock.path, blocking=False).acquire()
        except filelock.Timeout:
            raise InputError(busy, store.name) from None
        with held:
            if not lock.exists():  # We locked a file that the last run was just removing.
                raise InputError(busy, store.name)
            try:
                yield
            finally:
                if os.name == "posix":
                    Path(lock.path).unlink(missing_ok=True)
        return
    try:
        if lock.exists():  # For drivers that cannot create a file only if it is absent.
            raise FileExistsError
        owner = f"process {os.getpid()} on {socket.gethostname()}"
        lock.filesystem.pipe_file(lock.path, owner.encode(), mode="create")
    except FileExistsError:
        raise InputError(
            f"{busy}. If that run was killed, delete {lock.name}", store.name
        ) from None
    try:
        yield
    finally:
        lock.filesystem.rm_file(lock.path)
