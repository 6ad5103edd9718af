import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import xseis
from tests.support import no_compute
from xseis.motion.oscillator import response_peaks
from xseis.motion.records import make_record

STEP = 0.01
TIME = STEP * np.arange(1001)
G = 9.80665


def noise(seed, size=600):
    return make_record(np.random.default_rng(seed).normal(size=size) * np.hanning(size) / 10, STEP)


@pytest.mark.parametrize("damping", [0.0, 0.02, 0.3])
def test_spectrum_equals_a_general_linear_solver(damping):
    record = noise(1, 200)
    fine = signal.resample(np.pad(record.values, (50, 150)), 400 * 24)
    for frequency in (0.9, 6.0, 35.0):
        omega = 2 * np.pi * frequency
        system = ([omega**2], [1, 2 * damping * omega, omega**2])
        _, response, _ = signal.lsim(system, fine, STEP / 24 * np.arange(fine.size))
        found = xseis.response_spectrum(record, frequency, damping).item()
        assert found == pytest.approx(abs(response).max(), 0.003)


def test_a_peak_after_the_record_has_ended_counts():
    impulse = make_record([0, 0, 1, 0, 0], STEP)
    frequency, damping = np.array([1e-4, 0.01, 0.5]), 0.05
    decay = np.exp(-damping * np.arccos(damping) / np.sqrt(1 - damping**2))
    expected = 2 * np.pi * frequency * STEP * decay
    np.testing.assert_allclose(xseis.response_spectrum(impulse, frequency), expected, 1e-3)
    peaks = response_peaks(impulse.values, STEP, frequency, damping, np.ones(3))
    np.testing.assert_allclose(peaks.value, expected, 1e-3)
    delay = np.arccos(damping) / np.sqrt(1 - damping**2) / (2 * np.pi * frequency)
    np.testing.assert_allclose(peaks.time, 2 * STEP + delay, 1e-3)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 99), st.integers(0, 500), st.integers(0, 500), st.floats(0.01, 100))
def test_spectrum_is_linear_and_ignores_rest_at_the_ends(seed, before, after, scale):
    record, frequency = noise(seed), [0.05, 1, 7, 45, xseis.PGA]
    moved = make_record(-scale * np.pad(record.values, (before, after)), STEP)
    expected = scale * xseis.response_spectrum(record, frequency)
    # White noise is the worst case: its interpolation rings on beyond its ends.
    np.testing.assert_allclose(xseis.response_spectrum(moved, frequency), expected, 3e-3)
    assert expected[-1] == pytest.approx(abs(moved).max())


def test_measures_of_a_sine():
    omega = 2 * np.pi
    found = xseis.record_measures(make_record(0.2 * np.cos(omega * TIME), STEP))
    expected = {
        "pga": 0.2,
        "pgv": 20 * G / omega,
        "pgd": 40 * G / omega**2,
        "pgv_over_pga": 100 * G / omega,
        "pga_pgd_over_pgv2": 2.0,
        "arias_intensity": np.pi * G / 2 * 0.2**2 * 5,
        "duration_5_75": 7.0,
        "duration_5_95": 9.0,
        "cav": 0.2 * 10 * 2 / np.pi,
    }
    assert {name: found[name].item() for name in expected} == pytest.approx(expected, 1e-3)
    drifting = xseis.record_measures(make_record(np.full(TIME.size, 0.01), STEP))
    assert drifting["final_velocity"] == pytest.approx(10 * G)
    assert drifting["final_displacement"] == pytest.approx(50 * G)


def test_standardized_cav_leaves_out_weak_seconds():
    record = make_record(np.where(TIME < 4, 0.03, 0.02) * np.sin(2 * np.pi * TIME), STEP)
    assert xseis.record_measures(record)["standardized_cav"] == pytest.approx(0.24 / np.pi, 1e-3)


def test_power_of_white_noise_is_its_variance_over_its_band():
    record = make_record(np.random.default_rng(0).normal(0, 0.1, 200_000), STEP)
    power = xseis.power_spectral_density(record, [2, 10, 50])
    np.testing.assert_allclose(power, (0.1 * G) ** 2 / (np.pi / STEP), 0.08)


def test_rotd_of_motion_along_one_line():
    record, frequency = noise(2), [0.05, 1, 30, xseis.PGA]
    along = xseis.response_spectrum(record, frequency)
    first, second = record * np.cos(np.pi / 6), record * np.sin(np.pi / 6)
    for percentile, share in ((100, 1), (50, np.sqrt(0.5))):
        found = xseis.rotd_spectrum(first, second, frequency, percentile=percentile)
        np.testing.assert_allclose(found, share * along, 1e-4)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: xseis.response_spectrum(x, [1, 20, xseis.PGA]),
        lambda x: xseis.power_spectral_density(x, [1, 20]),
        lambda x: xseis.rotd_spectrum(x.sel(component="h1"), x.sel(component="h2"), [1, 20]),
        xseis.record_measures,
        xseis.component_correlation,
    ],
)
def test_chunked_equals_eager(function):
    sets = [xseis.stack_records([noise(3 * i + j) for j in range(3)]) for i in range(2)]
    records = xseis.stack_records(sets, "set").transpose("time", ...)
    with no_compute():
        lazy = function(records.chunk(set=1, component=2, time=250))
    xr.testing.assert_allclose(lazy, function(records))


def test_correlation_equals_numpy():
    records = xseis.stack_records([noise(0), noise(1) + 0.1, noise(0) - noise(2)])
    found = xseis.component_correlation(records)
    assert found["pair"].values.tolist() == ["h1-h2", "h1-v", "h2-v"]
    np.testing.assert_allclose(found, np.corrcoef(records)[np.triu_indices(3, 1)])


@pytest.mark.parametrize(
    ("record", "damping", "message"),
    [
        (noise(0), 5, "such as 0.05 for 5%"),
        (noise(0).assign_attrs(units="cm/s2"), 0.05, "convert them to g"),
        (noise(0).drop_isel(time=100), 0.05, "uneven time steps: 0.02 s after 0.99 s"),
        (noise(0)[::-1], 0.05, "must increase"),
        (noise(0).where(lambda x: x["time"] != 2), 0.05, "missing or infinite value at 2 s"),
        (noise(0).drop_vars("time"), 0.05, "coordinate values"),
        (noise(0).to_dataset(), 0.05, "must be a record, or a Dataset made by"),
    ],
)
def test_bad_records_are_refused(record, damping, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.response_spectrum(record, 1.0, damping)
