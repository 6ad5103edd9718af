"""The limits that acceptance standards set on a matched record."""

from typing import Literal, NamedTuple

import numpy as np

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray
from xseis.design.matching import LIMITS, MOST_ADJACENT

Standard = Literal[
    "srp_3.7.1", "srp_3.7.1_approach_1", "srp_3.7.1_option_2", "nureg_6728", "unbiased"
]
SiteCondition = Literal["rock", "soil"]


class Limit(NamedTuple):
    """The bounds on one criterion; NaN where there is none."""

    lower: float = np.nan
    upper: float = np.nan


# Unit and description.
CRITERIA = {
    "time_step": ("s", "time step"),
    "length": ("s", "total length"),
    "sets": ("1", "number of sets whose spectra are averaged"),
    "lowest_frequency": ("Hz", "lowest frequency compared"),
    "highest_frequency": ("Hz", "highest frequency compared"),
    "lowest_ratio": ("1", "lowest ratio of the spectrum to the target"),
    "highest_ratio": ("1", "highest ratio of the spectrum to the target"),
    "mean_ratio": ("1", "geometric mean ratio of the spectrum to the target"),
    "adjacent_below": ("1", "most adjacent points below the target"),
    "points_below": ("1", "points below the target"),
    "duration": ("s", "time from 5% to 75% of the Arias intensity"),
    "correlation": ("1", "largest absolute correlation with another component"),
    "power": ("1", "lowest ratio of the power spectral density to the least allowed"),
    "bin_duration": ("s", "5-75% duration, against NUREG/CR-6769 Table 5-3"),
    "pgv_over_pga": ("cm/s/g", "PGV / PGA, against ±1σ of NUREG/CR-6769 Table 5-2"),
    "pga_pgd_over_pgv2": ("1", "PGA × PGD / PGV², against ±1σ of NUREG/CR-6769 Table 5-2"),
}
# The report calls these guidelines, so they are shown but do not decide acceptance.
GUIDELINES = ("bin_duration", "pgv_over_pga", "pga_pgd_over_pgv2")
CITATIONS = {
    "srp_3.7.1": "SRP 3.7.1, revision 4, option 1, approach 2",
    "srp_3.7.1_approach_1": "SRP 3.7.1, revision 4, option 1, approach 1",
    "srp_3.7.1_option_2": "SRP 3.7.1, revision 4, option 2",
    "nureg_6728": "NUREG/CR-6728, as given in NUREG/CR-6769, section 5.2",
    "unbiased": "the scatter of the mean-based matches in NUREG/CR-6769, section 5.2",
}
_NUREG_POINTS, _NUREG_BELOW = 298, 20


def limits(standard: Standard, time_step: float, points: int) -> dict[str, Limit]:
    """Return a standard's criteria, for a spectrum that is compared at this many points."""
    low, high = LIMITS["unbiased" if standard == "unbiased" else "envelope"]
    ratios = {"lowest_ratio": Limit(lower=low), "highest_ratio": Limit(upper=high)}
    if standard == "unbiased":
        return ratios | {"mean_ratio": Limit(0.97, 1.03)}
    if standard == "nureg_6728":
        below = _NUREG_BELOW * min(points, _NUREG_POINTS) // _NUREG_POINTS
        return ratios | {"points_below": Limit(upper=below)}
    if standard == "srp_3.7.1_approach_1":
        steps = approach_1_frequencies()
        spectrum = {
            "lowest_frequency": Limit(upper=steps[0]),
            "highest_frequency": Limit(lower=steps[-1]),
            "lowest_ratio": Limit(lower=low),
            "points_below": Limit(upper=5),
        }
    else:
        spectrum = {
            "lowest_frequency": Limit(upper=0.1),
            "highest_frequency": Limit(lower=min(50.0, 0.5 / time_step)),
            **ratios,
            "adjacent_below": Limit(upper=MOST_ADJACENT),
        }
    return {
        "time_step": Limit(upper=0.01),
        "length": Limit(lower=20.0),
        **({"sets": Limit(lower=4)} if standard == "srp_3.7.1_option_2" else {}),
        **spectrum,
        "duration": Limit(lower=6.0),
        "correlation": Limit(upper=0.16),
        "power": Limit(lower=1.0),
    }


def approach_1_frequencies() -> FloatArray:
    """Return the frequencies of SRP Table 3.7.1-1, as far as 34 Hz."""
    table = read_dataset("design/srp371_frequency_steps.csv").fillna({"to_hz": 34.0})
    spans = [np.arange(low, high + step / 2, step) for low, high, step in table.to_numpy()]
    return np.unique(np.concatenate(spans).round(6))


def guideline_limits(
    magnitude: FloatArray, distance: FloatArray, site_condition: SiteCondition
) -> FloatArray:
    """Return the bounds (..., guideline, 2) of an earthquake's bin; NaN where there is no bin."""
    durations = read_dataset("nureg6769/table_5-3_duration_criteria.csv")
    shapes = read_dataset("nureg6769/table_5-2_wus_shape_bins.csv")
    magnitude, distance = np.broadcast_arrays(magnitude, distance)
    bounds = np.full((*magnitude.shape, len(GUIDELINES), 2), np.nan)
    for index in np.ndindex(magnitude.shape):
        duration, shape = (
            table[
                (table["site_condition"] == site_condition)
                & (table["magnitude_bin_center"] == np.minimum(np.floor(magnitude[index]), 7) + 0.5)
                & (table["distance_min_km"] <= distance[index])
                & (distance[index] < table["distance_max_km"])
            ]
            for table in (durations, shapes)
        )
        if len(duration):
            bounds[index][0] = duration[["duration_min_s", "duration_max_s"]].iloc[0]
        if len(shape):
            # The table's narrower bins come first.
            medians = shape[["pgv_over_pga_cm_s_per_g", "pga_pgd_over_pgv2"]].to_numpy()[0]
            sigmas = shape[[f"sigma_ln_{name}" for name in GUIDELINES[1:]]].to_numpy()[0]
            bounds[index][1:] = medians[:, None] * np.exp(np.outer(sigmas, [-1, 1]))
    return bounds
