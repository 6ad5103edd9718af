"""Point and area sources."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from xseis.core.errors import InputError
from xseis.sources.distances import Ruptures, Sampling
from xseis.sources.geodesy import Site, densify, farthest, onward_azimuth, polar, project
from xseis.sources.part import NotNegative, Number, Position, exactly_one
from xseis.sources.polygon import polar_cells
from xseis.sources.rupture import Epicentres, Located, ScatteredSource
from xseis.sources.source import UniformSource

Outline = tuple[tuple[float, float], ...]


class _Zone(ScatteredSource, UniformSource):
    def rupture_sets(self, sampling: Sampling) -> Iterator[Ruptures]:
        magnitude, mblg, rate = self.binned()
        for geometry, share in self.geometries(self._epicentres()):
            yield Ruptures(geometry, geometry.rake, magnitude, mblg, rate * share)

    def _epicentres(self) -> Epicentres:
        raise NotImplementedError


class PointSource(_Zone):
    """Earthquakes with one epicentre."""

    type: Literal["point"] = "point"
    """`"point"`."""
    location: Position | None = None
    """The epicentre's longitude and latitude."""
    distance_km: NotNegative | None = None
    """In place of `location`, the epicentre's distance due north of the site."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        exactly_one(self, "location", "distance_km")
        return self

    @property
    def needs_site(self) -> bool:
        return self.location is not None

    def farthest(self, site: Site) -> float:
        return farthest(site, (self.location,)) if self.location else self.distance_km or 0.0

    def _epicentres(self) -> Epicentres:
        return _Point(self.location, self.distance_km or 0.0)


class AreaSource(_Zone):
    """Earthquakes whose epicentres are uniform over a polygon. Ruptures may reach outside it."""

    type: Literal["area"] = "area"
    """`"area"`."""
    polygon: Annotated[tuple[Position, ...], Field(min_length=3)] | None = None
    """The corners' longitudes and latitudes, in order either way round. Edges are great circles."""
    polygon_km: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3)] | None = None
    """In place of `polygon`, the corners' distances east and north of the site."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        exactly_one(self, "polygon", "polygon_km")
        _check_outline(self._epicentres())
        return self

    @property
    def needs_site(self) -> bool:
        return self.polygon is not None

    def farthest(self, site: Site) -> float:
        if self.polygon is not None:
            return farthest(site, self.polygon)
        return float(np.hypot(*np.transpose(self.polygon_km or ())).max())

    def _epicentres(self) -> "_Area":
        return _Area(self.polygon or self.polygon_km or (), self.polygon is not None)


@dataclass(frozen=True)
class _Point:
    location: tuple[float, float] | None
    distance: float

    def nearest(self, sampling: Sampling) -> float:
        return float(self.locate(sampling, None)[0][0])

    def locate(self, sampling: Sampling, sector: float | None) -> Located:
        distance, azimuth = np.array([self.distance]), np.zeros(1)
        if self.location is not None:
            distance, azimuth = polar(sampling.site, [self.location])
            azimuth = onward_azimuth(sampling.site, distance, azimuth)
        return distance, azimuth, np.ones(1), np.zeros(1, dtype=np.intp)


@dataclass(frozen=True)
class _Area:
    corners: Outline
    geographic: bool

    def nearest(self, sampling: Sampling) -> float:
        return float(self.locate(sampling, None)[0].min())

    def locate(self, sampling: Sampling, sector: float | None) -> Located:
        return _cells(self, sampling, sector)


@lru_cache(maxsize=16)
def _cells(area: _Area, sampling: Sampling, sector: float | None) -> Located:
    outline = np.array([*area.corners, area.corners[0]])
    if area.geographic:
        outline = project(sampling.site, densify(outline))
    distance, azimuth, share = polar_cells(outline, sampling.step, sector, sampling.limit)
    if area.geographic:
        azimuth = onward_azimuth(sampling.site, distance, azimuth)
    return distance, azimuth, share, np.zeros(share.size, dtype=np.intp)


@lru_cache(maxsize=16)
def _check_outline(area: _Area) -> None:
    corners = project(area.corners[0], area.corners) if area.geographic else area.corners
    shape = shapely.Polygon(corners)
    if not shape.is_valid or shape.area < 1e-6:
        raise InputError(
            "the polygon crosses itself or has no area; list its corners in order around it"
        )
