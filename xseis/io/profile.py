"""Reading a soil profile."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xseis.core.errors import InputError, located, suggest
from xseis.core.files import FilePath
from xseis.core.notes import add_notes
from xseis.io.columns import INFINITE, find_unit, squash, units_of
from xseis.io.curves import DAMPING, read_curves
from xseis.io.layers import DEPTH_COLUMNS, HALF_SPACE, layer_thickness
from xseis.io.table import Column, Table, TableOptions, read_table
from xseis.site.curves import curve_names
from xseis.site.profile import Curve, soil_profile


def _optional(name: str, kind: str | None, *spellings: str) -> Column:
    return Column(name, kind, spellings, required=False)


_PROPERTIES = (
    Column(
        "vs", "velocity", ("shear-wave velocity", "shear velocity", "s-wave velocity", "velocity")
    ),
    _optional(
        "unit_weight",
        "unit_weight",
        *(
            "unit wt",
            "total unit wt",
            "weight",
            "total unit weight",
            "bulk unit weight",
            "density",
            "mass density",
        ),
        *("bulk density", "total density", "gamma", "γ", "rho", "ρ"),
    ),
    replace(DAMPING, required=False),
    Column("plasticity_index", "ratio", ("pi", "ip"), False, default_unit="%", words={"np": 0.0}),
    _optional("ocr", None, "overconsolidation ratio"),
    _optional("mean_stress", "stress", "mean effective stress", "confining pressure", "σ'm"),
    _optional("uniformity", None, "cu", "uniformity coefficient", "coefficient of uniformity"),
    _optional("grain_size", "grain", "d50"),
    _optional("vp", "velocity", "p-wave velocity", "compression-wave velocity"),
    _optional("poisson_ratio", None, "poisson", "poisson's ratio", "nu", "ν"),
    _optional("sigma_ln_vs", None, "σ ln vs"),
    _optional("top_sigma", "length"),
    _optional("top_min", "length"),
    _optional("top_max", "length"),
)
_COLUMNS = (
    Column(
        "thickness",
        "length",
        ("layer thickness", "thick", "thk", "h", "dz"),
        required=False,
        words=INFINITE | HALF_SPACE,
    ),
    *DEPTH_COLUMNS,
    *_PROPERTIES,
    Column(
        "curve",
        None,
        (
            "curves",
            "soil curve",
            "curve name",
            "soil model",
            "model",
            "g/gmax curve",
            "modulus reduction curve",
        ),
        False,
        text=True,
    ),
    Column("soil_type", None, ("soil curve number",), required=False, text=True),
    Column(
        "layer",
        None,
        (
            "layer no",
            "layer number",
            "no",
            "name",
            "formation",
            "soil",
            "material",
            "description",
            "notes",
            "comment",
        ),
        required=False,
        text=True,
    ),
)


def read_profile(
    path: FilePath,
    *,
    curve: Curve | Mapping[str, Curve] | None = None,
    damping: float | None = None,
    plasticity_index: float | None = None,
    ocr: float | None = None,
    half_space: Mapping[str, float] | None = None,
    water_table: float | None = None,
    k0: float = 0.5,
    **options: Unpack[TableOptions],
) -> xr.Dataset:
    """Read a soil profile, in metric or US units, by thicknesses or by depths.

    Parameters
    ----------
    path : path
        The simplest table has the columns ``thickness_m, vs_m_s, unit_weight_kn_m3, curve,
        damping_pct``, with the half-space last and its thickness blank. A `curve` is ``linear``,
        a name that `soil_profile` knows, a sheet of the same workbook, or a file relative to the
        profile. Any other argument of `soil_profile` may be a column too.
    curve : str, xarray.Dataset or mapping, optional
        The curves of layers that name none; or, for each name in the table, what it stands for.
    damping : float, optional
        The damping ratio (0.01 is 1%) of linear layers that give none.
    plasticity_index, ocr : float, optional
        For layers that give none. The plasticity index is in percent.
    half_space : mapping, optional
        A last row for a table that lacks one, such as ``{"vs_ft_s": 9200, "damping_pct": 1}``.
    water_table : float, optional
        Its depth in m, which gives the stresses that Darendeli's and Menq's curves need.
    k0 : float
        The ratio of horizontal to vertical effective stress, for the same purpose.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table. The keys for ``units`` and ``columns`` are the arguments of `soil_profile`, and
        ``depth``, ``depth_top`` and ``depth_bottom``.

    Returns
    -------
    xarray.Dataset
        As from `soil_profile`: over ``layer``, in m, m/s and kN/m³, with damping as a ratio.

    Examples
    --------
    >>> from xseis.core.datasets import dataset_path
    >>> path = dataset_path("pseg/table_2.5.2-17_profile.csv")
    >>> names = ["Layer 1", "Layers 2-5", "Layers 6-8", "Layers 9a-9b", "Deep Profile"]
    >>> linear = dict.fromkeys(names, "linear")
    >>> profile = read_profile(path, curve=linear, damping=0.01, half_space={"vs_ft_s": 9200})
    >>> profile["vs"].values[[0, -1]].round(1)
    array([ 685.8, 2804.2])
    """
    table = read_table(path, _COLUMNS, **options)
    order, thickness, notes = layer_thickness(table)
    values: dict[str, Any] = {c.name: table[c.name][order] for c in _PROPERTIES if c.name in table}
    names = list(table["curve"][order]) if "curve" in table else [""] * len(table)
    rows = [table.place(position) for position in order]
    if half_space is not None:
        if not 0 < thickness[-1] < math.inf:
            raise table.error("this row is the half-space already; remove half_space", order[-1])
        with located(path, "half_space"):
            last = _half_space(half_space)
        blank = np.full(len(table), np.nan)
        for name in {*values, *last}:
            values[name] = np.append(values.get(name, blank), last.get(name, np.nan))
        thickness, rows = np.append(thickness, np.nan), [*rows, "half_space"]
    elif 0 < thickness[-1] < math.inf and (thickness[:-1] > 0).all():
        raise table.error(
            "the half-space is missing; add a last row for it with a blank thickness, "
            "or give half_space={vs_m_s = 2800, damping_pct = 1} with your own values",
            order[-1],
        )
    if "plasticity_index" in values:
        values["plasticity_index"] = np.round(values["plasticity_index"] * 100, 10)
    if "soil_type" in table:
        values["soil_type"] = [*table["soil_type"][order], ""][: len(rows)]

    curves = _curves(table, names, order, curve, thickness, options)
    curves += ["linear"] * (len(rows) - len(curves))
    linear = np.array([isinstance(choice, str) and choice == "linear" for choice in curves])
    if "curve" not in table and curve is None:
        notes.append(f"{Path(path).name} names no curves, so every layer is linear.")
    for name, default, layers in (
        ("damping", damping, linear),
        ("plasticity_index", plasticity_index, True),
        ("ocr", ocr, True),
    ):
        if default is not None:
            given = values.get(name, np.full(len(rows), np.nan))
            values[name] = np.where(np.isnan(given) & layers, default, given)
    if table.others:
        notes.append(table.unread_note(table.others))
    with located(path):
        profile = soil_profile(
            thickness, curve=curves, water_table=water_table, k0=k0, rows=rows, **values
        )
    return add_notes(profile, *notes)


def _half_space(row: Mapping[str, float]) -> dict[str, float]:
    values = {}
    for header, value in row.items():
        column = next((column for column in _PROPERTIES if column.match(header) is not None), None)
        unit = find_unit(column.kind, column.match(header) or "") if column else None
        if column is None or (column.kind and unit is None):
            keys = ["vs_m_s", "vs_ft_s", "unit_weight_kn_m3", "unit_weight_pcf", "damping_pct"]
            raise InputError(f"{header!r} is not a property with its unit; {suggest(header, keys)}")
        values[column.name] = value * (units_of(column.kind)[unit] if unit else 1.0)
    if "vs" not in values:
        raise InputError("its velocity is missing; give vs_m_s or vs_ft_s")
    return values


def _curves(
    table: Table,
    names: list[str],
    order: list[int],
    curve: Curve | Mapping[str, Curve] | None,
    thickness: np.ndarray,
    options: TableOptions,
) -> list[Curve]:
    """Turn each row's name into a name that `soil_profile` knows, or into curves from a file."""
    default: Curve = curve if isinstance(curve, str | xr.Dataset) else "linear"
    meanings = {} if curve is None or isinstance(curve, str | xr.Dataset) else dict(curve)
    for name in meanings.keys() - set(names):
        raise table.error(f"no layer has the curve {name!r}; {suggest(name, filter(None, names))}")
    found: dict[str, Curve] = {}
    curves: list[Curve] = []
    for layer, (name, position) in enumerate(zip(names, order, strict=True)):
        is_last = layer == len(thickness) - 1
        unnamed = name in ("", "-") and name not in meanings
        choice = ("linear" if is_last else default) if unnamed else meanings.get(name, name)
        if isinstance(choice, str):
            if choice not in found:
                with located(table.file, table.place(position)):
                    found[choice] = _find_curve(choice, table, options)
            choice = found[choice]
        curves.append(choice)
    return curves


def _find_curve(name: str, table: Table, options: TableOptions) -> Curve:
    known = {squash(word): word for word in curve_names()}
    file = Path(table.file).parent / name.replace("\\", "/")
    sheet = next((sheet for sheet in table.sheets if squash(sheet) == squash(name)), None)
    if sheet is not None and sheet != table.sheet and name not in known.values():
        return read_curves(table.file, sheet=sheet, decimal=options.get("decimal"))
    if squash(name) in known:
        return known[squash(name)]
    if file.suffix.lower() in (".csv", ".tsv", ".txt", ".dat", ".xlsx") or os.path.isfile(file):  # noqa: PTH113
        return read_curves(file, decimal=options.get("decimal"))
    raise InputError(
        f"{name!r} is not a bundled curve, a sheet or a file; {suggest(name, known.values())} "
        f'The option curve={{"{name}" = "darendeli"}} says what a name stands for'
    )
