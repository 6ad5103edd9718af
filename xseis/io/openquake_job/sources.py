"""NRML point, area and simple-fault sources."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, located
from xseis.io.openquake_job.nrml import Tag
from xseis.io.openquake_job.settings import Settings
from xseis.sources.faults import FaultSource
from xseis.sources.magnitudes import ExponentialMagnitudes, TabulatedMagnitudes
from xseis.sources.rupture import FiniteRupture
from xseis.sources.source import Source
from xseis.sources.zones import AreaSource, PointSource

_SOURCES = ("pointSource", "areaSource", "simpleFaultSource")
_DISTRIBUTIONS = ("truncGutenbergRichterMFD", "incrementalMFD", "arbitraryMFD")
_COMMON = ("magScaleRel", "ruptAspectRatio", *_DISTRIBUTIONS)
_DEPTHS = ("upperSeismoDepth", "lowerSeismoDepth")
# What a group's attributes must be for its sources to be independent and Poisson.
_PLAIN_GROUP = {
    "src_interdep": "indep",
    "rup_interdep": "indep",
    "cluster": "false",
    "tom": "PoissonTOM",
}
_SCALINGS = {"WC1994": "wc1994_area", "PeerMSR": "peer"}
_NEVER_FINITE = 11.0


@dataclass(frozen=True)
class Entry:
    """A source, and what logic trees select it by."""

    source: Source
    identifier: str
    region: str
    kind: str


class GutenbergRichter(ExponentialMagnitudes):
    """The exponential distribution with its limits rounded to whole bins, as in OpenQuake."""

    def _edges(self) -> FloatArray:
        first, last = (math.floor(m / self.bin_width + 0.5) for m in (self.m_min, self.m_max))
        steps = np.arange(first, last + 1) if last > first else first + np.array([-0.5, 0.5])
        return self.bin_width * steps.astype(np.float64)

    def moment_rate(self) -> float:
        """Return the moment rate between the limits as they are stated, up to a constant."""
        span, excess = self.m_max - self.m_min, (1.5 - self.b_value) * math.log(10)
        growth = math.expm1(excess * span) / excess if excess else span
        at_minimum = 10 ** ((self.a_value or 0.0) + (1.5 - self.b_value) * self.m_min)
        return self.b_value * at_minimum * growth


def read_sources(path: Path, settings: Settings) -> list[Entry]:
    """Read a source model, refusing by name whatever in it is not supported."""
    model = Tag.read(path, "sourceModel")
    entries = []
    with located(path):
        for tag, region in _members(model):
            with located(place=f"source {tag.get('id')}"):
                region = tag.get("tectonicRegion", region)
                source = _source(tag, settings.maximum_distance(region), settings)
                entries.append(Entry(source, tag.get("id"), region, tag.name))
        if len({entry.identifier for entry in entries}) < len(entries):
            raise InputError("two sources have the same id; rename one")
    return entries


def magnitudes(tag: Tag, settings: Settings) -> GutenbergRichter | TabulatedMagnitudes:
    """Read a magnitude-frequency distribution."""
    if tag.name == "truncGutenbergRichterMFD":
        tag.only([], ["aValue", "bValue", "minMag", "maxMag"])
        return GutenbergRichter(
            a_value=tag.number("aValue"),
            b_value=tag.number("bValue"),
            m_min=tag.number("minMag"),
            m_max=tag.number("maxMag"),
            bin_width=settings.number("width_of_mfd_bin"),
        )
    rates = tuple(tag.child("occurRates").numbers())
    if tag.name == "arbitraryMFD":
        centres = np.array(tag.only(["occurRates", "magnitudes"]).child("magnitudes").numbers())
    else:
        tag.only(["occurRates"], ["minMag", "binWidth"])
        centres = tag.number("minMag") + tag.number("binWidth") * np.arange(len(rates))
    return TabulatedMagnitudes(magnitude=tuple(centres.round(9)), rates=rates)


def fault_geometry(tag: Tag, *attributes: str) -> dict[str, Any]:
    """Read a ``simpleFaultGeometry`` as keys of a fault source."""
    tag.only(["LineString", "dip", *_DEPTHS], attributes)
    trace = tag.child("LineString").inside("posList").positions()
    return {"trace": trace, "dip": tag.child("dip").number(), **_crust(tag)}


def scaling(name: str, is_fault: bool) -> dict[str, Any]:
    """Return the keys that stand for a magnitude scaling relation."""
    if name == "PointMSR" and not is_fault:
        return {"from_magnitude": _NEVER_FINITE}
    if name not in _SCALINGS:
        known = ", ".join(_SCALINGS) + ("" if is_fault else ", PointMSR")
        raise InputError(f"the scaling relation {name} is not supported here; xseis has {known}")
    return {"scaling": _SCALINGS[name]} | ({} if is_fault else {"from_magnitude": 0.0})


def _members(model: Tag) -> Iterator[tuple[Tag, str | None]]:
    model.only(["sourceGroup", *_SOURCES], ["name", "investigation_time", "start_time"])
    for child in model.children:
        if child.name != "sourceGroup":
            yield child, None
            continue
        child.only(_SOURCES, ["name", "id", "tectonicRegion", *_PLAIN_GROUP])
        for name, plain in _PLAIN_GROUP.items():
            if child.get(name, plain).lower() != plain.lower():
                raise InputError(
                    f'a sourceGroup with {name}="{child.get(name)}" is not supported; '
                    f'xseis reads only "{plain}"'
                )
        yield from ((tag, child.element.get("tectonicRegion")) for tag in child.children)


def _crust(geometry: Tag) -> dict[str, float]:
    upper, lower = (geometry.child(name).number() for name in _DEPTHS)
    return {"upper_depth_km": upper, "lower_depth_km": lower}


def _source(tag: Tag, maximum_distance: float, settings: Settings) -> Source:
    is_fault = tag.name == "simpleFaultSource"
    shape = tag.name.replace("Source", "Geometry")
    parts = ["rake"] if is_fault else ["nodalPlaneDist", "hypoDepthDist"]
    tag.only([shape, *parts, *_COMMON], ["id", "name", "tectonicRegion"])
    geometry = tag.child(shape)
    size = scaling(tag.child("magScaleRel").text, is_fault)
    size["aspect_ratio"] = tag.child("ruptAspectRatio").number()
    keys: dict[str, Any] = {
        "name": tag.get("id"),
        "magnitudes": magnitudes(tag.child(*_DISTRIBUTIONS), settings),
        "maximum_distance_km": maximum_distance,
    }
    if is_fault:
        keys |= size | fault_geometry(geometry) | {"rake": tag.child("rake").number()}
        return FaultSource(
            trace_at="surface", mesh_km=settings.number("rupture_mesh_spacing"), **keys
        )
    angles = ("strike", "dip", "rake")
    planes = _listed(tag.child("nodalPlaneDist"), "nodalPlane", "probability", *angles)
    keys["ruptures"] = [
        FiniteRupture(weight=plane.pop("probability"), **plane, **size, **_crust(geometry))
        for plane in planes
    ]
    depths = _listed(tag.child("hypoDepthDist"), "hypoDepth", "probability", "depth")
    keys["depth_km"] = [one["depth"] for one in depths]
    keys["depth_weights"] = [one["probability"] for one in depths]
    if tag.name == "pointSource":
        position = geometry.only(["Point", *_DEPTHS]).child("Point").inside("pos")
        longitude, latitude = position.numbers(count=2)
        return PointSource(location=(longitude, latitude), **keys)
    polygon = geometry.only(["Polygon", *_DEPTHS], ["discretization"]).child("Polygon")
    outline = polygon.inside("exterior", "LinearRing", "posList").positions()
    return AreaSource(polygon=tuple(outline), **keys)


def _listed(tag: Tag, name: str, *attributes: str) -> list[dict[str, Any]]:
    if not tag.only([name]).children:
        raise InputError(f"<{tag.name}> is empty; give it a <{name}>")
    return [
        {key: one.only([], attributes).number(key) for key in attributes} for one in tag.children
    ]
