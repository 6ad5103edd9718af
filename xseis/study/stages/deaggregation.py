"""The [deaggregation] stage: which earthquakes make up the rock hazard."""

from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from xseis.core.dimensions import axis, pick
from xseis.core.errors import InputError, located
from xseis.core.notes import add_notes, flag, inherit
from xseis.hazard.deaggregation import DISTANCE_EDGES, EPSILON_EDGES, Epsilon, Metric, deaggregate
from xseis.hazard.uhs import invert_hazard
from xseis.study.rock_statistics import compact, fractile_curves
from xseis.study.section import Context, Fraction, Frequency, Positive, Stage

_COARSE = 0.03
# What is kept of each deaggregation other than that of the mean.
_KEPT = [
    "contribution",
    "total_hazard",
    "mean_magnitude",
    "mean_distance",
    "mean_epsilon",
    "mean_exceedance_epsilon",
    "modal_magnitude",
    "modal_distance",
    "modal_epsilon",
]


class Deaggregation(Stage):
    """Deaggregation of the mean rock hazard at its UHS, and of branches, sources and fractiles."""

    frequency: Annotated[list[Frequency], Field(min_length=1)] | None = None
    """Some of the frequencies of `[rock]`; by default all."""
    aef: Annotated[list[Positive], Field(min_length=1)] | None = None
    """Annual exceedance frequencies; by default those of `[rock]`."""
    distance: Metric = "rrup"
    """The distance that is binned and averaged."""
    epsilon: Epsilon = "threshold"
    """The epsilon that is binned: the amplitude's own, or that of the motions which exceed it."""
    magnitude_edges: list[float] | None = None
    """The edges of the bins; by default 0.25 apart. Open bins are added so that nothing is lost."""
    distance_edges: list[float] = Field(default=list(DISTANCE_EDGES))
    """In km."""
    epsilon_edges: list[float] = Field(default=list(EPSILON_EDGES))
    """In standard deviations."""
    fractiles: list[Fraction] = Field(default_factory=list)
    """Also deaggregates these fractiles, each at its own UHS."""
    window: Annotated[float, Field(ge=0, le=0.5)] = 0.05
    """A fractile is the average of the branches this close to it in cumulative weight."""
    branches: list[int] | Literal["all"] = Field(default_factory=list)
    """Also deaggregates these branches, numbered from 0, each at the mean's UHS."""
    select: dict[str, Any] | None = None
    """Also deaggregates the mean of the branches with these node values, at the mean's UHS."""
    by_source: bool = False
    """Also gives each source's bins. Its total, magnitude and distance are always given."""

    def build(self, context: Context) -> xr.Dataset:
        rock, settings = context.result("rock"), context.section("rock")
        if settings.hazard is not None:
            raise InputError(
                "hazard from a table has no earthquakes to deaggregate; give [rock] only sources, "
                "or remove [deaggregation]"
            )
        model = settings.model(context)
        aef = rock["aef"].values if self.aef is None else self.aef
        if self.frequency is not None:
            with located(place="frequency"):
                rock = pick(rock, "frequency", axis("frequency", self.frequency).values, "[rock]")
        uhs = invert_hazard(rock["mean_hazard"], aef)
        keys = ("distance", "epsilon", "magnitude_edges", "distance_edges", "epsilon_edges")
        options = {key: getattr(self, key) for key in keys}
        result = deaggregate(model, uhs, **options)
        others: dict[str, xr.Dataset] = {}
        if self.by_source:
            others["by_source"] = deaggregate(model, uhs, by_source=True, **options)[_KEPT]
        if self.select is not None:
            with located(place="select"):
                others["selected"] = deaggregate(model, uhs, select=self.select, **options)[_KEPT]
        if self.branches:
            index = np.arange(model.branch_count) if self.branches == "all" else self.branches
            with located(place="branches"):
                found = deaggregate(model, uhs, branch=np.unique(index), **options)[_KEPT]
            labels = rock["hazard"].sel(branch=found["branch"].values).coords
            others["branch"] = found.assign_coords(
                {name: one.variable for name, one in labels.items() if "branch" in one.dims}
            )
        if self.fractiles:
            wanted = np.unique(self.fractiles)
            if settings.fractile_method == "step" and np.isin(wanted, rock["fractile"]).all():
                curves = rock["fractile_hazard"].sel(fractile=wanted)
            else:
                curves = fractile_curves(rock["hazard"], wanted, "step")
            found = deaggregate(model, invert_hazard(curves, aef), window=self.window, **options)
            if settings.fractile_method != "step":
                found = add_notes(
                    found,
                    "The fractiles that are deaggregated are step fractiles, so fractile_sa "
                    "differs from the interpolated fractile_uhs of [rock].",
                )
            others["fractile"] = found[[*_KEPT, "sa", "source_contribution"]]
        for prefix, other in others.items():
            renamed = other.rename({name: f"{prefix}_{name}" for name in other.data_vars})
            result = inherit(result.assign(renamed.data_vars), other)
        result = compact(result)
        summary = "mean_magnitude mean_distance mean_epsilon"
        return result.assign(_flags(result)).assign_attrs(summary=summary)


def _flags(result: xr.Dataset) -> dict[str, xr.DataArray]:
    flags = [
        flag(
            result[f"{prefix}sa"].isnull(),
            f"{prefix}deaggregation_missing",
            "aef outside the hazard curve",
            f"{prefix.replace('_', ' ')}deaggregations are NaN, as their aef is outside the curve",
        )
        for prefix in ("", "fractile_")
        if f"{prefix}sa" in result
    ]
    coarse = flag(
        abs(result["total_hazard"] / result["aef"] - 1) > _COARSE,
        "off_target",
        "hazard at the interpolated UHS differs from the aef",
        f"deaggregations miss their aef by over {_COARSE:.0%}; give [rock] finer amplitude levels",
    )
    return {str(one.name): one for one in (*flags, coarse)}
