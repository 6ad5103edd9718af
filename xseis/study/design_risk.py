"""The [design.risk] table: the failure frequency that a design spectrum achieves."""

from functools import partial, reduce
from typing import Annotated, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import label
from xseis.core.errors import InputError
from xseis.core.notes import flag, inherit
from xseis.design.frequencies import as_hazard_frequency
from xseis.design.risk import integrate_fragility, median_capacity
from xseis.study.section import OneOrMore, Positive, Section
from xseis.tree.statistics import FractileMethod, fractiles


class Risk(Section):
    """A lognormal fragility, whose median is the largest that the keys below give."""

    beta: Annotated[list[Annotated[float, Field(ge=0, le=3)]], OneOrMore, Field(min_length=1)]
    """The standard deviation of ln capacity; one value or a list."""
    spectrum: Literal["gmrs", "urs", "drs"] = "gmrs"
    """The design spectrum that the two factors multiply."""
    factor_1pct: Positive | None = None
    """The chance of failure is 1% at this multiple of it. ASCE 43 aims at 1 (unconfirmed)."""
    factor_10pct: Positive | None = None
    """It is 10% at this multiple. ASCE 43 aims at 1.5 (unconfirmed)."""
    median_g: Positive | None = None
    """A median capacity that is the same at every frequency."""
    goal: Positive | None = None
    """Failures a year. By default 1e-5, or for `"drs"` the goal of its category."""

    @model_validator(mode="after")
    def _has_capacity(self) -> Self:
        if not (self.factor_1pct or self.factor_10pct or self.median_g):
            raise ValueError("give the capacity as factor_1pct, factor_10pct or median_g")
        if len(set(self.beta)) < len(self.beta):
            raise ValueError("beta lists a value twice; give each once")
        return self

    def assess(
        self, hazard: xr.Dataset, spectra: xr.Dataset, goal: float, method: FractileMethod
    ) -> xr.Dataset:
        """Return the failure frequency by branch, its statistics, and whether it meets the goal."""
        if "hazard" not in hazard:
            raise InputError("this needs hazard curves; put approach 3 or 4 first in [soil]")
        if self.spectrum not in spectra:
            raise InputError("there is no drs without a category; give [design] one")
        shared = np.intersect1d(hazard["frequency"], spectra["frequency"])
        hazard, spectrum = (
            hazard.sel(frequency=shared),
            spectra[self.spectrum].sel(frequency=shared),
        )
        beta = xr.DataArray(self.beta, {"beta": self.beta})
        medians = [
            median_capacity(factor * spectrum, beta, probability)
            for factor, probability in [(self.factor_1pct, 0.01), (self.factor_10pct, 0.1)]
            if factor is not None
        ]
        if self.median_g is not None:
            medians.append(xr.full_like(spectrum, self.median_g) * xr.ones_like(beta))
        median = reduce(partial(xr.apply_ufunc, np.maximum, dask="allowed"), medians)
        by_branch = integrate_fragility(hazard["hazard"], median, beta)
        average = integrate_fragility(hazard["mean_hazard"], median, beta)
        spread = fractiles(by_branch, hazard["fractile"].values, method=method)
        goal = self.goal or goal
        arrays = [
            by_branch,
            label(median, "median_capacity", "g", "median capacity"),
            label(average, "mean_failure_frequency", "1/yr", "mean annual frequency of failure"),
            label(spread, "fractile_failure_frequency", "1/yr", "fractiles of that frequency"),
            flag(
                by_branch.isnull(),
                "failure_frequency_missing",
                "failure frequency beyond the hazard curve",
                "failure frequencies are NaN, as they hang on motion beyond their hazard curve",
            ),
            flag(
                average <= goal,
                "goal_met",
                f"whether the mean failure frequency is at most {goal:g}",
                f"mean failure frequencies do not reach the goal of {goal:g} a year",
                when=False,
            ),
        ]
        result = xr.Dataset({array.name: as_hazard_frequency(array) for array in arrays})
        return inherit(result, by_branch)
