"""The [design] stage: design spectra from the mean hazard."""

import xarray as xr

from xseis.core.errors import located
from xseis.core.notes import flag
from xseis.design.spectra import gmrs, urs
from xseis.design.vertical import vertical_spectrum
from xseis.hazard.uhs import invert_hazard
from xseis.study.inputs import VHRatioInput
from xseis.study.section import Context, Stage


class Design(Stage):
    """Design spectra, of the soil hazard if there is one and otherwise of the rock."""

    vh_ratio: VHRatioInput | None = None
    """A table of V/H by frequency, for the vertical spectra."""

    def build(self, context: Context) -> xr.Dataset:
        hazard = context.result("soil" if context.has("soil") else "rock")
        uhs = invert_hazard(hazard["mean_hazard"], [1e-4, 1e-5])
        result = xr.Dataset({"gmrs": gmrs(uhs), "urs": urs(uhs)})
        if self.vh_ratio is not None:
            with located(place="vh_ratio"):
                ratio = self.vh_ratio.read(context)
                for name in list(result):
                    result[f"vertical_{name}"] = vertical_spectrum(result[name], ratio)
        result.attrs["summary"] = " ".join(map(str, result))
        result["spectrum_missing"] = flag(
            result["gmrs"].isnull(),
            "spectrum_missing",
            "design spectrum missing",
            "design values are NaN, as the mean hazard does not span 1e-4 to 1e-5",
        )
        return result
