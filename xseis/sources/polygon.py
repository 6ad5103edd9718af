"""The exact area of a polygon in rings and sectors about a site."""

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.sources.distances import from_steps, to_steps
from xseis.sources.geodesy import EARTH_RADIUS

_FEWEST_RINGS = 40
_FEWEST_SECTORS = 24


def polar_cells(
    outline: FloatArray, step: float, sector: float | None, limit: float = np.inf
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Cut a closed outline, in km east and north of the site, into cells.

    Returns each cell's distance, azimuth and share of the area. Rings are `step` apart, with an
    edge at `limit`; sectors are at most `sector` radians wide, and None leaves the rings whole.
    """
    start, end = outline[:-1], outline[1:]
    turn = start[:, 1] * end[:, 0] - start[:, 0] * end[:, 1]
    sweep = np.arctan2(turn, (start * end).sum(axis=1))
    # An edge in line with the site encloses nothing with it.
    counts = abs(turn) > 1e-12
    encloses = abs(sweep[counts].sum()) > 1e-6
    nearest = 0.0 if encloses else _nearest(start, end)
    radii = _ring_edges(nearest, np.hypot(*start.T).max(), step, limit)

    start, end, turn, sweep = start[counts], end[counts], turn[counts], sweep[counts]
    along = end - start
    height = abs(turn) / np.hypot(*along.T)
    # Angles are measured from the foot of the perpendicular from the site to the edge.
    first = np.arctan2((start * along).sum(axis=1), abs(turn)) * np.sign(turn)
    low, high = np.minimum(first, first + sweep), np.maximum(first, first + sweep)
    if sector is None:
        within = np.sign(turn) @ _fan_area(height, low, high, radii)
        within, azimuths = within[None], np.zeros(1)
    else:
        azimuth = np.unwrap(np.arctan2(*start.T))
        foot = azimuth - first
        extent = 2 * np.pi if encloses else min(np.ptp(np.r_[azimuth, azimuth + sweep]), 2 * np.pi)
        origin = (foot + low).min()
        count = max(_FEWEST_SECTORS, int(np.ceil(extent / sector)))
        width = extent / count
        entry = np.floor((foot + low - origin) / width).astype(int)
        crossed = np.maximum(1, np.ceil((foot + high - origin) / width - 1e-9).astype(int) - entry)
        edge = np.repeat(np.arange(crossed.size), crossed)
        index = entry[edge] + np.arange(edge.size) - np.repeat(crossed.cumsum() - crossed, crossed)
        side = origin + index * width - foot[edge]
        pieces = _fan_area(
            height[edge], np.maximum(side, low[edge]), np.minimum(side + width, high[edge]), radii
        )
        within = np.zeros((count, radii.size))
        np.add.at(within, index % count, np.sign(turn)[edge, None] * pieces)
        azimuths = origin + width * (np.arange(count) + 0.5)

    inner, outer = radii[:-1], radii[1:]
    distance = 2 / 3 * (inner**2 + inner * outer + outer**2) / (inner + outer)
    area = np.diff(within, axis=1) * np.sign(turn.sum())
    area *= np.sinc(distance / EARTH_RADIUS / np.pi)  # The map stretches circles about the site.
    row, ring = np.nonzero(area > 1e-11 * outer**2)
    return distance[ring], azimuths[row], area[row, ring] / area[row, ring].sum()


def _fan_area(
    height: FloatArray, low: FloatArray, high: FloatArray, radii: FloatArray
) -> FloatArray:
    """The area within each radius of the triangles that join edges to the site."""
    height, low, high = height[:, None], low[:, None], high[:, None]
    reach = np.sqrt(np.maximum(radii**2 - height**2, 0))
    opening = np.arctan2(reach, height)
    inner_low, inner_high = np.clip(low, -opening, opening), np.clip(high, -opening, opening)
    chord = np.clip(height * np.tan(high), -reach, reach)
    chord -= np.clip(height * np.tan(low), -reach, reach)
    return (height * chord + radii**2 * (high - low - inner_high + inner_low)) / 2


def _nearest(start: FloatArray, end: FloatArray) -> float:
    along = end - start
    share = -(start * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-30)
    return float(np.hypot(*(start + np.clip(share, 0, 1)[:, None] * along).T).min())


def _ring_edges(nearest: float, farthest: float, step: float, limit: float) -> FloatArray:
    first, last = to_steps([nearest, farthest], step)
    count = max(_FEWEST_RINGS, int(np.ceil(last - first)))
    radii = from_steps(np.linspace(first, last, count + 1), step)
    return np.union1d(radii, limit) if nearest < limit < farthest else radii
