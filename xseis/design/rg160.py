"""The standard design spectra of Regulatory Guide 1.60."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import PGA, axis, label
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate
from xseis.core.notes import add_methods, add_notes
from xseis.core.units import unit_factor
from xseis.design.frequencies import DESIGN_FREQUENCIES
from xseis.motion.fourier import Parameter, parameter

Component = Literal["horizontal", "vertical"]
_DISPLACEMENT = 36.0  # Inches of ground displacement for 1 g.


def rg160_spectrum(
    pga: Parameter = 1.0,
    frequency: ArrayLike | None = None,
    *,
    component: Component = "horizontal",
    damping: float = 0.05,
) -> xr.DataArray:
    """Return the design response spectrum of Regulatory Guide 1.60.

    Parameters
    ----------
    pga : float or xarray.DataArray
        The horizontal peak ground acceleration in g, for either component.
    frequency : array_like, optional
        In Hz. By default, 38 from 0.1 to 100 Hz and the Guide's control points.
    component : {"horizontal", "vertical"}
        Which of the two spectra.
    damping : float
        A ratio from 0.005 to 0.1. Between the Guide's five values, the factors are linear in it.

    Returns
    -------
    xarray.DataArray
        Pseudo-acceleration in g, over ``frequency``.

    Notes
    -----
    The spectrum is log-log between four control points. Acceleration is constant above 33 Hz, and
    displacement below 0.25 Hz.

    Examples
    --------
    >>> rg160_spectrum(0.3, [2.5, 9, 33]).values.round(3)
    array([0.939, 0.783, 0.3  ])
    """
    table = read_dataset("design/rg160_control_points.csv")
    if component not in set(table["component"]):
        raise InputError(f"no component {component!r}; {suggest(component, table['component'])}")
    factors = table[table["component"] == component].pivot_table(
        "factor", "frequency_hz", "damping_pct"
    )
    points, dampings = factors.index.to_numpy(), factors.columns.to_numpy() / 100
    if not dampings[0] <= damping <= dampings[-1]:
        raise InputError(f"damping is {damping:g}; give a ratio from 0.005 to 0.1, such as 0.05")
    ordinates = np.array([np.interp(damping, dampings, row) for row in factors.to_numpy()])
    ordinates[0] *= (
        _DISPLACEMENT * (2 * np.pi * points[0]) ** 2 * unit_factor("acceleration", "in/s2")
    )
    wanted = axis(
        "frequency", np.union1d(DESIGN_FREQUENCIES, points) if frequency is None else frequency
    )
    shape = interpolate(wanted, [*points, PGA], [*ordinates, 1.0], outside="hold")
    shape *= np.minimum(wanted.values / points[0], 1.0) ** 2
    spectrum = label(
        parameter("pga", pga) * wanted.copy(data=shape),
        "rg160",
        "g",
        f"Regulatory Guide 1.60 {component} spectrum",
    ).assign_attrs(damping=damping)
    if not np.isclose(damping, dampings).any():
        spectrum = add_notes(spectrum, f"RG 1.60 is interpolated to a damping of {damping:g}.")
    return add_methods(spectrum, "Standard design response spectrum (Regulatory Guide 1.60).")
