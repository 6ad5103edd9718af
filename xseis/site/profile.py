"""The soil profile: a Dataset over `layer`, with the half-space last."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray, label_coordinates
from xseis.core.errors import InputError, located, suggest
from xseis.core.notes import add_notes, inherit
from xseis.core.units import GRAVITY, unit_factor
from xseis.site.curves import (
    DEPTH_SETS,
    bundled_curves,
    curve_names,
    curve_variables,
    darendeli_curves,
    depth_ranges,
    menq_curves,
    resample_curve,
)

Curve = str | xr.Dataset
Columns = dict[str, np.ndarray]

# Units and long name of each variable over `layer`.
LAYER_VARIABLES = {
    "thickness": ("m", "layer thickness"),
    "vs": ("m/s", "small-strain shear-wave velocity"),
    "unit_weight": ("kN/m3", "unit weight"),
    "damping": ("1", "damping ratio of a linear layer"),
    "curve": ("1", "name of the modulus and damping curves"),
    "stratum": ("1", "row of the profile as it was given"),
    "soil_type": ("1", "group that shares one random draw of its curves"),
    "mean_stress": ("kPa", "mean effective stress"),
    "vp": ("m/s", "compression-wave velocity"),
    "sigma_ln_vs": ("1", "aleatory standard deviation of ln Vs"),
    "top_sigma": ("m", "standard deviation of the depth of the top"),
    "top_min": ("m", "least depth of the top"),
    "top_max": ("m", "greatest depth of the top"),
}
_US_UNITS = {
    "m": ("length", "ft"),
    "m/s": ("velocity", "ft/s"),
    "kN/m3": ("unit_weight", "pcf"),
    "kPa": ("stress", "psf"),
}
_SOIL_PARAMETERS = ("plasticity_index", "ocr", "uniformity", "grain_size", "poisson_ratio")
# Below this, a percentage is almost surely a ratio: 0.02% would be a Q of 2,500.
_LEAST_DAMPING, _MOST_DAMPING = 0.001, 0.4
# A boundary between curves that falls this near a layer's own, in m, makes no new layer.
SLIVER = 0.3


def soil_profile(
    thickness: ArrayLike,
    vs: ArrayLike,
    unit_weight: ArrayLike | None = None,
    curve: Curve | Sequence[Curve] = "linear",
    damping: ArrayLike | None = None,
    *,
    units: Literal["metric", "us"] = "metric",
    water_table: float | None = None,
    k0: float = 0.5,
    rows: Sequence[str] | None = None,
    **columns: ArrayLike,
) -> xr.Dataset:
    """Build a soil profile from the surface down, with the half-space last.

    Each argument has one value a layer, or one for all. NaN or None is a blank.

    Parameters
    ----------
    thickness : array_like
        In m. The half-space's is blank, or left off the end.
    vs : array_like
        Small-strain shear-wave velocity in m/s, including that of the half-space.
    unit_weight : array_like, optional
        In kN/m³. A blank is taken from Vs by SPID Table B-2, with a note.
    curve : str, xarray.Dataset, or a sequence of them
        ``"linear"``; a name that `bundled_curves` knows; ``"epri93"``, ``"peninsular_range"`` or
        ``"imperial_valley"``, which change with depth and split a layer where they do;
        ``"darendeli"``; ``"menq"``; or a result of `soil_curves`. The half-space is always linear.
    damping : array_like
        Damping ratio (0.02 is 2%) of linear layers. Other layers follow their curves.
    units : {"metric", "us"}
        ``"us"`` takes ft, ft/s, pcf and psf. The result is always metric.
    water_table : float, optional
        Its depth in m. It gives the stress at the middle of each ``"darendeli"`` or ``"menq"``
        layer that has no `mean_stress`.
    k0 : float
        The ratio of horizontal to vertical effective stress, for the same purpose.
    rows : sequence of str, optional
        What an error message calls each layer.
    **columns : array_like
        For the curves: `plasticity_index` (percent), `ocr`, `mean_stress` (kPa), `uniformity` and
        `grain_size` (D50, mm). For vertical response: `vp` (m/s) or `poisson_ratio`. For
        `randomize_profile`: `sigma_ln_vs`, `soil_type`, and the depth of the layer's top as normal
        (`top_sigma`, m) or uniform (`top_min`, `top_max`, m).

    Returns
    -------
    xarray.Dataset
        ``thickness``, ``vs``, ``unit_weight``, ``curve`` and ``damping`` over ``layer``;
        ``modulus_curve`` and ``damping_curve`` over ``(layer, strain)``, NaN for linear layers.

    Examples
    --------
    >>> profile = soil_profile([20], [250, 760], 19, ["vd91_pi15", "linear"], [None, 0.01])
    >>> profile["thickness"].values
    array([20., nan])
    """
    given = {"thickness": thickness, "vs": vs, "unit_weight": unit_weight, "damping": damping}
    table = _columns(given | columns, units)
    count = table["vs"].size
    places = list(rows or (f"layer {index + 1}" for index in range(count)))
    curves = [curve] * count if isinstance(curve, str | xr.Dataset) else list(curve)
    if len(curves) != count:
        raise InputError(f"curve has {len(curves)} values, but vs has {count}")
    _check_layers(table, places)
    notes = _fill_blanks(table)
    table["stratum"] = np.arange(count)
    table, curves = _split_depth_sets(table, curves)
    if water_table is not None:
        depth = water_table * (unit_factor("length", "ft") if units == "us" else 1.0)
        stress = table.get("mean_stress", np.nan)
        table["mean_stress"] = np.where(np.isnan(stress), _mean_stress(table, depth, k0), stress)
    resolved = []
    for index, choice in enumerate(curves):
        with located(place=places[table["stratum"][index]]):
            resolved.append(
                resolve_curve(choice, {name: row[index] for name, row in table.items()})
            )
    notes += _settle_damping(table, resolved, places)
    names = ["linear" if found is None else found.attrs.get("name", "user") for found in resolved]
    table["curve"] = np.array(names, dtype=object)
    profile = label_layers(table).merge(curve_tables(resolved))
    return inherit(add_notes(profile, *notes), *(found for found in resolved if found is not None))


def label_layers(table: Columns) -> xr.Dataset:
    """Make a Dataset of the columns that a profile keeps."""
    variables = {
        name: ("layer", table[name], {"units": units, "long_name": long_name})
        for name, (units, long_name) in LAYER_VARIABLES.items()
        if name in table
    }
    return label_coordinates(xr.Dataset(variables, {"layer": np.arange(table["vs"].size)}))


def layer_tops(thickness: FloatArray) -> FloatArray:
    """Return the depth of the top of each layer, the half-space included, along the last axis."""
    tops = np.zeros(thickness.shape)
    tops[..., 1:] = np.cumsum(thickness[..., :-1], axis=-1)
    return tops


def unit_weight_from_vs(vs: ArrayLike) -> FloatArray:
    """Return the unit weight in kN/m³ that SPID Table B-2 gives for each velocity in m/s."""
    table = read_dataset("spid/table_b-2_density.csv")
    row = np.searchsorted(table["vs_max_m_s"].to_numpy()[:-1], vs, side="right")
    return table["density_g_cm3"].to_numpy()[row] * GRAVITY


def _columns(given: dict[str, ArrayLike | None], units: str) -> Columns:
    if units not in ("metric", "us"):
        raise InputError(f"there are no units {units!r}; {suggest(units, ['metric', 'us'])}")
    known = [*(name for name in LAYER_VARIABLES if name != "stratum"), *_SOIL_PARAMETERS]
    count = np.size(np.asarray(given["vs"], dtype=object))
    if count == 0:
        raise InputError("a profile needs at least its half-space")
    table = {}
    for name, values in given.items():
        if name not in known:
            raise InputError(f"a profile has no column {name!r}; {suggest(name, known)}")
        try:
            column = np.array(values, dtype=object if name == "soil_type" else float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be numbers; got {values!r}") from None
        if name == "thickness" and column.size == count - 1:
            column = np.append(column, np.nan)
        if column.ndim > 1 or (column.ndim == 1 and column.size != count):
            raise InputError(f"{name} has {column.size} values, but vs has {count}")
        table[name] = np.broadcast_to(column, count).copy()
        unit = LAYER_VARIABLES.get(name, ("1", ""))[0]
        if units == "us" and unit in _US_UNITS:
            table[name] *= unit_factor(*_US_UNITS[unit])
    if "soil_type" in table:
        names = ["" if name is None or name != name else str(name) for name in table["soil_type"]]
        table["soil_type"] = np.array(names, dtype=object)
    return table


def _check_layers(table: Columns, places: list[str]) -> None:
    blank = np.full(table["vs"].size, np.nan)
    thickness, vs, weight = table["thickness"], table["vs"], table["unit_weight"]
    vp, poisson, sigma, top_sigma, least, most = (
        table.get(name, blank)
        for name in ("vp", "poisson_ratio", "sigma_ln_vs", "top_sigma", "top_min", "top_max")
    )
    last = np.arange(vs.size) == vs.size - 1
    thickness[last & ((thickness == 0) | np.isposinf(thickness))] = np.nan
    tops = layer_tops(thickness)
    varied = (top_sigma > 0) | ~np.isnan(least)
    for values, bad, problem in [
        (vs, ~last & np.isnan(thickness), "thickness is blank; only the last row's may be"),
        (
            thickness,
            (thickness <= 0) | np.isinf(thickness),
            "thickness is {:g} m; it must be positive",
        ),
        (
            thickness,
            last & ~np.isnan(thickness),
            "the half-space is missing; add a last row for it, with a blank thickness",
        ),
        (vs, ~((vs >= 10) & (vs <= 6000)), "Vs is {:g} m/s, outside 10 to 6,000; check its unit"),
        (
            weight,
            (weight < 5) | (weight > 40),
            "unit weight is {:g} kN/m³, outside 5 to 40; check its unit",
        ),
        (vp, (vp < vs * 2**0.5) | np.isinf(vp), "Vp is {:g} m/s; it must be √2 Vs or more"),
        (poisson, (poisson < 0) | (poisson >= 0.5), "Poisson's ratio {:g} is not from 0 to 0.5"),
        (sigma, (sigma < 0) | (sigma > 1.5), "sigma_ln_vs is {:g}; give 0 to 1.5"),
        (top_sigma, top_sigma < 0, "top_sigma is {:g} m; it cannot be negative"),
        (vs, np.isnan(least) != np.isnan(most), "give both top_min and top_max, or neither"),
        (vs, (top_sigma > 0) & ~np.isnan(least), "give top_sigma or top_min and top_max, not both"),
        (vs, varied & (tops == 0), "the depth of the surface cannot vary; leave it blank"),
        (
            tops,
            (least > tops * 1.001) | (most < tops * 0.999) | (least < 0),
            "the layer's top is at {:g} m, which must lie between top_min and top_max",
        ),
    ]:
        if bad.any():
            raise InputError(problem.format(values[bad][0]), place=places[int(bad.argmax())])


def _fill_blanks(table: Columns) -> list[str]:
    if "poisson_ratio" in table:
        poisson, vp = table["poisson_ratio"], table.get("vp", np.nan)
        implied = table["vs"] * np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson))
        table["vp"] = np.where(np.isnan(vp), implied, vp)
    blank = np.isnan(table["unit_weight"])
    table["unit_weight"][blank] = unit_weight_from_vs(table["vs"][blank])
    note = "Unit weights that were not given are estimated from Vs by SPID Table B-2."
    return [note] if blank.any() else []


def _split_depth_sets(table: Columns, curves: list[Curve]) -> tuple[Columns, list[Curve]]:
    tops = layer_tops(table["thickness"])
    pieces: list[tuple[int, float, Curve]] = []
    for index, (top, height, curve) in enumerate(
        zip(tops, table["thickness"], curves, strict=True)
    ):
        if not (isinstance(curve, str) and curve in DEPTH_SETS):
            pieces.append((index, height, curve))
            continue
        members, bases = depth_ranges(curve)
        bases = bases[:-1]  # The deepest curves go on below their range.
        inside = bases[(bases > top + SLIVER) & (bases < top + height - SLIVER)]
        edges = np.array([top, *inside, top + height])
        for upper, piece in zip(edges[:-1], np.diff(edges), strict=True):
            member = np.searchsorted(bases, upper + np.nan_to_num(piece) / 2)
            pieces.append((index, piece, members[member]))
    source, heights, chosen = zip(*pieces, strict=True)
    split = {name: column[list(source)] for name, column in table.items()}
    split["thickness"] = np.array(heights)
    for name in {"top_sigma", "top_min", "top_max"} & set(split):
        split[name][np.diff(source, prepend=-1) == 0] = np.nan
    return split, list(chosen)


def _mean_stress(table: Columns, water_table: float, k0: float) -> FloatArray:
    if not (water_table >= 0 and 0 < k0 <= 5):
        raise InputError(
            "water_table must be a depth, zero or more, and k0 between 0 and 5; "
            f"got {water_table:g} and {k0:g}"
        )
    thickness = np.nan_to_num(table["thickness"])
    load = table["unit_weight"] * thickness
    middle = layer_tops(thickness) + thickness / 2
    vertical = np.cumsum(load) - load / 2 - GRAVITY * np.maximum(middle - water_table, 0)
    return vertical * (1 + 2 * k0) / 3


def resolve_curve(curve: Curve, row: dict[str, float]) -> xr.Dataset | None:
    """Find one layer's curves from their name and its columns; None if it is linear."""
    if isinstance(curve, xr.Dataset):
        if not {"modulus_curve", "damping_curve", "strain_limit"} <= set(curve.data_vars):
            raise InputError("these are not soil curves; make them with xseis.soil_curves")
        return curve
    if curve not in curve_names():
        raise InputError(f"there is no curve {curve!r}; {suggest(curve, curve_names())}")
    if curve == "linear":
        return None
    needs = {"darendeli": ("plasticity_index", "ocr"), "menq": ("uniformity", "grain_size")}
    if curve not in needs:
        return bundled_curves(curve)
    names = ("mean_stress", *needs[curve])
    for name in names:
        if np.isnan(row.get(name, np.nan)):
            alternative = ", or the depth of the water table" if name == "mean_stress" else ""
            raise InputError(f"{curve} curves need {name}; give it{alternative}")
    values = [row[name] for name in names]
    return darendeli_curves(*values) if curve == "darendeli" else menq_curves(*values)


def _settle_damping(
    table: Columns, curves: list[xr.Dataset | None], places: list[str]
) -> list[str]:
    """Check the damping of linear layers, blank that of the others, and make the last linear."""
    notes, damping = [], table["damping"]
    if (last := curves[-1]) is not None:
        if np.isnan(damping[-1]):
            damping[-1] = last["damping_curve"].values[0]
        curves[-1] = None
        notes.append(
            f"The half-space stays linear at {damping[-1]:.2%} damping, despite its curve."
        )
    for index, (value, found) in enumerate(zip(damping, curves, strict=True)):
        place = places[table["stratum"][index]]
        if value < 0:
            raise InputError(f"damping is {value * 100:g}%; it cannot be negative", place=place)
        if value > _MOST_DAMPING or 0 < value < _LEAST_DAMPING * (1 - 1e-9):
            raise InputError(
                f"damping of {value * 100:g}% is neither zero nor within 0.1% to 40%; "
                "check whether it is a ratio or a percentage",
                place=place,
            )
        if found is None and np.isnan(value):
            raise InputError("a linear layer needs its damping; give it, or a curve", place=place)
        if found is not None and not np.isnan(value):
            damping[index] = np.nan
            notes.append("A layer with curves takes its damping from them, not from the table.")
    return notes


def curve_tables(curves: list[xr.Dataset | None]) -> xr.Dataset:
    """Put the curves on the union of their strains, which changes none of them."""
    strains = [found["strain"].values for found in curves if found is not None]
    strain = np.unique(np.concatenate(strains)) if strains else np.array([1e-6, 1e-2])
    strain = strain[np.diff(np.log(strain), prepend=-np.inf) > 1e-9]
    modulus, damping = np.full((2, len(curves), strain.size), np.nan)
    limit = np.full(len(curves), np.nan)
    for index, found in enumerate(curves):
        if found is not None:
            points = [found["modulus_curve"].values, found["damping_curve"].values]
            modulus[index], damping[index] = resample_curve(strain, found["strain"].values, points)
            limit[index] = found["strain_limit"].item()
    return curve_variables(("layer",), strain, modulus, damping, limit)
