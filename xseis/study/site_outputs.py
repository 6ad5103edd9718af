"""What the [site] stage keeps of its profiles and analyses, beside the amplification."""

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray, label
from xseis.core.lazy import whole
from xseis.site.layering import profile_kappa, site_period, top_depth, vs30
from xseis.tree.statistics import mean

DEPTHS = 64
_BY_DEPTH = ("max_strain", "compatible_vs", "compatible_damping")
_OF_ANALYSES = (
    *("factor", "vertical_factor", "largest_strain", "iterations", *_BY_DEPTH),
    *("converged", "beyond_curves", "large_strain", "unresolved", "wrapped", "poor_fit"),
)


def standard_frequencies(required: FloatArray) -> FloatArray:
    """Thirty frequencies a decade from 0.1 to 100 Hz, the usual seven, PGA and the `required`."""
    wanted = np.array([0.5, 1.0, 2.5, 5.0, 10.0, 25.0, 100.0, PGA])
    fine = np.array([float(f"{value:.3g}") for value in np.geomspace(0.1, 100.0, 91)])
    for more, spacing in ((wanted, 1e-6), (fine, 0.02)):
        near = np.isclose(more[:, None], required, rtol=spacing, atol=0.0).any(axis=1)
        required = np.union1d(required, more[~near])
    return required


def report_depths(profile: xr.Dataset) -> FloatArray:
    """Depths in m at which to keep strains: closer near the top, down to the last curves."""
    bases = top_depth(profile) + profile["thickness"]
    deepest = bases.where(profile["strain_limit"].notnull()).fillna(0.0).max().item()
    deepest = deepest or bases.fillna(0.0).max().item() or 1.0
    return deepest * ((np.arange(DEPTHS) + 0.5) / DEPTHS) ** 1.5


def costly_variables(response: xr.Dataset, random: xr.Dataset) -> xr.Dataset:
    """Choose the results of each analysis, and the velocities of each random profile."""
    kept = response[[name for name in _OF_ANALYSES if name in response]]
    kept = kept.assign({name: kept[name].astype(np.float32) for name in _BY_DEPTH})
    for name, array in [("top", top_depth(random)), ("vs", random["vs"])]:
        long_name = f"{array.attrs['long_name']} in each realization"
        kept[f"realization_{name}"] = array.assign_attrs(long_name=long_name)
    return kept.transpose("branch", "level", "realization", ...)


def base_variables(profile: xr.Dataset) -> xr.Dataset:
    """Describe each branch's base case, and list the distinct curves along `soil`."""
    layers = profile[["vs", "unit_weight", "damping", "curve"]].assign(top=top_depth(profile))
    layers = layers.rename({name: f"base_{name}" for name in ("layer", *map(str, layers))})
    layers["base_layer"].attrs["long_name"] = "layer of the base case"
    measures = [vs30(profile), site_period(profile), profile_kappa(profile).rename("profile_kappa")]
    kappas = [profile[name] for name in profile.data_vars if str(name).endswith("_kappa")]
    result = layers.assign({array.name: array for array in measures + kappas})

    names = ["modulus_curve", "damping_curve"]
    points = np.stack([profile[name].transpose("branch", "layer", "strain") for name in names], -2)
    present = (profile["strain_limit"].notnull() & (profile["thickness"] > 0)).values
    if not present.any():
        return result
    # Each distinct pair of curves once, in order of first use.
    _, first = np.unique(points[present], axis=0, return_index=True)
    first = np.sort(first)
    titles = profile["curve"].values[present][first].tolist()
    titles = [
        f"{title} {titles[: index + 1].count(title)}" if titles.count(title) > 1 else title
        for index, title in enumerate(titles)
    ]
    coordinates = {"soil": np.array(titles, dtype=object), "strain": profile["strain"].values}
    for position, name in enumerate(names):
        curves = xr.DataArray(points[present][first, position], coordinates)
        result[name] = label(curves, name, "1", profile[name].attrs["long_name"])
    return result


def geometric_mean(array: xr.DataArray) -> xr.DataArray:
    """Average the logarithm over the realizations that have a value."""
    return xr.ufuncs.exp(xr.ufuncs.log(whole(array, "realization")).mean("realization"))


def with_vh_ratio(result: xr.Dataset) -> xr.Dataset:
    """Add V/H at each rock amplitude, if there is vertical response.

    The horizontal median has its floor, as the soil hazard that V/H will scale has.
    """
    if "median_vertical_factor" not in result:
        return result
    ratio = _over_branches(result["median_vertical_factor"] / result["median_factor"])
    return result.assign(vh_ratio=label(ratio, "vh_ratio", "1", "vertical over horizontal motion"))


def with_summary(result: xr.Dataset) -> xr.Dataset:
    """Add a few figures for each level, over all branches, for ``xseis show``."""
    factor = _over_branches(result["level_median_factor"])
    highest = factor.max("frequency")
    where = result["frequency"].where(factor == highest).min("frequency")
    strain = _over_branches(geometric_mean(result["largest_strain"].clip(min=1e-30)))
    arrays = [
        label(highest, "highest_factor", "1", "highest median factor"),
        label(where, "resonance", "Hz", "frequency of the highest median factor"),
        label(strain, "column_strain", "1", "median of the column's largest peak strain"),
    ]
    if PGA in result["frequency"]:
        rock = result["rock_sa"].sel(frequency=PGA, drop=True)
        rock = _over_branches(rock) if "branch" in rock.dims else rock
        arrays.insert(0, label(rock, "rock_pga", "g", "peak acceleration of the input"))
    summary = {array.name: array for array in arrays}
    return result.assign(summary).assign_attrs(summary=" ".join(map(str, summary)))


def _over_branches(array: xr.DataArray) -> xr.DataArray:
    return xr.ufuncs.exp(mean(xr.ufuncs.log(array)))
