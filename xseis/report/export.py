"""Exporting a study's results for other programs."""

import json
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, get_args

import pandas as pd
import xarray as xr

from xseis.core.errors import InputError, suggest
from xseis.core.files import FilePath, replacing
from xseis.io.record_writers import write_records
from xseis.report.export_openquake import write_openquake
from xseis.report.export_workbook import sheet_names, write_workbook
from xseis.report.tables import (
    ResultTable,
    csv_text,
    fit_tables,
    notes_frame,
    provenance_frame,
    result_tables,
)
from xseis.study.netcdf import write_netcdf

Format = Literal["xlsx", "csv", "netcdf", "openquake", "at2"]

# Both stay under the readers' limits, so that whatever is exported can be read back.
MAXIMUM_WORKBOOK_CELLS = 1_000_000
MAXIMUM_CSV_CELLS = 3_000_000
_SUFFIXES: dict[str, Format] = {".xlsx": "xlsx", ".nc": "netcdf", ".nc4": "netcdf", "": "csv"}
_MANIFEST = ".xseis-export"


def export_study(
    results: xr.DataTree,
    path: FilePath,
    *,
    format: Format | None = None,
    time_span: float | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write a study's results as a workbook, CSV, netCDF, OpenQuake's curves or AT2 records.

    Parameters
    ----------
    results : xarray.DataTree
        From `open_study` or `run_study`.
    path : path
        A file for ``xlsx`` and ``netcdf``; a folder for the others.
    format : {"xlsx", "csv", "netcdf", "openquake", "at2"}, optional
        By default from the name: ``.xlsx``, ``.nc``, or a folder of CSV if it has no suffix.
    time_span : float, optional
        The years of OpenQuake's probabilities; 1 by default.
    overwrite : bool
        Replace a file, or a folder that holds only an earlier export. What was there stays whole
        until the new one is complete.

    Returns
    -------
    list of str
        A sentence for each thing that was left out for its size. The export lists them too.
    """
    path = Path(path)
    format = format or _SUFFIXES.get(path.suffix.lower())
    if format is None:
        raise InputError(
            "the name must end in .xlsx or .nc, or be a folder without a suffix for CSV files; "
            "or else give the format",
            path,
        )
    if format not in get_args(Format):
        raise InputError(f"there is no format {format!r}; {suggest(format, get_args(Format))}")
    if time_span is not None and (format != "openquake" or not 0 < time_span < math.inf):
        raise InputError("time_span is a positive number of years, for the format openquake only")
    if path.exists() and not overwrite and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(
            "exists already; choose another name, or replace it with --overwrite", path
        )

    if format == "netcdf":
        write_netcdf(results, path)
        return []
    if format == "openquake":
        with _replacing_folder(path) as folder:
            omissions = write_openquake(results, folder, time_span or 1.0)
            notes = pd.DataFrame({"kind": "left out", "text": omissions}, dtype=object)
            _write_csv(pd.concat([notes, notes_frame(results)]), folder / "notes.csv")
        return omissions

    if format == "at2":
        if "motions" not in results.children:
            raise InputError("the study has no [motions], and so no records; choose another format")
        with _replacing_folder(path) as folder:
            write_records(results["motions"].to_dataset(), folder)
            _write_csv(notes_frame(results), folder / "notes.csv")
        return []

    tables = result_tables(_with_binned_contribution(results))
    if format == "xlsx":
        limit = MAXIMUM_WORKBOOK_CELLS
        kept, left_out = fit_tables(tables, cells_each=limit, cells_in_all=limit)
        names = sheet_names([table.name for table in kept])
        with replacing(path) as temporary:
            write_workbook(
                _frames(results, dict(zip(names, kept, strict=True)), left_out), temporary
            )
    else:
        kept, left_out = fit_tables(tables, cells_each=MAXIMUM_CSV_CELLS)
        with _replacing_folder(path) as folder:
            for name, frame in _frames(results, {table.name: table for table in kept}, left_out):
                _write_csv(frame, folder / f"{name}.csv")
    return [_omission(table) for table in left_out]


def _with_binned_contribution(results: xr.DataTree) -> xr.DataTree:
    """Add the deaggregation summed over epsilon, which fits a workbook when the whole does not."""
    if "deaggregation" not in results.children:
        return results
    groups = {stage: node.to_dataset() for stage, node in results.children.items()}
    summed = groups["deaggregation"]["contribution"].sum("epsilon", skipna=False, keep_attrs=True)
    summed.attrs["long_name"] = "contribution by magnitude and distance, summed over epsilon"
    groups["deaggregation"] = summed.to_dataset(name="binned_contribution").merge(
        groups["deaggregation"]
    )
    return xr.DataTree.from_dict(groups)


def _omission(table: ResultTable) -> str:
    names = ", ".join(f"{table.stage}.{name}" for name in table.variables)
    return f"Left out for its size ({table.rows:,} rows): {names}. A netCDF export has it."


def _frames(
    results: xr.DataTree, kept: dict[str, ResultTable], left_out: list[ResultTable]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield one table at a time, so that memory follows the largest."""
    rows = [(name, ", ".join(t.variables), t.title, t.rows) for name, t in kept.items()]
    rows += [("", ", ".join(t.variables), _omission(t), t.rows) for t in left_out]
    yield "contents", pd.DataFrame(rows, columns=["table", "variables", "holds", "rows"])
    yield "notes", notes_frame(results)
    for name, table in kept.items():
        yield name, table.frame()
    yield "provenance", provenance_frame(results)


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    text = csv_text(frame)
    # Without a byte-order mark Excel takes UTF-8 for its code page; with one, scripts trip on it.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


@contextmanager
def _replacing_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` only if the block succeeds."""
    shown, path = path, path.resolve()
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; create it first", shown)
    if path.is_file() or path == Path.cwd():
        raise InputError("this format is a folder of its own; give it a new name", shown)
    if foreign := sorted(_files(path) - _exported(path)):
        raise InputError(
            f"holds {foreign[0]}, which is not from an export; choose another folder", shown
        )
    with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        yield new
        (new / _MANIFEST).write_text(json.dumps(sorted(_files(new))), encoding="utf-8")
        if path.exists():
            path.rename(old)
        try:
            new.rename(path)
        except BaseException:
            if old.exists():
                shutil.move(old, path)
            raise


def _files(folder: Path) -> set[str]:
    found = (entry for entry in folder.rglob("*") if not entry.is_dir())
    return {entry.relative_to(folder).as_posix() for entry in found} - {_MANIFEST}


def _exported(folder: Path) -> set[str]:
    try:
        return set(json.loads((folder / _MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return set()
