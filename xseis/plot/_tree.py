"""A logic tree, and how much each of its nodes matters."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.plot.labels import conditions, plain, shorten, value_text
from xseis.plot.selection import Result, at, only, variable, variables
from xseis.plot.style import COLOURS, MAIN, Style, finish, fit_tree, new_axes
from xseis.tree.branches import branch_weights, node_names

_MOST_BARS = 15
_MOST_NODES = 24
_MOST_OPTIONS = 9
_CONTINUOUS = 50  # More numbers than this at a node are draws from a distribution.
_LETTERS_A_ROW, _LONGEST_NAME = 112, 46


def tornado(
    rock: Result,
    frequency: float | None = None,
    aef: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot how far each node moves the UHS, widest first, with its share of the variance.

    A bar spans the means of the branches that take each of the node's values.

    Parameters
    ----------
    rock : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``rock`` stage; or tornado values over ``node`` and ``bound``, such as its
        ``tornado_hazard`` or those of `xseis.sensitivity`. The 15 widest are drawn.
    frequency, aef : float, optional
        In Hz (or `xseis.PGA`) and per year; each is needed if there are several.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    group = at(variables(rock, "tornado"), frequency=frequency, aef=aef)
    values = only(variable(group, "tornado_uhs", "tornado"), "bound", "node")
    low, high = values.values
    order = np.argsort(-np.nan_to_num(high - low, nan=np.inf), kind="stable")[:_MOST_BARS]
    names = [shorten(str(name), 28) for name in values["node"].values]
    if "variance_share" in group:
        shares = only(group["variance_share"], "node").values
        names = [
            f"{n} ({s:.0%})" if np.isfinite(s) else n for n, s in zip(names, shares, strict=True)
        ]
    ax = new_axes(ax)
    rows = np.arange(order.size)
    ax.barh(rows, (high - low)[order], 0.6, low[order], color=COLOURS[5], ec=COLOURS[0], lw=0.8)
    for row in rows[np.isnan(high - low)[order]]:
        ax.text(0.02, row, "beyond the curve", va="center", transform=ax.get_yaxis_transform())
    if "tornado_uhs" in group and "uhs" in group:
        ax.axvline(group["uhs"].values.item(), **MAIN | {"linewidth": 1.4}, label="Mean")
    ax.use_sticky_edges = False
    ax.set_yticks(rows, [plain(names[place]) for place in order], fontsize="small")
    ax.set_ylim(max(order.size, 3) - 0.3, -0.7)
    ax.ticklabel_format(axis="x", scilimits=(-3, 4), useOffset=False)
    units = values.attrs.get("units", "1")
    x = {"g": "Spectral acceleration (g)", "1/yr": "Annual exceedance frequency"}.get(units, "Mean")
    y = "Node (share of variance)" if "variance_share" in group else "Node"
    y += f", {order.size} of {len(names)}" if order.size < len(names) else ""
    finish(ax, x, y, title=conditions(values))
    ax.grid(visible=False, axis="y")
    return ax


def logic_tree(tree: Result, *, ax: Axes | None = None) -> Axes:
    """Draw each node of a logic tree once, with its values and their weights.

    A weight is the sum over the branches that take the value, among those that reach the node; so
    in a sampled tree it is the sample's. Weights that vary with frequency are averaged.

    Parameters
    ----------
    tree : xarray.DataTree, xarray.Dataset or xarray.DataArray
        Anything with a ``branch`` dimension. The first 24 nodes are drawn.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure of the size that the tree needs.

    Returns
    -------
    matplotlib.axes.Axes
    """
    group = variables(tree, "tree")
    weight = branch_weights(group).values
    names = node_names(group)
    if not names:
        raise InputError("there is no node to draw: a node is a coordinate along 'branch'")
    weight = weight.reshape(len(weight), -1).mean(axis=1)
    nodes = [_Node.of(name, group[name].values, weight) for name in names[:_MOST_NODES]]
    rows: list[list[_Node]] = [[]]
    for node in nodes:
        if sum(each.width for each in rows[-1]) + node.width > _LETTERS_A_ROW:
            rows.append([])
        rows[-1].append(node)
    is_new = ax is None
    ax = new_axes(ax)
    top = 0.0
    for row in rows:
        height, x = max(len(node.options) for node in row), 0
        for node in row:
            node.draw(ax, x, top, height, is_last=node is nodes[-1])
            x += node.width
        top += height + 2
    count = f"{len(weight):,} branch{'es' * (len(weight) > 1)}"
    count += f"; {len(nodes)} of {len(names)} nodes are drawn" if len(nodes) < len(names) else ""
    ax.text(0, top - 0.2, count, fontsize="small", color=COLOURS[-1])
    ax.set(xlim=(-1, _LETTERS_A_ROW + 1), ylim=(top, -0.7))
    ax.set_axis_off()
    if is_new:
        fit_tree(ax)
    return ax


@dataclass(frozen=True)
class _Node:
    name: str
    options: list[tuple[str, float]]
    reached: float

    @classmethod
    def of(cls, name: Hashable, values: np.ndarray, weight: FloatArray) -> "_Node":
        numeric = values.dtype.kind in "biuf"
        codes, distinct = pd.factorize(values, sort=numeric)
        totals = np.bincount(codes[codes >= 0], weight[codes >= 0], len(distinct))
        present = np.array([value != "" for value in distinct.tolist()], dtype=bool)
        distinct, totals = distinct[present], totals[present]
        reached = float(totals.sum())
        shares = totals / (reached or 1.0)
        if numeric and len(distinct) > _CONTINUOUS:
            low, high = (float(f"{value:.3g}") for value in distinct[[0, -1]])
            return cls(str(name), [(f"drawn: {low:,g} to {high:,g}", 1.0)], reached)
        shown = len(distinct) if len(distinct) <= _MOST_OPTIONS else _MOST_OPTIONS - 1
        options = [(value_text(name, distinct[k]), shares[k]) for k in range(shown)]
        if shown < len(distinct):
            options.append((f"{len(distinct) - shown:,} more", shares[shown:].sum()))
        return cls(str(name), options, reached)

    @property
    def width(self) -> int:
        """In letters, with room for the weights and the forks."""
        longest = max([len(self.name) - 2, 10, *(len(text) for text, _ in self.options)])
        return min(longest, _LONGEST_NAME) + 10

    def draw(self, ax: Axes, x: float, top: float, height: int, *, is_last: bool) -> None:
        line: Style = {"color": COLOURS[0], "linewidth": 1.0}
        middle, left, right = top + 1 + height / 2, x + 2, x + self.width - 2
        name = plain(shorten(self.name, _LONGEST_NAME))
        ax.text(left, top, name, weight="bold", fontsize="small")
        if self.reached < 1 - 1e-6:
            share = f"on {100 * self.reached:.3g}% by weight"
            ax.text(left, top + 0.55, share, fontsize="x-small", color=COLOURS[-1])
        rows = middle + np.arange(len(self.options)) - (len(self.options) - 1) / 2
        for y, (text, weight) in zip(rows, self.options, strict=True):
            onward = [] if is_last else [(x + self.width, middle)]
            ax.plot(*zip((x, middle), (left, y), (right, y), *onward, strict=True), **line)
            ax.text(left + 0.3, y - 0.18, plain(shorten(text, _LONGEST_NAME)), fontsize="small")
            share = f"{weight:.3g}" if weight < 0.01 else f"{round(weight, 3):g}"
            ax.text(right - 0.3, y - 0.18, share, ha="right", fontsize="small", color=COLOURS[1])
        ax.plot(x, middle, "o", markersize=4, **line)
