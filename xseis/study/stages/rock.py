"""The [rock] stage: rock hazard, read from a table."""

import xarray as xr

from xseis.core.errors import located
from xseis.study.hazard_outputs import HazardOutputs, with_branch
from xseis.study.inputs import HazardInput
from xseis.study.section import Context


class Rock(HazardOutputs):
    """Hazard on rock."""

    hazard: HazardInput
    """Hazard curves to start from."""

    def build(self, context: Context) -> xr.Dataset:
        with located(place="hazard"):
            return self.outputs(with_branch(self.hazard.read(context)).chunk())
