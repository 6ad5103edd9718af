"""Integrals and energy measures of accelerograms, on plain arrays with time last."""

import numpy as np
from scipy import fft

from xseis.core.dimensions import FloatArray
from xseis.core.units import GRAVITY

POWER_BAND = 0.2  # SRP 3.7.1 averages power over ±20% of each frequency.


def integral(values: FloatArray, time_step: float) -> FloatArray:
    """Integrate from rest by the trapezoid rule."""
    return (np.cumsum(values, axis=-1) - (values + values[..., :1]) / 2) * time_step


def arias_time(acceleration: FloatArray, time_step: float, fraction: float) -> FloatArray:
    """Return the time in s by which this fraction of the Arias intensity has arrived."""
    energy = integral(acceleration**2, time_step)
    level = fraction * energy[..., -1:]
    after = np.maximum((energy < level).sum(axis=-1, keepdims=True), 1)
    low, high = (np.take_along_axis(energy, index, axis=-1) for index in (after - 1, after))
    with np.errstate(invalid="ignore"):
        return (after - 1 + (level - low) / (high - low))[..., 0] * time_step


def significant_duration(
    acceleration: FloatArray, time_step: float, end: float = 0.75
) -> FloatArray:
    """Return the time in s from 5% of the Arias intensity to the fraction `end`."""
    return arias_time(acceleration, time_step, end) - arias_time(acceleration, time_step, 0.05)


def strong_motion(record: FloatArray, time_step: float) -> slice:
    """Return the samples of one record from 5% to 75% of its Arias intensity."""
    start, stop = (round(float(arias_time(record, time_step, x)) / time_step) for x in (0.05, 0.75))
    return slice(start, max(stop, start + 1))


def power_size(samples: int, time_step: float, lowest: float) -> int:
    """Return a length of transform that puts 20 points or more in the narrowest band."""
    return fft.next_fast_len(max(4 * samples, int(10 / (POWER_BAND * lowest * time_step))), True)


def band_average(frequency: FloatArray, grid: FloatArray, power: FloatArray) -> FloatArray:
    """Average `power`, given on `grid`, over ±20% of each frequency as far as the grid reaches."""
    area = np.concatenate([[0.0], np.cumsum(np.diff(grid) * (power[1:] + power[:-1]) / 2)])
    low, high = (np.clip(frequency * (1 + x), *grid[[0, -1]]) for x in (-POWER_BAND, POWER_BAND))
    return (np.interp(high, grid, area) - np.interp(low, grid, area)) / (high - low)


def power_density(acceleration: FloatArray, time_step: float, frequency: FloatArray) -> FloatArray:
    """Return SRP 3.7.1's one-sided, band-averaged power (..., frequency) in m²/s³."""
    result = np.zeros((*acceleration.shape[:-1], frequency.size))
    for index in np.ndindex(acceleration.shape[:-1]):
        record = acceleration[index]
        if not np.isfinite(record).all():
            result[index] = np.nan
        elif record.any():
            strong = record[strong_motion(record, time_step)]
            size = power_size(strong.size, time_step, frequency.min())
            power = (
                np.abs(fft.rfft(strong * GRAVITY, size)) ** 2 * time_step / (np.pi * strong.size)
            )
            result[index] = band_average(frequency, fft.rfftfreq(size, time_step), power)
    return result


def correlation(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return the correlation coefficient of two records at zero lag."""
    first, second = (x - x.mean(axis=-1, keepdims=True) for x in (first, second))
    with np.errstate(invalid="ignore"):
        return (first * second).sum(-1) / np.sqrt((first**2).sum(-1) * (second**2).sum(-1))
