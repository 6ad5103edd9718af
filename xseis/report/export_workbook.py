"""Writing tables as the sheets of an xlsx workbook."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

_NAME_LENGTH = 31  # Excel's limit.
_BOLD = Font(bold=True)


def sheet_names(names: Sequence[str]) -> list[str]:
    """Shorten names to what Excel allows, keeping them different."""
    short: list[str] = []
    for number, name in enumerate(names, 1):
        name = name[:_NAME_LENGTH]
        mark = f"~{number}" if name in short else ""
        short.append(name[: _NAME_LENGTH - len(mark)] + mark)
    return short


def write_workbook(frames: Iterable[tuple[str, pd.DataFrame]], path: Path) -> None:
    """Write a sheet for each table, under a header that stays in view."""
    book = Workbook(write_only=True)
    try:
        for name, frame in frames:
            _write_sheet(book.create_sheet(name), frame)
    finally:
        book.save(path)  # Also after a failure: only saving removes the sheets' temporary files.


def _write_sheet(sheet: Any, frame: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for number, header in enumerate(frame, 1):
        texts = [header, *(value for value in frame[header][:200] if isinstance(value, str))]
        width = max(len(str(text)) for text in texts) + 4
        sheet.column_dimensions[get_column_letter(number)].width = min(max(width, 13), 110)
    sheet.auto_filter.ref = f"A1:{get_column_letter(frame.shape[1])}{len(frame) + 1}"
    headers = [_text(sheet, str(header)) for header in frame]
    for cell in headers:
        cell.font = _BOLD
    sheet.append(headers)
    is_rate = [str(header).endswith("(1/yr)") for header in frame]
    for row in frame.itertuples(index=False):
        sheet.append([_cell(sheet, *pair) for pair in zip(row, is_rate, strict=True)])


def _cell(sheet: Any, value: Any, is_rate: bool) -> Any:
    if isinstance(value, str):
        return _text(sheet, value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else _text(sheet, str(value))
    if not is_rate:
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = "0.000E+00"
    return cell


def _text(sheet: Any, text: str) -> Cell:
    """Make a cell that stays text, even if it starts with ``=`` and even when it is edited."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell
