"""Faults, and clusters of earthquakes on several of them."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.sources.distances import Ruptures, Sampling
from xseis.sources.geodesy import Site, edge_lengths, farthest
from xseis.sources.magnitudes import Magnitudes
from xseis.sources.part import Depth, Dip, NotNegative, Part, Position, Positive, Rake, exactly_one
from xseis.sources.scaling import Scaling
from xseis.sources.source import Recurring, UniformSource
from xseis.sources.surface import Surface

_DYNE_CM_PER_GPA_KM2_MM = 1e19


class _Fault(Part):
    trace: Annotated[tuple[Position, ...], Field(min_length=2)]
    """Longitudes and latitudes along the fault, which dips to the right of this direction."""
    trace_at: Literal["top", "surface"] = "top"
    """Whether the trace lies over the top edge, or where the plane would meet the ground."""
    dip: Dip
    """In degrees."""
    upper_depth_km: Depth
    """The depth of the top edge."""
    lower_depth_km: Depth
    """The depth of the bottom edge."""
    scaling: Scaling | Literal["whole"] = "wc1994_area"
    """How ruptures are sized, as for a finite rupture; or `"whole"` to break the whole fault."""
    aspect_ratio: Positive = 2.0
    """Rupture length over width, until one of them fills the fault."""
    area_sigma: Annotated[NotNegative, Field(le=1)] = 0.0
    """The standard deviation of log₁₀ rupture area, which is truncated at two of them."""
    mesh_km: Positive | None = None
    """Rounds sizes, positions and Rrup to a mesh, as OpenQuake does. By default none is used."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.lower_depth_km <= self.upper_depth_km:
            raise InputError("lower_depth_km must be greater than upper_depth_km")
        if edge_lengths([self.trace[0], self.trace[-1]])[0] < 1e-3:
            raise InputError("the trace ends where it starts; list it from one end to the other")
        if self.mesh_km is not None:
            length, width = self._surface(0.0).extent()
            if min(length, width) == 0:
                raise InputError("the mesh is too coarse for this fault; make it finer")
            if length * width / self.mesh_km**2 > 4e6:
                raise InputError("the mesh has over 4 million nodes; make it coarser")
        return self

    def farthest(self, site: Site) -> float:
        """Return the distance in km to the farthest point of the trace."""
        return farthest(site, self.trace)

    def _surface(self, rake: float) -> Surface:
        return Surface(
            self.trace,
            self.dip,
            self.upper_depth_km,
            self.lower_depth_km,
            self.upper_depth_km if self.trace_at == "top" else 0.0,
            None if self.scaling == "whole" else self.scaling,
            self.aspect_ratio,
            self.area_sigma,
            rake,
            self.mesh_km,
        )


class FaultSource(_Fault, UniformSource):
    """A dipping fault of one or more segments, over which ruptures float uniformly."""

    type: Literal["fault"] = "fault"
    """`"fault"`."""
    slip_rate_mm_yr: NotNegative | None = None
    """In place of `annual_rate`: the slip whose moment the earthquakes release. Exponential and
    characteristic distributions release it from magnitude 0 up, as in the PEER tests."""
    shear_modulus_gpa: Positive = 30.0
    """For the moment rate; 30 GPa is 3e11 dyne/cm²."""

    @model_validator(mode="after")
    def _balanced_in_moment(self) -> Self:
        if self.slip_rate_mm_yr is not None and self.mblg_conversion is not None:
            raise InputError("a slip rate needs moment magnitudes; leave out mblg_conversion")
        return self

    def rate(self) -> float:
        """Return the annual rate of its earthquakes, before `scale`."""
        if self.slip_rate_mm_yr is None:
            return super().rate()
        length, width = self._surface(self.rake).extent()
        moment_rate = self.shear_modulus_gpa * length * width * self.slip_rate_mm_yr
        return _DYNE_CM_PER_GPA_KM2_MM * moment_rate / self.magnitudes.moment_per_earthquake()

    def rupture_sets(self, sampling: Sampling) -> Iterator[Ruptures]:
        yield Ruptures(self._surface(self.rake), self.rake, *self.binned())


class ClusterSection(_Fault):
    """A fault that breaks once in each sequence of a cluster."""

    magnitudes: Magnitudes
    """The magnitude distribution of its earthquake."""
    rake: Rake = 0.0
    """In degrees."""

    @model_validator(mode="after")
    def _has_no_rate(self) -> Self:
        if self.magnitudes.own_rate() is not None:
            raise InputError("a section takes the cluster's rate; leave out a_value or rates")
        return self


class ClusterSource(Recurring):
    """Sequences in which every section breaks. One counts once, if any of them exceeds a level."""

    type: Literal["cluster"] = "cluster"
    """`"cluster"`."""
    sections: Annotated[tuple[ClusterSection, ...], Field(min_length=2)]
    """The faults."""
    matched: bool = False
    """Whether all sections take their first magnitude together, then their second, and so on.
    Otherwise their magnitudes are independent."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        exactly_one(self, "annual_rate", "recurrence_interval")
        first, *others = (section.magnitudes.bins()[1] for section in self.sections)
        if self.matched and not all(
            share.shape == first.shape and np.allclose(share, first) for share in others
        ):
            raise InputError("matched sections need as many magnitudes each, with the same weights")
        return self

    def sequence_rates(self) -> FloatArray:
        """Return the annual rate of each kind of sequence; terms run by kind, then section."""
        return self.rate() * (self.sections[0].magnitudes.bins()[1] if self.matched else np.ones(1))

    def rupture_sets(self, sampling: Sampling) -> Iterator[Ruptures]:
        for position, section in enumerate(self.sections):
            magnitude, share = section.magnitudes.bins()
            kinds = [(one[None], np.ones(1)) for one in magnitude]
            for kind, (sizes, chance) in enumerate(kinds if self.matched else [(magnitude, share)]):
                term = kind * len(self.sections) + position
                surface = section._surface(section.rake)
                yield Ruptures(surface, section.rake, sizes, sizes * np.nan, chance[:, None], term)

    def farthest(self, site: Site) -> float:
        return max(section.farthest(site) for section in self.sections)

    def extremes(self) -> dict[str, list[float]]:
        magnitude = np.concatenate([section.magnitudes.bins()[0] for section in self.sections])
        rake = [section.rake for section in self.sections]
        return {"magnitude": [magnitude.min(), magnitude.max()], "rake": rake}
