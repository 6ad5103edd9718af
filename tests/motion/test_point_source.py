import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import no_compute
from xseis.core.magnitudes import seismic_moment
from xseis.motion.source_spectrum import geometric_spreading, quarter_wavelength, source_corners

UNIFORM = [[np.nan, 3.5, 2.8]]


@pytest.mark.parametrize("source", ["single_corner", "double_corner", "double_corner_wna"])
def test_long_periods_give_back_the_seismic_moment(source):
    motion = xseis.point_source_motion(
        6.0, 6.0, source=source, crust=UNIFORM, kappa=0, q0=1e9, fourier_frequency=[1e-4, 1]
    )
    displacement = 980.665 * motion["fourier_amplitude"][0] / (2 * np.pi * 1e-4) ** 2
    radiation = 0.55 * 2 / np.sqrt(2) / (4 * np.pi * 2.8 * 3.5e5**3 * 10e5)
    assert displacement / radiation == pytest.approx(seismic_moment(6.0), 1e-5)


@pytest.mark.parametrize(("source", "merged"), [("double_corner", 4.0), ("double_corner_wna", 2.4)])
def test_two_corners_merge_smoothly_in_small_earthquakes(source, merged):
    lower, upper, weight = source_corners(source, [merged, merged + 1e-6], 100, 3.5)
    level = (1 - weight) * lower**2 + weight * upper**2
    assert level[1] == pytest.approx(level[0], 0.07)
    assert lower[0] == upper[0]


def test_spreading_is_continuous_through_its_crossovers():
    found = geometric_spreading([10, 70, 100, 520], [1, 0, 0.5], [70, 130])
    np.testing.assert_allclose(found, [1 / 10, 1 / 70, 1 / 70, 1 / 140])
    assert geometric_spreading(4, [0.5], []) == 0.5


def test_quarter_wavelength_of_one_layer():
    layers = np.array([[0.5, np.nan], [1.0, 3.0], [2.0, 3.0]])
    found = quarter_wavelength(np.array([1e-7, 0.25, 5.0]), *layers, 3.0, 3.0)
    # A quarter period of 1 s reaches 2 km, with a mean density of 2.75.
    np.testing.assert_allclose(found, np.sqrt([1, 9 / (2 * 2.75), 9 / 2]), 1e-6)


def test_parameters_broadcast_lazily():
    magnitude = xr.DataArray([5.0, 7.0], coords={"magnitude": [5.0, 7.0]})
    distance = xr.DataArray([6.0, 50.0, 200.0], coords={"distance": [6.0, 50.0, 200.0]})
    kappa = xr.DataArray([0.006, 0.04], dims="realization")
    with no_compute():
        lazy = xseis.point_source_motion(magnitude, distance, kappa=kappa.chunk(realization=1))
    one = xseis.point_source_motion(7.0, 6.0, kappa=0.04)
    picked = lazy.sel(magnitude=7.0, epicentral_distance=6.0, realization=1)
    assert picked["distance"] == 10
    np.testing.assert_allclose(*(xseis.response_spectrum(x, [1, 10]) for x in (picked, one)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "double"}, "unknown source"),
        ({"kappa": -1}, "kappa must be zero or more"),
        ({"depth_km": 0}, "hypocentral distance must be positive"),
        ({"crust": [[1, 2830, 2.5], [np.nan, 3.5, 2.8]]}, "crust, row 1"),
        ({"crust": [1, 2, 3]}, "crust must be rows"),
        ({"crossover_km": [60, 130]}, "one fewer"),
    ],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.point_source_motion(6.0, 0.0, **options)


def test_synthetic_records_have_the_spectrum_and_duration_of_their_motion():
    motion = xseis.point_source_motion(6.5, 60.0, duration_correction="boore_thompson_2015")
    records = xseis.synthetic_records(motion, 20, seed=1, length=30)
    frequency = [0.5, 2, 10, 40, xseis.PGA]
    mean = xseis.response_spectrum(records, frequency).mean(["set", "component"])
    np.testing.assert_allclose(mean, xseis.response_spectrum(motion, frequency), 0.12)
    duration = xseis.record_measures(records)["duration_5_95"].mean()
    assert duration == pytest.approx(0.95 * motion["duration"].item(), 0.05)


def test_a_synthetic_record_depends_only_on_its_seed_set_and_component():
    motion = xseis.point_source_motion(6.0, 30.0)
    eager = xseis.synthetic_records(motion, 3, seed=4, length=15)
    with no_compute():
        lazy = xseis.synthetic_records(motion.chunk(), 2, seed=4, components=["v"], length=15)
    np.testing.assert_allclose(lazy, eager[:2, 2:], atol=1e-15)
    assert abs(xseis.component_correlation(eager)).max() < 0.3
    assert not np.allclose(eager, xseis.synthetic_records(motion, 3, seed=5, length=15))
    with pytest.raises(xseis.InputError, match="does not fit in 5 s"):
        xseis.synthetic_records(motion, length=5)
