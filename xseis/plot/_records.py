"""Accelerograms, their match to a target, and their build-up of energy."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xseis.core.units import GRAVITY
from xseis.motion.intensity import integral
from xseis.motion.records import check_record
from xseis.motion.spectra import response_spectrum
from xseis.plot._spectra import ACCELERATION
from xseis.plot.selection import only, series
from xseis.plot.style import (
    COLOURS,
    CROWD,
    MAIN,
    FrequencyAxis,
    draw,
    finish,
    log_axis,
    new_axes,
    new_panels,
    positive,
    styles,
)


def record(
    record: xr.DataArray, seed: xr.DataArray | None = None, *, ax: Sequence[Axes] | None = None
) -> tuple[Axes, ...]:
    """Plot a record's acceleration, velocity and displacement, integrated from rest.

    Parameters
    ----------
    record : xarray.DataArray
        One accelerogram in g, over ``time``.
    seed : xarray.DataArray, optional
        The record that it was made from, which is drawn behind it in grey.
    ax : three matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    tuple of matplotlib.axes.Axes
        The three panels, from the top.
    """
    given = {"": record} if seed is None else {"Seed": seed, "Matched": record}
    steps = [check_record(each) for each in given.values()]
    arrays = [only(each, "time") for each in given.values()]
    panels = new_panels(ax, 3)
    for name, step, array in zip(given, steps, arrays, strict=True):
        acceleration = array.values
        velocity = integral(100 * GRAVITY * acceleration, step)
        style = CROWD if name == "Seed" else {"color": COLOURS[0], "linewidth": 0.7}
        for panel, values in zip(
            panels, (acceleration, velocity, integral(velocity, step)), strict=True
        ):
            draw(panel, array["time"].values, values, name if panel is panels[0] else "", style)
    for panel, y in zip(panels, ("Acc. (g)", "Vel. (cm/s)", "Disp. (cm)"), strict=True):
        reach = max(map(abs, panel.get_ylim()))
        panel.set_ylim(-reach, reach)
        panel.margins(x=0)
        finish(panel, "Time (s)" if panel is panels[-1] else None, y)
    return panels


def spectral_match(
    record: xr.DataArray,
    target: xr.DataArray,
    seed: xr.DataArray | None = None,
    *,
    damping: float = 0.05,
    band: Sequence[float] = (0.9, 1.3),
    ax: Axes | None = None,
) -> Axes:
    """Plot a record's spectrum on its target, in the band that is accepted.

    Parameters
    ----------
    record : xarray.DataArray
        Accelerograms in g over ``time``, or their spectra over ``frequency``. Each is a line.
    target : xarray.DataArray
        In g, over ``frequency``. Records' spectra are computed at 100 points a decade across it.
    seed : xarray.DataArray, optional
        The record before matching, or its spectrum.
    damping : float
        The damping ratio of the target.
    band : pair of float
        The lowest and highest ratios to the target to shade; by default those of SRP 3.7.1.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    target = only(target, "frequency").compute()
    frequency = target["frequency"].values
    finite = np.isfinite(frequency)
    low, high = frequency[finite][[0, -1]]
    fine = np.geomspace(low, high, 1 + round(100 * np.log10(high / low)))
    fine = np.concatenate([fine, frequency[~finite]])

    def lines(given: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
        is_spectrum = "frequency" in given.dims
        return list(
            series(
                given if is_spectrum else response_spectrum(given, fine, damping=damping),
                "frequency",
            )
        )

    seeds, matched = [] if seed is None else lines(seed), lines(record)
    ax = new_axes(ax)
    axis = FrequencyAxis(ax, [line["frequency"] for _, line in [("", target), *seeds, *matched]])
    log_axis(ax, "y")
    looks = styles(ax, len(matched))
    for place, (_, line) in enumerate(seeds):
        axis.draw(
            line["frequency"].values,
            positive(line),
            "" if place else "Seed",
            CROWD | {"linewidth": 1.0},
        )
    for (name, line), style in zip(matched, looks, strict=True):
        style = style | {"linewidth": 1.0, "zorder": 5}
        axis.draw(line["frequency"].values, positive(line), name or "Matched", style)
    axis.draw(frequency, positive(target), "Target", MAIN | {"linewidth": 1.2})
    edges = (share * positive(target)[finite] for share in band)
    name = "{:g} to {:g} of target".format(*band)
    ax.fill_between(frequency[finite], *edges, color=COLOURS[4], alpha=0.25, lw=0, label=name)
    return finish(ax, None, ACCELERATION)


def arias(records: xr.DataArray | Mapping[str, xr.DataArray], *, ax: Axes | None = None) -> Axes:
    """Plot the build-up of Arias intensity as a share of its total, with 5% and 75% marked.

    Parameters
    ----------
    records : xarray.DataArray or mapping
        Accelerograms in g over ``time``, or several by name. Each is a line.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    named = records if isinstance(records, Mapping) else {"": records}
    lines = [
        (", ".join(filter(None, (name, part))), step, line)
        for name, array in named.items()
        for step in [check_record(array)]
        for part, line in series(array, "time")
    ]
    ax = new_axes(ax)
    for (name, step, line), style in zip(lines, styles(ax, len(lines)), strict=True):
        energy = integral(line.values**2, step)
        draw(ax, line["time"].values, 100 * energy / positive(energy[-1]), name, style)
    ax.set(ylim=(0, 101), yticks=[5, 25, 50, 75, 100])
    ax.margins(x=0)
    for share in (5, 75):
        ax.axhline(share, color=COLOURS[-1], linewidth=0.7, linestyle=":")
    return finish(ax, "Time (s)", "Arias intensity (% of total)")
