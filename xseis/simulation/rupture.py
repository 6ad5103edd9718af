"""The stochastic finite source on plain arrays (WSRC-TR-2005-00551, Silva's Appendix A).

Distances are in km. x runs along strike from the middle of the top edge, y toward the dip, z down.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import gammainc, gammaincinv

from xseis.core.dimensions import FloatArray
from xseis.core.interpolation import interpolate
from xseis.core.magnitudes import seismic_moment
from xseis.motion.source_spectrum import point_source_spectra, source_corners
from xseis.simulation.crust import source_rock
from xseis.simulation.parameters import StochasticModel

# Shallow slip radiates little, so it tapers to nothing over this depth.
_TAPER_KM = 2.0
# Subevents whose distances agree to this ratio share one anelastic decay.
_DISTANCE_STEP = 0.05
# Above the band that this step resolves, the subevents add in power.
_COARSE_STEP = 0.02
# The radiated power is matched to the point source's in these bands, over this many directions.
_BANDS, _AZIMUTHS = np.geomspace(1e-4, 100, 37), 12
# The Saragoni-Hart window, which peaks at 0.2 of the time at which it has fallen to 0.05. Its
# square is a gamma density of this shape.
_WINDOW_SHAPE = 1 - 2 * 0.2 * np.log(0.05) / (1 + 0.2 * (np.log(0.2) - 1))
_WINDOW_5_TO_75 = float(np.diff(gammaincinv(_WINDOW_SHAPE, [0.05, 0.75]))[0])
_WINDOW_END = float(gammaincinv(_WINDOW_SHAPE, 1 - 1e-5)) / _WINDOW_5_TO_75


class Subevents(NamedTuple):
    """One realization: each subevent's place, time and moment, and what they came from."""

    position: FloatArray
    time: FloatArray
    weight: FloatArray  # In moments of the subevent magnitude.
    corner: float  # Of every subevent, in Hz.
    slip: FloatArray
    nucleation: FloatArray


def rise_time(magnitude: float) -> float:
    """Return the duration of slip at a point, in s (equation A-8)."""
    return float(10 ** (0.33 * np.log10(seismic_moment(magnitude)) - 8.54))


@dataclass(frozen=True)
class Fault:
    """A rectangular rupture, divided into subfaults."""

    model: StochasticModel
    magnitude: float
    length: float
    width: float
    stress_drop: float  # Of the whole earthquake, in bar.

    @classmethod
    def sized(
        cls,
        model: StochasticModel,
        magnitude: float,
        length: float | None = None,
        width: float | None = None,
        stress_drop: float | None = None,
    ) -> "Fault":
        """Complete the sides from log A = M - 4 (equation A-7); square as far as depth allows."""
        area = 10 ** (magnitude - 4)
        room = (model.bottom_km - model.top_km) / np.sin(np.radians(model.dip))
        width = width or min(area / length if length else np.sqrt(area), room)
        stress_drop = stress_drop or float(model.at("stress_drop_bar", magnitude))
        return cls(model, magnitude, length or area / width, width, stress_drop)

    @property
    def subevent_magnitude(self) -> float:
        """That of the model, or of the whole earthquake if that is smaller."""
        return min(self.model.subevent_magnitude, self.magnitude)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of subfaults along strike and down dip."""
        side = np.sqrt(10 ** (self.subevent_magnitude - 4))
        return max(round(self.length / side), 1), max(round(self.width / side), 1)

    @property
    def moment_ratio(self) -> float:
        """The earthquake's moment over a subevent's."""
        return float(seismic_moment(self.magnitude) / seismic_moment(self.subevent_magnitude))

    @property
    def repeats(self) -> int:
        """Subevents in a subfault: for the usual area, the ratio of rise times of equation A-9."""
        return max(round(self.moment_ratio / math.prod(self.shape)), 1)

    @property
    def rock(self) -> tuple[int, float, float]:
        """The crustal layer at the middle of the fault, its Vs and its density."""
        layer, vs, density = source_rock(self.model, self.locate(np.array([0.5, 0.5]))[2])
        return int(layer), float(vs), float(density)

    def brune_corner(self, magnitude: float, stress_drop: float) -> float:
        """Return a point source's corner frequency in this rock, in Hz."""
        return float(source_corners("single_corner", magnitude, stress_drop, self.rock[1]).lower)

    def subevent_corner(self, coherence: float) -> float:
        """Return the subevents' corner, given the root sum of squares of their moment shares.

        Their moments add at low frequency, but their powers add at high frequency.
        """
        if self.model.subevent_stress_drop_bar is not None:
            return self.brune_corner(self.subevent_magnitude, self.model.subevent_stress_drop_bar)
        return self.brune_corner(self.magnitude, self.stress_drop) / float(np.sqrt(coherence))

    def locate(self, fraction: FloatArray) -> FloatArray:
        """Turn fractions of the length and the width, along the last axis, into x, y and z."""
        dip, down = np.radians(self.model.dip), fraction[..., 1] * self.width
        x = (fraction[..., 0] - 0.5) * self.length
        return np.stack([x, down * np.cos(dip), self.model.top_km + down * np.sin(dip)], axis=-1)

    def site_at(self, rjb: float, share: float) -> FloatArray:
        """Return x and y of the point this `share` of the way round the contour of `rjb`."""
        corners = self.locate(np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]))[:, :2]
        sides = np.linalg.norm(np.diff(corners, axis=0), axis=1)
        knots = np.append(0, np.column_stack([sides, np.full(4, rjb * np.pi / 2)]).cumsum())
        # Along a side the nearest point of the fault moves; round a corner the direction turns.
        nearest, turns = corners.repeat(2, axis=0)[1:], np.arange(9) // 2
        x, y, turn = (np.interp(share * knots[-1], knots, v) for v in (*nearest.T, turns))
        return np.array([x + rjb * np.sin(turn * np.pi / 2), y - rjb * np.cos(turn * np.pi / 2)])

    def draw(
        self,
        random: np.random.Generator,
        nucleation: tuple[float, float] | None = None,
        slip: FloatArray | None = None,
    ) -> Subevents:
        """Draw slip, nucleation, and the place and time of every subevent."""
        drawn_start, drawn_slip = random.random(2), self._random_slip(random)
        start = drawn_start if nucleation is None else np.array(nucleation, dtype=float)
        slip = drawn_slip if slip is None else slip
        slip = slip / slip.mean()
        repeats = self.repeats
        cells = np.indices(self.shape).reshape(2, -1).T[:, None]
        position = self.locate((cells + random.random((slip.size, repeats, 2))) / self.shape)
        gaps = random.lognormal(0.0, self.model.sigma_ln_rise_time, (slip.size, repeats))
        onset = rise_time(self.magnitude) * (gaps.cumsum(axis=1) - gaps) / gaps.sum(axis=1)[:, None]
        velocity = self.model.rupture_velocity_ratio * self.rock[1]
        delay = np.linalg.norm(position - self.locate(start), axis=-1) / velocity
        weight = slip.repeat(repeats) * self.moment_ratio / (slip.size * repeats)
        corner = self.subevent_corner(float(np.linalg.norm(weight)) / self.moment_ratio)
        times = (delay + onset).ravel()
        return Subevents(position.reshape(-1, 3), times, weight, corner, slip, start)

    def corner(self, subevents: Subevents) -> float:
        """Return the corner of the Brune spectrum with the same low- and high-frequency levels."""
        coherence = np.linalg.norm(subevents.weight) / self.moment_ratio
        return float(subevents.corner * np.sqrt(coherence))

    def interference(self, subevents: Subevents) -> FloatArray:
        """Return the power of the sum over that of one subevent in `_BANDS`, far away on average.

        Subevents with random delays sag below an omega-squared spectrum between their corner and
        the earthquake's. Dividing that spectrum by this instead gives subevents that do not.
        """
        azimuth = np.linspace(0, 2 * np.pi, _AZIMUTHS, endpoint=False) + np.pi / _AZIMUTHS
        toward = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
        time = subevents.time - toward @ subevents.position[:, :2].T / self.rock[1]
        time -= time.min(axis=1, keepdims=True)
        size = _padded(time.max() + 1)
        rows, weight = np.broadcast_arrays(np.arange(_AZIMUTHS)[:, None], subevents.weight)
        trains = _trains(rows.ravel(), time.ravel() / _COARSE_STEP, weight.ravel(), size)
        power = (abs(fft.rfft(trains)) ** 2).mean(axis=0)
        means = _band_means(_BANDS, fft.rfftfreq(size, _COARSE_STEP), power)
        return np.where(np.isnan(means), (subevents.weight**2).sum(), means)

    def longest_record(self, horizontal: float) -> float:
        """Bound the seconds of motion at this distance from the middle of the top edge."""
        diagonal = np.hypot(self.length, self.width)
        spread = diagonal / self.rock[1] * (1 + 1 / self.model.rupture_velocity_ratio)
        farthest = np.hypot(horizontal, self.model.top_km) + diagonal
        # The subevents' corner is lowest where one subfault has all of the slip.
        corner = self.subevent_corner(self.repeats**-0.5)
        window = _WINDOW_END * (1 / corner + self.model.path_duration * farthest)
        return float(2 * _lead(corner) + spread + rise_time(self.magnitude) + window)

    def _random_slip(self, random: np.random.Generator) -> FloatArray:
        """Lognormal slip whose logarithm falls as k^-2 beyond the reciprocals of the sides."""
        # Drawn on a plane twice the size, so that opposite edges of the fault are unrelated.
        size = tuple(2 * count for count in self.shape)
        along, down = (fft.fftfreq(count, 2 / count) for count in size)
        spectrum = 1 / np.sqrt(1 + (along[:, None] ** 2 + down**2) ** 2)
        field = fft.ifft2(fft.fft2(random.standard_normal(size)) * spectrum).real
        field = field[: self.shape[0], : self.shape[1]]
        field = (field - field.mean()) / (field.std() or 1.0)
        depth = self.locate((np.moveaxis(np.indices(self.shape), 0, -1) + 0.5) / self.shape)[..., 2]
        return np.exp(self.model.sigma_ln_slip * field) * np.minimum(depth / _TAPER_KM, 1.0)


class Arrivals:
    """The subevents of one rupture as a site receives them, before crustal amplification."""

    def __init__(
        self, fault: Fault, subevents: Subevents, site: FloatArray, q0: float, kappa: float
    ) -> None:
        self.fault, self.q0, self.kappa, self.corner = fault, q0, kappa, subevents.corner
        self.interference = fault.interference(subevents)
        distance = np.linalg.norm(subevents.position - [*site, 0.0], axis=1)
        time = subevents.time + distance / fault.rock[1]
        self.time = time - time.min() + _lead(self.corner)
        spreading = fault.model.geometric_spreading(fault.subevent_magnitude, distance)
        self.amplitude = subevents.weight * spreading
        bins = np.floor(np.log(distance) / _DISTANCE_STEP)
        self.group = np.unique(bins, return_inverse=True)[1]
        self.distance = np.bincount(self.group, distance) / np.bincount(self.group)
        self.power = np.bincount(self.group, self.amplitude**2)
        typical = np.average(self.distance, weights=self.power)
        self.window = 1 / self.corner + fault.model.path_duration * typical

    def spectrum(self, frequency: FloatArray) -> tuple[FloatArray, float]:
        """Return the rms Fourier amplitude around each frequency in g·s, and the duration in s.

        The duration is that in which the expected Arias intensity grows from 5% to 75%.
        """
        size = _padded(self.time.max() + _lead(self.corner))
        linear, summed, nearest = self._sum(size, _COARSE_STEP)
        # Only the interference of the subevents is averaged; their own spectrum is smooth.
        gain = np.append(self.amplitude.sum() ** 2, abs(summed[1:] / nearest[1:]) ** 2)
        mean_gain = _band_means(frequency, linear, gain)
        greens = self._greens(frequency)
        power = np.where(np.isnan(mean_gain), self.power @ greens**2, mean_gain * greens[0] ** 2)
        return np.sqrt(power), self._duration(fft.irfft(summed, size) ** 2)

    def history(
        self, size: int, step: float, amplification: FloatArray, random: np.random.Generator
    ) -> FloatArray:
        """Return acceleration in g: the sum, with the phase of windowed noise (Boore 2003)."""
        noise = random.standard_normal(size) * np.sqrt(self._envelope(size, step))
        noise_spectrum = fft.rfft(noise / np.linalg.norm(noise))
        return fft.irfft(self._sum(size, step)[1] * amplification * noise_spectrum, size) / step

    def _sum(self, size: int, step: float) -> tuple[FloatArray, np.ndarray, FloatArray]:
        """Return frequencies, the complex sum, and the spectrum of the nearest group alone."""
        trains = _trains(self.group, self.time / step, self.amplitude, size)
        frequency = fft.rfftfreq(size, step)
        greens = self._greens(np.maximum(frequency, 1e-9))
        return frequency, (fft.rfft(trains) * greens).sum(axis=0), greens[0]

    def _greens(self, frequency: FloatArray) -> FloatArray:
        """A subevent's spectrum at each group's distance, without geometric spreading."""
        fault, model = self.fault, self.fault.model
        _, vs, density = fault.rock
        magnitude, stress_drop = fault.subevent_magnitude, model.subevent_stress_drop_bar
        share = np.ones(1)
        if stress_drop is None:
            magnitude, stress_drop = fault.magnitude, fault.stress_drop
            share = interpolate(frequency, _BANDS, self.interference, outside="hold") ** -0.5
        spectra = point_source_spectra(
            frequency,
            magnitude=magnitude,
            distance=self.distance,
            corners=source_corners("single_corner", magnitude, stress_drop, vs),
            spreading=1.0,
            q0=self.q0,
            q_exponent=model.q_exponent,
            kappa=self.kappa,
            vs=vs,
            density=density,
        )
        return np.maximum(spectra * share, 1e-150)

    def _envelope(self, size: int, step: float) -> FloatArray:
        """The share of a subevent's energy in each sample. Its 5-75% duration is `window`."""
        scaled = np.arange(size + 1) * step * _WINDOW_5_TO_75 / self.window
        return np.diff(gammainc(_WINDOW_SHAPE, scaled))

    def _duration(self, intensity: FloatArray) -> float:
        envelope = self._envelope(int(_WINDOW_END * self.window / _COARSE_STEP), _COARSE_STEP)
        size = fft.next_fast_len(intensity.size + envelope.size, True)
        arias = fft.irfft(fft.rfft(intensity, size) * fft.rfft(envelope, size), size).cumsum()
        start, end = np.interp([0.05, 0.75], arias / arias[-1], np.arange(size))
        return float((end - start) * _COARSE_STEP)


def _lead(corner: float) -> float:
    """Rest before the first arrival, in s: a spectrum without phase rings both ways."""
    return 2 / corner + 1


def _padded(seconds: float) -> int:
    """The length of a transform whose frequencies resolve the interference over this time."""
    return fft.next_fast_len(int(4 * seconds / _COARSE_STEP), True)


def _trains(row: np.ndarray, sample: FloatArray, weight: FloatArray, size: int) -> np.ndarray:
    """Add each weight to the nearest sample of its row."""
    index = row * size + np.round(sample).astype(int)
    return np.bincount(index, weight, (row.max() + 1) * size).reshape(-1, size)


def _band_means(frequency: FloatArray, linear: FloatArray, values: FloatArray) -> FloatArray:
    """Average evenly spaced values around each of some log-spaced frequencies; NaN above them."""
    middles = np.sqrt(frequency[1:] * frequency[:-1])
    edges = np.concatenate([frequency[:1], middles, frequency[-1:]])
    area = np.append(0, np.cumsum(values[1:] + values[:-1]) * linear[1] / 2)
    means = np.diff(np.interp(edges, linear, area, right=np.nan)) / np.diff(edges)
    return np.where(
        np.diff(edges) > linear[1], means, np.interp(frequency, linear, values, right=np.nan)
    )
