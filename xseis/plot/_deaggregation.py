"""Deaggregation as bars over magnitude and distance, stacked by epsilon."""

import math

import numpy as np
import xarray as xr
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.plot.labels import conditions, plain
from xseis.plot.selection import Result, at, only, variable, variables
from xseis.plot.style import new_axes

_SMALLEST_PERCENT = 0.01
_HALF_WIDTH = 0.33
_SHADES = (1.0, 0.72, 0.88)  # The front, the side and the top.
_MOST_TICKS = {"distance": 8, "magnitude": 5}


def deaggregation(
    deaggregation: Result,
    frequency: float | None = None,
    aef: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot each magnitude-distance bin's share of the hazard as a bar, stacked by epsilon.

    Parameters
    ----------
    deaggregation : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``deaggregation`` stage, or contributions such as one fractile's, in any normalisation.
    frequency, aef : float, optional
        In Hz (or `xseis.PGA`) and per year; each is needed if there are several.
    ax : mpl_toolkits.mplot3d.Axes3D, optional
        By default, those of a new figure.

    Returns
    -------
    mpl_toolkits.mplot3d.Axes3D
        The view is fixed. Bins are equally spaced whatever their widths, and one with less than
        0.01% has no bar.
    """
    if ax is not None and not isinstance(ax, Axes3D):
        raise InputError('ax must be three-dimensional; make it with projection="3d"')
    group = at(variables(deaggregation, "contribution"), frequency=frequency, aef=aef)
    rates = variable(group, "contribution")
    stacked = "epsilon" in rates.dims
    rates = rates if stacked else rates.expand_dims(epsilon=[0.0])
    rates = only(rates, "distance", "magnitude", "epsilon").compute()
    shares = (100 * rates / rates.sum().where(rates.sum() > 0)).fillna(0.0)
    with rc_context({"grid.color": "#d8dde2", "grid.linewidth": 0.5}):
        space: Axes3D = new_axes(ax, projection="3d")
    space.set_title(plain(_title(group)), loc="left", fontsize="medium")
    visible = shares.sum("epsilon").values >= _SMALLEST_PERCENT
    if not visible.any():
        space.set_axis_off()
        space.text2D(0.5, 0.5, "No values to draw", ha="center", transform=space.transAxes)
        return space
    rows, columns = np.nonzero(visible)
    colours = colormaps["RdYlBu"](np.linspace(0.02, 0.98, shares.sizes["epsilon"]))[:, :3]
    colours = colours if stacked else np.array([[0.35, 0.6, 0.82]])
    # Matplotlib orders faces by their mean depth, which puts a tall bar before a nearer short one.
    space.computed_zorder = False
    for order, (x, y) in enumerate(
        sorted(zip(rows, columns, strict=True), key=lambda at: (-at[1], at[0]))
    ):
        space.add_collection3d(_bar(int(x), int(y), shares.values[x, y], colours, 10 + order))
    _frame(space, shares, rows, columns)
    if stacked:
        used = np.flatnonzero(shares.values[visible].sum(axis=0) >= _SMALLEST_PERCENT)[::-1]
        space.legend(
            [Patch(facecolor=colours[k], edgecolor="#333333", linewidth=0.3) for k in used],
            [_epsilon_bin(shares, k) for k in used],
            title="ε",
            loc="center left",
            bbox_to_anchor=(1.08, 0.55),
            fontsize="small",
            frameon=False,
            handlelength=1.0,
            labelspacing=0.25,
        )
    return space


def _bar(x: int, y: int, heights: FloatArray, colours: FloatArray, order: int) -> Poly3DCollection:
    """Make the faces of one stack that the fixed view shows."""
    west, east, south, north = (at + side for at in (x, y) for side in (-_HALF_WIDTH, _HALF_WIDTH))
    faces, fills = [], []
    parts = np.flatnonzero(heights > 0)
    for part, top in zip(parts, heights.cumsum()[parts], strict=True):
        base = top - heights[part]
        for (x0, y0), (x1, y1) in ((west, south), (east, south)), ((east, south), (east, north)):
            faces.append([(x0, y0, base), (x1, y1, base), (x1, y1, top), (x0, y0, top)])
        fills += [colours[part] * shade for shade in _SHADES[:2]]
    corners = (west, south), (east, south), (east, north), (west, north)
    faces.append([(*corner, heights.sum()) for corner in corners])
    fills.append(colours[parts[-1]] * _SHADES[2])
    return Poly3DCollection(faces, facecolors=fills, edgecolors="#333333", lw=0.2, zorder=order)


def _frame(space: Axes3D, shares: xr.DataArray, rows: np.ndarray, columns: np.ndarray) -> None:
    for axis, name, used in ((space.xaxis, "distance", rows), (space.yaxis, "magnitude", columns)):
        first, last = max(used.min() - 1, 0), min(used.max() + 1, shares.sizes[name] - 1)
        places = np.arange(first, last + 1)
        ticks, values = places.astype(float), shares[name].values[places]
        if f"{name}_lower" in shares.coords:  # Edges are round numbers, and centres seldom are.
            ticks, values = ticks - 0.5, shares[f"{name}_lower"].values[places]
        ticks, values = ticks[np.isfinite(values)], values[np.isfinite(values)]
        step = math.ceil(ticks.size / _MOST_TICKS[name]) or 1
        step += step % 2 * (step > 1)  # Even steps keep to round magnitudes.
        axis.set_ticks(ticks[::step], [f"{value:.4g}" for value in values[::step]])
        space.set(**{"xlim" if name == "distance" else "ylim": (first - 0.5, last + 0.5)})
    space.set(xlabel="Distance (km)", ylabel="Magnitude", zlabel="Contribution (%)")
    space.set_zlim(0, float(shares.sum("epsilon").max()))
    space.zaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    space.zaxis.set_ticks_position("lower")
    space.zaxis.set_label_position("lower")
    for axis in (space.xaxis, space.yaxis, space.zaxis):
        axis.set_pane_color("#f7f8fa")
        axis.labelpad = -1
    space.tick_params(pad=-1, labelsize="small")
    space.set_proj_type("ortho")
    space.view_init(elev=26, azim=-58)
    space.set_box_aspect((1.25, 1, 0.75))
    space.disable_mouse_rotation()


def _title(group: xr.Dataset) -> str:
    title = conditions(group)
    if {"mean_magnitude", "mean_distance"} <= set(group) and group["mean_magnitude"].size == 1:
        magnitude, distance = (group[f"mean_{n}"].values.item() for n in ("magnitude", "distance"))
        if math.isfinite(magnitude):
            title += f"{'; mean' if title else 'Mean'} M {magnitude:.2f} at {distance:.3g} km"
    return title


def _epsilon_bin(shares: xr.DataArray, place: int) -> str:
    if "epsilon_lower" not in shares.coords:
        return f"{shares['epsilon'].values[place]:g}"
    lower, upper = (shares[f"epsilon_{edge}"].values[place] for edge in ("lower", "upper"))
    text = (
        f"< {upper:g}"
        if lower == -math.inf
        else f"≥ {lower:g}"
        if upper == math.inf
        else f"{lower:g} to {upper:g}"
    )
    return text.replace("-", "−")
