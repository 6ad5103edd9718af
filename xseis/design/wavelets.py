"""How an oscillator's response at one instant depends on each sample of a record.

That dependence, the impulse response reversed in time, is also the smallest wavelet that moves the
response (Lilhanand and Tseng 1988).
"""

from collections.abc import Callable

import numba
import numpy as np
from scipy import fft

from xseis.core.dimensions import FloatArray
from xseis.design.least_change import Indices, Samples
from xseis.motion.oscillator import ComplexArray, Peaks

Rows = tuple[Indices, Indices, Samples]
_DECAY = 4.5  # A wavelet is cut where it has fallen by this many factors of e.
# In cycles a sample: faster oscillators alias if their impulse response is simply sampled.
ALIASING = 0.06


def transfer(fourier_frequency: FloatArray, frequency: FloatArray, damping: float) -> ComplexArray:
    """Return pseudo-acceleration (frequency, fourier_frequency) for unit ground acceleration."""
    ratio = fourier_frequency / frequency[:, None]
    return np.reciprocal(1 - ratio**2 + 2j * damping * ratio, dtype=complex)


def sampled_wavelets(
    cycles: FloatArray,
    position: FloatArray,
    scale: FloatArray,
    damping: float,
    size: int,
    wrap: bool,
) -> Rows:
    """Return rows for slow oscillators; `cycles` is frequency and `position` time, in samples.

    With `wrap`, the record repeats without end, as an unpadded Fourier transform takes it to.
    """
    damped = np.sqrt(1 - damping**2)
    pole = 2 * np.pi * cycles * complex(-damping, damped)
    gain = scale * 2 * np.pi * cycles / damped
    latest = np.clip(np.floor(position), 0, size - 1).astype(np.int64)
    if wrap:
        gain = gain / -np.expm1(pole * size)
        start, length = np.zeros_like(latest), np.full_like(latest, size)
    else:
        length = np.minimum(latest + 1, np.ceil(-_DECAY / pole.real).astype(np.int64))
        start = latest + 1 - length
    first = gain * np.exp(pole * (position - latest))
    return start, length, _ring(first, np.exp(pole), latest - start, length)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _ring(first: ComplexArray, ratio: ComplexArray, latest: Indices, length: Indices) -> Samples:
    """Fill each row with Im(first ratio^k), backwards from `latest` and round from its end."""
    rows = np.empty(length.sum(), np.float32)
    # A table of powers breaks the chain of dependent products, so that the loop vectorises.
    run = 64
    real, imaginary = np.empty(run), np.empty(run)
    offset = 0
    for i in range(length.size):
        power = 1.0 + 0.0j
        for k in range(run - 1, -1, -1):
            real[k], imaginary[k] = power.real, power.imag
            power *= ratio[i]
        state = first[i]
        for low, high in ((0, latest[i] + 1), (latest[i] + 1, length[i])):
            while high > low:
                count = min(run, high - low)
                part = rows[offset + high - count : offset + high]
                cosine, sine = real[run - count :], imaginary[run - count :]
                for k in range(count):
                    part[k] = state.real * sine[k] + state.imag * cosine[k]
                state *= complex(cosine[0], sine[0]) * ratio[i]
                high -= count
        offset += length[i]
    return rows


def band_limited_wavelets(
    cycles: FloatArray,
    position: FloatArray,
    scale: FloatArray,
    damping: float,
    size: int,
    shaping: Callable[[FloatArray], FloatArray],
    lead: int,
) -> Rows:
    """As `sampled_wavelets`, for oscillators up to the Nyquist frequency and for PGA.

    The rows are filtered by the gain `shaping`, which spreads them by at most `lead` samples.
    """
    reach = np.ceil(_DECAY / (2 * np.pi * damping * cycles)).astype(np.int64) + 2 * lead
    width = 2 * fft.next_fast_len(int(reach.max()) // 2 + 1, real=True)
    stop = np.floor(position).astype(np.int64) + lead
    grid = fft.rfftfreq(width)
    # A product of steps is several times faster than an exponential for each element.
    delay = np.exp(-2j * np.pi * (position - stop) / width)[:, None].repeat(grid.size, axis=1)
    delay[:, 0] = scale
    distinct, which = np.unique(cycles, return_inverse=True)
    gain = transfer(grid, distinct, damping).conj() * shaping(grid)
    rows = fft.irfft((gain[which] * delay.cumprod(axis=1)).astype(np.complex64), width)
    sample = stop[:, None] - width + np.arange(width)
    start = np.clip(stop - reach, 0, size)
    kept = (sample >= start[:, None]) & (sample < size)
    return start, kept.sum(axis=1), rows[kept]


def periodic_peaks(
    record: FloatArray, time_step: float, frequency: FloatArray, damping: float
) -> Peaks:
    """List every peak of slow oscillators if the record repeats without end."""
    length = record.size * time_step
    kept = min(fft.next_fast_len(int(16 * frequency.max() * length) + 8), record.size // 2)
    spectrum = fft.rfft(record)[:kept] * (2 * kept / record.size)
    response = fft.irfft(
        transfer(np.arange(kept) / length, frequency, damping) * spectrum, 2 * kept
    )
    size = np.abs(response)
    oscillator, sample = np.nonzero(
        (size >= np.roll(size, 1, axis=1)) & (size > np.roll(size, -1, axis=1))
    )
    return Peaks(oscillator, sample * length / (2 * kept), response[oscillator, sample])
