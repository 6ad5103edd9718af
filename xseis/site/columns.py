"""A batch of profiles on plain arrays, divided into the sublayers that the solvers work on."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.units import GRAVITY
from xseis.site.curves import MAXIMUM_DAMPING
from xseis.site.profile import layer_tops
from xseis.site.propagation import ComplexArray, IntArray

ComplexModulus = Literal["dormieux", "seed", "udaka", "kramer"]
# Depths that differ by less than this, in m, are one: sums of feet are not exact.
DEPTH_TOLERANCE = 1e-6


class Layers(NamedTuple):
    """A profile's variables over (column, layer), and the curves over strain as well."""

    thickness: FloatArray
    vs: FloatArray
    unit_weight: FloatArray
    damping: FloatArray
    strain_limit: FloatArray
    modulus_curve: FloatArray
    damping_curve: FloatArray

    @property
    def nonlinear(self) -> np.ndarray:
        """Which layers follow curves."""
        return ~np.isnan(self.modulus_curve[..., 0])

    def check(self) -> None:
        """Refuse values that no profile has, as after an edit of its variables."""
        thickness = self.thickness.copy()
        thickness[..., -1] = np.where(np.isnan(thickness[..., -1]), 0, -1)
        damping = np.where(self.nonlinear, self.damping_curve.max(axis=-1), self.damping)
        for valid, problem in [
            (
                (thickness >= 0) & (thickness < np.inf),
                "thickness cannot be negative, and must be blank for the last layer alone",
            ),
            ((self.vs > 0) & (self.vs < np.inf), "Vs must be positive"),
            (self.unit_weight > 0, "unit weight must be positive"),
            ((damping >= 0) & (damping < MAXIMUM_DAMPING), "damping must be a ratio below 0.5"),
            (~(self.modulus_curve.min(axis=-1) <= 0), "G/Gmax must be positive"),
            (~self.nonlinear | (self.strain_limit > 0), "curves need their strain_limit"),
        ]:
            if not valid.all():
                raise InputError(problem, place=f"layer {np.argwhere(~valid)[0, -1] + 1}")


def sublayer_counts(
    layers: Layers, sublayer_frequency: float | None, depth: float = 0.0
) -> IntArray:
    """Count the equal parts of each layer above the half-space; none for an empty layer.

    No part of a layer with curves is thicker than a quarter wavelength at `sublayer_frequency`.
    The solution in a linear layer is exact, so it stays whole, unless it starts above `depth`: then
    it gets a fifth as many parts, to show how its strain varies.
    """
    thickness = layers.thickness[..., :-1]
    share = np.where(layers.nonlinear, 1.0, 0.2 * (layer_tops(layers.thickness) < depth))
    needed = 4 * (sublayer_frequency or 0) * thickness * (share / layers.vs)[..., :-1]
    return np.maximum(np.ceil(needed - 1e-9), thickness > 0).astype(np.int64)


def parents(parts: IntArray) -> IntArray:
    """List the layer that each sublayer is part of; copies of the half-space fill the rows."""
    count = parts.sum(axis=-1, keepdims=True)
    repeats = np.concatenate([parts, count.max() + 1 - count], axis=-1)
    layer = np.broadcast_to(np.arange(repeats.shape[-1]), repeats.shape)
    return np.repeat(layer.ravel(), repeats.ravel()).reshape(*parts.shape[:-1], -1)


@dataclass(frozen=True)
class Columns:
    """Sublayers over (column, sublayer). Column i has its half-space at ``count[i]`` and beyond."""

    layers: Layers
    ln_strain: FloatArray
    parent: IntArray
    count: IntArray
    thickness: FloatArray
    vs: FloatArray
    density: FloatArray

    @classmethod
    def divide(cls, layers: Layers, strain: FloatArray, parts: IntArray) -> "Columns":
        """Cut each layer into its number of `parts`. `strain` is where the curves are given."""
        parent = parents(parts)
        heights = np.zeros(layers.vs.shape)
        heights[:, :-1] = layers.thickness[:, :-1] / np.maximum(parts, 1)
        thickness, vs, density = (
            np.take_along_axis(values, parent, axis=1)
            for values in (heights, layers.vs, layers.unit_weight / GRAVITY)
        )
        return cls(layers, np.log(strain), parent, parts.sum(axis=1), thickness, vs, density)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give each sublayer the value of its layer."""
        return np.take_along_axis(values, self.parent, axis=1)

    def properties(self, strain: FloatArray, chosen: IntArray) -> tuple[FloatArray, FloatArray]:
        """Read G/Gmax and damping of the `chosen` columns' sublayers at their `strain`."""
        points = self.ln_strain.size
        position = np.interp(np.log(strain + 1e-300), self.ln_strain, np.arange(points))
        lower = np.fmin(position, points - 2).astype(np.int64)
        fraction = position - lower
        layer = chosen[:, None] * self.layers.vs.shape[1] + self.parent[chosen]
        lower += layer * points
        modulus, damping = (
            curve.take(lower) * (1 - fraction) + curve.take(lower + 1) * fraction
            for curve in (self.layers.modulus_curve, self.layers.damping_curve)
        )
        linear = ~self.layers.nonlinear.take(layer)
        modulus[linear], damping[linear] = 1.0, self.layers.damping.take(layer[linear])
        return modulus, damping

    def locate(self, depth: FloatArray) -> tuple[IntArray, FloatArray]:
        """Find the sublayer of each depth (column, place), and the depth below that one's top.

        An interface belongs to the layer below it. NaN is the top of the half-space.
        """
        tops = layer_tops(self.thickness)
        depth = np.where(np.isnan(depth), tops[:, -1:], depth)
        index = (tops[:, None, 1:] <= depth[:, :, None] + DEPTH_TOLERANCE).sum(axis=-1)
        index = np.minimum(index, self.count[:, None])
        return index, np.maximum(depth - np.take_along_axis(tops, index, axis=1), 0.0)


def complex_slowness(
    velocity: FloatArray, damping: FloatArray, form: ComplexModulus
) -> ComplexArray:
    """Return the reciprocal of the complex velocity, for one of the forms of G*/G."""
    imaginary = 2 * damping
    if form == "dormieux":
        real = np.sqrt(1 - imaginary**2)
    elif form == "udaka":
        real, imaginary = 1 - 2 * damping**2, imaginary * np.sqrt(1 - damping**2)
    else:
        real = 1 - damping**2 if form == "kramer" else np.ones(damping.shape)
    # The complex square root, written out: NumPy's is several times slower.
    size = np.sqrt(real**2 + imaginary**2)
    root = np.sqrt((size + real) / 2)
    slowness = np.empty(velocity.shape, complex)
    slowness.real = root / (size * velocity)
    slowness.imag = -imaginary / (2 * root * size * velocity)
    return slowness
