"""One block of simulations on plain arrays: every magnitude and distance, some realizations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray
from xseis.core.random import generator
from xseis.core.units import unit_factor
from xseis.motion.rvt import (
    RvtMethod,
    expected_peaks,
    moment_weights,
    oscillator_moments,
    oscillator_weights,
    rms_durations,
)
from xseis.motion.source_spectrum import point_source_spectra, source_corners
from xseis.simulation import crust
from xseis.simulation.parameters import StochasticModel
from xseis.simulation.rupture import Arrivals, Fault

# What is drawn for each simulation: units and long name.
DRAWS = {
    "stress_drop": ("bar", "stress drop"),
    "source_depth": ("km", "depth of the source"),
    "q0": ("1", "quality factor at 1 Hz"),
    "kappa": ("s", "kappa"),
}
_SATURATION_FROM = 6.5

Cell = tuple[int, int]


@dataclass(frozen=True)
class Batch:
    """Simulates the realizations that it is given. Results have them first."""

    model: StochasticModel
    seed: int
    fourier_frequency: FloatArray
    frequency: FloatArray
    damping: float

    def peaks(self, realization: np.ndarray, *shallow: FloatArray) -> tuple[FloatArray, ...]:
        """Return Sa, PGV, duration and the draws, on rock."""
        method, grid = self.model.rvt(), self.fourier_frequency
        weights = oscillator_weights(grid, self.frequency, self.damping)
        weights = np.concatenate([weights, velocity_weights(grid)], axis=1)
        draws = self.draws(realization)
        peaks = np.empty((*draws.shape[1:], self.frequency.size + 1))
        durations = np.empty(draws.shape[1:])
        # One cell at a time keeps the spectra in cache.
        for cell, amplitude, duration in self._cells(realization, draws, shallow):
            rms = rms_durations(np.append(self.frequency, np.inf), self.damping, duration, method)
            moments = oscillator_moments(amplitude**2, weights)
            peaks[:, *cell] = expected_peaks(moments, duration, rms, method)
            durations[:, *cell] = duration
        return peaks[..., :-1], peaks[..., -1], durations, *draws

    def spectra(self, realization: np.ndarray, *shallow: FloatArray) -> tuple[FloatArray, ...]:
        """Return Fourier amplitude in g·s, duration and the draws, at the outcrop of rock."""
        draws = self.draws(realization)
        amplitudes = np.empty((*draws.shape[1:], self.fourier_frequency.size))
        durations = np.empty(draws.shape[1:])
        for cell, amplitude, duration in self._cells(realization, draws, shallow):
            amplitudes[:, *cell], durations[:, *cell] = amplitude, duration
        return amplitudes, durations, *draws

    def draws(self, realization: np.ndarray) -> FloatArray:
        """Return `DRAWS` over (draw, realization, magnitude, distance)."""
        model, first, count = self.model, int(realization[0]), realization.size
        uniform = np.empty((len(DRAWS), count, len(model.magnitude), len(model.distance_km)))
        for i, j in np.ndindex(uniform.shape[2:]):
            random = self._random("parameters", (i, j))
            # A realization's draws are its own stretch of the stream, whatever the chunks.
            random.bit_generator.advance(first * len(DRAWS))  # type: ignore[attr-defined]
            uniform[:, :, i, j] = random.random((count, len(DRAWS))).T
        stress, depth, least, most = (
            model.at(name, model.magnitude)[:, None]
            for name in ("stress_drop_bar", "depth_km", "depth_min_km", "depth_max_km")
        )
        if model.sigma_ln_depth:
            low, high = (ndtr(np.log(end / depth) / model.sigma_ln_depth) for end in (least, most))
            uniform[1] = low + (high - low) * uniform[1]
        medians = stress, depth, model.q0, model.kappa
        sigmas = (
            model.sigma_ln_stress_drop,
            model.sigma_ln_depth,
            model.sigma_ln_q0,
            model.sigma_ln_kappa,
        )
        draws = zip(medians, sigmas, ndtri(uniform), strict=True)
        return np.array([median * np.exp(sigma * normal) for median, sigma, normal in draws])

    def _random(self, what: str, cell: Cell, *labels: int) -> np.random.Generator:
        where = f"M {self.model.magnitude[cell[0]]:.9g} at {self.model.distance_km[cell[1]]:.9g}"
        return generator(self.seed, what, where, *labels)

    def _cells(
        self, realization: np.ndarray, draws: FloatArray, shallow: tuple[FloatArray, ...]
    ) -> Iterator[tuple[Cell, FloatArray, FloatArray]]:
        @cache
        def gain(layer: int) -> FloatArray:
            found = crust.amplification(self.model, self.fourier_frequency, layer, shallow or None)
            return np.broadcast_to(found, (realization.size, found.shape[1]))

        for i, j in np.ndindex(draws.shape[2:]):
            if self.model.source == "finite":
                amplitude, duration, layers = self._finite((i, j), realization, draws[:, :, i, j])
            else:
                amplitude, duration, layers = self._point((i, j), draws[:, :, i, j])
            for layer in np.unique(layers):
                rows = layers == layer
                amplitude[rows] *= gain(int(layer))[rows]
            yield (i, j), amplitude, duration

    def _point(self, cell: Cell, draws: FloatArray) -> tuple[FloatArray, FloatArray, np.ndarray]:
        model = self.model
        assert model.source != "finite"
        magnitude = model.magnitude[cell[0]]
        stress, depth, q0, kappa = draws
        layers, vs, density = crust.source_rock(model, depth)
        if model.saturation and magnitude >= _SATURATION_FROM:
            depth = depth * _saturation(magnitude)
        distance = np.hypot(model.distance_km[cell[1]], depth)
        corners = source_corners(model.source, magnitude, stress, vs)
        amplitude = point_source_spectra(
            self.fourier_frequency,
            magnitude=magnitude,
            distance=distance,
            corners=corners,
            spreading=model.geometric_spreading(magnitude, distance),
            q0=q0,
            q_exponent=model.q_exponent,
            kappa=kappa,
            vs=vs,
            density=density,
        )
        periods = model.source_duration or (1.0 if model.source == "single_corner" else 0.5)
        return amplitude, periods / corners.lower + model.path_duration * distance, layers

    def _finite(
        self, cell: Cell, realization: np.ndarray, draws: FloatArray
    ) -> tuple[FloatArray, FloatArray, np.ndarray]:
        found = []
        for number, (stress, _, q0, kappa) in zip(realization, draws.T, strict=True):
            fault = Fault.sized(self.model, self.model.magnitude[cell[0]], stress_drop=stress)
            random = self._random("rupture", cell, number)
            site = fault.site_at(self.model.distance_km[cell[1]], random.random())
            arrivals = Arrivals(fault, fault.draw(random), site, q0, kappa)
            found.append(arrivals.spectrum(self.fourier_frequency))
        amplitude, duration = map(np.array, zip(*found, strict=True))
        return amplitude, duration, np.full(realization.size, fault.rock[0])


def velocity_weights(fourier_frequency: FloatArray) -> FloatArray:
    """Return weights like an oscillator's that take acceleration in g to velocity in cm/s."""
    gain = (2 * np.pi * fourier_frequency * unit_factor("acceleration", "cm/s2")) ** -2.0
    return (gain * moment_weights(fourier_frequency)).T[:, None, :]


def peak_velocity(
    amplitude: FloatArray, duration: FloatArray, fourier_frequency: FloatArray, method: RvtMethod
) -> FloatArray:
    """Return PGV in cm/s from Fourier amplitudes in g·s."""
    moments = oscillator_moments(amplitude**2, velocity_weights(fourier_frequency))
    return expected_peaks(moments, duration, duration[..., None], method)[..., 0]


def _saturation(magnitude: float) -> float:
    """Silva, Gregor and Lee (2004), equation 2."""
    table = read_dataset("srs2005/silva2004_table_2_point_source_parameters.csv")
    a, b = table.set_index("parameter")["value"][["saturation_depth_a", "saturation_depth_b"]]
    return float(np.exp(a + b * magnitude))
