"""Spectral matching of accelerograms."""

from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, aligned, describe, label
from xseis.core.errors import InputError, suggest, warn
from xseis.core.interpolation import interpolate
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, inherit
from xseis.design.fourier_matching import adjust_amplitude, first_estimate
from xseis.design.matching_problem import Band, Baseline, Problem, freedom
from xseis.design.power import Power, least_power
from xseis.design.refinement import refine as refine_in_time
from xseis.motion.fourier import log_spaced
from xseis.motion.records import check_moving, check_record
from xseis.motion.spectra import check_damping
from xseis.motion.targets import check_ordinates, check_target

Goal = Literal["envelope", "unbiased"]
FourierStart = Literal["seed", "smooth"]

# The bands leave room for other programs' spectra, and for the frequencies between those matched.
_BANDS = {
    "envelope": Band(aim=(1.05, 1.16), enough=(1.02, 1.20)),
    "unbiased": Band(aim=(0.96, 1.03), enough=(0.92, 1.07)),
}
LIMITS = {"envelope": (0.9, 1.3), "unbiased": (0.85, 1.15)}
MOST_ADJACENT = 9
_FOURIER_PASSES = 2  # Before a refinement. More would spread the motion in time.
_LEAST_SAMPLES = 64


def match_spectrum(
    record: xr.DataArray,
    target: xr.DataArray,
    *,
    damping: float = 0.05,
    goal: Goal = "envelope",
    fourier_start: FourierStart = "seed",
    refine: bool = True,
    power: Power = "compatible",
    max_iterations: int = 40,
) -> xr.DataArray:
    """Adjust a record so that its response spectrum matches a target, keeping its phase.

    Parameters
    ----------
    record : xarray.DataArray
        The seed: acceleration in g along ``time``. Records along ``component`` are matched
        together and kept uncorrelated. Other dimensions are kept, and dask chunks are batches.
    target : xarray.DataArray
        Pseudo-acceleration in g along ``frequency``, read log-log between its points, up to the
        record's Nyquist frequency. It may include `PGA`. Its other dimensions broadcast.
    damping : float
        The target's damping ratio, from 0.01 to 0.3.
    goal : {"envelope", "unbiased"}
        To lie just above the target, as SRP 3.7.1 and NUREG/CR-6728 ask of design motions; or to
        scatter about it, as input to site response should.
    fourier_start : {"seed", "smooth"}
        Whether the Fourier amplitude starts with the seed's ripple, or perfectly smooth as in the
        NUREG. A smooth start spreads the motion over a longer time.
    refine : bool
        Whether to follow the Fourier method with time-domain wavelets where it falls short.
    power : {"compatible", "rg160", "none"} or xarray.DataArray
        The target power spectral density to stay above, as in `check_acceptance`.
    max_iterations : int
        The most passes of the refinement or, without it, of the Fourier method.

    Returns
    -------
    xarray.DataArray
        Acceleration in g at the seed's times. Its velocity and displacement end at zero.

    Warns
    -----
    XseisWarning
        If the best record found misses the goal. `check_acceptance` gives the verdict.

    Notes
    -----
    The Fourier method is that of NUREG/CR-6769, section 5.1 (Silva and Lee 1987). The refinement
    adds reversed impulse responses (Lilhanand and Tseng 1988), as few as the bounds need.
    """
    for name, value, choices in (
        ("goal", goal, _BANDS),
        ("fourier_start", fourier_start, ("seed", "smooth")),
    ):
        if value not in choices:
            raise InputError(f"unknown {name} {value!r}; {suggest(value, choices)}")
    if not isinstance(max_iterations, int | np.integer) or max_iterations < 1:
        raise InputError(f"max_iterations must be a whole number from 1; got {max_iterations!r}")
    check_damping(damping)
    if not 0.01 <= damping <= 0.3:
        raise InputError(f"matching needs a damping from 0.01 to 0.3; got {damping:g}")
    time_step = check_record(record)
    target = check_target(target, damping)
    _check_reach(record, target["frequency"].values, time_step)
    aligned(record, target)
    if record.chunks is None:
        check_moving(record.transpose(..., "time").values)
    floor = least_power(record, target, power, damping)

    together = ["component"] if "component" in record.dims else []
    if together:
        template = xr.zeros_like(record["component"], dtype=float).reset_coords(drop=True)
        floor, spectra = floor + template, target + template
    else:
        spectra = target
    matched = xr.apply_ufunc(
        _match_block,
        whole(record, "time", *together),
        whole(spectra, *together),
        # Dask cannot take a core dimension of no length, which is what no floor has.
        whole(floor.pad(power_frequency=(0, 1)), "power_frequency", *together),
        kwargs={
            "frequency": target["frequency"].values.astype(float),
            "power_frequency": floor["power_frequency"].values,
            "together": bool(together),
            "time_step": time_step,
            "damping": damping,
            "goal": goal,
            "smooth": fourier_start == "smooth",
            "iterations": (_FOURIER_PASSES, max_iterations) if refine else (max_iterations, 0),
        },
        input_core_dims=[[*together, name] for name in ("time", "frequency", "power_frequency")],
        output_core_dims=[[*together, "time"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    matched = label(matched.transpose(..., *record.dims), "acceleration", "g", "acceleration")
    if "title" in record.attrs:
        matched.attrs["title"] = f"Matched from {record.attrs['title']}"
    methods = ["Spectral matching by Fourier amplitude (NUREG/CR-6769, section 5.1)."]
    if refine:
        methods.append("Time-domain refinement of the match (Lilhanand and Tseng 1988).")
    return add_methods(inherit(matched, record, target), *methods)


def _check_reach(record: xr.DataArray, frequency: FloatArray, time_step: float) -> None:
    nyquist, length = 0.5 / time_step, record.sizes["time"] * time_step
    highest = frequency[np.isfinite(frequency)][-1]
    if highest > nyquist * (1 + 1e-6):
        raise InputError(
            f"the target reaches {highest:g} Hz, above the record's Nyquist frequency of "
            f"{nyquist:g} Hz (time step {time_step:g} s); end the target at {nyquist:g} Hz, or "
            f"use a record with a time step of {0.5 / highest:g} s or less"
        )
    if record.sizes["time"] < _LEAST_SAMPLES or length * frequency[0] < 1 - 1e-6:
        raise InputError(
            f"the record has {record.sizes['time']} points in {length:g} s, too short for a target "
            f"that starts at {frequency[0]:g} Hz; it needs {_LEAST_SAMPLES} points and "
            f"{1 / frequency[0]:g} s, so add zeros to it or start the target higher"
        )


def _match_block(
    seeds: FloatArray,
    targets: FloatArray,
    floors: FloatArray,
    *,
    frequency: FloatArray,
    power_frequency: FloatArray,
    together: bool,
    time_step: float,
    damping: float,
    goal: Goal,
    smooth: bool,
    iterations: tuple[int, int],
) -> FloatArray:
    check_moving(seeds)
    check_ordinates(frequency, targets)
    finite = frequency[np.isfinite(frequency)]
    grid = log_spaced(finite[0], finite[-1], 100 * max(1, np.sqrt(0.05 / damping)))
    grid = np.concatenate([grid, frequency[finite.size :]])
    arrays = (seeds, interpolate(grid, frequency, targets), floors[..., :-1])
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    seeds, targets, floors = (np.broadcast_to(x, (*shape, x.shape[-1])) for x in arrays)
    matched = np.empty(seeds.shape)
    for index in np.ndindex(shape):
        problem = Problem(
            time_step, grid, targets[index], damping, _BANDS[goal], power_frequency, floors[index]
        )
        if together:
            problem = replace(problem, others=tuple(matched[index[:-1]][: index[-1]]))
        seed = seeds[index].astype(float)
        seed -= seed.mean()
        baseline = Baseline(freedom(seed, time_step), time_step, problem.corner)
        record = first_estimate(seed, problem, smooth)
        record = adjust_amplitude(record, problem, baseline, iterations[0])
        if iterations[1]:
            record = refine_in_time(record, problem, baseline, iterations[1])
        _warn_if_missed(problem.ratio(record), grid, goal)
        matched[index] = record
    return matched


def longest_run(below: np.ndarray) -> np.ndarray:
    """Count the most adjacent true values along the last axis."""
    total = np.cumsum(below, axis=-1)
    return (total - np.maximum.accumulate(np.where(below, 0, total), axis=-1)).max(axis=-1)


def _warn_if_missed(ratio: FloatArray, frequency: FloatArray, goal: Goal) -> None:
    low, high = LIMITS[goal]
    run = int(longest_run(ratio < 1)) if goal == "envelope" else 0
    if not (low <= ratio.min() and ratio.max() <= high and run <= MOST_ADJACENT):
        warn(
            f"the matched record fails: its spectrum is from {ratio.min():.2f} times the target at "
            f"{describe('frequency', frequency[ratio.argmin()])} to {ratio.max():.2f} at "
            f"{describe('frequency', frequency[ratio.argmax()])}"
            + (f", with {run} adjacent points below it" if run > MOST_ADJACENT else "")
            + "; try a longer seed or one nearer the target's shape, or a smoother target"
        )
