"""What a hazard table's titles, notes and names say, where its headers are silent."""

import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from xseis.core.dimensions import describe
from xseis.io.cells import parse_number
from xseis.io.hazard_curve import Quantity, Stated, agreed
from xseis.io.hazard_headers import Heading, prepare, take_quantity
from xseis.io.labels import (
    PGV,
    SPREAD,
    Statistic,
    frequency_of,
    from_period,
    take_frequencies,
    take_statistics,
)
from xseis.io.table import Table

_LEVEL = re.compile(r"\d ?(?:%|percent) (?:in|prob|poe|pe|chance|exc)")
_NO_STATISTIC = re.compile(
    r"mean (?=annual|return)|\b[pq]\d\b(?![.,]\d)"
    r"|(?<![\d.])(?:[\d.]+ ?%|[1-4](?:st|nd|rd|th)\b)(?! ?(?:ile|fractile|percentile))"
)
_LONGEST_LINE = 1000


def sheet_frequency(name: str, stated: Stated) -> float | None:
    """Return the frequency that a sheet's name gives, if it gives one."""
    number = parse_number(name)
    if number and not number.suffix and stated.across in ("frequency", "period"):
        value = number.with_comma if number.with_point is None else number.with_point
        return value if value is None or stated.across == "frequency" else from_period(value)
    found, _ = take_frequencies(prepare(name))
    return found[0] if len(found) == 1 else None


def _text(lines: Iterable[str]) -> str:
    return prepare(" ; ".join(line[:_LONGEST_LINE] for line in dict.fromkeys(lines)))


class Titles:
    """The text around a table. `notes` collects what was inferred from it."""

    def __init__(self, table: Table, stated: Stated, headings: dict[int, Heading]) -> None:
        self.table, self.stated, self.headings = table, stated, headings
        self.title = _text([table.sheet or "", *table.preamble])
        self.remarks = _text(table.remarks.values())
        self._quantities = take_quantity(f"{self.title} ; {self.remarks}")
        # "2% in 50 years" is a design level, and says nothing about the values.
        self._names_a_level = bool(_LEVEL.search(f"{self.title} ; {self.remarks}"))
        self.notes: list[str] = []

    def block_frequencies(self) -> list[float | None]:
        """Return each row's frequency from the subheading above it; None before the first."""
        starts: dict[int, float | None] = {0: None}
        for number, remark in self.table.remarks.items():
            found, _ = take_frequencies(_text([remark]))
            if len(found) == 1:
                starts[number] = found[0]
        values = list(starts.values())
        return [values[block] for block in np.searchsorted(list(starts), self.table.rows) - 1]

    def quantity(self, heading: Heading) -> tuple[Quantity, float | None]:
        """Take the quantity from the header, its neighbours, the option, or else the title."""
        stated, name = self.stated, Path(self.table.file).name
        named = {(h.quantity, h.time_span) for h in self.headings.values() if h.quantity}
        quantity, span = heading.quantity, heading.time_span
        if quantity is None and len(named) == 1:
            quantity, span = next(iter(named))
        quantity = agreed("the quantity", quantity, stated.quantity)
        quantities, spans, _ = self._quantities
        if quantity is None and stated.time_span is not None:
            quantity = "probability"
        if quantity is None and len(quantities) == 1 and not self._names_a_level:
            quantity = quantities[0]
            if quantity != "rate":
                what = quantity.replace("_", " ")
                self.notes.append(f"Each value in {name} was taken as a {what}, from its text.")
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
        if (
            span is None
            and stated.time_span is None
            and quantities == [quantity]
            and not self._names_a_level
        ):
            span = spans[0] if len(spans) == 1 else None
        return quantity, span

    def frequency(self) -> float:
        """Take the frequency from the sheet's name, the title or the file's name."""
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

    def statistic(self) -> Statistic:
        """An unlabelled curve is the mean, unless the title or the file's name says otherwise."""
        stated = self.stated.statistic
        if stated == "mean" or any(heading.statistic for heading in self.headings.values()):
            return "mean"
        found, others = self._statistics
        if found <= {"mean"} and not others:
            return "mean"
        only = next(iter(found)) if len(found) == 1 else None
        if stated is not None and isinstance(only, float):
            return only
        if isinstance(stated, float):
            return stated
        raise self.table.error(
            "the title, a note or the name speaks of fractiles or a spread, and no header says "
            'what the curves are; give statistic="mean", or their fractile, as in statistic=0.84'
        )

    @cached_property
    def _statistics(self) -> tuple[set[Statistic], bool]:
        """The statistics in the nearest text that names any, and whether it hints at others."""
        table = self.table
        for lines in ([table.sheet or ""], table.preamble, [self.remarks], [Path(table.file).stem]):
            found, rest = take_statistics(_NO_STATISTIC.sub(" ", _text(lines)))
            others = re.search("fractile|percentile|quantile", rest) is not None
            if found or others:
                # The title of a mean may well say how the ground motion's sigma was treated.
                return set(found) - ({SPREAD} if "mean" in found else set()), others
        return set(), False
