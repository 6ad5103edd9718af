"""Reading other people's hazard curves."""

import glob
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack, get_args

import xarray as xr

from xseis.core.errors import InputError, located, suggest
from xseis.core.files import FilePath, read_bytes
from xseis.io import hazard_programs as programs
from xseis.io.hazard_array import Weights, assemble
from xseis.io.hazard_curve import Across, Curve, Quantity, Stated
from xseis.io.hazard_table import COLUMNS, HazardTable, is_hazard_header
from xseis.io.hazard_titles import sheet_frequency
from xseis.io.labels import Statistic, frequency_of, has_frequencies
from xseis.io.table import Column, Table, TableOptions, read_table, read_tables, several_sheets
from xseis.io.text import decode, parse_json
from xseis.io.workbook import is_workbook
from xseis.tree.branches import combine


def read_hazard(
    path: FilePath | Sequence[FilePath],
    *,
    statistic: Literal["mean", "fractiles"] | float | None = None,
    weights: Sequence[float] | FilePath | None = None,
    site: str | int | None = None,
    frequency: float | str | Sequence[float | str] | None = None,
    quantity: Quantity | None = None,
    time_span: float | None = None,
    across: Across | None = None,
    **options: Unpack[TableOptions],
) -> xr.DataArray:
    """Read hazard curves from tables, OpenQuake exports, nshmp-haz CSV or USGS JSON.

    Parameters
    ----------
    path : path or sequence of paths
        One file or several; a name may hold ``*``. The simplest table has the columns
        ``frequency_hz, sa_g, aef``. Several files fill one array, unless `weights` is given.
    statistic : {"mean", "fractiles"} or float, optional
        The mean (the default), every fractile in the file, or one of them.
    weights : sequence of float, or path, optional
        Makes branches. One weight for each realization or named branch, in order of appearance,
        or OpenQuake's ``realizations.csv``; if the files name none, one weight for each file.
    site : str or int, optional
        Keeps one site of several, by name or by position from 0.
    frequency : float, "PGA" or a sequence of them, optional
        In Hz, for a file that does not state it; one for each file.
    quantity : {"rate", "probability", "return_period"}, optional
        What the values are, for a file that does not say.
    time_span : float, optional
        The years that probabilities refer to, for a file that does not say.
    across : {"frequency", "period", "fractile"}, optional
        What headers or sheet names that are bare numbers stand for.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table. The keys for ``units`` and ``columns`` are ``frequency``, ``period``,
        ``amplitude``, ``aef``, ``statistic``, ``site``, ``branch`` and ``weight``.

    Returns
    -------
    xarray.DataArray
        Annual exceedance rates over ``(frequency, amplitude)``, after ``branch``, ``site`` and
        ``fractile`` where there are any. Curves on different amplitudes (g) share the union of
        them, interpolated log-log, with NaN outside each curve's own range.

    Examples
    --------
    >>> from xseis.core.datasets import dataset_path
    >>> hazard = read_hazard(dataset_path("pseg/table_2.5.2-22_hazard_curves.csv"))
    >>> float(hazard.sel(frequency=100, amplitude=0.1))
    0.000182
    """
    paths = _expand(path)
    stated = _check(statistic, quantity, time_span, across)
    by_file = []
    for file, own in zip(paths, _frequencies(frequency, len(paths)), strict=True):
        with located(file):
            by_file.append(_read_curves(file, replace(stated, frequency=own), options))
    curves = [curve for in_file in by_file for curve in in_file]
    shares = _realization_weights(weights) if isinstance(weights, str | PathLike) else weights
    own_weights = all(curve.branch is None or curve.weight is not None for curve in curves)
    if isinstance(shares, Mapping) and own_weights:
        raise InputError("has weights for realizations, but the curves are not those", str(weights))
    if shares is None or isinstance(shares, Mapping) or not own_weights:
        try:
            return assemble(curves, stated.statistic, site, shares)
        except InputError as error:
            raise _in_files(error, paths) from None
    if len(shares) != len(paths):
        raise InputError(f"there are {len(paths)} files but {len(shares)} weights; give one each")
    models = {}
    for name, file, in_file in zip(distinct_names(paths), paths, by_file, strict=True):
        with located(file):
            models[name] = assemble(in_file, stated.statistic, site, None)
    return combine(models, list(shares))


def distinct_names(paths: Sequence[FilePath]) -> list[str]:
    """Name files by their stems, with their folders or numbers if that does not tell them apart."""
    stems = [Path(path).stem for path in paths]
    for names in (stems, ["/".join(Path(path).with_suffix("").parts[-2:]) for path in paths]):
        if len(set(names)) == len(names):
            return names
    return [f"{stem} {number}" for number, stem in enumerate(stems, 1)]


def _in_files(error: InputError, paths: list[Path]) -> InputError:
    if error.file is not None:
        return error
    files = paths[0] if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
    return InputError(error.problem, files, error.place)


def _expand(path: FilePath | Sequence[FilePath]) -> list[Path]:
    paths = []
    for name in map(Path, [path] if isinstance(path, str | PathLike) else path):
        if "*" not in str(name) or name.exists():
            paths.append(name)
            continue
        # Only the star is a wildcard: OpenQuake's names hold brackets.
        pattern = "*".join(map(glob.escape, str(name).split("*")))
        matches = sorted(glob.glob(pattern), key=_natural)  # noqa: PTH207
        if not matches:
            raise InputError("no file matches; check the path", name)
        paths += map(Path, matches)
    if not paths:
        raise InputError("the list of hazard files is empty; name at least one")
    return paths


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _check(
    statistic: Statistic | None,
    quantity: Quantity | None,
    time_span: float | None,
    across: Across | None,
) -> Stated:
    for name, value, choices in (("quantity", quantity, Quantity), ("across", across, Across)):
        if value is not None and value not in get_args(choices):
            raise InputError(f"{name} cannot be {value!r}; {suggest(value, get_args(choices))}")
    is_fractile = isinstance(statistic, float) and 0 < statistic < 1
    if not is_fractile and statistic not in (None, "mean", "fractiles"):
        raise InputError('statistic must be "mean", "fractiles", or a fractile such as 0.84')
    if time_span is not None and not 0 < time_span < math.inf:
        raise InputError("time_span must be a positive number of years")
    return Stated(statistic, None, quantity, time_span, across)


def _frequencies(
    frequency: float | str | Sequence[float | str] | None, count: int
) -> Sequence[float | None]:
    if frequency is None:
        return [None] * count
    is_listed = isinstance(frequency, Iterable) and not isinstance(frequency, str)
    given: Any = frequency if is_listed else [frequency] * count
    values = [frequency_of(value) if isinstance(value, str) else float(value) for value in given]
    if len(values) != count or not all(value is not None and value > 0 for value in values):
        raise InputError('frequency must be a positive number of Hz or "PGA", one for each file')
    return values


def _read_curves(file: Path, stated: Stated, options: TableOptions) -> list[Curve]:
    content = read_bytes(file)
    if not is_workbook(content):
        text = decode(content, options.get("encoding")).lstrip()
        if text.startswith("{"):
            return programs.usgs_curves(parse_json(text), file, stated)
        if text.startswith("<"):
            raise InputError(
                "is XML or HTML, which is not read as hazard; export the curves as CSV"
            )
    tables = read_tables(
        file, COLUMNS, recognise=_is_header, suitable=_has_curves, content=content, **options
    )
    if len(tables[0].sheets) > 1:
        tables = _choose_sheets(tables, stated)
    return [
        curve
        for table in tables
        for curve in programs.openquake_curves(table, stated)
        or programs.nshmp_curves(table, stated)
        or HazardTable(table, stated).curves()
    ]


def _is_header(header: str) -> bool:
    return is_hazard_header(header) or programs.is_openquake_header(header)


def _choose_sheets(tables: list[Table], stated: Stated) -> list[Table]:
    """Take the sheets that are named for frequencies, or else the one that has hazard curves."""
    by_name = {table.sheet: table for table in tables}
    named = [name for name in tables[0].sheets if sheet_frequency(name, stated) is not None]
    for name in named:
        if name not in by_name:
            raise InputError(
                "is named for a frequency, but has no table of amplitudes and hazard values; "
                "correct its headers, or rename it",
                place=f"sheet {name!r}",
            )
    # A sheet of curves without a frequency must not be dropped: reading it says what it lacks.
    if named and not any(has_frequencies(table) for table in tables if table.sheet not in named):
        return tables
    if len(tables) > 1 and not (stated.across and named):
        error = several_sheets(tables)
        remedy = "; or, for a sheet per frequency, name them as in '10 Hz' or give across"
        raise InputError(error.problem + remedy)
    return tables


def _has_curves(columns: set[str], recognised: int) -> bool:
    return recognised + ("aef" in columns) >= (1 if "amplitude" in columns else 2)


def _realization_weights(path: FilePath) -> Weights:
    table = read_table(path, [Column("rlz_id"), Column("weight")])
    names = (f"rlz-{number:03.0f}" for number in table["rlz_id"])
    return dict(zip(names, table["weight"].tolist(), strict=True))
