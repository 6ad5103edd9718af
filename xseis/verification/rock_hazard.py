"""Rock hazard and deaggregation from the two Columbia sources, against NUREG/CR-6769."""

import tomllib
from collections.abc import Iterator

import numpy as np
import xarray as xr

from xseis.core.datasets import example_path, read_dataset
from xseis.core.dimensions import pick
from xseis.hazard.deaggregation import deaggregate
from xseis.hazard.model import HazardModel
from xseis.study.run import run_study
from xseis.study.stages.rock import Rock
from xseis.verification.case import Check, relative_misfit
from xseis.verification.soil_hazard import published_spectra

_GMPES = {
    ("rock", "single_corner"): "NUREG6769_ceus_rock_single_corner",
    ("rock", "double_corner"): "NUREG6769_ceus_rock_double_corner",
    ("soil", "double_corner"): "NUREG6769_ceus_soil_savannah_double_corner",
}
_COMPARED = {
    "total_hazard": ("annual_exceedance_frequency", 0.25, "%"),
    "mean_magnitude": ("mean_magnitude", 0.15, "units"),
    "mean_distance": ("mean_distance_km", 0.10, "%"),
    "mean_epsilon": ("mean_epsilon", 0.05, "units"),
}


def case_columbia() -> Iterator[Check]:
    """The UHS, and each GMPE's deaggregation at the report's own 1e-4 amplitudes."""
    study = example_path("columbia.toml")
    uhs = run_study(study)["rock"].to_dataset()["uhs"].compute()
    published = published_spectra("nureg6769/table_3-6_columbia_rock_uhs.csv")
    for aef in published["aef"].values:
        expected = pick(published, "aef", aef, "the table")
        computed = pick(uhs, "aef", aef, "the UHS").sel(frequency=expected["frequency"])
        misfit = relative_misfit(computed, expected)
        yield Check(f"Columbia rock UHS at {aef:.0e}", "NUREG/CR-6769 Table 3-6", misfit, 0.15)

    figures = read_dataset("nureg6769/section_3_deaggregation_figures.csv")
    # The report's single-corner soil coefficients are not among the bundled tables.
    figures = figures[
        [pair in _GMPES for pair in figures[["site_condition", "model"]].itertuples(False)]
    ]
    sources = Rock.model_validate(tomllib.loads(study.read_text())["rock"]).sources
    found = xr.concat(
        [
            deaggregate(
                HazardModel(
                    sources,
                    _GMPES[row["site_condition"], row["model"]],
                    frequency=row["frequency_hz"],
                ),
                row["sa_g"],
                distance="rjb",
            )
            .compute()[list(_COMPARED)]
            .squeeze(drop=True)
            for row in figures.to_dict("records")
        ],
        "row",
    )
    for name, (column, tolerance, unit) in _COMPARED.items():
        given = figures[column].notna().to_numpy()
        ours, theirs = found[name].values[given], figures[column].to_numpy()[given]
        misfit = relative_misfit(ours, theirs) if unit == "%" else np.abs(ours - theirs).max()
        quantity = f"Columbia deaggregation, {name.replace('_', ' ')}"
        yield Check(quantity, "NUREG/CR-6769 Figures 3-21 to 3-32", misfit, tolerance, unit)
