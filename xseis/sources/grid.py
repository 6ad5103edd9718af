"""Gridded seismicity: a Gutenberg-Richter distribution in each of many cells."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import scipy.sparse
import xarray as xr
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.notes import lines
from xseis.sources.distances import NEAR_FIELD, Ruptures, Sampling, from_steps, to_steps
from xseis.sources.geodesy import EARTH_RADIUS, Site, onward_azimuth, polar
from xseis.sources.magnitudes import BIN_WIDTH, BinWidth, BValue, bin_centres, bin_edges
from xseis.sources.part import Magnitude, Number, Positive
from xseis.sources.rupture import Epicentres, Located, ScatteredSource

RATE_COLUMNS = ("rate", "a_value", "a0")
_RANGES = {
    "longitude": (-180, 360),
    "latitude": (-90, 90),
    "rate": (0, np.inf),
    "a_value": (-np.inf, 12),
    "a0": (0, np.inf),
    "b_value": (0.01, 3),
    "m_max": (0, 10),
    "reference_magnitude": (-3, 10),
    "cell_size": (0, 10),
}
_SPREAD_STEPS = 4
_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4


@dataclass(frozen=True)
class Cells:
    """The checked columns of a grid. Grids with the same numbers are equal."""

    digest: str
    columns: Mapping[str, FloatArray] = field(compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @cached_property
    def points(self) -> FloatArray:
        """The longitude and latitude of each cell."""
        return np.column_stack([self.columns["longitude"], self.columns["latitude"]])

    @classmethod
    def of(cls, table: Any) -> "Cells":
        """Take the known columns of a Dataset, DataFrame or mapping."""
        if isinstance(table, Cells):
            return table
        if not hasattr(table, "keys"):
            raise InputError("cells must be a Dataset, a DataFrame or a mapping of columns")
        notes = tuple(lines(table, "notes")) if isinstance(table, xr.Dataset) else ()
        if isinstance(table, xr.Dataset):
            arrays = {name: table[name] for name in _RANGES if name in table.variables}
            table = dict(zip(arrays, xr.broadcast(*arrays.values()), strict=True))
        given = {name: np.asarray(table[name], float).ravel() for name in _RANGES if name in table}
        if not {"longitude", "latitude"} <= given.keys() or len(given.keys() & RATE_COLUMNS) != 1:
            raise InputError("a grid needs longitude, latitude and one of rate, a_value and a0")
        columns = dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
        for name, values in columns.items():
            low, high = _RANGES[name]
            wrong = np.flatnonzero(~((values >= low) & (values <= high) & (values < np.inf)))
            if wrong.size or not values.size:
                found = (
                    f"is {values[wrong[0]]:g} in cell {wrong[0] + 1}" if wrong.size else "is empty"
                )
                raise InputError(f"{name} {found}; give it between {low:g} and {high:g}")
        content = repr(list(columns)).encode() + np.stack(list(columns.values())).tobytes()
        return cls(hashlib.sha256(content).hexdigest(), columns, notes)


class GridOptions(ScatteredSource):
    """The keys of a grid, other than its cells."""

    type: Literal["grid"] = "grid"
    """`"grid"`."""
    m_min: Magnitude
    """The smallest magnitude counted."""
    m_max: Magnitude | None = None
    """The largest magnitude. Where the cells have one too, the lower holds."""
    b_value: BValue | None = None
    """The b-value, unless the cells have their own."""
    reference_magnitude: Number | None = None
    """The magnitude above which the cells' `rate` counts earthquakes; by default `m_min`."""
    bin_width: BinWidth = BIN_WIDTH
    """The width of the magnitude bins."""
    cell_size: Annotated[Positive, Field(le=10)] | None = None
    """In degrees: spreads each cell over its area. Without it, a cell is one epicentre."""


class GridSource(GridOptions):
    """Gridded seismicity, such as `smoothed_seismicity` gives (WSRC-TR-2005-00551 section 7)."""

    cells: Annotated[InstanceOf[Cells], BeforeValidator(Cells.of)]
    """A Dataset, DataFrame or mapping of `longitude`, `latitude` and one of `rate` (a year, from
    the reference magnitude up), `a_value` (log₁₀ of the cumulative rate at magnitude 0) and `a0`
    (the USGS rate in a bin 0.1 wide about magnitude 0); optionally `b_value`, `m_max` and
    `cell_size`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        columns = self.cells.columns
        if ("b_value" in columns) == (self.b_value is not None):
            raise InputError("give b_value once: as a key of the grid, or as a column of its cells")
        if "m_max" not in columns and self.m_max is None:
            raise InputError("give m_max, as a key of the grid or as a column of its cells")
        if "cell_size" in columns and self.cell_size is not None:
            raise InputError("the cells have their own cell_size; leave the key out")
        if self._m_max().max() <= self.m_min:
            raise InputError(f"m_max must be above m_min ({self.m_min:g})")
        if self.reference_magnitude is not None and (
            "rate" not in columns or "reference_magnitude" in columns
        ):
            raise InputError("these cells fix their own reference_magnitude; leave the key out")
        return self

    def rupture_sets(self, sampling: Sampling) -> Iterator[Ruptures]:
        edges = bin_edges(*self._magnitude_range(), self.bin_width)
        magnitude, mblg = self.both_magnitudes(bin_centres(edges))
        points, cell, share = self._points(sampling)
        distance, azimuth = polar(sampling.site, points)
        rate = self._rates(edges)
        epicentres: Epicentres
        if all(isinstance(one.strike, str) for one in self.ruptures):
            # Only distance matters, so the cells of every grid fall on the same rings.
            position = to_steps(distance, sampling.step / 2)
            ring = position.astype(int)
            outer = share * (position - ring)
            epicentres, places = _Rings(ring.min(), ring.max() + 2), np.ptp(ring) + 2
            place = np.r_[ring, ring + 1] - ring.min()
            cell, share = np.r_[cell, cell], np.r_[share - outer, outer]
        else:
            onward = onward_azimuth(sampling.site, distance, azimuth)
            epicentres = _Nodes(hashlib.sha256(points.tobytes()).hexdigest(), distance, onward)
            place, places = np.arange(cell.size), cell.size
        rate = (scipy.sparse.csr_array((share, (place, cell)), (places, len(rate))) @ rate).T
        for geometry, weight in self.geometries(epicentres):
            yield Ruptures(geometry, geometry.rake, magnitude, mblg, rate * weight)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.cells.notes

    def farthest(self, site: Site) -> float:
        return float(polar(site, self.cells.points)[0].max())

    def _magnitude_range(self) -> tuple[float, float]:
        return self.m_min, float(self._m_max().max())

    def _m_max(self) -> FloatArray:
        return np.minimum(self.cells.columns.get("m_max", np.array([np.inf])), self.m_max or np.inf)

    def _rates(self, edges: FloatArray) -> FloatArray:
        """Annual rates by cell and magnitude bin."""
        columns, m_max = self.cells.columns, self._m_max()
        slope = columns.get("b_value", np.array([self.b_value]))
        if np.ptp(slope) == 0:
            slope = slope[:1]
        if "rate" in columns:
            stated = self.m_min if self.reference_magnitude is None else self.reference_magnitude
            reference = columns.get("reference_magnitude", stated)
            counted = 10 ** (-slope * reference) - 10 ** (-slope * m_max)
            at_zero = columns["rate"] / np.where(counted > 0, counted, np.inf)
        elif "a0" in columns:
            at_zero = columns["a0"] / (10 ** (0.05 * slope) - 10 ** (-0.05 * slope))
        else:
            at_zero = 10 ** columns["a_value"]
        above = 10 ** (-slope[:, None] * np.minimum(edges, m_max[:, None]))
        return at_zero[:, None] * -np.diff(above, axis=1)

    def _points(self, sampling: Sampling) -> tuple[FloatArray, NDArray[np.intp], FloatArray]:
        """Epicentres, the cell of each, and its share of that cell."""
        points = self.cells.points
        cell, share = np.arange(len(points)), np.ones(len(points))
        size = self.cells.columns.get("cell_size", np.full(cell.size, self.cell_size or 0.0))
        found = []
        while cell.size:  # Quarter each cell until it is small beside its distance.
            allowed = _SPREAD_STEPS * sampling.step * (polar(sampling.site, points)[0] + NEAR_FIELD)
            large = EARTH_RADIUS * np.radians(size) > allowed
            found.append((points[~large], cell[~large], share[~large]))
            points = (points[large, None] + size[large, None, None] * _QUARTERS).reshape(-1, 2)
            area = np.cos(np.radians(points[:, 1])).reshape(-1, 4)
            share = (share[large, None] * area / area.sum(axis=1, keepdims=True)).ravel()
            cell, size = cell[large].repeat(4), size[large].repeat(4) / 2
        points, cell, share = map(np.concatenate, zip(*found, strict=True))
        return points, cell, share


@dataclass(frozen=True)
class _Rings:
    first: int
    stop: int

    def nearest(self, sampling: Sampling) -> float:
        return float(from_steps(self.first, sampling.step / 2))

    def locate(self, sampling: Sampling, sector: float | None) -> Located:
        ring = np.arange(self.first, self.stop)
        distance = from_steps(ring, sampling.step / 2)
        return distance, np.zeros(ring.size), np.ones(ring.size), ring - self.first


@dataclass(frozen=True)
class _Nodes:
    digest: str
    distance: FloatArray = field(compare=False)
    azimuth: FloatArray = field(compare=False)

    def nearest(self, sampling: Sampling) -> float:
        return float(self.distance.min())

    def locate(self, sampling: Sampling, sector: float | None) -> Located:
        count = self.distance.size
        return self.distance, self.azimuth, np.ones(count), np.arange(count)
