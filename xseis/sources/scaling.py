"""The size of a rupture from its magnitude."""

from functools import cache
from typing import Literal

import numpy as np

from xseis.core.datasets import read_dataset

Scaling = Literal["wc1994_area", "wc1994_area_all", "wc1994_length", "peer"]


def rupture_size(
    scaling: Scaling,
    magnitude: float,
    rake: float,
    aspect_ratio: float,
    widest: float = np.inf,
    longest: float = np.inf,
    factor: float = 1.0,
) -> tuple[float, float]:
    """Return a rupture's length and down-dip width in km, with its area times `factor`.

    A rupture sized by area keeps that area, as far as it can, when one side meets its limit.
    """
    if scaling == "wc1994_length":
        length = _wells_coppersmith("surface_length_km", "all", magnitude) * factor**0.5
        return min(length, longest), min(length / aspect_ratio, widest)
    if scaling == "peer":
        area = factor * 10 ** (magnitude - 4)
    else:
        style = "all" if scaling == "wc1994_area_all" else _style(rake)
        area = factor * _wells_coppersmith("rupture_area_km2", style, magnitude)
    width = min(max((area / aspect_ratio) ** 0.5, area / longest), widest)
    return min(area / width, longest), width


def _style(rake: float) -> str:
    if abs(rake) <= 45 or abs(rake) >= 135:
        return "strike_slip"
    return "reverse" if rake > 0 else "normal"


def _wells_coppersmith(quantity: str, style: str, magnitude: float) -> float:
    intercept, slope = _regressions()[quantity, style]
    return float(10 ** (intercept + slope * magnitude))


@cache
def _regressions() -> dict[tuple[str, str], tuple[float, float]]:
    table = read_dataset("scaling/wells_coppersmith1994.csv")
    return {(r["quantity"], r["style"]): (r["a"], r["b"]) for r in table.to_dict("records")}
