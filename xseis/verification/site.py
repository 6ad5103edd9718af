"""Site response against closed forms, its own curves, and the figures in the reports."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray
from xseis.core.units import FOOT
from xseis.motion.fourier import rvt_motion
from xseis.motion.records import make_record
from xseis.site.curves import bundled_curves, darendeli_curves, resample_curve
from xseis.site.hysteresis import at_rest, fit_soil, strain_elements
from xseis.site.layering import vs30
from xseis.site.profile import soil_profile
from xseis.site.response import site_response
from xseis.site.spid import spid_kappa
from xseis.site.vertical import vertical_response
from xseis.verification.case import Check, relative_misfit

_CLOSED_FORM = "Closed form"
_FOURIER_FREQUENCY = np.geomspace(0.1, 50.0, 700)


def shaped_noise(pga: float, time_step: float = 0.01, points: int = 800) -> xr.DataArray:
    """Make a repeatable burst of noise between 0.5 and 30 Hz, with a peak of `pga` in g."""
    share = np.arange(points) / points
    noise = np.random.Generator(np.random.PCG64(1)).standard_normal(points)
    frequency = np.fft.rfftfreq(points, time_step)
    band = frequency**2 / (0.25 + frequency**2) * np.exp(-((frequency / 20) ** 2))
    signal = np.fft.irfft(np.fft.rfft(noise) * band) * share**2 * np.exp(-12 * share)
    return make_record(pga * signal / abs(signal).max(), time_step)


def _one_layer(velocity: FloatArray, weight: FloatArray, damping: FloatArray) -> FloatArray:
    """Surface over outcrop for 30 m of soil on rock."""
    complex_velocity = velocity * np.sqrt(np.sqrt(1 - 4 * damping**2) + 2j * damping)
    phase = 2 * np.pi * _FOURIER_FREQUENCY * 30 / complex_velocity[0]
    soil, rock = weight * complex_velocity
    return 1 / np.abs(np.cos(phase) + 1j * soil / rock * np.sin(phase))


def case_one_layer() -> Iterator[Check]:
    vs, vp, weight, damping = np.array([[200, 1200], [600, 2300], [18, 23], [0.05, 0.01]])
    profile = soil_profile([30], vs, weight, damping=damping, vp=vp)
    motion = rvt_motion(_FOURIER_FREQUENCY, np.full(_FOURIER_FREQUENCY.size, 1e-3), 5.0)
    shear, compression = (_one_layer(velocity, weight, damping) for velocity in (vs, vp))
    transfer = site_response(profile, motion, 1.0)["transfer_function"]
    vertical = vertical_response(profile, motion, 1.0, incidence=0.0, p_ratio=1.0)
    for wave, computed, expected in [
        ("SH", transfer, shear),
        ("P", vertical["vertical_from_p"] / 2, compression),
        ("SV", vertical["radial_from_sv"] / 2, shear),
    ]:
        quantity = f"{wave} waves through one damped layer at vertical incidence"
        yield Check(quantity, _CLOSED_FORM, relative_misfit(computed, expected), 0.001)


def case_inclined_half_space() -> Iterator[Check]:
    """The motion of a free surface under plane P and SV waves."""
    vs, vp, degrees = 1000.0, 1900.0, np.arange(0.5, 90.0, 1.0)
    motion = rvt_motion([1.0, 1.005], [1e-3, 1e-3], 5.0)
    # Layers of the half-space's own rock change nothing, but exercise the recursion.
    profile = soil_profile([40, 300], [vs] * 3, 20, damping=0.0, vp=vp)
    angles = xr.DataArray(degrees, dims="angle")
    result = vertical_response(profile, motion, 1.0, incidence=angles, p_ratio=1.0)
    for wave, velocity in (("p", vp), ("sv", vs)):
        p = np.sin(np.radians(degrees)) / velocity
        of_p, of_s = (np.sqrt(speed**-2 - p**2 + 0j) for speed in (vp, vs))
        shear = vs**-2 - 2 * p**2
        scale = 2 * velocity / vs**2 / (shear**2 + 4 * p**2 * of_p * of_s)
        own = shear * (of_p if wave == "p" else of_s)
        along, across = abs(scale * own), abs(scale * 2 * p * of_p * of_s)
        expected = [along, across] if wave == "p" else [across, along]
        computed = [result[f"{part}_from_{wave}"][:, 0] for part in ("vertical", "radial")]
        quantity = f"Surface motion of a half-space under {wave.upper()} waves at 90 angles"
        yield Check(quantity, _CLOSED_FORM, relative_misfit(computed, expected), 0.001)


def cycle_element(curves: xr.Dataset, amplitude: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Cycle an element at each strain `amplitude`, and measure its secant modulus and damping.

    Damping is the loop's, from its area, plus the viscous damping that the solver adds.
    """
    strain, modulus, damping = (
        curves[name].values for name in ("strain", "modulus_curve", "damping_curve")
    )
    state = at_rest(
        [fit_soil(strain, modulus, damping, curves["strain_limit"].item())] * amplitude.size
    )
    path = np.sin(np.linspace(0, 2.5 * np.pi, 501))[:, None] * amplitude
    now, stress = np.zeros(amplitude.size), np.zeros(path.shape)
    for step, increment in enumerate(np.diff(path, axis=0), start=1):
        strain_elements(now, increment, *state, stress[step])
    area = np.trapezoid(stress[100:], path[100:], axis=0)
    return stress[-1] / amplitude, damping[0] + area / (2 * np.pi * stress[-1] * amplitude)


def case_nonlinear_element() -> Iterator[Check]:
    names = [
        "epri93_0_20ft",
        "peninsular_50_500ft",
        "imperial_0_300ft",
        "vd91_pi30",
        "idriss90_clay",
    ]
    amplitude, misfits = np.geomspace(1e-6, 1e-2, 37), []
    for curves in [*map(bundled_curves, names), darendeli_curves(50.0)]:
        points = [curves["modulus_curve"].values, curves["damping_curve"].values]
        expected = resample_curve(amplitude, curves["strain"].values, points)
        misfits.append(abs(cycle_element(curves, amplitude) - expected).max(axis=1))
    modulus, damping = np.max(misfits, axis=0)
    yield Check("G/Gmax of a cycled element, six soils to 1%", "Its curves", modulus, 0.03, "1")
    yield Check("Damping ratio of the same", "Its curves", damping, 0.02, "1")


def case_nonlinear_column() -> Iterator[Check]:
    profile = soil_profile(
        [10, 20], [200, 350, 900], 19, ["epri93", "epri93", "linear"], [np.nan, np.nan, 0.01]
    )
    weak, frequency = shaped_noise(1e-5), np.geomspace(0.2, 20.0, 60)
    linear = site_response(profile, weak, frequency, method="linear")
    stepped = site_response(profile, weak, frequency, method="nonlinear")
    misfit = relative_misfit(stepped["surface_sa"], linear["surface_sa"])
    yield Check("Nonlinear spectrum at small strain, to 20 Hz", "Linear solution", misfit, 0.05)
    # The solver's own step for this column is a 23rd of the record's.
    strong, frequency = shaped_noise(0.5), np.geomspace(0.2, 100.0, 60)
    full, half = (
        site_response(profile, strong, frequency, method="nonlinear", time_step=step)["surface_sa"]
        for step in (None, 0.01 / 46)
    )
    yield Check("Nonlinear spectrum at 0.5 g", "Half the step", relative_misfit(full, half), 0.02)


def case_published_profiles() -> Iterator[Check]:
    table = read_dataset("pseg/table_2.5.2-17_profile.csv")
    profile = soil_profile(table["thickness_ft"], [*table["vs_ft_s"], 9200], damping=0, units="us")
    misfit = relative_misfit(vs30(profile) / FOOT, 2395)
    yield Check("Vs30", "PSEG SSAR 2.5.2.6.1", misfit, 0.001)
    # The firm-rock profiles of Figure B-6: 3,000 ft at 0.5 m/s/m, from 5,000 ft/s times 1.57^±1.
    thickness, depth = np.full(300, 10 * FOOT), (np.arange(300) + 0.5) * 10 * FOOT
    kappas = [
        spid_kappa(thickness, 1525 * factor + 0.5 * depth, np.ones(300, bool))
        for factor in (1, 1 / 1.57, 1.57)
    ]
    misfit = float(abs(np.array(kappas) - [0.019, 0.025, 0.015]).max())
    yield Check("Kappa of three firm-rock profiles", "SPID B-5.1.3.1", misfit, 0.0005, "s")
