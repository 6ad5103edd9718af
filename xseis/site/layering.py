"""What follows from a profile's layers: sublayers, a cut, Vs30, the site period and kappa."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import label, label_coordinates, require_dimensions
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_notes
from xseis.motion.fourier import parameter
from xseis.site.columns import DEPTH_TOLERANCE, Layers, parents, sublayer_counts
from xseis.site.profile import SLIVER
from xseis.tree.branches import combine

TOP_DISTRIBUTIONS = ("top_sigma", "top_min", "top_max")


def layer_arrays(profile: xr.Dataset) -> list[xr.DataArray]:
    """Refuse anything but a profile, and return the variables of `Layers`."""
    if not isinstance(profile, xr.Dataset) or not set(Layers._fields) <= set(profile.data_vars):
        raise InputError("the profile must be a Dataset from xseis.read_profile or soil_profile")
    require_dimensions(profile, "the profile", "layer", "strain")
    return [whole(profile[name], "layer", "strain") for name in Layers._fields]


def input_kappa(profile: xr.Dataset) -> xr.DataArray:
    """Return the kappa in s that a profile adds by filtering its input, rather than by damping."""
    return parameter("input_kappa", profile.get("input_kappa", 0.0), zero=True, largest=1.0)


def check_depth(name: str, depth: float) -> float:
    """Refuse a depth that is not one number, zero or more."""
    return float(parameter(f"{name} (m)", depth, zero=True))


def check_sublayer_frequency(sublayer_frequency: float | None) -> float | None:
    """Refuse a frequency for sublayering that is not positive, or would make them countless."""
    if sublayer_frequency is None:
        return None
    return float(parameter("sublayer_frequency", sublayer_frequency, largest=1000.0))


def top_depth(profile: xr.Dataset) -> xr.DataArray:
    """Return the depth in m of the top of each layer."""
    thickness = layer_arrays(profile)[0].fillna(0.0)
    tops = thickness.cumsum("layer").shift(layer=1, fill_value=0.0)
    return label(tops, "top", "m", "depth of the top of the layer")


def vs30(profile: xr.Dataset, depth: float = 30.0) -> xr.DataArray:
    """Compute the time-averaged shear-wave velocity, in m/s, of a profile's top 30 m.

    Parameters
    ----------
    profile : xarray.Dataset
        The half-space makes up any depth that its layers lack.
    depth : float
        Average over this depth in m instead.

    Examples
    --------
    >>> from xseis import soil_profile
    >>> round(vs30(soil_profile([10], [200, 800], 20, damping=0.01)).item(), 1)
    400.0
    """
    depth = float(parameter("depth", depth))
    inside = xr.ufuncs.fmin((depth - top_depth(profile)).clip(min=0.0), profile["thickness"])
    average = depth / (inside / profile["vs"]).sum("layer", skipna=False)
    return label(
        average, "vs30", "m/s", f"time-averaged shear-wave velocity of the top {depth:g} m"
    )


def site_period(profile: xr.Dataset) -> xr.DataArray:
    """Compute four times the small-strain travel time from the half-space to the surface, in s.

    It is the fundamental period of a uniform layer. Where velocity grows with depth, the first
    peak of the transfer function is at a shorter period.
    """
    thickness, vs, *_ = layer_arrays(profile)
    return label(4 * (thickness / vs).sum("layer"), "site_period", "s", "site period")


def small_strain_damping(profile: xr.Dataset) -> xr.DataArray:
    """Return each layer's damping ratio at the start of its curve, or as a linear layer."""
    return profile["damping_curve"].isel(strain=0, drop=True).fillna(profile["damping"])


def profile_kappa(profile: xr.Dataset) -> xr.DataArray:
    """Compute the kappa in s that small-strain damping adds above the half-space: Σ 2ξh/Vs."""
    thickness, vs, *_ = layer_arrays(profile)
    kappa = (2 * small_strain_damping(profile) * thickness / vs).sum("layer")
    return label(kappa, "kappa", "s", "kappa of the profile's small-strain damping")


def sublayer_profile(profile: xr.Dataset, sublayer_frequency: float = 20.0) -> xr.Dataset:
    """Divide a profile as `site_response` does, so that its results show every sublayer.

    Parameters
    ----------
    profile : xarray.Dataset
        Its values are read at once, because they set the size of the result. Among several
        profiles, those with fewer sublayers are filled with layers of no thickness.
    sublayer_frequency : float
        No part of a layer with curves is thicker than a quarter of the wavelength at this
        frequency in Hz. Linear layers stay whole.
    """
    layer_arrays(profile)
    profile = profile.compute()
    others = [name for name in profile.dims if name not in ("layer", "strain")]
    sizes = {name: profile.sizes[name] for name in others}
    layers = Layers(
        *(
            array.variable.set_dims(sizes | dict(array.sizes))
            .transpose(*others, "layer", ...)
            .values
            for array in layer_arrays(profile)
        )
    )
    layers.check()
    parts = sublayer_counts(layers, check_sublayer_frequency(sublayer_frequency))
    divisor = np.concatenate([np.maximum(parts, 1), np.ones((*parts.shape[:-1], 1))], axis=-1)
    thinner = profile["thickness"].variable / xr.Variable((*others, "layer"), divisor)
    thinner.attrs = profile["thickness"].attrs
    return take_layers(
        profile.assign(thickness=thinner), xr.Variable((*others, "new"), parents(parts))
    )


def take_layers(profile: xr.Dataset, index: xr.Variable) -> xr.Dataset:
    """Build a profile from the layers at `index`, which runs along ``new`` to the half-space."""
    taken = profile.drop_vars("layer").isel(layer=index).rename_dims(new="layer")
    size = taken.sizes["layer"]
    spare = taken["thickness"].isnull() & (xr.Variable("layer", np.arange(size)) < size - 1)
    taken["thickness"] = taken["thickness"].where(~spare, 0.0)
    repeated = (index == index.shift(new=1, fill_value=-1)).transpose(..., "new")
    for name in set(TOP_DISTRIBUTIONS) & set(taken.data_vars):
        taken[name] = taken[name].where(~xr.Variable((*repeated.dims[:-1], "layer"), repeated.data))
    return label_coordinates(taken.assign_coords(layer=np.arange(size)))


def split_layers(profile: xr.Dataset, depths: ArrayLike) -> xr.Dataset:
    """Put interfaces at `depths` in one profile, where it has none nearby."""
    tops = top_depth(profile).values
    for depth in np.unique(depths):
        if depth < tops[-1] and abs(tops - depth).min() > SLIVER:
            tops = np.sort(np.append(tops, depth))
    index = np.searchsorted(top_depth(profile).values, tops, side="right") - 1
    split = take_layers(profile, xr.Variable("new", index))
    return split.assign(thickness=split["thickness"].copy(data=np.diff(tops, append=np.nan)))


def cut_profile(profile: xr.Dataset, depth: float) -> xr.Dataset:
    """Remove the soil above a foundation, at `depth` in m. Depths then count from there.

    Layers keep their curves, and so the confining stress of the soil that was removed. Among
    several profiles, or in a lazy one, the removed layers stay with no thickness.
    """
    depth = check_depth("depth", depth)
    tops, thickness = top_depth(profile), profile["thickness"]
    left = thickness - (depth - tops).clip(min=0.0)
    cut = profile.assign(thickness=left.where(~(left < DEPTH_TOLERANCE), 0.0))
    cut["thickness"].attrs = thickness.attrs
    for name in set(TOP_DISTRIBUTIONS) & set(profile.data_vars):
        moved = profile[name] if name == "top_sigma" else (profile[name] - depth).clip(min=0.0)
        cut[name] = moved.where(tops > depth + DEPTH_TOLERANCE).assign_attrs(profile[name].attrs)
    if thickness.dims == ("layer",) and thickness.chunks is None:
        if depth > tops[-1] + DEPTH_TOLERANCE:
            raise InputError(
                f"the cut at {depth:g} m is below the half-space's top, at {float(tops[-1]):g} m; "
                "check its unit"
            )
        cut = take_layers(cut, xr.Variable("new", np.flatnonzero(cut["thickness"] != 0)))
    return add_notes(cut, f"The top {depth:g} m of the profile is removed.") if depth else cut


def combine_profiles(
    profiles: Mapping[str, xr.Dataset], weights: Sequence[float], *, node: str = "profile"
) -> xr.Dataset:
    """Join profiles as the weighted alternatives of a logic-tree node, as `combine` joins results.

    The profiles may differ in their layers and curves. Shorter ones gain layers of no thickness.
    """
    if not profiles:
        raise InputError("give one or more profiles")
    size = max(layer_arrays(each)[0].sizes["layer"] for each in profiles.values())
    strain = np.unique(np.concatenate([each["strain"].values for each in profiles.values()]))
    known = {name: each[name] for each in profiles.values() for name in each.data_vars}
    parts = {}
    for title, profile in profiles.items():
        index = np.arange(size).clip(max=profile.sizes["layer"] - 1)
        part = take_layers(profile, xr.Variable("new", index))
        part = part.drop_dims("strain").assign(
            {
                name: interpolate_along(part[name], "strain", strain, log_y=False, outside="hold")
                for name in ("modulus_curve", "damping_curve")
            }
        )
        for name in known.keys() - set(part.data_vars):
            blank = np.array({"soil_type": "", "input_kappa": 0.0}.get(str(name), np.nan))
            shape = [size] if "layer" in known[name].dims else []
            values = np.full(shape, blank, known[name].dtype)
            part[name] = (["layer"] * len(shape), values, known[name].attrs)
        parts[title] = part
    return combine(parts, weights, node=node)
