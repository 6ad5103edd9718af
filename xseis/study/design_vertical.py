"""The V/H ratios of the [design] stage."""

from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import add_methods
from xseis.design.approaches import factors_at
from xseis.design.spectra import GMRS
from xseis.design.vertical import ratio_for
from xseis.design.vh_models import VHModel, vh_ratio
from xseis.study.section import Context, Positive, Section
from xseis.study.site_profiles import NotNegative

_OWN_KEYS = {"model", "frequency_shift", "magnitude", "distance_km"}


class VHSource(Section):
    """A model of V/H: its name, or a table of `model` and what that reads; see `vh_ratio`."""

    model: VHModel | Literal["site"]
    """A published model, or `"site"` for the ratio that [site.vertical] computes."""
    frequency_shift: Positive = 1.0
    """Multiplies the model's frequencies. PSEG takes 3, for a western model at an eastern site."""
    magnitude: Positive | None = None
    """By default, the envelope for the high-frequency [scenarios] nearest to 1e-4 and 1e-5."""
    distance_km: NotNegative | None = None
    """The rupture distance; it goes with `magnitude`."""
    vs30: Positive | None = None
    """In m/s."""
    site_class: Literal["firm_soil", "very_firm_soil", "soft_rock", "firm_rock"] | None = None
    """For Campbell and Bozorgnia (2003)."""
    pga_1100: Positive | None = None
    """For Gülerce and Abrahamson: the median horizontal PGA in g, at a Vs30 of 1100 m/s."""
    rake: float | None = None
    """In degrees; by default 0."""
    dip: Positive | None = None
    """In degrees; by default 90."""
    rjb_km: NotNegative | None = None
    """The distance to the rupture's surface projection; by default the rupture distance."""
    rx_km: float | None = None
    """The distance from the line of the rupture's top, positive on the hanging wall."""
    ztor_km: NotNegative | None = None
    """The depth of the rupture's top; by default 0."""
    width_km: Positive | None = None
    """The rupture's width; by default 15."""
    zhyp_km: NotNegative | None = None
    """The depth of the hypocentre; by default 10."""
    z2p5_km: NotNegative | None = None
    """The depth to a shear-wave velocity of 2.5 km/s; by default from `vs30`."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"model": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.magnitude is None) != (self.distance_km is None):
            raise ValueError("give both magnitude and distance_km, or neither")
        allowed = {"model"} if self.model == "site" else {"model", "frequency_shift"}
        if self.model in ("site", "RG1.60") and (extra := self.model_fields_set - allowed):
            raise ValueError(f"{self.model} reads no {min(extra)}; leave it out")
        return self

    def ratio(self, context: Context, rock: xr.DataArray) -> xr.DataArray:
        """Return V/H at the frequencies of `rock`, the rock's spectrum of the kind to be scaled."""
        if self.model == "site":
            return _site_ratio(context, rock)
        given = self.model_dump(exclude=_OWN_KEYS, exclude_none=True)
        parameters = {key.removesuffix("_km"): value for key, value in given.items()}
        if self.magnitude is not None:
            parameters |= {"magnitude": self.magnitude, "rrup": self.distance_km}
        elif self.model != "RG1.60":
            parameters |= _controlling(context)
        found = vh_ratio(
            self.model, rock["frequency"].values, frequency_shift=self.frequency_shift, **parameters
        )
        if "aef" in found.dims:
            found = found.max("aef", skipna=False, keep_attrs=True)
        return ratio_for(rock, found)


def _controlling(context: Context) -> dict[str, xr.DataArray]:
    if not context.has("scenarios"):
        raise InputError("give magnitude and distance_km, or add a [scenarios] table")
    events = context.result("scenarios")[["magnitude", "distance"]].sel(event="hf", drop=True)
    nearest = abs(np.log(events["aef"].values[:, None] / GMRS.aef)).argmin(axis=0)
    events = events.isel(aef=np.unique(nearest))
    return {"magnitude": events["magnitude"], "rrup": events["distance"]}


def _site_ratio(context: Context, rock: xr.DataArray) -> xr.DataArray:
    if not (context.has("site") and context.has("soil")) or "vh_ratio" not in context.result(
        "site"
    ):
        raise InputError("the site's own V/H needs the tables [site.vertical] and [soil]")
    table = context.result("site")["vh_ratio"]
    ratio_for(rock, table.isel(amplitude=0, drop=True))  # Refuses a frequency that it lacks.
    table = interpolate_along(table, "frequency", rock["frequency"].values, outside="hold")
    both = xr.Dataset({"median_factor": table, "sigma_ln": xr.zeros_like(table)})
    ratio = factors_at(both, rock.expand_dims("aef"), None)["median_factor"].squeeze("aef")
    return add_methods(ratio, "V/H is the site's own, at the rock spectrum of the same kind.")
