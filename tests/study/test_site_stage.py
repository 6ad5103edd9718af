import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import EXAMPLES
from xseis.verification.site import shaped_noise

PROFILE = """thickness_m,vs_m_s,unit_weight_kn_m3,curve,damping_pct
20,{},19,epri93,
,2830,25,linear,0.5
"""
SITE = '[site]\nprofile = "soft.csv"\nfrequency = [1, 5, "PGA"]\n'
CONTROL = '[site.motions]\ncontrol = "single_corner"\n'


@pytest.fixture
def study(tmp_path):
    for name, vs in (("soft", 300), ("stiff", 500)):
        (tmp_path / f"{name}.csv").write_text(PROFILE.format(vs))

    def write(text):
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return write


def _site(path):
    return xseis.run_study(path)["site"].to_dataset().compute()


def test_the_spid_recipe_reaches_a_gmrs_both_ways(study, tmp_path):
    text = (EXAMPLES / "spid.toml").read_text()
    text += "[site.randomization]\nrealizations = 2\n"
    separate = xseis.run_study(study(text), tmp_path / "out.zarr")
    site = separate["site"].to_dataset().compute()
    assert site["factor"].dims == ("branch", "level", "realization", "frequency")
    assert site["factor"].shape[:3] == (36, 11, 2)
    assert set(separate["rock"]["frequency"].values) < set(site["frequency"].values)
    assert site["level_median_factor"].min() == 0.5
    assert site["floored"].any()
    assert site["beyond_curves"].any() == (site["largest_strain"].max() > 0.01 / 0.65)
    assert np.isfinite(separate["design"]["gmrs"]).all()
    assert "schnabel73_rock" in site["soil"].values
    soil = xseis.soil_hazard(separate["rock"]["hazard"].sel(frequency=[1.0]), site)
    assert soil.sizes["branch"] == 36

    text = text.replace('site_branches = "separate"', 'site_branches = "pooled"')
    pooled = xseis.run_study(study(text))
    assert (pooled["soil"].sizes["branch"], separate["site"].sizes["branch"]) == (1, 36)


def test_the_stage_is_the_public_functions_whatever_the_chunks(study, tmp_path, monkeypatch):
    path = study(
        f"seed = 4\n{SITE}{CONTROL}[site.randomization]\nrealizations = 3\nlayering = true\n"
    )
    site = _site(path)
    monkeypatch.setattr("xseis.study.stages.site._RVT_CHUNK", 4)
    xr.testing.assert_equal(_site(path)[["factor", "max_strain"]], site[["factor", "max_strain"]])
    random = xseis.randomize_profile(
        xseis.read_profile(tmp_path / "soft.csv"), 3, seed=4, layering=True
    )
    motions = xseis.control_motions().isel(level=slice(5))
    direct = xseis.site_response(random, motions, [1, 5, xseis.PGA], sublayer_frequency=50)[
        "factor"
    ]
    np.testing.assert_allclose(site["factor"][0, :5], direct.transpose("level", ...), rtol=0.003)
    assert "floored" not in site


def test_spectra_have_their_own_bands_and_strain_ratios(study, tmp_path):
    frequency = np.geomspace(0.2, 100, 25)
    sa = xseis.response_spectrum(xseis.point_source_motion(6.0, 20.0), frequency)
    rows = [f"{f},{value}" for f, value in zip(frequency, sa.values, strict=True)]
    (tmp_path / "rock.csv").write_text("\n".join(["frequency_hz,sa_g", *rows]))
    site = _site(
        study(
            f"{SITE}[site.motions]\npga = [0.05, 0.3]\nspectra = [\n"
            '{file = "rock.csv", duration = 4, strain_ratio = 0.4, min_frequency = 5},\n'
            '{file = "rock.csv", duration = 4, max_frequency = 5}]\n'
        )
    )
    np.testing.assert_allclose(site["rock_pga"], [0.05, 0.3, 0.05, 0.3], rtol=1e-3)
    assert site["matched"].all()
    assert site["compatible_vs"][0, 1].mean() > site["compatible_vs"][0, 3].mean()
    strongest, factor = site["median_factor"][0, :, -1], site["factor"][0, :, 0]
    np.testing.assert_allclose(strongest, [factor[3, 0], factor[1, 1], factor[1, 2]])


def test_fourier_spectra_weighted_profiles_and_vertical_response(study, tmp_path):
    (tmp_path / "fas.csv").write_text(
        "frequency_hz,fas_g_s\n0.1,0.001\n1,0.01\n20,0.01\n100,0.001\n"
    )
    site = _site(
        study(
            '[site]\nprofile = [{file = "soft.csv", weight = 0.3}, '
            '{file = "stiff.csv", weight = 0.7}]\n'
            "frequency = [1, 20]\ncut_depth_m = 2\n"
            '[site.motions]\nfourier = [{file = "fas.csv", duration = 6, magnitude = 6.5}]\n'
            "[site.vertical]\nincidence = 35\npoisson_ratio = 0.3\n"
        )
    )
    motion = xseis.rvt_motion([0.1, 1, 20, 100], [0.001, 0.01, 0.01, 0.001], 6.0, magnitude=6.5)
    ratios = [
        xseis.vertical_response(
            xseis.cut_profile(xseis.read_profile(tmp_path / f"{name}.csv"), 2.0),
            motion, [1, 20], incidence=35, poisson_ratio=0.3,
        )["vh_ratio"]
        for name in site["profile"].values
    ]  # fmt: skip
    assert site["vh_ratio"].dims == ("frequency", "amplitude")
    np.testing.assert_allclose(
        site["vh_ratio"][:, 0], ratios[0] ** 0.3 * ratios[1] ** 0.7, rtol=0.01
    )


def test_records_with_the_method_as_a_branch(study, tmp_path):
    records = {"a": shaped_noise(0.3, 0.01, 400), "b": shaped_noise(0.2, 0.005, 600)}
    for name, record in records.items():
        rows = [f"{time:g},{value}" for time, value in record.to_series().items()]
        (tmp_path / f"{name}.csv").write_text("\n".join(["time_s,accel_g", *rows]))
    text = (
        f"{SITE}method = {{equivalent_linear = 0.5, nonlinear = 0.5}}\n"
        '[site.motions]\nrecords = ["a.csv", "b.csv"]\npga = [0.02, 0.2]\n'
    )
    site = _site(study(text))
    assert site["factor"].shape == (2, 2, 2, 3)
    np.testing.assert_allclose(site["rock_pga"], [0.02, 0.2])
    profile = xseis.read_profile(tmp_path / "soft.csv")
    direct = xseis.site_response(
        profile, records["b"], [1, 5], method="nonlinear", sublayer_frequency=50
    )
    np.testing.assert_allclose(site["factor"][1, 1, 1, :2], direct["factor"], rtol=0.005)
    with pytest.raises(xseis.InputError, match="multiple of 2"):
        xseis.run_study(study(text + "[site.randomization]\nrealizations = 3\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[site]\n", "give a profile"),
        (SITE, "motions.*give the rock motions"),
        (f'{SITE}method = "nonlinear"\n{CONTROL}', "give it a record"),
        (f"{SITE}method = {{linear = 0.5}}\n{CONTROL}", "method.*sum to 0.5"),
        (f"{SITE}cut_depth_m = 30\n{CONTROL}", "cut_depth_m.*below the half-space"),
        (f"{SITE}{CONTROL}[site.vertical]\nincidence = 30\n", "vertical.*needs Vp"),
        (f"{SITE}[site.spid]\nkappa = 20\n", "spid.*kappa is the total"),
        (f'{SITE}[site.spid]\nrock_curves = ["epri_rock", "linear"]\n', "no curve 'epri_rock'"),
        (f"{SITE}[site.spid]\n[site.randomization]\nmax_damping = 15\n", "max_damping"),
    ],
)
def test_bad_studies_are_refused(study, text, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.run_study(study(text))
