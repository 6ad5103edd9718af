"""Labelled, lazy evaluation of ground-motion models."""

from collections.abc import Mapping, Sequence

import dask
import dask.array
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, aligned, axis, label, label_coordinates
from xseis.core.errors import InputError, suggest
from xseis.core.notes import add_methods, add_notes
from xseis.gmpe.bundled import gmpe_model
from xseis.gmpe.model import DISTANCES, PARAMETERS, GroundMotionModel
from xseis.gmpe.suites import Suite, is_suite, suite
from xseis.tree.branches import check_weights

Model = str | GroundMotionModel
# Wide enough for any earthquake and site; what lies outside is a slip of units or of sign.
_POSSIBLE = {
    "magnitude": (0.0, 10.0),
    "mblg": (0.0, 10.0),
    "rjb": (0.0, 20_000.0),
    "rrup": (0.0, 20_000.0),
    "rhypo": (0.0, 20_000.0),
    "vs30": (10.0, 5000.0),
    "rake": (-180.0, 180.0),
    "z1p0": (0.0, 10.0),
}


def ground_motion(
    model: Model | xr.Dataset | xr.DataTree | Mapping[Model, float] | xr.DataArray,
    frequency: ArrayLike | None = None,
    *,
    pgv: bool = False,
    **parameters: ArrayLike | None,
) -> xr.Dataset:
    """Predict the median spectral acceleration and its scatter.

    Parameters
    ----------
    model : str, GroundMotionModel, xarray.Dataset, mapping or xarray.DataArray
        Anything that `gmpe_model` takes. For a ``branch`` dimension: the name of a suite, a mapping
        of models to weights, or a logic tree's coordinate of names.
    frequency : float or array, optional
        In Hz; `PGA` for peak acceleration. By default, those at which the first model is defined.
        Between two of a model's own, it is interpolated with a note; outside them, refused.
    pgv : bool
        Whether to add ``median_pgv``, in cm/s, and ``sigma_ln_pgv``.
    **parameters : float, list or xarray.DataArray
        ``magnitude`` (moment) or ``mblg``; the distances ``rjb``, ``rrup`` and ``rhypo``, in km;
        ``vs30`` in m/s, ``rake`` in degrees and ``z1p0`` in km. A model takes those it reads, and
        asks for any that is missing. DataArrays broadcast by dimension name, and may be lazy. A
        list becomes a dimension with the parameter's name; the distances' lists share one.

    Returns
    -------
    xarray.Dataset
        ``median_sa``, 5% damped, in g, and ``sigma_ln``, with ``frequency`` last. One number as
        `frequency` gives no such dimension.

    Examples
    --------
    >>> motion = ground_motion("Campbell2003", [1.0, 10.0], magnitude=6.5, rrup=20.0)
    >>> motion["median_sa"].values.round(3)
    array([0.122, 0.554])
    """
    given = _labelled(parameters)
    chosen: Suite | None = None
    models: Sequence[GroundMotionModel]
    if isinstance(model, Mapping) and not isinstance(model, xr.Dataset | xr.DataTree):
        weights = check_weights(list(model.values()), "the weights of the models")
        chosen = Suite(tuple(map(gmpe_model, model)), weights)
    elif isinstance(model, str) and is_suite(model):
        chosen = suite(model)
    else:
        models, index = _distinct(model)
    if chosen is not None:
        models = chosen.models
        index = xr.DataArray(np.arange(len(models)), _branch_coordinates(chosen), dims="branch")
    wanted = axis("frequency", models[0].frequency if frequency is None else frequency)
    notes = [note for one in models for note in one.caveats(wanted.values, **given)]
    for one in models:
        if pgv and not one.has_pgv:
            raise InputError(f"{one.name} has no PGV; choose a model that has")
        if pgv and not one.is_lazy and np.isnan(one.coefficients.get("sigma_ln", 0.0)).any():
            notes.append(f"{one.name} has no published total sigma for PGV.")

    arguments = [index, *given.values()]
    if any(one.is_lazy for one in models):
        packed = dask.delayed(_pack)(*(one.as_task() for one in models))
        holder = xr.DataArray(
            dask.array.from_delayed(packed, (len(models),), object), dims="_model"
        )
    else:
        holder = xr.DataArray(_pack(*models), dims="_model")
        if any(argument.chunks for argument in arguments):
            holder = holder.chunk(-1)  # Dask cannot choose chunks for objects.
    aligned(*arguments)
    medians, sigmas = xr.apply_ufunc(
        _block,
        holder,
        *arguments,
        kwargs={"names": tuple(given), "frequency": wanted.values, "pgv": pgv},
        input_core_dims=[["_model"], *([] for _ in arguments)],
        output_core_dims=[["frequency"], ["frequency"]],
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"frequency": wanted.size + pgv}},
    )
    spectrum = {"frequency": slice(wanted.size)}
    variables = [
        label(medians[spectrum], "median_sa", "g", "median spectral acceleration"),
        label(sigmas[spectrum], "sigma_ln", "1", "standard deviation of ln Sa"),
    ]
    if pgv:
        variables += [
            label(medians[..., -1], "median_pgv", "cm/s", "median peak ground velocity"),
            label(sigmas[..., -1], "sigma_ln_pgv", "1", "standard deviation of ln PGV"),
        ]
    result = xr.Dataset({one.name: one for one in variables}).assign_coords(frequency=wanted)
    if chosen is not None:
        weights = chosen.weights(wanted.values)
        result = result.assign_coords(weight=(("branch", "frequency")[: weights.ndim], weights))
        notes += chosen.notes
    if frequency is not None and np.ndim(frequency) == 0:
        result = result.isel(frequency=0)
    citations = (f"Ground motion from {one.citation}." for one in models if one.citation)
    return add_methods(add_notes(label_coordinates(result), *notes), *citations)


def check_parameter(name: str, values: ArrayLike) -> None:
    """Refuse values that no earthquake or site has. NaN passes, and stays NaN or means unknown."""
    low, high = _POSSIBLE[name]
    numbers = np.asarray(values, dtype=float)
    wrong = (numbers < low) | (numbers > high)
    if wrong.any():
        units = PARAMETERS[name][0]
        raise InputError(
            f"{name} is {numbers[wrong].flat[0]:g}; give it between {low:g} and {high:g}"
            + ("" if units == "1" else f", in {units}")
        )


def _labelled(parameters: Mapping[str, ArrayLike | None]) -> dict[str, xr.DataArray]:
    given = {}
    for name, value in parameters.items():
        if name == "distance":
            raise InputError("say which distance it is: give rjb, rrup or rhypo, in km")
        if name not in PARAMETERS:
            raise InputError(f"{name!r} is not a parameter of a model; {suggest(name, PARAMETERS)}")
        if value is None:
            continue
        value = as_array(name, value)
        if "frequency" in value.dims:
            raise InputError(f"{name} has the dimension 'frequency'; rename it")
        if value.chunks is None:
            check_parameter(name, value.values)
        given[name] = value.drop_vars("frequency", errors="ignore")
    return given


def as_array(name: str, value: ArrayLike) -> xr.DataArray:
    """Label a number or a list. A list gets a dimension of its own, but distances share one."""
    if isinstance(value, xr.DataArray):
        return value
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers; got {value!r}") from None
    if numbers.ndim > 1:
        raise InputError(f"{name} has {numbers.ndim} axes; name them, in a DataArray")
    if numbers.ndim == 0:
        return xr.DataArray(numbers)
    dimension = "distance" if name in DISTANCES else name
    units, long_name = PARAMETERS.get(name, ("g", "peak ground acceleration"))
    coordinate = (dimension, numbers, {"units": units, "long_name": long_name})
    return xr.DataArray(numbers, dims=dimension, coords={name: coordinate})


def _distinct(
    model: Model | xr.Dataset | xr.DataTree | xr.DataArray,
) -> tuple[Sequence[GroundMotionModel], xr.DataArray]:
    """Find the distinct models, and which of them each element is."""
    if not isinstance(model, xr.DataArray):
        if isinstance(model, list | tuple):
            raise InputError("give several models with their weights, as {model: weight, ...}")
        return [gmpe_model(model)], xr.DataArray(0)
    positions: dict[Model, int] = {}
    index = [positions.setdefault(one, len(positions)) for one in model.values.ravel().tolist()]
    models = [gmpe_model(one) for one in positions]
    return models, model.copy(data=np.reshape(index, model.shape))


def _branch_coordinates(chosen: Suite) -> dict[str, tuple[str, np.ndarray]]:
    names = np.array([one.name for one in chosen.models], dtype=object)
    return {"branch": ("branch", np.arange(names.size)), "gmpe": ("branch", names)}


def _pack(*models: GroundMotionModel) -> np.ndarray:
    """Hold the models in an array, which dask hands whole to every block."""
    return np.array(models, dtype=object)


def _block(
    models: np.ndarray,
    index: np.ndarray,
    *values: FloatArray,
    names: tuple[str, ...],
    frequency: FloatArray,
    pgv: bool,
) -> tuple[FloatArray, FloatArray]:
    for name, value in zip(names, values, strict=True):
        check_parameter(name, value)
    shape = np.broadcast_shapes(np.shape(index), *map(np.shape, values))
    result = np.empty((2, *shape, frequency.size + pgv))
    for position in np.unique(index):
        # One model keeps its parameters unbroadcast, so that each term is computed once.
        where = ... if len(models) == 1 else np.broadcast_to(index == position, shape)
        given = {
            name: value if where is ... else np.broadcast_to(value, shape)[where]
            for name, value in zip(names, values, strict=True)
        }
        parts = models[position].evaluate(frequency, **given)
        for into, part in zip(result, parts, strict=True):
            into[..., : frequency.size][where] = part
        if pgv:
            for into, part in zip(result, models[position].evaluate_pgv(**given), strict=True):
                into[..., -1][where] = part
    return np.exp(result[0]), result[1]
