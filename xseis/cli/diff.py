"""``xseis diff``."""

import json
import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from rich.table import Table

_HEADINGS = {
    "study": "Study file",
    "file": "Input files (SHA-256)",
    "software": "Software",
    "result": "Largest change in each result",
}
_MOST_ROWS = 180


def diff(first: str, second: str, /, *, tolerance: float = 1e-9) -> None:
    """Print which inputs differ between two runs, and how far the results moved.

    Parameters
    ----------
    first
        The Zarr store to compare with, called A: a path or an fsspec URL.
    second
        The other store, called B.
    tolerance
        Leave out relative changes up to this, such as 0.01 for 1%.
    """
    from xseis.cli.display import console
    from xseis.report.diff import diff_studies
    from xseis.study.reading import open_study

    studies = open_study(first), open_study(second)
    rows = diff_studies(*studies, tolerance=tolerance)
    parts = {part: rows[rows["part"] == part] for part in (*_HEADINGS, "warning")}
    out = console()
    out.print(f"A: {first}\nB: {second}")

    def section(heading: str, table: "Table") -> None:
        out.print(f"\n{heading}", style="bold")
        out.print(table, soft_wrap=False)

    if parts["study"].empty and parts["file"].empty:
        out.print("\nThe study files and the input files are the same.")
    for part in ("study", "file", "software"):
        if not parts[part].empty:
            out.print(f"\n{_HEADINGS[part]}", style="bold")
            out.print(*map(_input, parts[part].itertuples()), sep="\n")
    if parts["result"].empty:
        limit = "round-off" if 0 < tolerance <= 1e-9 else f"{100 * tolerance:g}%"
        out.print(f"\nNo result moved by more than {limit}.")
    else:
        if headline := _headline(*studies, set(parts["result"]["item"])):
            section(*headline)
        section(_HEADINGS["result"], _results(parts["result"]))
    if not parts["warning"].empty:
        out.print("\nWarnings and notes", style="bold")
        for before, after in zip(
            parts["warning"]["first"], parts["warning"]["second"], strict=True
        ):
            out.print(f"- Only in A: {before}" if before else f"- Only in B: {after}")


def _input(row: Any) -> str:
    is_hash = row.part == "file" or row.item == "software_hash"
    before, after = (
        "(absent)" if value is None else value[:12] if is_hash else _setting(value)
        for value in (row.first, row.second)
    )
    if len(before + after) > 50 or "\n" in before + after:
        return f"  {row.item}:\n    A: {before}\n    B: {after}"
    return f"  {row.item}: {row.remark or f'{before} -> {after}'}"


def _results(rows: "pd.DataFrame") -> "Table":
    table = _table("Result", "Change", "A", "B", "Where", right=(1, 2, 3))
    row: Any
    for row in rows.itertuples():
        where = "; ".join(filter(None, (row.where, row.remark)))
        table.add_row(row.item, _percent(row.change), _value(row.first), _value(row.second), where)
    return table


def _headline(
    first: "xr.DataTree", second: "xr.DataTree", moved: set[str]
) -> "tuple[str, Table] | None":
    """Put the two final spectra side by side, if they moved."""
    import numpy as np

    from xseis.core.dimensions import describe
    from xseis.report.diff_results import common_labels

    stage = next((n for n in ("design", "soil", "rock") if n in first and n in second), None)
    name = "gmrs" if stage == "design" else "uhs"
    if stage is None or f"{stage}.{name}" not in moved:
        return None
    groups = common_labels(*(each[stage].to_dataset()[[name]] for each in (first, second)))
    ours, theirs = (group[name] for group in groups)
    if dict(ours.sizes) != dict(theirs.sizes) or not 0 < ours.size <= _MOST_ROWS:
        return None
    ours = ours.transpose(..., "frequency").compute()
    theirs = theirs.transpose(*ours.dims).compute()
    table = _table("At", "A (g)", "B (g)", "Change", right=(1, 2, 3))
    for index in np.ndindex(ours.shape):
        point, before, after = ours[index], float(ours[index]), float(theirs[index])
        where = ", ".join(describe(each, point[each].values.item()) for each in ours.dims)
        table.add_row(where, _value(before), _value(after), _percent(after / before - 1))
    return f"{stage}: {ours.attrs.get('long_name', name)}", table


def _table(*headers: str, right: tuple[int, ...] = ()) -> "Table":
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
    for place, header in enumerate(headers):
        justify: Any = "right" if place in right else "left"
        table.add_column(header, justify=justify, overflow="fold", no_wrap=place in right)
    return table


def _setting(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _value(value: Any) -> str:
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else f"{value:.4g}"
    return "" if value is None else str(value)[:20]


def _percent(change: float) -> str:
    if not math.isfinite(change):
        return "" if math.isnan(change) else "infinite"
    return f"{100 * change:+,.0f}%" if abs(change) >= 1 else f"{100 * change:+.3g}%"
