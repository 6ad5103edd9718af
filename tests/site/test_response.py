import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from tests.support import no_compute
from xseis.core.errors import XseisWarning
from xseis.site.curves import resample_curve
from xseis.verification.site import shaped_noise

FREQUENCY = [0.5, 2.5, 10.0, 100.0, xseis.PGA]
CURVES = ["vd91_pi0", "vd91_pi30", "linear"]
PROFILE = xseis.soil_profile([8, 22], [200, 350, 900], 19, CURVES, [None, None, 0.01])
SPECTRUM, RECORD = xseis.point_source_motion(6.5, 30.0), shaped_noise(0.2)
both_motions = pytest.mark.parametrize("motion", [SPECTRUM, RECORD], ids=["rvt", "record"])


def test_an_analysis_that_does_not_converge_is_counted_and_the_batch_goes_on():
    motions = xseis.point_source_motion(6.5, xr.DataArray([300.0, 15.0], dims="level"))
    with pytest.warns(XseisWarning, match="1 of 2 analyses did not converge"):
        result = xseis.site_response(PROFILE, motions, FREQUENCY, max_iterations=5)
    assert result["converged"].values.tolist() == [True, False]
    assert result["iterations"][1] == 5
    alone = xseis.site_response(PROFILE, motions.isel(level=0), FREQUENCY)
    np.testing.assert_allclose(result["factor"][0], alone["factor"], rtol=1e-12)


@both_motions
def test_final_properties_lie_on_the_curves_at_the_effective_strain(motion):
    result = xseis.site_response(PROFILE, motion, FREQUENCY, strain_ratio=0.55)
    np.testing.assert_allclose(result["effective_strain"], 0.55 * result["max_strain"])
    for layer, name in enumerate(CURVES[:2]):
        curves, found = xseis.bundled_curves(name), result.isel(layer=layer)
        expected = resample_curve(
            found["effective_strain"], curves["strain"], curves.to_array()[:2]
        )
        np.testing.assert_allclose([found["modulus_ratio"], found["compatible_damping"]], expected)
    modulus = 19 / 9.80665 * result["compatible_vs"] ** 2
    np.testing.assert_allclose(result["max_stress"], modulus * result["max_strain"])


@both_motions
def test_the_compatible_profile_run_as_linear_gives_the_same_motion(motion):
    fine = xseis.sublayer_profile(PROFILE)
    result = xseis.site_response(fine, motion, FREQUENCY, tolerance=1e-5)
    vs, damping = (
        [*result["compatible_vs"].values, 900],
        [*result["compatible_damping"].values, 0.01],
    )
    linear = xseis.soil_profile(fine["thickness"], vs, 19, damping=damping)
    again = xseis.site_response(linear, motion, FREQUENCY)
    whole = xseis.site_response(PROFILE, motion, FREQUENCY, tolerance=1e-5)
    np.testing.assert_allclose(again["max_strain"], result["max_strain"], rtol=1e-4)
    for other in (again, whole):
        np.testing.assert_allclose(other["factor"], result["factor"], rtol=1e-6)
    assert (fine["thickness"] / fine["vs"]).max() <= 1 / 80
    assert whole["max_strain"].max() == pytest.approx(result["max_strain"].max().item())


@pytest.mark.parametrize("motion", [SPECTRUM, shaped_noise(0.1, 0.004)], ids=["rvt", "record"])
@pytest.mark.parametrize(
    ("thickness", "vs", "damping"),
    [
        ([1500], [150, 2800], 0.25),
        ([15] * 100, [*np.linspace(150, 600, 100), 2800], 0.2),
        ([30], [300, 760], 0.0),
        ([10, 5], [1500, 80, 2000], 0.03),
        ([], [760], 0.01),
    ],
    ids=["deep", "deep in layers", "undamped", "inverted", "half-space"],
)
def test_hard_columns_give_finite_numbers(thickness, vs, damping, motion):
    profile = xseis.soil_profile(thickness, vs, 19, damping=damping)
    result = xseis.site_response(profile, motion, FREQUENCY, padding=200.0)
    assert all(np.isfinite(array).all() for array in result.data_vars.values())
    assert result["converged"]
    assert (result["factor"] > 0).all()


def test_doubtful_strains_are_reported():
    short = xseis.soil_curves([1e-6, 1e-5], [1, 0.9], [0.01, 0.03])
    profile = xseis.soil_profile([20], [200, 900], 19, [short, "linear"], [None, 0.01])
    with pytest.warns(XseisWarning, match="beyond the end of its curves"):
        result = xseis.site_response(profile, SPECTRUM, 1.0)
    assert result["modulus_ratio"] == pytest.approx(0.9)
    soft = xseis.soil_profile([20], [60, 900], 19, damping=0.02)
    with pytest.warns(XseisWarning, match="above 1%"):
        assert xseis.site_response(soft, xseis.point_source_motion(7.5, 2.0), 1.0)["large_strain"]


@pytest.mark.parametrize(("motion", "message"), [(SPECTRUM, "too sharp"), (RECORD, "still ring")])
def test_a_column_that_never_stops_ringing_is_reported(motion, message):
    profile = xseis.soil_profile([31], [900, 2000], 19, damping=0.0)
    with pytest.warns(XseisWarning, match=message):
        xseis.site_response(profile, motion, 1.0, input_field="within")


@pytest.mark.parametrize("field", ["within", "outcrop"])
def test_deconvolution_returns_the_motion_at_depth(field):
    down = xseis.site_response(
        PROFILE, RECORD, 1.0, tolerance=1e-6, output_depth=13.0, output_field=field
    )
    surface = xseis.site_response(PROFILE, RECORD, 1.0, tolerance=1e-6)
    back = xseis.site_response(
        PROFILE, surface["surface_acceleration"], 1.0,
        tolerance=1e-6, input_depth=0.0, output_depth=13.0, output_field=field,
    )  # fmt: skip
    np.testing.assert_allclose(back["max_strain"], surface["max_strain"], rtol=0.01)
    np.testing.assert_allclose(
        back["surface_acceleration"][:800], down["surface_acceleration"][:800], atol=2e-3
    )


def test_a_truncated_linear_column_is_a_cut_one():
    options = {"motion": SPECTRUM, "frequency": FREQUENCY, "method": "linear"}
    truncated = xseis.site_response(PROFILE, output_depth=11.0, output_field="truncated", **options)
    cut = xseis.site_response(xseis.cut_profile(PROFILE, 11.0), **options)
    np.testing.assert_allclose(truncated["factor"], cut["factor"], rtol=1e-6)


def test_profiles_by_depth_follow_the_standing_wave():
    profile = xseis.soil_profile([30], [300, 900], 19, damping=0.02)
    result = xseis.site_response(
        profile, SPECTRUM, 1.0, depth=[1, 15, 29, 31], sublayer_frequency=200
    )
    assert (result["max_strain"][:3].diff("depth") > 0).all()
    assert result["max_strain"].isnull().values.tolist() == [False, False, False, True]
    np.testing.assert_allclose(result["strain_depth"][:3], [1, 15, 29], atol=1)


def test_input_kappa_filters_the_motion_but_not_the_reference():
    filtered = xseis.site_response(PROFILE.assign(input_kappa=0.01), SPECTRUM, FREQUENCY)
    softer = xseis.site_response(
        PROFILE, xseis.point_source_motion(6.5, 30.0, kappa=0.016), FREQUENCY
    )
    np.testing.assert_allclose(filtered["surface_sa"], softer["surface_sa"], rtol=1e-3)
    np.testing.assert_allclose(
        filtered["rock_sa"], xseis.response_spectrum(SPECTRUM, FREQUENCY), rtol=1e-3
    )


@both_motions
def test_chunks_and_threads_change_no_digit(motion):
    def run(chunks):
        random = xseis.randomize_profile(PROFILE, 5, seed=3, layering=True, chunks=chunks)
        ratio = xr.DataArray([0.5, 0.65], dims="case")
        return xseis.site_response(random, motion, FREQUENCY, strain_ratio=ratio)

    with no_compute():
        lazy = run(1), run(3)
    for result, scheduler in zip(lazy, ["threads", "synchronous"], strict=True):
        xr.testing.assert_identical(result.compute(scheduler=scheduler), run(None))


@given(
    st.lists(
        st.tuples(st.floats(0.1, 200), st.floats(80, 2500), st.floats(0.005, 0.3)),
        min_size=1,
        max_size=6,
    )
)
def test_the_transfer_function_is_that_of_the_plain_recursion(layers):
    thickness, vs, damping = np.array([*layers, (np.nan, 2800, 0.01)]).T
    motion = xseis.rvt_motion([0.5, 8.0], [1e-5, 1e-5], 5.0)
    profile = xseis.soil_profile(thickness, vs, 20, damping=damping)
    lazy = motion.chunk()  # A lazy result does not warn of a sharp resonance.
    result = xseis.site_response(profile, lazy, 1.0, complex_modulus="seed").compute()
    velocity, rising, falling = vs * np.sqrt(1 + 2j * damping), 1.0, 1.0
    for m, height in enumerate(thickness[:-1]):
        turn = np.exp(2j * np.pi * result["fourier_frequency"].values * height / velocity[m])
        total = rising * turn + falling / turn
        stress = (rising * turn - falling / turn) * velocity[m] / velocity[m + 1]
        rising, falling = (total + stress) / 2, (total - stress) / 2
    found = result["transfer_function"] * np.exp(1j * result["transfer_phase"])
    np.testing.assert_allclose(found, 1 / rising, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "eql"}, "no method 'eql'"),
        ({"method": "nonlinear"}, "give it a record"),
        ({"strain_ratio": 65}, "strain_ratio"),
        ({"damping": 5}, "0.05 for 5%"),
        ({"tolerance": 1}, "tolerance"),
        ({"input_field": "inside"}, "input_field"),
        ({"output_depth": -1}, "output_depth"),
        ({"input_depth": 2, "output_depth": 5, "output_field": "truncated"}, "removed"),
        ({"profile": PROFILE.assign(thickness=-PROFILE["thickness"])}, "layer 1: thickness"),
        ({"profile": PROFILE.isel(layer=[0, 1])}, "layer 2: thickness"),
        ({"profile": "profile.csv"}, "read_profile"),
        ({"motion": 0 * RECORD}, "no motion"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.site_response(**{"profile": PROFILE, "motion": SPECTRUM, "frequency": 1.0} | options)
