"""Modulus-reduction and damping curves: bundled, modelled, and users' own."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray, label
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate
from xseis.core.notes import add_methods
from xseis.core.units import ATMOSPHERE, FOOT

# The default complex modulus has no real part beyond this.
MAXIMUM_DAMPING = 0.5
# Twelve points a decade follow the modelled curves within 0.0004 in G/Gmax.
_MODEL_STRAINS = np.logspace(-7, -1, 73)

_EPRI = "EPRI (1993), TR-102293"
_SILVA = "Silva, Abrahamson, Toro and Costantino (1997)"
_TABLES = {
    "epri93_depth": _EPRI,
    "epri93_pi": _EPRI,
    "peninsular_range": _SILVA,
    "imperial_valley": f"{_SILVA}; attribution unconfirmed",
    "seed_idriss": "Seed and Idriss (1970) and Idriss (1990)",
    "vucetic_dobry91": "Vucetic and Dobry (1991)",
}
DEPTH_SETS = {
    "epri93": "epri93_depth",
    "peninsular_range": "peninsular_range",
    "imperial_valley": "imperial_valley",
}


def soil_curves(
    strain: ArrayLike,
    modulus_ratio: ArrayLike,
    damping: ArrayLike,
    *,
    name: str = "user",
    rows: Sequence[str] | None = None,
) -> xr.Dataset:
    """Make one soil's modulus-reduction and damping curves from points.

    Parameters
    ----------
    strain : array_like
        Shear strain as a ratio (0.01 is 1%), ascending.
    modulus_ratio, damping : array_like
        G/Gmax and the damping ratio at each strain. NaN where a curve has no point, so that the
        two may be on different strains.
    name : str
        What a profile calls these curves.
    rows : sequence of str, optional
        What an error message calls each point.

    Returns
    -------
    xarray.Dataset
        ``modulus_curve`` and ``damping_curve`` over ``strain``, and ``strain_limit``, where the
        shorter curve ends. Curves are linear in ln strain between points, and held beyond them.
    """
    try:
        strains, moduli, dampings = np.array([strain, modulus_ratio, damping], dtype=float)
    except (TypeError, ValueError):
        raise InputError("strain, modulus_ratio and damping must be lists of one length") from None
    if strains.ndim != 1 or min(np.isfinite(moduli).sum(), np.isfinite(dampings).sum()) < 2:
        raise InputError("the modulus curve and the damping curve each need two or more points")
    places = rows or [f"point {index + 1}" for index in range(strains.size)]
    highest = np.nanmax(dampings)
    unit = "check whether it is a ratio or a percentage"
    for values, bad, problem in [
        (strains, ~(np.diff(strains, prepend=0) > 0), "strain {:g} must be positive and ascending"),
        (strains * 100, strains >= 1, "a strain of {:g}% is impossible; " + unit),
        (moduli, (moduli <= 0) | (moduli > 1.05), "G/Gmax is {:g}; give a ratio above 0, up to 1"),
        (dampings * 100, dampings < 0, "damping is {:g}%; it cannot be negative"),
        (dampings * 100, dampings >= MAXIMUM_DAMPING, "damping of {:g}% is too high; " + unit),
        (
            dampings * 100,
            (dampings == highest) & (0 < highest < 0.005 and np.nanmin(moduli) < 0.8),
            "the soil softens, yet its damping never passes {:g}%; " + unit,
        ),
    ]:
        if bad.any():
            raise InputError(problem.format(values[bad][0]), place=places[int(bad.argmax())])
    limit = min(strains[np.isfinite(values)][-1] for values in (moduli, dampings))
    moduli, dampings = [
        resample_curve(strains, strains[np.isfinite(values)], values[np.isfinite(values)])
        for values in (moduli, dampings)
    ]
    return curve_variables((), strains, moduli, dampings, limit).assign_attrs(name=name)


def bundled_curves(name: str) -> xr.Dataset:
    """Return published curves by name, such as ``"vd91_pi30"`` or ``"epri93_20_50ft"``.

    The result is as from `soil_curves`. The manual's page on soil profiles lists the names.
    """
    if name not in _bundled():
        raise InputError(f"no bundled curves are called {name!r}; {suggest(name, _bundled())}")
    strain, modulus, damping, citation = _bundled()[name]
    curves = soil_curves(strain / 100, modulus, damping / 100, name=name)
    return add_methods(curves, f"Modulus and damping curves of {citation}.")


def curve_names() -> list[str]:
    """List every word that a profile's `curve` may be."""
    return ["linear", "darendeli", "menq", *DEPTH_SETS, *_bundled()]


def depth_ranges(name: str) -> tuple[list[str], FloatArray]:
    """Return the members of a set of curves, and the depth in m at which each one ends."""
    table = read_dataset(f"site/curves_{DEPTH_SETS[name]}.csv").drop_duplicates("curve")
    return table["curve"].tolist(), table["depth_base_ft"].to_numpy(float) * FOOT


def darendeli_curves(
    mean_stress: float,
    plasticity_index: float = 0.0,
    ocr: float = 1.0,
    *,
    loading_frequency: float = 1.0,
    cycles: float = 10.0,
) -> xr.Dataset:
    """Compute the curves of Darendeli (2001), as from `soil_curves`.

    Parameters
    ----------
    mean_stress : float
        Mean effective stress in kPa.
    plasticity_index : float
        In percent.
    ocr : float
        Overconsolidation ratio.
    loading_frequency, cycles : float
        Of the loading: Hz, and a count.
    """
    _require_positive(mean_stress=mean_stress, loading_frequency=loading_frequency, cycles=cycles)
    if not (0 <= plasticity_index < 1000 and 1 <= ocr < np.inf):
        raise InputError(
            "darendeli needs a plasticity_index in percent and an ocr of 1 or more; "
            f"got {plasticity_index:g} and {ocr:g}"
        )
    pressure = mean_stress / ATMOSPHERE
    reference = (0.0352 + 0.0010 * plasticity_index * ocr**0.3246) * pressure**0.3483
    minimum = (0.8005 + 0.0129 * plasticity_index * ocr**-0.1069) * pressure**-0.2889
    minimum *= 1 + 0.2919 * np.log(loading_frequency)
    curves = _hyperbolic("darendeli", reference / 100, 0.919, minimum / 100, cycles)
    return add_methods(curves, "Modulus and damping curves of Darendeli (2001).")


def menq_curves(
    mean_stress: float, uniformity: float, grain_size: float, *, cycles: float = 10.0
) -> xr.Dataset:
    """Compute the curves of Menq (2003) for sand and gravel, as from `soil_curves`.

    Parameters
    ----------
    mean_stress : float
        Mean effective stress in kPa.
    uniformity : float
        The coefficient of uniformity, D60/D10.
    grain_size : float
        The median diameter D50, in mm.
    cycles : float
        The number of loading cycles.
    """
    _require_positive(
        mean_stress=mean_stress, uniformity=uniformity, grain_size=grain_size, cycles=cycles
    )
    pressure = mean_stress / ATMOSPHERE
    reference = 0.12 * uniformity**-0.6 * pressure ** (0.5 * uniformity**-0.15)
    minimum = 0.55 * uniformity**0.1 * grain_size**-0.3 * pressure**-0.08
    curvature = 0.86 + 0.1 * np.log10(pressure)
    curves = _hyperbolic("menq", reference / 100, curvature, minimum / 100, cycles)
    return add_methods(curves, "Modulus and damping curves of Menq (2003).")


def resample_curve(new_strain: ArrayLike, strain: ArrayLike, values: ArrayLike) -> FloatArray:
    """Read curves at other strains: linear in ln strain, and held beyond their ends."""
    return interpolate(new_strain, strain, values, log_y=False, outside="hold")


def curve_variables(
    dimensions: tuple[str, ...],
    strain: FloatArray,
    modulus: FloatArray,
    damping: FloatArray,
    limit: ArrayLike,
) -> xr.Dataset:
    """Label curves that run over `dimensions` and then strain."""
    along = (*dimensions, "strain")
    variables = [
        (xr.DataArray(modulus, {"strain": strain}, along), "modulus_curve", "G/Gmax"),
        (xr.DataArray(damping, {"strain": strain}, along), "damping_curve", "damping ratio"),
        (xr.DataArray(limit, dims=dimensions), "strain_limit", "last strain of the curves"),
    ]
    return xr.Dataset({name: label(array, name, "1", text) for array, name, text in variables})


def _hyperbolic(
    name: str, reference: float, curvature: float, minimum: float, cycles: float
) -> xr.Dataset:
    ratio = _MODEL_STRAINS / reference
    modulus = 1 / (1 + ratio**curvature)
    # Masing damping of the plain hyperbola in percent, which the polynomial adjusts for curvature.
    masing = 100 / np.pi * (4 * (1 + ratio) * (ratio - np.log1p(ratio)) / ratio**2 - 2)
    adjusted = (
        np.polyval([-1.1143, 1.8618, 0.2523], curvature) * masing
        + np.polyval([0.0805, -0.0710, -0.0095], curvature) * masing**2
        + np.polyval([-0.0005, 0.0002, 0.0003], curvature) * masing**3
    )
    damping = minimum + (0.6329 - 0.00566 * np.log(cycles)) * modulus**0.1 * adjusted / 100
    # The formula turns down at strains of a few percent, far beyond its data.
    return soil_curves(_MODEL_STRAINS, modulus, np.maximum.accumulate(damping), name=name)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < np.inf:
            raise InputError(f"these curves need a positive {name}; got {value:g}")


@cache
def _bundled() -> dict[str, tuple[FloatArray, FloatArray, FloatArray, str]]:
    found = {}
    for table, citation in _TABLES.items():
        for name, points in read_dataset(f"site/curves_{table}.csv").groupby("curve", sort=False):
            # Rows that only repeat the last values are padding, not data.
            repeats = (
                points[["g_over_gmax", "damping_pct"]].diff().any(axis=1).to_numpy()[::-1].argmax()
            )
            points = points.iloc[: len(points) - repeats]
            strain, modulus, damping = points[["strain_pct", "g_over_gmax", "damping_pct"]].T.values
            found[str(name)] = (strain, modulus, damping, citation)
    rock = read_dataset("site/curves_schnabel73_rock.csv")
    rock = rock.pivot(index="strain_pct", columns="property", values="value").reset_index()
    strain, modulus, damping = rock[["strain_pct", "g_over_gmax", "damping_pct"]].T.values
    found["schnabel73_rock"] = (strain, modulus, damping, "Schnabel (1973)")
    return found
