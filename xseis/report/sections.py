"""What the page shows of each stage's results."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xseis import plot
from xseis.plot.labels import conditions, power, value_text, words
from xseis.plot.selection import thin, typical
from xseis.report.blocks import Block, figure, nearest, tabulate
from xseis.report.explorer import amplification_explorer, hazard_explorer, source_explorer

DESIGN_SPECTRA = ("gmrs", "vertical_gmrs", "drs", "vertical_drs", "urs", "vertical_urs")
_USUAL_FREQUENCIES = (0.5, 1.0, 2.5, 5.0, 10.0, 25.0, 100.0, math.inf)
_TABLE_FREQUENCIES = (0.1, 0.2, 0.3, 0.7, 1.5, 2, 3, 4, 7, 15, 20, 35, 50, *_USUAL_FREQUENCIES)
SHALLOW = 100.0  # m. A deep column gets a second figure, of this much.
_MOST_SITES_DRAWN = 10
_MOST_LEVELS = 12
_SPECTRUM_ROWS = 130


@dataclass(frozen=True)
class Stages:
    """A study's groups. The first site is the one drawn where a figure can show only one."""

    groups: Mapping[str, xr.Dataset]

    def one_site(self, stage: str) -> xr.Dataset:
        return self.groups[stage].isel(site=0, missing_dims="ignore")

    def usual(self, stage: str, *frequencies: float) -> xr.Dataset:
        """One site's results at the frequencies nearest to these, or to the usual seven and PGA."""
        group = self.one_site(stage)
        chosen = nearest(group, "frequency", *(frequencies or _USUAL_FREQUENCIES))
        return group.sel(frequency=sorted(chosen))

    def caption(self, text: str, stage: str) -> str:
        """Name the site in the caption of what shows only one of several."""
        group = self.groups[stage]
        return (
            f"{text} {conditions(self.one_site(stage)['site'])}." if "site" in group.dims else text
        )


def design(stages: Stages) -> Iterator[Block]:
    group, here = stages.groups["design"], stages.one_site("design")
    names = [name for name in DESIGN_SPECTRA if name in group]
    horizontal = {words(name): here[name] for name in names if "vertical" not in name}
    ground = "soil" if "soil" in stages.groups else "rock"
    uhs = here["uhs"] if "uhs" in here else stages.one_site(ground)["uhs"]
    horizontal["UHS"] = uhs.sel(aef=nearest(uhs, "aef", 1e-4, 1e-5))
    caption = f"Horizontal design spectra, with the mean uniform hazard spectra (UHS) on {ground}."
    yield figure(caption, plot.spectra, horizontal, emphasis="GMRS")
    if vertical := {words(name): here[name] for name in names if "vertical" in name}:
        lines = {"Horizontal GMRS": here["gmrs"], **vertical}
        yield figure("Vertical design spectra.", plot.spectra, lines, emphasis=next(iter(vertical)))
    columns = [*names, "vh_ratio"]
    headings = {name: "V/H" if name == "vh_ratio" else words(name) for name in columns}
    yield tabulate(
        "design.spectra",
        "Design spectra.",
        group,
        headings,
        down=["frequency"],
        most_rows=_SPECTRUM_ROWS,
    )
    if "site" in group.dims:
        yield _by_site("GMRS", group["gmrs"])
    if "mean_failure_frequency" in group:
        headings = {
            "mean_failure_frequency": "Failure frequency",
            "goal_met": "Goal met",
        }
        caption = "Annual frequency of failure under the mean hazard, by the fragility's β."
        yield tabulate(
            "design.risk", caption, group, headings, across="beta", down=["hazard_frequency"]
        )


def hazard(stage: str, stages: Stages) -> Iterator[Block]:
    group, here = stages.groups[stage], stages.one_site(stage)
    aef = nearest(group, "aef", 1e-4)[0]
    has_spread = group.sizes.get("branch", 1) > 1
    uhs = thin(here["uhs"], "aef", 12)
    rock = stages.one_site("rock")["uhs"]
    rock = rock.sel(aef=rock["aef"].isin(uhs["aef"]))
    if stage == "soil" and rock.size and uhs.sizes["aef"] <= 3:
        lines = {"Soil": uhs, "Rock": rock}
        yield figure(
            "Mean uniform hazard spectra on soil, and on rock (open points).", plot.spectra, lines
        )
    else:
        yield figure(f"Mean uniform hazard spectra on {stage}.", plot.spectra, uhs)
    caption = f"Mean uniform hazard spectra on {stage}."
    yield tabulate(
        f"{stage}.uhs",
        caption,
        group,
        {"uhs": "Sa"},
        across="aef",
        down=["frequency"],
        most_rows=_SPECTRUM_ROWS,
    )
    if "mean_hazard" in group:
        yield figure(
            f"Mean hazard curves on {stage}.",
            plot.hazard_curves,
            stages.usual(stage)["mean_hazard"],
        )
    if has_spread and "fractile_uhs" in group:
        at_aef = here.sel(aef=aef)
        lines = {"Mean": at_aef["uhs"], "": thin(at_aef["fractile_uhs"], "fractile", 9)}
        caption = f"Uniform hazard spectra of the mean and of the fractiles on {stage}."
        yield figure(caption, plot.spectra, lines, emphasis="Mean")
    if "site" in group.dims:
        yield _by_site(f"Mean UHS on {stage}", group["uhs"].sel(aef=aef))
    if "mean_hazard" in group:
        what = ": the mean, its fractiles and the branches" if has_spread else ""
        yield hazard_explorer(group, f"Hazard on {stage}{what}.")
    if group.sizes.get("source", 0) > 1:
        yield source_explorer(group, "Mean hazard by source.")
    if "tornado_uhs" in group:
        for frequency in nearest(group, "frequency", 1.0, 10.0):
            caption = "Sensitivity: the range of the mean UHS over each node's values."
            yield figure(caption, plot.tornado, here, frequency, aef, inches=3.0)
    if "mean_hazard" in group:
        curves = stages.usual(stage)[["mean_hazard"]]
        rates = curves["mean_hazard"].compute()
        # Leave out the flat start of the curves, and their far tail.
        of_use = (rates >= 1e-9) & (rates < 0.9 * rates.max("amplitude"))
        of_use = of_use.any("frequency") | (rates.sizes["amplitude"] <= 30)
        curves = curves.isel(amplitude=of_use.values)
        caption = stages.caption(f"Mean hazard on {stage}.", stage)
        columns = {"mean_hazard": "Annual exceedance frequency"}
        if curves.sizes["amplitude"]:
            yield tabulate(
                f"{stage}.hazard_curves", caption, curves, columns, across="frequency", most_rows=26
            )
    if "sampling_error" in group:
        columns = {"sampling_error": "Standard error", "convergence": "Change from fewer samples"}
        caption = "Largest sampling error of each fractile, and its change from a smaller sample."
        yield tabulate(f"{stage}.sampling", caption, group, columns, across="samples", digits=2)
    if "approach_uhs" in group:
        yield figure("Soil spectra by each approach.", plot.approaches, here, aef)
        reference = str(group["approach"].values[0])
        caption = f"The same, as ratios to Approach {reference}, which is this study's result."
        yield figure(caption, plot.approaches, here, aef, relative_to=reference)
        caption = stages.caption("Soil spectra by each approach.", stage)
        columns = {"approach_uhs": "Sa by approach"}
        yield tabulate(
            "soil.approaches",
            caption,
            stages.usual(stage),
            columns,
            across="approach",
            down=["frequency"],
        )


def deaggregation(stages: Stages) -> Iterator[Block]:
    here, usual = stages.one_site("deaggregation"), stages.usual("deaggregation")
    for aef in nearest(here, "aef", 1e-4, 1e-5):
        for frequency in nearest(here, "frequency", 1.0, 10.0):
            caption = (
                f"Deaggregation at {value_text('frequency', frequency)} and {power(aef)} a year."
            )
            yield figure(caption, plot.deaggregation, here, frequency, aef, projection="3d")
    columns = {"sa": "Sa"} | {
        f"{kind}_{name}": f"{words(kind)} {symbol}"
        for kind in ("mean", "modal")
        for name, symbol in (("magnitude", "M"), ("distance", "R"), ("epsilon", "ε"))
    }
    caption = stages.caption(
        "Mean and modal earthquakes; ε is that of the threshold.", "deaggregation"
    )
    yield tabulate("deaggregation.earthquakes", caption, usual, columns, down=["frequency"])
    two = stages.usual("deaggregation", 1.0, 10.0)
    if two.sizes.get("source", 0) > 1 and "source_contribution" in two:
        share = two["source_contribution"] / two["source_contribution"].sum("source", skipna=False)
        two = two.assign(source_share=share.assign_attrs(units="1"))
        caption = stages.caption("Each source's share of the hazard.", "deaggregation")
        yield tabulate(
            "deaggregation.sources",
            caption,
            two,
            {"source_share": "Share"},
            across="aef",
            down=["source"],
        )
    if "fractile_mean_magnitude" in two:
        columns = {f"fractile_{name}": text for name, text in list(columns.items())[:4]}
        caption = stages.caption("Mean earthquakes of the fractiles.", "deaggregation")
        yield tabulate("deaggregation.fractiles", caption, two, columns, down=["fractile"])


def scenarios(stages: Stages) -> Iterator[Block]:
    group, here = stages.groups["scenarios"], stages.one_site("scenarios")
    for aef in nearest(here, "aef", 1e-4, 1e-5):
        at_aef = here.sel(aef=aef)
        lines = {"": at_aef["spectrum"]} | ({"Rock UHS": at_aef["uhs"]} if "uhs" in here else {})
        yield figure(
            f"Scenario spectra, scaled to the rock UHS at {power(aef)} a year.", plot.spectra, lines
        )
    if "conditional_mean_spectrum" in here:
        spectra = here["conditional_mean_spectrum"].sel(aef=nearest(here, "aef", 1e-4)[0])
        yield figure("Conditional mean spectra.", plot.spectra, spectra)
    columns = {"event_weight": "Weight"}
    columns = {
        name: words(name) for name in ("magnitude", "distance", "duration", "strain_ratio")
    } | columns
    caption = "Controlling earthquakes, at high (HF) and low (LF) frequency."
    yield tabulate("scenarios.events", caption, group, columns, down=["event"])


def site(stages: Stages) -> Iterator[Block]:
    group = stages.one_site("site")
    several = group.sizes.get("branch", 1) > 1
    averaged = ", averaged in logarithms over the site models by weight" * several
    drawn = _main_levels(group)
    if drawn.sizes["level"] < group.sizes["level"]:
        averaged += f", for {drawn.sizes['level']} of the {group.sizes['level']} input motions"
    yield figure(f"Median amplification{averaged}.", plot.amplification, drawn)
    if "median_strain" in group:
        yield figure(f"Median peak shear strain{averaged}.", plot.strain, drawn)
        if float(group["depth"].max()) > 3 * SHALLOW:
            yield figure(f"The same, to {SHALLOW:g} m.", plot.strain, drawn, depth=SHALLOW)
    columns = {
        "rock_pga": "Rock PGA",
        "highest_factor": "Highest median factor",
        "resonance": "At frequency",
        "column_strain": "Median of largest strain",
    }
    yield tabulate("site.levels", "Response to each input motion.", group, columns)
    rock = stages.groups.get("rock", {"frequency": xr.DataArray([])})["frequency"].values
    frequencies = nearest(group, "frequency", *_USUAL_FREQUENCIES, *rock)
    caption = "Median amplification against the rock motion, held constant beyond the motions run."
    yield amplification_explorer(group, caption, frequencies)
    table = drawn.sel(frequency=sorted(nearest(group, "frequency", *_TABLE_FREQUENCIES)))
    factor = typical(table["level_median_factor"]).to_dataset(name="median_factor")
    columns = {"median_factor": "Median amplification, by input motion"}
    yield tabulate(
        "site.amplification", f"Median amplification{averaged}.", factor, columns, across="level"
    )


def _main_levels(group: xr.Dataset) -> xr.Dataset:
    """Of many input motions, keep those of the two mean earthquakes, or else an even few."""
    if group.sizes["level"] > _MOST_LEVELS and "event" in group.coords:
        mean_events = np.isin(group["event"].values, ["hf", "lf"])
        group = group.isel(level=mean_events) if mean_events.any() else group
    return thin(group, "level", _MOST_LEVELS)


def simulation(stages: Stages) -> Iterator[Block]:
    group = stages.groups["simulation"]
    names = [name for name in group.attrs.get("summary", "").split() if not name.startswith("bias")]
    columns = {name: name.replace("sigma_", "σ ").replace("σ ln", "σ total") for name in names}
    caption = (
        "Coefficients of ln y = c1 + c2 M + (c6 + c7 M) ln(R + exp(c4)) + c10 (M − 6)², y in g."
    )
    yield tabulate("simulation.coefficients", caption, group, columns, digits=5)
    for frequency in nearest(group, "frequency", 1.0, 10.0):
        at_frequency = group["residual"].sel(frequency=frequency).compute()
        for against in ("distance", "magnitude"):
            caption = f"Residuals of the simulations about the fit, against {against}."
            yield figure(caption, plot.residuals, at_frequency, against=against)
    if "bias" in group:
        yield figure("Bias and variability against the recorded spectra.", plot.model_bias, group)
        columns = {"bias": "Bias", "bias_lower": "Lower", "bias_upper": "Upper", "bias_sigma": "σ"}
        yield tabulate(
            "simulation.bias", "Bias with its confidence limits, in ln units.", group, columns
        )


def other(stage: str, stages: Stages) -> Iterator[Block]:
    """Tabulate the headline variables of a stage that has no figures of its own."""
    group = stages.groups[stage]
    for name in group.attrs.get("summary", "").split():
        caption = words(group[name].attrs.get("long_name", name)) + "."
        yield tabulate(f"{stage}.{name}", caption, group, [name], across="aef")


def _by_site(what: str, spectra: xr.DataArray) -> Block:
    shown = thin(spectra, "site", _MOST_SITES_DRAWN)
    count = spectra.sizes["site"]
    where = (
        "each site" if shown.sizes["site"] == count else f"{shown.sizes['site']} of {count:,} sites"
    )
    return figure(f"{what} at {where}.", plot.spectra, shown)
