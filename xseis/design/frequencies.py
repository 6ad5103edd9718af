"""The frequencies at which smooth spectra are given."""

import numpy as np
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray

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
