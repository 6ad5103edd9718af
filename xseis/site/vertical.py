"""Vertical site response to inclined P and SV waves, and a site's own V/H."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray, aligned, label
from xseis.core.errors import InputError
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.motion.fourier import Parameter, check_motion, parameter, resolve
from xseis.motion.source_spectrum import source_corners
from xseis.motion.spectra import response_spectrum
from xseis.site.inclined_waves import surface_motions
from xseis.site.layering import (
    check_depth,
    input_kappa,
    layer_arrays,
    small_strain_damping,
    top_depth,
)
from xseis.site.response import site_response

_WATER_VP = 1500.0
_VS_OVER_VP = 3**-0.5  # In the crust.
# The rms radiation of P, √(4/15), over that of SV, which has half of the S waves' √(2/5).
_RADIATION = (4 / 15 / (1 / 5)) ** 0.5
_CORNER_RATIO = 1.5  # Of P to S.


def vertical_response(
    profile: xr.Dataset,
    motion: xr.Dataset,
    frequency: ArrayLike,
    *,
    incidence: Parameter,
    poisson_ratio: float | None = None,
    water_table: float | None = None,
    p_ratio: Parameter | None = None,
    corner_frequency: Parameter | None = None,
    kappa: float = 0.006,
    horizontal: xr.DataArray | None = None,
    damping: float = 0.05,
) -> xr.Dataset:
    """Compute the vertical surface spectrum under inclined P and SV waves, and V/H.

    The vertical analysis is linear, with the small-strain shear damping for both waves
    (WSRC-TR-2005-00551, the appendix on the site response model). The incident SV wave is as strong
    as the SH wave behind `motion`. The two waves' powers add, over the motion's duration.

    Parameters
    ----------
    profile : xarray.Dataset
        With ``vp``, or else see `poisson_ratio`.
    motion : xarray.Dataset
        The horizontal outcrop motion of the half-space, as an RVT motion.
    frequency : array_like
        Oscillator frequencies in Hz.
    incidence : float or xarray.DataArray
        The angle of both waves from the vertical in the half-space, in degrees; see
        `incidence_angle`.
    poisson_ratio : float, optional
        For layers that have no ``vp``.
    water_table : float, optional
        Its depth in m. Vp is at least 1,500 m/s in the layers whose middle is below it.
    p_ratio : float or xarray.DataArray, optional
        The incident P amplitude over the SV amplitude. By default that of a point source: 0.22 at
        low frequency, rising to 0.5 above the corner and further as P waves lose less to `kappa`.
    corner_frequency : float or xarray.DataArray, optional
        Of the S waves in Hz, for that default; by default Brune's at 110 bar for the motion's
        magnitude.
    kappa : float
        The kappa in s that `motion` has, for that default.
    horizontal : xarray.DataArray, optional
        The horizontal surface spectrum. By default, that of `site_response` with its defaults.
    damping : float
        Damping ratio of the oscillators.

    Returns
    -------
    xarray.Dataset
        ``vertical_sa`` and ``vh_ratio`` over ``frequency``. Over ``fourier_frequency``, the modulus
        of surface motion per unit incident wave: ``vertical_from_p``, ``vertical_from_sv``,
        ``radial_from_p`` and ``radial_from_sv``.
    """
    if not isinstance(motion, xr.Dataset):
        raise InputError("vertical response needs an RVT motion; make one with xseis.inverse_rvt")
    check_motion(motion)
    angle = parameter("incidence (degrees)", incidence, zero=True, largest=90.0)
    fine = whole(resolve(motion, 0.01), "fourier_frequency")
    grid = fine["fourier_frequency"]
    thickness, vs, unit_weight, *_ = layer_arrays(profile)
    layers = [_vp(profile, poisson_ratio, water_table), small_strain_damping(profile)]
    vp, ratio = (whole(array, "layer") for array in layers)
    aligned(thickness, vs, angle, fine["fourier_amplitude"])
    gains = xr.apply_ufunc(
        _gains,
        thickness,
        vs,
        vp,
        unit_weight,
        ratio,
        angle,
        kwargs={"frequency": grid.values},
        input_core_dims=[["layer"]] * 5 + [[]],
        output_core_dims=[["path", "fourier_frequency"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"path": 4, "fourier_frequency": grid.size}},
    ).assign_coords(fourier_frequency=grid)
    result = xr.Dataset()
    for path, name in enumerate(
        ["radial_from_p", "vertical_from_p", "radial_from_sv", "vertical_from_sv"]
    ):
        component, _, wave = name.split("_")
        long_name = f"{component} surface motion per unit incident {wave.upper()} wave"
        result[name] = label(gains.isel(path=path), name, "1", long_name)

    if p_ratio is None:
        share = _point_source_ratio(fine, corner_frequency, kappa)
        result = add_notes(
            result,
            "The P waves behind V/H are scaled from the horizontal motion as for a point source, "
            "with a corner frequency 1.5 times that of S waves; this model is unconfirmed.",
        )
    else:
        share = parameter("p_ratio", p_ratio, zero=True)
    fade = xr.ufuncs.exp(-np.pi * grid * input_kappa(profile))
    gain = xr.ufuncs.hypot(
        result["vertical_from_p"] * share * fade**_VS_OVER_VP, result["vertical_from_sv"] * fade
    )
    # An outcrop doubles the incident wave.
    surface = fine.assign(fourier_amplitude=gain * fine["fourier_amplitude"] / 2)
    vertical = response_spectrum(surface, frequency, damping)
    if horizontal is None:
        response = site_response(profile, motion, frequency, damping=damping)
        horizontal, result = response["surface_sa"], inherit(result, response)
    aligned(vertical, horizontal)
    result["vertical_sa"] = label(vertical, "vertical_sa", "g", "vertical spectral acceleration")
    result["vh_ratio"] = label(vertical / horizontal, "vh_ratio", "1", "vertical over horizontal")
    method = "Linear vertical response to inclined P and SV waves (WSRC-TR-2005-00551)."
    return add_methods(inherit(result, profile, vertical), method)


def incidence_angle(distance: float, depth_km: float = 8.0, *, vs: float = 2830.0) -> float:
    """Trace the direct ray from a source, and return its angle from the vertical in degrees.

    Parameters
    ----------
    distance, depth_km : float
        Epicentral distance and depth of the source in km, in the crust of SPID Table B-5.
    vs : float
        The shear-wave velocity in m/s of the half-space in which the angle is wanted.

    Examples
    --------
    >>> round(incidence_angle(10.0, 8.0), 1)
    39.7
    """
    parameter("distance", distance, zero=True, largest=5000.0)
    parameter("depth_km", depth_km, largest=700.0)
    thickness, velocity, _ = read_dataset("spid/table_b-5_ceus_crust.csv").T.values
    tops = np.append(0.0, thickness[:-1].cumsum())
    height = np.fmin(thickness, depth_km - tops)
    height, velocity = height[height > 0], velocity[height > 0]

    def overshoot(slowness: float) -> float:
        return float(height @ np.tan(np.arcsin(slowness * velocity))) - distance

    slowness = brentq(overshoot, 0.0, (1 - 1e-15) / velocity.max()) if distance else 0.0
    sine = slowness * float(parameter("vs", vs)) / 1000
    if sine >= 1:
        raise InputError(f"that ray cannot enter a half-space of {vs:g} m/s; give the angle itself")
    return float(np.degrees(np.arcsin(sine)))


def _vp(
    profile: xr.Dataset, poisson_ratio: float | None, water_table: float | None
) -> xr.DataArray:
    vp = profile.get("vp", xr.full_like(profile["vs"], np.nan))
    if poisson_ratio is not None:
        parameter("poisson_ratio", poisson_ratio, zero=True, largest=0.4999)
        vp = vp.fillna(profile["vs"] * ((2 - 2 * poisson_ratio) / (1 - 2 * poisson_ratio)) ** 0.5)
    elif "vp" not in profile or vp.chunks is None:
        _require_vp(np.full(1, np.nan) if "vp" not in profile else vp.values)
    if water_table is not None:
        middle = top_depth(profile) + profile["thickness"].fillna(np.inf) / 2
        vp = vp.where(middle < check_depth("water_table", water_table), vp.clip(min=_WATER_VP))
    return vp


def _require_vp(vp: FloatArray) -> None:
    if np.isnan(vp).any():
        raise InputError("vertical response needs Vp in every layer; give it, or poisson_ratio")


def _gains(*arrays: FloatArray, frequency: FloatArray) -> FloatArray:
    thickness, vs, vp, unit_weight, damping, incidence = arrays
    _require_vp(vp)
    motions = surface_motions(thickness, vs, vp, unit_weight, damping, incidence, frequency)
    return np.abs(motions).reshape(*motions.shape[:-3], 4, frequency.size)


def _point_source_ratio(
    motion: xr.Dataset, corner_frequency: Parameter | None, kappa: float
) -> xr.DataArray:
    if corner_frequency is not None:
        corner = parameter("corner_frequency", corner_frequency)
    elif "magnitude" in motion.variables:
        corner = xr.apply_ufunc(_brune_corner, motion["magnitude"], dask="parallelized")
    else:
        raise InputError("the P waves need corner_frequency or p_ratio, or a motion's magnitude")
    frequency = motion["fourier_frequency"]
    source = (1 + (frequency / corner) ** 2) / (1 + (frequency / (_CORNER_RATIO * corner)) ** 2)
    # Held above 100 Hz, where a motion's own spectrum is seldom constrained.
    spared = parameter("kappa", kappa, zero=True, largest=0.1) * (1 - _VS_OVER_VP)
    return _RADIATION * _VS_OVER_VP**3 * source * np.exp(np.pi * frequency.clip(max=100) * spared)


def _brune_corner(magnitude: FloatArray) -> FloatArray:
    return source_corners("single_corner", magnitude, 110.0, 3.52).lower
