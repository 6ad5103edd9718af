"""Telling a table's header and rows from the titles, units and notes around them."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise, zip_longest

from xseis.core.errors import InputError
from xseis.io.cells import Cell, Grid, Row, as_text, is_blank, is_number, parse_number
from xseis.io.columns import is_unit, squash
from xseis.io.delimited import SPACES

HEADER_WITHIN = 200  # Rows searched for the header.
_HEADER_ROWS = 3
_HEADER_CELLS = 20_000  # Nor more cells than this.
_COMMENT = ("#", "//", "!")
_NOTE = re.compile(
    r"(?:notes?|sources?|ref(?:erence)?s?|totals?|sum|average|page|generated|exported)\b"
    r"|\*|\(\w\)|\[\w\]|\w\)|[^:]*[a-z]:",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"#\d")
_TOTAL = re.compile(r"(?:totals?|sum|average)\W*", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{2,}")


@dataclass(frozen=True)
class Heading:
    """A table's headers, the units under them, and the rows of the grid that they take."""

    headers: list[str]
    units: list[str]
    start: int
    last: int  # Of the headers; the units come after it.
    stop: int
    known: int
    fits: bool  # Whether some row of numbers has a cell under each header.


def find_heading(grid: Grid, count_known: Callable[[list[str]], int]) -> Heading | None:
    """Find the row, or the run of up to three, that names the most known columns."""
    best: tuple[tuple[int, ...], int, int, list[str]] | None = None
    rows = grid.rows[:HEADER_WITHIN]
    cells = accumulate(len(row.cells) for row in rows)
    for start, first in enumerate(rows):
        if next(cells) > _HEADER_CELLS and best:
            break
        headers = _texts(first)
        if first.spans:
            headers = _join_words(headers, rows[start + 1 : start + 4], count_known)
        for stop, row in enumerate(rows[start : start + _HEADER_ROWS], start + 1):
            if row is not first:
                if _is_units(row) or any(map(is_number, row.cells)) or not _is_groups(first):
                    break
                headers = _stack(headers, _texts(row), count_known)
            rank = (count_known(headers), start - stop, not _is_comment(first))
            if best is None or rank > best[0]:
                best = (rank, start, stop, headers)
        if best and best[0][0] > 1 and start > best[1] + 20 and any(map(is_number, first.cells)):
            break  # Well inside the table.
    if best is None:
        return None
    (known, *_), start, stop, headers = best
    if start and _is_groups(above := rows[start - 1]) and not _is_comment(above):
        # Groups over the headers, such as Mean and 84th, are part of them. A title is not.
        grouped = _stack(_texts(above), headers, count_known)
        is_title = above.cells[0] != "" and not any(above.cells[1:])
        if not is_title and count_known(grouped) >= known:
            pairs = zip(grouped, headers, strict=False)
            headers = [new if old and count_known([new]) else old for new, old in pairs]
    last, units = stop - 1, [""] * len(headers)
    if stop < len(grid.rows) and _is_units(grid.rows[stop]):
        row = grid.rows[stop]
        below = _texts(row)
        if row.spans and len(below) != len(headers):
            below = list(map(as_text, _align(row, [grid.rows[last]], len(headers)) or []))
        if below:
            units = (["" if is_blank(unit) else unit for unit in below] + units)[: len(headers)]
            stop += 1
    named = max((index + 1 for index, header in enumerate(headers) if header), default=0)
    fits = any(
        named <= len(row.cells) <= len(headers) and sum(map(is_number, row.cells)) > 1
        for row in grid.rows[stop : stop + 20]
    )
    return Heading(headers, units, start, last, stop, known, fits)


def _is_groups(row: Row) -> bool:
    """Whether a row can be the upper part of a header."""
    return not row.spans and not any(map(is_number, row.cells))


def _stack(upper: list[str], lower: list[str], count: Callable[[list[str]], int]) -> list[str]:
    """Join two rows of a header. A group's name also holds for the blanks to its right."""
    headers, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        joined = group if group == below else f"{group} {below}".strip()
        if below:
            headers.append(joined if count([joined]) or (above and not count([below])) else below)
        else:
            headers.append(above)
    return headers


def _join_words(words: list[str], below: list[Row], count: Callable[[list[str]], int]) -> list[str]:
    """Join words into the longest known headers, if that makes one for each column."""
    widths = {len(row.cells) for row in below if all(map(is_number, row.cells))}
    if not widths or not max(widths) < len(words) < 100:
        return words
    headers: list[str] = []
    rest = words
    while rest:
        size = next((n for n in range(6, 1, -1) if count([" ".join(rest[:n])])), 1)
        headers, rest = [*headers, " ".join(rest[:size])], rest[size:]
    return headers if len(headers) in widths else words


def line_of(row: Row, grid: Grid) -> str:
    """Put a row back together as a line of text."""
    separator = grid.separator or "\t"
    return separator.join(map(as_text, row.cells)).strip(separator)


def data_rows(
    grid: Grid, heading: Heading, numeric: Mapping[int, Collection[str]]
) -> tuple[list[Row], list[Row]]:
    """Return the rows of data, each as wide as the header, and the remarks among and after them.

    `numeric` has the index of each column of numbers, with the words that may stand for one.
    """
    width = len(heading.headers)
    above = [_texts(row) for row in grid.rows[heading.start : heading.stop]]
    body = grid.rows[heading.stop :]
    complete = [r for r in body[:HEADER_WITHIN] if len(r.cells) == width and not _is_comment(r)]
    numbered = all(_NUMBERED.match(as_text(row.cells[0])) for row in complete or body)
    rows: list[Row] = []
    remarks: list[Row] = []
    interruption: Row | None = None
    previous = grid.rows[heading.stop - 1].number
    for row in body:
        after_gap, previous = row.number > previous + 1, row.number
        if _is_comment(row) and not (numbered and _NUMBERED.match(as_text(row.cells[0]))):
            if 0 not in numeric and len(row.cells) == width and _NUMBERED.match(str(row.cells[0])):
                raise InputError(
                    f"{_quote(row)} could be a row or a comment; remove the #, or add a space",
                    place=f"row {row.number}",
                )
            remarks.append(row)
        elif _is_data(row, numeric, after_gap):
            if interruption is not None:
                raise InputError(
                    f"the text {_quote(interruption)} interrupts the table; correct the row, "
                    "start it with #, or move a second table to its own file or sheet",
                    place=f"row {interruption.number}",
                )
            rows.append(row if len(row.cells) == width else _fit(row, grid, width, complete))
        elif _texts(row) not in above:  # The header comes again on a new page.
            remarks.append(row)
            tabular = len(row.cells) == width or not row.spans
            if tabular and sum(cell != "" for cell in row.cells) > 1 and (rows or _is_odd(row)):
                interruption = interruption or row
    return rows, remarks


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
    return not re.fullmatch(r"#(?:[A-Z/0]+[!?]|N/A|#{3,})", first)  # A spreadsheet's error value.


def _is_odd(row: Row) -> bool:
    """Whether text under the header may be units or data, and so must not be passed over."""
    return any(is_number(cell) or is_unit(as_text(cell)) for cell in row.cells)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in _texts(row) if not is_blank(cell)]
    if not cells or any(is_number(cell) and cell != "1" for cell in cells):
        return False
    units = sum(is_unit(cell) or (cell[0] in "([" and cell[-1] in ")]") for cell in cells)
    return units > 0 and 2 * units >= len(cells) - cells.count("1") and "A" not in cells


def _is_data(row: Row, numeric: Mapping[int, Collection[str]], after_gap: bool) -> bool:
    cells = row.cells
    if not numeric:
        return True
    if isinstance(cells[0], str) and _TOTAL.fullmatch(cells[0]):
        return False
    alone = len(numeric) > 1 and len(cells) - cells.count("") == 1
    numbers, texts = 0, []
    for index, words in numeric.items():
        cell = cells[index] if index < len(cells) else ""
        if is_number(cell) or (not alone and _is_quantity(cell, words)):
            numbers += 1
            if 2 * numbers > len(numeric):
                return True
        elif not is_blank(cell):
            texts.append(as_text(cell))
    if numbers > 1 and not texts:
        return True
    line = " ".join(map(as_text, cells)).strip()
    if _NOTE.match(line):
        return False
    if not numbers:
        # Numbers that were not split, or a row of error values, must be refused, not skipped.
        figures = len(re.findall(r"\d[\d.]*(?:[eE][-+]?\d+)?", line))
        return figures > max(1, len(_WORD.findall(line))) or line.startswith(("#", "="))
    if numbers > len(texts):
        return True
    if row.spans or after_gap or as_text(cells[0]) in texts:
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
