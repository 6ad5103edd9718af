"""Ruptures about an epicentre: points, and rectangles of fixed or random strike."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.sources.distances import NEAR_FIELD, Distances, Sampling
from xseis.sources.part import Depth, Dip, NotNegative, Number, OneOrMore, Part, Positive, Rake
from xseis.sources.scaling import Scaling, rupture_size
from xseis.sources.source import SingleSource
from xseis.tree.branches import check_weights

# Distance, azimuth of the path at the epicentre, weight and place.
Located = tuple[FloatArray, FloatArray, FloatArray, NDArray[np.intp]]
_WIDEST_TURN, _FINEST_TURN = np.radians(15.0), np.radians(0.5)


class FiniteRupture(Part):
    """A rectangle centred on each hypocentre, then moved along its dip to fit the crust."""

    scaling: Scaling = "wc1994_area"
    """Wells and Coppersmith's area by rake, their area or length for all rakes, or 10^(M − 4)."""
    aspect_ratio: Positive = 1.5
    """Length over width, until the width fills the crust."""
    strike: Annotated[Number, Field(ge=0, le=360)] | Literal["random", "mean_distance"] = "random"
    """In degrees. `"random"` averages the hazard over strike; `"mean_distance"` averages Rjb."""
    dip: Dip = 90.0
    """In degrees, to the right of the strike."""
    rake: Rake | None = None
    """In degrees, if not the source's."""
    upper_depth_km: Depth = 0.0
    """The top of the crust that ruptures."""
    lower_depth_km: Depth
    """The bottom of the crust that ruptures."""
    from_magnitude: NotNegative = 0.0
    """Ruptures of a lower moment magnitude are points."""
    weight: NotNegative = 1.0
    """Its share of the earthquakes, among several."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.lower_depth_km <= self.upper_depth_km:
            raise InputError("lower_depth_km must be greater than upper_depth_km")
        if self.strike == "mean_distance" and self.dip != 90:
            raise InputError('"mean_distance" is for vertical ruptures; use strike = "random"')
        return self


class Epicentres(Hashable, Protocol):
    """Where a source's epicentres lie."""

    def nearest(self, sampling: Sampling) -> float:
        """Return the distance to the nearest."""

    def locate(self, sampling: Sampling, sector: float | None) -> Located:
        """Return them, with azimuths to within `sector` radians unless that is None."""


@dataclass(frozen=True)
class Scattered:
    """The geometry of ruptures about epicentres."""

    epicentres: Epicentres
    depths: tuple[float, ...]
    depth_weights: tuple[float, ...]
    rupture: FiniteRupture | None
    rake: float

    def size(self, magnitude: float) -> tuple[float, float] | None:
        """Return the rupture's length and width; None for a point."""
        shape = self.rupture
        if shape is None or magnitude < shape.from_magnitude:
            return None
        widest = (shape.lower_depth_km - shape.upper_depth_km) / np.sin(np.radians(shape.dip))
        return rupture_size(shape.scaling, magnitude, self.rake, shape.aspect_ratio, widest)

    def distances(self, magnitude: float, sampling: Sampling) -> Distances:
        """Return the positions of a rupture of this magnitude."""
        size, shape = self.size(magnitude), self.rupture
        depths = zip(self.depths, self.depth_weights, strict=True)
        if size is None or shape is None:
            distance, _, weight, place = self.epicentres.locate(sampling, None)
            slant = [(np.hypot(distance, depth), share) for depth, share in depths]
            return Distances.join(
                [Distances.flat(distance, r, r, weight * share, place) for r, share in slant]
            )
        turn = self._turn(max(size) / 2, sampling)
        if isinstance(shape.strike, str):
            distance, _, weight, place = self.epicentres.locate(sampling, None)
            # A vertical rupture is the same from four sides, a dipping one from two.
            span = np.pi / 2 if shape.dip == 90 else np.pi
            count = int(np.ceil(span / turn))
            angle = np.pi / 2 - span * (np.arange(count) + 0.5) / count
        else:
            distance, azimuth, weight, place = self.epicentres.locate(sampling, turn)
            angle = (azimuth + np.pi - np.radians(shape.strike))[:, None]
        distance, weight, place = distance[:, None], weight[:, None], place[:, None]
        along, across = distance * np.cos(angle), distance * np.sin(angle)
        parts = []
        for depth, share in depths:
            rjb, rrup, top = _rectangle(along, across, depth, size, shape)
            if shape.strike == "mean_distance":
                rjb = rjb.mean(axis=1, keepdims=True)
                rrup = np.hypot(rjb, top)
            each = weight * share / rjb.shape[1]
            parts.append(Distances.flat(rjb, rrup, np.hypot(distance, depth), each, place))
        return Distances.join(parts)

    def _turn(self, reach: float, sampling: Sampling) -> float:
        """The angle that moves the rupture's tip by several steps; a power of two, to be reused."""
        gap = max(self.epicentres.nearest(sampling) - reach, 0.0) + NEAR_FIELD
        wanted = np.clip(8 * sampling.step * gap / reach, _FINEST_TURN, _WIDEST_TURN)
        return float(_WIDEST_TURN / 2 ** np.ceil(np.log2(_WIDEST_TURN / wanted)))


def _rectangle(
    along: FloatArray,
    across: FloatArray,
    depth: float,
    size: tuple[float, float],
    shape: FiniteRupture,
) -> tuple[FloatArray, FloatArray, float]:
    """Rjb, Rrup and the top's depth, for a site along and across strike from the epicentre."""
    length, width = size
    sine, cosine = np.sin(np.radians(shape.dip)), np.cos(np.radians(shape.dip))
    top = min(depth - width * sine / 2, shape.lower_depth_km - width * sine)
    top = max(top, shape.upper_depth_km)
    from_top = across - (top - depth) * cosine / sine
    past_end = np.maximum(abs(along) - length / 2, 0) ** 2
    rjb = np.sqrt(past_end + (from_top - np.clip(from_top, 0, width * cosine)) ** 2)
    down_dip = np.clip(from_top * cosine - top * sine, 0, width)
    rrup = np.sqrt(past_end + (from_top - down_dip * cosine) ** 2 + (top + down_dip * sine) ** 2)
    return rjb, rrup, top


class ScatteredSource(SingleSource):
    """A source of hypocentres, with points or rectangles about them."""

    depth_km: Annotated[tuple[Depth, ...], OneOrMore, Field(min_length=1)]
    """The hypocentral depth, or a list of them."""
    depth_weights: tuple[NotNegative, ...] | None = None
    """The share of the earthquakes at each depth; equal by default."""
    ruptures: Annotated[tuple[FiniteRupture, ...], OneOrMore] = ()
    """A finite rupture, or a weighted list of them. Without one, ruptures are points."""

    @model_validator(mode="after")
    def _weighted(self) -> Self:
        if len(self._depth_weights()) != len(self.depth_km):
            raise InputError("give one of depth_weights for each of depth_km")
        if self.ruptures:
            check_weights([one.weight for one in self.ruptures], "the weights of the ruptures")
        for one in self.ruptures:
            if min(self.depth_km) < one.upper_depth_km or max(self.depth_km) > one.lower_depth_km:
                raise InputError("depth_km must lie between upper_depth_km and lower_depth_km")
        return self

    def geometries(self, epicentres: Epicentres) -> Iterator[tuple[Scattered, float]]:
        """Yield each kind of rupture, and its share of the earthquakes."""
        depths = self.depth_km, self._depth_weights()
        total = sum(one.weight for one in self.ruptures)
        for one in self.ruptures:
            rake = self.rake if one.rake is None else one.rake
            yield Scattered(epicentres, *depths, one, rake), one.weight / total
        if not self.ruptures:
            yield Scattered(epicentres, *depths, None, self.rake), 1.0

    def _depth_weights(self) -> tuple[float, ...]:
        if self.depth_weights is None:
            return (1 / len(self.depth_km),) * len(self.depth_km)
        return tuple(check_weights(self.depth_weights, "depth_weights").tolist())
