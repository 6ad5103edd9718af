"""Writing hazard curves in the layout of OpenQuake's CSV exports."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xseis
from xseis.core.dimensions import PGA
from xseis.core.errors import InputError
from xseis.report.tables import csv_text
from xseis.tree.branches import node_names

MAXIMUM_REALIZATION_FILES = 2000


def write_openquake(results: xr.DataTree, folder: Path, time_span: float) -> list[str]:
    """Write a folder for each hazard stage, and return a sentence on each thing left out."""
    stages = [stage for stage in ("rock", "soil") if stage in results.children]
    if not stages:
        raise InputError("the study has no [rock] or [soil] hazard curves; choose another format")
    omissions = []
    for stage in stages:
        group, inside = results[stage].to_dataset(), folder / stage
        inside.mkdir()
        sites = _sites(group)
        if sites["lon"].isna().any():
            omissions.append("Left out: lon and lat, since the study does not locate its site.")
        kinds = {"mean": group["mean_hazard"].compute()}
        for curves in group["fractile_hazard"].compute().transpose("fractile", ...):
            kinds[f"quantile-{_digits(curves['fractile'].item())}"] = curves
        count = group.sizes["branch"]
        if count > 1 and (reason := _obstacle(group)):
            omissions.append(f"Left out: the {count:,} branches of {stage}.hazard, as {reason}.")
        elif count > 1:
            _write_realizations(group, inside / "realizations.csv")
            for number, curves in enumerate(group["hazard"].compute().transpose("branch", ...)):
                kinds[f"rlz-{number:03d}"] = curves
        for kind, curves in kinds.items():
            for curve in curves.transpose("frequency", ..., "amplitude"):
                if not _write_curves(curve, kind, sites, time_span, inside):
                    omissions.append(f"Left out: {stage} {kind} at {_imt(curve)}, which is NaN.")
    return list(dict.fromkeys(omissions))


def _obstacle(group: xr.Dataset) -> str | None:
    if group.sizes["branch"] * group.sizes["frequency"] > MAXIMUM_REALIZATION_FILES:
        return f"they would take over {MAXIMUM_REALIZATION_FILES:,} files; a netCDF export has them"
    if group["weight"].ndim > 1:
        return "this layout has no place for weights that vary with frequency"
    return None


def _sites(group: xr.Dataset) -> pd.DataFrame:
    count = group.sizes.get("site", 1)
    sites = pd.DataFrame(index=range(count))
    if "site" in group.dims:
        sites["custom_site_id"] = group["site"].values
    for header, name in (("lon", "longitude"), ("lat", "latitude")):
        known = group[name].values if name in group.variables else group.attrs.get(name, np.nan)
        sites[header] = np.broadcast_to(known, count)
    return sites.assign(depth=0.0)


def _write_realizations(group: xr.Dataset, path: Path) -> None:
    count = group.sizes["branch"]
    nodes = [group[name].values for name in node_names(group)]
    paths = ["~".join(str(values[number]) for values in nodes) for number in range(count)]
    frame = pd.DataFrame({"rlz_id": range(count), "branch_path": paths, "weight": group["weight"]})
    path.write_text(csv_text(frame), encoding="utf-8", newline="")


def _write_curves(
    curve: xr.DataArray, kind: str, sites: pd.DataFrame, time_span: float, folder: Path
) -> bool:
    """Write one frequency's curves at the levels that every site has; false if too few do."""
    rates = np.atleast_2d(curve.values)
    known = ~np.isnan(rates).any(axis=0)
    if known.sum() < 2:
        return False
    headers = [f"poe-{_digits(level, 7)}" for level in curve["amplitude"].values[known]]
    probabilities = pd.DataFrame(-np.expm1(-rates[:, known] * time_span), columns=headers)
    frame = pd.concat([sites, probabilities], axis=1)
    imt = _imt(curve)
    metadata = (
        f"generated_by='xseis {xseis.__version__}', kind='{kind}', "
        f"investigation_time={_digits(time_span)}, imt='{imt}'"
    )
    family, _, which = kind.partition("-")
    name = f"quantile_curve-{which}" if family == "quantile" else f"hazard_curve-{kind}"
    first_line = f'#{"," * (frame.shape[1] - 1)}"{metadata}"\n'
    path = folder / f"{name}-{imt}.csv"
    path.write_text(first_line + csv_text(frame), encoding="utf-8", newline="")
    return True


def _imt(curve: xr.DataArray) -> str:
    frequency = curve["frequency"].item()
    return "PGA" if frequency == PGA else f"SA({_digits(1 / frequency)})"


def _digits(value: float, least: int = 1) -> str:
    return np.format_float_positional(float(value), min_digits=least)
