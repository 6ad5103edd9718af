"""The SPID's logic tree of site models, from one base-case profile (EPRI 1025287, Appendix B)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, label
from xseis.core.errors import InputError, located
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.core.units import FOOT
from xseis.motion.fourier import parameter
from xseis.site.columns import DEPTH_TOLERANCE
from xseis.site.curves import DEPTH_SETS, MAXIMUM_DAMPING, depth_ranges
from xseis.site.layering import layer_arrays, split_layers, top_depth, vs30
from xseis.site.profile import Curve, curve_tables, layer_tops, resolve_curve
from xseis.site.templates import HARD_ROCK_VS, ROCK_Q
from xseis.tree.branches import check_weights, logic_tree

# One set of curves at every depth, or for each depth in m the curves that end there.
CurvesByDepth = Curve | Mapping[float, Curve]

_NODES = ("profile", "curves", "kappa")
_RANGES = ("lower", "base", "upper")
_THREE_POINT = (0.3, 0.4, 0.3)
_TENTH_PERCENTILE = 1.28
_DEEP = 3000 * FOOT
_MOST_KAPPA = 0.04
_SOIL_KAPPA_PER_METRE = 0.0605e-3  # Campbell (2009).
# Kappa that would need more damping than this in the deep layers filters the input instead.
_MOST_DEEP_DAMPING = 0.05


class _Materials(NamedTuple):
    """One branch of curves, by layer. `damping` is NaN where kappa is to decide it."""

    curves: list[xr.Dataset | None]
    damping: FloatArray


def needs_site_response(profile: xr.Dataset) -> xr.DataArray:
    """Apply the SPID's screening test for the central and eastern United States (section B-2.0).

    True if there is more than 7.5 m of material over hard rock whose average Vs is below 2,286 m/s.
    The average is tried from the surface to 7.5 m and to the base of every deeper layer, so that
    deep, fast rock cannot hide a soft top. A half-space slower than 2,286 m/s is not hard rock.
    """
    thickness, vs, *_ = layer_arrays(profile)
    base = thickness.cumsum("layer")
    slow = (base > 7.5) & (base < 2286.0 * (thickness / vs).cumsum("layer"))
    needed = slow.any("layer") | (vs.isel(layer=-1, drop=True) < 2286.0)
    needed |= (thickness.sum("layer") > 7.5) & (vs30(profile, 7.5) < 2286.0)
    return label(needed, "needs_site_response", "1", "the SPID's screening asks for site response")


def spid_kappa(
    thickness: FloatArray, vs: FloatArray, is_rock: np.ndarray, hard_rock_kappa: float = 0.006
) -> float:
    """Return the base-case total kappa in s of the layers above hard rock (section B-5.1.3.1)."""
    soil, rock = thickness[~is_rock].sum(), thickness[is_rock].sum()
    kappa = _MOST_KAPPA if soil > _DEEP else _SOIL_KAPPA_PER_METRE * soil
    if rock > _DEEP + DEPTH_TOLERANCE:
        height = thickness[is_rock]
        top = np.clip(100 * FOOT - (height.cumsum() - height), 0, height)
        vs100 = 100 / (top / vs[is_rock]).sum()  # In ft/s.
        kappa += max(10 ** (2.2189 - 1.0930 * np.log10(vs100)), hard_rock_kappa)
    else:
        kappa += (thickness / vs)[is_rock].sum() / ROCK_Q + hard_rock_kappa
    return float(min(kappa, _MOST_KAPPA))


def spid_profiles(
    profile: xr.Dataset,
    *,
    sigma_ln_profile: float | Mapping[float, float] = 0.35,
    profile_weights: Sequence[float] = _THREE_POINT,
    soil_curves: Sequence[CurvesByDepth] = ("epri93", "peninsular_range"),
    rock_curves: Sequence[CurvesByDepth] | None = None,
    curve_weights: Sequence[float] | None = None,
    kappa: float | None = None,
    sigma_ln_kappa: float = 0.4,
    kappa_weights: Sequence[float] | None = None,
    hard_rock_kappa: float = 0.006,
    firm_rock_vs: float = 914.0,
    linear_depth: float = 150.0,
    max_vs: float = HARD_ROCK_VS,
    max_damping: float | None = 0.15,
) -> xr.Dataset:
    """Build the SPID's alternative profiles, curves and kappas about a base case.

    Parameters
    ----------
    profile : xarray.Dataset
        The base case, down to hard rock. Layers that have curves keep them in every branch; its
        linear layers get the recipe's curves and damping.
    sigma_ln_profile : float or mapping
        Epistemic sigma of ln Vs; or, for each depth in m, the sigma from there down. The lower and
        upper profiles are 1.28 sigma away. Zero leaves one profile.
    profile_weights, kappa_weights : sequence of float
        Of the lower, base and upper cases. A case of no weight is dropped. By default kappa has
        three cases if there is firm rock and one if not, as in Table B-3.
    soil_curves, rock_curves : sequence
        For each branch of curves, a name, a result of `soil_curves`, or a mapping from the depth in
        m at which curves end to those curves. The SPID's `rock_curves` are the EPRI rock curves and
        ``"linear"``. The former are not published, so without this argument rock is always linear.
    curve_weights : sequence of float, optional
        Equal by default.
    kappa : float, optional
        The base-case total kappa in s, instead of the rules of section B-5.1.3.1.
    sigma_ln_kappa : float
        Epistemic sigma of ln kappa.
    hard_rock_kappa : float
        The part of the total that the input motions have already, in s.
    firm_rock_vs : float
        Layers of the base case this fast, in m/s, are firm rock.
    linear_depth : float
        Everything below this depth in m is linear.
    max_vs, max_damping : float
        Limits on the upper profile in m/s, and on the damping curves as a ratio.

    Returns
    -------
    xarray.Dataset
        A profile over ``branch``, with the nodes ``profile``, ``curves`` and ``kappa``.
        ``target_kappa`` is what the rules ask for, and ``total_kappa`` what the branch has: the sum
        of `hard_rock_kappa`, `profile_kappa` and ``input_kappa``.

    Notes
    -----
    The curves' own small-strain damping counts toward the total. The rest sets one damping ratio
    for the other layers, up to 5%. Any that is still left is ``input_kappa``, by which
    `site_response` filters the motion. Curves are never altered to lower kappa, so the total may
    exceed its target; a note then says so.
    """
    if any(array.ndim != 1 for array in layer_arrays(profile)[:5]) or profile.sizes["layer"] < 2:
        raise InputError("the SPID's tree starts from one profile, with a layer above hard rock")
    parameter("sigma_ln_kappa", sigma_ln_kappa, zero=True, largest=2.0)
    parameter("hard_rock_kappa", hard_rock_kappa, zero=True, largest=0.2)
    parameter("linear_depth", linear_depth, zero=True)
    parameter("max_damping (a ratio)", max_damping or 0.1, largest=MAXIMUM_DAMPING)
    if kappa is not None and not hard_rock_kappa <= kappa <= 0.2:
        raise InputError(f"kappa is the total in s, from {hard_rock_kappa:g} to 0.2; got {kappa:g}")
    steps, sigmas = _sigma_steps(sigma_ln_profile)
    rocks = ["linear"] * len(soil_curves) if rock_curves is None else rock_curves
    weights = [1 / max(len(rocks), 1)] * len(rocks) if curve_weights is None else curve_weights
    if not 0 < len(soil_curves) == len(rocks) == len(weights):
        raise InputError(
            "soil_curves, rock_curves and curve_weights need one entry for each branch"
        )
    sets = [
        (_by_depth(soil), _by_depth(rock)) for soil, rock in zip(soil_curves, rocks, strict=True)
    ]
    changes = [depth for pair in sets for part in pair for depth in part if depth < linear_depth]
    base = split_layers(profile.compute(), [*steps, *changes, linear_depth])
    thickness, vs = base["thickness"].values[:-1], base["vs"].values[:-1]
    middle, is_rock = top_depth(base).values[:-1] + thickness / 2, vs >= firm_rock_vs
    sigma = sigmas[np.searchsorted(steps, middle, side="right") - 1]

    if kappa_weights is None:
        kappa_weights = _THREE_POINT if is_rock.any() else (0, 1, 0)
    names = _curve_branch_names(soil_curves)
    tree = logic_tree(
        {
            "profile": _three_cases("profile_weights", profile_weights, sigma.any()),
            "curves": dict(zip(names, weights, strict=True)),
            "kappa": _three_cases("kappa_weights", kappa_weights, sigma_ln_kappa > 0),
        }
    )
    materials = dict(zip(names, _materials(base, sets, is_rock, linear_depth), strict=True))
    tables = curve_tables([curves for each in materials.values() for curves in each.curves])
    tables["damping_curve"] = tables["damping_curve"].clip(max=max_damping or MAXIMUM_DAMPING)
    branches, count = [], base.sizes["layer"]
    for case, name, kappa_case in zip(*(tree[node].values for node in _NODES), strict=True):
        factor = np.exp(_TENTH_PERCENTILE * sigma * (_RANGES.index(case) - 1))
        factor = np.minimum(factor, np.maximum(max_vs / vs, 1.0))
        target = kappa or spid_kappa(thickness, vs * factor, is_rock, hard_rock_kappa)
        target *= np.exp(_TENTH_PERCENTILE * sigma_ln_kappa * (_RANGES.index(kappa_case) - 1))
        own = tables.isel(layer=slice(names.index(name) * count, (names.index(name) + 1) * count))
        branch = base.drop_dims("strain").assign(own.data_vars)
        branches.append(_branch(branch, materials[name], factor, target, hard_rock_kappa))
    result = xr.concat(branches, "branch", data_vars="all").assign_coords(tree.coords)
    used = (curves for each in materials.values() for curves in each.curves if curves is not None)
    result = add_notes(inherit(result, *used), *_notes(base, result, is_rock, rock_curves is None))
    return add_methods(result, "Alternative profiles, curves and kappas of EPRI 1025287 (SPID), B.")


def _sigma_steps(sigma: float | Mapping[float, float]) -> tuple[FloatArray, FloatArray]:
    by_depth = sigma if isinstance(sigma, Mapping) else {0.0: sigma}
    if min(by_depth, default=1) != 0:
        raise InputError("sigma_ln_profile by depth must start at a depth of 0")
    for value in by_depth.values():
        parameter("sigma_ln_profile", value, zero=True, largest=1.0)
    steps, sigmas = np.array(sorted(by_depth.items()), dtype=float).T
    return steps, sigmas


def _three_cases(name: str, weights: Sequence[float], differ: bool) -> dict[str, float]:
    if len(weights) != 3:
        raise InputError(f"{name} needs three weights: lower, base and upper")
    cases = zip(_RANGES, check_weights(weights, name), strict=True)
    return {case: weight for case, weight in cases if weight > 0} if differ else {"base": 1.0}


def _by_depth(curves: CurvesByDepth) -> dict[float, xr.Dataset | None]:
    if isinstance(curves, str) and curves in DEPTH_SETS:
        members, bases = depth_ranges(curves)
        curves = dict(zip(bases.tolist(), members, strict=True))
    elif isinstance(curves, str | xr.Dataset):
        curves = {np.inf: curves}
    if any(isinstance(each, str) and each in DEPTH_SETS for each in curves.values()):
        raise InputError("curves by depth need single curves, such as 'epri93_0_20ft', not a set")
    with located(place="soil_curves or rock_curves"):
        return {depth: resolve_curve(curves[depth], {}) for depth in sorted(curves)}


def _curve_branch_names(soil_curves: Sequence[CurvesByDepth]) -> list[str]:
    names = [curves if isinstance(curves, str) else "" for curves in soil_curves]
    return [
        name if name and names.count(name) == 1 else f"set_{number}"
        for number, name in enumerate(names, start=1)
    ]


def _materials(
    base: xr.Dataset,
    sets: list[tuple[dict[float, xr.Dataset | None], dict[float, xr.Dataset | None]]],
    is_rock: np.ndarray,
    linear_depth: float,
) -> list[_Materials]:
    thickness = base["thickness"].values
    middle = layer_tops(thickness) + thickness / 2
    branches = [_Materials([], np.full(thickness.size, np.nan)) for _ in sets]
    for layer, rock in enumerate(is_rock):
        choices: list[xr.Dataset | None] = [None] * len(sets)
        if middle[layer] < linear_depth:
            if base["curve"].values[layer] != "linear":
                own = base[["modulus_curve", "damping_curve", "strain_limit"]].isel(layer=layer)
                choices = [own.assign_attrs(name=base["curve"].values[layer])] * len(sets)
            else:
                choices = [_at_depth(pair[int(rock)], middle[layer]) for pair in sets]
        # The linear alternative to curves keeps the damping that they start with.
        starts = [float(curves["damping_curve"][0]) for curves in choices if curves is not None]
        for branch, curves in zip(branches, choices, strict=True):
            branch.curves.append(curves)
            if starts:
                start = starts[0] if curves is None else float(curves["damping_curve"][0])
                branch.damping[layer] = start
    for branch in branches:
        branch.curves.append(None)
        branch.damping[-1] = base["damping"].values[-1]
    return branches


def _at_depth(curves: dict[float, xr.Dataset | None], depth: float) -> xr.Dataset | None:
    return curves[min((base for base in curves if base >= depth), default=max(curves))]


def _branch(
    base: xr.Dataset, materials: _Materials, factor: FloatArray, target: float, below: float
) -> xr.Dataset:
    """Scale the velocities, and share out the kappa that hard rock (`below`) does not have."""
    values = {name: base[name].values * np.append(factor, 1) for name in {"vs", "vp"} & set(base)}
    twice_time = np.nan_to_num(2 * base["thickness"].values / values["vs"])
    free = np.isnan(materials.damping)
    fixed = below + np.nansum(materials.damping * twice_time)
    left, room = max(target - fixed, 0.0), twice_time[free].sum()
    deep = min(left / room, _MOST_DEEP_DAMPING) if room else 0.0
    linear = [curves is None for curves in materials.curves]
    values["damping"] = np.where(linear, np.where(free, deep, materials.damping), np.nan)
    names = ["linear" if each is None else each.attrs["name"] for each in materials.curves]
    values["curve"] = np.array(names, dtype=object)
    branch = base.assign({name: base[name].copy(data=column) for name, column in values.items()})
    for name, value, long_name in [
        ("target_kappa", target, "total kappa that the SPID's rules ask for"),
        ("total_kappa", fixed + left, "total kappa, with hard rock's"),
        ("input_kappa", max(round(left - deep * room, 12), 0), "kappa that filters the input"),
    ]:
        branch[name] = label(xr.DataArray(float(value)), name, "s", long_name)
    return branch


def _notes(base: xr.Dataset, result: xr.Dataset, is_rock: np.ndarray, no_curves: bool) -> list[str]:
    own = base["curve"].values[:-1] != "linear"
    over = int((result["total_kappa"] > 1.001 * result["target_kappa"]).sum())
    half_space = float(base["vs"][-1])
    notes = {
        "The EPRI rock curves are not published and none were given, so firm rock is linear in "
        "every branch.": no_curves and (is_rock & ~own).any(),
        "The damping given for linear layers is replaced by that of the SPID's curves and kappa.": (
            np.setdiff1d(base["damping"].values[:-1][~own], [0.0, 0.5 / ROCK_Q]).size
        ),
        "Layers that have their own curves keep them in every branch of curves.": own.any(),
        f"In {over} of {result.sizes['branch']} site models, hard rock and the curves' own damping "
        "already give more kappa than the target; compare total_kappa with target_kappa.": over,
        f"The half-space has a Vs of {half_space:.0f} m/s, but the SPID's kappa rules and control "
        "motions are for hard rock of 2,830 m/s.": abs(half_space / HARD_ROCK_VS - 1) > 0.1,
        "By the SPID's screening test this is a hard-rock site, which needs no site response.": (
            not needs_site_response(base)
        ),
    }
    return [note for note, applies in notes.items() if applies]
