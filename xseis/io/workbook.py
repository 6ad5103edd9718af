"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from typing import Any

from xseis.core.errors import InputError, suggest
from xseis.io.cells import Cell, Grid, Percent, Row

MAXIMUM_EXPANDED_BYTES = 100 * 2**20
MAXIMUM_EXPANSION = 100  # Sheets of numbers shrink 5 to 20 times.
MAXIMUM_CELLS = 2_000_000
_MAXIMUM_ELEMENTS = 3 * MAXIMUM_CELLS
_SMALL_BYTES = 4 * 2**20
_LAST_ROW = 1_048_576

_RESAVE = "open it in a spreadsheet program and save it as .xlsx or CSV"
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
UNCALCULATED = "=formula"


def is_workbook(content: bytes) -> bool:
    """Whether a file is a workbook, whatever its name says. Refuses the kinds that are not read."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"is an old .xls workbook, or one locked with a password; {_RESAVE}")
    return content.startswith(b"PK\x03\x04")


def read_sheets(content: bytes, sheet: str | int | None) -> list[Grid]:
    """Read the named or numbered sheet (1 is the first), or else all the visible ones."""
    import openpyxl  # Slow to import, and most studies have no workbook.

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
            _check_archive(archive, len(content))
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            budget = _Budget()
            # Read-only sheets tell neither merged cells nor formulas; their XML does.
            return [
                _read_sheet(page, archive.read(page._worksheet_path), budget)
                for page in _choose(book.worksheets, sheet)
            ]
    except InputError:
        raise
    except Exception as error:  # A damaged archive raises a dozen kinds of error.
        raise InputError(f"is a damaged workbook ({error}); {_RESAVE}") from None


class _Budget:
    """Counts cells, with the empty ones before them, which cost as much."""

    cells = 0

    def spend(self, cells: int) -> None:
        self.cells += cells
        if self.cells > MAXIMUM_CELLS:
            raise InputError(
                f"spans over {MAXIMUM_CELLS:,} cells, the limit for a workbook; choose one sheet "
                "with the option sheet, or copy the table into a new workbook"
            )


def _check_archive(archive: zipfile.ZipFile, size: int) -> None:
    # zipfile stops at a member's declared size, so a false one cannot expand further.
    expanded = sum(member.file_size for member in archive.infolist())
    if expanded > min(MAXIMUM_EXPANDED_BYTES, max(_SMALL_BYTES, MAXIMUM_EXPANSION * size)):
        raise InputError(
            f"expands to {expanded / 2**20:,.0f} MiB, over the limit for a workbook "
            f"({MAXIMUM_EXPANDED_BYTES // 2**20} MiB, and {MAXIMUM_EXPANSION} times its size); "
            "copy the table into a new workbook"
        )
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"is an archive, but not an .xlsx workbook; unpack it, or {_RESAVE}")
    elements = 0
    for member in archive.infolist():
        content = archive.read(member).replace(b"\x00", b"")  # So that UTF-16 hides nothing.
        if b"<!ENTITY" in content:
            raise InputError(f"declares XML entities, which no spreadsheet writes; {_RESAVE}")
        elements += content.count(b"<") - content.count(b"</")
    if elements > _MAXIMUM_ELEMENTS:
        raise InputError(
            f"has over {_MAXIMUM_ELEMENTS:,} XML elements, the limit for a workbook; "
            "copy the table into a new workbook"
        )


def _choose(pages: list[Any], sheet: str | int | None) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    if isinstance(sheet, int):
        if not 1 <= sheet <= len(pages):
            raise InputError(f"has no sheet {sheet}; its sheets are numbered 1 to {len(pages)}")
        return [pages[sheet - 1]]
    chosen = [page for page in pages if page.title.strip().lower() == sheet.strip().lower()]
    if not chosen:
        raise InputError(f"has no sheet {sheet!r}; {suggest(sheet, (p.title for p in pages))}")
    return chosen[:1]


def _read_sheet(page: Any, xml: bytes, budget: _Budget) -> Grid:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    page.reset_dimensions()  # Many programs declare them wrongly.
    rows: dict[int, list[Cell]] = {}
    for number, stored in enumerate(page.iter_rows(), 1):
        budget.spend(len(stored) if number <= _LAST_ROW else MAXIMUM_CELLS + 1)
        if any(cell.value is not None for cell in stored):
            rows[number] = [_cell(cell) for cell in stored]

    def put(number: int, index: int, value: Cell) -> None:
        cells = rows.setdefault(number, [])
        budget.spend(max(1, index + 1 - len(cells)))
        cells.extend([""] * (index + 1 - len(cells)))
        cells[index] = value

    for reference in _UNCALCULATED.findall(xml):
        number, column = coordinate_to_tuple(reference.decode())
        put(number, column - 1, UNCALCULATED)
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        assert left and top and right and bottom
        cells = rows.get(top, [])
        value = cells[left - 1] if left <= len(cells) else ""
        if value == "":
            continue
        # A merged cell holds for each row that it spans. Across, only a group's heading does:
        # a title or a note stands alone in its row.
        is_heading = isinstance(value, str) and sum(cell != "" for cell in cells) > 1
        budget.spend((bottom - top + 1) * (right - left + 1))
        for number in range(top, bottom + 1):
            for column in range(left, (right if is_heading else left) + 1):
                if number in rows:
                    put(number, column - 1, value)
    kept = [Row(number, rows[number]) for number in sorted(rows) if set(rows[number]) != {""}]
    return Grid(kept, sheet=page.title)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    # A quoted or escaped percent sign is only decoration: it does not scale the number.
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Percent(value)
    return float(value)
