"""A soil element that follows its modulus and damping curves under any history of strain.

Elastic-plastic springs in parallel (Iwan 1967) give the backbone, and Masing's rules on unloading.
Masing's loops are too fat at large strain, so the stress's departure from the secant line of the
largest strain so far is scaled to meet the damping curve (after Phillips and Hashash 2009).
Stress is in units of Gmax.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy.optimize import nnls

from xseis.core.dimensions import FloatArray
from xseis.site.curves import resample_curve

# Yield strains, five a decade from 0.0001%; the last spring never yields.
SPRINGS = 28
YIELD_STRAIN = np.append(1e-6 * 10 ** (np.arange(SPRINGS - 1) / 5), 1e3)
_POINTS_PER_DECADE = 20
_STRAIN = 1e-6 * 10 ** (np.arange(6 * _POINTS_PER_DECADE + 1) / _POINTS_PER_DECADE)
# Loops may be this much fatter than Masing's, which makes unloading that much stiffer.
FATTEST = 1.5


class Soil(NamedTuple):
    """A fitted element. All but `stiffness` are tabulated against strain."""

    stiffness: FloatArray  # Of each spring.
    scale: FloatArray  # Of Masing's loop, by the largest strain so far.
    modulus_misfit: FloatArray
    damping_misfit: FloatArray


def fit_soil(strain: FloatArray, modulus: FloatArray, damping: FloatArray, limit: float) -> Soil:
    """Fit the springs and the loops to curves that end at the strain `limit`.

    The damping at the curve's first point is viscous, and is left to the solver.
    """
    modulus, damping = resample_curve(_STRAIN, strain, [modulus, damping])
    secants = np.minimum(1.0, YIELD_STRAIN / _STRAIN[:, None])
    known = max(limit * (1 + 1e-9), _STRAIN[0]) >= _STRAIN
    # Relative errors count in part, for the stress at large strain; Gmax is held exactly.
    weight = np.where(np.arange(_STRAIN.size) == 0, 1e3, modulus**-0.5)[known]
    # The data cannot tell apart the springs that yield beyond them. One that yields a step past
    # the end stands for all, so that the soil's strength is bounded.
    used = min(int(np.searchsorted(YIELD_STRAIN, limit * (1 + 1e-9))) + 1, SPRINGS - 1)
    stiffness = np.zeros(SPRINGS)
    design = secants[known, :used] * weight[:, None]
    stiffness[:used] = nnls(design, modulus[known] * weight, maxiter=100 * SPRINGS)[0]
    secant, tangent = secants @ stiffness, (secants == 1) @ stiffness
    masing = 2 / np.pi * (secants * (1 - secants)) @ stiffness / secant
    hysteretic = np.maximum(damping - damping[0], 0.0)
    # A larger scale would make the end of a loop slope downward.
    largest = np.minimum(FATTEST, secant / np.maximum(secant - tangent, 1e-12))
    scale = np.minimum(hysteretic / np.maximum(masing, 1e-12), largest)
    return Soil(
        stiffness,
        scale,
        np.where(known, secant - modulus, 0.0),
        np.where(known, scale * masing + damping[0] - damping, 0.0),
    )


def elastic_soil() -> Soil:
    """Return an element that never yields."""
    zeros = np.zeros(_STRAIN.size)
    return Soil(np.eye(SPRINGS)[-1], zeros, zeros, zeros)


def fit_misfit(soil: Soil, strain: float) -> tuple[float, float]:
    """Return the largest misfits of G/Gmax and of damping up to a strain."""
    reached = strain >= _STRAIN
    return (
        abs(soil.modulus_misfit[reached]).max(initial=0.0),
        abs(soil.damping_misfit[reached]).max(initial=0.0),
    )


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def strain_elements(
    strain: FloatArray,
    increment: FloatArray,
    stiffness: FloatArray,
    scale: FloatArray,
    springs: FloatArray,
    memory: FloatArray,
    stress: FloatArray,
) -> None:
    """Add an `increment` to the `strain` of each element, and find its `stress`.

    `stiffness` and the springs' elastic strains `springs` are (spring, element). `memory` has four
    rows: the largest strain so far, and at that strain the secant modulus, the scale of the loop
    and the fourth root of the secant modulus. Elements beyond those of `springs` are elastic.
    """
    count = springs.shape[1]
    for e in range(strain.size):
        strain[e] += increment[e]
        stress[e] = 0.0 if e < count else strain[e]
    for e in range(count, strain.size):
        memory[0, e] = max(memory[0, e], abs(strain[e]))
    for j in range(SPRINGS):
        limit, elastic, slope = YIELD_STRAIN[j], springs[j], stiffness[j]
        for e in range(count):
            elastic[e] = min(max(elastic[e] + increment[e], -limit), limit)
            stress[e] += slope[e] * elastic[e]
    for e in range(count):
        size = abs(strain[e])
        if size > memory[0, e]:
            memory[0, e] = size
            if size > _STRAIN[0]:
                position = _POINTS_PER_DECADE * np.log10(size / _STRAIN[0])
                lower = min(int(position), _STRAIN.size - 2)
                fraction = min(position - lower, 1.0)
                memory[1, e] = stress[e] / strain[e]
                memory[2, e] = scale[e, lower] * (1 - fraction) + scale[e, lower + 1] * fraction
                memory[3, e] = np.sqrt(np.sqrt(memory[1, e]))
        line = memory[1, e] * strain[e]
        stress[e] = line + memory[2, e] * (stress[e] - line)


def at_rest(soils: list[Soil]) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return `stiffness`, `scale`, `springs` and `memory` for elements never strained."""
    stiffness = np.stack([soil.stiffness for soil in soils], axis=1)
    memory = np.zeros((4, len(soils)))
    memory[1], memory[3] = stiffness.sum(axis=0), stiffness.sum(axis=0) ** 0.25
    yielding = np.flatnonzero(stiffness[-1] == 0).max(initial=-1) + 1
    springs = np.zeros((SPRINGS, yielding))
    return stiffness, np.stack([soil.scale for soil in soils]), springs, memory
