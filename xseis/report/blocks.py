"""The parts that the page is made of: figures, tables and files to download."""

import base64
import gzip
import io
import itertools
import math
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import matplotlib.figure
import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.ticker import FixedLocator

from xseis.plot.labels import position_text, value_text, words
from xseis.plot.selection import thin
from xseis.plot.style import MINOR_GRID
from xseis.report.tables import ResultTable, csv_text

MISSING = "–"
MOST_CELLS_IN_FILE = 60_000
_MOST_COLUMNS = 12
_STYLE = {
    "font.size": 8.5,
    "font.family": ["DejaVu Sans"],
    "axes.edgecolor": "#444b52",
    "axes.linewidth": 0.7,
    "grid.color": "#d8dde2",
    "grid.linewidth": 0.5,
    "path.simplify_threshold": 0.3,
    "savefig.dpi": 200,
    "svg.hashsalt": "xseis",  # The same store gives the same page.
}
_ROW_HEADINGS = {
    "aef": "AEF",
    "hazard_frequency": "Frequency (Hz)",
    "amplitude": "Sa (g)",
    "level": "Input motion",
    "base_layer": "Layer",
}
_PLURALS = {"aef": "AEFs", "branch": "branches", "frequency": "frequencies", "base_layer": "layers"}
_UNITS = {"kN/m3": "kN/m³"}


@dataclass(frozen=True)
class Download:
    """A CSV file inside the page."""

    name: str
    content: str  # Compressed, in base 64.

    @classmethod
    def of(cls, table: ResultTable) -> "Download":
        text = csv_text(table.frame())
        content = gzip.compress(text.encode("utf-8" if text.isascii() else "utf-8-sig"), 6, mtime=0)
        return cls(f"{table.name}.csv", base64.b64encode(content).decode())


@dataclass(frozen=True)
class Figure:
    kind: ClassVar[str] = "figure"
    caption: str
    image: str  # SVG, in base 64.
    wide: bool


@dataclass(frozen=True)
class Table:
    """Text in rows. A heading is its text, and the columns and the rows that it spans."""

    kind: ClassVar[str] = "table"
    caption: str
    headings: list[list[tuple[str, int, int]]]
    rows: list[list[str]]
    labels: int  # How many leading columns name the row.
    remark: str = ""
    download: Download | None = None

    @property
    def wide(self) -> bool:
        widths = (max(map(len, column)) + 3 for column in zip(*self.rows, strict=True))
        return sum(max(width, 9) for width in widths) > 58


@dataclass(frozen=True)
class Explorer:
    """Curves that the page draws for the reader's choice of site, frequency and branches."""

    kind: ClassVar[str] = "explorer"
    wide: ClassVar[bool] = True
    caption: str
    data: dict[str, Any]


Block = Figure | Table | Explorer


@dataclass
class Section:
    name: str
    title: str
    introduction: str = ""
    blocks: list[Block] = field(default_factory=list)


def figure(
    caption: str,
    plot: Callable[..., Any],
    *arguments: Any,
    panels: int = 1,
    wide: bool = False,
    inches: float = 4.1,
    projection: str | None = None,
    adjust: Callable[[Any], None] = lambda ax: None,
    **options: Any,
) -> Figure:
    """Draw one of `xseis.plot`'s figures for the page, whatever the user's own settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        sheet = matplotlib.figure.Figure((8.0, 3.6) if wide else (inches, 3.1))
        # The saved image grows around the labels and the legend, so every frame is of one size.
        sheet.subplots_adjust(0.12, 0.08, 0.99, 0.98, hspace=0.12)
        ax = sheet.subplots(panels, sharex=panels > 1, subplot_kw={"projection": projection})
        adjust(plot(*arguments, ax=ax, **options))
        stream = io.BytesIO()
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _simplify_grids(sheet.axes)
        # Measured here, because "tight" would draw the figure twice.
        bounds = sheet.get_tightbbox(FigureCanvasAgg(sheet).get_renderer()).padded(0.06)
        sheet.savefig(stream, format="svg", bbox_inches=bounds, metadata=blank)
    return Figure(caption, base64.b64encode(stream.getvalue()).decode(), wide)


def _simplify_grids(panels: Sequence[Axes]) -> None:
    """Draw each minor grid as one object. A tick for each line takes most of a report's time."""
    labelled = []
    for ax in panels:
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        for axis, lines, transform in (
            (ax.xaxis, ax.vlines, ax.get_xaxis_transform()),
            (ax.yaxis, ax.hlines, ax.get_yaxis_transform()),
        ):
            if axis.get_scale() == "log":
                places, name = list(axis.get_minorticklocs()), axis.get_minor_formatter()
                lines(places, 0, 1, transform=transform, zorder=0, **MINOR_GRID)
                labelled.append((axis, [place for place in places if name(place)]))
    for axis, places in labelled:  # Only now, as panels may share an axis.
        axis.set_minor_locator(FixedLocator(places))


def number(value: Any, digits: int = 3, *, exponent: bool = False) -> str:
    """Write a value with exactly this many significant figures."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if not isinstance(value, float | np.floating):
        return str(value)
    if not math.isfinite(value) or value == 0:
        return (
            MISSING if math.isnan(value) else "0" if value == 0 else f"{value}".replace("inf", "∞")
        )
    scientific = f"{value:.{digits - 1}E}"
    rounded, magnitude = float(scientific), int(scientific.partition("E")[2])
    if exponent or not -4 <= magnitude < 6:
        return scientific
    return f"{rounded:,.{max(0, digits - 1 - magnitude)}f}"


def tabulate(
    name: str,
    caption: str,
    group: xr.Dataset,
    columns: Sequence[str] | Mapping[str, str],
    *,
    across: Hashable | None = None,
    down: Sequence[Hashable] = (),
    most_rows: int = 60,
    digits: int = 3,
) -> Table:
    """Tabulate those of `columns` that `group` has: variables, or variables and their headings.

    `across` gets a column for each label, and the other dimensions the rows, `down` innermost.
    Where rows or columns are left out, the table says so; its download has them all.
    """
    headings = {
        key: columns[key] if isinstance(columns, Mapping) else words(key)
        for key in columns
        if key in group
    }
    whole = group[list(headings)]
    across = across if across in whole.dims else None
    inner = [each for each in down if each in whole.dims]
    leading = sorted(
        (d for d in whole.dims if d not in (across, *inner)), key=lambda d: d != "site"
    )
    dimensions = leading + inner
    data = whole if across is None else thin(whole, across, _MOST_COLUMNS)
    while math.prod(data.sizes[each] for each in dimensions) > most_rows:
        # A spectrum is of more use whole for a few sites than in part for all.
        longest = max(dimensions, key=lambda d: (d == "site" and data.sizes[d] > 1, data.sizes[d]))
        others = math.prod(data.sizes[each] for each in dimensions if each != longest)
        count = max(most_rows // others, data.sizes[longest] // 2 if others > most_rows else 1)
        data = thin(data, longest, count)
    data = data.compute()

    sizes = {each: data.sizes[each] for each in dimensions}
    depth = 1 if across is None else 2
    top = [(_row_heading(data, each), 1, depth) for each in dimensions]
    under, cells = [], []
    for key, heading in headings.items():
        array = data[key]
        units = array.attrs.get("units", "1")
        is_ratio = units == "1" and array.dtype.kind == "f" and _in_percent(key)
        units = "%" if is_ratio else _UNITS.get(units, units)
        heading += "" if units == "1" else f" ({units})"
        parts = [array]
        if across is not None and across in array.dims:
            parts = [array.isel({across: place}) for place in range(data.sizes[across])]
            under += [(position_text(data, across, place), 1, 1) for place in range(len(parts))]
            heading += " at AEF" if across == "aef" else ""
        top.append((heading, len(parts), 1 if across in array.dims else depth))
        for part in parts:
            values = part.variable.set_dims(sizes).values.ravel()
            values = 100 * values if is_ratio else values
            if key.endswith("_share"):  # Parts of a whole add up only with equal decimals.
                cells.append([MISSING if math.isnan(each) else f"{each:.1f}" for each in values])
            else:
                cells.append([number(each, digits, exponent=units == "1/yr") for each in values])
    labels = itertools.product(*(_row_labels(data, each) for each in dimensions))
    rows = [[*label, *row] for label, row in zip(labels, zip(*cells, strict=True), strict=True)]

    remarks = [
        f"Shows {data.sizes[each]:,} of the {size:,} {_PLURALS.get(str(each), f'{each}s')}."
        for each, size in whole.sizes.items()
        if data.sizes[each] < size
    ]
    if any(MISSING in column for column in cells):
        remarks.append("A dash means that there is no value.")
    source = ResultTable(name, whole, (*dimensions, *([] if across is None else [across])))
    download = Download.of(source) if source.cells <= MOST_CELLS_IN_FILE else None
    return Table(caption, [top, under][:depth], rows, len(dimensions), " ".join(remarks), download)


def nearest(data: xr.Dataset | xr.DataArray, dimension: str, *wanted: float) -> list[float]:
    """Find the labels nearest to `wanted`, in logarithms, each once."""
    labels = data[dimension].values
    logarithms = np.log(np.minimum(labels, 1e3))  # PGA counts as a very high frequency.
    found = (labels[abs(logarithms - math.log(min(each, 1e3))).argmin()] for each in wanted)
    return list(dict.fromkeys(map(float, found)))


def _in_percent(name: str) -> bool:
    words = set(name.split("_"))
    return (
        bool(words & {"damping", "strain", "share", "error", "convergence"})
        and "ratio" not in words
    )


def _row_heading(data: xr.Dataset, dimension: Hashable) -> str:
    if dimension == "level" and "nominal_pga" in data.coords:
        return "Nominal PGA"
    units = data[dimension].attrs.get("units", "1")
    default = words(dimension) + ("" if units == "1" else f" ({units})")
    return _ROW_HEADINGS.get(str(dimension), default)


def _row_labels(data: xr.Dataset, dimension: Hashable) -> list[str]:
    if dimension in ("level", "branch"):
        return [position_text(data, dimension, place) for place in range(data.sizes[dimension])]
    texts = (value_text(dimension, value) for value in data[dimension].values)
    unit = {"frequency": " Hz", "hazard_frequency": " Hz", "amplitude": " g"}.get(
        str(dimension), ""
    )
    return [text.removesuffix(unit) for text in texts]
