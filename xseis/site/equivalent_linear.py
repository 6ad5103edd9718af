"""Linear and equivalent-linear analysis of a batch of columns, by RVT or by time series."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import fft

from xseis.core.dimensions import FloatArray
from xseis.motion.rvt import moment_weights
from xseis.site.columns import Columns, ComplexModulus, complex_slowness
from xseis.site.propagation import INPUT, OUTPUT, ComplexArray, IntArray, pad, propagate

InputField = Literal["outcrop", "within"]
OutputField = Literal["outcrop", "within", "truncated"]

_NO_PEAKS, _NO_SPECTRA = np.empty((0, 0)), np.empty((0, 0), np.float32)
_NO_TRANSFER = np.empty((0, 0), complex)


@dataclass(frozen=True)
class Settings:
    """What is the same for every analysis of one call of `site_response`."""

    input_depth: float | None
    input_field: InputField
    output_depth: float
    output_field: OutputField
    complex_modulus: ComplexModulus
    tolerance: float
    max_iterations: int


class State(NamedTuple):
    """Where the analyses ended: over (column, sublayer), then over column."""

    strain: FloatArray
    modulus: FloatArray
    damping: FloatArray
    iterations: IntArray
    converged: np.ndarray


class Waves:
    """A batch of columns, each under its own input spectrum.

    With a `duration`, `source` is a Fourier amplitude and peaks come from RVT. Without one, it is
    the real FFT of a record.
    """

    def __init__(
        self,
        columns: Columns,
        settings: Settings,
        frequency: FloatArray,
        source: FloatArray | ComplexArray,
        duration: FloatArray | None = None,
        peak_method: int = 0,
    ) -> None:
        self.columns, self.settings, self.size = columns, settings, frequency.size
        self.frequency, self.weight = pad(frequency), pad(moment_weights(frequency)[0])
        self.source = pad(source.astype(complex))
        self.duration, self.peak_method = duration, peak_method
        depths = np.array([settings.input_depth, settings.output_depth], dtype=float)
        self.layer, self.offset = columns.locate(np.tile(depths, (columns.count.size, 1)))
        self.within = np.array([settings.input_field, settings.output_field]) == "within"
        self.slowness = np.empty(columns.vs.shape, complex)

    def solve(self, strain_ratio: FloatArray, iterate: np.ndarray) -> State:
        """Iterate from the small-strain properties, in the columns that are to `iterate`.

        The final modulus and damping are those of the curves at the final strain.
        """
        columns, settings = self.columns, self.settings
        active = np.arange(columns.count.size)
        strain = np.zeros(columns.vs.shape)
        modulus, damping = columns.properties(strain, active)
        iterations, converged = np.zeros(active.size, np.int64), np.zeros(active.size, bool)
        for _ in range(settings.max_iterations):
            self._set_properties(modulus[active], damping[active], active)
            self._find_strain(active, strain)
            iterations[active] += 1
            effective = strain[active] * (strain_ratio * iterate)[active, None]
            new_modulus, new_damping = columns.properties(effective, active)
            settled = (abs(new_modulus - modulus[active]) <= settings.tolerance * new_modulus) & (
                abs(new_damping - damping[active]) <= settings.tolerance * new_damping
            )
            modulus[active], damping[active] = new_modulus, new_damping
            finite = np.isfinite(effective).all(axis=1)
            converged[active] = settled.all(axis=1) & finite
            active = active[finite & ~converged[active]]
            if not active.size:
                break
        self._set_properties(modulus, damping, np.arange(columns.count.size))
        return State(strain, modulus, damping, iterations, converged)

    def transfer(self) -> ComplexArray:
        """Return output over input (column, frequency), with the properties that `solve` left."""
        thickness, layer, offset = self.columns.thickness, self.layer, self.offset
        if self.settings.output_field == "truncated":
            # Layers of no thickness pass on the free surface unchanged.
            below = np.arange(thickness.shape[1]) - layer[:, [OUTPUT]]
            thickness = np.maximum(thickness * (below >= 0) - offset[:, [OUTPUT]] * (below == 0), 0)
            shared = layer[:, INPUT] == layer[:, OUTPUT]
            offset = np.maximum(offset - offset[:, [OUTPUT]] * shared[:, None], 0) * [1.0, 0.0]
        transfer = np.empty(self.source.shape, complex)
        everyone = np.arange(len(transfer))
        self._propagate(everyone, thickness, offset, _NO_PEAKS, _NO_SPECTRA, transfer)
        return transfer[:, : self.size]

    def _set_properties(self, modulus: FloatArray, damping: FloatArray, chosen: IntArray) -> None:
        velocity = self.columns.vs[chosen] * np.sqrt(modulus)
        self.slowness[chosen] = complex_slowness(velocity, damping, self.settings.complex_modulus)

    def _find_strain(self, chosen: IntArray, strain: FloatArray) -> None:
        geometry = self.columns.thickness, self.offset
        if self.duration is not None:
            self._propagate(chosen, *geometry, strain, _NO_SPECTRA, _NO_TRANSFER)
            return
        # Single precision halves the cost of the transforms, and is ample for a peak.
        spectra = np.empty((strain.shape[1], self.frequency.size), np.complex64)
        for column in chosen:
            self._propagate(column[None], *geometry, _NO_PEAKS, spectra.view("f4"), _NO_TRANSFER)
            count = self.columns.count[column]
            history = fft.irfft(spectra[:count, : self.size])
            strain[column, :count] = np.maximum(history.max(axis=1), -history.min(axis=1))

    def _propagate(
        self, chosen: IntArray, thickness: FloatArray, offset: FloatArray, *outputs: np.ndarray
    ) -> None:
        peak_strain, strain_spectrum, transfer = outputs
        propagate(
            self.frequency,
            self.source,
            self.weight,
            chosen,
            self.columns.count,
            thickness,
            self.slowness,
            self.columns.density,
            self.layer,
            offset,
            self.within,
            np.empty(0) if self.duration is None else self.duration,
            self.peak_method,
            peak_strain,
            strain_spectrum,
            transfer,
        )
