"""Writing accelerograms as PEER AT2 and as CSV."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from xseis.core.errors import InputError, located
from xseis.core.files import FilePath, replacing
from xseis.motion.records import check_record

RecordFormat = Literal["at2", "csv"]
_TITLE_WIDTH = 200


def write_record(record: xr.DataArray, path: FilePath) -> None:
    """Write one accelerogram, in g and from time zero. `read_record` reads it back.

    Parameters
    ----------
    record : xarray.DataArray
        Acceleration in g along ``time`` alone. Its ``title`` goes into an AT2 file's header.
    path : path
        Ending in ``.at2`` or ``.csv``, in either case. An existing file is replaced.
    """
    with located(path):
        check_record(record)
        if record.ndim > 1:
            raise InputError("holds one record; select one, or use write_records for all")
        text = _text(record, Path(path).suffix.lower().lstrip("."), record.attrs.get("title", ""))
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def write_records(
    records: xr.DataArray | xr.Dataset,
    folder: FilePath,
    *,
    format: RecordFormat = "at2",
    overwrite: bool = False,
) -> list[Path]:
    """Write each accelerogram to its own file, named by its labels, such as ``set0_h1.AT2``.

    Parameters
    ----------
    records : xarray.DataArray or xarray.Dataset
        Acceleration in g along ``time`` and any other dimensions; or a Dataset with
        ``acceleration`` and ``accepted``, such as a study's ``motions`` group. A record that was
        not accepted has ``FAILED`` in its name and in its AT2 header.
    folder : path
        It is made if need be.
    format : {"at2", "csv"}
        PEER's format, or the columns ``time_s`` and ``acceleration_g``.
    overwrite : bool
        Whether to replace the files of records with the same labels.

    Returns
    -------
    list of pathlib.Path
        The files written.
    """
    accepted = xr.DataArray(True)
    if isinstance(records, xr.DataTree):
        records = records.to_dataset()
    if isinstance(records, xr.Dataset):
        if "acceleration" not in records:
            raise InputError("the Dataset has no variable 'acceleration'; give the motions group")
        accepted = records["accepted"].compute() if "accepted" in records else accepted
        records = records["acceleration"]
    check_record(records)
    _check_format(format)
    folder, suffix = Path(folder), ".AT2" if format == "at2" else ".csv"
    dimensions = [name for name in records.dims if name != "time"]
    plan: dict[Path, tuple[xr.DataArray, str]] = {}
    superseded = []
    for index in np.ndindex(*(records.sizes[name] for name in dimensions)):
        position = dict(zip(dimensions, index, strict=True))
        parts = [_label(str(name), records[name].values[i]) for name, i in position.items()]
        stem = re.sub(r"[^\w.+-]+", "-", "_".join(parts)).lstrip(".-") or "record"
        good = bool(accepted.isel(position, missing_dims="ignore").all())
        names = [folder / f"{stem}{suffix}", folder / f"{stem}_FAILED{suffix}"]
        title = ", ".join(filter(None, [records.attrs.get("title"), *parts]))
        plan[names[not good]] = (
            records.isel(position),
            title if good else f"FAILED ACCEPTANCE: {title}",
        )
        # A file from an earlier run with the other verdict must not stay beside the new one.
        superseded.append(names[good])
    if len({str(path).casefold() for path in plan}) < len(superseded):
        raise InputError("two records would have the same file name; give them different labels")
    if not overwrite and (old := next((p for p in [*plan, *superseded] if p.exists()), None)):
        raise InputError("exists already; choose another folder, or overwrite", old)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made ({error.strerror}); check the path", folder) from None
    with ExitStack() as stack:
        for path, (record, title) in plan.items():
            with located(path):
                text = _text(record, format, title)
            stack.enter_context(replacing(path)).write_text(text, encoding="utf-8", newline="\n")
    for path in superseded:
        path.unlink(missing_ok=True)
    return list(plan)


def _label(dimension: str, value: object) -> str:
    return value if isinstance(value, str) else f"{dimension}{value}"


def _check_format(format: str) -> None:
    if format not in ("at2", "csv"):
        raise InputError(f"records are written as at2 or csv, not as {format!r}; choose one")


def _text(record: xr.DataArray, format: str, title: object) -> str:
    _check_format(format)
    record = record.compute()
    step, values = check_record(record), record.values.astype(float)
    # A third digit in the exponent would make fields touch.
    values = np.where(np.abs(values) < 1e-99, 0.0, values)
    if format == "csv":
        rows = (f"{index * step:.10g},{value:.8e}" for index, value in enumerate(values))
        return "\n".join(["time_s,acceleration_g", *rows, ""])
    fields = [f"{value:15.7E}" for value in values]
    return "\n".join(
        [
            "XSEIS RECORD IN THE PEER NGA FORMAT",
            re.sub(r"[^ -~]+", " ", str(title))[:_TITLE_WIDTH].strip() or "UNTITLED",
            "ACCELERATION TIME SERIES IN UNITS OF G",
            f"NPTS={values.size:7d}, DT={np.format_float_positional(step, min_digits=4):>8} SEC",
            *("".join(fields[start : start + 5]) for start in range(0, len(fields), 5)),
            "",
        ]
    )
