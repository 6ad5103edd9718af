"""The [soil] stage: rock hazard carried to the soil."""

from typing import Literal

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray, describe
from xseis.core.errors import InputError, located
from xseis.core.notes import add_notes, flag, inherit
from xseis.hazard.amplification import check_amplification, pool_amplification
from xseis.hazard.soil import convolve
from xseis.hazard.uhs import invert_hazard
from xseis.study.hazard_outputs import HazardOutputs
from xseis.study.inputs import AmplificationInput
from xseis.study.section import Context, Frequency, Positive, Size
from xseis.tree.statistics import mean

_LEVELS_PER_DECADE = 12  # Close enough for a log-log UHS to be right to 0.3%.


class AmplificationTable(AmplificationInput):
    """A table of median amplification and its sigma, at rock amplitudes or at AEFs."""

    min_frequency: float = 0.0
    """The table serves rock frequencies from this one up, in Hz."""
    max_frequency: Frequency = PGA
    """The table serves rock frequencies up to and including this one, in Hz."""


class Soil(HazardOutputs):
    """Soil hazard, from the rock hazard and an amplification."""

    amplification: list[AmplificationTable] = []
    """Tables that between them serve each frequency once. By default, the result of [site]."""
    site_branches: Literal["separate", "pooled"] = "separate"
    """Convolve each site branch, so that its spread reaches the fractiles, or pool as the SPID."""
    amplitude: list[Positive] | None = None
    """Soil levels in g. By default the rock's, with more between them where they are far apart."""

    def build(self, context: Context) -> xr.Dataset:
        rock = context.result("rock")
        amplification = self._amplification(context, rock["frequency"].values)
        if self.site_branches == "pooled" and "branch" in amplification.dims:
            amplification = pool_amplification(amplification)
        levels = self.amplitude or _refine(rock["amplitude"].values)

        hazard = convolve(rock["hazard"], amplification, levels)
        columns = convolve(rock["hazard"], amplification, levels, by_column=True)
        hazard = context.checkpoint(hazard.to_dataset())["hazard"]
        mean_hazard = None
        if rock.attrs.get("sampled"):  # The rock mean is exact, which its sampled branches are not.
            exact = convolve(rock["mean_hazard"], amplification, levels)
            mean_hazard = mean(exact) if "branch" in exact.dims else exact
        shared = ("aef", "fractiles", "fractile_method")
        outputs = self.model_copy(
            update={
                key: getattr(context.section("rock"), key, getattr(self, key))
                for key in shared
                if key not in self.model_fields_set
            }
        )
        result = outputs.outputs(hazard, mean_hazard, columns)
        result["unsupported"] = flag(
            result["mean_hazard"].isnull(),
            "unsupported",
            "soil level that the rock curve's range cannot support",
            "mean soil rates are NaN, at levels that the rock curves' range cannot support",
        )
        held = _held(context, amplification, invert_hazard(rock["mean_hazard"], outputs.aef))
        result["amplification_held"] = flag(
            held,
            "amplification_held",
            "rock UHS beyond the amplification's range",
            "rock UHS values lie beyond the amplification's range, where it is held constant",
        )
        if rock.sizes["branch"] == 1 < hazard.sizes["branch"]:
            result = add_notes(
                result, "The rock hazard has one branch: the fractiles show only the site's spread."
            )
        return result

    def size(self, result: xr.Dataset) -> Size:
        # A task for the fractiles holds every branch at a few levels, and sorts one of them.
        branches = result.sizes["branch"]
        return Size(
            super().size(result).counts, 8 * (min(2**23, result["hazard"].size) + 6 * branches)
        )

    def _amplification(self, context: Context, frequencies: FloatArray) -> xr.Dataset:
        if not self.amplification:
            if not context.has("site"):
                raise InputError("add [[soil.amplification]] with a file, or a [site] table")
            site = context.result("site")
            return check_amplification(site.drop_attrs(deep=False))[0]
        serves = np.array(
            [
                (frequencies >= each.min_frequency) & (frequencies <= each.max_frequency)
                for each in self.amplification
            ]
        )
        for frequency, count in zip(frequencies, serves.sum(axis=0), strict=True):
            if count != 1:
                raise InputError(
                    f"{count} tables serve {describe('frequency', frequency)}; "
                    "set min_frequency and max_frequency so that exactly one does",
                    place="amplification",
                )
        tables = []
        for number, each in enumerate(self.amplification, start=1):
            with located(place=f"amplification[{number}]"):
                table = each.read(context)
                tables.append(table.sel(frequency=slice(each.min_frequency, each.max_frequency)))
        return _join(tables)


def _join(tables: list[xr.Dataset]) -> xr.Dataset:
    first = tables[0]
    shapes = [
        table.drop_dims(["frequency", "amplitude", "aef"], errors="ignore") for table in tables
    ]
    if any(set(table.dims) != set(first.dims) for table in tables) or not all(
        shape.equals(shapes[0]) for shape in shapes
    ):
        raise InputError(
            "the tables must all be at amplitudes or all at AEFs, and have the same branches",
            place="amplification",
        )
    joined = xr.concat(tables, "frequency", coords="minimal", compat="override", join="outer")
    return inherit(joined.drop_duplicates("frequency").sortby("frequency"), *tables)


def _refine(levels: FloatArray) -> FloatArray:
    """Keep `levels`, and fill each wide gap between them evenly in the logarithm."""
    counts = np.ceil(np.diff(np.log10(levels)) * _LEVELS_PER_DECADE - 0.25).clip(min=1)
    gaps = zip(levels[:-1], levels[1:], counts.astype(int), strict=True)
    return np.concatenate([*(np.geomspace(*gap, endpoint=False) for gap in gaps), levels[-1:]])


def _held(context: Context, amplification: xr.Dataset, rock_uhs: xr.DataArray) -> xr.DataArray:
    """Find the rock UHS values that lie beyond the rock motions for which there are factors."""
    if "aef" in amplification.dims:
        known, wanted = amplification["aef"].rename(aef="level"), rock_uhs["aef"]
        known = known.where(amplification["median_factor"].rename(aef="level").notnull())
    elif context.has("site") and not context.section("soil").amplification:
        known, wanted = context.result("site")["rock_sa"], rock_uhs
    else:
        known = amplification["amplitude"].where(amplification["median_factor"].notnull())
        wanted = rock_uhs
    known = known.sel(frequency=rock_uhs["frequency"], method="nearest").reset_coords(drop=True)
    known = known.assign_coords(frequency=rock_uhs["frequency"])
    others = [name for name in known.dims if name != "frequency"]
    beyond = (wanted < 0.99 * known.min(others)) | (wanted > 1.01 * known.max(others))
    return beyond.broadcast_like(rock_uhs)
