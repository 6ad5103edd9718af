"""What differs between two studies: their inputs, their results and their warnings."""

import difflib
import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from xseis.core.errors import InputError
from xseis.report.diff_results import Difference, group_differences
from xseis.study.reading import caveats
from xseis.study.schema import parse_toml as parse_study

_SOFTWARE = ("xseis_version", "software_hash", "libraries")


def diff_studies(
    first: xr.DataTree, second: xr.DataTree, *, tolerance: float = 1e-9
) -> pd.DataFrame:
    """List the inputs in which two studies differ, and how far each result moved.

    Parameters
    ----------
    first, second : xarray.DataTree
        From `open_study`. They are read a chunk at a time.
    tolerance : float
        A relative change up to this is not listed. The default passes only round-off.

    Returns
    -------
    pandas.DataFrame
        A row for each difference, and so none for equal studies. ``part`` is ``study``, ``file``,
        ``software``, ``result`` or ``warning``, and ``item`` names the key, file or variable.
        ``first`` and ``second`` are its values, or None. For a result they are taken where
        ``change``, the relative change from first to second, is largest; ``where`` gives that
        place, and ``remark`` anything that could not be compared.

    Notes
    -----
    Results are compared at the labels that both have, without interpolation. A change is relative
    to the first value; for a variable that takes both signs, to its largest size; and for rates
    under 1e-8 a year, to that rate.
    """
    for results in (first, second):
        if not isinstance(results, xr.DataTree):
            raise InputError("compare two whole studies, each the result of xseis.open_study")
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is {tolerance:g}; give a ratio, such as 0.01 for 1%")
    hashes = (json.loads(each.attrs.get("input_hashes", "{}")) for each in (first, second))
    software = ({key: each.attrs.get(key) for key in _SOFTWARE} for each in (first, second))
    rows = [
        *_study_differences(first, second),
        *_unequal("file", *hashes),
        *_unequal("software", *software),
    ]
    for stage in dict.fromkeys([*first.children, *second.children]):
        if stage in first.children and stage in second.children:
            groups = first[stage].to_dataset(), second[stage].to_dataset()
            rows += group_differences(stage, *groups, tolerance)
        else:
            side = "first" if stage in first.children else "second"
            rows.append(Difference("result", stage, remark=f"this stage is only in the {side}"))
    before, after = caveats(first), caveats(second)
    rows += [Difference("warning", "gone", first=text) for text in before if text not in after]
    rows += [Difference("warning", "new", second=text) for text in after if text not in before]
    return pd.DataFrame(rows, columns=list(Difference._fields), dtype=object).astype(
        {"change": float}
    )


def _study_differences(first: xr.DataTree, second: xr.DataTree) -> Iterator[Difference]:
    before, after = (each.attrs.get("study", "").splitlines() for each in (first, second))
    if before == after:
        return
    try:
        settings = [dict(_flatten(parse_study("\n".join(text)), "")) for text in (before, after)]
    except InputError:  # An OpenQuake job, which is compared line by line.
        for kind, i, j, k, m in difflib.SequenceMatcher(None, before, after).get_opcodes():
            if kind != "equal":
                old, new = ("\n".join(lines) or None for lines in (before[i:j], after[k:m]))
                yield Difference("study", f"line {i + 1}", old, new)
        return
    # An empty table is worth a row only if the other study lacks that table.
    for ours, theirs in (settings, settings[::-1]):
        for key in [key for key, value in ours.items() if value == {}]:
            if any(other.startswith(f"{key}.") for other in theirs):
                del ours[key]
    yield from list(_unequal("study", *settings)) or [
        Difference("study", "text", remark="only comments, order or layout differ")
    ]


def _flatten(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Name each value by its path. Tables in a list go by their names, if each has its own."""
    if isinstance(value, dict) and value:
        for name, item in value.items():
            yield from _flatten(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        names = [str(item.get("name", "")) for item in value]
        named = all(names) and len(set(names)) == len(names)
        if named:  # Their order numbers the branches.
            yield f"{key} (order)", names
        for number, (name, item) in enumerate(zip(names, value, strict=True), 1):
            yield from _flatten(item, f"{key}[{name if named else number}]")
    else:
        yield key, value


def _unequal(part: str, first: dict[str, Any], second: dict[str, Any]) -> Iterator[Difference]:
    for key in first | second:
        if first.get(key) != second.get(key):
            yield Difference(part, key, first.get(key), second.get(key))
