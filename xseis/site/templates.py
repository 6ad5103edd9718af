"""A base-case profile from sparse data, by templates and a gradient (SPID section B-3.1)."""

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.motion.fourier import parameter
from xseis.site.layering import layer_arrays, top_depth
from xseis.site.profile import soil_profile, unit_weight_from_vs

HARD_ROCK_VS = 2830.0
ROCK_Q = 40.0
# The Vs30 that each template's shape is valid for. Beyond, the nearest shape is scaled.
_KAMAI_RANGE, _COTTON_RANGE = (250.0, 850.0), (620.0, 2800.0)


def template_profile(
    measured: xr.Dataset | None = None,
    *,
    vs30: float | None = None,
    rock_depth: float | None = None,
    rock_vs: float | None = None,
    gradient: float = 0.5,
    hard_rock_depth: float | None = None,
    hard_rock_vs: float = HARD_ROCK_VS,
) -> xr.Dataset:
    """Build a profile down to hard rock from what is known of it (SPID section B-3.1).

    From the top it has the `measured` layers, then soil that follows a template, then firm rock
    that follows a gradient. Any of the three may be absent.

    The SPID's own templates are not published as numbers. These are **substitutes**, and the result
    says so: Kamai et al. (2016) for a Vs30 up to 850 m/s, and Cotton et al. (2006) above.

    Parameters
    ----------
    measured : xarray.Dataset, optional
        A shallow profile. Its half-space is dropped, and its other layers are kept as they are.
    vs30 : float, optional
        The template is scaled to this Vs30, in m/s. By default it is the template that meets the
        deepest measured layer.
    rock_depth, rock_vs : float, optional
        The top of firm rock in m, and its velocity there in m/s.
    gradient : float
        Of the firm rock's velocity, in m/s per m.
    hard_rock_depth : float, optional
        In m. By default, where the firm rock reaches `hard_rock_vs`.
    hard_rock_vs : float
        The velocity of the half-space, in m/s.

    Returns
    -------
    xarray.Dataset
        A profile. New layers have the densities of SPID Table B-2, and are linear with a Q of 40
        until `spid_profiles` gives them curves. The half-space has no damping.

    Examples
    --------
    The example of the SPID's Figure B-3:

    >>> profile = template_profile(vs30=450.0, rock_depth=45.0, rock_vs=1525.0)
    >>> round(profile["thickness"].sum().item())
    2655
    """
    given = {"vs30": vs30, "rock_vs": rock_vs, "hard_rock_vs": hard_rock_vs}
    for name, value in given.items():
        if value is not None and not 100 <= value <= hard_rock_vs <= 6000:
            raise InputError(f"{name} is {value:g} m/s; give 100 m/s or more, up to hard rock's")
    parameter("gradient", gradient, zero=True, largest=20.0)
    if (rock_depth is None) != (rock_vs is None):
        raise InputError("firm rock needs both rock_depth and rock_vs")
    start = 0.0
    if measured is not None:
        if any(array.ndim != 1 for array in layer_arrays(measured)[:5]):
            raise InputError("give one measured profile, with no branches or realizations")
        start = float(top_depth(measured)[-1])
    if hard_rock_depth is None:
        if rock_depth is None or rock_vs is None or not gradient:
            raise InputError("give hard_rock_depth, or firm rock whose gradient reaches hard rock")
        hard_rock_depth = rock_depth + (hard_rock_vs - rock_vs) / gradient
    soil_base = hard_rock_depth if rock_depth is None else rock_depth
    if not (start - 1e-6 <= soil_base <= hard_rock_depth <= 20_000 and hard_rock_depth > 0):
        raise InputError(
            f"the measured layers end at {start:g} m, the soil at {soil_base:g} m and hard rock "
            f"starts at {hard_rock_depth:g} m; these depths must ascend, to 20 km at most"
        )
    edges, vs, notes = _edges(start, soil_base, 1.0), np.empty(0), []
    if edges.size > 1:
        vs30 = _matching_vs30(measured) if vs30 is None else vs30
        vs, note = _template(vs30, edges)
        notes.append(note)
    elif vs30 is not None:
        raise InputError("vs30 has no effect, as no soil is left to fill in; leave it out")
    if rock_vs is not None:
        rock = _edges(soil_base, hard_rock_depth, 5.0)
        vs = np.append(vs, _average(rock_vs + gradient * (_inside(rock) - soil_base)))
        edges = np.append(edges, rock[1:])
    vs = np.append(np.minimum(vs, hard_rock_vs), hard_rock_vs)
    damping = np.append(np.full(vs.size - 1, 0.5 / ROCK_Q), 0.0)
    profile = soil_profile(np.diff(edges), vs, unit_weight_from_vs(vs), damping=damping)
    if measured is not None:
        profile = _beneath(measured, profile)
    method = "The profile is extended to hard rock, with densities from Vs (EPRI 1025287, B-3)."
    return add_methods(add_notes(profile, *notes), method)


def _edges(top: float, base: float, thinnest: float) -> FloatArray:
    """Interfaces that are `thinnest` apart at the surface, and 15% of the depth further down."""
    offset = thinnest / 0.15
    count = int(np.ceil(np.log((base + offset) / (top + offset)) / 0.15 - 1e-6))
    return np.geomspace(top + offset, base + offset, count + 1) - offset


def _inside(edges: FloatArray) -> FloatArray:
    return edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(50) + 0.5) / 50


def _average(vs: FloatArray) -> FloatArray:
    return 1 / np.mean(1 / vs, axis=-1)


def _shape(vs30: float, depth: FloatArray) -> FloatArray:
    if vs30 <= _KAMAI_RANGE[1]:
        row = read_dataset("site/profile_kamai2016.csv").query("region == 'california'")
        b1, b2, b3, b4, b5, b6 = row.loc[:, "b1":"b6_s_m"].to_numpy(float)[0]
        vs30 = max(vs30, _KAMAI_RANGE[0])
        return b1 * vs30 + b2 + (b3 * vs30 + b4) * np.log1p(depth / (b5 * np.exp(b6 * vs30)))
    anchor, soft, hard = np.log(read_dataset("site/profile_cotton2006_anchors.csv").T.values)
    share = np.interp(np.log(vs30), np.log(_COTTON_RANGE), [0.0, 1.0])
    return np.exp(np.interp(np.log(depth), anchor, soft + share * (hard - soft)))


def _scale(vs30: float) -> float:
    """The factor that gives a template the Vs30 that it is named for."""
    return vs30 / float(_average(_shape(vs30, _inside(np.arange(31.0)).ravel())))


def _template(vs30: float, edges: FloatArray) -> tuple[FloatArray, str]:
    source = "Kamai et al. (2016)" if vs30 <= _KAMAI_RANGE[1] else "Cotton et al. (2006)"
    note = (
        f"From {edges[0]:.4g} to {edges[-1]:.4g} m the profile is a substitute for the SPID's "
        f"template: that of {source}, times {_scale(vs30):.3f} for a Vs30 of {vs30:.0f} m/s."
    )
    return _scale(vs30) * _average(_shape(vs30, _inside(edges))), note


def _matching_vs30(measured: xr.Dataset | None) -> float:
    if measured is None or measured.sizes["layer"] < 2:
        raise InputError("the soil's template needs vs30, or measured layers to continue")
    depth, target = _inside(top_depth(measured).values[-2:]), float(measured["vs"][-2])

    def excess(vs30: float) -> float:
        return _scale(vs30) * _average(_shape(vs30, depth)).item() - target

    if not excess(100.0) < 0 < excess(_COTTON_RANGE[1]):
        raise InputError(f"no template meets the deepest measured Vs, {target:g} m/s; give vs30")
    return brentq(excess, 100.0, _COTTON_RANGE[1])


def _beneath(measured: xr.Dataset, deeper: xr.Dataset) -> xr.Dataset:
    """Put the linear layers `deeper` in place of the half-space of `measured`."""
    upper = measured.isel(layer=slice(-1))
    lower = deeper.drop_dims("strain").assign_coords(layer=deeper["layer"] + upper.sizes["layer"])
    lower["stratum"] = lower["stratum"] + int(measured["stratum"][-1])
    joined = xr.concat([upper, lower], "layer", data_vars="minimal", fill_value={"soil_type": ""})
    return inherit(joined, measured)
