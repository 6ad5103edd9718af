import numpy as np
import pytest

import xseis
from xseis.core.notes import lines
from xseis.site.layering import top_depth

BASE = xseis.template_profile(vs30=450.0, rock_depth=45.0, rock_vs=1525.0)


@pytest.fixture(scope="module")
def tree():
    sigma, rock = {0: 0.35, 45: 0.5}, ["schnabel73_rock", "linear"]
    return xseis.spid_profiles(BASE, sigma_ln_profile=sigma, rock_curves=rock)


def _linear(thickness, vs):
    return xseis.soil_profile(thickness, [*vs, 2830], damping=0.0)


def _notes(data):
    return " ".join(lines(data, "notes"))


@pytest.mark.parametrize("vs30", [190, 270, 400, 760, 900, 1364, 2032])
def test_templates_have_their_vs30_and_say_that_they_are_substitutes(vs30):
    profile = xseis.template_profile(vs30=vs30, hard_rock_depth=305)
    assert xseis.vs30(profile) == pytest.approx(vs30, rel=0.003)
    assert (profile["vs"].diff("layer") >= -1e-9).all()
    assert "substitute" in _notes(profile)


def test_firm_rock_follows_the_gradient_and_densities_the_table():
    middle = top_depth(BASE) + BASE["thickness"] / 2
    rock = (middle > 45).values
    np.testing.assert_allclose(BASE["vs"][rock], 1525 + 0.5 * (middle[rock] - 45), rtol=0.001)
    np.testing.assert_allclose(
        np.unique(BASE["unit_weight"]) / 9.80665, [1.84, 1.92, 2.1, 2.2, 2.52]
    )


def test_a_template_continues_measured_layers():
    measured = xseis.soil_profile([18, 2], [250, 400, 400], 18, damping=0.02)
    profile = xseis.template_profile(measured, hard_rock_depth=100)
    np.testing.assert_array_equal(profile["vs"][:2], [250, 400])
    assert 400 < profile["vs"][2] < 440
    assert profile["thickness"].sum() == pytest.approx(100)


def test_lower_and_upper_profiles(tree):
    assert tree.sizes["branch"] == 18
    weights = tree["weight"].groupby("profile").sum()
    np.testing.assert_allclose(weights.sel(profile=["lower", "base", "upper"]), [0.3, 0.4, 0.3])
    lower, base, upper = (tree["vs"][branch] for branch in (0, 6, 12))
    factor = np.where(top_depth(tree)[0] < 44.9, 1.57, 1.90)[:-1]
    np.testing.assert_allclose(lower[:-1], base[:-1] / factor, rtol=0.004)
    np.testing.assert_allclose(upper[:-1], np.minimum(base[:-1] * factor, 2830), rtol=0.004)
    assert (tree["unit_weight"] == tree["unit_weight"][0]).all()


def test_curves_by_depth_and_linear_below_150_m(tree):
    top, nonlinear = top_depth(tree), tree["modulus_curve"].notnull().all("strain")
    assert (nonlinear == (top < np.where(tree["curves"] == "epri93", 149.9, 44.9)[:, None])).all()
    assert (nonlinear == (tree["strain_limit"] > 0)).all()
    at_20_m = int((top[0] <= 20).sum()) - 1
    assert list(tree["curve"][[0, 3], at_20_m]) == ["epri93_50_120ft", "peninsular_50_500ft"]
    assert tree["damping_curve"].max() == 0.15


def test_the_profiles_own_damping_counts_once(tree):
    total = 0.006 + xseis.profile_kappa(tree) + tree["input_kappa"]
    np.testing.assert_allclose(total, tree["total_kappa"])
    over = total > tree["target_kappa"] * (1 + 1e-9)
    assert over.sum() == 2
    assert "In 2 of 18" in _notes(tree)
    np.testing.assert_allclose(total[~over], tree["target_kappa"][~over])
    np.testing.assert_allclose(
        tree["target_kappa"][6:9] / tree["target_kappa"][7], [0.6, 1, 1.67], rtol=0.002
    )


def test_the_total_kappa_is_the_slope_of_the_transfer_function():
    tree = xseis.spid_profiles(_linear([400], [2400]), sigma_ln_profile=0, kappa=0.03)
    motion = xseis.rvt_motion([5.0, 100.0], [1e-4, 1e-4], 5.0)
    gain = xseis.site_response(tree, motion, 10.0)["transfer_function"]
    slope = np.polyfit(gain["fourier_frequency"], np.log(gain).T, 1)[0]
    assert tree["input_kappa"].max() > 0
    np.testing.assert_allclose(0.006 - slope / np.pi, tree["target_kappa"], rtol=0.02)


@pytest.mark.parametrize(
    ("thickness", "vs", "kappa", "branches"),
    [
        ([100], [400], 0.006 + 0.00605, 2),
        ([700], [600], 0.04, 2),
        ([1200], [700], 0.04, 2),
        ([500], [1250], 0.006 + 0.4 / 40, 6),
        ([1200], [1524], 10 ** (2.2189 - 1.093 * np.log10(5000)), 6),
        ([100, 500], [400, 1250], 0.006 + 0.00605 + 0.01, 6),
    ],
)
def test_kappa_rules(thickness, vs, kappa, branches):
    tree = xseis.spid_profiles(_linear(thickness, vs), sigma_ln_profile=0)
    assert tree.sizes["branch"] == branches
    np.testing.assert_allclose(xseis.select(tree, kappa="base")["target_kappa"], kappa)


def test_stand_ins_and_own_curves_are_noted():
    assert "EPRI rock curves" in _notes(xseis.spid_profiles(BASE))
    own = xseis.soil_profile([5, 9], [200, 300, 760], 19, ["vd91_pi50", "linear", "linear"], 0.01)
    tree = xseis.spid_profiles(own)
    assert (tree["curve"][:, 0] == "vd91_pi50").all()
    assert "keep them" in _notes(tree)
    assert "Vs of 760" in _notes(tree)


@pytest.mark.parametrize(
    ("thickness", "vs", "needed"),
    [
        ([7], [300], False),
        ([8], [2200], True),
        ([50], [2400], False),
        ([6, 900], [600, 2700], True),
    ],
)
def test_screening(thickness, vs, needed):
    assert xseis.needs_site_response(_linear(thickness, vs)) == needed
