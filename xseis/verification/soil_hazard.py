"""Uniform hazard spectra, Approach 3 and design spectra against published tables."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xseis.core.datasets import dataset_path, example_path, read_dataset
from xseis.core.dimensions import PGA
from xseis.design.spectra import gmrs, urs
from xseis.design.vertical import vertical_spectrum
from xseis.hazard.soil import convolve
from xseis.hazard.uhs import uniform_hazard_spectrum
from xseis.io.hazard import read_hazard
from xseis.study.run import run_study
from xseis.verification.case import Check, relative_misfit


def published_spectra(name: str, prefix: str = "sa", statistic: str | None = None) -> xr.DataArray:
    """Read a bundled table that has a column such as ``sa_1e_4_g`` for each AEF."""
    table = read_dataset(name)
    table = table if statistic is None else table[table["statistic"] == statistic]
    powers = [power for power in range(3, 7) if f"{prefix}_1e_{power}_g" in table]
    return xr.DataArray(
        table[[f"{prefix}_1e_{power}_g" for power in powers]].to_numpy(),
        {
            "frequency": table["frequency_hz"].to_numpy(float),
            "aef": [float(f"1e-{p}") for p in powers],
        },
    ).sortby("frequency")


def case_uniform_hazard_spectra() -> Iterator[Check]:
    """Columbia's curves are printed at coarse levels, which is why they are allowed more."""
    for curves, spectra, site, tolerance in (
        ("3-1", "3-2", "mojave_rock", 0.002),
        ("3-3", "3-4", "mojave_soil", 0.002),
        ("3-5", "3-6", "columbia_rock", 0.03),
        ("3-7", "3-8", "columbia_soil", 0.03),
    ):
        hazard = read_hazard(dataset_path(f"nureg6769/table_{curves}_{site}_hazard.csv"))
        expected = published_spectra(f"nureg6769/table_{spectra}_{site}_uhs.csv")
        uhs = uniform_hazard_spectrum(hazard, expected["aef"])
        # The tables' "100 Hz" row is the PGA curve.
        expected = expected.sel(frequency=np.where(uhs["frequency"] == PGA, 100, uhs["frequency"]))
        yield Check(
            f"UHS from the hazard curves of Table {curves}",
            f"NUREG/CR-6769 Table {spectra}",
            relative_misfit(uhs, expected),
            tolerance,
        )


def case_uniform_reliability_spectra() -> Iterator[Check]:
    for number, site in (("4-1", "Mojave"), ("4-4", "Columbia")):
        name = f"nureg6769/table_{number}_{site.lower()}_rock_urs.csv"
        misfit = relative_misfit(
            urs(published_spectra(name, "uhs")), published_spectra(name, "urs")[:, 0]
        )
        yield Check(
            f"{site} URS from the published UHS", f"NUREG/CR-6769 Table {number}", misfit, 0.01
        )


def case_closed_form() -> Iterator[Check]:
    """A power-law rock curve at five levels a decade, and a power-law amplification."""
    levels, ends = np.logspace(-4, 2, 31), np.array([1e-9, 1e6])
    rock_motion = np.geomspace(0.03, 1.0, 12)
    for name, slope, factor, exponent, sigma in (
        ("nonlinear", 3.0, 1.2, -0.3, 0.3),
        ("sigma = 0", 3.0, 1.7, -0.2, 0.0),
        ("de-amplifying", 4.5, 0.4, -0.1, 0.4),
    ):
        rock = xr.DataArray(1e-4 * (levels / 0.3) ** -slope, {"amplitude": levels})
        median = xr.DataArray(factor * ends**exponent, {"amplitude": ends})
        soil_motion = (
            factor * rock_motion ** (1 + exponent) * np.exp(slope * sigma**2 / (2 + 2 * exponent))
        )
        soil = convolve(rock, xr.Dataset({"median_factor": median, "sigma_ln": sigma}), soil_motion)
        yield Check(
            f"Approach 3 rates, {name}",
            "Closed form, Bazzurro and Cornell (2004)",
            relative_misfit(soil, 1e-4 * (rock_motion / 0.3) ** -slope),
            0.002,
        )


def case_pseg() -> Iterator[Check]:
    results = run_study(example_path("pseg.toml")).compute()
    published = published_spectra("pseg/table_2.5.2-23_soil_uhrs.csv", statistic="mean")
    for aef, tolerance in ((1e-4, 0.03), (1e-5, 0.03), (1e-6, 0.06)):
        misfit = relative_misfit(results["soil"]["uhs"].sel(aef=aef), published.sel(aef=aef))
        yield Check(f"`pseg.toml`: soil UHS at {aef:.0e}", "PSEG Table 2.5.2-23", misfit, tolerance)

    table = read_dataset("pseg/table_2.5.2-24_gmrs.csv").rename(
        columns={"frequency_hz": "frequency"}
    )
    design = table.set_index("frequency").to_xarray()
    seven = design.sel(frequency=published["frequency"])
    vertical = vertical_spectrum(
        design["horizontal_gmrs_g"], design["v_over_h"].sel(frequency=[0.1, 5, 40, 100])
    )
    for quantity, computed, expected, tolerance in (
        ("`pseg.toml`: GMRS", results["design"]["gmrs"], seven["horizontal_gmrs_g"], 0.05),
        (
            "`pseg.toml`: vertical GMRS",
            results["design"]["vertical_gmrs"],
            seven["vertical_gmrs_g"],
            0.05,
        ),
        ("GMRS from the published UHS", gmrs(published), seven["horizontal_gmrs_g"], 0.04),
        ("Vertical GMRS from V/H at four frequencies", vertical, design["vertical_gmrs_g"], 0.01),
    ):
        yield Check(quantity, "PSEG Table 2.5.2-24", relative_misfit(computed, expected), tolerance)
