"""Controlling earthquakes: their layout, their choice from a deaggregation, and their durations."""

import math
from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, label, label_coordinates, pick, require_dimensions
from xseis.core.errors import InputError, suggest
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes
from xseis.motion.fourier import parameter
from xseis.motion.source_spectrum import source_corners
from xseis.tree.branches import check_weights

Selection = Literal["three_magnitudes", "mean", "rg1.208"]

# Each event's band. "hf" and "lf" are the mean events, which every set has.
EVENTS = {f"{band}{rank}": band for band in ("hf", "lf") for rank in ("_lower", "", "_upper")}
MEAN_EVENTS = ["hf", "lf"]
BAND_FREQUENCY = {"hf": 10.0, "lf": 1.0}  # NUREG/CR-6769
BAND_PAIRS = {"hf": [5.0, 10.0], "lf": [1.0, 2.5]}  # Regulatory Guide 1.208
LOWEST_HIGH_FREQUENCY = 5.0  # Hz. The high-frequency event serves from here up, as in PSEG.

_LABELS = {
    "magnitude": ("1", "moment magnitude of the controlling earthquake"),
    "distance": ("km", "distance of the controlling earthquake"),
    "event_weight": ("1", "weight of the earthquake within its band"),
    "duration": ("s", "duration of the ground motion"),
    "strain_ratio": ("1", "effective strain over peak strain"),
}
_TAIL, _UPPER_WEIGHT, _LARGEST_LOWER_WEIGHT = 0.05, 0.2, 0.4
_FAR, _FAR_SHARE = 100.0, 0.05
_NEAREST = 0.1  # km. A site above a rupture would take any geometric mean to zero.
_METHODS = {
    "mean": "Controlling earthquakes as the mean magnitude and distance at 1 and 10 Hz "
    "(NUREG/CR-6769, 3.1.1).",
    "three_magnitudes": "Controlling earthquakes as the 5%, mean and 95% magnitudes at 1 and "
    "10 Hz, weighted to keep the mean (NUREG/CR-6769, 3.1.1 and 3.2.1).",
    "rg1.208": "Controlling earthquakes at 1 and 2.5 Hz and at 5 and 10 Hz, with the 100 km rule "
    "(Regulatory Guide 1.208).",
}


def controlling_events(
    deaggregation: xr.Dataset | xr.DataArray, *, method: Selection = "three_magnitudes"
) -> xr.Dataset:
    """Choose the earthquakes that stand for the high- and the low-frequency hazard.

    Parameters
    ----------
    deaggregation : xarray.Dataset or xarray.DataArray
        From `deaggregate`, or only its ``contribution`` over ``frequency``, ``magnitude`` and
        ``distance``, whose coordinates are the middles of the bins. ``epsilon`` is summed out. A
        bin stands at its centroid if the deaggregation has them, and otherwise at its middle.
    method : {"three_magnitudes", "mean", "rg1.208"}
        ``"mean"`` takes the mean magnitude and distance at 10 Hz and at 1 Hz.
        ``"three_magnitudes"`` adds the 5% and 95% magnitudes, each at its likeliest distance.
        ``"rg1.208"`` averages 5 and 10 Hz, and 1 and 2.5 Hz, and takes the mean magnitude and the
        geometric mean distance; if over 5% of the low-frequency hazard is from beyond 100 km, only
        that part counts. It is unconfirmed: the Guide's text was not at hand.

    Returns
    -------
    xarray.Dataset
        ``magnitude``, ``distance`` (km) and ``event_weight`` over ``event`` and the other
        dimensions. The events are ``hf`` and ``lf``, and with three magnitudes also ``hf_lower``,
        ``hf_upper``, ``lf_lower`` and ``lf_upper``. The weights of a ``band`` sum to 1.

    Notes
    -----
    NUREG/CR-6769 sections 3.1.1 and 3.2.1. As in each of its examples, the upper magnitude weighs
    0.2, and the lower one what keeps the mean. Should that exceed 0.4, both are scaled down.
    """
    if method not in get_args(Selection):
        raise InputError(f"there is no method {method!r}; {suggest(method, get_args(Selection))}")
    if isinstance(deaggregation, xr.DataArray):
        deaggregation = deaggregation.to_dataset(name="contribution")
    if "contribution" not in getattr(deaggregation, "data_vars", ()):
        raise InputError("a deaggregation is a Dataset with 'contribution', as from deaggregate")
    what = "the deaggregation"
    shares = deaggregation["contribution"]
    require_dimensions(shares, what, "frequency", "magnitude", "distance")
    if "epsilon" in shares.dims:
        shares = shares.sum("epsilon", skipna=False)
    bins = xr.Dataset({"share": shares / _total(shares).where(lambda total: total > 0)})
    for name in ("magnitude", "distance"):
        middle = shares[name].broadcast_like(shares)
        bins[f"bin_{name}"] = deaggregation.get(f"centroid_{name}", middle).fillna(middle)
    bins = whole(bins.sortby("magnitude"), "magnitude", "distance")
    rows: dict[str, dict[str, xr.DataArray]] = {}
    for band in MEAN_EVENTS:
        if method == "rg1.208":
            rows[band] = _guide_event(pick(bins, "frequency", BAND_PAIRS[band], what), band)
            continue
        own = pick(bins, "frequency", BAND_FREQUENCY[band], what)
        # The deaggregation's own means are exact, which those of its bins are not.
        rows[band] = {
            name: pick(deaggregation[f"mean_{name}"], "frequency", BAND_FREQUENCY[band], what)
            if f"mean_{name}" in deaggregation
            else _total(own["share"] * own[f"bin_{name}"])
            for name in ("magnitude", "distance")
        }
        if method == "three_magnitudes":
            rows |= _three_events(own, band, rows[band])
    events = add_methods(gather_events(rows), _METHODS[method])
    if method == "rg1.208":
        events = add_notes(
            events,
            "The RG 1.208 rule for controlling earthquakes is unconfirmed, and is applied to the "
            "deaggregation's own bins.",
        )
    return events


def gather_events(rows: Mapping[str, Mapping[str, xr.DataArray]]) -> xr.Dataset:
    """Stack the variables of each named event along `event`. A weight not given is 1."""
    names = [name for name in EVENTS if name in rows]
    parts = [
        xr.Dataset({"event_weight": xr.ones_like(rows[name]["magnitude"]), **rows[name]})
        for name in names
    ]
    events = xr.concat(parts, "event", coords="minimal", compat="override")
    events = whole(events, "event").assign_coords(
        event=np.array(names, dtype=object),
        band=("event", np.array([EVENTS[name] for name in names], dtype=object)),
    )
    return label_coordinates(
        xr.Dataset(
            {name: label(events[name], name, *_LABELS[name]) for name in _LABELS if name in events}
        )
    )


def check_events(events: xr.Dataset) -> xr.Dataset:
    """Return a set of controlling earthquakes with its `band` and its weights."""
    if isinstance(events, xr.DataTree):
        events = events.to_dataset()
    if not isinstance(events, xr.Dataset) or not {"magnitude", "distance"} <= set(events):
        raise InputError("the events must be a Dataset of 'magnitude' and 'distance' over 'event'")
    require_dimensions(events, "the set of events", "event")
    names = events["event"].values.tolist()
    for name in names:
        if name not in EVENTS:
            raise InputError(f"an event cannot be called {name!r}; {suggest(name, EVENTS)}")
    if not set(MEAN_EVENTS) <= set(names) or len(set(names)) < len(names):
        raise InputError("the events must include 'hf' and 'lf', and each name only once")
    if "event_weight" not in events:
        if len(names) > len(MEAN_EVENTS):
            raise InputError("with lower and upper magnitudes, give 'event_weight' too")
        weight = xr.ones_like(events["magnitude"], dtype=float)
        events = events.assign(event_weight=label(weight, "event_weight", *_LABELS["event_weight"]))
    bands = np.array([EVENTS[name] for name in names], dtype=object)
    if events["event_weight"].chunks is None and len(names) > len(MEAN_EVENTS):
        for band in MEAN_EVENTS:
            total = events["event_weight"].isel(event=bands == band).sum("event", skipna=False)
            check_weights([total.fillna(1.0).values], f"the weights of the {band} events")
    return label_coordinates(events.assign_coords(band=("event", bands)))


def with_durations(
    events: xr.Dataset, *, stress_drop: float = 120.0, vs: float = 3.5, path_duration: float = 0.05
) -> xr.Dataset:
    """Fill in each event's `duration` and `strain_ratio`, where it has none, as PSEG does.

    `stress_drop` is in bar, `vs` in km/s and `path_duration` in s/km.
    """
    for name, value in {"stress_drop": stress_drop, "vs": vs}.items():
        parameter(name, value)
    parameter("path_duration", path_duration, zero=True)
    source = xr.apply_ufunc(
        _source_duration,
        events["magnitude"],
        kwargs={"stress_drop": stress_drop, "vs": vs},
        dask="parallelized",
        output_dtypes=[float],
    )
    computed = {
        "duration": source + path_duration * events["distance"],
        "strain_ratio": ((events["magnitude"] - 1) / 10).clip(0.5, 0.65),
    }
    filled = {
        name: label(events[name].fillna(values) if name in events else values, name, *_LABELS[name])
        for name, values in computed.items()
    }
    return add_methods(
        events.assign(filled),
        f"Where not given, duration is 1/fc at {stress_drop:g} bar plus {path_duration:g} s/km, "
        "and the strain ratio (M - 1)/10 within 0.5 to 0.65 (PSEG SSAR, 2.5.2.5.2.2.1).",
    )


def _source_duration(magnitude: FloatArray, stress_drop: float, vs: float) -> FloatArray:
    return 1 / source_corners("single_corner", magnitude, stress_drop, vs).lower


def _total(shares: xr.DataArray) -> xr.DataArray:
    return shares.sum(["magnitude", "distance"], skipna=False)


def _guide_event(bins: xr.Dataset, band: str) -> dict[str, xr.DataArray]:
    """Average over the bins of both frequencies."""
    if not (np.isfinite(bins["distance"]) & (bins["distance"] > 0)).all():
        raise InputError("the distances of the deaggregation must be the middles of its bins")

    def total(values: xr.DataArray) -> xr.DataArray:
        return _total(values).mean("frequency", skipna=False)

    shares = bins["share"]
    if band == "lf":
        far = shares * (bins["bin_distance"] > _FAR)
        shares = xr.where(total(far) > _FAR_SHARE, far, shares)
        shares = shares / total(shares)
    ln_distance = xr.ufuncs.log(bins["bin_distance"].clip(min=_NEAREST))
    return {
        "magnitude": total(shares * bins["bin_magnitude"]),
        "distance": math.e ** total(shares * ln_distance),
    }


def _three_events(
    bins: xr.Dataset, band: str, centre: dict[str, xr.DataArray]
) -> dict[str, dict[str, xr.DataArray]]:
    found = xr.apply_ufunc(
        _three_magnitudes,
        *(bins[name] for name in ("share", "bin_magnitude", "bin_distance")),
        centre["magnitude"],
        input_core_dims=[*[["magnitude", "distance"]] * 3, []],
        output_core_dims=[[]] * 6,
        dask="parallelized",
        output_dtypes=[float] * 6,
    )
    names = ("magnitude", "distance", "event_weight")
    lower, upper = (dict(zip(names, part, strict=True)) for part in (found[:3], found[3:]))
    centre = centre | {"event_weight": 1 - lower["event_weight"] - upper["event_weight"]}
    return {f"{band}_lower": lower, band: centre, f"{band}_upper": upper}


def _three_magnitudes(
    shares: FloatArray, magnitudes: FloatArray, distances: FloatArray, centre: FloatArray
) -> tuple[FloatArray, ...]:
    """Return the magnitude, distance and weight of the lower event, then of the upper."""
    cumulative = shares.sum(axis=-1).cumsum(axis=-1)
    likeliest = shares.argmax(axis=-1)[..., None]

    def at(level: float, values: FloatArray) -> FloatArray:
        row = (cumulative >= level - 1e-12).argmax(axis=-1)[..., None]
        by_magnitude = np.take_along_axis(values, likeliest, -1)[..., 0]
        return np.where(np.isnan(centre), np.nan, np.take_along_axis(by_magnitude, row, -1)[..., 0])

    # A very skewed distribution has its mean outside its 5% to 95% range.
    lower = np.minimum(at(_TAIL, magnitudes), centre)
    upper = np.maximum(at(1 - _TAIL, magnitudes), centre)
    below, above = centre - lower, upper - centre
    scale = np.maximum(np.maximum(below / _UPPER_WEIGHT, above / _LARGEST_LOWER_WEIGHT), 1e-9)
    near, far = at(_TAIL, distances), at(1 - _TAIL, distances)
    return lower, near, above / scale, upper, far, below / scale
