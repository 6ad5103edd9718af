"""The bundled models, by name."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core.datasets import read_dataset
from xseis.core.errors import InputError, suggest
from xseis.gmpe import forms, nga_east
from xseis.gmpe.custom import coefficient_gmpe, tabulated_gmpe
from xseis.gmpe.model import Form, GroundMotionModel, Limit
from xseis.gmpe.tables import columns, frequencies, in_order

Builder = Callable[[str], GroundMotionModel]

_HARD_ROCK = (2000.0, np.inf)
_FIRM_ROCK = (700.0, 820.0)
_SOUTH_CAROLINA = "srs2005/silva2004_table_3a-7_coefficients.csv"
SUITE_NAMES = ("USGS2002_gridded", "USGS2002_characteristic", "SouthCarolina", *nga_east.SUITES)
_NUREG_TABLES = {
    "wus_rock": "2-5",
    "ceus_rock_single_corner": "2-6a",
    "ceus_rock_double_corner": "2-6b",
    "wus_soil_meloland": "2-7",
    "ceus_soil_savannah_double_corner": "2-8b",
}


def gmpe_names() -> list[str]:
    """List the names of the bundled ground-motion models."""
    return list(_builders())


def gmpe_model(
    model: str | GroundMotionModel | xr.Dataset | xr.DataTree,
    *,
    name: str | None = None,
    median_cap: Limit = None,
    clamp: Limit = None,
    pga_frequency: float | None = None,
) -> GroundMotionModel:
    """Look up a bundled ground-motion model, or set the options of any model.

    Parameters
    ----------
    model : str, GroundMotionModel or xarray.Dataset
        One of `gmpe_names`, in any case. OpenQuake's class names mean what they mean there. A
        Dataset is the result of `fit_gmpe`, a study's ``simulation`` group, or a table of
        ``median_sa`` and ``sigma_ln`` over ``magnitude``, one distance and ``frequency``.
    name : str, optional
        A new label, to tell two uses of one model apart in a logic tree.
    median_cap : float or "usgs", optional
        The largest median, in g. The USGS caps are 1.5 g for PGA and from 100 Hz up, and 3 g for
        other periods below 0.5 s.
    clamp : float or "usgs", optional
        The motion, in g, at which a hazard calculation truncates the upper tail. The USGS clamps
        are 3 g for PGA and 6 g for periods below 0.75 s.
    pga_frequency : float, optional
        The frequency, in Hz, at and above which Sa is taken to equal PGA. It extends a model whose
        spectrum stops lower, and gives PGA to a model that has none.

    Examples
    --------
    >>> gmpe_model("Campbell2003", median_cap="usgs")
    <GroundMotionModel Campbell2003(magnitude, rrup): 0.25 to 50 Hz and PGA>
    """
    if isinstance(model, xr.DataTree):
        model = model.to_dataset()
    if isinstance(model, str):
        names = {known.lower(): known for known in _builders()}
        if model.lower() not in names:
            if model.lower() in map(str.lower, SUITE_NAMES):
                raise InputError(f"{model!r} is a suite of models; name one model here")
            remedy = suggest(model, [*names.values(), *SUITE_NAMES])
            raise InputError(f"there is no ground-motion model {model!r}; {remedy}")
        model = _build(names[model.lower()])
    elif isinstance(model, xr.Dataset):
        model = (
            tabulated_gmpe(model, name) if "median_sa" in model else coefficient_gmpe(model, name)
        )
    if not isinstance(model, GroundMotionModel):
        raise InputError(
            f"expected a model or its name, not {type(model).__name__}; see xseis.gmpe_names, "
            "xseis.read_gmpe and xseis.custom_gmpe"
        )
    options: dict[str, Any] = {"median_cap": median_cap, "clamp": clamp}
    for key, value in options.items():
        if (
            value is not None
            and value != "usgs"
            and (isinstance(value, str | bool) or not value > 0)
        ):
            raise InputError(f'{key} must be "usgs" or a positive number of g; got {value!r}')
    if pga_frequency is not None and not 0 < pga_frequency < np.inf:
        raise InputError(f"pga_frequency must be a positive number of Hz; got {pga_frequency!r}")
    options |= {"name": name, "pga_frequency": pga_frequency}
    changes = {key: value for key, value in options.items() if value is not None}
    return replace(model, **changes) if changes else model


@cache
def _build(name: str) -> GroundMotionModel:
    return _builders()[name](name)


@cache
def _builders() -> dict[str, Builder]:
    builders: dict[str, Builder] = {
        f"NUREG6769_{kind}": partial(_nureg, kind=kind) for kind in _NUREG_TABLES
    }
    for variant in read_dataset(_SOUTH_CAROLINA)["model"].unique():
        builders[f"SouthCarolina_{variant}"] = partial(_south_carolina, variant=variant)
    builders |= {
        "Toro1997": partial(_toro, saturation=False),
        "Toro1997_mblg": partial(_toro, saturation=False, scale="mbLg"),
        "Toro2002": _toro,
        "Toro2002_mblg": partial(_toro, scale="mbLg"),
        "ToroEtAl2002": partial(_toro, epistemic=True),
        "Toro2002_usgs": partial(_toro, usgs=True),
        "Toro2002_usgs_mblg": partial(_toro, usgs=True, scale="mbLg"),
        "Toro2002_usgs_bc": partial(_toro, usgs=True, firm=True),
        "Toro2002_usgs_mblg_bc": partial(_toro, usgs=True, scale="mbLg", firm=True),
        "Frankel1996": partial(
            _usgs_table,
            file="frankel1996_hard_rock",
            citation="Frankel and others (1996), USGS Open-File Report 96-532",
            site_vs30=_HARD_ROCK,
        ),
        "AtkinsonBoore1995": _atkinson_boore,
        "AtkinsonBoore1995_quadratic": _atkinson_boore_quadratic,
        "AtkinsonBoore1995_usgs_bc": partial(
            _usgs_table,
            file="atkinson_boore1995_usgs_bc_table",
            citation="Atkinson and Boore (1995), BSSA 85(1), as the USGS tabulates it for 760 m/s",
            site_vs30=_FIRM_ROCK,
        ),
        "Campbell2003": _campbell,
        "Campbell2003_usgs": partial(_campbell, usgs=True),
        "Somerville2001": _somerville,
        "SomervilleEtAl2001NSHMP2008": partial(_somerville, firm=True),
        "SadighEtAl1997": _sadigh,
        "BooreEtAl2014": _boore,
        "BooreEtAl2014_california_basin": partial(_boore, basin=True),
        "BooreEtAl2014_usgs": partial(_boore, basin=True, within=45.0),
        "BooreEtAl2014HighQ": partial(_boore, region="Dc3CnTr"),
        "BooreEtAl2014LowQ": partial(_boore, region="Dc3ItJp"),
    }
    for prefix, file in (
        ("Silva2002", "silva2002"),
        ("Silva2002_haz45", "silva2002_haz45_variants"),
    ):
        for variant in read_dataset(f"gmm/{file}.csv")["variant"].unique():
            builders[f"{prefix}_{variant}"] = partial(_silva, file=file, variant=variant)
    for sigma in nga_east.SIGMAS:
        for median in nga_east.MEDIANS:
            name = nga_east.model_name(median, sigma)
            builders[name] = partial(nga_east.nga_east, median=median, sigma=sigma)
    return builders


def _from_rows(
    name: str, table: pd.DataFrame, form: Form, *parameters: str, **fields: Any
) -> GroundMotionModel:
    table = in_order(table)
    frequency, has_pgv = frequencies(table)
    fields.setdefault("site_vs30", _HARD_ROCK)
    return GroundMotionModel(
        name, frequency, parameters, form, columns(table), has_pgv=has_pgv, **fields
    )


def _nureg(name: str, kind: str) -> GroundMotionModel:
    number = _NUREG_TABLES[kind]
    return _from_rows(
        name,
        read_dataset(f"nureg6769/table_{number}_{kind}.csv"),
        forms.nureg,
        "magnitude",
        "rjb",
        citation=f"NUREG/CR-6769, Table {number}",
        fitted={"magnitude": (5.5 if kind.startswith("wus") else 4.5, 7.5), "rjb": (0.0, 400.0)},
        site_vs30=_HARD_ROCK if kind.startswith("ceus_rock") else (0.0, np.inf),
    )


def _south_carolina(name: str, variant: str) -> GroundMotionModel:
    table = read_dataset(_SOUTH_CAROLINA)
    table = table[table["model"] == variant].rename(columns={"sigma_ln_total": "sigma_ln"})
    citation = (
        f"Silva, Gregor and Lee (2004), Table {table['table'].iloc[0]}, in WSRC-TR-2005-00551"
    )
    fitted = {"magnitude": (4.5, 8.5), "rjb": (0.0, 400.0)}
    return _from_rows(
        name, table, forms.nureg, "magnitude", "rjb", citation=citation, fitted=fitted
    )


def _silva(name: str, file: str, variant: str) -> GroundMotionModel:
    table = read_dataset(f"gmm/{file}.csv")
    table = table[table["variant"] == variant]
    unconfirmed = f"{name} comes from HAZ45; which edition of the report it follows is unconfirmed."
    return _from_rows(
        name,
        table.rename(columns={"sigma_total": "sigma_ln", "sigma": "sigma_ln"}),
        forms.nureg,
        "magnitude",
        "rjb",
        citation="Silva, Gregor and Darragh (2002)",
        notes=(unconfirmed,) if "haz45" in file else (),
    )


def _toro(
    name: str,
    scale: str = "Mw",
    saturation: bool = True,
    epistemic: bool = False,
    usgs: bool = False,
    firm: bool = False,
) -> GroundMotionModel:
    table = read_dataset("gmm/toro2002_usgs.csv" if usgs else "gmm/toro1997.csv")
    table = table[table["mag_type"] == scale]
    if epistemic:  # OpenQuake's model, which files the 0.029 s row under 0.03 s.
        table = pd.concat([table, table[table["period_s"] == 0.029].assign(period_s=0.03)])
    return _from_rows(
        name,
        table.assign(c1=table["c1_bc"]) if firm else table,
        partial(forms.toro, saturation=saturation, epistemic=epistemic),
        "magnitude" if scale == "Mw" else "mblg",
        "rjb",
        citation="Toro, Abrahamson and Schneider (1997), SRL 68(1)"
        + ("; Toro (2002)" if saturation else ""),
        site_vs30=_FIRM_ROCK if firm else _HARD_ROCK,
    )


def _usgs_table(name: str, file: str, **fields: Any) -> GroundMotionModel:
    table = in_order(read_dataset(f"gmm/{file}.csv").sort_values(["mag", "log10_r_km"]))
    frequency, _ = frequencies(table)
    magnitudes, distances = np.unique(table["mag"]), 10 ** np.unique(table["log10_r_km"])
    log10_median = table["log10_y_g"].to_numpy().reshape(-1, magnitudes.size, distances.size)
    return GroundMotionModel(
        name,
        frequency,
        ("magnitude", "rrup"),
        partial(forms.tabulated, magnitudes=magnitudes, distances=distances),
        {
            "ln_median": np.log(10) * np.moveaxis(log10_median, 0, -1),
            "sigma_ln": np.log(10) * np.where(frequency > 1, 0.326, 0.347),
        },
        held={"magnitude": (magnitudes[0], magnitudes[-1]), "rrup": (distances[0], distances[-1])},
        **fields,
    )


def _atkinson_boore(name: str) -> GroundMotionModel:
    return _from_rows(
        name,
        read_dataset("gmm/atkinson_boore1995_gsc_fit.csv"),
        forms.atkinson_boore_fit,
        "magnitude",
        "rhypo",
        citation="Atkinson and Boore (1995), BSSA 85(1)",
        notes=(f"{name} is the Geological Survey of Canada's fit, not the authors' own table.",),
        held={"rhypo": (10.0, np.inf)},
    )


def _atkinson_boore_quadratic(name: str) -> GroundMotionModel:
    return _from_rows(
        name,
        read_dataset("gmm/atkinson_boore1995.csv"),
        forms.atkinson_boore_quadratic,
        "magnitude",
        "rhypo",
        citation="Atkinson and Boore (1995), BSSA 85(1)",
        notes=(f"{name} only approximates the authors' table, and its sigma is unconfirmed.",),
    )


def _campbell(name: str, usgs: bool = False) -> GroundMotionModel:
    table = read_dataset("gmm/campbell2003.csv")
    if usgs:
        table.loc[table["period_s"] == 0.5, "c9"] = 1.116
    citation = "Campbell (2003), BSSA 93(3), with the 2004 erratum"
    return _from_rows(name, table, forms.campbell, "magnitude", "rrup", citation=citation)


def _somerville(name: str, firm: bool = False) -> GroundMotionModel:
    table = read_dataset("gmm/somerville2001.csv")
    return _from_rows(
        name,
        table.assign(c1=table["c1_bc"]) if firm else table,
        forms.somerville,
        "magnitude",
        "rjb",
        citation="Somerville and others (2001), report to the USGS, award 99HQGR0098",
        notes=(
            f"{name} is as the USGS uses it; that this is the non-rift variant is unconfirmed.",
        ),
        site_vs30=_FIRM_ROCK if firm else _HARD_ROCK,
    )


def _sadigh(name: str) -> GroundMotionModel:
    table = read_dataset("gmm/sadigh1997_rock.csv")
    small, large = (in_order(table[table["mag_range"] == part]) for part in ("le6.5", "gt6.5"))
    return GroundMotionModel(
        name,
        frequencies(small)[0],
        ("magnitude", "rrup"),
        forms.sadigh,
        {key: np.stack([column, large[key]]) for key, column in columns(small).items()},
        defaults={"rake": 0.0, "vs30": np.nan},
        citation="Sadigh and others (1997), SRL 68(1), rock",
        held={"magnitude": (0.0, 8.5)},
        refused_vs30=750.0,
    )


def _boore(
    name: str, region: str = "Dc3CaTw", basin: bool = False, within: float = 30.0
) -> GroundMotionModel:
    table = read_dataset("gmm/bssa2014.csv").rename(columns={region: "Dc3"})
    return _from_rows(
        name,
        table,
        partial(forms.boore, pga=columns(table[table["imt"] == "PGA"]), strike_slip_within=within),
        "magnitude",
        "rjb",
        "vs30",
        defaults={"rake": np.nan} | ({"z1p0": np.nan} if basin else {}),
        citation="Boore, Stewart, Seyhan and Atkinson (2014), Earthquake Spectra 30(3)",
        site_vs30=(0.0, np.inf),
    )
