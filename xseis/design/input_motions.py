"""Scenario spectra as the input to site response."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import PGA, label, label_coordinates, require_dimensions
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, flag, inherit
from xseis.design.events import MEAN_EVENTS, check_events, with_durations
from xseis.design.frequencies import RIGID
from xseis.motion.fourier import parameter
from xseis.motion.inverse_rvt import inverse_rvt
from xseis.motion.peak_factors import PeakFactor
from xseis.motion.rms_duration import Region
from xseis.motion.rvt import DurationCorrection
from xseis.site.response import site_response

WHOLE_UHS = "uhs"  # The `event` of the motion that is the whole rock spectrum.


def check_scenarios(scenarios: xr.Dataset) -> xr.Dataset:
    """Refuse anything but scenario spectra at one or more exceedance frequencies."""
    scenarios = check_events(scenarios)
    if not {"spectrum", "uhs"} <= set(scenarios):
        raise InputError("the scenarios must be a Dataset from xseis.scenario_spectra")
    require_dimensions(scenarios, "the set of scenarios", "aef", "frequency")
    return scenarios


def scenario_motions(
    scenarios: xr.Dataset,
    *,
    fourier_frequency: ArrayLike | None = None,
    peak_factor: PeakFactor | None = None,
    duration_correction: DurationCorrection = "none",
    region: Region | None = None,
) -> xr.Dataset:
    """Turn scenario spectra, and the smooth rock UHS, into RVT motions for `site_response`.

    Parameters
    ----------
    scenarios : xarray.Dataset
        From `scenario_spectra`, with ``aef``. An event without a ``duration`` in s is given 1/fc
        for 120 bar and 3.5 km/s, plus 0.05 s/km; one without a ``strain_ratio``, (M - 1)/10 within
        0.5 to 0.65.
    fourier_frequency, peak_factor, duration_correction, region
        As in `inverse_rvt`.

    Returns
    -------
    xarray.Dataset
        A motion over ``level``, whose coordinates are ``event`` and ``aef``, with the
        ``strain_ratio`` to pass on. The event ``uhs`` is the whole UHS, for Approach 1. It has the
        mean magnitude and strain ratio of ``hf`` and ``lf``, and the geometric mean of their
        distances and durations.

    Notes
    -----
    PSEG SSAR section 2.5.2.5.2.2.
    """
    scenarios = with_durations(check_scenarios(scenarios))
    levels = _levels(scenarios)
    motion = inverse_rvt(
        levels["spectrum"],
        levels["duration"],
        magnitude=levels["magnitude"],
        distance=levels["distance"],
        fourier_frequency=fourier_frequency,
        peak_factor=peak_factor,
        duration_correction=duration_correction,
        region=region,
    )
    ratio = levels["strain_ratio"].assign_attrs(scenarios["strain_ratio"].attrs)
    return inherit(label_coordinates(motion.assign(strain_ratio=ratio)), scenarios)


def refer_to_scenarios(response: xr.Dataset, scenarios: xr.Dataset) -> xr.Dataset:
    """Take the factors over the scenario spectra themselves, and not over their motions' spectra.

    The hazard is in terms of the former. The two differ where a motion was corrected to the base
    of the soil, or cannot meet its spectrum: none falls as steeply as the eastern shapes do toward
    100 Hz, so the soil's peak acceleration would be divided by too much.
    """
    frequency = response["frequency"].values
    spectra = _levels(with_durations(scenarios))["spectrum"]
    if not spectra["event"].variable.equals(response["event"].variable):
        raise InputError("the response must be that to every motion of these scenarios, in order")
    target = interpolate_along(spectra.reset_coords(drop=True), "frequency", frequency)
    if spectra["frequency"].values[-1] == RIGID:
        target = target.where(target["frequency"] < PGA, spectra.variable.isel(frequency=-1))
    rock = target.fillna(response["rock_sa"]).assign_attrs(response["rock_sa"].attrs)
    factor = (response["surface_sa"] / rock).assign_attrs(response["factor"].attrs)
    return response.assign(rock_sa=rock, factor=factor)


def remove_rock_response(
    motion: xr.Dataset, rock_profile: xr.Dataset, *, largest_gain: float = 5.0
) -> xr.Dataset:
    """Correct a motion at the surface of rock to an outcrop of the rock beneath the soil.

    Hazard on soft rock includes the response of its weathered top, which a soil column replaces.

    Parameters
    ----------
    motion : xarray.Dataset
        An RVT motion at the surface of the rock that the hazard is for.
    rock_profile : xarray.Dataset
        That rock, from its surface down to a half-space like the soil column's. It stays linear.
    largest_gain : float
        The most by which a Fourier amplitude is raised. Undoing the rock's damping would otherwise
        make the highest frequencies grow without limit.

    Returns
    -------
    xarray.Dataset
        The motion, divided by the rock's transfer function, with the flag ``correction_limited``
        where `largest_gain` acts below 100 Hz. For soil hazard, the soil's ``surface_sa`` must be
        divided by the spectrum at the rock's surface, as `scenario_amplification` does.

    Notes
    -----
    NUREG/CR-6769 removes the soft rock above 4,000 ft/s at its Mojave site (abstract, and section
    5.2). Its own procedure was not at hand; this is linear deconvolution.
    """
    if not isinstance(motion, xr.Dataset):
        raise InputError("give an RVT motion; for a record, use site_response with input_depth=0")
    if not float(parameter("largest_gain", largest_gain)) >= 1:
        raise InputError(f"largest_gain must be 1 or more; got {largest_gain:g}")
    # A linear transfer function does not depend on the motion, so one of them will do.
    extra = {name: 0 for name in motion.dims if name not in ("fourier_frequency", "frequency")}
    response = site_response(rock_profile, motion.isel(extra, drop=True), PGA, method="linear")
    transfer = response["transfer_function"].reset_coords(drop=True)
    amplitude = interpolate_along(
        motion["fourier_amplitude"], "fourier_frequency", transfer["fourier_frequency"].values
    )
    corrected = amplitude / transfer.clip(min=1 / largest_gain)
    limited = (transfer < 1 / largest_gain) & (transfer["fourier_frequency"] < RIGID)
    result = motion.drop_dims("fourier_frequency").assign(
        fourier_amplitude=label(corrected, "fourier_amplitude", "g s", "Fourier amplitude"),
        correction_limited=flag(
            limited.any("fourier_frequency"),
            "correction_limited",
            "the correction to the base of the soil is limited",
            f"corrections to the base of the soil are limited to a gain of {largest_gain:g} below "
            f"{RIGID:g} Hz; check the rock's damping",
        ),
    )
    return add_methods(
        inherit(result, rock_profile),
        "Rock motion is corrected to the base of the soil by linear deconvolution, to the end "
        "that NUREG/CR-6769 (5.2) describes.",
    )


def _levels(scenarios: xr.Dataset) -> xr.Dataset:
    """Lay the events and the whole UHS, at each `aef`, along `level`."""
    table = scenarios[["spectrum", "magnitude", "distance", "duration", "strain_ratio"]]
    table = table.reset_coords(drop=True)
    high, low = (table.sel(event=name, drop=True) for name in MEAN_EVENTS)
    both = ((high + low) / 2).assign((high * low)[["distance", "duration"]] ** 0.5)
    both = both.assign(spectrum=scenarios["uhs"].reset_coords(drop=True))
    table = xr.concat([table, both.expand_dims(event=[WHOLE_UHS])], "event", data_vars="all")
    levels = table.stack(level=("event", "aef"), create_index=False)
    levels = levels.assign_coords(
        level=np.arange(levels.sizes["level"]), event=levels["event"].astype(object)
    )
    return whole(levels.transpose(..., "level", "frequency"), "level")
