"""A study's results as flat, named tables, for the workbook, the CSV folder and the page."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core.dimensions import PGA
from xseis.core.notes import lines
from xseis.study.reading import caveats

# The headline results have a column per curve, ready to plot: their rows, then their columns.
_WIDE = {"mean_hazard": ("amplitude", "frequency"), "uhs": ("frequency", "aef")}
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class ResultTable:
    """Variables of one stage that share their dimensions. Nothing is read before `frame`.

    Attributes
    ----------
    name
        The stage and the first variable, such as ``rock.uhs``.
    across
        The dimension that has a column for each of its values, if any. Otherwise there is a row
        for each combination of labels, and a column for each coordinate and variable.
    """

    name: str
    data: xr.Dataset
    dimensions: tuple[Hashable, ...]
    across: Hashable | None = None

    @property
    def stage(self) -> str:
        return self.name.partition(".")[0]

    @property
    def variables(self) -> list[str]:
        return [str(name) for name in self.data.data_vars]

    @property
    def title(self) -> str:
        """The long names of its variables."""
        return "; ".join(str(self.data[name].attrs.get("long_name", name)) for name in self.data)

    @property
    def rows(self) -> int:
        return math.prod(self.data.sizes[name] for name in self.dimensions)

    @property
    def cells(self) -> int:
        values = len(self.data) if self.across is None else self.data.sizes[self.across]
        return self.rows * (len(self._labels()) + values)

    def frame(self) -> pd.DataFrame:
        """Read the table. Headers carry units, and an infinite frequency is ``PGA``."""
        data = self.data.compute()
        sizes = {name: data.sizes[name] for name in self.dimensions}
        arrays = {_header(name, data[name]): data[name] for name in self._labels()}
        for name, array in data.data_vars.items():
            if self.across is None:
                arrays[_header(name, array)] = array
                continue
            for position, value in enumerate(data[self.across].values):
                header = _header(f"{name} {_label(self.across, value)}", array)
                arrays[header] = array.isel({self.across: position})
        columns = {}
        for header, array in arrays.items():
            values = array.variable.set_dims(sizes).values.ravel()
            if array.name == "frequency":
                values = np.where(values == PGA, "PGA", values.astype(object))
            columns[header] = values
        return pd.DataFrame(columns)

    def _labels(self) -> list[Hashable]:
        """The dimensions, each followed by the coordinates that it completes."""
        labels: list[Hashable] = []
        for count, dimension in enumerate(self.dimensions, 1):
            labels.append(dimension)
            labels += [
                name
                for name, coordinate in self.data.coords.items()
                if name not in labels and set(coordinate.dims) <= set(self.dimensions[:count])
            ]
        return labels


def result_tables(results: xr.DataTree) -> list[ResultTable]:
    """Put every variable of every stage in a table, lazily. Check `cells` before reading one."""
    return [
        table
        for stage, node in results.children.items()
        for table in _stage_tables(stage, node.to_dataset())
    ]


def fit_tables(
    tables: Sequence[ResultTable], *, cells_each: int, cells_in_all: float = math.inf
) -> tuple[list[ResultTable], list[ResultTable]]:
    """Split tables into those that fit the limits and the rest, keeping their order.

    Statistics get room before single realizations do, and small tables before large ones.
    """
    fitting, total = set(), 0
    for table in sorted(tables, key=lambda table: ("realization" in table.dimensions, table.cells)):
        if table.cells <= min(cells_each, cells_in_all - total):
            total += table.cells
            fitting.add(table.name)
    return (
        [table for table in tables if table.name in fitting],
        [table for table in tables if table.name not in fitting],
    )


def notes_frame(results: xr.DataTree) -> pd.DataFrame:
    """List the warnings and stand-ins, then the methods with their citations."""
    methods = (line for node in results.subtree for line in lines(node.to_dataset(), "methods"))
    rows = [("warning or note", caveat) for caveat in caveats(results)]
    rows += [("method", method) for method in dict.fromkeys(methods)]
    return pd.DataFrame(rows, columns=["kind", "text"])


def provenance_frame(results: xr.DataTree) -> pd.DataFrame:
    """List the root's attributes (the version, the study and the hashes), a row for each line."""
    rows = [(key, line) for key, value in results.attrs.items() for line in str(value).splitlines()]
    return pd.DataFrame(rows, columns=["item", "value"])


def csv_text(frame: pd.DataFrame) -> str:
    """Write a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    safe = frame.rename(columns=_inert)
    for header in safe.select_dtypes(exclude=["number", "bool"]):
        safe[header] = safe[header].map(_inert)
    return safe.to_csv(index=False, lineterminator="\n")


def _inert(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA)
    return f"'{value}" if is_formula else value


def _stage_tables(stage: str, group: xr.Dataset) -> Iterator[ResultTable]:
    shapes: dict[Hashable, list[Hashable]] = {}
    for name, array in group.data_vars.items():
        is_wide = array.ndim == 2 and set(array.dims) == set(_WIDE.get(str(name), ()))
        shapes.setdefault(name if is_wide else frozenset(array.dims), []).append(name)
    for shape, names in shapes.items():
        names.sort(key=lambda name: "warning" in group[name].attrs)  # Flags go last.
        title = f"{stage}.{names[0]}"
        if isinstance(shape, frozenset):
            yield ResultTable(title, group[names], group[names[0]].dims)
        else:
            down, across = _WIDE[str(shape)]
            yield ResultTable(title, group[names], (down,), across)


def _header(name: Hashable, array: xr.DataArray) -> str:
    units = array.attrs.get("units", "1")
    if units == "1" and array.dtype.kind == "f" and {"damping", "strain"} & {*str(name).split("_")}:
        units = "ratio"  # Engineers expect these in percent.
    return str(name) if units == "1" else f"{name} ({units})"


def _label(dimension: Hashable, value: float) -> str:
    """Write a column's label with all its digits, so that it reads back the same."""
    if dimension == "aef":
        return np.format_float_scientific(value, trim="-", exp_digits=1)
    return "PGA" if value == PGA else f"{np.format_float_positional(value, trim='-')} Hz"
