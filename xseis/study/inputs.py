"""How a study file names a table, and says what the table itself does not."""

from typing import Any, Literal

from pydantic import model_validator

from xseis.io.table import TableOptions
from xseis.study.section import Section


class TableInput(Section):
    """A table: its file's name, or an inline table of `file` and the options below."""

    file: str
    """A CSV, TSV, whitespace or xlsx file, relative to the study file."""
    sheet: str | int | None = None
    """A workbook's sheet, by name or by number from 1. Needed if several could be meant."""
    units: dict[str, str] | None = None
    """Units that the headers do not state, such as `{vs = "ft/s"}`."""
    columns: dict[str, str] | None = None
    """Headers that are not recognised, such as `{vs = "Best estimate"}`."""
    where: dict[str, str | float] | None = None
    """Keeps only the rows that have these values, such as `{case = "lower"}`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only if no number in the file shows it."""
    encoding: str | None = None
    """The text encoding, such as `"cp1250"`. Needed only if names come out garbled."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @property
    def options(self) -> TableOptions:
        """The keywords that every table reader takes."""
        return TableOptions(
            sheet=self.sheet,
            units=self.units,
            columns=self.columns,
            where=self.where,
            decimal=self.decimal,
            encoding=self.encoding,
        )
