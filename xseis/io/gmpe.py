"""Ground-motion models as tables: of coefficients, or of medians."""

import csv
import re
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray, describe
from xseis.core.errors import InputError
from xseis.core.files import FilePath, replacing
from xseis.core.notes import add_notes
from xseis.gmpe import forms
from xseis.gmpe.bundled import gmpe_model
from xseis.gmpe.custom import COLUMNS, coefficient_gmpe, tabulated_gmpe
from xseis.gmpe.model import DISTANCES, GroundMotionModel
from xseis.io import labels
from xseis.io.columns import squash
from xseis.io.table import Column, Table, TableOptions, read_table

_SIGMA = ("sigma", "sigma total", "total sigma", "sigma ln total", "ln sigma")
_DECLARED = (
    *labels.FREQUENCY_COLUMNS,
    *(Column(name, required=False, blanks=False) for name in forms.NUREG_COEFFICIENTS),
    Column("sigma_ln", None, _SIGMA, blanks=True),
    Column("magnitude", None, ("mag", "m", "mw"), required=False, blanks=False),
    *(Column(name, "distance", required=False, blanks=False) for name in DISTANCES),
    Column("median", "acceleration", ("median sa", "sa"), required=False, blanks=False),
)


def read_gmpe(
    path: FilePath, *, name: str | None = None, **options: Unpack[TableOptions]
) -> GroundMotionModel:
    """Read a ground-motion model from a table of coefficients or of medians.

    Parameters
    ----------
    path : path
        A table with ``frequency_hz`` or ``period_s``, and ``sigma_ln``. With ``c1``, ``c2``,
        ``c4``, ``c6``, ``c7`` and ``c10`` it is NUREG/CR-6769 equation 2-1, in g and Rjb. With
        ``magnitude``, ``median_g`` and one of ``rjb_km``, ``rrup_km`` and ``rhypo_km`` it is
        interpolated in magnitude and log distance, and held at its edges.
    name : str, optional
        By default, the file's name without its ending.
    **options
        Those of every table: ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and
        ``encoding``. ``where`` picks one model from a table of several.
    """
    table = read_table(path, _DECLARED, **options)
    frequency = labels.frequencies(table)
    spectral = frequency != labels.PGV
    if not spectral.any():
        raise table.error("there is no row of spectral acceleration or PGA; add some")
    sigma = table["sigma_ln"]
    table.require(~spectral | (sigma >= 0), "sigma is missing or negative; correct it")
    table.require(~(sigma > 3), "sigma is over 3; give the standard deviation of ln Sa")
    with table.located():
        if "median" in table:
            return tabulated_gmpe(_medians(table, frequency), name or Path(path).stem)
        return coefficient_gmpe(_coefficients(table, frequency), name or Path(path).stem)


def write_gmpe(model: str | GroundMotionModel | xr.Dataset | xr.DataTree, path: FilePath) -> None:
    """Write a model of the form of NUREG/CR-6769 equation 2-1 as a CSV table for `read_gmpe`.

    Parameters
    ----------
    model : str, GroundMotionModel or xarray.Dataset
        A model, its name, or the result of `fit_gmpe`. ``sigma_ln`` is the total; a fit's
        parametric and model parts are written beside it.
    path : path
        The file to write, ending in ``.csv``. An existing one is replaced.
    """
    if Path(path).suffix.lower() != ".csv":
        raise InputError("a coefficient table is written as CSV; end its name with .csv", path)
    if isinstance(model, xr.DataTree):
        model = model.to_dataset()
    parts: dict[str, FloatArray] = {}
    if isinstance(model, xr.Dataset) and "c1" in model:
        small = [key for key, array in model.data_vars.items() if set(array.dims) <= {"frequency"}]
        model = model[small].sortby("frequency").compute()
        parts = {
            key: np.append(model[key], model.get(f"{key}_pgv", np.nan))
            for key in ("sigma_parametric", "sigma_model")
            if key in model
        }
    found = gmpe_model(model)
    if found.form is not forms.nureg:
        raise InputError(f"{found.name} does not have the form of NUREG/CR-6769 equation 2-1")
    if (found.median_cap, found.clamp) != (None, None):
        raise InputError("a table cannot hold a cap or a clamp; write the model without them")
    if found.is_lazy:
        found = found.as_task().compute()
    columns = {key: found.coefficients[key] for key in COLUMNS} | parts
    rows = [("pga", "") if f == PGA else ("sa", repr(f)) for f in found.frequency.tolist()]
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["imt", "frequency_hz", *columns])
        for i, row in enumerate(rows + [("pgv", "")] * found.has_pgv):
            numbers = (float(column[i]) for column in columns.values())
            writer.writerow([*row, *("" if np.isnan(x) else repr(x) for x in numbers)])


def _coefficients(table: Table, frequency: FloatArray) -> xr.Dataset:
    for key in forms.NUREG_COEFFICIENTS:
        if key not in table:
            raise table.error(
                f"there is no column {key!r}; give c1, c2, c4, c6, c7 and c10, or else magnitude, "
                "a distance and median_g"
            )
    for index in table.others:
        if re.fullmatch(r"c\d+", squash(header := table.headers[index])):
            table.require(
                np.nan_to_num(table.read(index, Column(header, required=False))) == 0,
                f"{header} is not zero, but NUREG/CR-6769 equation 2-1 has no such term; give "
                "another form as a table of medians or a Python function",
            )
    _require_distinct(table, frequency[:, None], "frequency")
    table.require(abs(table["c4"]) < 6, "c4 is too large; it is the logarithm of a distance in km")
    spectral = frequency != labels.PGV
    variables: dict[str, object] = {key: ("frequency", table[key][spectral]) for key in COLUMNS}
    # `frequencies` marks PGD as it marks PGV.
    if not spectral.all() and not ("imt" in table and "pgd" in map(str.lower, table["imt"])):
        variables |= {f"{key}_pgv": table[key][~spectral][0] for key in COLUMNS}
    return xr.Dataset(variables, coords={"frequency": frequency[spectral]})


def _medians(table: Table, frequency: FloatArray) -> xr.Dataset:
    kinds = [kind for kind in DISTANCES if kind in table]
    if len(kinds) != 1 or "magnitude" not in table:
        raise table.error(
            "a table of medians needs the column magnitude, and just one of rjb_km, rrup_km and "
            "rhypo_km; the header says which distance the model reads"
        )
    table.require(table["median"] > 0, "the median must be positive; give g, not a logarithm")
    table.require(table[kinds[0]] >= 0, "the distance is negative; correct it")
    keys = np.column_stack([table["magnitude"], table[kinds[0]], frequency])
    _require_distinct(table, keys, "magnitude, distance and frequency")
    spectral = frequency != labels.PGV
    axes, index = zip(*(np.unique(k, return_inverse=True) for k in keys[spectral].T), strict=True)
    names = ("magnitude", kinds[0], "frequency")
    shape = tuple(map(len, axes))
    if np.prod(shape) != spectral.sum():
        present = set(zip(*index, strict=True))
        gap = next(cell for cell in np.ndindex(shape) if cell not in present)
        where = (describe(n, float(a[i])) for n, a, i in zip(names, axes, gap, strict=True))
        raise table.error(f"there is no row for {', '.join(where)}; give every combination")
    values = np.empty((2, *shape))
    values[:, *index] = table["median"][spectral], table["sigma_ln"][spectral]
    result = xr.Dataset(
        {"median_sa": (names, values[0]), "sigma_ln": (names, values[1])},
        coords=dict(zip(names, axes, strict=True)),
    )
    unread = f"The PGV rows of {Path(table.file).name} are not read."
    return result if spectral.all() else add_notes(result, unread)


def _require_distinct(table: Table, keys: FloatArray, what: str) -> None:
    first = np.unique(keys, axis=0, return_index=True)[1]
    table.require(
        np.isin(np.arange(len(table)), first),
        f"an earlier row has the same {what}; remove one, or pick one model with "
        'where={column = "value"}',
    )
