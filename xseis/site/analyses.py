"""One block of site-response analyses, from plain arrays to plain arrays."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import fft

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.motion.oscillator import record_spectra
from xseis.motion.records import check_moving
from xseis.motion.rvt import (
    RvtMethod,
    expected_peaks,
    moment_weights,
    oscillator_moments,
    oscillator_weights,
    rms_durations,
)
from xseis.site.columns import Columns, Layers, sublayer_counts
from xseis.site.equivalent_linear import Settings, State, Waves
from xseis.site.nonlinear import integrate
from xseis.site.profile import layer_tops
from xseis.site.propagation import ComplexArray

Method = Literal["linear", "equivalent_linear", "nonlinear"]
METHODS: tuple[Method, ...] = get_args(Method)
LINEAR, EQUIVALENT_LINEAR, NONLINEAR = range(3)
Results = dict[str, np.ndarray]

DOUBTFUL_STRAIN = 0.01
# The share of the peak that may be left when the padding ends and the motion starts over.
_RINGING = 0.02
# Where odd and even Fourier frequencies disagree by this share, peaks are off by about 2%.
_UNRESOLVED = 0.3
_BATCH = 64

# Each result's own dimension, type, units and long name. "place" is a layer or a depth.
Outputs = dict[str, tuple[str | None, type, str, str]]
_COMMON: Outputs = {
    "surface_sa": ("frequency", float, "g", "spectral acceleration of the output motion"),
    "transfer_function": ("fourier_frequency", float, "1", "modulus of output over input"),
    "transfer_phase": ("fourier_frequency", float, "rad", "phase of output over input"),
    "max_strain": ("place", float, "1", "peak shear strain"),
    "effective_strain": ("place", float, "1", "effective shear strain"),
    "max_stress": ("place", float, "kPa", "peak shear stress"),
    "modulus_ratio": ("place", float, "1", "strain-compatible G/Gmax"),
    "compatible_vs": ("place", float, "m/s", "strain-compatible shear-wave velocity"),
    "compatible_damping": ("place", float, "1", "strain-compatible damping ratio"),
    "strain_depth": ("place", float, "m", "depth of the middle of the sublayer reported"),
    "largest_strain": (None, float, "1", "largest peak shear strain in the column"),
    "iterations": (None, np.int64, "1", "iterations"),
    "converged": (None, bool, "1", "the analysis converged"),
    "beyond_curves": (None, bool, "1", "a layer is strained beyond the end of its curves"),
    "large_strain": (None, bool, "1", "peak strain is above 1%"),
}
_OF_SPECTRA: Outputs = {
    "unresolved": (None, bool, "1", "a resonance is too sharp for the Fourier frequencies"),
}
_OF_RECORDS: Outputs = {
    "surface_acceleration": ("time", float, "g", "acceleration of the output motion"),
    "wrapped": (None, bool, "1", "the column still rings when the padding ends"),
    "poor_fit": (None, bool, "1", "the hysteretic model misses a layer's curves"),
}


@dataclass(frozen=True)
class Analyses:
    """Runs a block of analyses. `rvt` is the method of a spectrum, and None for records."""

    settings: Settings
    strain: FloatArray
    frequency: FloatArray
    damping: float
    sublayer_frequency: float | None
    depth: FloatArray | None
    fourier_frequency: FloatArray
    rvt: RvtMethod | None
    record_step: float
    time_step: float | None

    @property
    def outputs(self) -> Outputs:
        """Describe the results, in order."""
        return _COMMON | (_OF_SPECTRA if self.rvt else _OF_RECORDS)

    def sizes(self, layers: int) -> dict[str, int]:
        """Return the sizes of the results' own dimensions."""
        return {
            "frequency": self.frequency.size,
            "fourier_frequency": self.fourier_frequency.size,
            "place": layers - 1 if self.depth is None else self.depth.size,
        } | ({} if self.rvt else {"time": 2 * self.fourier_frequency.size - 2})

    def run(self, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
        """Take the fields of `Layers`, method, strain ratio, kappa and motion; all broadcast.

        A motion is a record, or else Fourier amplitude, duration, magnitude and distance.
        """
        cores = [1, 1, 1, 1, 1, 2, 2, 0, 0, 0, 1, 0, 0, 0]
        splits = [
            (np.asarray(a), np.ndim(a) - core) for a, core in zip(arrays, cores, strict=False)
        ]
        shape = np.broadcast_shapes(*(array.shape[:split] for array, split in splits))
        views = [np.broadcast_to(a, (1, *shape, *a.shape[split:])) for a, split in splits]
        total, sizes = math.prod(shape), self.sizes(arrays[0].shape[-1])
        results: Results = {
            name: np.empty((total, sizes[dimension]) if dimension else total, kind)
            for name, (dimension, kind, _, _) in self.outputs.items()
        }
        weights = None
        if self.rvt:
            weights = oscillator_weights(self.fourier_frequency, self.frequency, self.damping)
        step = _BATCH if self.rvt else _BATCH // 8
        for first in range(0, total, step):
            rows = np.arange(first, min(first + step, total))
            index = np.unravel_index(rows, (1, *shape))
            batch = [np.ascontiguousarray(view[index], dtype=float) for view in views]
            for name, values in self._batch(Layers(*batch[:7]), weights, *batch[7:]).items():
                results[name][rows] = values
        return tuple(values.reshape(shape + values.shape[1:]) for values in results.values())

    def _batch(self, layers: Layers, weights: FloatArray | None, *inputs: FloatArray) -> Results:
        method, strain_ratio, kappa, *motion = inputs
        fade = np.exp(-np.pi * kappa[:, None] * self.fourier_frequency) if kappa.any() else 1.0
        layers.check()
        deepest = 0.0 if self.depth is None else self.depth.max()
        parts = sublayer_counts(layers, self.sublayer_frequency, deepest)
        columns = Columns.divide(layers, self.strain, parts)
        # A diverging analysis ends as NaN, and is flagged.
        with np.errstate(invalid="ignore", over="ignore"):
            if weights is not None:
                state, transfer, results = self._rvt(
                    columns, method, strain_ratio, fade, weights, *motion
                )
                stress = None
            else:
                state, transfer, results, stress = self._records(
                    columns, method, strain_ratio, fade, motion[0]
                )
            results |= self._profiles(columns, state, stress, method, strain_ratio)
        finite = np.isfinite(results["surface_sa"]).all(axis=1)
        return results | {
            "transfer_function": abs(transfer),
            "transfer_phase": np.angle(transfer),
            "iterations": state.iterations,
            "converged": state.converged & finite,
        }

    def _rvt(
        self,
        columns: Columns,
        method: FloatArray,
        strain_ratio: FloatArray,
        fade: FloatArray | float,
        weights: FloatArray,
        *motion: FloatArray,
    ) -> tuple[State, ComplexArray, Results]:
        assert self.rvt is not None
        amplitude, duration, magnitude, distance = motion
        frequency = self.fourier_frequency
        waves = Waves(columns, self.settings, frequency, amplitude * fade, duration, self.rvt.code)
        state = waves.solve(strain_ratio, method == EQUIVALENT_LINEAR)
        transfer = waves.transfer() * fade
        gain = np.abs(transfer)
        # BLAS rounds differently for each shape, so the product always has a full batch of rows.
        power = np.zeros((_BATCH, frequency.size))
        power[: len(gain)] = (gain * amplitude) ** 2
        moments = oscillator_moments(power, weights)[: len(gain)]
        rms = rms_durations(
            self.frequency, self.damping, duration, self.rvt, magnitude, distance, (frequency, gain)
        )
        energy = power[: len(gain)] * moment_weights(frequency)[0]
        even, odd = energy[:, ::2].sum(axis=1), energy[:, 1::2].sum(axis=1)
        results = {
            "surface_sa": expected_peaks(moments, duration, rms, self.rvt),
            "unresolved": abs(even - odd) > _UNRESOLVED * (even + odd),
        }
        return state, transfer, results

    def _records(
        self,
        columns: Columns,
        method: FloatArray,
        strain_ratio: FloatArray,
        fade: FloatArray | float,
        record: FloatArray,
    ) -> tuple[State, ComplexArray, Results, FloatArray]:
        check_moving(record)
        size = 2 * self.fourier_frequency.size - 2
        source = fft.rfft(record, size) * fade
        waves = Waves(columns, self.settings, self.fourier_frequency, source)
        state = waves.solve(strain_ratio, method == EQUIVALENT_LINEAR)
        transfer = waves.transfer()
        output = fft.irfft(source * transfer)
        stress = _secant_stress(columns, state)
        poor_fit = np.zeros(len(record), bool)
        for column in np.flatnonzero(method == NONLINEAR).tolist():
            found = integrate(
                columns, column, self.settings, source[column], self.record_step, self.time_step
            )
            output[column], poor_fit[column] = found.acceleration, found.poor_fit
            state.strain[column], stress[column] = found.strain, found.stress
            state.modulus[column], state.damping[column] = found.modulus, found.damping
            transfer[column] = np.nan  # A nonlinear column has none.
        # The very end of the padding holds the precursors of the start, so look short of it.
        padding = size - record.shape[1]
        tail = output[:, size - padding // 4 - 1 : size - padding // 8]
        results = {
            "surface_sa": record_spectra(output, self.record_step, self.frequency, self.damping),
            "surface_acceleration": output,
            "wrapped": abs(tail).max(axis=1) > _RINGING * abs(output).max(axis=1),
            "poor_fit": poor_fit,
        }
        return state, transfer * fade, results, stress

    def _profiles(
        self,
        columns: Columns,
        state: State,
        stress: FloatArray | None,
        method: FloatArray,
        strain_ratio: FloatArray,
    ) -> Results:
        effective = state.strain * np.where(method == NONLINEAR, 1.0, strain_ratio)[:, None]
        of_sublayers = {
            "max_strain": state.strain,
            "effective_strain": effective,
            "max_stress": _secant_stress(columns, state) if stress is None else stress,
            "modulus_ratio": state.modulus,
            "compatible_vs": columns.vs * np.sqrt(state.modulus),
            "compatible_damping": state.damping,
            "strain_depth": layer_tops(columns.thickness) + columns.thickness / 2,
        }
        index, present = self._reported(columns, state.strain)
        largest = state.strain.max(axis=1)
        beyond = (effective > columns.spread(columns.layers.strain_limit)).any(axis=1)
        return {
            name: np.where(present, np.take_along_axis(values, index, axis=1), np.nan)
            for name, values in of_sublayers.items()
        } | {
            "largest_strain": largest,
            "beyond_curves": beyond & (method != LINEAR),
            "large_strain": (largest > DOUBTFUL_STRAIN) & (method != NONLINEAR),
        }

    def _reported(self, columns: Columns, strain: FloatArray) -> tuple[np.ndarray, np.ndarray]:
        """The sublayer at each depth, or each layer's most strained one; and whether it exists."""
        if self.depth is not None:
            index, _ = columns.locate(np.tile(self.depth, (len(strain), 1)))
            return index, index < columns.count[:, None]
        order = np.lexsort((-strain, columns.parent), axis=1)
        layers = np.arange(columns.layers.vs.shape[1] - 1)
        first = (columns.parent[:, None, :] < layers[:, None]).sum(axis=-1)
        return np.take_along_axis(order, first, axis=1), columns.layers.thickness[:, :-1] > 0


def method_codes(names: np.ndarray) -> FloatArray:
    """Turn names of methods into their positions in `METHODS`."""
    codes = np.full(np.shape(names), np.nan)
    for code, method in enumerate(METHODS):
        codes[names == method] = code
    if np.isnan(codes).any():
        unknown = names[np.isnan(codes)].flat[0]
        raise InputError(f"there is no method {str(unknown)!r}; choose from {', '.join(METHODS)}")
    return codes


def _secant_stress(columns: Columns, state: State) -> FloatArray:
    return columns.density * columns.vs**2 * state.modulus * state.strain
