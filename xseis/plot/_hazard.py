"""Hazard curves: the mean with its fractiles, by source and by branch."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from xseis.core.errors import InputError, suggest
from xseis.plot.labels import conditions, shorten, value_text
from xseis.plot.selection import (
    MOST_IN_CROWD,
    Result,
    at,
    crowd,
    leading_sources,
    only,
    rate_limits,
    series,
    some_branches,
    variable,
    variables,
)
from xseis.plot.style import (
    CROWD,
    MAIN,
    Style,
    draw,
    finish,
    fractile_style,
    log_axis,
    new_axes,
    positive,
    styles,
)
from xseis.tree.branches import node_names
from xseis.tree.statistics import mean

_MOST_CLASSES = 12


def hazard_curves(
    hazard: Result, frequency: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the mean hazard at every frequency, or at one with its fractiles.

    Parameters
    ----------
    hazard : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``rock`` or ``soil`` stage of a study; or any curves over ``amplitude``, which get a
        line for each combination of their other labels, after averaging their branches.
    frequency : float, optional
        In Hz, or `xseis.PGA`.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Log-log, down to 1e-8 a year. The curves are drawn whole, so ``set_ylim`` shows more.
    """
    group = variables(hazard, "hazard")
    group = group if frequency is None else at(group, frequency=frequency)
    lines = list(series(_mean(group), "amplitude"))
    has_fractiles = len(lines) == 1 and "fractile_hazard" in group
    ax = _hazard_axes(ax)
    if has_fractiles:
        _draw(ax, lines[0][1], "Mean", MAIN)
        for name, line in series(
            only(group["fractile_hazard"], "fractile", "amplitude"), "amplitude"
        ):
            _draw(ax, line, name, fractile_style(float(line["fractile"])))
        return _finish(ax, lines[0][1])
    for (name, line), style in zip(lines, styles(ax, len(lines), ordered=True), strict=True):
        _draw(ax, line, name, style)
    return _finish(ax, group)


def hazard_by_source(
    rock: Result, frequency: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot each source's mean hazard and their total at one frequency.

    Parameters
    ----------
    rock : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``rock`` stage, or its ``source_hazard``. Of more than 12 sources, the least are summed.
    frequency : float, optional
        In Hz, or `xseis.PGA`; needed if there are several.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    sources = at(variable(rock, "source_hazard"), frequency=frequency)
    sources = mean(sources) if "branch" in sources.dims else sources
    sources = leading_sources(only(sources, "source", "amplitude").compute())
    ax = _hazard_axes(ax)
    for line, style in zip(sources, styles(ax, len(sources)), strict=True):
        _draw(ax, line, shorten(str(line["source"].item())), style)
    _draw(ax, sources.sum("source", skipna=False), "Total", MAIN | {"zorder": 1.9})
    return _finish(ax, sources)


def hazard_by_branch(
    hazard: Result,
    frequency: float | None = None,
    *,
    node: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the branches' hazard curves and their mean at one frequency.

    Parameters
    ----------
    hazard : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``rock`` or ``soil`` stage, or curves with a ``branch`` dimension. At most 200 branches
        are drawn, and the legend counts them; the mean is that of all.
    frequency : float, optional
        In Hz, or `xseis.PGA`; needed if there are several.
    node : str, optional
        Colour the branches by their value at this node, or by its quartiles if it is continuous.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    group = at(variables(hazard, "hazard"), frequency=frequency)
    curves = only(variable(group, "hazard"), "amplitude", "branch")
    if node is not None and node not in node_names(curves):
        raise InputError(f"there is no node {node!r}; {suggest(node, node_names(curves))}")
    ax = _hazard_axes(ax)
    key = ""
    if node is None:
        columns, name = crowd(curves, "amplitude")
        draw(ax, curves["amplitude"], positive(columns), name, CROWD)
    else:
        shown = some_branches(curves, MOST_IN_CROWD).compute()
        key = f"{node} ({shown.sizes['branch']} of {curves.sizes['branch']:,} branches)"
        shown = shown if shown[node].dtype == object else shown.sortby(node)
        values = _classes(node, shown[node].values)
        distinct = list(dict.fromkeys(values))
        for value, style in zip(distinct, styles(ax, len(distinct), ordered=True), strict=True):
            columns = positive(shown.values[:, values == value])
            name = shorten(value) if value not in ("", "nan") else "not reached"
            draw(ax, curves["amplitude"], columns, name, style | {"linewidth": 0.8})
    _draw(ax, only(_mean(group), "amplitude"), "Mean", MAIN)
    return _finish(ax, curves, key)


def _classes(node: str, values: np.ndarray) -> np.ndarray:
    """Name each branch's value at a node; or, if the node is continuous, its quartile's range."""
    if values.dtype.kind != "f" or np.unique(values).size <= _MOST_CLASSES:
        return np.array([value_text(node, value) for value in values])
    ranges = pd.qcut(values, 4, duplicates="drop")
    return np.array(["" if pd.isna(r) else f"{r.left:.4g} to {r.right:.4g}" for r in ranges])


def _mean(group: xr.Dataset) -> xr.DataArray:
    curves = variable(group, "mean_hazard", "hazard")
    return mean(curves) if "branch" in curves.dims else curves


def _hazard_axes(ax: Axes | None) -> Axes:
    ax = new_axes(ax)
    log_axis(ax, "x")
    log_axis(ax, "y", powers=True)
    return ax


def _draw(ax: Axes, curve: xr.DataArray, name: str, style: Style) -> None:
    draw(ax, curve["amplitude"].values, positive(curve.values), name, style)


def _finish(ax: Axes, selection: xr.DataArray | xr.Dataset, key: str = "") -> Axes:
    x, y = np.concatenate([line.get_xydata() for line in ax.lines]).T
    bottom, top = rate_limits(y)
    seen = x[y >= bottom]
    if seen.size > 1 and seen.min() < seen.max():
        ax.set_xlim(seen.min(), min(x.max(), 1.5 * seen.max()))
    ax.set_ylim(bottom, top)
    labels = "Spectral acceleration (g)", "Annual exceedance frequency"
    return finish(ax, *labels, title=conditions(selection), key=key)
