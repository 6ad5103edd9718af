"""The rock spectral shapes of NUREG/CR-6728."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import PGA, FloatArray, aligned, axis, describe, label
from xseis.core.errors import InputError, suggest
from xseis.core.notes import add_methods
from xseis.design.frequencies import DESIGN_FREQUENCIES
from xseis.motion.fourier import Parameter, parameter

Shape = Literal["wus", "ceus_single_corner", "ceus_double_corner"]
SHAPES: dict[Shape, str] = {
    "wus": "wus",
    "ceus_single_corner": "ceus_1corner",
    "ceus_double_corner": "ceus_2corner",
}
LOWEST, HIGHEST = 0.1, 100.0  # Hz
METHOD = "Rock spectral shapes by magnitude and distance (NUREG/CR-6728, equations 4-8 and 4-9)."


def spectral_shape(
    model: Shape, frequency: ArrayLike | None = None, *, magnitude: Parameter, distance: Parameter
) -> xr.DataArray:
    r"""Compute a 5% damped rock spectrum, normalised to a peak acceleration of 1.

    Parameters
    ----------
    model : {"wus", "ceus_single_corner", "ceus_double_corner"}
        Western United States rock, or central and eastern hard rock with one of two sources.
    frequency : array_like, optional
        From 0.1 to 100 Hz, or `PGA`. By default, 38 frequencies over that range.
    magnitude, distance : float or xarray.DataArray
        Moment magnitude, and distance in km.

    Returns
    -------
    xarray.DataArray
        Sa/PGA, with ``frequency`` last.

    Notes
    -----
    NUREG/CR-6728, equations 4-8 (WUS, which has only the first term under the root, unrooted)
    and 4-9, with coefficients that depend on magnitude and distance:

    .. math:: \ln\frac{Sa}{PGA} = \frac{C_1}{\cosh(C_2 f^{C_3})}
              + C_4 \sqrt{\frac{e^{C_5 f}}{f^{C_6}} + C_7 \frac{e^{C_8 f}}{f^{C_9}}}

    Examples
    --------
    >>> spectral_shape("wus", [1, 5], magnitude=6.5, distance=30).values.round(3)
    array([0.777, 2.278])
    """
    if model not in SHAPES:
        raise InputError(f"there is no spectral shape {model!r}; {suggest(model, SHAPES)}")
    wanted = axis("frequency", DESIGN_FREQUENCIES if frequency is None else frequency)
    for value in wanted.values:
        if value != PGA and not LOWEST <= round(value, 6) <= HIGHEST:
            raise InputError(
                f"the shapes cover {LOWEST:g} to {HIGHEST:g} Hz and PGA; "
                f"leave out {describe('frequency', value)}"
            )
    event = (
        parameter("magnitude", magnitude, largest=10.0),
        parameter("distance", distance, zero=True),
    )
    aligned(*event)
    shape = xr.apply_ufunc(
        _shape,
        *event,
        kwargs={"model": SHAPES[model], "frequency": wanted.values},
        output_core_dims=[["frequency"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"frequency": wanted.size}},
    )
    shape = label(shape.assign_coords(frequency=wanted), "shape", "1", "spectral shape, Sa/PGA")
    return add_methods(shape, METHOD)


def _shape(
    magnitude: FloatArray, distance: FloatArray, model: str, frequency: FloatArray
) -> FloatArray:
    m, r = np.asarray(magnitude)[..., None], np.asarray(distance)[..., None]
    table = read_dataset("design/shape_coefficients.csv")
    c = {}
    for row in table[table["model"] == model].to_dict("records"):
        value = row["k0"] + row["kM"] * m + row["kMM"] * m**2 + (row["kR"] + row["kMR"] * m) * r
        value = value + (row["kL"] + row["kML"] * m) * np.log1p(row["r"] * r)
        c[int(row["coefficient"][1:])] = np.exp(value) if row["exponentiate"] else value
    f = np.minimum(frequency, HIGHEST)
    low = np.exp(c[5] * f) / f ** c[6]
    if 7 in c:
        low = np.sqrt(low + c[7] * np.exp(c[8] * f) / f ** c[9])
    return np.where(frequency == PGA, 1.0, np.exp(c[1] / np.cosh(c[2] * f ** c[3]) + c[4] * low))
