"""Ruptures that float over a fault's surface, and their distances from a site."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from xseis.core.dimensions import FloatArray
from xseis.sources.distances import NEAR_FIELD, Distances, Sampling
from xseis.sources.geodesy import Site, densify, edge_lengths, project
from xseis.sources.scaling import Scaling, rupture_size

_PILOT_STEP = 2.0  # km
_FEWEST_POSITIONS = 8
_GOLDEN = (5**0.5 - 1) / 2
# Scatter in log area is cut at two standard deviations.
_SCATTER_EDGES = np.linspace(-2, 2, 12)
Span = tuple[FloatArray, FloatArray]


@dataclass(frozen=True)
class Surface:
    """A fault: its trace, moved down dip at right angles to the line that joins its ends."""

    trace: tuple[tuple[float, float], ...]
    dip: float
    upper: float
    lower: float
    trace_depth: float  # Where the plane passes under the trace.
    scaling: Scaling | None  # None for ruptures of the whole surface.
    aspect_ratio: float
    area_sigma: float
    rake: float
    mesh: float | None

    def extent(self) -> tuple[float, float]:
        """Return the length and the down-dip width, in km."""
        width = (self.lower - self.upper) / np.sin(np.radians(self.dip))
        return self._rounded(_length(self.trace)), self._rounded(float(width))

    def size(self, magnitude: float) -> tuple[tuple[float, float, float], ...]:
        """Return the length, width and weight of each rupture of this magnitude."""
        longest, widest = self.extent()
        if self.scaling is None:
            return ((longest, widest, 1.0),)
        edges = _SCATTER_EDGES if self.area_sigma else _SCATTER_EDGES[[0, -1]]
        weights = np.diff(ndtr(edges)) / np.ptp(ndtr(edges))
        sizes: dict[tuple[float, float], float] = {}
        for deviation, weight in zip((edges[:-1] + edges[1:]) / 2, weights, strict=True):
            factor = 10 ** (deviation * self.area_sigma)
            length, width = rupture_size(
                self.scaling, magnitude, self.rake, self.aspect_ratio, widest, longest, factor
            )
            size = self._rounded(length), self._rounded(width)
            sizes[size] = sizes.get(size, 0.0) + weight
        return tuple((*size, weight) for size, weight in sizes.items())

    def distances(self, magnitude: float, sampling: Sampling) -> Distances:
        """Return the positions of a rupture of this magnitude, uniform where it fits."""
        plane = _plane(self, sampling.site)
        longest, widest = self.extent()
        parts = []
        for length, width, weight in self.size(magnitude):
            if self.mesh is None:
                start, share, nearest = plane.along_strike(
                    longest - length, length, widest, sampling
                )
                room = widest - width
                count = np.ceil(room / (sampling.step * (nearest + NEAR_FIELD)))
                count = max(count, _FEWEST_POSITIONS) if room > 1e-9 else 1
                shift = np.arange(start.size)[:, None] * _GOLDEN * sampling.staggered
                if start.size == 1 and sampling.staggered:
                    count *= _FEWEST_POSITIONS
                top = room * (np.arange(count) + (shift + 0.5) % 1) / count
            else:
                start = np.linspace(0, longest - length, round((longest - length) / self.mesh) + 1)
                top = np.linspace(0, widest - width, round((widest - width) / self.mesh) + 1)
                share = np.full(start.size, 1 / start.size)
            top = np.broadcast_to(top, (start.size, top.shape[-1]))
            along, down = (start, start + length), (top, top + width)
            parts.append(
                Distances.flat(
                    plane.closest(along, down, 2),
                    plane.closest(along, down, 3, self.mesh),
                    plane.distance_to(start + length / 2, top + width / 2),
                    weight * share[:, None] / top.shape[1],
                )
            )
        return Distances.join(parts)

    def _rounded(self, length: float) -> float:
        return length if self.mesh is None else self.mesh * round(length / self.mesh)


@dataclass(frozen=True)
class _Plane:
    """The surface as parallelograms, in km east, north and down from the site."""

    corners: FloatArray  # Along the top edge.
    chainage: FloatArray  # Their true distances along it.
    down_dip: FloatArray

    def along_strike(
        self, room: float, length: float, widest: float, sampling: Sampling
    ) -> tuple[FloatArray, FloatArray, float]:
        """Starting points, closer together near the site; their weights; the least Rjb."""
        pilot = np.linspace(0, room, int(room / _PILOT_STEP) + 2)
        top = np.zeros((pilot.size, 1))
        rjb = self.closest((pilot, pilot + length), (top, top + widest), 2)[:, 0]
        if room <= 1e-9:
            return np.zeros(1), np.ones(1), rjb.min()
        spacing = sampling.step * (np.minimum(rjb[:-1], rjb[1:]) + NEAR_FIELD)
        steps = np.append(0, np.cumsum(np.diff(pilot) / spacing))
        count = max(int(np.ceil(steps[-1])), _FEWEST_POSITIONS)
        edges = np.interp(np.linspace(0, steps[-1], count + 1), steps, pilot)
        return (edges[:-1] + edges[1:]) / 2, np.diff(edges) / room, rjb.min()

    def closest(self, along: Span, down: Span, axes: int, mesh: float | None = None) -> FloatArray:
        """The distance to each rupture (along, down): on the map for 2 `axes`, in space for 3."""
        squared = np.full(down[0].shape, np.inf)
        dip = self.down_dip[:axes]
        dip_dip = dip @ dip
        for index in range(self.chainage.size - 1):
            begin, end = self.chainage[index : index + 2]
            rows = slice(
                np.searchsorted(along[1], begin - 1e-9), np.searchsorted(along[0], end + 1e-9)
            )
            if rows.start >= rows.stop:
                continue
            strike = (self.corners[index + 1] - self.corners[index])[:axes] / (end - begin)
            origin = self.corners[index, :axes] - begin * strike
            low, high = (
                np.maximum(along[0][rows, None], begin),
                np.minimum(along[1][rows, None], end),
            )
            # The closest points of two line segments: clamp one, then the other, then the first.
            strike_strike, strike_dip = strike @ strike, strike @ dip
            origin_strike, origin_dip = origin @ strike, origin @ dip
            determinant = strike_strike * dip_dip - strike_dip**2
            free = strike_dip * origin_dip - dip_dip * origin_strike
            s = np.clip(free / determinant if determinant > 1e-12 else 0.0, low, high)
            w = np.clip(
                -(origin_dip + s * strike_dip) / max(dip_dip, 1e-12), down[0][rows], down[1][rows]
            )
            s = np.clip(-(origin_strike + w * strike_dip) / strike_strike, low, high)
            if mesh is not None:
                s, w = mesh * np.round(s / mesh), mesh * np.round(w / mesh)
            found = sum(
                (o + s * a + w * b) ** 2 for o, a, b in zip(origin, strike, dip, strict=True)
            )
            np.minimum(squared[rows], found, out=squared[rows])
        return np.sqrt(squared)

    def distance_to(self, along: FloatArray, down: FloatArray) -> FloatArray:
        """The distance to each point (along, down)."""
        offsets = (
            np.interp(along, self.chainage, corner)[:, None] + down * dip
            for corner, dip in zip(self.corners.T, self.down_dip, strict=True)
        )
        return np.sqrt(sum(offset**2 for offset in offsets))


@lru_cache(maxsize=16)
def _length(trace: tuple[tuple[float, float], ...]) -> float:
    return float(edge_lengths(trace).sum())


@lru_cache(maxsize=16)
def _plane(surface: Surface, site: Site) -> _Plane:
    line = densify(surface.trace)
    chainage = np.append(0, np.cumsum(edge_lengths(line)))
    distinct = np.diff(chainage, prepend=-1) > 1e-6
    points, chainage = project(site, line)[distinct], chainage[distinct]
    # A length rounded up to the mesh runs on past the end of the trace.
    beyond = surface.extent()[0] - chainage[-1]
    if beyond > 0:
        points[-1] += (points[-1] - points[-2]) * beyond / (chainage[-1] - chainage[-2])
        chainage[-1] += beyond
    east, north = (points[-1] - points[0]) / np.hypot(*(points[-1] - points[0]))
    sine, cosine = np.sin(np.radians(surface.dip)), np.cos(np.radians(surface.dip))
    down_dip = np.array([north * cosine, -east * cosine, sine])
    corners = np.column_stack([points, np.full(len(points), surface.trace_depth)])
    return _Plane(
        corners + down_dip * (surface.upper - surface.trace_depth) / sine, chainage, down_dip
    )
