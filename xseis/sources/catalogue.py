"""Earthquake catalogues: which events count, the rate that they imply, and resampling."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.notes import add_notes
from xseis.core.random import generator

Completeness = Mapping[float, float]
_VARIABLES = ("longitude", "latitude", "magnitude", "year")
# A magnitude converted or stored in single precision may fall just short of its class.
_ROUND_OFF = 1e-6


def resample_catalogue(catalogue: xr.Dataset, sample: int, *, seed: int = 0) -> xr.Dataset:
    """Draw a catalogue of the same size from this one, with replacement.

    Parameters
    ----------
    catalogue : xarray.Dataset
        From `read_catalogue`.
    sample : int
        Which draw it is. Together with `seed`, it alone fixes the result.
    seed : int
        The study's seed.

    Notes
    -----
    The catalogue branch of Cramer's logic tree, in WSRC-TR-2005-00551, Appendix B.
    """
    count = len(event_columns(catalogue)[0])
    if not isinstance(sample, int | np.integer) or sample < 0:
        raise InputError(f"sample must be a whole number, zero or more; got {sample!r}")
    chosen = np.sort(generator(seed, "catalogue", sample).integers(count, size=count))
    drawn = catalogue.isel(event=chosen).assign_coords(event=np.arange(count))
    drawn["event"].attrs = {"units": "1", "long_name": "earthquake"}
    return add_notes(drawn, "The earthquake catalogue is resampled with replacement.")


def event_columns(catalogue: xr.Dataset) -> list[FloatArray]:
    """Return longitude, latitude, magnitude and year, refusing anything but a catalogue."""
    if not isinstance(catalogue, xr.Dataset) or not all(
        name in catalogue.variables and catalogue[name].dims == ("event",) for name in _VARIABLES
    ):
        raise InputError(
            "the catalogue must be a Dataset of longitude, latitude, magnitude and year over "
            "'event', as from xseis.read_catalogue"
        )
    columns = [np.asarray(catalogue[name], dtype=float) for name in _VARIABLES]
    for name, values in zip(_VARIABLES, columns, strict=True):
        if not values.size or not np.isfinite(values).all():
            raise InputError(f"the catalogue is empty, or an event has no {name}; correct it")
    return columns


def complete_events(
    magnitude: FloatArray,
    year: FloatArray,
    completeness: Completeness,
    end_year: float,
    b_value: float,
    reference_magnitude: float,
) -> tuple[NDArray[np.bool_], float]:
    """Return which events count, and the annual rate above the reference that each stands for.

    With a fixed b-value, the likeliest rate is the count over the sum of each magnitude class's
    period times its share of earthquakes (Weichert 1980).
    """
    if not isinstance(completeness, Mapping) or not completeness:
        raise InputError("completeness must map magnitudes to years, such as {3.0: 1924}")
    thresholds, starts = np.array(sorted(completeness.items()), dtype=float).T
    if not ((thresholds > -3) & (thresholds < 10) & (starts < end_year)).all():
        raise InputError(
            f"completeness must map each magnitude to a year before the end, {end_year:g}"
        )
    if (np.diff(starts) > 0).any():
        raise InputError("completeness starts later for a larger magnitude; correct the years")
    shares = -np.diff(10 ** (-b_value * (thresholds - reference_magnitude)), append=0.0)
    size = np.searchsorted(thresholds, magnitude + _ROUND_OFF, side="right") - 1
    counted = (size >= 0) & (year >= starts[size]) & (year < end_year)
    return counted, float(1 / (shares @ (end_year - starts)))
