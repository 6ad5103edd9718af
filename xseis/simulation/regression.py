"""Regression of simulated motions on magnitude and distance: NUREG/CR-6769 equation 2-1."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from xseis.core.dimensions import FloatArray, label, label_coordinates, require_dimensions
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate_along
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, flag, inherit
from xseis.gmpe.forms import NUREG_COEFFICIENTS, nureg_median
from xseis.simulation.bias import ln_motion
from xseis.simulation.presets import silva_model_sigma

ModelSigma = float | xr.DataArray | Literal["silva2004"]

# exp(c4) is sought from 0.4 to 150 km. The reports' values lie between 4 and 60 km.
_C4_GRID = np.linspace(-1.0, 5.0, 25)
_LINEAR = ("c1", "c2", "c6", "c7", "c10")
_SIGMAS = {
    "sigma_parametric": "standard deviation of the simulations about the fit",
    "sigma_model": "standard deviation of recorded motions about the model",
    "sigma_ln": "total standard deviation",
}


def fit_gmpe(
    simulations: xr.Dataset | xr.DataArray,
    *,
    sigma_model: ModelSigma = 0.0,
    sigma_from: xr.Dataset | None = None,
) -> xr.Dataset:
    """Fit ``ln y = c1 + c2 M + (c6 + c7 M) ln(R + exp(c4)) + c10 (M - 6)²`` by least squares.

    Parameters
    ----------
    simulations : xarray.Dataset or xarray.DataArray
        From `simulate_ground_motion`; or any accelerations in g over ``frequency``, with the
        coordinates ``magnitude`` and ``distance`` (Rjb, km). The fit is over their dimensions and
        ``realization``; other dimensions remain. NaN is a missing value.
    sigma_model : float, xarray.DataArray or "silva2004"
        The scatter of recorded motions about the model, such as ``sigma_model`` of `model_bias`,
        or the values that Silva, Gregor and Lee (2004) use for the point source.
    sigma_from : xarray.Dataset, optional
        Another fit whose parametric sigma to use. The reports give a two-corner model that of the
        one-corner model, because its corners have no published scatter.

    Returns
    -------
    xarray.Dataset
        ``c1``, ``c2``, ``c4``, ``c6``, ``c7``, ``c10``, ``sigma_parametric``, ``sigma_model`` and
        their root sum of squares ``sigma_ln``, over ``frequency``; the same with ``_pgv`` if PGV
        was simulated; and each simulation's ``residual``. Every function that takes a model takes
        this.

    Notes
    -----
    NUREG/CR-6769 section 2.3.3; WSRC-TR-2005-00551, equation A-11 of the South Carolina study.
    """
    if isinstance(simulations, xr.Dataset) and "sa" not in simulations:
        raise InputError("the simulations need the variable 'sa'; or give it as a DataArray")
    sa = simulations["sa"] if isinstance(simulations, xr.Dataset) else simulations
    require_dimensions(sa, "the simulations", "frequency")
    ranges: dict[str, float] = {}
    for name in ("magnitude", "distance"):
        if name not in sa.coords or np.unique(sa[name]).size < 3:
            raise InputError(f"the fit needs three or more values of {name}, as a coordinate")
        if not (sa[name] >= 0).all():
            raise InputError(f"{name} has a negative or missing value; correct it")
        ranges |= {f"{name}_min": float(sa[name].min()), f"{name}_max": float(sa[name].max())}
    model = _model_sigma(sigma_model, sa["frequency"])
    fit = _fit(sa, "", model, sigma_from)
    if isinstance(simulations, xr.Dataset) and "pgv" in simulations:
        # A model sigma given by frequency says nothing of PGV.
        constant = xr.DataArray(
            float(sigma_model) if isinstance(sigma_model, int | float) else np.nan
        )
        fit = fit.assign(_fit(simulations["pgv"], "_pgv", constant, sigma_from))
    # Below the nearest distance the form levels off, as the simulations do.
    fit = label_coordinates(fit).assign_attrs(ranges | {"distance_min": 0.0})
    if isinstance(sigma_model, int | float) and sigma_model == 0:
        fit = add_notes(fit, "The fitted sigma is parametric only; design needs a model sigma too.")
    if sigma_from is not None:
        fit = add_notes(fit, "The parametric sigma is that of another fit, not of these residuals.")
    method = "Least-squares regression to the form of NUREG/CR-6769, equation 2-1."
    return add_methods(inherit(fit, simulations), method)


def _model_sigma(sigma: ModelSigma, frequency: xr.DataArray) -> xr.DataArray:
    if isinstance(sigma, str):
        if sigma != "silva2004":
            raise InputError(f'sigma_model must be numbers or "silva2004"; got {sigma!r}')
        sigma = silva_model_sigma()
    if not isinstance(sigma, xr.DataArray):
        if not 0 <= sigma < 3:
            raise InputError(f"sigma_model is {sigma:g}; give 0 to 3, in natural logarithms")
        return xr.full_like(frequency, sigma, dtype=float)
    require_dimensions(sigma, "sigma_model", "frequency")
    covered = interpolate_along(xr.ones_like(sigma["frequency"]), "frequency", frequency)
    if covered.isnull().any():
        lacking = float(covered["frequency"][covered.isnull()][0])
        raise InputError(f"sigma_model does not reach {lacking:g} Hz; leave that frequency out")
    return interpolate_along(sigma, "frequency", frequency, log_y=False)


def _fit(
    motion: xr.DataArray, ending: str, model: xr.DataArray, sigma_from: xr.Dataset | None
) -> xr.Dataset:
    magnitude, distance = xr.broadcast(motion["magnitude"], motion["distance"])
    cells: list[Hashable] = list(magnitude.dims)
    logarithm = ln_motion(motion)
    known = logarithm.fillna(0.0)
    # Realizations share their predictors, so three sums stand for them, however many they are.
    repeats = ["realization"] if "realization" in set(motion.dims) - set(cells) else []
    sums = [term.sum(repeats) for term in (logarithm.notnull(), known, known**2)]
    *values, bounded = xr.apply_ufunc(
        _least_squares,
        *(whole(term, *cells) for term in sums),
        kwargs={"magnitude": magnitude.values.ravel(), "distance": distance.values.ravel()},
        input_core_dims=[cells] * 3,
        output_core_dims=[[]] * 8,
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float] * 7 + [bool],
    )
    found = dict(zip((*NUREG_COEFFICIENTS, "sigma_parametric"), values, strict=True))
    residual = logarithm - nureg_median(found, motion["magnitude"], motion["distance"])
    if sigma_from is not None:
        borrowed = sigma_from.get(f"sigma_parametric{ending}")
        if borrowed is None or (
            not ending and not borrowed["frequency"].equals(model["frequency"])
        ):
            raise InputError("sigma_from must be a fit to the same frequencies and measures")
        found["sigma_parametric"] = borrowed
    found["sigma_model"] = model
    found["sigma_ln"] = np.hypot(found["sigma_parametric"], model)
    variables = {
        name + ending: label(array, name, "1", _SIGMAS.get(name, f"coefficient {name}"))
        for name, array in found.items()
    }
    variables[f"residual{ending}"] = label(residual, "residual", "1", "ln of simulation over fit")
    variables[f"c4_at_limit{ending}"] = flag(
        bounded,
        "c4_at_limit",
        "c4 is at an end of its range",
        "fits left c4 at an end of its range; simulate nearer and farther distances",
    )
    return xr.Dataset(variables)


def _least_squares(
    count: FloatArray,
    total: FloatArray,
    squares: FloatArray,
    *,
    magnitude: FloatArray,
    distance: FloatArray,
) -> tuple[float, ...]:
    """Search over c4, the one coefficient that enters nonlinearly, and solve for the others."""
    used = count.ravel() > 0
    count, total, squares = (term.ravel()[used] for term in (count, total, squares))
    magnitude, distance = magnitude[used, None], distance[used, None]
    freedom = count.sum() - len(NUREG_COEFFICIENTS)
    if min(np.unique(magnitude).size, np.unique(distance).size) < 3 or freedom < 1:
        raise InputError(
            "too many motions are missing; the fit needs three magnitudes and distances"
        )
    root = np.sqrt(count)
    # The form with each linear coefficient set to 1 in turn gives the columns of the design.
    units = dict(zip(_LINEAR, np.eye(len(_LINEAR)), strict=True))

    def solve(c4: float) -> tuple[float, np.ndarray]:
        design = root[:, None] * nureg_median(units | {"c4": np.array(c4)}, magnitude, distance)
        solution = np.linalg.lstsq(design, total / root)[0]
        return float(((design @ solution - total / root) ** 2).sum()), solution

    best = int(np.argmin([solve(c4)[0] for c4 in _C4_GRID]))
    bounds = _C4_GRID[max(best - 1, 0)], _C4_GRID[min(best + 1, _C4_GRID.size - 1)]
    c4 = minimize_scalar(lambda x: solve(x)[0], bounds=bounds, options={"xatol": 1e-9}).x
    between, solution = solve(c4)
    within = max(float((squares - total**2 / count).sum()), 0.0)
    found = dict(zip(_LINEAR, solution, strict=True)) | {"c4": c4}
    at_limit = not _C4_GRID[0] + 1e-4 < c4 < _C4_GRID[-1] - 1e-4
    sigma = np.sqrt((between + within) / freedom)
    return (*(found[name] for name in NUREG_COEFFICIENTS), sigma, at_limit)
