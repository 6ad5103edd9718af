"""Published sets of ground-motion models, with their weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate
from xseis.gmpe import nga_east
from xseis.gmpe.bundled import SUITE_NAMES, gmpe_model
from xseis.gmpe.model import GroundMotionModel
from xseis.tree.branches import check_weights

_USGS_MODELS = {
    "Toro et al. (1997)": "Toro1997",
    "Frankel et al. (1996)": "Frankel1996",
    "Atkinson and Boore (1995)": "AtkinsonBoore1995",
    "Campbell (2003)": "Campbell2003",
    "Somerville et al. (2001)": "Somerville2001",
}


@dataclass(frozen=True, eq=False)
class Suite:
    """Models with weights that sum to 1: ``(model,)``, or ``(model, frequency)`` if they vary."""

    models: tuple[GroundMotionModel, ...]
    weight: FloatArray
    frequency: FloatArray | None = None
    notes: tuple[str, ...] = ()

    def weights(self, frequency: ArrayLike) -> FloatArray:
        """Return the weights: ``(model,)``, or ``(model, frequency)`` if they vary with it.

        They are linear in log frequency between the published ones, and so still sum to 1.
        """
        if self.frequency is None:
            return self.weight
        wanted = np.atleast_1d(np.asarray(frequency, dtype=float))
        return interpolate(wanted, self.frequency, self.weight, log_y=False, outside="hold")


def is_suite(name: str) -> bool:
    """Whether `name` is that of a suite, in any case."""
    return name.lower() in map(str.lower, SUITE_NAMES)


def suite(name: str) -> Suite:
    """Look up a bundled suite."""
    if not is_suite(name):
        raise InputError(f"there is no suite of models {name!r}; {suggest(name, SUITE_NAMES)}")
    name = next(known for known in SUITE_NAMES if known.lower() == name.lower())
    if name in nga_east.SUITES:
        return _nga_east(nga_east.SUITES[name])
    if name == "SouthCarolina":
        table = read_dataset("srs2005/silva2004_weights.csv")
        names = "SouthCarolina_" + table["model"]
    else:
        table = read_dataset("srs2005/usgs2002_attenuation_weights.csv")
        table = table[table["source_type"] == name.removeprefix("USGS2002_")]
        names = table["model"].map(_USGS_MODELS)
    return Suite(tuple(map(gmpe_model, names)), check_weights(table["weight"]))


def _nga_east(sigmas: dict[str, float]) -> Suite:
    frequency, weights = nga_east.median_weights()
    names = [nga_east.model_name(median, sigma) for median in nga_east.MEDIANS for sigma in sigmas]
    product = np.kron(weights, np.array(list(sigmas.values()))[:, None])
    unconfirmed = "The weights 0.185, 0.63 and 0.185 of the NGA-East sigma tree are unconfirmed."
    notes = (unconfirmed,) if len(sigmas) == len(nga_east.THREE_POINTS) else ()
    return Suite(tuple(map(gmpe_model, names)), check_weights(product), frequency, notes)
