"""Conditional mean spectra."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, label, label_coordinates, pick
from xseis.core.errors import InputError
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.design.events import BAND_FREQUENCY, MEAN_EVENTS
from xseis.design.scenario_models import ScenarioModel, scenario_models
from xseis.design.scenarios import match_target, scenario_frequencies

_SHORTEST, _LONGEST = 0.01, 10.0  # s


def conditional_mean_spectrum(
    events: xr.Dataset,
    target: xr.DataArray,
    model: ScenarioModel,
    frequency: ArrayLike | None = None,
    *,
    anchor: Mapping[str, float] | None = None,
    **parameters: float,
) -> xr.Dataset:
    r"""Compute the spectrum to expect of each earthquake, given the target at one frequency.

    Parameters
    ----------
    events, target, frequency, **parameters
        As in `scenario_spectra`.
    model : str, GroundMotionModel or mapping
        A ground-motion model, a suite, or a mapping of models to weights.
    anchor : mapping, optional
        The conditioning frequency of each band in Hz; by default ``{"hf": 10, "lf": 1}``.

    Returns
    -------
    xarray.Dataset
        ``conditional_mean_spectrum`` in g and ``conditional_sigma_ln``, over ``event`` and
        ``frequency``.

    Notes
    -----
    Baker (2011), with the correlation :math:`\rho` of Baker and Jayaram (2008), in which PGA counts
    as 0.01 s. Each model has the :math:`\epsilon` that takes it to the target:

    .. math:: \ln Sa(f) = \mu(f) + \rho(f, f^*)\,\epsilon\,\sigma(f)

    Models are averaged in logarithms with their logic-tree weights, and the scatter between them
    is part of the conditional sigma.
    """
    models = scenario_models(model, parameters)
    if models.suite is None:
        raise InputError("a spectral shape has no sigma; give a ground-motion model")
    anchor = BAND_FREQUENCY if anchor is None else anchor
    if not isinstance(anchor, Mapping) or set(anchor) != set(MEAN_EVENTS):
        raise InputError("give the conditioning frequency of both bands, as {'hf': 10, 'lf': 1}")
    events, target = match_target(events, target, models)
    wanted = scenario_frequencies(target["frequency"].values, frequency, models)
    motion = models.predict(events, wanted)
    median, sigma = motion["median_sa"], motion["sigma_ln"]
    needed = _ln(target / median.sel(frequency=target["frequency"])) / sigma
    high, low = (
        pick(needed, "frequency", float(anchor[band]), "the target spectrum")
        for band in MEAN_EVENTS
    )
    epsilon = xr.where(events["band"] == "hf", high, low)
    conditioning = np.array([anchor[band] for band in events["band"].values], dtype=float)
    rho = xr.Variable(("event", "frequency"), correlation(conditioning[:, None], wanted))
    each = _ln(median) + epsilon * sigma * rho
    centre = models.average(each)
    variance = models.average(sigma**2 * (1 - rho**2) + (each - centre) ** 2)
    arrays = [
        label(math.e**centre, "conditional_mean_spectrum", "g", "conditional mean spectrum"),
        label(variance**0.5, "conditional_sigma_ln", "1", "conditional sigma of ln Sa"),
    ]
    result = xr.Dataset({array.name: array for array in arrays})
    result = inherit(label_coordinates(result.transpose("event", ..., "frequency")), events, motion)
    return add_methods(
        add_notes(
            result,
            "Conditional spectra use a correlation fitted to active crustal regions from 0.1 to "
            "100 Hz, which may not suit hard rock at high frequency.",
        ),
        "Conditional mean spectra (Baker 2011; correlation of Baker and Jayaram 2008).",
    )


def correlation(first: ArrayLike, second: ArrayLike) -> FloatArray:
    """Return Baker and Jayaram's (2008) correlation of epsilon at two frequencies in Hz."""
    periods = [np.clip(np.divide(1, each), _SHORTEST, _LONGEST) for each in (first, second)]
    short, long = np.minimum(*periods), np.maximum(*periods)
    wide = 1 - np.sin(0.366 * np.log(long / np.maximum(short, 0.109)))
    step = 1 - 1 / (1 + np.exp(100 * np.minimum(long, 0.2) - 5))
    stiff = 1 - 0.105 * step * (long - short) / (long - 0.0099)
    mixed = wide + 0.5 * (np.sqrt(wide) - wide) * (1 + np.cos(np.pi * short / 0.109))
    return np.select(
        [long < 0.109, short > 0.109, long < 0.2], [stiff, wide, np.minimum(stiff, mixed)], mixed
    )


def _ln(values: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.log, values, dask="allowed")
