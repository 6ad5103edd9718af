"""The reports' parameters for the stochastic model, named as the GMPEs that were made from them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core.datasets import read_dataset
from xseis.core.errors import InputError, suggest
from xseis.core.units import FOOT
from xseis.gmpe.bundled import gmpe_model, gmpe_names

_NUREG = (
    "NUREG6769_wus_rock",
    "NUREG6769_ceus_rock_single_corner",
    "NUREG6769_ceus_rock_double_corner",
)
# NUREG/CR-6769 section 2.3.1: what the western rock's top 30 m add to the tabulated kappa.
_WUS_SHALLOW_KAPPA = 0.015
_SCALARS = ("q0", "q_exponent", "sigma_ln_q0", "kappa", "sigma_ln_stress_drop", "sigma_ln_depth")


def preset_names() -> list[str]:
    """List the bundled sets of parameters."""
    return [*_NUREG, *(name for name in gmpe_names() if name.startswith("SouthCarolina_"))]


def preset(name: str) -> dict[str, Any]:
    """Return one set, as the keywords of `StochasticModel`."""
    if name not in preset_names():
        raise InputError(f"there is no preset {name!r}; {suggest(name, preset_names())}")
    source = "double_corner" if "double_corner" in name else "single_corner"
    return (_nureg(name) if name in _NUREG else _south_carolina(name)) | {"source": source}


def preset_notes(name: str | None, random_crust: bool) -> list[str]:
    """Say what a preset supplies that its report does not print."""
    notes = []
    if name == "NUREG6769_wus_rock":
        notes.append(
            "The report's curves for western rock are not published; its top 30 m are linear "
            "here, and their damping is 0.015 s of the preset's kappa."
        )
    if name is not None and random_crust:
        notes.append(
            "The reports do not print their randomisation of the crust; a generic class of "
            "Toro's (1995) stands in for it."
        )
    return notes


def silva_model_sigma() -> xr.DataArray:
    """Return the point source's model sigma: what Silva's Table 3a adds to reach its total."""
    model = gmpe_model("SouthCarolina_single_corner_variable_medium")
    total, parametric = (
        model.coefficients[key][:-1] for key in ("sigma_ln", "sigma_ln_parametric")
    )
    return xr.DataArray(np.sqrt(total**2 - parametric**2), coords={"frequency": model.frequency})


def _nureg(name: str) -> dict[str, Any]:
    region = name.split("_")[1]
    values = read_dataset("nureg6769/table_2-1_2-2_point_source_parameters.csv")
    scalars = values.set_index("parameter")[region]
    table = read_dataset("nureg6769/table_2-1_2-2_depth_and_stress_drop.csv")
    table = table[table["region"] == region]
    crust = "table_2-3_wus_crust" if region == "wus" else "table_2-4_ceus_crust"
    parameters: dict[str, Any] = _common(scalars, table, f"nureg6769/{crust}.csv") | {
        "stress_drop_bar": table["stress_drop_bar"].astype(float).tolist(),
        "sigma_ln_kappa": float(scalars["sigma_ln_kappa"]),
        "random_crust_m": float(scalars["profile_randomization_depth"]),
    }
    if region == "wus":
        kappa = parameters["kappa"] + _WUS_SHALLOW_KAPPA
        return parameters | {"kappa": kappa, "random_crust_class": "geomatrix_ab"}
    return parameters


def _south_carolina(name: str) -> dict[str, Any]:
    values = read_dataset("srs2005/silva2004_table_2_point_source_parameters.csv")
    scalars = values.set_index("parameter")["value"]
    table = read_dataset("srs2005/silva2004_table_2_depth_and_stress_drop.csv")
    words = name.split("_")
    # A two-corner model carries the stress drops of the one-corner model whose sigma it takes.
    kind = "constant" if {"constant", "saturation"} & set(words) else "variable"
    factor = np.prod([scalars.get(f"{word}_stress_drop_factor", 1.0) for word in words])
    return _common(scalars, table, "srs2005/silva2004_table_1_crust.csv") | {
        "stress_drop_bar": (factor * table[f"{kind}_stress_drop_bar"]).tolist(),
        "saturation": "saturation" in words,
        "random_crust_m": float(scalars["profile_randomization_depth"]) * FOOT,
    }


def _common(scalars: pd.Series, table: pd.DataFrame, crust: str) -> dict[str, Any]:
    table = table.select_dtypes("number").astype(float)
    return {name: float(scalars[name]) for name in _SCALARS} | {
        "magnitude": table["magnitude"].tolist(),
        "parameter_magnitude": table["magnitude"].tolist(),
        "depth_km": table["depth_km"].tolist(),
        "depth_min_km": table["depth_lower_km"].tolist(),
        "depth_max_km": table["depth_upper_km"].tolist(),
        "spreading": float(scalars["spreading_a"]),
        "spreading_slope": float(scalars["spreading_b"]),
        "crossover_km": float(scalars["spreading_crossover"]),
        "crust": read_dataset(crust).fillna(0.0).to_numpy().tolist(),
    }
