"""Time-domain refinement of a matched record.

Each pass lists what is out of bounds, as conditions that are linear in the record, and makes the
least change that meets them together. Peaks then move, so a few passes are needed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from xseis.core.dimensions import FloatArray
from xseis.design import wavelets
from xseis.design.least_change import Conditions, dense_conditions, least_change
from xseis.design.matching_problem import Band, Baseline, Problem
from xseis.motion import intensity
from xseis.motion.oscillator import Peaks, response_peaks

_SOFTNESS = 0.02
_PEAKS_EACH = 8  # An oscillator's highest peaks that one pass holds down.
_NEAR = 0.1  # Lesser peaks this far below the upper bound are watched too.
_MEMORY = 8.0  # Oscillators that decay by fewer factors of e over the record feel it wrap around.
_SLACK = 0.05  # How much further above the target those oscillators may be.
_DIP = 5  # Adjacent points.
_PATIENCE = 6  # Passes after which a record may exceed what is enough by _SPARE.
_SPARE = 0.015
_POWER = Band(aim=(1.12, np.inf), enough=(1.04, np.inf))  # As roots of the ratio to the least.
_CORRELATION = Band(aim=(-0.11, 0.11), enough=(-0.14, 0.14))
_SAME_RECORD = 0.5  # Components that correlate more than this are not pulled apart.
_UNSHAPED = 4.0  # Hz; changes below this are not filtered.
_LEAST_GAIN = 0.05
_FAR = 1e9  # No bound.


class Survey(NamedTuple):
    """Conditions on a record, and how far the worst of them lies outside what is enough."""

    conditions: list[Conditions]
    excess: float


class _Shaping:
    """A filter on all changes, which fades at high frequency as the record's own spectrum does.

    Without it, the least change that lowers a broad peak is a notch one sample wide.
    """

    def __init__(self, record: FloatArray, time_step: float) -> None:
        self._cycles = np.geomspace(min(_UNSHAPED * time_step, 0.25), 0.5, 16)
        power = np.abs(fft.rfft(record)) ** 2
        power = intensity.band_average(self._cycles, fft.rfftfreq(record.size), power)
        # The most power at or above each frequency, so that the gain only falls.
        power = np.maximum.accumulate(power[::-1])[::-1]
        self._ln_gain = 0.5 * np.log(np.maximum(power / power[0], _LEAST_GAIN**2))
        self.lead = max(24, round(0.5 / self._cycles[0]))

    def gain(self, cycles: FloatArray) -> FloatArray:
        """Return the gain at frequencies in cycles a sample."""
        return np.exp(np.interp(cycles, self._cycles, self._ln_gain))

    def apply(self, signals: FloatArray) -> FloatArray:
        """Filter along the last axis."""
        samples = signals.shape[-1]
        size = fft.next_fast_len(samples + 4 * self.lead, real=True)
        return fft.irfft(fft.rfft(signals, size) * self.gain(fft.rfftfreq(size)), size)[
            ..., :samples
        ]


def refine(record: FloatArray, problem: Problem, baseline: Baseline, iterations: int) -> FloatArray:
    """Return the best record found. The response spectrum comes before every other aim."""
    best = (np.inf, record)
    shaping = _Shaping(record, problem.time_step)
    periods = sorted({record.size, 1 << (record.size - 1).bit_length()})
    drift = dense_conditions(baseline.rows, 0, 0.0, 0.0, 1e-4)
    for iteration in range(iterations + 1):
        spectrum = _spectrum(record, problem, shaping)
        needs = [spectrum, _power(record, problem, shaping), _correlation(record, problem, shaping)]
        wishes = [_wrapped(record, problem, period) for period in periods]
        excess = [survey.excess for survey in needs + wishes]
        # Every pass takes the record further from its seed, so part of the margin is given up.
        patience = _SPARE if iteration >= _PATIENCE else 0.0
        if max(excess) <= patience:
            return record
        beyond = np.maximum(np.array(excess) - _SPARE, 0.0)
        cost = 100 * beyond[0] + 10 * beyond[1 : len(needs)].sum() + max(excess)
        if cost < best[0]:
            best = (cost, record)
        if iteration == iterations:
            break
        if iteration < iterations / 2:
            surveys = needs + wishes
        elif not beyond[: len(needs)].any():
            break
        else:
            surveys = needs if iteration < 0.8 * iterations else [spectrum]
        conditions = [drift, *(part for survey in surveys for part in survey.conditions)]
        record = baseline.correct(record + shaping.apply(least_change(conditions, baseline.weight)))
    return best[1]


def _excess(values: FloatArray, low: float, high: float | FloatArray) -> float:
    return float(np.maximum(low - values, values - high).max(initial=0.0))


def _bound(
    peaks: Peaks, target: FloatArray, aim: tuple[float, float], slack: FloatArray
) -> tuple[Peaks, FloatArray, FloatArray, FloatArray]:
    """Choose the peaks to watch. An oscillator's highest has two bounds; its others, an upper one.

    Returns them with the sign over the target as their value, the least and the most that each may
    change by, and each oscillator's ratio to the target. `slack` raises its upper bound.
    """
    ratio = np.abs(peaks.value) / target[peaks.oscillator]
    order = np.lexsort((-ratio, peaks.oscillator))
    oscillator, ratio = peaks.oscillator[order], ratio[order]
    rank = np.arange(order.size) - np.searchsorted(oscillator, oscillator)
    least = np.where(rank == 0, aim[0] - ratio, -_FAR)
    most = aim[1] + slack[oscillator] - ratio
    kept = (rank == 0) | ((rank < _PEAKS_EACH) & (most < _NEAR))
    scale = np.sign(peaks.value[order]) / target[oscillator]
    watched = Peaks(oscillator[kept], peaks.time[order][kept], scale[kept])
    return watched, least[kept], most[kept], ratio[rank == 0]


def _outlasting(problem: Problem, size: int) -> NDArray[np.bool_]:
    """Which oscillators still ring at the record's end. It has few cycles to adjust them with."""
    highest = min(_MEMORY / (2 * np.pi * problem.damping * size), wavelets.ALIASING)
    return problem.frequency * problem.time_step < highest


def _spectrum(record: FloatArray, problem: Problem, shaping: _Shaping) -> Survey:
    step, damping = problem.time_step, problem.damping
    floor = (problem.band.aim[1] - _NEAR) * problem.target
    found = response_peaks(record, step, problem.oscillators, damping, floor)
    if np.isinf(problem.frequency[-1]):
        sample = np.argpartition(-np.abs(record), _PEAKS_EACH)[:_PEAKS_EACH]
        ground = (np.full(sample.size, problem.oscillators.size), sample * step, record[sample])
        found = Peaks._make(map(np.concatenate, zip(found, ground, strict=True)))
    slack = np.where(_outlasting(problem, record.size), _SLACK, 0.0)
    peaks, least, most, ratio = _bound(found, problem.target, problem.band.aim, slack)
    low, high = problem.band.enough
    excess = _excess(ratio, low, high + slack)
    cycles, position = problem.frequency[peaks.oscillator] * step, peaks.time / step
    # Faster wavelets are shorter, and so are made in groups of like length.
    group = np.searchsorted(min(wavelets.ALIASING, _UNSHAPED * step) * 3.0 ** np.arange(3), cycles)
    conditions = []
    for index in np.unique(group):
        chosen = group == index
        arguments = (cycles[chosen], position[chosen], peaks.value[chosen], damping, record.size)
        rows = (
            wavelets.band_limited_wavelets(*arguments, shaping.gain, shaping.lead)
            if index
            else wavelets.sampled_wavelets(*arguments, wrap=False)
        )
        softness = np.full(chosen.sum(), _SOFTNESS)
        conditions.append(Conditions(*rows, least[chosen], most[chosen], softness))
    return Survey(conditions, excess)


def _wrapped(record: FloatArray, problem: Problem, period: int) -> Survey:
    """Bound the spectrum as a Fourier transform of `period` points gives it.

    Many programs use the record's own length or the next power of two, and so carry the ringing of
    slow oscillators round to the start.
    """
    step, damping = problem.time_step, problem.damping
    frequency = problem.frequency[_outlasting(problem, period)]
    if not frequency.size:
        return Survey([], 0.0)
    padded = np.pad(record, (0, period - record.size))
    found = wavelets.periodic_peaks(padded, step, frequency, damping)
    slack = np.full(frequency.size, _SLACK)
    peaks, least, most, ratio = _bound(found, problem.target, problem.band.aim, slack)
    low, high = problem.band.enough
    # This reading is the less exact one, so it may dip below the band at a few points in a row.
    excess = max(
        _excess(ratio, low - 0.08, high + _SLACK + 0.01),
        _excess(ndimage.maximum_filter1d(ratio, _DIP + 1), low, np.inf),
    )
    cycles, position = frequency[peaks.oscillator] * step, peaks.time / step
    *_, rows = wavelets.sampled_wavelets(cycles, position, peaks.value, damping, period, wrap=True)
    rows = rows.reshape(-1, period)[:, : record.size]
    return Survey([dense_conditions(rows, 0, least - 0.02, most + 0.01, _SOFTNESS)], excess)


def _power(record: FloatArray, problem: Problem, shaping: _Shaping) -> Survey:
    """Raise bands that lack power. The root of a band's power is linear along its own signal."""
    step, frequency = problem.time_step, problem.power_frequency
    if not frequency.size:
        return Survey([], 0.0)
    ratio = np.sqrt(intensity.power_density(record, step, frequency) / problem.least_power)
    low = np.flatnonzero(ratio < _POWER.aim[0] + _NEAR)
    window = intensity.strong_motion(record, step)
    strong = record[window]
    size = intensity.power_size(strong.size, step, frequency[0])
    inside = np.abs(fft.rfftfreq(size, step) / frequency[low, None] - 1) <= intensity.POWER_BAND
    rows = fft.irfft(fft.rfft(strong, size) * inside, size)[:, : strong.size]
    rows *= (ratio[low] / (rows @ strong))[:, None]
    conditions = dense_conditions(
        shaping.apply(rows), window.start, _POWER.aim[0] - ratio[low], _FAR, _SOFTNESS
    )
    return Survey([conditions], _excess(ratio, *_POWER.enough))


def _correlation(record: FloatArray, problem: Problem, shaping: _Shaping) -> Survey:
    others = np.reshape(problem.others, (-1, record.size))
    value = intensity.correlation(others, record)
    others, value = others[np.abs(value) < _SAME_RECORD], value[np.abs(value) < _SAME_RECORD]
    rows = others / (np.linalg.norm(others, axis=1, keepdims=True) * np.linalg.norm(record))
    low, high = _CORRELATION.aim
    conditions = dense_conditions(shaping.apply(rows), 0, low - value, high - value, _SOFTNESS)
    return Survey([conditions], _excess(value, *_CORRELATION.enough))
