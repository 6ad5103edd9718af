"""Telling a table's header and rows from the titles, units and notes around them."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from xseis.core.errors import InputError
from xseis.io.cells import Cell, Grid, Row, as_text, is_blank, is_number, parse_number
from xseis.io.columns import is_unit, squash
from xseis.io.delimited import SPACES

HEADER_WITHIN = 200  # Rows searched for the header.
_HEADER_ROWS = 3
_COMMENT = ("#", "//", "!")
_NOTE = re.compile(
    r"(?:notes?|sources?|ref(?:erence)?s?|totals?|sum|average|page|generated|exported)\b"
    r"|\*|\(\w\)|\[\w\]|\w\)|[^:]*[a-z]:",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]{2,}")


@dataclass(frozen=True)
class Heading:
    """A table's headers, the units under them, and the rows of the grid that they take."""

    headers: list[str]
    units: list[str]
    start: int
    stop: int
    known: int
    fits: bool  # Whether some row of numbers has a cell under each header.


def find_heading(grid: Grid, count_known: Callable[[list[str]], int]) -> Heading | None:
    """Find the row, or the run of up to three, that names the most known columns."""
    best: tuple[tuple[int, ...], int, int, list[str]] | None = None
    rows = grid.rows[:HEADER_WITHIN]
    for start, first in enumerate(rows):
        headers: list[str] = []
        for stop, row in enumerate(rows[start : start + _HEADER_ROWS], start + 1):
            if headers and (_is_units(row) or any(map(is_number, row.cells)) or row.spans):
                break
            headers = [
                upper if upper == lower else f"{upper} {lower}".strip()
                for upper, lower in zip_longest(headers, _texts(row), fillvalue="")
            ]
            rank = (count_known(headers), start - stop, not _is_comment(first))
            if best is None or rank > best[0]:
                best = (rank, start, stop, headers)
        if best and best[0][0] > 1 and start > best[1] + 20 and any(map(is_number, first.cells)):
            break  # Well inside the table.
    if best is None:
        return None
    (known, *_), start, stop, headers = best
    units = [""] * len(headers)
    if stop < len(grid.rows) and _is_units(grid.rows[stop]):
        row = grid.rows[stop]
        below = _texts(row)
        if row.spans and len(below) != len(headers):
            below = list(map(as_text, _align(row, [grid.rows[start]], len(headers)) or []))
        if below:
            below = ["" if is_blank(unit.strip("()[]")) else unit for unit in below]
            units = (below + units)[: len(headers)]
            stop += 1
    body = grid.rows[stop : stop + 20]
    named = max((index + 1 for index, header in enumerate(headers) if header), default=0)
    fits = any(
        named <= len(row.cells) <= len(headers) and sum(map(is_number, row.cells)) > 1
        for row in body
    )
    return Heading(headers, units, start, stop, known, fits)


def preamble(grid: Grid, heading: Heading) -> list[str]:
    """Return the lines above the header."""
    separator = grid.separator or "\t"
    lines = (separator.join(map(as_text, row.cells)) for row in grid.rows[: heading.start])
    return [line.strip(separator) for line in lines]


def data_rows(grid: Grid, heading: Heading, numeric: Mapping[int, Collection[str]]) -> list[Row]:
    """Return the rows of data, each as wide as the header.

    `numeric` has the index of each column of numbers, with the words that may stand for one.
    """
    width = len(heading.headers)
    above = [_texts(row) for row in grid.rows[heading.start : heading.stop]]
    body = [row for row in grid.rows[heading.stop :] if not _is_comment(row)]
    complete = [row for row in body[:HEADER_WITHIN] if len(row.cells) == width]
    rows: list[Row] = []
    interruption: Row | None = None
    previous = grid.rows[heading.stop - 1].number
    for row in body:
        after_gap, previous = row.number > previous + 1, row.number
        if _is_data(row, numeric, after_gap):
            if interruption is not None:
                raise InputError(
                    f"the text {_quote(interruption)} interrupts the table; correct the row, "
                    "start it with #, or move a second table to its own file or sheet",
                    place=f"row {interruption.number}",
                )
            rows.append(row if len(row.cells) == width else _fit(row, grid, width, complete))
        elif _texts(row) in above:
            continue  # The header again, on a new page.
        elif sum(cell != "" for cell in row.cells) > 1 and (rows or _has_unit(row)):
            interruption = interruption or row
    return rows


def _texts(row: Row) -> list[str]:
    texts = [" ".join(as_text(cell).split()) for cell in row.cells]
    if _is_comment(row) and not is_unit(texts[0]):
        texts[0] = texts[0].lstrip("#/! ")
        if row.spans and not texts[0]:
            return texts[1:]
    return texts


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or not first.startswith(_COMMENT):
        return False
    # A spreadsheet's error value, or a layer called #1, is data.
    return not re.fullmatch(r"#(?:[A-Z/0]+[!?]|N/A|#{3,})", first) and not (
        re.fullmatch(r"#\d+", first) and len(row.cells) > 1
    )


def _has_unit(row: Row) -> bool:
    return any(is_unit(as_text(cell)) for cell in row.cells)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in _texts(row) if not is_blank(cell)]
    if not cells or any(is_number(cell) and cell != "1" for cell in cells):
        return False
    units = sum(is_unit(cell) or (cell[0] in "([" and cell[-1] in ")]") for cell in cells)
    return units > 0 and 2 * units >= len(cells) - cells.count("1") and "A" not in cells


def _is_data(row: Row, numeric: Mapping[int, Collection[str]], after_gap: bool) -> bool:
    if not numeric:
        return True
    numbers, texts = 0, []
    for index, words in numeric.items():
        cell = row.cells[index] if index < len(row.cells) else ""
        if is_number(cell) or _is_quantity(cell, words):
            numbers += 1
            if 2 * numbers > len(numeric):
                return not re.fullmatch(r"totals?|sum|average", squash(as_text(row.cells[0])))
        elif not is_blank(cell):
            texts.append(as_text(cell))
    line = " ".join(map(as_text, row.cells)).strip()
    if _NOTE.match(line):
        return False
    if not numbers:
        # Numbers that were not split, or a row of error values, must be refused, not skipped.
        figures = len(re.findall(r"\d[\d.]*(?:[eE][-+]?\d+)?", line))
        return figures > max(1, len(_WORD.findall(line))) or line.startswith(("#", "="))
    if numbers > len(texts):
        return True
    if row.spans or after_gap or as_text(row.cells[0]) in texts:
        return len(_WORD.findall(line if row.spans else " ".join(texts))) < 3
    return True


def _is_quantity(cell: Cell, words: Collection[str]) -> bool:
    number = parse_number(cell)
    if number is None:
        return squash(as_text(cell)) in words
    return is_unit(number.suffix) or squash(number.suffix) in words


def _fit(row: Row, grid: Grid, width: int, complete: list[Row]) -> Row:
    """Make a row as wide as the header, unless its cells may have slipped to other columns."""
    cells = row.cells
    for index, cell in enumerate(cells):
        if index >= width and as_text(cell).startswith("#"):
            cells = cells[:index]
            break
    count = f"has {len(cells)} cells, but the header has {width}"
    if row.spans and len(cells) != width:
        aligned = _align(row, complete, width)
        if aligned is None:
            raise InputError(
                f"{_quote(row)} {count}; write - for an empty cell, and quote a name with spaces",
                place=f"row {row.number}",
            )
        cells = aligned
    elif len(cells) > width and grid.sheet is None:
        line = ",".join(map(as_text, cells))
        grouped = grid.separator == "," and complete and re.search(r"\d,\d{3}(?![\d.])", line)
        if grouped or any(cell != "" for cell in cells[width:]):
            raise InputError(
                f"{_quote(row)} {count}; name every column, and put quotation marks round a "
                "number or a name that holds the separator",
                place=f"row {row.number}",
            )
    return Row(row.number, (cells + [""] * width)[:width])


def _align(row: Row, complete: list[Row], width: int) -> list[Cell] | None:
    """Place a short line's cells under those of complete lines, if the columns line up."""
    spans = [other.spans[-width:] for other in complete if other.spans]
    if not spans or not row.spans:
        return None
    columns = [
        (min(span[0] for span in column), max(span[1] for span in column))
        for column in zip(*spans, strict=True)
    ]
    gaps = [right[0] - left[1] for left, right in pairwise(columns)]
    if not gaps or min(gaps) < 1 or max(gaps) <= len(SPACES):
        return None
    cells: list[Cell] = [""] * width
    for cell, (start, stop) in zip(row.cells, row.spans, strict=True):
        under = [i for i, (left, right) in enumerate(columns) if start < right and stop > left]
        if len(under) != 1 or cells[under[0]] != "":
            return None
        cells[under[0]] = cell
    return cells


def _quote(row: Row) -> str:
    line = " | ".join(map(as_text, row.cells)).rstrip("| ")
    return repr(line if len(line) <= 60 else line[:57] + "...")
