"""NGA-East (Goulet and others, PEER 2017/03 and 2018/08): seventeen medians, and their sigmas."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtr

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray
from xseis.core.interpolation import interpolate
from xseis.gmpe import forms
from xseis.gmpe.model import Coefficients, GroundMotionModel, Prediction
from xseis.gmpe.tables import PGV_ROW, columns, frequencies, in_order, row_frequency

MEDIANS = range(1, 18)
LEVELS = ("low", "central", "high")
SIGMAS = (
    "epri",
    "panel",
    *(f"{kind}_{level}" for kind in ("ergodic", "single_station") for level in LEVELS),
)
THREE_POINTS = dict(zip(LEVELS, (0.185, 0.63, 0.185), strict=True))
# For each suite, the weights of its sigma models.
SUITES = {
    "NGAEast": {"epri": 0.8, "panel": 0.2},
    **{f"NGAEast_{sigma}": {sigma: 1.0} for sigma in SIGMAS},
    **{
        f"NGAEast_{kind}": {f"{kind}_{level}": weight for level, weight in THREE_POINTS.items()}
        for kind in ("ergodic", "single_station")
    },
}
SIGMA_MAGNITUDES = (4.5, 5.0, 5.5, 6.5)
_PHI_WEIGHTS = {"global": 0.8, "cena_mag": 0.1, "cena_constant": 0.1}


def model_name(median: int, sigma: str) -> str:
    """Name one pairing of a median with a sigma model."""
    return f"NGAEast_{median:02d}_{sigma}"


def nga_east(name: str, median: int, sigma: str) -> GroundMotionModel:
    """Build one of the medians with one of `SIGMAS`."""
    rows, magnitudes, distances, ln_medians = _medians()
    frequency, _ = frequencies(rows)
    if sigma in ("epri", "panel"):
        table = read_dataset(f"gmm/nga_east_sigma_{sigma}.csv")
    else:
        table = read_dataset("gmm/nga_east_sigma_composite.csv")
        table = table[table["kind"] + "_" + table["branch"] == sigma]
    table = in_order(table)
    known, _ = frequencies(table)
    # Most sigma tables lack the 40 Hz row that the medians have.
    coefficients = {
        key: np.append(interpolate(frequency, known, column[:-1], log_y=False), column[-1])
        for key, column in columns(table).items()
    }
    scatter: dict[str, Callable[..., FloatArray]] = {"epri": _epri, "panel": _panel}
    return GroundMotionModel(
        name,
        frequency,
        ("magnitude", "rrup"),
        partial(
            _form,
            magnitudes=magnitudes,
            distances=distances,
            sigma=scatter.get(sigma, _composite),
        ),
        coefficients | {"ln_median": ln_medians[median - 1]},
        defaults={"vs30": np.nan} if sigma == "panel" else {},
        has_pgv=True,
        citation="NGA-East, Goulet and others (PEER 2017/03 and 2018/08)",
        held={"magnitude": (4.0, 8.2), "rrup": (0.0, 1500.0)},
        site_vs30=(2000.0, np.inf),
        borrowed_sigma=tuple(np.setdiff1d(frequency, known).tolist()),
    )


def median_weights() -> tuple[FloatArray, FloatArray]:
    """Return the frequencies, and the weights of the medians as ``(median, frequency)``."""
    table = in_order(read_dataset("gmm/nga_east_weights.csv")).drop(PGV_ROW)
    return frequencies(table)[0], table[[f"w{median}" for median in MEDIANS]].to_numpy().T


def single_station_sigma(frequency: float, magnitude: float, fractile: float) -> float:
    """Derive a branch of the single-station sigma from its components (Al Atik, 2015).

    The variance under each model of phi is a scaled chi-square; the branches are the 5th, 50th and
    95th percentiles of their mixture.
    """
    table = read_dataset("gmm/nga_east_sigma_components.csv")
    table = table[(table["imt"] == "ALL") | np.isclose(row_frequency(table), frequency)]

    def moments(component: str, model: str) -> FloatArray:
        rows = table[(table["component"] == component) & (table["model"] == model)]
        knots = rows["mag"].fillna(magnitude)
        return np.array([np.interp(magnitude, knots, rows[k]) for k in ("mean", "sd_of_variance")])

    tau = moments("tau", "global")
    mean, spread = np.transpose([tau**2 + moments("phi_ss", model) ** 2 for model in _PHI_WEIGHTS])

    def shortfall(sigma: float) -> float:
        below = chdtr(2 * mean**2 / spread, sigma**2 * 2 * mean / spread)
        return float(below @ list(_PHI_WEIGHTS.values())) - fractile

    return float(brentq(shortfall, 0.01, 3.0))


@cache
def _medians() -> tuple[pd.DataFrame, FloatArray, FloatArray, FloatArray]:
    """The ordered rows, the axes, and ``ln_median(model, magnitude, distance, row)``."""
    table = in_order(read_dataset("gmm/nga_east_medians.csv").sort_values(["model", "rrup_km"]))
    names = [name for name in map(str, table) if name.startswith("m") and name != "model"]
    distances = np.unique(table["rrup_km"])
    values = table[names].to_numpy().reshape(-1, len(MEDIANS), distances.size, len(names))
    magnitudes = np.array([float(name[1:]) for name in names])
    return table[[]], magnitudes, distances, np.log(values).transpose(1, 3, 2, 0)


def _form(
    c: Coefficients,
    magnitude: FloatArray,
    rrup: FloatArray,
    *,
    magnitudes: FloatArray,
    distances: FloatArray,
    sigma: Callable[..., FloatArray],
    **site: FloatArray,
) -> Prediction:
    ln_median = forms.bilinear(c["ln_median"], magnitudes, distances, magnitude, rrup)
    return ln_median, sigma(c, magnitude, **site)


def _epri(c: Coefficients, magnitude: FloatArray) -> FloatArray:
    tau, phi = (
        forms.through(magnitude, (5, 6, 7), [c[f"{part}_M{knot}"] for knot in (5, 6, 7)])
        for part in ("tau", "phi")
    )
    return np.hypot(tau, phi)


def _panel(c: Coefficients, magnitude: FloatArray, vs30: FloatArray) -> FloatArray:
    tau = forms.through(magnitude, SIGMA_MAGNITUDES, [c[f"t{i}"] for i in (1, 2, 3, 4)])
    phi = forms.through(magnitude, (5, 6.5), (c["ss_a"], c["ss_b"]))
    site = forms.through(np.nan_to_num(vs30, nan=3000), (1200, 1500), (c["s2s1"], c["s2s2"]))
    return np.sqrt(tau**2 + phi**2 + site**2)


def _composite(c: Coefficients, magnitude: FloatArray) -> FloatArray:
    return forms.through(magnitude, SIGMA_MAGNITUDES, [c[f"m{m}"] for m in SIGMA_MAGNITUDES])
