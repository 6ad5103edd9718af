"""Ground-motion models against the figures that their reports print."""

from collections.abc import Iterator

import numpy as np

from xseis.core.datasets import read_dataset
from xseis.gmpe import nga_east
from xseis.gmpe.cav import cav_probability
from xseis.gmpe.prediction import ground_motion
from xseis.verification.case import Check, relative_misfit


def case_mojave_scenario() -> Iterator[Check]:
    """The western rock model, scaled at 1 Hz, gives the report's scenario spectrum."""
    table = read_dataset("nureg6769/table_4-3_mojave_spectra_scaled_to_urs.csv")
    printed = table.set_index("frequency_hz")["attenuation_1hz_sa_g"].sort_index()
    motion = ground_motion("NUREG6769_wus_rock", printed.index, magnitude=6.6, rjb=18.0)
    scaled = motion["median_sa"] / motion["median_sa"].sel(frequency=1.0) * printed[1.0]
    misfit = relative_misfit(scaled, printed)
    yield Check("Spectrum of M 6.6 at 18 km", "NUREG/CR-6769 Table 4-3", misfit, 0.01)


def case_single_station_sigma() -> Iterator[Check]:
    """NGA-East's tabulated single-station branches follow from their components."""
    frequency = [0.2, 1.0, 10.0, np.inf]
    for magnitudes, tolerance in (([4.5, 5.0, 6.5], 0.0002), ([5.5], 0.007)):
        misfit = 0.0
        for level, fractile in zip(nga_east.LEVELS, (0.05, 0.5, 0.95), strict=True):
            name = nga_east.model_name(1, f"single_station_{level}")
            table = ground_motion(name, frequency, magnitude=magnitudes, rrup=10.0)["sigma_ln"]
            derived = [
                [nga_east.single_station_sigma(f, magnitude, fractile) for f in frequency]
                for magnitude in magnitudes
            ]
            misfit = max(misfit, float(abs(table - derived).max()))
        quantity = f"NGA-East single-station sigma, M {', '.join(map(str, magnitudes))}"
        yield Check(quantity, "Its components, Al Atik (2015)", misfit, tolerance, "ln")


def case_cav_filter() -> Iterator[Check]:
    """A worked example of the filter, given to three decimals."""
    misfit = relative_misfit(cav_probability(5.5, 0.2, 760.0), 0.530)
    yield Check("P(CAV > 0.16 g·s), M 5.5, 0.2 g", "EPRI 1014099 equations", misfit, 0.001)
