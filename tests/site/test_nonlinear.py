import numpy as np
import pytest

import xseis
from tests.support import no_compute
from xseis.core.errors import XseisWarning
from xseis.site.hysteresis import at_rest, fit_soil, strain_elements
from xseis.verification.site import shaped_noise

FREQUENCY = np.geomspace(0.5, 20, 25)
PROFILE = xseis.soil_profile([15], [200, 900], 19, ["vd91_pi15", "linear"], [None, 0.01])


@pytest.mark.parametrize(
    "options", [{}, {"input_field": "within"}, {"output_depth": 7.3, "output_field": "within"}]
)
def test_an_elastic_column_with_a_sliver_meets_the_linear_solution(options):
    profile = xseis.soil_profile([6, 0.01, 14], [300, 150, 200, 900], 19, damping=0.02)
    # Finely sampled, because the linear method reads its peaks of strain at the samples.
    record = shaped_noise(0.1, 0.0025, 2400)
    linear, stepped = (
        xseis.site_response(profile, record, FREQUENCY, method=method, padding=20, **options)
        for method in ("linear", "nonlinear")
    )
    np.testing.assert_allclose(stepped["surface_sa"], linear["surface_sa"], rtol=0.05)
    np.testing.assert_allclose(stepped["max_strain"][::2], linear["max_strain"][::2], rtol=0.05)


def test_the_method_can_be_a_branch():
    tree = xseis.logic_tree({"method": {"equivalent_linear": 0.6, "nonlinear": 0.4}})
    record = shaped_noise(0.1)
    with no_compute():
        lazy = xseis.site_response(PROFILE, record.chunk(), FREQUENCY, method=tree["method"])
    result = lazy.compute()
    for branch, method in enumerate(tree["method"].values):
        alone = xseis.site_response(PROFILE, record, FREQUENCY, method=method)
        np.testing.assert_allclose(result["factor"][branch], alone["factor"])
    assert 0.01 < abs(np.log(result["factor"]).diff("branch")).max() < 0.35
    assert xseis.mean(result["factor"]).dims == ("frequency",)


def test_the_soils_strength_limits_the_surface_motion():
    with pytest.warns(XseisWarning, match="beyond the end"):
        result = xseis.site_response(PROFILE, shaped_noise(20.0), xseis.PGA, method="nonlinear")
    at_one_percent = 19 / 9.80665 * 200**2 * 0.1 * 0.01
    assert at_one_percent < result["max_stress"] < 1.6 * at_one_percent
    assert result["factor"] < 0.2
    assert not result["large_strain"]


def test_curves_that_no_backbone_can_follow_are_reported():
    curves = xseis.soil_curves([1e-6, 1e-4, 1e-2], [1, 1, 0.95], [0.01, 0.1, 0.2])
    profile = xseis.soil_profile([15], [200, 900], 19, [curves, "linear"], [None, 0.01])
    with pytest.warns(XseisWarning, match="miss a layer's curves"):
        xseis.site_response(profile, shaped_noise(0.1), 1.0, method="nonlinear")


def test_an_inner_loop_closes_and_rejoins_the_backbone():
    curves = xseis.bundled_curves("vd91_pi15")
    soil = fit_soil(curves["strain"].values, *curves.to_array().values[:2], 0.01)

    def stress_after(*turns):
        state, strain, stress = at_rest([soil]), np.zeros(1), np.zeros(1)
        for turn in turns:
            strain_elements(strain, turn - strain, *state, stress)
        return stress.item()

    assert stress_after(1e-3, 2e-4, 6e-4, 2e-4) == pytest.approx(stress_after(1e-3, 2e-4))
    assert stress_after(1e-3, -4e-4, 3e-3) == pytest.approx(stress_after(3e-3))
