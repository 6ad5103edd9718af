"""How well a fitted model follows its simulations, and a model its records."""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from xseis.core.errors import InputError, suggest
from xseis.plot.labels import conditions
from xseis.plot.selection import Result, at, only, variable, variables
from xseis.plot.style import COLOURS, CROWD, MAIN, FrequencyAxis, draw, finish, log_axis, new_axes

_AXES = {"distance": "Distance (km)", "magnitude": "Moment magnitude"}
_MOST_POINTS = 5000
_MOST_BINS = 15


def residuals(
    fit: Result,
    frequency: float | None = None,
    *,
    against: Literal["distance", "magnitude"] = "distance",
    ax: Axes | None = None,
) -> Axes:
    """Plot a regression's residuals at one frequency, with their mean and deviation by bin.

    Parameters
    ----------
    fit : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``simulation`` stage, a result of `xseis.fit_gmpe`, or its ``residual``. At most 5,000
        points are drawn, and the legend counts them; the statistics are those of all.
    frequency : float, optional
        In Hz, or `xseis.PGA`; needed if there are several.
    against : {"distance", "magnitude"}
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if against not in _AXES:
        raise InputError(f"residuals are not drawn against {against!r}; {suggest(against, _AXES)}")
    residual = at(variable(fit, "residual"), frequency=frequency).compute()
    if against not in residual.coords:
        raise InputError(f"the residuals need the coordinate {against!r}; assign it")
    x = residual[against].broadcast_like(residual).transpose(*residual.dims)
    points = pd.DataFrame({"x": x.values.ravel(), "y": residual.values.ravel()}).dropna()
    shown = points.sample(min(len(points), _MOST_POINTS), random_state=0)
    many = points["x"].nunique() > _MOST_BINS
    bins = points.groupby(
        pd.qcut(points["x"], 10, labels=False, duplicates="drop") if many else "x"
    )
    ax = new_axes(ax)
    count = (
        f"{len(points):,}" if len(shown) == len(points) else f"{len(shown):,} of {len(points):,}"
    )
    dots = CROWD | {"linestyle": "", "marker": "o", "markersize": 3.5, "mew": 0, "rasterized": True}
    draw(ax, shown["x"], shown["y"], f"{count} residuals", dots)
    ax.axhline(0, color=MAIN["color"], linewidth=0.8)
    statistics = bins["x"].median(), bins["y"].mean(), bins["y"].std()
    ax.errorbar(*statistics, fmt="s", ms=4, capsize=3, color=COLOURS[1], zorder=4, label="Mean ± σ")
    if against == "distance" and (points["x"] > 0).all():
        log_axis(ax, "x")
    reach = 1.25 * max(map(abs, ax.get_ylim()))
    ax.set_ylim(-reach, reach)
    return finish(ax, _AXES[against], "Residual (ln units)", title=conditions(residual))


def model_bias(bias: xr.Dataset | xr.DataTree, *, ax: Axes | None = None) -> Axes:
    """Plot a model's bias with its confidence limits, and its variability, against frequency.

    Parameters
    ----------
    bias : xarray.Dataset or xarray.DataTree
        A result of `xseis.model_bias`, or a ``simulation`` stage with recordings.
        Positive bias means that the model is too low.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    group = variables(bias, "bias")
    if "bias_sigma" in group:  # In a study, `sigma_model` is the fit's.
        group = group.assign(sigma_model=group["bias_sigma"])
    names = ("bias", "bias_lower", "bias_upper", "sigma_model", "sigma_corrected")
    values = {name: only(variable(group, name), "frequency").values for name in names}
    frequency = group["frequency"].values
    ax = new_axes(ax)
    axis = FrequencyAxis(ax, [frequency])
    axis.draw(frequency, values["bias"], "Bias", MAIN)
    finite = np.isfinite(frequency)
    level = f"{100 * group.attrs['confidence']:g}% " if "confidence" in group.attrs else ""
    limits = values["bias_lower"], values["bias_upper"]
    band = {"color": CROWD["color"], "alpha": 0.4}
    ax.fill_between(
        frequency[finite],
        *(each[finite] for each in limits),
        lw=0,
        label=f"{level}confidence limits",
        **band,
    )
    ax.vlines(axis.place(frequency[~finite]), *(each[~finite] for each in limits), lw=5, **band)
    for name, text, colour, dashes in [
        ("sigma_model", "σ with the bias", COLOURS[0], "-"),
        ("sigma_corrected", "σ about the bias", COLOURS[1], "--"),
    ]:
        style = {"color": colour, "linestyle": dashes, "linewidth": 1.3}
        axis.draw(frequency, values[name], text, style)
    ax.axhline(0, color=MAIN["color"], linewidth=0.8)
    return finish(ax, None, "ln(recorded / predicted)")
