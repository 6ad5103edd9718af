"""What a record is matched to, and the filters that both stages of matching share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from xseis.core.dimensions import FloatArray
from xseis.motion.intensity import integral
from xseis.motion.oscillator import record_spectra

_QUIET_WEIGHT = 0.3  # Long periods need the record's whole length to be adjusted in.
_DRIFT = 0.8  # Displacement is cleared of cosines below this share of the corner frequency.


@dataclass(frozen=True)
class Band:
    """Ratios to the target: corrections aim inside `aim`, and stop once all lie inside `enough`."""

    aim: tuple[float, float]
    enough: tuple[float, float]

    @property
    def middle(self) -> float:
        """The ratio that the Fourier stage aims at."""
        return 0.6 * self.aim[0] + 0.4 * self.aim[1]


@dataclass(frozen=True)
class Problem:
    """A target on a fine grid of oscillators, the last of which may be PGA."""

    time_step: float
    frequency: FloatArray
    target: FloatArray
    damping: float
    band: Band
    power_frequency: FloatArray = field(default_factory=lambda: np.empty(0))
    least_power: FloatArray = field(default_factory=lambda: np.empty(0))
    others: tuple[FloatArray, ...] = ()  # Components to stay uncorrelated with.

    @cached_property
    def oscillators(self) -> FloatArray:
        """The finite frequencies."""
        return self.frequency[np.isfinite(self.frequency)]

    @property
    def corner(self) -> float:
        """The frequency in Hz below which motion is drift."""
        return min(0.1, 0.6 * float(self.frequency[0]))

    def ratio(self, record: FloatArray) -> FloatArray:
        """Return a record's response spectrum over the target."""
        return record_spectra(record, self.time_step, self.frequency, self.damping) / self.target


def envelope(record: FloatArray, samples: float) -> FloatArray:
    """Return the mean square in a bell-shaped window about this many samples wide."""
    power = record**2
    for _ in range(3):
        power = ndimage.uniform_filter1d(power, 2 * int(samples / 3) + 1, mode="constant")
    return np.maximum(power, 0.0)


def taper(size: int, time_step: float) -> FloatArray:
    """Return a window that rises from zero, and falls back to it, over up to a second."""
    from_end = np.minimum(np.arange(size), np.arange(size)[::-1])
    return np.sin(np.pi / 2 * np.minimum(from_end / min(1 / time_step, 0.02 * size), 1)) ** 2


def freedom(seed: FloatArray, time_step: float) -> FloatArray:
    """Weigh where in time a record may be changed: mostly where its seed is strong."""
    strength = np.sqrt(envelope(seed, 6.0 / time_step))
    return (strength / strength.max() + _QUIET_WEIGHT) * taper(seed.size, time_step)


class Baseline:
    """The linear conditions under which a record does not drift.

    Velocity and displacement end at zero, and displacement holds none of the slowest cosines that
    fit in the record. `rows` are orthonormal once they are multiplied by the root of `weight`.
    """

    def __init__(self, weight: FloatArray, time_step: float, corner: float) -> None:
        size = weight.size
        count = int(np.clip(2 * _DRIFT * corner * size * time_step, 1, 12))
        slow = np.cos(np.pi * np.arange(count)[:, None] * np.linspace(0, 1, size))
        # Integrating backwards in time turns a condition on displacement into one on acceleration.
        backwards = np.concatenate([np.ones((1, size)), integral(slow[:, ::-1], 1 / size)])
        rows = np.concatenate([np.ones((1, size)), integral(backwards, 1 / size)[:, ::-1]])
        self.weight = weight
        triangle = np.asarray(np.linalg.qr((rows * np.sqrt(weight)).T, mode="r"))
        self.rows = np.linalg.inv(triangle.T) @ rows

    def correct(self, record: FloatArray) -> FloatArray:
        """Make the least weighted change that removes the drift."""
        return record - self.weight * ((self.rows @ record) @ self.rows)


def padded_size(samples: int) -> int:
    """Return a length of transform in which a filter's tails do not wrap around."""
    return 2 * fft.next_fast_len(samples, real=True)
