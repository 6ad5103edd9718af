"""From the sums of a deaggregation to its labelled contributions, means and modes."""

import math
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, label
from xseis.hazard.contributions import MOMENTS, Bins
from xseis.hazard.graph import CHUNK_VALUES

_CELL = ["magnitude", "distance"]
_DISTANCES = {"rrup": "rupture", "rjb": "Joyner-Boore", "rhypo": "hypocentral"}
# Name, dimensions, units and long name, in the order in which `_unpack` returns them.
_RESULTS: list[tuple[str, list[str], str, str]] = [
    ("contribution", [*_CELL, "epsilon"], "1/yr", "rate of exceedance from each bin"),
    ("total_hazard", [], "1/yr", "rate of exceedance"),
    ("mean_magnitude", [], "1", "mean magnitude"),
    ("mean_distance", [], "km", "mean {distance} distance"),
    ("mean_epsilon", [], "1", "mean threshold epsilon"),
    ("mean_exceedance_epsilon", [], "1", "mean epsilon given exceedance"),
    ("modal_magnitude", [], "1", "mean magnitude of the largest magnitude-distance bin"),
    ("modal_distance", [], "km", "mean {distance} distance of the largest magnitude-distance bin"),
    ("modal_epsilon", [], "1", "mean threshold epsilon of the largest magnitude-distance bin"),
    ("centroid_magnitude", _CELL, "1", "mean magnitude of each bin"),
    ("centroid_distance", _CELL, "km", "mean {distance} distance of each bin"),
]
_SOURCE_RESULTS: list[tuple[str, list[str], str, str]] = [
    ("source_contribution", ["source"], "1/yr", "rate of exceedance from each source"),
    ("source_magnitude", ["source"], "1", "mean magnitude of each source"),
    ("source_distance", ["source"], "km", "mean {distance} distance of each source"),
    ("source_epsilon", ["source"], "1", "mean threshold epsilon of each source"),
]


def summarise(
    packed: dask.array.Array, targets: xr.DataArray, bins: Bins, metric: str
) -> xr.Dataset:
    """Label the sums (site, frequency, target, sum) that were taken at `targets`."""
    room = max(1, CHUNK_VALUES // math.prod(packed.shape[2:]))
    frequencies = min(room, packed.shape[1])
    packed = packed.rechunk((room // frequencies, frequencies, -1, -1))
    sums = xr.Variable((*targets.dims, "sum"), packed.reshape((*targets.shape, bins.size)))
    leading = ["source"] if bins.by_source else []
    results = [(name, leading + dims, units, text) for name, dims, units, text in _RESULTS]
    results += [] if bins.by_source else _SOURCE_RESULTS
    edges = {"magnitude": bins.magnitude, "distance": bins.distance, "epsilon": bins.epsilon}
    arrays = xr.apply_ufunc(
        _unpack,
        sums,
        kwargs={"bins": bins},
        input_core_dims=[["sum"]],
        output_core_dims=[dims for _, dims, _, _ in results],
        dask="parallelized",
        output_dtypes=[float] * len(results),
        dask_gufunc_kwargs={
            "output_sizes": {name: one.size - 1 for name, one in edges.items()}
            | {"source": bins.sources}
        },
    )
    variables = {
        name: label(xr.DataArray(array), name, units, text.format(distance=_DISTANCES[metric]))
        for array, (name, _, units, text) in zip(arrays, results, strict=True)
    }
    variables["sa"] = label(targets, "sa", "g", "amplitude deaggregated")
    texts = {
        "magnitude": "moment magnitude",
        "distance": f"{_DISTANCES[metric]} distance",
        "epsilon": "threshold epsilon" if bins.by_threshold else "epsilon given exceedance",
    }
    coordinates: dict[str, Any] = {}
    for name, values in edges.items():
        units = "km" if name == "distance" else "1"
        for suffix, part, text in (
            ("", _centres(values), texts[name]),
            ("_lower", values[:-1], f"lower edge of the bin of {texts[name]}"),
            ("_upper", values[1:], f"upper edge of the bin of {texts[name]}"),
        ):
            coordinates[name + suffix] = (name, part, {"units": units, "long_name": text})
    return xr.Dataset(variables, coordinates)


def _centres(edges: FloatArray) -> FloatArray:
    """An open bin is labelled as if it were as wide as its neighbour."""
    closed = edges.copy()
    if np.isinf(edges[0]):
        closed[0] = 2 * edges[1] - edges[2]
    if np.isinf(edges[-1]):
        closed[-1] = 2 * edges[-2] - edges[-3]
    return (closed[:-1] + closed[1:]) / 2


def _unpack(packed: FloatArray, bins: Bins) -> tuple[FloatArray, ...]:
    by_bin, by_source = np.split(packed, [math.prod(bins.shape)], axis=-1)
    by_bin = by_bin.reshape(*packed.shape[:-1], *bins.shape[0 if bins.by_source else 1 :])
    contribution, moments = np.split(by_bin, [-len(MOMENTS)], axis=-1)
    rate = contribution.sum(axis=-1)
    total = rate.sum(axis=(-2, -1))
    means = _ratio(moments.sum(axis=(-3, -2)), total)
    centroids = _ratio(moments, rate)
    largest = rate.reshape(*total.shape, -1).argmax(axis=-1)[..., None]
    modes = (
        np.take_along_axis(one.reshape(*total.shape, -1), largest, axis=-1)[..., 0]
        for one in centroids[:3]
    )
    results = (contribution, total, *means, *modes, *centroids[:2])
    if bins.by_source:
        return results
    by_source = by_source.reshape(*packed.shape[:-1], bins.sources, -1)
    return *results, by_source[..., 0], *_ratio(by_source[..., 1:4], by_source[..., 0])


def _ratio(moments: FloatArray, rate: FloatArray) -> FloatArray:
    """Divide moments by their rate, and put their axis first."""
    return np.moveaxis(moments, -1, 0) / np.where(rate > 0, rate, np.nan)
