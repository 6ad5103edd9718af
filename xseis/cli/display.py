"""What the commands print."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from rich import box
from rich.console import Console
from rich.filesize import decimal
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from xseis.core.notes import lines
from xseis.study.limits import PROCESS_BYTES
from xseis.study.plan import Plan
from xseis.study.reading import caveats

_MOST_ROWS, _MOST_COLUMNS = 60, 8


def console() -> Console:
    """Return a console that prints users' text as it is, brackets and all."""
    # A table is easier to read a little too wide than with its words folded.
    width = max(Console().width, 100)
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True, width=width)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yield ``progress(stage, done, total)``, which draws a bar per stage on a terminal."""
    terminal = Console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=terminal, disable=not terminal.is_terminal) as bars:
        tasks = {}

        def progress(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)

        yield progress


def describe_plan(plan: Plan) -> None:
    """Print the size of each stage, and the caveats that are known before computing."""
    out = console()
    table = _table("Stage", "Size", "Store")
    table.columns[1].justify = "left"
    for stage, found in plan.estimates.items():
        counts = ", ".join(f"{name} {count:,}" for name, count in found.counts.items())
        table.add_row(stage, counts, decimal(found.store_bytes))
    out.print(table, soft_wrap=False)
    thread = max(found.thread_bytes for found in plan.estimates.values())
    out.print(
        f"Estimated memory: {decimal(PROCESS_BYTES + CPU_COUNT * thread)} on {CPU_COUNT} threads. "
        f"Store: {decimal(sum(found.store_bytes for found in plan.estimates.values()))} "
        "before compression."
    )
    notes = [note for result in plan.results.values() for note in lines(result, "notes")]
    for note in dict.fromkeys([*plan.study.header.notes, *notes]):
        out.print(f"Note: {note}")
    out.print(f"{plan.study.path.name} is valid.")


def summarise(results: xr.DataTree) -> None:
    """Print each stage's headline variables, then every warning and note."""
    out = console()
    out.print(results.attrs.get("title") or results.attrs.get("study_file", ""), style="bold")
    for stage, node in results.children.items():
        group = node.to_dataset()
        shapes: dict[tuple[Hashable, ...], list[xr.DataArray]] = {}
        for name in group.attrs.get("summary", "").split():
            shapes.setdefault(group[name].dims, []).append(group[name])
        for arrays in shapes.values():
            for heading, table in _tables(arrays):
                out.print(f"\n{stage}: {heading}", style="bold")
                out.print(table, soft_wrap=False)
    found = caveats(results)
    if found:
        out.print("\nWarnings and notes", style="bold yellow")
        for caveat in found:
            out.print(f"- {caveat}")
        out.print()


def _tables(arrays: list[xr.DataArray]) -> Iterator[tuple[str, Table]]:
    """Tabulate variables of one shape: a column each, or a table each if there is an `aef`."""
    first = arrays[0]
    across = "aef" if first.ndim > 1 and 0 < first.sizes.get("aef", 0) <= _MOST_COLUMNS else None
    if across:
        for array in arrays:
            columns = {
                f"aef {aef:g}": array.isel(aef=place, drop=True)
                for place, aef in enumerate(array["aef"].values)
            }
            yield _with_units(array.attrs.get("long_name", array.name), array), _rows(columns)
        return
    for start in range(0, len(arrays), _MOST_COLUMNS):
        some = arrays[start : start + _MOST_COLUMNS]
        heading = first.attrs.get("long_name", "results") if len(arrays) == 1 else "results"
        yield heading, _rows({_with_units(array.name, array): array for array in some})


def _rows(columns: dict[str, xr.DataArray]) -> Table:
    first = next(iter(columns.values()))
    table = _table(*(_with_units(name, first[name]) for name in first.dims), *columns)
    # Read no more of a long variable than the rows that will be shown.
    leading = {first.dims[0]: slice(_MOST_ROWS)} if first.dims else {}
    values = [array.isel(leading).values for array in columns.values()]
    for count, index in enumerate(np.ndindex(first.shape)):
        if count == _MOST_ROWS:
            table.caption = f"and {first.size - count:,} more rows in the store"
            break
        labels = (first[name].values[place] for name, place in zip(first.dims, index, strict=True))
        table.add_row(
            *("PGA" if label == math.inf else _cell(label) for label in labels),
            *(_cell(column[index]) for column in values),
        )
    return table


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for place, header in enumerate(headers):
        table.add_column(header, justify="right" if place else "left", overflow="fold")
    return table


def _with_units(name: Hashable, array: xr.DataArray) -> str:
    units = array.attrs.get("units", "1")
    return str(name) if units == "1" else f"{name} ({units})"


def _cell(value: Any) -> str:
    if isinstance(value, np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return "NaN" if math.isnan(value) else f"{value:.4g}"
    return str(value)
