"""Hazard curves from a table in any layout: long, or a column per frequency, fractile or level."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.core.errors import located
from xseis.io.branches import BRANCH_COLUMNS, group, one_weight, read_branches
from xseis.io.cells import parse_number
from xseis.io.columns import INFINITE, find_unit, is_unit, units_of
from xseis.io.hazard_curve import Curve, Site, Stated, agreed
from xseis.io.hazard_headers import Heading, parse_heading
from xseis.io.hazard_titles import Titles
from xseis.io.labels import (
    FREQUENCY_COLUMNS,
    Statistic,
    as_fractiles,
    frequencies,
    from_period,
    has_frequencies,
    row_statistics,
)
from xseis.io.table import Column, Table

AMPLITUDE_SPELLINGS = (
    *("sa", "psa", "spectral acceleration", "spectral accel", "spec accel", "acceleration"),
    *("accel", "acc", "ground motion", "ground motion level", "gm", "iml", "level", "amps", "amp"),
    *("spectral amplitude", "intensity measure level", "rock sa", "rock amplitude"),
)
SITE_COLUMNS = (
    Column("site", None, ("name", "site name", "site id", "custom site id"), False, text=True),
    Column("lon", "angle", ("longitude", "long"), False),
    Column("lat", "angle", ("latitude",), False),
)
COLUMNS = (
    *FREQUENCY_COLUMNS,
    Column("amplitude", "acceleration", AMPLITUDE_SPELLINGS, required=False, blanks=False),
    Column("aef", required=False, spellings=()),
    Column("statistic", None, ("fractile", "percentile", "quantile"), False, False, text=True),
    Column("time_span", "years", ("investigation time", "exposure time"), False, False),
    *SITE_COLUMNS,
    *BRANCH_COLUMNS,
)
_LEVEL = Column("amplitude", "acceleration")


def is_hazard_header(header: str) -> bool:
    """Whether a header may stand over hazard values or, as in ``0.1 g``, names a level."""
    return parse_heading(header) is not None or _level_unit(header) is not None


def read_sites(table: Table) -> list[Site]:
    """Return each row's site from `SITE_COLUMNS`."""
    if not any(column.name in table for column in SITE_COLUMNS):
        return [Site()] * len(table)
    columns = [
        [None if value == "" or value != value else value for value in table[column.name].tolist()]
        if column.name in table
        else [None] * len(table)
        for column in SITE_COLUMNS
    ]
    return [Site(*values) for values in zip(*columns, strict=True)]


def level_headers(table: Table, indices: list[int], unit: str | None = None) -> FloatArray:
    """Read the headers of a table that has a column per level, in g."""
    levels = []
    for index in indices:
        own = _level_unit(table.headers[index]) or unit
        factor = units_of("acceleration")[own] if own else table.factor(index, _LEVEL, "")
        levels.append(table.header_number(index) * factor)
    return np.array(levels)


class HazardTable:
    """A table read as hazard curves."""

    def __init__(self, table: Table, stated: Stated) -> None:
        self.table, self.stated = table, stated
        self.headings: dict[int, Heading] = {}
        for index in table.others:
            header, below = table.headers[index], table.units[index]
            heading = parse_heading(f"{header} {below}".strip())
            if heading is None and (not below or is_unit(below)):
                heading = parse_heading(header)
            if heading is not None:
                self.headings[index] = heading
        if table.is_named("aef"):
            self.headings = {i: h for i, h in self.headings.items() if not h.quantity}
        for index in table.indices("aef"):
            heading = parse_heading(f"{table.headers[index]} {table.units[index]}") or Heading()
            if table.is_named("aef") and not (
                heading.quantity or stated.quantity or stated.time_span
            ):
                heading = replace(heading, quantity="rate")
            self.headings[index] = replace(heading, number=False)
        self.titles = Titles(table, stated, self.headings)

    def curves(self) -> list[Curve]:
        """Return every curve in the table."""
        table, headings = self.table, self.headings
        with located(table.file, table.place()):
            if "amplitude" in table:
                curves = list(self._down_rows(None, table["amplitude"], headings))
            elif motions := self._motion_columns():
                curves = [
                    curve
                    for index in motions
                    for curve in self._down_rows(
                        headings[index].frequency,
                        table.read(index, replace(_LEVEL, blanks=True), headings[index].unit or ""),
                        self._values_for(index, motions),
                    )
                ]
            else:
                curves = list(self._along_rows())
        notes = tuple(dict.fromkeys(self.titles.notes))
        for curve in curves:
            curve.notes = notes
        return curves

    def _motion_columns(self) -> list[int]:
        """Find amplitudes whose header names their frequency, such as ``PGA (g)``."""
        named = [i for i, h in self.headings.items() if h.frequency is not None and not h.quantity]
        motions = [index for index in named if self.headings[index].unit] or named
        if any(self.headings[index].statistic not in (None, "mean") for index in motions):
            raise self._no_amplitudes()
        return motions

    def _values_for(self, motion: int, motions: list[int]) -> dict[int, Heading]:
        """Find the hazard values of a column of amplitudes: shared by all, or its own."""
        values = {i: heading for i, heading in sorted(self.headings.items()) if i not in motions}
        if any(motions[0] < index < motions[-1] for index in values):
            end = next((index for index in motions if index > motion), math.inf)
            values = {index: heading for index, heading in values.items() if motion < index < end}
        frequency = self.headings[motion].frequency
        return {i: h for i, h in values.items() if h.frequency in (None, frequency)}

    def _no_amplitudes(self) -> Exception:
        return self.table.error(
            "there is no column of amplitudes; head one 'SA (g)', or name it with "
            'columns={amplitude = "its header"}'
        )

    def _down_rows(
        self, frequency: float | None, levels: FloatArray, headings: dict[int, Heading]
    ) -> Iterator[Curve]:
        table = self.table
        if not headings:
            headers = ", ".join(repr(table.headers[index]) for index in table.others[:10])
            raise table.error(
                f"there is no column of hazard values{' among ' if headers else ''}{headers}; "
                "head one 'AEF', 'Return period' or 'PoE in 50 years', or name it with "
                'columns={aef = "its header"}'
            )
        headings = self._settle_numbers(headings)
        # A table that gives rates and return periods side by side says the same thing twice.
        order = {"rate": 0, "probability": 1, "return_period": 2, None: 3}
        chosen: dict[tuple[float | None, Statistic], int] = {}
        for index in sorted(headings, key=lambda index: order[headings[index].quantity]):
            heading = headings[index]
            first = chosen.setdefault((heading.frequency, heading.statistic or "mean"), index)
            if first != index and headings[first].quantity == heading.quantity:
                raise table.error(
                    f"both {table.headers[first]!r} and {table.headers[index]!r} could be the same "
                    'curve; rename one, or choose with columns={aef = "its header"}'
                )
        self._note_unused()
        columns = {
            index: table.read(index, _VALUE, "%" if headings[index].percent else "")
            for index in chosen.values()
        }
        for positions, key in self._groups():
            for index, column in columns.items():
                heading, used = headings[index], ~np.isnan(levels[positions])
                values = np.where(used, column[positions], np.nan)
                if len(chosen) == 1 and np.isnan(values).any():
                    self._refuse_gaps(values[used], np.array(positions)[used], index)
                if frequency is not None:
                    heading = replace(heading, frequency=frequency)
                yield self._curve(key, heading, positions, levels[positions], values)

    def _along_rows(self) -> Iterator[Curve]:
        table = self.table
        indices = [
            index
            for index in table.others
            if _level_unit(table.headers[index]) or self.headings.get(index, Heading()).number
        ]
        if len(indices) < 2:
            raise self._no_amplitudes()
        if all(self.headings.get(i) and table.header_number(i) <= 0.01 for i in indices):
            raise table.error(
                "the headers look like AEFs, over uniform hazard spectra; give a long table "
                "with the columns frequency_hz, sa_g, aef"
            )
        levels = level_headers(table, indices)
        values = np.transpose([table.read(i, _VALUE, "") for i in indices])
        for positions, key in self._groups():
            for position in positions:
                yield self._curve(
                    key, Heading(), [position] * len(levels), levels, values[position]
                )

    def _refuse_gaps(self, values: FloatArray, positions: np.ndarray, index: int) -> None:
        known = np.flatnonzero(~np.isnan(values))
        if known.size:
            gaps = np.flatnonzero(np.isnan(values[known[0] : known[-1]])) + known[0]
            if gaps.size:
                raise self.table.error(
                    f"{self.table.headers[index]!r} has no value; fill it in, or remove the row",
                    int(positions[gaps[0]]),
                )

    def _note_unused(self) -> None:
        table = self.table
        unused = [i for i in table.others if i not in self.headings and table.is_numeric(i)]
        if unused and "weight" not in table and "branch" not in table:
            self.titles.notes.append(table.unread_note(unused))

    def _settle_numbers(self, headings: dict[int, Heading]) -> dict[int, Heading]:
        """Decide what the headers that are bare numbers stand for."""
        table = self.table
        numbers = {i: table.header_number(i) for i, heading in headings.items() if heading.number}
        if not numbers:
            return headings
        across = self.stated.across
        if across is None and has_frequencies(table):
            across = "fractile"
        if across is None and any(heading.statistic for heading in headings.values()):
            across = "fractile"
        above = re.split(r"[\t;,|]", table.preamble[-1]) if table.preamble else []
        for name, column in zip(("frequency", "period"), FREQUENCY_COLUMNS, strict=False):
            if across is None and any(column.match(cell) for cell in above):
                across = "frequency" if name == "frequency" else "period"
        if across is None:
            raise table.error(
                f"the header {table.headers[next(iter(numbers))]!r} could be a frequency, a period "
                "or a fractile; write it as in '10 Hz' or '0.1 s', or give "
                'across="frequency", "period" or "fractile"'
            )
        settled = dict(headings)
        fractiles = as_fractiles(list(numbers.values()))
        for (index, number), fractile in zip(numbers.items(), fractiles, strict=True):
            if across == "fractile":
                settled[index] = Heading(statistic=fractile)
            else:
                frequency = number if across == "frequency" else from_period(number)
                settled[index] = Heading(frequency=frequency)
        return settled

    def _groups(self) -> Iterator[tuple[list[int], dict[str, Any]]]:
        """Split the rows into curves by frequency, statistic, site and branch."""
        table = self.table
        nothing = [None] * len(table)
        keys: dict[str, list[Any]] = {
            "frequency": self._row_frequencies() if has_frequencies(table) else self._blocks(),
            "statistic": row_statistics(table) if "statistic" in table else nothing,
            "site": read_sites(table),
            "branch": read_branches(table, (i for i in table.others if i not in self.headings))
            or nothing,
            "time_span": table["time_span"].tolist() if "time_span" in table else nothing,
        }
        for key, positions in group(zip(*keys.values(), strict=True)).items():
            yield positions, dict(zip(keys, key, strict=True))

    def _blocks(self) -> list[float | None]:
        if any(heading.frequency for heading in self.headings.values()):
            return [None] * len(self.table)
        return self.titles.block_frequencies()

    def _row_frequencies(self) -> list[float]:
        values = frequencies(self.table, blanks=True)
        named = np.flatnonzero(~np.isnan(values))
        # A report may print each curve's frequency only on its first row.
        if named.size and named[0] == 0 and np.diff(named, append=len(values)).min() > 1:
            return np.repeat(values[named], np.diff(named, append=len(values))).tolist()
        return frequencies(self.table).tolist()

    def _curve(
        self,
        key: dict[str, Any],
        heading: Heading,
        positions: list[int],
        levels: FloatArray,
        values: FloatArray,
    ) -> Curve:
        quantity, time_span = self.titles.quantity(heading)
        frequency = next((f for f in (key["frequency"], heading.frequency) if f is not None), None)
        frequency = agreed("the frequency", frequency, self.stated.frequency)
        statistic = next((s for s in (key["statistic"], heading.statistic) if s is not None), None)
        return Curve(
            self.table.file,
            partial(_place, self.table, positions),
            levels,
            values,
            self.titles.frequency() if frequency is None else frequency,
            quantity,
            agreed("the time span", key["time_span"] or time_span, self.stated.time_span),
            self.titles.statistic() if statistic is None else statistic,
            key["site"],
            key["branch"],
            one_weight(self.table, positions),
        )


_VALUE = Column("aef", required=False, words=INFINITE)


def _place(table: Table, positions: list[int], position: int) -> str:
    return table.place(positions[position])


def _level_unit(header: str) -> str | None:
    number = parse_number(header)
    return find_unit("acceleration", number.suffix) if number else None
