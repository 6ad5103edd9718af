import numpy as np
import pytest
import xarray as xr

import xseis
from tests.support import no_compute
from xseis.core.notes import lines
from xseis.site.curves import curve_names, resample_curve

GOOD = {"thickness": [5, 10, None], "vs": [200, 300, 800], "unit_weight": 19, "damping": 0.02}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"thickness": [5, -10, None]}, "row 3: thickness is -10"),
        ({"thickness": [None, 10, None]}, "row 2: thickness is blank"),
        ({"thickness": [5, 10, 20]}, "row 4: the half-space is missing"),
        ({"damping": [0.02, 2, 0.01]}, "row 3: damping of 200%.*ratio or a percentage"),
        ({"damping": [0.0002, 0.02, 0.01]}, "row 2: damping of 0.02%.*ratio or a percentage"),
        ({"damping": [0.02, None, 0.01]}, "row 3: a linear layer needs its damping"),
        ({"vs": [0.2, 0.3, 0.8]}, "row 2: Vs is 0.2"),
        ({"unit_weight": 120}, "row 2: unit weight is 120"),
        ({"curve": ["linear", "epri", "linear"]}, "row 3: .*did you mean 'epri93'"),
        ({"curve": "darendeli", "plasticity_index": 0, "ocr": 1}, "row 2: .*water table"),
        ({"top_min": [None, 6, None], "top_max": [None, 9, None]}, "row 3: .*between top_min"),
        ({"vp": 250}, "row 2: Vp is 250"),
        ({"plasticity": 3}, "did you mean 'plasticity_index'"),
    ],
)
def test_bad_layers_are_refused_with_their_row(change, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.soil_profile(**GOOD | change, rows=["row 2", "row 3", "row 4"])


@pytest.mark.parametrize(
    ("strain", "modulus", "damping", "message"),
    [
        ([1e-6, 1e-3], [1, 0.3], [1, 15], "point 1: damping of 100%"),
        ([1e-6, 1e-3], [1, 0.3], [1e-4, 15e-4], "point 2: the soil softens"),
        ([1e-4, 1], [1, 0.3], [0.01, 0.15], "point 2: a strain of 100%"),
        ([1e-3, 1e-6], [1, 0.3], [0.01, 0.15], "point 2: .*ascending"),
        ([1e-6, 1e-3], [100, 30], [0.01, 0.15], "point 1: G/Gmax is 100"),
    ],
)
def test_bad_curves_are_refused(strain, modulus, damping, message):
    with pytest.raises(xseis.InputError, match=message):
        xseis.soil_curves(strain, modulus, damping)


def test_us_units_are_converted():
    profile = xseis.soil_profile([100], [1000, 5000], 125, damping=0.01, units="us")
    values = profile[["thickness", "vs", "unit_weight"]].isel(layer=0).to_array()
    np.testing.assert_allclose(values, [30.48, 304.8, 19.636], rtol=1e-4)


def test_stress_comes_from_the_water_table():
    profile = xseis.soil_profile(
        [4, 6], [200, 300, 800], [18, 20, 22], ["darendeli", "menq", "linear"], [None, None, 0.01],
        water_table=3, plasticity_index=0, ocr=1, uniformity=10, grain_size=5,
    )  # fmt: skip
    stress = np.array([36, 72 + 60 - 4 * 9.80665]) * 2 / 3
    np.testing.assert_allclose(profile["mean_stress"][:2], stress)
    pressure = stress / 101.325
    # G/Gmax is a half at each model's reference strain.
    references = 0.0352 * pressure[0] ** 0.3483, 0.12 * 10**-0.6 * pressure[1] ** (0.5 * 10**-0.15)
    for curve, percent in zip(profile["modulus_curve"], references, strict=False):
        assert resample_curve(percent / 100, profile["strain"], curve) == pytest.approx(0.5, 1e-3)
    least = 0.0055 * 10**0.1 * 5**-0.3 * pressure[1] ** -0.08
    assert profile["damping_curve"][1, 0] == pytest.approx(least, rel=0.02)


def test_sets_of_curves_split_a_layer_by_depth():
    profile = xseis.soil_profile([20], [300, 900], 19, ["epri93", "linear"], [None, 0.01])
    assert list(profile["curve"][:3]) == ["epri93_0_20ft", "epri93_20_50ft", "epri93_50_120ft"]
    np.testing.assert_allclose(profile["thickness"][:3].cumsum(), [6.096, 15.24, 20])


def test_every_bundled_curve_keeps_its_points_in_a_profile():
    names = curve_names()[6:]
    profile = xseis.soil_profile(
        1 + np.arange(len(names)), [300] * (len(names) + 1), 19, [*names, "vd91_pi0"]
    )
    for layer, name in enumerate(names):
        own = xseis.bundled_curves(name)
        shared = profile.isel(layer=layer).sel(strain=own["strain"], method="nearest")
        np.testing.assert_allclose(shared["damping_curve"], own["damping_curve"])
        assert shared["strain_limit"] == pytest.approx(0.01, rel=1e-3)
    assert any("half-space stays linear" in note for note in lines(profile, "notes"))


def test_measures_of_a_profile_stay_lazy():
    profile = xseis.soil_profile(**GOOD)
    with no_compute():
        lazy = profile.assign(vs=profile["vs"].chunk())
        found = [measure(lazy) for measure in (xseis.vs30, xseis.site_period, xseis.profile_kappa)]
    time = 5 / 200 + 10 / 300
    np.testing.assert_allclose(found, [30 / (time + 15 / 800), 4 * time, 0.04 * time])


def test_a_cut_keeps_the_curves_and_moves_the_distributions():
    profile = xseis.soil_profile(
        [10, 20], [200, 300, 800], 19, ["epri93", "epri93", "linear"], [None, None, 0.01],
        top_min=[None, 8, 25], top_max=[None, 12, 35],
    )  # fmt: skip
    cut = xseis.cut_profile(profile, 12.0)
    np.testing.assert_allclose(cut["thickness"], [3.24, 14.76, np.nan])
    assert cut["curve"][0] == "epri93_20_50ft"
    np.testing.assert_array_equal(cut["top_min"], [np.nan, np.nan, 13])
    with pytest.raises(xseis.InputError, match="below the half-space"):
        xseis.cut_profile(profile, 40.0)


def test_combined_profiles_respond_as_they_do_alone():
    profiles = {
        "thin": xseis.soil_profile([5], [200, 800], 19, ["vd91_pi30", "linear"], [None, 0.01]),
        "deep": xseis.soil_profile(
            [40], [300, 900], 19, ["epri93", "linear"], [None, 0.01], vp=1800
        ),
    }
    motion = xseis.point_source_motion(6.5, 30.0)
    together = xseis.site_response(xseis.combine_profiles(profiles, [0.4, 0.6]), motion, [2, 10])
    alone = [xseis.site_response(each, motion, [2, 10])["factor"] for each in profiles.values()]
    np.testing.assert_allclose(together["factor"], xr.concat(alone, "branch"), rtol=1e-7)
    assert list(together["profile"]) == ["thin", "deep"]
