"""The curves that the page's script draws, packed small."""

import base64
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xseis.plot.labels import value_text
from xseis.plot.selection import leading_sources, rate_limits, some_branches, thin, typical
from xseis.plot.style import COLOURS, MAIN, Style, fractile_style
from xseis.report.blocks import Explorer, nearest
from xseis.tree.branches import node_names

# The browser decodes with the same three numbers.
_STEPS_A_DECADE, _ZERO, _NAN = 1000, -32767, -32768
_MOST_VALUES = 330_000  # Of the branches, and of the named lines. About 0.9 MB each.
_MOST_BRANCHES, _FEWEST_BRANCHES = 500, 40
_MOST_FREQUENCIES, _MOST_AMPLITUDES, _MOST_SITES = 40, 120, 30
_MOST_CHOICES = 60
_HAZARD_AXES = {"x": "Spectral acceleration (g)", "y": "Annual exceedance frequency"}
_DASHES = ("", "7 3", "7 3 2 3", "2 2.5")

Line = tuple[str, xr.DataArray, Style]


def hazard_explorer(group: xr.Dataset, caption: str) -> Explorer:
    """Pack the mean hazard, its fractiles, and as many branches as fit."""
    kept, remark = _within_budget(group, _FEWEST_BRANCHES)
    lines: list[Line] = [("Mean", kept["mean_hazard"], MAIN)]
    branches = None
    if "hazard" in kept and kept.sizes.get("branch", 1) > 1:
        branches = kept["hazard"]
        fractiles = kept["fractile_hazard"].transpose("fractile", ...).compute()
        for line in fractiles[::-1]:
            share = float(line["fractile"])
            lines.append((f"{value_text('fractile', share)} fractile", line, fractile_style(share)))
    axes = _HAZARD_AXES | {"limits": rate_limits(kept["mean_hazard"].values)}
    return Explorer(caption + remark, _pack(kept, lines, branches) | axes)


def source_explorer(group: xr.Dataset, caption: str) -> Explorer:
    """Pack the mean hazard and that of the leading sources."""
    kept, remark = _within_budget(group, min(group.sizes["source"], _FEWEST_BRANCHES))
    sources = leading_sources(kept["source_hazard"].transpose("source", ...)).compute()
    lines: list[Line] = [("Total", kept["mean_hazard"], MAIN)]
    for place, line in enumerate(sources):
        style = {"color": COLOURS[place % len(COLOURS)], "dash": _DASHES[place // 2 % len(_DASHES)]}
        lines.append((str(line["source"].item()), line, style))
    axes = _HAZARD_AXES | {"limits": rate_limits(kept["mean_hazard"].values)}
    return Explorer(caption + remark, _pack(kept, lines, None) | axes)


def amplification_explorer(group: xr.Dataset, caption: str, frequencies: list[float]) -> Explorer:
    """Pack each site model's median amplification at these frequencies."""
    kept = group[["median_factor", "sigma_ln"]].sel(frequency=sorted(frequencies))
    run = group["rock_sa"].sel(frequency=kept["frequency"])
    others = [name for name in run.dims if name != "frequency"]
    ends = xr.Dataset({"low": run.min(others), "high": run.max(others)}).compute()
    # Beyond the motions that were run, the factors are only held.
    inside = (kept["amplitude"] > ends["low"] / 2) & (kept["amplitude"] < 2 * ends["high"])
    kept = kept.where(inside).isel(amplitude=inside.any("frequency").values)
    kept, remark = _within_budget(kept, _FEWEST_BRANCHES)
    factor = kept["median_factor"]
    several = factor.sizes.get("branch", 1) > 1
    lines: list[Line] = [("Geometric mean" if several else "Median", typical(factor), MAIN)]
    if not several:
        for name, sign, share in (("Median + σ", 1, 0.84), ("Median − σ", -1, 0.16)):
            edge = typical(factor * np.exp(sign * kept["sigma_ln"]))
            lines.append((name, edge, fractile_style(share)))
    axes = {"x": "Rock spectral acceleration (g)", "y": "Median amplification", "geometric": True}
    return Explorer(caption + remark, _pack(kept, lines, factor if several else None) | axes)


def _within_budget(group: xr.Dataset, curves: int) -> tuple[xr.Dataset, str]:
    """Keep the sites and frequencies for which this many curves each will fit; say what is lost."""
    kept = thin(group, "amplitude", _MOST_AMPLITUDES)
    if group.sizes["frequency"] > _MOST_FREQUENCIES:
        usual = nearest(group, "frequency", 0.5, 1, 2.5, 5, 10, 25, 100, math.inf)
        even = thin(group["frequency"], "frequency", _MOST_FREQUENCIES - len(usual))
        kept = kept.sel(frequency=np.union1d(even, usual))
    if "site" in group.dims:
        each = min(curves, 6 + max(group.sizes.get(name, 1) for name in ("branch", "source")))
        room = _MOST_VALUES // (each * kept.sizes["frequency"] * kept.sizes["amplitude"])
        kept = kept.isel(site=slice(max(1, min(room, _MOST_SITES))))
    remark = "".join(
        f" Offers {kept.sizes[name]} of the {group.sizes[name]:,} {plural}."
        for name, plural in (("site", "sites"), ("frequency", "frequencies"))
        if kept.sizes.get(name) != group.sizes.get(name)
    )
    return kept, remark


def _pack(group: xr.Dataset, lines: list[Line], branches: xr.DataArray | None) -> dict[str, Any]:
    frequency = group["frequency"].values
    sites = list(group["site"].values) if "site" in group.dims else []
    return {
        "amplitude": group["amplitude"].values.tolist(),
        "frequencies": [value_text("frequency", value) for value in frequency],
        "start": frequency.tolist().index(nearest(group, "frequency", 10.0)[0]),
        "sites": [value_text("site", value) for value in sites],
        "lines": [
            {
                "name": name,
                "colour": style["color"],
                "width": 1.2 * style.get("linewidth", 1.4),
                "dash": style.get("dash", _dash(style.get("linestyle", "-"))),
                "values": _encode(line),
            }
            for name, line, style in lines
        ],
        "branches": None if branches is None else _branches(branches),
    }


def _branches(curves: xr.DataArray) -> dict[str, Any]:
    total = curves.sizes["branch"]
    shown = some_branches(curves, min(_MOST_BRANCHES, _MOST_VALUES // (curves.size // total)))
    shown = shown.compute()
    nodes = []
    for name in node_names(shown):
        values = shown[name].values
        codes, distinct = pd.factorize(values, sort=values.dtype != object, use_na_sentinel=False)
        if 1 < len(distinct) <= _MOST_CHOICES:
            texts = (value_text(name, value) for value in distinct)
            choices = ["(not reached)" if text in ("", "nan") else text for text in texts]
            nodes.append({"name": str(name), "choices": choices, "taken": codes.tolist()})
    weights = shown["weight"].transpose("branch", ...).values.reshape(shown.sizes["branch"], -1)
    return {"total": total, "weights": weights.tolist(), "nodes": nodes, "values": _encode(shown)}


def _encode(curves: xr.DataArray) -> str:
    """Write logarithms as 16-bit integers. They are within 0.12%, and are only ever drawn."""
    order = ("branch", "site", "frequency", "amplitude")
    values = curves.transpose(*order, missing_dims="ignore").values
    steps = np.round(_STEPS_A_DECADE * np.log10(np.clip(values, 1e-32, 1e32)))
    steps = np.where(np.isnan(values), _NAN, np.where(values <= 1e-32, _ZERO, steps))
    return base64.b64encode(steps.astype("<i2").tobytes()).decode()


def _dash(linestyle: Any) -> str:
    return "" if linestyle == "-" else " ".join(f"{1.6 * part:g}" for part in linestyle[1])
