"""The crust under a site: the rock at the source, and the amplification on the way up."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from xseis.core.dimensions import FloatArray
from xseis.core.random import generator
from xseis.core.units import GRAVITY
from xseis.motion.source_spectrum import quarter_wavelength
from xseis.simulation.parameters import StochasticModel
from xseis.site.columns import Columns, Layers, sublayer_counts
from xseis.site.equivalent_linear import Settings, Waves
from xseis.site.profile import layer_tops, soil_profile
from xseis.site.randomization import randomize_profile

SHALLOW_VARIABLES = ("thickness", "vs", "unit_weight")


def source_rock(
    model: StochasticModel, depth: ArrayLike
) -> tuple[NDArray[np.intp], FloatArray, FloatArray]:
    """Return the layer at each depth in km, with its Vs in km/s and its density in g/cm³."""
    thickness, vs, density = np.array(model.crust).T
    layer = np.searchsorted(layer_tops(thickness), np.asarray(depth), side="right") - 1
    return layer, vs[layer], density[layer]


def shallow_crust(model: StochasticModel, realizations: int, seed: int, chunks: int) -> xr.Dataset:
    """Return lazy random profiles of the top of the crust, or its base case if it is not varied."""
    thickness, vs, density = _in_metres(model)
    tops = layer_tops(thickness)
    count = int(np.searchsorted(tops, model.random_crust_m * (1 - 1e-9)))
    rows = [*range(count), max(count - 1, 0)]
    heights = np.diff([*tops[:count], model.random_crust_m])
    profile = soil_profile(heights, vs[rows], density[rows] * GRAVITY, damping=0.0)
    if not count:
        return profile
    return randomize_profile(
        profile,
        realizations,
        # A stream of its own, or a soil column with the same seed would repeat these draws.
        seed=int(generator(seed, "crust").integers(2**31)),
        sigma_ln_vs="toro",
        correlation=model.random_crust_class,
        layering=True,
        max_vs=None,
        chunks=chunks,
    )


def amplification(
    model: StochasticModel,
    frequency: FloatArray,
    layer: int,
    shallow: tuple[FloatArray, ...] | None = None,
) -> FloatArray:
    """Return the amplification (column, frequency) of a source in `layer`.

    `shallow` holds `SHALLOW_VARIABLES` over (column, layer), to replace the top of the crust.
    """
    thickness, vs, density = (values[: layer + 1] for values in _in_metres(model))
    tops = layer_tops(thickness)
    if shallow is not None:
        tops = np.maximum(tops, model.random_crust_m)
    deep = np.append(np.diff(tops), np.nan), vs, density * GRAVITY
    thickness, vs, weight = (
        values[None]
        if shallow is None
        else np.hstack([shallow[i][:, :-1], np.tile(values, (len(shallow[i]), 1))])
        for i, values in enumerate(deep)
    )
    if model.crust_amplification == "quarter_wavelength":
        return quarter_wavelength(frequency, thickness, vs, weight, vs[:, -1], weight[:, -1])
    if vs.shape[1] == 1:
        return np.ones((len(vs), frequency.size))
    # Kappa and Q hold all of the damping, so the layers are elastic.
    no_curves = np.full((*vs.shape, 2), np.nan)
    layers = Layers(thickness, vs, weight, 0 * vs, no_curves[..., 0], no_curves, no_curves)
    columns = Columns.divide(layers, np.array([1e-6, 1e-2]), sublayer_counts(layers, None))
    settings = Settings(None, "outcrop", 0.0, "outcrop", "seed", 1.0, 1)
    waves = Waves(columns, settings, frequency, np.ones((len(vs), frequency.size)))
    waves.slowness[:] = 1 / columns.vs
    return np.abs(waves.transfer())


def _in_metres(model: StochasticModel) -> FloatArray:
    return np.array(model.crust).T * [[1000.0], [1000.0], [1.0]]
