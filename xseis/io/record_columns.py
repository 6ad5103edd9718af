"""Accelerograms as columns of time and acceleration, which often have no header."""

import re
from typing import NamedTuple

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, located
from xseis.core.files import FilePath
from xseis.core.units import unit_factor
from xseis.io import delimited
from xseis.io.cells import PLAIN_NUMBER, Grid, Row, as_text, is_number, parse_number, tidy
from xseis.io.columns import find_unit
from xseis.io.table import Column, read_table
from xseis.motion.records import uniform_step

_HEADER_WITHIN = 200
_TIME = Column("time", "time", ("t",), required=False, blanks=False)
_ACCELERATION = Column(
    "acceleration", "acceleration", ("accel", "acc", "a", "ground acceleration"), default_unit="g"
)
_UNIT = re.compile(
    r"(?<![a-z])(?:(?:[cm]?m|ft|in)\s*[/_]\s*s(?:ec)?\s*(?:[/_]\s*s(?:ec)?|(?:\^|\*\*)?2)|gals?)"
    r"(?![a-z])|%\s?g\b|(?:(?<=[(\[_])|(?<=\bof )|(?<=\bin )|(?<=[:=] )|(?<=[:=]))m?g\b|\bm?g$"
)
_SETTING = re.compile(r"[#%]|.*[:=]|#? ?(?:dt|step|n|npts|points|station|record|channel)", re.I)
_OTHER_QUANTITY = re.compile(r"\bvel(?:ocity)?(?![a-z])|\bdisp(?:lacement)?(?![a-z])")


class Reading(NamedTuple):
    """What a file says. `time_step` and `unit` are None where it says nothing."""

    values: FloatArray
    time_step: float | None
    unit: str | None
    attributes: dict[str, str | float]


def stated_unit(header: str) -> str | None:
    """Find the unit of acceleration in free text, refusing a record of something else."""
    lines = [tidy(line).lower() for line in header.splitlines()]
    text = "\n".join(lines)
    if (other := _OTHER_QUANTITY.search(text)) and "acc" not in text:
        raise InputError(f"holds {other[0]!r}, not acceleration; give the accelerogram's file")
    written = [found for line in lines for found in _UNIT.findall(line)]
    units = {find_unit("acceleration", found.replace("sec", "s")) for found in written}
    if len(units) > 1 or None in units:
        raise InputError(
            f"the header speaks of {' and '.join(dict.fromkeys(written))}; leave one unit in it: "
            "g, m/s2, cm/s2, ft/s2 or in/s2"
        )
    return units.pop() if units else None


def read_columns(
    path: FilePath,
    text: str,
    units: str | None,
    column: str | None,
    sheet: str | int | None,
    encoding: str | None,
) -> Reading:
    """Read a table whose headers are known or chosen, or else bare columns of numbers."""
    delimited.check_size(text)
    separator = max(delimited.separators(text), key=lambda mark: _numeric_rows(text, mark))
    grid = delimited.split(text, separator)
    first = next((i for i, row in enumerate(grid.rows) if _is_numeric(row)), len(grid.rows))
    above = [as_text(cell).lstrip("# ") for row in grid.rows[:first] for cell in row.cells]
    named = all(
        any(known.match(cell) is not None for cell in above) for known in (_TIME, _ACCELERATION)
    )
    if text and not named and column is None and sheet is None:
        if first == len(grid.rows):
            raise InputError("is empty, or has no rows of numbers; check that it is a record")
        header = "\n".join(text.split("\n")[: grid.rows[first].number - 1])
        return _read_bare(Grid(grid.rows[first:], separator), grid.rows[:first], header)
    table = read_table(
        path,
        [_TIME, _ACCELERATION],
        units={"acceleration": units} if units else None,
        columns={"acceleration": column} if column else None,
        sheet=sheet,
        encoding=encoding,
    )
    header = table.header("acceleration")
    values = table["acceleration"]
    with table.located():
        step = uniform_step(table["time"]) if "time" in table else None
    if units:
        # The table has converted them to g, and checked the option against the header.
        return Reading(values / unit_factor("acceleration", units), step, units, {})
    if (
        _ACCELERATION.unit_in(header)
        or _ACCELERATION.match(header)
        or table.units[table.index(header)]
    ):
        return Reading(values, step, "g", {})
    return Reading(values, step, stated_unit("\n".join(table.preamble)), {})


def _cells(row: Row) -> list[str]:
    return [as_text(cell) for cell in row.cells if cell != ""]


def _is_numeric(row: Row) -> bool:
    return all(map(is_number, _cells(row)))


def _numeric_rows(text: str, separator: str) -> tuple[int, int]:
    """Score a separator by the rows of numbers it gives, and then by how many are pairs."""
    rows = list(filter(_is_numeric, delimited.split(text, separator, 2 * _HEADER_WITHIN).rows))
    return len(rows), sum(len(_cells(row)) == 2 for row in rows)


def _read_bare(grid: Grid, above: list[Row], header: str) -> Reading:
    rows = [row for row in grid.rows if not as_text(row.cells[0]).startswith("#")]
    while not any(map(is_number, _cells(rows[-1]))):
        rows.pop()  # A closing remark.
    width = len(_cells(rows[0]))
    if width > 2:
        raise InputError(
            f"has {width} columns; keep time and acceleration only, or head the columns and "
            "choose one with the option column",
            place=f"line {rows[0].number}",
        )
    if above and _is_damaged(above[-1], width):
        rows.insert(0, above[-1])
    comma = grid.separator != "," and not any("." in cell for row in rows for cell in _cells(row))
    values = np.array([_row_values(row, width, comma) for row in rows])
    step = None
    if width == 2:
        if re.search(r"\b(?:ms|msec|millisec\w*)\b", header.lower()):
            raise InputError("gives time in milliseconds; convert it to s")
        step = uniform_step(values[:, 0])
    with located(place="header"):
        return Reading(values[:, -1], step, stated_unit(header), {})


def _is_damaged(row: Row, width: int) -> bool:
    """Whether the line above the numbers is their first row with a mistake, and not a header."""
    cells = _cells(row)
    if len(cells) != width or _SETTING.fullmatch(cells[0]):
        return False
    return any(map(is_number, cells))


def _row_values(row: Row, width: int, comma: bool) -> list[float]:
    cells, place = _cells(row), f"line {row.number}"
    if len(cells) != width:
        raise InputError(f"has {len(cells)} values, not {width}; correct it", place=place)
    values = []
    for cell in cells:
        if PLAIN_NUMBER.fullmatch(cell):
            value: float | None = float(cell)
        else:
            number = parse_number(cell)
            value = None if number is None or number.suffix else number[:2][comma]
        if value is None or (not comma and "," in cell):
            raise InputError(f"{cell[:40]!r} is not a number; correct it", place=place)
        values.append(value)
    return values
