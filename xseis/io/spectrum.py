"""Reading response spectra and V/H ratios."""

import re
from collections.abc import Callable
from typing import Unpack

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray, describe, label
from xseis.core.errors import InputError
from xseis.core.files import FilePath
from xseis.core.notes import add_notes
from xseis.io.branches import group
from xseis.io.hazard_array import choose_site, site_coordinates
from xseis.io.hazard_curve import Site
from xseis.io.hazard_programs import openquake_metadata
from xseis.io.hazard_table import AMPLITUDE_SPELLINGS, SITE_COLUMNS, read_sites
from xseis.io.labels import (
    FREQUENCY_COLUMNS,
    PGV,
    SPREAD,
    frequencies,
    frequency_of,
    poisson_rate,
    take_aefs,
    take_statistics,
    words,
)
from xseis.io.table import Column, Table, TableOptions, read_table

_SA = Column(
    "sa",
    "acceleration",
    ("amplitude", *AMPLITUDE_SPELLINGS, "uhs", "uhrs", "gmrs", "urs", "target", "spectrum"),
    required=False,
)
_AEF = Column("aef", "rate", ("afe", "mafe", "annual exceedance frequency"), False, False)
_RATIO = Column(
    "v_over_h", None, ("v/h", "v/h ratio", "ratio", "v to h", "vertical/horizontal"), False, False
)
_BOUNDS = tuple(
    Column(f"pga_{end}", "acceleration", (f"{end} pga",), False, words={"inf": np.inf})
    for end in ("min", "max")
)
_NUMBER = r"(\d*\.?\d+) ?g?"
_BINS = (
    re.compile(rf"{_NUMBER} ?(?:-|to|<=? ?pga ?<=?) ?{_NUMBER}"),
    re.compile(rf"()(?:<=?|≤|\b(?:below|le|lt|up to)) ?{_NUMBER}"),
    re.compile(rf"(?:>=?|≥|\b(?:above|ge|gt|over)) ?{_NUMBER}()"),
)


def read_spectrum(
    path: FilePath,
    *,
    column: str | None = None,
    site: str | int | None = None,
    **options: Unpack[TableOptions],
) -> xr.DataArray:
    """Read a response spectrum, or uniform hazard spectra.

    Parameters
    ----------
    path : path
        A table of frequencies or periods and accelerations, or OpenQuake's ``hazard_uhs`` export.
    column : str, optional
        The header of the column to read, where there are several.
    site : str or int, optional
        Keeps one site of several, by name or by position from 0.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table. The keys for ``units`` and ``columns`` are ``frequency``, ``period`` and ``sa``.

    Returns
    -------
    xarray.DataArray
        Spectral acceleration in g over ``frequency``. It has ``aef`` too if no `column` is chosen
        and the table has a column of AEFs or a column for each, such as ``sa_1e-4_g``;
        and ``site`` if there are several.

    Examples
    --------
    >>> from xseis.core.datasets import dataset_path
    >>> path = dataset_path("pseg/table_2.5.2-24_gmrs.csv")
    >>> float(read_spectrum(path, column="horizontal_gmrs_g").sel(frequency=100))
    0.225
    """
    declared = [*FREQUENCY_COLUMNS, _SA, _AEF, *SITE_COLUMNS]
    table = read_table(
        path,
        declared,
        recognise=_is_spectrum,
        suitable=_has_spectrum,
        **_naming(options, "sa", column),
    )
    if any("~" in header for header in table.headers):
        return _openquake_spectra(table, site)
    indices = table.indices("sa")
    if not table.is_named("sa"):
        indices += [index for index in table.others if _is_motion(table, index)]
    indices = sorted(indices) or [index for index in table.others if table.is_numeric(index)]
    if not indices:
        raise table.error("there is no column of accelerations; head one 'SA (g)'")
    aefs = [take_aefs(words(table.headers[index])) for index in indices]
    by_aef = all(len(found) == 1 for found, _ in aefs) and len({rest for _, rest in aefs}) == 1
    if len(indices) > 1 and not by_aef:
        raise _several(table, indices)
    values = [table.read(index, _SA) for index in indices]
    spectra = {}
    for place, rows in group(read_sites(table)).items():
        if len(indices) > 1:
            parts = {found[0]: (own, rows) for (found, _), own in zip(aefs, values, strict=True)}
        elif "aef" in table:
            at_aef = group(table["aef"][rows])
            parts = {aef: (values[0], [rows[i] for i in at]) for aef, at in at_aef.items()}
        else:
            spectra[place] = _over_frequency(table, values[0], rows)
            continue
        arrays = [_over_frequency(table, *part) for part in parts.values()]
        joined = xr.concat(arrays, "aef", join="outer").assign_coords(aef=list(parts))
        spectra[place] = joined.transpose("frequency", "aef")
    everywhere = xr.concat(list(spectra.values()), "site", join="outer")
    return _label(_at_sites(table, everywhere, list(spectra), site))


def read_vh_ratio(
    path: FilePath, *, column: str | None = None, **options: Unpack[TableOptions]
) -> xr.DataArray:
    """Read ratios of vertical to horizontal spectral acceleration.

    Parameters
    ----------
    path : path
        A table of frequencies or periods and a column ``V/H``. Ratios that depend on PGA have the
        columns ``pga_min_g`` and ``pga_max_g``, or a column for each bin, such as ``0.2-0.5 g``.
    column : str, optional
        The header of the column to read, where there are several.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table.

    Returns
    -------
    xarray.DataArray
        The ratio over ``frequency``, or over ``(frequency, pga_bin)`` with the coordinates
        ``pga_min`` and ``pga_max`` in g. An open end is 0 or infinity.
    """
    declared = [*FREQUENCY_COLUMNS, _RATIO, *_BOUNDS]
    named = _naming(options, "v_over_h", column)
    table = read_table(
        path,
        declared,
        recognise=lambda header: _bin(header) is not None,
        suitable=lambda columns, bins: "v_over_h" in columns or bins > 0,
        **named,
    )
    columns: dict[tuple[float, float], xr.DataArray] = {}
    if "v_over_h" in table and not ("pga_min" in table or "pga_max" in table):
        return label(_over_frequency(table, table["v_over_h"]), "v_over_h", "1", "V/H ratio")
    if "v_over_h" in table:
        if "pga_min" not in table or "pga_max" not in table:
            raise table.error("bins of PGA need both the columns pga_min_g and pga_max_g")
        low = np.where(np.isnan(table["pga_min"]), 0.0, table["pga_min"])
        high = np.where(np.isnan(table["pga_max"]), np.inf, table["pga_max"])
        for bounds, rows in group(zip(low, high, strict=True)).items():
            columns[bounds] = _over_frequency(table, table["v_over_h"], rows)
    else:
        for index in table.others:
            if found := _bin(table.headers[index]):
                columns[found] = _over_frequency(table, table.read(index, _RATIO, ""))
    if not columns:
        raise table.error("there is no column of ratios; head one 'V/H', or name it with column")
    bins = sorted(columns)
    lower, upper = np.transpose(bins)
    if not ((lower < upper).all() and np.allclose(lower[1:], upper[:-1])):
        raise table.error("the bins of PGA overlap or leave a gap; start each where the last ends")
    ratio = xr.concat([columns[bounds] for bounds in bins], "pga_bin", join="outer")
    if ratio.isnull().any():
        raise table.error("the bins of PGA have different frequencies; give each the same")
    ratio = ratio.assign_coords(
        pga_bin=np.arange(len(bins)),
        pga_min=("pga_bin", lower, {"units": "g", "long_name": "lowest PGA of the bin"}),
        pga_max=("pga_bin", upper, {"units": "g", "long_name": "highest PGA of the bin"}),
    )
    return label(ratio.transpose("frequency", "pga_bin"), "v_over_h", "1", "V/H ratio")


def _naming(options: TableOptions, key: str, column: str | None) -> TableOptions:
    if column is None:
        return options
    return options | {"columns": {**(options.get("columns") or {}), key: column}}


def _is_spectrum(header: str) -> bool:
    return "~" in header or bool(_SA.unit_in(header))


def _has_spectrum(columns: set[str], recognised: int) -> bool:
    return bool(columns & {"frequency", "period", "imt"}) and ("sa" in columns or recognised > 0)


def _is_motion(table: Table, index: int) -> bool:
    header = table.headers[index]
    return bool(_SA.unit_in(header) or _SA.unit_in(f"sa {table.units[index]}"))


def _several(table: Table, indices: list[int]) -> InputError:
    headers = [table.headers[index] for index in indices]
    return table.error(
        f"the columns {', '.join(map(repr, headers))} could each be the spectrum; "
        f'choose one, as in column="{headers[0]}"'
    )


def _bin(header: str) -> tuple[float, float] | None:
    text = re.sub(r"(?<=\d),(?=\d)", ".", words(header))
    match = next(filter(None, (pattern.search(text) for pattern in _BINS)), None)
    if match is None or not re.search(r"(?<![a-z%])g\b", text):
        return None
    return float(match[1] or 0), float(match[2] or np.inf)


def _over_frequency(
    table: Table, values: FloatArray, rows: list[int] | None = None
) -> xr.DataArray:
    """Put the values of these rows along `frequency`, leaving out blanks and velocities."""
    frequency = frequencies(table)
    rows = [row for row in rows or range(len(table)) if frequency[row] != PGV]
    blank = [row for row in rows if np.isnan(values[row])]
    rows = [row for row in rows if not np.isnan(values[row])]
    if not rows:
        raise table.error("the column has no values; fill it in")
    for row in blank:
        # Spectra side by side may end at different frequencies, but a hole is a mistake.
        if frequency[rows].min() < frequency[row] < frequency[rows].max():
            raise table.error("there is no value at this frequency; fill it in, or remove it", row)
    first: dict[float, int] = {}
    for row in rows:
        if not values[row] > 0:
            raise table.error(f"the value {values[row]:g} must be positive; correct it", row)
        if (earlier := first.setdefault(frequency[row], row)) != row:
            raise table.error(
                f"{describe('frequency', frequency[row])} was given already, in "
                f"{table.place(earlier)}; remove one, or pick rows with the option where",
                row,
            )
    array = xr.DataArray(values[rows], {"frequency": frequency[rows]}, "frequency")
    return array.sortby("frequency")


def _at_sites(
    table: Table, spectra: xr.DataArray, sites: list[Site], wanted: str | int | None
) -> xr.DataArray:
    if wanted is None and len(sites) > 1:
        return spectra.assign_coords(site_coordinates(sites))
    with table.located():
        return spectra.isel(site=sites.index(choose_site(sites, wanted or 0)))


def _label(spectrum: xr.DataArray) -> xr.DataArray:
    return label(spectrum, "sa", "g", "spectral acceleration")


def _openquake_spectra(table: Table, site: str | int | None) -> xr.DataArray:
    metadata = openquake_metadata(table)
    kind = metadata.get("kind", "not stated")
    if SPREAD in take_statistics(kind)[0]:
        raise table.error("holds a standard deviation, not a spectrum; give the file of the mean")
    to_rate = _rate_of_probability(table, metadata.get("investigation_time", ""))
    columns = {}
    for index in table.others:
        probability, _, imt = table.headers[index].partition("~")
        frequency = frequency_of(imt)
        if frequency is not None and frequency != PGV:
            columns[frequency, to_rate(probability)] = table.read(index, Column("sa"), "")
    if not columns:
        raise table.error("there is no column such as 0.1~PGA or 0.1~SA(0.2); export those")
    frequency_axis = sorted({frequency for frequency, _ in columns})
    aefs = list(dict.fromkeys(aef for _, aef in columns))
    missing = np.full(len(table), np.nan)
    values = np.array([[columns.get((f, aef), missing) for aef in aefs] for f in frequency_axis])
    spectra = xr.DataArray(
        np.where(values > 0, values, np.nan),
        {"frequency": frequency_axis, "aef": aefs},
        ("frequency", "aef", "site"),
    ).transpose("site", ...)
    spectra = _at_sites(table, spectra, read_sites(table), site)
    notes = [
        "Where a curve does not fall to a probability, OpenQuake writes the job's highest level "
        "instead of a solution; compare the largest ordinates with that level."
    ]
    if kind != "mean":
        notes.append(f"The spectra are not the mean: their kind is {kind}.")
    return add_notes(_label(spectra), *notes)


def _rate_of_probability(table: Table, span: str) -> Callable[[str], float]:
    if not re.fullmatch(r"\d+\.?\d*", span) or float(span) == 0:
        raise table.error("no investigation_time is stated; restore the export's first line")

    def convert(probability: str) -> float:
        if not re.fullmatch(r"0?\.\d*[1-9]\d*", probability):
            raise table.error(f"{probability!r} in a header is not a probability; correct it")
        return float(poisson_rate(float(probability), float(span)))

    return convert
