"""How a study file names its ground-motion models."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from xseis.core.errors import InputError
from xseis.gmpe.bundled import gmpe_model
from xseis.gmpe.custom import COLUMNS
from xseis.gmpe.model import GroundMotionModel
from xseis.gmpe.suites import Suite, is_suite, suite
from xseis.io.gmpe import read_gmpe
from xseis.study.inputs import TableInput
from xseis.study.section import Context, Fraction, Positive, Section
from xseis.tree.branches import check_weights

# Where [simulation] has a soil column, this starts the names of its fit to the rock.
ROCK_PREFIX = "rock_"


class GmpeInput(Section):
    """One ground-motion model, or one published suite of them."""

    model: str | None = None
    """A bundled model or suite, or a fit of `[simulation]`: `"simulation"`, `"simulation_rock"`."""
    file: TableInput | None = None
    """In place of `model`, a table of coefficients or of medians."""
    name: str | None = None
    """Its label in the logic tree; by default the model's name. For a suite, a prefix."""
    weight: Fraction = 1.0
    """Its weight among the alternatives. The members of a suite share it."""
    median_cap: Positive | Literal["usgs"] | None = None
    """The largest median, in g, or `"usgs"` for 1.5 g at PGA and 3 g below 0.5 s."""
    clamp: Positive | Literal["usgs"] | None = None
    """Where the upper tail ends, in g, or `"usgs"` for 3 g at PGA and 6 g below 0.75 s."""
    pga_frequency: Positive | None = None
    """The frequency in Hz from which Sa equals PGA, to extend a model that stops lower."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.model is None) == (self.file is None):
            raise ValueError("give either `model` or `file`")
        return self

    def suite(self, context: Context) -> Suite:
        """Return the models that this table names, with weights that sum to 1 among them."""
        if self.model is None or not is_suite(self.model):
            return Suite((self.resolve(context),), np.ones(1))
        found = suite(self.model)
        models = tuple(
            self._with_options(one, self.name and f"{self.name}_{one.name}") for one in found.models
        )
        return Suite(models, found.weight, found.frequency, found.notes)

    def resolve(self, context: Context) -> GroundMotionModel:
        """Return the one model that this table names. A simulated one is lazy."""
        if self.file is not None:
            read = read_gmpe(context.path(self.file.file), **self.file.options)
            return self._with_options(read, self.name)
        assert self.model is not None
        if self.model in ("simulation", "simulation_rock"):
            fit = context.result("simulation")
            if self.model == "simulation_rock" and f"{ROCK_PREFIX}c1" in fit:
                names = {f"{ROCK_PREFIX}{key}": key for key in COLUMNS}
                fit = fit[list(names)].rename(names)
            return self._with_options(gmpe_model(fit, name=self.model), self.name)
        return self._with_options(self.model, self.name)

    def _with_options(self, model: str | GroundMotionModel, name: str | None) -> GroundMotionModel:
        return gmpe_model(
            model,
            name=name,
            median_cap=self.median_cap,
            clamp=self.clamp,
            pga_frequency=self.pga_frequency,
        )


def resolve_gmpes(inputs: Sequence[GmpeInput], context: Context) -> Suite:
    """Join weighted alternatives, each a model or a suite, into one flat suite."""
    shares = check_weights([one.weight for one in inputs], "the weights of the GMPEs")
    parts = [one.suite(context) for one in inputs]
    models = tuple(model for part in parts for model in part.models)
    names = [model.name for model in models]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two GMPEs are called {name!r}; give one of them another `name`")
    varying = [part.frequency for part in parts if part.frequency is not None]
    frequency = np.unique(np.concatenate(varying)) if varying else None
    weights = [
        share * part.weight
        if frequency is None
        else share * part.weights(frequency).reshape(len(part.models), -1) * np.ones(frequency.size)
        for share, part in zip(shares, parts, strict=True)
    ]
    notes = tuple(note for part in parts for note in part.notes)
    return Suite(models, np.concatenate(weights), frequency, notes)
