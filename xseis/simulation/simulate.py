"""Stochastic simulations over magnitude, distance and realization, on rock or on soil."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import PGA, axis, label, label_coordinates
from xseis.core.errors import InputError
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.core.random import generator
from xseis.gmpe.bundled import gmpe_model
from xseis.motion.fourier import rvt_motion
from xseis.motion.spectra import check_damping
from xseis.simulation import crust
from xseis.simulation.batch import DRAWS, Batch, peak_velocity
from xseis.simulation.parameters import StochasticModel, stochastic_model
from xseis.simulation.presets import preset_notes
from xseis.site.response import site_response

_MOST_SIMULATIONS = 10_000_000
FINITE_METHOD = (
    "Stochastic finite source with k^-2 slip, and the duration of the Arias intensity "
    "(WSRC-TR-2005-00551, Silva and others 2004, Appendix A)."
)
_FOURIER_BAND = (0.005, 300.0)
_OSCILLATOR_BAND = (0.02, 200.0)
# Simulations in a chunk: rock keeps only its peaks, but soil passes whole spectra on.
_ROCK_CHUNK, _COSTLY_CHUNK = 6000, 400


def simulate_ground_motion(
    model: str | StochasticModel,
    frequency: ArrayLike | None = None,
    *,
    realizations: int | None = None,
    seed: int = 0,
    profile: xr.Dataset | None = None,
    damping: float = 0.05,
    chunks: int | None = None,
    **response: Any,
) -> xr.Dataset:
    """Simulate response spectra by the stochastic model, with random parameters. Lazy.

    Parameters
    ----------
    model : str or StochasticModel
        A preset's name, or the result of `stochastic_model`. It lists the magnitudes and distances.
    frequency : array_like, optional
        In Hz, from 0.02 to 200, or `PGA`. By default, those of the report's table.
    realizations : int, optional
        The number at each magnitude and distance: by default those of `profile`, or else 30.
    seed : int
        A draw depends on this and on its magnitude, distance and realization alone.
    profile : xarray.Dataset, optional
        A soil column, which takes each simulation as the outcrop motion of its half-space. Its
        realizations, from `randomize_profile`, pair with those of the source.
    damping : float
        Damping ratio of the oscillators.
    chunks : int, optional
        The number of realizations in a chunk.
    **response
        With `profile`, options of `site_response`, such as ``method`` and ``strain_ratio``.

    Returns
    -------
    xarray.Dataset
        ``sa`` in g over ``(magnitude, distance, realization, frequency)``, ``pgv`` in cm/s,
        ``duration``, and what was drawn: ``stress_drop``, ``source_depth``, ``q0`` and ``kappa``.
        On soil also ``rock_sa``, ``largest_strain`` and the flags of `site_response`.

    Notes
    -----
    NUREG/CR-6769 section 2.3; the South Carolina study in WSRC-TR-2005-00551.

    Examples
    --------
    >>> simulations = simulate_ground_motion("NUREG6769_ceus_rock_single_corner", [1.0, 10.0])
    >>> dict(simulations["sa"].sizes)
    {'magnitude': 3, 'distance': 9, 'realization': 30, 'frequency': 2}
    """
    model = stochastic_model(model)
    check_damping(damping)
    generator(seed)
    if response and profile is None:
        raise InputError(
            f"{next(iter(response))!r} is an option only with a profile; give parameters of the "
            "model to xseis.stochastic_model"
        )
    frequencies = oscillator_frequencies(model, frequency)
    realizations = _count(realizations, profile)
    costly = profile is not None or model.source == "finite"
    usual = chunk_size(model, realizations, costly=costly)
    chunks = usual if chunks is None else chunks
    grid = fourier_frequencies(damping, soil=profile is not None)
    batch = Batch(model, seed, grid, frequencies.values, damping)
    shallow = crust.shallow_crust(model, realizations, seed, chunks)
    layers = [shallow[name] for name in crust.SHALLOW_VARIABLES if model.random_crust_m]
    numbers = xr.DataArray(np.arange(realizations), dims="realization").chunk(chunks)

    # Until the end the axes go by other names, which a motion keeps for its own variables.
    own = [["frequency"], []] if profile is None else [["fourier_frequency"]]
    cores = [["_magnitude", "_distance", *more] for more in (*own, *[[]] * (1 + len(DRAWS)))]
    sizes = {
        "_magnitude": len(model.magnitude),
        "_distance": len(model.distance_km),
        own[0][0]: frequencies.size if profile is None else grid.size,
    }
    arrays = xr.apply_ufunc(
        batch.peaks if profile is None else batch.spectra,
        numbers,
        *layers,
        input_core_dims=[[], *[["layer"]] * len(layers)],
        output_core_dims=cores,
        dask="parallelized",
        output_dtypes=[float] * len(cores),
        dask_gufunc_kwargs={"output_sizes": sizes},
    )
    motions, duration, draws = arrays[: len(own)], arrays[len(own)], arrays[len(own) + 1 :]
    if profile is None:
        result = xr.Dataset(dict(zip(("sa", "pgv"), motions, strict=True)))
    else:
        if "realization" in profile.dims:
            numeric = [name for name, array in profile.data_vars.items() if array.dtype != object]
            profile = profile[numeric].drop_vars("realization", errors="ignore")
            profile = profile.chunk(realization=chunks)
        result = _on_soil(batch, motions[0], duration, profile, response)
    result["sa"] = label(result["sa"], "sa", "g", "simulated spectral acceleration")
    result["pgv"] = label(result["pgv"], "pgv", "cm/s", "simulated peak ground velocity")
    result["duration"] = label(duration, "duration", "s", "duration of motion")
    unread: dict[str, tuple[str, ...]] = {"single_corner": (), "finite": ("source_depth",)}
    if model.subevent_stress_drop_bar is not None:
        unread["finite"] += ("stress_drop",)
    for (name, (units, long_name)), values in zip(DRAWS.items(), draws, strict=True):
        if name not in unread.get(model.source, ("stress_drop",)):
            result[name] = label(values, name, units, long_name)
    result = result.rename(_magnitude="magnitude", _distance="distance").assign_coords(
        magnitude=model.magnitude,
        distance=model.distance_km,
        realization=np.arange(realizations),
        frequency=frequencies,
    )
    result = result.transpose(..., "magnitude", "distance", "realization", "frequency")
    point = "Stochastic point-source simulations with random parameters (NUREG/CR-6769, 2.3)."
    result = add_methods(
        label_coordinates(result),
        FINITE_METHOD if model.source == "finite" else point,
        model.rvt().citation,
    )
    return add_notes(result, *preset_notes(model.preset, model.random_crust_m > 0))


def oscillator_frequencies(model: StochasticModel, frequency: ArrayLike | None) -> xr.DataArray:
    """Check the frequencies asked for; by default, take those of the report."""
    if frequency is None:
        frequency = gmpe_model(model.preset or "NUREG6769_ceus_rock_single_corner").frequency
    frequencies = axis("frequency", frequency)
    low, high = _OSCILLATOR_BAND
    for value in frequencies.values:
        if value != PGA and not low <= value <= high:
            raise InputError(f"simulations cover {low:g} to {high:g} Hz and PGA; got {value:g} Hz")
    return frequencies


def fourier_frequencies(damping: float, *, soil: bool = False) -> np.ndarray:
    """Return a grid that resolves the oscillators, and for `soil` a column's resonances too."""
    step = min(0.0096 if soil else 0.0216, 0.85 * damping)
    low, high = _FOURIER_BAND
    return np.geomspace(low, high, int(np.log(high / low) / step) + 2)


def _count(realizations: int | None, profile: xr.Dataset | None) -> int:
    if profile is not None and not isinstance(profile, xr.Dataset):
        raise InputError("the profile must be a Dataset from xseis.read_profile or soil_profile")
    profiles = None if profile is None else profile.sizes.get("realization")
    if realizations is None:
        realizations = profiles or 30
    if not isinstance(realizations, int | np.integer) or realizations < 1:
        raise InputError(f"realizations must be a count, 1 or more; got {realizations!r}")
    if profiles not in (None, realizations):
        raise InputError(
            f"the profile has {profiles} realizations, not {realizations}; make them equal"
        )
    return realizations


def chunk_size(model: StochasticModel, realizations: int, *, costly: bool) -> int:
    """Return the realizations in a chunk, refusing a job whose graph alone would be too large."""
    cells = len(model.magnitude) * len(model.distance_km)
    if cells * realizations > _MOST_SIMULATIONS:
        raise InputError(
            f"{cells * realizations:,} simulations are over the limit of {_MOST_SIMULATIONS:,}; "
            "ask for fewer realizations"
        )
    return max((_COSTLY_CHUNK if costly else _ROCK_CHUNK) // cells, 1)


def _on_soil(
    batch: Batch,
    amplitude: xr.DataArray,
    duration: xr.DataArray,
    profile: xr.Dataset,
    options: dict[str, Any],
) -> xr.Dataset:
    method, grid = batch.model.rvt(), batch.fourier_frequency
    motion = rvt_motion(
        grid,
        amplitude,
        duration,
        peak_factor=method.peak_factor,
        duration_correction=method.duration_correction,
    )
    if "fourier_step" in options:
        raise InputError("simulations set their own Fourier frequencies; leave fourier_step out")
    response = site_response(profile, motion, batch.frequency, damping=batch.damping, **options)
    pgv = xr.apply_ufunc(
        peak_velocity,
        motion["fourier_amplitude"] * response["transfer_function"],
        duration,
        kwargs={"fourier_frequency": grid, "method": method},
        input_core_dims=[["fourier_frequency"], []],
        dask="parallelized",
        output_dtypes=[float],
    )
    flags = [name for name, array in response.data_vars.items() if "warning" in array.attrs]
    kept = response[["surface_sa", "rock_sa", "largest_strain", *flags]].rename(surface_sa="sa")
    return inherit(kept.assign(pgv=pgv), response)
