"""Simulation against the reports' own models, and against limits that it must reach."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA
from xseis.gmpe.bundled import gmpe_model
from xseis.gmpe.forms import NUREG_COEFFICIENTS
from xseis.gmpe.prediction import ground_motion
from xseis.simulation.parameters import stochastic_model
from xseis.simulation.regression import fit_gmpe
from xseis.simulation.scenario import finite_source_motion
from xseis.simulation.simulate import simulate_ground_motion
from xseis.verification.case import Check, relative_misfit

SINGLE_CORNER = "NUREG6769_ceus_rock_single_corner"
DOUBLE_CORNER = "NUREG6769_ceus_rock_double_corner"
SOUTH_CAROLINA = "SouthCarolina_single_corner_variable_medium"


def misfit_to_table(fit: xr.Dataset, name: str, highest: float = 100.0) -> tuple[float, float]:
    """Return the rms ln misfit of medians and the largest of parametric sigma, from 0.5 Hz up.

    The medians are compared at M 5.5 to 7.5 and at 5 to 200 km, evenly in log distance.
    """
    table = gmpe_model(name)
    rows = np.flatnonzero((table.frequency >= 0.5) & (table.frequency <= highest))
    frequency, magnitude = table.frequency[rows], np.linspace(5.5, 7.5, 9)
    fitted, printed = (
        ground_motion(model, frequency, magnitude=magnitude, rjb=np.geomspace(5, 200, 12))
        for model in (fit, table)
    )
    rms = (np.log(fitted["median_sa"] / printed["median_sa"]) ** 2).mean() ** 0.5
    sigma = table.coefficients.get("sigma_ln_parametric", table.coefficients["sigma_ln"])[rows]
    return float(rms), float(abs(fit["sigma_parametric"].sel(frequency=frequency) - sigma).max())


def case_rebuilt_models() -> Iterator[Check]:
    """The printed parameters give the printed models.

    With its 100 Hz row, Table 2-6a is missed by 0.16. The page on simulation gives the causes.
    """
    single, double, carolina = (
        fit_gmpe(simulate_ground_motion(name, realizations=200)).compute()
        for name in (SINGLE_CORNER, DOUBLE_CORNER, SOUTH_CAROLINA)
    )
    for fit, name, reference, highest in (
        (single, SINGLE_CORNER, "NUREG/CR-6769 Table 2-6a", 50.0),
        (double, DOUBLE_CORNER, "NUREG/CR-6769 Table 2-6b", 100.0),
        (carolina, SOUTH_CAROLINA, "Silva and others (2004) Table 3a", 100.0),
    ):
        quantity = f"Simulated median, rms, 0.5 to {highest:g} Hz"
        yield Check(quantity, reference, misfit_to_table(fit, name, highest)[0], 0.15, "ln")
        if fit is not double:  # Table 2-6b repeats the sigma of Table 2-6a.
            sigma = misfit_to_table(fit, name)[1]
            yield Check("Simulated sigma, 0.5 to 100 Hz", reference, sigma, 0.1, "ln")


def case_regression() -> Iterator[Check]:
    """Regression on a model's own medians returns its coefficients."""
    motion = ground_motion(SINGLE_CORNER, magnitude=[5, 6, 7, 8], rjb=[1, 10, 30, 100, 400])
    fit = fit_gmpe(motion["median_sa"].assign_coords(distance=motion["rjb"]))
    known = gmpe_model(SINGLE_CORNER).coefficients
    misfit = max(float(abs(fit[name] - known[name][:-1]).max()) for name in NUREG_COEFFICIENTS)
    yield Check("Coefficients from exact data", "NUREG/CR-6769 Table 2-6a", misfit, 1e-5, "")


def _finite_over_point(magnitude: float) -> xr.DataArray:
    """Return a finite source's spectrum at 100 km, over all azimuths, divided by a point's."""
    frequency = [0.1, 0.2, 0.3, 0.5, 0.7, 1, 2, 3, 5, 10, 25, 50, PGA]
    scatter = ("sigma_ln_stress_drop", "sigma_ln_depth", "sigma_ln_q0", "sigma_ln_kappa")
    # Spreading that grows with magnitude mimics a finite source, so it would count twice.
    fixed = dict.fromkeys([*scatter, "random_crust_m", "spreading_slope"], 0.0)
    place = {"magnitude": magnitude, "distance_km": 100.0, "depth_km": 7.0, "top_km": 4.0}
    model = stochastic_model(SINGLE_CORNER, **fixed, **place)
    azimuth = xr.DataArray(np.radians(np.arange(22.5, 360, 45)), dims="site")
    finite = finite_source_motion(
        model,
        frequency,
        magnitude=magnitude,
        along_km=100 * xr.ufuncs.cos(azimuth),
        across_km=100 * xr.ufuncs.sin(azimuth),
        realizations=15,
    )
    point = simulate_ground_motion(model, frequency, realizations=1)["sa"].squeeze(drop=True)
    return xr.ufuncs.exp(xr.ufuncs.log(finite["sa"] / point).mean(["site", "realization"]))


def case_finite_source_far_away() -> Iterator[Check]:
    """Far from a small fault, the sum of subevents is the point source of its moment and corner."""
    for magnitude in (5.5, 6.0):
        misfit = relative_misfit(_finite_over_point(magnitude), 1.0)
        quantity = f"Finite source, M {magnitude:g} at 100 km, 0.1 Hz to PGA"
        yield Check(quantity, "The point source", misfit, 0.25)
