"""Reading accelerograms: PEER AT2, USGS SMC, and columns of time and acceleration."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, located
from xseis.core.files import FilePath, read_bytes
from xseis.core.notes import add_notes
from xseis.core.units import unit_factor
from xseis.io import workbook
from xseis.io.columns import find_unit
from xseis.io.record_columns import Reading, read_columns, stated_unit
from xseis.io.text import decode
from xseis.motion.fourier import parameter
from xseis.motion.records import check_moving, make_record

_LARGEST_PGA = 10.0  # g; over twice the largest ever recorded.
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d{1,3})?"
_AT2_MARK = re.compile(r"[^#]{0,80}NPTS.{0,40}DT", re.I)
_AT2_SIZES = (
    re.compile(rf"\s*NPTS\s*=\s*(\d{{1,9}})[\s,]*DT\s*=\s*({_NUMBER})(?!,\d)", re.I | re.A),
    re.compile(rf"\s*(\d{{1,9}})[\s,]+({_NUMBER})[\s,]+NPTS[\s,]*DT", re.I | re.A),
)
# Fortran fields may touch, and then only a sign parts them.
_FIELD_BREAK = re.compile(r"[\s,]+|(?<=[\d.])(?=[+-]\d*\.)")
_SMC_KIND = re.compile(r"\s*([0-5]) [A-Z]", re.I)
_SMC_INTEGERS = re.compile(r"(?: +-?\d+){8} *")
_SMC_COMMENTS, _SMC_MISSING = 27, 1e38


def read_record(
    path: FilePath,
    *,
    units: str | None = None,
    time_step: float | None = None,
    column: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read an accelerogram. The format is found from the content, not from the file's name.

    Parameters
    ----------
    path : path
        A PEER AT2 file with either style of header, a USGS SMC file, or a text table or workbook
        of time (s) and acceleration, with or without a header.
    units : str, optional
        The unit of acceleration, such as ``"cm/s2"``, where the file does not state it. Without
        either, g is assumed and the record carries a note.
    time_step : float, optional
        In s, for a file of accelerations alone.
    column : str, optional
        The header of the column to read, in a table that has several.
    sheet, encoding : optional
        A workbook's sheet, and a text file's encoding, as for other tables.

    Returns
    -------
    xarray.DataArray
        Acceleration in g along ``time``, which starts at zero. Its ``title`` is the header's
        description or the file's name. An SMC file may add ``magnitude`` and ``distance`` (km).
    """
    content = read_bytes(path)
    with located(path):
        if units is not None:
            units = find_unit("acceleration", units) or units
            unit_factor("acceleration", units)
        if time_step is not None:
            parameter("time_step", time_step)
        text = "" if workbook.is_workbook(content) else decode(content, encoding)
        lines = text.split("\n")
        start = next((index for index, line in enumerate(lines) if line.strip()), 0)
        sizes = [at for at, line in enumerate(lines[:20]) if _AT2_MARK.match(line)]
        if sizes:
            reading = _read_at2(lines, sizes[-1])
        elif _is_smc(lines[start:]):
            reading = _read_smc(lines[start:], start)
        else:
            reading = read_columns(path, text, units, column, sheet, encoding)
        return _record(reading, units, time_step, Path(path).name)


def _record(
    reading: Reading, units: str | None, time_step: float | None, name: str
) -> xr.DataArray:
    if reading.values.size < 2:
        raise InputError("the record is empty or has one point; it needs two or more")
    if units and reading.unit and units != reading.unit:
        raise InputError(f"states that it is in {reading.unit}, not {units}; leave units out")
    step = reading.time_step or time_step
    if step is None:
        raise InputError("has no column of time; add one, or give time_step in s")
    if time_step and not np.isclose(step, time_step, rtol=1e-4):
        raise InputError(f"has a time step of {step:g} s, not {time_step:g}; leave time_step out")
    values = reading.values * unit_factor("acceleration", reading.unit or units or "g")
    check_moving(values)
    if (peak := np.abs(values).max()) > _LARGEST_PGA:
        raise InputError(
            f"peaks at {peak:g} g, which no earthquake does; check its unit, and if the file "
            'states none give it, as in units="cm/s2"'
        )
    record = make_record(values, step).assign_attrs({"title": name} | reading.attributes)
    if not (reading.unit or units):
        return add_notes(record, f"{name} states no unit of acceleration; g was assumed.")
    return record


def _read_at2(lines: list[str], at: int) -> Reading:
    sizes = next(filter(None, (style.match(lines[at]) for style in _AT2_SIZES)), None)
    step = _numbers([(at + 1, sizes[2])])[0] if sizes else 0.0
    if sizes is None or step <= 0:
        raise InputError(
            "must give the number of points and a positive time step, as in "
            "'NPTS= 4096, DT= 0.01 SEC' or '4096 0.01 NPTS, DT'",
            place=f"line {at + 1}",
        )
    header = [line.strip() for line in lines[:at] if line.strip()]
    with located(place=f"line {at}"):
        unit = stated_unit(header[-1] if header else "")
    values = _numbers(
        (number, field)
        for number, line in enumerate(lines[at + 1 :], at + 2)
        for field in _FIELD_BREAK.split(line)
        if field
    )
    title: dict[str, str | float] = {"title": header[-2]} if len(header) > 1 else {}
    return Reading(_counted(values, int(sizes[1])), float(step), unit or "g", title)


def _is_smc(lines: list[str]) -> bool:
    return len(lines) > 11 and bool(
        _SMC_KIND.match(lines[0]) and _SMC_INTEGERS.fullmatch(lines[11])
    )


def _read_smc(lines: list[str], offset: int) -> Reading:
    def fields(start: int, stop: int | None, width: int) -> FloatArray:
        return _numbers(
            (number, line[left : left + width].strip())
            for number, line in enumerate(lines[start:stop], offset + start + 1)
            for left in range(0, len(line.rstrip()), width)
        )

    if lines[0].split()[0] not in ("1", "2"):
        raise InputError(
            f"holds {lines[0].strip()[:40]!r}, not acceleration; give the accelerogram's file",
            place=f"line {offset + 1}",
        )
    integers, reals = fields(11, 17, 10), fields(17, _SMC_COMMENTS, 15)
    if (integers.size, reals.size) != (48, 50) or min(integers[15:17]) < 0:
        raise InputError(
            "an SMC header has 48 integers, with the numbers of comments and of points, and 50 "
            "reals; download the file again"
        )
    if not 0 < reals[1] < _SMC_MISSING:
        raise InputError(
            "gives no sampling rate, so its time steps are uneven; use the corrected record"
        )
    values = _counted(fields(_SMC_COMMENTS + int(integers[15]), None, 10), int(integers[16]))
    values[np.abs(values) > _SMC_MISSING] = np.nan
    attributes: dict[str, str | float] = {"title": " ".join(f"{lines[3]}, {lines[5]}".split())}
    for name, value in (("magnitude", reals[5]), ("distance", reals[16])):
        if 0 < value < _SMC_MISSING:
            attributes[name] = round(float(value), 3)
    return Reading(values, 1 / float(reals[1]), "cm/s2", attributes)


def _numbers(fields: Iterable[tuple[int, str]]) -> FloatArray:
    """Convert fields, each given with the number of its line."""
    values = []
    for line, field in fields:
        try:
            value = float(field.upper().replace("D", "E"))
        except ValueError:
            value = np.nan
        if not abs(value) < np.inf:
            raise InputError(f"{field[:40]!r} is not a number; correct it", place=f"line {line}")
        values.append(value)
    return np.array(values)


def _counted(values: FloatArray, count: int) -> FloatArray:
    """Hold the values to the header's count. Some programs fill the last line with zeros."""
    if not count <= values.size < count + 8 or values[count:].any():
        raise InputError(
            f"has {values.size:,} values, but its header says {count:,}; the file is cut short or "
            "was edited, so get it again or correct the header"
        )
    return values[:count]
