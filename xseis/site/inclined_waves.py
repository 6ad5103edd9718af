"""Plane P and SV waves through damped layers, on plain arrays.

The recursion carries a reflection matrix down from the free surface (Kennett 1983). It holds only
decaying exponentials, so it stays accurate where waves are evanescent.
"""

import numba
import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.site.columns import complex_slowness
from xseis.site.propagation import ComplexArray

Matrix = tuple[complex, complex, complex, complex]  # Two by two, a row at a time.


def surface_motions(
    thickness: FloatArray,
    vs: FloatArray,
    vp: FloatArray,
    density: FloatArray,
    damping: FloatArray,
    incidence: FloatArray,
    frequency: FloatArray,
) -> ComplexArray:
    """Return the surface motion for a unit wave rising in the half-space at `incidence` degrees.

    Profiles are (..., layer). The result is (..., wave, component, frequency): a P wave and then
    an SV wave; radial and then vertical motion.
    """
    *layers, angle = np.broadcast_arrays(
        thickness, vs, vp, density, damping, np.radians(incidence)[..., None]
    )
    result = np.empty((*angle.shape[:-1], 2, 2, frequency.size), complex)
    for index in np.ndindex(angle.shape[:-1]):
        present = layers[0][index] != 0
        height, shear, compression, mass, ratio = (values[index][present] for values in layers)
        velocity = np.stack([compression, shear], axis=1)
        slowness = complex_slowness(velocity, np.stack([ratio, ratio], axis=1), "dormieux")
        for wave in range(2):
            horizontal = np.sin(angle[index][0]) / velocity[-1, wave]
            vectors, vertical = _waves(slowness, mass, horizontal)
            reflection = -np.linalg.solve(vectors[0, 2:, 2:], vectors[0, 2:, :2])
            surface = vectors[0, :2, :2] + vectors[0, :2, 2:] @ reflection
            result[(*index, wave)] = _descend(
                np.array(frequency, dtype=float),
                vertical[:-1] * height[:-1, None],
                np.ascontiguousarray(np.linalg.solve(vectors[1:], vectors[:-1])),
                np.ascontiguousarray(reflection),
                surface,
            )[:, wave]
    return result


def _waves(
    slowness: ComplexArray, density: FloatArray, horizontal: float
) -> tuple[ComplexArray, ComplexArray]:
    """Return each layer's displacements and tractions by wave, and its two vertical slownesses.

    The waves are rising P and SV, then falling P and SV.
    """
    vertical = np.sqrt(slowness**2 - horizontal**2)
    vertical = np.where(vertical.imag > 0, -vertical, vertical)
    # At grazing incidence rising and falling waves coincide; keep them just apart.
    vertical = np.where(abs(vertical) < 1e-6 * abs(slowness), 1e-6 * slowness, vertical)
    down, is_p = np.concatenate([-vertical, vertical], axis=1), np.arange(4) % 2 == 0
    radial = np.where(is_p, horizontal, down) / np.tile(slowness, 2)
    normal = np.where(is_p, down, -horizontal) / np.tile(slowness, 2)
    constrained, shear = (density[:, None] / slowness**2).T[..., None]
    tractions = [
        shear * (down * radial + horizontal * normal),
        constrained * down * normal + (constrained - 2 * shear) * horizontal * radial,
    ]
    return np.stack([radial, normal, *tractions], axis=1), vertical


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def _product(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@numba.njit(cache=True, nogil=True, fastmath={"contract"})
def _across(interface: ComplexArray, row: int, reflection: Matrix) -> Matrix:
    """The waves below an interface per rising wave above: rising ones for row 0, falling for 2."""
    upper, lower = interface[row], interface[row + 1]
    part = _product((upper[2], upper[3], lower[2], lower[3]), reflection)
    return upper[0] + part[0], upper[1] + part[1], lower[0] + part[2], lower[1] + part[3]


@numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def _descend(
    frequency: FloatArray,
    delay: ComplexArray,
    interfaces: ComplexArray,
    reflection: ComplexArray,
    surface: ComplexArray,
) -> ComplexArray:
    """Return surface motion (component, wave, frequency) per unit rising wave in the half-space."""
    result = np.empty((2, 2, frequency.size), np.complex128)
    for k in range(frequency.size):
        phase = -2j * np.pi * frequency[k]
        r = reflection[0, 0], reflection[0, 1], reflection[1, 0], reflection[1, 1]
        w = surface[0, 0], surface[0, 1], surface[1, 0], surface[1, 1]
        for m in range(delay.shape[0]):
            p, s = np.exp(phase * delay[m, 0]), np.exp(phase * delay[m, 1])
            r = r[0] * p * p, r[1] * p * s, r[2] * p * s, r[3] * s * s
            u = _across(interfaces[m], 0, r)
            scale = 1 / (u[0] * u[3] - u[1] * u[2])
            inverse = u[3] * scale, -u[1] * scale, -u[2] * scale, u[0] * scale
            w = _product((w[0] * p, w[1] * s, w[2] * p, w[3] * s), inverse)
            r = _product(_across(interfaces[m], 2, r), inverse)
        result[0, 0, k], result[0, 1, k], result[1, 0, k], result[1, 1, k] = w
    return result
