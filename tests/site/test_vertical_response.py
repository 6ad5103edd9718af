import numpy as np
import pytest
import xarray as xr
from scipy.linalg import expm

import xseis
from tests.support import no_compute
from xseis.site.inclined_waves import surface_motions

MOTION = xseis.point_source_motion(6.5, 20.0)
SOIL = xseis.soil_profile([30], [300, 2830], 19, ["epri93", "linear"], [None, 0.0])


def _system(vs, vp, density, damping, p):
    """The equations of motion as d/dz of (ux, uz, shear, normal traction), over iω."""
    shear, full = density * np.array([vs, vp]) ** 2 * (np.sqrt(1 - 4 * damping**2) + 2j * damping)
    ratio = 1 - 2 * shear / full
    return np.array(
        [
            [0, p, 1 / shear, 0],
            [p * ratio, 0, 0, 1 / full],
            [density - p**2 * full * (1 - ratio**2), 0, 0, p * ratio],
            [0, density, p, 0],
        ]
    )


@pytest.mark.parametrize("degrees", [10.0, 30.0, 55.0])
@pytest.mark.parametrize("wave", [0, 1])
def test_layers_at_an_angle_match_the_integrated_equations_of_motion(wave, degrees):
    thickness = np.array([12.0, 40.0, np.nan])
    layers = np.array([[250, 1500, 1.8, 0.04], [1400, 3200, 2.1, 0.01], [1000, 1900, 2.4, 0.0]])
    p = np.sin(np.radians(degrees)) / layers[-1, 1 - wave]
    found = surface_motions(thickness, *layers.T, np.array(degrees), np.array([7.0]))[wave, :, 0]
    state = np.eye(4)[:, :2]
    for height, layer in zip(thickness[:-1], layers, strict=False):
        state = expm(2j * np.pi * 7.0 * height * _system(*layer, p)) @ state
    slowness, vectors = np.linalg.eig(_system(*layers[-1], p))
    vectors /= np.linalg.norm(vectors[:2], axis=0)
    rising = [abs(slowness - np.sqrt(v**-2 - p**2 + 0j).conj()).argmin() for v in layers[-1, 1::-1]]
    expected = np.linalg.solve(np.linalg.solve(vectors, state)[rising], np.eye(2)[wave])
    np.testing.assert_allclose(abs(found), abs(expected), rtol=1e-6)


def test_a_deep_column_beyond_the_critical_angle_stays_finite():
    deep = xseis.soil_profile(
        [500] * 3, [300, 2000, 2800, 2000], 20, damping=0.05, poisson_ratio=1 / 3
    )
    angles = xr.DataArray([30.0, 70.0, 90.0], dims="angle")
    result = xseis.vertical_response(deep, MOTION, [1, 100], incidence=angles)
    assert all(np.isfinite(array).all() for array in result.data_vars.values())


def test_on_a_half_space_vertical_waves_give_the_ratio_of_p_to_s():
    rock = xseis.soil_profile([], [2830], 25, damping=0.0, poisson_ratio=0.25)
    result = xseis.vertical_response(rock, MOTION, [1, 10], incidence=0, p_ratio=0.4)
    np.testing.assert_allclose(result["vh_ratio"], 0.4, rtol=1e-6)
    default = xseis.vertical_response(rock, MOTION, 5.0, incidence=0, kappa=0)
    assert default["vh_ratio"].item() == pytest.approx(0.5, rel=0.03)


def test_vh_grows_as_the_soil_softens_and_stays_lazy():
    motions = xseis.control_motions().isel(level=[0, 5])
    options = {"incidence": 40.0, "poisson_ratio": 0.3, "water_table": 5.0}
    with no_compute():
        random = xseis.randomize_profile(SOIL, 2, chunks=1)
        lazy = xseis.vertical_response(random, motions, 30.0, **options)
    eager = xseis.vertical_response(random.compute(), motions, 30.0, **options)
    xr.testing.assert_allclose(lazy.compute(), eager)
    assert (eager["vh_ratio"].diff("level") > 0.1).all()


def test_the_ray_is_straight_within_the_top_layer():
    assert xseis.incidence_angle(0.5, 0.5) == pytest.approx(45)
    assert xseis.incidence_angle(0.5, 0.5, vs=2830 / 2**0.5) == pytest.approx(30)
    assert xseis.incidence_angle(0.0) == 0


def test_missing_inputs_are_refused():
    with pytest.raises(xseis.InputError, match="needs Vp"):
        xseis.vertical_response(SOIL, MOTION, 1.0, incidence=30)
    with pytest.raises(xseis.InputError, match="corner_frequency"):
        xseis.vertical_response(
            SOIL, MOTION.drop_vars("magnitude"), 1.0, incidence=30, poisson_ratio=0.3
        )
