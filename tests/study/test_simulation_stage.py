import shutil

import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import EXAMPLES, no_compute
from xseis.verification.simulation import DOUBLE_CORNER, SINGLE_CORNER, misfit_to_table

SMALL = """
[simulation]
preset = "{}"
frequency = [1.0, 10.0, "PGA"]
distance_km = [1, 10, 50, 200]
realizations = 3
"""
PROFILE = (
    "thickness_m,vs_m_s,unit_weight_kn_m3,curve,damping_pct\n20,400,19,epri93,\n,2830,25,linear,0\n"
)


def study(folder, more="", preset=SINGLE_CORNER):
    (folder / "study.toml").write_text(SMALL.format(preset) + more)
    return folder / "study.toml"


def test_the_example_rebuilds_the_reports_model(tmp_path):
    xseis.run_study(EXAMPLES / "simulate_gmpe.toml", tmp_path / "gmpe.zarr")
    fit = xseis.open_study(tmp_path / "gmpe.zarr")["simulation"].to_dataset()
    assert fit["pgv"].size == 13_500
    assert {fit[name].dims for name in ["c1", "c2", "c4", "c6", "c7", "c10", "sigma_ln"]} == {
        ("frequency",)
    }
    rms, sigma = misfit_to_table(fit, SINGLE_CORNER, highest=50.0)
    assert rms < 0.15
    assert sigma < 0.1


def test_two_corners_take_the_sigma_of_one(tmp_path):
    one, two = (
        xseis.run_study(study(tmp_path, preset=name))["simulation"].compute()
        for name in (SINGLE_CORNER, DOUBLE_CORNER)
    )
    xr.testing.assert_allclose(two["sigma_ln"], one["sigma_ln"])
    assert not np.allclose(two["c1"], one["c1"])


def test_soil_bias_and_a_fault_stay_lazy_and_are_stored(tmp_path):
    (tmp_path / "profile.csv").write_text(PROFILE)
    (tmp_path / "a.csv").write_text("frequency_hz,sa_g\n0.5,0.1\n20,0.1\n")
    more = """
profile = "profile.csv"
randomization = { sigma_ln_vs = 0.2 }
recordings = [
  { file = "a.csv", magnitude = 6, distance_km = 20 },
  { file = "a.csv", magnitude = 7, distance_km = 80 },
]
scenario = { magnitude = 6, along_km = 0, across_km = 15, realizations = 2, time_step = 0.01 }
"""
    with no_compute():
        lazy = xseis.run_study(study(tmp_path, more))["simulation"].to_dataset()
    xseis.run_study(tmp_path / "study.toml", tmp_path / "x.zarr")
    stored = xseis.open_study(tmp_path / "x.zarr")["simulation"].to_dataset().compute()
    xr.testing.assert_allclose(stored, lazy.compute(), atol=1e-4)
    predicted = xseis.ground_motion(stored, 10, magnitude=6, rjb=20)["median_sa"]
    assert stored["record_residual"][0, 1] == pytest.approx(float(np.log(0.1 / predicted)))
    assert stored["records"].values.tolist() == [2, 2, 0]
    assert stored["scenario_acceleration"].dims == ("rupture", "time")
    xr.testing.assert_allclose(stored["rock_c1"], xseis.fit_gmpe(stored["rock_sa"])["c1"])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("kapa = 0.01", "did you mean 'kappa'"),
        ("depth_km = 45", "must lie between"),
        ("magnitude = [6, 7]", "three or more values of magnitude"),
        ("randomization = {}", "give `profile`"),
    ],
)
def test_refusals(tmp_path, more, message):
    with pytest.raises(xseis.InputError, match=rf"study\.toml.*{message}"):
        xseis.run_study(study(tmp_path, more))


def test_a_fitted_model_enters_the_hazard_lazily_and_as_its_table_would(tmp_path):
    rock = """
[rock]
frequency = [1.0, "PGA"]
gmpes = [{ model = "simulation" }]

[[rock.sources]]
name = "near"
type = "point"
distance_km = 30
depth_km = 8
annual_rate = 0.01
magnitudes = { type = "uniform", m_min = 5.5, m_max = 7.5 }
"""
    with no_compute():
        lazy = xseis.run_study(study(tmp_path, rock))
    xseis.write_gmpe(lazy["simulation"], tmp_path / "fit.csv")
    assert xseis.ground_motion(lazy["simulation"], 1, magnitude=6, rjb=9)["median_sa"].chunks == ()
    (tmp_path / "table.toml").write_text(rock.replace('model = "simulation"', 'file = "fit.csv"'))
    expected = xseis.run_study(tmp_path / "table.toml")["rock"]["mean_hazard"]
    np.testing.assert_allclose(lazy["rock"]["mean_hazard"], expected, rtol=1e-9)


def test_the_six_approaches_are_near_one_another_and_in_the_expected_order(tmp_path):
    text = (
        (EXAMPLES / "approaches.toml").read_text().replace("realizations = 60", "realizations = 8")
    )
    (tmp_path / "fewer.toml").write_text(text)
    shutil.copy(EXAMPLES / "columbia_profile.csv", tmp_path)
    uhs = xseis.run_study(tmp_path / "fewer.toml")["soil"]["approach_uhs"].compute()
    assert set(uhs["approach"].values) == {"1", "2A", "2B", "2A/3", "3", "4"}
    assert (abs(np.log(uhs / uhs.sel(approach="4"))) < 0.4).all()
    strongest = uhs.sel(aef=1e-5, frequency=25)
    assert strongest.sel(approach="1") < strongest.sel(approach="2A") < strongest.sel(approach="3")
