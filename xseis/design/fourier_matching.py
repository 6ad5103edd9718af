"""Matching by Fourier amplitude, with the seed's phase (NUREG/CR-6769, section 5.1)."""

import numpy as np
from scipy import fft

from xseis.core.dimensions import FloatArray
from xseis.core.interpolation import interpolate
from xseis.design.matching_problem import Baseline, Problem, envelope, padded_size, taper
from xseis.motion.intensity import band_average, significant_duration
from xseis.motion.inverse_rvt import compatible_spectra, fourier_grid
from xseis.motion.rvt import RvtMethod

_BOOST = 3.0  # A band that is raised this much more than the seed's main band may be noise.
_SPREAD = 2.0  # How far such a band's power may exceed the seed's envelope.


def first_estimate(seed: FloatArray, problem: Problem, smooth: bool) -> FloatArray:
    """Give the seed's phase the Fourier amplitude that RVT finds for the target.

    Unless `smooth`, the amplitude keeps the seed's ripple about its own running mean.
    """
    step, size = problem.time_step, padded_size(seed.size)
    frequency = fft.rfftfreq(size, step)
    grid = fourier_grid(problem.frequency, problem.damping)
    coarse = np.unique(np.concatenate([problem.frequency[::10], problem.frequency[-2:]]))
    wanted, _ = compatible_spectra(
        interpolate(coarse, problem.frequency, problem.target),
        max(1.0, float(significant_duration(seed, step))) * 1.3,
        frequency=coarse,
        grid=grid,
        damping=problem.damping,
        method=RvtMethod(duration_correction="transient"),
    )
    spectrum = fft.rfft(seed, size)
    power = np.abs(spectrum) ** 2
    power += 1e-12 * power.max()
    inside = frequency[1:]
    level = np.sqrt(band_average(inside, frequency, power))
    # Beyond the target, the seed keeps its own shape.
    held = np.clip(inside, *problem.oscillators[[0, -1]])
    gain = interpolate(held, grid, wanted) / (step * np.interp(held, inside, level))
    ripple = level / np.sqrt(power[1:]) if smooth else 1.0
    spectrum[0] = 0.0
    spectrum[1:] *= gain * ripple / np.sqrt(1 + (problem.corner / inside) ** 8)
    boost = gain / np.exp(np.average(np.log(gain), weights=power[1:]))
    return _confine(spectrum, np.concatenate([[1.0], boost]), seed, problem)


def _confine(
    spectrum: np.ndarray, boost: FloatArray, seed: FloatArray, problem: Problem
) -> FloatArray:
    """Hold bands in which the seed was weak to the time of its shaking; return the record.

    What a seed has outside its usable band is noise, which lasts as long as the record does.
    """
    step, size = problem.time_step, padded_size(seed.size)
    frequency = fft.rfftfreq(size, step)
    octave = np.log2(np.clip(frequency, problem.corner, None) / problem.corner)
    record = np.zeros(seed.size)
    for centre in range(int(np.ceil(octave[-1])) + 1):
        share = np.sin(np.pi / 2 * np.maximum(1 - np.abs(octave - centre), 0)) ** 2
        band = fft.irfft(spectrum * share, size)[: seed.size]
        if share.any() and np.average(boost, weights=share) > _BOOST:
            width = max(2.0, 2 / (problem.corner * 2**centre)) / step
            own, allowed = envelope(band, width), envelope(seed, width)
            allowed *= _SPREAD * own.sum() / allowed.sum()
            confined = band * np.sqrt(allowed / (allowed + own + 1e-300))
            band = confined * np.sqrt((band @ band) / (confined @ confined))
        record += band
    return record


def adjust_amplitude(
    record: FloatArray, problem: Problem, baseline: Baseline, iterations: int
) -> FloatArray:
    """Divide the Fourier amplitude by the ratio of response to target, and keep the best result."""
    step, size = problem.time_step, padded_size(record.size)
    frequency = np.maximum(fft.rfftfreq(size, step), problem.frequency[0])
    window = taper(record.size, step)
    ln_oscillators = np.log(problem.oscillators)
    best = (np.inf, record)
    for iteration in range(iterations + 1):
        record = baseline.correct(record * window)
        misfit = np.log(problem.ratio(record) / problem.band.middle)
        if (cost := float(np.mean(misfit**2))) < best[0]:
            best = (cost, record)
        if iteration < iterations:
            gain = np.exp(
                -np.interp(np.log(frequency), ln_oscillators, misfit[: ln_oscillators.size])
            )
            record = fft.irfft(fft.rfft(record, size) * gain, size)[: record.size]
    return best[1]
