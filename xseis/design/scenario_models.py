"""What gives a scenario its spectrum: the NUREG/CR-6728 shapes, or ground-motion models."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray
from xseis.core.errors import InputError
from xseis.core.notes import add_notes, flag
from xseis.design import shapes
from xseis.gmpe.bundled import gmpe_model
from xseis.gmpe.model import DISTANCES, GroundMotionModel
from xseis.gmpe.prediction import ground_motion
from xseis.gmpe.suites import Suite, is_suite, suite
from xseis.tree.branches import check_weights

ScenarioModel = str | GroundMotionModel | Suite | Mapping[str | GroundMotionModel, float]
_CEUS = {"ceus_single_corner": 0.5, "ceus_double_corner": 0.5}
_LAST_BIN = 400.0  # km. Where the distance bins of NUREG/CR-6769 Table 5-3 end.


@dataclass(frozen=True)
class Models:
    """Weighted shapes, or else a suite of ground-motion models with the parameters they read."""

    shape_weights: Mapping[shapes.Shape, float] = field(default_factory=dict)
    suite: Suite | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)

    def covers(self, frequency: FloatArray) -> np.ndarray:
        """Tell at which frequencies every model is defined."""
        if self.suite is None:
            inside = (frequency >= shapes.LOWEST) & (frequency <= shapes.HIGHEST)
            return np.asarray(inside | (frequency == PGA))
        return np.array(
            [all(_defined(model, value) for model in self.suite.models) for value in frequency]
        )

    def predict(self, events: xr.Dataset, frequency: FloatArray) -> xr.Dataset:
        """Return `median_sa` over `model` and `frequency`, and `sigma_ln` if they have one."""
        magnitude, distance = events["magnitude"], events["distance"]
        if self.suite is None:
            each = [
                shapes.spectral_shape(name, frequency, magnitude=magnitude, distance=distance)
                for name in self.shape_weights
            ]
            return xr.concat(each, "model", coords="minimal").to_dataset(name="median_sa")
        members = xr.DataArray(np.array(self.suite.models, dtype=object), dims="model")
        given: dict[str, float | xr.DataArray] = {
            **dict.fromkeys(DISTANCES, distance),
            **self.parameters,
        }
        motion = ground_motion(members, frequency, pgv=False, magnitude=magnitude, **given)
        # A suite would repeat, for each model, its frequencies and every range that lazy events
        # might leave. One note and the flag of `extrapolated` say as much.
        notes = list(self.suite.notes)
        for model in self.suite.models:
            own = np.isclose(frequency[:, None], model.frequency, rtol=1e-3).any(axis=1)
            own &= ~np.isin(frequency, model.borrowed_sigma)
            unknown = dict.fromkeys(("magnitude", *DISTANCES), np.nan)
            notes += model.caveats(
                frequency[own | (frequency == PGA)], **unknown, **self.parameters
            )
            if not own.all():
                notes.append("The scenarios' ground-motion models are interpolated in frequency.")
        motion.attrs.pop("notes", None)
        return add_notes(motion, *notes)

    def extrapolated(self, events: xr.Dataset) -> xr.DataArray:
        """Flag the earthquakes that lie beyond a range that a model states."""
        ranges = [("distance", (0.0, _LAST_BIN))]
        if self.suite is not None:
            ranges = [
                ("magnitude" if name == "magnitude" else "distance", limits)
                for model in self.suite.models
                for name, limits in (*model.held.items(), *model.fitted.items())
                if name in ("magnitude", *DISTANCES)
            ]
        outside = xr.zeros_like(events["magnitude"], dtype=bool)
        for name, (low, high) in dict.fromkeys(ranges):
            outside = outside | (events[name] < low) | (events[name] > high)
        where = "their model's range" if self.suite else f"the shapes' {_LAST_BIN:g} km"
        return flag(
            outside,
            "extrapolated",
            "earthquake beyond the range of its model",
            f"earthquakes lie beyond {where}, so their spectra are extrapolated or held",
        )

    def average(self, values: xr.DataArray) -> xr.DataArray:
        """Take the weighted mean over `model`."""
        weights = (
            np.array(list(self.shape_weights.values()))
            if self.suite is None
            else self.suite.weights(values["frequency"].values)
        )
        weight = xr.Variable(("model", "frequency")[: weights.ndim], weights)
        return (values * weight).sum("model", skipna=False)


def scenario_models(model: ScenarioModel, parameters: Mapping[str, float]) -> Models:
    """Resolve what a user may give as the model of a scenario."""
    if fixed := set(parameters) & {"magnitude", *DISTANCES}:
        raise InputError(f"the events give the magnitude and the distance; leave out {min(fixed)}")
    if isinstance(model, str) and is_suite(model):
        model = suite(model)
    if isinstance(model, Suite):
        return Models(suite=model, parameters=parameters)
    if model == "ceus":
        model = dict(_CEUS.items())
    if not isinstance(model, Mapping) or isinstance(model, xr.Dataset):
        return scenario_models({_member(model): 1.0}, parameters)
    weights = check_weights(list(model.values()), "the weights of the models")
    names = [shape for name in model for shape in shapes.SHAPES if shape == name]
    if not names:
        return Models(suite=Suite(tuple(map(gmpe_model, model)), weights), parameters=parameters)
    if len(names) < len(model):
        raise InputError("give either spectral shapes or ground-motion models, not some of each")
    if parameters:
        raise InputError(f"the spectral shapes are for rock and read no {min(parameters)}")
    return Models(shape_weights=dict(zip(names, weights.tolist(), strict=True)))


def _member(model: str | GroundMotionModel | xr.Dataset) -> str | GroundMotionModel:
    return model if isinstance(model, str) and model in shapes.SHAPES else gmpe_model(model)


def _defined(model: GroundMotionModel, frequency: float) -> bool:
    try:
        model.caveats(frequency, **dict.fromkeys(model.parameters, np.nan))
    except InputError:
        return False
    return True
