import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import xseis
from tests.support import no_compute
from xseis.core.notes import caveats, lines
from xseis.motion import rms_duration, rvt
from xseis.motion.peak_factors import PEAK_FACTORS, peak_factor

FOURIER = np.geomspace(0.05, 100, 400)
AMPLITUDE = 0.02 * FOURIER**2 / (FOURIER**2 + 0.1) * np.exp(-0.1 * FOURIER)
FREQUENCY = [0.2, 1.0, 10.0, xseis.PGA]
seeded = settings(derandomize=True, deadline=None, max_examples=40)


def factor(name, crossings, spread=0.5, regularity=0.5):
    """The peak factor of moments made to have these properties."""
    moments = 1.0, float(np.sqrt(1 - spread**2)), 1.0, 1 / regularity**2
    return peak_factor(*moments, float(np.pi * crossings), PEAK_FACTORS.index(name))


@seeded
@given(st.floats(0.3, 13), st.floats(-7, 0))
def test_the_vanmarcke_table_equals_the_integral(ln_crossings, ln_spread):
    crossings, spread = np.exp([ln_crossings, ln_spread])

    def survival(x):
        clumping = 1 - np.exp(-np.sqrt(np.pi / 2) * spread**1.2 * x)
        return 1 - (1 - np.exp(-(x**2) / 2)) * np.exp(-crossings * clumping / np.expm1(x**2 / 2))

    assert factor("vanmarcke", crossings, spread) == pytest.approx(quad(survival, 0, 12)[0], 5e-5)


@seeded
@given(st.floats(0.7, 13), st.floats(-7, 0))
def test_the_cartwright_table_equals_the_integral(ln_extrema, ln_regularity):
    extrema, regularity = np.exp([ln_extrema, ln_regularity])
    exact = np.sqrt(2) * quad(lambda x: 1 - (1 - regularity * np.exp(-(x**2))) ** extrema, 0, 9)[0]
    found = factor("cartwright_longuet_higgins", extrema * regularity, regularity=regularity)
    assert found == pytest.approx(exact, 5e-4)


@pytest.mark.parametrize(
    ("name", "spread", "count"),
    [
        ("davenport", 0.3, 100),
        ("der_kiureghian", 0.8, 100),
        ("der_kiureghian", 0.3, 56.82),
        ("der_kiureghian", 0.05, 10),
        ("der_kiureghian", 0.005, 2.1),
        ("toro_mcguire", 0.8, 109.43),
        ("toro_mcguire", 0.01, 1.33),
    ],
)
def test_asymptotic_peak_factors(name, spread, count):
    root = np.sqrt(2 * np.log(count))
    assert factor(name, 100, spread) == pytest.approx(root + 0.5772 / root, 1e-4)


@pytest.mark.parametrize("code", range(5))
def test_no_motion_has_no_peak_and_nan_stays_nan(code):
    assert peak_factor(0.0, 0.0, 0.0, 0.0, 5.0, code) == 0
    assert np.isnan(peak_factor(np.nan, 1.0, 1.0, 1.0, 5.0, code))


def test_toro_mcguire_lowers_only_oscillators():
    rms = rvt.rms_durations(np.array([0.2, np.inf]), 0.05, 8.0, rvt.rvt_method("toro_mcguire"))
    np.testing.assert_allclose(rms, [8 / (1 - np.exp(-4 * np.pi * 0.05 * 0.2 * 8)), 8])


def test_a_coarse_spectrum_is_refined_before_it_is_summed():
    coarse = np.array([0.05, 0.5, 8.0, 100.0]), np.array([1e-3, 0.02, 0.01, 1e-5])
    fine = np.geomspace(0.05, 100, 5000)
    dense = fine, np.exp(np.interp(np.log(fine), *np.log(coarse)))
    for damping in (0.01, 0.05):
        found, exact = (
            xseis.response_spectrum(xseis.rvt_motion(*given, 8.0), FREQUENCY, damping)
            for given in (coarse, dense)
        )
        np.testing.assert_allclose(found, exact, 0.002)


def test_zero_frequency_and_descending_order_are_accepted():
    plain = xseis.rvt_motion(FOURIER, AMPLITUDE, duration=8.0)
    odd = xseis.rvt_motion([*FOURIER[::-1], 0], [*AMPLITUDE[::-1], 0], duration=8.0)
    xr.testing.assert_identical(plain, odd)


def test_chunked_equals_eager_and_single():
    scale = xr.DataArray([1.0, 2.0, 3.0], dims="level")
    amplitude = xr.DataArray(AMPLITUDE, dims="fourier_frequency") * scale
    options = {"distance": 30.0, "region": "ceus", "duration_correction": "boore_thompson_2015"}
    eager = xseis.rvt_motion(FOURIER, amplitude, 4 * scale, magnitude=4 + scale, **options)
    with no_compute():
        lazy = xseis.response_spectrum(eager.chunk(level=1, fourier_frequency=99), FREQUENCY)
    xr.testing.assert_allclose(lazy, xseis.response_spectrum(eager, FREQUENCY))
    single = xseis.rvt_motion(FOURIER, 2 * AMPLITUDE, 8.0, magnitude=6.0, **options)
    np.testing.assert_allclose(lazy[1], xseis.response_spectrum(single, FREQUENCY))


def test_extrapolation_is_noted():
    motion = xseis.rvt_motion(
        FOURIER,
        AMPLITUDE,
        8,
        magnitude=8.5,
        distance=9,
        region="wus",
        duration_correction="wang_rathje",
    )
    notes = " ".join(lines(xseis.response_spectrum(motion, [0.01, 1]), "notes"))
    assert "magnitude of 2 to 8" in notes
    assert "zero outside 0.05 to 100 Hz" in notes


def test_wang_rathje_acts_at_resonances_only_and_stays_finite():
    wave = 2 * np.pi * FOURIER / 4 * (1 - 0.01j)  # The first mode is at 1 Hz.
    resonant = 1 / np.abs(np.cos(wave) + 0.15j * np.sin(wave))
    frequency = np.array([0.3, 1.0, 50.0])
    transfer = np.stack([resonant, np.ones_like(resonant), 1 + resonant / 100, 500 * resonant])
    for duration in (0.5, 8.0, 59.0, 63.0, 500.0):
        ratio = rms_duration.wang_rathje(frequency, np.array(duration), FOURIER, transfer)
        assert (ratio >= 1).all()
        np.testing.assert_allclose(ratio[1:], 1)
        np.testing.assert_allclose(ratio[0, [0, 2]], 1)
    assert rms_duration.wang_rathje(frequency, np.array(8.0), FOURIER, resonant)[1] > 1.05


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration": 0}, "duration must be positive"),
        ({"duration": [1, 2]}, "one number"),
        ({"fourier_amplitude_g_s": AMPLITUDE[1:]}, "one Fourier amplitude for each"),
        ({"fourier_amplitude_g_s": -AMPLITUDE}, "zero or more"),
        ({"fourier_amplitude_g_s": 0 * AMPLITUDE}, "zero everywhere"),
        ({"fourier_frequency": FOURIER.round(1)}, "twice"),
        ({"peak_factor": "vanmarke"}, "did you mean 'vanmarcke'"),
        ({"duration_correction": "wang_rathje"}, "needs region"),
        ({"duration_correction": "wang_rathje", "region": "wus"}, "magnitude and distance"),
        ({"duration_correction": "boore_thompson_2012", "peak_factor": "vanmarcke"}, "fitted with"),
        ({"duration_correction": "boore_joyner", "peak_factor": "toro_mcguire"}, "its own"),
    ],
)
def test_bad_motions_are_refused(change, message):
    good = {"fourier_frequency": FOURIER, "fourier_amplitude_g_s": AMPLITUDE, "duration": 8.0}
    with pytest.raises(xseis.InputError, match=message):
        xseis.rvt_motion(**good | change)


@pytest.mark.parametrize("name", PEAK_FACTORS)
def test_inverse_rvt_recovers_the_fourier_spectrum(name):
    motion = xseis.rvt_motion(FOURIER, AMPLITUDE, 8.0, peak_factor=name)
    target = xseis.response_spectrum(motion, [*np.geomspace(0.1, 50, 60), xseis.PGA])
    found = xseis.inverse_rvt(target, 8.0, peak_factor=name)
    again = xseis.response_spectrum(found, target["frequency"])
    assert found["misfit"] == pytest.approx(abs(again / target - 1).max().item(), abs=1e-9)
    assert found["misfit"] < 0.01
    middle = found["fourier_amplitude"].sel(fourier_frequency=slice(0.3, 15))
    np.testing.assert_allclose(
        middle, np.interp(middle["fourier_frequency"], FOURIER, AMPLITUDE), 0.03
    )
    tail = found["fourier_amplitude"].sel(fourier_frequency=slice(50, None))
    assert (tail.diff("fourier_frequency") < 0).all()


def test_inverse_rvt_flags_a_target_that_no_motion_has_and_stays_lazy():
    targets = xr.DataArray(
        [[0.05, 0.5, 0.5, 0.5, 0.25], [0.05, 0.5, 0.05, 0.5, 0.25]],
        dims=("level", "frequency"),
        coords={"frequency": [0.3, 4, 4.2, 4.4, 50]},
    )
    with no_compute():
        lazy = xseis.inverse_rvt(targets.chunk(level=1, frequency=2), 6.0)
    xr.testing.assert_allclose(lazy, xseis.inverse_rvt(targets, 6.0))
    assert lazy["matched"].values.tolist() == [True, False]
    assert caveats(lazy)[0].startswith("1 of 2 motions from inverse RVT miss")
    with pytest.raises(xseis.InputError, match="missing at 4 Hz"):
        xseis.inverse_rvt(targets.where(targets["frequency"] != 4).chunk(), 6.0).compute()
