"""A profile's layers from its thicknesses or its depths, with its rows in either order."""

import math

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.io.columns import INFINITE
from xseis.io.table import Column, Table

HALF_SPACE = dict.fromkeys(["halfspace", "hs", "bedrock", "rock", "base"], math.inf)
_TOPS = ("depth to top", "top depth", "top", "from", "depth from", "top of layer", "z top")
_BOTTOMS = (
    *("depth to bottom", "bottom depth", "bottom", "to", "depth to", "bottom of layer"),
    *("depth base", "depth to base", "base depth", "base", "z bottom"),
)
DEPTH_COLUMNS = (
    Column("depth_top", "length", (*_TOPS, "depth to top of layer"), False, blanks=False),
    Column("depth_bottom", "length", _BOTTOMS, required=False, words=INFINITE | HALF_SPACE),
    Column("depth", "length", ("z",), required=False, words=INFINITE | HALF_SPACE),
)


def layer_thickness(table: Table) -> tuple[list[int], FloatArray, list[str]]:
    """Return the rows from the surface down, the thickness of each in m, and any caveats."""
    notes = []
    top, bottom, given = (table.get(name) for name in ("depth_top", "depth_bottom", "thickness"))
    if top is None and bottom is None and "depth" in table:
        if given is not None:
            return _by_thickness(table, given, table["depth"])
        top, bottom = _top_or_bottom(table)
        side = "bottom" if top is None else "top"
        notes.append(f"{table.header('depth')!r} was read as the depth of each layer's {side}.")
    depth = bottom if top is None else top
    if depth is None:
        if given is None:
            raise table.error(
                "there is no column of thicknesses or depths; head one 'Thickness (m)' or "
                "'Depth to top (m)', or name it with columns={thickness = \"its header\"}"
            )
        return _by_thickness(table, given, None)

    order = np.argsort(depth, kind="stable").tolist()
    if top is not None and top[order[0]] != 0:
        raise table.error("the first layer must start at depth 0; measure from its top", order[0])
    if top is not None:
        thickness = np.diff(top[order], append=np.nan)
    else:
        thickness = np.diff(depth[order], prepend=0.0)
    for layer in np.flatnonzero(thickness <= 0)[:1]:
        raise table.error(
            "the depths give this layer no thickness; write one row for each layer", order[layer]
        )
    others = [] if given is None else [given[order]]
    if top is not None and bottom is not None:
        others.append((bottom - top)[order])
    for other in others:
        # Depths are printed rounded, so their differences are a little out.
        slack = np.maximum(0.02 * thickness, 0.16)
        for layer in np.flatnonzero((abs(other - thickness) > slack) | (other < 0))[:1]:
            raise table.error(
                f"this layer is {other[layer]:g} m thick by one column and {thickness[layer]:g} m "
                "by the depths; correct one, leaving no gap or overlap",
                order[layer],
            )
    for other in others[::-1]:
        thickness = np.where(np.isnan(other), thickness, other)
    return order, np.round(thickness, 10), notes


def _top_or_bottom(table: Table) -> tuple[FloatArray | None, FloatArray | None]:
    depth = table["depth"]
    is_open = ~np.isfinite(depth)
    if not is_open.any() and depth.min() == 0:
        return depth, None
    if is_open.sum() == 1 and (is_open[0] or is_open[-1]) and not (depth == 0).any():
        return None, depth
    header = table.header("depth")
    raise table.error(
        f"{header!r} could be each layer's top, middle or bottom; start it at 0 for tops, leave "
        f'the half-space blank for bottoms, or give columns={{depth_bottom = "{header}"}}'
    )


def _by_thickness(
    table: Table, thickness: FloatArray, depth: FloatArray | None
) -> tuple[list[int], FloatArray, list[str]]:
    order = list(range(len(table)))
    is_open = ~np.isfinite(thickness) | (thickness == 0)
    stiffest_first = table["vs"][0] == table["vs"].max()
    upwards = len(table) > 1 and is_open[0] and not is_open[1:].any() and stiffest_first
    if depth is not None and np.isfinite(depth).sum() > 1:
        upwards = bool((np.diff(depth[np.isfinite(depth)]) < 0).all())
    if upwards:
        return order[::-1], thickness[::-1], ["The profile's rows were read from the bottom up."]
    return order, thickness, []
