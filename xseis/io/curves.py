"""Reading a soil's modulus-reduction and damping curves."""

from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray
from xseis.core.errors import located
from xseis.core.files import FilePath
from xseis.io.table import Column, Table, TableOptions, read_table
from xseis.site.curves import soil_curves

_STRAIN = Column(
    "strain", "ratio", ("shear strain", "cyclic shear strain", "gamma", "γ"), True, True
)
_MODULUS = Column(
    "modulus_ratio",
    None,
    ("g over gmax", "g/gmax", "g/g0", "g/go", "modulus reduction", "modulus curve"),
    blanks=True,
)
DAMPING = Column(
    "damping",
    "ratio",
    (
        "damping ratio",
        "damp",
        "d",
        "xi",
        "ξ",
        "dmin",
        "small-strain damping",
        "low-strain damping",
        "damping curve",
    ),
    blanks=True,
)
_NAME = Column("curve", None, ("name", "material", "soil"), required=False, text=True)


def read_curves(path: FilePath, **options: Unpack[TableOptions]) -> xr.Dataset:
    """Read one soil's modulus-reduction and damping curves.

    Parameters
    ----------
    path : path
        A table with the columns ``strain_pct, g_over_gmax, damping_pct``. Curves on different
        strains leave cells blank, or each follow a column of strains of their own.
    **options
        ``sheet``, ``units``, ``columns``, ``where``, ``decimal`` and ``encoding``, as for any
        table. The keys for ``units`` and ``columns`` are ``strain``, ``modulus_ratio`` and
        ``damping``. ``where={"curve": "sand"}`` picks one soil of several.

    Returns
    -------
    xarray.Dataset
        As from `soil_curves`, with strain and damping as ratios.
    """
    table = read_table(path, [_STRAIN, _MODULUS, DAMPING, _NAME], **options)
    names = [name for name in dict.fromkeys(table["curve"]) if name] if "curve" in table else []
    if len(names) > 1:
        raise table.error(
            f"there are {len(names)} soils; choose one, as in "
            f'where={{"{table.header("curve")}" = "{names[0]}"}}, or give each its own file'
        )
    points = [_points(table, name) for name in ("modulus_ratio", "damping")]
    strain = np.array(sorted({*points[0], *points[1]}))
    modulus, damping = (
        np.array([table[name][own[value]] if value in own else np.nan for value in strain])
        for name, own in zip(("modulus_ratio", "damping"), points, strict=True)
    )
    rows = [table.place((points[1] | points[0])[value]) for value in strain]
    name = names[0] if names else options.get("sheet") or Path(path).stem
    with located(path):
        return soil_curves(strain, modulus, damping, name=str(name), rows=rows)


def _points(table: Table, name: str) -> dict[float, int]:
    """Return the row of each strain at which this curve has a value."""
    strains = table.indices("strain")
    before = [index for index in strains if index < table.indices(name)[0]]
    strain: FloatArray = table.read(before[-1] if before else strains[0], _STRAIN)
    given = ~np.isnan(table[name])
    table.require(~given | ~np.isnan(strain), "the strain is missing; fill it in")
    points: dict[float, int] = {}
    for row in np.flatnonzero(given).tolist():
        if (earlier := points.setdefault(strain[row], row)) != row:
            raise table.error(
                f"this strain was given already, in {table.place(earlier)}; remove one, "
                "or pick one soil's rows with the option where",
                row,
            )
    return points
