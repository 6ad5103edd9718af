"""Peak response of damped oscillators to sampled motions, on plain arrays.

A record is read as the band-limited signal through its samples, with rest before and after it.
Oscillators are stepped in time, exactly for input that is linear within a step, so nothing wraps
around at long periods. The record is first resampled to 16 points or more in an oscillator's cycle.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from xseis.core.dimensions import FloatArray

ComplexArray = NDArray[np.complex128]
_POINTS_PER_CYCLE = 16
_LARGEST_FACTOR = _POINTS_PER_CYCLE // 2  # The record has nothing above its Nyquist frequency.
_MARGIN = 32  # Samples of rest at each end, in which the interpolation's ringing dies away.


def record_spectra(
    acceleration: FloatArray, time_step: float, frequency: FloatArray, damping: float
) -> FloatArray:
    """Return pseudo-acceleration (..., frequency) of records (..., time); infinity gives PGA."""
    records = np.asarray(acceleration, dtype=float).reshape(-1, acceleration.shape[-1])
    finite = np.flatnonzero(np.isfinite(frequency))
    result = np.repeat(np.abs(records).max(axis=-1, keepdims=True), frequency.size, axis=-1)
    for record, row in zip(records, result, strict=True):
        if not np.isfinite(row[0]):
            row[:] = np.nan
            continue
        for chosen, factor, signal in resampled(record, time_step, frequency[finite]):
            steps = step_coefficients(frequency[finite[chosen]], damping, time_step / factor)
            peak, _, last = _peak_kernel(signal, steps, signal.size)
            free, _ = _free_peak(last[0] + 1j * last[1], damping)
            row[finite[chosen]] = np.abs([peak[0], last[1], free]).max(axis=0)
    return result.reshape(*acceleration.shape[:-1], frequency.size)


class Peaks(NamedTuple):
    """Extremes of response: the oscillator's index, the time in s, and the signed value."""

    oscillator: NDArray[np.intp]
    time: FloatArray
    value: FloatArray


def response_peaks(
    record: FloatArray, time_step: float, frequency: FloatArray, damping: float, floor: FloatArray
) -> Peaks:
    """List each oscillator's largest peak, and others above its `floor` that are cycles apart."""
    found = []
    for chosen, factor, signal in resampled(record, time_step, frequency):
        step = time_step / factor
        steps = step_coefficients(frequency[chosen], damping, step)
        value, position, last = _peak_kernel(signal, steps, 3 * _POINTS_PER_CYCLE)
        value[-1], angle = _free_peak(last[0] + 1j * last[1], damping)
        position[-1] = signal.size - 1 + angle / (2 * np.pi * frequency[chosen] * step)
        size = np.abs(value)
        block, column = np.nonzero(size >= np.minimum(floor[chosen], size.max(axis=0)))
        time = position[block, column] * step - _MARGIN * time_step
        found.append((chosen[column], time, value[block, column]))
    return Peaks(*map(np.concatenate, zip(*found, strict=True)))


def response_history(
    signal: FloatArray, time_step: float, frequency: float, damping: float
) -> FloatArray:
    """Return one oscillator's response to a signal from `resampled`, and to half a cycle more."""
    steps = step_coefficients(np.array([frequency]), damping, time_step)[:, 0]
    rest = np.zeros(int(0.5 / (frequency * np.sqrt(1 - damping**2) * time_step)) + 3)
    return _history_kernel(np.concatenate([signal, rest]), steps[::2] + 1j * steps[1::2])


@numba.njit(cache=True, nogil=True, fastmath=True)
def _history_kernel(signal: FloatArray, steps: ComplexArray) -> FloatArray:
    response, state = np.zeros(signal.size), 0j
    for n in range(1, signal.size):
        state = steps[0] * state + steps[1] * signal[n - 1] + steps[2] * signal[n]
        response[n] = state.imag
    return response


def resampled(
    record: FloatArray, time_step: float, frequency: FloatArray
) -> Iterator[tuple[NDArray[np.intp], int, FloatArray]]:
    """Yield groups of oscillators, each with its factor of resampling and its input signal."""
    wanted = np.clip(_POINTS_PER_CYCLE * frequency * time_step, 1, _LARGEST_FACTOR)
    # Unless it is resampled, the record's own fastest waves are poorly drawn; only an oscillator
    # that is slower still hardly feels them.
    wanted = np.maximum(wanted, np.minimum(3 * _POINTS_PER_CYCLE * frequency * time_step, 2))
    factors = 2 ** np.ceil(np.log2(wanted)).astype(int)
    length = record.size + 2 * _MARGIN
    size = 2 * fft.next_fast_len((length + 1) // 2, real=True)
    spectrum = fft.rfft(np.concatenate([np.zeros(_MARGIN), record]), size)
    for factor in np.unique(factors).tolist():
        # Straight lines between samples weaken each frequency by sinc²; restore it beforehand.
        restored = spectrum * (factor / np.sinc(np.arange(spectrum.size) / (size * factor)) ** 2)
        if factor > 1:
            restored[-1] /= 2  # The Nyquist term becomes a pair.
        signal = fft.irfft(restored, size * factor)[: length * factor]
        yield np.flatnonzero(factors == factor), factor, signal


def step_coefficients(frequency: FloatArray, damping: float, time_step: float) -> FloatArray:
    """Return the real and imaginary parts of p, q, r in ``z' = p z + q a + r a'``, as six rows.

    The imaginary part of the state z is the pseudo-acceleration.
    """
    damped = np.sqrt(1 - damping**2)
    angle = 2 * np.pi * frequency * time_step
    exponent = angle * complex(-damping, damped)
    growth = np.expm1(exponent)
    after = angle / damped * (growth - exponent) / exponent**2
    before = angle / damped * growth / exponent - after
    return np.array([part for z in (growth + 1, before, after) for part in (z.real, z.imag)])


def _free_peak(state: ComplexArray, damping: float) -> tuple[FloatArray, FloatArray]:
    """The first extreme of the free vibration after the record, and its delay times 2π f."""
    pole = complex(-damping, np.sqrt(1 - damping**2))
    angle = (-np.angle(pole * state) % np.pi) / pole.imag
    return (state * np.exp(pole * angle)).imag, angle


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _peak_kernel(
    signal: FloatArray, steps: FloatArray, block: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Step oscillators side by side through blocks of samples.

    Returns the largest extreme of each block and its position in samples, both with a spare last
    row, and the real and imaginary parts of the final states.
    """
    count, blocks = steps.shape[1], (signal.size + block - 2) // block
    value, position = np.zeros((blocks + 1, count)), np.zeros((blocks + 1, count))
    last = np.empty((2, count))
    # One flat buffer with a fixed stride lets the compiler prove that its rows do not overlap.
    # Rows 0 to 5 are the steps, 6 and 7 the state, 8 the response before, 9 and 10 the extreme.
    lanes = 32
    work = np.empty(11 * lanes)
    for first in range(0, count, lanes):
        used = min(lanes, count - first)
        work[:] = 0.0
        for row in range(6):
            for k in range(used):
                work[row * lanes + k] = steps[row, first + k]
        width = (used + 15) // 16 * 16
        for index in range(blocks):
            for n in range(index * block, min((index + 1) * block, signal.size - 1)):
                before, after = signal[n], signal[n + 1]
                for k in range(width):
                    real, now, past = work[6 * lanes + k], work[7 * lanes + k], work[8 * lanes + k]
                    best, where = work[9 * lanes + k], work[10 * lanes + k]
                    new = work[lanes + k] * real + work[k] * now
                    new += work[3 * lanes + k] * before + work[5 * lanes + k] * after
                    real = work[k] * real - work[lanes + k] * now
                    real += work[2 * lanes + k] * before + work[4 * lanes + k] * after
                    # The vertex of a parabola finds a peak that falls between samples.
                    rise, fall = now - past, now - new
                    turning = (rise * fall >= 0) & (rise != 0)
                    shift = (rise - fall) / (2 * (rise + fall) if turning else 1.0)
                    vertex = now + shift * (rise - fall) / 4
                    better = turning & (abs(vertex) > abs(best))
                    work[9 * lanes + k] = vertex if better else best
                    work[10 * lanes + k] = n + shift if better else where
                    work[6 * lanes + k], work[7 * lanes + k], work[8 * lanes + k] = real, new, now
            for k in range(used):
                value[index, first + k] = work[9 * lanes + k]
                position[index, first + k] = work[10 * lanes + k]
                work[9 * lanes + k] = 0.0
        for k in range(used):
            last[0, first + k], last[1, first + k] = work[6 * lanes + k], work[7 * lanes + k]
    return value, position, last
