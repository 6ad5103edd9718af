"""Positions on a spherical Earth, as seen from a site."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray

EARTH_RADIUS = 6371.0  # km
# A great circle this short is straight, to metres, on a map centred on the site.
_LONGEST_EDGE = 50.0  # km

Site = tuple[float, float]


def polar(site: ArrayLike, points: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """Return the distance (km) and azimuth (radians) of longitudes and latitudes from a site."""
    lon0, lat0 = np.moveaxis(np.radians(site), -1, 0)
    lon, lat = np.moveaxis(np.radians(points), -1, 0)
    east = np.cos(lat) * np.sin(lon - lon0)
    versine = 2 * np.cos(lat) * np.sin((lon - lon0) / 2) ** 2
    north = np.sin(lat - lat0) + np.sin(lat0) * versine
    up = np.cos(lat - lat0) - np.cos(lat0) * versine
    return EARTH_RADIUS * np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)


@lru_cache(maxsize=16)
def farthest(site: Site, points: tuple[tuple[float, float], ...]) -> float:
    """Return the distance in km to the farthest of some longitudes and latitudes."""
    return float(polar(site, points)[0].max())


def project(site: Site, points: ArrayLike) -> FloatArray:
    """Return km east and north, on the map that keeps distances and azimuths from the site."""
    distance, azimuth = polar(site, points)
    return np.stack([distance * np.sin(azimuth), distance * np.cos(azimuth)], axis=-1)


def onward_azimuth(site: Site, distance: FloatArray, azimuth: FloatArray) -> FloatArray:
    """Return the azimuth of the path from the site where it ends: meridians converge."""
    latitude, arc = np.radians(site[1]), distance / EARTH_RADIUS
    north = np.cos(latitude) * np.cos(arc) * np.cos(azimuth) - np.sin(latitude) * np.sin(arc)
    return np.arctan2(np.cos(latitude) * np.sin(azimuth), north)


def edge_lengths(points: ArrayLike) -> FloatArray:
    """Return the length in km of each edge of a line."""
    line = np.asarray(points, dtype=float)
    return polar(line[:-1], line[1:])[0]


def densify(points: ArrayLike) -> FloatArray:
    """Add points along the great circle of each long edge of a line."""
    line = np.asarray(points, dtype=float)
    pieces = np.maximum(1, np.ceil(edge_lengths(line) / _LONGEST_EDGE)).astype(int)
    if (pieces == 1).all():
        return line
    lon, lat = np.radians(line).T
    vectors = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    knots = np.append(0, np.cumsum(pieces))
    x, y, z = (np.interp(np.arange(knots[-1] + 1), knots, part) for part in vectors)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
