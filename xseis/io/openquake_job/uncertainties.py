"""What each type of node in a source-model logic tree does to a source."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from xseis.core.errors import InputError
from xseis.io.openquake_job.nrml import Tag
from xseis.io.openquake_job.settings import Settings
from xseis.io.openquake_job.sources import GutenbergRichter, fault_geometry, magnitudes, scaling
from xseis.sources.faults import FaultSource
from xseis.sources.part import changed
from xseis.sources.source import Source

# The keys of the distribution that a type sets, in the order of its numbers.
_ABSOLUTE = {
    "abGRAbsolute": ("a_value", "b_value"),
    "abMaxMagAbsolute": ("a_value", "b_value", "m_max"),
    "bGRAbsolute": ("b_value",),
    "maxMagGRAbsolute": ("m_max",),
}
# The key that a type adds to, and whether the a-value then keeps the moment rate.
_RELATIVE = {
    "bGRRelative": ("b_value", True),
    "maxMagGRRelative": ("m_max", True),
    "maxMagGRRelativeNoMoBalance": ("m_max", False),
}
_CRUST = {
    "setUpperSeismDepthAbsolute": "upper_depth_km",
    "setLowerSeismDepthAbsolute": "lower_depth_km",
}
TYPES = (
    *_ABSOLUTE,
    *_RELATIVE,
    *_CRUST,
    "incrementalMFDAbsolute",
    "setMSRAbsolute",
    "simpleFaultDipAbsolute",
    "simpleFaultDipRelative",
    "simpleFaultGeometryAbsolute",
)


def edit(kind: str, model: Tag, settings: Settings) -> Callable[[Source], Source]:
    """Read the ``uncertaintyModel`` of a branch whose type is one of `TYPES`."""
    if kind in _ABSOLUTE:
        keys = _ABSOLUTE[kind]
        return partial(_set, kind, dict(zip(keys, model.numbers(count=len(keys)), strict=True)))
    if kind in _RELATIVE:
        return partial(_add, kind, model.number())
    if kind in _CRUST:
        return partial(_rupture, {_CRUST[kind]: model.number()})
    if kind == "setMSRAbsolute":
        return partial(_scale, model.text)
    if kind == "incrementalMFDAbsolute":
        return partial(
            changed, changes={"magnitudes": magnitudes(model.inside("incrementalMFD"), settings)}
        )
    if kind == "simpleFaultGeometryAbsolute":
        geometry = model.inside("simpleFaultGeometry")
        changes = fault_geometry(geometry, "spacing") | {"mesh_km": geometry.number("spacing")}
        return partial(_fault, kind, changes)
    return partial(_fault, kind, {"dip": model.number()})


def _distribution(kind: str, source: Source) -> GutenbergRichter:
    found = getattr(source, "magnitudes", None)
    if not isinstance(found, GutenbergRichter):
        raise InputError(f"{kind} needs a truncGutenbergRichterMFD; narrow its applyToSources")
    return found


def _set(kind: str, changes: dict[str, float], source: Source) -> Source:
    return source.changed({"magnitudes": changed(_distribution(kind, source), changes)})


def _add(kind: str, increment: float, source: Source) -> Source:
    key, keeps_moment = _RELATIVE[kind]
    before = _distribution(kind, source)
    after = changed(before, {key: getattr(before, key) + increment})
    if keeps_moment:
        shift = math.log10(before.moment_rate() / after.moment_rate())
        after = changed(after, {"a_value": (after.a_value or 0.0) + shift})
    return source.changed({"magnitudes": after})


def _fault(kind: str, changes: dict[str, Any], source: Source) -> Source:
    if not isinstance(source, FaultSource):
        raise InputError(f"{kind} needs a simpleFaultSource; narrow its applyToSources")
    if kind == "simpleFaultDipRelative":
        changes = {"dip": source.dip + changes["dip"]}
    return source.changed(changes)


def _rupture(changes: dict[str, Any], source: Source) -> Source:
    prefix = "" if isinstance(source, FaultSource) else "ruptures."
    return source.changed({prefix + key: value for key, value in changes.items()})


def _scale(name: str, source: Source) -> Source:
    return _rupture(scaling(name, isinstance(source, FaultSource)), source)
