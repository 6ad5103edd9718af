"""The [soil] stage: rock hazard carried to the soil."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field, model_validator

from xseis.core.dimensions import FloatArray, label, label_coordinates
from xseis.core.errors import InputError, located
from xseis.core.notes import add_notes, flag, inherit
from xseis.design.approaches import Approach, scenario_amplification, soil_uhs
from xseis.hazard.amplification import check_amplification, pool_amplification
from xseis.hazard.soil import convolve
from xseis.hazard.uhs import invert_hazard
from xseis.site.amplification import counted_levels
from xseis.study.gmpe_input import GmpeInput, resolve_gmpes
from xseis.study.hazard_outputs import HazardOutputs
from xseis.study.section import Context, Positive, Size
from xseis.study.soil_amplification import (
    AmplificationTable,
    find_held,
    has_scenario_motions,
    read_tables,
)
from xseis.study.soil_direct import direct_hazard
from xseis.tree.statistics import fractiles, mean

_LEVELS_PER_DECADE = 12  # Close enough for a log-log UHS to be right to 0.3%.
_BY_MEAN_FACTOR = {"1", "2A", "2B"}


def _approaches(value: Any) -> Any:
    listed = value if isinstance(value, list) else [value]
    return [str(each).upper() if type(each) in (int, str) else each for each in listed]


class Soil(HazardOutputs):
    """Soil hazard, from the rock hazard and an amplification, or from a soil model."""

    approach: Annotated[
        list[Literal["1", "2A", "2B", "2A/3", "3", "4"]],
        BeforeValidator(_approaches),
        Field(min_length=1),
    ] = ["3"]
    """One approach, or a list to compare, of which the first is the result. 3 and 4 give curves."""
    amplification: list[AmplificationTable] = []
    """Tables that between them serve each frequency once. By default, the result of [site]."""
    gmpes: list[GmpeInput] = []
    """For Approach 4: weighted ground-motion models of the soil, such as `model = "simulation"`."""
    vs30: Positive | None = None
    """The soil's, in m/s, for such models that read it."""
    site_branches: Literal["separate", "pooled"] = "separate"
    """Convolve each site branch, so that its spread reaches the fractiles, or pool as the SPID."""
    amplitude: list[Positive] | None = None
    """Soil levels in g. By default the rock's, with more between them where they are far apart."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(set(self.approach)) < len(self.approach):
            raise ValueError("approach lists one of them twice; give each once")
        if (self.gmpes or self.vs30) and "4" not in self.approach:
            raise ValueError('gmpes and vs30 are for Approach 4; add "4" to approach')
        if "4" in self.approach and not self.gmpes:
            raise ValueError("Approach 4 needs a ground-motion model of soil; add [[soil.gmpes]]")
        unused = {"fractiles", "fractile_method"} & self.model_fields_set
        if unused and self.approach[0] not in ("3", "4"):
            raise ValueError(f"only Approaches 3 and 4 give fractiles; leave out {min(unused)}")
        if self.amplification and self.approach == ["4"]:
            raise ValueError("Approach 4 reads no amplification; add another, or leave it out")
        return self

    def build(self, context: Context) -> xr.Dataset:
        rock = context.result("rock")
        shared = ("aef", "fractiles", "fractile_method")
        settled = self.model_copy(
            update={
                key: getattr(context.section("rock"), key, getattr(self, key))
                for key in shared
                if key not in self.model_fields_set
            }
            | {"amplitude": self.amplitude or _refine(rock["amplitude"].values).tolist()}
        )
        first, *others = self.approach
        result = settled._by(first, context, in_full=True)
        if others:
            parts = [result, *(settled._by(each, context, in_full=False) for each in others)]
            result = _compared(dict(zip(self.approach, parts, strict=True)))
        if self.approach != ["4"]:
            result["amplification_held"] = settled._held(context)
        return result

    def size(self, result: xr.Dataset) -> Size:
        if "hazard" not in result:
            return super().size(result)
        # A task for the fractiles holds every branch at a few levels, and sorts one of them.
        branches = result.sizes["branch"]
        return Size(
            super().size(result).counts, 8 * (min(2**23, result["hazard"].size) + 6 * branches)
        )

    def amplification_for(self, approach: Approach, context: Context) -> xr.Dataset:
        """Return the amplification that an approach uses, at all of its frequencies."""
        if self.amplification:
            table = read_tables(self.amplification, context, np.array(context.frequencies("rock")))
        elif not context.has("site"):
            raise InputError("add [[soil.amplification]] with a file, or a [site] table")
        elif (column := context.section("site")).input_field != "outcrop" or (
            column.input_depth_m is not None
        ):
            raise InputError(
                "rock hazard is for an outcrop of the half-space, so leave out site.input_field "
                "and site.input_depth_m, and end the profile at the rock that the hazard is for"
            )
        elif approach != "3" and has_scenario_motions(context):
            site = context.result("site").drop_attrs(deep=False)
            with located(place="approach"):
                table = scenario_amplification(site, context.result("scenarios"), approach=approach)
        else:
            table = check_amplification(context.result("site").drop_attrs(deep=False))[0]
        if approach in _BY_MEAN_FACTOR and (
            self.amplification or not has_scenario_motions(context)
        ):
            if len(_BY_MEAN_FACTOR.intersection(self.approach)) > 1:
                raise InputError(
                    "Approaches 1, 2A and 2B differ only in their input motions; to compare them, "
                    "give [site.motions] scenarios = true and no amplification table",
                    place="approach",
                )
            table = add_notes(
                table, f"The amplification is used for Approach {approach}, whatever its motions."
            )
        if self.site_branches == "pooled" and "branch" in table.dims:
            table = pool_amplification(table)
        return table

    def _by(self, approach: Approach | Literal["4"], context: Context, in_full: bool) -> xr.Dataset:
        """Follow one approach: `in_full`, or only as far as its `uhs`."""
        if approach == "4":
            return direct_hazard(self._direct_curves(context), self, context, in_full)
        rock, amplification = context.result("rock"), self.amplification_for(approach, context)
        if approach == "3" and in_full:
            return self._convolved(context, rock, amplification)
        uhs = soil_uhs(rock["mean_hazard"], amplification, self.aef, approach=approach)
        missing = flag(
            uhs.isnull(),
            "uhs_missing",
            "UHS beyond the approach's reach",
            "UHS values are NaN, as the rock curve is too short or the closed form diverges",
        )
        result = xr.Dataset({"uhs": uhs, "uhs_missing": missing}, attrs={"summary": "uhs"})
        if in_full:
            return add_notes(result, f"Approach {approach} gives no hazard curves or fractiles.")
        return result

    def _direct_curves(self, context: Context) -> xr.Dataset:
        with located(place="gmpes"):
            # Never the rock's Vs30, which the rock's table would otherwise lend to these models.
            for model in resolve_gmpes(self.gmpes, context).models:
                if "vs30" in model.parameters and self.vs30 is None:
                    raise InputError(f"{model.name} reads the soil's Vs30; give [soil] vs30")
            site = {"vs30": self.vs30, "z1p0_km": None, "amplitude": self.amplitude}
            rock = context.section("rock").with_gmpes(self.gmpes).model_copy(update=site)
            curves: xr.Dataset = rock.curves(context)
        return curves

    def _convolved(
        self, context: Context, rock: xr.Dataset, amplification: xr.Dataset
    ) -> xr.Dataset:
        levels = self.amplitude
        hazard = convolve(rock["hazard"], amplification, levels)
        columns = convolve(rock["hazard"], amplification, levels, by_column=True)
        hazard = context.checkpoint(hazard.to_dataset())["hazard"]
        mean_hazard = None
        if rock.attrs.get("sampled"):  # The rock mean is exact, which its sampled branches are not.
            exact = convolve(rock["mean_hazard"], amplification, levels)
            mean_hazard = mean(exact) if "branch" in exact.dims else exact
        spread = fractiles(columns, self.fractiles, method=self.fractile_method)
        result = self.outputs(hazard, mean_hazard, spread)
        result["unsupported"] = flag(
            result["mean_hazard"].isnull(),
            "unsupported",
            "soil level that the rock curve's range cannot support",
            "mean soil rates are NaN, at levels that the rock curves' range cannot support",
        )
        if rock.sizes["branch"] == 1 < hazard.sizes["branch"]:
            result = add_notes(
                result, "The rock hazard has one branch: the fractiles show only the site's spread."
            )
        return result

    def _held(self, context: Context) -> xr.DataArray:
        rock_sa = None
        if not self.amplification and has_scenario_motions(context):
            rock_sa = context.result("scenarios")["uhs"].rename(aef="level")
        elif not self.amplification:
            rock_sa = context.result("site")["rock_sa"]
            rock_sa = rock_sa.where(counted_levels(rock_sa))
        rock_uhs = invert_hazard(context.result("rock")["mean_hazard"], self.aef)
        return flag(
            find_held(self.amplification_for("3", context), rock_uhs, rock_sa),
            "amplification_held",
            "rock UHS beyond the amplification's range",
            "rock UHS values lie beyond the amplification's range, where it is held constant",
        )


def _compared(parts: dict[str, xr.Dataset]) -> xr.Dataset:
    """Add every approach's UHS and flags to the first one's result."""
    result, *others = parts.values()
    spectra = xr.concat([part["uhs"] for part in parts.values()], "approach", coords="minimal")
    spectra = spectra.assign_coords(approach=np.array(list(parts), dtype=object))
    spectra = label(spectra, "approach_uhs", "g", "uniform hazard spectrum by each approach")
    for part in others:
        flags = [name for name in part if "warning" in part[name].attrs and name != "uhs_missing"]
        result = result.assign(part[flags].data_vars)
    result = result.assign(
        approach_uhs=spectra,
        approach_uhs_missing=flag(
            spectra.isnull(),
            "approach_uhs_missing",
            "UHS beyond an approach's reach",
            "compared UHS values are NaN, as a curve is too short or the closed form diverges",
        ),
    )
    return inherit(label_coordinates(result), *others).assign_attrs(summary="uhs approach_uhs")


def _refine(levels: FloatArray) -> FloatArray:
    """Keep `levels`, and fill each wide gap between them evenly in the logarithm."""
    counts = np.ceil(np.diff(np.log10(levels)) * _LEVELS_PER_DECADE - 0.25).clip(min=1)
    gaps = zip(levels[:-1], levels[1:], counts.astype(int), strict=True)
    return np.concatenate([*(np.geomspace(*gap, endpoint=False) for gap in gaps), levels[-1:]])
