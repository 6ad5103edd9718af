"""What the hazard integral needs of a source: rates by magnitude, and distances to a site."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xseis.core.dimensions import FloatArray
from xseis.sources.geodesy import Site

METRICS = ("rjb", "rrup", "rhypo")
# Ground motion varies with the logarithm of distance plus a few kilometres, and so do all steps.
NEAR_FIELD = 5.0  # km


@dataclass(frozen=True)
class Sampling:
    """Where distances are measured from, how finely, and how far."""

    site: Site
    step: float  # In ln(distance + NEAR_FIELD).
    limit: float = np.inf  # km
    # Shifts each column of positions on a fault, to place a step in the integrand more finely.
    staggered: bool = False


@dataclass(frozen=True)
class Distances:
    """Positions of a rupture. The weights of the positions of one `place` sum to 1."""

    rjb: FloatArray
    rrup: FloatArray
    rhypo: FloatArray
    weight: FloatArray
    place: NDArray[np.intp]

    @classmethod
    def flat(
        cls,
        rjb: ArrayLike,
        rrup: ArrayLike,
        rhypo: ArrayLike,
        weight: ArrayLike,
        place: ArrayLike = 0,
    ) -> "Distances":
        """Broadcast and flatten."""
        return cls(*(one.ravel() for one in np.broadcast_arrays(rjb, rrup, rhypo, weight, place)))

    @classmethod
    def join(cls, parts: Sequence["Distances"]) -> "Distances":
        """Put positions end to end."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, columns))


class Geometry(Hashable, Protocol):
    """Where ruptures lie. Equal geometries are measured once, whatever their rates."""

    def size(self, magnitude: float) -> Hashable:
        """Return all that the distances depend on at this magnitude."""

    def distances(self, magnitude: float, sampling: Sampling) -> Distances:
        """Return the positions of a rupture of this magnitude."""


@dataclass(frozen=True)
class Ruptures:
    """Earthquakes that share a geometry and a rake."""

    geometry: Geometry
    rake: float
    magnitude: FloatArray
    mblg: FloatArray  # NaN unless the source is stated in mbLg.
    rate: FloatArray  # (magnitude, place), per year.
    term: int = 0  # Which probability of a cluster they make up.


def to_steps(distance: ArrayLike, step: float) -> FloatArray:
    """Return the position of distances on the scale whose whole numbers are `step` apart."""
    return np.log1p(np.asarray(distance) / NEAR_FIELD) / step


def from_steps(position: ArrayLike, step: float) -> FloatArray:
    """The inverse of `to_steps`."""
    return NEAR_FIELD * np.expm1(np.asarray(position) * step)
