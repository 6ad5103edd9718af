"""Running an OpenQuake classical job as a study that has only the rock stage."""

from pathlib import Path

import numpy as np
import xarray as xr

from xseis.core.notes import add_methods, add_notes
from xseis.hazard.probabilities import fractiles_of_probabilities, mean_of_probabilities
from xseis.hazard.rock import Curves
from xseis.io.openquake_job.job import read_job
from xseis.study.hazard_outputs import HazardOutputs
from xseis.study.rock_statistics import (
    compact,
    rock_outputs,
    rock_size,
    with_sampling_error,
    with_sensitivity,
)
from xseis.study.section import Context, Size, Stage


def job_stages(path: Path) -> dict[str, Stage]:
    """Return the stages of ``job.ini``. Its files are read and checked when they are built."""
    return {"rock": _Job(file=path.name)}


class _Job(Stage):
    file: str

    def build(self, context: Context) -> xr.Dataset:
        job = read_job(context.path(self.file))
        curves = Curves.of(job.model, job.amplitude)
        found = curves.dataset()
        if not job.averages_rates:
            mean, exact = mean_of_probabilities(curves, job.years)
            data = mean if "site" in found.dims else mean[0]
            found["mean_hazard"] = found["mean_hazard"].copy(data=data)
            found = add_methods(
                found,
                f"The mean is the rate of the branches' mean probability in {job.years:g} yr, so "
                "it is a little below the sum of the sources' mean rates (OpenQuake's convention).",
            )
            if not exact:
                found = add_notes(
                    found,
                    "Too many nodes span several sources for an exact mean of probabilities, so "
                    "the mean is sampled too; use_rates = true makes it exact.",
                )
        asked = {"aef": job.aef, "fractiles": job.fractiles}
        keys = {name: values for name, values in asked.items() if values}
        settings = HazardOutputs.model_validate(keys | {"fractile_method": "interpolated"})
        columns = curves.columns(found["hazard"])
        fractile = fractiles_of_probabilities(columns, np.array(settings.fractiles), job.years)
        result = rock_outputs(settings, found, fractile)
        if job.model.sampled:
            result = with_sampling_error(result, columns, settings.fractile_method)
        return compact(with_sensitivity(result, columns)).assign_attrs(investigation_time=job.years)

    def size(self, result: xr.Dataset) -> Size:
        return rock_size(result, super().size(result))
