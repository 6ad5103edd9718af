"""Total-stress nonlinear response of one column, by central differences in time.

Masses are lumped at the nodes, and the half-space is a dashpot (Joyner and Chen 1975). Small-strain
damping is viscous, but the same in every mode and without dispersion: its stress is T^(-1/2) times
the strain rate, where T has the squared modal frequencies as its eigenvalues. A sum of a few
tridiagonal solutions stands for that dense matrix, so a step costs in proportion to the mesh.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy import fft
from scipy.optimize import nnls

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.units import GRAVITY
from xseis.site.columns import DEPTH_TOLERANCE, Columns
from xseis.site.equivalent_linear import Settings
from xseis.site.hysteresis import (
    FATTEST,
    Soil,
    at_rest,
    elastic_soil,
    fit_misfit,
    fit_soil,
    strain_elements,
)
from xseis.site.profile import layer_tops
from xseis.site.propagation import ComplexArray, IntArray

# The travel time through an element, in s: 40 of them make a wavelength at 25 Hz.
_ELEMENT_TIME = 0.001
# A sublayer crossed in less than this share of that time joins its neighbour, or it would set a
# needlessly short step.
_THINNEST = 0.2
# A longer step would be stable, but halving it would move spectra at 50 Hz by up to 2%.
_COURANT = 0.6
_SHIFTS = 8
_QUIET = 1e-3  # Of the peak.
_MODULUS_MISFIT, _DAMPING_MISFIT = 0.03, 0.02


class Solution(NamedTuple):
    """The output in g at the record's step; then, by sublayer, values at the peak strain."""

    acceleration: FloatArray
    strain: FloatArray
    stress: FloatArray
    modulus: FloatArray
    damping: FloatArray
    poor_fit: bool


def integrate(
    columns: Columns,
    column: int,
    settings: Settings,
    source: ComplexArray,
    record_step: float,
    time_step: float | None,
) -> Solution:
    """Shake one column with the record whose real FFT is `source`."""
    count, chosen = columns.count[column], np.array([column])
    strain, stress = np.zeros((2, columns.vs.shape[1]))
    modulus, damping = (values[0] for values in columns.properties(strain[None], chosen))
    size = 2 * source.size - 2
    depth = columns.thickness[column].sum()
    if settings.output_depth > depth + DEPTH_TOLERANCE:
        raise InputError(f"output_depth is below the column, which ends at {depth:g} m; raise it")
    if count == 0:
        return Solution(fft.irfft(source), strain, stress, modulus, damping, False)
    owner, height, mass, spring = _mesh(columns, column)
    parent = columns.parent[column, owner]
    fitted = {layer: _soil(columns, column, layer) for layer in set(parent.tolist())}
    soils = [fitted[layer] for layer in parent.tolist()]
    node_mass = (np.append(mass, 0.0) + np.append(0.0, mass)) / 2
    highest = 2 * np.sqrt(spring / mass)
    ratio, travel_time = damping[owner].max(), np.sum(2 / highest)
    stable = 2 / highest.max() * (np.sqrt(FATTEST + ratio**2) - ratio) / FATTEST
    substeps = int(np.ceil(record_step / min(_COURANT * stable, time_step or np.inf) - 1e-9))
    step = record_step / substeps

    # The band-limited record, at the solver's step. Its Nyquist term becomes a pair.
    halved = np.append(source[:-1], source[-1] / 2) if substeps > 1 else source
    base = GRAVITY * substeps * fft.irfft(halved, size * substeps)
    impedance = columns.density[column, count] * columns.vs[column, count]
    nodes = layer_tops(np.append(height, 0.0))
    position = np.interp(settings.output_depth, nodes, np.arange(nodes.size))
    peaks = np.zeros((2, height.size))
    output = _step_through(
        base,
        np.flatnonzero(abs(base) > _QUIET * abs(base).max())[-1],
        int((2.0 + 4 * travel_time) / step),
        step,
        height,
        node_mass,
        spring * height,
        np.inf if settings.input_field == "within" else impedance,
        np.sqrt(2 * damping[owner] * spring),
        *_inverse_root(spring, node_mass, travel_time, highest.max()),
        *at_rest(soils),
        min(int(position), height.size - 1),
        position - min(int(position), height.size - 1),
        peaks,
    )
    spectrum = fft.rfft(output)[: source.size] / (GRAVITY * substeps)

    # A linear sublayer reports its middle, as in the other methods; others, their worst element.
    heights = columns.thickness[column, :count]
    strain[:count], stress[:count] = (
        np.interp(np.cumsum(heights) - heights / 2, nodes[1:] - height / 2, row) for row in peaks
    )
    yields = columns.layers.nonlinear[column, parent]
    np.maximum.at(strain, owner[yields], peaks[0, yields])
    np.maximum.at(stress, owner[yields], peaks[1, yields])
    modulus, damping = (values[0] for values in columns.properties(strain[None], chosen))
    misfits = [fit_misfit(soil, peak) for soil, peak in zip(soils, peaks[0], strict=True)]
    poor_fit = bool((np.array(misfits) > [_MODULUS_MISFIT, _DAMPING_MISFIT]).any())
    return Solution(fft.irfft(spectrum), strain, stress, modulus, damping, poor_fit)


def _mesh(columns: Columns, column: int) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Return each element's sublayer, height, mass and stiffness, per unit of area."""
    count = columns.count[column]
    height, vs, density = (
        values[column, :count] for values in (columns.thickness, columns.vs, columns.density)
    )
    time = height / vs
    owner = np.repeat(np.arange(count), np.ceil(time / _ELEMENT_TIME - 1e-9).astype(int).clip(1))
    parts = np.bincount(owner)[owner]
    height, time = height[owner] / parts, time[owner] / parts
    starts, elapsed = [0], 0.0
    for element, crossing in enumerate(time):
        if elapsed >= _THINNEST * _ELEMENT_TIME:
            starts, elapsed = [*starts, element], 0.0
        elapsed += crossing
    if elapsed < _THINNEST * _ELEMENT_TIME and len(starts) > 1:
        starts.pop()
    compliance = height / (density * vs**2)[owner]
    softest = [
        first + compliance[first:last].argmax()
        for first, last in zip(starts, [*starts[1:], owner.size], strict=True)
    ]
    height, mass, compliance = (
        np.add.reduceat(values, starts) for values in (height, height * density[owner], compliance)
    )
    return owner[softest], height, mass, 1 / compliance


def _soil(columns: Columns, column: int, layer: int) -> Soil:
    layers, at = columns.layers, (column, layer)
    if not layers.nonlinear[at]:
        return elastic_soil()
    curves = layers.modulus_curve[at], layers.damping_curve[at]
    return fit_soil(np.exp(columns.ln_strain), *curves, layers.strain_limit[at])


def _inverse_root(
    spring: FloatArray, node_mass: FloatArray, travel_time: float, highest: float
) -> tuple[FloatArray, FloatArray]:
    """Factorise T + s² for each shift s, and weight the inverses so that they sum to T^(-1/2)."""
    lowest = min(0.5 / travel_time, highest / 10)
    shifts = np.geomspace(lowest / 2, 3 * highest, _SHIFTS)
    omega = np.geomspace(lowest, highest, 200)[:, None]
    terms = omega * shifts / (omega**2 + shifts**2)
    weights = shifts * nnls(terms, np.ones(omega.size), maxiter=1000)[0]
    mobility = np.append(1 / node_mass[:-1], 0.0)  # The modes are those of a fixed base.
    diagonal = spring * (mobility[:-1] + mobility[1:])
    beside = -np.sqrt(spring[:-1] * spring[1:]) * mobility[1:-1]
    pivots, multipliers = diagonal[:, None] + shifts**2, np.zeros((spring.size + 1, _SHIFTS))
    for e in range(1, spring.size):
        multipliers[e] = beside[e - 1] / pivots[e - 1]
        pivots[e] -= multipliers[e] * beside[e - 1]
    return multipliers, weights / pivots


@numba.njit(cache=True, nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")
def _step_through(
    base: FloatArray,
    last_input: int,
    patience: int,
    step: float,
    height: FloatArray,
    node_mass: FloatArray,
    modulus: FloatArray,
    impedance: float,
    viscosity: FloatArray,
    multipliers: FloatArray,
    gains: FloatArray,
    stiffness: FloatArray,
    scale: FloatArray,
    springs: FloatArray,
    memory: FloatArray,
    node: int,
    fraction: float,
    peaks: FloatArray,
) -> FloatArray:
    """Return the acceleration between `node` and the next; fill `peaks` of strain and stress.

    Velocities are relative to the input motion `base`, and lie between the steps. Once
    `last_input` is past and the output has been quiet for `patience` steps, the rest is zero.
    """
    count = height.size
    velocity, force = np.zeros(count + 1), np.zeros(count + 1)
    strain, increment, stress = np.zeros(count), np.zeros(count), np.zeros(count)
    output, carried, forward = np.zeros(base.size), np.zeros(_SHIFTS), np.zeros(gains.shape)
    largest, last_loud = 0.0, last_input
    for n in range(base.size):
        for e in range(count):
            increment[e] = step * (velocity[e + 1] - velocity[e]) / height[e]
        strain_elements(strain, increment, stiffness, scale, springs, memory, stress)
        # The factor from `memory` keeps the viscous damping ratio as the soil softens.
        for e in range(count):
            rate = viscosity[e] * memory[3, e] * (velocity[e + 1] - velocity[e])
            for j in range(_SHIFTS):
                carried[j] = rate - multipliers[e, j] * carried[j]
                forward[e, j] = carried[j] * gains[e, j]
        for e in range(count - 1, -1, -1):
            total = 0.0
            for j in range(_SHIFTS):
                carried[j] = forward[e, j] - multipliers[e + 1, j] * carried[j]
                total += carried[j]
            stress[e] *= modulus[e]
            peaks[1, e] = max(peaks[1, e], abs(stress[e]))
            force[e + 1] = stress[e] + viscosity[e] * memory[3, e] * total
        upper, lower = velocity[node], velocity[node + 1]
        for e in range(count):
            velocity[e] += step * ((force[e + 1] - force[e]) / node_mass[e] - base[n])
        if impedance < np.inf:
            inertia = node_mass[count] / step
            push = -force[count] - node_mass[count] * base[n] - impedance * velocity[count]
            velocity[count] += push / (inertia + impedance / 2)
        change = (1 - fraction) * (velocity[node] - upper) + fraction * (velocity[node + 1] - lower)
        output[n] = base[n] + change / step
        largest = max(largest, abs(output[n]))
        if abs(output[n]) > _QUIET * largest:
            last_loud = max(last_loud, n)
        elif n > last_loud + patience:
            break
    for e in range(count):
        peaks[0, e] = memory[0, e]
    return output
