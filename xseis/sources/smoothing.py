"""From a catalogue to a grid of earthquake rates (WSRC-TR-2005-00551 section 7, Appendix B)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, located
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.sources.catalogue import Completeness, complete_events, event_columns
from xseis.sources.geodesy import EARTH_RADIUS, polar

Zone = ArrayLike | tuple[ArrayLike, Completeness]

# The kernel ends at this many smoothing distances.
_REACH = 3.0
_MOST_CELLS = 4_000_000
_MOST_KERNEL_VALUES = 60_000_000
_FARTHEST_LATITUDE = 85.0
# In cells. An epicentre on an edge belongs to the cell east or north of it, despite round-off.
_EDGE = 1e-6


def smoothed_seismicity(
    catalogue: xr.Dataset,
    region: Sequence[float],
    *,
    completeness: Completeness,
    end_year: float,
    b_value: float,
    smoothing_km: float | None,
    zones: Sequence[Zone] = (),
    spacing: float = 0.1,
    magnitude_step: float = 0.0,
) -> xr.Dataset:
    """Count a catalogue's earthquakes in cells and smooth them, or spread them as a background.

    Parameters
    ----------
    catalogue : xarray.Dataset
        From `read_catalogue`, already declustered and on one magnitude scale. It should reach three
        smoothing distances beyond `region`, since earthquakes there count.
    region : (west, east, south, north)
        The edges of the grid, in degrees.
    completeness : mapping
        For each magnitude, the year since which all earthquakes that large are listed. The
        report's three models are ``{3: 1924}``, ``{4: 1860}`` and ``{5: 1700}``.
    end_year : float
        When the catalogue ends, as a decimal year: 2002 if it runs through 2001.
    b_value : float
        The Gutenberg-Richter slope; the report's is 0.95.
    smoothing_km : float or None
        The distance c of the kernel exp(-d²/c²); 0 leaves the counts as they are. None gives a
        background: uniform in each of `zones` and zero elsewhere, or else uniform in `region`.
    zones : sequence
        Areas whose rate is made uniform before smoothing, as in East Tennessee. Each is a list of
        (longitude, latitude) corners, or a tuple of such a list and its own completeness. Where
        they overlap, the later one holds.
    spacing : float
        The size of a cell, in degrees.
    magnitude_step : float
        What the catalogue's magnitudes are rounded to. With 0.1, a listed 3.0 counts from 2.95.

    Returns
    -------
    xarray.Dataset
        ``rate(latitude, longitude)``, the yearly number from ``reference_magnitude`` up, and
        ``b_value``. It is the ``cells`` of a `GridSource`.

    Notes
    -----
    The method of the USGS national maps (Frankel and others 1996), as WSRC-TR-2005-00551 describes
    it. The kernel is cut at 3c and normalised around each cell.
    """
    longitude, latitude, magnitude, year = event_columns(catalogue)
    if not 0.2 <= b_value <= 3:
        raise InputError(f"b_value is {b_value:g}; give it between 0.2 and 3, without its sign")
    if smoothing_km is not None and not 0 <= smoothing_km <= 1000:
        raise InputError(f"smoothing_km is {smoothing_km:g}; give 0 to 1,000")
    if not 0 <= magnitude_step <= 1:
        raise InputError(f"magnitude_step is {magnitude_step:g}; give 0 to 1")
    inner = _Lattice.covering(region, spacing)
    margins = inner.margins(smoothing_km or 0.0)
    lattice = inner.widened(*margins)
    longitude = inner.unwrap(longitude)
    reference = min(completeness, default=0.0) if hasattr(completeness, "keys") else 0.0

    def weights(periods: Completeness) -> FloatArray:
        counted, each = complete_events(magnitude, year, periods, end_year, b_value, reference)
        return np.where(counted, each, 0.0)

    general = weights(completeness)
    rate = lattice.count(longitude, latitude, general)
    if smoothing_km is None:
        density = rate.sum() / lattice.areas().sum() if not len(zones) else 0.0
        rate = density * lattice.areas()
    for number, zone in enumerate(zones, 1):
        with located(place=f"zone {number}"):
            own = isinstance(zone, tuple) and len(zone) == 2 and hasattr(zone[1], "keys")
            outline, periods = zone if own and isinstance(zone, tuple) else (zone, completeness)
            polygon = _polygon(outline, inner)
            inside = shapely.intersects_xy(polygon, longitude, latitude)
            density = weights(periods)[inside].sum() / inner.area_of(polygon)
            rate = np.where(lattice.within(polygon), density * lattice.areas(), rate)
    if smoothing_km:
        rate = _smooth(rate, inner, smoothing_km)

    x, y = inner.centres()
    result = xr.Dataset(
        {
            "rate": (("latitude", "longitude"), rate, _about("1/yr", "earthquakes in the cell")),
            "b_value": ((), b_value, _about("1", "Gutenberg-Richter slope")),
            "reference_magnitude": (
                (),
                reference - magnitude_step / 2,
                _about("1", "magnitude from which the rate counts"),
            ),
        },
        coords={
            "longitude": ("longitude", x, _about("degrees_east", "longitude of the cell's centre")),
            "latitude": ("latitude", y, _about("degrees_north", "latitude of the cell's centre")),
        },
    )
    if not rate.any():
        result = add_notes(result, "No earthquake of the catalogue counts, so a grid has no rate.")
    if end_year > year.max() + 5:
        idle = f"The catalogue's last event is in {year.max():.0f}, but rates run to {end_year:g}."
        result = add_notes(result, idle)
    method = "Gridded and Gaussian-smoothed seismicity (WSRC-TR-2005-00551, section 7)."
    return add_methods(inherit(result, catalogue), method)


@dataclass(frozen=True)
class _Lattice:
    west: float
    south: float
    spacing: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, region: Sequence[float], spacing: float) -> "_Lattice":
        if np.shape(region) != (4,):
            raise InputError("region must be four numbers: west, east, south and north")
        west, east, south, north = region
        if not (-180 <= west < east <= min(360, west + 180) and -90 <= south < north <= 90):
            raise InputError(
                "region must be west, east, south and north in that order, and at most 180° wide; "
                "across the 180th meridian, give east above 180"
            )
        if not 0.001 <= spacing <= 10:
            raise InputError(f"spacing is {spacing:g}; give 0.001 to 10 degrees")
        columns, rows = (int(np.ceil(s / spacing - _EDGE)) for s in (east - west, north - south))
        return cls(west, south, spacing, columns, rows)

    def __post_init__(self) -> None:
        if self.columns * self.rows > _MOST_CELLS:
            raise InputError(f"the grid needs over {_MOST_CELLS:,} cells; make spacing coarser")

    def margins(self, smoothing_km: float) -> tuple[int, int]:
        """The columns and the rows that the kernel reaches on each side."""
        degrees = np.degrees(_REACH * smoothing_km / EARTH_RADIUS)
        farthest = max(-self.south, self.south + self.rows * self.spacing) + degrees
        if smoothing_km and farthest > _FARTHEST_LATITUDE:
            raise InputError(
                "the smoothing reaches beyond 85° of latitude; make the region smaller"
            )
        across = degrees / np.cos(np.radians(min(farthest, _FARTHEST_LATITUDE)))
        return int(np.ceil(across / self.spacing)), int(np.ceil(degrees / self.spacing))

    def widened(self, columns: int, rows: int) -> "_Lattice":
        west, south = self.west - columns * self.spacing, self.south - rows * self.spacing
        return _Lattice(west, south, self.spacing, self.columns + 2 * columns, self.rows + 2 * rows)

    def unwrap(self, longitude: FloatArray) -> FloatArray:
        middle = self.west + self.columns * self.spacing / 2
        return longitude - 360 * np.round((longitude - middle) / 360)

    def centres(self) -> tuple[FloatArray, FloatArray]:
        x, y = (self.spacing * (np.arange(count) + 0.5) for count in (self.columns, self.rows))
        return (self.west + x).round(9), (self.south + y).round(9)

    def areas(self) -> FloatArray:
        """In proportion to each cell's."""
        return np.cos(np.radians(self.centres()[1]))[:, None] * np.ones(self.columns)

    def count(self, longitude: FloatArray, latitude: FloatArray, weight: FloatArray) -> FloatArray:
        edges = [
            start + self.spacing * (np.arange(count + 1) - _EDGE)
            for start, count in ((self.south, self.rows), (self.west, self.columns))
        ]
        return np.histogram2d(latitude, longitude, edges, weights=weight)[0]

    def within(self, polygon: shapely.Polygon) -> np.ndarray:
        return shapely.intersects_xy(polygon, *np.meshgrid(*self.centres()))

    def area_of(self, polygon: shapely.Polygon) -> float:
        """The area of the cells that stand for a polygon, in the grid or beyond it."""
        corners = (np.reshape(polygon.bounds, (2, 2)) - [self.west, self.south]) / self.spacing
        first, last = np.floor(corners[0]), np.ceil(corners[1])
        west, south = [self.west, self.south] + first * self.spacing
        whole = _Lattice(west, south, self.spacing, *map(int, last - first))
        area = float(whole.areas()[whole.within(polygon)].sum())
        if not area:
            raise InputError("holds the centre of no cell; make spacing finer")
        return area


def _polygon(outline: ArrayLike, lattice: _Lattice) -> shapely.Polygon:
    try:
        corners = np.array(outline, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape[1:] != (2,) or len(corners) < 3 or not (abs(corners) <= [360, 90]).all():
        raise InputError("must be three or more corners, each a longitude and a latitude")
    corners[:, 0] = lattice.unwrap(corners[:, 0])
    polygon = shapely.Polygon(corners)
    if not polygon.is_valid:
        raise InputError("crosses itself or has no area; list its corners in order")
    return polygon


def _smooth(rate: FloatArray, inner: _Lattice, smoothing_km: float) -> FloatArray:
    """Take the rates of the widened lattice to the inner one, convolving along each parallel."""
    size, kernel = _kernel(inner, smoothing_km)
    spectra = fft.rfft(rate, size)
    windows = np.lib.stride_tricks.sliding_window_view(spectra, kernel.shape[1], axis=0)
    smooth = fft.irfft(np.einsum("ijk,ikj->ik", kernel, windows), size)
    margin = inner.margins(smoothing_km)[0]
    smooth = smooth[:, margin : margin + inner.columns]
    # Beyond the kernel's reach there is only the round-off of the transforms.
    return np.where(smooth > 1e-13 * rate.max(), smooth, 0.0)


@lru_cache(maxsize=3)
def _kernel(inner: _Lattice, smoothing_km: float) -> tuple[int, FloatArray]:
    """Return the length of the transform, and the kernel's over (row, row offset, wavenumber)."""
    columns, rows = inner.margins(smoothing_km)
    size = fft.next_fast_len(inner.columns + 2 * columns, True)
    if inner.rows * (2 * rows + 1) * size > _MOST_KERNEL_VALUES:
        raise InputError("the smoothing spans too many cells; make spacing coarser")
    east, north = np.arange(-columns, columns + 1), np.arange(-rows, rows + 1)
    offsets = inner.spacing * np.stack(np.meshgrid(east, north), axis=-1)
    kernel = np.empty((inner.rows, north.size, size // 2 + 1))
    weight = np.zeros((north.size, size))
    for row, latitude in enumerate(inner.centres()[1]):
        centre = np.array([0.0, latitude])
        ratio = polar(centre, centre + offsets)[0] / smoothing_km
        weight[:, east] = np.exp(-(ratio**2)) * (ratio <= _REACH)
        kernel[row] = fft.rfft(weight / weight.sum()).real
    return size, kernel


def _about(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}
