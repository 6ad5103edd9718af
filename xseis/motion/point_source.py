"""RVT motions from the stochastic point-source model, and the SPID's control motions."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray, aligned, axis, label
from xseis.core.errors import InputError, suggest
from xseis.core.notes import add_methods, add_notes
from xseis.motion.fourier import Parameter, parameter, rvt_motion
from xseis.motion.peak_factors import PeakFactor
from xseis.motion.rms_duration import Region
from xseis.motion.rvt import DurationCorrection
from xseis.motion.source_spectrum import (
    SourceModel,
    geometric_spreading,
    point_source_spectra,
    quarter_wavelength,
    source_corners,
)

_FOURIER_FREQUENCY = np.geomspace(0.01, 300.0, 512)
_CONTROL_TABLES = {
    "single_corner": "spid/table_b-4_single_corner_distances.csv",
    "double_corner": "spid/table_b-6_double_corner_distances.csv",
}
_SOURCES = {
    "single_corner": "Brune's (1970) single-corner source",
    "double_corner": "the two-corner source of Atkinson (1993)",
    "double_corner_wna": "the two-corner source of Atkinson and Silva (2000)",
}


def point_source_motion(
    magnitude: Parameter,
    distance: Parameter,
    *,
    depth_km: Parameter = 8.0,
    source: SourceModel = "single_corner",
    stress_drop_bar: Parameter = 110.0,
    q0: Parameter = 670.0,
    q_exponent: Parameter = 0.33,
    kappa: Parameter = 0.006,
    spreading: Sequence[float] = (1.0, 0.5),
    crossover_km: Sequence[float] = (60.0,),
    path_duration: Parameter = 0.05,
    source_duration: float | None = None,
    crust: ArrayLike | None = None,
    fourier_frequency: ArrayLike | None = None,
    region: Region = "ceus",
    peak_factor: PeakFactor | None = None,
    duration_correction: DurationCorrection = "none",
) -> xr.Dataset:
    """Compute the Fourier spectrum and duration of a stochastic point source (Boore 2003).

    The defaults are the SPID's hard rock of the central and eastern United States (Tables B-4 and
    B-5). A parameter that is a DataArray adds its dimensions to the result.

    Parameters
    ----------
    magnitude : float or xarray.DataArray
        Moment magnitude.
    distance, depth_km : float or xarray.DataArray
        Epicentral distance and depth of the source, in km.
    source : {"single_corner", "double_corner", "double_corner_wna"}
        Brune's spectrum, Atkinson's (1993), or Atkinson and Silva's (2000).
    stress_drop_bar : float or xarray.DataArray
        In bar. The two-corner sources do not read it.
    q0, q_exponent : float or xarray.DataArray
        The path's quality factor is ``q0 * f ** q_exponent``.
    kappa : float or xarray.DataArray
        Damping near the site, in s.
    spreading, crossover_km : sequence of float
        Exponents of geometric spreading, and the distances in km at which they change.
    path_duration : float or xarray.DataArray
        Duration added for each km of hypocentral distance, in s.
    source_duration : float, optional
        In periods of the lower corner frequency: by default 1 for one corner and 0.5 for two.
    crust : array_like, optional
        Rows of thickness (km), shear-wave velocity (km/s) and density (g/cm³), the half-space last.
        It gives the quarter-wavelength amplification, and the velocity and density at the source.
    fourier_frequency : array_like, optional
        In Hz. The default is 512 frequencies from 0.01 to 300 Hz.
    region, peak_factor, duration_correction
        As in `rvt_motion`. The region chooses the rms-duration table and nothing else.

    Returns
    -------
    xarray.Dataset
        A motion as from `rvt_motion`. Its ``distance`` is hypocentral.
    """
    frequency = axis(
        "fourier_frequency", _FOURIER_FREQUENCY if fourier_frequency is None else fourier_frequency
    )
    if source_duration is None:
        source_duration = 1.0 if source == "single_corner" else 0.5
    if len(spreading) != len(crossover_km) + 1 or not (np.diff([0, *crossover_km]) > 0).all():
        raise InputError("crossover_km must be ascending distances, one fewer than spreading has")
    inputs = [
        parameter("magnitude", magnitude, largest=10.0),
        parameter("distance", distance, zero=True),
        parameter("depth_km", depth_km, zero=True, largest=700.0),
        parameter("stress_drop_bar", stress_drop_bar),
        parameter("q0", q0),
        parameter("q_exponent", q_exponent, zero=True, largest=2.0),
        parameter("kappa", kappa, zero=True, largest=1.0),
        parameter("path_duration", path_duration, zero=True),
        parameter("source_duration", source_duration),
    ]
    aligned(*inputs)
    if any("distance" in array.dims for array in inputs):
        inputs = [
            array.rename(distance="epicentral_distance") if "distance" in array.dims else array
            for array in inputs
        ]
    inputs[1] = parameter("the hypocentral distance", (inputs[1] ** 2 + inputs[2] ** 2) ** 0.5)
    source_corners(source, 6.0, 100.0, 3.5)  # Refuses an unknown source before anything is lazy.
    amplitude, duration = xr.apply_ufunc(
        _point_source_block,
        *inputs,
        kwargs={
            "frequency": frequency.values,
            "source": source,
            "spreading": (tuple(spreading), tuple(crossover_km)),
            "crust": _crust(crust),
        },
        output_core_dims=[["fourier_frequency"], []],
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"fourier_frequency": frequency.size}},
        keep_attrs=False,
    )
    motion = rvt_motion(
        frequency,
        amplitude,
        duration,
        magnitude=inputs[0],
        distance=inputs[1],
        region=region,
        peak_factor=peak_factor,
        duration_correction=duration_correction,
    )
    if "epicentral_distance" in motion.coords:
        motion["epicentral_distance"].attrs["units"] = "km"
    return add_methods(
        motion,
        f"Stochastic point-source spectrum with {_SOURCES[source]} and quarter-wavelength "
        "amplification (Boore 2003).",
    )


def _crust(crust: ArrayLike | None) -> FloatArray:
    try:
        layers = np.array(
            read_dataset("spid/table_b-5_ceus_crust.csv") if crust is None else crust, dtype=float
        )
    except (TypeError, ValueError):
        layers = np.empty(0)
    if layers.ndim != 2 or layers.shape[1] != 3 or not layers.size:
        raise InputError("crust must be rows of thickness (km), velocity (km/s), density (g/cm³)")
    layers[-1, 0] = np.inf
    bad = np.flatnonzero(~((layers > 0).all(axis=1) & (layers[:, 1:] < 10).all(axis=1)))
    if bad.size:
        raise InputError(
            "needs a positive thickness in km, velocity in km/s and density in g/cm³",
            place=f"crust, row {bad[0] + 1}",
        )
    return layers


def _point_source_block(
    *parameters: FloatArray,
    frequency: FloatArray,
    source: SourceModel,
    spreading: tuple[Sequence[float], Sequence[float]],
    crust: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    magnitude, distance, depth, stress_drop_bar, q0, q_exponent, kappa, path, periods = parameters
    thickness, velocities, densities = crust.T
    layer = np.searchsorted(thickness.cumsum(), depth, side="right")
    vs, density = velocities[layer], densities[layer]
    corners = source_corners(source, magnitude, stress_drop_bar, vs)
    amplitude = point_source_spectra(
        frequency,
        magnitude=magnitude,
        distance=distance,
        corners=corners,
        spreading=geometric_spreading(distance, *spreading),
        q0=q0,
        q_exponent=q_exponent,
        kappa=kappa,
        vs=vs,
        density=density,
    ) * quarter_wavelength(frequency, thickness, velocities, densities, vs, density)
    shape = np.broadcast_shapes(*map(np.shape, parameters))
    duration = periods / corners.lower + path * distance
    return np.broadcast_to(amplitude, (*shape, frequency.size)), np.broadcast_to(duration, shape)


def control_motions(
    source: SourceModel = "single_corner",
    *,
    fourier_frequency: ArrayLike | None = None,
    peak_factor: PeakFactor | None = None,
    duration_correction: DurationCorrection = "none",
) -> xr.Dataset:
    """Return the SPID's eleven hard-rock control motions: M 6.5, from 0.01 to 1.5 g.

    Parameters
    ----------
    source : {"single_corner", "double_corner"}
        The distances and depths of Table B-4, or of Table B-6.
    fourier_frequency, peak_factor, duration_correction
        As in `point_source_motion`.

    Returns
    -------
    xarray.Dataset
        A motion along ``level``, with the table's PGA as the coordinate ``nominal_pga``. The
        motions are not scaled to it.
    """
    if source not in _CONTROL_TABLES:
        raise InputError(
            f"the SPID has no control motions for {source!r}; {suggest(source, _CONTROL_TABLES)}"
        )
    table = read_dataset(_CONTROL_TABLES[source]).rename_axis("level").to_xarray()
    table = table.assign_coords(level=np.arange(table.sizes["level"]))
    motion = point_source_motion(
        6.5,
        table["epicentral_distance_km"],
        depth_km=table["depth_km"],
        source=source,
        source_duration=1.0,
        fourier_frequency=fourier_frequency,
        peak_factor=peak_factor,
        duration_correction=duration_correction,
    )
    nominal = label(table["pga_g"], "nominal_pga", "g", "tabulated peak acceleration")
    motion = add_methods(
        motion.assign_coords(nominal_pga=nominal),
        "Control motions of EPRI 1025287 (SPID), Tables B-4 to B-6.",
    )
    if source == "double_corner":
        motion = add_notes(
            motion,
            "The SPID does not print its two-corner source; the control motions use Atkinson's "
            "(1993) corners and a source duration of 1/fa.",
        )
    return motion
