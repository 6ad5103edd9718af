"""How far one stage's results moved between two studies, found a chunk at a time."""

import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import dask
import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from xseis.core.dimensions import FloatArray, describe

# Rates far down a curve's tail can change many times over and matter to nobody.
SMALLEST_RATE = 1e-8


class Difference(NamedTuple):
    part: str
    item: str
    first: Any = None
    second: Any = None
    change: float = math.nan
    where: str = ""
    remark: str = ""


class _Moved(NamedTuple):
    """The largest change in an array, and the counts of what changed."""

    change: float
    place: tuple[int, ...]
    first: Any
    second: Any
    changed: int
    lost: int
    gained: int


def common_labels(first: xr.Dataset, second: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Cut two groups down to the labels that both have, in the first one's order."""
    for name in first.dims:
        if name not in first.indexes or name not in second.indexes or name == "branch":
            continue
        ours, theirs = (_keys(group[name].values) for group in (first, second))
        if not ours.equals(theirs) and theirs.is_unique:
            places = theirs.get_indexer(ours)
            first, second = (
                first.isel({name: places >= 0}),
                second.isel({name: places[places >= 0]}),
            )
    return first, second


def group_differences(
    stage: str, first: xr.Dataset, second: xr.Dataset, tolerance: float
) -> Iterator[Difference]:
    """Compare the labels, then every other coordinate and variable."""
    ours, theirs = common_labels(first, second)
    for name in first.dims:
        sizes = first.sizes[name], second.sizes.get(name, first.sizes[name])
        if ours.sizes[name] != theirs.sizes.get(name, ours.sizes[name]):
            remark = "the counts differ, so results along it are not compared"
        elif not ours.sizes[name]:
            remark = "no label is in both, so results along it are not compared"
        elif sizes != (ours.sizes[name],) * 2:
            remark = f"compared only at the {ours.sizes[name]:,} labels that both have"
        else:
            continue
        yield Difference("result", f"{stage}.{name}", *sizes, remark=remark)

    pending, absent = {}, []
    for name in dict.fromkeys([*first.coords, *second.coords, *first.variables, *second.variables]):
        if name in first.dims and name in second.dims:
            continue
        if name not in first.variables or name not in second.variables:
            absent.append((name, f"only in the {'first' if name in first.variables else 'second'}"))
        elif set(ours[name].dims) != set(theirs[name].dims):
            absent.append((name, "the dimensions differ, so it is not compared"))
        elif dict(ours[name].sizes) == dict(theirs[name].sizes) and ours[name].size:
            pending[name] = _compare(ours[name].variable, theirs[name].variable, tolerance)
    for name, moved in dask.compute(pending)[0].items():
        if moved.changed or moved.lost or moved.gained:
            yield _describe(f"{stage}.{name}", ours[name], moved)
    yield from (Difference("result", f"{stage}.{name}", remark=text) for name, text in absent)


def _keys(labels: np.ndarray) -> pd.Index:
    """Round labels, so that round-off does not tell them apart."""
    is_float = labels.dtype.kind == "f"
    return pd.Index([float(f"{value:.8g}") for value in labels] if is_float else labels)


def _compare(first: xr.Variable, second: xr.Variable, tolerance: float) -> Any:
    ours = (
        dask.array.asarray(first.data, chunks=-1 if first.dtype == object else "auto")
        if first.chunks is None
        else first.data
    )
    theirs = second.transpose(*first.dims).data
    theirs = (
        dask.array.from_array(theirs, ours.chunks)
        if second.chunks is None
        else theirs.rechunk(ours.chunks)
    )
    pairs = list(zip(ours.to_delayed().ravel(), theirs.to_delayed().ravel(), strict=True))
    starts = [np.cumsum([0, *chunks]) for chunks in ours.chunks]
    floor = SMALLEST_RATE if first.attrs.get("units") == "1/yr" else 0.0
    # Whether a variable takes both signs is known only at the end, so each block answers both ways.
    blocks = [
        dask.delayed(_block)(
            *pair, [int(s[k]) for s, k in zip(starts, place, strict=True)], floor, tolerance
        )
        for pair, place in zip(pairs, np.ndindex(ours.numblocks), strict=True)
    ]
    return dask.delayed(_merge)(blocks, tolerance)


class _Block(NamedTuple):
    relative: _Moved
    absolute: _Moved
    lowest: float
    highest: float


def _block(
    first: np.ndarray, second: np.ndarray, start: list[int], floor: float, tolerance: float
) -> _Block:
    first, second = np.asarray(first), np.asarray(second)

    def largest(change: FloatArray, changed: int, lost: int = 0, gained: int = 0) -> _Moved:
        index = np.unravel_index(abs(change).argmax(), change.shape)
        place = tuple(int(k) + offset for k, offset in zip(index, start, strict=True))
        values = (np.asarray(each[index]).item() for each in (first, second))
        return _Moved(
            float(change[index]), place, next(values), next(values), changed, lost, gained
        )

    if not {first.dtype.kind, second.dtype.kind} <= set("iuf"):
        unequal = np.asarray(
            first.astype(object) != second.astype(object)
            if first.dtype != second.dtype
            else first != second
        )
        moved = largest(unequal.astype(float), int(unequal.sum()))
        return _Block(moved, moved, 0.0, 0.0)
    ours, theirs = first.astype(float), second.astype(float)
    was, now = np.isnan(ours), np.isnan(theirs)
    gaps = int((now & ~was).sum()), int((was & ~now).sum())
    with np.errstate(all="ignore"):
        step = np.where(was | now | (ours == theirs), 0.0, theirs - ours)
        ratio = np.where((step == 0) | np.isinf(step), step, step / np.maximum(abs(ours), floor))
    finite = ours[np.isfinite(ours)]
    return _Block(
        largest(ratio, int((abs(ratio) > tolerance).sum()), *gaps),
        largest(step, int((step != 0).sum()), *gaps),
        finite.min(initial=0.0),
        finite.max(initial=0.0),
    )


def _merge(blocks: list[_Block], tolerance: float) -> _Moved:
    lowest, highest = min(each.lowest for each in blocks), max(each.highest for each in blocks)
    signed = lowest < 0 < highest
    parts = [each.absolute if signed else each.relative for each in blocks]
    changed, lost, gained = np.sum([(p.changed, p.lost, p.gained) for p in parts], axis=0).tolist()
    moved = max(parts, key=lambda each: abs(each.change))
    if signed:
        moved = moved._replace(change=moved.change / max(-lowest, highest))
        changed *= abs(moved.change) > tolerance
    return moved._replace(changed=changed, lost=lost, gained=gained)


def _describe(item: str, array: xr.DataArray, moved: _Moved) -> Difference:
    remarks = [
        f"{count:,} of {array.size:,} {text}"
        for count, text in (
            (moved.lost, "are now missing"),
            (moved.gained, "are no longer missing"),
        )
        if count
    ]
    if not moved.changed:
        return Difference("result", item, remark="; ".join(remarks))
    is_number = not isinstance(moved.first, bool | str) and not isinstance(moved.second, bool | str)
    if array.attrs.get("units") == "1/yr" and 0 <= moved.first < SMALLEST_RATE:
        remarks.insert(0, f"relative to {SMALLEST_RATE:g}")
    if not is_number:
        remarks.insert(0, f"{moved.changed:,} of {array.size:,} differ")
    where = ", ".join(
        _place(array, name, k) for name, k in zip(array.dims, moved.place, strict=True)
    )
    change = moved.change if is_number else math.nan
    return Difference("result", item, moved.first, moved.second, change, where, "; ".join(remarks))


def _place(array: xr.DataArray, dimension: Hashable, position: int) -> str:
    value = np.asarray(array[dimension].values[position]).item()
    return f"{value:.3g} g" if dimension == "amplitude" else describe(dimension, value)
