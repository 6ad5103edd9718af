"""What every source has: a name, a rate and magnitudes."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.magnitudes import Conversion, moment_magnitude
from xseis.sources.distances import Ruptures, Sampling
from xseis.sources.geodesy import Site
from xseis.sources.magnitudes import Magnitudes
from xseis.sources.part import RATE_KEYS, NotNegative, Part, Positive, Rake, changed


class Source(Part):
    """An earthquake source."""

    name: str = Field(min_length=1)
    """Its label along `source`, and in logic-tree nodes."""
    scale: NotNegative = 1.0
    """A factor on its rate. The factors that several nodes set multiply."""
    maximum_distance_km: Positive | None = None
    """Leaves out its ruptures whose Rrup is greater, if that is below the limit for all sources."""

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Return the source with other values for some keys, such as ``magnitudes.m_max``."""
        return changed(self, changes)

    def resolved(self) -> "Source":
        """Return the source with any files that it names read."""
        return self

    def rupture_sets(self, sampling: Sampling) -> Iterator[Ruptures]:
        """Yield its earthquakes, before `scale`."""
        raise NotImplementedError

    def extremes(self) -> dict[str, list[float]]:
        """Return the range of what a GMPE may read of it, other than distance."""
        raise NotImplementedError

    def farthest(self, site: Site) -> float:
        """Return the distance in km to its farthest epicentre, or point of a trace."""
        raise NotImplementedError

    @property
    def notes(self) -> tuple[str, ...]:
        """Caveats on its data."""
        return ()

    @property
    def needs_site(self) -> bool:
        """Whether it is placed by longitude and latitude, and not from the site."""
        return True


class SingleSource(Source):
    """A source whose earthquakes are independent of each other."""

    rake: Rake = 0.0
    """In degrees: 0 is strike-slip, 90 reverse and −90 normal."""
    mblg_conversion: Conversion | None = None
    """Says that its magnitudes are mbLg, and how they convert to moment magnitude."""

    def both_magnitudes(self, stated: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return moment magnitude and mbLg, which is NaN unless the source is stated in it."""
        if self.mblg_conversion is None:
            return stated, np.full(stated.shape, np.nan)
        return moment_magnitude(stated, self.mblg_conversion), stated

    def extremes(self) -> dict[str, list[float]]:
        magnitude, mblg = self.both_magnitudes(np.array(self._magnitude_range()))
        known = {"magnitude": magnitude.tolist(), "rake": [self.rake]}
        return known if self.mblg_conversion is None else known | {"mblg": mblg.tolist()}

    def _magnitude_range(self) -> tuple[float, float]:
        raise NotImplementedError


class Recurring(Source):
    """A source with a rate of its own."""

    annual_rate: NotNegative | None = None
    """Earthquakes a year, of all its magnitudes; for a cluster, sequences a year."""
    recurrence_interval: Positive | None = None
    """In place of `annual_rate`, its inverse, in years."""

    def rate(self) -> float:
        """Return the annual rate, before `scale`."""
        if self.recurrence_interval is not None:
            return 1 / self.recurrence_interval
        assert self.annual_rate is not None
        return self.annual_rate


class UniformSource(Recurring, SingleSource):
    """A source with one magnitude distribution throughout."""

    magnitudes: Magnitudes
    """Its magnitude distribution."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        keys = [key for key in RATE_KEYS if key in type(self).model_fields]
        given = sum(getattr(self, key) is not None for key in keys)
        if given + (self.magnitudes.own_rate() is not None) != 1:
            raise InputError(
                f"give the rate once: as {', '.join(keys)}, or as the magnitudes' a_value or rates"
            )
        return self

    def rate(self) -> float:
        own = self.magnitudes.own_rate()
        return super().rate() if own is None else own

    def binned(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return moment magnitudes, mbLg and annual rates as a column."""
        stated, share = self.magnitudes.bins()
        return *self.both_magnitudes(stated), self.rate() * share[:, None]

    def _magnitude_range(self) -> tuple[float, float]:
        stated = self.magnitudes.bins()[0]
        return stated.min(), stated.max()
