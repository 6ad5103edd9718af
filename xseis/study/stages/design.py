"""The [design] stage: design spectra from the mean hazard."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from xseis.core.dimensions import FloatArray, label, pick
from xseis.core.errors import located
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import add_methods, flag, inherit
from xseis.design.spectra import GMRS, Category, Edition, design_category, drs, gmrs, urs
from xseis.design.vertical import own_pga, ratio_for, vertical_spectrum
from xseis.hazard.uhs import invert_hazard
from xseis.study.design_risk import Risk
from xseis.study.design_smooth import smooth_rock, smooth_soil
from xseis.study.design_vertical import VHSource
from xseis.study.inputs import VHRatioInput
from xseis.study.section import Context, OneOrMore, Positive, Stage

Formula = Callable[[xr.DataArray], xr.DataArray]


class Design(Stage):
    """Design spectra, of the soil hazard if there is one and otherwise of the rock."""

    smooth: bool = False
    """Gives every spectrum at the frequencies of [scenarios], and not only at the hazard's."""
    category: int | None = None
    """An ASCE 43 seismic design category, which adds `drs`. All but 5 of 43-05 is unconfirmed."""
    edition: Edition = "43-05"
    """The edition of ASCE 43."""
    vh_ratio: VHRatioInput | None = None
    """A table of V/H by frequency, and perhaps by PGA, for the vertical spectra."""
    vh_pga: Positive | None = None
    """The PGA in g that picks its bin. By default each spectrum's own; for the URS, the UHS's."""
    vh_model: Annotated[list[VHSource], OneOrMore] = []
    """A model of V/H, or a list of them. Of several, or with a table, the envelope is taken."""
    risk: Risk | None = None
    """Adds the failure frequency of a fragility, by branch."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.category is None and "edition" in self.model_fields_set:
            raise ValueError("edition goes with category; give a category")
        if self.vh_pga is not None and self.vh_ratio is None:
            raise ValueError("vh_pga picks a bin of the table vh_ratio; give that table")
        return self

    def build(self, context: Context) -> xr.Dataset:
        stage = "soil" if context.has("soil") else "rock"
        hazard = context.result(stage)
        formulas: dict[str, Formula] = {"gmrs": gmrs, "urs": urs}
        category = GMRS
        if self.category is not None:
            with located(place="category"):
                category = design_category(self.category, self.edition)
            formulas["drs"] = partial(drs, category=self.category, edition=self.edition)
        uhs = self._uhs(context, stage, _rates(hazard, category))
        spectra = {name: formula(uhs) for name, formula in formulas.items()}
        result = xr.Dataset(spectra)
        if self.vh_ratio is not None or self.vh_model:
            result = result.assign(self._vertical(context, uhs, formulas))
        summary = [str(name) for name in result if name != "source_vh_ratio"]
        result["uhs"] = uhs
        result["spectrum_missing"] = flag(
            xr.concat(spectra.values(), "kind").isnull().any("kind"),
            "spectrum_missing",
            "design spectrum missing",
            "design values are NaN, as the mean hazard does not span the rates that they need",
        )
        if self.risk is not None:
            goal = (category if self.risk.spectrum == "drs" else GMRS).performance_goal
            section = context.section(stage)
            explicit = "fractile_method" in section.model_fields_set
            method = (section if explicit else context.section("rock")).fractile_method
            with located(place="risk"):
                risk = self.risk.assess(hazard, result, goal, method)
            result = inherit(result.assign(risk.data_vars), risk)
            summary.append("mean_failure_frequency")
        return result.assign_attrs(summary=" ".join(summary))

    def _uhs(self, context: Context, stage: str, aef: FloatArray) -> xr.DataArray:
        hazard = context.result(stage)
        if "mean_hazard" in hazard:
            uhs = invert_hazard(hazard["mean_hazard"], aef)
        else:
            uhs = pick(hazard["uhs"], "aef", aef, "the list [soil] aef")
        if not self.smooth:
            return uhs
        with located(place="smooth"):
            return smooth_soil(context, uhs) if stage == "soil" else smooth_rock(context, aef)

    def _vertical(
        self, context: Context, uhs: xr.DataArray, formulas: dict[str, Formula]
    ) -> dict[str, xr.DataArray]:
        with located(place="vh_ratio"):
            table = None if self.vh_ratio is None else self.vh_ratio.read(context)
        rock = self._uhs(context, "rock", uhs["aef"].values)
        rock = interpolate_along(rock, "frequency", uhs["frequency"].values, outside="hold")
        arrays = {}
        for name, formula in formulas.items():
            horizontal, ratios = formula(uhs), {}
            if table is not None:
                with located(place="vh_ratio"):
                    pga = self._pga(table, uhs) if name == "urs" else self.vh_pga
                    ratios["table"] = ratio_for(horizontal, table, pga)
            for number, source in enumerate(self.vh_model, start=1):
                with located(place=f"vh_model[{number}]"):
                    key = source.model if source.model not in ratios else f"{source.model} {number}"
                    ratios[key] = source.ratio(context, formula(rock))
            each, envelope = _envelope(ratios)
            arrays[f"vertical_{name}"] = vertical_spectrum(horizontal, envelope)
            if name == "gmrs":
                shown = {"vh_ratio": envelope, "source_vh_ratio": each}
        return arrays | shown

    def _pga(self, table: xr.DataArray, uhs: xr.DataArray) -> float | xr.DataArray | None:
        """Pick the bin of the URS by the UHS, as NUREG/CR-6769 section 4.1.3 does."""
        if self.vh_pga is not None or "pga_bin" not in table.dims:
            return self.vh_pga
        return own_pga(pick(uhs, "aef", GMRS.hazard_frequency, "the UHS"))


def _rates(hazard: xr.Dataset, category: Category) -> FloatArray:
    """List the hazard's exceedance frequencies and those of the design spectra, falling."""
    rates = [float(f"{rate:.9g}") for rate in (*hazard["aef"].values, *GMRS.aef, *category.aef)]
    return np.unique(rates)[::-1]


def _envelope(ratios: dict[str, xr.DataArray]) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the ratios along `vh_source`, and their largest."""
    each = xr.concat(xr.broadcast(*ratios.values()), "vh_source", coords="minimal")
    each = each.assign_coords(vh_source=np.array(list(ratios), dtype=object))
    envelope = label(each.max("vh_source", skipna=False), "vh_ratio", "1", "V/H ratio")
    envelope = inherit(envelope, *ratios.values())
    if len(ratios) > 1:
        envelope = add_methods(envelope, "V/H is the envelope of several (PSEG SSAR, 2.5.2.6.1.2).")
    return label(each, "source_vh_ratio", "1", "V/H ratio of each table or model"), envelope
