"""Users' own ground-motion models: coefficients, a table of medians, or a Python function."""

import inspect
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, axis, require_dimensions
from xseis.core.errors import InputError, suggest
from xseis.core.notes import lines
from xseis.gmpe import forms
from xseis.gmpe.model import DISTANCES, PARAMETERS, Coefficients, GroundMotionModel, Prediction

COLUMNS = (*forms.NUREG_COEFFICIENTS, "sigma_ln")


def custom_gmpe(
    function: Callable[..., tuple[ArrayLike, ArrayLike]],
    frequency: ArrayLike,
    *,
    name: str | None = None,
) -> GroundMotionModel:
    """Make a ground-motion model of a Python function.

    Parameters
    ----------
    function : callable
        Takes ``frequency`` and, by name, any of the parameters of `ground_motion`, as NumPy arrays
        that broadcast together. Returns the median in g and the ln standard deviation. A parameter
        with a default is optional.
    frequency : array_like
        The frequencies, in Hz, at which it may be called; `PGA` is passed as infinity. Others are
        interpolated between these.
    name : str, optional
        By default, the function's.

    Examples
    --------
    >>> def simple(frequency, magnitude, rrup):
    ...     return 0.01 * np.exp(magnitude) / (rrup + 10), 0.6
    >>> custom_gmpe(simple, [1.0, 10.0])
    <GroundMotionModel simple(magnitude, rrup): 1 to 10 Hz>
    """
    name = name or getattr(function, "__name__", None) or "custom"
    arguments = dict(inspect.signature(function).parameters)
    if arguments.pop("frequency", None) is None:
        raise InputError(f"{name} needs an argument called frequency")
    required, defaults = [], {}
    for key, argument in arguments.items():
        optional = argument.default is not argument.empty
        if key in PARAMETERS and optional:
            defaults[key] = np.nan if argument.default is None else float(argument.default)
        elif key in PARAMETERS:
            required.append(key)
        elif not optional:
            raise InputError(f"{name} has the unknown argument {key!r}; {suggest(key, PARAMETERS)}")
    nodes = axis("frequency", frequency).values
    form = partial(_call, function=function, name=name)
    return GroundMotionModel(name, nodes, tuple(required), form, {"frequency": nodes}, defaults)


def coefficient_gmpe(coefficients: xr.Dataset, name: str | None = None) -> GroundMotionModel:
    """Make a model of NUREG/CR-6769 equation 2-1 from `COLUMNS` over frequency, lazy or not.

    Scalars named ``c1_pgv`` and so on give it PGV.
    """
    require_dimensions(coefficients, "the coefficients", "frequency")
    for key in COLUMNS:
        if key not in coefficients or coefficients[key].dims != ("frequency",):
            raise InputError(f"the coefficients need the variable {key!r}, over frequency alone")
    frequency = axis("frequency", coefficients["frequency"].values).values
    order = np.argsort(coefficients["frequency"].values)
    columns = {key: coefficients[key].data[order] for key in COLUMNS}
    for key, column in columns.items():
        least = 0.0 if key == "sigma_ln" else -np.inf
        if isinstance(column, np.ndarray) and not (np.isfinite(column) & (column >= least)).all():
            raise InputError(f"{key!r} has a missing or impossible value; correct it")
    has_pgv = all(f"{key}_pgv" in coefficients for key in COLUMNS)
    if has_pgv:
        columns = {
            key: np.concatenate([column, coefficients[f"{key}_pgv"].data.reshape(1)])
            for key, column in columns.items()
        }
    return GroundMotionModel(
        name or coefficients.attrs.get("name", "fitted"),
        frequency,
        ("magnitude", "rjb"),
        forms.nureg,
        columns,
        has_pgv=has_pgv,
        notes=tuple(lines(coefficients, "notes")),
        fitted={
            parameter: (coefficients.attrs[f"{key}_min"], coefficients.attrs[f"{key}_max"])
            for parameter, key in (("magnitude", "magnitude"), ("rjb", "distance"))
            if f"{key}_min" in coefficients.attrs
        },
    )


def tabulated_gmpe(table: xr.Dataset, name: str | None = None) -> GroundMotionModel:
    """Make a model of ``median_sa`` and ``sigma_ln`` over magnitude, one distance and frequency."""
    kinds = [kind for kind in DISTANCES if kind in table.coords and table[kind].ndim == 1]
    if len(kinds) != 1 or "sigma_ln" not in table:
        raise InputError(
            "a table of medians needs sigma_ln, and one distance coordinate: rjb, rrup or rhypo"
        )
    (kind,) = kinds
    table = table.swap_dims({table[kind].dims[0]: kind})
    axes = ("magnitude", kind, "frequency")
    require_dimensions(table, "a table of medians", *axes)
    if set(table.dims) != set(axes):
        raise InputError(f"a table of medians has only the dimensions {axes}; select one model")
    table = table.sortby(list(axes))
    median, sigma = (
        table[key].broadcast_like(table).transpose(*axes).values
        for key in ("median_sa", "sigma_ln")
    )
    magnitudes, distances = (table[key].values.astype(float) for key in axes[:2])
    if any(nodes.size < 2 or not (np.diff(nodes) > 0).all() for nodes in (magnitudes, distances)):
        raise InputError("a table of medians needs two or more different magnitudes and distances")
    name = name or table.attrs.get("name", "tabulated")
    _check(median, sigma, name)
    return GroundMotionModel(
        name,
        axis("frequency", table["frequency"].values).values,
        axes[:2],
        partial(forms.tabulated, magnitudes=magnitudes, distances=distances),
        {"ln_median": np.log(median), "sigma_ln": sigma},
        notes=tuple(lines(table, "notes")),
        held={"magnitude": (magnitudes[0], magnitudes[-1]), kind: (distances[0], distances[-1])},
    )


def _call(
    c: Coefficients,
    *,
    function: Callable[..., tuple[ArrayLike, ArrayLike]],
    name: str,
    **values: FloatArray,
) -> Prediction:
    returned = function(frequency=c["frequency"], **values)
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise InputError(f"{name} must return two things: the median in g, and the ln sigma")
    median, sigma = (np.asarray(part, dtype=float) for part in returned)
    _check(median, sigma, name)
    return np.log(median), sigma


def _check(median: FloatArray, sigma: FloatArray, name: str) -> None:
    if not (np.isfinite(median) & (median > 0)).all():
        raise InputError(f"{name} has a median that is not a positive number; give g, not ln g")
    if not (np.isfinite(sigma) & (sigma >= 0)).all():
        raise InputError(f"{name} has a sigma that is missing or negative; correct it")
