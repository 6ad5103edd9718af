import pickle

import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import no_compute
from xseis.simulation.crust import amplification
from xseis.simulation.presets import preset_names

CEUS = "NUREG6769_ceus_rock_single_corner"
FIXED = dict.fromkeys(
    ["sigma_ln_stress_drop", "sigma_ln_depth", "sigma_ln_q0", "sigma_ln_kappa", "random_crust_m"], 0
)
FREQUENCY = [0.5, 5.0, 25.0, xseis.PGA]


def simulate(preset=CEUS, realizations=1, **changes):
    model = xseis.stochastic_model(preset, **changes)
    return xseis.simulate_ground_motion(model, FREQUENCY, realizations=realizations).compute()


@pytest.mark.parametrize("source", ["single_corner", "double_corner"])
def test_one_simulation_is_the_point_source_of_its_draws(source):
    changes = {"random_crust_m": 0, "crust_amplification": "quarter_wavelength", "source": source}
    crust = [[1.0, 2.83, 2.52], [0.0, 3.52, 2.71]]
    drawn = simulate(magnitude=7.5, distance_km=200, crust=crust, **changes).squeeze(drop=True)
    exponent = 1.0296 - 0.0422
    motion = xseis.point_source_motion(
        7.5,
        200.0,
        depth_km=drawn["source_depth"],
        source=source,
        stress_drop_bar=drawn.get("stress_drop", 1.0),
        q0=drawn["q0"],
        q_exponent=0.84,
        kappa=drawn["kappa"],
        spreading=(exponent, exponent / 2),
        crossover_km=(100.0,),
        crust=crust,
        duration_correction="boore_joyner",
        fourier_frequency=np.geomspace(0.005, 300, 700),
    )
    np.testing.assert_allclose(drawn["sa"], xseis.response_spectrum(motion, FREQUENCY), rtol=1e-3)
    velocity = motion["fourier_amplitude"] * 980.665 / (2 * np.pi * motion["fourier_frequency"])
    peak = xseis.response_spectrum(
        motion.assign(fourier_amplitude=velocity.drop_attrs()), xseis.PGA
    )
    np.testing.assert_allclose(drawn["pgv"], peak, rtol=1e-3)


def test_crust_of_one_layer_meets_its_closed_form():
    model = xseis.stochastic_model(CEUS, crust=[[0.5, 2.0, 2.4], [0, 3.5, 2.8]])
    frequency = np.geomspace(0.1, 50, 40)
    phase, contrast = 2 * np.pi * frequency * 0.5 / 2.0, 2.0 * 2.4 / (3.5 * 2.8)
    expected = 1 / np.hypot(np.cos(phase), contrast * np.sin(phase))
    np.testing.assert_allclose(amplification(model, frequency, 1)[0], expected, rtol=1e-6)
    # The same crust, with its top 300 m supplied as a realization.
    top = (
        np.array([[100.0, 200.0, np.nan]]),
        np.full((1, 3), 2000.0),
        np.full((1, 3), 2.4 * 9.80665),
    )
    np.testing.assert_allclose(amplification(model, frequency, 1, top)[0], expected, rtol=1e-6)


def test_lazy_and_the_same_on_any_chunks_and_for_any_neighbours():
    with no_compute():
        whole = xseis.simulate_ground_motion(CEUS, FREQUENCY, realizations=7, seed=3)
        pieces = xseis.simulate_ground_motion(CEUS, FREQUENCY, realizations=7, seed=3, chunks=2)
        fit = xseis.fit_gmpe(pieces)
    xr.testing.assert_allclose(pickle.loads(pickle.dumps(pieces)), whole, rtol=1e-10)
    xr.testing.assert_allclose(fit, xseis.fit_gmpe(whole.compute()), atol=1e-4)
    alone = xseis.stochastic_model(CEUS, magnitude=6.5, distance_km=50)
    part = xseis.simulate_ground_motion(alone, FREQUENCY, realizations=3, seed=3)
    xr.testing.assert_allclose(part, whole.sel(part["sa"].indexes), rtol=1e-10)
    other = xseis.simulate_ground_motion(alone, FREQUENCY, realizations=3, seed=4)
    assert (other["sa"] != part["sa"]).all()


def test_draws_have_the_reports_distributions():
    drawn = simulate(realizations=400, magnitude=5.5, random_crust_m=0)
    for name, median, sigma in [("stress_drop", 160, 0.7), ("q0", 351, 0.4), ("kappa", 0.006, 0.3)]:
        logarithm = np.log(drawn[name] / median)
        assert abs(logarithm.mean()) < 0.03
        assert logarithm.std() == pytest.approx(sigma, rel=0.04)
    assert 3 < drawn["source_depth"].min() < 3.1 < 28 < drawn["source_depth"].max() < 30
    assert abs(xr.corr(drawn["stress_drop"], drawn["q0"])) < 0.05


def test_saturation_lowers_only_large_near_motions():
    plain, saturated = (
        simulate(f"SouthCarolina_single_corner_constant_medium{end}", **FIXED)["sa"][..., 0, -1]
        for end in ("", "_saturation")
    )
    ratio = saturated / plain
    assert (ratio.sel(magnitude=[4.5, 5.5]) == 1).all()
    # The report: "reduces the M 7.5 and M 8.5 motions by 30 to 50% within about 10 km".
    assert 0.45 < ratio.sel(magnitude=8.5, distance=5) < ratio.sel(magnitude=7.5, distance=5) < 0.7
    assert (ratio.sel(distance=400) > 0.99).all()


def test_presets():
    assert len([xseis.stochastic_model(name) for name in preset_names()]) == 14
    high = xseis.stochastic_model("SouthCarolina_single_corner_variable_high")
    assert high.stress_drop_bar == [320, 320, 240, 180, 140]
    assert xseis.stochastic_model("SouthCarolina_single_corner_constant_low").at(
        "stress_drop_bar", 7
    ) == pytest.approx(60)


def test_soil_is_site_response_of_each_simulation():
    model = xseis.stochastic_model(CEUS, magnitude=[5.5, 7.5], distance_km=[5, 200], **FIXED)
    column = xseis.soil_profile([30], [250, 2830], 20, ["epri93", "linear"], [None, 0.0])
    with no_compute():
        lazy = xseis.simulate_ground_motion(
            model, FREQUENCY, profile=xseis.randomize_profile(column, 3), chunks=2
        )
    soil = lazy.compute()
    rock = xseis.simulate_ground_motion(model, FREQUENCY, realizations=3).compute()
    np.testing.assert_allclose(soil["rock_sa"], rock["sa"], rtol=0.03)
    factor = (soil["sa"] / soil["rock_sa"]).sel(frequency=25)
    assert (
        factor.sel(magnitude=7.5, distance=5) < factor.sel(magnitude=5.5, distance=200) / 2
    ).all()
    assert soil["converged"].all()
    bare = xseis.soil_profile([30], [2830, 2830], 20, damping=0.0)
    same = xseis.simulate_ground_motion(model, FREQUENCY, profile=bare, realizations=3)
    np.testing.assert_allclose(same["pgv"], rock["pgv"], rtol=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kapa": 0.01}, "did you mean 'kappa'"),
        ({"kappa": 6}, "kappa: "),
        ({"stress_drop_bar": [100, 50]}, "one for each of the 3"),
        ({"depth_km": 50}, "must lie between"),
        ({"magnitude": [6, 5]}, "ascending"),
        ({"crust": [[1000, 2830, 2.5], [0, 3500, 2.7]]}, "check the units"),
        ({"crust": [[1, 2.8, 2.5]]}, "half-space"),
        ({"preset": "ceus"}, "no preset 'ceus'"),
        ({"preset": None}, "stress_drop_bar: is missing"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.stochastic_model(**{"preset": CEUS} | changes)


def test_an_oversize_job_is_refused_at_once():
    with pytest.raises(xseis.InputError, match="fewer realizations"):
        xseis.simulate_ground_motion(CEUS, realizations=10**9)
