"""How a study file makes a grid of seismicity from a catalogue."""

from typing import Annotated, Self

import xarray as xr
from pydantic import Field, model_validator

from xseis.core.errors import InputError
from xseis.sources.catalogue import resample_catalogue
from xseis.sources.smoothing import smoothed_seismicity
from xseis.study.inputs import CatalogueInput
from xseis.study.section import Positive, Section

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class UniformZone(Section):
    """An area whose earthquakes are spread evenly over it."""

    outline: Annotated[list[Pair], Field(min_length=3)]
    """Its corners, each `[longitude, latitude]`."""
    completeness: list[Pair] | None = None
    """Its own, such as `[[3.0, 1976]]`; by default that of the grid."""


class CatalogueGrid(CatalogueInput):
    """A declustered catalogue, and how its earthquakes become rates in cells."""

    region: Annotated[list[float], Field(min_length=4, max_length=4)]
    """The grid's edges in degrees: `[west, east, south, north]`."""
    completeness: Annotated[list[Pair], Field(min_length=1)]
    """Pairs of a magnitude and the year since which it is complete, such as `[[3.0, 1924]]`."""
    end_year: float
    """When the catalogue ends, as a decimal year: 2002 if it runs through 2001."""
    b_value: Positive
    """The Gutenberg-Richter slope."""
    smoothing_km: Annotated[float, Field(ge=0)] | None = None
    """The distance c of the Gaussian kernel exp(-d²/c²). Needed unless `background`."""
    background: bool = False
    """Instead of smoothing, spreads earthquakes evenly over each zone, or else over `region`."""
    zones: list[UniformZone] = Field(default_factory=list)
    """Areas whose rate is made uniform before smoothing."""
    spacing: Positive = 0.1
    """The size of a cell, in degrees."""
    magnitude_step: Annotated[float, Field(ge=0)] = 0.0
    """What the magnitudes are rounded to. With 0.1, a listed 3.0 counts from 2.95."""
    resample: Annotated[int, Field(ge=0)] = 0
    """0 is the catalogue as it is; 1, 2 and so on are draws from it with replacement."""

    @model_validator(mode="after")
    def _is_smoothed_or_uniform(self) -> Self:
        if self.smoothing_km is None and not self.background:
            raise ValueError("give smoothing_km, or set background = true")
        return self

    def smooth(self, catalogue: xr.Dataset, seed: int) -> xr.Dataset:
        """Return the cells of a grid source, from the catalogue that `read` gives."""
        if self.resample:
            catalogue = resample_catalogue(catalogue, self.resample, seed=seed)
        return smoothed_seismicity(
            catalogue,
            self.region,
            completeness=_periods(self.completeness),
            end_year=self.end_year,
            b_value=self.b_value,
            smoothing_km=None if self.background else self.smoothing_km,
            zones=[
                (zone.outline, _periods(zone.completeness or self.completeness))
                for zone in self.zones
            ],
            spacing=self.spacing,
            magnitude_step=self.magnitude_step,
        )


def _periods(pairs: list[list[float]]) -> dict[float, float]:
    periods = {pair[0]: pair[1] for pair in pairs}
    if len(periods) < len(pairs):
        raise InputError("completeness lists a magnitude twice; give each one year")
    return periods
