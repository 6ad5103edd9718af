import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xseis
from tests.support import EXAMPLES, no_compute

PSEG = (EXAMPLES / "pseg.toml").read_text().split("[design]")[0]
EVENTS = """
[scenarios]
events = "dataset:pseg/table_2.5.2-19_durations.csv"
shape = "ceus"
anchor = "band"
long_period = 6
"""
ROCK = """
[rock]
frequency = [0.5, 1, 2.5, 5, 10, 25, "PGA"]
aef = [1e-4, 1e-5]
gmpes = [
    { model = "NUREG6769_ceus_rock_single_corner", weight = 0.5 },
    { model = "NUREG6769_ceus_rock_double_corner", weight = 0.5 },
]
[[rock.sources]]
name = "near"
type = "point"
distance_km = 20
depth_km = 8
annual_rate = 2e-3
magnitudes = { type = "exponential", m_min = 4.5, m_max = 6.5, b_value = 0.9 }
[[rock.sources]]
name = "far"
type = "point"
distance_km = 130
depth_km = 8
annual_rate = 1.5e-3
magnitudes = { type = "uniform", m_min = 6.5, m_max = 7.8 }
[deaggregation]
distance = "rjb"
"""
SITE = """
[site]
profile = "soil.csv"
[site.randomization]
realizations = 2
[site.motions]
scenarios = true
"""
SOIL_GMPE = '[[soil.gmpes]]\nmodel = "NUREG6769_ceus_soil_savannah_double_corner"\n'
PROFILE = "thickness_m,vs_m_s,unit_weight_kn_m3,curve,damping_pct\n{}\n,2830,25,linear,0.5\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "soil.csv").write_text(PROFILE.format("30,400,19,epri93,"))
    (tmp_path / "rock.csv").write_text(PROFILE.format("30,900,22,linear,1"))

    def lazily(text, out=None):
        (tmp_path / "study.toml").write_text(text)
        if out:
            return xseis.run_study(tmp_path / "study.toml", tmp_path / out)
        with no_compute():
            return xseis.run_study(tmp_path / "study.toml")

    return lazily


def test_the_example_profile_is_the_two_published_tables():
    joined = pd.read_csv(EXAMPLES / "pseg_profile.csv")
    profile = pd.read_csv(xseis.dataset_path("pseg/table_2.5.2-17_profile.csv"))
    tops = pd.read_csv(xseis.dataset_path("pseg/table_2.5.2-18_layer_depth_randomization.csv"))
    shared = profile.columns.intersection(joined.columns)
    assert (joined[shared][1:-1].to_numpy() == profile[shared].to_numpy()).all()
    np.testing.assert_array_equal(
        joined[["top_sigma_ft", "top_min_ft", "top_max_ft"]][2:] - [0, 67, 67],
        tops[["sigma_depth_ft", "min_depth_ft", "max_depth_ft"]],
    )


def test_smooth_spectra_keep_the_hazard_and_follow_the_published_gmrs(run):
    tables = PSEG
    coarse = run(tables + "[design]\ncategory = 4")["design"].to_dataset().compute()
    smooth = run(tables + EVENTS + "[design]\ncategory = 4\nsmooth = true")["design"].to_dataset()
    smooth = smooth.compute()
    xr.testing.assert_allclose(smooth.sel(frequency=coarse["frequency"]), coarse)
    printed = pd.read_csv(xseis.dataset_path("pseg/table_2.5.2-24_gmrs.csv"))
    np.testing.assert_allclose(smooth["gmrs"], printed["horizontal_gmrs_g"], 0.1)
    assert (smooth["drs"] < smooth["gmrs"]).all()


def test_smooth_rock_spectra_without_soil(run):
    text = PSEG.split("# The high")[0] + EVENTS + "[design]\nsmooth = true"
    tree = run(text).compute()
    np.testing.assert_allclose(tree["design"]["gmrs"], xseis.gmrs(tree["scenarios"]["uhs"]))


def test_from_sources_through_every_approach(run):
    text = ROCK + "[scenarios]\nurs = true\nconditional = true\n" + SITE
    text += "[site.vertical]\ndistance_km = 20\npoisson_ratio = 0.3\n"
    text += '[soil]\napproach = [3, "1", "2a", "2B", "2A/3", 4]\n' + SOIL_GMPE
    text += '[design]\nsmooth = true\nvh_model = ["site", "RG1.60"]\n'
    run(text)
    tree = run(text, "out.zarr").compute()
    soil, scenarios, design = (tree[name].to_dataset() for name in ("soil", "scenarios", "design"))
    compared = soil["approach_uhs"]
    assert compared["approach"].values.tolist() == ["3", "1", "2A", "2B", "2A/3", "4"]
    np.testing.assert_allclose(compared.sel(approach="3"), soil["uhs"])
    ratio = compared.sel(approach=["1", "2A", "2B", "2A/3"], aef=1e-4) / soil["uhs"].sel(aef=1e-4)
    assert abs(np.log(ratio)).max() < 0.4
    assert np.unique(compared.sel(frequency=10, aef=1e-4)).size == 6
    assert not soil["amplification_held"].any()

    deaggregation = tree["deaggregation"].to_dataset()
    np.testing.assert_allclose(
        scenarios["magnitude"].sel(event="lf"), deaggregation["mean_magnitude"].sel(frequency=1)
    )
    assert scenarios["distance"].sel(event="lf_upper", aef=1e-4) == pytest.approx(130)
    rock = tree["rock"]["uhs"].sel(frequency=10)
    at_anchor = scenarios.sel(event="hf", frequency=10)
    assert at_anchor["urs_spectrum"] == pytest.approx(xseis.urs(rock).item())
    np.testing.assert_allclose(at_anchor["conditional_mean_spectrum"], rock)

    np.testing.assert_allclose(design["uhs"].sel(frequency=soil["frequency"]), soil["uhs"])
    np.testing.assert_allclose(design["vh_ratio"], design["source_vh_ratio"].max("vh_source"))
    np.testing.assert_allclose(design["vertical_gmrs"], design["gmrs"] * design["vh_ratio"])
    own = tree["site"]["vh_ratio"].sel(frequency=10)
    expected = np.interp(xseis.gmrs(rock), own["amplitude"], own)
    found = design["source_vh_ratio"].sel(vh_source="site", frequency=10)
    assert found == pytest.approx(expected, rel=0.005)


def test_approach_4_is_the_hazard_of_the_soil_model(run):
    text = ROCK + "[scenarios]\n[soil]\napproach = 4\n" + SOIL_GMPE + "[design]\nsmooth = true\n"
    tree = run(text, "out.zarr")
    direct = ROCK.replace('rock_single_corner", w', 'soil_savannah_double_corner", name = "a", w')
    direct = run(direct.replace("rock_double", "soil_savannah_double"))["rock"]["uhs"]
    np.testing.assert_allclose(tree["soil"]["uhs"], direct, 1e-6)
    np.testing.assert_allclose(tree["design"]["uhs"].sel(frequency=direct["frequency"]), direct)
    assert tree["design"].sizes["frequency"] > 30


def test_the_correction_to_the_base_leaves_a_column_of_that_rock_unamplified(run):
    text = PSEG.split("# The high")[0] + EVENTS + "aef = [1e-4]\n"
    text += '[site]\nprofile = "rock.csv"\nfrequency = [1, 7, 25]\n'
    site = run(text + '[site.motions]\nscenarios = true\nrock_profile = "rock.csv"')[
        "site"
    ].compute()
    np.testing.assert_allclose(site["factor"], 1, atol=0.02)
    assert (site["base_sa"] / site["rock_sa"]).sel(frequency=7).max() < 0.5


def test_one_key_chooses_a_spectrum_only_approach(run):
    tree = run(PSEG.replace("[[soil", '[soil]\napproach = "2A"\n[[soil', 1) + "[design]").compute()
    assert "hazard" not in tree["soil"]
    ratio = (tree["soil"]["uhs"] / tree["rock"]["uhs"]).sel(frequency=1, aef=1e-4)
    assert ratio == pytest.approx(2.10 * np.exp(0.23**2 / 2))
    np.testing.assert_allclose(tree["design"]["gmrs"], xseis.gmrs(tree["soil"]["uhs"]))


def test_risk_by_branch_and_its_goal(small_study):
    risk = "[design.risk]\nbeta = [0.3, 0.6]\nfactor_1pct = 1\nfactor_10pct = 1.5\ngoal = 8e-6\n"
    text = small_study.read_text()
    small_study.write_text(text[: text.index("[[soil")] + risk)
    design = xseis.run_study(small_study, small_study.with_suffix(".zarr"))["design"].compute()
    beta = design["beta"]
    median = design["gmrs"][0] * np.maximum(np.exp(2.32635 * beta), 1.5 * np.exp(1.28155 * beta))
    exact = 1e-4 * (median / 0.3) ** -3 * np.exp(4.5 * beta**2)
    found = design.to_dataset().sel(hazard_frequency=1)
    np.testing.assert_allclose(found["mean_failure_frequency"], exact, 2e-3)
    np.testing.assert_allclose(found["failure_frequency"], np.outer([0.5, 1.5], exact), 2e-3)
    np.testing.assert_array_equal(found["goal_met"], exact <= 8e-6)
    assert found["goal_met"].sum() == 1


def test_inline_events_and_published_models(run):
    text = PSEG + '[scenarios]\nshape = "ceus"\n'
    for name, magnitude, distance in (("hf", 6, 12), ("lf", 7.5, 300)):
        text += f'[[scenarios.event]]\nname = "{name}"\naef = 1e-4\nmagnitude = {magnitude}\n'
        text += f"distance_km = {distance}\n"
    text += (
        '[design]\nvh_model = { model = "BozorgniaCampbell2016", vs30 = 730, frequency_shift = 3 }'
    )
    design = run(text)["design"]
    expected = xseis.vh_ratio(
        "BozorgniaCampbell2016", design["frequency"] / 3, magnitude=6, rrup=12, vs30=730
    )
    np.testing.assert_allclose(design["vh_ratio"], expected["vh_ratio"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PSEG + "[design]\nsmooth = true", r"smooth.*\[scenarios\]"),
        (PSEG + "[design]\ncategory = 1", "category.*3 to 5"),
        (PSEG + '[design]\nvh_model = "site"', r"site\.vertical"),
        (PSEG + '[design]\nvh_model = "BozorgniaCampbell2016"', "magnitude and distance_km"),
        (PSEG + "[design.risk]\nbeta = 0.4", "factor_1pct"),
        (PSEG + '[scenarios]\nshape = "ceus"', "deaggregation"),
        (PSEG + EVENTS.replace('shape = "ceus"', ""), "give shape"),
        (
            PSEG
            + EVENTS.replace('shape = "ceus"', 'gmpes = [{model = "USGS2002_gridded"}]')
            + SITE,
            "lacks 25 Hz",
        ),
        (PSEG + EVENTS + "aef = [1e-3]", "lacks aef 0.001"),
        (PSEG + '[soil]\napproach = ["1", "2A"]', "differ only in their input motions"),
        (PSEG + "[soil]\napproach = [3, 4]", r"soil\.gmpe"),
        (PSEG + "[soil]\napproach = [3, 4]\n" + SOIL_GMPE, "sources"),
        (PSEG + '[soil]\napproach = "2A"\n[design]\ncategory = 3', r"\[soil\] aef lacks"),
        (PSEG + '[soil]\napproach = "2A"\n[design.risk]\nbeta = 0.4\nmedian_g = 1', "curves"),
        (
            PSEG.split("# The high")[0] + EVENTS + SITE + '[soil]\napproach = "2B"',
            "upper magnitudes",
        ),
    ],
    ids=lambda value: value[-24:],
)
def test_mistakes_are_refused_before_computing(run, text, message):
    with pytest.raises(xseis.InputError, match=message):
        run(text)
