"""Cells as they come from a file, and the ways in which people write numbers in them."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

MAXIMUM_CELLS = 10_000_000


class Percent(float):
    """A workbook's number that is shown as a percentage: 0.05 shown as 5%."""


Cell = str | float


class Row(NamedTuple):
    """A row that is not empty. `spans` locate the cells of a line that is split at spaces."""

    number: int
    cells: list[Cell]
    spans: list[tuple[int, int]] | None = None


@dataclass
class Grid:
    """The rows of a text file, split at `separator`, or of a workbook's `sheet`."""

    rows: list[Row] = field(default_factory=list)
    separator: str | None = None
    sheet: str | None = None


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point and if it is a comma, and any text after it."""

    with_point: float | None
    with_comma: float | None
    suffix: str = ""


_BLANKS = frozenset(
    ["", "-", "--", "---", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>", "\\n"]
)
_DASHES = dict.fromkeys(map(ord, "−–—‐‑"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\xad"))
PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NUMBER = re.compile(
    r"""'?(?P<sign>[+-]?)\ ?
    (?P<digits>[1-9]\d{0,2}(?:[\ '’]\d{3})+(?!\d)(?:[.,]\d+)?|[.,]?\d[\d.,]*(?<!,))
    (?:\ ?[ed]\ ?(?P<exponent>[+-]?\ ?\d+)
      |\ ?[x×*·]\ ?10\ ?(?:\^|\*\*|(?=[+-]))\(?(?P<power>[+-]?\d+)\)?
      |(?P<bare>[+-]\d{3})  # Fortran drops the E of a three-digit exponent.
    )?
    \ ?(?P<suffix>%\ ?g?|[(\[]?[a-z°][a-z\ /^.-]*[23]?[)\]]?)?""",
    re.VERBOSE | re.ASCII,
)
_FORMS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_SUPERSCRIPT = re.compile("(?<=\\d)(?=[⁺⁻⁰¹²³⁴-⁹])")


def tidy(text: str) -> str:
    """Undo a word processor's typography: odd spaces and dashes, superscripts, wide letters."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub("^", text))
        text = text.translate(_DASHES | _INVISIBLE)
    return " ".join(text.split())


def as_text(cell: Cell) -> str:
    """Return a cell as the user sees it."""
    if isinstance(cell, Percent):
        return f"{cell * 100:.12g}%"
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_name(cell: Cell) -> str:
    """Return a cell's text without the apostrophe that keeps it from being run as a formula."""
    text = unicodedata.normalize("NFC", as_text(cell))
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for no value."""
    return isinstance(cell, str) and tidy(cell).lower() in _BLANKS


def parse_number(cell: Cell) -> Number | None:
    """Read a number in any usual notation; None if the cell holds something else."""
    if isinstance(cell, Percent):
        return Number(cell * 100, cell * 100, "%")
    if not isinstance(cell, str):
        return Number(cell, cell)
    match = _NUMBER.fullmatch(tidy(cell).lower().removeprefix('="').removesuffix('"'))
    if match is None or (match["bare"] and "." not in match["digits"]):
        return None
    digits = re.sub("[ '’]", "", match["digits"])
    exponent = (match["exponent"] or match["power"] or match["bare"] or "").replace(" ", "")
    values: list[float | None] = []
    for mark, group in (".,", ",."):
        # Nobody groups thousands in a mantissa.
        valid = _FORMS[mark].fullmatch(digits) and not (exponent and group in digits)
        plain = digits.replace(group, "").replace(mark, ".")
        values.append(float(f"{match['sign']}{plain}e{exponent or 0}") if valid else None)
    if values == [None, None]:
        return None
    return Number(values[0], values[1], match["suffix"] or "")


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number and nothing else."""
    if not isinstance(cell, str) or PLAIN_NUMBER.fullmatch(cell):
        return True
    number = parse_number(cell)
    return number is not None and not number.suffix
