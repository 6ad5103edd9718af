"""Random realizations of a profile, for the aleatory variability of a site."""

from typing import Literal, get_args

import dask.array
import numpy as np
import xarray as xr

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import label_coordinates
from xseis.core.errors import InputError, suggest
from xseis.core.notes import add_methods, add_notes
from xseis.core.random import generator
from xseis.motion.fourier import parameter
from xseis.site.curves import MAXIMUM_DAMPING
from xseis.site.layering import TOP_DISTRIBUTIONS, layer_arrays
from xseis.site.realizations import Variation, interfaces

Sampling = Literal["random", "latin_hypercube"]
ToroClass = Literal[
    "geomatrix_ab", "geomatrix_cd", "usgs_ab", "usgs_cd", "usgs_a", "usgs_b", "usgs_c", "usgs_d"
]
# Toro's process reaches 10 km in about 26 layers.
_MOST_LAYERS = 150


def randomize_profile(
    profile: xr.Dataset,
    realizations: int,
    *,
    seed: int = 0,
    sampling: Sampling = "random",
    sigma_ln_vs: float | Literal["spid", "toro"] | None = None,
    correlation: ToroClass | float = "usgs_ab",
    layering: bool = False,
    bedrock_variation: float = 0.0,
    sigma_ln_modulus: float = 0.15,
    sigma_ln_damping: float = 0.30,
    curve_correlation: float = -0.5,
    sigma_ln_linear_damping: float = 0.0,
    bound: float | None = 2.0,
    max_vs: float | None = 2830.0,
    max_damping: float | None = 0.15,
    chunks: int | None = None,
) -> xr.Dataset:
    """Draw random profiles about a base case (Toro 1995; SPID section B-4).

    The defaults of the sigmas and the limits are the SPID's. The half-space keeps its velocity.

    Parameters
    ----------
    profile : xarray.Dataset
        The base case. Its ``top_sigma``, or ``top_min`` and ``top_max``, make the depth of a
        layer's top normal or uniform, as in the PSEG application.
    realizations : int
        How many to draw.
    seed : int
        A draw depends on this and on its realization's number alone, so branches share their
        draws, and adding realizations leaves the earlier ones as they were.
    sampling : {"random", "latin_hypercube"}
        A Latin hypercube spreads each variate evenly over the realizations, which steadies the
        median. Its draws depend on `realizations` too. Toro's layering stays random.
    sigma_ln_vs : float, "spid" or "toro", optional
        The standard deviation of ln Vs. ``"spid"`` falls from 0.25 at the surface to 0.15 at 15 m.
        ``"toro"`` is that of the class in `correlation`. By default it is the profile's column
        ``sigma_ln_vs``, and ``"spid"`` where that is blank.
    correlation : str or float
        Between ln Vs of adjacent layers: a number, or one of Toro's classes (``"usgs_ab"`` for
        Vs30 above 360 m/s, ``"usgs_cd"`` below, ``"usgs_a"`` to ``"usgs_d"``, ``"geomatrix_ab"``,
        ``"geomatrix_cd"``).
    layering : bool
        Replace the layers by Toro's random ones. Each takes the base case at its middle.
    bedrock_variation : float
        The half-space's depth is uniform within ± this fraction, unless it has a distribution.
    sigma_ln_modulus, sigma_ln_damping : float
        The scatter of G/Gmax and of damping at 0.03% strain. Layers of one ``soil_type``, or else
        of one curve name, share a draw.
    curve_correlation : float
        Between those two.
    sigma_ln_linear_damping : float
        The scatter of the damping of linear layers and of the half-space.
    bound : float or None
        Normal draws are clipped at this many standard deviations. They are widened beforehand, so
        that the realizations have the sigma that was asked for.
    max_vs, max_damping : float or None
        Limits on velocity in m/s, and on the damping ratio. A faster base case is its own limit.
    chunks : int, optional
        Make the result lazy, with this many realizations in a chunk. A lazy profile stays lazy,
        but `layering` reads its thicknesses at once, to size the result.

    Returns
    -------
    xarray.Dataset
        A profile with the dimension ``realization``. Unused layers have no thickness.

    Examples
    --------
    >>> from xseis import soil_profile
    >>> base = soil_profile([10, 20], [200, 400, 900], 19, damping=0.02)
    >>> randomize_profile(base, 60, seed=1)["vs"].sizes["realization"]
    60
    """
    layer_arrays(profile)
    generator(seed)
    if not isinstance(realizations, int | np.integer) or realizations < 1:
        raise InputError(f"realizations must be a count, 1 or more; got {realizations!r}")
    if sampling not in get_args(Sampling):
        raise InputError(
            f"there is no sampling {sampling!r}; {suggest(sampling, get_args(Sampling))}"
        )
    if "realization" in profile.dims:
        raise InputError("the profile is random already; pass its base case")
    for name, value, largest in [
        ("bedrock_variation (a fraction)", bedrock_variation, 1.0),
        ("sigma_ln_modulus", sigma_ln_modulus, 1.0),
        ("sigma_ln_damping", sigma_ln_damping, 1.5),
        ("sigma_ln_linear_damping", sigma_ln_linear_damping, 1.5),
        ("the size of curve_correlation", abs(curve_correlation), 1.0),
    ]:
        parameter(name, value, zero=True, largest=largest)
    if bound is not None and not 1.5 <= bound < np.inf:
        raise InputError(f"bound must be 1.5 standard deviations or more; got {bound!r}")
    if max_vs is not None:
        parameter("max_vs", max_vs)
    if max_damping is not None:
        parameter("max_damping (a ratio)", max_damping, largest=MAXIMUM_DAMPING - 0.01)
    names = tuple(str(name) for name, array in profile.data_vars.items() if "layer" in array.dims)
    size = profile.sizes["layer"]
    if layering:
        deepest = _deepest(profile, bedrock_variation)
        counts = (
            interfaces(seed, label, _MOST_LAYERS).searchsorted(deepest)
            for label in range(realizations)
        )
        size = int(max(counts)) + 2
    variation = Variation(
        seed,
        *_velocity_model(sigma_ln_vs, correlation),
        layering,
        bedrock_variation,
        sigma_ln_modulus,
        sigma_ln_damping,
        curve_correlation,
        sigma_ln_linear_damping,
        bound,
        max_vs,
        max_damping,
        int(realizations) if sampling == "latin_hypercube" else None,
        names,
        profile["strain"].values,
        size,
    )
    labels = xr.DataArray(np.arange(realizations), dims="realization")
    cores = [["layer", "strain"] if name.endswith("_curve") else ["layer"] for name in names]
    inputs = [profile[name] for name in names]
    if chunks is not None or dask.is_dask_collection(profile):
        labels = labels.chunk(-1 if chunks is None else int(parameter("chunks", chunks)))
        inputs = [_lazy(array) for array in inputs]
    arrays = xr.apply_ufunc(
        variation.run,
        labels,
        *inputs,
        input_core_dims=[[], *cores],
        output_core_dims=[["new", *core[1:]] for core in cores],
        dask="parallelized",
        output_dtypes=[profile[name].dtype for name in names],
        dask_gufunc_kwargs={"output_sizes": {"new": size}},
    )
    varied = {
        name: (array.dims, array.data, profile[name].attrs)
        for name, array in zip(names, arrays, strict=True)
        if name not in TOP_DISTRIBUTIONS
    }
    result = profile.drop_dims("layer").assign(varied).rename_dims(new="layer")
    result = result.assign_coords(layer=np.arange(size), realization=np.arange(realizations))
    result = label_coordinates(result.transpose(..., "realization", "layer", "strain"))
    curves = profile["damping_curve"]
    if max_damping and curves.chunks is None and (curves > max_damping).any():
        result = add_notes(
            result, f"Damping curves are cut off at {max_damping:.0%} (max_damping)."
        )
    limits = [
        *(["Latin hypercube"] if variation.hypercube else []),
        f"draws within ±{bound:g} sigma" if bound else "draws unbounded",
        *([f"Vs at most {max_vs:g} m/s"] if max_vs else []),
        *([f"damping at most {max_damping:.0%}"] if max_damping else []),
    ]
    return add_methods(
        result,
        f"Random velocities{' and layering' if layering else ''} with correlation {correlation}, "
        f"and random curves; {', '.join(limits)} (Toro 1995; EPRI 1025287, B-4).",
    )


def _lazy(array: xr.DataArray) -> xr.DataArray:
    """Make a variable lazy, with whole layers. xarray's `chunk` would compute one of text."""
    if array.chunks is None:
        return array.copy(data=dask.array.from_array(array.values, chunks=array.shape))
    cores = [array.get_axis_num(name) for name in ("layer", "strain") if name in array.dims]
    return array.copy(data=array.data.rechunk(dict.fromkeys(cores, -1)))


def _velocity_model(
    sigma: float | str | None, correlation: str | float
) -> tuple[float | str | None, float | tuple[float, ...]]:
    if isinstance(sigma, str) and sigma not in ("spid", "toro"):
        raise InputError(f"sigma_ln_vs is a number, 'spid' or 'toro'; got {sigma!r}")
    if sigma is not None and not isinstance(sigma, str):
        sigma = float(parameter("sigma_ln_vs", sigma, zero=True, largest=1.5))
    if not isinstance(correlation, str):
        if sigma == "toro" or not -1 <= correlation <= 1:
            raise InputError(
                "correlation is a number from -1 to 1, or one of Toro's classes; "
                "sigma_ln_vs='toro' needs a class"
            )
        return sigma, float(correlation)
    table = read_dataset("site/toro95_velocity.csv").set_index("site_class")
    if correlation not in table.index:
        raise InputError(f"Toro has no class {correlation!r}; {suggest(correlation, table.index)}")
    own, *parameters = table.loc[[correlation], "sigma_ln_vs":"b"].to_numpy(float)[0].tolist()
    return (own if sigma == "toro" else sigma), tuple(parameters)


def _deepest(profile: xr.Dataset, bedrock_variation: float) -> float:
    """A depth that no realization's half-space lies below."""
    sigma, _, most = (
        float(profile[name].fillna(0.0).max()) if name in profile else 0.0
        for name in TOP_DISTRIBUTIONS
    )
    depth = float(profile["thickness"].sum("layer").max())
    return max(depth * (1 + bedrock_variation) + 10 * sigma, most)
