"""The smooth uniform hazard spectra of the [design] stage."""

import numpy as np
import xarray as xr

from xseis.core.dimensions import PGA, FloatArray
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate, interpolate_along
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.design.anchoring import smooth_spectrum
from xseis.design.approaches import mean_factor
from xseis.design.scenarios import scenario_spectra
from xseis.hazard.amplification import check_amplification
from xseis.hazard.uhs import invert_hazard
from xseis.study.gmpe_input import resolve_gmpes
from xseis.study.section import Context


def smooth_rock(context: Context, aef: FloatArray) -> xr.DataArray:
    """Return the rock UHS at the frequencies of [scenarios]."""
    if not context.has("scenarios"):
        raise InputError("a smooth spectrum follows the shapes of [scenarios]; add that table")
    scenarios = context.result("scenarios")
    uhs = invert_hazard(context.result("rock")["mean_hazard"], aef)
    uhs = uhs.sel(frequency=scenarios["hazard_frequency"].values)
    return smooth_spectrum(uhs, scenarios["uhs"])


def smooth_soil(context: Context, uhs: xr.DataArray) -> xr.DataArray:
    """Fill in the soil UHS, along the smooth rock UHS times its mean amplification."""
    rock = smooth_rock(context, uhs["aef"].values)
    soil = context.section("soil")
    if soil.approach[0] == "4":
        events = context.result("scenarios")[["magnitude", "distance", "event_weight"]]
        target = invert_hazard(context.result("soil")["mean_hazard"], events["aef"].values)
        site = soil.model_dump(include={"vs30"}, exclude_none=True)
        shape = scenario_spectra(events, target, resolve_gmpes(soil.gmpes, context), **site)["uhs"]
        method = "The smooth soil UHS follows the soil model's spectra of the same earthquakes"
    else:
        shape = _amplified(context, rock, soil.amplification_for(soil.approach[0], context))
        method = "The smooth soil UHS follows the smooth rock UHS times its mean amplification"
    kept = np.intersect1d(uhs["frequency"], shape["frequency"])
    if kept.size < uhs.sizes["frequency"]:
        shape = add_notes(shape, "The smooth spectra leave out frequencies that their shape lacks.")
    smooth = smooth_spectrum(uhs.sel(frequency=kept), shape)
    return add_methods(smooth, f"{method} (after PSEG SSAR, 2.5.2.6.1).")


def _amplified(context: Context, rock: xr.DataArray, amplification: xr.Dataset) -> xr.DataArray:
    table, along = check_amplification(amplification)
    if "frequency" not in table.dims:
        table = table.expand_dims(frequency=rock["frequency"].values)
    given, wanted = table["frequency"].values, rock["frequency"].values
    spanned = wanted[interpolate(wanted, given, np.ones(given.size)) == 1]

    def at_table(spectrum: xr.DataArray) -> xr.DataArray:
        return interpolate_along(spectrum, "frequency", given, outside="hold")

    knots = at_table(smooth_rock(context, table["aef"].values)) if along == "aef" else None
    factor = interpolate_along(mean_factor(table, at_table(rock), knots), "frequency", spanned)
    shape = inherit(rock.sel(frequency=spanned) * factor, rock)
    if spanned.size < wanted.size:
        ends = spanned[spanned < PGA][[0, -1]]
        note = (
            f"The smooth spectra run from {ends[0]:g} to {ends[1]:g} Hz, as the amplification does."
        )
        shape = add_notes(shape, note)
    if (lacking := np.setdiff1d(spanned.round(6), given.round(6))).size:
        shape = add_notes(
            shape,
            f"The amplification is interpolated at {lacking.size} of the {spanned.size} smooth "
            "frequencies, where a resonance of the site would be missed.",
        )
    return shape
