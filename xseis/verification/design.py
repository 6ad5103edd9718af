"""Scenario spectra, V/H, design spectra and risk, against printed figures and closed forms."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from scipy import special

from xseis.core.datasets import dataset_path, read_dataset
from xseis.core.dimensions import PGA
from xseis.design.approaches import soil_uhs
from xseis.design.conditional import correlation
from xseis.design.events import with_durations
from xseis.design.rg160 import rg160_spectrum
from xseis.design.risk import failure_frequency
from xseis.design.scenario_models import ScenarioModel
from xseis.design.scenarios import scenario_spectra
from xseis.design.shapes import SHAPES, spectral_shape
from xseis.design.vertical import vertical_spectrum
from xseis.design.vh_models import VHModel, vh_ratio
from xseis.io.events import read_events
from xseis.verification.case import Check, relative_misfit

_WUS = "NUREG6769_wus_rock"
_CEUS: ScenarioModel = {
    "NUREG6769_ceus_rock_single_corner": 0.5,
    "NUREG6769_ceus_rock_double_corner": 0.5,
}
_TABLES = {
    "4-2": "table_4-2_mojave_spectra_scaled_to_uhs.csv",
    "4-3": "table_4-3_mojave_spectra_scaled_to_urs.csv",
    "4-5": "table_4-5_columbia_spectra_scaled_to_uhs.csv",
    "4-6": "table_4-6_columbia_spectra_scaled_to_urs.csv",
}
_TARGETS = {
    "4-2": ("table_4-1_mojave_rock_urs.csv", "uhs_1e_4_g"),
    "4-3": ("table_4-1_mojave_rock_urs.csv", "urs_1e_4_g"),
    "4-5": ("table_4-4_columbia_rock_urs.csv", "uhs_1e_4_g"),
    "4-6": ("table_4-4_columbia_rock_urs.csv", "urs_1e_4_g"),
}
_BANDS = {"hf": "10hz", "lf": "1hz"}
Events = Mapping[str, tuple[float, float]]


def _column(file: str, column: str) -> xr.DataArray:
    table = read_dataset(file).sort_values("frequency_hz")
    return xr.DataArray(table[column].to_numpy(), {"frequency": table["frequency_hz"].to_numpy()})


def _scaled(table: str, model: ScenarioModel, events: Events) -> xr.DataArray:
    """Scale the events to the report's own UHS or URS, at its frequencies."""
    file, column = _TARGETS[table]
    target = _column(f"nureg6769/{file}", column)
    magnitude, distance = np.transpose(list(events.values()))
    given = xr.Dataset(
        {"magnitude": ("event", magnitude), "distance": ("event", distance)},
        {"event": list(events)},
    )
    return scenario_spectra(given, target, model, target["frequency"])["spectrum"]


def case_gmpe_scenarios() -> Iterator[Check]:
    """The report's own models, scaled at 10 and 1 Hz. Three of its columns are for other events."""
    studies: list[tuple[str, ScenarioModel, Events, str]] = [
        ("4-2", _WUS, {"hf": (6.1, 14), "lf": (6.71, 18)}, "lf"),
        ("4-3", _WUS, {"hf": (6.1, 14), "lf": (6.6, 18)}, ""),
        ("4-5", _CEUS, {"hf": (6.0, 10), "lf": (7.2, 130)}, "hf lf"),
        ("4-6", _CEUS, {"hf": (6.0, 46), "lf": (7.2, 110)}, ""),
    ]
    for table, model, events, errata in studies:
        spectra = _scaled(table, model, events)
        for band, (magnitude, distance) in events.items():
            printed = _column(f"nureg6769/{_TABLES[table]}", f"attenuation_{_BANDS[band]}_sa_g")
            ranges = {"": (slice(None), 0.01)}
            if model == _WUS and band == "hf":
                ranges = {" from 1 Hz": (slice(1, None), 0.01), " to 1 Hz": (slice(1), 0.03)}
            for words, (span, tolerance) in ranges.items():
                yield Check(
                    f"Scaled spectrum of M {magnitude:g} at {distance:g} km{words}",
                    f"NUREG/CR-6769 Table {table}" + ", with its erratum" * (band in errata),
                    relative_misfit(*(a.sel(frequency=span) for a in (spectra.loc[band], printed))),
                    tolerance,
                )


def case_shape_scenarios() -> Iterator[Check]:
    """The report's columns of spectral shapes, for the events that its figures follow from."""
    # Its western shapes have ln(c (R + 1)) for ln(c R + 1) in C4, which is undone here.
    western: Events = {"hf": (6.1, 14), "lf": (6.7, 18)}
    eastern: Events = {"hf": (6.0, 10), "lf": (7.2, 130)}
    for table, model, events in [("4-2", "wus", western), ("4-5", "ceus", eastern)]:
        spectra = _scaled(table, model, events)
        for band, (magnitude, distance) in events.items():
            printed = _column(f"nureg6769/{_TABLES[table]}", f"shape_{_BANDS[band]}_sa_g")
            computed, anchor = spectra.loc[band], float(_BANDS[band].removesuffix("hz"))
            if model == "wus":
                slip = _bracket_slip(magnitude, distance, printed["frequency"])
                computed = computed * slip / slip.sel(frequency=anchor)
            yield Check(
                f"Scaled {model.upper()} shape of M {magnitude:g} at {distance:g} km",
                f"NUREG/CR-6769 Table {table}, with its errata",
                relative_misfit(*(a / a.sel(frequency=anchor) for a in (computed, printed))),
                0.001,
            )


def _bracket_slip(magnitude: float, distance: float, frequency: xr.DataArray) -> xr.DataArray:
    change = 0.034605 * magnitude * np.log(0.040762 * (distance + 1) / (0.040762 * distance + 1))
    power = 0.29784 + 0.010723 * magnitude - 1.33e-5 * distance
    return math.e ** (change * math.e ** (-0.25746 * frequency) / frequency**power)


def case_shapes() -> Iterator[Check]:
    """Sa/PGA of the three shapes, for four earthquakes."""
    table = read_dataset("design/shape_check_values.csv")
    for name, key in SHAPES.items():
        misfit = max(
            relative_misfit(
                spectral_shape(
                    name,
                    rows["frequency_hz"],
                    magnitude=float(rows["magnitude"].iloc[0]),
                    distance=float(rows["distance_km"].iloc[0]),
                ),
                rows["sa_over_pga"],
            )
            for _, rows in table[table["model"] == key].groupby(["magnitude", "distance_km"])
        )
        yield Check(f"Spectral shape {name}", "NUREG/CR-6728, check values", misfit, 1e-5)


def case_vertical_ratios() -> Iterator[Check]:
    """The three empirical V/H models, for four earthquakes at six periods."""
    table = read_dataset("design/vh_check_values.csv")
    table["frequency"] = (1 / table["period_s"]).fillna(PGA)
    table["cb03_vh"] = table["cb03_vertical_g"] / table["cb03_horizontal_g"]
    names = {"vs30_m_s": "vs30", "pga1100_g": "pga_1100", "cb03_site": "site_class"}
    columns = table.columns[: table.columns.get_loc("im")]
    names = {key: names.get(key, key.removesuffix("_km").removesuffix("_deg")) for key in columns}
    compared: list[tuple[VHModel, str, str]] = [
        ("GulerceAbrahamson2011", "vh_ratio", "ga11_vh"),
        ("CampbellBozorgnia2003", "vh_ratio", "cb03_vh"),
        ("BozorgniaCampbell2016", "vh_ratio", "bc16_vh"),
        ("BozorgniaCampbell2016", "sigma_ln", "bc16_sigma_ln"),
    ]
    for model, variable, column in compared:
        misfits = []
        for _, rows in table.sort_values("frequency").groupby("magnitude"):
            given = {name: rows[key].iloc[0] for key, name in names.items()}
            found = vh_ratio(model, rows["frequency"], **given)
            misfits.append(relative_misfit(found[variable], rows[column]))
        what = "V/H" if variable == "vh_ratio" else "Sigma of V/H"
        yield Check(f"{what}, {model}", "OpenQuake 3.26.2", float(np.max(misfits)), 1e-4)


def case_pseg_vertical() -> Iterator[Check]:
    """PSEG's ramp from 0.75 at 5 Hz to 1.15 at 40 Hz gives its vertical GMRS."""
    file = "pseg/table_2.5.2-24_gmrs.csv"
    ramp = xr.DataArray([0.75, 0.75, 1.15, 1.15], {"frequency": [0.1, 5.0, 40.0, 100.0]})
    vertical = vertical_spectrum(_column(file, "horizontal_gmrs_g"), ramp)
    misfit = relative_misfit(vertical, _column(file, "vertical_gmrs_g"))
    yield Check("Vertical GMRS from the V/H ramp", "PSEG Table 2.5.2-24", misfit, 0.01)


def case_durations() -> Iterator[Check]:
    """Durations and strain ratios from magnitude and distance."""
    printed = read_events(dataset_path("pseg/table_2.5.2-19_durations.csv"))
    computed = with_durations(printed[["magnitude", "distance"]])
    for name, tolerance, unit in [("duration", 0.01, "s"), ("strain_ratio", 0.005, "")]:
        misfit = float(abs(computed[name] - printed[name]).max())
        quantity = f"{name.replace('_', ' ').capitalize()} of the input motions"
        yield Check(quantity, "PSEG Table 2.5.2-19", misfit, tolerance, unit)


def case_standard_spectrum() -> Iterator[Check]:
    """The displacement point of RG 1.60, as acceleration."""
    computed = [
        rg160_spectrum(1, 0.25).item(),
        rg160_spectrum(1, 0.25, component="vertical").item(),
    ]
    misfit = relative_misfit(computed, [0.4716, 0.3152])
    yield Check("RG 1.60 at 0.25 Hz", "Control point D, check values", misfit, 2e-4)


def case_correlation() -> Iterator[Check]:
    """The correlation behind conditional mean spectra."""
    table = read_dataset("design/baker_jayaram_check_values.csv")
    computed = correlation(1 / table["conditioning_period_s"], 1 / table["period_s"])
    misfit = float(np.abs(computed - table["correlation"]).max())
    yield Check("Baker-Jayaram correlation", "pygmm 0.8.0", misfit, 1e-6, "")


def case_closed_forms() -> Iterator[Check]:
    """On a power-law hazard, Approach 2A/3 is Approach 3, and the failure frequency is known."""
    slope, sigma, softening, beta = 2.5, 0.3, -0.3, 0.4
    amplitude = np.geomspace(1e-3, 100, 26)
    level = xr.DataArray(amplitude, {"amplitude": amplitude})
    rock = 1e-4 * (level / 0.3) ** -slope
    table = xr.Dataset({"median_factor": 1.5 * level**softening, "sigma_ln": 0 * level + sigma})
    closed, integral = (soil_uhs(rock, table, [1e-4, 1e-5], approach=a) for a in ("2A/3", "3"))
    yield Check(
        "Approach 2A/3", "Approach 3 on a power law", relative_misfit(closed, integral), 2e-3
    )
    median = 0.6 * np.exp(-special.ndtri(0.01) * beta)
    exact = 1e-4 * (median / 0.3) ** -slope * np.exp((slope * beta) ** 2 / 2)
    misfit = relative_misfit(failure_frequency(rock, 0.6, beta, probability=0.01), exact)
    yield Check("Failure frequency", "Closed form on a power law", misfit, 2e-3)
