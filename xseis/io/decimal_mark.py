"""Settling whether a table's 1,250 and 1.250 are thousands or decimals, without guessing."""

from collections.abc import Iterable
from functools import cache

from xseis.core.errors import InputError
from xseis.io.cells import Cell, Number, Row, as_text, parse_number


class DecimalMark:
    """A table's decimal `mark`, if the user or the table's numbers settle it."""

    def __init__(self, rows: list[Row], separator: str | None, given: str | None) -> None:
        self._rows, self._separator = rows, separator
        self._evidence = _evidence(rows)
        self.mark = given or (next(iter(self._evidence)) if len(self._evidence) == 1 else None)
        self._is_mixed, self._may_group = cache(self._mixes_marks), cache(self._groups_with_points)

    def resolve(self, number: Number, cell: Cell, index: int) -> float:
        """Choose between the two readings of a cell in the column at `index`."""
        if number.with_point is not None and number.with_point == number.with_comma:
            return number.with_point
        text, mark = as_text(cell), self.mark
        if mark is None and None in number and not self._is_mixed(index):
            mark = "," if number.with_point is None else "."
        if mark is None and self._evidence:
            (point_row, point), (comma_row, comma) = self._evidence["."], self._evidence[","]
            raise InputError(
                f"{point!r} in row {point_row} has a decimal point, but {comma!r} in row "
                f'{comma_row} a decimal comma; correct one, or give decimal="." or decimal=","'
            )
        if mark is None and ("," in text or self._may_group(index)):
            raise InputError(
                f"{text!r} could be {number.with_point:g} or {number.with_comma:g}, and no other "
                'number shows which; give decimal="." for the first, or decimal=","'
            )
        value = number.with_comma if mark == "," else number.with_point
        if value is None:
            raise InputError(f"{text!r} is not a number with the decimal mark {mark!r}; correct it")
        return value

    def _mixes_marks(self, index: int) -> bool:
        return len(_evidence(Row(row.number, [row.cells[index]]) for row in self._rows)) > 1

    def _groups_with_points(self, index: int) -> bool:
        """Whether 1.250 may be 1250: among semicolons, or in a column that also has 800."""
        if self._separator in (",", ";"):
            return self._separator == ";"
        cells = (as_text(row.cells[index]) for row in self._rows)
        return any(cell.isdigit() and len(cell) == 3 for cell in cells)


def _evidence(rows: Iterable[Row]) -> dict[str, tuple[int, str]]:
    """For each decimal mark, find the first cell that can be read only with it, and its row."""
    found: dict[str, tuple[int, str]] = {}
    for row in rows:
        for cell in row.cells:
            if isinstance(cell, str) and ("," in cell or ("." not in found and "." in cell)):
                number = parse_number(cell)
                if number and number.suffix in ("", "%") and None in number:
                    found.setdefault("." if number.with_comma is None else ",", (row.number, cell))
    return found
