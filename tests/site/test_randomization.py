import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr

import xseis
from xseis.site.curves import resample_curve
from xseis.site.layering import top_depth

COUNT = 1500


def _ln_ratio(random, base):
    return np.log(random["vs"] / base["vs"]).values[:, :-1]


@pytest.mark.parametrize("bound", [2.0, None])
def test_velocities_have_the_sigma_and_correlation_asked_for(bound):
    base = xseis.soil_profile([3] * 12, [300] * 12 + [900], 19, damping=0.02)
    random = xseis.randomize_profile(base, COUNT, sigma_ln_vs=0.3, correlation=0.6, bound=bound)
    ln = _ln_ratio(random, base)
    assert ln.std() == pytest.approx(0.3, rel=0.02)
    assert abs(ln.mean()) < 0.01
    assert np.corrcoef(ln[:, 1:].ravel(), ln[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)
    assert (abs(ln).max() <= 0.6 + 1e-12) == bool(bound)
    assert (random["vs"][:, -1] == 900).all()


def test_toro_correlation_is_that_quoted_by_pseg_and_sigma_goes_by_layer():
    # The last two layers' middles are 7 m apart, about 50 ft.
    base = xseis.soil_profile(
        [8.24, 7, 7], [500] * 4, 19, damping=0.02, sigma_ln_vs=[None, 0.1, 0.35, None]
    )
    ln = _ln_ratio(xseis.randomize_profile(base, COUNT), base)
    assert np.corrcoef(ln[:, 1], ln[:, 2])[0, 1] == pytest.approx(0.75, abs=0.03)
    np.testing.assert_allclose(ln.std(axis=0), [0.25 - 0.1 * 4.12 / 15, 0.1, 0.35], rtol=0.05)


def test_layering_has_toros_rate_and_takes_the_base_case_at_each_middle():
    base = xseis.soil_profile([30, 70], [200, 600, 2830], 19, damping=0.02)
    random = xseis.randomize_profile(base, 500, layering=True, sigma_ln_vs=0)
    present = random["thickness"] > 0
    expected = 1.98 / 0.11 * (110.86**0.11 - 10.86**0.11)
    assert present.sum("layer").mean() - 1 == pytest.approx(expected, rel=0.05)
    np.testing.assert_allclose(random["thickness"].sum("layer"), 100)
    middle = top_depth(random) + random["thickness"] / 2
    assert (random["vs"] == xr.where(middle < 30, 200, 600)).values[present].all()


def test_depths_are_normal_or_uniform_and_never_cross():
    base = xseis.soil_profile(
        [20, 30, 45, 5], [300] * 5, 19, damping=0.02,
        top_sigma=[None, 2, None, None, None],
        top_min=[None, None, 40, None, None], top_max=[None, None, 70, None, None],
    )  # fmt: skip
    random = xseis.randomize_profile(base, COUNT, bedrock_variation=0.2)
    tops = top_depth(random).values
    np.testing.assert_allclose(tops.mean(axis=0)[[1, 2, 4]], [20, 55, 100], rtol=0.01)
    np.testing.assert_allclose(
        tops.std(axis=0)[[1, 2, 4]], [2, 30 / 12**0.5, 40 / 12**0.5], rtol=0.05
    )
    np.testing.assert_allclose(tops[:, 3], np.minimum(95, tops[:, 4]))
    assert random["thickness"].min() == 0


def test_curves_have_their_scatter_correlation_and_limits():
    curves = ["epri93_0_20ft", "epri93_120_250ft", "epri93_120_250ft", "linear"]
    base = xseis.soil_profile([5, 5, 5], [200, 300, 2700, 2830], 19, curves, [None] * 3 + [0.01])
    random = xseis.randomize_profile(
        base, COUNT, curve_correlation=-0.75, sigma_ln_linear_damping=0.34
    )
    modulus, damping = (
        np.log(resample_curve(3e-4, base["strain"], random[name][:, :3]))
        for name in ("modulus_curve", "damping_curve")
    )
    np.testing.assert_allclose(modulus.std(axis=0), 0.15, rtol=0.06)
    assert damping[:, 1].std() == pytest.approx(0.3, rel=0.05)
    assert np.corrcoef(modulus[:, 1], damping[:, 1])[0, 1] == pytest.approx(-0.75, abs=0.04)
    assert abs(np.corrcoef(modulus[:, 0], modulus[:, 1])[0, 1]) < 0.08
    np.testing.assert_array_equal(modulus[:, 1], modulus[:, 2])
    assert np.log(random["damping"][:, -1]).std() == pytest.approx(0.34, rel=0.05)
    assert not (random["modulus_curve"].diff("strain") > 1e-12).any()
    assert [random[name].max() for name in ("modulus_curve", "damping_curve", "vs")] == [
        1,
        0.15,
        2830,
    ]


def test_a_draw_depends_on_the_seed_and_its_label_alone():
    base = xseis.soil_profile([40], [300, 900], 19, ["epri93", "linear"], [None, 0.01])
    few, more = (xseis.randomize_profile(base, count, seed=5) for count in (3, 8))
    xr.testing.assert_identical(few, more.isel(realization=slice(3)))
    assert not few["vs"].equals(xseis.randomize_profile(base, 3, seed=6)["vs"])
    assert (few["vs"][:, 0] == few["vs"][:, 3]).all()  # One layer, split only for its curves.


@pytest.mark.parametrize(
    "options",
    [
        {"realizations": 0},
        {"seed": -1},
        {"correlation": "usgs"},
        {"max_damping": 15},
        {"bound": 0.5},
    ],
)
def test_bad_options_are_refused(options):
    base = xseis.soil_profile([40], [300, 900], 19, damping=0.01)
    with pytest.raises(xseis.InputError):
        xseis.randomize_profile(base, **{"realizations": 2} | options)


def test_a_short_profile_among_longer_ones_varies_as_it_does_alone():
    short = xseis.soil_profile([40], [300, 900], 19, damping=0.01)
    long = xseis.soil_profile([5, 5, 5], [200, 300, 400, 900], 19, damping=0.01)
    both = xseis.combine_profiles({"short": short, "long": long}, [0.5, 0.5])
    together, alone = (
        xseis.randomize_profile(each, 9, bedrock_variation=0.3) for each in (both, short)
    )
    np.testing.assert_array_equal(together["thickness"][0, :, 0], alone["thickness"][:, 0])
    assert (together["thickness"][0, :, 1:-1] == 0).all()


def test_a_latin_hypercube_has_one_draw_in_each_interval_whatever_the_chunks():
    base = xseis.soil_profile([5, 5], [300, 300, 900], 19, damping=0.01)
    options = {"sampling": "latin_hypercube", "sigma_ln_vs": 0.3, "correlation": 0.0, "bound": None}
    random = xseis.randomize_profile(base, 20, **options)
    first, second = np.floor(20 * ndtr(_ln_ratio(random, base) / 0.3)).T.tolist()
    assert sorted(first) == sorted(second) == list(range(20))
    assert first != second
    xr.testing.assert_equal(
        xseis.randomize_profile(base, 20, chunks=3, **options).compute(), random
    )
