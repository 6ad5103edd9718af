"""Hazard curves from a table in any layout: long, or a column per frequency, fractile or level."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from xseis.core.dimensions import FloatArray, describe
from xseis.core.errors import located
from xseis.io.branches import BRANCH_COLUMNS, group, one_weight, read_branches
from xseis.io.cells import parse_number
from xseis.io.columns import INFINITE, find_unit, is_unit, units_of
from xseis.io.hazard_curve import Curve, Quantity, Site, Stated, agreed
from xseis.io.hazard_headers import Heading, parse_heading, prepare, take_quantity
from xseis.io.labels import (
    FREQUENCY_COLUMNS,
    PGV,
    Statistic,
    as_fractiles,
    frequencies,
    frequency_of,
    from_period,
    has_frequencies,
    row_statistics,
    take_frequencies,
    take_statistics,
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
    columns = [
        [None if value == "" or value != value else value for value in table[column.name].tolist()]
        if column.name in table
        else [None] * len(table)
        for column in SITE_COLUMNS
    ]
    return [Site(*values) for values in zip(*columns, strict=True)]


def sheet_frequency(name: str, stated: Stated) -> float | None:
    """Return the frequency that a sheet's name gives, if it gives one."""
    number = parse_number(name)
    if number and not number.suffix and stated.across in ("frequency", "period"):
        value = number.with_comma if number.with_point is None else number.with_point
        return value if value is None or stated.across == "frequency" else from_period(value)
    found, _ = take_frequencies(prepare(name))
    return found[0] if len(found) == 1 else None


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
        self.title = prepare(" ; ".join([table.sheet or "", *table.preamble]))
        self.headings: dict[int, Heading] = {}
        for index in table.others:
            header, below = table.headers[index], table.units[index]
            heading = parse_heading(f"{header} {below}".strip())
            if heading is None and (not below or is_unit(below)):
                heading = parse_heading(header)
            if heading is not None:
                self.headings[index] = heading
        if "aef" in table:
            index = table.index(table.header("aef"))
            heading = parse_heading(f"{table.headers[index]} {table.units[index]}") or Heading()
            if table.is_named("aef"):
                self.headings = {i: h for i, h in self.headings.items() if not h.quantity}
                if not heading.quantity and not stated.quantity:
                    heading = replace(heading, quantity="rate")
            self.headings[index] = heading
        self.notes: list[str] = []

    def curves(self) -> list[Curve]:
        """Return every curve in the table."""
        table = self.table
        with located(table.file, table.place()):
            if "amplitude" in table:
                curves = list(self._down_rows({None: table["amplitude"]}, self.headings))
            elif levels := self._motion_columns():
                values = {i: h for i, h in self.headings.items() if not self._is_motion(h)}
                curves = list(self._down_rows(levels, values))
            else:
                curves = list(self._along_rows())
        return [replace(curve, notes=(*self.notes, *curve.notes)) for curve in curves]

    def _is_motion(self, heading: Heading) -> bool:
        return heading.frequency is not None and heading.quantity is None

    def _motion_columns(self) -> dict[float | None, FloatArray]:
        """Amplitudes whose header names their frequency, such as ``PGA (g)``."""
        columns: dict[float | None, FloatArray] = {}
        for index, heading in self.headings.items():
            if self._is_motion(heading):
                if heading.frequency in columns or heading.statistic not in (None, "mean"):
                    raise self._no_amplitudes()
                level = replace(_LEVEL, blanks=True)
                columns[heading.frequency] = self.table.read(index, level, heading.unit or "")
        return columns

    def _no_amplitudes(self) -> Exception:
        return self.table.error(
            "there is no column of amplitudes; head one 'SA (g)', or name it with "
            'columns={amplitude = "its header"}'
        )

    def _down_rows(
        self, amplitudes: dict[float | None, FloatArray], headings: dict[int, Heading]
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
                heading, values = headings[index], column[positions]
                for frequency, levels in amplitudes.items():
                    used = ~np.isnan(levels[positions])
                    if len(chosen) == 1:
                        self._refuse_gaps(values[used], np.array(positions)[used], index)
                    yield self._curve(
                        key,
                        replace(heading, frequency=frequency or heading.frequency),
                        positions,
                        levels[positions],
                        np.where(used, values, np.nan),
                    )

    def _along_rows(self) -> Iterator[Curve]:
        table = self.table
        indices = [
            index
            for index in table.others
            if _level_unit(table.headers[index]) or self.headings.get(index, Heading()).number
        ]
        if len(indices) < 2:
            raise self._no_amplitudes()
        levels = level_headers(table, indices)
        values = np.transpose([table.read(i, _VALUE, "") for i in indices])
        self.headings = dict.fromkeys(indices, Heading())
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
            self.notes.append(table.unread_note(unused))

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

    def _groups(self) -> Iterator[tuple[list[int], dict]]:
        """Split the rows into curves by frequency, statistic, site and branch."""
        table = self.table
        nothing = [None] * len(table)
        keys = {
            "frequency": self._row_frequencies() if has_frequencies(table) else nothing,
            "statistic": row_statistics(table) if "statistic" in table else nothing,
            "site": read_sites(table),
            "branch": read_branches(table, (i for i in table.others if i not in self.headings))
            or nothing,
            "time_span": table["time_span"].tolist() if "time_span" in table else nothing,
        }
        for key, positions in group(zip(*keys.values(), strict=True)).items():
            yield positions, dict(zip(keys, key, strict=True))

    def _row_frequencies(self) -> list[float]:
        values = frequencies(self.table, blanks=True)
        named = np.flatnonzero(~np.isnan(values))
        # A report may print each curve's frequency only on its first row.
        if named.size and named[0] == 0 and np.diff(named, append=len(values)).min() > 1:
            return np.repeat(values[named], np.diff(named, append=len(values))).tolist()
        return frequencies(self.table).tolist()

    def _curve(
        self,
        key: dict,
        heading: Heading,
        positions: list[int],
        levels: FloatArray,
        values: FloatArray,
    ) -> Curve:
        quantity, time_span = self._quantity(heading)
        frequency = next((f for f in (key["frequency"], heading.frequency) if f is not None), None)
        frequency = agreed("the frequency", frequency, self.stated.frequency)
        statistic = next((s for s in (key["statistic"], heading.statistic) if s is not None), None)
        return Curve(
            self.table.file,
            partial(_place, self.table, positions),
            levels,
            values,
            self._title_frequency() if frequency is None else frequency,
            quantity,
            agreed("the time span", key["time_span"] or time_span, self.stated.time_span),
            self._title_statistic() if statistic is None else statistic,
            key["site"],
            key["branch"],
            one_weight(self.table, positions),
        )

    def _quantity(self, heading: Heading) -> tuple[Quantity, float | None]:
        """Take the quantity from the header, its neighbours, the option, or else the title."""
        stated, name = self.stated, Path(self.table.file).name
        named = {(h.quantity, h.time_span) for h in self.headings.values() if h.quantity}
        quantity, span = heading.quantity, heading.time_span
        if quantity is None and len(named) == 1:
            quantity, span = next(iter(named))
        quantity = agreed("the quantity", quantity, stated.quantity)
        quantities, spans, _ = take_quantity(self.title)
        if quantity is None and stated.time_span is not None:
            quantity = "probability"
        if quantity is None and len(quantities) == 1:
            quantity = quantities[0]
        if quantity is None and (quantities or named):
            raise self.table.error(
                "it is unclear what the values are; give "
                'quantity="rate", "return_period", or "probability" with time_span'
            )
        if quantity is None:
            quantity = "rate"
            self.notes.append(
                f"{name} does not say what its values are; they were taken as annual rates. "
                'Confirm that with quantity="rate", or give quantity="probability" and time_span.'
            )
        if quantity != "probability":
            if quantity == "rate" and span not in (None, 1.0):
                raise self.table.error(f"the rates are for {span:g} years; make them annual")
            if stated.time_span is not None:
                raise self.table.error("the values are not probabilities; remove time_span")
            return quantity, None
        if span is None and stated.time_span is None and quantities == [quantity]:
            span = spans[0] if len(spans) == 1 else None
        return quantity, span

    def _title_frequency(self) -> float:
        table = self.table
        in_sheet = sheet_frequency(table.sheet or "", self.stated)
        if in_sheet is not None:
            return in_sheet
        in_title, _ = take_frequencies(self.title)
        found = in_title[0] if len(in_title) == 1 else frequency_of(Path(table.file).stem)
        if found is None:
            raise table.error(
                "nothing says which frequency the curve is for; add a column 'frequency (Hz)', "
                "name the sheet as in '10 Hz', or give frequency=10 or frequency=\"PGA\""
            )
        if found != PGV:
            self.notes.append(
                f"{Path(table.file).name} was taken to be for {describe('frequency', found)}, "
                f"from its {'title' if len(in_title) == 1 else 'name'}."
            )
        return found

    def _title_statistic(self) -> Statistic:
        """An unlabelled curve is the mean, unless the title or the file's name says otherwise."""
        stated = self.stated.statistic
        if stated == "mean" or any(heading.statistic for heading in self.headings.values()):
            return "mean"
        text = f"{self.title} ; {prepare(Path(self.table.file).stem)}"
        text = re.sub(r"mean (?=annual|return)|[\d.]+ ?%(?! ?(?:ile|fractile))", " ", text)
        found, rest = take_statistics(text)
        if "mean" in found or not (found or re.search("fractile|percentile|quantile", rest)):
            return "mean"
        if len(found) == 1 and isinstance(found[0], float):
            return found[0]
        if isinstance(stated, float):
            return stated
        raise self.table.error(
            "the title or the name speaks of fractiles or a spread, and no header says what the "
            'curves are; give statistic="mean" if they are means, or the fractile, as in 0.84'
        )


_VALUE = Column("aef", required=False, words=INFINITE)


def _place(table: Table, positions: list[int], position: int) -> str:
    return table.place(positions[position])


def _level_unit(header: str) -> str | None:
    number = parse_number(header)
    return find_unit("acceleration", number.suffix) if number else None
