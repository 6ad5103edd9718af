"""Words for coordinates and their values."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xseis.core.dimensions import describe
from xseis.tree.branches import node_names

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST = 70
_ACRONYMS = {"aef", "drs", "gmpe", "gmrs", "hf", "lf", "pga", "pgd", "pgv", "uhs", "urs", "cav"}


def plain(text: str) -> str:
    """Keep a user's text from being read as mathematics, or hidden for its first underscore."""
    text = "".join(each if each.isprintable() or each == "\n" else " " for each in text)
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def shorten(text: str, length: int = _LONGEST) -> str:
    """Cut out the middle, since names that start alike differ at their end."""
    half = (length - 1) // 2
    return text if len(text) <= length else f"{text[:half]}…{text[-half:]}"


def power(value: float) -> str:
    """Write a rate as a power of ten, such as ``4×10⁻⁴``."""
    digits, exponent = f"{value:.2e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    return ("" if digits == "1" else f"{digits}×") + "10" + str(int(exponent)).translate(_RAISED)


def words(name: Hashable) -> str:
    """Write a variable's name as a heading: ``vertical_gmrs`` is ``Vertical GMRS``."""
    text = " ".join(w.upper() if w in _ACRONYMS else w for w in str(name).split("_"))
    return text[:1].upper() + text[1:]


def value_text(dimension: Hashable, value: object) -> str:
    """Write one label of a dimension so that it can stand alone, such as ``84th fractile``."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return words(value) if dimension == "event" else value
    if not isinstance(value, int | float) or isinstance(value, bool) or math.isnan(value):
        return str(value)
    if dimension in ("frequency", "hazard_frequency"):
        return describe("frequency", float(f"{value:.4g}"))
    if dimension == "aef":
        return power(value)
    if dimension == "fractile":
        rank = f"{100 * value:g}"
        ending = {"1": "st", "2": "nd", "3": "rd"}.get(rank[-1], "th")
        return rank + ("th" if rank[-2:-1] in ("1", ".") else ending)
    if dimension == "amplitude":
        return f"{value:.4g} g"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def position_text(data: xr.DataArray | xr.Dataset, dimension: Hashable, place: int) -> str:
    """Name one position along a dimension, by the coordinates that say most about it."""

    def text(name: Hashable) -> str:
        return value_text(name, data[name].values[place])

    along = {name for name, each in data.coords.items() if each.dims == (dimension,)}
    if dimension == "level" and "nominal_pga" in along:
        return f"{text('nominal_pga')} g"
    if dimension == "level" and (known := [n for n in ("event", "aef", "record") if n in along]):
        return ", ".join(map(text, known))
    if dimension == "branch" and (nodes := node_names(data)):
        return ", ".join(filter(None, map(text, nodes)))
    is_count = data[dimension].dtype.kind in "iu" and dimension != "samples"
    return f"{dimension} {text(dimension)}" if is_count else text(dimension)


def conditions(data: xr.DataArray | xr.Dataset) -> str:
    """Say which site, frequency and AEF a selection is for."""
    return ", ".join(
        prefix + shorten(value_text(name, data[name].values[()]), 30)
        for name, prefix in (("site", "Site "), ("frequency", ""), ("aef", "AEF "))
        if name in data.coords and data[name].ndim == 0
    )
