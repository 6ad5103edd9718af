"""Controlling earthquakes that a user lists, one by one."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from xseis.core.errors import InputError, located
from xseis.design.events import EVENTS, MEAN_EVENTS, gather_events
from xseis.tree.branches import check_weights


class Event(NamedTuple):
    """One earthquake at one exceedance frequency. NaN is a value that was not given."""

    name: str
    aef: float
    magnitude: float
    distance: float
    event_weight: float = math.nan
    duration: float = math.nan
    strain_ratio: float = math.nan


def tabulate_events(rows: Mapping[str, Event]) -> xr.Dataset:
    """Check events, each under the name of its place, and lay them out over `event` and `aef`."""
    found: dict[tuple[str, float], Event] = {}
    for place, row in rows.items():
        with located(place=place):
            _check(row)
            if found.setdefault((row.name, row.aef), row) is not row:
                raise InputError(f"{row.name} is given twice at aef {row.aef:g}; keep one")
    rates = sorted({rate for _, rate in found}, reverse=True)
    names = {name for name, _ in found} | set(MEAN_EVENTS)
    for rate in rates:
        for band in MEAN_EVENTS:
            members = [name for name in EVENTS if name in names and EVENTS[name] == band]
            found |= _weighted(found, band, members, rate)
    variables = [
        field
        for field in Event._fields[2:]
        if not all(math.isnan(getattr(row, field)) for row in found.values())
    ]
    return gather_events(
        {
            name: {
                field: xr.DataArray(
                    [float(getattr(found[name, rate], field)) for rate in rates], {"aef": rates}
                )
                for field in variables
            }
            for name in names
        }
    )


def _check(row: Event) -> None:
    limits = {
        "aef": (0.0, 1.0, "an annual rate, such as 1e-4"),
        "magnitude": (2.0, 10.0, "a moment magnitude"),
        "distance": (-1e-9, 5000.0, "a distance in km"),
        "event_weight": (-1e-9, 1.0, "a weight from 0 to 1"),
        "duration": (0.0, 1000.0, "a duration in s"),
        "strain_ratio": (0.0, 1.0, "a ratio, such as 0.65"),
    }
    for field, (low, high, wanted) in limits.items():
        value = getattr(row, field)
        if value <= low or value > high:
            raise InputError(f"{field.removeprefix('event_')} is {value:g}; give {wanted}")


def _weighted(
    found: Mapping[tuple[str, float], Event], band: str, members: list[str], rate: float
) -> dict[tuple[str, float], Event]:
    """Complete one band at one exceedance frequency."""
    if (band, rate) not in found:
        raise InputError(f"there is no mean {band} event at aef {rate:g}; add it")
    given = [found[name, rate] for name in members if (name, rate) in found]
    weights = np.array([row.event_weight for row in given])
    if np.isnan(weights).any() and len(given) > 1:
        raise InputError(f"give a weight to each of the {band} events at aef {rate:g}")
    what = f"the weights of the {band} events at aef {rate:g}"
    weights = check_weights(np.nan_to_num(weights, nan=1.0), what)
    absent = {(name, rate): found[band, rate]._replace(event_weight=0.0) for name in members}
    return absent | {
        (row.name, rate): row._replace(event_weight=weight)
        for row, weight in zip(given, weights, strict=True)
    }
