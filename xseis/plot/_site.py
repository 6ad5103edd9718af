"""Soil columns: profiles, curves, amplification and strain."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.plot.labels import conditions, position_text, shorten, value_text
from xseis.plot.selection import (
    Result,
    at,
    crowd,
    only,
    series,
    some_branches,
    thin,
    typical,
    variable,
    variables,
)
from xseis.plot.style import (
    CROWD,
    MAIN,
    FrequencyAxis,
    Style,
    draw,
    finish,
    log_axis,
    new_axes,
    new_panels,
    positive,
    styles,
)
from xseis.site.layering import top_depth
from xseis.tree.branches import node_names

_MOST_NAMED = 12
_HALF_SPACE = 1.1  # The half-space is drawn to this multiple of the deepest interface.


def profile(
    profile: xr.Dataset | xr.DataTree,
    realizations: xr.Dataset | None = None,
    *,
    depth: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot shear-wave velocity against depth: the base cases over their random realizations.

    Parameters
    ----------
    profile : xarray.Dataset or xarray.DataTree
        A profile, with or without branches and realizations; or the ``site`` stage, which has both.
    realizations : xarray.Dataset, optional
        From `xseis.randomize_profile`. At most 200 are drawn, and the legend counts them.
    depth : float, optional
        The deepest to show, in m; by default, a little into the half-space.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    base, random = _layers(variables(profile, "vs"))
    if realizations is not None:
        random = _layers(variables(realizations, "vs"))[1]
        if random is None:
            raise InputError("realizations must be a result of xseis.randomize_profile")
    columns = []
    if random is not None:
        (tops, name), (velocities, _) = (crowd(random[each], "layer") for each in ("top", "vs"))
        columns.append((name, tops, velocities, CROWD | {"alpha": 0.45}))
    ax = new_axes(ax)
    if base is not None:
        cases = list(_base_cases(base))
        looks = [MAIN] if len(cases) == 1 else styles(ax, len(cases))
        for (name, case), look in zip(cases, looks, strict=True):
            columns.append((name, case["top"].values, case["vs"].values, look | {"linewidth": 1.8}))
    bottom = depth or _HALF_SPACE * max(np.nanmax(tops) for _, tops, *_ in columns) or 30.0
    fastest = 0.0
    for name, tops, velocities, style in columns:
        edges = np.concatenate([tops, np.maximum(tops[-1:], bottom)])
        # A layer of no thickness would be drawn as a spike.
        used = np.where(np.diff(edges, axis=0) > 0, np.indices(tops.shape)[0], 0)
        velocities = np.take_along_axis(velocities, np.maximum.accumulate(used, axis=0), axis=0)
        draw(ax, velocities.repeat(2, axis=0), edges.repeat(2, axis=0)[1:-1], name, style)
        fastest = max(fastest, np.nanmax(velocities[tops < bottom]))
    ax.set(xlim=(0, 1.08 * fastest), ylim=(bottom, 0))
    return finish(ax, "Shear-wave velocity (m/s)", "Depth (m)")


def soil_curves(
    curves: xr.Dataset | xr.DataTree, *, ax: Sequence[Axes] | None = None
) -> tuple[Axes, ...]:
    """Plot modulus reduction above damping, against shear strain in percent.

    Parameters
    ----------
    curves : xarray.Dataset or xarray.DataTree
        One soil's curves, a profile, or the ``site`` stage. Layers that share curves share a line.
    ax : pair of matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    tuple of matplotlib.axes.Axes
        The modulus panel and the damping panel.
    """
    group = variables(curves, "modulus_curve")
    moduli, dampings = (
        variable(group, f"{name}_curve").compute() for name in ("modulus", "damping")
    )
    panels = upper, lower = new_panels(ax, 2)
    strain = 100 * moduli["strain"].values
    for panel in panels:
        log_axis(panel, "x")
    if "realization" in moduli.dims:
        for panel, array in ((upper, moduli), (lower, 100 * dampings)):
            for _, part in array.groupby("layer") if "layer" in array.dims else [(0, array)]:
                draw(panel, strain, crowd(part, "strain")[0], "", CROWD | {"alpha": 0.3})
        moduli, dampings = typical(moduli), typical(dampings)
    distinct: dict[bytes, tuple[str, FloatArray, FloatArray]] = {}
    others = [name for name in moduli.dims if name != "strain"]
    for index in np.ndindex(*(moduli.sizes[name] for name in others)):
        places = dict(zip(others, index, strict=True))
        modulus, damping = (array.isel(places).values for array in (moduli, dampings))
        name = ", ".join(position_text(moduli, *place) for place in places.items())
        if np.isfinite(modulus).any():
            key = modulus.tobytes() + damping.tobytes()
            distinct.setdefault(key, (name or group.attrs.get("name", ""), modulus, damping))
    looks = styles(lower, len(distinct), ordered=True)
    for (name, modulus, damping), style in zip(distinct.values(), looks, strict=True):
        draw(upper, strain, modulus, "", style)
        draw(lower, strain, 100 * damping, shorten(name) if len(distinct) <= 30 else "", style)
    upper.set_ylim(0, 1.05)
    lower.set_ylim(bottom=0)
    lower.set_xlim(max(strain[0], 1e-4), strain[-1])
    finish(upper, None, "G/Gmax")
    finish(lower, "Shear strain (%)", "Damping (%)")
    return panels


def amplification(
    amplification: Result, frequency: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot amplification against frequency, or at one frequency against the rock motion.

    Branches and realizations are averaged in logarithms, by weight, and drawn too if there is just
    one such average.

    Parameters
    ----------
    amplification : xarray.DataTree, xarray.Dataset or xarray.DataArray
        The ``site`` stage, an amplification table, or a result of `xseis.site_response`.
    frequency : float, optional
        In Hz, or `xseis.PGA`. Without branches, the band is one standard deviation each way.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    group = variables(amplification, "median_factor")
    if frequency is None:
        factor = variable(group, "level_median_factor", "median_factor", "factor")
        factor = thin(factor, "amplitude", _MOST_NAMED)
        ax = new_axes(ax)
        axis = FrequencyAxis(ax, [factor["frequency"]])
        for name, values, style in _family(ax, factor, "frequency"):
            axis.draw(factor["frequency"].values, positive(values), name, style)
        log_axis(ax, "y")
        return finish(ax, None, "Amplification", key=_level_key(factor))
    group = at(group, frequency=frequency)
    factor = variable(group, "median_factor")
    along = "aef" if "aef" in factor.dims else "amplitude"
    ax = new_axes(ax)
    for name, values, style in _family(ax, factor, along):
        draw(ax, factor[along].values, positive(values), name, style)
    if factor.size == factor.sizes[along] and "sigma_ln" in group:
        median, sigma = (
            only(each.broadcast_like(factor), along).values for each in (factor, group["sigma_ln"])
        )
        band = median * np.exp(-sigma), median * np.exp(sigma)
        ax.fill_between(factor[along], *band, color=CROWD["color"], alpha=0.3, lw=0, label="±σ")
    log_axis(ax, "x", powers=along == "aef")
    log_axis(ax, "y")
    if "rock_sa" in group:  # Beyond the motions that were run, the factors are only held.
        ax.set_xlim(float(group["rock_sa"].min()) / 2, float(group["rock_sa"].max()) * 2)
    x = "Annual exceedance frequency" if along == "aef" else "Rock spectral acceleration (g)"
    return finish(ax, x, "Amplification", title=conditions(factor))


def strain(
    response: xr.Dataset | xr.DataTree, *, depth: float | None = None, ax: Axes | None = None
) -> Axes:
    """Plot peak shear strain, in percent, against depth.

    Parameters
    ----------
    response : xarray.Dataset or xarray.DataTree
        The ``site`` stage, or a result of `xseis.site_response`. Branches and realizations are
        averaged in logarithms, over those that reach each depth.
    depth : float, optional
        The deepest to show, in m.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    group = variables(response, "max_strain")
    strains = variable(group, "median_strain", "max_strain")
    along = "depth" if "depth" in strains.dims else "layer"
    ax = new_axes(ax)
    where = variable(group, "strain_depth") if along == "layer" else strains["depth"]
    depths = _family(ax, strains.copy(data=where.broadcast_like(strains).data), along)
    for (name, values, style), (_, down, _) in zip(
        _family(ax, strains, along), depths, strict=True
    ):
        marker = {"marker": "o", "markersize": 3} if along == "layer" and values.ndim == 1 else {}
        draw(ax, positive(100 * values), down, name, style | marker)
    log_axis(ax, "x")
    ax.set_ylim(depth or max(ax.get_ylim()), 0)
    return finish(ax, "Peak shear strain (%)", "Depth (m)", key=_level_key(strains))


def _family(ax: Axes, array: xr.DataArray, along: Hashable) -> list[tuple[str, FloatArray, Style]]:
    """List the lines of an array's averages; and, under a lone average, what it is of."""
    lines = [(name, line.values) for name, line in series(typical(array), along)]
    if len(lines) > 1:
        looks = styles(ax, len(lines), ordered=True)
        return [(*line, look) for line, look in zip(lines, looks, strict=True)]
    if array.size == array.sizes[along]:
        return [(*lines[0], MAIN)]
    columns, name = crowd(array, along)
    return [(name, columns, CROWD), ("Geometric mean", lines[0][1], MAIN)]


def _level_key(array: xr.DataArray) -> str:
    if array.sizes.get("level", 1) > 1:
        return "Rock PGA" if "nominal_pga" in array.coords else "Input motion"
    return "AEF" if "aef" in array.dims else "Rock motion" if "amplitude" in array.dims else ""


def _layers(group: xr.Dataset) -> tuple[xr.Dataset | None, xr.Dataset | None]:
    """Find the tops and velocities of the base cases, and of the realizations."""
    if "base_vs" not in group:
        layers = xr.Dataset({"top": top_depth(group), "vs": group["vs"]})
        layers = xr.broadcast(layers)[0]
        return (None, layers) if "realization" in layers.dims else (layers, None)
    base = xr.Dataset({name: group[f"base_{name}"] for name in ("top", "vs")})
    base = base.rename(base_layer="layer")
    if group.sizes.get("realization", 1) == 1:
        return base, None
    return base, xr.Dataset({name: group[f"realization_{name}"] for name in ("top", "vs")})


def _base_cases(base: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Yield each distinct profile, named by the nodes that tell it from the others."""
    if "branch" not in base.dims:
        yield "Base case", base.map(only, args=["layer"]).compute()
        return
    base = base.sel(branch=some_branches(base["vs"], 1000)["branch"])
    base = base.map(only, args=["branch", "layer"]).compute()
    # Curves split a profile at different depths, so compare the velocities at the same ones.
    depths = np.linspace(0, _HALF_SPACE * float(base["top"].max()), 997)
    cases: dict[bytes, list[int]] = {}
    for place, (tops, vs) in enumerate(zip(base["top"].values, base["vs"].values, strict=True)):
        sampled = vs[np.searchsorted(tops, depths, side="right") - 1]
        cases.setdefault(sampled.round(6).tobytes(), []).append(place)
    telling = [
        node
        for node in node_names(base)
        if len(set(base[node].values)) > 1
        and all(len(set(base[node].values[places])) == 1 for places in cases.values())
    ]
    for number, places in enumerate(cases.values(), 1):
        name = ", ".join(value_text(node, base[node].values[places[0]]) for node in telling)
        name = name or ("Base case" if len(cases) == 1 else f"Base case {number}")
        yield shorten(name) if len(cases) <= _MOST_NAMED else "", base.isel(branch=places[0])
