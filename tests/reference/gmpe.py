"""Ground-motion models against the stored test results of other programs."""

import numpy as np
import pandas as pd
import xarray as xr

import xseis
from xseis.verification.case import Check, relative_misfit

PARAMETERS = {"rjb_km": "rjb", "rrup_km": "rrup", "rhypo_km": "rhypo", "z1p0_km": "z1p0"}
CONVERSIONS = {"J": "johnston", "AB": "atkinson_boore"}


def predict(model, rows, **magnitude):
    """Evaluate each row at its own intensity measure, through the public entry point."""
    columns = rows.rename(columns=PARAMETERS).filter([*PARAMETERS.values(), "vs30", "rake"])
    values = dict(columns.items()) | (magnitude or {"magnitude": rows["mag"]})
    given = {name: xr.DataArray(np.asarray(value), dims="row") for name, value in values.items()}
    frequency = xr.DataArray((1 / rows["period_s"]).fillna(xseis.PGA).to_numpy(), dims="row")
    velocity = xr.DataArray((rows["imt"] == "PGV").to_numpy(), dims="row")
    motion = xseis.ground_motion(model, np.unique(frequency), pgv=bool(velocity.any()), **given)
    motion = motion.sel(frequency=frequency)
    if not velocity.any():
        return motion["median_sa"], motion["sigma_ln"]
    return (
        motion["median_pgv"].where(velocity, motion["median_sa"]),
        motion["sigma_ln_pgv"].where(velocity, motion["sigma_ln"]),
    )


def compare(name, reference, rows, median, sigma, tolerance, sigma_tolerance=1e-6):
    misfit = relative_misfit(median, rows["median_g"])
    yield Check(f"{name} median, {len(rows):,} values", reference, misfit, tolerance)
    misfit = float(np.max(np.abs(np.asarray(sigma) - rows["sigma_ln"].to_numpy())))
    yield Check(f"{name} sigma", reference, misfit, sigma_tolerance, "ln")


def case_usgs_eastern_models(cases):
    for file, name, tolerance in [
        ("toro2002", "Toro2002_usgs", 2e-5),
        ("frankel1996", "Frankel1996", 1e-5),
        ("campbell2003", "Campbell2003_usgs", 1e-5),
        ("somerville2001", "Somerville2001", 1e-5),
        ("silva2002", "Silva2002_single_corner_sat", 1e-3),
    ]:
        table = pd.read_csv(cases / "gmm" / f"{file}_usgs.csv")
        for identifier, rows in table.groupby("usgs_id"):
            ending = identifier.rpartition("_")[2]
            magnitude = {}
            if ending == "MB":
                magnitude = {"mblg": rows["mag"]}
            elif ending in CONVERSIONS:
                magnitude = {"magnitude": xseis.moment_magnitude(rows["mag"], CONVERSIONS[ending])}
            model = xseis.gmpe_model(name + "_mblg" * (ending == "MB"), median_cap="usgs")
            reference = f"USGS nshmp-haz, {identifier}"
            results = predict(model, rows, **magnitude)
            yield from compare(model.name, reference, rows, *results, tolerance)


def case_other_programs(cases):
    for file, name, reference, *tolerances in [
        ("bssa2014_usgs", "BooreEtAl2014_usgs", "USGS nshmp-haz", 5e-4),
        ("bssa2014_boore", "BooreEtAl2014", "Boore's Fortran", 2e-5, 1e-4),
        ("toro2002_opensha", "ToroEtAl2002", "OpenSHA", 1e-5),
        ("campbell2003_opensha", "Campbell2003", "OpenSHA", 1e-5),
        ("sadigh1997_rock_opensha", "SadighEtAl1997", "OpenSHA", 5e-3),
    ]:
        rows = pd.read_csv(cases / "gmm" / f"{file}.csv")
        yield from compare(name, reference, rows, *predict(name, rows), *tolerances)


def case_atkinson_boore(cases):
    rows = pd.read_csv(cases / "gmm" / "atkinson_boore1995_gsc.csv")
    mblg = rows["mag"].to_numpy()
    large = xseis.moment_magnitude(mblg, "atkinson_boore")
    magnitude = np.where(mblg <= 5.5, 0.98 * mblg - 0.39, large)
    results = predict("AtkinsonBoore1995", rows, magnitude=magnitude)
    yield from compare("AtkinsonBoore1995", "Geological Survey of Canada", rows, *results, 1e-3)


def case_nga_east(cases):
    rows = pd.read_csv(cases / "gmm" / "nga_east_usgs.csv")
    median, sigma = ((part * part["weight"]).sum("branch") for part in predict("NGAEast", rows))
    # The reference is printed to 1e-10 g, so that much of each difference is not a misfit.
    error = (median.values - rows["median_g"]).abs()
    beyond_print = rows["median_g"] + (error - 1e-10).clip(lower=0)
    yield from compare("NGAEast weighted", "USGS nshmp-haz", rows, beyond_print, sigma, 1e-6)
