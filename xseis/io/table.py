"""The one reader of users' tables: CSV, TSV, whitespace text and xlsx."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, located, suggest
from xseis.core.files import FilePath, read_bytes
from xseis.io import delimited, layout, workbook
from xseis.io.cells import (
    PLAIN_NUMBER,
    Cell,
    Grid,
    Number,
    as_name,
    as_text,
    is_blank,
    is_number,
    parse_number,
    tidy,
)
from xseis.io.columns import Column, find_unit, squash, units_of
from xseis.io.decimal_mark import DecimalMark
from xseis.io.finder import Finder, Recogniser, Suitability, TableOptions
from xseis.io.text import decode

__all__ = ["Column", "Table", "TableOptions", "read_table", "read_tables"]

_SAMPLE = 200_000  # Characters from which to tell the separator.


class Table:
    """A table's rows. ``table[name]`` is a declared column, in internal units.

    Attributes
    ----------
    headers : list of str
        As written, with `units` holding the row of units under them, if any.
    rows : array of int
        The number of each row in the file, as an editor or a spreadsheet shows it.
    preamble : list of str
        The lines above the header.
    remarks : dict
        The subheadings and notes among and after the rows, by their row numbers.
    others : list of int
        The indices of the named columns that were not declared; `read` reads them.
    sheets : list of str
        The names of the workbook's sheets that were searched.
    """

    def __init__(
        self,
        file: FilePath,
        grid: Grid,
        heading: layout.Heading,
        finder: Finder,
        options: TableOptions,
    ) -> None:
        self.file, self.sheet, self.sheets = file, grid.sheet, list[str]()
        self.headers, self.units = heading.headers, heading.units
        self.preamble = [layout.line_of(row, grid) for row in grid.rows[: heading.last]]
        self._separator, self._options = grid.separator, options
        self._header_row = grid.rows[heading.last].number
        self._declared, self._found = finder.columns, finder.find(self.headers)
        self._values: dict[str, NDArray[Any]] = {}
        self._claimed = claimed = {index for indices in self._found.values() for index in indices}
        self.others = [i for i, name in enumerate(self.headers) if name and i not in claimed]
        numeric = {i: list[str]() for i in self.others if finder.recognise(self.headers[i])}
        for name, indices in self._found.items():
            if not self._declared[name].text:
                numeric |= {index: list(self._declared[name].words) for index in indices}
        with self.located():
            finder.refuse_earlier_table(grid, heading)
            self._rows, remarks = layout.data_rows(grid, heading, numeric)
            if not self._rows:
                raise self.error("there are no rows of numbers under the header; add them")
            self._decimal = DecimalMark(self._rows, grid.separator, options.get("decimal"))
            for header, wanted in (options.get("where") or {}).items():
                self._keep(header, wanted)
        self.remarks = {row.number: layout.line_of(row, grid) for row in remarks}
        self.rows = np.array([row.number for row in self._rows])

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._values:
            column, (first, *twins) = self._declared[name], self._found[name]
            values = self.read(first, column)
            # One quantity in two units is fine, if they agree to their rounding.
            for twin in [] if column.text else twins:
                other = self.read(twin, column)
                converted = self.factor(twin, column, None) != self.factor(first, column, None)
                if not np.allclose(other, values, 0.02 * converted, 0.0, equal_nan=True):
                    raise self.error(
                        f"both {self.headers[first]!r} and {self.headers[twin]!r} could be {name}; "
                        f'choose with columns={{{name} = "{self.headers[first]}"}}, or rename one'
                    )
            self._values[name] = values
        return self._values[name]

    def get(self, name: str) -> NDArray[Any] | None:
        """Return a column, or None if the table lacks it."""
        return self[name] if name in self else None  # noqa: SIM401

    def header(self, name: str) -> str:
        """Return a declared column's header, as written."""
        return self.headers[self._found[name][0]]

    def indices(self, name: str) -> list[int]:
        """Return the index of each column that could be this declared one."""
        return list(self._found.get(name, []))

    def is_named(self, name: str) -> bool:
        """Whether the user chose this declared column with the option ``columns``."""
        return name in (self._options.get("columns") or {})

    def header_number(self, index: int) -> float:
        """Read a header that is a number, with the table's decimal mark."""
        number = parse_number(self.headers[index])
        if number is None:
            raise self.error(f"the header {self.headers[index]!r} is not a number; correct it")
        with_comma = number.with_point is None or self._decimal.mark == ","
        value = number.with_comma if with_comma else number.with_point
        return value if value is not None else number.with_point or 0.0

    def index(self, header: str) -> int:
        """Find a column by its header, as a user's option names it."""
        for same in (str, squash):
            for index, written in enumerate(self.headers):
                if same(written) == same(header):
                    return index
        raise self.error(f"there is no column {header!r}; {suggest(header, self.headers)}")

    def place(self, position: int | None = None) -> str:
        """Name the row at this position of the table, or else the header's row."""
        number = self._header_row if position is None else self._rows[position].number
        return f"row {number}" if self.sheet is None else f"sheet {self.sheet!r}, row {number}"

    def error(self, problem: str, position: int | None = None) -> InputError:
        """Make an error that names the file and the row at this position, or else the header."""
        return InputError(problem, self.file, self.place(position))

    def require(self, valid: ArrayLike, problem: str) -> None:
        """Refuse the first row for which `valid` is false."""
        faults = np.flatnonzero(~np.asarray(valid, dtype=bool))
        if faults.size:
            raise self.error(problem, int(faults[0]))

    def unread_note(self, indices: Sequence[int]) -> str:
        """Write the caveat that names columns which the reader had no use for."""
        headers = ", ".join(repr(self.headers[index]) for index in indices)
        return f"These columns of {Path(self.file).name} were not read: {headers}."

    @contextmanager
    def located(self) -> Iterator[None]:
        """Name the file and the sheet in any `InputError` raised inside."""
        with located(self.file, None if self.sheet is None else f"sheet {self.sheet!r}"):
            yield

    def is_numeric(self, index: int) -> bool:
        """Whether the column at this index holds some numbers, and nothing else."""
        cells = [row.cells[index] for row in self._rows if not is_blank(row.cells[index])]
        return bool(cells) and all(map(is_number, cells))

    def read(self, index: int, column: Column, unit: str | None = None) -> NDArray[Any]:
        """Read the column at `index` as `column`. `unit` is what its header states, if known."""
        cells = [row.cells[index] for row in self._rows]
        if column.text:
            values = np.array([as_name(cell) for cell in cells], dtype=object)
            empty = values == ""
        else:
            values = self._numbers(index, cells, column, unit)
            empty = np.isnan(values)
        if not (not column.required if column.blanks is None else column.blanks):
            self.require(~empty, f"{self.headers[index]!r} has no value; fill it in")
        return values

    def _numbers(
        self, index: int, cells: list[Cell], column: Column, unit: str | None
    ) -> FloatArray:
        factor = cache(lambda: self.factor(index, column, unit))
        values = np.empty(len(cells))
        with_point = self._decimal.mark == "."
        for position, cell in enumerate(cells):
            if with_point and isinstance(cell, str) and PLAIN_NUMBER.fullmatch(cell):
                values[position] = float(cell) * factor()
            else:
                values[position] = self._number(position, index, column, factor)
        if self._separator == "," and index + 1 < len(self.headers):
            self._refuse_split_numbers(index)
        if math.inf not in column.words.values():
            self.require(~np.isinf(values), f"{self.headers[index]!r} is too large; correct it")
        return values

    def _refuse_split_numbers(self, index: int) -> None:
        """Refuse 2,475 without quotation marks, whose tail falls into a spare column."""
        tail = re.compile(r"0\d\d" if self.headers[index + 1] else r"\d+")
        for position, row in enumerate(self._rows):
            before, after = map(str, row.cells[index : index + 2])
            if before.isdigit() and tail.fullmatch(after) and index + 1 not in self._claimed:
                raise self.error(
                    f"{before},{after} may be one number; put it in quotation marks or remove the "
                    "comma, or else remove the column after it",
                    position,
                )

    def _number(
        self, position: int, index: int, column: Column, factor: Callable[[], float]
    ) -> float:
        cell = self._rows[position].cells[index]
        if is_blank(cell):
            return math.nan
        number = parse_number(cell)
        if number is None and (remark := re.fullmatch(r"(.+)\((\w+)\)", as_text(cell))):
            number = parse_number(remark[1]) if remark[2].lower() in column.words else None
        if number is None:
            word = squash(as_text(cell)) or cell
            if word in column.words:
                return column.words[str(word)]
        elif not number.suffix or squash(number.suffix) in column.words:
            return self._resolve(number, position, index) * factor()
        elif own_unit := find_unit(column.kind, number.suffix):
            return self._resolve(number, position, index) * units_of(column.kind)[own_unit]
        if cell == workbook.UNCALCULATED:
            problem = "is a formula with no stored result; open the workbook and save it again"
        else:
            problem = f"is {as_text(cell)[:40]!r}, which is not a number; correct it"
        raise self.error(f"{self.headers[index]!r} {problem}", position)

    def _resolve(self, number: Number, position: int, index: int) -> float:
        try:
            return self._decimal.resolve(number, self._rows[position].cells[index], index)
        except InputError as error:
            raise self.error(error.problem, position) from None

    def factor(self, index: int, column: Column, unit: str | None) -> float:
        """Settle a column's unit from its header, the row of units and the option ``units``."""
        header, known = self.headers[index], units_of(column.kind)
        if unit is None:
            unit = column.match(header)
        given = (self._options.get("units") or {}).get(column.name, "")
        stated = {}
        for text in (column.unit_in(header) if unit is None else unit, self.units[index], given):
            found = find_unit(column.kind, "ratio" if text in ("(-)", "[-]") else text)
            if found:
                stated[found] = known[found]
            elif squash(text) not in ("", "1") and column.kind and (text == given or not given):
                raise self.error(
                    f"{text!r} is not a unit that {column.name} can be in; convert {header!r} to "
                    f"one of {', '.join(known)}, or say which it is with the option units"
                )
        if len(set(stated.values())) > 1:
            raise self.error(f"{header!r} is said to be in {' and in '.join(stated)}; correct one")
        if stated:
            return next(iter(stated.values()))
        if column.default_unit:
            return known[column.default_unit]
        if column.kind is None or len(known) == 1:
            return 1.0
        example = next(iter(known))
        raise self.error(
            f"{header!r} has no unit; write it as '{header} ({example})', or give "
            f'units={{{column.name} = "{example}"}}. The units are {", ".join(known)}'
        )

    def _keep(self, header: str, wanted: str | float) -> None:
        index = self.index(header)
        if isinstance(wanted, str):
            texts = self.read(index, Column(header, text=True, required=False))
            keep = [tidy(text).casefold() == tidy(wanted).casefold() for text in texts]
        else:
            numbers = self.read(index, Column(header, required=False), "")
            keep = list(np.isclose(numbers, wanted, rtol=1e-6, atol=0.0))
        if not any(keep):
            choices = dict.fromkeys(as_text(row.cells[index]) for row in self._rows)
            raise self.error(f"no row has {header} {wanted!r}; {suggest(wanted, choices)}")
        self._rows = [row for row, kept in zip(self._rows, keep, strict=True) if kept]


def read_table(
    path: FilePath,
    declared: Sequence[Column],
    *,
    recognise: Recogniser | None = None,
    suitable: Suitability | None = None,
    **options: Unpack[TableOptions],
) -> Table:
    """Read the table that has the declared columns; in a workbook, from the one sheet that does.

    `recognise` tells other headers over numbers, such as a wide table's, to help find the header.
    Where no column is required, `suitable` tells the sheets to read by the declared columns that
    they have and their count of recognised headers.
    """
    first, *rest = tables = read_tables(
        path, declared, recognise=recognise, suitable=suitable, **options
    )
    if rest:
        raise several_sheets(tables)
    return first


def several_sheets(tables: Sequence[Table]) -> InputError:
    """Make the error for a workbook in which more than one sheet could be meant."""
    names = ", ".join(repr(table.sheet) for table in tables)
    return InputError(
        f'the sheets {names} each hold such a table; choose one, as in sheet="{tables[0].sheet}"',
        tables[0].file,
    )


def read_tables(
    path: FilePath,
    declared: Sequence[Column],
    *,
    recognise: Recogniser | None = None,
    suitable: Suitability | None = None,
    content: bytes | None = None,
    **options: Unpack[TableOptions],
) -> list[Table]:
    """As `read_table`, for every sheet that has the columns. `content` spares reading again."""
    for key in options.keys() - TableOptions.__annotations__.keys():
        raise TypeError(f"{key!r} is not an option; {suggest(key, TableOptions.__annotations__)}")
    content = read_bytes(path) if content is None else content
    with located(path):
        finder = Finder(declared, recognise, options)
        grids = _grids(content, finder, options)
        tables = [Table(path, *pair, finder, options) for pair in finder.choose(grids, suitable)]
    for table in tables:
        table.sheets = [grid.sheet for grid in grids if grid.sheet is not None]
    return tables


def _grids(content: bytes, finder: Finder, options: TableOptions) -> list[Grid]:
    if workbook.is_workbook(content):
        return workbook.read_sheets(content, options.get("sheet"))
    if options.get("sheet") is not None:
        raise InputError("is text, not a workbook; remove the option sheet")
    text = decode(content, options.get("encoding"))
    delimited.check_size(text)

    samples = [
        delimited.split(text[:_SAMPLE], separator, 2 * layout.HEADER_WITHIN)
        for separator in delimited.separators(text)
    ]
    best = max(samples, key=finder.score)
    finder.choose([best], None)  # Refuses a large file of something else before it is split.
    return [delimited.split(text, best.separator or delimited.SPACES)]
