"""Approach 4: the hazard of the rock's sources, with ground-motion models of the soil."""

import xarray as xr

from xseis.core.dimensions import label
from xseis.core.notes import add_methods, inherit
from xseis.hazard.uhs import invert_hazard
from xseis.study.hazard_outputs import HazardOutputs
from xseis.study.section import Context

_METHOD = (
    "Approach 4: the hazard integral with ground-motion models of soil (NUREG/CR-6769, 3.1.2)."
)


def direct_hazard(
    curves: xr.Dataset, outputs: HazardOutputs, context: Context, in_full: bool
) -> xr.Dataset:
    """Turn the soil models' `curves` into the stage's result, or only into its `uhs`."""
    if in_full:
        stored = context.checkpoint(curves[["hazard", "mean_hazard"]])
        result = outputs.outputs(stored["hazard"], stored["mean_hazard"])
    else:
        uhs = invert_hazard(curves["mean_hazard"], outputs.aef)
        result = label(uhs, "uhs", "g", "uniform hazard spectrum of soil").to_dataset()
    return add_methods(inherit(result, curves), _METHOD)
