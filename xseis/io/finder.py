"""Finding the declared columns among a table's headers."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypedDict

from xseis.core.errors import InputError, suggest
from xseis.io import layout
from xseis.io.cells import Grid, as_text, is_number
from xseis.io.columns import Column, squash, units_of


class TableOptions(TypedDict, total=False):
    """What a user can say about any table. `study.inputs.TableInput` describes each."""

    sheet: str | int | None
    units: Mapping[str, str] | None
    columns: Mapping[str, str] | None
    where: Mapping[str, str | float] | None
    decimal: str | None
    encoding: str | None


Recogniser = Callable[[str], bool]
Suitability = Callable[[set[str], int], bool]


class Finder:
    """Matches headers to the declared columns."""

    def __init__(
        self, columns: Sequence[Column], recognise: Recogniser | None, options: TableOptions
    ) -> None:
        self.columns = {column.name: column for column in columns}
        self.recognise = cache(recognise or (lambda header: False))
        self.named = dict(options.get("columns") or {})
        self._claim = cache(self._claimant)
        for name in [*self.named, *(options.get("units") or {})]:
            if name not in self.columns:
                raise InputError(f"{name!r} is not a column's key; {suggest(name, self.columns)}")
        if options.get("decimal") not in (None, ".", ","):
            raise InputError('decimal must be "." or ","')

    def score(self, grid: Grid) -> tuple[int, ...]:
        """Rank one way of splitting a text file against the others."""
        heading = layout.find_heading(grid, self.count)
        if heading is None:
            return ()
        # Spaces also split a header that has commas, into words that may each be known.
        plausible = heading.known > 0 and (heading.fits or not grid.rows[0].spans)
        return plausible, heading.known, heading.fits, len(heading.headers) > 1

    def choose(
        self, grids: list[Grid], suitable: Suitability | None
    ) -> list[tuple[Grid, layout.Heading]]:
        """Return the grids that hold the table, each with its header."""
        headed = [(grid, layout.find_heading(grid, self.count)) for grid in grids]
        found = [(grid, heading) for grid, heading in headed if heading is not None]
        if not found:
            raise InputError("is empty; check that it is the file you meant")
        enough = min(2, max(1, *(heading.known for _, heading in found)))
        chosen = [
            (grid, heading)
            for grid, heading in found
            if heading.known >= enough and not self.missing(heading.headers)
        ]
        if not chosen:
            raise _lacking(self, *max(found, key=lambda pair: pair[1].known))
        # A cover sheet may name the columns too, with nothing under them.
        chosen = [
            (grid, heading)
            for grid, heading in chosen
            if any(is_number(cell) for row in grid.rows[heading.stop :] for cell in row.cells)
        ] or chosen
        if suitable is None:
            return chosen
        names = [set(self.find(heading.headers)) for _, heading in chosen]
        return [
            (grid, heading)
            for (grid, heading), own in zip(chosen, names, strict=True)
            if suitable(own, heading.known - len(own))
        ] or [max(chosen, key=lambda pair: pair[1].known)]

    def refuse_earlier_table(self, grid: Grid, heading: layout.Heading) -> None:
        """Refuse a header that won only by naming more columns than one with rows above it."""
        above = grid.rows[: heading.start]
        for row, *below in zip(above, above[1:], above[2:], strict=False):
            headers = [as_text(cell) for cell in row.cells]
            has_rows = all(sum(map(is_number, other.cells)) > 1 for other in below)
            if has_rows and self.count(headers) > 1 and not self.missing(headers):
                raise InputError(
                    f"a table starts here and another in row {grid.rows[heading.start].number}; "
                    "give each its own file or sheet",
                    place=f"row {row.number}",
                )

    def find(self, headers: list[str]) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for index, header in enumerate(headers):
            if header and (name := self._claim(header)):
                found.setdefault(name, []).append(index)
        return found

    def count(self, headers: list[str]) -> int:
        others = {h for h in headers if h and not self._claim(h) and self.recognise(h)}
        found = len(self.find(headers))
        # A row of data is all numbers too: they are headers only beside a named column.
        return found + sum(1 for header in others if found or not is_number(header))

    def missing(self, headers: list[str]) -> list[Column]:
        found = self.find(headers)
        return [
            column
            for name, column in self.columns.items()
            if name not in found and (column.required or name in self.named)
        ]

    def _claimant(self, header: str) -> str | None:
        if len(header) > 200:
            return None
        for name, written in self.named.items():
            if squash(written) == squash(header):
                return name
        free = (column for name, column in self.columns.items() if name not in self.named)
        return next((column.name for column in free if column.match(header) is not None), None)


def _lacking(finder: Finder, grid: Grid, heading: layout.Heading) -> InputError:
    """Make the error for the first column that a header lacks."""
    column = next(iter(finder.missing(heading.headers)), None)
    place = f"row {grid.rows[heading.start].number}"
    headers = ", ".join(repr(header[:40]) for header in heading.headers[:12] if header)
    if column is None:
        problem = (
            f"none of {headers} is a known header; put a row of headers over the numbers, "
            "with 'Frequency (Hz)' and 'SA (g)' among them"
        )
    elif column.name in finder.named:
        wanted = finder.named[column.name]
        problem = f"there is no column {wanted!r}; {suggest(wanted, heading.headers)}"
    else:
        unit = f" ({next(iter(units_of(column.kind)))})" if column.kind else ""
        problem = (
            f"there is no column for {column.name} among {headers}; head one "
            f"'{column.name}{unit}', or name it with columns={{{column.name} = \"its header\"}}"
        )
    return InputError(problem, place=f"sheet {grid.sheet!r}, {place}" if grid.sheet else place)
