"""Peak response of damped oscillators to sampled motions, on plain arrays.

A record is read as the band-limited signal through its samples, with rest before and after it.
Oscillators are stepped in time, exactly for input that is linear within a step, so nothing wraps
around at long periods. The record is first resampled to 16 points or more in an oscillator's cycle.
"""

from collections.abc import Iterator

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
            peak, last = _peak_kernel(signal, steps)
            row[finite[chosen]] = np.maximum(peak, _free_peak(last[0] + 1j * last[1], damping))
    return result.reshape(*acceleration.shape[:-1], frequency.size)


def resampled(
    record: FloatArray, time_step: float, frequency: FloatArray
) -> Iterator[tuple[NDArray[np.intp], int, FloatArray]]:
    """Yield groups of oscillators, each with its factor of resampling and its input signal."""
    wanted = np.clip(_POINTS_PER_CYCLE * frequency * time_step, 1, _LARGEST_FACTOR)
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


def _free_peak(state: ComplexArray, damping: float) -> FloatArray:
    """The first extreme of the free vibration that follows the record."""
    pole = complex(-damping, np.sqrt(1 - damping**2))
    phase = -np.angle(pole * state) % np.pi
    return np.abs((state * np.exp(pole * phase / pole.imag)).imag)


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _peak_kernel(signal: FloatArray, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Step all oscillators together; return their peaks and their last states."""
    count = steps.shape[1]
    # One flat buffer with a fixed stride lets the compiler prove that its rows do not overlap.
    lanes = 32
    peaks, last = np.empty(count), np.empty((2, count))
    work = np.empty(10 * lanes)
    for first in range(0, count, lanes):
        used = min(lanes, count - first)
        work[:] = 0.0
        for row in range(6):
            for k in range(used):
                work[row * lanes + k] = steps[row, first + k]
        width = (used + 15) // 16 * 16
        for n in range(signal.size - 1):
            before, after = signal[n], signal[n + 1]
            for k in range(width):
                real, now, past = work[6 * lanes + k], work[7 * lanes + k], work[8 * lanes + k]
                cosine, sine = work[k], work[lanes + k]
                new = sine * real + cosine * now
                new += work[3 * lanes + k] * before + work[5 * lanes + k] * after
                real = cosine * real - sine * now
                real += work[2 * lanes + k] * before + work[4 * lanes + k] * after
                # The vertex of a parabola finds a peak that falls between samples.
                rise, fall = now - past, now - new
                vertex = now + (rise - fall) ** 2 / (8 * (rise + fall))
                peak = abs(vertex if rise * fall > 0 else now)
                work[9 * lanes + k] = max(work[9 * lanes + k], peak)
                work[6 * lanes + k], work[7 * lanes + k], work[8 * lanes + k] = real, new, now
        for k in range(used):
            peaks[first + k] = max(work[9 * lanes + k], abs(work[7 * lanes + k]))
            last[0, first + k], last[1, first + k] = work[6 * lanes + k], work[7 * lanes + k]
    return peaks, last
