"""Spectra of the controlling earthquakes, scaled to a uniform hazard or design spectrum."""

from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import (
    PGA,
    FloatArray,
    aligned,
    axis,
    describe,
    label,
    label_coordinates,
    pick,
    require_dimensions,
)
from xseis.core.errors import InputError, suggest
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, flag, inherit
from xseis.design.anchoring import long_period_decay, smooth_spectrum, spread
from xseis.design.events import (
    BAND_FREQUENCY,
    BAND_PAIRS,
    LOWEST_HIGH_FREQUENCY,
    MEAN_EVENTS,
    check_events,
)
from xseis.design.frequencies import DESIGN_FREQUENCIES, as_hazard_frequency, merge_frequencies
from xseis.design.scenario_models import Models, ScenarioModel, scenario_models
from xseis.motion.fourier import parameter

Anchor = Literal["single", "band", "average"]
_TARGET = "the target spectrum"
_METHODS = {
    "single": "Scenario spectra scaled to the target at their anchor frequencies, model by model, "
    "and then averaged (NUREG/CR-6769, 4.1.2 and 4.2.2).",
    "band": "High- and low-frequency spectra anchored at each of the target's frequencies in "
    "their band, and at any other where they would exceed it (PSEG SSAR, 2.5.2.4.4).",
    "average": "Scenario spectra scaled to the target's average at 5 and 10 Hz, and at 1 and "
    "2.5 Hz (Regulatory Guide 1.208).",
}


def scenario_spectra(
    events: xr.Dataset,
    target: xr.DataArray,
    model: ScenarioModel,
    frequency: ArrayLike | None = None,
    *,
    anchor: Anchor | Mapping[str, ArrayLike] = "single",
    long_period: float | None = None,
    tolerance: float = 0.1,
    **parameters: float,
) -> xr.Dataset:
    """Scale the spectrum of each controlling earthquake to a target, and check their envelope.

    Parameters
    ----------
    events : xarray.Dataset
        From `controlling_events` or `read_events`.
    target : xarray.DataArray
        A rock UHS or URS in g, over ``frequency``. If it has ``aef``, it needs the events'.
    model : str, GroundMotionModel or mapping
        A `spectral_shape`, ``"ceus"`` for the two eastern shapes equally weighted, a ground-motion
        model or suite, or a mapping of either kind to weights. Each is scaled and then averaged.
        A model takes the event's distance for whichever distance it reads.
    frequency : array_like, optional
        In Hz; the target's are added. By default, those of 38 from 0.1 to 100 Hz that the model
        covers.
    anchor : {"single", "band", "average"} or mapping
        ``"single"`` meets the target at 10 Hz (``hf``) or 1 Hz (``lf``). ``"band"`` meets it at
        each of its frequencies from 5 Hz up, or below 5 Hz, and stays under it at the others.
        ``"average"`` meets its mean at 5 and 10 Hz, or 1 and 2.5 Hz, and is unconfirmed.
        A mapping lists the frequencies, as in ``{"hf": [10, 25], "lf": 1}``.
    long_period : float, optional
        Below the target's lowest frequency, keep the spectral velocity constant up to this period
        in s, and then the displacement. PSEG takes 6 s. By default the model continues.
    tolerance : float
        How far the envelope may fall below the target, as a ratio, before it is flagged.
    **parameters : float
        What else a ground-motion model reads, such as ``vs30``.

    Returns
    -------
    xarray.Dataset
        The events, with ``spectrum`` over ``event`` and ``frequency``, in g. ``envelope_ratio`` is
        the larger of ``hf`` and ``lf`` over the target, at the target's ``hazard_frequency``, and
        the flag ``covered`` holds it against `tolerance`. ``uhs`` is the smooth target: that
        envelope, made to pass through each of the target's ordinates. The flag ``extrapolated``
        marks an earthquake beyond its model's range.

    Notes
    -----
    NUREG/CR-6769 sections 4.1.2 and 4.2.2; PSEG SSAR section 2.5.2.4.4.
    """
    parameter("tolerance (a ratio)", tolerance, zero=True, largest=1.0)
    models = scenario_models(model, parameters)
    events, target = match_target(events, target, models)
    known = target["frequency"].values
    start = 0.0 if long_period is None else known[0]
    wanted = scenario_frequencies(known, frequency, models, start)
    motion = models.predict(events, np.unique(np.maximum(wanted, start)))
    shape = motion["median_sa"].sel(frequency=np.maximum(wanted, start))
    shape = shape.assign_coords(frequency=wanted)
    if long_period is not None:
        shape = shape * xr.Variable("frequency", long_period_decay(wanted, start, long_period))
    high, low = (_scale(shape, target, anchor, band) for band in MEAN_EVENTS)
    spectrum = models.average(shape * xr.where(events["band"] == "hf", high, low))
    if anchor == "band":
        high, low = (_limit(spectrum, target, band) for band in MEAN_EVENTS)
        spectrum = spectrum * xr.where(events["band"] == "hf", high, low)
    spectrum = whole(spectrum.transpose("event", ..., "frequency"), "event", "frequency")

    envelope = spectrum.sel(event=MEAN_EVENTS).max("event", skipna=False)
    ratio = as_hazard_frequency(envelope.sel(frequency=known) / target)
    uhs = smooth_spectrum(target, envelope).transpose(..., "frequency")
    result = events.assign(
        spectrum=label(spectrum, "spectrum", "g", "scaled spectrum of the controlling earthquake"),
        uhs=inherit(label(uhs, "uhs", "g", "smooth rock spectrum"), uhs),
        envelope_ratio=label(ratio, "envelope_ratio", "1", "scenarios' envelope over the target"),
        extrapolated=models.extrapolated(events),
        covered=flag(
            ratio >= 1 - tolerance - 1e-9,
            "covered",
            "whether the scenarios' envelope covers the target",
            f"target ordinates are missing or exceed the scenarios' envelope, which is over "
            f"{100 * tolerance:g}% below them; anchor the spectra at more frequencies",
            when=False,
        ),
    )
    usual = np.array(DESIGN_FREQUENCIES)
    lacking = usual[~models.covers(usual) & (usual > known[0])]
    if frequency is None and lacking.size:
        listed = ", ".join(f"{value:g}" for value in lacking)
        result = add_notes(result, f"The smooth spectra lack {listed} Hz, as their model does.")
    return _described(inherit(label_coordinates(result), motion), anchor, start, long_period)


def match_target(
    events: xr.Dataset, target: xr.DataArray, models: Models
) -> tuple[xr.Dataset, xr.DataArray]:
    """Check the events, and take the target at their labels and the models' frequencies."""
    events = check_events(events)
    require_dimensions(target, _TARGET, "frequency")
    if not isinstance(target, xr.DataArray) or target.attrs.get("units", "g") != "g":
        raise InputError(f"{_TARGET} must be a DataArray in g")
    if "branch" in target.dims:
        raise InputError(f"{_TARGET} has branches; give the spectrum of the mean hazard")
    if target.chunks is None and (target <= 0).any():
        raise InputError(f"{_TARGET} must be positive; correct its zero or negative values")
    if "aef" in events.dims and "aef" in target.dims:
        target = pick(target, "aef", events["aef"].values, _TARGET)
    aligned(events["magnitude"], target)
    target = target.sortby("frequency")
    known = target["frequency"].values.astype(float)
    covered = models.covers(known)
    if not covered[known < PGA].any():
        raise InputError(f"the model covers none of the frequencies of {_TARGET}; choose another")
    if not covered.all():
        listed = ", ".join(describe("frequency", value) for value in known[~covered])
        events = add_notes(events, f"The scenarios leave out {listed}, which their model lacks.")
    return events, target.assign_coords(frequency=known).isel(frequency=covered)


def scenario_frequencies(
    known: FloatArray, frequency: ArrayLike | None, models: Models, start: float = 0.0
) -> FloatArray:
    """List the frequencies of the spectra. Those below `start` do not need the model."""
    if frequency is not None:
        return merge_frequencies(known, axis("frequency", frequency).values)
    usual = np.array(DESIGN_FREQUENCIES)
    return merge_frequencies(known, usual[models.covers(usual) | (usual < start)])


def _scale(
    shape: xr.DataArray, target: xr.DataArray, anchor: Anchor | Mapping[str, ArrayLike], band: str
) -> xr.DataArray:
    """Return the factor that takes `shape` to the target, were it an event of this band."""
    frequency, known = shape["frequency"].values, target["frequency"].values
    if anchor == "average":
        wanted, given = (
            pick(spectrum, "frequency", BAND_PAIRS[band], _TARGET).mean("frequency", skipna=False)
            for spectrum in (target, shape)
        )
        return wanted / given
    ratio = target / shape.sel(frequency=known)
    if anchor == "band":
        return spread(ratio.isel(frequency=_in_band(known, band)), frequency)
    if anchor == "single":
        anchor = BAND_FREQUENCY
    if not isinstance(anchor, Mapping):
        raise InputError(f"there is no anchor {anchor!r}; {suggest(anchor, get_args(Anchor))}")
    if set(anchor) != set(MEAN_EVENTS):
        raise InputError("give the anchor frequencies of both bands, as {'hf': 10, 'lf': 1}")
    anchors = axis("frequency", anchor[band]).values
    return spread(pick(ratio, "frequency", anchors, _TARGET), frequency)


def _in_band(frequency: FloatArray, band: str) -> np.ndarray:
    inside = np.asarray((frequency >= LOWEST_HIGH_FREQUENCY) == (band == "hf"))
    if not inside.any():
        raise InputError(f"{_TARGET} needs frequencies both below 5 Hz and from 5 Hz up")
    return inside


def _limit(spectrum: xr.DataArray, target: xr.DataArray, band: str) -> xr.DataArray:
    """Return the factor that keeps a band's spectrum from exceeding the target outside it."""
    known = target["frequency"].values
    limited = xr.apply_ufunc(
        _stay_under,
        whole(target / spectrum.sel(frequency=known), "frequency"),
        kwargs={"inside": _in_band(known, band)},
        input_core_dims=[["frequency"]],
        output_core_dims=[["frequency"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return spread(limited, spectrum["frequency"].values)


def _stay_under(ratio: FloatArray, inside: np.ndarray) -> FloatArray:
    """Keep the factors inside a band; outside it, hold the last one unless a smaller is needed."""
    first, last = np.flatnonzero(inside)[[0, -1]]
    factor = ratio.copy()
    factor[..., last:] = np.minimum.accumulate(ratio[..., last:], axis=-1)
    factor[..., first::-1] = np.minimum.accumulate(ratio[..., first::-1], axis=-1)
    return factor


def _described(
    result: xr.Dataset,
    anchor: Anchor | Mapping[str, ArrayLike],
    start: float,
    long_period: float | None,
) -> xr.Dataset:
    result = add_methods(result, _METHODS["single" if isinstance(anchor, Mapping) else anchor])
    if anchor == "average":
        result = add_notes(result, "The RG 1.208 rule for scaling the scenarios is unconfirmed.")
    if long_period is not None:
        result = add_notes(
            result,
            f"Below {start:g} Hz the spectra are extrapolated, at constant velocity up to a period "
            f"of {long_period:g} s and then at constant displacement.",
        )
    return result
