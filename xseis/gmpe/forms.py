"""The published equations. Each takes coefficients by name and returns ln median and sigma.

Frequency is the last axis: the coefficients run along it, and each parameter has length 1 there.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.magnitudes import moment_magnitude
from xseis.gmpe.model import Coefficients, Prediction

Array = TypeVar("Array", FloatArray, xr.DataArray)

NUREG_COEFFICIENTS = ("c1", "c2", "c4", "c6", "c7", "c10")
# Where a table's first row is at 0 km, the USGS puts it here to take its logarithm.
NEAREST_KM = 1e-5


def through(x: FloatArray, knots: Sequence[float], values: Sequence[FloatArray]) -> FloatArray:
    """Join `values` at `knots` with straight lines, and hold the ends."""
    result = values[0]
    for i in range(1, len(knots)):
        share = np.clip((x - knots[i - 1]) / (knots[i] - knots[i - 1]), 0.0, 1.0)
        result = result + (values[i] - values[i - 1]) * share
    return result


def nureg_median(c: Mapping[str, Array], magnitude: Array, rjb: Array) -> Array:
    """NUREG/CR-6769 equation 2-1, which Silva and others (2002, 2004) share."""
    source = c["c1"] + c["c2"] * magnitude + c["c10"] * (magnitude - 6) ** 2
    return source + (c["c6"] + c["c7"] * magnitude) * np.log(rjb + np.exp(c["c4"]))


def nureg(c: Coefficients, magnitude: FloatArray, rjb: FloatArray) -> Prediction:
    """The same, with a sigma that depends on frequency alone."""
    return nureg_median(c, magnitude, rjb), c["sigma_ln"]


def toro(
    c: Coefficients,
    rjb: FloatArray,
    magnitude: FloatArray | None = None,
    mblg: FloatArray | None = None,
    *,
    saturation: bool,
    epistemic: bool = False,
) -> Prediction:
    """Toro, Abrahamson and Schneider (1997); with `saturation`, as Toro (2002) changed it."""
    if mblg is not None:
        size, knots = mblg, (5.0, 6.0, 7.5)
        moment = (moment_magnitude(mblg, "johnston") + moment_magnitude(mblg, "atkinson_boore")) / 2
    else:
        assert magnitude is not None
        size, knots, moment = magnitude, (5.0, 5.5, 8.0), magnitude
    depth = c["c7"] * np.exp(-1.25 + 0.227 * moment) if saturation else c["c7"]
    distance = np.sqrt(rjb**2 + depth**2)
    ln_distance = np.log(distance)
    ln_median = (
        c["c1"]
        + c["c2"] * (size - 6)
        + c["c3"] * (size - 6) ** 2
        - c["c4"] * ln_distance
        - (c["c5"] - c["c4"]) * np.maximum(ln_distance - np.log(100), 0)
        - c["c6"] * distance
    )
    if "sigma" in c:
        return ln_median, c["sigma"]
    variance = through(size, knots, (c["sig_m1"], c["sig_m2"], c["sig_m3"])) ** 2
    if epistemic:
        short, long = 0.36 + 0.07 * (size - 6), 0.34 + 0.06 * (size - 6)
        variance = variance + np.where(c["period_s"] >= 1, long, short) ** 2
    return ln_median, np.sqrt(variance + through(rjb, (5, 20), (c["sig_r5"], c["sig_r20"])) ** 2)


def atkinson_boore_fit(c: Coefficients, magnitude: FloatArray, rhypo: FloatArray) -> Prediction:
    """The Geological Survey of Canada's fit to the table of Atkinson and Boore (1995)."""
    distance = np.maximum(rhypo, 10.0)
    ln_median = (
        c["c1"]
        + c["c2"] * magnitude
        + c["c3"] * magnitude**2
        + (c["c4"] + c["c5"] * magnitude) * np.log(np.minimum(distance, 70))
        + (c["c6"] + c["c7"] * magnitude) * _beyond(distance, 130)
        + c["c8"] * distance
    )
    return ln_median, np.array(0.69)


def atkinson_boore_quadratic(
    c: Coefficients, magnitude: FloatArray, rhypo: FloatArray
) -> Prediction:
    """The quadratic approximation of Atkinson and Boore (1995)."""
    if (rhypo == 0).any():
        raise InputError("the Atkinson and Boore quadratic is infinite at rhypo 0; give a depth")
    source = c["c1"] + c["c2"] * (magnitude - 6) + c["c3"] * (magnitude - 6) ** 2
    return source - np.log(rhypo) - c["c4"] * rhypo, c["sigma"]


def campbell(c: Coefficients, magnitude: FloatArray, rrup: FloatArray) -> Prediction:
    """Campbell (2003), with the 2004 erratum."""
    near_field = c["c7"] * np.exp(c["c8"] * magnitude)
    ln_median = (
        (c["c1"] + c["c2"] * magnitude + c["c3"] * (8.5 - magnitude) ** 2)
        + c["c4"] / 2 * np.log(rrup**2 + near_field**2)
        + (c["c5"] + c["c6"] * magnitude) * rrup
        + (c["c9"] * _beyond(rrup, 70) + c["c10"] * _beyond(rrup, 130))
    )
    return ln_median, np.where(magnitude < 7.16, c["c11"] + c["c12"] * magnitude, c["c13"])


def somerville(c: Coefficients, magnitude: FloatArray, rjb: FloatArray) -> Prediction:
    """Somerville and others (2001)."""
    distance, hinge = np.hypot(rjb, 6), float(np.hypot(50, 6))
    path = c["c3"] * np.log(np.minimum(distance, hinge)) + c["c6"] * _beyond(distance, hinge)
    ln_median = (
        (c["c1"] + c["c2"] * (magnitude - 6.4) + c["c7"] * (8.5 - magnitude) ** 2)
        + c["c4"] * (magnitude - 6.4) * np.log(distance)
        + (path + c["c5"] * rjb)
    )
    return ln_median, c["sigma"]


def sadigh(
    c: Coefficients, magnitude: FloatArray, rrup: FloatArray, rake: FloatArray, vs30: FloatArray
) -> Prediction:
    """Sadigh and others (1997), rock. Each coefficient has a row for M <= 6.5 and one above.

    `vs30` is read only so that the model can refuse a soil site.
    """
    size = np.minimum(magnitude, 8.5)
    k = {name: np.where(size <= 6.5, *rows) for name, rows in c.items()}
    reverse = np.log(1.2) * ((rake >= 45) & (rake <= 135))
    ln_median = (
        (k["c1"] + k["c2"] * size + k["c3"] * (8.5 - size) ** 2.5 + reverse)
        + k["c4"] * np.log(rrup + np.exp(k["c5"] + k["c6"] * size))
        + k["c7"] * np.log(rrup + 2)
    )
    return ln_median, np.maximum(k["sigma0"] + k["sigma_slope"] * size, k["sigma_floor"])


def boore(
    c: Coefficients,
    magnitude: FloatArray,
    rjb: FloatArray,
    vs30: FloatArray,
    rake: FloatArray,
    z1p0: FloatArray | None = None,
    *,
    pga: Coefficients,
    strike_slip_within: float,
) -> Prediction:
    """Boore, Stewart, Seyhan and Atkinson (2014). `pga` holds the coefficients of the PGA row."""
    rock_pga = np.exp(_boore_rock(pga, magnitude, rjb, rake, strike_slip_within))
    slope = c["f4"] * (np.exp(c["f5"] * (np.minimum(vs30, 760) - 360)) - np.exp(400 * c["f5"]))
    site = c["c"] * np.log(np.minimum(vs30, c["Vc"]) / 760) + slope * np.log1p(rock_pga / 0.1)
    if z1p0 is not None:
        usual = 0.001 * ((vs30**4 + 570.94**4) / (1360**4 + 570.94**4)) ** (-7.15 / 4)
        basin = np.minimum(c["f6"] * (z1p0 - usual), c["f7"])
        site = site + np.where((c["period_s"] >= 0.65) & ~np.isnan(z1p0), basin, 0.0)
    far = np.log(np.clip(rjb, c["R1"], c["R2"]) / c["R1"]) / np.log(c["R2"] / c["R1"])
    soft = np.log(300 / np.clip(vs30, 225, 300)) / np.log(300 / 225)
    phi = through(magnitude, (4.5, 5.5), (c["phi1"], c["phi2"]))
    phi = phi + (c["dPhiR"] * far - c["dPhiV"] * soft)
    tau = through(magnitude, (4.5, 5.5), (c["tau1"], c["tau2"]))
    return _boore_rock(c, magnitude, rjb, rake, strike_slip_within) + site, np.sqrt(tau**2 + phi**2)


def _boore_rock(
    c: Coefficients, magnitude: FloatArray, rjb: FloatArray, rake: FloatArray, within: float
) -> FloatArray:
    strike_slip = (abs(rake) <= within) | (abs(rake) >= 180 - within)
    style = np.select([strike_slip, rake < 0, rake > 0], [c["e1"], c["e2"], c["e3"]], c["e0"])
    excess = magnitude - c["Mh"]
    size = np.where(excess <= 0, c["e4"] * excess + c["e5"] * excess**2, c["e6"] * excess)
    distance = np.sqrt(rjb**2 + c["h"] ** 2)
    spreading = (c["c1"] + c["c2"] * (magnitude - 4.5)) * np.log(distance)
    return style + size + spreading + (c["c3"] + c["Dc3"]) * (distance - 1)


def bilinear(
    table: FloatArray,
    magnitudes: FloatArray,
    distances: FloatArray,
    magnitude: FloatArray,
    distance: FloatArray,
) -> FloatArray:
    """Interpolate ``table(magnitude, distance, frequency)`` in M and ln R, holding the edges."""
    i, u = _locate(magnitude[..., 0], magnitudes)
    j, v = _locate(*(np.log(np.maximum(r, NEAREST_KM)) for r in (distance[..., 0], distances)))
    near = table[i, j] * (1 - u) + table[i + 1, j] * u
    far = table[i, j + 1] * (1 - u) + table[i + 1, j + 1] * u
    return near + (far - near) * v


def tabulated(
    c: Coefficients, *, magnitudes: FloatArray, distances: FloatArray, **values: FloatArray
) -> Prediction:
    """A table of medians against magnitude and one distance; sigma likewise, or by frequency."""
    magnitude = values.pop("magnitude")
    (distance,) = values.values()
    ln_median, sigma = (
        bilinear(table, magnitudes, distances, magnitude, distance) if table.ndim == 3 else table
        for table in (c["ln_median"], c["sigma_ln"])
    )
    return ln_median, sigma


def _locate(x: FloatArray, nodes: FloatArray) -> tuple[np.ndarray, FloatArray]:
    position = np.interp(x, nodes, np.arange(nodes.size))
    index = np.minimum(np.nan_to_num(position).astype(np.intp), nodes.size - 2)
    return index, (position - index)[..., None]


def _beyond(distance: FloatArray, hinge: float) -> FloatArray:
    return np.log(np.maximum(distance, hinge) / hinge)
