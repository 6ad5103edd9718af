"""The frequencies at which smooth spectra are given."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray

RIGID = 100.0  # Hz. Where a spectrum lacks PGA or ends lower, this frequency stands for PGA.
# The 38 of PSEG SSAR Table 2.5.2-24, in Hz.
DESIGN_FREQUENCIES = (
    *(0.1, 0.125, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9),
    *(1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0),
    *(10.0, 12.5, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0, 50.0, 60.0, 70.0, 80.0, 90.0, 100.0),
)


def merge_frequencies(kept: ArrayLike, added: ArrayLike) -> FloatArray:
    """Join two lists, leaving out those of `added` that are one of `kept` but for round-off."""
    kept, added = np.asarray(kept, dtype=float), np.asarray(added, dtype=float)
    known = np.isclose(added[:, None], kept, rtol=1e-3, atol=0.0).any(axis=1)
    return np.union1d(kept, added[~known])


def as_hazard_frequency(array: xr.DataArray) -> xr.DataArray:
    """Rename `frequency`, so that the hazard's few can share a Dataset with a smooth spectrum's."""
    labels = {"units": "Hz", "long_name": "oscillator frequency of the hazard"}
    values = ("hazard_frequency", array["frequency"].values, labels)
    return array.rename(frequency="hazard_frequency").assign_coords(hazard_frequency=values)
