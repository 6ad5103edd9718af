"""The compiled kernel: vertical shear waves through a batch of damped columns.

Each layer has a rising wave A and a falling wave B. With damping, A grows with depth like
exp(ω·decay), which overflows in a deep column. The kernel therefore keeps both waves divided by
that factor, and restores only its ratio between two depths.
"""

from collections.abc import Callable

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from xseis.core.dimensions import FloatArray
from xseis.core.units import GRAVITY
from xseis.motion.peak_factors import peak_factor

ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]

# The two places at which the kernel reads the motion.
INPUT, OUTPUT = 0, 1
# Frequencies go through the column this many at a time, so that the waves stay in cache.
_LANES = 256
_LARGEST_EXPONENT = 40.0
# Every flag but those that assume finite values: a diverging analysis must stay visibly so.
_FAST = {"nsz", "arcp", "contract", "reassoc"}


def _series(
    function: Callable[[FloatArray], FloatArray], degree: int, low: float, high: float
) -> tuple[float, ...]:
    fit = Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(fit.convert(kind=Polynomial).coef[::-1].tolist())


# The C library's sin, cos and exp are scalar calls. Polynomials good to 1e-9 vectorise.
_SINE = _series(lambda square: 2 * np.pi * np.sinc(2 * np.sqrt(square)), 7, 0.0, 0.25)
_COSINE = _series(lambda square: np.cos(2 * np.pi * np.sqrt(square)), 7, 0.0, 0.25)
_EXP = _series(lambda x: np.exp(x / 128), 7, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)


@numba.njit(cache=True, fastmath=_FAST, forceinline=True)
def _polynomial(c: tuple[float, ...], x: float) -> float:
    square = x * x
    high = (c[0] * x + c[1]) * square + (c[2] * x + c[3])
    low = (c[4] * x + c[5]) * square + (c[6] * x + c[7])
    return high * (square * square) + low


@numba.njit(cache=True, fastmath=_FAST, forceinline=True)
def _exp(x: float) -> float:
    y = _polynomial(_EXP, min(max(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
    for _ in range(7):
        y *= y
    return y


@numba.njit(cache=True, fastmath=_FAST, forceinline=True)
def _turn(cycles: float) -> complex:
    """exp(2πi·cycles)."""
    part = cycles - np.rint(cycles)
    return complex(_polynomial(_COSINE, part * part), part * _polynomial(_SINE, part * part))


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def _cross_layer(waves: FloatArray, middle: FloatArray, delay: complex, contrast: complex) -> None:
    """Take the waves from a layer's top to the next one's, and keep A - B at its middle.

    `delay` is the complex travel time through half of the layer.
    """
    decay = 4 * np.pi * delay.imag
    for k in range(_LANES):
        frequency = waves[k]
        turn, fade = _turn(frequency * delay.real), _exp(frequency * decay)
        back = complex(turn.real * fade, -turn.imag * fade)
        rising = complex(waves[_LANES + k], waves[2 * _LANES + k]) * turn
        falling = complex(waves[3 * _LANES + k], waves[4 * _LANES + k]) * back
        middle[k], middle[_LANES + k] = rising.real - falling.real, rising.imag - falling.imag
        rising, falling = rising * turn, falling * back
        motion, stress = rising + falling, (rising - falling) * contrast
        waves[_LANES + k] = 0.5 * (motion.real + stress.real)
        waves[2 * _LANES + k] = 0.5 * (motion.imag + stress.imag)
        waves[3 * _LANES + k] = 0.5 * (motion.real - stress.real)
        waves[4 * _LANES + k] = 0.5 * (motion.imag - stress.imag)


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def _probe(waves: FloatArray, delay: complex, within: bool, motion: FloatArray) -> None:
    """The motion at a travel time `delay` below a layer's top: A + B, or 2A for an outcrop."""
    share = 1.0 if within else 0.0
    for k in range(_LANES):
        turn, fade = _turn(waves[k] * delay.real), _exp(4 * np.pi * delay.imag * waves[k])
        rising = complex(waves[_LANES + k], waves[2 * _LANES + k]) * turn
        falling = complex(waves[3 * _LANES + k], waves[4 * _LANES + k]) * turn.conjugate()
        motion[k] = (2 - share) * rising.real + share * fade * falling.real
        motion[_LANES + k] = (2 - share) * rising.imag + share * fade * falling.imag


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def _add_moments(middle: FloatArray, drive: FloatArray, growth: float, moments: FloatArray) -> None:
    m0 = m1 = m2 = m4 = 0.0
    for k in range(_LANES):
        omega = drive[k]
        power = (middle[k] ** 2 + middle[_LANES + k] ** 2) * _exp(2 * omega * growth)
        power *= drive[3 * _LANES + k]
        m0 += power
        m1 += power * omega
        m2 += power * (omega * omega)
        m4 += power * (omega * omega) * (omega * omega)
    moments[0] += m0
    moments[1] += m1
    moments[2] += m2
    moments[3] += m4


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def _write_strain(
    middle: FloatArray, drive: FloatArray, growth: float, scale: complex, out: NDArray[np.float32]
) -> None:
    for k in range(_LANES):
        strain = complex(middle[k], middle[_LANES + k]) * scale
        strain *= complex(drive[_LANES + k], drive[2 * _LANES + k])
        gain = _exp(drive[k] * growth)
        out[2 * k], out[2 * k + 1] = strain.real * gain, strain.imag * gain


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def _set_drive(
    frequency: FloatArray,
    source: ComplexArray,
    weight: FloatArray,
    reference: FloatArray,
    drive: FloatArray,
) -> None:
    """Find the factor from A - B to strain, but for the layer's slowness and growth."""
    for k in range(_LANES):
        omega = 2 * np.pi * frequency[k]
        size = omega * (reference[k] ** 2 + reference[_LANES + k] ** 2)
        scale = GRAVITY / size if omega > 0 else 0.0
        factor = source[k] * complex(-reference[_LANES + k] * scale, -reference[k] * scale)
        drive[k], drive[_LANES + k], drive[2 * _LANES + k] = omega, factor.real, factor.imag
        drive[3 * _LANES + k] = weight[k] * (factor.real**2 + factor.imag**2)


@numba.njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def _write_transfer(
    frequency: FloatArray, probes: FloatArray, growth: float, out: ComplexArray
) -> None:
    for k in range(_LANES):
        real, imaginary = probes[INPUT, k], probes[INPUT, _LANES + k]
        gain = _exp(2 * np.pi * frequency[k] * growth) / (real**2 + imaginary**2)
        motion = complex(probes[OUTPUT, k], probes[OUTPUT, _LANES + k])
        out[k] = motion * complex(real * gain, -imaginary * gain)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def propagate(
    frequency: FloatArray,
    source: ComplexArray,
    weight: FloatArray,
    chosen: IntArray,
    count: IntArray,
    thickness: FloatArray,
    slowness: ComplexArray,
    density: FloatArray,
    layer: IntArray,
    offset: FloatArray,
    within: NDArray[np.bool_],
    duration: FloatArray,
    peak_method: int,
    peak_strain: FloatArray,
    strain_spectrum: NDArray[np.float32],
    transfer: ComplexArray,
) -> None:
    """Send each `chosen` column's `source` through it, and fill the outputs that are not empty.

    Parameters
    ----------
    frequency, weight : (frequency,)
        In Hz, padded by `pad`; and the weights of the zeroth spectral moment.
    source : (column, frequency)
        The spectrum of input acceleration, in g.
    count : (column,)
        The number of layers above the half-space.
    thickness, slowness, density : (column, layer)
    layer, offset : (column, 2)
        The layer of the input and of the output, and their depths below its top.
    within : (2,)
        Whether each of the two is a within motion rather than an outcrop.
    duration, peak_method
        For the RVT peaks of strain.
    peak_strain : (column, layer)
        Receives those peaks, at the middle of each layer.
    strain_spectrum : (layer, 2 × frequency)
        Receives the spectra of strain, real and imaginary parts in turn, of one column.
    transfer : (column, frequency)
        Receives the ratio of output to input.
    """
    size = thickness.shape[1]
    waves, drive = np.empty(5 * _LANES), np.empty(4 * _LANES)
    middle, probes = np.empty((size, 2 * _LANES)), np.empty((2, 2 * _LANES))
    moments, decay = np.empty((size, 4)), np.empty(size)
    contrast, probe_decay = np.empty(size, np.complex128), np.empty(2)
    for column in chosen:
        layers, heights, slow = count[column], thickness[column], slowness[column]
        total = 0.0
        for m in range(layers + 1):
            for place in range(2):
                if layer[column, place] == m:
                    probe_decay[place] = total - offset[column, place] * slow[m].imag
            if m < layers:
                decay[m] = total - 0.5 * heights[m] * slow[m].imag
                total -= heights[m] * slow[m].imag
                contrast[m] = slow[m + 1] / slow[m] * (density[column, m] / density[column, m + 1])
                for order in range(4):
                    moments[m, order] = 0.0
        for first in range(0, frequency.size, _LANES):
            band = frequency[first:]
            for k in range(_LANES):
                waves[k], waves[_LANES + k], waves[3 * _LANES + k] = band[k], 1.0, 1.0
                waves[2 * _LANES + k], waves[4 * _LANES + k] = 0.0, 0.0
            for m in range(layers + 1):
                for place in range(2):
                    if layer[column, place] == m and (place == INPUT or transfer.size):
                        _probe(waves, offset[column, place] * slow[m], within[place], probes[place])
                if m < layers:
                    _cross_layer(waves, middle[m], 0.5 * heights[m] * slow[m], contrast[m])
            if transfer.size:
                growth = probe_decay[OUTPUT] - probe_decay[INPUT]
                _write_transfer(band, probes, growth, transfer[column, first:])
                continue
            _set_drive(band, source[column, first:], weight[first:], probes[INPUT], drive)
            for m in range(layers):
                growth = decay[m] - probe_decay[INPUT]
                if peak_strain.size:
                    _add_moments(middle[m], drive, growth, moments[m])
                else:
                    _write_strain(
                        middle[m], drive, growth, slow[m], strain_spectrum[m, 2 * first :]
                    )
        for m in range(layers if peak_strain.size else 0):
            m0, m1, m2, m4 = moments[m, 0], moments[m, 1], moments[m, 2], moments[m, 3]
            factor = peak_factor(m0, m1, m2, m4, duration[column], peak_method)
            peak_strain[column, m] = abs(slow[m]) * factor * np.sqrt(m0 / duration[column])


def pad(values: np.ndarray) -> np.ndarray:
    """Lengthen the last axis with zeros to the whole number of blocks that the kernel reads."""
    size = values.shape[-1]
    padded = np.zeros((*values.shape[:-1], size + -size % _LANES), values.dtype)
    padded[..., :size] = values
    return padded
