"""Reading tables of site amplification."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, describe, label
from xseis.core.files import FilePath
from xseis.core.interpolation import interpolate
from xseis.core.notes import add_notes
from xseis.io.branches import (
    BRANCH_COLUMNS,
    Branch,
    branch_coordinates,
    one_weight,
    read_branches,
)
from xseis.io.columns import squash
from xseis.io.hazard_programs import openquake_metadata
from xseis.io.hazard_table import AMPLITUDE_SPELLINGS
from xseis.io.labels import (
    DECIMAL,
    FREQUENCY_COLUMNS,
    PGV,
    frequencies,
    has_frequencies,
    take_aefs,
    take_frequencies,
    to_float,
    words,
)
from xseis.io.table import Column, Table, TableOptions, read_table

_FACTORS = ("af", "factor", "amplification", "amplification factor", "amp factor", "saf")
_MEDIAN = Column(
    "median_factor",
    None,
    ("median", *_FACTORS, *(f"median {name}" for name in _FACTORS), "af median"),
    required=False,
)
_SIGMA = Column(
    "sigma_ln",
    None,
    tuple(
        f"{spread} {of}"
        for spread in ("sigma", "σ", "std", "std dev", "standard deviation", "log std dev")
        for of in ("", "ln", "ln af", "af", "ln factor")
    ),
    required=False,
)
_COLUMNS = (
    *FREQUENCY_COLUMNS,
    Column("amplitude", "acceleration", (*AMPLITUDE_SPELLINGS, "input sa", "sa rock"), False),
    Column("aef", "rate", ("afe", "mafe", "annual exceedance frequency"), False),
    Column("return_period", "years", (), False),
    _MEDIAN,
    _SIGMA,
    *BRANCH_COLUMNS,
    Column("ampcode", required=False, text=True),
)
_AMPLITUDE = re.compile(rf"(?<![\w.,])({DECIMAL}) ?g\b")
_LONG_NAMES = {
    "median_factor": "median amplification factor",
    "sigma_ln": "standard deviation of ln amplification",
}


@dataclass(frozen=True)
class _Heading:
    """A column of medians or of sigmas, with what its header says about where they hold."""

    variable: str
    frequency: float | None = None
    dimension: str | None = None
    level: float | None = None


def read_amplification(path: FilePath, **options: Unpack[TableOptions]) -> xr.Dataset:
    """Read a table of lognormal site amplification.

    Parameters
    ----------
    path : path
        A long table with the columns ``frequency_hz, sa_g, median_factor, sigma_ln``, where
        ``aef`` may replace ``sa_g`` and ``branch, weight`` may be added; a wide one with headers
        such as ``median_af_1e-4`` and ``sigma_ln_af_1e-4``, ``Median 0.1 g`` or ``Median 10 Hz``;
        or OpenQuake's ``amplification.csv``.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table. The keys for ``units`` and ``columns`` are ``frequency``, ``period``,
        ``amplitude``, ``aef``, ``median_factor``, ``sigma_ln``, ``branch`` and ``weight``.

    Returns
    -------
    xarray.Dataset
        ``median_factor`` and ``sigma_ln`` over ``(frequency, amplitude)`` or ``(frequency, aef)``,
        after ``branch`` if there are branches. `amplitude` is the rock motion at that frequency,
        in g. A table without levels is linear, and has one nominal amplitude. Rows on different
        levels share the union of them, with NaN outside each one's own range.

    Examples
    --------
    >>> from xseis.core.datasets import dataset_path
    >>> table = read_amplification(dataset_path("pseg/table_2.5.2-20_amplification_hf.csv"))
    >>> float(table["median_factor"].sel(frequency=100, aef=1e-5))
    0.77
    """
    table = read_table(
        path,
        _COLUMNS,
        recognise=lambda header: _heading(header) is not None,
        suitable=lambda columns, recognised: _LONG_NAMES.keys() <= columns or recognised > 1,
        **options,
    )
    headings = _headings(table)
    dimension, levels = _row_levels(table, headings)
    branches = read_branches(table, (i for i in table.others if i not in headings))
    if branches is not None and "weight" not in table:
        raise table.error("there are branches but no weights; add a column 'weight'")
    of_rows = frequencies(table) if has_frequencies(table) else None
    points: dict[tuple[str, Branch | None, float], dict[float, tuple[float, int]]] = {}
    for index, heading in headings.items():
        values = table.read(index, Column(heading.variable), "")
        if heading.variable == "sigma_ln":
            table.require(values >= 0, "sigma_ln cannot be negative; correct it")
        else:
            table.require(values > 0, "an amplification factor must be positive; correct it")
        for row, value in enumerate(values):
            frequency = heading.frequency if of_rows is None else of_rows[row]
            if frequency is None:
                frequency = frequencies(table)[row]  # Refuses, and says how to add them.
            level = levels[row] if heading.level is None else heading.level
            key = (heading.variable, branches[row] if branches else None, frequency)
            earlier = points.setdefault(key, {}).setdefault(level, (value, row))
            if earlier != (value, row):
                raise table.error(
                    f"{describe('frequency', frequency)} was given at this level already, in "
                    f"{table.place(earlier[1])}; remove one, tell them apart by a column of rock "
                    "amplitudes, AEFs or branches, or pick rows with the option where",
                    row,
                )
    points = {key: found for key, found in points.items() if key[2] != PGV}
    if not points:
        raise table.error("there is no row for PGA or a spectral acceleration; add one")
    amplification = _to_dataset(table, points, dimension or "amplitude")
    notes = [] if dimension else ["The amplification is the same at every rock amplitude."]
    if reference := openquake_metadata(table).get("vs30_ref"):
        notes.append(f"The amplification is for rock hazard at a Vs30 of {reference} m/s.")
    if unread := [i for i in table.others if i not in headings and branches is None]:
        notes.append(table.unread_note(unread))
    return add_notes(amplification, *notes)


def _heading(header: str) -> _Heading | None:
    if len(header) > 200:
        return None
    aefs, rest = take_aefs(words(header))
    amplitudes = [to_float(digits) for digits in _AMPLITUDE.findall(rest)]
    found, rest = take_frequencies(_AMPLITUDE.sub(" ", rest))
    rest = re.sub(r"\b(?:at|aef|afe|mafe|for)\b", " ", rest)
    if len(found) > 1 or len(aefs) + len(amplitudes) > 1 or not (found or aefs or amplitudes):
        return None
    is_sigma = _SIGMA.match(rest) is not None
    if not is_sigma and squash(rest) and _MEDIAN.match(rest) is None:
        return None
    return _Heading(
        "sigma_ln" if is_sigma else "median_factor",
        next(iter(found), None),
        "aef" if aefs else "amplitude" if amplitudes else None,
        next(iter(aefs + amplitudes), None),
    )


def _headings(table: Table) -> dict[int, _Heading]:
    headings = {i: found for i in table.others if (found := _heading(table.headers[i]))}
    for name in _LONG_NAMES:
        if name in table:
            table[name]  # Refuses two columns that could each be meant.
            headings = {i: found for i, found in headings.items() if found.variable != name}
            headings[table.indices(name)[0]] = _Heading(name)
    for name, example in (("median_factor", "Median AF"), ("sigma_ln", "Sigma ln AF")):
        if not any(heading.variable == name for heading in headings.values()):
            raise table.error(
                f"there is no column for {name}; head one {example!r}, or name it with "
                f'columns={{{name} = "its header"}}'
            )
    if "ampcode" in table and len(codes := dict.fromkeys(table["ampcode"])) > 1:
        raise table.error(
            f"there are {len(codes)} site classes; choose one, as in "
            f'where={{ampcode = "{next(iter(codes))}"}}'
        )
    return headings


def _row_levels(table: Table, headings: dict[int, _Heading]) -> tuple[str | None, FloatArray]:
    """Find the dimension of the levels and each row's level, which is 1 if rows have none."""
    across = {heading.dimension for heading in headings.values()}
    if len(across) > 1:
        raise table.error("the medians and the sigmas need the same kind of level in each header")
    if across != {None}:
        return across.pop(), np.ones(len(table))
    for name in ("amplitude", "aef", "return_period"):
        if name in table:
            if "ampcode" in table:  # OpenQuake's levels are in g, without saying so.
                levels = table.read(table.indices(name)[0], Column(name), "")
            else:
                levels = table[name]
            table.require(levels > 0, f"{table.header(name)!r} must be a positive number")
            return ("aef", 1 / levels) if name == "return_period" else (name, levels)
    return None, np.ones(len(table))


def _to_dataset(
    table: Table,
    points: dict[tuple[str, Branch | None, float], dict[float, tuple[float, int]]],
    dimension: str,
) -> xr.Dataset:
    branches = list(dict.fromkeys(branch for _, branch, _ in points))
    frequency_axis = sorted({frequency for _, _, frequency in points})
    levels = np.unique([level for found in points.values() for level in found])
    shape = (len(branches), len(frequency_axis))
    values = {name: np.empty((*shape, levels.size)) for name in _LONG_NAMES}
    weights = np.ones(shape)
    for cell in np.ndindex(shape):
        branch, frequency = branches[cell[0]], frequency_axis[cell[1]]
        found = [points.get((name, branch, frequency), {}) for name in _LONG_NAMES]
        if not found[0] or found[0].keys() != found[1].keys():
            of_branch = f" of branch {branch.name!r}" if branch else ""
            raise table.error(
                f"{describe('frequency', frequency)}{of_branch} needs a median and a sigma at each "
                "of its levels; add what is missing"
            )
        own = sorted(found[0])
        for name, known in zip(_LONG_NAMES, found, strict=True):
            given = [known[level][0] for level in own]
            values[name][cell] = interpolate(levels, own, given, log_y=name == "median_factor")
        weights[cell] = one_weight(table, [row for _, row in found[0].values()]) or 0.0
    coordinates: dict[Hashable, Any] = {"frequency": frequency_axis, dimension: levels}
    if named := [branch for branch in branches if branch is not None]:
        with table.located():
            coordinates |= branch_coordinates(named, weights)
    arrays = {}
    for name, long_name in _LONG_NAMES.items():
        array = xr.DataArray(values[name], dims=("branch", "frequency", dimension))
        array = (array if named else array.squeeze("branch")).assign_coords(coordinates)
        arrays[name] = label(array, name, "1", long_name)
    amplification = xr.Dataset(arrays)
    return amplification.sortby("aef", ascending=False) if dimension == "aef" else amplification
