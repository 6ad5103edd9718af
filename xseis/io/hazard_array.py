"""Putting hazard curves from any number of files into one array."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xseis.core.curves import check_hazard
from xseis.core.dimensions import describe, label
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate
from xseis.core.notes import add_notes
from xseis.io.branches import branch_coordinates, group, missing_weights
from xseis.io.hazard_curve import Curve, Site
from xseis.io.labels import PGV, SPREAD, Statistic

MAXIMUM_VALUES = 200_000_000
Weights = Sequence[float] | Mapping[str, float]


def assemble(
    curves: list[Curve],
    statistic: Statistic | None,
    site: str | int | None,
    weights: Weights | None,
) -> xr.DataArray:
    """Choose among the curves, check them, and put them on the union of their levels."""
    notes = []
    if any(curve.frequency == PGV for curve in curves):
        notes.append("Curves of PGV or PGD were left out: amplitudes are accelerations.")
    curves = [curve for curve in curves if curve.frequency != PGV]
    if not curves:
        raise InputError("there is no curve of PGA or spectral acceleration; give one")
    curves = _choose_statistic(curves, statistic, weights)
    if site is not None:
        chosen = choose_site(list(dict.fromkeys(curve.site for curve in curves)), site)
        curves = [curve for curve in curves if curve.site == chosen]
    for curve in curves:
        if not curve.frequency > 0:
            raise curve.error("the frequency must be positive, or PGA")
        if isinstance(curve.statistic, float) and not 0 <= curve.statistic <= 1:
            raise curve.error(f"{curve.statistic:g} is not a fractile; correct the header")

    branches: list[Any] = list(dict.fromkeys(curve.branch for curve in curves))
    sites = list(dict.fromkeys(curve.site for curve in curves))
    fractiles = sorted({curve.statistic for curve in curves})
    frequencies = sorted({curve.frequency for curve in curves})
    axes: list[list[Any]] = [branches, sites, fractiles, frequencies]
    lookups = [{key: position for position, key in enumerate(keys)} for keys in axes]
    points = [curve.rates() for curve in curves]
    levels = np.unique(np.concatenate([_tidy(own) for own, _, _ in points]))
    shape = tuple(map(len, axes))
    if np.prod(shape, dtype=float) * levels.size > MAXIMUM_VALUES:
        raise InputError(
            f"the curves would fill over {MAXIMUM_VALUES:,} values on their {levels.size:,} "
            "different amplitudes; give them on common amplitudes, or read one site at a time"
        )
    rates = np.full((*shape, levels.size), np.nan)
    shares = np.full((len(branches), len(frequencies)), np.nan)
    placed: dict[tuple[int, ...], Curve] = {}
    for curve, (own, values, caveats) in zip(curves, points, strict=True):
        keys = (curve.branch, curve.site, curve.statistic, curve.frequency)
        cell = tuple(lookup[key] for lookup, key in zip(lookups, keys, strict=True))
        if (first := placed.setdefault(cell, curve)) is not curve:
            raise curve.error(
                f"the {curve.name()} was given already, in {first.file}, {first.place(0)}; "
                "remove one, or make the files alternatives with the option weights"
            )
        notes += caveats
        if own.size == 0 and statistic == "fractiles":
            notes.append(f"The {curve.name()} is blank in the file, and NaN here.")
        elif own.size < 2:
            raise curve.error(f"the {curve.name()} has fewer than two values; add more levels")
        elif own.size == levels.size:
            rates[cell] = values
        else:
            rates[cell] = interpolate(levels, _tidy(own), values)
        shares[cell[0], cell[3]] = np.nan if curve.weight is None else curve.weight
    _require_complete(placed, axes)

    coordinates: dict[Hashable, Any] = {"frequency": frequencies, "amplitude": levels}
    if statistic == "fractiles":
        coordinates["fractile"] = fractiles
    if len(sites) > 1:
        coordinates |= site_coordinates(sites)
    if branches != [None]:
        if len(branches) == 1 and weights is None and not (shares == 1).all():
            notes.append(
                f"The curves are one branch ({branches[0].name}) of a logic tree, not its mean."
            )
        else:
            coordinates |= branch_coordinates(branches, _weights(branches, shares, weights))
    hazard = xr.DataArray(rates, dims=("branch", "site", "fractile", "frequency", "amplitude"))
    hazard = hazard.squeeze([name for name in hazard.dims if name not in coordinates])
    hazard = hazard.assign_coords(coordinates)
    if isinstance(statistic, float):
        notes.append(f"The curves are the {statistic:g} fractile, not the mean.")
    if any(curve.quantity == "probability" for curve in curves):
        hazard.attrs["methods"] = "Probabilities p in t years became Poisson rates, -ln(1 - p)/t."
    labelled = label(hazard, "hazard", "1/yr", "annual exceedance frequency")
    return check_hazard(add_notes(labelled.assign_attrs(hazard.attrs), *dict.fromkeys(notes)))


def choose_site(sites: list[Site], wanted: str | int) -> Site:
    """Find a site by its name, or by its position from 0."""
    if isinstance(wanted, str):
        named = {site.name: site for site in sites if site.name}
        if wanted not in named:
            raise InputError(f"there is no site {wanted!r}; {suggest(wanted, named)}")
        return named[wanted]
    if not 0 <= wanted < len(sites):
        raise InputError(f"there is no site {wanted}; they are numbered 0 to {len(sites) - 1}")
    return sites[wanted]


def site_coordinates(sites: list[Site]) -> dict[Hashable, Any]:
    """Label the `site` dimension with names if each has its own, and with positions otherwise."""
    names = [site.name for site in sites]
    named = None not in names and len(set(names)) == len(names)
    numbered = not named or names == [str(number) for number in range(len(names))]
    coordinates: dict[Hashable, Any] = {
        "site": np.arange(len(sites)) if numbered else np.array(names, dtype=object)
    }
    for key, direction, name in (("lon", "east", "longitude"), ("lat", "north", "latitude")):
        values = np.array([getattr(site, key) for site in sites], dtype=float)
        if not np.isnan(values).all():
            attributes = {"units": f"degrees_{direction}", "long_name": name}
            coordinates[name] = ("site", values, attributes)
    return coordinates


def _tidy(levels: np.ndarray) -> np.ndarray:
    """Make levels equal that differ only by the round-off of a change of units."""
    return np.array([float(f"{level:.14g}") for level in levels])


def _choose_statistic(
    curves: list[Curve], statistic: Statistic | None, weights: Weights | None
) -> list[Curve]:
    if statistic == "fractiles":
        chosen = [curve for curve in curves if isinstance(curve.statistic, float)]
    else:
        chosen = [curve for curve in curves if curve.statistic == (statistic or "mean")]
    if not chosen:
        held = sorted(group(curve.statistic for curve in curves), key=str)
        fractiles = [value for value in held if isinstance(value, float)]
        names = ", ".join(f"the {s} fractile" if s in fractiles else f"the {s}" for s in held)
        wanted = f"{statistic:g} fractile" if isinstance(statistic, float) else statistic or "mean"
        if fractiles:
            remedy = f'ask for statistic={fractiles[0]:g} or statistic="fractiles"'
        else:
            remedy = "give the file of the mean" if held == [SPREAD] else "remove statistic"
        raise curves[0].error(f"holds {names}, and no {wanted} hazard; {remedy}")
    # A folder of exports has the mean beside its realizations.
    of_branches = [curve for curve in chosen if curve.branch is not None]
    if weights is not None and of_branches:
        return of_branches
    return [curve for curve in chosen if curve.branch is None] or of_branches


def _require_complete(placed: dict[tuple[int, ...], Curve], axes: list[list[Any]]) -> None:
    for cell in np.ndindex(*map(len, axes)):
        if cell not in placed:
            branch, site, fractile, frequency = (
                keys[position] for keys, position in zip(axes, cell, strict=True)
            )
            parts = [
                f"branch {branch.name!r}" if branch else "",
                f"site {site.name or (site.lon, site.lat)}" if len(axes[1]) > 1 else "",
                f"fractile {fractile}" if isinstance(fractile, float) else "",
            ]
            raise InputError(
                f"there is no {describe('frequency', frequency)} curve for "
                f"{', '.join(filter(None, parts))}; each needs the same frequencies, so add it "
                "or leave that frequency out"
            )


def _weights(branches: list[Any], in_table: np.ndarray, given: Weights | None) -> np.ndarray:
    if given is None:
        if np.isnan(in_table).any():
            raise missing_weights(len(branches))
        return in_table
    if not np.isnan(in_table).all():
        raise InputError("the table has weights of its own; remove the option weights")
    if isinstance(given, Mapping):
        for branch in branches:
            if branch.name not in given:
                raise InputError(f"the weights lack {branch.name!r}; add it")
        given = [given[branch.name] for branch in branches]
    if len(given) != len(branches):
        raise InputError(
            f"there are {len(branches)} branches but {len(given)} weights; give one for each"
        )
    return np.asarray(given, dtype=float)[:, None]
