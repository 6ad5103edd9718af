"""Splitting text into cells."""

import csv
import io
import re
from itertools import islice

from xseis.core.errors import InputError
from xseis.io.cells import MAXIMUM_CELLS, Cell, Grid, Row

SPACES, WIDE_SPACES = " ", "  "
SEPARATORS = ("\t", ";", ",", "|", WIDE_SPACES, SPACES)
MAXIMUM_LINES = 2_000_000
MAXIMUM_LINE_LENGTH = 100_000

_BRACKETS = r"[(\[][^()\[\]]{0,40}[)\]]"
# A unit in brackets belongs to the word before it; in a line of units, each stands alone.
_TOKENS = {
    SPACES: re.compile(
        rf'"[^"]*"|{_BRACKETS}|[\d.,]+ (?:[Hh]z|s|sec|g)(?!\S)|\S+(?:\s{_BRACKETS})?'
    ),
    WIDE_SPACES: re.compile(r'"[^"]*"|\S+(?: \S+)*'),
}
_RULE = re.compile(r"[\s|+:]*[-=_*]{3}[-=_*\s|+:]*")
_HINT = re.compile(r'\A"?sep=(.)"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)


def check_size(text: str) -> None:
    """Refuse text that would take too long to split."""
    if text.count("\n") > MAXIMUM_LINES:
        raise InputError(f"has over {MAXIMUM_LINES:,} lines, the limit for a table; split it")
    lines = text.split("\n")
    if max(map(len, lines)) > MAXIMUM_LINE_LENGTH:
        raise InputError(
            f"has a line of over {MAXIMUM_LINE_LENGTH:,} characters, the limit for a table; "
            "check that it is the file you meant"
        )
    words = sum(len(line.split()) for line in lines) if len(text) > MAXIMUM_CELLS else 0
    if max(words, *map(text.count, "\t;,|")) > MAXIMUM_CELLS:
        raise InputError(f"has over {MAXIMUM_CELLS:,} cells, the limit for a table; split it")


def separators(text: str) -> list[str]:
    """List the separators worth trying: the one that Excel's ``sep=`` line names, or all."""
    hint = _HINT.match(text)
    return [hint[1]] if hint else [mark for mark in SEPARATORS if mark in text or mark == SPACES]


def split(text: str, separator: str, lines: int | None = None) -> Grid:
    """Split the text, or only its first `lines`, into rows that keep their line numbers."""
    stream = islice(io.StringIO(_HINT.sub("", text, 1)), lines)
    grid = Grid(separator=separator)
    if separator in _TOKENS:
        for number, line in enumerate(stream, 1):
            tokens = list(_TOKENS[separator].finditer(line.expandtabs()))
            if tokens and not _RULE.fullmatch(line):
                words: list[Cell] = [token[0].strip('"') for token in tokens]
                grid.rows.append(Row(number, words, [token.span() for token in tokens]))
        return grid
    # A quotation mark in a comment must not swallow the lines after it.
    unquoted = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in stream
    )
    reader = csv.reader(unquoted, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for fields in reader:
            cells: list[Cell] = [field.strip() for field in fields]
            if reader.line_num > number and lines is None:
                _check_quotes(fields, separator, number)
            if any(cells) and not _RULE.fullmatch("".join(fields)):
                grid.rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        if lines is None:
            raise _unclosed(number) from None
    return grid


def _check_quotes(fields: list[str], separator: str, number: int) -> None:
    """Refuse a cell of several lines if one of them looks like a row of the table."""
    row = re.compile(rf"\n[^\n]*\d[ ]*{re.escape(separator)}[ ]*[-+.]?\d")
    if any(row.search(field) for field in fields):
        raise _unclosed(number)


def _unclosed(number: int) -> InputError:
    return InputError(
        "a quotation mark opens here and is not closed, or a cell is far too long; correct it",
        place=f"row {number}",
    )
