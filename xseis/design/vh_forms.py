"""The equations of the empirical V/H models, on plain arrays.

Each parameter has a last axis of length 1. Results have the rows of the model's table last, by
rising frequency, ending with PGA.
"""

from functools import cache

import numpy as np
import pandas as pd

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import PGA, FloatArray

Table = dict[str, FloatArray]
SITE_CLASSES = ("firm_soil", "very_firm_soil", "soft_rock", "firm_rock")
GULERCE_ABRAHAMSON = "vh_gulerce_abrahamson_2011.csv"
CAMPBELL_BOZORGNIA = "campbell_bozorgnia_2003.csv"
BOZORGNIA_CAMPBELL = "bc16_components.csv"
_C, _N = 1.88, 1.18  # Of the nonlinear site term that Walling and others' models share.


@cache
def coefficients(name: str, component: str = "horizontal") -> Table:
    """Read one component's table, with a column `frequency`."""
    table: pd.DataFrame = read_dataset(f"design/{name}")
    if "component" in table:
        table = table[table["component"] == component]
    table = table[table["im"] != "PGV"]
    table = table.assign(frequency=(1 / table["period_s"]).fillna(PGA)).sort_values("frequency")
    return {
        str(key): column.to_numpy(float) for key, column in table.select_dtypes("number").items()
    }


def gulerce_abrahamson(
    magnitude: FloatArray,
    rrup: FloatArray,
    vs30: FloatArray,
    pga_1100: FloatArray,
    rake: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Return ln V/H and its sigma, by Gülerce and Abrahamson (2011)."""
    c = coefficients(GULERCE_ABRAHAMSON)
    period = np.maximum(1 / c["frequency"], 0.01)
    limit = np.select(
        [period <= 0.5, period <= 1, period < 2],
        [1500.0, np.exp(8 - 0.795 * np.log(period / 0.21)), np.exp(6.76 - 0.297 * np.log(period))],
        700.0,
    )
    stiffness = np.minimum(vs30, limit) / c["vlin"]
    excess = magnitude - 6.75
    ln_ratio = (
        c["a1"]
        + np.where(excess <= 0, 0.0334, -0.034) * excess
        + c["a8"] * (8.5 - magnitude) ** 2
        + (c["a2"] + 0.0147 * excess) * np.log(np.hypot(rrup, 10.0))
        + c["a6"] * ((rake >= 30) & (rake <= 150))
        + c["a7"] * ((rake >= -120) & (rake <= -60))
        + c["a10"] * np.log(stiffness)
        - c["b"] * _nonlinear(stiffness, pga_1100)
    )
    share = _ramp((magnitude - 5) / 2)
    within, between = _blend(c["s1"], c["s2"], share), _blend(c["s3"], c["s4"], share)
    return ln_ratio, np.hypot(within, between)


def campbell_bozorgnia(
    magnitude: FloatArray,
    rrup: FloatArray,
    site_class: FloatArray,
    rjb: FloatArray,
    rake: FloatArray,
    dip: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Return ln V/H by Campbell and Bozorgnia (2003), which gives the ratio no sigma."""
    distance = np.maximum(rrup, 3.0)  # Rupture in the top 3 km is not seismogenic.
    very_firm, soft_rock, firm_rock = (1.0 * (site_class == place) for place in (1, 2, 3))
    upward = (rake >= 22.5) & (rake <= 157.5)
    hanging = np.where((site_class > 0) & upward & (dip <= 70), np.maximum(1 - rjb / 5, 0.0), 0.0)
    hanging = hanging * _ramp(magnitude - 5.5) * _ramp(distance / 8)
    curvature = (8.5 - magnitude) ** 2

    def ln_motion(c: Table) -> FloatArray:
        depth = c["c5"] + c["c6"] * (very_firm + soft_rock) + c["c7"] * firm_rock
        depth = depth * np.exp(c["c8"] * magnitude + c["c9"] * curvature)
        return np.asarray(
            c["c1"]
            + c["c2"] * magnitude
            + c["c3"] * curvature
            + c["c4"] * np.log(np.hypot(distance, depth))
            + upward * np.where(dip > 45, c["c10"], c["c11"])
            + c["c12"] * very_firm
            + c["c13"] * soft_rock
            + c["c14"] * firm_rock
            + c["c15"] * hanging
        )

    ln_ratio = ln_motion(coefficients(CAMPBELL_BOZORGNIA, "vertical"))
    ln_ratio = ln_ratio - ln_motion(coefficients(CAMPBELL_BOZORGNIA))
    return ln_ratio, np.full(ln_ratio.shape, np.nan)


def bozorgnia_campbell(
    vs30: FloatArray, z2p5: FloatArray, **rupture: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return ln V/H and its sigma, by Bozorgnia and Campbell (2016). NaN is an unknown `z2p5`."""
    h, v = coefficients(BOZORGNIA_CAMPBELL), coefficients(BOZORGNIA_CAMPBELL, "vertical")
    ln_h, ln_v = _source_and_path(h, **rupture), _source_and_path(v, **rupture)
    reference = np.array([1100.0])
    # At 1100 m/s the PGA row is linear, so it reads no PGA itself.
    rock = np.exp(ln_h + _site(h, reference, _basin_depth(reference), np.zeros(1)))[..., -1:]
    depth = np.where(np.isnan(z2p5), _basin_depth(vs30), z2p5)
    ln_h, ln_v = ln_h + _site(h, vs30, depth, rock), ln_v + _site(v, vs30, depth, rock)
    short = h["frequency"] > 4
    ln_h, ln_v = (np.where(short, np.maximum(y, y[..., -1:]), y) for y in (ln_h, ln_v))

    share = _ramp(rupture["magnitude"] - 4.5)
    rho = coefficients("bc16_correlations.csv")
    stiffness = vs30 / h["k1"]
    slope = h["k2"] * rock * (1 / (rock + _C * stiffness**_N) - 1 / (rock + _C)) * (stiffness < 1)
    variance = np.zeros(1)
    for name, correlated, in_soil in (("tau", "rhob", 0.0), ("phi", "rhow", h["philnAF"])):
        linear, vertical = (_blend(c[f"{name}1"], c[f"{name}2"], share) for c in (h, v))
        base = np.sqrt(linear**2 - in_soil**2)
        coupled = slope * base[..., -1:]
        horizontal = np.sqrt(linear**2 + coupled**2 + 2 * h["rholny"] * base * coupled)
        both = _blend(rho[f"{correlated}1"], rho[f"{correlated}2"], share) * horizontal * vertical
        variance = variance + horizontal**2 + vertical**2 - 2 * both
    return ln_v - ln_h, np.sqrt(variance)


def _source_and_path(
    c: Table,
    magnitude: FloatArray,
    rrup: FloatArray,
    rjb: FloatArray,
    rx: FloatArray,
    rake: FloatArray,
    dip: FloatArray,
    ztor: FloatArray,
    width: FloatArray,
    zhyp: FloatArray,
) -> FloatArray:
    edge, end = width * np.cos(np.radians(dip)), 62 * magnitude - 350
    with np.errstate(divide="ignore", invalid="ignore"):
        over, beyond = rx / edge, (rx - edge) / (end - edge)
        side = np.where(
            rx < edge,
            c["h1"] + c["h2"] * over + c["h3"] * over**2,
            np.maximum(1 + c["h5"] * beyond + c["h6"] * beyond**2, 0.0),
        )
        near = np.where(rrup > 0, 1 - rjb / rrup, 1.0)
    hanging = np.where(rx >= 0, side, 0.0) * near * _ramp(magnitude - 5.5) * (90 - dip) / 45
    hanging = hanging * (1 + c["a2"] * (magnitude - 6.5)) * np.maximum(1 - 0.06 * ztor, 0.0)
    style = c["c8"] * ((rake > 30) & (rake < 150)) + c["c9"] * ((rake > -150) & (rake < -30))
    return np.asarray(
        c["c0"]
        + c["c1"] * magnitude
        + sum(c[f"c{place}"] * np.maximum(magnitude - 2.5 - place, 0.0) for place in (2, 3, 4))
        + (c["c5"] + c["c6"] * magnitude) * np.log(np.hypot(rrup, c["c7"]))
        + style * _ramp(magnitude - 4.5)
        + c["c10"] * hanging
        + np.clip(zhyp - 7, 0, 13) * _blend(c["c17"], c["c18"], _ramp(magnitude - 5.5))
        + c["c19"] * dip * _ramp(5.5 - magnitude)
        + c["c20"] * np.maximum(rrup - 80, 0.0)
    )


def _site(c: Table, vs30: FloatArray, depth: FloatArray, rock: FloatArray) -> FloatArray:
    stiffness = vs30 / c["k1"]
    deep = c["k3"] * np.exp(-0.75) * -np.expm1(-0.25 * np.maximum(depth - 3, 0.0))
    basin = c["c14"] * np.minimum(depth - 1, 0.0) + c["c16"] * deep
    return np.asarray(c["c11"] * np.log(stiffness) + c["k2"] * _nonlinear(stiffness, rock) + basin)


def _basin_depth(vs30: FloatArray) -> FloatArray:
    return np.exp(7.089 - 1.144 * np.log(vs30))


def _nonlinear(stiffness: FloatArray, rock: FloatArray) -> FloatArray:
    soft = np.log((rock + _C * stiffness**_N) / (rock + _C))
    return np.where(stiffness >= 1, _N * np.log(stiffness), soft)


def _ramp(values: FloatArray) -> FloatArray:
    return np.clip(values, 0.0, 1.0)


def _blend(first: FloatArray, second: FloatArray, share: FloatArray) -> FloatArray:
    return first + (second - first) * share
