"""What the rock and soil stages both derive from their hazard curves."""

from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field

from xseis.core.dimensions import FloatArray, label
from xseis.core.lazy import whole
from xseis.core.notes import add_notes, flag
from xseis.hazard.uhs import invert_hazard
from xseis.study.section import Fraction, Positive, Stage
from xseis.tree.statistics import fractiles, mean

_OUTSIDE = "lie outside their hazard curve and are NaN; widen the curves' range of amplitudes"


class HazardOutputs(Stage):
    """The keys and results that the rock and soil stages share."""

    aef: list[Positive] = Field(default=[1e-4, 1e-5, 1e-6], min_length=1)
    """Annual exceedance frequencies of the uniform hazard spectra."""
    fractiles: list[Fraction] = Field(default=[0.05, 0.16, 0.5, 0.84, 0.95], min_length=1)
    """Fractiles of the hazard over the branches."""
    fractile_method: Literal["step", "interpolated"] = "step"
    """The first sorted value whose cumulative weight reaches the fractile, or OpenQuake's line."""

    def outputs(
        self,
        hazard: xr.DataArray,
        mean_hazard: xr.DataArray | None = None,
        fractile_hazard: xr.DataArray | None = None,
    ) -> xr.Dataset:
        """Gather `hazard`, which has branches, with its statistics and spectra.

        `mean_hazard` replaces the mean of the branches, as when they are only a sample. A stage
        that has a cheaper way to the fractiles than through `hazard` passes `fractile_hazard`.
        """
        mean_hazard = mean(hazard) if mean_hazard is None else mean_hazard
        if fractile_hazard is None:
            fractile_hazard = fractiles(hazard, self.fractiles, method=self.fractile_method)
        fractile_hazard = fractile_hazard.assign_coords(fractile=self.fractiles)
        fractile_hazard = fractile_hazard.transpose("fractile", *mean_hazard.dims)
        falling = xr.apply_ufunc(
            _falling,
            whole(fractile_hazard, "amplitude"),
            input_core_dims=[["amplitude"]],
            output_core_dims=[["amplitude"]],
            dask="parallelized",
            output_dtypes=[float],
        )
        uhs, fractile_uhs, branch_uhs = (
            invert_hazard(curves, self.aef) for curves in (mean_hazard, falling, hazard)
        )
        arrays = [
            hazard.rename("hazard"),
            label(mean_hazard, "mean_hazard", "1/yr", "mean hazard"),
            label(fractile_hazard, "fractile_hazard", "1/yr", "fractiles of the hazard"),
            label(uhs, "uhs", "g", "uniform hazard spectrum of the mean"),
            label(fractile_uhs, "fractile_uhs", "g", "uniform hazard spectra of the fractiles"),
            label(branch_uhs, "branch_uhs", "g", "uniform hazard spectra of the branches"),
            flag(uhs.isnull(), "uhs_missing", "UHS outside the curve", f"UHS values {_OUTSIDE}"),
            flag(
                fractile_uhs.isnull(),
                "fractile_uhs_missing",
                "fractile UHS outside the curve",
                f"fractile UHS values {_OUTSIDE}",
            ),
        ]
        if self.fractile_method == "interpolated":
            warning = (
                "interpolated fractile rates lie below one at a higher level, as happens where "
                "branches of unequal weight cross; the fractile UHS takes the higher"
            )
            rises = falling > fractile_hazard * (1 + 1e-9)
            arrays.append(flag(rises, "fractile_rises", "fractile curve rises later", warning))
        result = xr.Dataset({array.name: array for array in arrays}, attrs={"summary": "uhs"})
        if hazard.sizes["branch"] == 1:
            return add_notes(
                result, "There is one branch, so the fractiles equal the mean and show no spread."
            )
        return result


def _falling(curves: FloatArray) -> FloatArray:
    """Raise each rate to the highest at any greater amplitude."""
    envelope = np.fmax.accumulate(curves[..., ::-1], axis=-1)[..., ::-1]
    return np.where(np.isnan(curves), np.nan, envelope)


def with_branch(hazard: xr.DataArray) -> xr.DataArray:
    """Give curves that have no logic tree one branch of weight 1, as the store always has."""
    if "branch" in hazard.dims:
        return hazard.transpose("branch", ...)
    return hazard.expand_dims(branch=[0]).assign_coords(weight=("branch", [1.0]))
